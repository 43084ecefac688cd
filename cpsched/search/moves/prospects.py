"""Says how much other steps and tanks for trucks might gain after a move.

Assigning trucks again takes longer than the rest of a move, and most moves are past saving.
"""

from cpsched.search.evaluator.booking import pickup_cost
from cpsched.search.evaluator.breaches import STOCK, ULLAGE, weight_row
from cpsched.search.evaluator.flows import day_of
from cpsched.search.evaluator.state import State
from cpsched.search.native.tables import compiled


@compiled
def _is_disturbed(s: State, g: int) -> bool:
    return s.disturbed[g].end >= 0 and s.grade_data[g].orders_from < s.grade_data[g].orders_to


@compiled
def _least_price(s: State, g: int, rule: int, d: int, kg: int) -> float:
    """Of a breach of `kg` on a day, in whichever of the grade's tanks."""
    grade, weight = s.grade_data[g], s.params.most_weight
    for i in range(grade.tanks_from, grade.tanks_to):
        weight = min(weight, s.weights[weight_row(s, rule, s.tanks_by_grade[i]), d])
    return s.annealing.breach_price * weight * (s.params.breach_fixed + kg / grade.hour_kg)


@compiled
def _note_leeway(s: State, o: int) -> float:
    """Gives the least that it costs to put the order off past the last day that is free."""
    order, t, days = s.order_data[o], s.trucks[o].step, s.plant.days
    first = last = free = latest = days
    if t >= 0:
        first, last = day_of(s, t), day_of(s, t + order.steps - 1)
    # Lateness is charged by the period, so a truck that is late has the rest of its period free.
    paid_until = order.due
    if t >= order.due:
        paid_until += s.plant.late_steps * ((t - order.due) // s.plant.late_steps + 1)
    price = order.late_cost if paid_until <= order.last_step else 1e300
    if order.firm:
        latest = max(first, day_of(s, order.last_step + order.steps - 1))
    else:
        price = min(price, order.lost_cost - pickup_cost(s, o, t))
    if t >= 0 and price > 0:
        free = day_of(s, max(t, min(paid_until - 1, order.last_step)) + order.steps - 1)
    s.leeway[first].later_kg += order.volume_kg
    s.leeway[latest].later_kg -= order.volume_kg
    s.leeway[first].free_kg += order.volume_kg
    s.leeway[free].free_kg -= order.volume_kg
    s.leeway[min(last, day_of(s, order.first_step))].sooner_kg += order.volume_kg
    s.leeway[last].sooner_kg -= order.volume_kg
    return price if t >= 0 and price > 0 else 1e300


@compiled
def _lasting_price(s: State, g: int) -> float:
    """Of the midnights at which the grade's tanks together are short or overfull.

    They are so even if every truck loads as late, or as early, as it may. A shortage that only a
    late or lost order would mend costs at least that.
    """
    grade, days, level, capacity_kg = s.grade_data[g], s.plant.days, 0, 0
    for d in range(days + 1):
        day = s.leeway[d]
        day.net_kg = day.later_kg = day.free_kg = day.sooner_kg = 0
    for i in range(grade.tanks_from, grade.tanks_to):
        k = s.tanks_by_grade[i]
        if s.tank_data[k].swing >= 0:
            return 0.0
        level += s.tanks[k].opening_kg
        capacity_kg += s.tank_data[k].capacity_kg
        for d in range(days):
            s.leeway[d].net_kg += s.tank_days[k, d].net_kg
    total_kg, within = level, True
    for d in range(days):
        total_kg += s.leeway[d].net_kg
        within &= 0 <= total_kg <= capacity_kg
    if within:
        return 0.0
    delay_cost = 1e300
    for o in range(grade.orders_from, grade.orders_to):
        if s.order_data[o].first_step <= s.order_data[o].last_step:
            delay_cost = min(delay_cost, _note_leeway(s, o))
    price, avoidable, most_kg, free_kg, least_kg = 0.0, 0.0, level, level, level
    for d in range(days):
        day = s.leeway[d]
        most_kg += day.net_kg + day.later_kg
        free_kg += day.net_kg + day.free_kg
        least_kg += day.net_kg - day.sooner_kg
        if most_kg < 0:
            price += _least_price(s, g, STOCK, d, -most_kg)
        elif free_kg < 0 and avoidable < delay_cost:
            avoidable += _least_price(s, g, STOCK, d, -free_kg)
        if least_kg > capacity_kg:
            price += _least_price(s, g, ULLAGE, d, least_kg - capacity_kg)
    return price + min(avoidable, delay_cost)


@compiled
def delay_in_reach(s: State) -> float:
    """What the late and lost orders around the disturbed steps cost. It widens those to them."""
    cost = 0.0
    for g in range(len(s.grades)):
        span, grade = s.disturbed[g], s.grade_data[g]
        end = span.end
        for o in range(grade.orders_from, grade.orders_to if end >= 0 else 0):
            order, t = s.order_data[o], s.trucks[o].step
            soon = order.first_step < end + s.plant.late_steps and not order.pinned
            if soon and (
                t >= max(span.first, order.due) or (t < 0 and order.last_step >= span.first)
            ):
                cost += pickup_cost(s, o, t)
                span.end = max(span.end, t + 1)
    return cost


@compiled
def might_gain(s: State, needed: float) -> bool:
    """Whether assigning the disturbed grades' trucks again might take so much off the breaches."""
    price = s.annealing.breach_price
    gain, any_trucks = price * s.totals.truck_penalty, False
    # The second reading is the slower one.
    for closely in range(2):
        for g in range(len(s.grades)):
            if not _is_disturbed(s, g):
                continue
            any_trucks, penalty = True, 0.0
            for i in range(s.grade_data[g].tanks_from, s.grade_data[g].tanks_to):
                penalty += s.tanks[s.tanks_by_grade[i]].penalty
            if not closely:
                gain += price * penalty
            elif penalty and gain >= needed:
                gain -= _lasting_price(s, g)
    return any_trucks and gain >= needed
