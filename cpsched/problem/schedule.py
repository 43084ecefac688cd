"""A schedule in format 1: what the units, the barges and the trucks do, and when."""

from typing import Annotated, Any

from pydantic import Field

from cpsched.problem import limits
from cpsched.problem.about import About
from cpsched.problem.fields import (
    AnyRate,
    Claim,
    Duration,
    Flag,
    Format,
    Label,
    Name,
    Record,
    Tonnes,
    When,
)

_Start = Annotated[When, About("When it starts")]
_Hours = Annotated[Duration, About("How long it lasts")]
_Pinned = Annotated[Flag, About("Replanning keeps it exactly as it is")]
_Feeds = Annotated[
    tuple[Name, ...],
    About("A tank for each input", refers="tanks"),
    Field(max_length=limits.MAX_PORTIONS),
]
_ROWS = Field(max_length=limits.MAX_ROWS)


class Run(Record):
    """A continuous unit fills `tank` from `feeds`, at its own rate unless `rate` picks another."""

    tank: Annotated[Name, About("The tank that is filled, which decides the grade", refers="tanks")]
    start: _Start
    hours: _Hours = 1
    rate: Annotated[AnyRate | None, About("Tonnes an hour", "the usual rate")] = None
    unit: Annotated[Name | None, About("The unit, on a site of several", refers="units")] = None
    feeds: _Feeds = ()
    pinned: _Pinned = False


class Batch(Record):
    """A batch unit takes a recipe's inputs from `feeds`, and gives its outputs `into` tanks."""

    unit: Annotated[Name, About("The batch unit", refers="units")]
    recipe: Annotated[Name, About("One of that unit's recipes", refers="recipes")]
    start: _Start
    size: Annotated[Tonnes, About("The batch's size")]
    feeds: _Feeds = ()
    into: Annotated[
        tuple[Name, ...],
        About("A tank for each output", refers="tanks"),
        Field(max_length=limits.MAX_PORTIONS),
    ] = ()
    pinned: _Pinned = False


class Transfer(Record):
    """Product moves between two on-site tanks."""

    from_: Annotated[Name, About("The tank that is drawn", refers="tanks")] = Field(alias="from")
    to: Annotated[Name, About("The tank that is filled", refers="tanks")]
    start: _Start
    hours: _Hours = 1
    pinned: _Pinned = False


class Pumping(Record):
    """A barge loads from a tank, or discharges into one."""

    barge: Annotated[Name, About("The voyage", refers="barges")]
    tank: Annotated[Name, About("The tank that it is joined to", refers="tanks")]
    start: _Start
    hours: _Hours = 1
    pinned: _Pinned = False


class Pickup(Record):
    """A truck takes its whole order in one step. A vessel takes it at its rate."""

    order: Annotated[
        Name, About("The order, or ID/1 and so on for the trucks of a split one", refers="orders")
    ]
    tank: Annotated[Name, About("The tank that it draws", refers="tanks")]
    start: _Start
    pinned: _Pinned = False


class TankChange(Record):
    """A swing tank's residue is written off, and it takes another grade."""

    tank: Annotated[Name, About("The swing tank", refers="tanks")]
    grade: Annotated[Name, About("Its new grade", refers="grades")]
    start: _Start
    pinned: _Pinned = False


class Delivery(Record):
    """A delivery that the plan calls."""

    supply: Annotated[Name, About("The supply", refers="supplies")]
    tank: Annotated[Name, About("The tank that is filled", refers="tanks")]
    start: _Start
    pinned: _Pinned = False


class Schedule(Record):
    """Every activity of a horizon. `status`, `cost` and `bound` are a solver's unchecked claims."""

    format: Annotated[Format, About("The version of the file's layout")] = 1
    status: Annotated[Label | None, About("As the solver gave it", kept=True)] = None
    cost: Annotated[Claim | None, About("As the solver gave it", kept=True)] = None
    bound: Annotated[Claim | None, About("No schedule costs less", kept=True)] = None
    robust: Annotated[Flag, About("It was made for the expected cost", kept=True)] = False
    production: Annotated[
        tuple[Run, ...], About("The runs of continuous units, waste included"), _ROWS
    ] = ()
    batches: Annotated[tuple[Batch, ...], About("The batches of batch units"), _ROWS] = ()
    transfers: Annotated[tuple[Transfer, ...], About("Between on-site tanks"), _ROWS] = ()
    loads: Annotated[tuple[Pumping, ...], About("Of barges, at the plant"), _ROWS] = ()
    discharges: Annotated[tuple[Pumping, ...], About("Of barges, at the terminal"), _ROWS] = ()
    pickups: Annotated[tuple[Pickup, ...], About("Trucks and vessels"), _ROWS] = ()
    tank_changes: Annotated[
        tuple[TankChange, ...], About("Swing tanks' changes of grade"), _ROWS
    ] = ()
    deliveries: Annotated[tuple[Delivery, ...], About("The deliveries to call"), _ROWS] = ()

    def to_dict(self) -> dict[str, Any]:
        return {"format": self.format} | super().to_dict()
