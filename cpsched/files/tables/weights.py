"""Whether a quantity is in tonnes or in kilograms."""

import re
from collections.abc import Callable
from functools import cache

from cpsched.files.tables.body import Body
from cpsched.files.tables.grid import CellError, fold, shown
from cpsched.files.tables.header import Header, split_unit
from cpsched.files.tables.numbers import unit_named
from cpsched.files.tables.table import Table

_FOREIGN = re.compile(r"lbs?|pounds?|l|ltr|lit(er|re)s?|m3|gal(lons?)?|bbl|kt|g|ea|pcs?")
_NOT_TONNES = re.compile(r"\b(kgs?|kgm|kilo(gram)?s?|lbs?)\b", re.I)
_SAY = "say which with --unit t or --unit kg"
_SAMPLE_ROWS = 500


def unit_finder(
    table: Table, header: Header, body: Body, position: int, option: str | None
) -> Callable[[str, object], str]:
    """For one column: from a cell's own suffix and the unit column beside it to `t` or `kg`."""
    title = header.cells[position]
    named = [w for w in re.split(r"[\W_]+", str(title)) if _NOT_TONNES.fullmatch(w)]
    above = [*named, split_unit(title)[1], *body.units[position:][:1]]
    doubt = _doubt(table, header)

    @cache
    def unit_of(suffix: str, beside: object) -> str:
        units = {option} if option else set()
        for word in filter(None, (suffix, *filter(fold, (beside, *above)))):
            if unit := unit_named(word):
                units.add(unit)
            elif word == suffix or _FOREIGN.fullmatch(fold(word)):
                raise CellError(f"the unit {shown(word)} is not t or kg", "convert the quantity")
            elif not option:
                raise CellError(f"the unit {shown(word)} is not t or kg", _SAY)
        if len(units) > 1:
            raise CellError("is said to be in both t and kg", "correct one, or drop --unit")
        if doubt and not units:
            raise CellError(f"has no unit, and {doubt}", _SAY)
        return units.pop() if units else "t"

    return unit_of


def _doubt(table: Table, header: Header) -> str:
    """A sign, outside the columns that are read, that the table may not be in tonnes."""
    rows = table.grid.rows
    if any(_NOT_TONNES.search(str(cell)) for row in rows[: header.row] for cell in row):
        return "the title speaks of another than tonnes"
    used = {position for position, _ in table.headers.values()}
    for r in table.records[:_SAMPLE_ROWS]:
        for position, cell in enumerate(rows[r]):
            if position not in used and _NOT_TONNES.fullmatch(str(cell)):
                return f"{table.grid.place(r, position)} says {shown(cell)}"
    return ""
