"""An instance to sheets, and back."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from itertools import zip_longest
from typing import Any

from cpsched.files.books import spelling
from cpsched.files.books.instance_parts import (
    BLENDS,
    GRADES,
    HOLIDAYS,
    INSTANCE_PARTS,
    KEYWORDS,
    ORDERS,
    OWNERS_FIRST,
    PLANT,
    RECIPES,
    TANKS,
    UNITS,
)
from cpsched.files.books.part import Keys, Page, Part, Row, Rows, dig, put
from cpsched.files.books.reading import Reading, Sheets
from cpsched.files.books.writing import guide, page_of
from cpsched.files.sheets import Formula, Sheet
from cpsched.files.tables.dates import Horizon
from cpsched.files.tables.grid import fold
from cpsched.files.tables.words import loosely
from cpsched.problem import limits
from cpsched.problem.clock import WEEKDAYS, Clock
from cpsched.problem.faults import suggest
from cpsched.problem.instance import Instance

SPELLING = "spelling"
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SPARE_NAMES = 100
_MENU_ROWS = 1_000
# Row by row: the grades, and then the names in another sheet's column.
_GRADES_AND = (
    '=IF(ROW()<=COUNTA(grades!A:A),INDEX(grades!A:A,ROW()),INDEX({},ROW()-COUNTA(grades!A:A)+1))&""'
)
_OnFault = Callable[[Part, int, str, str, str], None]


def instance_rows(instance: Instance) -> Rows:
    """What the sheets of an instance hold, as the table reader will give it back."""
    data, clock = instance.to_dict(), Clock(instance.start)
    found: dict[str, list[tuple[dict[str, Any], Row]]] = {}
    for part in OWNERS_FIRST:
        own = [data] if part.settings else (dig(data, part.path) or []) if part.path else []
        records = [{"date": day} for day in own] if part is HOLIDAYS else own
        found[part.sheet] = [(record, part.row(record, clock)) for record in records]
        for owner in part.owners:
            for parent, parent_row in found[owner.sheet]:
                link = {ours: parent_row[theirs] for ours, theirs in owner.columns.items()}
                children = parent.get(owner.key) or ()
                found[part.sheet] += [(x, link | part.row(x, clock)) for x in children]
    return {part.sheet: [row for _, row in found[part.sheet]] for part in INSTANCE_PARTS}


def instance_pages(instance: Instance) -> list[Page]:
    """Every sheet of an instance's workbook."""
    rows = instance_rows(instance)
    kept = spelling.spelling_sheet(SPELLING, _assemble(rows, {}), instance.to_dict())
    return [*pages_of(rows), Page(kept)]


def pages_of(rows: Rows) -> list[Page]:
    """The guide, a sheet for each part, and the lists behind their drop-downs."""

    def menu(other: Part, letter: str) -> list[Formula]:
        names = [row["name"] for part in (GRADES, other) for row in rows.get(part.sheet, ())]
        formula = _GRADES_AND.format(f"{other.sheet}!{letter}:{letter}")
        return [Formula(formula, name) for name in names + [""] * _SPARE_NAMES]

    sales, makings = menu(BLENDS, "A"), menu(RECIPES, "B")
    choices = {
        "grades": f"=grades!$A$2:$A${limits.MAX_GRADES + 1}",
        "tanks": f"=tanks!$A$2:$A${limits.MAX_TANKS + 1}",
        "units": f"=units!$A$2:$A${_MENU_ROWS}",
        "recipes": f"=recipes!$B$2:$B${_MENU_ROWS}",
        "sales": f"=lists!$A$2:$A${len(sales) + 1}",
        "makings": f"=lists!$B$2:$B${len(makings) + 1}",
        "loading_days": ("mon-fri", "mon-sat", "mon-sun"),
    } | KEYWORDS
    return [
        Page(guide("guide", INSTANCE_PARTS)),
        *(page_of(part, rows.get(part.sheet, []), choices) for part in INSTANCE_PARTS),
        Page(Sheet("lists", ["sales", "makings"], [*zip_longest(sales, makings)], hidden=True)),
    ]


def read_instance_sheets(sheets: Sheets, source: str) -> Instance:
    """Raises `InputError` with every fault, each at its cell."""
    reading = Reading(sheets, INSTANCE_PARTS, source)
    rows: Rows = {}
    names: dict[str, list[str]] = {}
    for part in OWNERS_FIRST:
        known = _by_grades(part, rows[GRADES.sheet]) if part is ORDERS else part
        rows[part.sheet] = reading.read(known, names, _horizon(rows.get(PLANT.sheet, [])))
        if part in (GRADES, BLENDS, TANKS) and not reading.broken:
            names[part.sheet] = [row["name"] for row in rows[part.sheet] if "name" in row]
            names["sales"] = names.get(GRADES.sheet, []) + names.get(BLENDS.sheet, [])
    for settings in rows[PLANT.sheet]:
        # A spreadsheet shows the midnight that ends a day as 00:00.
        if settings.get("loading_to") == 0 and settings.get("loading_from"):
            settings["loading_to"] = 24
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
    for settings in rows[PLANT.sheet]:
        data |= PLANT.record(_with_keywords(settings))
        origins[()] = (PLANT, 0)
        if "loading_days" in settings:
            data["calendar"]["loading_days"] = weekdays(settings["loading_days"])
    placed: dict[str, list[tuple[Keys, dict[str, Any], Row]]] = {}
    for part in (part for part in OWNERS_FIRST if not part.settings):
        placed[part.sheet] = []
        owners = _Owners(part, placed)
        # Changeovers and downtime belong to the plant's one unit, unless it has several.
        owned = part.owners and (not part.path or rows[UNITS.sheet])
        keys: Keys
        for i, row in enumerate(rows[part.sheet]):
            if not owned:
                if not dig(data, part.path):
                    put(data, part.path, [])
                keys, records = part.path, dig(data, part.path)
            elif found := owners.find(row):
                keys, records = found[0], found[1].setdefault(found[0][-1], [])
            else:
                on_fault(part, i, *owners.fault(row))
                continue
            record: Any = row.get("date") if part is HOLIDAYS else part.record(_with_keywords(row))
            origins[(*keys, len(records))] = (part, i)
            placed[part.sheet].append(((*keys, len(records)), record, row))
            records.append(record)
    return data


def _with_keywords(row: Row) -> Row:
    return row | {name: fold(row[name]) for name in KEYWORDS.keys() & row.keys()}


class _Owners:
    """The records that a part's rows may belong to, by the names that those rows give."""

    def __init__(self, part: Part, placed: dict[str, list[tuple[Keys, dict[str, Any], Row]]]):
        self.links = part.links
        self.exact: dict[tuple[str, ...], tuple[Keys, dict[Any, Any]]] = {
            tuple(row.get(x, "") for x in owner.columns.values()): ((*keys, owner.key), record)
            for owner in part.owners
            for keys, record, row in placed[owner.sheet]
        }
        self.loose = {tuple(map(loosely, names)): found for names, found in self.exact.items()}
        self.sheets = " or ".join(repr(owner.sheet) for owner in part.owners)

    def find(self, row: Row) -> tuple[Keys, dict[Any, Any]] | None:
        names = tuple(row.get(column, "") for column in self.links)
        return self.exact.get(names) or self.loose.get(tuple(map(loosely, names)))

    def fault(self, row: Row) -> tuple[str, str, str]:
        """The first of the row's names that is wrong, as a column, a cause and a fix."""
        known = list(self.exact)
        for n, column in enumerate(self.links):
            if column not in row:
                return column, "is empty", "fill it in"
            fitting = [names for names in known if loosely(names[n]) == loosely(row[column])]
            if not fitting:
                break
            known = fitting
        whose = f" for {row[self.links[0]]!r}" if n else ""
        cause = f"the sheet {self.sheets} has no {row[column]!r}{whose}"
        return column, cause, suggest(row[column], dict.fromkeys(names[n] for names in known))


def weekdays(text: str) -> list[str]:
    """`Mon, Wed`, `Monday to Friday` or `none`. An unknown word is left for the instance."""
    days = []
    for term in re.findall(r"[^\s,;/]+", re.sub(r"\s*(?:[-–]|\bto\b)\s*", "-", text.lower())):
        ends = [
            next((d for d, name in enumerate(_DAY_NAMES) if name.startswith(word.rstrip("."))), -1)
            if len(word) > 1
            else -1
            for word in term.split("-")
        ]
        if -1 in ends or len(ends) > 2:
            days.append(term)
        else:
            days += (WEEKDAYS * 2)[ends[0] : ends[0] + (ends[-1] - ends[0]) % 7 + 1]
    return [] if days == ["none"] else days
