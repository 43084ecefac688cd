"""Assigns trucks to hours and tanks again, around what a move has changed.

The trucks there are taken out, and put back one at a time as early as stock, test holds and the
gantry allow. A firm order that fits nowhere loads all the same, where it breaks least.
"""

from cpsched.search.evaluator.booking import pickup_changes, pickup_cost, set_truck
from cpsched.search.evaluator.breaches import (
    GANTRY,
    OUTAGE,
    SERVICE_LEVEL,
    STOCK,
    TEST_HOLD,
    ULLAGE,
    breach,
)
from cpsched.search.evaluator.state import HUGE, State, Waiting
from cpsched.search.moves.chance import about, chance, uniform
from cpsched.search.native.tables import compiled


@compiled
def _survey(s: State, k: int, first: int, end: int) -> None:
    """Fill in the tank's availability, from one midnight to another."""
    tank, level = s.tank_data[k], s.tanks[k].opening_kg
    for d in range(first // 24):
        level += s.tank_days[k, d].net_kg
    for t in range(first, end):
        level += s.tank_hours[k, t].flow_kg
        s.spare_kg[k, t] = level
    later, peak = HUGE, -HUGE
    for d in range(end // 24, s.plant.days):
        day = s.tank_days[k, d]
        later = min(later, level + min(day.lowest_kg, day.lowest_fall_kg - tank.heel_kg))
        peak = max(peak, level + day.highest_kg)
        level += day.net_kg
    s.outlooks[k].taken_kg, s.outlooks[k].later_spare_kg = 0, min(later, level - tank.min_final_kg)
    spare, next_open, closes, held = HUGE, end, end, True
    for t in range(end - 1, first - 1, -1):
        level, was_held, held = s.spare_kg[k, t], held, s.tank_hours[k, t].released > t
        peak = level if held and not was_held else max(peak, level)
        spare = min(spare, level - tank.heel_kg)
        if held:
            closes = t
        elif s.hour_data[t].next_loading == t and not s.outages[k, t]:
            next_open = t
        offer = s.availability[k, t]
        s.spare_kg[k, t], offer.next_open, offer.closes, offer.peak_kg = (
            spare,
            next_open,
            closes,
            peak,
        )


@compiled
def gantry_is_full(s: State, k: int, t: int) -> bool:
    bays, slots = s.gantry_hours[t].trucks, s.gantry_days[t // 24].trucks
    return s.tank_data[k].onsite > 0 and (bays >= s.plant.bays or slots >= s.plant.slots_per_day)


@compiled
def _earliest_hour(s: State, k: int, kg: int, first: int, last: int) -> int:
    """The first hour in which the tank can load `kg` within the rules, or one past `last`."""
    t, end = first, last + 1
    while t < end and s.spare_kg[k, t] < kg:
        middle = (t + end) // 2
        t, end = (middle + 1, end) if s.spare_kg[k, middle] < kg else (t, middle)
    while t <= last:
        t = s.availability[k, t].next_open
        if t > last or not gantry_is_full(s, k, t):
            break
        t += 24 - t % 24 if s.gantry_days[t // 24].trucks >= s.plant.slots_per_day else 1
    return t


@compiled
def _price(s: State, truck: Waiting, t: int, k: int) -> float:
    """Roughly what a pickup adds to the objective and the penalties."""
    o, tank, offer = truck.order, s.tank_data[k], s.availability[k, t]
    kg, grade, taken_kg = (
        s.order_data[o].volume_kg,
        s.grade_data[tank.grade],
        s.outlooks[k].taken_kg,
    )
    penalty = 0.0
    short_kg = min(kg, kg - min(s.spare_kg[k, t], s.outlooks[k].later_spare_kg - taken_kg))
    if short_kg > 0:
        penalty += breach(s, STOCK, k, t, short_kg / grade.hour_kg)
    room_made_kg = min(kg, offer.peak_kg - taken_kg - tank.capacity_kg)
    if room_made_kg > 0:
        penalty -= 0.5 * breach(s, ULLAGE, k, t, room_made_kg / grade.hour_kg)
    if offer.next_open != t:
        held = max(0, s.tank_hours[k, t].released - t)
        penalty += breach(s, TEST_HOLD if held else OUTAGE, k, t, s.params.held_hour * held)
    if gantry_is_full(s, k, t):
        penalty += breach(s, GANTRY, 0, t, s.params.crowded_truck)
    # Among equals, empty the tank that closes first. That is worth less than a day's stock.
    open_hours = offer.closes - t
    days = t // 24 - s.plant.days + 0.5 * open_hours / (open_hours + 48) + t % 24 / 100
    if truck.tank >= 0 and truck.keeps_site and tank.onsite != s.tank_data[truck.tank].onsite:
        days += s.plant.days
    cost = kg * (tank.holding * days + grade.final_value) + s.annealing.tie_break * days / 10
    cost += pickup_cost(s, o, t) + s.plant.change_cost * pickup_changes(s, o, t, k)
    return cost + s.annealing.breach_price * penalty


@compiled
def _load(s: State, o: int, t: int, k: int) -> None:
    kg, span = s.order_data[o].volume_kg, s.disturbed[s.order_data[o].grade]
    set_truck(s, o, t, k)
    s.outlooks[k].taken_kg += kg
    for later in range(t, span.end):
        s.spare_kg[k, later] -= kg
    left_kg = s.spare_kg[k, t]
    while t > span.first and s.spare_kg[k, t - 1] > left_kg:
        t -= 1
        s.spare_kg[k, t] = left_kg


@compiled
def _assign(s: State, truck: Waiting) -> None:
    o, order = truck.order, s.order_data[truck.order]
    grade, span = s.grade_data[order.grade], s.disturbed[order.grade]
    first = max(order.first_hour, s.hour_data[span.first].next_loading)
    last = min(order.last_hour, s.hour_data[span.end - 1].last_loading)
    least, hour, tank = 1e300, -1, -1
    if not order.firm:
        least = order.lost_cost + s.plant.change_cost * pickup_changes(s, o, -1, -1)
        # The tally holds the trucks that were taken out and have yet to be put back.
        short_kg = grade.target_kg - s.grades[order.grade].sold_kg - s.tallies[order.grade]
        if short_kg > 0:
            short = min(short_kg, order.volume_kg) / grade.hour_kg
            penalty = breach(s, SERVICE_LEVEL, order.grade, s.plant.hours - 1, short)
            least += s.annealing.breach_price * penalty * (0.5 if truck.hour >= 0 else 0.2)
    fits = False
    for attempt in range(6):
        for i in range(grade.tanks_from, grade.onsite_to if order.onsite_only else grade.tanks_to):
            k, t = s.tanks_by_grade[i], last
            if attempt == 0:
                t = _earliest_hour(s, k, order.volume_kg, first, last)
                fits |= t <= last
            elif attempt == 1:
                t = order.old_hour
            elif attempt == 2:
                while t >= first and (
                    s.availability[k, t].next_open != t or gantry_is_full(s, k, t)
                ):
                    t -= 1
            elif attempt < 5:
                t = first if attempt == 3 else truck.hour
            if first <= t <= last:
                price = _price(s, truck, t, k)
                if price < least:
                    least, hour, tank = price, t, k
        if attempt == (order.old_hour >= 0) and (fits or (truck.hour < 0 and not order.firm)):
            break
    if hour >= 0:
        _load(s, o, hour, tank)


@compiled
def _take_out(s: State, g: int, count: int, by_hour: bool, keeps_site: bool) -> int:
    """Add the grade's trucks in its span to the `count` that wait, in order of priority."""
    span, spread = s.disturbed[g], 24 * uniform(s) ** 2
    for o in range(s.grade_data[g].orders_from, s.grade_data[g].orders_to):
        order, t, k = s.order_data[o], s.trucks[o].hour, s.trucks[o].tank
        if t >= 0:
            if order.pinned or not span.first <= t < span.end:
                continue
            set_truck(s, o, -1, -1)
            s.tallies[g] += order.volume_kg
        elif order.first_hour >= span.end or order.last_hour < span.first:
            continue
        priority = (t if by_hour and t >= 0 else order.due) + spread * uniform(s)
        priority += 2 * s.plant.hours * (t < 0 and not order.firm)
        i = count
        while i and s.waiting[i - 1].priority > priority:
            s.waiting[i] = s.waiting[i - 1]
            i -= 1
        truck, count = s.waiting[i], count + 1
        truck.order, truck.priority, truck.hour, truck.tank = o, priority, t, k
        truck.keeps_site = keeps_site
    return count


@compiled
def assign_trucks(s: State, may_keep: bool) -> None:
    keep = may_keep and chance(s, s.params.keep_trucks)
    by_hour = not keep and chance(s, s.params.same_order)
    count, keeps_site, margin = 0, chance(s, s.params.keep_site), s.params.truck_margin_hours
    before, after = about(s, margin), about(s, margin * (4 if chance(s, 0.2) else 1))
    for g in range(len(s.grades)):
        span, grade = s.disturbed[g], s.grade_data[g]
        if span.first < span.end and grade.orders_from < grade.orders_to:
            span.first = max(s.plant.now, span.first - before) // 24 * 24
            span.end = min(s.plant.days, (span.end + after) // 24 + 1) * 24
            if span.first < span.end:
                count = _take_out(s, g, count, by_hour, keeps_site)
                for i in range(grade.tanks_from, grade.tanks_to):
                    _survey(s, s.tanks_by_grade[i], span.first, span.end)
    for keeping in range(keep, -1, -1):
        for i in range(count):
            truck = s.waiting[i]
            o, t, k = truck.order, truck.hour, truck.tank
            order = s.order_data[o]
            if s.trucks[o].hour >= 0:
                continue
            if keeping:
                if t < 0 or s.availability[k, t].next_open != t or gantry_is_full(s, k, t):
                    continue
                if s.spare_kg[k, t] < order.volume_kg:
                    continue
            s.tallies[order.grade] -= order.volume_kg * (t >= 0)
            if keeping:
                _load(s, o, t, k)
            else:
                _assign(s, truck)
