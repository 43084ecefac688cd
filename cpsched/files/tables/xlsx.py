"""Opens a workbook within limits.

Calamine reads the values. It shows errors as blanks, knows no number formats and allocates a
sheet's whole rectangle, so each sheet's XML is scanned for those three first.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree.ElementTree import Element

from cpsched.errors import InputError
from cpsched.files.disk import FilePath, refusal
from cpsched.files.tables.grid import Broken, Grid, letters, tidy

MAX_UNPACKED_BYTES = 200_000_000
MAX_CELLS = 10_000_000
_MAX_PARTS = 5_000
_MAX_INDEX_BYTES = 20_000_000
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_FILLED = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_CELL = re.compile(rb"<(?:\w+:)?c(\s[^<>]*)(?<!/)>((?:[^<]++|<(?!/?(?:\w+:)?c[\s>]))*+)")
_ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_ERROR = re.compile(rb"""t=["']e["']""")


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
            self._widths = self._padded_styles()
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(unpacked))

    def grid(self, name: str) -> Grid:
        with self._readable():
            xml = self._zip.read(self._parts[name])
            self._refuse_sprawl(name, xml)
            sheet = self._book.get_sheet_by_name(name)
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
        return Grid(rows, name)

    @contextmanager
    def _readable(self) -> Iterator[None]:
        from python_calamine import CalamineError

        damage = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, SyntaxError, OSError)
        try:
            yield
        except InputError:
            raise
        except (*damage, CalamineError, KeyError, ValueError, OverflowError):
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
            raise refusal(self.path, cause, "delete the stray cells", f"sheet {name!r}")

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
        for sheet in self._xml("xl/workbook.xml").iterfind("{*}sheets/{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            if link in targets:
                name = sheet.attrib["name"]
                self._parts[name] = targets[link]
                visible = sheet.get("state", "visible") == "visible"
                (self.sheets if visible else self.hidden).append(name)

    def _padded_styles(self) -> dict[bytes, int]:
        """The styles that show a number with leading zeros, and their widths."""
        if "xl/styles.xml" not in self._zip.namelist():
            return {}
        styles = self._xml("xl/styles.xml")
        widths = {
            form.get("numFmtId"): len(code)
            for form in styles.iterfind("{*}numFmts/{*}numFmt")
            if re.fullmatch("00+", code := form.get("formatCode", ""))
        }
        return {
            str(index).encode(): widths[style.get("numFmtId")]
            for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
            if style.get("numFmtId") in widths
        }

    def _special_cells(self, xml: bytes) -> Iterator[tuple[int, int, object]]:
        if not (self._widths or _ERROR.search(xml) or _FORMULA.search(xml)):
            return
        for match in _CELL.finditer(xml):
            keys = dict(_ATTRIBUTE.findall(match[1]))
            value, kind = _VALUE.search(match[2]), keys.get(b"t", b"n")
            cell: object
            if kind == b"e":
                cell = Broken(f"holds the error {value[1].decode() if value else ''}".strip())
            elif not value and kind == b"n" and _FORMULA.search(match[2]):
                cell = Broken("holds a formula that was never calculated")
            elif value and kind == b"n" and keys.get(b"s") in self._widths and value[1].isdigit():
                cell = value[1].decode().zfill(self._widths[keys[b"s"]])
            else:
                continue
            column = keys[b"r"].rstrip(b"0123456789")
            yield int(keys[b"r"][len(column) :]) - 1, _column_index(column), cell


def _column_index(name: bytes) -> int:
    index = 0
    for letter in name.upper()[:8]:
        index = 26 * index + letter - ord("A") + 1
    return index - 1
