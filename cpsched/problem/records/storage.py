"""Materials, and where they are kept."""

from decimal import Decimal
from typing import Annotated

from cpsched.problem import limits
from cpsched.problem.about import About
from cpsched.problem.fields import (
    ZERO,
    Duration,
    Flag,
    Name,
    PositiveTonnes,
    Price,
    Probability,
    Rate,
    Ratio,
    Record,
    SignedPrice,
    Site,
    Span,
    Tonnes,
    When,
)
from cpsched.problem.records.calendars import Window
from cpsched.problem.records.equipment import CostPerTonne, MinRun, OtherRates, Uses


class Forecast(Record):
    """A grade's total demand over the horizon."""

    mean: Annotated[
        Tonnes, About("Expected demand over the horizon", rule="service-level", loosen="down")
    ]
    std: Annotated[Tonnes, About("The standard deviation of that demand")]
    service_level: Annotated[Probability, About("The chance that sales must cover demand")] = (
        Decimal("0.95")
    )


class Grade(Record):
    """A material: a product, feedstock or waste. With `units`, they say how it is made."""

    name: Annotated[Name, About("The grade's name")]
    rate: Annotated[Rate | None, About("Tonnes an hour, if the plant has one unit")] = None
    holding_cost: Annotated[Price, About("For each tonne in stock at the end of a day")]
    min_production: Annotated[
        Tonnes, About("The handshake: the fewest tonnes to make", rule="handshake", loosen="down")
    ] = ZERO
    max_production: Annotated[
        Tonnes | None,
        About("The handshake: the most to make", "no limit", rule="handshake", loosen="up"),
    ] = None
    forecast: Annotated[Forecast | None, About("Sets a least total of sales", "none")] = None
    other_rates: OtherRates = ()
    safety_stock: Annotated[Tonnes, About("Tonnes to keep in the grade's tanks")] = ZERO
    safety_ullage: Annotated[Tonnes, About("Room to keep in its on-site tanks")] = ZERO
    margin_cost: Annotated[Price, About("For each tonne short of either margin, each day")] = ZERO
    lost_sale_cost: Annotated[Price, About("For each tonne of an order that is left out")] = ZERO
    min_campaign_hours: Annotated[
        Span,
        About("The fewest hours of it between two others", rule="min-campaign", loosen="down"),
    ] = 0
    final_value: Annotated[
        SignedPrice, About("Taken off the cost for each tonne left at the end")
    ] = ZERO
    density: Annotated[
        Ratio | None, About("Tonnes in a cubic metre, for orders in litres", "none")
    ] = None
    aliases: Annotated[
        tuple[Name, ...], About("Its other names in order lists", most=limits.MAX_ALIASES)
    ] = ()
    family: Annotated[
        Name | None, About("A name that changeovers may use for all its grades", "none")
    ] = None
    uses: Uses = ()
    cost_per_tonne: CostPerTonne = ZERO
    min_run_hours: MinRun = 0


class Swing(Record):
    """The further grades that a tank may hold, and what a change between its grades takes."""

    grades: Annotated[
        tuple[Name, ...],
        About("Other grades that it may hold", refers="grades", most=limits.MAX_GRADES),
    ]
    hours: Annotated[Duration, About("How long a change of grade closes it")] = 1
    cost: Annotated[Price, About("For each change of grade")] = ZERO
    max_residue: Annotated[
        Tonnes | None,
        About("The most that a change writes off", "the heel", rule="tank-change", loosen="up"),
    ] = None
    residue_cost: Annotated[Price, About("For each tonne that is written off")] = ZERO


class Tank(Record):
    """Holds one grade at a time, at the plant or at the terminal."""

    name: Annotated[Name, About("The tank's name")]
    grade: Annotated[Name, About("The grade that it holds", refers="grades")]
    site: Annotated[Site, About("onsite, or offsite for the terminal")] = "onsite"
    capacity: Annotated[PositiveTonnes, About("The most that it holds", rule="ullage", loosen="up")]
    initial: Annotated[Tonnes, About("Tonnes in it at the start")] = ZERO
    test_hours: Annotated[
        Span,
        About("Hours after a fill in which it cannot be drawn", rule="test-hold", loosen="down"),
    ] = 12
    holding_cost: Annotated[Price | None, About("For each tonne and day", "the grade's")] = None
    held_until: Annotated[
        When | None,
        About("It cannot be drawn before this", "free at once", rule="test-hold", loosen="down"),
    ] = None
    outages: Annotated[
        tuple[Window, ...],
        About(
            "When nothing can enter or leave it",
            rule="outage",
            most=limits.MAX_WINDOWS,
            in_all=True,
        ),
    ] = ()
    min_final: Annotated[
        Tonnes, About("The fewest tonnes in it at the end", rule="final-stock", loosen="down")
    ] = ZERO
    heel: Annotated[
        Tonnes, About("Tonnes that cannot be drawn from it", rule="heel", loosen="down")
    ] = ZERO
    tested: Annotated[Flag, About("If not, it can be filled and drawn at once")] = True
    gauged_at: Annotated[When | None, About("When its level was last read", kept=True)] = None
    lab: Annotated[
        Name | None,
        About(
            "The calendar in which its test goes on",
            "always",
            refers="calendars",
            rule="test-hold",
            extension=True,
        ),
    ] = None
    swing: Annotated[
        Swing | None, About("Lets it change its grade", "one grade", extension=True)
    ] = None


class Store(Record):
    """Room that several tanks share, such as a warehouse."""

    name: Annotated[Name, About("The store's name")]
    tanks: Annotated[
        tuple[Name, ...], About("The tanks that share it", refers="tanks", most=limits.MAX_TANKS)
    ]
    capacity: Annotated[
        PositiveTonnes, About("The most that they hold together", rule="store", loosen="up")
    ]
