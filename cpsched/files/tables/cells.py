"""Reads a table column by column, since the rest of a column settles its doubtful cells."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache, partial
from typing import Any, TypeVar

from cpsched.errors import Fault
from cpsched.files.tables import dates, numbers, words
from cpsched.files.tables.columns import Column, TableOptions
from cpsched.files.tables.grid import Broken, CellError, shown
from cpsched.files.tables.table import Table
from cpsched.files.tables.weights import UNIT, in_tonnes, unit_finder
from cpsched.problem import limits
from cpsched.problem.clock import HOURS_PER_DAY

_ORDER_NAMES = {"dmy": "day", "mdy": "month", "ymd": "year"}
_HALF_CONVERTED = (
    "mixes dates with text, as when a spreadsheet has swapped day and month where it could; "
    "check the dates up to the 12th"
)
_MAX_FAULTS = 2_000
_KILOGRAM = Decimal("0.001")
_FLOAT_NOISE = Decimal("1e-9")
Parsed = TypeVar("Parsed")


class CellReader:
    """Fills a table's `rows`, `faults` and `notes`."""

    def __init__(self, table: Table, options: TableOptions, horizon: dates.Horizon | None) -> None:
        self.table, self.options, self.horizon = table, options, horizon
        self.written = lru_cache(None, typed=True)(numbers.written)
        self.stamp = lru_cache(None, typed=True)(
            partial(dates.stamp, stated_order=options.date_order, from_1904=table.grid.from_1904)
        )

    def read(self, columns: Sequence[Column]) -> None:
        present = [column for column in columns if column.name in self.table.headers]
        timed = [column for column in present if column.kind in ("time", "end")]
        orders = self._date_orders(timed)
        for column in present:
            cells = self._cells(column)
            if column in timed:
                if dates.half_converted(cells):
                    self.table.notes.append(f"the column {column.name!r} {_HALF_CONVERTED}")
                self._fill(column, cells, self._time_reader(column, orders[column.name]))
            elif column.kind == "tonnes":
                units = self._cells(UNIT) if UNIT in present else [""] * len(cells)
                self._fill_tonnes(column, cells, units)
            elif column.kind == "text" and column.choices is not None:
                self._fill_choices(column, cells)
            elif column is not UNIT:
                self._fill(column, cells, self._reader(column, cells))

    def _cells(self, column: Column) -> list[Any]:
        cells = self.table.cells(self.table.headers[column.name][0])
        return ["" if dates.is_no_date(x) else x for x in cells] if column.nulls else cells

    def _fill(
        self, column: Column, cells: list[Any], read: Callable[..., object], *more: list[Any]
    ) -> None:
        @lru_cache(None, typed=True)
        def outcome(cell: object, *rest: object) -> object:
            if isinstance(cell, Broken):
                return CellError(cell.cause, "correct it in a spreadsheet, and save")
            try:
                return blank if cell == "" else read(cell, *rest)
            except CellError as error:
                return CellError(error.cause, error.fix)

        blank = self._blank(column, cells)
        table, name = self.table, column.name
        too_many = len(table.faults) + _MAX_FAULTS
        for i, value in enumerate(map(outcome, cells, *more)):
            if isinstance(value, CellError):
                if table.records[i] in table.lenient:
                    continue
                if len(table.faults) == too_many:
                    cause = f"is not read from here on, after {_MAX_FAULTS:,} faults in the column"
                    table.faults.append(Fault(table.place(i, name), cause, path=(i,)))
                    return
                table.faults.append(table.fault(i, name, value.cause, value.fix))
            elif value is not None:
                table.rows[i][name] = value

    def _blank(self, column: Column, cells: list[Any]) -> object:
        if column.kind == "flag":
            filled = set(cells) - {""}
            if filled and all(map(words.is_mark, filled)):
                return False
        return CellError("is empty", "fill it in") if column.required > column.blanks else None

    def _reader(self, column: Column, cells: list[Any]) -> Callable[[Any], object]:
        if column.kind == "flag":
            return words.flag_of
        if column.kind == "any":
            return lambda cell: cell
        if column.kind == "text":
            return words.text_of
        if column.kind == "names":
            return _names
        if column.kind == "clock":
            return dates.clocks_of
        if column.kind == "hour":
            return _hour
        if column.kind == "numbers":
            mark = self._mark(part for cell in cells for part in _parts(cell))
            return lambda cell: [self._number(part, mark, False) for part in _parts(cell)]
        return partial(self._number, mark=self._mark(cells), share=column.kind == "share")

    def _mark(self, cells: Iterable[Any]) -> str | None:
        return self.options.decimal or numbers.decimal_mark(_parsable(self.written, cells))

    def _number(self, cell: object, mark: str | None, share: bool) -> Decimal:
        number = self.written(cell)
        if number.unit and not (share and number.unit == "%"):
            raise CellError(f"{shown(cell)} is not a plain number", f"remove {number.unit!r}")
        value = numbers.value_of(cell, number, mark)
        return value / 100 if number.unit else value

    def _fill_choices(self, column: Column, cells: list[Any]) -> None:
        guessed: dict[str, str] = {}
        by_part = guessed if column.name == "grade" else None
        choose = words.chooser(column.name, column.choices or (), column.synonyms, by_part)
        self._fill(column, cells, choose)
        if guessed:
            pairs = [f"{shown(text)} as {choice!r}" for text, choice in guessed.items()]
            self.table.notes.append(f"read {', '.join(pairs[:30])}")

    def _fill_tonnes(self, column: Column, cells: list[Any], units: list[Any]) -> None:
        mark, title = self._mark(cells), self.table.headers[column.name][1]
        if mark is None and column.name.endswith("volume"):
            parts = [p for name, (p, _) in self.table.headers.items() if name.endswith("volume")]
            mark = self._mark(cell for p in parts for cell in self.table.cells(p))
        unit_of = unit_finder(self.table, column.name, self.options.unit)
        notes: dict[str, None] = {}

        def read(cell: object, beside: object, grade: str | None) -> Decimal:
            number = self.written(cell)
            value, unit = numbers.value_of(cell, number, mark), unit_of(number.unit, beside)
            tonnes = in_tonnes(value, unit, grade, column)
            if converted := unit not in ("t", "kg"):
                notes[f"turned {unit} into tonnes in {title!r}"] = None
            if not (converted or column.rounded) or abs(tonnes) > limits.MAX_TONNES:
                return tonnes
            rounded = tonnes.quantize(_KILOGRAM, ROUND_HALF_UP)
            if abs(rounded - tonnes) > _FLOAT_NOISE:
                notes[f"rounded {title!r} to whole kilograms"] = None
            return rounded

        self._fill(column, cells, read, units, [row.get("grade") for row in self.table.rows])
        self.table.notes += notes

    def _date_orders(self, timed: list[Column]) -> dict[str, list[str]]:
        """A column's own dates come first, then the other columns', then the horizon."""
        stamps = {c.name: list(_parsable(self.stamp, self._cells(c))) for c in timed}
        pooled = [stamp for column in stamps.values() for stamp in column]
        shared = dates.possible_orders(pooled, self.horizon)
        doubt = any(len({stamp.days[order] for order in shared}) > 1 for stamp in pooled)
        if doubt and (order := dates.order_by_horizon(pooled, shared, self.horizon)):
            shared = [order]
            self.table.notes.append(
                f"dates were read {_ORDER_NAMES[order]} first, to fit the horizon; "
                "--date-order overrules that"
            )
        return {
            name: shared or dates.possible_orders(s, self.horizon) for name, s in stamps.items()
        }

    def _time_reader(self, column: Column, orders: list[str]) -> Callable[[Any], object]:
        return lambda cell: dates.moment_of(cell, self.stamp(cell), orders, column.kind == "end")


def _parsable(parse: Callable[[Any], Parsed], cells: Iterable[Any]) -> Iterator[Parsed]:
    """Each different cell that can be read, until there are so many faults that none will be."""
    faults = 0
    for cell in dict.fromkeys(cells):
        try:
            yield parse(cell)
        except CellError:
            if (faults := faults + 1) > _MAX_FAULTS + 1:
                return


def _names(cell: object) -> list[str]:
    """A name that holds a semicolon stands in quotes."""
    text = words.text_of(cell).replace("\n", ";")
    return [x.strip() for x in next(csv.reader([text], delimiter=";", skipinitialspace=True)) if x]


def _hour(cell: object) -> Decimal:
    if isinstance(cell, date) and cell.year <= 1904 and not isinstance(cell, datetime):
        return Decimal(HOURS_PER_DAY)  # A spreadsheet keeps 24:00 as its second day.
    if re.fullmatch(r"\d\d?[.,](\d|25|75)", str(cell)) and not (
        isinstance(cell, float) and cell < 1
    ):
        return Decimal(str(cell).replace(",", "."))
    clock, *more = dates.clocks_of(cell)
    if more or clock % timedelta(minutes=3):
        raise CellError(f"{shown(cell)} is not on any step", "write one such as 6 or 06:30")
    return Decimal(clock // timedelta(minutes=1)) / 60


def _parts(cell: object) -> list[object]:
    return [*filter(None, re.split(r"\s*;\s*|,\s+", cell))] if isinstance(cell, str) else [cell]
