"""Edits a user's workbook with openpyxl, and makes up for what that would drop.

It forgets the results of formulas and Excel's drop-downs that refer to another sheet, which are put
back here. It also drops shapes, slicers and the like, which are reported.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from copy import copy
from datetime import date, datetime
from typing import Any

import openpyxl
from defusedxml.ElementTree import fromstring
from openpyxl.formatting.formatting import ConditionalFormattingList
from openpyxl.utils import quote_sheetname
from openpyxl.worksheet.cell_range import MultiCellRange
from openpyxl.worksheet.datavalidation import DataValidation

from cpsched.files.books.references import Edits, Place, RowMoves
from cpsched.files.sheets import DATE_FORMAT, TIME_FORMAT
from cpsched.files.tables.grid import fold
from cpsched.files.tables.xlsx import Workbook

Worksheet = Any
_DROPPED_PARTS = {
    "slicers": "xl/(slicer|timeline)",
    "threaded comments": "xl/threadedComments",
    "macros or controls": "xl/(vbaProject|ctrlProps|activeX|embeddings)",
    "data connections": "xl/(model|connections|queryTables)",
    "dynamic arrays or pictures in cells": "xl/(metadata|richData)",
    "a newer kind of chart": r"xl/(diagrams|charts/chartEx)",
}
_SHAPE = re.compile(rb"<(?:\w+:)?(?:sp|cxnSp|grpSp)[\s>]")
_HARMLESS = re.compile("Data Validation|Ignored Error|no default style|Cannot parse header")
_BARE_FORMULA = re.compile(rb'<c r="([A-Z]+\d+)"([^>]*)>(<f[^>]*>[^<]*</f>)<v ?(?:/>|></v>)</c>')
_STYLE = ("font", "fill", "border", "alignment", "number_format", "protection")


class Editor:
    """A workbook that is being changed. Rows and columns are counted from 1.

    Attributes:
        book: The openpyxl workbook.
        losses: What the user would lose if the result replaced their file.
    """

    def __init__(self, data: bytes, old: Workbook) -> None:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            self.book = openpyxl.load_workbook(io.BytesIO(data), rich_text=True)
        texts = (str(x.message) for x in caught if x.category is UserWarning)
        self.losses = [*_dropped(data)]
        self.losses += [x.partition(" extension")[0] for x in texts if not _HARMLESS.search(x)]
        self._edits = Edits()
        self._results: dict[Any, tuple[bytes, bytes]] = {}
        """By cell, which stays the same object when its row moves."""
        for sheet in self.book.worksheets:
            _restore_menus(sheet, old.sheet_xml(sheet.title))
            for (r, c), result in old.results(sheet.title).items():
                self._results[sheet.cell(r + 1, c + 1)] = result

    def find(self, name: str) -> Worksheet | None:
        """The sheet of that name, in any spelling."""
        return next((x for x in self.book.worksheets if fold(x.title) == fold(name)), None)

    def write(self, cell: Any, value: object) -> None:
        """Give a cell a value. Text stays text, and a date is shown in full."""
        if cell.data_type == "f":
            self.losses.append(f"the formula in {cell.parent.title}!{cell.coordinate}")
        shown = cell.number_format.lower()
        cell.value = ("yes" if value else "no") if isinstance(value, bool) else value
        if isinstance(value, str):
            cell.data_type = "s"
        elif isinstance(value, date):
            timed = isinstance(value, datetime)
            if "d" not in shown or (timed and "h" not in shown):
                cell.number_format = TIME_FORMAT if timed else DATE_FORMAT
        elif value is not None and cell.is_date:
            cell.number_format = "General"
        self._edits.add(cell.parent.title, cell.row, cell.column)

    def add_sheet(self, source: Worksheet, index: int | None = None) -> None:
        """Copy a sheet that we wrote into another workbook."""
        sheet = self.book.create_sheet(source.title, index)
        for cell in filled_cells(source):
            target = sheet.cell(cell.row, cell.column, cell.value)
            target.data_type = cell.data_type
            copy_style(cell, target)
        for letter, column in source.column_dimensions.items():
            own = sheet.column_dimensions[letter]
            own.min, own.max, own.width = column.min, column.max, column.width
            copy_style(column, own)
        for rules in source.conditional_formatting:
            for rule in rules.rules:
                sheet.conditional_formatting.add(str(rules.sqref), rule)
        for name in (
            *("data_validations", "auto_filter", "freeze_panes", "print_title_rows", "sheet_state"),
            *("sheet_properties", "page_setup", "print_options", "HeaderFooter"),
        ):
            setattr(sheet, name, getattr(source, name))

    def move_rows(self, sheet: Worksheet, moves: RowMoves) -> None:
        """Move and delete rows with all that is on them, and all that refers to them."""
        cells, sheet._cells = sheet._cells, {}
        for (row, column), cell in cells.items():
            if target := moves.row(row):
                cell.row, sheet._cells[target, column] = target, cell
                if cell.hyperlink:
                    cell.hyperlink.ref = cell.coordinate
        heights = dict(sheet.row_dimensions)
        sheet.row_dimensions.clear()
        for row, dimension in heights.items():
            if target := moves.row(row):
                dimension.index, sheet.row_dimensions[target] = target, dimension
        last = moves.first
        for target in moves.targets:
            if target is None:
                self._edits.add_row(sheet.title, last - 1)
                self._edits.add_row(sheet.title, last)
            last = target or last
        self._follow_in_formulas(moves)
        if moves.broken:
            self.losses.append(f"formulas that count on the rows of the sheet {sheet.title!r}")
        _follow_in_layout(sheet, moves)

    def _follow_in_formulas(self, moves: RowMoves) -> None:
        def follow(reference: str, home: str = "") -> str:
            return moves.formula(f"={reference}", home)[1:]

        for sheet in self.book.worksheets:
            for cell in _formula_cells(sheet):
                if isinstance(cell.value, str):
                    cell.value = moves.formula(cell.value, sheet.title)
                elif getattr(cell.value, "text", None):
                    cell.value.text = moves.formula(cell.value.text, sheet.title)
                    cell.value.ref = follow(cell.value.ref, sheet.title)
        for sheet in self.book._sheets:
            for source in _chart_sources(sheet):
                source.f = follow(source.f)
        for owner in (self.book, *self.book.worksheets):
            for name in owner.defined_names.values():
                name.attr_text = follow(name.attr_text)

    def outdated_formulas(self) -> set[Any]:
        """The cells whose stored result no longer holds."""
        cells: dict[Place, Any] = {
            (sheet.title.lower(), cell.row, cell.column): cell
            for sheet in self.book.worksheets
            for cell in _formula_cells(sheet)
        }
        names = {name.lower(): x.attr_text for name, x in self.book.defined_names.items()}
        for sheet in self.book.worksheets:
            names |= {name.lower(): x.attr_text for name, x in sheet.defined_names.items()}
            for table in sheet.tables.values():
                names[table.name.lower()] = f"{quote_sheetname(sheet.title)}!{table.ref}"
        texts = {at: getattr(x.value, "text", None) or str(x.value) for at, x in cells.items()}
        return {cells[at] for at in self._edits.outdated(texts, names)}

    def to_bytes(self, outdated: set[Any]) -> bytes:
        """The workbook, with every result that still holds. A spreadsheet calculates the rest."""
        self.book.calculation.fullCalcOnLoad = True
        saved, patched = io.BytesIO(), io.BytesIO()
        self.book.save(saved)
        results = {
            sheet.path.lstrip("/"): {
                cell.coordinate.encode(): self._results[cell]
                for cell in _formula_cells(sheet)
                if cell in self._results and cell not in outdated
            }
            for sheet in self.book.worksheets
        }
        with zipfile.ZipFile(saved) as old, zipfile.ZipFile(patched, "w", old.compression) as new:
            for part in old.infolist():
                new.writestr(part, _with_results(old.read(part), results.get(part.filename, {})))
        return patched.getvalue()


def filled_cells(sheet: Worksheet) -> Iterator[Any]:
    """Unlike `iter_rows`, this makes no cell for each blank in the sheet's rectangle."""
    return (
        cell for cell in list(sheet._cells.values()) if cell.value is not None or cell.has_style
    )


def copy_style(source: Any, target: Any) -> None:
    """Also from one workbook to another."""
    if source.parent is target.parent:
        target._style = copy(source._style)
        return
    for name in _STYLE:
        setattr(target, name, copy(getattr(source, name)))


def _formula_cells(sheet: Worksheet) -> list[Any]:
    return [cell for cell in sheet._cells.values() if cell.data_type == "f"]


def _chart_sources(sheet: Worksheet) -> Iterator[Any]:
    charts = (part for chart in sheet._charts for part in chart._charts)
    for series in (series for chart in charts for series in chart.series):
        for data in (series.val, series.cat, series.xVal, series.yVal, series.tx):
            for kind in ("numRef", "strRef", "multiLvlStrRef"):
                if (source := getattr(data, kind, None)) and source.f:
                    yield source


def _follow_in_layout(sheet: Worksheet, moves: RowMoves) -> None:
    def follow(ranges: object) -> str:
        return " ".join(filter(None, map(moves.cells, str(ranges).split())))

    for merged in list(sheet.merged_cells.ranges):
        sheet.merged_cells.remove(merged)
        if moved := moves.cells(merged.coord):
            sheet.merged_cells.add(moved)
    for menu in sheet.data_validations.dataValidation:
        menu.sqref = MultiCellRange(follow(menu.sqref))
    formats, sheet.conditional_formatting = (
        sheet.conditional_formatting,
        ConditionalFormattingList(),
    )
    for rules in formats:
        for rule in rules.rules if follow(rules.sqref) else ():
            sheet.conditional_formatting.add(follow(rules.sqref), rule)
    tables = list(sheet.tables.values())
    for ranged in (sheet.auto_filter, *tables, *(table.autoFilter for table in tables)):
        if ranged is not None and ranged.ref:
            ranged.ref, ranged.sortState = follow(ranged.ref) or ranged.ref, None
    for table in tables:
        # Excel calls a table damaged if it has a header and no row.
        top, bottom = re.findall(r"\d+", table.ref)
        if top == bottom:
            table.ref = table.ref.removesuffix(bottom) + str(int(bottom) + 1)
    if sheet.print_area:
        areas = [area.rpartition("!")[2] for area in sheet.print_area.split(",")]
        sheet.print_area = follow(" ".join(areas)).split()


def _dropped(data: bytes) -> Iterator[str]:
    with zipfile.ZipFile(io.BytesIO(data)) as packed:
        parts = packed.namelist()
        for what, pattern in _DROPPED_PARTS.items():
            if any(re.match(pattern, part) for part in parts):
                yield what
        drawings = (part for part in parts if re.fullmatch(r"xl/drawings/[^/]+\.xml", part))
        if any(_SHAPE.search(packed.read(part)) for part in drawings):
            yield "shapes or text boxes"


def _restore_menus(sheet: Worksheet, xml: bytes) -> None:
    """Excel stores a drop-down that refers to another sheet in an extension."""
    if not re.search(rb"<x14:dataValidation\b", xml):
        return
    for node in fromstring(xml).iterfind("{*}extLst/{*}ext/{*}dataValidations/{*}dataValidation"):
        settings = {key: value for key, value in node.items() if not key.startswith("{")}
        formulas = {key: node.findtext(f"{{*}}{key}/{{*}}f") for key in ("formula1", "formula2")}
        cells = node.findtext("{*}sqref")
        sheet.add_data_validation(DataValidation(sqref=cells, **(settings | formulas)))


def _with_results(xml: bytes, results: dict[bytes, tuple[bytes, bytes]]) -> bytes:
    def restored(match: re.Match[bytes]) -> bytes:
        if match[1] not in results:
            return match[0]
        kind, value = results[match[1]]
        # A bare 0 is what a program stores that cannot calculate.
        value = b"0.0" if (kind, value) == (b"n", b"0") else value
        keys = re.sub(rb' t="\w+"', b"", match[2])
        return b'<c r="%s"%s t="%s">%s<v>%s</v></c>' % (match[1], keys, kind, match[3], value)

    return _BARE_FORMULA.sub(restored, xml) if results else xml
