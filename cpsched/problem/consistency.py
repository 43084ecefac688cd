"""Checks between the fields of an instance.

They read the raw data, so that one run lists them together with the faults of single fields.
"""

from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import InitErrorDetails, PydanticCustomError

from cpsched.problem import limits
from cpsched.problem.clock import Clock, parse_time
from cpsched.problem.faults import Path, suggest
from cpsched.problem.numbers import bounded

Raw = Mapping[str, Any]
Found = Iterator[tuple[Path, str]]
Model = TypeVar("Model")

_LIST_LIMITS = {
    "grades": limits.MAX_GRADES,
    "tanks": limits.MAX_TANKS,
    "barges": limits.MAX_BARGES,
    "orders": limits.MAX_ORDERS,
    "blends": limits.MAX_ORDERS,
}
_OPTIONAL = ("gantry", "jetty", "calendar", "barges", "orders", "blends")


def validate_whole(data: Any, handler: Callable[[Any], Model]) -> Model:
    if not isinstance(data, Mapping):
        return handler(data)
    data = {k: v for k, v in data.items() if v is not None or k not in _OPTIONAL}
    for key in _LIST_LIMITS:
        if isinstance(data.get(key), Iterator):
            data[key] = tuple(data[key])
    if too_large := list(_sizes(data)):
        raise _error([], too_large)
    found = [*_names(data), *_waste(data), *_ranges(data), *_windows(data), *_magnitude(data)]
    try:
        instance = handler(data)
    except ValidationError as error:
        raise _error(error.errors(), found) from None
    if found:
        raise _error([], found)
    return instance


def _error(earlier: list[Any], found: list[tuple[Path, str]]) -> ValidationError:
    rows = [(item["type"], item["loc"], item["msg"]) for item in earlier]
    rows += [("inconsistent", path, text) for path, text in found]
    details = [
        InitErrorDetails(type=PydanticCustomError(kind, "{t}", {"t": text}), loc=path, input=None)
        for kind, path, text in rows
    ]
    return ValidationError.from_exception_data("Instance", details)


def _record(value: object) -> Raw:
    if type(value) is dict:
        return value
    if isinstance(value, BaseModel):
        return value.__dict__
    return value if isinstance(value, Mapping) else {}


def _items(parent: Raw, key: str) -> list[Any]:
    value = parent.get(key)
    return list(value) if isinstance(value, list | tuple) else []


def _records(parent: Raw, key: str) -> Iterator[tuple[int, Raw]]:
    return enumerate(map(_record, _items(parent, key)))


def _text(record: Raw, key: str) -> str | None:
    value = record[key] if key in record else record.get(key + "_")
    return value if isinstance(value, str) else None


def _number(record: Raw, key: str) -> Decimal | None:
    try:
        return bounded(record.get(key), decimals=4, most=limits.MAX_PRICE)
    except ValueError:
        return None


def _sizes(data: Raw) -> Found:
    for key, most in _LIST_LIMITS.items():
        if (count := len(_items(data, key))) > most:
            yield (key,), f"has {count:,} records, past the limit of {most:,}; split the instance"
    for i, grade in _records(data, "grades"):
        if len(_items(grade, "other_rates")) > limits.MAX_RATES:
            yield ("grades", i, "other_rates"), f"has over {limits.MAX_RATES} rates; keep fewer"


def _names(data: Raw) -> Found:
    seen: dict[str, dict[str, str]] = {}
    for table in _LIST_LIMITS:
        key = "id" if table == "orders" else "name"
        # An order names a grade or a blend, so those two share their names.
        names = seen[table] = dict(seen["grades"]) if table == "blends" else {}
        for i, record in _records(data, table):
            if (name := _text(record, key)) in names:
                yield (table, i, key), f"{name!r} is repeated from {names[name]}; rename one"
            elif name is not None:
                names[name] = f"{table}[{i}]"
    waste, unit = _record(data.get("waste")), _record(data.get("unit"))
    waste_grade = _text(waste, "grade")
    hints: dict[str, str] = {}

    def grade(record: Raw, *path: str | int, among: str = "grades", product: bool = True) -> Found:
        name = _text(record, str(path[-1]))
        if name is not None and name not in seen[among]:
            if name not in hints and len(hints) < 100:
                hints[name] = suggest(name, seen[among])
            yield path, f"unknown grade {name!r}; {hints.get(name, 'check its spelling')}"
        elif product and name is not None and name == waste_grade:
            yield path, f"{name!r} is the waste grade; name a product"

    yield from grade(waste, "waste", "grade", product=False)
    yield from grade(waste, "waste", "blend_into")
    yield from grade(unit, "unit", "last_grade")
    for i, record in _records(data, "tanks"):
        yield from grade(record, "tanks", i, "grade", product=False)
    for i, record in _records(data, "blends"):
        yield from grade(record, "blends", i, "grade")
    for i, record in _records(data, "orders"):
        yield from grade(record, "orders", i, "grade", among="blends")
    pairs = set()
    for i, record in _records(unit, "changeovers"):
        path = ("unit", "changeovers", i)
        yield from grade(record, *path, "from")
        yield from grade(record, *path, "to")
        old, new = _text(record, "from"), _text(record, "to")
        if old is not None and old == new:
            yield path, f"goes from {old!r} to itself; remove it, as that takes no changeover"
        elif old and new and (old, new) in pairs:
            yield path, f"the changeover from {old!r} to {new!r} is repeated; keep one"
        pairs.add((old, new))
        if _number(record, "waste_hours") and data.get("waste") is None:
            yield (*path, "waste_hours"), "the plant has no waste; add `waste` or set this to 0"


def _waste(data: Raw) -> Found:
    waste = _record(data.get("waste"))
    name, blend_rate = _text(waste, "grade"), _number(waste, "blend_rate")
    for i, grade in _records(data, "grades"):
        if name is not None and _text(grade, "name") == name:
            tanks = [tank for _, tank in _records(data, "tanks") if _text(tank, "grade") == name]
            if len(tanks) != 1 or (_text(tanks[0], "site") or "").strip().lower() == "offsite":
                yield ("waste", "grade"), f"{name!r} needs exactly one tank, on site; see `tanks`"
            if _items(grade, "other_rates"):
                yield ("grades", i, "other_rates"), "waste has one rate; remove these"
        rate = _number(grade, "rate")
        blended = _text(grade, "name") == _text(waste, "blend_into")
        if blended and rate and blend_rate and 19 * blend_rate > rate:
            most = int(rate * 1000 / 19) / 1000
            yield (
                ("waste", "blend_rate"),
                f"{blend_rate} is above 5% of rate + blend_rate; use at most {most}",
            )


def _ranges(data: Raw) -> Found:
    for table, low, high in (
        ("grades", "min_production", "max_production"),
        ("tanks", "initial", "capacity"),
        ("tanks", "min_final", "capacity"),
    ):
        for i, record in _records(data, table):
            least, most = _number(record, low), _number(record, high)
            if least is not None and most is not None and least > most:
                yield (table, i, low), f"{least} is above {high} {most}; correct one of them"


def _windows(data: Raw) -> Found:
    try:
        start = parse_time(data.get("start"))
    except ValueError:
        return
    if isinstance(start, int):
        return
    clock = Clock(start)

    @lru_cache(maxsize=None, typed=True)
    def hour(value: object, key: str) -> int | None:
        try:
            time = parse_time(value)
        except ValueError:
            return None
        return clock.hour(time) if key == "from" else clock.end_hour(time)

    def edge(record: Raw, key: str) -> int | None:
        try:
            return hour(record[key] if key in record else record.get(key + "_"), key)
        except TypeError:  # A list or an object, which cannot be a cache's key.
            return None

    def window(record: Raw, *path: str | int) -> Found:
        first, end = edge(record, "from"), edge(record, "to")
        if first is not None and end is not None and end <= first:
            yield (*path, "to"), "the window is empty or reversed; put `to` after `from`"

    for i, record in _records(data, "orders"):
        yield from window(record, "orders", i)
    for i, record in _records(_record(data.get("unit")), "downtime"):
        yield from window(record, "unit", "downtime", i)
    for i, tank in _records(data, "tanks"):
        for j, record in _records(tank, "outages"):
            yield from window(record, "tanks", i, "outages", j)
    for i, barge in _records(data, "barges"):
        load, discharge = _record(barge.get("load")), _record(barge.get("discharge"))
        yield from window(load, "barges", i, "load")
        yield from window(discharge, "barges", i, "discharge")
        loaded, arrives = edge(load, "to"), edge(discharge, "from")
        if loaded is not None and arrives is not None and arrives < loaded:
            yield ("barges", i, "discharge"), "starts before `load` ends; move it later"


def _magnitude(data: Raw) -> Found:
    """The dearest conceivable schedule must fit the solver's integers."""

    def value(record: Raw, key: str) -> Decimal:
        return _number(record, key) or Decimal(0)

    days, unit = value(data, "days"), _record(data.get("unit"))
    grades = {_text(grade, "name"): grade for _, grade in _records(data, "grades")}
    holding = max((value(grade, "holding_cost") for grade in grades.values()), default=0)
    lost_sale = max((value(grade, "lost_sale_cost") for grade in grades.values()), default=0)
    changeover = max((value(c, "cost") for _, c in _records(unit, "changeovers")), default=0)
    worst = 24 * days * (changeover + value(unit, "idle_cost"))
    for grade in grades.values():
        margins = value(grade, "safety_stock") + value(grade, "safety_ullage")
        worst += days * margins * value(grade, "margin_cost")
    for _, tank in _records(data, "tanks"):
        own = _number(tank, "holding_cost")
        price = value(grades.get(_text(tank, "grade"), {}), "holding_cost") if own is None else own
        worst += days * value(tank, "capacity") * price
    for _, barge in _records(data, "barges"):
        per_tonne = value(barge, "cost_per_tonne") + days * holding
        worst += value(barge, "fixed_cost") + value(barge, "capacity") * per_tonne
    if lost_sale:
        worst += lost_sale * sum(value(order, "volume") for _, order in _records(data, "orders"))
    if days <= limits.MAX_DAYS and worst > limits.MAX_COST:
        yield (
            (),
            f"a schedule could cost {worst:.3g}, past the limit of {limits.MAX_COST:,}; "
            "lower the capacities, or give prices in thousands",
        )
