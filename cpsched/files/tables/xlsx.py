"""Opens a workbook within limits.

Calamine reads the values. It shows errors as blanks, knows no number formats, trusts a formula's
stored result, panics at a huge date and allocates a sheet's whole rectangle, so each sheet's XML is
scanned for those first.
"""

import io
import os
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from cpsched.errors import Fault, InputError
from cpsched.files.disk import FilePath, refusal
from cpsched.files.tables.grid import Broken, Grid, letters, tidy

MAX_UNPACKED_BYTES = 200_000_000
MAX_CELLS = 10_000_000
_MAX_PARTS = 5_000
_MAX_INDEX_BYTES = 20_000_000
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_FILLED = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_ROW_OR_CELL = re.compile(
    rb"<(?:\w+:)?(?:row\b([^<>]*)>|c\b([^<>]*?)(?:/>|>((?:[^<]++|<(?!/?(?:\w+:)?c[\s>/]))*+)))"
)
_ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_ERROR = re.compile(rb"""t=["']e["']""")
_HUGE = re.compile(rb"v>-?(?:\d{7}|[\d.]+[eE]\+?\d|[iI][nN][fF]|[nN][aA][nN])")
_LAST_SERIAL = 2_958_465
"""31 December 9999."""
_DATE_FORMATS = {str(n): "d" for n in range(14, 18)} | dict.fromkeys(
    ("18", "19", "20", "21", "22", "45", "46", "47"), "h"
)
"""The built-in formats of dates and of times, by their number."""
_UNCALCULATED = Broken("holds a formula that was never calculated")


class SheetTooLarge(InputError):
    """A sheet that cannot be opened, in a workbook whose others can."""


class _Cell(NamedTuple):
    row: int
    column: int
    style: bytes
    kind: bytes
    value: bytes | None
    formula: bool


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", _OLD_EXCEL))


class Workbook:
    """`sheets` lists the visible sheets, and `hidden` the others."""

    def __init__(self, data: bytes, path: FilePath) -> None:
        from python_calamine import CalamineWorkbook

        self.path = path
        if data.startswith(_OLD_EXCEL):
            cause = "is an Excel 97-2003 workbook, or has a password"
            raise refusal(path, cause, "save it as xlsx, without a password")
        with self._readable():
            unpacked = self._unpack(zipfile.ZipFile(io.BytesIO(data)))
            self._zip = zipfile.ZipFile(io.BytesIO(unpacked))
            self._parts: dict[str, str] = {}
            self.sheets: list[str] = []
            self.hidden: list[str] = []
            self._list_sheets()
            self._formats = self._number_formats()
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(unpacked))

    def grid(self, name: str) -> Grid:
        with self._readable():
            xml = self._zip.read(self._parts[name])
            self._refuse_sprawl(name, xml)
            sheet = self._calamine_sheet(name, xml)
            rows: list[list[Any]] = [
                [tidy(cell) if isinstance(cell, str) else cell for cell in row]
                for row in sheet.to_python(skip_empty_area=False)
            ]
            for r, c, cell in self._special_cells(xml):
                rows.extend([] for _ in range(r + 1 - len(rows)))
                rows[r].extend([""] * (c + 1 - len(rows[r])))
                rows[r][c] = cell
            for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
                for row in rows[top + 1 : bottom + 1]:
                    if left < min(len(row), len(rows[top])):
                        row[left] = rows[top][left]

        @cache
        def timed() -> set[tuple[int, int]]:
            return {cell[:2] for cell in _cells(xml) if "h" in self._formats.get(cell.style, "")}

        return Grid(rows, name, from_1904=self._from_1904, shows_time=lambda *at: at in timed())

    def readers(self) -> dict[str, Callable[[], Grid]]:
        """By name, a function that reads each sheet, once and only if it is needed."""
        return {name: cache(partial(self.grid, name)) for name in self.sheets + self.hidden}

    def _is_uncalculated(self, cell: _Cell) -> bool:
        unknown = not cell.value or (cell.value == b"0" and self._zero_is_unknown)
        return cell.formula and cell.kind == b"n" and unknown

    def _calamine_sheet(self, name: str, xml: bytes) -> Any:
        from python_calamine import CalamineWorkbook

        if not _HUGE.search(xml) or not any(map(self._is_no_date, _cells(xml))):
            return self._book.get_sheet_by_name(name, load_merged_cells=True)
        # Those cells are marked as broken afterwards, so any small value will do here.
        cells = _cells(xml)

        def tamed(match: re.Match[bytes]) -> bytes:
            huge = match[1] is None and self._is_no_date(next(cells))
            return re.sub(rb"v>[^<]+", b"v>1", match[0], count=1) if huge else match[0]

        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as changed:
            for part in self._zip.namelist():
                own = part == self._parts[name]
                changed.writestr(
                    part, _ROW_OR_CELL.sub(tamed, xml) if own else self._zip.read(part)
                )
        copy.seek(0)
        return CalamineWorkbook.from_filelike(copy).get_sheet_by_name(name, load_merged_cells=True)

    def _is_no_date(self, cell: _Cell) -> bool:
        dated = cell.kind == b"n" and re.search("[dmyh]", self._formats.get(cell.style, ""))
        return bool(dated and cell.value and not abs(float(cell.value)) < _LAST_SERIAL + 1)

    @contextmanager
    def _readable(self) -> Iterator[None]:
        from python_calamine import CalamineError

        damage = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, SyntaxError, OSError)
        try:
            yield
        except InputError:
            raise
        except BaseException as error:
            # A panic in calamine is no `Exception`, and its class cannot be imported.
            known = (*damage, CalamineError, KeyError, ValueError, OverflowError)
            if not isinstance(error, known) and type(error).__name__ != "PanicException":
                raise
            cause = "is damaged, or is not an xlsx workbook"
            raise refusal(self.path, cause, "open it and save it as xlsx") from None

    def _unpack(self, packed: zipfile.ZipFile) -> bytes:
        """The same parts, uncompressed, so that none can turn out larger than it claims."""
        parts = packed.infolist()
        if len(parts) > _MAX_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
            cause = f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 1_000_000} MB"
            raise refusal(self.path, cause, "copy what is needed to a new workbook")
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as plain:
            for name, part in {part.filename: part for part in parts}.items():
                with packed.open(part) as stream:
                    plain.writestr(name, stream.read(part.file_size))
        return copy.getvalue()

    def _refuse_sprawl(self, name: str, xml: bytes) -> None:
        cells = _FILLED.findall(xml)
        width = max(map(_column_index, {column for column, _ in cells}), default=0) + 1
        height = max(map(int, {row for _, row in cells}), default=0)
        if width * height > MAX_CELLS:
            cause = f"reaches to {letters(width - 1)}{height}, past {MAX_CELLS:,} cells"
            fault = Fault(f"sheet {name!r}", cause, "delete the stray cells")
            raise SheetTooLarge([fault], os.fspath(self.path))

    def _xml(self, part: str) -> Element:
        from defusedxml.ElementTree import fromstring

        if self._zip.getinfo(part).file_size > _MAX_INDEX_BYTES:
            raise refusal(self.path, f"has an oversized {part}", "copy its cells to a new workbook")
        return fromstring(self._zip.read(part))

    def _list_sheets(self) -> None:
        targets = {
            link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))[1:]
            for link in self._xml("xl/_rels/workbook.xml.rels")
            if link.get("Type", "").endswith("/worksheet")
        }
        book = self._xml("xl/workbook.xml")

        def is_set(tag: str, key: str) -> bool:
            return any(node.get(key) in ("1", "true") for node in book.iterfind("{*}" + tag))

        self._from_1904 = is_set("workbookPr", "date1904")
        # A program that writes formulas stores 0 as each result, and asks Excel to calculate.
        self._zero_is_unknown = is_set("calcPr", "fullCalcOnLoad")
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            if link in targets:
                name = sheet.attrib["name"]
                self._parts[name] = targets[link]
                visible = sheet.get("state", "visible") == "visible"
                (self.sheets if visible else self.hidden).append(name)

    def _number_formats(self) -> dict[bytes, str]:
        """By style: its number format in lower case, without any literal text."""
        if "xl/styles.xml" not in self._zip.namelist():
            return {}
        styles = self._xml("xl/styles.xml")
        codes = _DATE_FORMATS | {
            form.get("numFmtId", ""): re.sub(
                r'"[^"]*"|\\.|\[(?![hms]+\])[^]]*\]', "'", form.get("formatCode", "").lower()
            )
            for form in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        return {
            str(index).encode(): codes.get(style.get("numFmtId", ""), "")
            for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        }

    def _special_cells(self, xml: bytes) -> Iterator[tuple[int, int, object]]:
        widths = {s: len(code) for s, code in self._formats.items() if re.fullmatch("00+", code)}
        if not (widths or any(sign.search(xml) for sign in (_ERROR, _FORMULA, _HUGE))):
            return
        for cell in _cells(xml):
            r, c, style, kind, value, _ = cell
            if kind == b"e":
                yield r, c, Broken(f"holds the error {(value or b'').decode()}".strip())
            elif self._is_uncalculated(cell):
                yield r, c, _UNCALCULATED
            elif self._is_no_date(cell):
                yield r, c, Broken("holds a number that is shown as a date, but is none")
            elif value and kind == b"n" and style in widths and value.isdigit():
                yield r, c, value.decode().zfill(widths[style])


def _cells(xml: bytes) -> Iterator[_Cell]:
    """A row or a cell that gives no address follows the one before."""
    r = c = -1
    for match in _ROW_OR_CELL.finditer(xml):
        keys = dict(_ATTRIBUTE.findall(match[1] or match[2] or b""))
        address = keys.get(b"r")
        if match[1] is not None:
            r, c = int(address) - 1 if address else r + 1, -1
            continue
        if address:
            column = address.rstrip(b"0123456789")
            r, c = int(address[len(column) :]) - 1, _column_index(column)
        else:
            c += 1
        inner = match[3] or b""
        value, formula = _VALUE.search(inner), bool(_FORMULA.search(inner))
        style, kind = keys.get(b"s", b"0"), keys.get(b"t", b"n")
        yield _Cell(r, c, style, kind, value[1] if value else None, formula)


def _column_index(name: bytes) -> int:
    index = 0
    for letter in name.upper()[:8]:
        index = 26 * index + letter - ord("A") + 1
    return index - 1
