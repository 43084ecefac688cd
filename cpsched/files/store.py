"""Loads and saves instances and schedules: as JSON, or as a workbook if the name ends in .xlsx.

A file is read by what it holds, whatever its name. What a workbook's reader skips is logged as a
warning to the logger `cpsched`.
"""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any, Literal

from cpsched.errors import InputError
from cpsched.files import disk
from cpsched.files.bulk import in_bulk
from cpsched.files.disk import FilePath, refusal
from cpsched.files.json_text import format_json, parse_json
from cpsched.files.sheets import Sheet, is_xlsx, write_sheets
from cpsched.files.tables.grid import Grid, fold
from cpsched.files.tables.xlsx import Workbook, is_workbook
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule

_log = logging.getLogger("cpsched")
_Kind = Literal["instance", "schedule"]
_Target = tuple[FilePath, Instance | None, Schedule | None]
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
_FOREIGN = (*_TABLES, ".xlsb", ".ods", ".html")


def load_instance(path: FilePath) -> Instance:
    """Read an instance from JSON or a workbook.

    Args:
        path: The file. A workbook may hold a plan too.

    Raises:
        InputError: With every fault in it.
    """
    return _Source(path).instance()


def load_schedule(path: FilePath) -> Schedule:
    """Read a schedule from JSON or a workbook.

    Args:
        path: The file. A workbook may hold the plant too.

    Raises:
        InputError: With every fault in it.
    """
    return _Source(path).schedule()


def load_either(path: FilePath) -> Instance | Schedule:
    """Whichever the file holds; the instance if it holds both."""
    source = _Source(path)
    return (
        source.schedule() if source.kinds == {"schedule"} or source.unmarked else source.instance()
    )


def load_plan(path: FilePath) -> tuple[Instance, Schedule | None]:
    """Read an instance, and the schedule that its workbook also holds, if any.

    Args:
        path: The file.
    """
    source = _Source(path)
    return source.instance(), source.schedule() if "schedule" in source.kinds else None


def contents(path: FilePath) -> set[_Kind]:
    """What a file holds, by its sheets or keys alone. A table of orders holds neither kind."""
    data = disk.read_bytes(path)
    stored = is_workbook(data) or data.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
    return _Source(path, data).kinds if stored else set()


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
    return _save([(path, instance, None)], keep_previous)[0]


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
    return _save([(path, None, schedule)], keep_previous, seen_with=instance)[0]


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
    return save_pair(instance, path, schedule, path, keep_previous=keep_previous, sheets=sheets)[0]


@disk.watching()
def save_pair(
    instance: Instance,
    instance_path: FilePath | None,
    schedule: Schedule,
    schedule_path: FilePath | None,
    *,
    model: FilePath | None = None,
    keep_previous: bool = False,
    sheets: Sequence[Sheet] = (),
) -> list[Path]:
    """Write each that has a path, both or neither, and return the files that were written.

    Args:
        instance: The plant and its orders.
        instance_path: A workbook that holds a plan, or is `schedule_path` too, gets both.
        schedule: The plan.
        schedule_path: Where it goes.
        model: The workbook from which a new `instance_path` takes what its owner added.
        keep_previous: Keep a copy of each file that is replaced.
        sheets: Further sheets for the instance's workbook.
    """
    targets: list[_Target] = []
    if instance_path:
        if both := disk.is_same(instance_path, schedule_path):
            schedule_path = None
            if not is_xlsx(instance_path):
                cause = "would hold both an instance and a schedule"
                raise refusal(instance_path, cause, "end it in .xlsx")
        base = instance_path if os.path.exists(instance_path) else model
        if not both and base and is_xlsx(base) and is_xlsx(instance_path):
            with suppress(InputError):
                both = len(contents(base)) == 2
        targets.append((instance_path, instance, schedule if both else None))
    if schedule_path:
        targets.append((schedule_path, None, schedule))
    return _save(targets, keep_previous, instance, model=model, sheets=sheets)


@in_bulk()
@disk.watching()
def _save(
    targets: Sequence[_Target],
    keep_previous: bool,
    seen_with: Instance | None = None,
    **for_instance: Any,
) -> list[Path]:
    files: dict[FilePath, bytes] = {}
    notes, obstacles = [], []
    for path, instance, schedule in targets:
        disk.require_current(path)
        if is_xlsx(path):
            from cpsched.files.books.saving import render_book

            more = for_instance if instance else {}
            book = render_book(path, instance, schedule, seen_with=seen_with, **more)
            files[path] = book.data
            notes += [f"{path}: {note}" for note in book.notes]
            obstacles += [f"{path} {book.obstacle}"] if book.obstacle else []
        elif record := instance or schedule:
            files[path] = format_json(record.to_dict())
    if obstacles:
        return disk.write_beside(files, obstacles[0])
    written = disk.write_files(files, keep_previous)
    for note in notes:
        _log.warning("note: %s", note)
    return written


def save_template(path: FilePath) -> Path:
    """Write a workbook to fill in, with its columns explained, drop-downs and an example.

    Args:
        path: Ends in `.xlsx`.
    """
    from cpsched.files.books.template import template_sheets

    if not is_xlsx(path):
        raise refusal(path, "is not the name of a workbook", "end it in .xlsx")
    return write_sheets(path, template_sheets())


def require_savable(path: FilePath) -> None:
    """Refuse now a path that cannot be written, or whose name promises another form."""
    if (suffix := PurePath(path).suffix.lower()) in _FOREIGN:
        raise refusal(path, f"cannot be written as {suffix}", "end its name in .json or .xlsx")
    disk.require_writable(path)
    disk.require_current(path)


class _Source:
    """A file that has been read once, so that its plant and its plan are of one moment."""

    @in_bulk()
    def __init__(self, path: FilePath, data: bytes | None = None) -> None:
        disk.require_current(path)
        data = disk.read_bytes(path) if data is None else data
        self.path = os.fspath(path)
        self.sheets: Mapping[str, Callable[[], Grid]] | None = None
        if is_workbook(data):
            from cpsched.files.books.ownership import sheets_of
            from cpsched.files.books.schedule_book import has_plan

            self.sheets = sheets_of(Workbook(data, path))
            keys = set(map(fold, self.sheets))
            # A plant's workbook may have a user's own sheet called `production`.
            if keys & _INSTANCE_KEYS and not has_plan(self.sheets):
                keys -= _SCHEDULE_KEYS
        else:
            try:
                self.parsed = parse_json(data, path)
            except InputError:
                if PurePath(path).suffix.lower() not in _TABLES:
                    raise
                cause = "is a single table, not an instance or a schedule"
                raise refusal(path, cause, "give a table of orders with --orders") from None
            keys = set(self.parsed) if isinstance(self.parsed, dict) else set()
        own: dict[_Kind, set[str]] = {"instance": _INSTANCE_KEYS, "schedule": _SCHEDULE_KEYS}
        self.kinds = {kind for kind in own if keys & own[kind]}
        self.unmarked = self.sheets is None and not self.kinds and "start" not in keys
        """It is JSON with no key that tells, as an empty schedule is."""

    @in_bulk()
    def instance(self) -> Instance:
        if self.kinds == {"schedule"}:
            raise refusal(self.path, "is a schedule, not an instance", "the instance comes first")
        if self.sheets is None:
            return Instance.from_dict(self.parsed, self.path)
        from cpsched.files.books.instance_book import read_instance_sheets

        if not self.kinds:
            fix = "start from `cpsched template`, or give a table of orders with --orders"
            raise refusal(self.path, "has no sheet 'plant' or 'grades'", fix)
        return read_instance_sheets(self.sheets, self.path)

    @in_bulk()
    def schedule(self) -> Schedule:
        if self.kinds == {"instance"}:
            raise refusal(self.path, "is an instance, not a schedule", "the schedule comes second")
        if self.sheets is None:
            return Schedule.from_dict(self.parsed, self.path)
        from cpsched.files.books.schedule_book import read_schedule_sheets

        if not self.kinds:
            cause = "has no sheet 'production' or 'pickups'"
            raise refusal(self.path, cause, "is it the right file?")
        return read_schedule_sheets(self.sheets, self.path)
