"""Lays out rows as sheets, with hints, drop-downs and a guide."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace

from cpsched.files.books.part import EXTRA, Page, Part, Row, cell_of
from cpsched.files.sheets import Sheet
from cpsched.files.tables import Column
from cpsched.files.tables.unread import extra_header
from cpsched.problem.clock import WEEKDAYS

Choices = Mapping[str, Sequence[str] | str]
"""Drop-downs, by the lists that a column refers to, or else by its name."""
_STYLES = {"text": "text", "names": "text", "numbers": "text", "time": "time", "end": "time"}
_ADVICE = (
    "Quantities are tonnes. A blank cell means the default, which is given in [brackets].",
    "A time is a date, or a date and a time of day, such as 2027-03-01 06:00.",
    "An end that is a date includes that whole day. For an exact midnight, write 2027-03-01 24:00.",
    "To use a sheet that is marked hidden below, right-click any tab and choose Unhide.",
)


def page_of(
    part: Part, rows: Sequence[Row], choices: Choices, unless_used: Container[str] = ()
) -> Page:
    """A new sheet lacks the columns `unless_used` that no row fills."""
    columns = (
        x for x in part.columns if x.name not in unless_used or any(x.name in row for row in rows)
    )
    return Page(sheet_of(replace(part, columns=tuple(columns)), rows, choices), part, rows)


def extra_headers(part: Part, rows: Sequence[Row]) -> dict[str, str]:
    """For each name among the rows' extra text, the header that it is written under."""
    texts: dict[str, list[str]] = {}
    for row in rows if part.extras else ():
        for name, text in row.get(EXTRA, {}).items():
            texts.setdefault(name, []).append(text)
    return {name: extra_header(name, cells, part.columns) for name, cells in texts.items()}


def _menu(part: Part, column: Column, choices: Choices) -> Sequence[str] | str | None:
    if column.kind != "text":
        return ("yes", "no") if column.kind == "flag" else None
    if words := part.words(column.name):
        return ("mon-fri", "mon-sat", "mon-sun") if words == WEEKDAYS else words
    lists = part.refers(column.name) or [column.name]
    return choices.get(" ".join(lists)) or choices.get(lists[0])


def sheet_of(part: Part, rows: Sequence[Row], choices: Choices) -> Sheet:
    menus = {x.name: menu for x in part.columns if (menu := _menu(part, x, choices))}
    if part.settings:
        values = rows[0] if rows else {}
        return Sheet(
            part.sheet,
            ["setting", "value", "meaning"],
            [[c.name, cell_of(values.get(c.name), c), c.meaning] for c in part.columns],
            choices={(r, 1): menus[c.name] for r, c in enumerate(part.columns) if c.name in menus},
        )
    extras = extra_headers(part, rows)
    return Sheet(
        part.sheet,
        [*(column.name for column in part.columns), *extras.values()],
        [
            [cell_of(row.get(c.name), c) for c in part.columns]
            + [row.get(EXTRA, {}).get(name) for name in extras]
            for row in rows
        ],
        hints={column.name: column.meaning for column in part.columns},
        choices=dict(menus.items()),
        styles={c.name: _STYLES[c.kind] for c in part.columns if c.kind in _STYLES},
    )


def guide(name: str, pages: Sequence[Page]) -> Sheet:
    """The sheets that are in sight come first."""
    rows: list[list[object]] = [[None, None, None, advice] for advice in _ADVICE]
    headings = set()
    for sheet, part, *_ in sorted(pages, key=lambda page: page.sheet.hidden):
        assert part is not None
        headings.add(len(rows))
        rows.append([part.sheet, "(hidden)" if sheet.hidden else None, None, part.meaning])
        shown = (x for x in part.columns if part.settings or x.name in sheet.columns)
        rows += [[None, x.name, x.required or None, x.meaning] for x in shown]
    return Sheet(name, ["sheet", "column", "needed", "meaning"], rows, shaded=headings)
