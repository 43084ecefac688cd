"""Moves that pass work between units. Each gets a unit whose drafts are open, and a position."""

from cpsched.search.evaluator.state import State
from cpsched.search.moves.chance import about_hours, between, chance, uniform
from cpsched.search.moves.editing import (
    add_work,
    close_up,
    fitted_size,
    grade_at,
    open_edit,
    position_at,
    step_at,
    take_steps,
)
from cpsched.search.moves.focus import some_steps
from cpsched.search.moves.routing import routed
from cpsched.search.native.tables import compiled


@compiled
def _other_maker(s: State, u: int, i: int) -> int:
    """A method by which another unit makes the run's grade, or -1. That unit's drafts open."""
    grade = s.grade_data[grade_at(s, u, i)]
    n = s.methods_by_grade[between(s, grade.makers_from, grade.makers_to)]
    if s.tasks[n].unit == u:
        n = s.methods_by_grade[between(s, grade.makers_from, grade.makers_to)]
    if s.tasks[n].unit == u:
        return -1
    open_edit(s, s.tasks[n].unit)
    return n


@compiled
def _slot_near(s: State, u: int, i: int, other: int) -> int:
    """Of the other unit, at about the time of the run."""
    slot = s.slot_at[other, step_at(s, u, s.drafts[u, i].start)]
    return slot + about_hours(s, s.params.aim_hours / 2) - about_hours(s, s.params.aim_hours / 2)


@compiled
def _lots(s: State, n: int, kg: int) -> int:
    """How many steps or batches of a task make about so much."""
    return max(1, int(kg / s.tasks[n].max_kg + (0.99 if s.tasks[n].batch else uniform(s))))


@compiled
def change_unit(s: State, u: int, i: int) -> bool:
    """Let another unit make some or all of it, at about the same time."""
    n, run = _other_maker(s, u, i), s.drafts[u, i]
    if n < 0:
        return False
    steps = run.steps if chance(s, 0.5) else min(run.steps, some_steps(s, run.task))
    kg, new = steps // s.tasks[run.task].length * run.size_kg, s.tasks[n]
    count, slot = _lots(s, n, kg), _slot_near(s, u, i, new.unit)
    n = routed(s, n, step_at(s, u, run.start), run.task if chance(s, 0.7) else -1)
    take_steps(s, u, i, steps)
    add_work(s, n, fitted_size(new, kg // count), slot, count * new.length)
    return True


@compiled
def share_steps(s: State, u: int, i: int) -> bool:
    """Give some or all of it to a near run of the same grade on another unit."""
    n, run = _other_maker(s, u, i), s.drafts[u, i]
    if n < 0:
        return False
    v, j, nearest = s.tasks[n].unit, -1, s.plant.steps
    slot = _slot_near(s, u, i, v)
    for other in range(s.unit_data[v].past_runs, s.edits[v].runs):
        distance = abs(s.drafts[v, other].start - slot)
        if grade_at(s, v, other) == grade_at(s, u, i) and distance < nearest:
            j, nearest = other, distance
    if j < 0:
        return False
    steps = run.steps if chance(s, 0.3) else min(run.steps, some_steps(s, run.task))
    taker, kg = s.drafts[v, j], steps // s.tasks[run.task].length * run.size_kg
    added = _lots(s, taker.task, kg) * s.tasks[taker.task].length
    taker.steps += added
    taker.start -= added * chance(s, 0.5)
    s.edits[v].anchor = j
    take_steps(s, u, i, steps)
    return True


@compiled
def _become(s: State, u: int, i: int, m: int, like: int, kg: int, keep_length: bool) -> None:
    """Make `kg` by method `m` in place of a draft, with what tanks it can of task `like`."""
    run, new = s.drafts[u, i], s.tasks[m]
    count = max(1, run.steps // new.length) if keep_length else _lots(s, m, kg)
    run.task = routed(s, m, step_at(s, u, run.start), like)
    run.size_kg, run.steps = fitted_size(new, kg // count), count * new.length
    s.edits[u].anchor = i
    if chance(s, 0.3):
        close_up(s, u, i, i + 1)


@compiled
def exchange_units(s: State, u: int, i: int) -> bool:
    """Swap it with a run that another unit has at about the same time."""
    n = _other_maker(s, u, i)
    if n < 0:
        return False
    v, m = s.tasks[n].unit, -1
    j = min(position_at(s, v, _slot_near(s, u, i, v), False), s.edits[v].runs - 1)
    if j < s.unit_data[v].past_runs:
        return False
    for method in range(s.unit_data[u].methods_from, s.unit_data[u].methods_to):
        m = method if s.tasks[method].grade == grade_at(s, v, j) else m
    if m < 0:
        return False
    one, other, keep_length = s.drafts[u, i], s.drafts[v, j], chance(s, 0.3)
    task, kg = one.task, one.steps // s.tasks[one.task].length * one.size_kg
    other_kg = other.steps // s.tasks[other.task].length * other.size_kg
    _become(s, u, i, m, other.task, other_kg, keep_length)
    _become(s, v, j, n, task, kg, keep_length)
    return True
