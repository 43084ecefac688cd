"""Fixes the variables of `full` to a schedule and finds the rows that fail, in exact integers."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

from cpsched.mip.build import CLOSING, build
from cpsched.mip.general import horizon
from cpsched.mip.lines import Line, spans_of, within
from cpsched.mip.model import Model, Row
from cpsched.mip.network import VARIANTS, Network
from cpsched.problem.activities import Activities, activities_of
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plain import plain_fields
from cpsched.problem.plant import Plant
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import money, plural


class Miss(NamedTuple):
    """A row that fails, or a task that has no variable."""

    rule: str
    subject: str | None
    hour: int | None
    detail: str


@dataclass(frozen=True)
class FailedRows:
    """The rows of one rule that fail for one tank, order, barge, grade or unit.

    Attributes:
        rule: The rule's name.
        subject: Whom the rows concern, if anyone.
        rows: How many fail.
        message: The first of them in words.
    """

    rule: str
    subject: str | None
    rows: int
    message: str

    def to_dict(self) -> dict[str, Any]:
        """As plain JSON values."""
        return plain_fields(self)


@dataclass(frozen=True)
class MipVerdict:
    """What the MIP says of a schedule. An invalid schedule has no cost.

    Attributes:
        failures: The rows that fail, by rule and subject.
        cost: The objective, rounded to a cent.
    """

    failures: tuple[FailedRows, ...]
    cost: Decimal | None

    @property
    def valid(self) -> bool:
        """Whether every row holds."""
        return not self.failures

    def to_dict(self) -> dict[str, Any]:
        """As plain JSON values."""
        return plain_fields(self, "valid cost failures")


def check_against_mip(instance: Instance, schedule: Schedule) -> MipVerdict:
    """Hold a schedule to the rows of the MIP.

    Args:
        instance: The plant and its orders.
        schedule: The schedule.

    Raises:
        InputError: The schedule uses a name that the instance lacks, or the MIP is too large.
    """
    plant = plant_of(instance)
    cost, misses = fix(plant, activities_of(plant, schedule))
    groups = defaultdict(list)
    for miss in misses:
        groups[miss.rule, miss.subject].append(miss)
    failures = []
    for (rule, subject), group in groups.items():
        first = min(group, key=lambda miss: miss.hour or 0)
        when = "" if first.hour is None else f" on {plant.clock.show(first.hour)}"
        more = f", and {plural(len(group) - 1, 'more row')}" if len(group) > 1 else ""
        lead = f"for {subject}{when}, " if subject else f"{when.strip()}, " if when else ""
        failures.append(FailedRows(rule, subject, len(group), f"{lead}{first.detail}{more}"))
    return MipVerdict(tuple(failures), None if cost is None else money(cost))


def fix(plant: Plant, rows: Activities) -> tuple[int | None, list[Miss]]:
    """The cost in ticks if every row holds, and the rows that do not."""
    spans = list(spans_of(plant, rows))
    inside = [(line, horizon(plant, line, span)) for line, span in spans]
    net = build(plant, VARIANTS["full"], forced=[(line, span) for line, span in inside if span])
    values = values_of(net, rows)
    failed = [(row, value) for row in net.model.rows if (value := _broken(row, values)) is not None]
    misses = [miss for line, span in spans for miss in _closed(net, line, span)]
    for start, k in rows.tank_changes:
        misses.append(Miss("tank-change", plant.tanks[k].name, start, "no tank changes its grade"))
    misses += [_miss(net.model, *f) for f in failed if f[0].sets is None and not f[0].implied]
    misses = misses or [_miss(net.model, *f) for f in failed]
    if misses:
        return None, misses
    return net.model.constant_cost + sum(c * values[x] for x, c in net.model.cost.items()), []


def values_of(net: Network, schedule: Activities) -> list[int]:
    """The tasks as given, and each auxiliary column at the least that its own rows allow."""
    model, plant = net.model, net.plant
    spans = spans_of(plant, schedule)
    counts = Counter(net.tasks[line][t] for line, span in spans for t in horizon(plant, line, span))
    for batch in schedule.batches:
        if (task := (Line("batch", -1, batch.recipe, batch.unit), batch.start)) in net.size:
            counts[net.size[task]] += batch.size_kg
    values = [counts[x] for x in range(len(model.columns))]
    setters = defaultdict(list)
    for row in model.rows:
        if row.sets is not None:
            setters[row.sets].append(row)
    needs = {
        x: {y for row in rows for y in row.terms if y != x and y in setters}
        for x, rows in setters.items()
    }
    for x in TopologicalSorter(needs).static_order():
        column = model.columns[x]
        floors = [] if column.lower is None else [column.lower]
        for row in setters[x]:
            side = row.least if row.terms[x] > 0 else row.most
            assert side is not None
            floors.append(-((_activity(row, values) - side) // row.terms[x]))
        values[x] = min(1, max(floors)) if column.binary else max(floors)
    return values


def _activity(row: Row, values: list[int]) -> int:
    return sum(coefficient * values[x] for x, coefficient in row.terms.items())


def _broken(row: Row, values: list[int]) -> int | None:
    value = _activity(row, values)
    low, high = (
        row.least is not None and value < row.least,
        row.most is not None and value > row.most,
    )
    return value if low or high else None


def _closed(net: Network, line: Line, span: range) -> Iterator[Miss]:
    """The hours of a task for which the model has no variable."""
    plant = net.plant
    for rule, leaves_open in CLOSING.items():
        hours = span if rule == "horizon" else within(span, net.hours)
        still_open = leaves_open(plant, line, hours)
        if len(still_open) < len(hours):
            kept = set(still_open)
            first = next(t for t in hours if t not in kept)
            if line.kind in ("make", "move") or rule in ("outage", "test-hold"):
                subject = plant.tanks[line.tank].name
            elif line.unit >= 0:
                subject = plant.units[line.unit].label
            elif line.kind == "lift":
                subject = plant.orders[line.other].id
            else:
                subject = plant.barges[line.other].name
            yield Miss(
                rule, subject, first, f"there is no variable {net.line_label(line)}_h{first}"
            )


def _miss(model: Model, row: Row, value: int) -> Miss:
    low = row.least is not None and value < row.least
    side = f"below {row.least:,}" if low else f"above {row.most:,}"
    what = model.columns[next(iter(row.terms))].name if len(row.terms) == 1 else "a row"
    in_kg = row.rule in ("handshake", "service-level") or any(
        model.columns[x].in_kg for x in row.terms
    )
    unit = " kg" if in_kg else ""
    return Miss(row.rule, row.subject, row.hour, f"{what} is {value:,}{unit}, {side}{unit}")
