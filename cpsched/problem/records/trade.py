"""What leaves the plant and what comes in, and where it is loaded."""

from typing import Annotated

from pydantic import Field

from cpsched.problem.about import About
from cpsched.problem.fields import (
    NO_TEXTS,
    ZERO,
    Count,
    End,
    Flag,
    Name,
    PositiveTonnes,
    Price,
    Rate,
    Record,
    Share,
    Span,
    Texts,
    Tonnes,
    When,
)
from cpsched.problem.records.calendars import Window

_Open = Annotated[
    Name | None,
    About(
        "The calendar in which trucks load there",
        "the loading days and hours",
        refers="calendars",
        rule="calendar",
        extension=True,
    ),
]


class Gantry(Record):
    """Where trucks load on site."""

    bays: Annotated[
        Count | None,
        About("Trucks that load on site at once", "no limit", rule="gantry-bays", loosen="up"),
    ] = None
    slots_per_day: Annotated[
        Count | None,
        About("Trucks that load on site in a day", "no limit", rule="gantry-slots", loosen="up"),
    ] = None
    open: _Open = None


class Terminal(Record):
    """Where trucks load off site."""

    bays: Annotated[
        Count | None,
        About(
            "Trucks that load off site at once",
            "no limit",
            rule="terminal-bays",
            loosen="up",
            extension=True,
        ),
    ] = None
    slots_per_day: Annotated[
        Count | None,
        About(
            "Trucks that load off site in a day",
            "no limit",
            rule="terminal-slots",
            loosen="up",
            extension=True,
        ),
    ] = None
    open: _Open = None


class Jetty(Record):
    """Where barges and vessels load."""

    berths: Annotated[
        Count, About("Barges and vessels at the jetty at once", rule="jetty-berths", loosen="up")
    ] = 1
    slots: Annotated[
        Count | None,
        About("Barges over the whole horizon", "no limit", rule="jetty-slots", loosen="up"),
    ] = None


class Barge(Record):
    """A candidate voyage from the plant to the terminal."""

    name: Annotated[Name, About("The voyage's name")]
    capacity: Annotated[
        PositiveTonnes, About("The most that it carries", rule="barge-capacity", loosen="up")
    ]
    rate: Annotated[Rate, About("Tonnes an hour, loading and discharging")]
    load: Annotated[Window, About("Its stay at the jetty")]
    discharge: Annotated[Window, About("Its stay at the terminal")]
    fixed_cost: Annotated[Price, About("If it is used at all")] = ZERO
    cost_per_tonne: Annotated[Price, About("For each tonne that it loads")] = ZERO


class Order(Record):
    """A truck or a vessel of a grade or a blend, to be picked up within a window."""

    id: Annotated[Name, About("Its number; no two are the same")]
    grade: Annotated[Name, About("A grade or a blend", refers="grades blends")]
    volume: Annotated[PositiveTonnes, About("The tonnes that are open")]
    from_: Annotated[When, About("The earliest pickup")] = Field(alias="from")
    to: Annotated[End, About("The last day, or the time at which the window ends")]
    onsite_only: Annotated[Flag, About("Whether it must load at the plant")] = False
    firm: Annotated[Flag, About("If not, it may be left out")] = True
    late_cost: Annotated[
        Price | None, About("For each tonne and started day past the window", "never late")
    ] = None
    truck_size: Annotated[
        PositiveTonnes | None, About("Splits it into trucks of this many tonnes", "one truck")
    ] = None
    extra: Annotated[Texts, About("Your own columns, as text by name")] = Field(
        default_factory=lambda: NO_TEXTS
    )
    vessel_rate: Annotated[
        Rate | None,
        About("Tonnes an hour, if the customer sends a vessel", "a truck", extension=True),
    ] = None
    delivered: Annotated[
        Tonnes | None, About("Tonnes of its line that had left before it was first read", kept=True)
    ] = None
    placeholder: Annotated[
        Flag, About("It stands for forecast demand, which real orders use up", kept=True)
    ] = False
    agreed: Annotated[
        Flag, About("The window was agreed with the haulier, so exports leave it", kept=True)
    ] = False
    listed_to: Annotated[
        End | None, About("Where an agreed order's window ended in the export", kept=True)
    ] = None


class Shipment(Order):
    """A truck that has left the order book. It is a record for `update`, and no rule reads it."""

    tank: Annotated[Name, About("The tank that it drew", refers="tanks")]
    start: Annotated[When, About("When it loaded")]
    loaded: Annotated[
        PositiveTonnes | None, About("The tonnes that were reported", "as ordered")
    ] = None


class Blend(Record):
    """A product that is mixed at the gantry, of which `fraction` is one of our grades."""

    name: Annotated[Name, About("The name that orders use")]
    grade: Annotated[Name, About("The grade in it", refers="grades")]
    fraction: Annotated[Share, About("That grade's share, such as 0.3")]


class Receipt(Record):
    """A fixed delivery into a tank, such as feedstock that has been bought."""

    tank: Annotated[Name, About("The tank that is filled", refers="tanks")]
    volume: Annotated[PositiveTonnes, About("The tonnes that arrive")]
    start: Annotated[When, About("When it arrives")]
    source: Annotated[Name | None, About("Where it comes from")] = None


class Supply(Record):
    """Deliveries that the plan may call."""

    name: Annotated[Name, About("The supply's name")]
    grade: Annotated[Name, About("What it brings", refers="grades")]
    volume: Annotated[PositiveTonnes, About("The tonnes of one delivery")]
    cost: Annotated[Price, About("For each delivery")] = ZERO
    lead_hours: Annotated[
        Span, About("Hours from the call to the delivery", rule="supply", loosen="down")
    ] = 0
    most: Annotated[
        Count | None, About("Deliveries over the horizon", "no limit", rule="supply", loosen="up")
    ] = None
    open: Annotated[
        Name | None,
        About("The calendar in which it is received", "always", refers="calendars", rule="supply"),
    ] = None
