"""One sheet of a workbook, and how its rows stand for the keys of a JSON file."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from cpsched.errors import InputError
from cpsched.files.books import released
from cpsched.files.sheets import Sheet
from cpsched.files.tables import Column
from cpsched.files.tables.grid import fold, tidy
from cpsched.problem.about import FieldSpec
from cpsched.problem.clock import MINUTES_PER_HOUR, WEEKDAYS, Clock, parse_time

Row = dict[str, Any]
Rows = dict[str, list[Row]]
"""By sheet, as the table reader gives them."""
Keys = tuple[str | int, ...]
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
EXTRA = "extra"
"""The key, in a row and in a record, of the text in a user's own columns."""


class Home(NamedTuple):
    """Where the records of a sheet lie in a file. Lists of one kind in several places share one.

    Attributes:
        owner: The sheet whose records each hold such a list; None for the file itself.
        keys: What leads from such a record to the list.
        links: Our columns that name the owner, and its own columns that they match.
    """

    owner: str | None
    keys: tuple[str, ...]
    links: Mapping[str, str]


class Source(NamedTuple):
    """The keys that lead from a record to a column's value, and the field of each.

    A list of plain values, such as holidays, has no keys: the record is the value.
    """

    keys: tuple[str, ...]
    specs: tuple[FieldSpec, ...]

    @property
    def spec(self) -> FieldSpec:
        return self.specs[-1]


@dataclass(frozen=True)
class Part:
    """One sheet.

    Attributes:
        sheet: Its name.
        meaning: What it holds.
        columns: In order.
        sources: By column, but for those that name a row's owner or are not read.
        homes: Where its records lie.
        identity: The columns by which a row is known again when it is saved over, best first.
        settings: It holds one record, with a row for each column.
        extras: The text in a user's own columns is read, and travels with each record.
        kept: Commands write it, and users seldom do.
    """

    sheet: str
    meaning: str
    columns: tuple[Column, ...]
    sources: Mapping[str, Source] = field(default_factory=dict)
    homes: tuple[Home, ...] = ()
    identity: tuple[tuple[str, ...], ...] = ()
    settings: bool = False
    extras: bool = False
    kept: bool = False

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @cached_property
    def links(self) -> tuple[str, ...]:
        """The columns that name a row's owner."""
        deepest_first = sorted(self.homes, key=lambda home: -len(home.links))
        return tuple(dict.fromkeys(name for home in deepest_first for name in home.links))

    @property
    def is_view(self) -> bool:
        """Whether it only shows the plan, and is not read back."""
        return not self.sources

    @property
    def added_later(self) -> bool:
        return self.sheet not in released.FIRST_SHEETS

    def refers(self, column: str) -> list[str]:
        """The lists whose names a column holds."""
        if column in self.links:
            return ["grades", "recipes"] if column == "making" else [f"{column}s"]
        return self.sources[column].spec.about.refers.split() if column in self.sources else []

    def words(self, column: str) -> tuple[str, ...]:
        """The only words that a column takes, in any spelling, if it takes only some."""
        spec = self.sources[column].spec if column in self.sources else None
        return spec.choices if spec and spec.kind == "choice" else ()

    def column_at(self, keys: Keys) -> str | None:
        """The column that holds the value at `keys`, or the first part of it."""
        for name, source in self.sources.items():
            same = all(a == b for a, b in zip(source.keys, keys, strict=False))
            if same and (keys or not source.keys):
                return name
        return None

    @cached_property
    def _readable(self) -> list[tuple[Column, tuple[str, ...]]]:
        return [(x, self.sources[x.name].keys) for x in self.columns if x.name in self.sources]

    def row(self, record: Any, clock: Clock | None) -> Row:
        """A JSON record as the table reader will give it back."""
        row = {}
        for column, keys in self._readable:
            value = dig(record, keys)
            if value is not None and (value := _as_read(value, column, clock)) not in ("", []):
                row[column.name] = value
        # An empty row would be no record at all, so it spells out a default.
        for column, _ in self._readable if not row else ():
            if type(default := self.sources[column.name].spec.default) in (int, Decimal, bool):
                return {column.name: _as_read(default, column, clock)}
        if self.extras and record.get(EXTRA):
            row[EXTRA] = {tidy(name): tidy(text) for name, text in record[EXTRA].items()}
        return row

    def record(self, row: Row) -> Any:
        """The reverse of `row`."""
        record: dict[str, Any] = {}
        for name, value in row.items():
            if name == EXTRA:
                record[EXTRA] = value
            elif source := self.sources.get(name):
                if not source.keys:
                    return value
                put(record, source.keys, self.meant(name, value))
        return record

    def meant(self, column: str, value: Any) -> Any:
        """A cell's value, with any keyword in our spelling."""
        if not isinstance(value, str) or not (words := self.words(column)):
            return value
        if words == WEEKDAYS:
            return weekdays(value)
        return next((word for word in words if fold(word) == fold(value)), value)


class Page(NamedTuple):
    """A sheet to write. With its part and rows, it can be merged into a user's sheet."""

    sheet: Sheet
    part: Part | None = None
    rows: Sequence[Row] = ()
    needed: bool = True
    """If not, it is brought up to date where it exists, and is otherwise left out."""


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
    if not isinstance(moment, date):
        if clock is None:
            raise InputError(
                "has hour numbers, and a table needs dates; name its instance (--instance)"
            )
        moment = clock.moment(0) + timedelta(minutes=round(moment * MINUTES_PER_HOUR))
    at_midnight = isinstance(moment, datetime) and moment.time() == time()
    return date(*moment.timetuple()[:3]) if at_midnight and column.kind == "time" else moment


def cell_of(value: object, column: Column) -> object:
    """What to write so that the table reader gives back `value`."""
    if isinstance(value, list) and column.kind == "names":
        return "; ".join(map(_quoted, value))
    if isinstance(value, list):
        return "; ".join(map(_unmistakable, value))
    if isinstance(value, Decimal) and column.kind == "hour" and value % 1:
        # As a number, half an hour past midnight would be a spreadsheet's noon.
        return "{:02}:{:02}".format(*divmod(round(value * MINUTES_PER_HOUR), MINUTES_PER_HOUR))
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


def weekdays(text: str) -> list[str]:
    """`Mon, Wed`, `Monday to Friday` or `none`. An unknown word is left for the instance."""
    days = []
    for term in re.findall(r"[^\s,;/]+", re.sub(r"\s*(?:[-–]|\bto\b)\s*", "-", text.lower())):
        ends = [
            next((d for d, name in enumerate(_DAY_NAMES) if name.startswith(word.rstrip("."))), -1)
            if len(word) > 1
            else -1
            for word in term.split("-")
        ]
        if -1 in ends or len(ends) > 2:
            days.append(term)
        else:
            days += (WEEKDAYS * 2)[ends[0] : ends[0] + (ends[-1] - ends[0]) % 7 + 1]
    return [] if days == ["none"] else days
