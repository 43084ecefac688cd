"""Turns a unit's edited runs into ones that fit.

The rules here are never broken, so they have no price: horizon, one-at-a-time, downtime,
shift, changeover, waste and blending.
"""

from cpsched.search.evaluator.booking import book_run, rebook_run
from cpsched.search.evaluator.journal import remember
from cpsched.search.evaluator.state import ChangeoverData, Run, State
from cpsched.search.native.tables import address_of, compiled, copy_bytes, size_of


@compiled
def changeover(s: State, u: int, old: int, new: int) -> ChangeoverData:
    """It is free if the grade stays. An old grade of -1 is whatever the unit starts from."""
    return s.changeover_data[u * (len(s.grades) + 1) + old + 1, new]


@compiled
def earliest_start(s: State, u: int, end: int, listed: ChangeoverData) -> int:
    """The first slot for a product, when the one before it ends at slot `end`."""
    unit = s.unit_data[u]
    if end > unit.slots:
        return end + listed.steps
    ended = s.slot_data[u, end - 1].clock + 1 if end > 0 else 0
    changed = s.slot_at_clock[u, min(ended + listed.steps, s.plant.steps)]
    wasted = s.slot_at[u, min(unit.waste_from + listed.waste_steps, s.plant.steps)]
    return max(unit.first_slot, changed, wasted)


@compiled
def latest_end(s: State, u: int, start: int, listed: ChangeoverData) -> int:
    """The last slot at which a product may end, when the next one starts at slot `start`."""
    if not 0 <= start < s.unit_data[u].slots:
        return start - listed.steps
    return s.slot_at_clock[u, max(0, s.slot_data[u, start].clock - listed.steps)]


@compiled
def latest_start(s: State, u: int, run: Run, end: int) -> int:
    """The last slot from which a run is done by slot `end`. No batch spans a stop."""
    task, left = s.tasks[run.task], run.steps
    while task.batch and left > 0 and 0 < end <= s.unit_data[u].slots:
        first = s.slot_data[u, end - 1].stretch_from
        if left <= end - first or not first:
            break
        left, end = left - (end - first) // task.length * task.length, first
    return end - left


@compiled
def _make_room_before(s: State, u: int) -> None:
    edit = s.edits[u]
    if not 0 <= edit.anchor < edit.runs:
        return
    later = s.drafts[u, edit.anchor]
    for i in range(edit.anchor - 1, s.unit_data[u].past_runs - 1, -1):
        run = s.drafts[u, i]
        task = s.tasks[run.task]
        listed = changeover(s, u, task.grade, s.tasks[later.task].grade)
        overlap = run.start + run.steps - latest_end(s, u, later.start, listed)
        if overlap <= 0:
            return
        if edit.push_earlier:
            run.start = latest_start(s, u, run, run.start + run.steps - overlap)
        else:
            run.steps -= overlap + -overlap % task.length
        if run.steps > 0:
            later = run


@compiled
def _place(s: State, u: int, count: int, run: Run, push: bool) -> int:
    """Put as much of `run` as fits in one piece after the `count` runs that are timed."""
    unit, task = s.unit_data[u], s.tasks[run.task]
    before = s.timed[max(0, count - 1)]
    end = before.start + before.steps if count else 0
    old = s.tasks[before.task].grade if count else -1
    listed = changeover(s, u, old, task.grade)
    earliest = earliest_start(s, u, end, listed)
    start, steps = max(run.start, earliest), run.steps
    # Waste and a first step need steps that no stop parts.
    while start < unit.slots:
        here = s.slot_data[u, start]
        if start + task.length > here.stretch_to:
            start = here.stretch_to
        elif start - listed.waste_steps < here.stretch_from:
            start = min(here.stretch_to, here.stretch_from + listed.waste_steps)
        else:
            break
    if not push:
        steps -= start - run.start + (run.start - start) % task.length
    run.steps = 0
    if start >= unit.slots or steps <= 0:
        return count
    room = (s.slot_data[u, start].stretch_to if task.batch else unit.slots) - start
    if steps > room:
        room -= room % task.length
        run.start, run.steps, steps = start + room, steps - room, room
    continues = start == end and before.task == run.task and before.size_kg == run.size_kg
    unbroken = not task.batch or s.slot_data[u, start].stretch_from < start
    if continues and unbroken and count > unit.past_runs:
        before.steps += steps
        return count
    s.timed[count] = run
    placed = s.timed[count]
    placed.start, placed.steps, placed.idle = start, steps, start - earliest
    placed.waste_steps = listed.waste_steps
    return count + 1


@compiled
def blending(s: State, u: int, count: int) -> int:
    """A run takes waste along from its first step, for as long as the waste tank has enough."""
    left = s.tank_data[s.plant.waste_tank].initial_kg
    waste_kg = s.tasks[s.unit_data[u].waste_task].max_kg
    i = 0
    while i < count:
        run = s.timed[i]
        blend_kg = s.tasks[run.task].blend_kg
        left += run.waste_steps * waste_kg
        run.blended_steps = 0
        if blend_kg:
            received = s.slot_data[u, run.start].waste_receipt_kg
            if s.slot_data[u, run.start + run.steps - 1].waste_receipt_kg > received:
                # A receipt of waste may start the blending again, so the run is cut there.
                steps = 1
                while s.slot_data[u, run.start + steps].waste_receipt_kg == received:
                    steps += 1
                rest = s.timed[i + 1]
                copy_bytes(address_of(rest), address_of(run), (count - i) * size_of(run))
                rest.start, rest.steps, run.steps = run.start + steps, run.steps - steps, steps
                rest.waste_steps = rest.idle = 0
                count += 1
            run.blended_steps = min(run.steps, (left + received) // blend_kg)
            left -= run.blended_steps * blend_kg
        i += 1
    return count


@compiled
def _same(one: Run, other: Run) -> bool:
    return bool(
        (one.task == other.task)
        & (one.start == other.start)
        & (one.steps == other.steps)
        & (one.size_kg == other.size_kg)
        & (one.waste_steps == other.waste_steps)
        & (one.blended_steps == other.blended_steps)
    )


@compiled
def _overlap(s: State, one: Run, other: Run) -> bool:
    """Whether they do the same work in some slots."""
    if one.task != other.task or one.size_kg != other.size_kg:
        return False
    shared = min(one.start + one.steps, other.start + other.steps) - max(one.start, other.start)
    return shared > 0 and (one.start - other.start) % s.tasks[one.task].length == 0


@compiled
def _time_drafts(s: State, u: int) -> int:
    """Fill in `timed`, and give its length. The runs around those that changed are only copied."""
    edit, runs, past = s.edits[u], s.units[u].runs, s.unit_data[u].past_runs
    size, added = size_of(s.timed[0]), edit.runs - runs
    first, end = past, edit.runs
    while first < min(runs, end) and _same(s.drafts[u, first], s.runs[u, first]):
        first += 1
    while end > first + max(0, added) and _same(s.drafts[u, end - 1], s.runs[u, end - 1 - added]):
        end -= 1
    unchanged = s.runs[u, 0] if runs else s.drafts[u, 0]
    copy_bytes(address_of(s.timed[0]), address_of(unchanged), first * size)
    count = first
    for i in range(first, edit.runs):
        run = s.drafts[u, i]
        while run.steps > 0:
            count = _place(s, u, count, run, edit.push_later or i <= edit.anchor)
        if i >= end and count and _same(s.timed[count - 1], s.runs[u, i - added]):
            rest = edit.runs - i - 1
            copy_bytes(
                address_of(s.timed[count]), address_of(s.runs[u, i + 1 - added]), rest * size
            )
            return count + rest
    return count


@compiled
def apply_edit(s: State, u: int) -> None:
    """Time the unit's drafts, and book those that differ from its runs."""
    _make_room_before(s, u)
    unit, count, size = s.units[u], _time_drafts(s, u), size_of(s.timed[0])
    if s.unit_data[u].waste_task >= 0:
        count = blending(s, u, count)
    old = new = 0
    while old < unit.runs or new < count:
        was, now = s.runs[u, old], s.timed[new]
        if old < unit.runs and new < count and _same(was, now):
            old, new = old + 1, new + 1
            continue
        if old < unit.runs and new < count and _overlap(s, was, now):
            rebook_run(s, u, was, now)
            old, new = old + 1, new + 1
            continue
        leaves = new == count or (old < unit.runs and was.start <= now.start)
        book_run(s, u, was if leaves else now, -1 if leaves else 1)
        old, new = old + leaves, new + (not leaves)
    remember(s, address_of(s.runs[u, 0]), count * size)
    copy_bytes(address_of(s.runs[u, 0]), address_of(s.timed[0]), count * size)
    unit.runs = count
