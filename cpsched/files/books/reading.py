"""Reads the sheets of a workbook, and traces each fault of the whole back to its cell."""

import logging
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from difflib import get_close_matches
from itertools import zip_longest
from typing import Any, TypeVar

from cpsched.errors import Fault, InputError
from cpsched.files.books.ownership import LIKE, OURS, Sheets, is_blank, is_misnamed, is_users_own
from cpsched.files.books.part import EXTRA, Keys, Part, Row
from cpsched.files.tables import Column, Grid, Table, TableOptions, read_grid
from cpsched.files.tables.dates import Horizon
from cpsched.files.tables.grid import fold
from cpsched.files.tables.header import find_header
from cpsched.files.tables.table import EXTRA_PREFIX
from cpsched.files.tables.unread import unread_texts
from cpsched.problem.fields import Record

Model = TypeVar("Model", bound=Record)
_SETTING = Column("setting", "any")
_RECENT = 2_000
"""A cell keeps its first fault. Looking further back than this would be slow."""
_log = logging.getLogger("cpsched")
_quiet = ContextVar("quiet", default=False)


@contextmanager
def quietly() -> Iterator[None]:
    """Read without notes, where the user did not ask for the reading."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


class Reading:
    """The sheets of one instance or schedule, while they are read."""

    def __init__(self, sheets: Sheets, parts: Sequence[Part], source: str) -> None:
        self.source, self._parts = source, parts
        self.sheets: dict[str, Callable[[], Grid]] = {}
        self.tables: dict[str, Table] = {}
        self.origins: dict[Keys, tuple[Part, int]] = {}
        """For each record of the whole, the sheet and row that it came from."""
        self.broken: list[Fault] = []
        """Faults that leave a whole sheet unread."""
        self._match_names(sheets, {fold(part.sheet): part for part in parts})

    def _match_names(self, sheets: Sheets, parts: dict[str, Part]) -> None:
        absent = [key for key in parts if key not in map(fold, sheets)]
        for name, read in sheets.items():
            key, place = fold(name), f"sheet {name!r}"
            if key in parts and key not in self.sheets:
                if parts[key].added_later and is_users_own(read(), parts[key]):
                    self.note(f"did not use {place}, as it lacks the columns that the guide gives")
                else:
                    self.sheets[key] = read
                continue
            if key in OURS and key not in parts:
                continue
            close = get_close_matches(key, absent, 1, LIKE) or [a for a in absent if a in key]
            if close and is_misnamed(read, parts[close[0]]):
                self.broken.append(Fault(place, "is unknown", f"name it {parts[close[0]].sheet!r}"))
            else:
                self.note(f"did not use {place}")

    def note(self, text: str) -> None:
        if not _quiet.get():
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
        if is_blank(grid):
            return []
        columns = [replace(x, choices=_choices(part, x, names or {})) for x in part.columns]
        try:
            table = read_part(grid, replace(part, columns=tuple(columns)), self.source, horizon)
        except InputError as error:
            self.broken += error.faults
            return []
        self.tables[part.sheet] = table
        for title in map(str, table.titles):
            own = title.removeprefix(EXTRA_PREFIX)
            for name in part.names if own != title and not part.extras else ():
                if fold(name) == fold(own) and name not in table.headers:
                    table.notes.append(f"did not use {own!r}; to have it read, write {name!r}")
        for note in table.notes:
            self.note(f"sheet {grid.sheet!r}: {note}")
        return table.rows

    def fault(self, part: Part, row: int, column: str | None, cause: str, fix: str) -> None:
        table = self.tables[part.sheet]
        if all(fault.path != (row, column) for fault in table.faults[-_RECENT:]):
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
        for sheet in (part.sheet for part in self._parts if part.sheet in self.tables):
            faults += map(_without_options, self.tables[sheet].all_faults(by_sheet.get(sheet, [])))
        return InputError(faults, self.source)

    def _traced(self, fault: Fault) -> tuple[str | None, Fault]:
        for length in range(len(fault.path), -1, -1):
            if origin := self.origins.get(fault.path[:length]):
                part, row = origin
                column = part.column_at(fault.path[length:])
                if column or length:
                    cause = re.sub(r"(?<=repeated from )[\w.\[\]]+\]$", self._row, fault.cause)
                    return part.sheet, self.tables[part.sheet].fault(row, column, cause, fault.fix)
        place = f"sheet {fault.place!r}" if len(fault.path) == 1 else fault.place
        return None, Fault(place, fault.cause, fault.fix)

    def _row(self, match: re.Match[str]) -> str:
        keys = tuple(int(key) if key.isdecimal() else key for key in re.findall(r"\w+", match[0]))
        origin = self.origins.get(keys)
        return self.tables[origin[0].sheet].place(origin[1]) if origin else match[0]


def _choices(
    part: Part, column: Column, names: Mapping[str, Collection[str]]
) -> tuple[str, ...] | None:
    """What has happened may name things that are gone, so those sheets take any name."""
    lists = part.refers(column.name)
    if part.kept or column.kind != "text" or not lists or not names.keys() >= {*lists}:
        return None
    return tuple(name for kind in lists for name in names[kind])


def read_part(grid: Grid, part: Part, source: str, horizon: Horizon | None = None) -> Table:
    """One sheet as a table. Settings come as one row, and an order has its extra text."""
    columns, keeps = list(part.columns), part.extras
    if part.settings:
        grid, columns = _sideways(grid, columns), [*columns, _SETTING]
    table = read_grid(grid, columns, source, horizon=horizon, keeps_unread=keeps)
    if part.settings and table.rows:
        table.rows[0].pop(_SETTING.name, None)
    for row, extra in zip(table.rows, unread_texts(table) if keeps else (), strict=False):
        row |= {EXTRA: extra} if extra else {}
    return table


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
