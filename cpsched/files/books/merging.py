"""Brings a user's sheet up to date by changing only the cells whose meaning changes.

A record keeps its row, and with it whatever the user wrote there.
"""

from collections import deque
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time
from decimal import Decimal
from statistics import mode

from cpsched.files.books.part import EXTRA, Page, Part, Row, cell_of
from cpsched.files.books.reading import read_part
from cpsched.files.books.references import RowMoves, address, copied
from cpsched.files.books.views import CLOSING
from cpsched.files.books.worksheet import Worksheet
from cpsched.files.books.writing import extra_headers
from cpsched.files.tables import Column, Grid
from cpsched.files.tables.grid import fold, tidy
from cpsched.files.tables.header import split_unit
from cpsched.files.tables.measures import TONNES_IN, unit_named
from cpsched.files.tables.unread import extra_positions
from cpsched.files.tables.weights import UNIT
from cpsched.files.tables.words import loosely, plain_text

_NEW_COLUMN_WIDTH = 22
"""Wide enough for a date and time."""


class SheetMerge:
    """One of our pages, merged into the user's sheet of that name.

    Attributes:
        ours: By row and column, for each formula that gives one of our values: that value.
        removed: For each deleted row on which the user wrote: its sheet, what it was, their text.
    """

    def __init__(self, sheet: Worksheet, grid: Grid, page: Page) -> None:
        assert page.part is not None
        self.sheet, self.rows = sheet, page.rows
        self.part = _with_gone_tanks(page.part, grid)
        self.table = read_part(grid, self.part, "")
        self.at = {name: position + 1 for name, (position, _) in self.table.headers.items()}
        self.ours: dict[tuple[int, int], object] = {}
        self.removed: list[list[str]] = []
        self.olds: list[int | None] = []
        """For each new row, the old one that is the same record."""
        self.numbers: list[int] = []
        """For each new row, its row on the sheet."""

    def arrange(self, elsewhere: Container[tuple[object, str]]) -> RowMoves | None:
        """Put the records in their new order, among the user's other rows.

        Args:
            elsewhere: Each id and extra text that the workbook will hold on any sheet.
        """
        if self.part.settings:
            return None
        self.olds = self._match()
        records = [r + 1 for r in self.table.records]
        first = records[0] if records else self.table.header_row + 2 + bool(self.table.units)
        span = range(first, records[-1] + 1 if records else first)
        kept = {records[old] for old in self.olds if old is not None}
        gone = set(records) - kept
        self._note_removed(gone, elsewhere)
        waiting = deque(self.olds)
        targets: dict[int, int] = {}
        row = first

        def place_new_ones() -> None:
            nonlocal row
            while waiting and waiting[0] is None:
                waiting.popleft()
                self.numbers.append(row)
                row += 1

        place_new_ones()
        for old_row in span:
            if old_row in kept:
                targets[records[waiting.popleft() or 0]] = row
                self.numbers.append(row)
                row += 1
                place_new_ones()
            elif old_row not in gone:
                targets[old_row], row = row, row + 1
        if row == span.stop and all(targets.get(r) == r for r in span):
            return None
        title = self.sheet.title.lower()
        moves = RowMoves(title, first, [*map(targets.get, span)], row - span.stop)
        self.sheet.move_rows(moves)
        return moves

    def fill(self) -> None:
        """Write the values that have changed, once every sheet has been arranged."""
        if self.part.settings:
            self._settings()
            return
        self._dress_new_rows()
        extras = self._add_columns()
        for new, old, number in zip(self.rows, self.olds, self.numbers, strict=True):
            for column in self.part.columns:
                if column.name in self.at:
                    self._update(number, self.at[column.name], column, old, new)
            before = {} if old is None else self.table.rows[old].get(EXTRA, {})
            for name, text in new.get(EXTRA, {}).items() if extras else ():
                same = text in (before.get(name), self._text(old, extras[name]))
                if not same and self.sheet.formula(number, extras[name]) is None:
                    self.sheet.write(number, extras[name], text)

    def _settings(self) -> None:
        """The table is turned on its side: a setting's position is its row."""
        names, values = (c + 1 for c in self.table.grid.sideways)
        new = self.rows[0] if self.rows else {}
        for column in self.part.columns:
            if column.name not in self.at and column.name in new:
                self.at[column.name] = row = self.sheet.extent()[0] + 1
                self.sheet.write(row, names, column.name)
                if values == names + 1:
                    self.sheet.write(row, values + 1, column.meaning)
            if column.name in self.at:
                old = 0 if self.table.rows else None
                self._update(self.at[column.name], values, column, old, new)

    def _match(self) -> list[int | None]:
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

    def _text(self, old: int | None, position: int) -> str:
        """What a record's cell held before the merge."""
        if old is None:
            return ""
        return plain_text(self.table.grid.cell(self.table.records[old], position - 1))

    def _note_removed(self, gone: set[int], elsewhere: Container[tuple[object, str]]) -> None:
        notes: dict[int, list[tuple[int, str]]] = {}
        for area, text in self.sheet.notes() if gone else ():
            notes.setdefault(area.top, []).append((area.left, text))
        for old, (r, row) in enumerate(zip(self.table.records, self.table.rows, strict=True)):
            if r + 1 not in gone:
                continue
            texts = [
                (c, text)
                for c in range(1, len(self.table.grid.rows[r]) + 1)
                if c not in self.at.values() and self.sheet.formula(r + 1, c) is None
                if (text := self._text(old, c)) and (row.get("id"), text) not in elsewhere
            ]
            if own := [
                f"{self.table.title(c - 1) or address(r + 1, c)}: {text}"
                for c, text in texts + notes.get(r + 1, [])
            ]:
                what = ", ".join(plain_text(value) for key, value in row.items() if key != EXTRA)
                self.removed.append([self.sheet.title, what, "; ".join(own)])

    def _dress_new_rows(self) -> None:
        """New rows look like the others, and get any formula that fills a user's column."""
        new = [n for n, old in zip(self.numbers, self.olds, strict=True) if old is None]
        old = sorted(set(self.numbers) - set(new))
        for column in range(1, self.sheet.extent()[1] + 1) if new and old else ():
            style = mode(self.sheet.style(row, column) for row in old)
            formula = None if column in self.at.values() else self.sheet.formula(old[-1], column)
            if formula and any(
                self.sheet.formula(row, column) != copied(formula, row - old[-1]) for row in old
            ):
                formula = None
            for row in new:
                if len(old) > 1:
                    self.sheet.cell(row, column, style)
                if formula:
                    self.sheet.write_formula(row, column, copied(formula, row - old[-1]))

    def _add_columns(self) -> dict[str, int]:
        """Add those that a row now needs. Returns the columns of the rows' extra text."""
        header, last = self.table.header_row + 1, self.sheet.extent()[1]

        def add(title: str) -> int:
            nonlocal last
            last += 1
            self.sheet.cell(header, last, self.sheet.style(header, min(self.at.values())))
            self.sheet.write(header, last, title)
            self.sheet.set_width(last, max(len(title) + 5, _NEW_COLUMN_WIDTH))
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

    def _update(self, r: int, c: int, column: Column, old: int | None, new: Row) -> None:
        before = {} if old is None else self.table.rows[old]
        value, formula = cell_of(new.get(column.name), column), self.sheet.formula(r, c)
        unread = column.name not in before and not formula and self._text(old, self.at[column.name])
        changed = unread or self._meaning(column, before) != self._meaning(column, new)
        if not (changed or formula):
            return
        # The user may keep a column in kilograms, or give each row a unit.
        if value is not None and column.kind == "tonnes":
            title = self.table.headers.get(column.name, (0, ""))[1]
            units = None if UNIT.name in self.part.names else self.at.get(UNIT.name)
            if unit_named(split_unit(title)[1]) == "kg":
                value = new[column.name] / TONNES_IN["kg"]
            elif units and unit_named(self._text(old, units)) != "t":
                if not changed:
                    return
                self.sheet.write(r, units, "t")
        if changed:
            self.sheet.write(r, c, value)
        else:
            self.ours[r, c] = value

    def _meaning(self, column: Column, row: Row) -> object:
        """The same for two values that a reader takes alike."""
        value = self.part.meant(column.name, row.get(column.name))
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
        if column.name == "activity":
            return fold(value)
        return (loosely(value) if self.part.refers(column.name) else tidy(value)) or None


def _with_gone_tanks(part: Part, grid: Grid) -> Part:
    """A column of stocks whose tank is gone is ours to clear."""
    names = {column.name for column in part.columns}
    titles: Sequence[object] = grid.rows[0] if part.sheet == "stock" else ()
    gone: Iterator[str] = (x for x in map(str, titles) if x.endswith(CLOSING) and x not in names)
    return replace(part, columns=(*part.columns, *(Column(name, "any") for name in gone)))
