"""The sheets of a schedule, with what each column means."""

from cpsched.files.books.instance_parts import FORMAT, needed, optional
from cpsched.files.books.part import Part

_START = needed("start", "time", "The date and hour at which it starts")
_HOURS = optional("hours", "number", "How long it lasts [1]")
_RATE = optional("rate", "number", "Tonnes an hour, from the grade's other rates [its own rate]")


def _list(sheet: str, meaning: str, *columns: tuple[str, str], lasting: bool = True) -> Part:
    names = [needed(name, "text", text) for name, text in columns]
    kinds = {"barge": "barges", "order": "orders"}
    times = [_START, *[_HOURS] * lasting, *[_RATE] * (sheet == "production")]
    refers = {name: kinds.get(name, "tanks") for name, _ in columns}
    return Part(sheet, meaning, (sheet,), (*names, *times), refers=refers)


SUMMARY = Part(
    "summary",
    "What the solver said; `check` works out its own verdict and cost",
    (),
    (
        optional("status", "text", "optimal or feasible"),
        optional("cost", "number", "The cost before any edit"),
        optional("bound", "number", "No valid schedule costs less"),
        FORMAT,
    ),
)
LISTS = (
    _list("production", "Runs of the unit, waste included", ("tank", "The tank that is filled")),
    _list(
        "transfers",
        "Pumping between on-site tanks",
        ("from", "The tank that gives"),
        ("to", "The tank that takes"),
    ),
    _list("loads", "Barges at the jetty", ("barge", "The barge"), ("tank", "The tank drawn")),
    _list(
        "discharges", "Barges at the terminal", ("barge", "The barge"), ("tank", "The tank filled")
    ),
    _list(
        "pickups",
        "Trucks, which take one hour each",
        ("order", "The order's id"),
        ("tank", "The tank drawn"),
        lasting=False,
    ),
)
ACTIVITIES = {
    "production": "make",
    "transfers": "transfer",
    "loads": "load",
    "discharges": "discharge",
    "pickups": "pickup",
}
DAY_BY_DAY = Part(
    "day by day",
    "Every activity in order of time. Edit either this sheet or the five lists, not both",
    ("days",),
    (
        _START,
        _HOURS,
        needed("activity", "text", ", ".join(ACTIVITIES.values())),
        needed("tank", "text", "The tank that is filled or drawn"),
        optional("to_tank", "text", "For a transfer: the tank that takes"),
        optional("barge", "text", "For a load or a discharge"),
        optional("order", "text", "For a pickup"),
        _RATE,
        optional("remark", "any", "What the row moved when it was written; this is not read"),
    ),
    refers={"tank": "tanks", "to_tank": "tanks", "barge": "barges", "order": "orders"},
)
