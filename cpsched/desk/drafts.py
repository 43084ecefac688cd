"""Unsaved work and uploads, kept in the user's state folder so that a restart loses nothing."""

import re
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, count
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import ValidationError

from cpsched.desk.draft_files import DraftFile, Head, key_of
from cpsched.desk.sources import PlanFiles
from cpsched.desk.work import Work
from cpsched.files.disk import write_bytes

# Uploads and the history of saved work are deleted after this long without use.
_KEPT_SECONDS = 7 * 24 * 3600
_ENDINGS = (".draft", ".unreadable")


class Drafts:
    """One draft for each source. A second desk on the same source gets a draft of its own."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock: FileLock | None = None
        self._file: DraftFile | None = None
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for name, head in self._all():
            parts = DraftFile(folder / f"{name}.draft").parts
            if not head.unsaved and parts.exists() and _is_old(parts):
                self.discard(name)
        needed = {head.source.instance.parent for _, head in self._all()}
        for upload in filter(_is_old, set(folder.glob("uploads/*")) - needed):
            shutil.rmtree(upload, ignore_errors=True)

    def claim(self, source: PlanFiles, name: str | None = None) -> Work | None:
        """Make a source's draft this desk's, and give it if there is one."""
        left = (x for x, head in self._all() if head.source.names == source.names)
        file = self.start(source, [name] if name else left)
        if not file.path.exists():
            return None
        try:
            return file.read()
        except (ValueError, OSError):
            file.path.replace(file.path.with_suffix(".unreadable"))
            self.start(source)
            return None

    def start(self, source: PlanFiles, left: Iterable[str] = ()) -> DraftFile:
        """Take the first of the drafts `left` that is still free, or else an empty one."""
        self.release()
        for name in chain(left, self._unused(source)):
            lock = FileLock(self._folder / f"{name}.lock", thread_local=False)
            with suppress(Timeout):
                lock.acquire(blocking=False)
                break
        self._lock, self._file = lock, DraftFile(self._folder / f"{name}.draft")
        return self._file

    def release(self) -> None:
        """Leave the draft to the next desk."""
        if self._lock:
            self._lock.release()
        self._lock = None

    def keep(self, work: Work) -> None:
        """Store the work, unless its files hold all of it."""
        assert self._file
        if work.unsaved or work.undos or work.redos:
            self._file.write(work)
        else:
            self.discard(self._file.path.stem)

    def set_aside(self, work: Work) -> None:
        """Keep a copy of the work, which can be opened but is tied to no file."""
        source = replace(work.source, kind="copy")
        file = DraftFile(self._folder / f"{next(self._unused(source))}.draft")
        file.write(replace(work, source=source, saved=None))

    def discard(self, name: str) -> None:
        file = DraftFile(self._folder / f"{name}.draft")
        file.path.unlink(missing_ok=True)
        shutil.rmtree(file.parts, ignore_errors=True)

    def waiting(self) -> list[tuple[str, PlanFiles]]:
        """The unsaved work that no desk has open, newest first."""
        free = []
        for name, head in (x for x in self._all() if x[1].unsaved):
            with suppress(Timeout), FileLock(self._folder / f"{name}.lock", timeout=0):
                free.append((name, head.source))
        return free

    def remember(self, folder: Path, source: PlanFiles) -> None:
        """Note what was last open in a folder."""
        write_bytes(self._last(folder), Head(source=source).model_dump_json().encode())

    def last(self, folder: Path) -> PlanFiles | None:
        head = _head_in(self._last(folder))
        return head.source if head else None

    def upload(self, name: str, data: bytes) -> Path:
        """Store a file from the browser. Its name is kept for messages, less what is unsafe."""
        plain = re.sub(r"[^\w .()+&-]", "_", name)[-60:].strip(". ") or "upload"
        path = self._folder / "uploads" / key_of(data) / plain
        path.parent.mkdir(parents=True, exist_ok=True)
        write_bytes(path, data)
        return path

    def _unused(self, source: PlanFiles) -> Iterator[str]:
        key = _key(f"{source.kind} {source.paths}")
        paths = (self._folder / f"{key}-{n}" for n in count())
        return (x.name for x in paths if not any(x.with_suffix(end).exists() for end in _ENDINGS))

    def _last(self, folder: Path) -> Path:
        return self._folder / f"{_key(str(folder))}.last"

    def _all(self) -> list[tuple[str, Head]]:
        """Those with unsaved work come first, and then the newest."""
        paths = sorted(self._folder.glob("*.draft"), key=lambda path: -path.stat().st_mtime)
        heads = [(path.stem, head) for path in paths if (head := _head_in(path))]
        return sorted(heads, key=lambda x: not x[1].unsaved)


def _is_old(path: Path) -> bool:
    return time.time() - path.stat().st_mtime > _KEPT_SECONDS


def _key(text: str) -> str:
    return key_of(text.encode(errors="replace"))


def _head_in(path: Path) -> Head | None:
    try:
        return Head.model_validate_json(path.read_bytes())
    except (OSError, ValidationError):
        return None
