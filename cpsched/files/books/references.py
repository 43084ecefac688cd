"""The references in formulas and ranges, and where they point once rows have moved."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

from cpsched.files.tables.grid import letters

LAST_ROW, _LAST_COLUMN = 1_048_576, 16_384
_CELL, _COLUMN, _ROW = r"\$?[A-Z]{1,3}\$?\d+", r"\$?[A-Z]{1,3}", r"\$?\d+"
# Text, the columns of tables and names are matched only so that they are passed over.
_TOKEN = re.compile(
    rf"""(?P<sheet>'(?:[^']|'')+'!|(?:\[\d+\])?[\w.]+!)?
    (?P<cells>{_CELL}(?::{_CELL})?|{_COLUMN}:{_COLUMN}|{_ROW}:{_ROW})(?![\w.(\[!])
    |"(?:[^"]|"")*"|'(?:[^']|'')*'|\[[^\]]*\]|[\w.]+""",
    re.X,
)
_CORNER = re.compile(r"(\$?)([A-Z]*)(\$?)(\d*)")


class Area(NamedTuple):
    """A rectangle of cells. Rows and columns are counted from 1."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def of(cls, cells: str) -> "Area":
        corners = [_corner(text) for text in cells.split(":")]
        rows = sorted(int(row) for *_, row in corners if row) or [1, LAST_ROW]
        columns = sorted(column_number(x[1]) for x in corners if x[1]) or [1, _LAST_COLUMN]
        return cls(rows[0], columns[0], rows[-1], columns[-1])

    def __str__(self) -> str:
        first, last = address(self.top, self.left), address(self.bottom, self.right)
        return first if first == last else f"{first}:{last}"


def address(row: int, column: int) -> str:
    return f"{letters(column - 1)}{row}"


@cache
def column_number(name: str) -> int:
    return sum((ord(x) - ord("A") + 1) * 26**n for n, x in enumerate(reversed(name.upper())))


def _corner(text: str) -> tuple[str, str, str, str]:
    """The column and the row, each led by its `$`, if any."""
    match = _CORNER.fullmatch(text)
    assert match is not None
    return (match[1], match[2], match[3], match[4]) if match[2] else ("", "", match[1], match[4])


def _sheet_of(match: re.Match[str], home: str) -> str:
    name = (match["sheet"] or "!")[:-1]
    return (name[1:-1].replace("''", "'") if name.startswith("'") else name or home).lower()


def references(formula: str, home: str) -> Iterator[tuple[str, str]]:
    """The sheet, in lower case, and the cells of each reference in a formula on sheet `home`."""
    return ((_sheet_of(x, home), x["cells"]) for x in _TOKEN.finditer(formula) if x["cells"])


def rewritten(formula: str, home: str, change: Callable[[str, str], str | None]) -> str:
    """With each reference's cells as `change` gives them for its sheet, or else as an error."""

    def replace(match: re.Match[str]) -> str:
        if not match["cells"]:
            return match[0]
        return (match["sheet"] or "") + (change(_sheet_of(match, home), match["cells"]) or "#REF!")

    return _TOKEN.sub(replace, formula)


def shifted(cells: str, rows: int, columns: int = 0) -> str:
    """A reference as it reads when its formula is copied that far. It wraps at the edges."""
    corners = []
    for fixed_column, column, fixed_row, row in map(_corner, cells.split(":")):
        if column and columns and not fixed_column:
            column = letters((column_number(column) + columns - 1) % _LAST_COLUMN)
        if row and not fixed_row:
            row = str((int(row) + rows - 1) % LAST_ROW + 1)
        corners.append(fixed_column + column + fixed_row + row)
    return ":".join(corners)


def copied(formula: str, rows: int, columns: int = 0) -> str:
    return rewritten(formula, "", lambda _, cells: shifted(cells, rows, columns))


@dataclass
class RowMoves:
    """Where the rows of one sheet go. Rows are counted from 1.

    Attributes:
        sheet: Its name, in lower case.
        first: The row of the first record.
        targets: The new row of each from `first` to the last record; None if it is deleted.
        growth: How far the rows below those move down.
    """

    sheet: str
    first: int
    targets: Sequence[int | None]
    growth: int

    @cached_property
    def last(self) -> int:
        return self.first + len(self.targets) - 1

    def row(self, old: int) -> int | None:
        if old > self.last:
            return old if old == LAST_ROW else min(old + self.growth, LAST_ROW)
        return old if old < self.first else self.targets[old - self.first]

    def _holds_all(self, top: int, bottom: int) -> bool:
        return top <= self.first and bottom >= self.last and top < bottom

    def runs(self, top: int, bottom: int) -> list[tuple[int, int]]:
        """The stretches of rows that a range becomes. One with all records gets new ones too."""
        if self._holds_all(top, bottom):
            end = bottom if bottom == LAST_ROW else min(bottom + self.growth, LAST_ROW)
            return [(top, max(top, end))]
        inner = self.targets[max(top - self.first, 0) : max(bottom - self.first + 1, 0)]
        runs = [(row, row) for row in inner if row]
        if top < self.first:
            runs.append((top, min(bottom, self.first - 1)))
        if bottom > self.last:
            runs.append((self.row(max(top, self.last + 1)) or 1, self.row(bottom) or 1))
        if top <= self.last < bottom:
            # The range is open at its end, so it takes in the records that are added there.
            after = max(filter(None, self.targets), default=self.first - 1) + 1
            runs.append((after, self.last + self.growth + 1))
        return _joined(runs)

    def cells(self, reference: str) -> str | None:
        """`C2:C41` as it must be afterwards; None if all its rows are deleted."""
        corners = [_corner(text) for text in reference.split(":")]
        if not corners[0][3]:
            return reference
        rows = sorted(int(corner[3]) for corner in corners)
        if not (runs := self.runs(rows[0], rows[-1])):
            return None
        edges = zip(corners, (runs[0][0], runs[-1][1]), strict=False)
        return ":".join(f"{''.join(corner[:3])}{row}" for corner, row in edges)

    def formula(self, text: str, home: str) -> str:
        """A formula that stands on the sheet `home`, as it must be afterwards."""
        return rewritten(text, home, lambda on, x: self.cells(x) if on == self.sheet else x)

    def disturbs(self, reference: str) -> bool:
        """Whether a reference that stays as it is will mean other records than it did."""
        top, _, bottom, _ = Area.of(reference)
        if self._holds_all(top, bottom):
            return bottom < self.last + self.growth
        return self.runs(top, bottom) != [(top, bottom)]


def _joined(runs: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    joined: list[tuple[int, int]] = []
    for top, bottom in sorted(runs):
        if joined and top <= joined[-1][1] + 1:
            joined[-1] = (joined[-1][0], max(bottom, joined[-1][1]))
        else:
            joined.append((top, bottom))
    return joined
