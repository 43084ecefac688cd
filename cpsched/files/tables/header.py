"""Finds the header row, and which of its cells is which column."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice

from cpsched.errors import Fault
from cpsched.files.tables.columns import IGNORE, STATUS, Column, TableOptions
from cpsched.files.tables.grid import Grid, fold, letters, shown
from cpsched.files.tables.measures import is_unit, unit_named
from cpsched.files.tables.table import EXTRA_PREFIX
from cpsched.files.tables.vocabulary import Words, has_stem, header_words, without

_MAX_TITLE_ROWS = 100
_MAX_WIDTH = 2_000
_BRACKETS = re.compile(r"(.+?)\s*[(\[](?:in )?([^()\[\]]*)[)\]]", re.S)
_SUFFIX = re.compile(r"(.+?)(?:\s+in\s+|[\s_/,]+|(?<=[a-z])(?=[A-Z]))([A-Za-z]+[3³]?)", re.S)
_PATH = re.compile(r"([^/]{3,})/(.{2,})", re.S)
_Names = dict[str | Words, list[tuple[float, str]]]
"""For a folded header or its words, each column that it may be, with a rank. A lower one wins."""
_REWORDED, _QUALIFIED = 0.3, 0.6
"""Added to a rank, so that such a header comes after its group's own and before the next group."""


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
    text = unicodedata.normalize("NFKC", str(header)[:200])
    if match := _BRACKETS.fullmatch(text):
        return match[1], match[2]
    if (match := _SUFFIX.fullmatch(text)) and unit_named(match[2]) and fold(match[2]) != "to":
        return match[1], match[2]
    return text, ""


def _table_and_field(header: object) -> tuple[str, str]:
    """Odoo writes `Order Lines/Product`, and ERPNext `Item Code (Items)`."""
    text = str(header)[:200]
    if match := _PATH.fullmatch(text):
        return fold(match[1]), match[2]
    name, suffix = split_unit(text)
    return ("", text) if is_unit(suffix) else (fold(suffix), name)


def bare_title(header: object) -> str:
    """A header without the name of its child table."""
    return _table_and_field(header)[1]


def child_positions(titles: Sequence[object]) -> set[int]:
    """The columns of an order's lines: those whose headers name one child table."""
    tables = [
        _table_and_field(title)[0] if "/" in str(title) or "(" in str(title) else ""
        for title in titles[:_MAX_WIDTH]
    ]
    counts = Counter(filter(None, tables))
    return {p for p, table in enumerate(tables) if counts[table] > 1}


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
            if column.name not in found
            and ((column.required and column.unless not in found) or column.name in options.columns)
        ]
        header = Header(r, grid.rows[r], found, missing)
        if found and (not best.found or header.score > best.score):
            best = header
        if len(best.found) > 1 and not best.missing:
            break
    return best


def _names(columns: Sequence[Column], options: TableOptions) -> _Names:
    names: _Names = {}
    for column in columns:
        if column.name in options.columns:
            names.setdefault(fold(options.columns[column.name]), []).append((0, column.name))
            continue
        groups = ((column.name,), column.aliases, *column.fallbacks)
        # Where a column's own name is among its fallbacks, it is as vague as they are.
        ranks = {
            x: rank for rank, group in enumerate(groups, 1) for x in _keys(group, column.reworded)
        }
        for header, rank in ranks.items():
            names.setdefault(header, []).append((rank, column.name))
    free = {column.name for column in columns} - options.columns.keys()
    for word, meaning in options.means.items():
        if meaning in free:
            names[fold(word)] = [(0, meaning)]
        elif meaning in (IGNORE, STATUS):
            names[fold(word)] = []
    return names


@cache
def _keys(headers: tuple[str, ...], reworded: bool) -> list[str | Words]:
    return [*map(fold, headers), *filter(None, map(header_words, headers if reworded else ()))]


def _fitting(spellings: Sequence[object], names: _Names) -> list[tuple[float, str]]:
    """The columns that a header may be, from its spellings with and without a unit or a table."""
    whole = header_words(spellings[0])
    dates = [x for x in names.get(without(whole, "actual"), ()) if x[1] == "date"]
    if dates and without(whole, "actual") != whole and has_stem(spellings[0], "timing"):
        return names.get(fold(spellings[0]), [(dates[0][0] + _QUALIFIED, "shipped_on")])
    for key in map(fold, spellings):
        if key in names:
            return names[key]
    words = header_words(spellings[-1])
    if words in names:
        return [(rank + _REWORDED, name) for rank, name in names[words]]
    found = names.get(without(words, "expected"), [])
    return [(rank + _QUALIFIED, name) for rank, name in found if name == "date"]


def _match(row: Sequence[object], names: _Names) -> dict[str, list[int]]:
    children = child_positions(row)
    fits: dict[tuple[float, bool, str], list[int]] = {}
    for position, cell in enumerate(row[:_MAX_WIDTH]):
        if cell == "" or str(cell).startswith(EXTRA_PREFIX):
            continue
        child = position in children
        spellings = [cell, split_unit(cell)[0]]
        spellings += [bare_title(cell), split_unit(bare_title(cell))[0]] if child else []
        for rank, name in _fitting(spellings, names):
            # A line's own date wins over its order's, but the id is the order's.
            fits.setdefault((rank, child == (name == "id"), name), []).append(position)
    found: dict[str, list[int]] = {}
    for (_, _, name), positions in sorted(fits.items()):
        taken = {p for others in found.values() for p in others}
        if name not in found and (free := [p for p in positions if p not in taken]):
            found[name] = free
    # A quantity with a unit of its own needs no weight beside it.
    weights = [p for p in found.get("volume", ()) if has_stem(row[p], "weight")]
    units = [p for p in found.get("unit", ()) if p - 1 not in weights]
    units = [p for p in units if not has_stem(row[p], "weight")]
    if weights and units and len(found["volume"]) == len(weights) + 1:
        found |= {"volume": [p for p in found["volume"] if p not in weights], "unit": units}
    for name in ("volume", "open_volume"):
        if name in found and found[name][0] + 1 in found.get("unit", ()):
            found["unit"] = [found[name][0] + 1]
    return found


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
