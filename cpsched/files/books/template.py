"""The workbook that a planner starts from."""

from cpsched.files.books.instance_book import instance_rows, pages_of
from cpsched.files.books.layout import INSTANCE_PARTS
from cpsched.files.books.part import Rows, cell_of
from cpsched.files.sheets import Sheet
from cpsched.problem.instance import Instance

_USUAL = {"format": 1, "loading_from": 6, "loading_to": 22, "later_orders": "deferred"}
"""What a real site would set, and a newcomer would not think of."""

EXAMPLE = {
    "start": "2027-03-01",
    "days": 5,
    "calendar": {"loading_hours": {"from": 6, "to": 22}},
    "later_orders": "deferred",
    "grades": [
        {"name": "feed", "holding_cost": 0.1},
        {"name": "crude", "holding_cost": 0.2},
        {"name": "technical", "holding_cost": 0.4},
        {"name": "pure", "holding_cost": 0.5},
    ],
    "tanks": [
        {
            "name": "F1",
            "grade": "feed",
            "capacity": 200,
            "initial": 90,
            "heel": 10,
            "tested": False,
        },
        {"name": "C1", "grade": "crude", "capacity": 60, "heel": 2, "tested": False},
        {"name": "T1", "grade": "technical", "capacity": 120, "initial": 35, "heel": 5},
        {"name": "P1", "grade": "pure", "capacity": 80, "initial": 5, "heel": 5},
    ],
    "units": [
        {
            "name": "reactor",
            "recipes": [
                {"name": "react", "hours": 4, "min_size": 20, "max_size": 40, "cost": 50}
                | {"inputs": [{"grade": "feed", "fraction": 1}]}
                | {"outputs": [{"grade": "crude", "fraction": 0.9}]}
            ],
        },
        {
            "name": "column",
            "last_grade": "technical",
            "makes": [
                {"grade": "technical", "rate": 10, "inputs": [{"grade": "crude", "fraction": 1}]},
                {"grade": "pure", "rate": 6, "inputs": [{"grade": "crude", "fraction": 1.1}]},
            ],
            "changeovers": [
                {"from": "technical", "to": "pure", "idle_hours": 3},
                {"from": "pure", "to": "technical", "idle_hours": 1},
            ],
        },
    ],
    "receipts": [{"tank": "F1", "volume": 50, "start": "2027-03-02T08:00"}],
    "orders": [
        {"id": number, "grade": grade, "volume": 24, "from": first, "to": last, "late_cost": 5}
        | {"extra": {"Customer": customer}}
        for number, grade, first, last, customer in (
            ("1001", "technical", "2027-03-01", "2027-03-02", "Customer 1"),
            ("1002", "pure", "2027-03-03", "2027-03-04", "Customer 2"),
            ("1003", "technical", "2027-03-05", "2027-03-09", "Customer 1"),
        )
    ],
}


def template_sheets() -> list[Sheet]:
    """The guide, the example, and empty sheets. Those that the example does without are hidden."""
    filled = {x: rows for x, rows in instance_rows(Instance.from_dict(EXAMPLE)).items() if rows}
    pages = pages_of({"plant": [_USUAL]}, shown=filled)
    guide, *sheets = (page.sheet for page in pages if page.needed)
    return [guide, _example_sheet(filled), *sheets]


def _example_sheet(filled: Rows) -> Sheet:
    """A small made-up site, with each of its sheets under the one before."""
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
