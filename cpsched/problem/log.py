"""What `update` remembers from one morning to the next. No rule reads it."""

from typing import Annotated

from cpsched.problem import limits
from cpsched.problem.about import About
from cpsched.problem.fields import Day, Label, Name, Record, Span, Tonnes, When
from cpsched.problem.records.trade import Order

MOST_ENTRIES = 20_000
"""In each list of what happened. The oldest go first."""


class Call(Record):
    """A pickup that a haulier has been told of."""

    order: Annotated[Name, About("The truck")]
    tank: Annotated[Name, About("Where it loads")]
    start: Annotated[When, About("When it loads")]


class Tally(Record):
    """A grade's tonnes in a day."""

    day: Annotated[Day, About("The day")]
    grade: Annotated[Name, About("The grade")]
    planned: Annotated[Tonnes, About("By the plan that was in force")]
    tonnes: Annotated[Tonnes, About("In fact")]


class Reading(Record):
    """What a tank's gauge read."""

    tank: Annotated[Name, About("The tank")]
    at: Annotated[When, About("When it was read")]
    planned: Annotated[Tonnes, About("The level that was expected")]
    tonnes: Annotated[Tonnes, About("The level that was read")]


class Log(Record):
    """What `update` remembers from one morning to the next."""

    notice_hours: Annotated[Span | None, About("The notice that hauliers get")] = None
    notice_until: Annotated[When | None, About("When the last update's notice ends")] = None
    called: Annotated[
        tuple[Call, ...],
        About("The pickups that lie within the notice, or are late", most=limits.MAX_ORDERS),
    ] = ()
    exported_at: Annotated[Label | None, About("The time that the last export states")] = None
    export_saved_at: Annotated[Label | None, About("When the last export's file was saved")] = None
    blocked: Annotated[
        tuple[Order, ...],
        About("Orders that the ERP has blocked, kept for their release", most=limits.MAX_ORDERS),
    ] = ()
    made: Annotated[tuple[Tally, ...], About("What the units made", most=MOST_ENTRIES)] = ()
    loaded: Annotated[tuple[Tally, ...], About("What customers loaded", most=MOST_ENTRIES)] = ()
    gauged: Annotated[tuple[Reading, ...], About("The gauge readings", most=MOST_ENTRIES)] = ()
