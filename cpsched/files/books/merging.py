"""Brings a user's sheet up to date by changing only the cells whose meaning changes.

A record keeps its row, and with it whatever the user wrote there.
"""

from collections import deque
from collections.abc import Container, Sequence
from dataclasses import replace
from datetime import date, datetime, time
from decimal import Decimal
from statistics import mode

from cpsched.files.books.part import EXTRA, Page, Part, Row, cell_of
from cpsched.files.books.reading import read_part
from cpsched.files.books.references import RowMoves, address, copied, references, rewritten, shifted
from cpsched.files.books.views import CLOSING, CLOSING_GRADE
from cpsched.files.books.worksheet import Worksheet
from cpsched.files.books.writing import extra_headers
from cpsched.files.tables import Column, Grid, TableOptions
from cpsched.files.tables.grid import fold, tidy
from cpsched.files.tables.header import find_header, split_unit
from cpsched.files.tables.measures import TONNES_IN, unit_named
from cpsched.files.tables.table import EXTRA_PREFIX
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

    def __init__(self, sheet: Worksheet, grid: Grid, page: Page, names: Container[object]) -> None:
        """`names` are all that the workbook will hold, of tanks, grades and the like."""
        assert page.part is not None
        self.sheet, self.rows, self.names = sheet, page.rows, names
        self.part, grid = _by_exact_titles(page.part, grid)
        self.table = read_part(grid, self.part, "")
        self.at = {name: position + 1 for name, (position, _) in self.table.headers.items()}
        self.ours: dict[tuple[int, int], object] = {}
        self.removed: list[list[str]] = []
        self.olds: list[int | None] = []
        """For each new row, the old one that is the same record."""
        self.numbers: list[int] = []
        """For each new row, its row on the sheet."""
        self._filled_down: dict[int, tuple[str, str]] = {}
        """By the user's column: its first record's formula and the others', as for row 1."""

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
        self._find_filled_down(records)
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

    def fill(self, all_moves: Sequence[RowMoves]) -> None:
        """Write the values that have changed, once every sheet has been arranged."""
        if self.part.settings:
            self._settings()
            return
        self._style_new_rows()
        self._fill_down(all_moves)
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
                key = tuple(self._key(x, row) for x in keyed)
                if i not in taken and any(value is not None for value in key):
                    free.setdefault(key, deque()).append(i)
            for n, row in enumerate(self.rows):
                key = tuple(self._key(x, row) for x in keyed)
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
                f"{self.table.title(c - 1).removeprefix(EXTRA_PREFIX) or address(r + 1, c)}: {text}"
                for c, text in texts + notes.get(r + 1, [])
            ]:
                what = ", ".join(plain_text(value) for key, value in row.items() if key != EXTRA)
                self.removed.append([self.sheet.title, what, "; ".join(own)])

    def _style_new_rows(self) -> None:
        new = [n for n, old in zip(self.numbers, self.olds, strict=True) if old is None]
        old = set(self.numbers) - set(new)
        for column in range(1, self.sheet.extent()[1] + 1) if new and len(old) > 1 else ():
            style = mode(self.sheet.style(row, column) for row in old)
            for row in new:
                self.sheet.cell(row, column, style)

    def _find_filled_down(self, records: list[int]) -> None:
        """The first record may have a formula of its own, as that of a running total does."""
        for column in {c for _, c, _ in self.sheet.formulas()} - {*self.at.values()}:
            texts = [copied(self.sheet.formula(r, column) or "", 1 - r) for r in records]
            if texts and all(texts) and len({*texts[len(texts) > 2 :]}) == 1:
                self._filled_down[column] = texts[0], texts[-1]

    def _fill_down(self, all_moves: Sequence[RowMoves]) -> None:
        """Such a formula also goes into new rows, and reads whichever row now lies above it."""
        by_sheet, own = {moves.sheet: moves for moves in all_moves}, self.sheet.title.lower()

        def follow(on: str, cells: str) -> str | None:
            fixed = on in by_sheet and shifted(cells, 1) == cells
            return by_sheet[on].cells(cells) if fixed else cells

        for column, texts in self._filled_down.items() if all_moves else ():
            first, rest = (rewritten(text, own, follow) for text in texts)
            # One that reads another sheet row by row has followed its own record there.
            tied = any(on != own and shifted(x, 1) != x for on, x in references(rest, own))
            for n, (row, old) in enumerate(zip(self.numbers, self.olds, strict=True)):
                if old is None or not tied:
                    self.sheet.write_formula(row, column, copied(rest if n else first, row - 1))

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
        # The user's spelling of a name stays, unless it is exactly another name.
        meaning = self._meaning if self._meaning(column, before) in self.names else self._key
        changed = unread or meaning(column, before) != meaning(column, new)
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
        return tidy(value) or None

    def _key(self, column: Column, row: Row) -> object:
        """A row is still known if the user spelt a name in it in another way."""
        value = self._meaning(column, row)
        return loosely(value) if isinstance(value, str) and self.part.refers(column.name) else value


def _by_exact_titles(part: Part, grid: Grid) -> tuple[Part, Grid]:
    """On a sheet that is not read back, only our exact headers are ours, and go by position.

    The reader would take tank `T-1` for `T1`, or a user's `Remark` for our `remark`.
    """
    if not part.is_view:
        return part, grid
    r = find_header(grid, part.columns, TableOptions()).row
    titles, columns = [*map(str, grid.rows[r])], {column.name: column for column in part.columns}
    # The column of a tank that is gone is ours to clear.
    ours = [p for p, x in enumerate(titles) if x in columns or x.endswith((CLOSING, CLOSING_GRADE))]
    if not ours:
        return part, grid
    header = [title and EXTRA_PREFIX + title for title in titles]
    for position in reversed(ours):
        header[position] = f"column {position}"
        columns[titles[position]] = Column(titles[position], "any", (header[position],))
    rows = [*grid.rows[:r], header, *grid.rows[r + 1 :]]
    return replace(part, columns=(*columns.values(),)), replace(grid, rows=rows)
