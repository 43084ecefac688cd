"""A table that has been read, which still knows where each value came from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from cpsched.errors import Fault
from cpsched.files.tables.grid import Grid, letters, shown

EXTRA_PREFIX = "extra: "
"""Leads a header whose column is only ever text, whatever it looks like."""
_SAMPLE_ROWS = 500


@dataclass
class Table:
    """Until its cells are read, a caller may still change its columns and records."""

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
    headers: dict[str, tuple[int, str]]
    """The position and header of each column that was found."""
    header_row: int = 0
    units: Sequence[Any] = ()
    """The row of units under the header, if there is one."""
    explained: set[int] = field(default_factory=set)
    """Unread columns that need no note."""
    lenient: set[int] = field(default_factory=set)
    """The records in which a cell that cannot be read counts as blank."""

    @property
    def titles(self) -> Sequence[Any]:
        return self.grid.rows[self.header_row]

    def title(self, position: int) -> str:
        return shown(self.grid.cell(self.header_row, position))[1:-1]

    def use(self, name: str, position: int) -> None:
        self.headers[name] = (position, self.title(position))

    def unread(self, *, untitled: bool = False, prefixed: bool = False) -> list[int]:
        """The positions of columns that are not read, less those with no header or the prefix."""
        used = {position for position, _ in self.headers.values()}
        rows = [self.grid.rows[r] for r in self.records[:_SAMPLE_ROWS]] if untitled else []
        return [
            p
            for p in range(max(map(len, [self.titles, *rows])))
            if p not in used
            and (untitled or self.titles[p] != "")
            and (prefixed or not self.title(p).startswith(EXTRA_PREFIX))
        ]

    def cells(self, position: int) -> list[Any]:
        rows = map(self.grid.rows.__getitem__, self.records)
        return [row[position] if position < len(row) else "" for row in rows]

    def sample(self, position: int) -> list[Any]:
        """The different cells that are filled near the top of a column."""
        cells = dict.fromkeys(self.grid.cell(r, position) for r in self.records[:_SAMPLE_ROWS])
        return [cell for cell in cells if cell != ""]

    def lines(self, rows: Sequence[int]) -> str:
        """`lines 3, 4`, for rows of the grid."""
        numbers = ", ".join(str(self.grid.number(r)) for r in rows[:10])
        more = f" and {len(rows) - 10:,} more" if len(rows) > 10 else ""
        return f"{self.grid.noun}{'s' if len(rows) > 1 else ''} {numbers}{more}"

    def column_place(self, position: int) -> str:
        """`column F (Status)`."""
        title = self.title(position)
        return f"column {letters(position)}" + (f" ({title})" if title else "")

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
        key = (fault.path[1:], fault.fix) if fault.fix.startswith("say which") else i
        groups.setdefault(key, []).append(fault)
    return [
        replace(first, cause=f"{first.cause} (and {len(rest):,} more like it)") if rest else first
        for first, *rest in groups.values()
    ]
