"""Reads a file within limits, and writes one whole or not at all."""

import os
import shutil
import uuid
from pathlib import Path

from cpsched.errors import Fault, InputError
from cpsched.problem import limits

FilePath = str | os.PathLike[str]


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


def write_bytes(path: FilePath, data: bytes) -> None:
    require_writable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".cpsched-{uuid.uuid4().hex}.part")
    try:
        if _is_device(path):
            Path(path).write_bytes(data)
            return
        with open(draft, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        fix = "is the disk full, or the file open in another program?"
        raise refusal(path, f"cannot be written: {error.strerror}", fix) from None
    finally:
        if draft.exists():
            draft.unlink()


def _is_device(path: FilePath) -> bool:
    """A pipe or device must be written to, never replaced."""
    return os.path.exists(path) and not os.path.isfile(path)
