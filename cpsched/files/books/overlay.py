"""Merges our pages into a user's workbook. The parts of their own sheets are not touched."""

import html
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from cpsched.files.books import schedule_book
from cpsched.files.books.layout import INSTANCE, SCHEDULE_PARTS
from cpsched.files.books.merging import SheetMerge
from cpsched.files.books.ownership import OUR_MARK, is_blank, is_users_own, readers_of
from cpsched.files.books.package import BOOK, MAIN, Package, child
from cpsched.files.books.part import EXTRA, Page
from cpsched.files.books.references import RowMoves, references
from cpsched.files.books.spelling import read_spelling
from cpsched.files.books.views import BREACHES
from cpsched.files.books.worksheet import Worksheet
from cpsched.files.sheets import Sheet, xlsx_bytes
from cpsched.files.tables import Grid, TableOptions
from cpsched.files.tables.grid import fold
from cpsched.files.tables.header import find_header
from cpsched.files.tables.xlsx import Workbook
from cpsched.problem.units import plural

_REMOVED = Sheet("removed rows", ["sheet", "row", "what you wrote beside it"], [])
_PLANT_SHEETS = {"guide", *INSTANCE}
_REWRITTEN = ("spelling", schedule_book.SPELLING, schedule_book.MENUS)
_FORMULA = re.compile(rb"<(?:\w+:)?f(?:ormula[12]?)?(?:\s[^<>]*)?>([^<]*![^<]*)<")
_PIVOT_SOURCE = re.compile(rb'<worksheetSource\b(?=[^>]* ref="([^"]+))(?=[^>]* sheet="([^"]+))')


class Overlay:
    """Our pages, put into a user's workbook.

    Attributes:
        package: The workbook, which holds the pages once this has been made.
        notes: What its owner should know.
    """

    def __init__(self, package: Package, old: Workbook, pages: Sequence[Page]) -> None:
        self.package, self._grids = package, readers_of(old)
        self.notes: list[str] = []
        self._merges: list[SheetMerge] = []
        self._added: list[Sheet] = []
        self._ours: set[str] = set()
        """The titles of our sheets."""
        self._names = {x for p in pages for row in p.rows for x in row.values() if type(x) is str}
        self._rename_released_plan()
        had_plant = self._title("grades") is not None
        for page in pages:
            self._place(page, had_plant)
        rows = (row for page in pages if page.part and page.part.extras for row in page.rows)
        texts = {(row.get("id"), text) for row in rows for text in row.get(EXTRA, {}).values()}
        all_moves = [moves for merge in self._merges if (moves := merge.arrange(texts))]
        for moves in all_moves:
            for merge in self._merges:
                merge.sheet.follow(moves)
            for name in package.names:
                name.text = moves.formula(name.text or "", "")
        for merge in self._merges:
            merge.fill(all_moves)
        self._drop_old_results()
        for merge in self._merges:
            merge.sheet.finish()
        self._keep_removed()
        self._warn_of_fixed_rows(all_moves)
        self._add_sheets()
        if any(page.sheet.name == "day by day" for page in pages):
            self._show_breaches(any(page.sheet.name == BREACHES for page in pages))
        # Excel rebuilds its list of formulas, and calls a file damaged if that list is out of date.
        package.remove("calcChain")
        child(package.xml(BOOK), "calcPr").set("fullCalcOnLoad", "1")

    def _title(self, name: str) -> str | None:
        """The title of our sheet of that name, or else of any sheet of that name."""
        titles = {fold(title): title for tab in self.package.tabs if (title := tab.get("name"))}
        return titles.get(fold(name + OUR_MARK)) or titles.get(fold(name))

    def _find(self, page: Page) -> tuple[str, Grid | None]:
        """The title that a page is to have, and its sheet's cells if that exists and is kept."""
        name = page.sheet.name
        if (title := self._title(name)) is None:
            return name, None
        grid = self._grids[title]() if title in self._grids else None
        if grid and is_blank(grid):
            if not any(self.package.related(self.package.sheet_part(title), "drawing")):
                return title, None
        elif grid and (title.endswith(OUR_MARK) or _is_ours(grid, page)):
            return title, None if name in _REWRITTEN else grid
        return name + OUR_MARK, None

    def _place(self, page: Page, had_plant: bool) -> None:
        title, grid = self._find(page)
        if grid is None and not page.needed:
            return
        self._ours.add(title)
        if grid is None:
            # A sheet that the user deleted stays out of sight until it has rows.
            unwanted = had_plant and page.sheet.name in _PLANT_SHEETS and not page.rows
            self._added.append(
                replace(page.sheet, name=title, hidden=page.sheet.hidden or unwanted)
            )
        elif page.part:
            merge = SheetMerge(Worksheet(self.package, title), grid, page, self._names)
            merge.sheet.set_alert(page.sheet.alert)
            self._merges.append(merge)
            if page.rows and not merge.table.rows and not page.sheet.hidden:
                self.package.tab(title).attrib.pop("state", "")

    def _add_sheets(self) -> None:
        if not self._added:
            return
        # XlsxWriter will not hide the first sheet.
        sheets = [Sheet("first" + OUR_MARK, ["-"], []), *map(self._with_our_menus, self._added)]
        fresh = Package(xlsx_bytes(sheets, self.package.from_1904))
        for sheet in self._added:
            if sheet.name in self._grids:
                self.package.remove_sheet(sheet.name)
            self.package.add_sheet(fresh, sheet.name, sheet.name.startswith(BREACHES))

    def _with_our_menus(self, sheet: Sheet) -> Sheet:
        """A drop-down takes its entries from our sheet, also where that has another title."""
        choices = dict(sheet.choices)
        for key, menu in choices.items():
            name, _, cells = menu[1:].partition("!") if isinstance(menu, str) else ("", "", "")
            if (title := name.strip("'") + OUR_MARK) in self._ours:
                choices[key] = f"='{title}'!{cells}"
        return replace(sheet, choices=choices)

    def _drop_old_results(self) -> None:
        """A formula on our sheets loses its stored result if it reads a cell that has changed."""
        sheets = {merge.sheet.title.lower(): merge.sheet for merge in self._merges}
        waiting = {
            (merge, row, column): [*references(node.text or "", merge.sheet.title)]
            for merge in self._merges
            for row, column, node in merge.sheet.formulas()
        }
        count = len(waiting) + 1
        while len(waiting) < count:
            count = len(waiting)
            for (merge, *at), read in [*waiting.items()]:
                if any(on in sheets and sheets[on].has_changed(cells) for on, cells in read):
                    row, column = at
                    del waiting[merge, row, column]
                    if (row, column) in merge.ours:
                        # Left alone, it would change our value when it is next calculated.
                        merge.sheet.write(row, column, merge.ours[row, column])
                    else:
                        merge.sheet.forget_result(row, column)
        # With a recalculation pending, a bare 0 is what a program stores that cannot calculate.
        for merge, row, column in waiting if not self._was_uncalculated() else ():
            cell = merge.sheet.cell(row, column)
            if cell.get("t", "n") == "n" and cell.findtext(MAIN + "v") == "0":
                cell[-1].text = "0.0"

    def _was_uncalculated(self) -> bool:
        return child(self.package.xml(BOOK), "calcPr").get("fullCalcOnLoad") in ("1", "true")

    def _keep_removed(self) -> None:
        rows = [row for merge in self._merges for row in merge.removed]
        if rows:
            self.notes.append(f"what you wrote beside {plural(len(rows), 'row')} that had to go")
        for sheet in (merge.sheet for merge in self._merges):
            rows += [[sheet.title, f"cell {where}", text] for where, text in sheet.replaced]
            if sheet.replaced:
                cells = _some([f"{sheet.title}!{where}" for where, _ in sheet.replaced])
                self.notes.append(f"the formula that could not stay in {cells}")
        if not rows:
            return
        title, grid = self._find(Page(_REMOVED))
        self.notes[:] = [f"{what} is now on the sheet {title!r}" for what in self.notes]
        self._ours.add(title)
        if grid is None:
            self._added.append(replace(_REMOVED, name=title, rows=rows))
            return
        sheet = Worksheet(self.package, title)
        for r, row in enumerate(rows, sheet.extent()[0] + 1):
            for c, text in enumerate(row, 1):
                sheet.write(r, c, text)
        sheet.finish()

    def _warn_of_fixed_rows(self, all_moves: Sequence[RowMoves]) -> None:
        by_sheet = {moves.sheet: moves for moves in all_moves}
        found = [
            f"{on}!{cells}"
            for formula in dict.fromkeys(self._owners_formulas() if by_sheet else ())
            for on, cells in references(formula, "")
            if on in by_sheet and by_sheet[on].disturbs(cells)
        ]
        if found:
            self.notes.append(
                f"rows have moved under {_some(found)}, to which your own sheets or charts refer; "
                "whole columns, lookups and named ranges stay right"
            )

    def _owners_formulas(self) -> Iterator[str]:
        ours = {self.package.sheet_part(title) for title in self._ours & self._grids.keys()}
        for part, data in self.package.parts.items():
            if part.endswith(".xml") and part not in ours:
                sources = (b"'%s'!%s" % (on, cells) for cells, on in _PIVOT_SOURCE.findall(data))
                for text in (*_FORMULA.findall(data), *sources):
                    yield html.unescape(text.decode(errors="replace"))

    def _show_breaches(self, any_left: bool) -> None:
        """The workbook opens on the list of broken rules. A valid plan has no such list."""
        title = self._title(BREACHES)
        if title is None:
            return
        if not any_left:
            if title in self._grids and "why this plan is not valid" in _header(
                self._grids[title]()
            ):
                self.package.remove_sheet(title)
            return
        for window in self.package.xml(BOOK).iter(MAIN + "workbookView"):
            active = self.package.tabs[int(window.get("activeTab", "0"))].attrib["name"]
            # Two selected sheets would be edited together, and the user's own stays as it is.
            if active in self._ours | {*map(self._title, _PLANT_SHEETS)}:
                window.set("activeTab", str(self.package.tabs.index(self.package.tab(title))))
                for own in (active, title):
                    root = self.package.xml(self.package.sheet_part(own))
                    for view in root.iterfind(f"*/{MAIN}sheetView"):
                        view.set("tabSelected", str(int(own == title)))

    def _rename_released_plan(self) -> None:
        """The first release gave three of a plan's sheets the names that are now the plant's."""
        if "lists" not in read_spelling(self._grids, "spelling"):
            return
        for name in ("guide", "lists", "spelling"):
            if name in self._grids and self._title(f"plan {name}") is None:
                self.package.tab(name).set("name", f"plan {name}")
                self._grids[f"plan {name}"] = self._grids.pop(name)
                for defined in self.package.names:
                    defined.text = re.sub(f"^{name}!", f"'plan {name}'!", defined.text or "")
        for title in self._grids.keys() & {part.sheet for part in SCHEDULE_PARTS}:
            for menu in self.package.xml(self.package.sheet_part(title)).iter(
                "{*}formula1", "{*}f"
            ):
                menu.text = menu.text and re.sub("^lists!", "'plan lists'!", menu.text)


def _header(grid: Grid) -> Sequence[object]:
    return grid.rows[0] if grid.rows else ()


def _is_ours(grid: Grid, page: Page) -> bool:
    """Whether a sheet that has the page's name is that page, and not one of the user's own."""
    if page.part is None:
        return list(_header(grid)[:2]) == list(page.sheet.columns[:2])
    if page.part.is_view:
        found = find_header(grid, page.part.columns, TableOptions()).found
        return len(found) >= min(3, len(page.part.columns) - 1)
    return not is_users_own(grid, page.part)


def _some(places: Sequence[str]) -> str:
    first = [*dict.fromkeys(places)]
    return ", ".join(first[:3]) + (f" and {len(first) - 3:,} more" if len(first) > 3 else "")
