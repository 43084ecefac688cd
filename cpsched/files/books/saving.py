"""The bytes of a workbook that holds a plant, a plan or both, and all that its owner added."""

import io
import os
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from cpsched.errors import InputError
from cpsched.files.books.instance_book import instance_pages, instance_rows, read_instance_sheets
from cpsched.files.books.overlay import Overlay
from cpsched.files.books.ownership import sheets_of
from cpsched.files.books.package import Package, typed_for
from cpsched.files.books.part import EXTRA, Page, Rows
from cpsched.files.books.reading import quietly
from cpsched.files.books.schedule_book import (
    has_plan,
    read_schedule_sheets,
    schedule_pages,
    schedule_rows,
)
from cpsched.files.books.views import BREACHES, view
from cpsched.files.disk import FilePath, read_bytes
from cpsched.files.sheets import Sheet, is_xlsx, xlsx_bytes
from cpsched.files.tables.grid import fold
from cpsched.files.tables.xlsx import Workbook
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule


class Rendered(NamedTuple):
    """What to write, what to say once it is written, and why the old file must stay, if it must."""

    data: bytes
    notes: Sequence[str] = ()
    obstacle: str = ""


def render_book(
    path: FilePath,
    instance: Instance | None,
    schedule: Schedule | None,
    *,
    seen_with: Instance | None = None,
    sheets: Sequence[Sheet] = (),
    model: FilePath | None = None,
) -> Rendered:
    """Nothing is written.

    Args:
        path: The workbook, which may exist.
        instance: The plant to save, if any.
        schedule: The plan to save, if any.
        seen_with: The plan's plant, where that is not to be saved.
        sheets: Further sheets. A row is known by all its cells but the last.
        model: If `path` does not exist, a workbook to start from.
    """
    exists = os.path.isfile(path) and os.path.getsize(path) > 0
    base = path if exists else model if model and is_xlsx(model) else None
    old, data = None, b""
    with suppress(InputError):
        old = Workbook(data := read_bytes(base), path) if base else None
    # The sheets that show a plan depend on both, so the half that is already there is read.
    with suppress(InputError), quietly():
        found = sheets_of(old) if old else {}
        if not schedule and has_plan(found):
            schedule = read_schedule_sheets(found, "")
        if not (instance or seen_with) and "grades" in map(fold, found):
            seen_with = read_instance_sheets(found, "")
    plant = instance or seen_with
    pages = [
        *(instance_pages(instance) if instance else ()),
        *(schedule_pages(schedule, plant) if schedule else ()),
        *(view(sheet, tuple(sheet.columns[:-1])) for sheet in sheets),
    ]
    pages.sort(key=lambda page: page.sheet.name != BREACHES)
    obstacle = "is no workbook that can be added to" if exists and old is None else ""
    if old and not _may_replace(data, old, pages):
        try:
            package = Package(data)
            notes = Overlay(package, old, pages).notes
            notes += ["has no macros, as only .xlsm can hold them"] * package.set_type(path)
            merged = package.to_bytes()
            _require_same(Workbook(merged, path), instance, schedule, plant)
        except Exception as error:  # XML may be odd in any way, and the result must not be lost.
            cause = str(error.faults[0]) if isinstance(error, InputError) else repr(error)
            obstacle = f"cannot be added to ({cause})"
        else:
            return Rendered(merged, notes)
    fresh = _sealed(typed_for(path, xlsx_bytes([page.sheet for page in pages if page.needed])))
    if obstacle and not exists:
        return Rendered(fresh, [f"lacks what you added to {base}, which {obstacle}"])
    return Rendered(fresh, obstacle=obstacle)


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
    sheets = sheets_of(book)
    with quietly():
        if instance:
            _compare(instance_rows(read_instance_sheets(sheets, "")), instance_rows(instance))
        if schedule:
            read = read_schedule_sheets(sheets, "")
            _compare(schedule_rows(read, plant), schedule_rows(schedule, plant))


def _compare(read: Rows, meant: Rows) -> None:
    for sheet, rows in meant.items():
        if [row | {EXTRA: None} for row in read[sheet]] != [row | {EXTRA: None} for row in rows]:
            raise InputError(f"the sheet {sheet!r} would be misread")
