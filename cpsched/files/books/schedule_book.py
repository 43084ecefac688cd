"""A schedule to sheets, and back. It stands there twice: as lists by kind, and day by day."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, time
from itertools import zip_longest
from typing import Any

from cpsched.errors import Fault
from cpsched.files.books import released, spelling
from cpsched.files.books.layout import (
    ACTIVITIES,
    DAY_BY_DAY,
    DAY_COLUMNS,
    LISTS,
    SCHEDULE_PARTS,
    SUMMARY,
)
from cpsched.files.books.ownership import Sheets, is_users_own
from cpsched.files.books.part import Keys, Page, Part, Row, Rows
from cpsched.files.books.reading import Reading
from cpsched.files.books.views import Views
from cpsched.files.books.writing import Choices, guide, page_of
from cpsched.files.sheets import Sheet
from cpsched.files.tables.grid import CellError, fold, letters
from cpsched.files.tables.words import chooser
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule

GUIDE, MENUS, SPELLING = "plan guide", "plan lists", "plan spelling"
_SITE_COLUMNS = ("unit", "recipe", "size", "feeds", "into")
"""Only a plant with `units` has a use for these."""
_CLAIMS = ("status", "cost", "bound")
_TRANSFER_ROW = replace(
    DAY_BY_DAY,
    sources=dict(DAY_BY_DAY.sources)
    | {ours: DAY_BY_DAY.sources[ours]._replace(keys=(key,)) for key, ours in DAY_COLUMNS.items()},
)


def schedule_rows(schedule: Schedule, instance: Instance | None) -> Rows:
    data, clock = schedule.to_dict(), instance.clock if instance else None
    rows = {p.sheet: [_timed(p.row(x, clock)) for x in data.get(_key(p), ())] for p in LISTS}
    return rows | {SUMMARY.sheet: [SUMMARY.row(data, clock)]}


def schedule_pages(schedule: Schedule, instance: Instance | None) -> list[Page]:
    """Every sheet of a plan's workbook. Only with the instance can it be checked and handed out."""
    rows = schedule_rows(schedule, instance)
    kept = spelling.spelling_sheet(
        SPELLING, _assemble(rows), schedule.to_dict(), lists=_digest(rows)
    )
    choices: dict[str, Any] = {"activity": tuple(ACTIVITIES)}
    views, menus = Views.of(schedule, instance) if instance else None, []
    if instance and views:
        rows[SUMMARY.sheet] = [rows[SUMMARY.sheet][0] | {"check": views.verdict}]
        names = _names(instance)
        for n, (kind, listed) in enumerate(names.items()):
            choices[kind] = f"='{MENUS}'!${letters(n)}$2:${letters(n)}${len(listed) + 2}"
        menus = [Page(Sheet(MENUS, [*names], [*zip_longest(*names.values())], hidden=True))]
    rows[DAY_BY_DAY.sheet] = _day_by_day(rows, views.remarks() if views else {})
    site = bool(instance and instance.units)
    day_page, *others = (list_page(part, rows, site, choices) for part in SCHEDULE_PARTS)
    alert = views.alert if views else ""
    day_sheet = replace(day_page.sheet, days_in="start", filtered=True, alert=alert)
    return [
        *(views.breaches() if views else ()),
        day_page._replace(sheet=day_sheet),
        *(views.pages() if views else ()),
        *others,
        Page(guide(GUIDE, [page for page in (day_page, *others) if page.needed])),
        *menus,
        Page(kept),
    ]


def list_page(part: Part, rows: Rows, site: bool, choices: Choices) -> Page:
    """One of a schedule's sheets, less what its plant has no use for."""
    own = rows[part.sheet]
    spare = {*part.names} - {*released.COLUMNS.get(part.sheet, part.names), "pinned"}
    spare |= {x.name for x in part.columns if x.name in _SITE_COLUMNS and not (site or x.required)}
    needed = bool(own) or not part.added_later or (site and part.sheet == "batches")
    return page_of(part, own, choices, spare)._replace(needed=needed)


def _key(part: Part) -> str:
    return part.homes[0].keys[0]


def _names(instance: Instance) -> dict[str, list[str]]:
    return {
        "tanks": [tank.name for tank in instance.tanks],
        "barges": [barge.name for barge in instance.barges],
        "orders": [order.id for order in plant_of(instance).orders],
        "units": [unit.name for unit in instance.units],
        "recipes": [*{recipe.name: 0 for unit in instance.units for recipe in unit.recipes}],
        "grades": [grade.name for grade in instance.grades],
        "supplies": [supply.name for supply in instance.supplies],
    }


def has_plan(sheets: Sheets) -> bool:
    """Whether any sheet is one of a schedule's, by its name and its columns."""
    parts = {fold(part.sheet): part for part in (DAY_BY_DAY, *LISTS)}
    return any(
        fold(name) in parts and not is_users_own(read(), parts[fold(name)])
        for name, read in sheets.items()
    )


def read_schedule_sheets(sheets: Sheets, source: str) -> Schedule:
    """Raises `InputError` with every fault, each at its cell."""
    reading = Reading(sheets, SCHEDULE_PARTS, source)
    # The first release kept a plan's spelling under the name that is now the plant's.
    kept = spelling.read_spelling(sheets, SPELLING if SPELLING in sheets else "spelling")
    kept = kept if "lists" in kept else {}
    rows = {part.sheet: [*map(_timed, reading.read(part))] for part in (*LISTS, SUMMARY)}
    for summary_row in rows[SUMMARY.sheet]:
        summary_row.pop("check", None)
    days = [_timed(row) for row in reading.read(DAY_BY_DAY)]
    by_day, origins = _lists_of(days, reading)
    if _days_decide(reading, rows, by_day, kept):
        rows |= by_day
    else:
        origins = {(_key(p), i): (p, i) for p in LISTS for i in range(len(rows[p.sheet]))}
    reading.origins = origins | ({(): (SUMMARY, 0)} if rows[SUMMARY.sheet] else {})
    if "lists" in kept and _digest(rows) != kept["lists"]:
        # What the solver said of the schedule does not hold for an edited one.
        summary = rows[SUMMARY.sheet]
        rows[SUMMARY.sheet] = [
            {k: v for k, v in row.items() if k not in _CLAIMS} for row in summary
        ]
    data = _assemble(rows)
    if reading.clean:
        spelling.respell(data, kept)
    return reading.build(Schedule, data)


def _timed(row: Row) -> Row:
    if "start" in row and not isinstance(row["start"], datetime):
        return row | {"start": datetime.combine(row["start"], time())}
    return row


def _assemble(rows: Rows) -> dict[str, Any]:
    lists = {
        _key(part): [*map(part.record, rows[part.sheet])] for part in LISTS if rows[part.sheet]
    }
    return dict(SUMMARY.record((rows[SUMMARY.sheet] or [{}])[0])) | lists


def _digest(rows: Rows) -> str:
    """The same for the same activities, in any order."""
    # Without the later lists it is what the first release stored.
    parts = [part for part in LISTS if rows[part.sheet] or not part.added_later]
    return spelling.digest([sorted(map(spelling.digest, rows[part.sheet])) for part in parts])


def _day_by_day(rows: Rows, remarks: Mapping[tuple[str, int], str]) -> list[Row]:
    days = [
        {DAY_COLUMNS.get(key, key): value for key, value in row.items()}
        | {"activity": activity, "remark": remarks.get((_key(part), i))}
        for activity, part in ACTIVITIES.items()
        for i, row in enumerate(rows[part.sheet])
    ]
    return sorted(days, key=lambda row: row["start"])


def _lists_of(days: list[Row], reading: Reading) -> tuple[Rows, dict[Keys, tuple[Part, int]]]:
    lists: Rows = {part.sheet: [] for part in LISTS}
    origins: dict[Keys, tuple[Part, int]] = {}
    choose = chooser("activity", tuple(ACTIVITIES))
    for i, row in enumerate(days):
        if "activity" not in row:
            continue
        try:
            part = ACTIVITIES[activity := choose(row["activity"])]
        except CellError as error:
            reading.fault(DAY_BY_DAY, i, "activity", error.cause, error.fix)
            continue
        columns = {DAY_COLUMNS.get(c.name, c.name): c.name for c in part.columns}
        for column in sorted(row.keys() - columns.keys() - {"activity", "remark"}):
            if (column, row[column]) != ("hours", 1):
                cause = f"has no meaning for a {activity} row"
                reading.fault(DAY_BY_DAY, i, column, cause, "clear the cell")
        layout = _TRANSFER_ROW if "to_tank" in columns else DAY_BY_DAY
        origins[_key(part), len(lists[part.sheet])] = (layout, i)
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
