"""How one schedule differs from another: as a number, and as a list for planners."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from cpsched.budget.goal import DROPPED_WEIGHT
from cpsched.checker.finding import between
from cpsched.problem.activities import (
    Activities,
    IndexedBatch,
    IndexedPickup,
    IndexedPumping,
    IndexedRun,
    IndexedTransfer,
    Lasting,
)
from cpsched.problem.plain import plain_fields
from cpsched.problem.plant import Plant
from cpsched.problem.units import plural, show_tonnes


@dataclass(frozen=True)
class Change:
    """One difference from the schedule in force.

    Attributes:
        kind: run, batch, transfer, load, discharge or pickup.
        action: added, removed, or for a pickup moved.
        subject: The tank of a run or a transfer, the recipe, the barge, or the order.
        tank: The tank that is filled, or that a barge or a truck uses.
        start: When it starts; for a moved pickup, the new time.
        hours: How long it lasts.
        message: The same in words.
        unit: The unit of a run or a batch, on a site whose units have names.
    """

    kind: str
    action: str
    subject: str
    tank: str
    start: datetime
    hours: int
    message: str
    unit: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The same as plain JSON values."""
        return plain_fields(self)


def change_size(old: Activities, new: Activities) -> int:
    """One for each hour of work or batch added or removed, and for each pickup that differs."""
    size = sum(1 if after else DROPPED_WEIGHT for _, after in _pickups(old, new))
    for rows in (_work_beyond(old, new), _work_beyond(new, old)):
        size += len(rows.batches) + sum(row.steps for _, row in _lasting(rows))
    return size


def changes_between(plant: Plant, old: Activities, new: Activities) -> list[Change]:
    """Every difference, in time order."""
    found = []
    for action, rows in (("removed", _work_beyond(old, new)), ("added", _work_beyond(new, old))):
        found += [_work(plant, kind, row, action) for kind, row in _lasting(rows)]
        found += [_batch(plant, row, action) for row in rows.batches]
    found += [_pickup(plant, *pair) for pair in _pickups(old, new)]
    return sorted(found, key=lambda change: change.start)


def _work_beyond(rows: Activities, other: Activities) -> Activities:
    def hours(listed: Iterable[Lasting]) -> set[Lasting]:
        return {x._replace(start=x.start + t, steps=1) for x in listed for t in range(x.steps)}

    return Activities(
        production=tuple(hours(rows.production) - hours(other.production)),
        transfers=tuple(hours(rows.transfers) - hours(other.transfers)),
        loads=tuple(hours(rows.loads) - hours(other.loads)),
        discharges=tuple(hours(rows.discharges) - hours(other.discharges)),
        batches=tuple(set(rows.batches) - set(other.batches)),
    ).joined()


def _lasting(
    rows: Activities,
) -> Iterator[tuple[str, IndexedRun | IndexedTransfer | IndexedPumping]]:
    yield from (("run", row) for row in rows.production)
    yield from (("transfer", row) for row in rows.transfers)
    yield from (("load", row) for row in rows.loads)
    yield from (("discharge", row) for row in rows.discharges)


def _pickups(
    old: Activities, new: Activities
) -> Iterator[tuple[IndexedPickup | None, IndexedPickup | None]]:
    before, after = ({lift.order: lift for lift in rows.pickups} for rows in (old, new))
    for o in sorted(before.keys() | after.keys()):
        if before.get(o) != after.get(o):
            yield before.get(o), after.get(o)


def _names(plant: Plant, word: str, tanks: Iterable[int]) -> str:
    names = " and ".join(plant.tanks[k].name for k in tanks)
    return names and f" {word} {names}"


def _work(
    plant: Plant, kind: str, row: IndexedRun | IndexedTransfer | IndexedPumping, action: str
) -> Change:
    tank = plant.tanks[row.target if isinstance(row, IndexedTransfer) else row.tank]
    subject, unit = tank.name, None
    if isinstance(row, IndexedRun):
        unit, modes = plant.units[row.unit].name, plant.units[row.unit].modes_of(tank.grade)
        words = f"making {plant.grades[tank.grade].name}{_names(plant, 'from', row.feeds)}"
        words += f" into {tank.name}" + (unit and f" on {unit}")
        if modes and row.rate_kg != modes[0].rate_kg:
            words += f" at {show_tonnes(row.rate_kg)} an hour"
    elif isinstance(row, IndexedTransfer):
        words = f"transfer from {plant.tanks[row.source].name} to {tank.name}"
    else:
        subject = plant.barges[row.barge].name
        words = f"loading {subject} from" if kind == "load" else f"discharging {subject} into"
        words += f" {tank.name}"
    when = between(plant, range(row.start, row.start + row.steps))
    message = f"{action} {plural(row.steps, 'hour')} of {words}, {when}"
    start = plant.clock.moment(row.start)
    return Change(kind, action, subject, tank.name, start, row.steps, message, unit or None)


def _batch(plant: Plant, row: IndexedBatch, action: str) -> Change:
    unit = plant.units[row.unit]
    recipe, tank = unit.recipes[row.recipe], plant.tanks[row.into[0]].name if row.into else ""
    message = (
        f"{action} a batch of {show_tonnes(row.size_kg)} of {recipe.name}"
        f"{_names(plant, 'from', row.feeds)}{_names(plant, 'into', row.into)} on {unit.name}, "
        f"{between(plant, range(row.start, row.start + recipe.steps))}"
    )
    start = plant.clock.moment(row.start)
    return Change("batch", action, recipe.name, tank, start, recipe.steps, message, unit.name)


def _pickup(plant: Plant, before: IndexedPickup | None, after: IndexedPickup | None) -> Change:
    def place(lift: IndexedPickup) -> str:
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
