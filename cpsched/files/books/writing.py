"""Lays out rows as sheets, with hints, drop-downs and a guide."""

from collections.abc import Mapping, Sequence

from cpsched.files.books.part import EXTRA, Page, Part, Row, cell_of
from cpsched.files.sheets import Sheet
from cpsched.files.tables.unread import extra_header

Choices = Mapping[str, Sequence[str] | str]
"""Drop-downs, by a column's name or by what it refers to."""
_STYLES = {"text": "text", "names": "text", "numbers": "text", "time": "time", "end": "time"}
_ADVICE = (
    "Quantities are tonnes. A blank cell means the default, which is given in [brackets].",
    "A time is a date, or a date with a whole hour, such as 2027-03-01 06:00.",
    "An end that is a date includes that whole day. For an exact midnight, write 2027-03-01 24:00.",
)


def page_of(part: Part, rows: Sequence[Row], choices: Choices) -> Page:
    return Page(sheet_of(part, rows, choices), part, rows)


def extra_headers(part: Part, rows: Sequence[Row]) -> dict[str, str]:
    """For each name among the rows' extra text, the header that it is written under."""
    texts: dict[str, list[str]] = {}
    for row in rows if part.extras else ():
        for name, text in row.get(EXTRA, {}).items():
            texts.setdefault(name, []).append(text)
    return {name: extra_header(name, cells, part.columns) for name, cells in texts.items()}


def sheet_of(part: Part, rows: Sequence[Row], choices: Choices) -> Sheet:
    menus = {
        column.name: menu
        for column in part.columns
        if (
            menu := ("yes", "no")
            if column.kind == "flag"
            else choices.get(part.refers.get(column.name, column.name))
        )
    }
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


def guide(name: str, parts: Sequence[Part]) -> Sheet:
    rows: list[list[object]] = [[None, None, None, advice] for advice in _ADVICE]
    headings = set()
    for part in parts:
        headings.add(len(rows))
        rows.append([part.sheet, None, None, part.meaning])
        rows += [[None, c.name, c.required or None, c.meaning] for c in part.columns]
    return Sheet(name, ["sheet", "column", "needed", "meaning"], rows, shaded=headings)
