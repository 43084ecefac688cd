"""A schedule in format 1: what the unit, the barges and the trucks do, and when."""

from typing import Any

from pydantic import Field

from cpsched.problem import limits
from cpsched.problem.fields import Claim, Duration, Format, Label, Name, Record, Tonnes, When


class Run(Record):
    """A continuous unit fills `tank` from `feeds`, at its own rate unless `rate` picks another.

    Attributes:
        tank: What it fills. That decides the grade.
        start: Its first hour.
        hours: Its length.
        rate: Tonnes an hour.
        unit: Needed on a site with `units`.
        feeds: A tank for each input.
    """

    tank: Name
    start: When
    hours: Duration = 1
    rate: Tonnes | None = None
    unit: Name | None = None
    feeds: tuple[Name, ...] = Field(default=(), max_length=limits.MAX_PORTIONS)


class Batch(Record):
    """A batch unit takes a recipe's inputs from `feeds`, and gives its outputs `into` tanks.

    Attributes:
        unit: Its name.
        recipe: One of that unit's.
        start: Its first hour.
        size: In tonnes.
        feeds: A tank for each input.
        into: A tank for each output.
    """

    unit: Name
    recipe: Name
    start: When
    size: Tonnes
    feeds: tuple[Name, ...] = Field(default=(), max_length=limits.MAX_PORTIONS)
    into: tuple[Name, ...] = Field(default=(), max_length=limits.MAX_PORTIONS)


class Transfer(Record):
    """Product moves between two on-site tanks.

    Attributes:
        from_: The tank that is drawn.
        to: The tank that is filled.
        start: Its first hour.
        hours: Its length.
    """

    from_: Name = Field(alias="from")
    to: Name
    start: When
    hours: Duration = 1


class Pumping(Record):
    """A barge loads from a tank, or discharges into one.

    Attributes:
        barge: Its name.
        tank: The tank that it is joined to.
        start: Its first hour.
        hours: Its length.
    """

    barge: Name
    tank: Name
    start: When
    hours: Duration = 1


class Pickup(Record):
    """A truck takes its whole order in one hour.

    Attributes:
        order: Its id, or `ID/1` and so on for the trucks of a split order.
        tank: Where it loads.
        start: Its hour.
    """

    order: Name
    tank: Name
    start: When


class Schedule(Record):
    """Every activity of a horizon. `status`, `cost` and `bound` are a solver's unchecked claims.

    Attributes:
        format: The file format's number.
        status: As the solver gave it.
        cost: Likewise.
        bound: Likewise.
        production: The runs of continuous units, waste included.
        batches: Those of batch units.
        transfers: Between on-site tanks.
        loads: Of barges, at the plant.
        discharges: Of barges, at the terminal.
        pickups: The trucks.
    """

    format: Format = 1
    status: Label | None = None
    cost: Claim | None = None
    bound: Claim | None = None
    production: tuple[Run, ...] = Field(default=(), max_length=limits.MAX_ROWS)
    batches: tuple[Batch, ...] = Field(default=(), max_length=limits.MAX_ROWS)
    transfers: tuple[Transfer, ...] = Field(default=(), max_length=limits.MAX_ROWS)
    loads: tuple[Pumping, ...] = Field(default=(), max_length=limits.MAX_ROWS)
    discharges: tuple[Pumping, ...] = Field(default=(), max_length=limits.MAX_ROWS)
    pickups: tuple[Pickup, ...] = Field(default=(), max_length=limits.MAX_ROWS)

    def to_dict(self) -> dict[str, Any]:
        return {"format": self.format} | super().to_dict()
