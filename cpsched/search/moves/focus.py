"""Chooses where a move acts: at a breach, or anywhere."""

from cpsched.search.evaluator.booking import pickup_cost
from cpsched.search.evaluator.breaches import (
    GRADE,
    RULES_A_KIND,
    STOCK,
    STORE,
    TANK,
    TANK_CHANGE,
    TEST_HOLD,
    ULLAGE,
    UNIT,
)
from cpsched.search.evaluator.resources import WORK
from cpsched.search.evaluator.state import State
from cpsched.search.evaluator.unit import MIN_RUN
from cpsched.search.moves.chance import about, about_hours, between, chance
from cpsched.search.native.tables import compiled


@compiled
def _focus_on_order(s: State) -> None:
    """On a random one, if it is late or lost at a cost."""
    o, focus = between(s, 0, len(s.trucks)), s.focus
    order = s.order_data[o]
    if order.pinned or order.first_step > order.last_step:
        return
    if pickup_cost(s, o, s.trucks[o].step) > pickup_cost(s, o, order.first_step):
        focus.rule, focus.grade, focus.on_order = STOCK, order.grade, True
        focus.step = max(order.first_step, min(order.due - 1, order.last_step))
        focus.amount = (1 + about(s, 1.0)) * order.volume_kg / s.grade_data[order.grade].hour_kg


@compiled
def choose_focus(s: State) -> None:
    focus, listed = s.focus, min(s.annealing.breaches, len(s.breaches))
    focus.rule = focus.grade = focus.tank = focus.unit = -1
    focus.step, focus.amount = between(s, s.plant.now, s.plant.steps), 0.0
    focus.on_order = False
    if not listed or not s.totals.penalty or not chance(s, s.params.aim_share):
        if len(s.trucks) and not s.annealing.first_only and chance(s, s.params.aim_share):
            _focus_on_order(s)
        return
    # A shortage lasts for days, and its first day is nearest to its cause.
    i = between(s, 0, listed)
    while i and s.breaches[i - 1].subject == s.breaches[i].subject and chance(s, 0.8):
        i -= 1
    found = s.breaches[i]
    focus.rule, focus.amount = found.rule, found.amount
    if found.step < s.plant.steps - 1:
        focus.step = found.step
    kind = found.rule // RULES_A_KIND
    if kind == TANK:
        focus.tank = found.subject
    elif kind == STORE:
        store = s.store_data[found.subject]
        focus.tank = s.tanks_by_store[between(s, store.tanks_from, store.tanks_to)]
        focus.rule = ULLAGE
    elif kind == GRADE:
        focus.grade = found.subject
    elif kind == UNIT:
        focus.unit = found.subject
    if focus.tank >= 0:
        focus.grade = s.tank_data[focus.tank].grade


@compiled
def focus_slot(s: State, u: int) -> int:
    """A slot of the unit near the focus, and usually before it."""
    step, rule = s.focus.step, s.focus.rule
    # These breaches lie within the run that causes them.
    exact = ((rule == WORK) | (rule == MIN_RUN) | (rule == TANK_CHANGE)) and chance(s, 0.6)
    if rule >= 0 and not exact:
        reach = s.params.aim_hours * (0.2 if rule >= TEST_HOLD and chance(s, 0.6) else 1.0)
        step += about_hours(s, reach / 2) if chance(s, 0.25) else -about_hours(s, reach)
    return max(s.unit_data[u].first_slot, s.slot_at[u, max(0, min(step, s.plant.steps))])


@compiled
def uses(s: State, n: int, g: int, k: int) -> bool:
    """Whether a task fills or draws grade `g`: in tank `k`, or with -1 in any."""
    for p in range(s.tasks[n].ports_from, s.tasks[n].ports_to):
        if s.port_data[p].grade == g and (k < 0 or s.task_tanks[n, p - s.tasks[n].ports_from] == k):
            return True
    return False


@compiled
def focus_method(s: State, adding: bool) -> int:
    """A method that gives or takes the grade in focus. To be added, it should ease the breach."""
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
            return s.methods_by_grade[between(s, first, end)]
    unit = s.unit_data[focus.unit if focus.unit >= 0 else between(s, 0, len(s.units))]
    return (
        between(s, unit.methods_from, unit.methods_to)
        if unit.methods_from < unit.methods_to
        else -1
    )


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
def some_steps(s: State, n: int) -> int:
    """How many steps of a task to move: a few, many, or what the breach asks for."""
    length = s.tasks[n].length
    if s.focus.amount and chance(s, 0.3):
        steps = int(min(s.focus.amount * s.plant.per_hour, s.plant.steps))
    else:
        steps = about_hours(s, 1.2 if chance(s, 0.5) else s.params.long_step_hours)
    return length * (1 + steps // length)
