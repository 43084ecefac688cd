"""Merges our pages into a user's workbook, sheet by sheet."""

import io
from collections.abc import Sequence
from typing import Any

import openpyxl

from cpsched.errors import InputError
from cpsched.files.books import schedule_book
from cpsched.files.books.editor import Editor, Worksheet, filled_cells
from cpsched.files.books.instance_parts import INSTANCE_PARTS
from cpsched.files.books.merging import SheetMerge
from cpsched.files.books.part import EXTRA, Page
from cpsched.files.books.reading import is_users_own
from cpsched.files.books.spelling import read_spelling
from cpsched.files.books.views import BREACHES
from cpsched.files.sheets import ALERT_COLOUR
from cpsched.files.tables import Grid, TableOptions
from cpsched.files.tables.header import find_header
from cpsched.files.tables.xlsx import Workbook
from cpsched.problem.units import plural

_REMOVED = "removed rows"
_REWRITTEN = ("spelling", schedule_book.SPELLING, schedule_book.MENUS)


def updated(
    data: bytes, old: Workbook, pages: Sequence[Page], fresh_data: bytes
) -> tuple[bytes, list[str], list[str]]:
    """The user's workbook with the pages in it, what of theirs it lacks, and notes for them.

    Args:
        data: The user's workbook.
        old: The same, opened for reading.
        pages: What it is to hold.
        fresh_data: A new workbook of those pages, from which absent sheets are copied.
    """
    editor, fresh = Editor(data, old), openpyxl.load_workbook(io.BytesIO(fresh_data))
    _rename_released_plan(editor, old)
    optional = {"guide", "lists", *(x.sheet for x in INSTANCE_PARTS)}
    optional = set() if editor.find("grades") is None else optional
    merges = []
    for page in pages:
        name, source = page.sheet.name, fresh[page.sheet.name]
        sheet = editor.find(name)
        if sheet is not None and _is_disposable(sheet, page):
            editor.book.remove(sheet)
            sheet = None
        if sheet is None:
            # A sheet that the user deleted comes back only once it has rows.
            if page.rows or name not in optional:
                editor.add_sheet(source, 0 if name == BREACHES else None)
        elif page.part and not _is_in_the_way(grid := old.grid(sheet.title), page):
            merges.append(SheetMerge(editor, sheet, grid, page, source))
            _set_alert(sheet, page.sheet.alert)
    rows = (row for page in pages if page.part and page.part.extras for row in page.rows)
    texts = {(row.get("id"), text) for row in rows for text in row.get(EXTRA, {}).values()}
    for merge in merges:
        merge.run(texts)
    _show_breaches(editor, pages)
    notes = _keep_removed(editor, [row for merge in merges for row in merge.removed])
    outdated = editor.outdated_formulas()
    # Left alone, such a formula would change our value when a spreadsheet next calculates it.
    for merge in merges:
        for cell in outdated & merge.ours.keys():
            editor.write(cell, merge.ours[cell])
    return editor.to_bytes(outdated), editor.losses, notes


def _is_disposable(sheet: Worksheet, page: Page) -> bool:
    """Whether the sheet is blank, or is one of our hidden ones."""
    if page.sheet.name in _REWRITTEN and sheet["A1"].value == page.sheet.columns[0]:
        return True
    filled = any(cell.value is not None for cell in filled_cells(sheet))
    if (filled or sheet._charts or sheet._images) and page.sheet.name in _REWRITTEN:
        raise InputError(f"its own sheet {sheet.title!r} is in the way; rename it")
    return not (filled or sheet._charts or sheet._images)


def _is_in_the_way(grid: Grid, page: Page) -> bool:
    """Whether a user's own sheet has the page's name. That is an error unless the page is empty."""
    assert page.part is not None
    if page.part.settings:
        names = {column.name for column in page.part.columns}
        own = sum(cell in names for row in grid.rows for cell in row) < 2
    elif all(column.kind == "any" for column in page.part.columns):
        found = find_header(grid, page.part.columns, TableOptions()).found
        own = len(found) < min(3, len(page.part.columns) - 1)
    else:
        own = is_users_own(grid, page.part)
    if own and page.rows:
        raise InputError(f"its own sheet {grid.sheet!r} is in the way; rename it")
    return own


def _rename_released_plan(editor: Editor, old: Workbook) -> None:
    """The first release gave three of a plan's sheets the names that are now the plant's."""
    if "lists" not in read_spelling(old.readers(), "spelling"):
        return
    for name in ("guide", "lists", "spelling"):
        if (sheet := editor.find(name)) is not None and editor.find(f"plan {name}") is None:
            sheet.title = f"plan {name}"
    for sheet in editor.book.worksheets:
        for menu in sheet.data_validations.dataValidation:
            if (menu.formula1 or "").startswith("lists!"):
                menu.formula1 = menu.formula1.replace("lists!", "'plan lists'!")


def _set_alert(sheet: Worksheet, alert: str) -> None:
    marked = "NOT A VALID PLAN" in (sheet.oddHeader.center.text or "")
    if alert or marked:
        sheet.oddHeader.center.text = f"&B{alert}" if alert else None
        sheet.sheet_properties.tabColor = ALERT_COLOUR if alert else None


def _show_breaches(editor: Editor, pages: Sequence[Page]) -> None:
    """The workbook opens on the list of broken rules. Once the plan is valid, that list goes."""
    names, sheet = {page.sheet.name for page in pages}, editor.find(BREACHES)
    if sheet is None or "day by day" not in names:
        return
    if BREACHES not in names:
        editor.book.remove(sheet)
        sheet = editor.find("day by day")
    for other in editor.book.worksheets:
        other.sheet_view.tabSelected = other is sheet
    editor.book.active = sheet


def _keep_removed(editor: Editor, removed: list[list[str]]) -> list[str]:
    if not removed:
        return []
    sheet: Any = editor.find(_REMOVED)
    if sheet is None:
        sheet = editor.book.create_sheet(_REMOVED)
        removed = [["sheet", "row", "what you wrote beside it"], *removed]
        for letter, width in zip("ABC", (14, 60, 80), strict=True):
            sheet.column_dimensions[letter].width = width
        count, top = len(removed) - 1, 1
    else:
        count, top = len(removed), sheet.max_row + 1
    for r, row in enumerate(removed, top):
        for c, text in enumerate(row, 1):
            editor.write(sheet.cell(r, c), text)
    rows = plural(count, "row")
    return [f"what you wrote beside {rows} that had to go is now on the sheet {_REMOVED!r}"]
