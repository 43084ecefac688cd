"""Cells before anything is known about them, and how to name their places."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

_INVISIBLE = dict.fromkeys(map(ord, "\0\u00ad\u200b\u200e\u200f\u2060\ufeff"))
_SPACES = dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f"), " ")
_TIDY: dict[int, str | None] = {**_INVISIBLE, **_SPACES}


class CellError(ValueError):
    """A cell that cannot be read, with its cause and a likely fix."""

    def __init__(self, cause: str, fix: str) -> None:
        super().__init__(cause, fix)
        self.cause, self.fix = cause, fix


@dataclass(frozen=True)
class Broken:
    """A cell that holds a spreadsheet error, or a formula that was never calculated."""

    cause: str


@dataclass(frozen=True)
class Grid:
    """Rows of cells, in which a blank is `""` and text is trimmed."""

    rows: Sequence[Sequence[Any]]
    sheet: str | None = None
    lines: Sequence[int] | None = None
    """For a text file, the line on which each row starts."""
    sideways: Sequence[int] = ()
    """If the rows are really a sheet's columns, which one each is."""
    from_1904: bool = False
    """Serial numbers count days from 1904, as in some workbooks from a Mac."""
    shows_time: Callable[[int, int], bool] = lambda row, column: False
    """Whether a date cell's format has a time of day."""

    def cell(self, row: int, column: int) -> Any:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def number(self, row: int) -> int:
        return row + 1 if self.lines is None else self.lines[row]

    @property
    def noun(self) -> str:
        return "row" if self.lines is None else "line"

    def place(self, row: int | None = None, column: int | None = None, header: str = "") -> str:
        """`sheet 'Orders', row 5, column C (Quantity)`."""
        if self.sideways:
            row, column = column, None if column is None or row is None else self.sideways[row]
        parts = [] if self.sheet is None else [f"sheet {self.sheet!r}"]
        if row is not None:
            parts.append(f"{self.noun} {self.number(row)}")
        if column is not None:
            parts.append(f"column {letters(column)}" + (f" ({header})" if header else ""))
        return ", ".join(parts)


def letters(column: int) -> str:
    """A spreadsheet's name for a column that is counted from 0."""
    more, last = divmod(column, 26)
    return (letters(more - 1) if more else "") + chr(ord("A") + last)


def tidy(text: str) -> str:
    """Without the differences that nobody can see."""
    if text.isascii():
        return text.strip(" \t\r\n\0")
    return unicodedata.normalize("NFC", text.translate(_TIDY)).strip()


def fold(text: object) -> str:
    """Only the letters and digits, in lower case and without accents."""
    plain = unicodedata.normalize("NFKD", str(text)).casefold()
    return re.sub(r"[\W_]", "", plain).replace("ł", "l")


def shown(cell: object) -> str:
    """A cell for a message: quoted, short, and free of control characters."""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")
