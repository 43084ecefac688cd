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
from cpsched.files.disk import read_bytes, refusal, write_bytes
from cpsched.files.sheets import is_xlsx
from cpsched.problem.schedule import Schedule

_PLAN_FILES = (".xlsx", ".json")
_MOST_NOTES = 1000


class ChangedOnDiskError(Exception):
    """A save would overwrite what somebody else has saved."""


@dataclass(frozen=True)
class PlanFiles:
    """The files of a plan, and a digest of each as it was last read or written.

    An `example` or an `upload` is not the user's own file, so it is never written.
    """

    kind: Literal["file", "example", "upload"]
    instance: Path
    schedule: Path | None = None
    digests: tuple[str, ...] = ()

    @property
    def paths(self) -> list[Path]:
        return [self.instance, *filter(None, [self.schedule])]

    @property
    def title(self) -> str:
        if self.kind == "example":
            return f"example {self.instance.stem}"
        return " and ".join(path.name for path in self.paths)

    @property
    def savable(self) -> bool:
        """Whether its files can hold both plant and plan."""
        return self.kind == "file" and (self.schedule is not None or is_xlsx(self.instance))

    def as_on_disk(self) -> "PlanFiles":
        return replace(self, digests=tuple(map(_digest, self.paths)))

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


def save(source: PlanFiles, plan: Plan, plant_changed: bool) -> PlanFiles:
    """Write a plan over its own files. The version before is kept beside them."""
    if not source.savable:
        raise InputError("This plan has no workbook yet. Save it under a name.")
    if source.changed_on_disk():
        raise ChangedOnDiskError(f"{source.title} has changed on disk since it was opened.")
    if source.schedule is None:
        written = _write_workbook(plan, source.instance, keep_previous=True)
        return PlanFiles("file", written).as_on_disk()
    instance_path = source.instance
    if plant_changed:
        instance_path = store.save_instance(plan.instance, instance_path, keep_previous=True)
    written = store.save_schedule(_marked(plan), source.schedule, plan.instance, keep_previous=True)
    return PlanFiles("file", instance_path, written).as_on_disk()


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
    return PlanFiles("file", target).as_on_disk()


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
