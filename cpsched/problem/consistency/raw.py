"""Reads an instance that is not yet validated. A value of the wrong kind reads as absent."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from numbers import Integral
from typing import Any

from pydantic import BaseModel

from cpsched.problem import limits
from cpsched.problem.about import FieldSpec
from cpsched.problem.faults import Path
from cpsched.problem.numbers import bounded

Raw = Mapping[str, Any]
Fields = tuple[tuple[str, FieldSpec], ...]
Found = Iterator[tuple[Path, str]]
"""Each fault's place, and its text as `cause; likely fix`."""


def record(value: object) -> Raw:
    """The keys of an object."""
    if type(value) is dict:
        return value
    if isinstance(value, BaseModel):
        return value.__dict__
    return value if isinstance(value, Mapping) else {}


def items(parent: Raw, key: str) -> list[Any] | tuple[Any, ...]:
    """The items of a list."""
    value = parent.get(key)
    return value if isinstance(value, list | tuple) else ()


def walk(data: Raw, pattern: str, *above: str | int) -> Iterator[tuple[Path, Raw]]:
    """Each record at a pattern such as `units[].cleaning`, with its path below `above`."""
    if not pattern:
        yield above, data
        return
    step, _, rest = pattern.partition(".")
    if step.endswith("[]"):
        for i, item in enumerate(items(data, step[:-2])):
            yield from walk(record(item), rest, *above, step[:-2], i)
    elif data.get(step) is not None:
        yield from walk(record(data[step]), rest, *above, step)


def walk_units(data: Raw, pattern: str = "") -> Iterator[tuple[Path, Raw]]:
    """`walk` below the single `unit`, and below each of `units`."""
    for unit in ("unit", "units[]"):
        yield from walk(data, f"{unit}.{pattern}")


def value_of(parent: Raw, key: str) -> object:
    """A key's value. In Python, `from` is spelt `from_`."""
    return parent[key] if key in parent else parent.get(key + "_")


def as_name(value: object) -> str | None:
    """A name, which may be given as a whole number."""
    if isinstance(value, str):
        return value
    return str(value) if isinstance(value, Integral) and not isinstance(value, bool) else None


def text(parent: Raw, key: str) -> str | None:
    """A key's name or keyword."""
    return as_name(value_of(parent, key))


def number(parent: Raw, key: str) -> Decimal | None:
    """A key's number, if it is not negative."""
    if (value := value_of(parent, key)) is None:
        return None
    try:
        return bounded(value, decimals=4, most=limits.MAX_PRICE)
    except ValueError:
        return None


def onsite(tank: Raw) -> bool:
    """Whether a tank is on site."""
    return (text(tank, "site") or "").strip().lower() != "offsite"


def grades_of(tank: Raw) -> set[str | None]:
    """The grades that a tank may hold."""
    return {text(tank, "grade"), *map(as_name, items(record(tank.get("swing")), "grades"))}


def trucks(order: Raw) -> int:
    """How many trucks an order stands for."""
    size = number(order, "truck_size")
    full, rest = divmod(number(order, "volume") or size, size) if size else (1, 0)
    return int(full) + bool(rest)
