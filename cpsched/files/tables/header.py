"""Finds the header row, and which of its cells is which column."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from cpsched.errors import Fault
from cpsched.files.tables.columns import Column, TableOptions
from cpsched.files.tables.grid import Grid, fold, letters, shown
from cpsched.files.tables.numbers import unit_named

_MAX_TITLE_ROWS = 100
_MAX_WIDTH = 2_000
_BRACKETS = re.compile(r"(.+?)\s*[(\[](?:in )?([^()\[\]]*)[)\]]", re.S)
_SUFFIX = re.compile(r"(.+?)(?:\s+in\s+|[\s_/,]+|(?<=[a-z])(?=[A-Z]))([A-Za-z]+)", re.S)


@dataclass(frozen=True)
class Header:
    row: int
    cells: Sequence[object]
    found: dict[str, list[int]]
    """For each column, the positions that fit it best. More than one is a fault."""
    missing: list[Column]

    @property
    def score(self) -> int:
        return len(self.found) - 1000 * len(self.missing) + 1_000_000

    def title(self, position: int) -> str:
        return shown(self.cells[position])[1:-1]


def split_unit(header: object) -> tuple[str, str]:
    """`Quantity (kg)` and `quantity_kg` are `Quantity` in `kg`."""
    text = str(header)[:200]
    if match := _BRACKETS.fullmatch(text):
        return match[1], match[2]
    if (match := _SUFFIX.fullmatch(text)) and unit_named(match[2]) and fold(match[2]) != "to":
        return match[1], match[2]
    return text, ""


def find_header(grid: Grid, columns: Sequence[Column], options: TableOptions) -> Header:
    """The first row that has every required column, or else the one that comes nearest."""
    names = _names(columns, options)
    best = Header(0, (), {}, [column for column in columns if column.required])
    filled = (r for r, row in enumerate(grid.rows) if any(cell != "" for cell in row))
    for r in islice(filled, _MAX_TITLE_ROWS):
        found = _match(grid.rows[r], names)
        missing = [
            column
            for column in columns
            if column.name not in found and (column.required or column.name in options.columns)
        ]
        header = Header(r, grid.rows[r], found, missing)
        if found and (not best.found or header.score > best.score):
            best = header
        if len(best.found) > 1 and not best.missing:
            break
    return best


def _names(columns: Sequence[Column], options: TableOptions) -> dict[str, tuple[int, str]]:
    """Each header that is understood, with its rank and column. A lower rank wins."""
    free = [column for column in columns if column.name not in options.columns]
    names = {fold(alias): (2, column.name) for column in free for alias in column.aliases}
    names |= {fold(column.name): (1, column.name) for column in free}
    return names | {fold(header): (0, name) for name, header in options.columns.items()}


def _match(row: Sequence[object], names: dict[str, tuple[int, str]]) -> dict[str, list[int]]:
    ranked: dict[str, dict[int, list[int]]] = {}
    for position, cell in enumerate(row[:_MAX_WIDTH]):
        if cell != "" and (hit := names.get(fold(cell)) or names.get(fold(split_unit(cell)[0]))):
            ranked.setdefault(hit[1], {}).setdefault(hit[0], []).append(position)
    return {name: by_rank[min(by_rank)] for name, by_rank in ranked.items()}


def header_faults(
    grid: Grid, header: Header, options: TableOptions, mappable: bool
) -> Iterator[Fault]:
    if not header.found:
        wanted = ", ".join(column.name for column in header.missing)
        fix = "add one" + (", or map its names with --column NAME=HEADER" if mappable else "")
        yield Fault(grid.place(), f"has no header row with the columns {wanted}".strip(), fix)
        return
    place = grid.place(header.row)
    present = ", ".join(shown(cell) for cell in header.cells[:30] if cell != "")
    for column in header.missing:
        wanted = options.columns.get(column.name, column.name)
        fix = "add it" + (f", or name it with --column {column.name}=HEADER" if mappable else "")
        yield Fault(place, f"has no column {wanted!r} among {present}", fix)
    for name, positions in header.found.items():
        if len(positions) > 1:
            both = " and ".join(f"{letters(p)} ({header.title(p)})" for p in positions)
            fix = "rename one" + (f", or choose with --column {name}=HEADER" if mappable else "")
            yield Fault(place, f"columns {both} could each be {name!r}", fix)
