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
from cpsched.files.books.part import EXTRA, Keys, Part, Row
from cpsched.files.tables import Column, Grid, Table, TableOptions, read_grid
from cpsched.files.tables.columns import listed
from cpsched.files.tables.dates import Horizon
from cpsched.files.tables.grid import fold
from cpsched.files.tables.header import find_header
from cpsched.files.tables.unread import unread_texts
from cpsched.files.tables.xlsx import Workbook
from cpsched.problem.fields import Record

Sheets = Mapping[str, Callable[[], Grid]]
"""By name. A sheet is read only if it is needed."""
Model = TypeVar("Model", bound=Record)
_OURS = frozenset(
    map(
        fold,
        listed(
            "guide, lists, spelling, example, removed rows, events, history, plant, grades, tanks,"
            "changeovers, orders, barges, blends, downtime, outages, holidays, receipts, units,"
            "rates, recipes, inputs, outputs, shipped, mappings,"
            " plan guide, plan lists, plan spelling,"
            "day by day, production, batches, transfers, loads, discharges, pickups, summary,"
            "stock, operator, dispatcher, broken rules"
        ),
    )
)
"""One workbook may hold all of these, and each reader passes over the others' in silence."""
OUR_MARK = " (cpsched)"
"""Follows the name of our sheet, where the user has one of that name."""
_SETTING = Column("setting", "any")
_RECENT = 2_000
"""A cell keeps its first fault. Looking further back than this would be slow."""
_log = logging.getLogger("cpsched")
_quiet = ContextVar("quiet", default=False)


def sheets_of(book: Workbook) -> Sheets:
    """A workbook's sheets, with ours in place of any of the user's that had taken its name."""
    sheets = book.readers()
    ours = {x.removesuffix(OUR_MARK): sheets.pop(x) for x in [*sheets] if x.endswith(OUR_MARK)}
    return {x: read for x, read in sheets.items() if fold(x) not in map(fold, ours)} | ours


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
        self.source = source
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
            if key in _OURS and key not in parts:
                continue
            close = get_close_matches(key, absent, 1, 0.8) or [a for a in absent if a in key]
            if close and _is_misnamed(read, parts[close[0]]):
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
        columns = [
            replace(column, choices=tuple(choices))
            if (choices := (names or {}).get(part.refers.get(column.name, ""))) is not None
            else column
            for column in part.columns
        ]
        try:
            table = read_part(grid, replace(part, columns=tuple(columns)), self.source, horizon)
        except InputError as error:
            self.broken += error.faults
            return []
        self.tables[part.sheet] = table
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
        for sheet, table in self.tables.items():
            faults += map(_without_options, table.all_faults(by_sheet.get(sheet, [])))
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


def is_blank(grid: Grid) -> bool:
    return all(cell == "" for row in grid.rows for cell in row)


def is_users_own(grid: Grid, part: Part) -> bool:
    """Whether a sheet has only its name in common with the part."""
    header = find_header(grid, part.columns, TableOptions())
    return not is_blank(grid) and (len(header.missing) > 1 or not header.found)


def _is_misnamed(read: Callable[[], Grid], part: Part) -> bool:
    """`Orders March` must not be dropped, while `Freight rates` is none of our business."""
    try:
        grid = read()
    except InputError:
        return False
    if part.settings:
        grid = Grid([*zip_longest(*grid.rows, fillvalue="")])
    header = find_header(grid, part.columns, TableOptions())
    fits = len(header.found) >= min(2, len(part.columns))
    return fits and len(header.missing) <= (0 if part.added_later else 1)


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
