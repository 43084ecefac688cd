"""Every list is within its limit, and every cost fits the solvers' integers."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

from cpsched.problem import limits
from cpsched.problem.clock import Clock, parse_time
from cpsched.problem.consistency import raw
from cpsched.problem.consistency.raw import Found, Raw, items, number, text, walk, walk_units
from cpsched.problem.numbers import to_decimal

# A list comes after the lists that hold it, so that none is walked before its size is known.
_IN_ALL = {
    "grades": limits.MAX_GRADES,
    "tanks": limits.MAX_TANKS,
    "units": limits.MAX_UNITS,
    "barges": limits.MAX_BARGES,
    "orders": limits.MAX_ORDERS,
    "blends": limits.MAX_BLENDS,
    "receipts": limits.MAX_RECEIPTS,
    "calendar.holidays": limits.MAX_HOLIDAYS,
    "calendar.loading_days": limits.MAX_HOLIDAYS,
    "tanks[].outages": limits.MAX_WINDOWS,
    "unit.downtime": limits.MAX_WINDOWS,
    "units[].downtime": limits.MAX_WINDOWS,
    "unit.changeovers": limits.MAX_CHANGEOVERS,
    "units[].changeovers": limits.MAX_CHANGEOVERS,
    "units[].recipes": limits.MAX_RECIPES,
}
_IN_EACH = {
    "grades[].other_rates": limits.MAX_RATES,
    "grades[].aliases": limits.MAX_ALIASES,
    "units[].makes": limits.MAX_GRADES,
    "units[].makes[].other_rates": limits.MAX_RATES,
    "units[].makes[].inputs": limits.MAX_PORTIONS,
    "units[].recipes[].inputs": limits.MAX_PORTIONS,
    "units[].recipes[].outputs": limits.MAX_PORTIONS,
}


def list_sizes(data: Raw) -> Found:
    """The first list that is past its limit."""
    for pattern, most in (_IN_ALL | _IN_EACH).items():
        above, _, key = pattern.rpartition(".")
        count = 0
        for path, parent in walk(data, above):
            own = len(items(parent, key))
            count = own + (count if pattern in _IN_ALL else 0)
            if count > most:
                size = f"has {own:,} items" if own > most else f"brings all {key} to {count:,}"
                yield (*path, key), f"{size}, past the limit of {most:,}; keep fewer"
                return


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
    for costs in (_stock_costs, _unit_costs, _order_costs):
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
        grade, own = grades.get(text(tank, "grade"), {}), number(tank, "holding_cost")
        price = _value(grade, "holding_cost") if own is None else own
        yield "holding_cost", days * _value(tank, "capacity") * price
        yield "final_value", _value(tank, "capacity") * _final_value(grade)
    holding = max((_value(grade, "holding_cost") for grade in grades.values()), default=0)
    for _, barge in walk(data, "barges[]"):
        per_tonne = _value(barge, "cost_per_tonne") + days * holding
        yield "barges", _value(barge, "fixed_cost") + _value(barge, "capacity") * per_tonne


def _unit_costs(data: Raw, days: Decimal) -> Iterator[tuple[str, Decimal]]:
    for _, unit in walk_units(data):
        for key in ("idle_cost", "start_cost"):
            yield key, 24 * days * _value(unit, key)
        for key in ("changeovers", "recipes"):
            costs = (_value(record, "cost") for _, record in walk(unit, f"{key}[]"))
            yield key, 24 * days * max(costs, default=Decimal(0))


def _order_costs(data: Raw, days: Decimal) -> Iterator[tuple[str, Decimal]]:
    lost = max((_value(x, "lost_sale_cost") for _, x in walk(data, "grades[]")), default=Decimal(0))
    for order in map(raw.record, items(data, "orders")):
        if lost:
            yield "lost_sale_cost", lost * _value(order, "volume")
        if late := _value(order, "late_cost"):
            yield "late_cost", late * _value(order, "volume") * (days + _days_overdue(data, order))


def _days_overdue(data: Raw, order: Raw) -> int:
    try:
        start, end = parse_time(data.get("start")), parse_time(order.get("to"))
    except ValueError:
        return 0
    return 0 if isinstance(start, int) else max(0, 1 - Clock(start).end_step(end) // 24)
