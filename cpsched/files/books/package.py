"""A workbook as a zip of XML parts. A part that is not edited is written back byte for byte."""

import io
import posixpath
import zipfile
from collections.abc import Iterator
from copy import deepcopy
from functools import cached_property
from itertools import count
from pathlib import PurePath

from lxml import etree
from lxml.etree import _Element as Element

from cpsched.errors import InputError
from cpsched.files.disk import FilePath

MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
BOOK = "xl/workbook.xml"
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_ID = f"{{{_RELATIONS}}}id"
_TYPES = "[Content_Types].xml"
_SHEET_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
_BOOK_TYPES = {
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml",
    ".xlsm": "application/vnd.ms-excel.sheet.macroEnabled.main+xml",
}
_ORDER = {
    "workbook": "sheets functionGroups externalReferences definedNames calcPr",
    "styleSheet": "numFmts fonts fills borders cellStyleXfs cellXfs cellStyles dxfs",
    "worksheet": "sheetPr dimension sheetViews sheetFormatPr cols sheetData sheetCalcPr"
    " sheetProtection protectedRanges scenarios autoFilter sortState dataConsolidate"
    " customSheetViews mergeCells phoneticPr conditionalFormatting dataValidations hyperlinks"
    " printOptions pageMargins pageSetup headerFooter",
    "sheetPr": "tabColor",
    "headerFooter": "oddHeader",
}
"""Excel calls a file damaged if these children are out of order (ECMA-376, part 1, annex A)."""
_FIRST_OWN_FORMAT = 164
_BUILT_IN = dict.fromkeys(range(14, 18), "d") | dict.fromkeys((18, 19, 20, 21, 45, 46, 47), "h")
_BUILT_IN[22] = "d h"


def child(parent: Element, name: str) -> Element:
    """The child of that name, which is added in its proper place if it is absent."""
    if (found := parent.find(MAIN + name)) is None:
        order = _ORDER[etree.QName(parent).localname].split()
        before = [MAIN + x for x in order[: order.index(name)]]
        found = parent.makeelement(MAIN + name)
        parent.insert(
            max((i + 1 for i, x in enumerate(parent) if x.tag in before), default=0), found
        )
    return found


def drop(node: Element) -> None:
    """Remove an element, and any list that it leaves empty, since Excel refuses those."""
    parent = node.getparent()
    assert parent is not None
    parent.remove(node)
    if not len(parent) and parent.getparent() is not None:
        drop(parent)
    recount(parent)


def recount(parent: Element) -> None:
    if "count" in parent.attrib:
        parent.set("count", str(len(parent)))


def typed_for(path: FilePath, data: bytes) -> bytes:
    """A new workbook, as a file of that name must hold it."""
    if PurePath(path).suffix.lower() == ".xlsx":
        return data
    package = Package(data)
    package.set_type(path)
    return package.to_bytes()


class Package:
    """The parts of a workbook whose size has been checked."""

    def __init__(self, data: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(data)) as packed:
            self._entries = {entry.filename: entry for entry in packed.infolist()}
            self.parts = {n: packed.open(x).read(x.file_size) for n, x in self._entries.items()}
        self._trees: dict[str, tuple[Element, bytes]] = {}
        if self.xml(BOOK).tag != MAIN + "workbook":
            raise InputError("it is in the Strict Open XML format")
        settings = self.xml(BOOK).iter(MAIN + "workbookPr")
        self.from_1904 = any(node.get("date1904") in ("1", "true") for node in settings)

    def xml(self, part: str) -> Element:
        """A part's root, to read or to edit."""
        if part not in self._trees:
            root = etree.fromstring(self.parts[part], etree.XMLParser(resolve_entities=False))
            self._trees[part] = root, _serialised(root)
        return self._trees[part][0]

    def to_bytes(self) -> bytes:
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as packed:
            for name, data in self.parts.items():
                if name in self._trees:
                    root, before = self._trees[name]
                    data = data if (after := _serialised(root)) == before else after
                packed.writestr(self._entries.get(name, name), data)
        return stream.getvalue()

    def related(self, part: str, kind: str) -> Iterator[tuple[Element, str]]:
        """Each link of a kind from a part, and the part that it leads to."""
        for link in self.xml(_links_of(part)) if _links_of(part) in self.parts else ():
            target = posixpath.join("/", posixpath.dirname(part), link.get("Target", ""))
            target = posixpath.normpath(target)[1:]
            if link.get("Type", "").endswith(f"/{kind}") and target in self.parts:
                yield link, target

    def remove(self, kind: str, only: str | None = None) -> bool:
        """Remove the workbook's parts of a kind. Returns whether it had any."""
        found = [x for x in self.related(BOOK, kind) if only in (None, x[1])]
        for link, part in found:
            drop(link)
            for entry in self.xml(_TYPES).findall(f"*[@PartName='/{part}']"):
                drop(entry)
            del self.parts[part]
            self.parts.pop(_links_of(part), None)
        return bool(found)

    def set_type(self, path: FilePath) -> bool:
        """Excel opens a file only if its type fits its name. Returns whether macros had to go."""
        suffix = PurePath(path).suffix.lower()
        for entry in self.xml(_TYPES).findall(f"*[@PartName='/{BOOK}']"):
            entry.set("ContentType", _BOOK_TYPES[suffix])
        return suffix == ".xlsx" and self.remove("vbaProject")

    @property
    def tabs(self) -> Element:
        return child(self.xml(BOOK), "sheets")

    @property
    def names(self) -> list[Element]:
        """The defined names, which include print areas and the ranges of filters."""
        return self.xml(BOOK).findall(f"{MAIN}definedNames/{MAIN}definedName")

    def tab(self, title: str) -> Element:
        return next(tab for tab in self.tabs if tab.get("name") == title)

    def sheet_part(self, title: str) -> str:
        own = self.tab(title).get(_ID)
        return next(x for link, x in self.related(BOOK, "worksheet") if link.get("Id") == own)

    def add_sheet(self, source: "Package", title: str, first: bool = False) -> None:
        """Copy a sheet from a workbook that XlsxWriter made, with its styles and print titles."""
        sheet = source.xml(source.sheet_part(title))
        strings = [*source.xml("xl/sharedStrings.xml")]
        styles: dict[str, str] = {}
        for node in sheet.iter(MAIN + "c", MAIN + "col", MAIN + "cfRule", MAIN + "sheetView"):
            node.attrib.pop("tabSelected", "")
            for key in {"s", "style"}.intersection(node.attrib):
                if (style := node.attrib[key]) not in styles:
                    styles[style] = self.styles.adopt(source.styles, style)
                node.set(key, styles[style])
            if band := node.get("dxfId"):
                node.set("dxfId", self.styles.add("dxfs", source.styles.entry("dxfs", band)))
            if node.get("t") == "s":
                node[0] = deepcopy(strings[int(node[0].text or 0)])
                node[0].tag, node.attrib["t"] = MAIN + "is", "inlineStr"
        paths = (f"worksheets/sheet{n}.xml" for n in count(1))
        path = next(x for x in paths if f"xl/{x}" not in map(str.lower, self.parts))
        self.parts[f"xl/{path}"] = _serialised(sheet)
        links, types = self.xml(_links_of(BOOK)), self.xml(_TYPES)
        own = next(f"rId{n}" for n in count(1) if links.find(f"*[@Id='rId{n}']") is None)
        _append(links, "Relationship", Id=own, Type=f"{_RELATIONS}/worksheet", Target=path)
        _append(types, "Override", PartName=f"/xl/{path}", ContentType=_SHEET_TYPE)
        before, tab = [*self.tabs], deepcopy(source.tab(title))
        tab.set("sheetId", str(1 + max((int(x.attrib["sheetId"]) for x in before), default=0)))
        tab.set(_ID, own)
        self.tabs.insert(0 if first else len(before), tab)
        self._renumber(before)
        for name in source.names:
            if name.get("localSheetId") == str(source.tabs.index(source.tab(title))):
                child(self.xml(BOOK), "definedNames").append(copy := deepcopy(name))
                copy.set("localSheetId", str(self.tabs.index(tab)))

    def remove_sheet(self, title: str) -> None:
        before = [*self.tabs]
        self.remove("worksheet", self.sheet_part(title))
        self.tabs.remove(self.tab(title))
        self._renumber(before)

    def _renumber(self, before: list[Element]) -> None:
        """Names and views know a sheet by its position."""
        now = {tab: str(i) for i, tab in enumerate(self.tabs)}
        moved = {str(i): now[tab] for i, tab in enumerate(before) if tab in now}
        for name in self.names:
            if (old := name.get("localSheetId")) in moved:
                name.set("localSheetId", moved[old])
            elif old is not None:
                drop(name)
        shown = (i for tab, i in now.items() if tab.get("state", "visible") == "visible")
        visible = next(shown, "0")
        for view in self.xml(BOOK).iter(MAIN + "workbookView"):
            view.set("activeTab", moved.get(view.get("activeTab", "0"), visible))
            view.attrib.pop("firstSheet", "")

    @cached_property
    def styles(self) -> "Styles":
        for _, part in self.related(BOOK, "styles"):
            return Styles(self.xml(part))
        raise InputError("it has no styles")


class Styles:
    """A workbook's styles. They are only ever added to, so every sheet's numbers stay true."""

    def __init__(self, root: Element) -> None:
        self._root = root
        self._formats = {
            int(x.attrib["numFmtId"]): x.attrib["formatCode"]
            for x in root.iterfind(f"{MAIN}numFmts/{MAIN}numFmt")
        }
        self._changed: dict[tuple[str, str], str] = {}

    def entry(self, kind: str, index: str) -> Element:
        return deepcopy(child(self._root, kind)[int(index)])

    def add(self, kind: str, entry: Element) -> str:
        """The index of an entry in a list, to which it is added unless it is there."""
        entries, wanted = child(self._root, kind), _content(entry)
        found = next((i for i, x in enumerate(entries) if _content(x) == wanted), len(entries))
        if found == len(entries):
            entries.append(entry)
            entries.set("count", str(len(entries)))
        return str(found)

    def adopt(self, source: "Styles", style: str) -> str:
        entry = source.entry("cellXfs", style)
        for key, kind in (("fontId", "fonts"), ("fillId", "fills"), ("borderId", "borders")):
            entry.set(key, self.add(kind, source.entry(kind, entry.attrib[key])))
        if code := source._formats.get(int(entry.attrib["numFmtId"])):
            entry.set("numFmtId", self._format_id(code))
        return self.add("cellXfs", entry)

    def number_format(self, style: str) -> str:
        """Of a built-in format only this much: `d` if it shows a date, and `h` if a time."""
        number = int(child(self._root, "cellXfs")[int(style)].get("numFmtId", "0"))
        return self._formats.get(number) or _BUILT_IN.get(number, "")

    def with_format(self, style: str, code: str) -> str:
        """The same style with another number format, where none means General."""
        if (style, code) not in self._changed:
            entry = self.entry("cellXfs", style)
            entry.set("numFmtId", self._format_id(code) if code else "0")
            entry.set("applyNumberFormat", "1")
            self._changed[style, code] = self.add("cellXfs", entry)
        return self._changed[style, code]

    def _format_id(self, code: str) -> str:
        if code not in self._formats.values():
            taken = (int(x.attrib["numFmtId"]) + 1 for x in self._root.iter(MAIN + "numFmt"))
            number = max([_FIRST_OWN_FORMAT, *taken])
            self._formats[number] = code
            self.add(
                "numFmts", etree.Element(MAIN + "numFmt", numFmtId=str(number), formatCode=code)
            )
        return next(str(number) for number, own in self._formats.items() if own == code)


def _links_of(part: str) -> str:
    folder, name = posixpath.split(part)
    return f"{folder}/_rels/{name}.rels"


def _append(parent: Element, name: str, **keys: str) -> None:
    etree.SubElement(parent, etree.QName(etree.QName(parent).namespace, name), keys)


def _content(node: Element) -> object:
    return [(x.tag, dict(x.attrib)) for x in node.iter()]


def _serialised(root: Element) -> bytes:
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", standalone=True)
