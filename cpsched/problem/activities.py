"""A schedule in a `Plant`'s terms: indexes, hours and kilograms."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from cpsched.errors import Fault, InputError
from cpsched.problem.faults import suggest
from cpsched.problem.plant import Plant
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import kg, tonnes


class Make(NamedTuple):
    start: int
    hours: int
    tank: int
    rate_kg: int


class Move(NamedTuple):
    start: int
    hours: int
    source: int
    target: int


class Pump(NamedTuple):
    start: int
    hours: int
    barge: int
    tank: int


class Lift(NamedTuple):
    start: int
    order: int
    tank: int


Lasting = TypeVar("Lasting", Make, Move, Pump)


@dataclass(frozen=True)
class Activities:
    production: tuple[Make, ...] = ()
    transfers: tuple[Move, ...] = ()
    loads: tuple[Pump, ...] = ()
    discharges: tuple[Pump, ...] = ()
    pickups: tuple[Lift, ...] = ()

    def __add__(self, other: "Activities") -> "Activities":
        """Both together, in time order, with rows that continue each other joined."""
        return Activities(
            _joined(self.production + other.production),
            _joined(self.transfers + other.transfers),
            _joined(self.loads + other.loads),
            _joined(self.discharges + other.discharges),
            tuple(sorted(self.pickups + other.pickups)),
        )

    def joined(self) -> "Activities":
        return self + Activities()

    def between(self, start: int, stop: int) -> "Activities":
        """What happens in hours `start` to `stop`, with longer rows cut at those edges."""
        return Activities(
            _cut(self.production, start, stop),
            _cut(self.transfers, start, stop),
            _cut(self.loads, start, stop),
            _cut(self.discharges, start, stop),
            tuple(row for row in self.pickups if start <= row.start < stop),
        )


def _cut(rows: Iterable[Lasting], start: int, stop: int) -> tuple[Lasting, ...]:
    kept = []
    for row in rows:
        first, end = max(row.start, start), min(row.start + row.hours, stop)
        if first < end:
            kept.append(row._replace(start=first, hours=end - first))
    return tuple(kept)


def _joined(rows: Iterable[Lasting]) -> tuple[Lasting, ...]:
    joined: list[Lasting] = []
    for row in sorted(rows, key=lambda row: (row[2:], row.start)):
        if joined and joined[-1][2:] == row[2:] and sum(joined[-1][:2]) == row.start:
            joined[-1] = joined[-1]._replace(hours=joined[-1].hours + row.hours)
        else:
            joined.append(row)
    return tuple(sorted(joined))


def activities_of(plant: Plant, schedule: Schedule) -> Activities:
    """Raises `InputError` for a tank, barge or order that the plant lacks."""
    activities, unknown = known_activities(plant, schedule)
    if unknown:
        raise InputError(unknown)
    return activities


def known_activities(plant: Plant, schedule: Schedule) -> tuple[Activities, list[Fault]]:
    """The rows whose names the plant knows, and a fault for each name that it does not."""
    indexes = {
        "tank": {tank.name: k for k, tank in enumerate(plant.tanks)},
        "barge": {barge.name: b for b, barge in enumerate(plant.barges)},
        "order": {order.id: o for o, order in enumerate(plant.orders)},
    }
    unknown: list[Fault] = []

    def resolved(table: str, **kinds: str) -> list[tuple[Any, int, list[int]]]:
        rows = []
        for i, row in enumerate(getattr(schedule, table)):
            found = []
            for field, kind in kinds.items():
                name, key = getattr(row, field), field.rstrip("_")
                if name in indexes[kind]:
                    found.append(indexes[kind][name])
                    continue
                fix = suggest(name, indexes[kind]) if len(unknown) < 50 else ""
                cause = f"unknown {kind} {name!r}"
                unknown.append(Fault(f"{table}[{i}].{key}", cause, fix, (table, i, key)))
            if len(found) == len(kinds):
                rows.append((row, plant.clock.hour(row.start), found))
        return rows

    def rate_kg(row: Any, tank: int) -> int:
        return plant.grades[plant.tanks[tank].grade].rate_kg if row.rate is None else kg(row.rate)

    def pumps(table: str) -> tuple[Pump, ...]:
        rows = resolved(table, barge="barge", tank="tank")
        return tuple(Pump(start, row.hours, b, k) for row, start, (b, k) in rows)

    activities = Activities(
        tuple(
            Make(start, row.hours, k, rate_kg(row, k))
            for row, start, (k,) in resolved("production", tank="tank")
        ),
        tuple(
            Move(start, row.hours, source, target)
            for row, start, (source, target) in resolved("transfers", from_="tank", to="tank")
        ),
        pumps("loads"),
        pumps("discharges"),
        tuple(
            Lift(start, o, k)
            for _, start, (o, k) in resolved("pickups", order="order", tank="tank")
        ),
    )
    return activities, unknown


def schedule_of(plant: Plant, activities: Activities) -> Schedule:
    tanks, moment = [tank.name for tank in plant.tanks], plant.clock.moment

    def lasting(row: Make | Move | Pump, names: dict[str, object]) -> dict[str, object]:
        return names | {"start": moment(row.start), "hours": row.hours}

    def run(row: Make) -> dict[str, object]:
        own_rate = row.rate_kg == plant.grades[plant.tanks[row.tank].grade].rate_kg
        rate = {} if own_rate else {"rate": tonnes(row.rate_kg)}
        return lasting(row, {"tank": tanks[row.tank], **rate})

    def pump(row: Pump) -> dict[str, object]:
        return lasting(row, {"barge": plant.barges[row.barge].name, "tank": tanks[row.tank]})

    return Schedule.from_dict(
        {
            "production": [run(row) for row in activities.production],
            "transfers": [
                lasting(row, {"from": tanks[row.source], "to": tanks[row.target]})
                for row in activities.transfers
            ],
            "loads": [pump(row) for row in activities.loads],
            "discharges": [pump(row) for row in activities.discharges],
            "pickups": [
                {"order": plant.orders[o].id, "tank": tanks[k], "start": moment(start)}
                for start, o, k in activities.pickups
            ],
        }
    )
