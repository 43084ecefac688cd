"""What the planner works on: an instance, a schedule that may break rules, and pins."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from cpsched.problem.activities import known_activities
from cpsched.problem.clock import Clock
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant, plant_of
from cpsched.problem.schedule import Run, Schedule
from cpsched.report.html.drawing import Judged

TABLES = ("production", "batches", "transfers", "loads", "discharges", "pickups")


class Pin(NamedTuple):
    """What mending must keep: a truck, a barge, or a unit's run or batch at an hour."""

    kind: str
    name: str
    hour: int = 0


@dataclass(frozen=True)
class Plan:
    """One state of the work, to which undo can return."""

    instance: Instance
    schedule: Schedule = field(default_factory=Schedule)
    pins: frozenset[Pin] = frozenset()

    @property
    def clock(self) -> Clock:
        return Clock(self.instance.start)

    @property
    def now(self) -> int:
        """The hour of the last update. What lies before it has happened."""
        as_of = self.instance.as_of
        return 0 if as_of is None else max(0, self.clock.step(as_of))

    @property
    def planned(self) -> bool:
        """Whether there is a schedule at all. A solver's may have no rows."""
        return bool(self.schedule.status) or any(getattr(self.schedule, x) for x in TABLES)

    @cached_property
    def judged(self) -> Judged:
        return Judged.of(self.instance, self.schedule, _plant(self.instance))

    def pin_for(self, table: str, row: Any) -> Pin | None:
        """The pin that would keep a row. Transfers and waste cannot be pinned."""
        if table == "production" and self._is_waste(row):
            return None
        if table == "pickups":
            return Pin("truck", row.order)
        if table in ("loads", "discharges"):
            return Pin("barge", row.barge)
        if table in ("production", "batches"):
            kind = "run" if table == "production" else "batch"
            return Pin(kind, row.unit or "", self.clock.step(row.start))
        return None

    def pins_on(self, table: str, row: Any) -> set[Pin]:
        """Mending may lengthen a pinned run, so a pin holds the run that covers its hour.

        Where runs overlap, it holds the one that starts last, as `replan` does.
        """
        if not self.pins or (pin := self.pin_for(table, row)) is None:
            return set()
        hours = row.hours if table == "production" else 1
        held = {x for x in self.pins if x[:2] == pin[:2] and 0 <= x.hour - pin.hour < hours}
        for other in self.schedule.production if held and table == "production" else ():
            if (its := self.pin_for(table, other)) and its.name == pin.name and its.hour > pin.hour:
                held = {x for x in held if not 0 <= x.hour - its.hour < other.hours}
        return held

    def _is_waste(self, run: Run) -> bool:
        plant = _plant(self.instance)
        return plant.waste is not None and plant.tanks[plant.waste.tank].name == run.tank

    def pinned(self) -> Iterator[tuple[str, int]]:
        """The list and index of each pinned row."""
        for table in TABLES:
            rows = getattr(self.schedule, table)
            yield from ((table, i) for i, row in enumerate(rows) if self.pins_on(table, row))

    def followed_by(self, instance: Instance, schedule: Schedule) -> "Plan":
        """Another plan, with the pins of the rows that it keeps and that are still to come."""
        shift = Clock(instance.start).step(self.instance.start)
        pins = (x._replace(hour=x.hour + shift) if x.kind in _TIMED else x for x in self.pins)
        new, kept = Plan(instance, schedule, frozenset(pins)), set()
        for table, i in new.pinned():
            row = getattr(schedule, table)[i]
            if new.clock.step(row.start) + getattr(row, "hours", 1) > new.now:
                kept |= new.pins_on(table, row)
        return Plan(instance, schedule, frozenset(kept))


_TIMED = ("run", "batch")
_last_plant: list[tuple[Instance, Plant]] = []


def _plant(instance: Instance) -> Plant:
    """A drag judges many schedules on one instance. Hashing it would cost as much as this saves."""
    for known, plant in _last_plant[:]:
        if known is instance:
            return plant
    _last_plant[:] = [(instance, plant := plant_of(instance))]
    return plant


def fitted(instance: Instance, schedule: Schedule) -> tuple[Schedule, list[str]]:
    """The schedule without the rows whose names the instance lacks, and a note on each."""
    _, faults = known_activities(_plant(instance), schedule)
    if not faults:
        return schedule, []
    gone = {fault.path[:2] for fault in faults}
    rows = {
        table: [row for i, row in enumerate(getattr(schedule, table)) if (table, i) not in gone]
        for table in TABLES
    }
    notes = [f"left out of the plan: {fault.place}, {fault.cause}" for fault in faults]
    return Schedule.from_dict({table: kept for table, kept in rows.items() if kept}), notes
