"""Lays out rows as sheets, with hints, drop-downs and a guide."""

from collections.abc import Mapping, Sequence

from cpsched.files.books.part import Part, Row, cell_of
from cpsched.files.sheets import Sheet

Choices = Mapping[str, Sequence[str] | str]
"""Drop-downs, by a column's name or by what it refers to."""
_STYLES = {"text": "text", "numbers": "text", "time": "time", "end": "time"}
_ADVICE = (
    "Quantities are tonnes. A blank cell means the default, which is given in [brackets].",
    "A time is a date, or a date with a whole hour, such as 2027-03-01 06:00.",
    "An end that is a date includes that whole day. For an exact midnight, write 2027-03-01 24:00.",
)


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
    if not part.path:
        values = rows[0] if rows else {}
        return Sheet(
            part.sheet,
            ["setting", "value", "meaning"],
            [[c.name, cell_of(values.get(c.name), c), c.meaning] for c in part.columns],
            choices={(r, 1): menus[c.name] for r, c in enumerate(part.columns) if c.name in menus},
        )
    return Sheet(
        part.sheet,
        [column.name for column in part.columns],
        [[cell_of(row.get(c.name), c) for c in part.columns] for row in rows],
        hints={column.name: column.meaning for column in part.columns},
        choices=dict(menus.items()),
        styles={c.name: _STYLES[c.kind] for c in part.columns if c.kind in _STYLES},
    )


def guide(parts: Sequence[Part]) -> Sheet:
    rows: list[list[object]] = [[None, None, None, advice] for advice in _ADVICE]
    headings = set()
    for part in parts:
        headings.add(len(rows))
        rows.append([part.sheet, None, None, part.meaning])
        rows += [[None, c.name, c.required or None, c.meaning] for c in part.columns]
    return Sheet("guide", ["sheet", "column", "needed", "meaning"], rows, shaded=headings)
