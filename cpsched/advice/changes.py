"""How one schedule differs from another: as a number, and as a list for planners."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from typing import Any

from cpsched.checker.finding import between
from cpsched.problem.activities import Activities, Lift
from cpsched.problem.clock import format_time
from cpsched.problem.plant import Plant
from cpsched.problem.units import plural, show_tonnes

# Turning a customer away is worse than asking for another hour.
DROPPED_WEIGHT = 3
_KINDS = {"production": "run", "transfers": "transfer", "loads": "load", "discharges": "discharge"}

Hour = tuple[str, int, int, int]
"""A table, a rate or source tank or barge, a tank, and an hour."""


@dataclass(frozen=True)
class Change:
    """One difference from the schedule in force."""

    kind: str
    """run, transfer, load, discharge or pickup."""
    action: str
    """added, removed, or for a pickup moved."""
    subject: str
    """The tank of a run or a transfer, the barge, or the order."""
    tank: str
    start: datetime
    hours: int
    message: str

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"start": format_time(self.start)}


def hours_worked(rows: Activities) -> set[Hour]:
    listed = [("production", r.rate_kg, r.tank, r.start, r.hours) for r in rows.production]
    listed += [("transfers", r.source, r.target, r.start, r.hours) for r in rows.transfers]
    for table, pumps in (("loads", rows.loads), ("discharges", rows.discharges)):
        listed += [(table, r.barge, r.tank, r.start, r.hours) for r in pumps]
    return {
        (table, other, tank, hour)
        for table, other, tank, start, hours in listed
        for hour in range(start, start + hours)
    }


def _pickups(old: Activities, new: Activities) -> Iterator[tuple[Lift | None, Lift | None]]:
    before, after = ({lift.order: lift for lift in rows.pickups} for rows in (old, new))
    for o in sorted(before.keys() | after.keys()):
        if before.get(o) != after.get(o):
            yield before.get(o), after.get(o)


def change_size(old: Activities, new: Activities) -> int:
    """One for each hour of work that is added or removed, and for each pickup that differs."""
    trucks = sum(1 if after else DROPPED_WEIGHT for _, after in _pickups(old, new))
    return trucks + len(hours_worked(old) ^ hours_worked(new))


def changed_hours(old: Activities, new: Activities) -> set[int]:
    trucks = {lift.start for pair in _pickups(old, new) for lift in pair if lift}
    return trucks | {hour for *_, hour in hours_worked(old) ^ hours_worked(new)}


def changes_between(plant: Plant, old: Activities, new: Activities) -> list[Change]:
    before, after = hours_worked(old), hours_worked(new)
    found = [*_work(plant, before - after, "removed"), *_work(plant, after - before, "added")]
    found += [_pickup(plant, *pair) for pair in _pickups(old, new)]
    return sorted(found, key=lambda change: change.start)


def _work(plant: Plant, hours: set[Hour], action: str) -> Iterator[Change]:
    by_row = defaultdict(list)
    for table, other, k, hour in sorted(hours):
        by_row[table, other, k].append(hour)
    for (table, other, k), listed in by_row.items():
        subject, words = work_in_words(plant, table, other, k)
        for _, group in groupby(enumerate(listed), lambda pair: pair[1] - pair[0]):
            spell = [hour for _, hour in group]
            when = between(plant, range(spell[0], spell[-1] + 1))
            message = f"{action} {plural(len(spell), 'hour')} of {words}, {when}"
            start, tank = plant.clock.moment(spell[0]), plant.tanks[k].name
            yield Change(_KINDS[table], action, subject, tank, start, len(spell), message)


def work_in_words(plant: Plant, table: str, other: int, k: int) -> tuple[str, str]:
    """The subject of an hour of work, and what is done."""
    tank, grade = plant.tanks[k].name, plant.grades[plant.tanks[k].grade]
    if table == "production":
        rate = "" if other == grade.rate_kg else f" at {show_tonnes(other)} an hour"
        return tank, f"making {grade.name} into {tank}{rate}"
    if table == "transfers":
        return tank, f"transfer from {plant.tanks[other].name} to {tank}"
    barge = plant.barges[other].name
    if table == "loads":
        return barge, f"loading {barge} from {tank}"
    return barge, f"discharging {barge} into {tank}"


def _pickup(plant: Plant, before: Lift | None, after: Lift | None) -> Change:
    def place(lift: Lift) -> str:
        return f"{plant.clock.show(lift.start)} at {plant.tanks[lift.tank].name}"

    lift = after or before
    assert lift
    order = plant.orders[lift.order].id
    if before and after:
        action, message = "moved", f"moved {order} from {place(before)} to {place(after)}"
    else:
        action = "added" if after else "removed"
        message = f"{action} the pickup of {order}, {place(lift)}"
    start = plant.clock.moment(lift.start)
    return Change("pickup", action, order, plant.tanks[lift.tank].name, start, 1, message)
