"""Turns a unit's edited runs into ones that fit.

The rules here are never broken, so they have no price: horizon, one-at-a-time, downtime,
changeover, waste and blending.
"""

from cpsched.search.evaluator.booking import book_run
from cpsched.search.evaluator.journal import remember
from cpsched.search.evaluator.state import ChangeoverData, Run, State
from cpsched.search.native.tables import address_of, compiled, copy_bytes, size_of


@compiled
def changeover(s: State, u: int, old: int, new: int) -> ChangeoverData:
    """It is free if the grade stays, or if there was none before."""
    return s.changeover_data[u * len(s.grades) + (new if old < 0 else old), new]


@compiled
def earliest_start(s: State, u: int, end: int, listed: ChangeoverData) -> int:
    """The first slot for a product, when the one before it ends at slot `end`."""
    unit = s.unit_data[u]
    if end > unit.slots:
        return end + listed.hours
    ended = s.slot_data[u, end - 1].hour + 1 if end > 0 else 0
    hour = max(ended + listed.hours, unit.waste_from + listed.waste_hours)
    return max(unit.first_slot, s.slot_at[u, min(hour, s.plant.hours)])


@compiled
def latest_end(s: State, u: int, start: int, listed: ChangeoverData) -> int:
    """The last slot at which a product may end, when the next one starts at slot `start`."""
    if not 0 <= start < s.unit_data[u].slots:
        return start - listed.hours
    return s.slot_at[u, max(0, s.slot_data[u, start].hour - listed.hours)]


@compiled
def _make_room_before(s: State, u: int) -> None:
    edit = s.edits[u]
    if not 0 <= edit.anchor < edit.runs:
        return
    later = s.drafts[u, edit.anchor]
    for i in range(edit.anchor - 1, s.unit_data[u].past_runs - 1, -1):
        run = s.drafts[u, i]
        task = s.task_data[run.task]
        listed = changeover(s, u, task.grade, s.task_data[later.task].grade)
        overlap = run.start + run.hours - latest_end(s, u, later.start, listed)
        if overlap <= 0:
            return
        if edit.push_earlier:
            run.start -= overlap
        else:
            run.hours -= overlap + -overlap % task.step_hours
        if run.hours > 0:
            later = run


@compiled
def _place(s: State, u: int, count: int, run: Run, push: bool) -> int:
    """Put as much of `run` as fits in one piece after the `count` runs that are timed."""
    unit, task = s.unit_data[u], s.task_data[run.task]
    before = s.timed[max(0, count - 1)]
    end = before.start + before.hours if count else 0
    old = s.task_data[before.task].grade if count else unit.last_grade
    listed = changeover(s, u, old, task.grade)
    earliest = earliest_start(s, u, end, listed)
    start, hours = max(run.start, earliest), run.hours
    # Waste and a first step need hours that no downtime parts.
    while start < unit.slots:
        here = s.slot_data[u, start]
        if start + task.step_hours > here.stretch_to:
            start = here.stretch_to
        elif start - listed.waste_hours < here.stretch_from:
            start = min(here.stretch_to, here.stretch_from + listed.waste_hours)
        else:
            break
    if not push:
        hours -= start - run.start + (run.start - start) % task.step_hours
    run.hours = 0
    if start >= unit.slots or hours <= 0:
        return count
    room = (s.slot_data[u, start].stretch_to if task.batch else unit.slots) - start
    if hours > room:
        room -= room % task.step_hours
        run.start, run.hours, hours = start + room, hours - room, room
    continues = start == end and before.task == run.task and before.size_kg == run.size_kg
    unbroken = not task.batch or s.slot_data[u, start].stretch_from < start
    if continues and unbroken and count > unit.past_runs:
        before.hours += hours
        return count
    s.timed[count] = run
    placed = s.timed[count]
    placed.start, placed.hours, placed.idle = start, hours, start - earliest
    placed.waste_hours = listed.waste_hours
    return count + 1


@compiled
def blending(s: State, u: int, count: int) -> int:
    """A run takes waste along from its first hour, for as long as the waste tank has enough."""
    left = s.tank_data[s.plant.waste_tank].initial_kg
    waste_kg = s.task_data[s.unit_data[u].waste_task].max_kg
    i = 0
    while i < count:
        run = s.timed[i]
        blend_kg = s.task_data[run.task].blend_kg
        left += run.waste_hours * waste_kg
        run.blended_hours = 0
        if blend_kg:
            received = s.slot_data[u, run.start].waste_receipt_kg
            if s.slot_data[u, run.start + run.hours - 1].waste_receipt_kg > received:
                # A receipt of waste may start the blending again, so the run is cut there.
                hours = 1
                while s.slot_data[u, run.start + hours].waste_receipt_kg == received:
                    hours += 1
                rest = s.timed[i + 1]
                copy_bytes(address_of(rest), address_of(run), (count - i) * size_of(run))
                rest.start, rest.hours, run.hours = run.start + hours, run.hours - hours, hours
                rest.waste_hours = rest.idle = 0
                count += 1
            run.blended_hours = min(run.hours, (left + received) // blend_kg)
            left -= run.blended_hours * blend_kg
        i += 1
    return count


@compiled
def _same(one: Run, other: Run) -> bool:
    return bool(
        (one.task == other.task)
        & (one.start == other.start)
        & (one.hours == other.hours)
        & (one.size_kg == other.size_kg)
        & (one.waste_hours == other.waste_hours)
        & (one.blended_hours == other.blended_hours)
    )


@compiled
def apply_edit(s: State, u: int) -> None:
    """Time the unit's drafts, and book those that differ from its runs."""
    edit, unit, count = s.edits[u], s.units[u], s.unit_data[u].past_runs
    _make_room_before(s, u)
    size = size_of(s.timed[0])
    copy_bytes(address_of(s.timed[0]), address_of(s.drafts[u, 0]), count * size)
    for i in range(count, edit.runs):
        run = s.drafts[u, i]
        while run.hours > 0:
            count = _place(s, u, count, run, edit.push_later or i <= edit.anchor)
    if s.unit_data[u].waste_task >= 0:
        count = blending(s, u, count)
    old = new = 0
    while old < unit.runs or new < count:
        was, now = s.runs[u, old], s.timed[new]
        if old < unit.runs and new < count and _same(was, now):
            old, new = old + 1, new + 1
            continue
        leaves = new == count or (old < unit.runs and was.start <= now.start)
        book_run(s, u, was if leaves else now, -1 if leaves else 1)
        old, new = old + leaves, new + (not leaves)
    remember(s, address_of(s.runs[u, 0]), count * size)
    copy_bytes(address_of(s.runs[u, 0]), address_of(s.timed[0]), count * size)
    unit.runs = count
