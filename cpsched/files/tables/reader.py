"""From a file or a frame to a `Table`."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

from cpsched.errors import Fault, InputError, WrongType
from cpsched.files.bulk import in_bulk
from cpsched.files.disk import FilePath, read_bytes, refusal
from cpsched.files.tables.body import Body, split_body
from cpsched.files.tables.cells import CellReader
from cpsched.files.tables.columns import IGNORE, STATUS, Column, TableOptions
from cpsched.files.tables.dates import Horizon
from cpsched.files.tables.delimited import decode, text_grid
from cpsched.files.tables.grid import Grid, shown, tidy
from cpsched.files.tables.header import find_header, header_faults
from cpsched.files.tables.table import Table
from cpsched.files.tables.unread import note_unread
from cpsched.files.tables.vocabulary import MEANINGS
from cpsched.files.tables.weights import UNIT, adopt_unit_column
from cpsched.files.tables.xlsx import SheetTooLarge, Workbook, is_workbook
from cpsched.problem import limits
from cpsched.problem.faults import suggest

if TYPE_CHECKING:
    from pandas import DataFrame

TableSource: TypeAlias = "FilePath | DataFrame"
_CODE_PAGE = "read as Windows-1252, as it is not UTF-8; if letters look wrong, use --encoding"


@in_bulk()
def read_table(
    source: TableSource,
    columns: Sequence[Column],
    *,
    options: TableOptions | None = None,
    horizon: Horizon | None = None,
    keep_faults: bool = False,
    max_rows: int = limits.MAX_ROWS,
    prepare: Callable[[Table], None] | None = None,
    keeps_unread: bool = False,
) -> Table:
    """Read `columns` from a CSV, TSV or xlsx file, whatever its extension, or from a frame.

    Raises `InputError` with every fault. With `keep_faults`, those of single cells stay in the
    table instead, for a caller that adds its own: see `Table.all_faults`. The other arguments
    are those of `read_grid`.
    """
    options, assumed = options or TableOptions(), False
    passed: list[str] = []
    columns = _with_unit(columns)
    known = [column.name for column in columns]
    for name in options.columns.keys() - set(known):
        raise InputError([Fault("--column", f"unknown column {name!r}", suggest(name, known))])
    allowed = [*MEANINGS, IGNORE, STATUS, *known]
    for word, meaning in options.means.items():
        if meaning not in allowed:
            cause = f"{word!r} cannot mean {meaning!r}"
            raise InputError([Fault("--means", cause, suggest(str(meaning), allowed))])
    if isinstance(source, str | os.PathLike):
        label, data = os.fspath(source), read_bytes(source)
        if is_workbook(data):
            grid = _pick_sheet(Workbook(data, source), columns, options, passed)
        else:
            text, assumed = decode(data, source, options.encoding)
            if not text.strip():
                raise refusal(source, "is empty", "is it the right file?")
            grid = text_grid(text, source, lambda g: find_header(g, columns, options).score)
    else:
        label, grid = "frame", frame_grid(source)
    table = read_grid(
        grid,
        columns,
        label,
        options=options,
        horizon=horizon,
        max_rows=max_rows,
        prepare=prepare,
        keeps_unread=keeps_unread,
    )
    table.notes += passed
    if assumed:
        table.notes.insert(0, _CODE_PAGE)
        table.faults[:] = [
            f if f.cause.isascii() else replace(f, fix=f"{f.fix} (the file was {_CODE_PAGE})")
            for f in table.faults
        ]
    if table.faults and not keep_faults:
        raise InputError(table.all_faults(), label)
    return table


def read_grid(
    grid: Grid,
    columns: Sequence[Column],
    source: str,
    *,
    options: TableOptions | None = None,
    horizon: Horizon | None = None,
    max_rows: int = limits.MAX_ROWS,
    prepare: Callable[[Table], None] | None = None,
    keeps_unread: bool = False,
) -> Table:
    """Read one sheet. Faults of the header are raised, and those of cells are kept.

    Args:
        grid: The sheet.
        columns: What to look for.
        source: What messages call the file.
        options: Without any, messages offer none.
        horizon: Settles the order of day and month.
        max_rows: A table with more is refused.
        prepare: Called before any cell is read. It may change the columns and the records.
        keeps_unread: The caller keeps the text of the other columns, so no note calls them unused.
    """
    mappable, options = options is not None, options or TableOptions()
    columns = _with_unit(columns)
    header = find_header(grid, columns, options)
    if faults := list(header_faults(grid, header, options, mappable)):
        raise InputError(faults, source)
    body = split_body(grid, header, columns)
    if len(body.records) > max_rows:
        cause = f"has {len(body.records):,} rows, past the limit of {max_rows:,}"
        raise refusal(source, cause, "split it", grid.place())
    headers = {name: (p, header.title(p)) for name, (p,) in header.found.items()}
    table = Table(source, [], body.faults, [], grid, body.records, headers, header.row, body.units)
    table.notes += _skipped(table, body)
    if prepare:
        prepare(table)
    weighed = headers.get("volume") or headers.get("open_volume")
    if mappable and UNIT in columns and UNIT.name not in headers and weighed:
        adopt_unit_column(table, weighed[0])
    table.rows = [{} for _ in table.records]
    note_unread(table, columns, mappable, keeps_unread)
    CellReader(table, options, horizon).read(columns)
    return table


def frame_grid(frame: DataFrame, sheet: str | None = None) -> Grid:
    """A frame's cells. Its header counts as row 1, as it would in a sheet."""
    from pandas import DataFrame

    if not isinstance(frame, DataFrame):
        what = f"frames[{sheet!r}] must be" if sheet else "table must be a path or"
        raise WrongType(f"{what} a pandas DataFrame, not {type(frame).__name__}")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return Grid([[*map(_plain, row)] for row in [list(frame.columns), *cells]], sheet)


def _plain(cell: object) -> object:
    if isinstance(cell, str):
        return tidy(cell)
    if isinstance(cell, list | tuple | set | dict):
        return "; ".join(map(str, cell))
    convert = getattr(cell, "to_pydatetime", None) or getattr(cell, "item", None)
    return convert() if convert else cell


def _with_unit(columns: Sequence[Column]) -> Sequence[Column]:
    weighed = any(column.kind == "tonnes" for column in columns)
    named = any(column.name == UNIT.name for column in columns)
    return [*columns, UNIT] if weighed and not named else columns


def _pick_sheet(
    book: Workbook, columns: Sequence[Column], options: TableOptions, notes: list[str]
) -> Grid:
    if options.sheet is not None:
        names = book.sheets + book.hidden
        for name in names:
            if name.casefold().strip() == options.sheet.casefold().strip():
                return book.grid(name)
        raise refusal(book.path, f"has no sheet {options.sheet!r}", suggest(options.sheet, names))
    sheets, unopened = [], []
    for name in book.sheets:
        try:
            sheets.append((grid := book.grid(name), find_header(grid, columns, options)))
        except SheetTooLarge as error:
            unopened.append(error)
            notes.append(f"did not look in sheet {name!r}, which {error.faults[0].cause}")
    fitting = [grid for grid, header in sheets if header.found and not header.missing]
    if unopened and not fitting:
        raise unopened[0]
    if len(fitting) > 1:
        both = " and ".join(repr(grid.sheet) for grid in fitting)
        raise refusal(book.path, f"sheets {both} each hold such a table", "choose with --sheet")
    if not sheets:
        raise refusal(book.path, "has no visible sheet", "name one with --sheet")
    return fitting[0] if fitting else max(sheets, key=lambda pair: pair[1].score)[0]


def _skipped(table: Table, body: Body) -> list[str]:
    notes = []
    for kind, rows in body.skipped.items():
        first = shown(next(cell for cell in table.grid.rows[rows[0]] if cell != ""))
        notes.append(f"skipped {table.lines(rows)} ({kind}: {first})")
    return notes
