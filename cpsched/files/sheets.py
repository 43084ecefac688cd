"""Writes tables as xlsx or CSV. Text stays text, even if it starts with `=`."""

import csv
import io
import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path, PurePath
from string import ascii_uppercase
from typing import Any

from cpsched.files.disk import FilePath, write_bytes

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_FORMULA = re.compile(r"'*[=+\-@]|[\t\r]")
DATE_FORMAT, TIME_FORMAT = "ddd yyyy-mm-dd", "ddd yyyy-mm-dd hh:mm"
_STYLES: dict[str, dict[str, object]] = {
    "header": {"bold": True, "font_color": "white", "bg_color": "#1F3A5F", "num_format": "@"},
    "text": {"num_format": "@"},
    "prose": {"num_format": "@", "text_wrap": True},
    "date": {"num_format": DATE_FORMAT},
    "time": {"num_format": TIME_FORMAT},
    "number": {},
}
_PLAIN: dict[str, object] = {"valign": "top", "align": "left"}
_SHADE, ALERT_COLOUR = "#E8F0F7", "C00000"
_A4 = 9
_WIDEST = 100
_LAST_ROW = 1_048_575


@dataclass(frozen=True)
class Formula:
    """A formula of our own, with the value to show until it is calculated."""

    text: str
    value: str


@dataclass(frozen=True)
class Sheet:
    """Cells are `str`, numbers, `bool`, dates, date-times, or None for a blank."""

    name: str
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    hints: Mapping[str, str] = field(default_factory=dict)
    """By column: shown while one of its cells is selected."""
    choices: Mapping[str | tuple[int, int], Sequence[str] | str] = field(default_factory=dict)
    """By column, or by (row, column) of `rows`: a drop-down's entries, or a range of cells."""
    styles: Mapping[str, str] = field(default_factory=dict)
    """By column: `text`, `date` or `time`, for the cells that the user will add."""
    shaded: Container[int] = ()
    """Indexes into `rows`."""
    hidden: bool = False
    filtered: bool = False
    """Each header has a filter."""
    days_in: str | None = None
    """A column of dates, by which every other day is shaded."""
    alert: str = ""
    """Printed at the top of each page, and shown by a red tab."""


def is_xlsx(path: FilePath) -> bool:
    return PurePath(path).suffix.lower() in WORKBOOK_SUFFIXES


def write_sheets(path: FilePath, sheets: Sequence[Sheet]) -> Path:
    """A workbook if the name ends in `.xlsx`, else the first sheet as CSV. Whole or not at all."""
    if not is_xlsx(path):
        return write_bytes(path, csv_bytes(sheets[0]))
    from cpsched.files.books.package import typed_for

    return write_bytes(path, typed_for(path, xlsx_bytes(sheets)))


def csv_bytes(sheet: Sheet) -> bytes:
    """UTF-8 with the mark that Excel needs. Text that looks like a formula is led by `'`."""
    stream = io.StringIO()
    csv.writer(stream).writerows(map(_csv_cell, row) for row in [sheet.columns, *sheet.rows])
    return stream.getvalue().encode("utf-8-sig", "replace")


def _csv_cell(cell: object) -> object:
    if isinstance(cell, str):
        return "'" + cell if _FORMULA.match(cell.lstrip(" ")) else cell
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "minutes")
    return _yes_no(cell) if isinstance(cell, bool) else cell


def _yes_no(flag: bool) -> str:
    return "yes" if flag else "no"


def xlsx_bytes(sheets: Sequence[Sheet], from_1904: bool = False) -> bytes:
    from xlsxwriter import Workbook

    stream = io.BytesIO()
    options = {"in_memory": True, "nan_inf_to_errors": True, "date_1904": from_1904}
    with Workbook(stream, options) as book:
        styles, shaded = (
            {name: book.add_format(fill | style) for name, style in _STYLES.items()}
            for fill in (_PLAIN, _PLAIN | {"bg_color": _SHADE})
        )
        styles["band"] = book.add_format({"bg_color": _SHADE})
        for sheet in sheets:
            page = book.add_worksheet(sheet.name)
            _lay_out(page, sheet, styles)
            for r, row in enumerate(sheet.rows, 1):
                for c, cell in enumerate(row):
                    if r - 1 in sheet.shaded:
                        _write(page, r, c, cell, shaded)
                    elif cell is not None:
                        _write(page, r, c, cell, styles)
    return stream.getvalue()


def _write(page: Any, r: int, c: int, cell: object, styles: dict[str, Any]) -> None:
    if isinstance(cell, bool):
        cell = _yes_no(cell)
    if cell is None:
        page.write_blank(r, c, None, styles["number"])
    elif isinstance(cell, Formula):
        page.write_formula(r, c, cell.text, styles["number"], cell.value)
    elif isinstance(cell, date) and cell.year > 1900:
        page.write_datetime(r, c, cell, styles["time" if isinstance(cell, datetime) else "date"])
    elif isinstance(cell, int | float | Decimal):
        page.write_number(r, c, cell, styles["number"])
    else:
        text = str(cell)
        style = styles["prose" if len(text) > _WIDEST or "\n" in text else "text"]
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would copy such a string into the file as XML.
            page.write_rich_string(r, c, text[:1], text[1:2], text[2:], style)
        else:
            page.write_string(r, c, text, style)


def _lay_out(page: Any, sheet: Sheet, styles: dict[str, Any]) -> None:
    for c, name in enumerate(sheet.columns):
        cells = [name, *(row[c] for row in sheet.rows[:500] if c < len(row) and row[c])]
        longest = max(len(line) for cell in cells for line in str(cell).split("\n"))
        least = {"date": 16, "time": 22}.get(sheet.styles.get(name, ""), 9)
        width = min(_WIDEST, max(least, longest + 3, len(name) + 5 * sheet.filtered))
        page.set_column(c, c, width, styles.get(sheet.styles.get(name, "")))
        _write(page, 0, c, name, {"text": styles["header"], "prose": styles["header"]})
        if name in sheet.hints or name in sheet.choices:
            rule = _rule(sheet.choices.get(name), sheet.hints.get(name, ""))
            page.data_validation(1, c, _LAST_ROW, c, rule)
    for key, entries in sheet.choices.items():
        if isinstance(key, tuple):
            page.data_validation(key[0] + 1, key[1], key[0] + 1, key[1], _rule(entries, ""))
    page.freeze_panes(1, 0)
    last = len(sheet.columns) - 1
    if sheet.filtered:
        page.autofilter(0, 0, len(sheet.rows), last)
    if sheet.days_in:
        odd_day = f"=MOD(INT(${ascii_uppercase[sheet.columns.index(sheet.days_in)]}2),2)=1"
        band = {"type": "formula", "criteria": odd_day, "format": styles["band"]}
        page.conditional_format(1, 0, _LAST_ROW, last, band)
    if sheet.alert:
        page.set_tab_color(f"#{ALERT_COLOUR}")
        page.set_header(f"&C&B{sheet.alert}")
    page.set_footer("&L&F: &A&CPrinted &D &T&RPage &P of &N")
    page.set_paper(_A4)
    page.hide_gridlines(0)
    page.repeat_rows(0)
    page.set_landscape()
    page.fit_to_pages(1, 0)
    page.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    if sheet.hidden:
        page.hide()


def _rule(entries: Sequence[str] | str | None, hint: str) -> dict[str, object]:
    rule: dict[str, object] = {"input_message": hint[:255]} if hint else {}
    if entries is None:
        return rule | {"validate": "any"}
    source = entries if isinstance(entries, str) else list(entries)
    return rule | {"validate": "list", "source": source, "error_type": "warning"}
