"""Output files whose ending says what they hold."""

import os
from collections.abc import Sequence
from pathlib import Path

from cpsched.errors import Fault, InputError
from cpsched.files.disk import FilePath, refusal, require_writable

PICTURES = (".png", ".svg", ".pdf")


def ending_of(path: FilePath, endings: Sequence[str]) -> str:
    ending = Path(path).suffix.lower()
    if ending not in endings:
        fix = f"end it in one of {', '.join(endings)}"
        raise refusal(path, "its ending names no kind of file that this writes", fix)
    return ending


def require_outputs(paths: Sequence[str], endings: Sequence[str], inputs: Sequence[str]) -> None:
    """Refuse before a long study what could not be written after it."""
    faults = []
    for path in paths:
        try:
            ending_of(path, endings)
            require_writable(path)
            if os.path.realpath(path) in map(os.path.realpath, inputs):
                raise refusal(path, "is also an input", "name another file")
        except InputError as error:
            faults += [Fault("", line) for line in error.lines()]
    if faults:
        raise InputError(faults)
