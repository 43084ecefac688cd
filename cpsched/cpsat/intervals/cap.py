"""How much a model has room for: its periods, and the slots in each."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeAlias

from cpsched.problem.activities import LASTING, Activities
from cpsched.problem.plant import Plant

# A table of `Activities`, and the indexes that all rows in a slot share.
Key: TypeAlias = tuple[Any, ...]
# Each further day would add as many variables as the order's own window has.
_LATE_DAYS = 4


@dataclass(frozen=True)
class Cap:
    """The limits that the model adds to the rules.

    Attributes:
        periods: They cover the horizon, and none holds a midnight.
        per_period: The slots in each, for a tank's runs and for most other activities.
        transfers: The same for an ordered pair of tanks.
        late_steps: How long after its window an order may be picked up.
        needed: By key and period, the slots that some given rows take.
    """

    periods: tuple[range, ...]
    per_period: int
    transfers: int
    late_steps: int
    needed: Counter[tuple[Key, int]]

    def period_of(self, step: int) -> int:
        """The index of the period that holds a step, or of the nearest."""
        return max(0, bisect_right(self.periods, step, key=lambda x: x.start) - 1)

    def periods_in(self, steps: range) -> range:
        """The indexes of the periods that hold any of these steps."""
        steps = range(max(0, steps.start), min(steps.stop, self.periods[-1].stop))
        return range(self.period_of(steps[0]), self.period_of(steps[-1]) + 1) if steps else range(0)

    def cut(self, rows: Activities) -> Iterator[tuple[Key, int, Any]]:
        """The rows that take slots, cut at the periods' ends, each with its key and period."""
        joined = rows.joined()
        for table in LASTING:
            for row in getattr(joined, table):
                stop = row.start + row.steps
                for p in self.periods_in(range(row.start, stop)):
                    start, end = max(row.start, self.periods[p].start), self.periods[p].stop
                    piece = row._replace(start=start, steps=min(stop, end) - start)
                    yield key_of(table, row), p, piece
        for table in ("batches", "deliveries", "tank_changes"):
            for row in sorted(getattr(rows, table)):
                yield key_of(table, row), self.period_of(row.start), row


def key_of(table: str, row: Any) -> Key:
    """What the slots that could hold a row have in common."""
    if table == "production":
        return table, row.unit, row.tank
    if table == "batches":
        return table, row.unit, row.recipe
    return table, *row[2 if table in LASTING else 1 :]


def cap_of(
    plant: Plant, per_period: int, transfers: int = 0, rows: Activities | None = None
) -> Cap:
    """A cap with the usual slots, and with as many more as `rows` need."""
    rows = plant.in_hand if rows is None else rows
    borders = {*range(0, plant.steps + 1, plant.steps_per_day)}
    # Blending is worked out from what the waste tank holds when a run begins.
    borders |= {x.step + 1 for x in plant.receipts if plant.waste and x.tank == plant.waste.tank}
    # A swing tank changes at most once in a period.
    for swing in plant.swings:
        starts = sorted(x.start for x in rows.tank_changes if x.tank in swing.tanks)
        borders.update(t for t in starts[1:] if 0 < t < plant.steps)
    late = [x.start + 1 - plant.orders[x.order].window.stop for x in rows.pickups]
    cap = Cap(
        tuple(range(*pair) for pair in pairwise(sorted(borders))),
        per_period,
        transfers,
        max([_LATE_DAYS * plant.steps_per_day * bool(per_period), *late]),
        Counter(),
    )
    cap.needed.update((key, p) for key, p, _ in cap.cut(rows))
    cap.needed.update(_spells(plant, cap, rows))
    return cap


def flows_can_cross(plant: Plant, cap: Cap, k: int, p: int) -> bool:
    """Whether a tank, or its store, may gain and lose at once. A test hold mostly bars that."""
    tank = plant.tanks[k]
    if plant.waste and k == plant.waste.tank:
        return False
    if any(k in store.tanks for store in plant.stores):
        return True
    # A batch takes its inputs at the moment that ends the step before.
    feeds_batch = any(unit.recipes and tank.grade in unit.feed_grades for unit in plant.units)
    others = [j for j in plant.tanks_of(tank.grade, onsite=True) if j != k]
    receives = any(cap.transfers or cap.needed[("transfers", j, k), p] for j in others)
    return tank.hold_steps <= feeds_batch or bool(plant.transfer_kg and tank.onsite and receives)


def _spells(plant: Plant, cap: Cap, rows: Activities) -> Iterator[tuple[Key, int]]:
    """One for each group of a tank's trucks between which it is neither filled nor out."""
    breaks = defaultdict(list)
    fills: list[Any] = [*rows.production, *rows.discharges, *rows.deliveries]
    for row in fills:
        breaks[row.tank].append(row.start)
    for receipt in plant.receipts:
        breaks[receipt.tank].append(receipt.step)
    for batch in rows.batches:
        outputs = plant.units[batch.unit].recipes[batch.recipe].outputs
        for k, portion in zip(batch.into, outputs, strict=False):
            breaks[k].append(batch.start + portion.after_steps - 1)
    ordered = [sorted({*breaks[k], *tank.outage}) for k, tank in enumerate(plant.tanks)]
    groups = set()
    for start, _, k in (x for x in rows.pickups if not plant.orders[x.order].vessel_kg):
        p = cap.period_of(start)
        crossing = flows_can_cross(plant, cap, k, p)
        groups.add((k, p, start if crossing else bisect_right(ordered[k], start)))
    return ((("spells", k), p) for k, p, _ in groups)
