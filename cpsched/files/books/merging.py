"""Brings a user's sheet up to date by changing only the cells whose meaning changes.

A record keeps its row, and with it whatever the user wrote there.
"""

from collections import deque
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from openpyxl.formula.translate import Translator

from cpsched.files.books.editor import Editor, Worksheet, copy_style, filled_cells
from cpsched.files.books.instance_book import weekdays
from cpsched.files.books.instance_parts import KEYWORDS
from cpsched.files.books.part import EXTRA, Page, Part, Row, cell_of
from cpsched.files.books.reading import read_part
from cpsched.files.books.references import RowMoves
from cpsched.files.books.views import CLOSING
from cpsched.files.books.writing import extra_headers
from cpsched.files.tables import Column, Grid
from cpsched.files.tables.grid import fold, tidy
from cpsched.files.tables.header import split_unit
from cpsched.files.tables.measures import TONNES_IN, unit_named
from cpsched.files.tables.unread import extra_positions
from cpsched.files.tables.weights import UNIT
from cpsched.files.tables.words import loosely, plain_text


class SheetMerge:
    """One of our pages, merged into the user's sheet of that name.

    Attributes:
        ours: For each formula that gives one of our values, that value as a cell holds it.
        removed: For each deleted row on which the user wrote: its sheet, what it was, their text.
    """

    def __init__(self, editor: Editor, sheet: Worksheet, grid: Grid, page: Page, fresh: Worksheet):
        assert page.part is not None
        self.editor, self.sheet, self.fresh, self.rows = editor, sheet, fresh, page.rows
        self.part = _with_gone_tanks(page.part, grid)
        self.table = read_part(grid, self.part, "")
        self.at = {name: position + 1 for name, (position, _) in self.table.headers.items()}
        self.ours: dict[Any, object] = {}
        self.removed: list[list[str]] = []
        self.elsewhere: Container[tuple[object, str]] = ()

    def run(self, elsewhere: Container[tuple[object, str]]) -> None:
        """`elsewhere` has each id and extra text that the workbook will hold on any sheet."""
        self.elsewhere = elsewhere
        if self.part.settings:
            self._settings()
            return
        olds = self._match()
        numbers = self._arrange(olds)
        extras = self._add_columns()
        for row, old, number in zip(self.rows, olds, numbers, strict=True):
            self._record(number, row, None if old is None else self.table.rows[old])
            for name, text in row.get(EXTRA, {}).items() if extras else ():
                cell = self.sheet.cell(number, extras[name])
                before = {} if old is None else self.table.rows[old].get(EXTRA, {})
                if cell.data_type != "f" and text not in (before.get(name), _text(cell)):
                    self.editor.write(cell, text)

    def _settings(self) -> None:
        """The table is turned on its side: a setting's position is its row."""
        names, values = (c + 1 for c in self.table.grid.sideways)
        old, new = (self.table.rows or [{}])[0], self.rows[0]
        for n, column in enumerate(self.part.columns, 2):
            if column.name not in self.at and column.name in new:
                self.at[column.name] = row = _last(self.sheet, "row") + 1
                self.editor.write(self.sheet.cell(row, names), column.name)
                if values == names + 1:
                    self.editor.write(self.sheet.cell(row, values + 1), self.fresh.cell(n, 3).value)
            if column.name in self.at:
                cell = self.sheet.cell(self.at[column.name], values)
                self._update(cell, column, old, new)

    def _match(self) -> list[int | None]:
        """For each new row, the old one that is the same record."""
        olds: list[int | None] = [None] * len(self.rows)
        columns = {column.name: column for column in self.part.columns}
        for identity in (tuple(columns), *self.part.identity):
            keyed = [columns[name] for name in identity if name in columns]
            taken, free = set(olds), dict[tuple[object, ...], deque[int]]()
            for i, row in enumerate(self.table.rows):
                key = tuple(self._meaning(x, row) for x in keyed)
                if i not in taken and any(value is not None for value in key):
                    free.setdefault(key, deque()).append(i)
            for n, row in enumerate(self.rows):
                key = tuple(self._meaning(x, row) for x in keyed)
                if olds[n] is None and free.get(key):
                    olds[n] = free[key].popleft()
        return olds

    def _arrange(self, olds: list[int | None]) -> list[int]:
        """Put the records in their new order, among the user's other rows. Returns their rows."""
        records = [r + 1 for r in self.table.records]
        first = records[0] if records else self.table.header_row + 2 + bool(self.table.units)
        span = range(first, records[-1] + 1 if records else first)
        kept = {records[old] for old in olds if old is not None}
        gone = set(records) - kept
        self._note_removed(gone)
        waiting = deque(olds)
        targets: dict[int, int] = {}
        numbers: list[int] = []
        row = first

        def place_new_ones() -> None:
            nonlocal row
            while waiting and waiting[0] is None:
                waiting.popleft()
                numbers.append(row)
                row += 1

        place_new_ones()
        for old_row in span:
            if old_row in kept:
                targets[records[waiting.popleft() or 0]] = row
                numbers.append(row)
                row += 1
                place_new_ones()
            elif old_row not in gone:
                targets[old_row], row = row, row + 1
        if row != span.stop or any(targets.get(r) != r for r in span):
            moves = RowMoves(self.sheet.title, first, [*map(targets.get, span)], row - span.stop)
            self.editor.move_rows(self.sheet, moves)
        self._dress([n for n, old in zip(numbers, olds, strict=True) if old is None], numbers)
        return numbers

    def _note_removed(self, gone: set[int]) -> None:
        own: dict[int, list[str]] = {}
        ids = {r + 1: x.get("id") for r, x in zip(self.table.records, self.table.rows, strict=True)}
        for cell in filled_cells(self.sheet):
            if cell.row in gone:
                title = self.table.title(cell.column - 1) or cell.column_letter
                texts = [cell.comment.text] if cell.comment else []
                travels = (ids[cell.row], _text(cell)) in self.elsewhere
                if cell.column not in self.at.values() and cell.data_type != "f" and not travels:
                    texts.insert(0, _text(cell))
                own.setdefault(cell.row, []).extend(f"{title}: {text}" for text in texts if text)
        for r, row in zip(self.table.records, self.table.rows, strict=True):
            if own.get(r + 1):
                what = ", ".join(plain_text(value) for key, value in row.items() if key != EXTRA)
                self.removed.append([self.sheet.title, what, "; ".join(own[r + 1])])

    def _dress(self, new: list[int], numbers: list[int]) -> None:
        """New rows look like the others, and get any formula that fills a user's column."""
        old = sorted(set(numbers) - set(new))
        for column in range(1, _last(self.sheet, "column") + 1) if new and old else ():
            model = self.sheet.cell(old[-1], column)
            formula = None
            if column not in self.at.values() and isinstance(model.value, str):
                formula = (
                    Translator(model.value, model.coordinate) if model.data_type == "f" else None
                )
            cells = (self.sheet.cell(row, column) for row in old)
            if formula and any(x.value != formula.translate_formula(x.coordinate) for x in cells):
                formula = None
            plain = self.sheet.cell(old[0], column).fill == model.fill and len(old) > 1
            for cell in (self.sheet.cell(row, column) for row in new):
                if plain:
                    copy_style(model, cell)
                if formula:
                    cell.value = formula.translate_formula(cell.coordinate)

    def _add_columns(self) -> dict[str, int]:
        """Add those that a row now needs. Returns the columns of the rows' extra text."""
        header, last = self.table.header_row + 1, _last(self.sheet, "column")

        def add(title: str) -> int:
            nonlocal last
            last += 1
            cell = self.sheet.cell(header, last)
            copy_style(self.sheet.cell(header, min(self.at.values())), cell)
            self.editor.write(cell, title)
            self.sheet.column_dimensions[cell.column_letter].width = max(len(title) + 5, 14)
            return last

        for column in self.part.columns:
            if column.name not in self.at and any(column.name in row for row in self.rows):
                self.at[column.name] = add(column.name)
        present = {name: position + 1 for name, position in extra_positions(self.table).items()}
        alike = {fold(name): position for name, position in present.items()}
        return {
            name: present.get(name) or alike.get(fold(name)) or add(title)
            for name, title in extra_headers(self.part, self.rows).items()
        }

    def _record(self, number: int, new: Row, old: Row | None) -> None:
        for column in self.part.columns:
            if column.name in self.at:
                cell = self.sheet.cell(number, self.at[column.name])
                if self._update(cell, column, old or {}, new) and column.kind == "tonnes":
                    self._fit_unit(cell, column, new)

    def _update(self, cell: Any, column: Column, old: Row, new: Row) -> bool:
        value = cell_of(new.get(column.name), column)
        unread = column.name not in old and _text(cell) and cell.data_type != "f"
        if unread or self._meaning(column, old) != self._meaning(column, new):
            self.editor.write(cell, value)
            return value is not None
        if cell.data_type == "f":
            self.ours[cell] = value
        return False

    def _fit_unit(self, cell: Any, column: Column, new: Row) -> None:
        """The user may keep a column in kilograms, or give each row a unit."""
        title = self.table.headers.get(column.name, (0, ""))[1]
        if unit_named(split_unit(title)[1]) == "kg":
            cell.value = new[column.name] / TONNES_IN["kg"]
        elif UNIT.name in self.at and all(x.name != UNIT.name for x in self.part.columns):
            beside = self.sheet.cell(cell.row, self.at[UNIT.name])
            if unit_named(beside.value) != "t":
                self.editor.write(beside, "t")

    def _meaning(self, column: Column, row: Row) -> object:
        """The same for two values that a reader takes alike."""
        value = row.get(column.name)
        if isinstance(value, bool) and column.kind == "any":
            return plain_text(value)
        if isinstance(value, list):
            return tuple(value)
        if isinstance(value, float | Decimal):
            return Decimal(f"{value:.15g}")
        if type(value) is date and column.kind != "end":
            return datetime.combine(value, time())
        if not isinstance(value, str):
            return value
        if column.name == "loading_days":
            return tuple(weekdays(value))
        if column.name in KEYWORDS or column.name == "activity":
            return fold(value)
        return (loosely(value) if column.name in self.part.refers else tidy(value)) or None


def _with_gone_tanks(part: Part, grid: Grid) -> Part:
    """A column of stocks whose tank is gone is ours to clear."""
    names = {column.name for column in part.columns}
    titles: Sequence[object] = grid.rows[0] if part.sheet == "stock" else ()
    gone: Iterator[str] = (x for x in map(str, titles) if x.endswith(CLOSING) and x not in names)
    return replace(part, columns=(*part.columns, *(Column(name, "any") for name in gone)))


def _text(cell: Any) -> str:
    return "" if cell.value is None else plain_text(cell.value)


def _last(sheet: Worksheet, axis: str) -> int:
    return max((getattr(x, axis) for x in filled_cells(sheet) if x.value is not None), default=0)
