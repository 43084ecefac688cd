"""Instances and schedules as pandas frames, laid out as the sheets of their workbooks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Any

from cpsched import handouts
from cpsched.checker import check
from cpsched.errors import InputError
from cpsched.files.books.instance_book import instance_rows, read_instance_sheets
from cpsched.files.books.layout import INSTANCE_PARTS, LISTS, SUMMARY
from cpsched.files.books.ownership import Sheets
from cpsched.files.books.schedule_book import list_page, read_schedule_sheets, schedule_rows
from cpsched.files.books.views import stock_sheet
from cpsched.files.books.writing import sheet_of
from cpsched.files.sheets import Sheet
from cpsched.files.tables.reader import frame_grid
from cpsched.problem.instance import Instance
from cpsched.problem.numbers import to_json
from cpsched.problem.schedule import Schedule

if TYPE_CHECKING:
    from pandas import DataFrame


def instance_to_frames(instance: Instance) -> dict[str, DataFrame]:
    """A frame for each sheet of the workbook. A missing value means the default.

    Args:
        instance: The plant and its orders.
    """
    rows = instance_rows(instance)
    return {part.sheet: _frame(sheet_of(part, rows[part.sheet], {})) for part in INSTANCE_PARTS}


def instance_from_frames(frames: Mapping[str, DataFrame]) -> Instance:
    """The reverse of `instance_to_frames`. Raises `InputError` with every fault.

    Args:
        frames: By the name of their sheet. All but `plant` and `grades` may be left out.
    """
    if missing := [name for name in ("plant", "grades") if name not in frames]:
        raise InputError(f"the frames lack {missing[0]!r}; see `instance_to_frames`")
    return read_instance_sheets(_sheets(frames), "frames")


def schedule_to_frames(
    schedule: Schedule, instance: Instance | None = None
) -> dict[str, DataFrame]:
    """A frame for each list, and `summary`.

    Args:
        schedule: The plan.
        instance: Adds `stock`, day by day. One is needed if the times are hour numbers.
    """
    rows = schedule_rows(schedule, instance)
    site = bool(schedule.batches) or any(run.unit or run.feeds for run in schedule.production)
    sheets = [list_page(x, rows, site, {}).sheet for x in (*LISTS, SUMMARY)]
    sheets += [stock_sheet(schedule, instance)] if instance else []
    return {sheet.name: _frame(sheet) for sheet in sheets}


def schedule_from_frames(frames: Mapping[str, DataFrame]) -> Schedule:
    """The reverse of `schedule_to_frames`. Raises `InputError` with every fault.

    Args:
        frames: By the name of their list. Any may be left out.
    """
    return read_schedule_sheets(_sheets(frames), "frames")


def plan_frames(instance: Instance, schedule: Schedule) -> dict[str, DataFrame]:
    """What a plan does, for analysis: see `Result.to_frames`."""
    import pandas as pd

    def frame(columns: Sequence[str], rows: list[dict[str, Any]]) -> DataFrame:
        return _frame(Sheet("", [*rows[0]] if rows else columns, [[*x.values()] for x in rows]))

    trucks = frame(handouts.DISPATCHER_COLUMNS, handouts.dispatcher_rows(instance, schedule))
    start = pd.to_datetime(trucks.pop("day")) + pd.to_timedelta(
        [f"{time}:00" for time in trucks.pop("time")]
    )
    trucks.insert(0, "start", start)
    trucks.insert(1, "end", start + pd.Timedelta(hours=1))
    clock = instance.clock
    steps, length = clock.per_day * instance.days, f"{clock.step_minutes}min"
    moments = pd.date_range(instance.start, periods=steps + 1, freq=length, name="time")
    return {
        "operations": frame(handouts.OPERATOR_COLUMNS, handouts.operator_rows(instance, schedule)),
        "trucks": trucks,
        "levels": pd.DataFrame(dict(check(instance, schedule).levels_kg), index=moments) / 1000,
        "stock": _frame(stock_sheet(schedule, instance)),
    }


def _sheets(frames: Mapping[str, DataFrame]) -> Sheets:
    return {name: partial(frame_grid, frame, name) for name, frame in frames.items()}


def _frame(sheet: Sheet) -> DataFrame:
    import pandas as pd

    def plain(cell: object) -> object:
        if isinstance(cell, Decimal):
            return to_json(cell)
        return pd.Timestamp(cell) if isinstance(cell, date) else cell

    return pd.DataFrame([[*map(plain, row)] for row in sheet.rows], columns=list(sheet.columns))
