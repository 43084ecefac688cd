"""The columns that a reader did not ask for: what to say of them, and their text."""

from collections.abc import Sequence
from difflib import get_close_matches

from cpsched.errors import Fault
from cpsched.files.tables.columns import Column
from cpsched.files.tables.dates import holds_clocks
from cpsched.files.tables.grid import fold, shown
from cpsched.files.tables.header import split_unit
from cpsched.files.tables.measures import is_unit
from cpsched.files.tables.statuses import looks_like_status
from cpsched.files.tables.table import EXTRA_PREFIX, Table
from cpsched.files.tables.weights import NOT_TONNES, UNIT, UNIT_HEADER, holds_units
from cpsched.files.tables.words import plain_text
from cpsched.problem import limits

_LIKE = 0.8
"""How alike a header must be to one of ours to count as a slip of the pen."""


def note_unread(table: Table, columns: Sequence[Column], mappable: bool, kept: bool) -> None:
    """Name every unread column, and warn of each that might change what the rows mean.

    Args:
        table: A table whose columns are settled.
        columns: Those that were looked for.
        mappable: The user can map headers with options. If not, a header that is nearly one of
            ours is a fault.
        kept: The caller keeps the text of unread columns.
    """
    absent = {fold(c.name): c.name for c in columns if c.name not in table.headers}
    routine = []
    for position in table.unread():
        title = table.titles[position]
        if not mappable and (meant := _misspelt(title, absent)):
            place = table.grid.place(table.header_row, position)
            table.faults.append(
                Fault(place, f"unknown name {shown(title)}", f"did you mean {meant!r}?")
            )
        if position in table.explained:
            continue
        if warning := _warning(table, position, {c.name for c in columns}, mappable):
            table.notes.append(f"{table.column_place(position)} {warning}")
        else:
            routine.append(shown(title))
    if routine and (mappable or not kept):
        hint = "; --column NAME=HEADER maps one" if mappable and absent.keys() - {"unit"} else ""
        names = ", ".join(routine[:30])
        table.notes.append(f"kept {names} as text{hint}" if kept else f"did not use {names}{hint}")


def _misspelt(title: object, absent: dict[str, str]) -> str | None:
    """`Tested by` is a user's own column, where `testet` is a slip."""
    close = get_close_matches(fold(title), absent, 1, _LIKE)
    without_last_word = fold(str(title).rpartition(" ")[0])
    return absent[close[0]] if close and close[0] != without_last_word else None


def _warning(table: Table, position: int, wanted: set[str], mappable: bool) -> str | None:
    title, cells = table.title(position), table.sample(position)
    if not cells:
        return None
    words = all(isinstance(cell, str) for cell in cells)
    if holds_units(table, position) or (words and UNIT_HEADER.match(fold(title))):
        kind, effect, option = "a unit", "quantities were not converted by it", "--column unit="
        if UNIT.name not in wanted:
            return None
    elif holds_clocks(cells, fold(title)):
        kind, effect = "a time of day", "it was not joined to any date"
        option = "--column from_time=" if "from_time" in wanted else ""
    elif looks_like_status(table, position):
        kind, effect, option = "a status", "no row was skipped for it", "--skip-rows "
    else:
        return None
    value = "=VALUE" if kind == "a status" else ""
    fix = f'; {option}"{title}{value}" uses it' if mappable and option else ""
    return f"looks like {kind}, such as {shown(cells[0])}, but {effect}{fix}"


def unread_texts(table: Table) -> list[dict[str, str]]:
    """For each row, the text of its unread cells by their header."""
    texts: list[dict[str, str]] = [{} for _ in table.records]
    for name, position in extra_positions(table).items():
        for row, cell in zip(texts, table.cells(position), strict=True):
            if cell != "" and (text := plain_text(cell)):
                row[name] = text[: limits.MAX_TEXT_LENGTH]
    return texts


def extra_positions(table: Table) -> dict[str, int]:
    """Where each unread column is, under a name that no other has."""
    positions: dict[str, int] = {}
    for position in table.unread(prefixed=True)[: limits.MAX_EXTRA_COLUMNS]:
        title = " ".join(plain_text(table.titles[position]).removeprefix(EXTRA_PREFIX).split())
        name = title[: limits.MAX_NAME_LENGTH - 10] or "column"
        positions[f"{name} ({position + 1})" if name in positions else name] = position
    return positions


def extra_header(name: str, texts: Sequence[str], columns: Sequence[Column]) -> str:
    """The header under which text is written, so that no reader takes it for one of `columns`."""
    ours = {
        fold(header)
        for column in (*columns, UNIT)
        for group in ((column.name,), column.aliases, *column.fallbacks)
        for header in group
    }
    mistakable = (
        {fold(name), fold(split_unit(name)[0]), fold(name.rpartition("/")[2])} & ours
        or name.startswith(EXTRA_PREFIX)
        or any(is_unit(text) or NOT_TONNES.fullmatch(text) for text in set(texts))
    )
    return EXTRA_PREFIX + name if mistakable else name
