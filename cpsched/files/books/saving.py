"""Saves a plant, a plan or both as a workbook, over what is there or else beside it."""

import io
import logging
import os
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from cpsched.errors import InputError
from cpsched.files.books.instance_book import instance_pages, instance_rows, read_instance_sheets
from cpsched.files.books.part import EXTRA, Page, Rows
from cpsched.files.books.reading import is_users_own, quietly
from cpsched.files.books.schedule_book import read_schedule_sheets, schedule_pages, schedule_rows
from cpsched.files.books.schedule_parts import DAY_BY_DAY, LISTS
from cpsched.files.books.views import BREACHES, view
from cpsched.files.bulk import in_bulk
from cpsched.files.disk import (
    FilePath,
    copy_to_previous,
    read_bytes,
    write_beside,
    write_bytes,
)
from cpsched.files.sheets import Sheet, is_xlsx, xlsx_bytes
from cpsched.files.tables.grid import fold
from cpsched.files.tables.xlsx import Workbook
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule

_log = logging.getLogger("cpsched")


@in_bulk()
def save_book(
    path: FilePath,
    instance: Instance | None,
    schedule: Schedule | None,
    *,
    seen_with: Instance | None = None,
    keep_previous: bool = False,
    sheets: Sequence[Sheet] = (),
    model: FilePath | None = None,
) -> Path:
    """Returns the file that was written.

    Args:
        path: The workbook, which may exist.
        instance: The plant to save, if any.
        schedule: The plan to save, if any.
        seen_with: The plan's plant, where that is not to be saved.
        keep_previous: Copy the file before it is replaced.
        sheets: Further sheets. A row is known by all its cells but the last.
        model: If `path` does not exist, a workbook to start from.
    """
    old, data = None, b""
    if exists := os.path.isfile(path) and os.path.getsize(path) > 0:
        with suppress(InputError):
            old = Workbook(data := read_bytes(path), path)
    elif model:
        with suppress(InputError):
            old = Workbook(data := read_bytes(model), path) if is_xlsx(model) else None
    # The sheets that show a plan depend on both, so the half that is already there is read.
    with suppress(InputError), quietly():
        if old and not schedule and has_plan(old):
            schedule = read_schedule_sheets(old.readers(), "")
        if old and not (instance or seen_with) and "grades" in map(fold, old.sheets):
            seen_with = read_instance_sheets(old.readers(), "")
    plant = instance or seen_with
    pages = [
        *(instance_pages(instance) if instance else ()),
        *(schedule_pages(schedule, plant) if schedule else ()),
        *(view(sheet, tuple(sheet.columns[:-1])) for sheet in sheets),
    ]
    pages.sort(key=lambda page: page.sheet.name != BREACHES)
    result = _sealed(xlsx_bytes([page.sheet for page in pages]))
    if exists and old is None:
        return write_beside(path, result, "is no workbook that can be added to")
    if old and not _may_replace(data, old, pages):
        from cpsched.files.books.overlay import updated

        try:
            merged, losses, notes = updated(data, old, pages, result)
            _require_same(Workbook(merged, path), instance, schedule, plant)
        except Exception as error:  # openpyxl raises all kinds, and the result must not be lost.
            cause = str(error.faults[0]) if isinstance(error, InputError) else repr(error)
            return write_beside(path, result, f"cannot be added to ({cause})")
        if losses:
            lost = ", ".join([*dict.fromkeys(losses)][:5])
            return write_beside(path, merged, f"would lose {lost}")
        result = merged
        for note in notes:
            _log.warning("note: %s: %s", path, note)
    if keep_previous:
        copy_to_previous(path)
    return write_bytes(path, result)


def has_plan(book: Workbook) -> bool:
    """Whether any sheet is one of a schedule's, by its name and its columns."""
    parts = {fold(part.sheet): part for part in (DAY_BY_DAY, *LISTS)}
    return any(
        fold(name) in parts and not is_users_own(read(), parts[fold(name)])
        for name, read in book.readers().items()
    )


def _seal(packed: zipfile.ZipFile) -> bytes:
    return b"cpsched %d" % zlib.crc32(repr([part.CRC for part in packed.infolist()]).encode())


def _sealed(data: bytes) -> bytes:
    """Note in the archive's comment what it holds, so that any later edit shows."""
    stream = io.BytesIO(data)
    with zipfile.ZipFile(stream, "a") as packed:
        packed.comment = _seal(packed)
    return stream.getvalue()


def _may_replace(data: bytes, old: Workbook, pages: Sequence[Page]) -> bool:
    """Whether nobody has touched the workbook, and all of its sheets are written anew."""
    with zipfile.ZipFile(io.BytesIO(data)) as packed:
        untouched = packed.comment == _seal(packed)
    names = {page.sheet.name for page in pages} | {BREACHES}
    return untouched and names.issuperset(old.sheets + old.hidden)


def _require_same(
    book: Workbook, instance: Instance | None, schedule: Schedule | None, plant: Instance | None
) -> None:
    """A merged workbook is trusted only once it has been read back."""
    with quietly():
        if instance:
            _compare(
                instance_rows(read_instance_sheets(book.readers(), "")), instance_rows(instance)
            )
        if schedule:
            read = read_schedule_sheets(book.readers(), "")
            _compare(schedule_rows(read, plant), schedule_rows(schedule, plant))


def _compare(read: Rows, meant: Rows) -> None:
    for sheet, rows in meant.items():
        if [row | {EXTRA: None} for row in read[sheet]] != [row | {EXTRA: None} for row in rows]:
            raise InputError(f"the sheet {sheet!r} would be misread")
