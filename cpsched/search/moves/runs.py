"""Moves on a unit's runs. Each edits its drafts, most around position `i`, and says if it did."""

from cpsched.search.evaluator.state import State
from cpsched.search.moves.chance import about, about_hours, between, chance, uniform
from cpsched.search.moves.editing import (
    add_work,
    campaign_edge,
    close_up,
    fitted_size,
    grade_at,
    insert,
    open_edit,
    position_at,
    resize_list,
    split,
    step_at,
    take_steps,
)
from cpsched.search.moves.focus import focus_method, focus_slot, some_steps
from cpsched.search.moves.routing import routed, varied
from cpsched.search.native.tables import compiled


@compiled
def resize_run(s: State, u: int, i: int) -> bool:
    """Lengthen or shorten it at either end."""
    run = s.drafts[u, i]
    steps = some_steps(s, run.task) * (1 if chance(s, 0.5) else -1)
    run.steps += steps
    run.start -= steps * chance(s, 0.5)
    s.edits[u].anchor = i
    if run.steps <= 0:
        resize_list(s, u, i, -1)
    elif steps < 0 and chance(s, 0.4):
        reach = about(s, s.params.reach_runs)
        close_up(s, u, i - reach * chance(s, 0.5), i + 1 + reach * chance(s, 0.5))
    return True


@compiled
def shift_runs(s: State, u: int, i: int) -> bool:
    """Move it sooner or later: alone, with some that follow, or only its second part."""
    edit = s.edits[u]
    if chance(s, 0.25):
        i += split(s, u, i, between(s, 0, s.drafts[u, i].steps)) and chance(s, 0.5)
    end = min(edit.runs, i + 1 + chance(s, 0.5) * about(s, s.params.reach_runs))
    steps = 1 + about_hours(s, 1.2 if chance(s, 0.5) else s.params.long_step_hours)
    if chance(s, 0.5):
        steps = -(s.drafts[u, i].idle if s.drafts[u, i].idle and chance(s, 0.3) else steps)
    elif end < edit.runs and s.drafts[u, end].idle and chance(s, 0.3):
        steps = s.drafts[u, end].idle
    for j in range(i, end):
        s.drafts[u, j].start += steps
    edit.anchor = i if steps < 0 else end - 1
    if chance(s, 0.7):
        edit.push_earlier = edit.push_later = True
    return True


@compiled
def _like_run(s: State, u: int, i: int) -> int:
    """Another run of the same grade, most often a near one, or -1."""
    direction, same_tank = 1 if chance(s, 0.5) else -1, chance(s, 0.4)
    task, j, found = s.tasks[s.drafts[u, i].task], i, -1
    while s.unit_data[u].past_runs <= j + direction < s.edits[u].runs:
        j += direction
        other = s.tasks[s.drafts[u, j].task]
        if other.grade == task.grade and (other.tank == task.tank or not same_tank):
            found = j
            if chance(s, 0.6):
                break
    return found


@compiled
def move_steps(s: State, u: int, i: int) -> bool:
    """Give steps, or the whole run, to another run of the grade. Those between them move up."""
    j = _like_run(s, u, i)
    if j < 0:
        return False
    if chance(s, 0.5):
        i, j = j, i
    giver, taker = s.drafts[u, i], s.drafts[u, j]
    steps = giver.steps if chance(s, 0.2) else min(giver.steps, some_steps(s, giver.task))
    kg = steps // s.tasks[giver.task].length * giver.size_kg
    added = int(kg / taker.size_kg + uniform(s)) * s.tasks[taker.task].length
    taker.steps += added
    taker.start -= added * chance(s, 0.5)
    gone = take_steps(s, u, i, steps)
    s.edits[u].anchor = j - (gone and i < j)
    if chance(s, 0.75):
        close_up(s, u, min(i, j), max(i, j) + 1 - gone)
    return True


@compiled
def relocate_steps(s: State, u: int, i: int) -> bool:
    """Make a run of its own, elsewhere, of some or all of its steps."""
    run = s.drafts[u, i]
    n, size_kg, task = run.task, run.size_kg, s.tasks[run.task]
    steps = run.steps if chance(s, 0.4) else min(run.steps, some_steps(s, n))
    if chance(s, 0.3):
        steps = task.length * between(s, 1, run.steps // task.length + 1)
    distance = about_hours(s, s.params.aim_hours * (1.0 if chance(s, 0.5) else 3.0))
    slot = run.start + run.steps + distance if chance(s, 0.5) else run.start - distance
    if (not task.batch or s.tank_data[task.tank].swing >= 0) and chance(s, 0.3):
        other = varied(s, n, step_at(s, u, slot))
        n = other if s.tasks[other].method == task.method else n
    stays = not take_steps(s, u, i, steps)
    runs = s.edits[u].runs
    j = position_at(s, u, slot, chance(s, 0.2))
    i += (j <= i) * (1 + s.edits[u].runs - runs)
    insert(s, u, j, n, size_kg, slot, steps)
    if chance(s, 0.75):
        close_up(s, u, min(i, j), max(i + stays, j + 1))
    return True


@compiled
def exchange_campaigns(s: State, u: int, i: int) -> bool:
    """Swap two stretches of campaigns, next to each other or apart, or reverse them."""
    runs = s.edits[u].runs
    first = i if chance(s, 0.15) else campaign_edge(s, u, i, -1)
    inner = outer = end = first
    for part in range(3):
        for _ in range(about(s, 0.8 if chance(s, 0.7) else s.params.reach_runs) + (part != 1)):
            if end < runs:
                end = end + 1 if chance(s, 0.1) else campaign_edge(s, u, end, 1) + 1
        inner, outer = (end, end) if part == 0 else (inner, end if part == 1 else outer)
    if outer == end:
        return False
    reverse, keep_idle = chance(s, 0.1), chance(s, 0.5)
    for j in range(first, end):
        s.timed[j] = s.drafts[u, j]
    for j in range(first, end):
        source = j + outer - first
        if source >= end:
            source += inner - end
            source += (first - outer) * (source >= outer)
        s.drafts[u, j] = s.timed[first + end - 1 - j if reverse else source]
        if keep_idle:
            s.drafts[u, j].idle = s.timed[j].idle
    close_up(s, u, first, end)
    return True


@compiled
def exchange_steps(s: State, u: int, i: int) -> bool:
    """Swap its last steps with the first of a later run, so that both come in smaller lots."""
    j, run = i + 1 + about(s, 1.0), s.drafts[u, i]
    if j >= s.edits[u].runs or grade_at(s, u, i) == grade_at(s, u, j):
        return False
    steps = between(s, 1, run.steps + 1) if chance(s, 0.7) else some_steps(s, run.task)
    other = steps if chance(s, 0.6) else between(s, 1, s.drafts[u, j].steps + 1)
    split(s, u, j, other)
    if split(s, u, i, run.steps - steps):
        i, j = i + 1, j + 1
    s.timed[0] = s.drafts[u, i]
    s.drafts[u, i] = s.drafts[u, j]
    s.drafts[u, j] = s.timed[0]
    s.drafts[u, i].idle, s.drafts[u, j].idle = s.drafts[u, j].idle, s.drafts[u, i].idle
    close_up(s, u, i, j + 1)
    return True


@compiled
def change_task(s: State, u: int, i: int) -> bool:
    """Use other tanks, another rate or another recipe, for all of it or a part."""
    task = s.tasks[s.drafts[u, i].task]
    n = varied(s, s.drafts[u, i].task, step_at(s, u, s.drafts[u, i].start))
    if n == s.drafts[u, i].task:
        return False
    if chance(s, 0.6):
        i += split(s, u, i, between(s, 0, s.drafts[u, i].steps)) and chance(s, 0.5)
    run, new = s.drafts[u, i], s.tasks[n]
    run.task, run.size_kg = n, fitted_size(new, run.size_kg)
    run.steps = run.steps // task.length * new.length
    s.edits[u].anchor = i
    return True


@compiled
def remove_runs(s: State, u: int, i: int) -> bool:
    """Take out the run or its campaign, and perhaps give the steps to a neighbour."""
    first, last = i, i
    if chance(s, 0.4):
        first, last = campaign_edge(s, u, i, -1), campaign_edge(s, u, i, 1)
    steps = s.drafts[u, last].start + s.drafts[u, last].steps - s.drafts[u, first].start
    resize_list(s, u, first, first - last - 1)
    j = s.edits[u].anchor = first - chance(s, 0.5)
    if s.unit_data[u].past_runs <= j < s.edits[u].runs and chance(s, 0.4):
        steps -= steps % s.tasks[s.drafts[u, j].task].length
        s.drafts[u, j].steps += steps
        s.drafts[u, j].start -= steps * (j == first)
    return True


@compiled
def add_run(s: State) -> bool:
    """A new run, of a task that should ease the breach in focus."""
    n = focus_method(s, True)
    if n < 0:
        return False
    task, steps = s.tasks[n], some_steps(s, n)
    open_edit(s, task.unit)
    if chance(s, 0.7):
        least = s.grade_data[task.grade].min_campaign_steps
        steps = max(steps, least + -least % task.length)
    size_kg = task.max_kg if chance(s, 0.7) else between(s, task.min_kg, task.max_kg + 1)
    if task.batch and s.focus.amount and s.focus.grade == task.grade and chance(s, 0.3):
        wanted_kg = int(s.focus.amount * s.grade_data[task.grade].hour_kg + 0.5)
        batches = min(1 + (wanted_kg - 1) // task.max_kg, s.plant.steps)
        size_kg, steps = -(-wanted_kg // max(1, batches)), batches * task.length
    slot = focus_slot(s, task.unit)
    n = routed(s, n, step_at(s, task.unit, slot), -1)
    add_work(s, n, fitted_size(task, size_kg), slot, max(steps, task.min_run_steps))
    return True


@compiled
def resize_batches(s: State, u: int, i: int) -> bool:
    """Make the run's batches, or one of them, larger or smaller; perhaps at another's expense."""
    task = s.tasks[s.drafts[u, i].task]
    if task.min_kg == task.max_kg:
        return False
    if chance(s, 0.5):
        i += split(s, u, i, s.drafts[u, i].steps - task.length)
    run, kg = s.drafts[u, i], about(s, (task.max_kg - task.min_kg) * uniform(s) ** 2) + 1
    if s.focus.amount and s.focus.grade >= 0 and chance(s, 0.3):
        kg = int(s.focus.amount * s.grade_data[s.focus.grade].hour_kg * (1 + uniform(s) / 10)) + 1
    before = run.size_kg
    kg += -kg % task.size_step_kg
    kg = before + (kg if chance(s, 0.5) else -kg)
    if s.annealing.tidying:
        kg = task.max_kg if chance(s, 0.5) else kg - kg % task.round_kg
    run.size_kg = fitted_size(task, kg)
    j = _like_run(s, u, i)
    if j >= 0 and chance(s, 0.5):
        other = s.drafts[u, j]
        limits, kg = s.tasks[other.task], (run.size_kg - before) * run.steps // other.steps
        other.size_kg = fitted_size(limits, other.size_kg - kg)
    return run.size_kg != before


@compiled
def restore_runs(s: State) -> bool:
    """Put back what the schedule in force does on a unit, over some steps."""
    n = focus_method(s, False)
    if n < 0:
        return False
    u = s.tasks[n].unit
    open_edit(s, u)
    unit, slot = s.unit_data[u], focus_slot(s, u)
    stop = slot + 1 + about_hours(s, s.params.aim_hours * (1.0 if chance(s, 0.7) else 5.0))
    i = position_at(s, u, slot, True)
    resize_list(s, u, i, i - position_at(s, u, stop, True))
    anchor = i
    for j in range(unit.old_runs):
        old = s.old_runs[u, j]
        length = s.tasks[old.task].length
        first, end = max(old.start, slot), min(old.start + old.steps, stop)
        first, end = first - (first - old.start) % length, end - (end - old.start) % length
        if unit.first_slot <= first < end:
            insert(s, u, i, old.task, old.size_kg, first, end - first)
            i += 1
    s.edits[u].anchor = anchor
    return True
