"""An instance to sheets, and back."""

import re
from contextlib import suppress
from datetime import date, timedelta
from typing import Any

from cpsched.files.books import spelling
from cpsched.files.books.instance_parts import (
    BLENDS,
    GRADES,
    HOLIDAYS,
    INSTANCE_PARTS,
    OUTAGES,
    PLANT,
    TANKS,
)
from cpsched.files.books.part import Keys, Part, Row, Rows, dig, put
from cpsched.files.books.reading import Reading, Sheets
from cpsched.files.books.writing import guide, sheet_of
from cpsched.files.sheets import Formula, Sheet
from cpsched.files.tables.dates import Horizon
from cpsched.files.tables.grid import fold
from cpsched.problem import limits
from cpsched.problem.clock import WEEKDAYS, Clock
from cpsched.problem.instance import Instance

_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SPARE_NAMES = 100
# Row by row: the grades, and then the blends.
_SALE = (
    "=IF(ROW()<=COUNTA(grades!A:A),INDEX(grades!A:A,ROW()),"
    'INDEX(blends!A:A,ROW()-COUNTA(grades!A:A)+1))&""'
)


def instance_rows(instance: Instance) -> Rows:
    data, clock = instance.to_dict(), Clock(instance.start)
    records = {part.sheet: dig(data, part.path) or [] for part in INSTANCE_PARTS}
    records[PLANT.sheet] = [data]
    records[HOLIDAYS.sheet] = [{"date": day} for day in records[HOLIDAYS.sheet]]
    records[OUTAGES.sheet] = [
        {"tank": tank["name"], **window}
        for tank in data["tanks"]
        for window in tank.get("outages", ())
    ]
    return {p.sheet: [p.row(record, clock) for record in records[p.sheet]] for p in INSTANCE_PARTS}


def instance_sheets(instance: Instance | None) -> list[Sheet]:
    """Without an instance, the empty template."""
    rows: Rows = instance_rows(instance) if instance else {PLANT.sheet: [{"format": 1}]}
    sales = [row["name"] for part in (GRADES, BLENDS) for row in rows.get(part.sheet, ())]
    sales += [""] * _SPARE_NAMES
    choices = {
        "grades": f"=grades!$A$2:$A${limits.MAX_GRADES + 1}",
        "tanks": f"=tanks!$A$2:$A${limits.MAX_TANKS + 1}",
        "sales": f"=lists!$A$2:$A${len(sales) + 1}",
        "site": ("onsite", "offsite"),
        "loading_days": ("mon-fri", "mon-sat", "mon-sun"),
    }
    sheets = [
        guide(INSTANCE_PARTS),
        *(sheet_of(part, rows.get(part.sheet, []), choices) for part in INSTANCE_PARTS),
        Sheet("lists", ["sales"], [[Formula(_SALE, name)] for name in sales], hidden=True),
    ]
    if instance:
        sheets.append(spelling.spelling_sheet(_assemble(rows, {}), instance.to_dict()))
    return sheets


def read_instance_sheets(sheets: Sheets, source: str) -> Instance:
    reading = Reading(sheets, INSTANCE_PARTS, source)
    rows: Rows = {}
    names: dict[str, list[str]] = {}
    # Each of the first four gives names or dates that the later ones are read by.
    for part in {p.sheet: p for p in (GRADES, PLANT, BLENDS, TANKS, *INSTANCE_PARTS)}.values():
        rows[part.sheet] = reading.read(part, names, _horizon(rows.get(PLANT.sheet, [])))
        if part in (GRADES, BLENDS, TANKS) and not reading.broken:
            names[part.sheet] = [row["name"] for row in rows[part.sheet] if "name" in row]
            names["sales"] = names.get(GRADES.sheet, []) + names.get(BLENDS.sheet, [])
    data = _assemble(rows, reading.origins)
    if reading.clean:
        spelling.respell(data, spelling.read_spelling(sheets))
    return reading.build(Instance, data)


def _horizon(plant: list[Row]) -> Horizon | None:
    with suppress(LookupError, OverflowError):
        start = date.fromordinal(plant[0]["start"].toordinal())
        return start, start + timedelta(days=int(plant[0]["days"]) - 1)
    return None


def _assemble(rows: Rows, origins: dict[Keys, tuple[Part, int]]) -> dict[str, Any]:
    """The keys of a JSON file, noting in `origins` where each record came from."""
    data: dict[str, Any] = {"grades": [], "tanks": []}
    for settings in rows[PLANT.sheet]:
        data |= PLANT.record(settings)
        origins[()] = (PLANT, 0)
        if "loading_days" in settings:
            data["calendar"]["loading_days"] = _weekdays(settings["loading_days"])
    for part in INSTANCE_PARTS:
        if part not in (PLANT, OUTAGES) and (listed := rows[part.sheet]):
            records = [row.get("date") if part is HOLIDAYS else part.record(row) for row in listed]
            put(data, part.path, records)
            origins.update({(*part.path, i): (part, i) for i in range(len(records))})
    for tank in data["tanks"]:
        if "site" in tank:
            tank["site"] = fold(tank["site"])
    tanks = {tank.get("name"): k for k, tank in enumerate(data["tanks"])}
    for i, row in enumerate(rows[OUTAGES.sheet]):
        if (k := tanks.get(row.get("tank"))) is not None:
            outages = data["tanks"][k].setdefault("outages", [])
            origins["tanks", k, "outages", len(outages)] = (OUTAGES, i)
            outages.append({edge: row[edge] for edge in ("from", "to") if edge in row})
    return data


def _weekdays(text: str) -> list[str]:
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
