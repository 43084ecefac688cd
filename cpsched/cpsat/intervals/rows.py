"""Between a schedule's rows and the model's variables, in both directions."""

from collections import Counter, defaultdict
from collections.abc import Collection
from typing import Any

from cpsched.cpsat.intervals.cap import cap_of
from cpsched.cpsat.intervals.model import Model
from cpsched.cpsat.intervals.variables import Slot
from cpsched.cpsat.terms import Expr, Value
from cpsched.problem.activities import (
    LASTING,
    Activities,
    IndexedBatch,
    IndexedDelivery,
    IndexedPickup,
    IndexedPumping,
    IndexedRun,
    IndexedTankChange,
    IndexedTransfer,
)

_ROWS: dict[str, Any] = {
    "transfers": IndexedTransfer,
    "loads": IndexedPumping,
    "discharges": IndexedPumping,
    "deliveries": IndexedDelivery,
    "tank_changes": IndexedTankChange,
}


def read(m: Model, value: Value) -> Activities:
    """A solution's schedule."""
    tables: dict[str, list[Any]] = defaultdict(list)
    for (table, *_), slots in m.slots.items():
        if table != "spells":
            tables[table] += [_row(m, slot, value) for slot in slots if value(slot.present)]
    for o, pickup in m.pickups.items():
        start = value(pickup.start)
        tables["pickups"] += [
            IndexedPickup(start, o, k) for k, x in pickup.tanks.items() if value(x)
        ]
    return Activities(**{table: tuple(rows) for table, rows in tables.items()}).joined()


def _row(m: Model, slot: Slot, value: Value) -> Any:
    (table, *key), start, size = slot.key, value(slot.start), value(slot.size)
    picks = tuple(next(x for x, on in chosen.items() if value(on)) for chosen in slot.picks)
    if table == "production":
        return IndexedRun(start, size, key[1], picks[0], key[0], picks[1:])
    if table == "batches":
        recipe = m.plant.units[key[0]].recipes[key[1]]
        kg, inputs = recipe.size_step_kg * value(slot.lots), len(recipe.inputs)
        return IndexedBatch(start, key[0], key[1], kg, picks[:inputs], picks[inputs:])
    return _ROWS[table](start, size, *key) if table in LASTING else _ROWS[table](start, *key)


def picked(m: Model, slot: Slot, row: Any) -> list[tuple[Expr, int]] | None:
    """The values by which a slot has the row's rate, tanks and size. None if it cannot."""
    picks: tuple[int, ...] = ()
    values = [(slot.present, 1)]
    if isinstance(row, IndexedRun):
        picks = (row.rate_kg, *row.feeds)
    elif isinstance(row, IndexedBatch):
        picks = (*row.feeds, *row.into)
        lots, rest = divmod(row.size_kg, m.plant.units[row.unit].recipes[row.recipe].size_step_kg)
        if rest:
            return None
        values.append((slot.lots, lots))
    if len(picks) != len(slot.picks) or any(
        x not in y for x, y in zip(picks, slot.picks, strict=True)
    ):
        return None
    return values + [(chosen[x], 1) for x, chosen in zip(picks, slot.picks, strict=True)]


def crowded_periods(m: Model, rows: Activities) -> set[int]:
    """Those in which the rows need more slots than the model has."""
    own = cap_of(m.plant, 0, rows=rows)
    needed = Counter[tuple[Any, int]]()
    for (key, p), count in own.needed.items():
        needed[key, m.cap.period_of(own.periods[p].start)] += count
    slots = Counter((key, x.period) for key, listed in m.slots.items() for x in listed)
    return {p for _, p in needed - slots}


def values_of(
    m: Model, rows: Activities, free: Collection[int] = ()
) -> list[tuple[Expr, int]] | None:
    """The values by which the model does just what `rows` do, in all but the `free` periods.

    None if it has no room for them.
    """
    if rows.between(m.plant.now, m.plant.steps).joined() != rows.joined():
        return None
    waiting = defaultdict(list)
    for key, p, row in m.cap.cut(rows):
        if p not in free:
            waiting[key, p].append(row)
    values: list[tuple[Expr, int]] = []
    for slot in (x for key, slots in m.slots.items() if key[0] != "spells" for x in slots):
        if slot.period in free:
            continue
        if not waiting[slot.key, slot.period]:
            values.append((slot.present, 0))
            continue
        row = waiting[slot.key, slot.period].pop(0)
        if (same := picked(m, slot, row)) is None:
            return None
        values += [*same, (slot.start, row.start)]
        values += [(slot.size, row.steps)] if slot.key[0] in LASTING else []
    called = {row.order: row for row in rows.pickups}
    for o, pickup in m.pickups.items():
        if o not in called:
            values.append((pickup.present, 0))
        elif m.cap.period_of(called[o].start) in free:
            continue
        elif called[o].tank in pickup.tanks:
            values += [(pickup.tanks[called[o].tank], 1), (pickup.start, called[o].start)]
        else:
            return None
    return None if any(waiting.values()) or len(called) < len(rows.pickups) else values
