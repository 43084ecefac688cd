"""Writes a flow into a tank's steps, and into those of the stores and the swing tank it is in."""

from cpsched.search.evaluator.journal import remember
from cpsched.search.evaluator.state import State
from cpsched.search.native.tables import address_of, compiled, size_of


@compiled
def day_of(s: State, t: int) -> int:
    """A table is quicker than a division."""
    return s.step_data[t].day


@compiled
def noon(s: State, d: int) -> int:
    """Where moves aim at a breach of which only the day is known."""
    return (2 * d + 1) * s.plant.steps_per_day // 2


@compiled
def touch(s: State, k: int, d: int) -> None:
    """Mark a day of a tank to be played again."""
    day = s.tank_days[k, d]
    if not day.stale:
        first = s.tank_steps[k, d * s.plant.steps_per_day]
        remember(s, address_of(day), size_of(day))
        remember(s, address_of(first), s.plant.steps_per_day * size_of(first))
        if s.tank_data[k].swing >= 0:
            remember(s, address_of(s.holder_days[k, d]), size_of(s.holder_days[k, d]))
        day.stale = s.tanks[k].stale = True


@compiled
def disturb(s: State, k: int, first: int, end: int) -> None:
    """Note that the trucks of the tank's grade may now be better off elsewhere."""
    span = s.disturbed[s.tank_data[k].grade]
    span.first, span.end = min(span.first, first), max(span.end, end)


@compiled
def book_stores(s: State, k: int, first: int, end: int, kg: int) -> None:
    for i in range(s.tank_data[k].stores_from, s.tank_data[k].stores_to):
        c = s.stores_by_tank[i]
        for d in range(day_of(s, first), day_of(s, end - 1) + 1):
            day = s.store_days[c, d]
            if not day.stale:
                remember(s, address_of(day), size_of(day))
                day.stale = s.stores[c].stale = True
        step = s.store_steps[c, first]
        remember(s, address_of(step), (end - first) * size_of(step))
        for t in range(first, end):
            s.store_steps[c, t].flow_kg += kg


@compiled
def _book_swing_fills(s: State, k: int, first: int, end: int, fills: int) -> None:
    w = s.tank_data[k].swing
    step, day = s.swing_steps[w, first], s.swing_days[w, day_of(s, first)]
    remember(s, address_of(step), (end - first) * size_of(step))
    remember(s, address_of(day), (day_of(s, end - 1) + 1 - day_of(s, first)) * size_of(day))
    for t in range(first, end):
        s.swing_steps[w, t].fills += fills
        s.swing_days[w, day_of(s, t)].fills += fills
        s.holder_days[k, day_of(s, t)].fills += fills
    s.swings[w].stale = True


@compiled
def _book_rounds(s: State, k: int, first: int, end: int, kg: int, fills: int) -> None:
    """For the dispatch rule. The holding is booked here, as if no truck came."""
    tank, r = s.tank_data[k], s.round_at[max(0, first - s.plant.queue_steps)]
    held = s.step_data[end].costings_before - s.step_data[first].costings_before
    worth = s.grade_data[tank.grade].final_value * (end - first)
    s.totals.booked_cost += kg * (tank.holding * held - worth)
    grade, t = s.grades[tank.grade], first
    grade.stale_round, grade.stale = min(r, grade.stale_round if grade.stale else r), True
    while r < len(s.round_data) and (t < end or s.hold_windows[k, r].near_first < end):
        here, window = s.tank_rounds[k, r], s.hold_windows[k, r]
        remember(s, address_of(here), size_of(here))
        stop = max(t, min(end, s.round_data[r].step + 1))
        here.flow_kg += kg * (stop - t)
        for step in range(t, stop if tank.has_outage else t):
            here.outage_steps += fills * s.outages[k, step]
        here.fills += fills * max(0, min(end, window.end) - max(first, window.first))
        here.near_fills += fills * max(0, min(end, window.near_end) - max(first, window.near_first))
        here.closed = window.shut or here.fills > 0
        r, t = r + 1, stop


@compiled
def book_flow(s: State, k: int, first: int, end: int, kg: int, fills: int, draws: int) -> None:
    """The same in each of some steps, of which there is at least one."""
    tank = s.tank_data[k]
    if s.grade_data[tank.grade].dispatched:
        _book_rounds(s, k, first, end, kg, fills)
        return
    for d in range(day_of(s, first), day_of(s, end - 1) + 1):
        touch(s, k, d)
    for t in range(first, end):
        step = s.tank_steps[k, t]
        step.flow_kg += kg
        step.fills += fills
        step.draws += draws
    if kg and tank.stores_from < tank.stores_to:
        book_stores(s, k, first, end, kg)
    if fills and tank.swing >= 0:
        _book_swing_fills(s, k, first, end, fills)
    disturb(s, k, first, end)
