"""The sheets of an instance, with what each column means. Defaults are in brackets."""

from dataclasses import replace

from cpsched.files import headers
from cpsched.files.books.part import Owner, Part
from cpsched.files.orders import ORDER_TERMS
from cpsched.files.tables import Column
from cpsched.files.tables.columns import DATE_ORDERS, DECIMALS, Kind


def needed(name: str, kind: Kind, meaning: str) -> Column:
    return Column(name, kind, required=True, meaning=meaning)


def optional(name: str, kind: Kind, meaning: str) -> Column:
    return Column(name, kind, meaning=meaning)


def _window(what: str, prefix: str = "") -> tuple[Column, Column]:
    return (
        needed(f"{prefix}from", "time", f"When {what} starts"),
        needed(f"{prefix}to", "end", f"When {what} ends; a date includes that whole day"),
    )


_UNIT_SETTINGS = (
    optional("start_cost", "number", "For each start of a run into a tank [0]"),
    optional("cleaning_after_hours", "number", "The most hours of work between cleanings [none]"),
    optional("cleaning_hours", "number", "The hours that a cleaning takes"),
    optional("cleaning_hours_since", "number", "Hours worked since the last one, at the start [0]"),
    optional(
        "unlisted_changeovers",
        "text",
        "A change that the sheet 'changeovers' lacks is forbidden, or free [forbidden]",
    ),
)
_CLEANING = {f"cleaning_{x}": ("cleaning", x) for x in ("after_hours", "hours", "hours_since")}
_LAST_GRADE = optional("last_grade", "text", "What the unit made just before the start [any]")
_IDLE_COST = optional(
    "idle_cost", "number", "For each hour outside downtime that makes nothing [0]"
)
_OF_UNIT = optional("unit", "text", "Which of the sheet 'units'; blank if the plant has one unit")
_BY_WINDOW = (("from", "to"), ("from",), ("to",))
KEYWORDS = {
    "site": ("onsite", "offsite"),
    "unlisted_changeovers": ("forbidden", "free"),
    "later_orders": ("required", "deferred"),
    "table": ("orders", "history"),
    "decimal": DECIMALS,
    "date_order": DATE_ORDERS,
}
"""By column: the words that it takes, in any spelling."""

FORMAT = optional("format", "number", "The version of this layout; leave it as it is")
PLANT = Part(
    "plant",
    "The horizon, waste, the gantry, the jetty, loading times, and the unit if there is just one",
    (),
    (
        optional("name", "text", "A label for reports"),
        needed("start", "time", "The first day"),
        needed("days", "number", "The length of the horizon"),
        _LAST_GRADE,
        _IDLE_COST,
        optional("waste_grade", "text", "What changeovers make; it needs one tank [no waste]"),
        optional("blend_into", "text", "The product that takes waste along"),
        optional("blend_rate", "number", "Tonnes of waste an hour; at most 5% of the mix"),
        optional("transfer_rate", "number", "Tonnes an hour between on-site tanks [no transfers]"),
        optional("gantry_bays", "number", "Trucks that load on site in one hour [no limit]"),
        optional("gantry_slots_per_day", "number", "Trucks that load on site in a day [no limit]"),
        optional("jetty_berths", "number", "Barges at the jetty at once [1]"),
        optional("jetty_slots", "number", "Barges over the whole horizon [no limit]"),
        optional("loading_days", "text", "When trucks load: mon, wed or mon-sat or none [mon-fri]"),
        optional("loading_from", "hour", "The hour of the day at which trucks start to load [0]"),
        optional("loading_to", "hour", "The hour by which they have left [24]"),
        optional(
            "later_orders",
            "text",
            "An order that may also load after the horizon is required, or deferred [required]",
        ),
        *_UNIT_SETTINGS,
        optional("waste_unit", "text", "Which of the sheet 'units' makes waste [the first]"),
        optional("as_of", "time", "When `update` last ran; it fills this in"),
        FORMAT,
    ),
    {
        **{
            x.name: ("unit", *_CLEANING.get(x.name, (x.name,)))
            for x in (_LAST_GRADE, _IDLE_COST, *_UNIT_SETTINGS)
        },
        "waste_unit": ("waste", "unit"),
        "waste_grade": ("waste", "grade"),
        "blend_into": ("waste", "blend_into"),
        "blend_rate": ("waste", "blend_rate"),
        "gantry_bays": ("gantry", "bays"),
        "gantry_slots_per_day": ("gantry", "slots_per_day"),
        "jetty_berths": ("jetty", "berths"),
        "jetty_slots": ("jetty", "slots"),
        "loading_days": ("calendar", "loading_days"),
        "loading_from": ("calendar", "loading_hours", "from"),
        "loading_to": ("calendar", "loading_hours", "to"),
    },
    dict.fromkeys(("last_grade", "waste_grade", "blend_into"), "grades") | {"waste_unit": "units"},
)
GRADES = Part(
    "grades",
    "Every material: products, waste and feedstock",
    ("grades",),
    (
        needed("name", "text", "The grade's name"),
        optional("rate", "number", "Tonnes an hour; blank if the sheet 'units' is filled in"),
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
        optional("min_campaign_hours", "number", "The fewest hours of it between two others [0]"),
        optional("final_value", "number", "Taken off the cost for each tonne left at the end [0]"),
        optional("density", "number", "Tonnes in a cubic metre, for orders in litres [none]"),
        optional("aliases", "names", "Its other names in order lists, such as 100234; MEG [none]"),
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
        optional("heel", "tonnes", "Tonnes that cannot be drawn from it [0]"),
        optional("tested", "flag", "no: it can be filled and drawn at once, with no test [yes]"),
        optional("gauged_at", "time", "When its level was last read; `update` fills this in"),
    ),
    refers={"grade": "grades"},
)
CHANGEOVERS = Part(
    "changeovers",
    "Each change of product that is allowed; see unlisted_changeovers for the others",
    ("unit", "changeovers"),
    (
        needed("from", "text", "The old product"),
        needed("to", "text", "The new product"),
        optional("idle_hours", "number", "Hours in which the unit makes nothing [0]"),
        optional("waste_hours", "number", "Hours of waste just before the new product [0]"),
        optional("cost", "number", "For each such change [0]"),
        _OF_UNIT,
    ),
    refers={"from": "grades", "to": "grades", "unit": "units"},
    owners=(Owner("units", "changeovers", {"unit": "name"}),),
    identity=(("unit", "from", "to"),),
)
ORDERS = Part(
    "orders",
    "One row for each truck. Columns of your own, such as the customer, travel with it",
    ("orders",),
    (
        Column("id", "text", headers.ID_NAMES, True, meaning="Its number; no two are the same"),
        Column("grade", "text", headers.GRADE_NAMES, True, meaning="A grade or a blend"),
        Column("volume", "tonnes", headers.VOLUME_NAMES, True, meaning="Tonnes"),
        Column("from", "time", headers.FROM_NAMES, True, meaning="The earliest pickup"),
        Column(
            "to",
            "end",
            headers.TO_NAMES + headers.DUE_NAMES,
            True,
            meaning="The last day, or the hour it ends",
        ),
        *ORDER_TERMS,
    ),
    refers={"grade": "sales"},
    extras=True,
    identity=(("id",),),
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
DOWNTIME = Part(
    "downtime",
    "When a unit is down",
    ("unit", "downtime"),
    (*_window("the downtime"), _OF_UNIT),
    refers={"unit": "units"},
    owners=(Owner("units", "downtime", {"unit": "name"}),),
    identity=tuple(("unit", *edges) for edges in _BY_WINDOW),
)
OUTAGES = Part(
    "outages",
    "When nothing can enter or leave a tank",
    (),
    (needed("tank", "text", "The tank that is out"), *_window("the outage")),
    refers={"tank": "tanks"},
    owners=(Owner("tanks", "outages", {"tank": "name"}),),
    identity=tuple(("tank", *edges) for edges in _BY_WINDOW),
)
HOLIDAYS = Part(
    "holidays",
    "Days on which no truck loads",
    ("calendar", "holidays"),
    (needed("date", "time", "The holiday"),),
    identity=(("date",),),
)
RECEIPTS = Part(
    "receipts",
    "Fixed deliveries into a tank, such as feedstock or a barge that is under way",
    ("receipts",),
    (
        needed("tank", "text", "The tank that is filled"),
        needed("volume", "tonnes", "Tonnes"),
        needed("start", "time", "The date and hour at which it arrives"),
        optional("source", "text", "Where it comes from, such as a barge's name"),
    ),
    refers={"tank": "tanks"},
    identity=(("tank", "start"), ("tank", "volume")),
    added_later=True,
)
UNITS = Part(
    "units",
    "Leave this empty if the plant has one unit. Otherwise give each unit here, and then either "
    "its rates, if it is continuous, or its recipes, if it makes batches",
    ("units",),
    (needed("name", "text", "The unit's name"), _LAST_GRADE, _IDLE_COST, *_UNIT_SETTINGS),
    _CLEANING,
    {"last_grade": "grades"},
    added_later=True,
)
RATES = Part(
    "rates",
    "One row for each grade that a continuous unit makes. Its feed goes on the sheet 'inputs'",
    (),
    (
        needed("unit", "text", "A continuous unit"),
        needed("grade", "text", "What it makes"),
        needed("rate", "number", "Tonnes an hour"),
        optional("other_rates", "numbers", "Further rates, such as 6; 8; 13 [none]"),
    ),
    refers={"unit": "units", "grade": "grades"},
    owners=(Owner("units", "makes", {"unit": "name"}),),
    identity=(("unit", "grade"),),
    added_later=True,
)
RECIPES = Part(
    "recipes",
    "One row for each kind of batch. What it takes and gives goes on 'inputs' and 'outputs'",
    (),
    (
        needed("unit", "text", "A batch unit"),
        needed("name", "text", "The recipe's name"),
        needed("hours", "number", "How long a batch takes"),
        optional("min_size", "tonnes", "The smallest batch, in tonnes [0]"),
        needed("max_size", "tonnes", "The largest batch, in tonnes"),
        optional("cost", "number", "For each batch [0]"),
    ),
    refers={"unit": "units"},
    owners=(Owner("units", "recipes", {"unit": "name"}),),
    identity=(("unit", "name"),),
    added_later=True,
)
INPUTS = Part(
    "inputs",
    "One row for each grade that a recipe, or a continuous unit, takes from a tank",
    (),
    (
        needed("unit", "text", "The unit that takes it"),
        needed("making", "text", "The recipe's name; for a continuous unit, the grade it makes"),
        needed("grade", "text", "What is taken"),
        needed("fraction", "share", "Tonnes for each tonne of the batch or rate, such as 0.95"),
    ),
    refers={"unit": "units", "making": "makings", "grade": "grades"},
    owners=(
        Owner("rates", "inputs", {"unit": "unit", "making": "grade"}),
        Owner("recipes", "inputs", {"unit": "unit", "making": "name"}),
    ),
    identity=(("unit", "making", "grade"),),
    added_later=True,
)
OUTPUTS = Part(
    "outputs",
    "One row for each grade that a recipe gives. Its first is its product, for changeovers",
    (),
    (
        needed("unit", "text", "The batch unit"),
        needed("recipe", "text", "The recipe's name"),
        needed("grade", "text", "What it gives"),
        needed("fraction", "share", "Tonnes for each tonne of the batch, such as 0.75"),
        optional("after_hours", "number", "Hours from the batch's start until then [at its end]"),
    ),
    refers={"unit": "units", "recipe": "recipes", "grade": "grades"},
    owners=(Owner("recipes", "outputs", {"unit": "unit", "recipe": "name"}),),
    identity=(("unit", "recipe", "grade"),),
    added_later=True,
)
SHIPPED = Part(
    "shipped",
    "Trucks that have left. `update` keeps this list, and no rule reads it",
    ("shipped",),
    (
        *(replace(column, aliases=()) for column in ORDERS.columns),
        needed("tank", "text", "The tank that it drew"),
        needed("start", "time", "When it loaded"),
        optional("loaded", "tonnes", "The tonnes that it took [as ordered]"),
    ),
    identity=(("id",),),
    added_later=True,
    extras=True,
)
MAPPINGS = Part(
    "mappings",
    "How your exports are read; --keep-mapping fills this in",
    ("tables",),
    (
        needed("table", "text", "orders or history"),
        optional("sheet", "text", "The sheet that holds the table"),
        optional("columns", "names", "Our names and your headers: volume=Tonnage; id=Beleg"),
        optional("only", "names", "The rows to read: Status=A; Status=B [all]"),
        optional("skip", "names", "The rows to leave out: Status=Z9 [none]"),
        optional("unit", "text", "Of quantities that name none: t, kg, lb, l or m3 [t]"),
        optional("decimal", "text", "point or comma"),
        optional("date_order", "text", "dmy, mdy or ymd"),
        optional("encoding", "text", "Of a text file, such as cp1251"),
        optional("days_early", "number", "An order with one date may load this much before it [0]"),
        optional("days_late", "number", "And this many days after it [0]"),
    ),
    identity=(("table",),),
    added_later=True,
)
INSTANCE_PARTS = (
    *(PLANT, GRADES, TANKS, CHANGEOVERS, ORDERS, BARGES, BLENDS, DOWNTIME, OUTAGES, HOLIDAYS),
    *(RECEIPTS, UNITS, RATES, RECIPES, INPUTS, OUTPUTS, SHIPPED, MAPPINGS),
)
OWNERS_FIRST = tuple(
    {
        part.sheet: part
        for part in (GRADES, PLANT, BLENDS, TANKS, UNITS, RATES, RECIPES, *INSTANCE_PARTS)
    }.values()
)
"""Each sheet comes after those whose names, dates or records it needs."""
