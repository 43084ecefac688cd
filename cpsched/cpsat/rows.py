"""Between a schedule's rows and the model's variables, in both directions."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from cpsched.cpsat.model import LineVar, Model
from cpsched.cpsat.spans import Expr, Span, total
from cpsched.problem.activities import Activities, Lift, Make, Move, Pump

Value = Callable[[Expr], int]


class Key(NamedTuple):
    """An activity in a block. `other` is a rate, a source tank, a barge or a lot of orders."""

    table: str
    block: int
    tank: int
    other: int


def read(m: Model, value: Value) -> Activities:
    """The whole schedule: a solution's rows together with the fixed ones around them."""
    plant = m.plant
    production = [
        Make(value(run.span.start), count, run.tank, rate_kg)
        for run in m.runs
        if value(run.span.on)
        for rate_kg, hours in run.hours_at.items()
        if (count := value(hours))
    ]
    for change in m.changes:
        if plant.waste and (hours := change.listed.waste_hours) and value(change.on):
            rate_kg = plant.grades[plant.waste.grade].rate_kg
            start = value(change.first_hour) - hours
            production.append(Make(start, hours, plant.waste.tank, rate_kg))

    def lines(listed: list[LineVar]) -> Iterator[tuple[int, int, int, int]]:
        for line in listed:
            if value(line.span.on):
                yield value(line.span.start), value(line.span.length), line.one, line.tank

    waiting = [iter(lot) for lot in m.lots]
    pickups = []
    for trucks in m.trucks:
        if value(trucks.span.on):
            start, lanes = value(trucks.span.start), value(trucks.lanes)
            orders = [next(waiting[i]) for i, n in trucks.counts.items() for _ in range(value(n))]
            pickups += [Lift(start + n // lanes, o, trucks.tank) for n, o in enumerate(orders)]
    return m.frame.outside + Activities(
        tuple(production),
        tuple(Move(*row) for row in lines(m.transfers)),
        tuple(Pump(*row) for row in lines(m.loads)),
        tuple(Pump(*row) for row in lines(m.discharges)),
        tuple(pickups),
    )


def amounts(m: Model) -> dict[Key, Expr]:
    """The hours, or the trucks, of every activity that the model can choose, but for waste."""
    found = {
        Key("production", run.block, run.tank, rate_kg): hours
        for run in m.runs
        for rate_kg, hours in run.hours_at.items()
    }
    for table, lines in (
        ("transfers", m.transfers),
        ("loads", m.loads),
        ("discharges", m.discharges),
    ):
        found |= {Key(table, line.block, line.tank, line.one): line.span.hours for line in lines}
    for trucks in m.trucks:
        found |= {Key("pickups", trucks.block, trucks.tank, i): n for i, n in trucks.counts.items()}
    return found


def hours_of(m: Model, rows: Activities) -> dict[Key, list[int]]:
    """The hours at which `rows` do each activity in the window. An order with no lot has -1."""
    inside = rows.between(m.frame.start, m.frame.stop)
    starts = [block.start for block in m.blocks]
    lot_of = {o: i for i, lot in enumerate(m.lots) for o in lot}
    found = defaultdict(list)
    for table, listed in (
        ("production", [(r.start, r.hours, r.tank, r.rate_kg) for r in inside.production]),
        ("transfers", [(r.start, r.hours, r.target, r.source) for r in inside.transfers]),
        ("loads", [(r.start, r.hours, r.tank, r.barge) for r in inside.loads]),
        ("discharges", [(r.start, r.hours, r.tank, r.barge) for r in inside.discharges]),
        ("pickups", [(r.start, 1, r.tank, lot_of.get(r.order, -1)) for r in inside.pickups]),
    ):
        for start, hours, tank, other in listed:
            for hour in range(start, start + hours):
                found[Key(table, bisect_right(starts, hour) - 1, tank, other)].append(hour)
    return dict(found)


def fix(m: Model, rows: Activities, until: int) -> None:
    """Do exactly what `rows` do before hour `until`. The blocks up to there must be hours."""
    wanted = Counter({key: len(hours) for key, hours in hours_of(m, rows).items()})
    chosen = amounts(m) | _waste_hours(m)
    for key in [*chosen, *(key for key in wanted if key not in chosen)]:
        if m.blocks[key.block].start < until:
            m.cp.add(chosen.get(key, 0) == wanted[key])


def _waste_hours(m: Model) -> dict[Key, Expr]:
    """For each block, whether waste is made in its first hour."""
    if m.plant.waste is None:
        return {}
    index = {block.start: b for b, block in enumerate(m.blocks) if len(block) == 1}
    due = defaultdict(list)
    for change in m.changes:
        hours, block = change.listed.waste_hours, m.blocks[change.block]
        for hour in range(block.start - hours, block.stop) if hours else ():
            if hour not in index:
                continue
            covers = change.first_hour - hours <= hour
            if not isinstance(covers, bool):
                both = m.cp.new_bool_var("")
                m.cp.add_implication(both, change.on)
                m.cp.add(covers).only_enforce_if(both)
                m.cp.add(change.first_hour - hours > hour).only_enforce_if(~both, change.on)
                due[index[hour]].append(both)
            elif covers and hour < change.first_hour:
                due[index[hour]].append(change.on)
    rate_kg = m.plant.grades[m.plant.waste.grade].rate_kg
    return {Key("production", b, m.plant.waste.tank, rate_kg): total(on) for b, on in due.items()}


def hint(m: Model, rows: Activities) -> None:
    """Start the search from `rows`, as far as the model can express them."""
    done = hours_of(m, rows)
    values: dict[int, tuple[Expr, int]] = {}

    def suggest(variable: Expr, value: int) -> None:
        # A repeated hint would make the model invalid.
        if hasattr(variable, "index"):
            values[variable.index] = variable, value

    def place(span: Span, hours: list[int]) -> None:
        suggest(span.on, int(bool(hours)))
        suggest(span.length, len(set(hours)))
        if hours:
            suggest(span.start, min(hours))

    for run in m.runs:
        keys = (Key("production", run.block, run.tank, rate_kg) for rate_kg in run.hours_at)
        place(run.span, [hour for key in keys for hour in done.get(key, ())])
    for table, lines in (
        ("transfers", m.transfers),
        ("loads", m.loads),
        ("discharges", m.discharges),
    ):
        for line in lines:
            place(line.span, done.get(Key(table, line.block, line.tank, line.one), []))
    for trucks in m.trucks:
        keys = (Key("pickups", trucks.block, trucks.tank, i) for i in trucks.counts)
        suggest(trucks.span.on, int(any(key in done for key in keys)))
    for key, amount in amounts(m).items():
        suggest(amount, len(done.get(key, ())))
    m.cp.clear_hints()  # type: ignore[no-untyped-call]
    for variable, value in values.values():
        m.cp.add_hint(variable, value)
