"""Declares functions to be compiled, and the tables that they share.

A compiled function uses numbers, flags, loops, `min`, `max`, `abs`, `len`, other compiled
functions, and the tables and records of one state. It cannot allocate.
"""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any, Generic, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

Row = TypeVar("Row")
Function = TypeVar("Function", bound=Callable[..., Any])

COMPILED: list[Callable[..., Any]] = []


def compiled(function: Function) -> Function:
    """Let other compiled functions call this one. Python itself cannot."""
    COMPILED.append(function)
    return function


class Table(Generic[Row]):
    """The declared type of a table. Compiled code indexes it by `[i]` or `[i, j]`, from 0."""

    if TYPE_CHECKING:

        def __getitem__(self, index: int | tuple[int, int]) -> Row: ...
        def __setitem__(self, index: int | tuple[int, int], row: Row) -> None: ...
        def __len__(self) -> int: ...


def address_of(record: object) -> int:
    raise TypeError("only compiled code can ask this")


def size_of(record: object) -> int:
    raise TypeError("only compiled code can ask this")


def copy_bytes(target: int, source: int, size: int) -> None:
    raise TypeError("only compiled code can do this")


@cache
def dtype_of(row: type) -> np.dtype[Any]:
    """A number, or a record with a field for each annotation. A flag is stored as 0 or 1."""
    if row in (int, bool, float):
        return np.dtype(np.float64 if row is float else np.int64)
    fields = [(name, dtype_of(kind)) for name, kind in get_type_hints(row).items()]
    return np.dtype(fields, align=True)


@cache
def members_of(state: type) -> dict[str, tuple[np.dtype[Any], bool]]:
    """The row type of each member of a state, and whether it is a table or a single record."""
    return {
        name: (dtype_of(get_args(kind)[0]), True) if get_origin(kind) else (dtype_of(kind), False)
        for name, kind in get_type_hints(state).items()
    }


def descriptors_of(state: type, arrays: dict[str, Any]) -> Any:
    """What compiled code gets in place of a state: each member's address, columns and rows."""
    listed = [arrays[name] for name in members_of(state)]
    return np.array([(x.ctypes.data, x.shape[-1], len(x)) for x in listed], np.int64)
