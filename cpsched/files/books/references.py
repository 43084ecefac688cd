"""Keeps a user's formulas pointing at the same records while rows move, come and go."""

import re
from bisect import bisect_left, insort
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from openpyxl.formula import Tokenizer
from openpyxl.utils import range_boundaries

_LAST_ROW, _LAST_COLUMN = 1_048_576, 16_384
_CELLS = re.compile(r"(\$?[A-Z]{1,3}\$?)(\d+)(?::(\$?[A-Z]{1,3}\$?)(\d+))?", re.I)
Place = tuple[str, int, int]
"""A sheet's name in lower case, and a row and a column that are counted from 1."""


@dataclass
class RowMoves:
    """Where the rows of one sheet go. Rows are counted from 1.

    Attributes:
        sheet: Its name.
        first: The row of the first record.
        targets: The new row of each from `first` to the last record; None if it is deleted.
        growth: How far the rows below those move down.
        broken: Set once a reference has been met that cannot follow.
    """

    sheet: str
    first: int
    targets: Sequence[int | None]
    growth: int
    broken: bool = False

    def row(self, old: int) -> int | None:
        if old >= self.first + len(self.targets):
            return old if old == _LAST_ROW else min(old + self.growth, _LAST_ROW)
        return old if old < self.first else self.targets[old - self.first]

    def span(self, top: int, bottom: int) -> tuple[int, int] | None:
        """A range that held all the records holds them all afterwards, new ones included."""
        last = self.first + len(self.targets) - 1
        if top <= self.first and bottom >= last and (top < bottom or top < self.first):
            end = bottom if bottom == _LAST_ROW else min(bottom + self.growth, _LAST_ROW)
            return top, max(top, end)
        inner = range(max(top, self.first), min(bottom, last) + 1)
        rows = [new for old in {top, bottom, *inner} if (new := self.row(old))]
        if not rows:
            return None
        low, high = min(rows), max(rows)
        if len(inner) > 1 and sum(low <= (x or 0) <= high for x in self.targets) > len(inner):
            self.broken = True
        return low, high

    def cells(self, reference: str) -> str | None:
        """`C2:C41` as it must be afterwards; None if all its rows are deleted."""
        match = _CELLS.fullmatch(reference)
        if not match:
            return reference
        if not match[3]:
            row = self.row(int(match[2]))
            return f"{match[1]}{row}" if row else None
        span = self.span(*sorted((int(match[2]), int(match[4]))))
        return f"{match[1]}{span[0]}:{match[3]}{span[1]}" if span else None

    def formula(self, text: str, home: str) -> str:
        """A formula that stands on the sheet `home`, as it must be afterwards."""
        own = self.sheet.lower()
        if home.lower() != own and own.replace("'", "''") not in text.lower():
            return text
        pieces = ["="]
        for token in Tokenizer(text).items:
            sheet, cells = _split(token.value, home)
            if token.subtype != "RANGE" or sheet != own:
                pieces.append(token.value)
                continue
            moved = self.cells(cells)
            self.broken |= moved is None
            pieces.append(token.value.removesuffix(cells) + (moved or "#REF!"))
        return "".join(pieces)


def _split(operand: str, home: str) -> tuple[str, str]:
    sheet, _, cells = operand.rpartition("!")
    return (sheet.strip("'").replace("''", "'") or home).lower(), cells


@dataclass
class Edits:
    """The cells that were given another value, and the rows at which some came or went."""

    cells: dict[str, dict[int, list[int]]] = field(default_factory=dict)
    """By sheet and column: rows, in order."""
    rows: dict[str, list[int]] = field(default_factory=dict)

    def add(self, sheet: str, row: int, column: int) -> None:
        insort(self.cells.setdefault(sheet.lower(), {}).setdefault(column, []), row)

    def add_row(self, sheet: str, row: int) -> None:
        insort(self.rows.setdefault(sheet.lower(), []), row)

    def outdated(self, formulas: Mapping[Place, str], names: Mapping[str, str]) -> set[Place]:
        """The formulas that depend on an edit, however indirectly. `names` give named ranges."""
        waiting = {at: [*_operands(text, at[0], names)] for at, text in sorted(formulas.items())}
        while True:
            before = len(waiting)
            for at, operands in list(waiting.items()):
                if any(self._touches(*operand) for operand in operands):
                    self.add(*at)
                    del waiting[at]
            if len(waiting) == before:
                return formulas.keys() - waiting.keys()

    def _touches(self, sheet: str, cells: str) -> bool:
        try:
            left, top, right, bottom = range_boundaries(cells)
        except ValueError:
            return False
        top, bottom = top or 1, bottom or _LAST_ROW
        lists = [
            rows
            for column, rows in self.cells.get(sheet, {}).items()
            if (left or 1) <= column <= (right or _LAST_COLUMN)
        ]
        lists += [self.rows.get(sheet, [])] if top < bottom else []
        return any(bisect_left(rows, top) < bisect_left(rows, bottom + 1) for rows in lists)


def _operands(text: str, home: str, names: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    for token in Tokenizer(text).items:
        if token.subtype == "RANGE":
            # `Orders[volume]` is taken for the whole table that is called Orders.
            name = token.value.partition("[")[0].lower()
            if name in names and "#this row" not in token.value.lower():
                yield from _operands(f"={names[name]}", home, {})
            else:
                yield _split(token.value, home)
