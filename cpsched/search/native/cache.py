"""Where machine code is kept between runs, and the key that it is kept under."""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import numpy as np

FOLDER_VARIABLE = "CPSCHED_CACHE_DIR"
_IN_PACKAGE = Path(__file__).parent.parent / "__pycache__"
_CHECKSUM_BYTES = hashlib.sha256().digest_size
# Several times what compiling takes, so that a suspended compiler cannot hold up the others.
_LOCK_SECONDS = 300


def describe(function: Callable[..., object]) -> list[object]:
    """A function's bytecode, with that of all it calls and every constant that they read.

    numba freezes a global into the code, whichever module it was imported from.
    """
    numbers: dict[FunctionType, int] = {}

    def of(value: object, names: tuple[str, ...] = ()) -> object:
        if isinstance(value, FunctionType):
            if value in numbers:
                return numbers[value]
            numbers[value] = len(numbers)
            cells = tuple(cell.cell_contents for cell in value.__closure__ or ())
            return of_code(value.__code__, value.__globals__), of(cells), of(value.__defaults__)
        if isinstance(value, ModuleType | type):
            members = vars(value)
            rest = {x: tuple(y for y in names if y != x) for x in names if x in members}
            return value.__name__, [of(members[x], others) for x, others in rest.items()]
        if isinstance(value, tuple):
            return [of(item) for item in value]
        if isinstance(value, np.ndarray):
            return value.dtype.str, value.tolist()
        if isinstance(value, int | float | np.generic | frozenset | Enum):
            return value
        # Compiled code has no strings, so an edit to a docstring changes nothing.
        return getattr(value, "__name__", None)

    def of_code(code: CodeType, scope: dict[str, object]) -> list[object]:
        constants = [
            of_code(x, scope) if isinstance(x, CodeType) else of(x) for x in code.co_consts
        ]
        read = [of(scope.get(name), code.co_names) for name in code.co_names]
        return [code.co_code, code.co_argcount, code.co_names, constants, read]

    return [of(function)]


def read(key: str) -> bytes | None:
    """The code kept under a key, unless it is missing or damaged."""
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / f"search-{key}.o").read_bytes()
            code = stored[_CHECKSUM_BYTES:]
            if stored[:_CHECKSUM_BYTES] == _checksum(key, code):
                return code
    return None


def read_or_make(key: str, make: Callable[[], bytes]) -> bytes:
    """Keeps new code in the first folder that takes it. Processes that start together make one."""
    # Only the compiler's process should pay for this import.
    from filelock import FileLock

    code = None
    for folder in _folders():
        path, partial = folder / f"search-{key}.o", folder / f"search-{key}.part"
        lock = FileLock(path.with_suffix(".lock"), timeout=_LOCK_SECONDS)
        with suppress(OSError, NotImplementedError):
            folder.mkdir(parents=True, exist_ok=True)
            # On Windows, `filelock` and `tempfile` take a read-only folder for a busy one, and
            # keep trying (CPython issue 66305). A plain `open` fails at once.
            partial.open("ab").close()
            with lock:
                code = code or read(key) or make()
                partial.write_bytes(_checksum(key, code) + code)
                partial.replace(path)
            return code
    return code or make()


def _checksum(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()


def _folders() -> Iterator[Path]:
    """Never a temporary folder, where another user could leave code for this one to run."""
    if chosen := os.environ.get(FOLDER_VARIABLE):
        yield Path(chosen)
        return
    yield _IN_PACKAGE
    from platformdirs import user_cache_path

    # With no home folder, platformdirs raises an error, or in older releases leaves the `~`.
    with suppress(RuntimeError, OSError):
        if (own := user_cache_path("cpsched")).is_absolute():
            yield own
