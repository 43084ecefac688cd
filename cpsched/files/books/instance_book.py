"""An instance to sheets, and back."""

from collections.abc import Callable, Container
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from itertools import zip_longest
from typing import Any

from cpsched.files.books import released, spelling
from cpsched.files.books.layout import INSTANCE, INSTANCE_PARTS
from cpsched.files.books.ownership import Sheets
from cpsched.files.books.part import Keys, Page, Part, Row, Rows, dig, put
from cpsched.files.books.reading import Reading
from cpsched.files.books.writing import guide, page_of
from cpsched.files.sheets import Formula, Sheet
from cpsched.files.tables.dates import Horizon
from cpsched.files.tables.grid import letters
from cpsched.files.tables.words import loosely
from cpsched.problem.clock import HOURS_PER_DAY
from cpsched.problem.faults import suggest
from cpsched.problem.instance import Instance

SPELLING = "spelling"
_ALWAYS_SHOWN = ("plant", "grades", "tanks", "changeovers", "orders", "downtime")
"""Any other sheet is hidden while it has no rows."""
_NEVER_SHOWN = ("state", "in hand")
"""How the names begin of sheets that only the next update needs."""
_NAMING = ("grades", "blends", "calendars", "resources", "tanks")
"""Lists whose names other cells may give in any letter case."""
_SPARE_NAMES = 100
_MENU_ROWS = 1_000
# Row by row: the grades, and then the names in another sheet's column.
_GRADES_AND = (
    '=IF(ROW()<=COUNTA(grades!A:A),INDEX(grades!A:A,ROW()),INDEX({},ROW()-COUNTA(grades!A:A)+1))&""'
)
_OnFault = Callable[[Part, int, str, str, str], None]
_Placed = dict[str, list[tuple[Keys, Any, Row]]]
"""By sheet: the path, the record and the row of each."""


def instance_rows(instance: Instance) -> Rows:
    """What the sheets of an instance hold, as the table reader will give it back."""
    found: dict[str | None, list[tuple[Any, Row]]] = {None: [(instance.to_dict(), {})]}
    for part in INSTANCE.values():
        found[part.sheet] = []
        for home in part.homes:
            for owner, owner_row in found[home.owner]:
                link = {ours: owner_row[x] for ours, x in home.links.items() if x in owner_row}
                held = dig(owner, home.keys)
                records = () if held is None else [held] if part.settings else held
                found[part.sheet] += [(x, link | part.row(x, instance.clock)) for x in records]
    return {part.sheet: [row for _, row in found[part.sheet] if row] for part in INSTANCE_PARTS}


def instance_pages(instance: Instance) -> list[Page]:
    """Every sheet of an instance's workbook."""
    rows = instance_rows(instance)
    kept = spelling.spelling_sheet(SPELLING, _assemble(rows, {}), instance.to_dict())
    return [*pages_of(rows), Page(kept)]


def pages_of(rows: Rows, shown: Container[str] = ()) -> list[Page]:
    """The guide, a sheet for each part, and the lists behind their drop-downs.

    Args:
        rows: By sheet.
        shown: Further sheets that are in sight even if they are empty.
    """

    def names_of(sheet: str) -> str:
        return letters(INSTANCE[sheet].names.index("name"))

    def grades_and(other: str) -> list[Formula]:
        names = [row["name"] for sheet in ("grades", other) for row in rows.get(sheet, ())]
        formula = _GRADES_AND.format(f"{other}!{names_of(other)}:{names_of(other)}")
        return [Formula(formula, name) for name in names + [""] * _SPARE_NAMES]

    sales, makings = grades_and("blends"), grades_and("recipes")
    choices = {
        part.sheet: f"={part.sheet}!${names_of(part.sheet)}$2:${names_of(part.sheet)}${last}"
        for part in INSTANCE_PARTS
        if "name" in part.names and not (part.settings or part.kept)
        for last in [max(_MENU_ROWS, len(rows.get(part.sheet, ())) + 1)]
    }
    choices["grades blends"] = f"=lists!$A$2:$A${len(sales) + 1}"
    choices["grades recipes"] = f"=lists!$B$2:$B${len(makings) + 1}"
    pages = []
    for part in INSTANCE_PARTS:
        own = rows.get(part.sheet, [])
        new = {*part.names} - {*released.COLUMNS.get(part.sheet, part.names)}
        unused = {x for x in new if part.sources[x].spec.about.kept or part.kept}
        page = page_of(part, own, choices, unless_used=unused)
        hidden = not (own or part.sheet in _ALWAYS_SHOWN or part.sheet in shown)
        hidden |= part.sheet.startswith(_NEVER_SHOWN)
        needed = bool(own) or not part.kept or part.sheet in released.COLUMNS
        pages.append(page._replace(sheet=replace(page.sheet, hidden=hidden), needed=needed))
    return [
        Page(guide("guide", [page for page in pages if page.needed])),
        *pages,
        Page(Sheet("lists", ["sales", "makings"], [*zip_longest(sales, makings)], hidden=True)),
    ]


def read_instance_sheets(sheets: Sheets, source: str) -> Instance:
    """Raises `InputError` with every fault, each at its cell."""
    reading = Reading(sheets, INSTANCE_PARTS, source)
    rows: Rows = {}
    names: dict[str, list[str]] = {}
    # Each sheet comes after those whose names or dates it needs.
    for sheet in dict.fromkeys((*_NAMING[:-1], *INSTANCE)):
        part = _by_grades(INSTANCE[sheet], rows["grades"]) if sheet == "orders" else INSTANCE[sheet]
        rows[sheet] = reading.read(part, names, _horizon(rows.get("plant", [])))
        if sheet in _NAMING and not reading.broken:
            names[sheet] = [row["name"] for row in rows[sheet] if "name" in row]
            names["families"] = [*{row["family"]: 0 for row in rows["grades"] if "family" in row}]
    for settings in rows["plant"]:
        # A spreadsheet shows the midnight that ends a day as 00:00.
        if settings.get("loading_to") == 0 and settings.get("loading_from"):
            settings["loading_to"] = HOURS_PER_DAY
    data = _assemble(rows, reading.origins, reading.fault)
    if reading.clean:
        spelling.respell(data, spelling.read_spelling(sheets, SPELLING))
    return reading.build(Instance, data)


def _by_grades(part: Part, grades: list[Row]) -> Part:
    """The part, with the grades' aliases and densities in its columns."""
    named = [grade for grade in grades if "name" in grade]
    synonyms = {alias: grade["name"] for grade in named for alias in grade.get("aliases", ())}
    densities = {grade["name"]: grade["density"] for grade in named if "density" in grade}
    columns = (replace(x, synonyms=synonyms, densities=densities) for x in part.columns)
    return replace(part, columns=tuple(columns))


def _horizon(plant: list[Row]) -> Horizon | None:
    with suppress(LookupError, OverflowError):
        start = date.fromordinal(plant[0]["start"].toordinal())
        return start, start + timedelta(days=int(plant[0]["days"]) - 1)
    return None


def _assemble(
    rows: Rows, origins: dict[Keys, tuple[Part, int]], on_fault: _OnFault = lambda *_: None
) -> dict[str, Any]:
    """The keys of a JSON file, noting in `origins` where each record came from."""
    data: dict[str, Any] = {"grades": [], "tanks": []}
    placed: _Placed = {}
    for part in INSTANCE.values():
        placed[part.sheet] = []
        owners = _Owners(part, placed)
        for i, row in enumerate(rows[part.sheet]):
            if not row and part.settings and part.kept:
                continue
            if (found := owners.find(row)) is None:
                on_fault(part, i, *owners.fault(row))
                continue
            path, owner, keys = found
            owner, record = data if owner is None else owner, part.record(row)
            if not keys:
                data |= record
            elif part.settings:
                put(owner, keys, record)
            else:
                if dig(owner, keys) is None:
                    put(owner, keys, [])
                (records := dig(owner, keys)).append(record)
                keys += (len(records) - 1,)
            origins[(*path, *keys)] = (part, i)
            placed[part.sheet].append(((*path, *keys), record, row))
    return data


class _Owners:
    """The records that a part's rows may belong to, by the names that those rows give.

    For each it has the path, the record (None for the file), and the keys of the list in it.
    """

    def __init__(self, part: Part, placed: _Placed) -> None:
        self.links = part.links
        self.exact: dict[tuple[str, ...], tuple[Keys, Any, Keys]] = {
            tuple(str(row.get(home.links.get(x, ""), "")) for x in self.links): (at, own, home.keys)
            for home in part.homes
            for at, own, row in placed.get(home.owner or "", ())
        }
        self.loose = {tuple(map(loosely, names)): found for names, found in self.exact.items()}
        # Changeovers and downtime belong to the plant's one unit, unless it has several.
        self.only = next((((), None, home.keys) for home in part.homes if not home.owner), None)
        self.sheets = " or ".join(repr(home.owner) for home in part.homes if home.owner)

    def find(self, row: Row) -> tuple[Keys, Any, Keys] | None:
        if not self.exact:
            return self.only
        names = tuple(str(row.get(column, "")) for column in self.links)
        return self.exact.get(names) or self.loose.get(tuple(map(loosely, names)))

    def fault(self, row: Row) -> tuple[str, str, str]:
        """The first of the row's names that is wrong, as a column, a cause and a fix."""
        known = list(self.exact)
        for n, column in enumerate(self.links):
            name = str(row.get(column, ""))
            if not (fitting := [names for names in known if loosely(names[n]) == loosely(name)]):
                break
            known = fitting
        if not name:
            return column, "is empty", "fill it in"
        whose = f" for {row[self.links[0]]!r}" if n and self.links[0] in row else ""
        cause = f"the sheet {self.sheets} has no {name!r}{whose}"
        return column, cause, suggest(name, dict.fromkeys(x[n] for x in known if x[n]))
