"""Tells the records under a header from totals, titles and repeated headers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from cpsched.errors import Fault
from cpsched.files.tables.columns import Column
from cpsched.files.tables.grid import CellError, Grid, fold
from cpsched.files.tables.header import Header
from cpsched.files.tables.measures import unit_named
from cpsched.files.tables.numbers import written
from cpsched.files.tables.vocabulary import total_words

_TOTAL = re.compile(rf"^\*+( |$)|\b({'|'.join(map(re.escape, total_words()))})(?![\w-])", re.I)
_RULE = re.compile(r"[-=_+|:`~ ]*|```\w+")
_UNIT = re.compile(r"[(\[].*[)\]]|[^\W\d_]{1,8}(/\w+)?|m3|[-%€$£]|[dmyDMY./-]+")
_NUMERIC = ("number", "tonnes")


@dataclass
class Body:
    records: list[int] = field(default_factory=list)
    skipped: dict[str, list[int]] = field(default_factory=dict)
    """The rows that are no records, by what they are."""
    units: Sequence[Any] = ()
    """The row of units under the header, if there is one."""
    faults: list[Fault] = field(default_factory=list)


def split_body(grid: Grid, header: Header, columns: Sequence[Column]) -> Body:
    body, sorter = Body(), _Sorter(grid, header, columns)
    if titles := [r for r in range(header.row) if _filled(grid.rows[r])]:
        body.skipped["title"] = titles
    width = max(p for p, cell in enumerate(header.cells) if cell != "") + 1
    for r in range(header.row + 1, len(grid.rows)):
        row = grid.rows[r]
        if row.count("") == len(row):
            continue
        if kind := sorter.kind(row, body):
            body.skipped.setdefault(kind, []).append(r)
            if kind == "units":
                body.units = row
            continue
        body.records.append(r)
        if grid.lines is not None and len(row) > len(header.cells) and _filled(row[width:]):
            fix = "put quotes around a value that holds the separator"
            body.faults.append(Fault(grid.place(r), "has more cells than the header", fix))
    return body


def _filled(row: Sequence[Any]) -> list[Any]:
    return [cell for cell in row if cell != ""]


def _cell(row: Sequence[Any], position: int) -> Any:
    return row[position] if position < len(row) else ""


def _pattern(row: Sequence[Any]) -> tuple[str, ...]:
    """The same for a title on every page, whatever the page's number."""
    return tuple(re.sub(r"\d+", "0", str(cell)) for cell in _filled(row))


class _Sorter:
    def __init__(self, grid: Grid, header: Header, columns: Sequence[Column]) -> None:
        self.grid, self.header = grid, header
        at = {header.found[c.name][0]: c for c in columns if c.name in header.found}
        self.known = list(at)
        instead = {c.unless for c in columns if c.name not in header.found}
        self.needed = [p for p, c in at.items() if c.required > c.blanks or c.name in instead]
        self.numbers = [p for p, c in at.items() if c.kind in _NUMERIC]
        self.times = [p for p, c in at.items() if c.kind in ("time", "end")]
        chosen = (p for p in self.needed if at[p].choices and len(self.needed) == 2)
        self.choices = [(p, {*map(fold, at[p].choices or ())}) for p in chosen]
        self.names = {p: fold(header.cells[p]) for p in at}
        self.titles = {_pattern(row) for row in grid.rows[: header.row]}
        self.last_needed = max(self.needed, default=0)
        self.first = self.known[0]
        self.first_name = str(header.cells[self.first]).casefold()
        self.bare_rows = 0

    def kind(self, row: Sequence[Any], body: Body) -> str | None:
        """What the row is, unless it is a record."""
        first = str(_cell(row, self.first))
        if first.casefold() == self.first_name and self._repeats_header(row):
            return "repeated header"
        if not body.records and not body.units and self._holds_units(row):
            return "units"
        if first[:2] in ("--", "==", "__", ":-") and _RULE.fullmatch("".join(map(str, row))):
            return "ruled line"
        whole = len(row) > self.last_needed and "" not in [row[p] for p in self.needed]
        if self.needed and whole and not self._named_total(row):
            return None
        return self._incomplete(row, body)

    def _named_total(self, row: Sequence[Any]) -> bool:
        """In a table of only a name and a figure, a total leaves no cell empty."""
        names = [(str(_cell(row, p)), choices) for p, choices in self.choices]
        return any(_TOTAL.search(name) and fold(name) not in choices for name, choices in names)

    def _repeats_header(self, row: Sequence[Any]) -> bool:
        return all(fold(_cell(row, p)) == name for p, name in self.names.items())

    def _holds_units(self, row: Sequence[Any]) -> bool:
        """Only a row that names t or kg, or that has no name and no figure, can be one."""
        if not all(isinstance(cell, str) and _UNIT.fullmatch(cell) for cell in _filled(row)):
            return False
        units = _filled([_cell(row, p) for p in self.numbers])
        return bool(units) and (any(map(unit_named, units)) or not fold(_cell(row, self.first)))

    def _incomplete(self, row: Sequence[Any], body: Body) -> str | None:
        cells = _filled(row)
        used = [p for p in self.known if _cell(row, p) != ""]
        dated = any(re.search(r"\d", str(_cell(row, p))) for p in self.times)
        # A row with an id and a grade is no total, even if its customer is called Total.
        names = [row[p] for p in used if p in self.needed and p not in self.numbers]
        labels = names if len(names) > 1 else cells
        if not dated and any(isinstance(cell, str) and _TOTAL.search(cell) for cell in labels):
            return "total" if self.needed else None
        if _pattern(row) in self.titles:
            return "title"
        if _RULE.fullmatch("".join(map(str, cells))):
            return "ruled line"
        prose = len(cells) == 1 and isinstance(cells[0], str) and not dated
        if not used or (prose and len(self.needed) > 1 and re.search(r"^#|[^\d\s] ", cells[0])):
            return "remark"
        if self.needed and set(used) <= set(self.numbers) and self._sums(row, used[0], body):
            return "total"
        return None

    def _sums(self, row: Sequence[Any], position: int, body: Body) -> bool:
        """Whether a bare figure is the sum of all records above it, or since the last total."""
        self.bare_rows += 1
        if self.bare_rows * len(body.records) > 1_000_000:
            return False
        last = body.skipped.get("total", [0])[-1]
        try:
            total = written(row[position]).readings
            above = [
                (r, written(_cell(self.grid.rows[r], position) or 0).readings) for r in body.records
            ]
        except CellError:
            return False
        return any(
            sum(readings.get(mark, Decimal("NaN")) for r, readings in above if r > since) == value
            for mark, value in total.items()
            for since in (0, last)
        )
