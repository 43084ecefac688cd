"""A table that has been read, which still knows where each value came from."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from cpsched.errors import Fault
from cpsched.files.tables.grid import Grid


@dataclass(frozen=True)
class Table:
    source: str
    rows: list[dict[str, Any]]
    """By column name. A blank cell has no key, and neither has a faulty one."""
    faults: list[Fault]
    """Those of a cell have the path `(row, column name)`."""
    notes: list[str]
    """What was skipped or assumed. Show these to the user."""
    grid: Grid
    records: list[int]
    """Where each of `rows` is in the grid."""
    headers: Mapping[str, tuple[int, str]]
    """The position and header of each column that was found."""

    def place(self, row: int, column: str | None = None) -> str:
        """`sheet 'Orders', row 5, column C (Quantity)`, for an index into `rows`."""
        position, title = self.headers.get(column or "", (None, ""))
        place = self.grid.place(self.records[row], position, title)
        return f"{place}, {column}" if column and position is None else place

    def fault(self, row: int, column: str | None, cause: str, fix: str = "") -> Fault:
        return Fault(self.place(row, column), cause, fix, (row, column or ""))

    def all_faults(self, more: Iterable[Fault] = ()) -> list[Fault]:
        """Its own and a caller's, from the top down. A cell keeps only its first fault."""
        faulty = {fault.path for fault in self.faults if fault.path}
        faults = [*self.faults, *(fault for fault in more if fault.path not in faulty)]
        return merge_repeats(sorted(faults, key=lambda fault: fault.path[:1]))


def merge_repeats(faults: Iterable[Fault]) -> list[Fault]:
    """One fault for all the cells of a column that the same option settles."""
    groups: dict[object, list[Fault]] = {}
    for i, fault in enumerate(faults):
        key = (fault.path[1:], fault.fix) if fault.fix.startswith("say which with --") else i
        groups.setdefault(key, []).append(fault)
    return [
        replace(first, cause=f"{first.cause} (and {len(rest):,} more like it)") if rest else first
        for first, *rest in groups.values()
    ]
