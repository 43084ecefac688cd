"""Reads the sheets of a workbook, and traces each fault of the whole back to its cell."""

import logging
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from itertools import zip_longest
from typing import Any, TypeVar

from cpsched.errors import Fault, InputError
from cpsched.files.books.part import Keys, Part, Row
from cpsched.files.tables import Column, Grid, Table, TableOptions, read_grid
from cpsched.files.tables.dates import Horizon
from cpsched.files.tables.grid import fold
from cpsched.files.tables.header import find_header
from cpsched.problem.fields import Record

Sheets = Mapping[str, Callable[[], Grid]]
"""By name. A sheet is read only if it is needed."""
Model = TypeVar("Model", bound=Record)
DERIVED = ("guide", "stock", "lists", "spelling")
_SETTING = Column("setting", "any")
_log = logging.getLogger("cpsched")


class Reading:
    def __init__(self, sheets: Sheets, parts: Sequence[Part], source: str) -> None:
        self.source = source
        self.sheets: dict[str, Callable[[], Grid]] = {}
        self.tables: dict[str, Table] = {}
        self.origins: dict[Keys, tuple[Part, int]] = {}
        """For each record of the whole, the sheet and row that it came from."""
        self.broken: list[Fault] = []
        """Faults that leave a whole sheet unread."""
        self._match_names(sheets, [part.sheet for part in parts])

    def _match_names(self, sheets: Sheets, known: list[str]) -> None:
        absent = {fold(name): name for name in known if fold(name) not in map(fold, sheets)}
        for name, read in sheets.items():
            key, place = fold(name), f"sheet {name!r}"
            if key in map(fold, known) and key not in self.sheets:
                self.sheets[key] = read
            elif close := get_close_matches(key, absent, 1, 0.8) or [a for a in absent if a in key]:
                self.broken.append(Fault(place, "is unknown", f"name it {absent[close[0]]!r}"))
            elif key not in DERIVED:
                self.note(f"did not use {place}")

    def note(self, text: str) -> None:
        _log.warning("note: %s: %s", self.source, text)

    def has(self, part: Part) -> bool:
        return fold(part.sheet) in self.sheets

    def read(
        self,
        part: Part,
        names: Mapping[str, Collection[str]] | None = None,
        horizon: Horizon | None = None,
    ) -> list[Row]:
        """A sheet's rows; none if it is absent. `names` are those that its cells may refer to."""
        if not self.has(part):
            return []
        grid = self.sheets[fold(part.sheet)]()
        if all(cell == "" for row in grid.rows for cell in row):
            return []
        columns = [
            replace(column, choices=tuple(choices))
            if (choices := (names or {}).get(part.refers.get(column.name, ""))) is not None
            else column
            for column in part.columns
        ]
        if not part.path:
            grid, columns = _sideways(grid, columns), [*columns, _SETTING]
        try:
            table = self.tables[part.sheet] = read_grid(grid, columns, self.source, horizon=horizon)
        except InputError as error:
            self.broken += error.faults
            return []
        for note in table.notes:
            self.note(f"sheet {grid.sheet!r}: {note}")
        if not part.path and table.rows:
            table.rows[0].pop(_SETTING.name, None)
        return table.rows

    def fault(self, part: Part, row: int, column: str | None, cause: str, fix: str) -> None:
        table = self.tables[part.sheet]
        table.faults.append(table.fault(row, column, cause, fix))

    @property
    def clean(self) -> bool:
        return not self.broken and not any(table.faults for table in self.tables.values())

    def build(self, model: type[Model], data: dict[str, Any]) -> Model:
        """Raises `InputError` with the faults of the cells and of the whole together."""
        found: Sequence[Fault] = ()
        if not self.broken:
            try:
                built = model.from_dict(data)
            except InputError as error:
                found = error.faults
            else:
                if self.clean:
                    return built
        raise self.refusal(found)

    def refusal(self, found: Sequence[Fault] = ()) -> InputError:
        by_sheet: dict[str | None, list[Fault]] = {}
        for sheet, fault in map(self._traced, found):
            by_sheet.setdefault(sheet, []).append(fault)
        faults = [*self.broken, *by_sheet.get(None, [])]
        for sheet, table in self.tables.items():
            faults += map(_without_options, table.all_faults(by_sheet.get(sheet, [])))
        return InputError(faults, self.source)

    def _traced(self, fault: Fault) -> tuple[str | None, Fault]:
        for length in range(len(fault.path), -1, -1):
            if origin := self.origins.get(fault.path[:length]):
                part, row = origin
                column = part.column_at(fault.path[length:])
                if column or length:
                    cause = re.sub(r"(?<=repeated from )(\w+)\[(\d+)\]$", self._row, fault.cause)
                    return part.sheet, self.tables[part.sheet].fault(row, column, cause, fault.fix)
        place = f"sheet {fault.place!r}" if len(fault.path) == 1 else fault.place
        return None, Fault(place, fault.cause, fault.fix)

    def _row(self, match: re.Match[str]) -> str:
        part, row = self.origins[match[1], int(match[2])]
        return self.tables[part.sheet].place(row)


def _sideways(grid: Grid, columns: Sequence[Column]) -> Grid:
    """Settings stand in one column with their values under `value`, or else in the next."""
    turned = Grid([*zip_longest(*grid.rows, fillvalue="")], grid.sheet)
    names = find_header(turned, columns, TableOptions()).row
    headed = (r for r, row in enumerate(turned.rows) if "value" in map(fold, row[:10]))
    values = next(headed, names + 1)
    kept = [r for r in (names, values) if r < len(turned.rows)]
    return replace(turned, rows=[turned.rows[r] for r in kept], sideways=kept)


def _without_options(fault: Fault) -> Fault:
    """The table options are for `--orders`. In a workbook, the cell itself can be put right."""
    if "--date-order" in fault.fix:
        return replace(fault, fix="enter it as a date, such as 2027-03-01")
    if "--decimal" in fault.fix:
        return replace(fault, fix="enter it as a number, not as text")
    return replace(fault, fix="give tonnes") if "--unit" in fault.fix else fault
