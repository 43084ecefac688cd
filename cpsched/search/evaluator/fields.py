"""Fills the evaluator's tables from the plant's records, by the names of their fields.

A field that a row class shares with the plant's record needs no further line. One that neither
the record nor the caller gives is an error.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Annotated, Any, get_type_hints

import numpy as np

from cpsched.problem.units import TICKS
from cpsched.search.native.tables import dtype_of

# More than any quantity or step, and far from overflow.
HUGE = 1 << 56

Money = Annotated[float, lambda ticks: (ticks or 0) / TICKS]
"""Given in ticks, and held in the currency."""
Limit = Annotated[int, lambda most: HUGE if most is None else most]
Index = Annotated[int, lambda index: -1 if index is None else index]

Row = tuple[Any, ...]


def row(kind: type, record: object = None, /, **given: object) -> Row:
    """A row of class `kind`. Each field is given, or else is the record's of the same name."""
    fields = _conversions(kind)
    if unknown := given.keys() - fields.keys():
        raise TypeError(f"{kind.__name__} has no field {', '.join(sorted(unknown))}")
    return tuple(
        convert(given[name] if name in given else getattr(record, name))
        for name, convert in fields.items()
    )


def table(kind: type, rows: Iterable[Row | int]) -> Any:
    return np.array(list(rows), dtype_of(kind))


def span(name: str, listed: list[Any], items: Iterable[Any]) -> dict[str, int]:
    """Add `items` to a list, and give the fields `NAME_from` and `NAME_to` that find them there."""
    first = len(listed)
    listed.extend(items)
    return {f"{name}_from": first, f"{name}_to": len(listed)}


@cache
def _conversions(kind: type) -> dict[str, Callable[[Any], Any]]:
    hints = get_type_hints(kind, include_extras=True)
    return {name: getattr(hint, "__metadata__", [hint])[0] for name, hint in hints.items()}
