"""Tells our sheets and columns from those of a workbook's owner that have like names."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from functools import cache, partial
from itertools import zip_longest

from cpsched.errors import InputError
from cpsched.files.books import released
from cpsched.files.books.layout import INSTANCE, SCHEDULE_PARTS
from cpsched.files.books.part import Part
from cpsched.files.tables import Grid, TableOptions
from cpsched.files.tables.grid import fold
from cpsched.files.tables.header import find_header
from cpsched.files.tables.table import EXTRA_PREFIX
from cpsched.files.tables.xlsx import Workbook

Sheets = Mapping[str, Callable[[], Grid]]
"""By name. A sheet is read only if it is needed."""
_GUIDES = ("guide", "plan guide")
_UNREAD = (
    *(*_GUIDES, "lists", "spelling", "plan lists", "plan spelling", "example", "removed rows"),
    *("events", "history", "stock", "operator", "dispatcher", "purchases", "broken rules"),
)
_PARTS = {fold(part.sheet): part for part in (*INSTANCE.values(), *SCHEDULE_PARTS)}
OURS = {*map(fold, _UNREAD), *_PARTS}
"""One workbook may hold all of these, and each reader passes over the others' in silence."""
OUR_MARK = " (cpsched)"
"""Follows the name of our sheet, where the user has one of that name."""
LIKE = 0.8
"""How alike a name must be to one of ours to be taken for it."""


def readers_of(book: Workbook) -> dict[str, Callable[[], Grid]]:
    """By title, a function that reads each sheet, once and only if it is needed."""
    plain = book.readers()

    @cache
    def explained() -> dict[object, set[object]]:
        """By sheet, the columns that the workbook's guides list."""
        listed: dict[object, set[object]] = {}
        for grid in (plain[title]() for title in plain if title.removesuffix(OUR_MARK) in _GUIDES):
            if grid.rows and list(grid.rows[0][:2]) == ["sheet", "column"]:
                own: set[object] = set()
                for sheet, column, *_ in grid.rows[1:]:
                    own = listed.setdefault(sheet, set()) if sheet else own
                    own.add(column)
        return listed

    def read(title: str) -> Grid:
        part = _PARTS.get(fold(title.removesuffix(OUR_MARK)))
        if part is None or part.sheet not in released.COLUMNS:
            return plain[title]()
        later = {*part.names} - {*released.COLUMNS[part.sheet]}
        if part.sheet in explained():
            later -= explained()[part.sheet]
        else:
            later = {name for name in later if part.sources[name].spec.about.kept}
        return _with_own_columns(plain[title](), part, later)

    return {title: cache(partial(read, title)) for title in plain}


def _with_own_columns(grid: Grid, part: Part, later: set[str]) -> Grid:
    """In a workbook from before the column `lab`, a header `Lab` is the user's own.

    Args:
        grid: A sheet.
        part: What it holds.
        later: The columns that the workbook's guide does not know. They count only if exact.
    """
    if not later or is_blank(grid):
        return grid
    known = {fold(name): name for name in part.names}

    def marked(cell: object) -> object:
        close = get_close_matches(fold(cell), known, 1, LIKE) if isinstance(cell, str) else []
        own = close and known[close[0]] in later and cell not in later
        return f"{EXTRA_PREFIX}{cell}" if own else cell

    if part.settings:
        return replace(grid, rows=[[*map(marked, row[:1]), *row[1:]] for row in grid.rows])
    r = find_header(grid, part.columns, TableOptions()).row
    return replace(grid, rows=[*grid.rows[:r], [*map(marked, grid.rows[r])], *grid.rows[r + 1 :]])


def sheets_of(book: Workbook) -> Sheets:
    """A workbook's sheets, with ours in place of any of the user's that had taken its name."""
    sheets = readers_of(book)
    ours = {x.removesuffix(OUR_MARK): sheets.pop(x) for x in [*sheets] if x.endswith(OUR_MARK)}
    return {x: read for x, read in sheets.items() if fold(x) not in map(fold, ours)} | ours


def is_blank(grid: Grid) -> bool:
    return all(cell == "" for row in grid.rows for cell in row)


def is_users_own(grid: Grid, part: Part) -> bool:
    """Whether a sheet has only its name in common with the part."""
    if is_blank(grid):
        return False
    if part.settings:
        names = {*part.names} if part.added_later else {*map(fold, part.names)}
        cells = (x if part.added_later else fold(x) for row in grid.rows for x in row)
        return len(names.intersection(cells)) < min(2, len(names))
    header = find_header(grid, part.columns, TableOptions())
    if part.sheet in released.COLUMNS:
        return len(header.missing) > 1 or not header.found
    # Many a sheet has a column `name`, so a new sheet is ours only if most of it is.
    found, titles = len(header.found), sum(cell != "" for cell in header.cells)
    enough = found >= min(2, len(part.columns)) and not header.missing and 2 * found > titles
    return not enough and found < max(len(part.columns) - 1, min(2, len(part.columns)))


def is_misnamed(read: Callable[[], Grid], part: Part) -> bool:
    """`Orders March` must not be dropped, while `Freight rates` is none of our business."""
    try:
        grid = read()
    except InputError:
        return False
    if part.kept or part.sheet not in released.COLUMNS:
        return False
    if part.settings:
        grid = Grid([*zip_longest(*grid.rows, fillvalue="")])
    header = find_header(grid, part.columns, TableOptions())
    fits = len(header.found) >= min(2, len(part.columns))
    return fits and len(header.missing) <= (0 if part.added_later else 1)
