"""Loads and saves instances and schedules: as JSON, or as a workbook if the name ends in .xlsx.

A file is read by what it holds, whatever its name. What a workbook's reader skips is logged as a
warning to the logger `cpsched`.
"""

import os
from functools import partial
from pathlib import PurePath
from typing import Literal

from cpsched.errors import InputError
from cpsched.files.bulk import in_bulk
from cpsched.files.disk import FilePath, read_bytes, refusal, require_writable, write_bytes
from cpsched.files.json_text import format_json, parse_json
from cpsched.files.sheets import is_xlsx, xlsx_bytes
from cpsched.files.tables.grid import fold
from cpsched.files.tables.xlsx import Workbook, is_workbook
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule

_Kind = Literal["instance", "schedule"]
_INSTANCE_KEYS = {"grades", "tanks", "plant"}
_SCHEDULE_KEYS = {"production", "transfers", "loads", "discharges", "pickups", "daybyday"}
_TABLES = (".csv", ".tsv", ".xls")
_FOREIGN = (*_TABLES, ".xlsm", ".xlsb", ".ods", ".html")


def load_instance(path: FilePath) -> Instance:
    """Read an instance from JSON or a workbook. Raises `InputError` with every fault in it."""
    loaded = _load(path, "instance")
    assert isinstance(loaded, Instance)
    return loaded


def load_schedule(path: FilePath) -> Schedule:
    """Read a schedule from JSON or a workbook. Raises `InputError` with every fault in it."""
    loaded = _load(path, "schedule")
    assert isinstance(loaded, Schedule)
    return loaded


def load_either(path: FilePath) -> Instance | Schedule:
    return _load(path, None)


@in_bulk()
def save_instance(instance: Instance, path: FilePath) -> None:
    """Write an instance, whole or not at all."""
    if is_xlsx(path):
        from cpsched.files.books.instance_book import instance_sheets

        write_bytes(path, xlsx_bytes(instance_sheets(instance)))
    else:
        write_bytes(path, format_json(instance.to_dict()))


def save_schedule(schedule: Schedule, path: FilePath, instance: Instance | None = None) -> None:
    """Write a schedule, whole or not at all.

    With its instance, a workbook also gets drop-downs and each day's stocks. One is needed if the
    schedule gives its times as hour numbers.
    """
    if is_xlsx(path):
        from cpsched.files.books.schedule_book import schedule_sheets

        write_bytes(path, xlsx_bytes(schedule_sheets(schedule, instance)))
    else:
        write_bytes(path, format_json(schedule.to_dict()))


def save_template(path: FilePath) -> None:
    """Write an empty instance workbook that explains its columns and offers drop-downs."""
    from cpsched.files.books.instance_book import instance_sheets

    if not is_xlsx(path):
        raise refusal(path, "is not the name of a workbook", "end it in .xlsx")
    write_bytes(path, xlsx_bytes(instance_sheets(None)))


def require_savable(path: FilePath) -> None:
    """Refuse now a path that cannot be written, or whose name promises another form."""
    if (suffix := PurePath(path).suffix.lower()) in _FOREIGN:
        raise refusal(path, f"cannot be written as {suffix}", "end its name in .json or .xlsx")
    require_writable(path)


@in_bulk()
def _load(path: FilePath, wanted: _Kind | None) -> Instance | Schedule:
    data, source = read_bytes(path), os.fspath(path)
    if is_workbook(data):
        return _load_workbook(Workbook(data, path), wanted)
    try:
        parsed = parse_json(data, path)
    except InputError:
        if PurePath(path).suffix.lower() not in _TABLES:
            raise
        cause = "is a single table, not an instance or a schedule"
        raise refusal(path, cause, "give a table of orders with --orders") from None
    keys = set(parsed) if isinstance(parsed, dict) else set()
    kind = _kind(keys, path, wanted) or wanted or ("instance" if "start" in keys else "schedule")
    return (Instance if kind == "instance" else Schedule).from_dict(parsed, source)


def _load_workbook(book: Workbook, wanted: _Kind | None) -> Instance | Schedule:
    from cpsched.files.books.instance_book import read_instance_sheets
    from cpsched.files.books.schedule_book import read_schedule_sheets

    sheets = {name: partial(book.grid, name) for name in book.sheets + book.hidden}
    kind = _kind(set(map(fold, sheets)), book.path, wanted)
    if kind is None:
        names = "'production' or 'pickups'" if wanted == "schedule" else "'plant' or 'grades'"
        fix = "start from `cpsched template`, or give a table of orders with --orders"
        fix = "is it the right file?" if wanted == "schedule" else fix
        raise refusal(book.path, f"has no sheet {names}", fix)
    read = read_instance_sheets if kind == "instance" else read_schedule_sheets
    return read(sheets, os.fspath(book.path))


def _kind(keys: set[str], path: FilePath, wanted: _Kind | None) -> _Kind | None:
    instance, schedule = bool(keys & _INSTANCE_KEYS), bool(keys & _SCHEDULE_KEYS)
    if instance == schedule:
        return (wanted or "instance") if instance else None
    if wanted == "instance" and schedule:
        raise refusal(path, "is a schedule, not an instance", "the instance comes first")
    if wanted == "schedule" and instance:
        raise refusal(path, "is an instance, not a schedule", "the schedule comes second")
    return "instance" if instance else "schedule"
