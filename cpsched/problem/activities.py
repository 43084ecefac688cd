"""A schedule in a `Plant`'s terms: indexes, steps and kilograms."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from cpsched.errors import Fault, InputError
from cpsched.problem.faults import suggest
from cpsched.problem.schedule import (
    Batch,
    Delivery,
    Pickup,
    Pumping,
    Run,
    Schedule,
    TankChange,
    Transfer,
)
from cpsched.problem.units import kg, tonnes

if TYPE_CHECKING:
    from cpsched.problem.plant import Plant
    from cpsched.problem.production import Portion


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


class IndexedTankChange(NamedTuple):
    """A swing tank changes grade. `tank` is the one of its tanks that comes into use."""

    start: int
    tank: int


class IndexedDelivery(NamedTuple):
    """A delivery that is called."""

    start: int
    supply: int
    tank: int


Lasting = TypeVar("Lasting", IndexedRun, IndexedTransfer, IndexedPumping)
LASTING = ("production", "transfers", "loads", "discharges")
"""The tables whose rows have a length."""
TABLES = (*LASTING, "pickups", "batches", "tank_changes", "deliveries")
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
    tank_changes: tuple[IndexedTankChange, ...] = ()
    deliveries: tuple[IndexedDelivery, ...] = ()

    def __add__(self, other: "Activities") -> "Activities":
        """Both together, in time order, with rows that continue each other joined."""
        return Activities(
            _joined(self.production + other.production),
            _joined(self.transfers + other.transfers),
            _joined(self.loads + other.loads),
            _joined(self.discharges + other.discharges),
            tuple(sorted(self.pickups + other.pickups)),
            tuple(sorted(self.batches + other.batches)),
            tuple(sorted(self.tank_changes + other.tank_changes)),
            tuple(sorted(self.deliveries + other.deliveries)),
        )

    def joined(self) -> "Activities":
        """The same, in time order, with rows that continue each other joined."""
        return self + Activities()

    def by_step(self, table: str) -> Counter[Any]:
        """One of the `LASTING` tables, as rows of one step."""
        return Counter(
            type(row)(step, 1, *row[2:])
            for row in getattr(self, table)
            for step in range(row.start, row.start + row.steps)
        )

    def between(self, start: int, stop: int) -> "Activities":
        """What happens in steps `start` to `stop`, with longer rows cut at those edges.

        A batch or a vessel cannot be cut, so it belongs to the step in which it starts.
        """
        return Activities(
            _cut(self.production, start, stop),
            _cut(self.transfers, start, stop),
            _cut(self.loads, start, stop),
            _cut(self.discharges, start, stop),
            tuple(row for row in self.pickups if start <= row.start < stop),
            tuple(row for row in self.batches if start <= row.start < stop),
            tuple(row for row in self.tank_changes if start <= row.start < stop),
            tuple(row for row in self.deliveries if start <= row.start < stop),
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


def activities_of(plant: "Plant", schedule: Schedule) -> Activities:
    """Raises `InputError` for a name that the plant lacks, or a time off its step."""
    activities, unknown = known_activities(plant, schedule)
    if unknown:
        raise InputError(unknown)
    return activities


def known_activities(plant: "Plant", schedule: Schedule) -> tuple[Activities, list[Fault]]:
    """The rows that fit the plant's names and step, and a fault for each that does not."""
    rows, faults = indexed_rows(plant, schedule)
    return Activities(**{table: tuple(rows[table].values()) for table in TABLES}), faults


def indexed_rows(
    plant: "Plant", schedule: Schedule
) -> tuple[dict[str, dict[int, Any]], list[Fault]]:
    """As `known_activities`, but by table and then by each row's place in the schedule."""
    reader = _Reader(plant, schedule)
    # The changes come first, since they say which grade a tank has in each other row.
    tables = sorted(TABLES, key=lambda table: table != "tank_changes")
    return {table: reader.read(table) for table in tables}, reader.faults


class _Reader:
    """Each method that is named after a table gives one of its rows in the plant's terms."""

    def __init__(self, plant: "Plant", schedule: Schedule) -> None:
        self.plant, self.schedule = plant, schedule
        self.names = {
            "tank": {tank.name: tank.source for tank in plant.tanks},
            "grade": {grade.name: g for g, grade in enumerate(plant.grades)},
            "barge": {barge.name: b for b, barge in enumerate(plant.barges)},
            "supply": {supply.name: s for s, supply in enumerate(plant.supplies)},
            "unit": {unit.name: u for u, unit in enumerate(plant.units) if unit.name},
        }
        self.orders = {order.id: o for o, order in enumerate(plant.orders)}
        self.recipes = [{x.name: r for r, x in enumerate(unit.recipes)} for unit in plant.units]
        self.idle = self.orders.keys() - {row.order for row in schedule.pickups}
        self.changes: dict[int, list[IndexedTankChange]] = defaultdict(list)
        self.faults: list[Fault] = []
        self.place: tuple[str, int] = ("", 0)

    def read(self, table: str) -> dict[int, Any]:
        rows = {}
        for i, row in enumerate(getattr(self.schedule, table)):
            self.place, faults = (table, i), len(self.faults)
            found = getattr(self, table)(
                row, self.on_step("start", self.plant.clock.step, row.start)
            )
            if len(self.faults) == faults:
                rows[i] = found
        if table == "tank_changes":
            for change in sorted(rows.values()):
                self.changes[self.plant.tanks[change.tank].source].append(change)
        return rows

    def fault(self, key: str, cause: str, fix: str) -> int:
        table, i = self.place
        self.faults.append(Fault(f"{table}[{i}].{key}", cause, fix, (table, i, key)))
        return -1

    def on_step(self, key: str, convert: Callable[[Any], int], value: object) -> int:
        try:
            return convert(value)
        except InputError as error:
            return self.fault(key, *str(error).split("; "))

    def steps(self, row: Run | Transfer | Pumping) -> int:
        return self.on_step("hours", self.plant.clock.steps, row.hours)

    def find(self, kind: str, name: str, key: str = "", known: dict[str, int] | None = None) -> int:
        known = self.names[kind] if known is None else known
        if name in known:
            return known[name]
        fix = suggest(name, known) if len(self.faults) < _MOST_SUGGESTIONS else ""
        return self.fault(key or kind, f"unknown {kind} {name!r}", fix)

    def tank(self, name: str, step: int, key: str = "tank") -> int:
        """The tank, with the grade that it has in a step."""
        k = self.find("tank", name, key)
        if k in self.changes and (n := bisect_right(self.changes[k], step, key=lambda x: x.start)):
            return self.changes[k][n - 1].tank
        return k

    def unit(self, name: str | None) -> int:
        if name is None:
            return (
                self.fault("unit", "is missing", "name one of the units")
                if self.names["unit"]
                else 0
            )
        return self.find("unit", name)

    def in_order(
        self, key: str, names: Iterable[str], portions: Iterable["Portion"], start: int
    ) -> tuple[int, ...]:
        """Tanks in the order of their portions. An output's has its grade when it is filled."""
        tanks, rank = self.plant.tanks, {portion.grade: n for n, portion in enumerate(portions)}
        options = []
        for name in names:
            if (k := self.tank(name, start, key)) >= 0 and tanks[k].source in self.changes:
                then = [
                    (x.grade, self.tank(name, start + max(0, x.after_steps - 1))) for x in portions
                ]
                options.append([j for g, j in then if tanks[j].grade == g] or [k])
            elif k >= 0:
                options.append([k])
        found: list[int] = []
        # A swing tank that fits two outputs in turn takes the one that no other tank does.
        for fitting in sorted(options, key=len):
            taken = {tanks[k].grade for k in found} if fitting[1:] else ()
            found.append(next((k for k in fitting if tanks[k].grade not in taken), fitting[0]))
        return tuple(sorted(found, key=lambda k: rank.get(self.plant.tanks[k].grade, len(rank))))

    def production(self, row: Run, start: int) -> IndexedRun:
        u, k = self.unit(row.unit), self.tank(row.tank, start)
        modes = self.plant.units[u].modes_of(self.plant.tanks[k].grade) if min(u, k) >= 0 else []
        rate_kg, inputs = (modes[0].rate_kg, modes[0].inputs) if modes else (0, ())
        if row.rate is not None:
            rate_kg = self.plant.clock.flow_kg(kg(row.rate))
            # A rate that the unit lacks must not pass for one that rounds to the same flow.
            flows = {mode.hourly_kg: mode.rate_kg for mode in modes}
            while kg(row.rate) not in flows and rate_kg in flows.values():
                rate_kg += 1
        feeds = self.in_order("feeds", row.feeds, inputs, start)
        return IndexedRun(start, self.steps(row), k, rate_kg, u, feeds)

    def batches(self, row: Batch, start: int) -> IndexedBatch:
        u = self.unit(row.unit)
        r = self.find("recipe", row.recipe, known=self.recipes[u]) if u >= 0 else -1
        recipe = self.plant.units[u].recipes[r] if r >= 0 else None
        feeds = self.in_order("feeds", row.feeds, recipe.inputs if recipe else (), start)
        into = self.in_order("into", row.into, recipe.outputs if recipe else (), start)
        return IndexedBatch(start, u, r, kg(row.size), feeds, into)

    def transfers(self, row: Transfer, start: int) -> IndexedTransfer:
        ends = self.tank(row.from_, start, "from"), self.tank(row.to, start, "to")
        return IndexedTransfer(start, self.steps(row), *ends)

    def loads(self, row: Pumping, start: int) -> IndexedPumping:
        barge = self.find("barge", row.barge)
        return IndexedPumping(start, self.steps(row), barge, self.tank(row.tank, start))

    discharges = loads

    def pickups(self, row: Pickup, start: int) -> IndexedPickup:
        if (o := self.orders.get(row.order)) is None:
            # A like id that has a pickup of its own is another order, and no slip of the pen.
            fix, hinted = _ORDER_GONE, len(self.faults) < _MOST_SUGGESTIONS
            if hinted and (like := get_close_matches(row.order, self.idle, 1, 0.8)):
                fix += f". Or is it {like[0]!r}, which has no pickup?"
            o = self.fault("order", f"unknown order {row.order!r}", fix)
        return IndexedPickup(start, o, self.tank(row.tank, start))

    def tank_changes(self, row: TankChange, start: int) -> IndexedTankChange:
        k, g = self.find("tank", row.tank), self.find("grade", row.grade)
        if min(k, g) >= 0 and (row.tank, g) not in self.plant.tank_index:
            self.fault("grade", f"{row.tank} cannot hold {row.grade}", "add it to its swing grades")
        return IndexedTankChange(start, self.plant.tank_index.get((row.tank, g), k))

    def deliveries(self, row: Delivery, start: int) -> IndexedDelivery:
        return IndexedDelivery(start, self.find("supply", row.supply), self.tank(row.tank, start))


def schedule_of(plant: "Plant", activities: Activities) -> Schedule:
    """The rows with names, times and tonnes."""
    tanks, clock = [tank.name for tank in plant.tanks], plant.clock

    def run(row: IndexedRun) -> dict[str, object]:
        unit = plant.units[row.unit]
        modes = unit.modes_of(plant.tanks[row.tank].grade)
        names: dict[str, object] = {"unit": unit.name} if unit.name else {}
        names["tank"] = tanks[row.tank]
        if row.rate_kg != (modes[0].rate_kg if modes else 0):
            listed = (x.hourly_kg for x in modes if x.rate_kg == row.rate_kg)
            names["rate"] = tonnes(next(listed, row.rate_kg * clock.per_hour))
        if row.feeds:
            names["feeds"] = [tanks[k] for k in row.feeds]
        return names

    def batch(row: IndexedBatch) -> dict[str, object]:
        unit = plant.units[row.unit]
        return {
            "unit": unit.name,
            "recipe": unit.recipes[row.recipe].name,
            "size": tonnes(row.size_kg),
            "feeds": [tanks[k] for k in row.feeds],
            "into": [tanks[k] for k in row.into],
        }

    def pump(row: IndexedPumping) -> dict[str, object]:
        return {"barge": plant.barges[row.barge].name, "tank": tanks[row.tank]}

    named: dict[str, Callable[[Any], dict[str, object]]] = {
        "production": run,
        "batches": batch,
        "transfers": lambda x: {"from": tanks[x.source], "to": tanks[x.target]},
        "loads": pump,
        "discharges": pump,
        "pickups": lambda x: {"order": plant.orders[x.order].id, "tank": tanks[x.tank]},
        "tank_changes": lambda x: {
            "tank": tanks[x.tank],
            "grade": plant.grades[plant.tanks[x.tank].grade].name,
        },
        "deliveries": lambda x: {"supply": plant.supplies[x.supply].name, "tank": tanks[x.tank]},
    }
    return Schedule.from_dict(
        {
            table: [
                names(row)
                | {"start": clock.moment(row.start)}
                | ({"hours": clock.hours(row.steps)} if table in LASTING else {})
                for row in getattr(activities, table)
            ]
            for table, names in named.items()
            if getattr(activities, table) or table in (*LASTING, "pickups")
        }
    )
