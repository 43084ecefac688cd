"""From a file or a frame to a `Table`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import TYPE_CHECKING, TypeAlias

from cpsched.errors import Fault, InputError
from cpsched.files.bulk import in_bulk
from cpsched.files.disk import FilePath, read_bytes, refusal
from cpsched.files.tables.body import Body, split_body
from cpsched.files.tables.cells import UNIT, CellReader
from cpsched.files.tables.columns import Column, TableOptions
from cpsched.files.tables.dates import Horizon
from cpsched.files.tables.delimited import decode, text_grid
from cpsched.files.tables.grid import Grid, fold, shown, tidy
from cpsched.files.tables.header import Header, find_header, header_faults
from cpsched.files.tables.table import Table
from cpsched.files.tables.xlsx import Workbook, is_workbook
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
) -> Table:
    """Read `columns` from a CSV, TSV or xlsx file, whatever its extension, or from a frame.

    Raises `InputError` with every fault. With `keep_faults`, those of single cells stay in the
    table instead, for a caller that adds its own: see `Table.all_faults`.
    """
    options, assumed = options or TableOptions(), False
    columns = _with_unit(columns)
    known = [column.name for column in columns]
    for name in options.columns.keys() - set(known):
        raise InputError([Fault("--column", f"unknown column {name!r}", suggest(name, known))])
    if isinstance(source, str | os.PathLike):
        label, data = os.fspath(source), read_bytes(source)
        if is_workbook(data):
            grid = _pick_sheet(Workbook(data, source), columns, options)
        else:
            text, assumed = decode(data, source, options.encoding)
            if not text.strip():
                raise refusal(source, "is empty", "is it the right file?")
            grid = text_grid(text, source, lambda g: find_header(g, columns, options).score)
    else:
        label, grid = "frame", frame_grid(source)
    table = read_grid(grid, columns, label, options=options, horizon=horizon, max_rows=max_rows)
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
) -> Table:
    """Read one sheet. Faults of the header are raised, and those of cells are kept."""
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
    rows: list[dict[str, object]] = [{} for _ in body.records]
    table = Table(source, rows, body.faults, _skipped(grid, body), grid, body.records, headers)
    _note_unused(table, header, columns, mappable)
    CellReader(table, header, body, options, horizon).read(columns)
    return table


def frame_grid(frame: DataFrame, sheet: str | None = None) -> Grid:
    """A frame's cells. Its header counts as row 1, as it would in a sheet."""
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


def _pick_sheet(book: Workbook, columns: Sequence[Column], options: TableOptions) -> Grid:
    if options.sheet is not None:
        names = book.sheets + book.hidden
        for name in names:
            if name.casefold().strip() == options.sheet.casefold().strip():
                return book.grid(name)
        raise refusal(book.path, f"has no sheet {options.sheet!r}", suggest(options.sheet, names))
    sheets = [(grid, find_header(grid, columns, options)) for grid in map(book.grid, book.sheets)]
    fitting = [grid for grid, header in sheets if header.found and not header.missing]
    if len(fitting) > 1:
        both = " and ".join(repr(grid.sheet) for grid in fitting)
        raise refusal(book.path, f"sheets {both} each hold such a table", "choose with --sheet")
    if not sheets:
        raise refusal(book.path, "has no visible sheet", "name one with --sheet")
    return fitting[0] if fitting else max(sheets, key=lambda pair: pair[1].score)[0]


def _skipped(grid: Grid, body: Body) -> list[str]:
    notes = []
    for kind, rows in body.skipped.items():
        numbers = ", ".join(str(grid.number(r)) for r in rows[:10])
        more = f" and {len(rows) - 10:,} more" if len(rows) > 10 else ""
        first = shown(next(cell for cell in grid.rows[rows[0]] if cell != ""))
        where = f"{grid.noun}{'s' if len(rows) > 1 else ''} {numbers}{more}"
        notes.append(f"skipped {where} ({kind}: {first})")
    return notes


def _note_unused(table: Table, header: Header, columns: Sequence[Column], mappable: bool) -> None:
    """Where no option can map a header, one that is nearly ours is a slip of the pen."""
    used = {position for position, _ in table.headers.values()}
    absent = {fold(c.name): c.name for c in columns if c.name not in table.headers}
    unused = []
    for position, cell in enumerate(header.cells):
        if cell == "" or position in used:
            continue
        if not mappable and (close := get_close_matches(fold(cell), absent, 1, 0.8)):
            place = table.grid.place(header.row, position)
            fix = f"did you mean {absent[close[0]]!r}?"
            table.faults.append(Fault(place, f"unknown name {shown(cell)}", fix))
        unused.append(shown(cell))
    if unused:
        hint = "; --column NAME=HEADER maps one" if mappable and absent.keys() - {"unit"} else ""
        table.notes.append(f"did not use {', '.join(unused[:30])}{hint}")
