"""Where a plan comes from and is saved to. No other file of the user's is read or written."""

import hashlib
import logging
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Literal

from cpsched.desk.plan import Plan, fitted
from cpsched.errors import InputError
from cpsched.files import store
from cpsched.files.disk import read_bytes, refusal, require_writable, watching, write_bytes
from cpsched.files.sheets import WORKBOOK_SUFFIXES, is_xlsx
from cpsched.planning.event_sheet import unrecorded_rows
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import plural

_PLAN_FILES = (*WORKBOOK_SUFFIXES, ".json")
_MOST_NOTES = 1000


@dataclass(frozen=True)
class PlanFiles:
    """The files of a plan, and a digest of each as it was last read or written.

    Only a `file` is the user's own, and is ever written. A `copy` is work that was set aside.
    """

    kind: Literal["file", "example", "upload", "new", "copy"]
    instance: Path
    schedule: Path | None = None
    digests: tuple[str, ...] = ()

    @property
    def paths(self) -> list[Path]:
        return [self.instance, *filter(None, [self.schedule])]

    @property
    def names(self) -> tuple[str, list[Path]]:
        """What stays the same from one version to the next."""
        return self.kind, self.paths

    @property
    def title(self) -> str:
        if self.kind == "example":
            return f"example {self.instance.stem}"
        title = " and ".join(path.name for path in self.paths)
        return f"{title}, set aside" if self.kind == "copy" else title

    @property
    def readable(self) -> bool:
        return self.kind not in ("new", "copy") and self.instance.is_file()

    @property
    def savable(self) -> bool:
        """Whether its files can hold both plant and plan."""
        return self.kind == "file" and (self.schedule is not None or is_xlsx(self.instance))

    def as_on_disk(self) -> "PlanFiles":
        return replace(self, digests=tuple(map(_digest, self.paths)))

    def stamps(self) -> list[tuple[int, int]]:
        """Cheaper than the digests, and so fit to be asked for every second."""
        stats = (path.stat() for path in self.paths if path.is_file())
        return [(stat.st_mtime_ns, stat.st_size) for stat in stats]

    def changed_on_disk(self) -> bool:
        return self.kind == "file" and self.as_on_disk() != self


def read(source: PlanFiles) -> tuple[PlanFiles, Plan, list[str]]:
    """The plan in a source's files, with notes on what was skipped."""
    # Digests come first, so that a change during the reading counts as a change.
    source = source.as_on_disk()
    with logged_notes() as notes:
        instance, schedule = store.load_instance(source.instance), Schedule()
        if source.schedule or "schedule" in store.contents(source.instance):
            schedule = store.load_schedule(source.schedule or source.instance)
    schedule, dropped = fitted(instance, schedule)
    return source, Plan(instance, schedule), notes + dropped


def unread_events(source: PlanFiles) -> list[str]:
    """A warning, if the workbook lists events that only the command line would read and mark."""
    try:
        count = unrecorded_rows(source.instance) if source.readable else 0
    except InputError:
        return [f"The sheet events of {source.title} cannot be read."]
    words = f"The sheet events of {source.title} has {plural(count, 'row')} not marked recorded."
    return [f"{words} Report each in the form, and mark or delete its row."] if count else []


def save(source: PlanFiles, plan: Plan, plant_changed: bool) -> PlanFiles:
    """Write a plan over its own files. The version before is kept beside them."""
    if not source.savable:
        raise InputError("This plan has no workbook yet. Save it under a name.")
    for path in source.paths:
        # Otherwise a workbook that Excel holds open would be written beside itself.
        require_writable(path)
    with watching(dict(zip(source.paths, source.digests, strict=True))):
        if source.schedule is None:
            return PlanFiles("file", _write_workbook(plan, source.instance, keep_previous=True))
        own = source.instance if plant_changed else None
        *plant, written = store.save_pair(
            plan.instance, own, _marked(plan), source.schedule, keep_previous=True
        )
    return PlanFiles("file", plant[0] if plant else source.instance, written)


def save_as(source: PlanFiles, plan: Plan, folder: Path, name: str) -> PlanFiles:
    """Write a new workbook. It starts as a copy of the old one, to keep the user's own sheets."""
    target = folder / _plain(name if is_xlsx(name) else f"{name}.xlsx")
    if target.exists() or target.is_symlink():
        raise refusal(target.name, "already exists", "choose another name")
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, target.name)
        if is_xlsx(source.instance) and source.instance.is_file():
            copy.write_bytes(read_bytes(source.instance))
        write_bytes(target, _write_workbook(plan, copy, keep_previous=False).read_bytes())
    return PlanFiles("file", target)


def listed(folder: Path) -> dict[str, Path]:
    """The files of a folder that could hold a plan, newest first. Links lead elsewhere."""
    paths = [
        path
        for path in folder.iterdir()
        if path.suffix.lower() in _PLAN_FILES and not path.name.startswith((".", "~$"))
        if path.is_file() and not path.is_symlink()
    ]
    return {path.name: path for path in sorted(paths, key=lambda path: -path.stat().st_mtime)}


@contextmanager
def logged_notes() -> Iterator[list[str]]:
    """Collects what a reader logs about the sheets and columns that it skips."""
    handler, logger = BufferingHandler(_MOST_NOTES), logging.getLogger("cpsched")
    notes: list[str] = []
    logger.addHandler(handler)
    try:
        yield notes
    finally:
        logger.removeHandler(handler)
        notes += dict.fromkeys(record.getMessage() for record in handler.buffer)


def _write_workbook(plan: Plan, path: Path, keep_previous: bool) -> Path:
    if not plan.planned and not (path.exists() and "schedule" in store.contents(path)):
        return store.save_instance(plan.instance, path, keep_previous=keep_previous)
    return store.save_plan(plan.instance, _marked(plan), path, keep_previous=keep_previous)


def _marked(plan: Plan) -> Schedule:
    """A saved schedule claims no more than the checker says of it."""
    verdict, schedule = plan.judged.verdict, plan.schedule
    if not verdict.valid:
        return schedule.replace(status="invalid", cost=None, bound=None)
    if schedule.cost == verdict.cost:
        return schedule
    return schedule.replace(status="feasible", cost=verdict.cost, bound=None)


def _plain(name: str) -> str:
    if name.startswith((".", " ")) or any(c in '/\\:*?"<>|' or not c.isprintable() for c in name):
        raise refusal(name, "is not a plain file name", "give a name without a folder")
    if len(name.encode()) > 200:
        raise refusal(name[:40], "is too long for a file name", "shorten it")
    return name


def _digest(path: Path) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest() if path.is_file() else ""
