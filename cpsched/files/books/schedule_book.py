"""A schedule to sheets, and back. It stands there twice: as five lists, and day by day."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time
from itertools import groupby, zip_longest
from typing import Any

from cpsched.errors import Fault
from cpsched.files.books import spelling
from cpsched.files.books.part import Keys, Part, Row, Rows
from cpsched.files.books.reading import Reading, Sheets
from cpsched.files.books.schedule_parts import ACTIVITIES, DAY_BY_DAY, LISTS, SUMMARY
from cpsched.files.books.stock import remarks, stock_sheet
from cpsched.files.books.writing import guide, sheet_of
from cpsched.files.sheets import Sheet
from cpsched.files.tables.grid import CellError
from cpsched.files.tables.words import chooser
from cpsched.problem.clock import Clock
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule

_PARTS = (DAY_BY_DAY, *LISTS, SUMMARY)
_TRANSFER_COLUMNS = {"from": "tank", "to": "to_tank"}
_TRANSFER_ROW = replace(DAY_BY_DAY, nested={v: (k,) for k, v in _TRANSFER_COLUMNS.items()})
_LIST_OF = {ACTIVITIES[part.sheet]: part for part in LISTS}


def schedule_rows(schedule: Schedule, instance: Instance | None) -> Rows:
    data, clock = schedule.to_dict(), Clock(instance.start) if instance else None
    rows = {p.sheet: [_timed(p.row(r, clock)) for r in data.get(p.sheet, ())] for p in LISTS}
    return rows | {SUMMARY.sheet: [SUMMARY.row(data, clock)]}


def schedule_sheets(schedule: Schedule, instance: Instance | None) -> list[Sheet]:
    rows = schedule_rows(schedule, instance)
    days = _day_by_day(rows)
    choices: dict[str, Any] = {"activity": tuple(_LIST_OF)}
    extra, shown = [], days
    if instance:
        shown = [row | {"remark": r} for row, r in zip(days, remarks(days, instance), strict=True)]
        names = {
            "tanks": [tank.name for tank in instance.tanks],
            "barges": [barge.name for barge in instance.barges],
            "orders": [order.id for order in instance.orders],
        }
        for letter, (kind, listed) in zip("ABC", names.items(), strict=True):
            choices[kind] = f"=lists!${letter}$2:${letter}${len(listed) + 2}"
        extra = [Sheet("lists", [*names], [*zip_longest(*names.values())], hidden=True)]
    stock = stock_sheet(schedule, instance) if instance else None
    return [
        replace(sheet_of(DAY_BY_DAY, shown, choices), shaded=set(_every_other_day(days))),
        *([stock] if stock else []),
        *(sheet_of(part, rows[part.sheet], choices) for part in (*LISTS, SUMMARY)),
        guide(_PARTS),
        *extra,
        spelling.spelling_sheet(_assemble(rows), schedule.to_dict(), lists=_digest(rows)),
    ]


def read_schedule_sheets(sheets: Sheets, source: str) -> Schedule:
    reading, kept = Reading(sheets, _PARTS, source), spelling.read_spelling(sheets)
    rows = {part.sheet: [*map(_timed, reading.read(part))] for part in (*LISTS, SUMMARY)}
    days = [_timed(row) for row in reading.read(DAY_BY_DAY)]
    by_day, origins = _lists_of(days, reading)
    if _days_decide(reading, rows, by_day, kept):
        rows |= by_day
    else:
        origins = {(p.sheet, i): (p, i) for p in LISTS for i in range(len(rows[p.sheet]))}
    reading.origins = origins | ({(): (SUMMARY, 0)} if rows[SUMMARY.sheet] else {})
    if "lists" in kept and _digest(rows) != kept["lists"]:
        # What the solver said of the schedule does not hold for an edited one.
        summary = rows[SUMMARY.sheet]
        rows[SUMMARY.sheet] = [{"format": row["format"]} for row in summary if "format" in row]
    data = _assemble(rows)
    if reading.clean:
        spelling.respell(data, kept)
    return reading.build(Schedule, data)


def _timed(row: Row) -> Row:
    if "start" in row and not isinstance(row["start"], datetime):
        return row | {"start": datetime.combine(row["start"], time())}
    return row


def _assemble(rows: Rows) -> dict[str, Any]:
    lists = {part.sheet: [*map(dict, rows[part.sheet])] for part in LISTS if rows[part.sheet]}
    return (rows[SUMMARY.sheet] or [{}])[0] | lists


def _digest(rows: Rows) -> str:
    """The same for the same activities, in any order."""
    return spelling.digest([sorted(map(spelling.digest, rows[part.sheet])) for part in LISTS])


def _day_by_day(rows: Rows) -> list[Row]:
    days = [
        {_TRANSFER_COLUMNS.get(key, key): value for key, value in row.items()}
        | {"activity": ACTIVITIES[part.sheet]}
        for part in LISTS
        for row in rows[part.sheet]
    ]
    return sorted(days, key=lambda row: row["start"])


def _every_other_day(days: list[Row]) -> Iterator[int]:
    for n, (_, group) in enumerate(groupby(range(len(days)), lambda i: days[i]["start"].date())):
        if n % 2:
            yield from group


def _lists_of(days: list[Row], reading: Reading) -> tuple[Rows, dict[Keys, tuple[Part, int]]]:
    lists: Rows = {part.sheet: [] for part in LISTS}
    origins: dict[Keys, tuple[Part, int]] = {}
    choose = chooser("activity", tuple(_LIST_OF))
    for i, row in enumerate(days):
        if "activity" not in row:
            continue
        try:
            part = _LIST_OF[choose(row["activity"])]
        except CellError as error:
            reading.fault(DAY_BY_DAY, i, "activity", error.cause, error.fix)
            continue
        columns = {_TRANSFER_COLUMNS.get(c.name, c.name): c.name for c in part.columns}
        for column in sorted(row.keys() - columns.keys() - {"activity", "remark"}):
            if (column, row[column]) != ("hours", 1):
                cause = f"has no meaning for a {ACTIVITIES[part.sheet]} row"
                reading.fault(DAY_BY_DAY, i, column, cause, "clear the cell")
        layout = _TRANSFER_ROW if "to_tank" in columns else DAY_BY_DAY
        origins[part.sheet, len(lists[part.sheet])] = (layout, i)
        lists[part.sheet].append({key: row[c] for c, key in columns.items() if c in row})
    return lists, origins


def _days_decide(reading: Reading, rows: Rows, by_day: Rows, kept: dict[str, str]) -> bool:
    """Whether the day-by-day sheet is the one that was edited."""
    if not any(map(reading.has, LISTS)):
        return True
    lists_digest = _digest(rows)
    if not reading.has(DAY_BY_DAY) or lists_digest == _digest(by_day):
        return False
    if kept.get("lists") == lists_digest:
        return True
    if kept.get("lists") != _digest(by_day) and reading.clean:
        cause = "was edited, and so were the lists of production, pickups and the rest"
        fix = "make the edits in one place, or delete this sheet to keep the lists"
        reading.broken.append(Fault(f"sheet {DAY_BY_DAY.sheet!r}", cause, fix))
    return False
