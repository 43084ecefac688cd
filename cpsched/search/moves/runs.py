"""Moves on a unit's runs. Each edits its drafts, most around position `i`, and says if it did."""

from cpsched.search.evaluator.state import State
from cpsched.search.moves.chance import about, between, chance, uniform
from cpsched.search.moves.editing import (
    campaign_edge,
    close_up,
    grade_at,
    insert,
    open_edit,
    position_at,
    resize_list,
    split,
    take_hours,
)
from cpsched.search.moves.focus import focus_slot, focus_task, step_hours
from cpsched.search.native.tables import compiled


@compiled
def resize_run(s: State, u: int, i: int) -> bool:
    """Lengthen or shorten it at either end."""
    run = s.drafts[u, i]
    hours = step_hours(s, run.task) * (1 if chance(s, 0.5) else -1)
    run.hours += hours
    run.start -= hours * chance(s, 0.5)
    s.edits[u].anchor = i
    if run.hours <= 0:
        resize_list(s, u, i, -1)
    elif hours < 0 and chance(s, 0.4):
        reach = about(s, s.params.reach_runs)
        close_up(s, u, i - reach * chance(s, 0.5), i + 1 + reach * chance(s, 0.5))
    return True


@compiled
def shift_runs(s: State, u: int, i: int) -> bool:
    """Move it sooner or later: alone, with some that follow, or only its second part."""
    edit = s.edits[u]
    if chance(s, 0.25):
        i += split(s, u, i, between(s, 0, s.drafts[u, i].hours)) and chance(s, 0.5)
    end = min(edit.runs, i + 1 + chance(s, 0.5) * about(s, s.params.reach_runs))
    hours = 1 + about(s, 1.2 if chance(s, 0.5) else s.params.long_step_hours)
    if chance(s, 0.5):
        hours = -(s.drafts[u, i].idle if s.drafts[u, i].idle and chance(s, 0.3) else hours)
    elif end < edit.runs and s.drafts[u, end].idle and chance(s, 0.3):
        hours = s.drafts[u, end].idle
    for j in range(i, end):
        s.drafts[u, j].start += hours
    edit.anchor = i if hours < 0 else end - 1
    if chance(s, 0.7):
        edit.push_earlier = edit.push_later = True
    return True


@compiled
def _like_run(s: State, u: int, i: int) -> int:
    """Another run of the same grade, most often a near one, or -1."""
    direction, same_tank = 1 if chance(s, 0.5) else -1, chance(s, 0.4)
    task, j, found = s.task_data[s.drafts[u, i].task], i, -1
    while s.unit_data[u].past_runs <= j + direction < s.edits[u].runs:
        j += direction
        other = s.task_data[s.drafts[u, j].task]
        if other.grade == task.grade and (other.tank == task.tank or not same_tank):
            found = j
            if chance(s, 0.6):
                break
    return found


@compiled
def move_hours(s: State, u: int, i: int) -> bool:
    """Give hours, or the whole run, to another run of the grade. Those between them move up."""
    j = _like_run(s, u, i)
    if j < 0:
        return False
    if chance(s, 0.5):
        i, j = j, i
    giver, taker = s.drafts[u, i], s.drafts[u, j]
    hours = giver.hours if chance(s, 0.2) else min(giver.hours, step_hours(s, giver.task))
    kg = hours // s.task_data[giver.task].step_hours * giver.size_kg
    added = int(kg / taker.size_kg + uniform(s)) * s.task_data[taker.task].step_hours
    taker.hours += added
    taker.start -= added * chance(s, 0.5)
    gone = take_hours(s, u, i, hours)
    s.edits[u].anchor = j - (gone and i < j)
    if chance(s, 0.75):
        close_up(s, u, min(i, j), max(i, j) + 1 - gone)
    return True


@compiled
def relocate_hours(s: State, u: int, i: int) -> bool:
    """Make a run of its own, elsewhere, of some or all of its hours."""
    run = s.drafts[u, i]
    n, size_kg, task = run.task, run.size_kg, s.task_data[run.task]
    hours = run.hours if chance(s, 0.4) else min(run.hours, step_hours(s, n))
    if chance(s, 0.3):
        hours = task.step_hours * between(s, 1, run.hours // task.step_hours + 1)
    distance = about(s, s.params.aim_hours * (1.0 if chance(s, 0.5) else 3.0))
    slot = run.start + run.hours + distance if chance(s, 0.5) else run.start - distance
    other = between(s, task.like_from, task.like_to)
    if s.task_data[other].max_kg == task.max_kg and not task.batch and chance(s, 0.4):
        n = other
    stays = not take_hours(s, u, i, hours)
    runs = s.edits[u].runs
    j = position_at(s, u, slot, chance(s, 0.2))
    i += (j <= i) * (1 + s.edits[u].runs - runs)
    insert(s, u, j, n, size_kg, slot, hours)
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
def change_task(s: State, u: int, i: int) -> bool:
    """Use other tanks, another rate or another recipe, for all of it or a part."""
    task = s.task_data[s.drafts[u, i].task]
    n = between(s, task.like_from, task.like_to - 1)
    n += n >= s.drafts[u, i].task
    if n >= task.like_to:
        return False
    if chance(s, 0.6):
        i += split(s, u, i, between(s, 0, s.drafts[u, i].hours)) and chance(s, 0.5)
    run, new = s.drafts[u, i], s.task_data[n]
    run.task, run.size_kg = n, max(new.min_kg, min(new.max_kg, run.size_kg))
    run.hours = run.hours // task.step_hours * new.step_hours
    s.edits[u].anchor = i
    return True


@compiled
def remove_runs(s: State, u: int, i: int) -> bool:
    """Take out the run or its campaign, and perhaps give the hours to a neighbour."""
    first, last = i, i
    if chance(s, 0.4):
        first, last = campaign_edge(s, u, i, -1), campaign_edge(s, u, i, 1)
    hours = s.drafts[u, last].start + s.drafts[u, last].hours - s.drafts[u, first].start
    resize_list(s, u, first, first - last - 1)
    j = s.edits[u].anchor = first - chance(s, 0.5)
    if s.unit_data[u].past_runs <= j < s.edits[u].runs and chance(s, 0.4):
        hours -= hours % s.task_data[s.drafts[u, j].task].step_hours
        s.drafts[u, j].hours += hours
        s.drafts[u, j].start -= hours * (j == first)
    return True


@compiled
def _add(s: State, n: int, size_kg: int, slot: int, hours: int) -> None:
    u = s.task_data[n].unit
    j = position_at(s, u, slot, chance(s, 0.25))
    if j < s.edits[u].runs and chance(s, 0.5):
        slot = s.drafts[u, j].start - hours * chance(s, 0.7)
    elif j and chance(s, 0.5):
        slot = s.drafts[u, j - 1].start + s.drafts[u, j - 1].hours
        s.edits[u].push_earlier = True
    insert(s, u, j, n, size_kg, slot, hours)


@compiled
def add_run(s: State) -> bool:
    """A new run, of a task that should ease the breach in focus."""
    n = focus_task(s, True)
    if n < 0:
        return False
    task, hours = s.task_data[n], step_hours(s, n)
    open_edit(s, task.unit)
    if chance(s, 0.7):
        least = s.grade_data[task.grade].min_campaign_steps
        hours = max(hours, least + -least % task.step_hours)
    size_kg = task.max_kg if chance(s, 0.7) else between(s, task.min_kg, task.max_kg + 1)
    _add(s, n, size_kg, focus_slot(s, task.unit), hours)
    return True


@compiled
def change_unit(s: State, u: int, i: int) -> bool:
    """Let another unit make some or all of it, at about the same time."""
    run = s.drafts[u, i]
    grade = s.grade_data[grade_at(s, u, i)]
    n = s.tasks_by_grade[between(s, grade.makers_from, grade.makers_to)]
    task, new = s.task_data[run.task], s.task_data[n]
    if new.unit == u:
        return False
    hours = run.hours if chance(s, 0.5) else min(run.hours, step_hours(s, run.task))
    kg = hours // task.step_hours * run.size_kg
    steps = max(1, int(kg / new.max_kg + (0.99 if new.batch else uniform(s))))
    size_kg = max(new.min_kg, min(new.max_kg, kg // steps))
    slot = s.slot_at[new.unit, s.slot_data[u, run.start].hour]
    slot += about(s, s.params.aim_hours / 2) - about(s, s.params.aim_hours / 2)
    take_hours(s, u, i, hours)
    open_edit(s, new.unit)
    _add(s, n, size_kg, slot, steps * new.step_hours)
    return True


@compiled
def resize_batches(s: State, u: int, i: int) -> bool:
    """Make the run's batches, or one of them, larger or smaller; perhaps at another's expense."""
    task = s.task_data[s.drafts[u, i].task]
    if task.min_kg == task.max_kg:
        return False
    if chance(s, 0.5):
        i += split(s, u, i, s.drafts[u, i].hours - task.step_hours)
    run, kg = s.drafts[u, i], about(s, (task.max_kg - task.min_kg) * uniform(s) ** 2) + 1
    if s.focus.amount and s.focus.grade >= 0 and chance(s, 0.3):
        kg = int(s.focus.amount * s.grade_data[s.focus.grade].hour_kg * (1 + uniform(s) / 10)) + 1
    before = run.size_kg
    run.size_kg = max(task.min_kg, min(task.max_kg, before + (kg if chance(s, 0.5) else -kg)))
    j = _like_run(s, u, i)
    if j >= 0 and chance(s, 0.5):
        other = s.drafts[u, j]
        limits, kg = s.task_data[other.task], (run.size_kg - before) * run.hours // other.hours
        other.size_kg = max(limits.min_kg, min(limits.max_kg, other.size_kg - kg))
    return run.size_kg != before


@compiled
def restore_runs(s: State) -> bool:
    """Put back what the schedule in force does on a unit, over some hours."""
    n = focus_task(s, False)
    if n < 0:
        return False
    u = s.task_data[n].unit
    open_edit(s, u)
    unit, slot = s.unit_data[u], focus_slot(s, u)
    stop = slot + 1 + about(s, s.params.aim_hours * (1.0 if chance(s, 0.7) else 5.0))
    i = position_at(s, u, slot, True)
    resize_list(s, u, i, i - position_at(s, u, stop, True))
    anchor = i
    for j in range(unit.old_runs):
        old = s.old_runs[u, j]
        step = s.task_data[old.task].step_hours
        first, end = max(old.start, slot), min(old.start + old.hours, stop)
        first, end = first - (first - old.start) % step, end - (end - old.start) % step
        if unit.first_slot <= first < end:
            insert(s, u, i, old.task, old.size_kg, first, end - first)
            i += 1
    s.edits[u].anchor = anchor
    return True
