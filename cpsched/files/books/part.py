"""One sheet of a workbook, and how its rows stand for the keys of a JSON file."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from cpsched.errors import InputError
from cpsched.files.sheets import Sheet
from cpsched.files.tables import Column
from cpsched.files.tables.grid import tidy
from cpsched.problem.clock import Clock, parse_time

Row = dict[str, Any]
Rows = dict[str, list[Row]]
"""By sheet, as the table reader gives them."""
Keys = tuple[str | int, ...]


EXTRA = "extra"
"""The key, in a row and in a record, of the text in a user's own columns."""


class Owner(NamedTuple):
    """Another sheet, whose records each hold a list of this sheet's records under `key`."""

    sheet: str
    key: str
    columns: Mapping[str, str]
    """Our columns that name the owner, and its own columns that they match."""


@dataclass(frozen=True)
class Part:
    sheet: str
    meaning: str
    path: tuple[str, ...]
    """The keys that lead to its list. A sheet of settings has neither these nor `owners`."""
    columns: tuple[Column, ...]
    nested: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The keys within a record, for each column that is not named after its key."""
    refers: Mapping[str, str] = field(default_factory=dict)
    """For each column that holds names, what they name."""
    owners: tuple[Owner, ...] = ()
    identity: tuple[tuple[str, ...], ...] = (("name",),)
    """The columns by which a row is known again when it is saved over, best first."""
    extras: bool = False
    """The text in a user's own columns is read, and travels with each record."""
    added_later: bool = False
    """The first release had no such sheet, so a user may have one of their own by that name."""

    @property
    def settings(self) -> bool:
        return not self.path and not self.owners

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def links(self) -> tuple[str, ...]:
        """The columns that name a row's owner."""
        return tuple(self.owners[0].columns) if self.owners else ()

    def keys(self, column: str) -> tuple[str, ...]:
        return self.nested.get(column, (column,))

    def column_at(self, keys: Keys) -> str | None:
        """The column that holds the value at `keys`, or the first part of it."""
        for column in self.columns:
            if keys and all(a == b for a, b in zip(self.keys(column.name), keys, strict=False)):
                return column.name
        return None

    def row(self, record: Mapping[str, Any], clock: Clock | None) -> Row:
        """A JSON record as the table reader will give it back."""
        row = {}
        for column in self.columns:
            value = dig(record, self.keys(column.name))
            if value is not None and (value := _as_read(value, column, clock)) not in ("", []):
                row[column.name] = value
        extra = {tidy(name): tidy(text) for name, text in record.get(EXTRA, {}).items()}
        return row | ({EXTRA: extra} if extra else {})

    def record(self, row: Row) -> dict[str, Any]:
        if not self.nested and not self.owners:
            return dict(row)
        record: dict[str, Any] = {}
        for column, value in row.items():
            if column not in self.links:
                put(record, self.keys(column), value)
        return record


class Page(NamedTuple):
    """A sheet to write. With its part and rows, it can be merged into a user's sheet."""

    sheet: Sheet
    part: Part | None = None
    rows: Sequence[Row] = ()


def dig(data: Any, keys: Keys) -> Any:
    for key in keys:
        data = data.get(key) if data is not None else None
    return data


def put(data: Any, keys: Keys, value: object) -> None:
    for key in keys[:-1]:
        data = data[key] if isinstance(key, int) else data.setdefault(key, {})
    data[keys[-1]] = value


def _as_read(value: Any, column: Column, clock: Clock | None) -> object:
    if column.kind == "text":
        return tidy(value) if isinstance(value, str) else ", ".join(value) or "none"
    if column.kind == "names":
        return [*map(tidy, value)]
    if column.kind == "numbers":
        return [Decimal(str(number)) for number in value]
    if column.kind not in ("time", "end"):
        return value if column.kind == "flag" else Decimal(str(value))
    moment = parse_time(value)
    if isinstance(moment, int):
        if clock is None:
            raise InputError(
                "has hour numbers, and a table needs dates; name its instance (--instance)"
            )
        moment = clock.moment(moment)
    at_midnight = isinstance(moment, datetime) and moment.time() == time()
    return date(*moment.timetuple()[:3]) if at_midnight and column.kind == "time" else moment


def cell_of(value: object, column: Column) -> object:
    """What to write so that the table reader gives back `value`."""
    if isinstance(value, list) and column.kind == "names":
        return "; ".join(map(_quoted, value))
    if isinstance(value, list):
        return "; ".join(map(_unmistakable, value))
    if isinstance(value, Decimal):
        fits = len(value.as_tuple().digits) <= 15
        return value if fits else _unmistakable(value)
    if isinstance(value, datetime) and column.kind == "end" and value.time() == time():
        return f"{value.date() - timedelta(days=1)} 24:00"
    return value


def _quoted(name: str) -> str:
    stream = io.StringIO()
    csv.writer(stream, delimiter=";", lineterminator="").writerow([name])
    return stream.getvalue()


def _unmistakable(number: Decimal) -> str:
    """As text, 6.125 could be six thousand; 6.1250 could not."""
    return f"{number:.4f}" if number.as_tuple().exponent == -3 else f"{number:f}"
