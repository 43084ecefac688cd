"""The changes of swing tanks, which follow from the fills.

A fill of another grade than the tank has implies a change that ends just before it. So a move
that adds, shifts or removes a run also decides what the tank holds. A change at any other time is
a *request*, which moves add and remove like any activity.
"""

from cpsched.search.evaluator.breaches import TANK_CHANGE, ULLAGE, breach
from cpsched.search.evaluator.fields import HUGE
from cpsched.search.evaluator.flows import book_stores, day_of, disturb, noon, touch
from cpsched.search.evaluator.journal import remember
from cpsched.search.evaluator.state import State, TankChange
from cpsched.search.native.tables import address_of, compiled, copy_bytes, size_of


@compiled
def holder(s: State, w: int, t: int, settled: bool) -> int:
    """The tank in use in a step. With `settled`, it is -1 while a change is under way."""
    for i in range(s.swings[w].changes - 1, -1, -1):
        change = s.tank_changes[w, i]
        if change.start <= t:
            return -1 if settled and t < change.start + s.swing_data[w].steps else change.new
    return s.tanks_by_swing[s.swing_data[w].tanks_from]


@compiled
def in_use(s: State, k: int, t: int) -> bool:
    """Whether the tank has its grade in a step, as any but a swing tank always has."""
    return s.tank_data[k].swing < 0 or holder(s, s.tank_data[k].swing, t, False) == k


@compiled
def next_emptied(s: State, k: int, t: int) -> int:
    """The first step from `t` in which a change empties the tank, or else the horizon's end."""
    w = s.tank_data[k].swing
    for i in range(s.swings[w].changes if w >= 0 else 0):
        if s.tank_changes[w, i].old == k and s.tank_changes[w, i].start >= t:
            return s.tank_changes[w, i].start
    return s.plant.steps


@compiled
def last_emptied(s: State, k: int, t: int) -> int:
    """The last step up to `t` in which a change empties the tank, or else 0."""
    w = s.tank_data[k].swing
    for i in range(s.swings[w].changes - 1 if w >= 0 else -1, -1, -1):
        if s.tank_changes[w, i].old == k and s.tank_changes[w, i].start <= t:
            return s.tank_changes[w, i].start
    return 0


@compiled
def set_request(s: State, w: int, t: int, k: int) -> None:
    """Ask for a change to holder `k` in a step, or with -1 for none."""
    step, day = s.swing_steps[w, t], s.swing_days[w, day_of(s, t)]
    remember(s, address_of(step), size_of(step))
    remember(s, address_of(day), size_of(day))
    added = int(k >= 0) - int(step.request >= 0)
    day.requests += added
    s.swings[w].requests += added
    step.request, s.swings[w].stale = k, True


@compiled
def _clash(s: State, w: int, k: int, t: int, steps: int) -> None:
    s.swings[w].penalty += breach(s, TANK_CHANGE, k, t, steps / s.plant.per_hour)


@compiled
def _note_change(s: State, count: int, start: int, old: int, new: int) -> int:
    change = s.new_changes[count]
    change.start, change.old, change.new = start, old, new
    return count + 1


@compiled
def _list_changes(s: State, w: int) -> int:
    """Fill in `new_changes`, and price what clashes with them. Gives their number."""
    swing, per_day = s.swing_data[w], s.plant.steps_per_day
    k, free, last_start, count = s.tanks_by_swing[swing.tanks_from], swing.free_from, -1, 0
    for d in range(s.plant.days):
        day = s.swing_days[w, d]
        if day.fills == s.holder_days[k, d].fills and not day.requests and free <= d * per_day:
            continue
        for t in range(d * per_day, (d + 1) * per_day):
            step = s.swing_steps[w, t]
            if step.request >= 0:
                if t < free or (step.request == k and s.swing_step_data[w, t].pinned):
                    _clash(s, w, k, t, max(1, free - t))
                if step.request != k:
                    count = _note_change(s, count, t, k, step.request)
                    k, free, last_start = step.request, t + swing.steps, t
            if not step.fills:
                continue
            own = s.tank_steps[k, t].fills
            if own:
                if t < free or own < step.fills:
                    _clash(s, w, k, t, 1)
                continue
            i = swing.tanks_from
            while not s.tank_steps[s.tanks_by_swing[i], t].fills:
                i += 1
            new, start, earliest = s.tanks_by_swing[i], t - swing.steps, max(free, s.plant.now)
            for before in range(max(0, start), t):
                earliest = max(earliest, before + 1 if s.tank_steps[k, before].fills else 0)
            if start < earliest or s.tank_steps[new, t].fills < step.fills:
                _clash(s, w, new, t, max(1, earliest - start))
            start = min(t, max(start, earliest))
            if start > last_start:
                count = _note_change(s, count, start, k, new)
                k, free, last_start = new, t, start
    return count


@compiled
def _book_change(s: State, w: int, change: TankChange, sign: int) -> None:
    t, k = change.start, change.old
    step = s.swing_steps[w, t]
    remember(s, address_of(step), size_of(step))
    touch(s, k, day_of(s, t))
    disturb(s, k, t, t + 1)
    book_stores(s, k, t, t + 1, step.residue_kg)
    step.emptied, step.residue_kg = k if sign > 0 else -1, 0
    s.holder_days[k, day_of(s, t)].emptied += sign
    # Which of the new holder's draws are too soon depends on when the change ends.
    touch(s, change.new, day_of(s, min(t + s.swing_data[w].steps, s.plant.steps) - 1))
    s.totals.booked_cost += sign * s.swing_data[w].cost
    s.swings[w].differences += -sign if s.swing_step_data[w, t].old_tank == change.new else sign


@compiled
def _same(one: TankChange, other: TankChange) -> bool:
    return one.start == other.start and one.old == other.old and one.new == other.new


@compiled
def evaluate_swing(s: State, w: int) -> None:
    """List the changes again, and book those that differ."""
    swing = s.swings[w]
    swing.penalty, swing.stale = 0.0, False
    count = _list_changes(s, w)
    first, old_end, new_end = 0, swing.changes, count
    while first < min(old_end, new_end) and _same(s.tank_changes[w, first], s.new_changes[first]):
        first += 1
    while first < min(old_end, new_end) and _same(
        s.tank_changes[w, old_end - 1], s.new_changes[new_end - 1]
    ):
        old_end, new_end = old_end - 1, new_end - 1
    for i in range(first, old_end):
        _book_change(s, w, s.tank_changes[w, i], -1)
    for i in range(first, new_end):
        _book_change(s, w, s.new_changes[i], 1)
    listed, size = address_of(s.tank_changes[w, 0]), count * size_of(s.new_changes[0])
    remember(s, listed, size)
    copy_bytes(listed, address_of(s.new_changes[0]), size)
    swing.changes = count


@compiled
def play_holder_day(s: State, k: int, d: int, opening_kg: int) -> None:
    """Find the day's first draw. If a change empties the tank, play its levels with that."""
    w, per_day = s.tank_data[k].swing, s.plant.steps_per_day
    day, own = s.tank_days[k, d], s.holder_days[k, d]
    own.opening_kg, own.first_draw = opening_kg, d * per_day
    own.residue_kg = own.excess_kg = own.stray_draws = 0
    while own.first_draw < (d + 1) * per_day and not s.tank_steps[k, own.first_draw].draws:
        own.first_draw += 1
    if not own.emptied:
        return
    level, lowest, lowest_fall, highest = 0, HUGE, HUGE, -HUGE
    for t in range(d * per_day, (d + 1) * per_day):
        step, shared = s.tank_steps[k, t], s.swing_steps[w, t]
        if shared.emptied == k:
            residue_kg = opening_kg + level
            if residue_kg != shared.residue_kg:
                remember(s, address_of(shared), size_of(shared))
                book_stores(s, k, t, t + 1, shared.residue_kg - residue_kg)
                shared.residue_kg = residue_kg
            own.residue_kg += max(0, residue_kg)
            own.excess_kg += max(0, residue_kg - s.swing_data[w].max_residue_kg)
            level = -opening_kg
        level += step.flow_kg
        lowest, highest = min(lowest, level), max(highest, level)
        lowest_fall = min(lowest_fall, level if step.flow_kg < 0 else HUGE)
        if step.draws:
            own.stray_draws += holder(s, w, t, True) != k
    day.net_kg, day.lowest_kg = level, lowest
    day.lowest_fall_kg, day.highest_kg = lowest_fall, highest


@compiled
def tank_change(s: State, k: int, d: int) -> float:
    """Too much residue, and draws while the tank has another grade or is being changed."""
    own, data, penalty = s.holder_days[k, d], s.tank_data[k], 0.0
    if own.excess_kg:
        excess = own.excess_kg / s.grade_data[data.grade].hour_kg
        penalty += breach(s, ULLAGE, k, next_emptied(s, k, d * s.plant.steps_per_day), excess)
    if own.emptied:
        stray = own.stray_draws > 0
    else:
        # The tank can only come into use on this day, so its first draw tells.
        drawn = own.first_draw < (d + 1) * s.plant.steps_per_day
        stray = drawn and holder(s, data.swing, own.first_draw, True) != k
    return penalty + breach(s, TANK_CHANGE, k, noon(s, d), 0.0) if stray else penalty
