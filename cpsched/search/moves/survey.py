"""Reads what each step of a tank offers to a truck or a vessel, before they are assigned."""

from cpsched.search.evaluator.fields import HUGE
from cpsched.search.evaluator.flows import day_of
from cpsched.search.evaluator.resources import is_full
from cpsched.search.evaluator.state import ANY_STEP, State
from cpsched.search.evaluator.swings import in_use, next_emptied
from cpsched.search.moves.routing import level_before
from cpsched.search.native.tables import compiled


@compiled
def _look_ahead(s: State, k: int, end: int, until: int, level: int) -> int:
    """Note what the steps from midnight `end` to `until` leave spare, and give their peak."""
    tank, outlook, later, peak = s.tank_data[k], s.outlooks[k], HUGE, -HUGE
    for d in range(day_of(s, end), day_of(s, until)):
        day = s.tank_days[k, d]
        later = min(later, level + min(day.lowest_kg, day.lowest_fall_kg - tank.heel_kg))
        peak = max(peak, level + day.highest_kg)
        level += day.net_kg
    for t in range(day_of(s, until) * s.plant.steps_per_day, until):
        level += s.tank_steps[k, t].flow_kg
        later, peak = min(later, level), max(peak, level)
    if tank.min_final_kg and until == s.plant.steps and in_use(s, k, until - 1):
        later = min(later, level - tank.min_final_kg)
    outlook.taken_kg, outlook.later_spare_kg, outlook.left_kg = 0, min(later, level), level
    return peak


@compiled
def survey(s: State, k: int, first: int, end: int) -> None:
    """Fill in the tank's availability, from one midnight to another."""
    tank, level = s.tank_data[k], level_before(s, k, first)
    while first < end:
        # A change of grade parts the steps before it from those after.
        level *= next_emptied(s, k, first) != first
        until = next_emptied(s, k, first + 1)
        stop = min(until, end)
        for t in range(first, stop):
            level += s.tank_steps[k, t].flow_kg
            s.spare_kg[k, t] = level
        peak = _look_ahead(s, k, end, until, level) if stop == end else -HUGE
        spare, next_open, closes, held = HUGE, stop, stop, True
        heel_kg = tank.heel_kg
        for t in range(stop - 1, first - 1, -1):
            level, was_held, held = s.spare_kg[k, t], held, s.tank_steps[k, t].released > t
            peak = level if held and not was_held else max(peak, level)
            spare = min(spare, level - heel_kg)
            if held:
                closes = t
            elif s.loads[k, t]:
                next_open = t
            s.spare_kg[k, t], offer = spare, s.availability[k, t]
            offer.next_open, offer.closes, offer.peak_kg = next_open, closes, peak
        first, level = stop, 0


@compiled
def calendar_at(s: State, o: int, k: int) -> int:
    """The row of `openings` for an order's pickup from a tank."""
    return ANY_STEP if s.order_data[o].vessel_kg else int(s.tank_data[k].onsite)


@compiled
def is_open(s: State, o: int, t: int, k: int) -> bool:
    """Whether no calendar, hold or outage stands in the way, in a tank that has been surveyed."""
    if not s.order_data[o].vessel_kg:
        return s.availability[k, t].next_open == t
    for step in range(t, t + s.order_data[o].steps):
        if s.tank_steps[k, step].released > step or s.outages[k, step]:
            return False
    return True


@compiled
def has_no_slot(s: State, k: int, t: int) -> bool:
    slots = s.site_data[s.tank_data[k].onsite].slots
    return slots >= 0 and s.capacity[slots, day_of(s, t) * s.plant.steps_per_day].free <= 0


@compiled
def has_no_bay(s: State, k: int, t: int) -> bool:
    bays = s.site_data[s.tank_data[k].onsite].bays
    return is_full(s, bays, t, min(t + s.plant.per_hour, s.plant.steps))


@compiled
def is_crowded(s: State, o: int, t: int, k: int) -> bool:
    """Whether the pickup would lack a bay, a slot or a berth."""
    if s.order_data[o].vessel_kg:
        return is_full(s, s.plant.berths, t, t + s.order_data[o].steps)
    return has_no_slot(s, k, t) or has_no_bay(s, k, t)
