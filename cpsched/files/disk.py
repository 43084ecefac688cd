"""Reads a file within limits, and writes one whole or not at all."""

import logging
import os
import shutil
import uuid
from itertools import count
from pathlib import Path

from cpsched.errors import Fault, InputError
from cpsched.problem import limits

FilePath = str | os.PathLike[str]
_IN_USE = "is open in another program, such as Excel"
_log = logging.getLogger("cpsched")


def refusal(path: FilePath, cause: str, fix: str = "", place: str = "") -> InputError:
    return InputError([Fault(place, cause, fix)], os.fspath(path))


def read_bytes(path: FilePath) -> bytes:
    try:
        with open(path, "rb") as file:
            data = file.read(limits.MAX_FILE_BYTES + 1)
    except OSError as error:
        raise refusal(path, f"cannot be read: {error.strerror}", "check the path") from None
    if len(data) > limits.MAX_FILE_BYTES:
        megabytes = limits.MAX_FILE_BYTES // 1_000_000
        raise refusal(path, f"is past the limit of {megabytes} MB", "is it the right file?")
    return data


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
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise refusal(path, "is a folder", "name a file")
    if _is_device(path):
        return
    if not target.parent.is_dir():
        raise refusal(path, "its folder does not exist", "create it first")
    if not os.access(target.parent, os.W_OK) or (
        target.exists() and not os.access(target, os.W_OK)
    ):
        raise refusal(path, "cannot be written", "check its permissions")


def require_apart(path: FilePath, *inputs: FilePath | None) -> None:
    """Refuse an output that would replace one of the command's other files."""
    if any(other and os.path.realpath(other) == os.path.realpath(path) for other in inputs):
        raise refusal(path, "is named twice", "give the output a name of its own")


def write_bytes(path: FilePath, data: bytes) -> Path:
    """Replace a file whole or not at all, and return its path.

    If another program has it open, the data is written beside it, and that path is returned.
    """
    _require_allowed(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".cpsched-{uuid.uuid4().hex}.part")
    try:
        if _is_device(path):
            Path(path).write_bytes(data)
            return Path(path)
        with open(draft, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        try:
            os.replace(draft, target)
        except PermissionError:
            return write_beside(path, data, _IN_USE)
    except OSError as error:
        raise _unwritten(path, error) from None
    finally:
        draft.unlink(missing_ok=True)
    return Path(path)


def write_beside(path: FilePath, data: bytes, why: str) -> Path:
    """Write `plan-new.xlsx` in place of `plan.xlsx`, under a name that is free, and say so."""
    target = Path(path)
    names = (f"{target.stem}-new{f'-{n}' if n > 1 else ''}{target.suffix}" for n in count(1))
    beside = next(free for free in map(target.with_name, names) if not os.path.lexists(free))
    try:
        beside.write_bytes(data)
    except OSError as error:
        beside.unlink(missing_ok=True)
        raise _unwritten(path, error) from None
    _log.warning("warning: %s %s. It is unchanged, and the result is in %s", path, why, beside)
    return beside


def copy_to_previous(path: FilePath) -> None:
    """Copy `plant.xlsx`, if it exists, to `plant.previous.xlsx`."""
    if os.path.isfile(path):
        write_bytes(previous_of(path), read_bytes(path))


def previous_of(path: FilePath) -> Path:
    """Where the version before is kept."""
    return Path(path).with_suffix(f".previous{Path(path).suffix}")


def _unwritten(path: FilePath, error: OSError) -> InputError:
    fix = "is the disk full, or the file open in another program?"
    return refusal(path, f"cannot be written: {error.strerror}", fix)


def _is_device(path: FilePath) -> bool:
    """A pipe or device must be written to, never replaced."""
    return os.path.exists(path) and not os.path.isfile(path)
