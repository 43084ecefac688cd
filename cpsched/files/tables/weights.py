"""Finds the unit of a column of quantities, and turns them into tonnes."""

import re
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import cache

from cpsched.files.tables.columns import Column, known_column
from cpsched.files.tables.grid import CellError, fold, shown
from cpsched.files.tables.header import split_unit
from cpsched.files.tables.measures import CUBIC_METRES_IN, TONNES_IN, is_unit, unit_named
from cpsched.files.tables.table import Table

UNIT = replace(known_column("unit", "text"), reworded=False)
UNIT_HEADER = re.compile(
    r"(?!.*(pri[cxj]|preis|preci|prezz|cost|kost|business|valu|org))"
    r".*(uom|unit|unidad|einheit|eenheid)"
)
"""Matches a folded header."""
NOT_TONNES = re.compile(
    r"\b(kgs?|kgm|kilo(gram)?s?|lbs?|pounds|lit(er|re|ro)s?|ltr|m[3³]|cbm|gal(lons?)?|bbl)\b", re.I
)
_SAY = "say which with --unit, such as --unit t or --unit kg"
_SAMPLE_ROWS = 500
_LEVELS = ("item", "items", "position", "scheduleline")


def adopt_unit_column(table: Table, position: int) -> None:
    """Take as the unit a column that has an unknown header, but plainly holds units."""
    found = [p for p in table.unread() if holds_units(table, p)]
    named = [p for p in found if UNIT_HEADER.match(fold(table.titles[p]))]
    if position + 1 in found or (len(found) == 1 and named):
        table.use(UNIT.name, position + 1 if position + 1 in found else found[0])
        table.notes.append(f"took {table.column_place(table.headers[UNIT.name][0])} as the unit")


def holds_units(table: Table, position: int) -> bool:
    """Whether most of a column's different cells name a unit."""
    cells = table.sample(position)
    return 2 * sum(map(is_unit, cells)) > len(cells)


def _words_above(table: Table, position: int) -> list[object]:
    """What a column's header, and the row of units under it, say of its unit."""
    title = table.titles[position]
    named = [w for w in re.split(r"[\W_]+", str(title)) if NOT_TONNES.fullmatch(w)]
    suffix_of_title = split_unit(title)[1]
    # ERPNext ends each header of a child table with its name, as in `Quantity (Items)`.
    shared = sum(split_unit(other)[1] == suffix_of_title for other in table.titles) > 1
    if not is_unit(suffix_of_title) and (shared or fold(suffix_of_title) in _LEVELS):
        suffix_of_title = ""
    above = [*([] if unit_named(suffix_of_title) else named), suffix_of_title]
    return [word for word in (*above, *table.units[position:][:1]) if fold(word)]


def unit_finder(table: Table, name: str, option: str | None) -> Callable[[str, object], str]:
    """For one column: from a cell's own suffix and the unit column beside it to its unit."""
    # The parts of a line, such as `Delivered` beside `Qty (kg)`, share a unit that one names.
    parts = [x for x in table.headers if x.endswith("volume") and name.endswith("volume")]
    above = next(
        filter(None, (_words_above(table, table.headers[x][0]) for x in (name, *parts))), []
    )
    doubt = _doubt(table)

    @cache
    def unit_of(suffix: str, beside: object) -> str:
        units = {option} if option else set()
        for word in filter(None, (suffix, *filter(fold, (beside, *above)))):
            if unit := unit_named(word):
                units.add(unit)
            elif word == suffix or is_unit(word) or not option:
                fix = "convert the quantity" if word == suffix or is_unit(word) else _SAY
                raise CellError(f"the unit {shown(word)} is no weight or volume", fix)
        if len(units) > 1:
            both = " and ".join(sorted(units, reverse=True))
            raise CellError(f"is said to be in both {both}", "correct one, or drop --unit")
        if doubt and not units:
            raise CellError(f"has no unit, and {doubt}", _SAY)
        return units.pop() if units else "t"

    return unit_of


def in_tonnes(value: Decimal, unit: str, grade: str | None, column: Column) -> Decimal:
    """A weight, or a volume at the density of its grade."""
    if unit in TONNES_IN:
        return value if unit == "t" else value * TONNES_IN[unit]
    if grade is None or grade not in column.densities:
        whose = f"{grade!r} has no" if grade else "there is no grade's"
        cause = f"is a volume, in {unit}, and {whose} density"
        raise CellError(cause, "give the grade a density in tonnes a cubic metre, or give tonnes")
    return value * CUBIC_METRES_IN[unit] * column.densities[grade]


def _doubt(table: Table) -> str:
    """A sign, outside the columns that are read, that the table may not be in tonnes."""
    rows = table.grid.rows
    if any(NOT_TONNES.search(str(cell)) for row in rows[: table.header_row] for cell in row):
        return "the title speaks of another than tonnes"
    for position in table.unread(untitled=True):
        units = holds_units(table, position)
        for r in table.records[:_SAMPLE_ROWS]:
            cell = table.grid.cell(r, position)
            if NOT_TONNES.fullmatch(str(cell)) or (units and is_unit(cell) and _foreign(cell)):
                return f"{table.grid.place(r, position)} says {shown(cell)}"
    return ""


def _foreign(cell: object) -> bool:
    """Packaging such as `drum` says nothing of the unit, unless it is the unit column."""
    return unit_named(cell) not in ("t", None)
