"""The sheets of a schedule, with what each column means."""

from cpsched.files.books.instance_parts import FORMAT, needed, optional
from cpsched.files.books.part import Part
from cpsched.files.tables import Column

_START = needed("start", "time", "The date and hour at which it starts")
_HOURS = optional("hours", "number", "How long it lasts [1]")
_RATE = optional("rate", "number", "Tonnes an hour, from the grade's other rates [its own rate]")
_UNIT = optional("unit", "text", "Which unit, if the plant has several")
_FEEDS = optional("feeds", "names", "A tank for each input, such as F1; F2")
_INTO = optional("into", "names", "For a batch: a tank for each output")
SITE_COLUMNS = ("unit", "recipe", "size", "feeds", "into")
"""Only a plant with `units` has a use for these."""


def _list(sheet: str, meaning: str, *columns: tuple[str, str], more: tuple[Column, ...]) -> Part:
    kinds = {"barge": "barges", "order": "orders", "unit": "units", "recipe": "recipes"}
    names = tuple(name for name, _ in columns)
    return Part(
        sheet,
        meaning,
        (sheet,),
        (*(needed(name, "text", text) for name, text in columns), _START, *more),
        refers={name: kinds.get(name, "tanks") for name in names} | {"unit": "units"},
        identity=(("order",),) if sheet == "pickups" else ((*names, "start"),),
        added_later=sheet == "batches",
    )


SUMMARY = Part(
    "summary",
    "What the solver said; `check` works out its own verdict and cost",
    (),
    (
        optional("status", "text", "optimal or feasible"),
        optional("cost", "number", "The cost before any edit"),
        optional("bound", "number", "No valid schedule costs less"),
        FORMAT,
        optional("check", "any", "What the checker said when this was written; it is not read"),
    ),
)
LISTS = (
    _list(
        "production",
        "Runs of a continuous unit, waste included",
        ("tank", "The tank that is filled"),
        more=(_HOURS, _RATE, _UNIT, _FEEDS),
    ),
    _list(
        "batches",
        "Batches of a batch unit",
        ("unit", "The unit"),
        ("recipe", "One of its recipes"),
        more=(needed("size", "tonnes", "Tonnes"), _FEEDS, _INTO),
    ),
    _list(
        "transfers",
        "Pumping between on-site tanks",
        ("from", "The tank that gives"),
        ("to", "The tank that takes"),
        more=(_HOURS,),
    ),
    _list(
        "loads",
        "Barges at the jetty",
        ("barge", "The barge"),
        ("tank", "The tank drawn"),
        more=(_HOURS,),
    ),
    _list(
        "discharges",
        "Barges at the terminal",
        ("barge", "The barge"),
        ("tank", "The tank filled"),
        more=(_HOURS,),
    ),
    _list(
        "pickups",
        "Trucks, which take one hour each",
        ("order", "The order's id"),
        ("tank", "The tank drawn"),
        more=(),
    ),
)
ACTIVITIES = {
    "production": "make",
    "batches": "batch",
    "transfers": "transfer",
    "loads": "load",
    "discharges": "discharge",
    "pickups": "pickup",
}
DAY_BY_DAY = Part(
    "day by day",
    "Every activity in order of time. Edit either this sheet or the lists, not both",
    ("days",),
    (
        _START,
        _HOURS,
        needed("activity", "text", ", ".join(ACTIVITIES.values())),
        optional("tank", "text", "The tank that is filled or drawn"),
        optional("to_tank", "text", "For a transfer: the tank that takes"),
        optional("barge", "text", "For a load or a discharge"),
        optional("order", "text", "For a pickup"),
        _RATE,
        optional("remark", "any", "What the row moved when it was written; this is not read"),
        _UNIT,
        optional("recipe", "text", "For a batch"),
        optional("size", "tonnes", "For a batch: tonnes"),
        _FEEDS,
        _INTO,
    ),
    refers={"tank": "tanks", "to_tank": "tanks"}
    | {name: f"{name}s" for name in ("barge", "order", "unit", "recipe")},
    identity=(("order",), ("activity", "unit", "tank", "start")),
)
