"""The sheets of an instance, with what each column means. Defaults are in brackets."""

from cpsched.files.books.part import Part
from cpsched.files.orders import order_columns
from cpsched.files.tables import Column
from cpsched.files.tables.columns import Kind


def needed(name: str, kind: Kind, meaning: str) -> Column:
    return Column(name, kind, required=True, meaning=meaning)


def optional(name: str, kind: Kind, meaning: str) -> Column:
    return Column(name, kind, meaning=meaning)


def _window(what: str, prefix: str = "") -> tuple[Column, Column]:
    return (
        needed(f"{prefix}from", "time", f"When {what} starts"),
        needed(f"{prefix}to", "end", f"When {what} ends; a date includes that whole day"),
    )


FORMAT = optional("format", "number", "The version of this layout; leave it as it is")
PLANT = Part(
    "plant",
    "The horizon, the unit, waste, the gantry, the jetty and the loading days",
    (),
    (
        optional("name", "text", "A label for reports"),
        needed("start", "time", "The first day"),
        needed("days", "number", "The length of the horizon"),
        optional("last_grade", "text", "What the unit made just before the start [free choice]"),
        optional("idle_cost", "number", "For each hour outside downtime that makes nothing [0]"),
        optional("waste_grade", "text", "What changeovers make; it needs one tank [no waste]"),
        optional("blend_into", "text", "The product that takes waste along"),
        optional("blend_rate", "number", "Tonnes of waste an hour; at most 5% of the mix"),
        optional("transfer_rate", "number", "Tonnes an hour between on-site tanks [no transfers]"),
        optional("gantry_bays", "number", "Trucks that load on site in one hour [no limit]"),
        optional("gantry_slots_per_day", "number", "Trucks that load on site in a day [no limit]"),
        optional("jetty_berths", "number", "Barges at the jetty at once [1]"),
        optional("jetty_slots", "number", "Barges over the whole horizon [no limit]"),
        optional("loading_days", "text", "When trucks load: mon, wed or mon-sat or none [mon-fri]"),
        FORMAT,
    ),
    {
        "last_grade": ("unit", "last_grade"),
        "idle_cost": ("unit", "idle_cost"),
        "waste_grade": ("waste", "grade"),
        "blend_into": ("waste", "blend_into"),
        "blend_rate": ("waste", "blend_rate"),
        "gantry_bays": ("gantry", "bays"),
        "gantry_slots_per_day": ("gantry", "slots_per_day"),
        "jetty_berths": ("jetty", "berths"),
        "jetty_slots": ("jetty", "slots"),
        "loading_days": ("calendar", "loading_days"),
    },
    dict.fromkeys(("last_grade", "waste_grade", "blend_into"), "grades"),
)
GRADES = Part(
    "grades",
    "What the unit makes, waste included",
    ("grades",),
    (
        needed("name", "text", "The grade's name"),
        needed("rate", "number", "Tonnes an hour"),
        needed("holding_cost", "number", "For each tonne in stock at the end of a day"),
        optional("min_production", "tonnes", "The handshake: the fewest tonnes to make [0]"),
        optional("max_production", "tonnes", "The handshake: the most to make [no limit]"),
        optional("forecast_mean", "tonnes", "Expected demand over the horizon [no forecast]"),
        optional("forecast_std", "tonnes", "The standard deviation of that demand"),
        optional("service_level", "share", "The chance that sales must cover demand [0.95]"),
        optional("other_rates", "numbers", "Further rates of the unit, such as 6; 8; 13 [none]"),
        optional("safety_stock", "tonnes", "Tonnes to keep in the grade's tanks [0]"),
        optional("safety_ullage", "tonnes", "Room to keep in its on-site tanks [0]"),
        optional("margin_cost", "number", "For each tonne short of either margin, each day [0]"),
        optional("lost_sale_cost", "number", "For each tonne of an order that is left out [0]"),
    ),
    {
        "forecast_mean": ("forecast", "mean"),
        "forecast_std": ("forecast", "std"),
        "service_level": ("forecast", "service_level"),
    },
)
TANKS = Part(
    "tanks",
    "Tanks at the plant and at the terminal",
    ("tanks",),
    (
        needed("name", "text", "The tank's name"),
        needed("grade", "text", "The one grade that it holds"),
        optional("site", "text", "onsite, or offsite for the terminal [onsite]"),
        needed("capacity", "tonnes", "Tonnes"),
        optional("initial", "tonnes", "Tonnes in it at the start [0]"),
        optional("test_hours", "number", "Hours after a fill in which it cannot be drawn [12]"),
        optional("holding_cost", "number", "For each tonne and day [the grade's]"),
        optional("held_until", "time", "It cannot be drawn before this time [free at once]"),
        optional("min_final", "tonnes", "The fewest tonnes in it at the end [0]"),
    ),
    refers={"grade": "grades"},
)
CHANGEOVERS = Part(
    "changeovers",
    "Each change of product that is allowed; any other is forbidden",
    ("unit", "changeovers"),
    (
        needed("from", "text", "The old product"),
        needed("to", "text", "The new product"),
        optional("idle_hours", "number", "Hours in which the unit makes nothing [0]"),
        optional("waste_hours", "number", "Hours of waste just before the new product [0]"),
        optional("cost", "number", "For each such change [0]"),
    ),
    refers={"from": "grades", "to": "grades"},
)
ORDERS = Part(
    "orders", "One row for each truck", ("orders",), (*order_columns(),), refers={"grade": "sales"}
)
BARGES = Part(
    "barges",
    "Voyages to the terminal that the schedule may choose from",
    ("barges",),
    (
        needed("name", "text", "The voyage's name"),
        needed("capacity", "tonnes", "Tonnes"),
        needed("rate", "number", "Tonnes an hour, loading and discharging"),
        *_window("its stay at the jetty", "load_"),
        *_window("its stay at the terminal", "discharge_"),
        optional("fixed_cost", "number", "If it is used at all [0]"),
        optional("cost_per_tonne", "number", "For each tonne that it loads [0]"),
    ),
    {f"{stay}_{edge}": (stay, edge) for stay in ("load", "discharge") for edge in ("from", "to")},
)
BLENDS = Part(
    "blends",
    "Products that are mixed at the gantry from one of the grades",
    ("blends",),
    (
        needed("name", "text", "The name that orders use"),
        needed("grade", "text", "The grade in it"),
        needed("fraction", "share", "That grade's share, such as 0.3"),
    ),
    refers={"grade": "grades"},
)
DOWNTIME = Part("downtime", "When the unit is down", ("unit", "downtime"), _window("the downtime"))
OUTAGES = Part(
    "outages",
    "When nothing can enter or leave a tank",
    ("outages",),
    (needed("tank", "text", "The tank that is out"), *_window("the outage")),
    refers={"tank": "tanks"},
)
HOLIDAYS = Part(
    "holidays",
    "Days on which no truck loads",
    ("calendar", "holidays"),
    (needed("date", "time", "The holiday"),),
)
INSTANCE_PARTS = (
    *(PLANT, GRADES, TANKS, CHANGEOVERS, ORDERS),
    *(BARGES, BLENDS, DOWNTIME, OUTAGES, HOLIDAYS),
)
