"""What the planner works on: an instance, and a schedule that may break rules."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from cpsched.planning.commitments import now_of
from cpsched.problem.about import fields_of
from cpsched.problem.activities import known_activities
from cpsched.problem.clock import Clock
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant
from cpsched.problem.schedule import Schedule
from cpsched.report.html.drawing import Judged

Json = dict[str, Any]
TABLES = tuple(field.name for field in fields_of(Schedule) if field.record)
"""The lists of a schedule."""


@dataclass(frozen=True)
class Plan:
    """One state of the work, to which undo can return."""

    instance: Instance
    schedule: Schedule = field(default_factory=Schedule)
    typed: Json | None = None
    """While the plant's tables have faults: their `instance`, and its `schedule`, as plain JSON."""
    baseline: "Plan | None" = None
    """In a what-if, the plan from which it started."""

    @property
    def plant(self) -> Plant:
        return _plant(self.instance)

    @property
    def clock(self) -> Clock:
        return self.instance.clock

    @property
    def now(self) -> int:
        """The step of the last update. What lies before it has happened."""
        return now_of(self.plant, self.instance)

    @property
    def planned(self) -> bool:
        """Whether there is a schedule at all. A solver's may have no rows."""
        return bool(self.schedule.status) or any(getattr(self.schedule, x) for x in TABLES)

    @property
    def robust(self) -> bool:
        return self.schedule.robust

    @cached_property
    def judged(self) -> Judged:
        return Judged.of(self.instance, self.schedule, self.plant)

    def pinned(self) -> Iterator[tuple[str, int]]:
        """The list and index of each pinned row."""
        for table in TABLES:
            rows = getattr(self.schedule, table)
            yield from ((table, i) for i, row in enumerate(rows) if row.pinned)

    def followed_by(self, instance: Instance | None, schedule: Schedule) -> "Plan":
        """The next plan, within the same what-if. Without an `instance`, the plant stays."""
        return replace(self, instance=instance or self.instance, schedule=schedule, typed=None)


_last_plant: list[tuple[Instance, Plant]] = []


def _plant(instance: Instance) -> Plant:
    """A drag judges many schedules on one instance. Hashing it would cost as much as this saves."""
    for known, plant in _last_plant[:]:
        if known is instance:
            return plant
    _last_plant[:] = [(instance, plant := plant_of(instance))]
    return plant


def with_rows(schedule: Schedule, **tables: tuple[Any, ...]) -> Schedule:
    """A schedule with other rows, of which a solver's claims no longer hold."""
    return schedule.model_copy(update={"status": None, "cost": None, "bound": None} | tables)


def fitted(instance: Instance, schedule: Schedule) -> tuple[Schedule, list[str]]:
    """The schedule without the rows that mean nothing for the instance, and a note on each."""
    _, faults = known_activities(_plant(instance), schedule)
    if not faults:
        return schedule, []
    gone = {fault.path[:2] for fault in faults}
    rows = {
        table: tuple(x for i, x in enumerate(getattr(schedule, table)) if (table, i) not in gone)
        for table in TABLES
        if getattr(schedule, table)
    }
    notes = [f"left out of the plan: {fault.place}, {fault.cause}" for fault in faults]
    return with_rows(schedule, **rows), notes


def carried_over(instance: Instance, schedule: Schedule) -> tuple[Schedule, list[str]]:
    """As `fitted`, for a plant that has changed: what was proved of the old one no longer holds."""
    if schedule.bound is not None or schedule.status == "optimal":
        schedule = schedule.model_copy(update={"status": "feasible", "bound": None})
    return fitted(instance, schedule)
