"""A schedule in a `Plant`'s terms: indexes, hours and kilograms."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, NamedTuple, TypeVar

from cpsched.errors import Fault, InputError
from cpsched.problem.faults import suggest
from cpsched.problem.plant import Plant
from cpsched.problem.production import Portion
from cpsched.problem.schedule import Batch, Pickup, Pumping, Run, Schedule, Transfer
from cpsched.problem.units import kg, tonnes


class IndexedRun(NamedTuple):
    """A continuous unit's run."""

    start: int
    steps: int
    tank: int
    rate_kg: int
    unit: int = 0
    feeds: tuple[int, ...] = ()
    """In a valid row, one tank for each of the mode's inputs, in their order."""


class IndexedBatch(NamedTuple):
    """A batch. In a valid row, its tanks are in the order of the recipe's inputs and outputs."""

    start: int
    unit: int
    recipe: int
    size_kg: int
    feeds: tuple[int, ...]
    into: tuple[int, ...]


class IndexedTransfer(NamedTuple):
    """A transfer."""

    start: int
    steps: int
    source: int
    target: int


class IndexedPumping(NamedTuple):
    """A barge's loading or discharge."""

    start: int
    steps: int
    barge: int
    tank: int


class IndexedPickup(NamedTuple):
    """A pickup."""

    start: int
    order: int
    tank: int


Lasting = TypeVar("Lasting", IndexedRun, IndexedTransfer, IndexedPumping)
Row = TypeVar("Row")
LASTING = ("production", "transfers", "loads", "discharges")
"""The tables whose rows have a length."""
# Looking for a like name is slow, and nobody reads more hints than this.
_MOST_SUGGESTIONS = 50
_ORDER_GONE = (
    "it is gone from the instance. If it was cancelled, run `cpsched update` or `cpsched replan` "
    "to take it out of the schedule"
)


@dataclass(frozen=True)
class Activities:
    """The rows of a schedule, by kind."""

    production: tuple[IndexedRun, ...] = ()
    transfers: tuple[IndexedTransfer, ...] = ()
    loads: tuple[IndexedPumping, ...] = ()
    discharges: tuple[IndexedPumping, ...] = ()
    pickups: tuple[IndexedPickup, ...] = ()
    batches: tuple[IndexedBatch, ...] = ()

    def __add__(self, other: "Activities") -> "Activities":
        """Both together, in time order, with rows that continue each other joined."""
        return Activities(
            _joined(self.production + other.production),
            _joined(self.transfers + other.transfers),
            _joined(self.loads + other.loads),
            _joined(self.discharges + other.discharges),
            tuple(sorted(self.pickups + other.pickups)),
            tuple(sorted(self.batches + other.batches)),
        )

    def joined(self) -> "Activities":
        """The same, in time order, with rows that continue each other joined."""
        return self + Activities()

    def by_step(self, table: str) -> Counter[Any]:
        """One of the `LASTING` tables, as rows of one hour."""
        return Counter(
            type(row)(hour, 1, *row[2:])
            for row in getattr(self, table)
            for hour in range(row.start, row.start + row.steps)
        )

    def between(self, start: int, stop: int) -> "Activities":
        """What happens in hours `start` to `stop`, with longer rows cut at those edges.

        A batch cannot be cut, so it belongs to the hour in which it starts.
        """
        return Activities(
            _cut(self.production, start, stop),
            _cut(self.transfers, start, stop),
            _cut(self.loads, start, stop),
            _cut(self.discharges, start, stop),
            tuple(row for row in self.pickups if start <= row.start < stop),
            tuple(row for row in self.batches if start <= row.start < stop),
        )


def _cut(rows: Iterable[Lasting], start: int, stop: int) -> tuple[Lasting, ...]:
    kept = []
    for row in rows:
        first, end = max(row.start, start), min(row.start + row.steps, stop)
        if first < end:
            kept.append(row._replace(start=first, steps=end - first))
    return tuple(kept)


def _joined(rows: Iterable[Lasting]) -> tuple[Lasting, ...]:
    joined: list[Lasting] = []
    for row in sorted(rows, key=lambda row: (row[2:], row.start)):
        if joined and joined[-1][2:] == row[2:] and sum(joined[-1][:2]) == row.start:
            joined[-1] = joined[-1]._replace(steps=joined[-1].steps + row.steps)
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
    tanks = {tank.name: k for k, tank in enumerate(plant.tanks)}
    barges = {barge.name: b for b, barge in enumerate(plant.barges)}
    orders = {order.id: o for o, order in enumerate(plant.orders)}
    units = {unit.name: u for u, unit in enumerate(plant.units) if unit.name}
    recipes = [{x.name: r for r, x in enumerate(unit.recipes)} for unit in plant.units]
    idle = orders.keys() - {row.order for row in schedule.pickups}
    unknown: list[Fault] = []
    place: tuple[str, int] = ("", 0)

    def fault(key: str, cause: str, fix: str) -> int:
        unknown.append(Fault(f"{place[0]}[{place[1]}].{key}", cause, fix, (*place, key)))
        return -1

    def find(key: str, kind: str, known: dict[str, int], name: str) -> int:
        if name in known:
            return known[name]
        fix = suggest(name, known) if len(unknown) < _MOST_SUGGESTIONS else ""
        return fault(key, f"unknown {kind} {name!r}", fix)

    def tank(name: str, key: str = "tank") -> int:
        return find(key, "tank", tanks, name)

    def unit(name: str | None) -> int:
        if name is None:
            return fault("unit", "is missing", "name one of the units") if units else 0
        return find("unit", "unit", units, name)

    def in_order(key: str, names: Iterable[str], portions: Iterable[Portion]) -> tuple[int, ...]:
        rank = {portion.grade: n for n, portion in enumerate(portions)}
        found = [k for name in names if (k := tank(name, key)) >= 0]
        return tuple(sorted(found, key=lambda k: rank.get(plant.tanks[k].grade, len(rank))))

    def run(row: Run, start: int) -> IndexedRun:
        u, k = unit(row.unit), tank(row.tank)
        modes = plant.units[u].modes_of(plant.tanks[k].grade) if min(u, k) >= 0 else []
        own_kg, inputs = (modes[0].rate_kg, modes[0].inputs) if modes else (0, ())
        rate_kg = own_kg if row.rate is None else kg(row.rate)
        return IndexedRun(start, row.hours, k, rate_kg, u, in_order("feeds", row.feeds, inputs))

    def batch(row: Batch, start: int) -> IndexedBatch:
        u = unit(row.unit)
        r = find("recipe", "recipe", recipes[u], row.recipe) if u >= 0 else -1
        recipe = plant.units[u].recipes[r] if r >= 0 else None
        feeds = in_order("feeds", row.feeds, recipe.inputs if recipe else ())
        into = in_order("into", row.into, recipe.outputs if recipe else ())
        return IndexedBatch(start, u, r, kg(row.size), feeds, into)

    def transfer(row: Transfer, start: int) -> IndexedTransfer:
        return IndexedTransfer(start, row.hours, tank(row.from_, "from"), tank(row.to, "to"))

    def pump(row: Pumping, start: int) -> IndexedPumping:
        return IndexedPumping(
            start, row.hours, find("barge", "barge", barges, row.barge), tank(row.tank)
        )

    def pickup(row: Pickup, start: int) -> IndexedPickup:
        if row.order in orders:
            return IndexedPickup(start, orders[row.order], tank(row.tank))
        # A like id that has a pickup of its own is another order, and no slip of the pen.
        fix = _ORDER_GONE
        if len(unknown) < _MOST_SUGGESTIONS and (
            like := get_close_matches(row.order, idle, 1, 0.8)
        ):
            fix += f". Or is it {like[0]!r}, which has no pickup?"
        return IndexedPickup(
            start, fault("order", f"unknown order {row.order!r}", fix), tank(row.tank)
        )

    def resolved(table: str, resolve: Callable[[Any, int], Row]) -> tuple[Row, ...]:
        nonlocal place
        rows = []
        for i, row in enumerate(getattr(schedule, table)):
            place, faults = (table, i), len(unknown)
            found = resolve(row, plant.clock.step(row.start))
            if len(unknown) == faults:
                rows.append(found)
        return tuple(rows)

    activities = Activities(
        resolved("production", run),
        resolved("transfers", transfer),
        resolved("loads", pump),
        resolved("discharges", pump),
        resolved("pickups", pickup),
        resolved("batches", batch),
    )
    return activities, unknown


def schedule_of(plant: Plant, activities: Activities) -> Schedule:
    """The rows with names, times and tonnes."""
    tanks, moment = [tank.name for tank in plant.tanks], plant.clock.moment

    def lasting(
        row: IndexedRun | IndexedTransfer | IndexedPumping, names: dict[str, object]
    ) -> dict[str, object]:
        return names | {"start": moment(row.start), "hours": row.steps}

    def run(row: IndexedRun) -> dict[str, object]:
        unit = plant.units[row.unit]
        modes = unit.modes_of(plant.tanks[row.tank].grade)
        names: dict[str, object] = {"unit": unit.name} if unit.name else {}
        names["tank"] = tanks[row.tank]
        if row.rate_kg != (modes[0].rate_kg if modes else 0):
            names["rate"] = tonnes(row.rate_kg)
        if row.feeds:
            names["feeds"] = [tanks[k] for k in row.feeds]
        return lasting(row, names)

    def batch(row: IndexedBatch) -> dict[str, object]:
        unit = plant.units[row.unit]
        return {
            "unit": unit.name,
            "recipe": unit.recipes[row.recipe].name,
            "start": moment(row.start),
            "size": tonnes(row.size_kg),
            "feeds": [tanks[k] for k in row.feeds],
            "into": [tanks[k] for k in row.into],
        }

    def pump(row: IndexedPumping) -> dict[str, object]:
        return lasting(row, {"barge": plant.barges[row.barge].name, "tank": tanks[row.tank]})

    return Schedule.from_dict(
        {
            "production": [run(row) for row in activities.production],
            **({"batches": list(map(batch, activities.batches))} if activities.batches else {}),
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
