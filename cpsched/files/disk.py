"""Reads a file within limits, and writes files whole, all or none, and never over newer work."""

import hashlib
import logging
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from itertools import count
from pathlib import Path

from cpsched.errors import Fault, InputError
from cpsched.problem import limits

FilePath = str | os.PathLike[str]
_IN_USE = "is open in another program, such as Excel"
_LOCK_SECONDS = 10
"""The lock is held only while files are compared and renamed."""
_log = logging.getLogger("cpsched")
_digests: ContextVar[dict[Path, str] | None] = ContextVar("digests", default=None)


class ChangedOnDisk(InputError):
    """A save would overwrite what somebody else has saved."""


def refusal(path: FilePath, cause: str, fix: str = "", place: str = "") -> InputError:
    return InputError([Fault(place, cause, fix)], os.fspath(path))


@contextmanager
def watching(known: Mapping[Path, str] | None = None) -> Iterator[None]:
    """Within this, a file that has changed since it was first read is not overwritten.

    Args:
        known: The SHA-256 digests, in hexadecimal, of files that were read earlier.
    """
    digests = _digests.get()
    digests = {} if digests is None else digests
    digests |= {_real(path): digest for path, digest in (known or {}).items()}
    token = _digests.set(digests)
    try:
        yield
    finally:
        _digests.reset(token)


def read_bytes(path: FilePath) -> bytes:
    try:
        with open(path, "rb") as file:
            data = file.read(limits.MAX_FILE_BYTES + 1)
    except OSError as error:
        raise refusal(path, f"cannot be read: {error.strerror}", "check the path") from None
    if len(data) > limits.MAX_FILE_BYTES:
        megabytes = limits.MAX_FILE_BYTES // 1_000_000
        raise refusal(path, f"is past the limit of {megabytes} MB", "is it the right file?")
    if (digests := _digests.get()) is not None:
        digests.setdefault(_real(path), _digest(data))
    return data


def require_current(path: FilePath) -> None:
    """Refuse a file whose latest version had to be written under another name."""
    marker = _marker_of(path)
    if os.path.isfile(marker):
        newer = marker.with_name(os.path.basename(os.fsdecode(marker.read_bytes())) or "?")
        if os.path.isfile(newer):
            fix = "put that file in its place, or delete that file to go on with this one"
            raise refusal(path, f"is out of date: its latest version is {newer}", fix)


def require_writable(path: FilePath) -> None:
    """Refuse now, rather than after a long search, a path that cannot be written."""
    _require_allowed(path)
    if os.path.isfile(path):
        # On Windows `os.access` knows nothing of a file that Excel has open, but opening it fails.
        try:
            open(path, "r+b").close()
        except OSError:
            raise refusal(path, _IN_USE, "close it there, or choose another name") from None


def _require_allowed(path: FilePath) -> None:
    try:
        target = _real(path)
    except UnicodeError:
        raise refusal(path, "is no file name in this locale", "use plain letters") from None
    if os.path.isdir(target):
        raise refusal(path, "is a folder", "name a file")
    if _is_device(path):
        return
    if not os.path.isdir(target.parent):
        raise refusal(path, "its folder does not exist", "create it first")
    if not os.access(target.parent, os.W_OK) or (
        os.path.exists(target) and not os.access(target, os.W_OK)
    ):
        raise refusal(path, "cannot be written", "check its permissions")


def require_apart(path: FilePath, *inputs: FilePath | None) -> None:
    """Refuse an output that would replace one of the command's other files."""
    if any(is_same(path, other) for other in inputs):
        raise refusal(path, "is named twice", "give the output a name of its own")


def is_same(path: FilePath, other: FilePath | None) -> bool:
    return other is not None and _real(path) == _real(other)


def write_bytes(path: FilePath, data: bytes) -> Path:
    """`write_files` for one file."""
    return write_files({path: data})[0]


def write_files(files: Mapping[FilePath, bytes], keep_previous: bool = False) -> list[Path]:
    """Replace all of the files or none, and return their paths.

    If another program has one open, all are written beside the old ones, and those paths returned.

    Args:
        files: What each is to hold.
        keep_previous: Keep `plant.xlsx`, if it exists, as `plant.previous.xlsx`.
    """
    for path in files:
        _require_allowed(path)
    plain = {path: data for path, data in files.items() if not _is_device(path)}
    drafts: dict[FilePath, Path] = {}
    copies: dict[FilePath, Path] = {}
    with ExitStack() as stack:
        # All that needs room on the disk comes first, so that only renames are left to do.
        for path, data in plain.items():
            drafts[path] = _draft(path, data, stack)
        _lock_unchanged(plain, stack)
        for path in plain:
            if os.path.exists(path) and (keep_previous or len(plain) > 1):
                with _writing(path):
                    copies[path] = _draft(path, Path(path).read_bytes(), stack)
        for path in files.keys() - plain.keys():
            with _writing(path):
                Path(path).write_bytes(files[path])
        if (in_use := _swap(drafts, copies)) is not None:
            beside = dict(zip(plain, write_beside(plain, f"{in_use} {_IN_USE}"), strict=True))
            return [beside.get(path, Path(path)) for path in files]
        for path, copy in copies.items() if keep_previous else ():
            try:
                shutil.move(copy, previous_of(path))
            except OSError as error:
                _log.warning("warning: %s was not renewed: %s", previous_of(path), error.strerror)
    for path, data in plain.items():
        # Only Windows keeps us from replacing a file that a spreadsheet has open.
        locks = (_real(path).with_name(x.format(_real(path).name)) for x in ("~${}", ".~lock.{}#"))
        if any(map(os.path.exists, locks)):
            _log.warning("warning: %s seems to be open; close it there without saving", path)
        if os.path.isfile(_marker_of(path)):
            _marker_of(path).unlink(missing_ok=True)
        if _real(path) in (digests := _digests.get() or {}):
            digests[_real(path)] = _digest(data)
    return [Path(path) for path in files]


def write_beside(files: Mapping[FilePath, bytes], why: str) -> list[Path]:
    """Write `plan-new.xlsx` in place of `plan.xlsx`, and mark the old file as out of date."""
    written = []
    with ExitStack() as undo:
        for path, data in files.items():
            old = _real(path)
            names = (f"{old.stem}-new{f'-{n}' if n > 1 else ''}{old.suffix}" for n in count(1))
            beside = next(x for x in map(old.with_name, names) if not os.path.lexists(x))
            for name, content in ((beside, data), (_marker_of(path), os.fsencode(beside.name))):
                with _writing(path):
                    shutil.move(_draft(path, content, undo), name)
                undo.callback(name.unlink)
            written.append(beside)
        undo.pop_all()
    _log.warning("warning: %s, so the result is in %s", why, " and ".join(map(str, written)))
    return written


def previous_of(path: FilePath) -> Path:
    """Where the version before is kept."""
    return Path(path).with_suffix(f".previous{Path(path).suffix}")


def _draft(path: FilePath, data: bytes, cleanup: ExitStack) -> Path:
    """A file in the folder of `path`, which is deleted unless it has been renamed."""
    draft = _real(path).with_name(f".cpsched-{uuid.uuid4().hex}.part")
    cleanup.callback(draft.unlink, missing_ok=True)
    with _writing(path):
        with open(draft, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if os.path.exists(path):
            shutil.copymode(path, draft)
    return draft


def _lock_unchanged(paths: Iterable[FilePath], stack: ExitStack) -> None:
    """Without the lock, two commands could both find a file unchanged and both replace it."""
    digests = _digests.get() or {}
    watched = {_real(path): path for path in paths if _real(path) in digests}
    for folder, path in sorted({x.parent: os.fspath(y) for x, y in watched.items()}.items()):
        from filelock import SoftFileLock

        lock = SoftFileLock(folder / ".cpsched.lock", timeout=_LOCK_SECONDS)
        with _writing(path):
            try:
                stack.enter_context(lock)
            except TimeoutError:
                fix = f"try again; if no other is running, delete {lock.lock_file}"
                raise refusal(path, "is being saved by another command", fix) from None
    for real, named in watched.items():
        if os.path.isfile(real) and _digest(read_bytes(real)) != digests[real]:
            fault = Fault("", "has changed since it was read, so nothing was saved", "try again")
            raise ChangedOnDisk([fault], os.fspath(named))


def _swap(drafts: Mapping[FilePath, Path], copies: Mapping[FilePath, Path]) -> FilePath | None:
    """Put every draft in place, or none. Returns the file that is in use, if one is."""
    with ExitStack() as undo:
        for path, draft in drafts.items():
            with _writing(path):
                try:
                    os.replace(draft, _real(path))
                except PermissionError:
                    return path
            if path in copies:
                undo.callback(os.replace, copies[path], _real(path))
            elif len(drafts) > 1:
                undo.callback(_real(path).unlink)
        undo.pop_all()
    return None


@contextmanager
def _writing(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        fix = "is the disk full, or the file open in another program?"
        raise refusal(path, f"cannot be written: {error.strerror}", fix) from None


def _real(path: FilePath) -> Path:
    return Path(os.path.realpath(path))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _marker_of(path: FilePath) -> Path:
    real = _real(path)
    return real.parent / f".{real.name}.superseded"


def _is_device(path: FilePath) -> bool:
    """A pipe or device must be written to, never replaced."""
    return os.path.exists(path) and not os.path.isfile(path)
