"""Reads scenarios from a workbook or a CSV file, one change in each row."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from typing import Any

from cpsched.errors import Fault
from cpsched.files.books.part import weekdays
from cpsched.files.disk import FilePath
from cpsched.files.tables import Column, Table, TableOptions, dates, numbers, read_table, words
from cpsched.files.tables.grid import CellError
from cpsched.files.tables.measures import unit_named
from cpsched.problem.about import FieldSpec
from cpsched.problem.clock import MINUTES_PER_HOUR, WEEKDAYS
from cpsched.problem.instance import Instance
from cpsched.studies.changes import ACTIONS, SWEEP, ScenarioChange, WrittenScenario
from cpsched.studies.paths import fields_by_key, naming_keys, spec_of
from cpsched.studies.sweeps import EACH_DAY, is_path

_COLUMNS = [
    Column("name", "text", ("scenario", "scenario name", "case"), required=True, blanks=True),
    Column("action", "text", ("change", "do"), required=True, choices=(*ACTIONS, SWEEP)),
    Column("path", "text", ("what", "key", "field"), required=True),
    Column("value", "any", ("values", "factor", "new value")),
    Column("from", "any", ("start",)),
    Column("to", "any", ("end", "until")),
    Column("days", "any"),
    Column("hours", "any"),
    Column("note", "any", ("notes", "comment", "remark")),
]
_WINDOW = ("from", "to", "days", "hours")
_TEXTS = ("name", "label", "choice", "texts")
_TIMES = ("date", "time", "end")
_FACTORS = ("share", "ratio")
"""Kinds of field that may be written as a percentage."""


def read_sheet(
    path: FilePath, instance: Instance, options: TableOptions, faults: list[Fault]
) -> tuple[list[WrittenScenario], list[str]]:
    """The scenarios, and notes of what was skipped. A row with no name goes with the one above."""
    table = read_table(path, _COLUMNS, options=options, keep_faults=True)
    cells = _Cells(table, instance, options)
    drafts: dict[str, WrittenScenario] = {}
    name, mine = None, []
    for i, row in enumerate(table.rows):
        name = row.get("name", name)
        if name is None:
            mine.append(table.fault(i, "name", "is empty", "name the scenario"))
        elif "action" in row and "path" in row:
            draft = drafts.setdefault(
                name, WrittenScenario(name, f"{table.place(i, None)} ({name[:40]})")
            )
            try:
                change = _change(row, table.place(i, None), cells)
                draft.changes.append(replace(change, place=f"{change.place} ({change.path})"))
            except CellError as error:
                mine.append(table.fault(i, cells.column, error.cause, error.fix))
    found = table.all_faults(mine)
    faults += found
    # A scenario that lacks a row would only raise faults that follow from that.
    faulty = {fault.path[0] for fault in (*table.faults, *mine) if fault.path}
    for i, row in enumerate(table.rows):
        name = row.get("name", name if i else None)
        if i in faulty:
            drafts.pop(name or "", None)
    return list(drafts.values()), table.notes


def _change(row: dict[str, Any], place: str, cells: "_Cells") -> ScenarioChange:
    action, path = row["action"], row["path"]
    spec = spec_of(path)
    window = [column for column in _WINDOW if column in row]
    cells.column = window[0] if window else "value"
    value: Any = None
    if action == "remove" and not window:
        path += f".{words.text_of(row['value'])}" if "value" in row else ""
    elif window and action in ("remove", "scale"):
        raise CellError(f"has no meaning for {action}", "empty it")
    elif action == SWEEP:
        value = _sweep(row, spec.kind if spec and is_path(path) else None, cells)
    elif window or (action == "add" and spec and spec.record):
        value = _record(row, path, spec, window, cells)
    elif action == "scale":
        value = cells.read(row, "value", "ratio")
    else:
        value = cells.read_field(row, "value", spec)
    return ScenarioChange(action, path, value, place)


def _record(
    row: dict[str, Any], path: str, spec: FieldSpec | None, window: list[str], cells: "_Cells"
) -> dict[str, Any]:
    """A window, or a record that is begun with the name by which later rows find it."""
    fields = fields_by_key(spec.record if spec else None)
    record = {column: cells.read_field(row, column, fields.get(column)) for column in window}
    keys = ["tank"] if path == "outages" else naming_keys(spec.record) if fields and spec else []
    key = next((key for key in keys if key not in ("from", "to", "start")), None)
    if key and ("value" in row or not window):
        return record | {key: cells.read(row, "value", "name")}
    if "value" in row:
        cells.column = "value"
        raise CellError("has no meaning beside a window", "empty it")
    return record


def _sweep(row: dict[str, Any], kind: str | None, cells: "_Cells") -> Any:
    """`from` and `to` give a range, whose step is the value. Otherwise the value is a list."""
    if "from" in row or "to" in row:
        ends = {end: cells.read(row, end, kind) for end in ("from", "to")}
        return ends | ({"step": cells.read(row, "value", "number")} if "value" in row else {})
    if str(row.get("value")).lower() == EACH_DAY:
        return EACH_DAY
    return cells.read_list(row, "value", kind)


def _parts(cell: object) -> list[object]:
    return [*filter(None, re.split(r"\s*;\s*|,\s+", cell))] if isinstance(cell, str) else [cell]


class _Cells:
    """Reads a cell as the kind of value that its field holds. The others settle doubtful ones."""

    def __init__(self, table: Table, instance: Instance, options: TableOptions) -> None:
        self.column = "value"
        """The one last read, for a fault's place."""
        self._stated_order = options.date_order
        figures, stamps = [], []
        for row in table.rows:
            for cell in (p for c in ("value", *_WINDOW) if c in row for p in _parts(row[c])):
                with suppress(CellError):
                    figures.append(numbers.written(cell))
                    continue
                with suppress(CellError):
                    stamps.append(dates.stamp(cell, options.date_order))
        self._mark = options.decimal or numbers.decimal_mark(figures)
        horizon = (instance.start, instance.start + timedelta(days=instance.days - 1))
        self._orders = dates.possible_orders(stamps, horizon)
        if order := dates.order_by_horizon(stamps, self._orders, horizon):
            self._orders = [order]

    def read(self, row: dict[str, Any], column: str, kind: str | None) -> Any:
        return self._value(self._cell(row, column), kind)

    def read_list(self, row: dict[str, Any], column: str, kind: str | None) -> list[Any]:
        return [self._value(part, kind) for part in _parts(self._cell(row, column))]

    def read_field(self, row: dict[str, Any], column: str, spec: FieldSpec | None) -> Any:
        if spec and spec.choices == WEEKDAYS and "{" not in str(row.get(column)):
            return weekdays(self.read(row, column, "label"))
        read = self.read_list if spec and spec.many else self.read
        length = "number" if column in ("days", "hours") else None
        return read(row, column, spec.kind if spec else length)

    def _cell(self, row: dict[str, Any], column: str) -> object:
        self.column = column
        if column not in row:
            raise CellError("is empty", "fill it in")
        return row[column]

    def _value(self, cell: object, kind: str | None) -> Any:
        if isinstance(cell, str) and re.search(r"\{.+\}", cell):
            return cell
        kind = kind or self._guess(cell)
        if kind in _TEXTS:
            return words.text_of(cell)
        if kind == "flag":
            return words.flag_of(cell)
        if kind == "hour-of-day" and ":" in str(cell):
            return Decimal(dates.clocks_of(cell)[0] // timedelta(minutes=1)) / MINUTES_PER_HOUR
        if kind in _TIMES:
            return self._time(cell, kind == "end")
        number = numbers.written(cell)
        value = numbers.value_of(cell, number, self._mark)
        if number.unit == "%" and kind in _FACTORS:
            if str(cell).startswith(("+", "-")):
                raise CellError(f"{cell!r} is not a factor", "write a tenth more as 110% or 1.1")
            return value / 100
        if number.unit and unit_named(number.unit) != "t":
            raise CellError(f"{cell!r} is not a plain number", "give tonnes, hours or money alone")
        return value

    def _time(self, cell: object, end: bool) -> object:
        """A small number is an hour from the start; a large one is a spreadsheet's date."""
        if re.fullmatch(r"-?\d{1,4}(\.\d\d?)?", str(cell)):
            return Decimal(str(cell))
        return dates.moment_of(cell, dates.stamp(cell, self._stated_order), self._orders, end)

    def _guess(self, cell: object) -> str:
        with suppress(CellError):
            return "ratio" if numbers.written(cell).unit in ("", "%") else "name"
        with suppress(CellError):
            dates.stamp(cell, self._stated_order)
            return "time"
        return "flag" if isinstance(cell, bool) else "name"
