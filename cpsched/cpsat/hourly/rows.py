"""Between a schedule's rows and the model's variables, in both directions."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from cpsched.cpsat.hourly.model import Model
from cpsched.cpsat.terms import Expr, Value, total
from cpsched.problem.activities import LASTING, Activities, IndexedPickup


def variables(m: Model, table: str) -> dict[Any, Expr]:
    """The Boolean of each row of one hour that the model can choose."""
    found: dict[Any, Expr] = m.runs if table == "production" else getattr(m, table)
    return found


def read(m: Model, value: Value) -> Activities:
    """The whole schedule: a solution's rows together with the fixed ones."""
    tables = {x: tuple(row for row, on in variables(m, x).items() if value(on)) for x in LASTING}
    batches = (row._replace(size_kg=value(x.size)) for row, x in m.batches.items() if value(x.on))
    return m.scope.fixed + Activities(
        **tables, pickups=tuple(_pickups(m, value)), batches=tuple(batches)
    )


def _pickups(m: Model, value: Value) -> Iterator[IndexedPickup]:
    kept = {lift.order: lift for lift, on in m.appointments.items() if value(on)}
    yield from kept.values()
    taken = Counter((lift.tank, lift.start) for lift in kept.values())
    waiting = [iter(lot.orders) for lot in m.lots]
    for k, by_hour, by_lot in m.trucks:
        orders = [next(waiting[i]) for i, count in by_lot.items() for _ in range(value(count))]
        if orders:
            hours = [t for t, count in by_hour.items() for _ in range(value(count) - taken[k, t])]
            others = (o for o in orders if o not in kept)
            yield from (IndexedPickup(t, o, k) for t, o in zip(hours, others, strict=True))


def _values(m: Model, rows: Activities) -> Iterator[tuple[Expr, int]]:
    """Each variable that stands for a choice, with its value in `rows`."""
    for table in LASTING:
        if chosen := variables(m, table):
            hours = [row.start for row in chosen]
            done = rows.between(min(hours), max(hours) + 1).by_step(table)
            yield from ((on, done[row]) for row, on in chosen.items())
    sizes = {row._replace(size_kg=0): row.size_kg for row in rows.batches}
    for row, batch in m.batches.items():
        yield batch.on, int(row in sizes)
        yield batch.size, sizes.get(row, 0)
    lot_of = {o: i for i, lot in enumerate(m.lots) for o in lot.orders}
    lifts = Counter(lift for lift in rows.pickups if lift.order in lot_of)
    lots_at: dict[tuple[int, int], list[int]] = {}
    for lift in lifts.elements():
        lots_at.setdefault((lift.tank, lift.start), []).append(lot_of[lift.order])
    for k, by_hour, by_lot in m.trucks:
        counts = Counter(i for hour in by_hour for i in lots_at.get((k, hour), ()))
        yield from ((count, len(lots_at.get((k, t), ()))) for t, count in by_hour.items())
        yield from ((count, counts[i]) for i, count in by_lot.items())
    yield from ((kept, lifts[lift]) for lift, kept in m.appointments.items())


def fix(m: Model, rows: Activities) -> None:
    """Do exactly what `rows` do. The model must have no fixed rows, and `rows` as its pins."""
    for variable, value in _values(m, rows):
        m.cp.add(variable == value)
    m.cp.add(total(batch.on for batch in m.batches.values()) == len(rows.batches))


def hint(m: Model, rows: Activities) -> None:
    """Start the search from `rows`, as far as the model can express them."""
    m.cp.clear_hints()  # type: ignore[no-untyped-call]
    values = list(_values(m, rows))
    for run, (start, end) in m.ordered.items():
        values += [(start, run.start), (end, run.start + run.steps)]
    m.cp.proto.solution_hint.vars.extend([variable.index for variable, _ in values])
    m.cp.proto.solution_hint.values.extend([value for _, value in values])
