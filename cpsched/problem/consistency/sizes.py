"""Every list is within its limit, and every cost fits the solvers' integers."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

from cpsched.problem import limits
from cpsched.problem.clock import HOURS_PER_DAY, MINUTES_PER_HOUR, Clock, parse_time
from cpsched.problem.consistency import raw
from cpsched.problem.consistency.raw import (
    Fields,
    Found,
    Raw,
    items,
    number,
    text,
    walk,
    walk_units,
)
from cpsched.problem.consistency.steps import clock_of
from cpsched.problem.numbers import to_decimal


def list_sizes(data: Raw, fields: Fields) -> Found:
    """The first list that is past its limit. None is walked before its own size is known."""
    for pattern, spec in fields:
        key, most, count = spec.key, spec.about.most, 0
        for path, parent in walk(data, pattern) if most else ():
            own = len(items(parent, key))
            count = own + (count if spec.about.in_all else 0)
            if count > (most or 0):
                size = f"has {own:,} items" if own == count else f"brings all {key} to {count:,}"
                yield (*path, key), f"{size}, past the limit of {most:,}; keep fewer"
                return
    if (
        count := sum(len(raw.grades_of(x)) for _, x in walk(data, "tanks[]"))
    ) > limits.MAX_TANK_GRADES:
        size = f"may hold {count:,} grades in all, past the limit of {limits.MAX_TANK_GRADES:,}"
        yield ("tanks",), f"{size}; give swing tanks fewer"


def truck_count(data: Raw) -> Found:
    """The limit on orders holds for the trucks that they stand for."""
    counts = [raw.trucks(raw.record(order)) for order in items(data, "orders")]
    if sum(counts) > limits.MAX_ORDERS:
        yield (
            ("orders", counts.index(max(counts)), "truck_size"),
            f"the orders make {sum(counts):,} trucks, past the limit of {limits.MAX_ORDERS:,}; "
            "give the truck size in tonnes",
        )


def magnitude(data: Raw) -> Found:
    """The dearest conceivable schedule must fit the solvers' integers."""
    days = _value(data, "days")
    parts: Counter[str] = Counter()
    for costs in (_stock_costs, _unit_costs, _work_costs, _order_costs):
        for key, amount in costs(data, days):
            parts[key] += int(amount)
    if days <= limits.MAX_DAYS and parts.total() > limits.MAX_COST:
        ((most, _),) = parts.most_common(1)
        yield (
            (),
            f"a schedule could cost {parts.total():.3g}, most of it by {most}, past the limit of "
            f"{limits.MAX_COST:,}; lower the capacities, or give prices in thousands",
        )


def _value(record: Raw, key: str) -> Decimal:
    return number(record, key) or Decimal(0)


def _final_value(grade: Raw) -> Decimal:
    try:
        return _value({"size": to_decimal(grade.get("final_value", 0)).copy_abs()}, "size")
    except ValueError:
        return Decimal(0)


def _stock_costs(data: Raw, days: Decimal) -> Iterator[tuple[str, Decimal]]:
    grades = {text(grade, "name"): grade for _, grade in walk(data, "grades[]")}
    for grade in grades.values():
        margins = _value(grade, "safety_stock") + _value(grade, "safety_ullage")
        yield "margin_cost", days * margins * _value(grade, "margin_cost")
    for _, tank in walk(data, "tanks[]"):
        held, own = [grades.get(x, {}) for x in raw.grades_of(tank)], number(tank, "holding_cost")
        price = max(_value(x, "holding_cost") for x in held) if own is None else own
        yield "holding_cost", days * _value(tank, "capacity") * price
        yield "final_value", _value(tank, "capacity") * max(map(_final_value, held))
    holding = max((_value(grade, "holding_cost") for grade in grades.values()), default=0)
    for _, barge in walk(data, "barges[]"):
        per_tonne = _value(barge, "cost_per_tonne") + days * holding
        yield "barges", _value(barge, "fixed_cost") + _value(barge, "capacity") * per_tonne


def _steps(data: Raw, days: Decimal) -> Decimal:
    return (
        HOURS_PER_DAY * days * MINUTES_PER_HOUR / (_value(data, "step_minutes") or MINUTES_PER_HOUR)
    )


def _work_costs(data: Raw, days: Decimal) -> Iterator[tuple[str, Decimal]]:
    hours, steps = HOURS_PER_DAY * days, _steps(data, days)
    prices = {
        text(x, "name"): max(_value(y, "price") for y in (x, *map(raw.record, items(x, "periods"))))
        for _, x in walk(data, "resources[]")
    }
    for _, unit in (*walk(data, "units[]"), ((), {"makes": data.get("grades")})):
        dearest: Counter[str] = Counter()
        for work in map(raw.record, (*items(unit, "makes"), *items(unit, "recipes"))):
            rates = (work.get("rate"), *items(work, "other_rates"))
            rate = max(_value({"rate": x}, "rate") for x in rates)
            rate += _value(work, "max_size") / (_value(work, "hours") or 1)
            uses = (
                _value(x, "amount") * prices.get(text(x, "resource"), 0)
                for _, x in walk(work, "uses[]")
            )
            made = rate * _value(work, "cost_per_tonne")
            dearest |= Counter(cost_per_tonne=int(hours * made), resources=int(hours * sum(uses)))
        yield from ((key, Decimal(cost)) for key, cost in dearest.items())
    for _, tank in walk(data, "tanks[]"):
        for _, swing in walk(tank, "swing"):
            residue = number(swing, "max_residue") or _value(tank, "heel")
            each = _value(swing, "cost") + min(residue, _value(tank, "capacity")) * _value(
                swing, "residue_cost"
            )
            yield "swing", each * hours / (_value(swing, "hours") or 1)
    for _, supply in walk(data, "supplies[]"):
        yield "supplies", _value(supply, "cost") * (number(supply, "most") or steps)


def _unit_costs(data: Raw, days: Decimal) -> Iterator[tuple[str, Decimal]]:
    steps = _steps(data, days)
    for _, unit in walk_units(data):
        yield "idle_cost", HOURS_PER_DAY * days * _value(unit, "idle_cost")
        yield "start_cost", steps * _value(unit, "start_cost")
        for key in ("changeovers", "recipes"):
            costs = (_value(record, "cost") for _, record in walk(unit, f"{key}[]"))
            yield key, steps * max(costs, default=Decimal(0))


def _order_costs(data: Raw, days: Decimal) -> Iterator[tuple[str, Decimal]]:
    lost = max((_value(x, "lost_sale_cost") for _, x in walk(data, "grades[]")), default=Decimal(0))
    clock = clock_of(data)
    for order in map(raw.record, items(data, "orders")):
        if lost:
            yield "lost_sale_cost", lost * _value(order, "volume")
        if late := _value(order, "late_cost"):
            yield "late_cost", late * _value(order, "volume") * (days + _days_overdue(clock, order))


def _days_overdue(clock: Clock | None, order: Raw) -> int:
    try:
        return (
            max(0, 1 - clock.end_step(parse_time(order.get("to"))) // clock.per_day) if clock else 0
        )
    except ValueError:
        return 0
