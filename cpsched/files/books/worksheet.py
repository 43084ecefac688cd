"""Edits the XML of one of our sheets in a user's workbook. Rows and columns count from 1."""

import re
from bisect import bisect_left, insort
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from lxml import etree
from lxml.etree import _Element as Element

from cpsched.files.books.package import MAIN, Package, child, drop
from cpsched.files.books.references import (
    LAST_ROW,
    Area,
    RowMoves,
    address,
    column_number,
    copied,
    rewritten,
    shifted,
)
from cpsched.files.sheets import ALERT_COLOUR, DATE_FORMAT, TIME_FORMAT

_SPACE = "{http://www.w3.org/XML/1998/namespace}space"
_EPOCHS = {False: datetime(1899, 12, 30), True: datetime(1904, 1, 1)}
_FORMULAS = ("{*}f", "{*}formula", "{*}formula1", "{*}formula2")
_RULES = ("conditionalFormatting", "dataValidation", "protectedRange", "ignoredError", "sparkline")
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_LITERAL = re.compile(r'"[^"]*"|\\.|\[(?![hms]+\])[^]]*\]|general')
# The drawing of notes is not always well-formed XML, so it is edited as text.
_NOTE_BOX = re.compile(rb"<(\w+):shape\b(?:(?!</\1:shape>).)*?ObjectType=.Note.*?</\1:shape>", re.S)
_NOTE_ROW = re.compile(rb"(?<=:Row>)\d+")
_NOTE_ANCHOR = re.compile(rb"(?<=:Anchor>)\s*\d[\d\s,]+")


class Worksheet:
    """A sheet that is being edited. `finish` puts its cells back into the package.

    Attributes:
        moves: How its rows have moved, if they have.
        replaced: The address and text of each formula that was written over, or lost a row.
    """

    def __init__(self, package: Package, title: str) -> None:
        self.package, self.title, self.part = package, title, package.sheet_part(title)
        self.root = package.xml(self.part)
        self.moves: RowMoves | None = None
        self.replaced: list[tuple[str, str]] = []
        self._written: dict[int, list[int]] = {}
        """By column: rows, in order."""
        self._rows: dict[int, Element] = {}
        self._cells: dict[int, dict[int, Element]] = {}
        self._before_error: dict[Element, str] = {}
        self._layouts = [
            (range(int(x.attrib["min"]), int(x.attrib["max"]) + 1), x.get("style", "0"))
            for x in self.root.iterfind(f"{MAIN}cols/{MAIN}col")
        ]
        number = 0
        for row in child(self.root, "sheetData"):
            number, column = int(row.get("r", number + 1)), 0
            self._rows[number], self._cells[number] = row, {}
            for cell in row.iterfind(MAIN + "c"):
                letters = cell.get("r", "").rstrip("0123456789")
                column = column_number(letters) if letters else column + 1
                self._cells[number][column] = cell
        self._unshare_formulas()
        self._arrays = self.root.findall(f"{MAIN}sheetData/*/*/{MAIN}f[@ref]")

    def _unshare_formulas(self) -> None:
        """Excel stores a filled-down formula once, for a block of rows that may now part."""
        shared = [x for x in self.formulas() if x[2].get("t") == "shared"]
        masters = {node.get("si"): (r, c, node.text) for r, c, node in shared if node.text}
        for row, column, node in shared:
            top, left, text = masters[node.get("si")]
            node.text = copied(text, row - top, column - left)
            etree.strip_attributes(node, "t", "si", "ref")

    def formulas(self) -> Iterator[tuple[int, int, Element]]:
        if self.root.find(f"{MAIN}sheetData/*/*/{MAIN}f") is not None or self._written:
            for row, cells in self._cells.items():
                for column, cell in cells.items():
                    if (node := cell.find(MAIN + "f")) is not None:
                        yield row, column, node

    def formula(self, row: int, column: int) -> str | None:
        cell = self._cells.get(row, {}).get(column)
        return None if cell is None else cell.findtext(MAIN + "f")

    def extent(self) -> tuple[int, int]:
        """The last row and the last column that hold anything."""
        filled = [(r, c) for r, cells in self._cells.items() for c in cells if len(cells[c])]
        return max((r for r, _ in filled), default=0), max((c for _, c in filled), default=0)

    def style(self, row: int, column: int) -> str:
        if (cell := self._cells.get(row, {}).get(column)) is not None:
            return cell.get("s", "0")
        return next((style for columns, style in self._layouts if column in columns), "0")

    def cell(self, row: int, column: int, style: str | None = None) -> Element:
        """The cell, which is made if it is absent, and gets `style` if that is given."""
        if column not in self._cells.setdefault(row, {}):
            self._cells[row][column] = self.root.makeelement(MAIN + "c", s=self.style(row, column))
        if style:
            self._cells[row][column].set("s", style)
        return self._cells[row][column]

    def set_width(self, column: int, width: int) -> None:
        """A width that the user has set stays."""
        if all(columns.stop <= column for columns, _ in self._layouts):
            keys = {"min": str(column), "max": str(column), "width": str(width), "customWidth": "1"}
            etree.SubElement(child(self.root, "cols"), MAIN + "col", keys)

    def write(self, row: int, column: int, value: object) -> None:
        """Give a cell a value. Text stays text, and a date is shown in full."""
        cell = self._emptied(row, column)
        if value is None:
            return
        style, styles = cell.get("s", "0"), self.package.styles
        shown = _LITERAL.sub("", styles.number_format(style).lower())
        if isinstance(value, date) and value.year > 1900:
            timed = isinstance(value, datetime)
            moment = value if isinstance(value, datetime) else datetime.combine(value, time())
            if "d" not in shown or timed != ("h" in shown):
                cell.set("s", styles.with_format(style, TIME_FORMAT if timed else DATE_FORMAT))
            serial = (moment - _EPOCHS[self.package.from_1904]) / timedelta(days=1)
            etree.SubElement(cell, MAIN + "v").text = f"{serial:.16G}"
        elif isinstance(value, int | float | Decimal) and not isinstance(value, bool):
            if re.search("[dmyh]", shown):
                cell.set("s", styles.with_format(style, ""))
            etree.SubElement(cell, MAIN + "v").text = f"{float(value):.16G}"
        else:
            text = ("yes" if value else "no") if isinstance(value, bool) else str(value)
            cell.set("t", "inlineStr")
            node = etree.SubElement(etree.SubElement(cell, MAIN + "is"), MAIN + "t")
            node.text = _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
            node.set(_SPACE, "preserve")

    def write_formula(self, row: int, column: int, text: str) -> None:
        cell = self.cell(row, column)
        if (node := cell.find(MAIN + "f")) is None:
            node = etree.SubElement(self._emptied(row, column), MAIN + "f")
        if node.text != text:
            node.text = text
            self.forget_result(row, column)

    def _emptied(self, row: int, column: int) -> Element:
        cell = self.cell(row, column)
        self._drop_formula(cell, address(row, column))
        for array in self._arrays:
            top, left, bottom, right = Area.of(array.attrib["ref"])
            owner = array.getparent()
            if owner is not None and top <= row <= bottom and left <= column <= right:
                self._drop_formula(owner, array.attrib["ref"])
        del cell[:]
        self.forget_result(row, column)
        return cell

    def _drop_formula(self, cell: Element, where: str) -> None:
        if (node := cell.find(MAIN + "f")) is not None:
            self.replaced.append((where, f"={node.text}"))
            cell.remove(node)
            etree.strip_attributes(cell, "cm")

    def forget_result(self, row: int, column: int) -> None:
        cell = self.cell(row, column)
        etree.strip_elements(cell, MAIN + "v")
        etree.strip_attributes(cell, "t", "vm")
        insort(self._written.setdefault(column, []), row)

    def has_changed(self, cells: str) -> bool:
        """Whether a formula that reads these cells may now have another result."""
        top, left, bottom, right = Area.of(cells)
        moves = self.moves
        if moves and top < bottom and top <= moves.last + moves.growth and bottom >= moves.first:
            return True
        columns = (rows for column, rows in self._written.items() if left <= column <= right)
        return any(bisect_left(rows, top) < bisect_left(rows, bottom + 1) for rows in columns)

    def _related(self, kind: str) -> Iterator[Element]:
        return (self.package.xml(part) for _, part in self.package.related(self.part, kind))

    def notes(self) -> Iterator[tuple[Area, str]]:
        """The notes and comments on cells. Excel keeps a copy of each thread as a note."""
        for root in self._related("comments"):
            for note in root.iter(MAIN + "comment"):
                yield Area.of(note.attrib["ref"]), "".join(x.text or "" for x in note.iter("{*}t"))

    def set_alert(self, alert: str) -> None:
        """Print a warning at the top of each page and colour the tab, or take both back."""
        header = self.root.find(f"{MAIN}headerFooter/{MAIN}oddHeader")
        if alert:
            child(child(self.root, "headerFooter"), "oddHeader").text = f"&C&B{alert}"
            colour = child(child(self.root, "sheetPr"), "tabColor")
            colour.clear()
            colour.set("rgb", f"FF{ALERT_COLOUR}")
        elif header is not None and "NOT A VALID PLAN" in (header.text or ""):
            drop(header)
            drop(child(child(self.root, "sheetPr"), "tabColor"))

    def move_rows(self, moves: RowMoves) -> None:
        """Move and delete rows with all that is on them. `follow` then mends the formulas."""
        self.moves = moves
        self._rows = {new: x for old, x in self._rows.items() if (new := moves.row(old))}
        self._cells = {new: x for old, x in self._cells.items() if (new := moves.row(old))}
        for node in [*self.root.iter(*(f"{{*}}{name}" for name in _RULES))]:
            self._move_rule(node, moves)
        for node in [*self.root.iter(MAIN + "mergeCell", MAIN + "hyperlink"), *self._arrays]:
            area = Area.of(node.attrib["ref"])
            runs = moves.runs(area.top, area.bottom)
            if len(runs) == 1:
                node.set("ref", str(area._replace(top=runs[0][0], bottom=runs[0][1])))
            elif node not in self._arrays:
                drop(node)
        for root in (self.root, *self._related("table")):
            etree.strip_elements(root, MAIN + "sortState")
            for node in root.iter(MAIN + "table", MAIN + "autoFilter"):
                area = Area.of(node.get("ref", "A1"))
                if area.top < moves.first and area.bottom >= moves.last:
                    # Excel calls a table damaged if it has a header and no row.
                    end = max(area.bottom + moves.growth, area.top + 1)
                    node.set("ref", str(area._replace(bottom=min(end, LAST_ROW))))
                else:
                    node.set("ref", moves.cells(str(area)) or str(area))
        self._move_notes(moves)

    def _move_rule(self, node: Element, moves: RowMoves) -> None:
        """A rule's formulas are written for its first cell, and copied from there to the rest."""
        holder = node.find("{*}sqref")
        ranges = node.get("sqref", "") if holder is None else holder.text or ""
        old = [Area.of(cells) for cells in ranges.split()]
        new = sorted(
            area._replace(top=top, bottom=bottom)
            for area in old
            for top, bottom in moves.runs(area.top, area.bottom)
        )
        if not new:
            last_sparkline = (
                etree.QName(node).localname == "sparkline" and len(next(node.iterancestors())) == 1
            )
            drop([*node.iterancestors()][1] if last_sparkline else node)
            return
        if holder is None:
            node.set("sqref", " ".join(map(str, new)))
        else:
            holder.text = " ".join(map(str, new))
        top = min(area.top for area in old)
        rows, columns = new[0].top - top, min(x.left for x in new) - min(x.left for x in old)
        one_row = all(area.top == area.bottom == top for area in old)

        def follow(sheet: str, cells: str) -> str | None:
            if not one_row and shifted(cells, 1) != cells:
                return shifted(cells, rows, columns)
            cells = shifted(cells, 0, columns)
            return moves.cells(cells) if sheet == moves.sheet else cells

        for formula in node.iter(*_FORMULAS):
            formula.text = formula.text and rewritten(formula.text, self.title, follow)

    def _move_notes(self, moves: RowMoves) -> None:
        for root in (*self._related("comments"), *self._related("threadedComment")):
            for note in [*root.iter("{*}comment", "{*}threadedComment")]:
                if moved := moves.cells(note.attrib["ref"]):
                    note.set("ref", moved)
                else:
                    next(note.iterancestors()).remove(note)

        def move_box(box: re.Match[bytes]) -> bytes:
            old = int(_NOTE_ROW.findall(box[0])[0]) + 1
            if not (new := moves.row(old)):
                return b""

            def move_anchor(anchor: re.Match[bytes]) -> bytes:
                edges = enumerate(map(int, anchor[0].split(b",")))
                # Of the eight numbers, the third and the seventh are rows.
                return b", ".join(b"%d" % max(0, x + (new - old) * (i % 4 == 2)) for i, x in edges)

            return _NOTE_ANCHOR.sub(move_anchor, _NOTE_ROW.sub(b"%d" % (new - 1), box[0]))

        for _, part in self.package.related(self.part, "vmlDrawing"):
            self.package.parts[part] = _NOTE_BOX.sub(move_box, self.package.parts[part])

    def follow(self, moves: RowMoves) -> None:
        """Keep this sheet's formulas pointing at the same records of the sheet that has moved."""
        nodes = [node for *_, node in self.formulas()]
        if moves is not self.moves:
            rules = self.root.iter(*(f"{{*}}{name}" for name in _RULES))
            nodes += [node for rule in rules for node in rule.iter(*_FORMULAS)]
        for node in nodes:
            before = node.text or ""
            node.text = moves.formula(before, self.title) or None
            if (node.text or "").count("#REF!") > before.count("#REF!"):
                self._before_error.setdefault(node, before)

    def finish(self) -> None:
        for r, c, node in self.formulas() if self._before_error else ():
            if node in self._before_error and "#REF!" in (node.text or ""):
                self.replaced.append((address(r, c), f"={self._before_error[node]}"))
                self.forget_result(r, c)
        if not (self._written or self.moves):
            return
        data = child(self.root, "sheetData")
        data.clear(keep_tail=True)
        for number, cells in sorted(self._cells.items()):
            row = self._rows.get(number)
            row = etree.SubElement(data, MAIN + "row", {} if row is None else dict(row.attrib))
            row.set("r", str(number))
            row.attrib.pop("spans", "")
            for column, cell in sorted(cells.items()):
                cell.set("r", address(number, column))
                row.append(cell)
        child(self.root, "dimension").set("ref", f"A1:{address(*(x or 1 for x in self.extent()))}")
