"""Exports in which one order has several lines. Each line becomes an order of ours."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from cpsched.files.order_quantities import PARTS
from cpsched.files.tables import Table, TableOptions
from cpsched.files.tables.grid import fold
from cpsched.files.tables.header import child_positions
from cpsched.files.tables.vocabulary import header_groups, is_header
from cpsched.files.tables.words import loosely, plain_text

_OF_A_LINE = ("grade", "volume", "unit", "line", *PARTS)
_WITH_DECIMALS = re.compile(r"\d+[.,]00?")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,'’\s])\d{3}(\1\d{3})*")


def settle_line_column(table: Table, options: TableOptions) -> None:
    """A line's number is short and has a digit, unlike a description under `Item`."""
    if "line" in table.headers and "line" not in options.columns:
        cells = table.sample(table.headers["line"][0])
        if not all(re.fullmatch(r"(?=.*\d)[\w.]{1,12}", plain_text(cell)) for cell in cells):
            del table.headers["line"]


def settle_grade_column(table: Table, names: Collection[str], options: TableOptions) -> None:
    """`No.` is the product in some systems, and in other lists only counts the rows."""
    position, title = table.headers["grade"]
    if fold(title) in map(fold, header_groups("grade")[-2]) and "grade" not in options.columns:
        others = [p for p in table.unread() if is_header(table.titles[p], "grade")]
        cells = {loosely(plain_text(cell)) for cell in table.sample(position)}
        if others and cells.isdisjoint(map(loosely, names)):
            table.use("grade", others[0])


def fill_down(table: Table, lead: str, dates: Sequence[str]) -> bool:
    """Repeat an order's own cells on its later lines, where an export leaves them empty.

    Args:
        table: One whose cells are not read yet.
        lead: The column that is empty on such a line.
        dates: The columns that may be the order's own. A row that has any of them, but no `lead`,
            is a faulty order and no later line.

    Returns:
        Whether there were such lines.
    """
    grid, at = table.grid, {name: found[0] for name, found in table.headers.items()}
    children = child_positions(table.titles)
    own = [at[name] for name in (lead, *dates) if name in at and at[name] not in children]
    numbered = bool(children) or "line" in at
    later = []
    for above, r in zip(table.records, table.records[1:], strict=False):
        grade = grid.cell(r, at["grade"])
        if grid.cell(r, at[lead]) != "" or (grade == "" and not children):
            continue
        # Without those signs, a row that repeats the grade above it may be an unlabelled subtotal.
        plausible = r == above + 1 and grid.cell(above, at["grade"]) not in (grade, "")
        if numbered or (plausible and all(grid.cell(r, p) == "" for p in own)):
            later.append((above, r))
    if not later:
        return False
    of_a_line = children | {at[name] for name in _OF_A_LINE if name in at}
    shared = [
        p
        for p in range(len(table.titles))
        if p not in of_a_line and all(grid.cell(r, p) == "" for _, r in later)
    ]
    rows = list(grid.rows)
    for above, r in later:
        filled = [*rows[r], *[""] * (len(table.titles) - len(rows[r]))]
        for p in shared:
            filled[p] = rows[above][p] if p < len(rows[above]) else ""
        rows[r] = filled
    table.grid = replace(grid, rows=rows)
    lines = table.lines([r for _, r in later])
    table.notes.append(f"{lines}: took the order's own cells from the line above")
    return True


def unformat_numbers(table: Table, known: Collection[str]) -> None:
    """Read order and line numbers that were saved as quantities: `4711.0` or `4,500,102`.

    A site may really write its ids in groups, so those are joined only if that gives a known one.
    """
    numbers = {*known} | {name.split("-")[0] for name in known}
    for column in ("id", "line"):
        rows = [row for row in table.rows if row.get(column)]
        typed = [row[column] for row in rows]
        if typed and all(_WITH_DECIMALS.fullmatch(x) for x in typed):
            plain = [re.split("[.,]", x)[0] for x in typed]
        else:
            plain = [re.sub(r"\D", "", x) if _GROUPED.fullmatch(x) else x for x in typed]
            if numbers.isdisjoint(set(plain) - set(typed)):
                continue
        if column == "line" or numbers.isdisjoint(set(typed) - set(plain)):
            old, new = next(pair for pair in zip(typed, plain, strict=True) if pair[0] != pair[1])
            table.notes.append(f"read the {column} {old!r} as {new!r}, and others like it")
            for row, number in zip(rows, plain, strict=True):
                row[column] = number


def name_lines(table: Table, grades: Mapping[str, str], filled_down: bool) -> None:
    """Give each line an id that it will have in tomorrow's export too.

    That is the order's number with the line's, or else with its grade, and with its day if that
    is not enough. Where today's table leaves it open, an id that the plant knows decides.

    Args:
        table: One whose open rows have a `volume`.
        grades: The grade of each order that the plant knows.
        filled_down: Whether some rows took their number from the row above.
    """
    numbered = "line" in table.headers
    by_lines = numbered or filled_down or table.headers["grade"][0] in child_positions(table.titles)
    by_lines = by_lines or "schedule_line" in table.headers
    rows = [row for row in table.rows if "id" in row and "grade" in row]
    # Under our own header `id`, each row is an order, and a repeat is a mistake.
    if not by_lines and fold(table.headers["id"][1]) == "id":
        return
    lines = Counter(number for number, _ in {(row["id"], row["grade"]) for row in rows})

    def short(row: dict[str, Any]) -> str:
        number, line = row["id"], row.get("line")
        name = f"{number}-{(line.lstrip('0') or '0') if line else row['grade']}"
        if line or name in grades:
            return name
        alone = not by_lines and lines[number] == 1 and number not in grades
        return str(number) if alone or grades.get(number) == row["grade"] else name

    names = [*map(short, rows)]
    repeats = Counter(name for row, name in zip(rows, names, strict=True) if "volume" in row)
    seen = Counter[str]()
    renamed = []
    for row, name in zip(rows, names, strict=True):
        dated = f"{name}-{row['from']:%Y%m%d}" if "from" in row else name
        if part := row.get("release") or row.get("schedule_line"):
            dated = f"{name}-{part.lstrip('0') or '0'}"
        if by_lines and (repeats[name] > 1 or dated in grades):
            seen[dated] += 1
            name = dated if numbered or seen[dated] == 1 else f"{dated}-{seen[dated]}"
        if name != row["id"]:
            renamed.append(name)
        row["id"] = name
    if renamed:
        table.notes.append(f"each line is an order of its own, with an id such as {renamed[0]!r}")
