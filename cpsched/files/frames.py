"""Instances and schedules as pandas frames, laid out as the sheets of their workbooks."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING

from cpsched.errors import InputError
from cpsched.files.books.instance_book import instance_rows, read_instance_sheets
from cpsched.files.books.instance_parts import INSTANCE_PARTS
from cpsched.files.books.reading import Sheets
from cpsched.files.books.schedule_book import read_schedule_sheets, schedule_rows
from cpsched.files.books.schedule_parts import LISTS, SUMMARY
from cpsched.files.books.stock import stock_sheet
from cpsched.files.books.writing import sheet_of
from cpsched.files.sheets import Sheet
from cpsched.files.tables.reader import frame_grid
from cpsched.problem.instance import Instance
from cpsched.problem.numbers import to_json
from cpsched.problem.schedule import Schedule

if TYPE_CHECKING:
    from pandas import DataFrame


def instance_to_frames(instance: Instance) -> dict[str, DataFrame]:
    """A frame for each sheet of the workbook. A missing value means the default."""
    rows = instance_rows(instance)
    return {part.sheet: _frame(sheet_of(part, rows[part.sheet], {})) for part in INSTANCE_PARTS}


def instance_from_frames(frames: Mapping[str, DataFrame]) -> Instance:
    """The reverse of `instance_to_frames`. Raises `InputError` with every fault."""
    if missing := [name for name in ("plant", "grades") if name not in frames]:
        raise InputError(f"the frames lack {missing[0]!r}; see `instance_to_frames`")
    return read_instance_sheets(_sheets(frames), "frames")


def schedule_to_frames(
    schedule: Schedule, instance: Instance | None = None
) -> dict[str, DataFrame]:
    """A frame for each list, and `summary`. With the instance also `stock`, day by day."""
    rows = schedule_rows(schedule, instance)
    sheets = [sheet_of(part, rows[part.sheet], {}) for part in (*LISTS, SUMMARY)]
    sheets += [stock_sheet(schedule, instance)] if instance else []
    return {sheet.name: _frame(sheet) for sheet in sheets}


def schedule_from_frames(frames: Mapping[str, DataFrame]) -> Schedule:
    """The reverse of `schedule_to_frames`. Raises `InputError` with every fault."""
    return read_schedule_sheets(_sheets(frames), "frames")


def _sheets(frames: Mapping[str, DataFrame]) -> Sheets:
    return {name: partial(frame_grid, frame, name) for name, frame in frames.items()}


def _frame(sheet: Sheet) -> DataFrame:
    import pandas as pd

    def plain(cell: object) -> object:
        if isinstance(cell, Decimal):
            return to_json(cell)
        return pd.Timestamp(cell) if isinstance(cell, date) else cell

    return pd.DataFrame([[*map(plain, row)] for row in sheet.rows], columns=list(sheet.columns))
