"""Assigns trucks and vessels to steps and tanks again, around what a move has changed.

Those there are taken out, and put back one at a time as early as stock, test holds and the bays
allow. A firm order that fits nowhere loads all the same, where it breaks least.
"""

from cpsched.problem.clock import HOURS_PER_DAY
from cpsched.search.evaluator.booking import pickup_changes, pickup_cost, set_truck
from cpsched.search.evaluator.breaches import OUTAGE, STOCK, TEST_HOLD, ULLAGE, breach
from cpsched.search.evaluator.flows import day_of
from cpsched.search.evaluator.resources import JETTY, LOADING
from cpsched.search.evaluator.state import State, Waiting
from cpsched.search.evaluator.swings import in_use, last_emptied, next_emptied
from cpsched.search.evaluator.totals import SERVICE_LEVEL
from cpsched.search.moves.chance import about_hours, chance, uniform
from cpsched.search.moves.survey import calendar_at, has_no_slot, is_crowded, is_open, survey
from cpsched.search.native.tables import compiled

# The steps that are tried for a pickup. The first two are enough when one of them fits.
_EARLIEST, _AS_BEFORE, _LATEST, _FIRST, _PRESENT, _LAST = range(6)


@compiled
def _earliest_step(s: State, o: int, k: int, first: int, last: int) -> int:
    """The first step in which the tank can load the order within the rules, or one past `last`."""
    order, t = s.order_data[o], first
    while t <= last:
        stop = end = min(last + 1, next_emptied(s, k, t + 1))
        while t < end and s.spare_kg[k, t] < order.volume_kg:
            middle = (t + end) // 2
            t, end = (middle + 1, end) if s.spare_kg[k, middle] < order.volume_kg else (t, middle)
        while t < stop:
            if not order.vessel_kg:
                t = s.availability[k, t].next_open
            if t < stop and is_open(s, o, t, k) and not is_crowded(s, o, t, k):
                return t
            whole_day = t < stop and not order.vessel_kg and has_no_slot(s, k, t)
            t = (day_of(s, t) + 1) * s.plant.steps_per_day if whole_day else t + 1
        t = stop
    return t


@compiled
def _swing_price(s: State, o: int, t: int, k: int) -> float:
    """What a pickup saves of the residue at the tank's next change, or loses by another grade."""
    tank, until = s.tank_data[k], next_emptied(s, k, t + 1)
    swing, kg = s.swing_data[tank.swing], s.order_data[o].volume_kg
    if not in_use(s, k, t):
        return s.annealing.breach_price * s.params.breach_fixed
    if until == s.plant.steps:
        return 0.0
    left_kg = s.outlooks[k].left_kg - s.outlooks[k].taken_kg
    if until < s.disturbed[tank.grade].end:
        left_kg = s.spare_kg[k, until - 1] + tank.heel_kg
    price = -swing.residue_cost * max(0, min(kg, left_kg))
    if left_kg > swing.max_residue_kg:
        excess = min(kg, left_kg - swing.max_residue_kg) / s.grade_data[tank.grade].hour_kg
        price -= s.annealing.breach_price * breach(s, ULLAGE, k, until, excess)
    return price


@compiled
def _price(s: State, truck: Waiting, t: int, k: int) -> float:
    """Roughly what a pickup adds to the objective and the penalties."""
    o, tank, offer = truck.order, s.tank_data[k], s.availability[k, t]
    kg, grade, per_hour = s.order_data[o].volume_kg, s.grade_data[tank.grade], s.plant.per_hour
    spare_kg, taken_kg, penalty, until = s.spare_kg[k, t], 0, 0.0, next_emptied(s, k, t + 1)
    if until >= s.disturbed[tank.grade].end:
        taken_kg = s.outlooks[k].taken_kg
        spare_kg = min(spare_kg, s.outlooks[k].later_spare_kg - taken_kg)
    short_kg = min(kg, kg - spare_kg)
    if short_kg > 0:
        penalty += breach(s, STOCK, k, t, short_kg / grade.hour_kg)
    room_made_kg = min(kg, offer.peak_kg - taken_kg - tank.capacity_kg)
    if room_made_kg > 0:
        penalty -= 0.5 * breach(s, ULLAGE, k, t, room_made_kg / grade.hour_kg)
    if not is_open(s, o, t, k):
        held = max(0, s.tank_steps[k, t].released - t) / per_hour
        penalty += breach(s, TEST_HOLD if held else OUTAGE, k, t, s.params.held_hour * held)
    if is_crowded(s, o, t, k):
        site = s.site_data[tank.onsite]
        r = site.slots if has_no_slot(s, k, t) else site.bays
        rule, r = (JETTY, s.plant.berths) if s.order_data[o].vessel_kg else (LOADING, r)
        penalty += breach(s, rule, r, t, s.params.crowded_truck)
    # Among equals, empty the tank that closes first. That is worth less than a day's stock.
    open_steps, per_day = offer.closes - t, s.plant.steps_per_day
    days = s.step_data[until].costings - s.step_data[t].costings
    preference = 0.5 * open_steps / (open_steps + 2 * per_day) + (t / per_day - day_of(s, t)) / 4
    if truck.tank >= 0 and truck.keeps_site and tank.onsite != s.tank_data[truck.tank].onsite:
        preference += s.plant.days
    cost = (kg * tank.holding + s.annealing.tie_break / 10) * (days + preference)
    cost += kg * grade.final_value * (until == s.plant.steps)
    cost += pickup_cost(s, o, t) + s.plant.change_cost * pickup_changes(s, o, t, k)
    if tank.swing >= 0:
        cost += _swing_price(s, o, t, k)
    return cost + s.annealing.breach_price * penalty


@compiled
def _load(s: State, o: int, t: int, k: int) -> None:
    kg, span = s.order_data[o].volume_kg, s.disturbed[s.order_data[o].grade]
    first, until = max(span.first, last_emptied(s, k, t)), next_emptied(s, k, t + 1)
    set_truck(s, o, t, k)
    s.outlooks[k].taken_kg += kg * (until >= span.end)
    left_kg = s.spare_kg[k, t] - kg
    for later in range(t, min(until, span.end)):
        s.spare_kg[k, later] -= kg
    for earlier in range(first, t):
        s.spare_kg[k, earlier] = min(left_kg, s.spare_kg[k, earlier])


@compiled
def _price_of_staying_away(s: State, truck: Waiting) -> float:
    order = s.order_data[truck.order]
    grade = s.grade_data[order.grade]
    price = order.lost_cost + s.plant.change_cost * pickup_changes(s, truck.order, -1, -1)
    # The tally holds the trucks that were taken out and have yet to be put back.
    short_kg = grade.target_kg - s.grades[order.grade].sold_kg - s.tallies[order.grade]
    if short_kg > 0:
        short = min(short_kg, order.volume_kg) / grade.hour_kg
        penalty = breach(s, SERVICE_LEVEL, order.grade, s.plant.steps - 1, short)
        price += s.annealing.breach_price * penalty * (0.5 if truck.step >= 0 else 0.2)
    return price


@compiled
def _assign(s: State, truck: Waiting) -> None:
    o, order = truck.order, s.order_data[truck.order]
    grade, span = s.grade_data[order.grade], s.disturbed[order.grade]
    soonest, latest = max(order.first_step, span.first), min(order.last_step, span.end - 1)
    least = 1e300 if order.firm else _price_of_staying_away(s, truck)
    step, tank, fits = -1, -1, False
    for attempt in range(_LAST + 1 if soonest <= latest else 0):
        for i in range(grade.tanks_from, grade.onsite_to if order.onsite_only else grade.tanks_to):
            k = s.tanks_by_grade[i]
            calendar = calendar_at(s, o, k)
            first, last = s.openings[calendar, soonest].next, s.openings[calendar, latest].last
            t = last
            if attempt == _EARLIEST:
                t = _earliest_step(s, o, k, first, last)
                fits |= t <= last
            elif attempt == _AS_BEFORE:
                t = order.old_step
            elif attempt == _LATEST:
                while t >= first and (not is_open(s, o, t, k) or is_crowded(s, o, t, k)):
                    t -= 1
            elif attempt < _LAST:
                t = first if attempt == _FIRST else truck.step
            if first <= t <= last and s.openings[calendar, t].next == t:
                price = _price(s, truck, t, k)
                if price < least:
                    least, step, tank = price, t, k
        if attempt == (order.old_step >= 0) and (fits or (truck.step < 0 and not order.firm)):
            break
    if step >= 0:
        _load(s, o, step, tank)


@compiled
def _take_out(s: State, g: int, count: int, by_step: bool, keeps_site: bool) -> int:
    """Add the grade's trucks in its span to the `count` that wait, in order of priority."""
    span, spread = s.disturbed[g], HOURS_PER_DAY * s.plant.per_hour * uniform(s) ** 2
    for o in range(s.grade_data[g].orders_from, s.grade_data[g].orders_to):
        order, t, k = s.order_data[o], s.trucks[o].step, s.trucks[o].tank
        if t >= 0:
            if order.pinned or not span.first <= t < span.end:
                continue
            set_truck(s, o, -1, -1)
            s.tallies[g] += order.volume_kg
        elif order.first_step >= span.end or order.last_step < span.first:
            continue
        priority = (t if by_step and t >= 0 else order.due) + spread * uniform(s)
        priority += 2 * s.plant.steps * (t < 0 and not order.firm)
        i = count
        while i and s.waiting[i - 1].priority > priority:
            s.waiting[i] = s.waiting[i - 1]
            i -= 1
        truck, count = s.waiting[i], count + 1
        truck.order, truck.priority, truck.step, truck.tank = o, priority, t, k
        truck.keeps_site = keeps_site
    return count


@compiled
def assign_trucks(s: State, may_keep: bool) -> None:
    keep = may_keep and chance(s, s.params.keep_trucks)
    by_step = not keep and chance(s, s.params.same_order)
    count, keeps_site, margin = 0, chance(s, s.params.keep_site), s.params.truck_margin_hours
    before, after = about_hours(s, margin), about_hours(s, margin * (4 if chance(s, 0.2) else 1))
    for g in range(len(s.grades)):
        span, grade, per_day = s.disturbed[g], s.grade_data[g], s.plant.steps_per_day
        if span.first < span.end and grade.orders_from < grade.orders_to:
            span.first = day_of(s, max(s.plant.now, span.first - before)) * per_day
            span.end = (day_of(s, min(s.plant.steps - 1, span.end + after)) + 1) * per_day
            if span.first < span.end:
                count = _take_out(s, g, count, by_step, keeps_site)
                for i in range(grade.tanks_from, grade.tanks_to):
                    survey(s, s.tanks_by_grade[i], span.first, span.end)
    for keeping in range(keep, -1, -1):
        for i in range(count):
            truck = s.waiting[i]
            o, t, k = truck.order, truck.step, truck.tank
            order = s.order_data[o]
            if s.trucks[o].step >= 0:
                continue
            if keeping:
                if t < 0 or not is_open(s, o, t, k) or is_crowded(s, o, t, k):
                    continue
                if s.spare_kg[k, t] < order.volume_kg:
                    continue
            s.tallies[order.grade] -= order.volume_kg * (t >= 0)
            if keeping:
                _load(s, o, t, k)
            else:
                _assign(s, truck)
