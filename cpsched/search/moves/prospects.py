"""Says how much of the penalty other steps and tanks for trucks might remove.

Assigning trucks again takes longer than the rest of a move, and most moves are past saving.
"""

from cpsched.search.evaluator.breaches import STOCK, ULLAGE, weight_row
from cpsched.search.evaluator.flows import day_of
from cpsched.search.evaluator.state import State
from cpsched.search.native.tables import compiled


@compiled
def _least_penalty(s: State, g: int, rule: int, d: int, kg: int) -> float:
    grade, weight = s.grade_data[g], s.params.most_weight
    for i in range(grade.tanks_from, grade.tanks_to):
        weight = min(weight, s.weights[weight_row(s, rule, s.tanks_by_grade[i]), d])
    return weight * (s.params.breach_fixed + kg / grade.hour_kg)


@compiled
def _lasting_penalty(s: State, g: int) -> float:
    """For the midnights at which the grade's tanks together are short or overfull.

    They are so even if every truck loads as late, or as early, as it may.
    """
    grade, days, level, capacity_kg = s.grade_data[g], s.plant.days, 0, 0
    for d in range(days + 1):
        s.leeway[d].net_kg = s.leeway[d].later_kg = s.leeway[d].sooner_kg = 0
    for i in range(grade.tanks_from, grade.tanks_to):
        k = s.tanks_by_grade[i]
        if s.tank_data[k].swing >= 0:
            return 0.0
        level, capacity_kg = level + s.tanks[k].opening_kg, capacity_kg + s.tank_data[k].capacity_kg
        for d in range(days):
            s.leeway[d].net_kg += s.tank_days[k, d].net_kg
    for o in range(grade.orders_from, grade.orders_to):
        order, t = s.order_data[o], s.trucks[o].step
        if order.first_step <= order.last_step:
            first = day_of(s, t) if t >= 0 else days
            last = day_of(s, t + order.steps - 1) if t >= 0 else days
            s.leeway[first].later_kg += order.volume_kg
            latest = day_of(s, order.last_step + order.steps - 1) if order.firm else days
            s.leeway[max(first, latest)].later_kg -= order.volume_kg
            s.leeway[min(last, day_of(s, order.first_step))].sooner_kg += order.volume_kg
            s.leeway[last].sooner_kg -= order.volume_kg
    penalty, most_kg, least_kg = 0.0, level, level
    for d in range(days):
        most_kg += s.leeway[d].net_kg + s.leeway[d].later_kg
        least_kg += s.leeway[d].net_kg - s.leeway[d].sooner_kg
        if most_kg < 0:
            penalty += _least_penalty(s, g, STOCK, d, -most_kg)
        if least_kg > capacity_kg:
            penalty += _least_penalty(s, g, ULLAGE, d, least_kg - capacity_kg)
    return penalty


@compiled
def might_remove(s: State, needed: float) -> bool:
    """Whether assigning the disturbed grades' trucks again might take so much off the penalty."""
    removable, any_trucks = s.totals.truck_penalty, False
    # The second reading is the slower one.
    for closely in range(2):
        for g in range(len(s.grades)):
            grade, penalty = s.grade_data[g], 0.0
            if s.disturbed[g].end < 0 or grade.orders_from == grade.orders_to:
                continue
            for i in range(grade.tanks_from, grade.tanks_to):
                penalty += s.tanks[s.tanks_by_grade[i]].penalty
            any_trucks = True
            if not closely:
                removable += penalty
            elif penalty and removable >= needed > 0:
                removable -= _lasting_penalty(s, g)
    return any_trucks and (needed <= 0 or removable >= needed)
