"""Unsaved work and uploads, kept in the user's state folder so that a restart loses nothing."""

import hashlib
import re
import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain, count
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import BaseModel, ValidationError

from cpsched.desk.plan import Pin, Plan
from cpsched.desk.sources import PlanFiles
from cpsched.files.disk import write_bytes
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule

# An upload that no draft needs is deleted after this long; another desk may still be using it.
_UPLOAD_SECONDS = 7 * 24 * 3600


class _Head(BaseModel):
    source: PlanFiles
    unsaved: bool = True
    """If not, the draft is there for its pins alone, which no saved file holds."""


class Draft(_Head):
    """A plan as a desk left it."""

    instance: Instance
    schedule: Schedule
    pins: list[Pin]

    @property
    def plan(self) -> Plan:
        return Plan(self.instance, self.schedule, frozenset(self.pins))


class Drafts:
    """One draft for each source. A second desk on the same source gets a draft of its own."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock: FileLock | None = None
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        needed = {head.source.instance.parent for _, head in self._all()}
        for upload in set(folder.glob("uploads/*")) - needed:
            if time.time() - upload.stat().st_mtime > _UPLOAD_SECONDS:
                shutil.rmtree(upload, ignore_errors=True)

    def claim(self, source: PlanFiles, name: str | None = None) -> Draft | None:
        """Make a source's draft this desk's, and give it if there is one."""
        self.release()
        left = (x for x, head in self._all() if head.source.paths == source.paths)
        self.start(source, [name] if name else left)
        if not self._path.exists():
            return None
        try:
            return Draft.model_validate_json(self._path.read_bytes())
        except ValidationError:
            self._path.replace(self._path.with_suffix(".unreadable"))
            return None

    def start(self, source: PlanFiles, left: Iterable[str] = ()) -> None:
        """Take the first of the drafts `left` that is still free, or else an empty one."""
        self.release()
        key = _key("\n".join(map(str, source.paths)))
        names = (f"{key}-{n}" for n in count())
        new = (name for name in names if not (self._folder / f"{name}.draft").exists())
        for name in chain(left, new):
            lock = FileLock(self._folder / f"{name}.lock", thread_local=False)
            with suppress(Timeout):
                lock.acquire(blocking=False)
                self._lock = lock
                return

    def release(self) -> None:
        """Leave the draft to the next desk."""
        if self._lock:
            self._lock.release()
        self._lock = None

    def keep(self, source: PlanFiles, plan: Plan, unsaved: bool) -> None:
        draft = Draft.model_construct(
            source=source,
            unsaved=unsaved,
            instance=plan.instance,
            schedule=plan.schedule,
            pins=sorted(plan.pins),
        )
        write_bytes(self._path, draft.model_dump_json(by_alias=True, exclude_unset=True).encode())

    def discard(self) -> None:
        self._path.unlink(missing_ok=True)

    def waiting(self) -> list[tuple[str, PlanFiles]]:
        """The unsaved work that no desk has open, newest first."""
        free = []
        for name, head in (x for x in self._all() if x[1].unsaved):
            with suppress(Timeout), FileLock(self._folder / f"{name}.lock", timeout=0):
                free.append((name, head.source))
        return free

    def remember(self, folder: Path, source: PlanFiles) -> None:
        """Note what was last open in a folder."""
        write_bytes(self._last(folder), _Head(source=source).model_dump_json().encode())

    def last(self, folder: Path) -> PlanFiles | None:
        head = _head_in(self._last(folder))
        return head.source if head else None

    def upload(self, name: str, data: bytes) -> Path:
        """Store a file from the browser. Its name is kept for messages, less what is unsafe."""
        plain = re.sub(r"[^\w .()+&-]", "_", name)[-60:].strip(". ") or "upload"
        path = self._folder / "uploads" / hashlib.sha256(data).hexdigest()[:24] / plain
        path.parent.mkdir(parents=True, exist_ok=True)
        write_bytes(path, data)
        return path

    @property
    def _path(self) -> Path:
        assert self._lock
        return Path(self._lock.lock_file).with_suffix(".draft")

    def _last(self, folder: Path) -> Path:
        return self._folder / f"{_key(str(folder))}.last"

    def _all(self) -> list[tuple[str, _Head]]:
        """Those with unsaved work come first, and then the newest."""
        paths = sorted(self._folder.glob("*.draft"), key=lambda path: -path.stat().st_mtime)
        heads = [(path.stem, head) for path in paths if (head := _head_in(path))]
        return sorted(heads, key=lambda x: not x[1].unsaved)


def _key(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:24]


def _head_in(path: Path) -> _Head | None:
    try:
        return _Head.model_validate_json(path.read_bytes())
    except (OSError, ValidationError):
        return None
