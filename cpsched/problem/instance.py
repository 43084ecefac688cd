"""An instance in format 1: the plant, its orders and its prices."""

from typing import Annotated, Any, Self

from pydantic import Field, ModelWrapValidatorHandler, model_validator

from cpsched.problem import limits
from cpsched.problem.about import About
from cpsched.problem.clock import MINUTES_PER_HOUR, Clock
from cpsched.problem.concessions import Concession
from cpsched.problem.consistency import validate_whole
from cpsched.problem.fields import (
    Day,
    Days,
    Format,
    Label,
    LaterOrders,
    Rate,
    Record,
    StepMinutes,
    When,
)
from cpsched.problem.log import Log
from cpsched.problem.records.calendars import (
    Calendar as Calendar,
    LoadingHours as LoadingHours,
    Window as Window,
    WorkCalendar,
)
from cpsched.problem.records.equipment import (
    Changeover as Changeover,
    Cleaning as Cleaning,
    Input as Input,
    Output as Output,
    Product as Product,
    Recipe as Recipe,
    Resource,
    SiteUnit as SiteUnit,
    Unit as Unit,
    Waste as Waste,
)
from cpsched.problem.records.state import State
from cpsched.problem.records.storage import (
    Forecast as Forecast,
    Grade as Grade,
    Store,
    Tank as Tank,
)
from cpsched.problem.records.trade import (
    Barge as Barge,
    Blend as Blend,
    Gantry as Gantry,
    Jetty as Jetty,
    Order as Order,
    Receipt as Receipt,
    Shipment as Shipment,
    Supply,
    Terminal,
)
from cpsched.problem.table_mapping import TableMapping


class Instance(Record):
    """A plant and what is asked of it over a horizon."""

    format: Annotated[Format, About("The version of the file's layout; leave it as it is")] = 1
    name: Annotated[Label, About("A label for reports")] = ""
    start: Annotated[Day, About("The first day")]
    days: Annotated[Days, About("The length of the horizon")]
    step_minutes: Annotated[
        StepMinutes, About("The plan's step: 6, 12, 15, 30 or 60 minutes", extension=True)
    ] = MINUTES_PER_HOUR
    costing_days: Annotated[
        Days, About("Stock and lateness are charged once in this many days", extension=True)
    ] = 1
    grades: Annotated[
        tuple[Grade, ...],
        About("Every material: products, waste and feedstock", most=limits.MAX_GRADES),
    ] = Field(min_length=1)
    tanks: Annotated[
        tuple[Tank, ...], About("Tanks at the plant and at the terminal", most=limits.MAX_TANKS)
    ]
    unit: Annotated[Unit, About("The unit of a plant that has one")] = Field(default_factory=Unit)
    units: Annotated[
        tuple[SiteUnit, ...], About("The units of a site of several", most=limits.MAX_UNITS)
    ] = ()
    waste: Annotated[Waste | None, About("What changeovers make", "no waste")] = None
    transfer_rate: Annotated[
        Rate | None, About("Tonnes an hour between on-site tanks", "no transfers")
    ] = None
    gantry: Annotated[Gantry, About("Where trucks load on site")] = Field(default_factory=Gantry)
    terminal: Annotated[Terminal, About("Where trucks load off site")] = Field(
        default_factory=Terminal
    )
    jetty: Annotated[Jetty, About("Where barges and vessels load")] = Field(default_factory=Jetty)
    calendar: Annotated[Calendar, About("When trucks load")] = Field(default_factory=Calendar)
    calendars: Annotated[
        tuple[WorkCalendar, ...],
        About("Opening hours, for shifts, the lab, loading and tariffs", most=limits.MAX_CALENDARS),
    ] = ()
    resources: Annotated[
        tuple[Resource, ...],
        About("What units share, such as a crew or power", most=limits.MAX_RESOURCES),
    ] = ()
    stores: Annotated[
        tuple[Store, ...],
        About("Room that several tanks share", most=limits.MAX_STORES, extension=True),
    ] = ()
    barges: Annotated[
        tuple[Barge, ...],
        About("Voyages to the terminal that the plan may choose from", most=limits.MAX_BARGES),
    ] = ()
    orders: Annotated[
        tuple[Order, ...], About("What customers ask for", most=limits.MAX_ORDERS)
    ] = ()
    blends: Annotated[
        tuple[Blend, ...],
        About("Products that are mixed at the gantry from a grade", most=limits.MAX_BLENDS),
    ] = ()
    receipts: Annotated[
        tuple[Receipt, ...], About("Fixed deliveries into a tank", most=limits.MAX_RECEIPTS)
    ] = ()
    supplies: Annotated[
        tuple[Supply, ...],
        About("Deliveries that the plan may call", most=limits.MAX_SUPPLIES, extension=True),
    ] = ()
    later_orders: Annotated[
        LaterOrders, About("Whether an order that may also load after the horizon can wait")
    ] = "required"
    as_of: Annotated[When | None, About("The time of the last update", kept=True)] = None
    state: Annotated[State | None, About("What is under way at the start", kept=True)] = None
    concessions: Annotated[
        tuple[Concession, ...],
        About("What the last update gave up", most=limits.MAX_ORDERS, kept=True),
    ] = ()
    shipped: Annotated[
        tuple[Shipment, ...],
        About("Trucks that have left. No rule reads them", most=limits.MAX_ORDERS, kept=True),
    ] = ()
    log: Annotated[Log | None, About("What updates remember", kept=True)] = None
    tables: Annotated[
        tuple[TableMapping, ...], About("How the plant's exports are read", most=2, kept=True)
    ] = ()

    @model_validator(mode="wrap")
    @classmethod
    def _consistent(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        return validate_whole(cls, data, handler)

    @property
    def clock(self) -> Clock:
        """Turns its times into steps, and back."""
        return Clock(self.start, self.step_minutes)

    def to_dict(self) -> dict[str, Any]:
        return {"format": self.format, "name": self.name} | super().to_dict()
