"""Chooses where a move acts: at a breach, or anywhere."""

from cpsched.search.evaluator.breaches import (
    FIRST_GRADE_RULE,
    FIRST_SITE_RULE,
    FIRST_UNIT_RULE,
    STOCK,
    TEST_HOLD,
)
from cpsched.search.evaluator.state import State
from cpsched.search.moves.chance import about, between, chance
from cpsched.search.native.tables import compiled


@compiled
def choose_focus(s: State) -> None:
    focus, listed = s.focus, min(s.annealing.breaches, len(s.breaches))
    focus.rule = focus.grade = focus.tank = focus.unit = -1
    focus.hour, focus.amount = between(s, s.plant.now, s.plant.hours), 0.0
    if not listed or not s.totals.penalty or not chance(s, s.params.aim_share):
        return
    # A shortage lasts for days, and its first day is nearest to its cause.
    i = between(s, 0, listed)
    while i and s.breaches[i - 1].subject == s.breaches[i].subject and chance(s, 0.8):
        i -= 1
    found = s.breaches[i]
    focus.rule, focus.amount = found.rule, found.amount
    if found.hour < s.plant.hours - 1:
        focus.hour = found.hour
    if found.rule < FIRST_GRADE_RULE:
        focus.tank, focus.grade = found.subject, s.tank_data[found.subject].grade
    elif found.rule < FIRST_UNIT_RULE:
        focus.grade = found.subject
    elif found.rule < FIRST_SITE_RULE:
        focus.unit = found.subject


@compiled
def focus_slot(s: State, u: int) -> int:
    """A slot of the unit near the focus, and usually before it."""
    hour = s.focus.hour
    if s.focus.rule >= 0:
        reach = s.params.aim_hours * (0.2 if s.focus.rule >= TEST_HOLD and chance(s, 0.6) else 1.0)
        hour += about(s, reach / 2) if chance(s, 0.25) else -about(s, reach)
    return max(s.unit_data[u].first_slot, s.slot_at[u, max(0, min(hour, s.plant.hours))])


@compiled
def uses(s: State, n: int, g: int, k: int) -> bool:
    """Whether a task fills or draws tank `k`, or with -1 any tank of grade `g`."""
    for p in range(s.task_data[n].ports_from, s.task_data[n].ports_to):
        tank = s.port_data[p].tank
        if tank == k or (k < 0 and s.tank_data[tank].grade == g):
            return True
    return False


@compiled
def focus_task(s: State, adding: bool) -> int:
    """A task that gives or takes the grade in focus. To be added, it should ease the breach."""
    focus = s.focus
    if focus.grade >= 0:
        grade = s.grade_data[focus.grade]
        makes = chance(s, 0.5)
        if adding and focus.rule < TEST_HOLD:
            makes = focus.rule == STOCK
        if grade.makers_from == grade.makers_to or grade.users_from == grade.users_to:
            makes = grade.makers_from < grade.makers_to
        first = grade.makers_from if makes else grade.users_from
        end = grade.makers_to if makes else grade.users_to
        if first < end:
            n = s.tasks_by_grade[between(s, first, end)]
            return n if uses(s, n, -1, focus.tank) else s.tasks_by_grade[between(s, first, end)]
    unit = s.unit_data[focus.unit if focus.unit >= 0 else between(s, 0, len(s.units))]
    return between(s, unit.tasks_from, unit.tasks_to) if unit.tasks_from < unit.tasks_to else -1


@compiled
def focus_run(s: State, u: int) -> int:
    """The position of one of the unit's drafts that may change, or -1."""
    first, end, focus = s.unit_data[u].past_runs, s.edits[u].runs, s.focus
    if first == end:
        return -1
    if focus.rule < 0:
        return between(s, first, end)
    slot, i = focus_slot(s, u), first
    while i + 1 < end and s.drafts[u, i + 1].start <= slot:
        i += 1
    if focus.grade >= 0 and chance(s, 0.8):
        k = focus.tank if chance(s, 0.6) else -1
        for distance in range(2 * (end - first)):
            j = i + (distance + 1) // 2 * (1 if distance % 2 == 0 else -1)
            if first <= j < end and uses(s, s.drafts[u, j].task, focus.grade, k):
                return j
    return i


@compiled
def step_hours(s: State, n: int) -> int:
    """How many hours of a task to move: a few, many, or what the breach asks for."""
    step = s.task_data[n].step_hours
    if s.focus.amount and chance(s, 0.3):
        return step * (1 + int(min(s.focus.amount, s.plant.hours)) // step)
    return step * (1 + about(s, 1.2 if chance(s, 0.5) else s.params.long_step_hours) // step)
