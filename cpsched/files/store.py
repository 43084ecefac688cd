"""Loads and saves instances and schedules: as JSON, or as a workbook if the name ends in .xlsx.

A file is read by what it holds, whatever its name. What a workbook's reader skips is logged as a
warning to the logger `cpsched`.
"""

import os
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import Literal

from cpsched.errors import InputError
from cpsched.files.bulk import in_bulk
from cpsched.files.disk import (
    FilePath,
    copy_to_previous,
    read_bytes,
    refusal,
    require_writable,
    write_bytes,
)
from cpsched.files.json_text import format_json, parse_json
from cpsched.files.sheets import Sheet, is_xlsx
from cpsched.files.tables.grid import fold
from cpsched.files.tables.xlsx import Workbook, is_workbook
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule

_Kind = Literal["instance", "schedule"]
_INSTANCE_KEYS = {"grades", "tanks", "plant"}
_SCHEDULE_KEYS = {
    "production",
    "batches",
    "transfers",
    "loads",
    "discharges",
    "pickups",
    "daybyday",
}
_TABLES = (".csv", ".tsv", ".xls")
_FOREIGN = (*_TABLES, ".xlsm", ".xlsb", ".ods", ".html")


def load_instance(path: FilePath) -> Instance:
    """Read an instance from JSON or a workbook.

    Args:
        path: The file. A workbook may hold a plan too.

    Raises:
        InputError: With every fault in it.
    """
    loaded = _load(path, "instance")
    assert isinstance(loaded, Instance)
    return loaded


def load_schedule(path: FilePath) -> Schedule:
    """Read a schedule from JSON or a workbook.

    Args:
        path: The file. A workbook may hold the plant too.

    Raises:
        InputError: With every fault in it.
    """
    loaded = _load(path, "schedule")
    assert isinstance(loaded, Schedule)
    return loaded


def load_either(path: FilePath) -> Instance | Schedule:
    """Whichever the file holds; the instance if it holds both."""
    return _load(path, None)


def load_plan(path: FilePath) -> tuple[Instance, Schedule | None]:
    """Read an instance, and the schedule that its workbook also holds, if any.

    Args:
        path: The file.
    """
    return load_instance(path), load_schedule(path) if "schedule" in contents(path) else None


def contents(path: FilePath) -> set[_Kind]:
    """What a file holds, by its sheets or keys alone. A table of orders holds neither kind."""
    data = read_bytes(path)
    if is_workbook(data):
        keys = _sheet_keys(Workbook(data, path))
    elif data.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
        keys = set(parse_json(data, path))
    else:
        return set()
    kinds: dict[_Kind, set[str]] = {"instance": _INSTANCE_KEYS, "schedule": _SCHEDULE_KEYS}
    return {kind for kind, own in kinds.items() if keys & own}


def save_instance(instance: Instance, path: FilePath, *, keep_previous: bool = False) -> Path:
    """Write an instance, whole or not at all.

    A workbook that is already there keeps its plan and all that its user added.

    Args:
        instance: The plant and its orders.
        path: A name that ends in `.xlsx` gives a workbook, and any other JSON.
        keep_previous: First copy `plant.xlsx` to `plant.previous.xlsx`.

    Returns:
        The file that was written. If that is not `path`, a warning to the logger says why.
    """
    if is_xlsx(path):
        from cpsched.files.books.saving import save_book

        return save_book(path, instance, None, keep_previous=keep_previous)
    return _save_json(instance, path, keep_previous)


def save_schedule(
    schedule: Schedule,
    path: FilePath,
    instance: Instance | None = None,
    *,
    keep_previous: bool = False,
) -> Path:
    """Write a schedule, whole or not at all.

    A workbook that is already there keeps its plant and all that its user added.

    Args:
        schedule: The plan.
        path: A name that ends in `.xlsx` gives a workbook, and any other JSON.
        instance: Gives a workbook the checker's verdict, each day's stocks, and the sheets for the
            operator and the dispatcher. One is needed if the schedule's times are hour numbers.
        keep_previous: First copy `plan.xlsx` to `plan.previous.xlsx`.

    Returns:
        The file that was written. If that is not `path`, a warning to the logger says why.
    """
    if is_xlsx(path):
        from cpsched.files.books.saving import save_book

        return save_book(path, None, schedule, seen_with=instance, keep_previous=keep_previous)
    return _save_json(schedule, path, keep_previous)


def save_plan(
    instance: Instance,
    schedule: Schedule,
    path: FilePath,
    *,
    keep_previous: bool = False,
    sheets: Sequence[Sheet] = (),
) -> Path:
    """Write a plant and its plan into one workbook, which keeps all that its user added.

    Args:
        instance: The plant and its orders.
        schedule: The plan.
        path: Ends in `.xlsx`.
        keep_previous: First copy `plant.xlsx` to `plant.previous.xlsx`.
        sheets: Further sheets. Their rows replace those of any sheet with the same name.

    Returns:
        The file that was written. If that is not `path`, a warning to the logger says why.
    """
    from cpsched.files.books.saving import save_book

    if not is_xlsx(path):
        raise refusal(path, "would hold both an instance and a schedule", "end it in .xlsx")
    return save_book(path, instance, schedule, keep_previous=keep_previous, sheets=sheets)


@in_bulk()
def _save_json(record: Instance | Schedule, path: FilePath, keep_previous: bool) -> Path:
    data = format_json(record.to_dict())
    if keep_previous:
        copy_to_previous(path)
    return write_bytes(path, data)


def save_template(path: FilePath) -> Path:
    """Write a workbook to fill in, with its columns explained, drop-downs and an example.

    Args:
        path: Ends in `.xlsx`.
    """
    from cpsched.files.books.template import template_bytes

    if not is_xlsx(path):
        raise refusal(path, "is not the name of a workbook", "end it in .xlsx")
    return write_bytes(path, template_bytes())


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

    sheets = book.readers()
    kind = _kind(_sheet_keys(book), book.path, wanted)
    if kind is None:
        needed = "'production' or 'pickups'" if wanted == "schedule" else "'plant' or 'grades'"
        fix = "start from `cpsched template`, or give a table of orders with --orders"
        fix = "is it the right file?" if wanted == "schedule" else fix
        raise refusal(book.path, f"has no sheet {needed}", fix)
    read = read_instance_sheets if kind == "instance" else read_schedule_sheets
    return read(sheets, os.fspath(book.path))


def _sheet_keys(book: Workbook) -> set[str]:
    from cpsched.files.books.saving import has_plan

    names = set(map(fold, book.sheets + book.hidden))
    # A plant's workbook may have a user's own sheet called `production`.
    return names - _SCHEDULE_KEYS if names & _INSTANCE_KEYS and not has_plan(book) else names


def _kind(keys: set[str], path: FilePath, wanted: _Kind | None) -> _Kind | None:
    instance, schedule = bool(keys & _INSTANCE_KEYS), bool(keys & _SCHEDULE_KEYS)
    if instance == schedule:
        return (wanted or "instance") if instance else None
    if wanted == "instance" and schedule:
        raise refusal(path, "is a schedule, not an instance", "the instance comes first")
    if wanted == "schedule" and instance:
        raise refusal(path, "is an instance, not a schedule", "the schedule comes second")
    return "instance" if instance else "schedule"
