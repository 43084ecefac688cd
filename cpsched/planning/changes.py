"""How one schedule differs from another: as a number, and as a list for planners."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from itertools import pairwise, product
from typing import Any, NamedTuple

from cpsched.budget.goal import DROPPED_WEIGHT
from cpsched.checker.finding import between
from cpsched.problem.activities import (
    LASTING,
    TABLES,
    Activities,
    IndexedBatch,
    IndexedDelivery,
    IndexedPickup,
    IndexedPumping,
    IndexedRun,
    IndexedTransfer,
)
from cpsched.problem.plain import plain_fields
from cpsched.problem.plant import Plant, overlap
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import show_tonnes

# Rows of other lengths that lie further apart than this are two rows, and not one that has moved.
_MOST_MOVED_DAYS = 2


@dataclass(frozen=True)
class Change:
    """One difference from the schedule in force.

    Attributes:
        kind: run, batch, transfer, load, discharge, pickup, tank-change or delivery.
        action: added, removed or moved. A row that only grows or shrinks has hours added or
            removed; one that gets another time, tank, rate or size has moved.
        subject: The tank of a run, a transfer or a tank change; the recipe, the barge, the order
            or the supply.
        tank: The tank that is filled, or that a barge or a truck uses.
        start: When it starts; if it has moved, the new time.
        hours: How long it lasts.
        message: The same in words.
        unit: The unit of a run or a batch, on a site whose units have names.
    """

    kind: str
    action: str
    subject: str
    tank: str
    start: datetime
    hours: int | Decimal
    message: str
    unit: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The same as plain JSON values."""
        return plain_fields(self)


class Described(NamedTuple):
    """A row in a planner's words.

    Attributes:
        work: What stays the same when the row moves.
        what: That in words, such as `run of MEG`.
        how: Its tanks, and its rate or size.
    """

    kind: str
    subject: str
    tank: str
    span: range
    work: Hashable
    what: str
    how: str
    unit: str | None = None

    def place(self, plant: Plant) -> str:
        """Its tanks and its time."""
        lasts = self.kind not in ("pickup", "tank-change", "delivery")
        when = between(plant, self.span) if lasts else plant.clock.show(self.span.start)
        return f"{self.how}, {when}" if self.how else when


def described(plant: Plant, table: str, row: Any) -> Described:
    """A row of one of the tables of `Activities`."""

    def names(word: str, tanks: Iterable[int]) -> list[str]:
        listed = " and ".join(plant.tanks[k].name for k in tanks)
        return [f"{word} {listed}"] if listed else []

    def lasting(steps: int) -> range:
        return range(row.start, row.start + steps)

    if isinstance(row, IndexedBatch):
        unit = plant.units[row.unit]
        recipe, into = unit.recipes[row.recipe], plant.tanks[row.into[0]].name if row.into else ""
        how = [show_tonnes(row.size_kg), *names("from", row.feeds), *names("into", row.into)]
        what, work = f"batch of {recipe.name} on {unit.name}", (row.unit, row.recipe)
        span = lasting(recipe.steps)
        return Described("batch", recipe.name, into, span, work, what, " ".join(how), unit.name)
    if isinstance(row, IndexedTransfer):
        name = plant.tanks[row.target].name
        what = f"transfer from {plant.tanks[row.source].name} to {name}"
        return Described("transfer", name, name, lasting(row.steps), what, what, "")
    tank = plant.tanks[row.tank]
    name, grade = tank.name, plant.grades[tank.grade].name
    if isinstance(row, IndexedRun):
        unit = plant.units[row.unit]
        how = [*names("from", row.feeds), f"into {name}"]
        if (modes := unit.modes_of(tank.grade)) and row.rate_kg != modes[0].rate_kg:
            how.append(f"at {show_tonnes(row.rate_kg * plant.clock.per_hour)} an hour")
        what, span = f"run of {grade}" + (unit.name and f" on {unit.name}"), lasting(row.steps)
        return Described("run", name, name, span, what, what, " ".join(how), unit.name or None)
    if isinstance(row, IndexedPumping):
        barge, span = plant.barges[row.barge].name, lasting(row.steps)
        kind, word = ("load", "from") if table == "loads" else ("discharge", "into")
        what = f"{'loading' if table == 'loads' else kind} of {barge} with {grade}"
        return Described(kind, barge, name, span, what, what, f"{word} {name}")
    if isinstance(row, IndexedPickup):
        order = plant.orders[row.order]
        span = lasting(order.steps if order.vessel_kg else plant.clock.per_hour)
        return Described(
            "pickup", order.id, name, span, order.id, f"pickup of {order.id}", f"at {name}"
        )
    if isinstance(row, IndexedDelivery):
        supply = plant.supplies[row.supply].name
        what = f"delivery of {supply}"
        return Described("delivery", supply, name, lasting(1), what, what, f"into {name}")
    what = f"change of {name} to {grade}"
    return Described("tank-change", name, name, lasting(1), what, what, "")


def change_size(plant: Plant, old: Activities, new: Activities) -> int:
    """One for each hour of work or other row added or removed, and each pickup that differs."""
    added = without(new, old)
    rows = added + without(old, new)
    steps = sum(row.steps for table in LASTING for row in getattr(rows, table))
    size = -(-steps // plant.clock.per_hour) + len(
        rows.batches + rows.tank_changes + rows.deliveries
    )
    dropped = {x.order for x in old.pickups} - {x.order for x in new.pickups}
    return size + len(added.pickups) + DROPPED_WEIGHT * len(dropped)


def without(rows: Activities, others: Activities) -> Activities:
    """What `rows` do and `others` do not, step by step."""

    def parts(some: Activities, table: str) -> Counter[Any]:
        return some.by_step(table) if table in LASTING else Counter(getattr(some, table))

    left = {x: tuple((parts(rows, x) - parts(others, x)).elements()) for x in TABLES}
    return Activities(**left).joined()


def changes_between(
    plant: Plant, old: Activities, new: Activities, gone: Iterable[Change] = ()
) -> tuple[Change, ...]:
    """Every difference, with those that are `gone`, in time order."""
    found, old, new = list(gone), old.joined(), new.joined()
    for table in TABLES:
        before, after = (Counter(getattr(rows, table)) for rows in (old, new))
        groups: dict[Hashable, tuple[list[Described], ...]] = defaultdict(lambda: ([], []))
        for side, rows in enumerate((before - after, after - before)):
            for x in (described(plant, table, row) for row in sorted(rows.elements())):
                groups[x.work][side].append(x)
        for olds, news in groups.values():
            found += _interruptions(plant, olds, news) if table in LASTING else ()
            found += [_change(plant, a, b) for a, b in _pairs(plant, olds, news) if a != b]
    return tuple(sorted(found, key=lambda change: change.start))


def dropped_pickups(
    plant: Plant, schedule: Schedule, kept: Collection[str], now: int = 0
) -> Iterator[Change]:
    """A change for each pickup from `now` on whose order is not among the `kept`."""
    clock = plant.clock
    for row in schedule.pickups:
        if row.order not in kept and (step := clock.step(row.start)) >= now:
            message = f"removed the pickup of {row.order}: at {row.tank}, {clock.show(step)}"
            yield Change("pickup", "removed", row.order, row.tank, clock.moment(step), 1, message)


def _interruptions(plant: Plant, olds: list[Described], news: list[Described]) -> Iterator[Change]:
    """The gaps in each row that has come apart. Its pieces become one row in `news`."""
    for old in olds:
        pieces = [x for x in news if x.how == old.how and overlap(x.span, old.span)]
        if len(pieces) < 2:
            continue
        for first, second in pairwise(pieces):
            gap = old._replace(span=range(first.span.stop, second.span.start))
            words = f"interrupted the {old.what} for {plant.clock.show_hours(len(gap.span))}"
            yield replace(_change(plant, gap, None), message=f"{words}: {gap.place(plant)}")
        whole = old._replace(span=range(pieces[0].span.start, pieces[-1].span.stop))
        news[:] = sorted([whole, *(x for x in news if x not in pieces)], key=lambda x: x.span.start)


def _pairs(
    plant: Plant, olds: Sequence[Described], news: Sequence[Described]
) -> Iterator[tuple[Described | None, Described | None]]:
    """Each old row with the new one that it has most likely become, the nearest first."""
    near, distances = _MOST_MOVED_DAYS * plant.steps_per_day, []
    for (i, old), (j, new) in product(enumerate(olds), enumerate(news)):
        a, b = old.span, new.span
        if len(a) == len(b) or max(a.start - b.stop, b.start - a.stop) <= near:
            apart = abs(a.start - b.start) + abs(a.stop - b.stop)
            distances.append((apart, old.how != new.how, i, j))
    left, right = dict(enumerate(olds)), dict(enumerate(news))
    for *_, i, j in sorted(distances):
        if i in left and j in right:
            yield left.pop(i), right.pop(j)
    yield from ((old, None) for old in left.values())
    yield from ((None, new) for new in right.values())


def _change(plant: Plant, old: Described | None, new: Described | None) -> Change:
    row, clock = new or old, plant.clock
    assert row
    action, span = "added" if new else "removed", row.span
    message = f"{action} {'the' if old or row.kind == 'pickup' else 'a'} {row.what}: "
    message += row.place(plant)
    if old and new:
        a, b = old.span, new.span
        if old.how == new.how and (a.start == b.start or a.stop == b.stop):
            action, verb = ("added", "lengthened") if len(b) > len(a) else ("removed", "shortened")
            span = range(*sorted((a.stop, b.stop) if a.start == b.start else (a.start, b.start)))
            message = f"{verb} the {row.what} by {clock.show_hours(len(span))}: {new.place(plant)}"
        else:
            was = (
                old.how if a == b else old._replace(how=old.how * (old.how != new.how)).place(plant)
            )
            action, verb = "moved", "changed" if a == b else "moved"
            message = f"{verb} the {row.what}: {new.place(plant)}; it was {was}"
    start, hours = clock.moment(span.start), clock.hours(len(span))
    return Change(row.kind, action, row.subject, row.tank, start, hours, message, row.unit)
