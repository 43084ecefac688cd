"""The workbook that a planner starts from."""

import json
from pathlib import Path

from cpsched.files.books.instance_book import instance_rows, pages_of
from cpsched.files.books.layout import INSTANCE_PARTS
from cpsched.files.books.part import Rows, cell_of
from cpsched.files.sheets import Sheet
from cpsched.problem.instance import Instance

_USUAL = {"format": 1, "loading_from": 6, "loading_to": 22, "later_orders": "deferred"}
"""What a real site would set, and a newcomer would not think of."""


def example() -> Instance:
    """A small made-up site, priced as a real one is."""
    return Instance.from_dict(json.loads(Path(__file__).with_suffix(".json").read_bytes()))


def template_sheets() -> list[Sheet]:
    """The guide, the example, and empty sheets. Those that the example does without are hidden."""
    filled = {x: rows for x, rows in instance_rows(example()).items() if rows}
    pages = pages_of({"plant": [_USUAL]}, shown=filled)
    guide, *sheets = (page.sheet for page in pages if page.needed)
    return [guide, _example_sheet(filled), *sheets]


def _example_sheet(filled: Rows) -> Sheet:
    """The example, with each of its sheets under the one before."""
    rows: list[list[object]] = []
    headings = set()
    for part in (part for part in INSTANCE_PARTS if part.sheet in filled):
        records = [row | row.get("extra", {}) for row in filled[part.sheet]]
        used = [x for x in part.columns if any(x.name in record for record in records)]
        own = [*records[0].get("extra", ())]
        headings.add(len(rows))
        if part.settings:
            rows.append([part.sheet, "setting", "value"])
            rows += [[None, x.name, cell_of(records[0][x.name], x)] for x in used]
        else:
            rows.append([part.sheet, *(x.name for x in used), *own])
            rows += [
                [None, *(cell_of(row.get(x.name), x) for x in used), *(row[x] for x in own)]
                for row in records
            ]
        rows.append([])
    width = max(map(len, rows))
    title = ["sheet", "a made-up site; not read", *[""] * (width - 2)]
    return Sheet("example", title, rows, shaded=headings, styles={"": "time"})
