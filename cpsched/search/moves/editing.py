"""Edits a unit's drafts as a list. The evaluator then times them: see evaluator/timing.py."""

from cpsched.search.evaluator.state import State, Task
from cpsched.search.evaluator.timing import changeover, earliest_start, latest_end, latest_start
from cpsched.search.moves.chance import chance
from cpsched.search.native.tables import address_of, compiled, copy_bytes, size_of


@compiled
def open_edit(s: State, u: int) -> None:
    """Start from the unit's runs as they are."""
    edit, first = s.edits[u], s.runs[u, 0]
    edit.open, edit.runs, edit.anchor = True, s.units[u].runs, 0
    edit.push_earlier, edit.push_later = chance(s, 0.6), chance(s, 0.6)
    copy_bytes(address_of(s.drafts[u, 0]), address_of(first), edit.runs * size_of(first))


@compiled
def resize_list(s: State, u: int, i: int, added: int) -> None:
    """Open `added` places at position `i`, or if it is negative take that many drafts out."""
    edit, kept = s.edits[u], i + max(0, -added)
    size = (edit.runs - kept) * size_of(s.drafts[u, 0])
    copy_bytes(address_of(s.drafts[u, kept + added]), address_of(s.drafts[u, kept]), size)
    edit.runs += added


@compiled
def insert(s: State, u: int, i: int, n: int, size_kg: int, start: int, steps: int) -> None:
    resize_list(s, u, i, 1)
    run = s.drafts[u, i]
    run.task, run.size_kg, run.start, run.steps, run.idle = n, size_kg, start, steps, 0
    s.edits[u].anchor = i


@compiled
def split(s: State, u: int, i: int, steps: int) -> bool:
    """Cut a draft in two after about `steps`, if it is longer."""
    run = s.drafts[u, i]
    steps -= steps % s.tasks[run.task].length
    if not 0 < steps < run.steps:
        return False
    insert(s, u, i + 1, run.task, run.size_kg, run.start + steps, run.steps - steps)
    run.steps = steps
    return True


@compiled
def position_at(s: State, u: int, slot: int, cut: bool) -> int:
    """Where a run that starts at `slot` goes in the list. With `cut`, also inside another."""
    for i in range(s.unit_data[u].past_runs, s.edits[u].runs):
        run = s.drafts[u, i]
        if slot < run.start + run.steps:
            if cut:
                return i + split(s, u, i, slot - run.start)
            return i + (2 * (slot - run.start) > run.steps)
    return s.edits[u].runs


@compiled
def add_work(s: State, n: int, size_kg: int, slot: int, steps: int) -> None:
    """A new draft at about `slot`, often right against a neighbour."""
    u = s.tasks[n].unit
    j = position_at(s, u, slot, chance(s, 0.25))
    if j < s.edits[u].runs and chance(s, 0.5):
        slot = s.drafts[u, j].start - steps * chance(s, 0.7)
    elif j and chance(s, 0.5):
        slot = s.drafts[u, j - 1].start + s.drafts[u, j - 1].steps
        s.edits[u].push_earlier = True
    insert(s, u, j, n, size_kg, slot, steps)


@compiled
def grade_at(s: State, u: int, i: int) -> int:
    return s.tasks[s.drafts[u, i].task].grade if i >= 0 else -1


@compiled
def campaign_edge(s: State, u: int, i: int, direction: int) -> int:
    """The first (-1) or last (1) position of the campaign that holds position `i`."""
    first, end = s.unit_data[u].past_runs, s.edits[u].runs
    while first <= i + direction < end and grade_at(s, u, i + direction) == grade_at(s, u, i):
        i += direction
    return i


@compiled
def close_up(s: State, u: int, first: int, end: int) -> None:
    """Time these drafts one after another, each keeping its idle time, from either side."""
    edit, unit = s.edits[u], s.unit_data[u]
    first, end = max(first, unit.past_runs), min(end, edit.runs)
    if chance(s, 0.5):
        for i in range(first, end):
            ended = s.drafts[u, i - 1].start + s.drafts[u, i - 1].steps if i else 0
            listed = changeover(s, u, grade_at(s, u, i - 1), grade_at(s, u, i))
            s.drafts[u, i].start = earliest_start(s, u, ended, listed) + s.drafts[u, i].idle
        edit.anchor = end if chance(s, 0.4) else end - 1
        return
    for i in range(end - 1, first - 1, -1):
        stop = unit.slots
        if i + 1 < edit.runs:
            listed = changeover(s, u, grade_at(s, u, i), grade_at(s, u, i + 1))
            stop = latest_end(s, u, s.drafts[u, i + 1].start, listed) - s.drafts[u, i + 1].idle
        s.drafts[u, i].start = latest_start(s, u, s.drafts[u, i], stop)
    edit.anchor = first - 1 if chance(s, 0.4) else first


@compiled
def take_steps(s: State, u: int, i: int, steps: int) -> bool:
    """Shorten a draft at either end. Says whether that took all of it out of the list."""
    run = s.drafts[u, i]
    if steps < run.steps:
        run.steps -= steps
        run.start += steps * chance(s, 0.5)
        return False
    if i + 1 < s.edits[u].runs:
        s.drafts[u, i + 1].idle += run.idle
    resize_list(s, u, i, -1)
    return True


@compiled
def fitted_size(task: Task, kg: int) -> int:
    """The smallest size of a batch that holds `kg`, or else the largest."""
    return max(task.min_kg, min(task.max_kg, kg + -kg % task.size_step_kg))


@compiled
def step_at(s: State, u: int, slot: int) -> int:
    """Of the unit's nearest slot."""
    return s.slot_data[u, max(0, min(slot, s.unit_data[u].slots - 1))].step
