"""Units, what they make, and the resources that they share."""

from typing import Annotated

from pydantic import Field

from cpsched.problem import limits
from cpsched.problem.about import About
from cpsched.problem.fields import (
    ZERO,
    Amount,
    Duration,
    Name,
    PositiveTonnes,
    Price,
    Rate,
    Ratio,
    Record,
    Span,
    Tonnes,
    Unlisted,
    Until,
    When,
)
from cpsched.problem.records.calendars import Window


class Period(Record):
    """A time in which a resource has another capacity or price: a calendar, or a window."""

    calendar: Annotated[
        Name | None, About("The calendar in whose open hours it holds", refers="calendars")
    ] = None
    from_: Annotated[When | None, About("Or else when it starts")] = Field(None, alias="from")
    to: Annotated[Until | None, About("And when it ends; a date includes that whole day")] = None
    capacity: Annotated[
        Amount | None, About("The capacity then", absent="unchanged", rule="resource", loosen="up")
    ] = None
    price: Annotated[Price | None, About("The price then", absent="unchanged")] = None


class Resource(Record):
    """Something that units share while they work, such as a crew, steam or power."""

    name: Annotated[Name, About("The resource's name")]
    capacity: Annotated[
        Amount | None,
        About("What all units may take at once", absent="no limit", rule="resource", loosen="up"),
    ] = None
    price: Annotated[Price, About("For an amount of one, for an hour")] = ZERO
    periods: Annotated[
        tuple[Period, ...],
        About(
            "Other capacities and prices; a later one wins", most=limits.MAX_PERIODS, in_all=True
        ),
    ] = ()


class Use(Record):
    """What a run or a batch takes of a resource while it lasts."""

    resource: Annotated[Name, About("The resource", refers="resources")]
    amount: Annotated[Amount, About("How much of it")]


Uses = Annotated[
    tuple[Use, ...],
    About("The resources that making it takes", most=limits.MAX_RESOURCES, extension=True),
]
CostPerTonne = Annotated[Price, About("For each tonne that is made", extension=True)]
MinRun = Annotated[
    Span,
    About("The fewest hours of a run into one tank", rule="min-run", loosen="down", extension=True),
]
OtherRates = Annotated[
    tuple[Rate, ...], About("Further rates that a run may choose", most=limits.MAX_RATES)
]


class Changeover(Record):
    """An allowed change from one product to another. A grade's own row wins over its family's."""

    from_: Annotated[Name, About("The old product, or its family", refers="grades families")] = (
        Field(alias="from")
    )
    to: Annotated[Name, About("The new product, or its family", refers="grades families")]
    idle_hours: Annotated[
        Span, About("Hours in which the unit makes nothing", rule="changeover", loosen="down")
    ] = 0
    waste_hours: Annotated[Span, About("Hours of waste just before the new product")] = 0
    cost: Annotated[Price, About("For each such change")] = ZERO


class Cleaning(Record):
    """A unit works at most `after_hours` hours between stops of `hours` or more."""

    after_hours: Annotated[
        Duration, About("The most hours of work between cleanings", rule="cleaning", loosen="up")
    ]
    hours: Annotated[Duration, About("The hours that a cleaning takes")]
    hours_since: Annotated[Span, About("Hours worked since the last one, at the start")] = 0


class Unit(Record):
    """The production unit of a plant that has one. It makes every grade at the grade's rates."""

    last_grade: Annotated[
        Name | None, About("What the unit made just before the start", "any", refers="grades")
    ] = None
    downtime: Annotated[
        tuple[Window, ...],
        About("When the unit is down", rule="downtime", most=limits.MAX_WINDOWS, in_all=True),
    ] = ()
    changeovers: Annotated[
        tuple[Changeover, ...],
        About("Each change of product that is allowed", most=limits.MAX_CHANGEOVERS, in_all=True),
    ] = ()
    idle_cost: Annotated[Price, About("For each hour in which it could work and does not")] = ZERO
    start_cost: Annotated[Price, About("For each start of a run into a tank")] = ZERO
    cleaning: Annotated[Cleaning | None, About("How often it must stop", "never")] = None
    unlisted_changeovers: Annotated[
        Unlisted, About("Whether a change that is not listed is forbidden, or free")
    ] = "forbidden"
    shifts: Annotated[
        Name | None,
        About(
            "The calendar in which it works",
            "always",
            refers="calendars",
            rule="shift",
            extension=True,
        ),
    ] = None


class Input(Record):
    """Tonnes of a grade that are used for each tonne of a rate, or of a batch's size."""

    grade: Annotated[Name, About("The material", refers="grades")]
    fraction: Annotated[Ratio, About("Its tonnes for each tonne of the batch or rate")]


class Output(Input):
    """What a batch gives, `after_hours` from its start or else at its end."""

    after_hours: Annotated[
        Duration | None, About("Hours from the batch's start until then", "at its end")
    ] = None


Inputs = Annotated[
    tuple[Input, ...], About("What making it takes from tanks", most=limits.MAX_PORTIONS)
]


class Product(Record):
    """A grade that a continuous unit makes, its rates, and what it is made from."""

    grade: Annotated[Name, About("What the unit makes", refers="grades")]
    rate: Annotated[Rate, About("Tonnes an hour")]
    other_rates: OtherRates = ()
    inputs: Inputs = ()
    uses: Uses = ()
    cost_per_tonne: CostPerTonne = ZERO
    min_run_hours: MinRun = 0


class Recipe(Record):
    """A kind of batch. Its first output is its product, for changeovers and campaigns."""

    name: Annotated[Name, About("The recipe's name")]
    hours: Annotated[Duration, About("How long a batch takes")]
    min_size: Annotated[Tonnes, About("The smallest batch")] = ZERO
    max_size: Annotated[PositiveTonnes, About("The largest batch")]
    cost: Annotated[Price, About("For each batch")] = ZERO
    inputs: Inputs = ()
    outputs: Annotated[
        tuple[Output, ...], About("What a batch gives", most=limits.MAX_PORTIONS)
    ] = Field(min_length=1)
    uses: Uses = ()
    cost_per_tonne: CostPerTonne = ZERO
    size_step: Annotated[
        PositiveTonnes | None,
        About("A batch's size is a multiple of this", "any size", extension=True),
    ] = None


class SiteUnit(Unit):
    """One of a site's `units`: continuous if it `makes` grades, batch if it has `recipes`."""

    name: Annotated[Name, About("The unit's name")]
    makes: Annotated[
        tuple[Product, ...], About("The products of a continuous unit", most=limits.MAX_GRADES)
    ] = ()
    recipes: Annotated[
        tuple[Recipe, ...],
        About("The kinds of batch of a batch unit", most=limits.MAX_RECIPES, in_all=True),
    ] = ()


class Waste(Record):
    """The grade that changeovers make, and the product that takes it away."""

    grade: Annotated[Name, About("What changeovers make; it needs one tank", refers="grades")]
    blend_into: Annotated[Name, About("The product that takes waste along", refers="grades")]
    blend_rate: Annotated[Rate, About("Tonnes of waste an hour; at most 5% of the mix")]
    unit: Annotated[
        Name | None, About("The unit that makes waste", "the first", refers="units")
    ] = None
