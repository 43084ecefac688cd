"""Windows and calendars."""

from typing import Annotated

from pydantic import Field

from cpsched.problem import limits
from cpsched.problem.about import About
from cpsched.problem.clock import HOURS_PER_DAY
from cpsched.problem.fields import Day, HourOfDay, Name, Record, TimeOfDay, Until, Weekday, When


class Window(Record):
    """Includes `from` and excludes `to`, except that a `to` given as a date includes that day."""

    from_: Annotated[When, About("When it starts")] = Field(alias="from")
    to: Annotated[Until, About("When it ends; a date includes that whole day")]


class LoadingHours(Record):
    """Hours of the day: `from` is included and `to` is not."""

    from_: Annotated[
        HourOfDay, About("The hour at which trucks start to load", rule="calendar", loosen="down")
    ] = Field(default=0, alias="from")
    to: Annotated[
        HourOfDay, About("The hour from which none starts", rule="calendar", loosen="up")
    ] = HOURS_PER_DAY


class Calendar(Record):
    """The days and hours in which trucks load."""

    loading_days: Annotated[
        tuple[Weekday, ...], About("The weekdays on which trucks load", most=limits.MAX_HOLIDAYS)
    ] = ("mon", "tue", "wed", "thu", "fri")
    holidays: Annotated[
        tuple[Day, ...], About("Days on which no truck loads", most=limits.MAX_HOLIDAYS)
    ] = ()
    loading_hours: Annotated[LoadingHours, About("The hours of each loading day")] = Field(
        default_factory=LoadingHours
    )


class Shift(Record):
    """Hours that are open every week. If `to` is not above `from`, they run past midnight."""

    days: Annotated[
        tuple[Weekday, ...], About("The weekdays on which it begins", most=limits.MAX_SHIFTS)
    ]
    from_: Annotated[TimeOfDay, About("The hour of the day at which it begins")] = Field(
        alias="from"
    )
    to: Annotated[TimeOfDay, About("The hour at which it ends, perhaps on the next day")]


class WorkCalendar(Record):
    """When something is open: in `weekly` or `open`, and not in `closed`."""

    name: Annotated[Name, About("The calendar's name")]
    weekly: Annotated[
        tuple[Shift, ...], About("The hours that are open every week", most=limits.MAX_SHIFTS)
    ] = ()
    open: Annotated[
        tuple[Window, ...],
        About("Further times that are open", most=limits.MAX_WINDOWS, in_all=True),
    ] = ()
    closed: Annotated[
        tuple[Window, ...],
        About("Times that are closed all the same", most=limits.MAX_WINDOWS, in_all=True),
    ] = ()
