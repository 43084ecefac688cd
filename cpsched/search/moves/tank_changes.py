"""Moves on the changes of swing tanks that no fill implies: see evaluator/swings.py."""

from cpsched.search.evaluator.state import State
from cpsched.search.evaluator.swings import set_request
from cpsched.search.moves.chance import between, chance
from cpsched.search.native.tables import compiled


@compiled
def _request(s: State, w: int, t: int, k: int) -> bool:
    swing = s.swing_data[w]
    if not swing.free_from <= t <= s.plant.steps - swing.steps or s.swing_step_data[w, t].pinned:
        return False
    set_request(s, w, t, k)
    return True


@compiled
def _some_swing(s: State) -> int:
    w = s.tank_data[s.focus.tank].swing if s.focus.tank >= 0 else -1
    return w if w >= 0 else between(s, 0, len(s.swings))


@compiled
def request_change(s: State) -> bool:
    """Change a tank as soon as it is done with, when the schedule in force does, or at random."""
    w = _some_swing(s)
    swing, count = s.swing_data[w], s.swings[w].changes
    if not count or chance(s, 0.2):
        k = s.tanks_by_swing[between(s, swing.tanks_from, swing.tanks_to)]
        return _request(s, w, s.focus.step, k)
    i = between(s, 0, count)
    change = s.tank_changes[w, i]
    t, first = change.start, s.tank_changes[w, i - 1].start + swing.steps if i else swing.free_from
    if not _request(s, w, t, -1):
        return False
    while t > max(first, s.plant.now) and s.swing_step_data[w, t].old_tank != change.new:
        if s.tank_steps[change.old, t - 1].fills or s.tank_steps[change.old, t - 1].draws:
            break
        t -= 1
    return t < change.start and _request(s, w, t, change.new)


@compiled
def withdraw_request(s: State) -> bool:
    """The change then comes just before the next fill that needs it, if any does."""
    w, t = _some_swing(s), -1
    count = 0
    for d in range(s.plant.days if s.swings[w].requests else 0):
        per_day = s.plant.steps_per_day if s.swing_days[w, d].requests else 0
        for step in range(d * per_day, (d + 1) * per_day):
            if s.swing_steps[w, step].request >= 0 and not s.swing_step_data[w, step].pinned:
                count += 1
                t = step if chance(s, 1 / count) else t
    return t >= 0 and _request(s, w, t, -1)


@compiled
def withdraw_implied_requests(s: State) -> None:
    """A loaded schedule lists every change. Those that a fill implies should move with it."""
    for w in range(len(s.swings)):
        for t in range(s.plant.steps - s.swing_data[w].steps):
            k = s.swing_steps[w, t].request
            if k >= 0 and s.tank_steps[k, t + s.swing_data[w].steps].fills:
                _request(s, w, t, -1)
