"""An instance in format 1: the plant, its orders and its prices."""

from decimal import Decimal
from typing import Any, Self

from pydantic import Field, ModelWrapValidatorHandler, model_validator

from cpsched.problem import limits
from cpsched.problem.consistency import validate_whole
from cpsched.problem.fields import (
    NO_TEXTS,
    Count,
    Day,
    Days,
    Duration,
    End,
    Flag,
    Format,
    HourOfDay,
    Label,
    LaterOrders,
    Name,
    PositiveTonnes,
    Price,
    Probability,
    Ratio,
    Record,
    Share,
    SignedPrice,
    Site,
    Texts,
    Tonnes,
    Unlisted,
    Weekday,
    When,
)
from cpsched.problem.table_mapping import TableMapping

_ZERO = Decimal(0)


class Window(Record):
    """Includes `from` and excludes `to`, except that a `to` given as a date includes that day."""

    from_: When = Field(alias="from")
    to: When


class Forecast(Record):
    """A grade's total demand over the horizon."""

    mean: Tonnes
    std: Tonnes
    service_level: Probability = Decimal("0.95")


class Grade(Record):
    """A material: a product, feedstock or waste. With `units`, the units hold the rates."""

    name: Name
    rate: PositiveTonnes | None = None
    holding_cost: Price
    min_production: Tonnes = _ZERO
    max_production: Tonnes | None = None
    forecast: Forecast | None = None
    other_rates: tuple[PositiveTonnes, ...] = ()
    safety_stock: Tonnes = _ZERO
    safety_ullage: Tonnes = _ZERO
    margin_cost: Price = _ZERO
    lost_sale_cost: Price = _ZERO
    min_campaign_hours: Count = 0
    final_value: SignedPrice = _ZERO
    density: Ratio | None = None
    aliases: tuple[Name, ...] = ()


class Tank(Record):
    """Holds one grade, at the plant or at the terminal."""

    name: Name
    grade: Name
    site: Site = "onsite"
    capacity: PositiveTonnes
    initial: Tonnes = _ZERO
    test_hours: Count = 12
    holding_cost: Price | None = None
    held_until: When | None = None
    outages: tuple[Window, ...] = ()
    min_final: Tonnes = _ZERO
    heel: Tonnes = _ZERO
    tested: Flag = True
    gauged_at: When | None = None


class Changeover(Record):
    """An allowed change from one product to another."""

    from_: Name = Field(alias="from")
    to: Name
    idle_hours: Count = 0
    waste_hours: Count = 0
    cost: Price = _ZERO


class Cleaning(Record):
    """A unit works at most `after_hours` hours between stops of `hours` or more."""

    after_hours: Duration
    hours: Duration
    hours_since: Count = 0


class Unit(Record):
    """The production unit of a plant that has one. It makes every grade at the grade's rates."""

    last_grade: Name | None = None
    downtime: tuple[Window, ...] = ()
    changeovers: tuple[Changeover, ...] = ()
    idle_cost: Price = _ZERO
    start_cost: Price = _ZERO
    cleaning: Cleaning | None = None
    unlisted_changeovers: Unlisted = "forbidden"


class Input(Record):
    """Tonnes of a grade that are used for each tonne of a rate, or of a batch's size."""

    grade: Name
    fraction: Ratio


class Output(Input):
    """What a batch gives, `after_hours` from its start or else at its end."""

    after_hours: Duration | None = None


class Product(Record):
    """A grade that a continuous unit makes, its rates, and what it is made from."""

    grade: Name
    rate: PositiveTonnes
    other_rates: tuple[PositiveTonnes, ...] = ()
    inputs: tuple[Input, ...] = ()


class Recipe(Record):
    """A kind of batch. Its first output is its product, for changeovers and campaigns."""

    name: Name
    hours: Duration
    min_size: Tonnes = _ZERO
    max_size: PositiveTonnes
    cost: Price = _ZERO
    inputs: tuple[Input, ...] = ()
    outputs: tuple[Output, ...] = Field(min_length=1)


class SiteUnit(Unit):
    """One of a site's `units`: continuous if it `makes` grades, batch if it has `recipes`."""

    name: Name
    makes: tuple[Product, ...] = ()
    recipes: tuple[Recipe, ...] = ()


class Waste(Record):
    """The grade that changeovers make, and the product that takes it away."""

    grade: Name
    blend_into: Name
    blend_rate: PositiveTonnes
    unit: Name | None = None


class Gantry(Record):
    """Where trucks load on site. An absent limit is no limit."""

    bays: Count | None = None
    slots_per_day: Count | None = None


class Jetty(Record):
    """Where barges load."""

    berths: Count = 1
    slots: Count | None = None


class LoadingHours(Record):
    """Hours of the day: `from` is included and `to` is not."""

    from_: HourOfDay = Field(default=0, alias="from")
    to: HourOfDay = 24


class Calendar(Record):
    """The days and hours in which trucks load."""

    loading_days: tuple[Weekday, ...] = ("mon", "tue", "wed", "thu", "fri")
    holidays: tuple[Day, ...] = ()
    loading_hours: LoadingHours = Field(default_factory=LoadingHours)


class Barge(Record):
    """A candidate voyage from the plant to the terminal."""

    name: Name
    capacity: PositiveTonnes
    rate: PositiveTonnes
    load: Window
    discharge: Window
    fixed_cost: Price = _ZERO
    cost_per_tonne: Price = _ZERO


class Order(Record):
    """One truck of a grade or a blend, to be picked up within a window."""

    id: Name
    grade: Name
    volume: PositiveTonnes
    from_: When = Field(alias="from")
    to: End
    onsite_only: Flag = False
    firm: Flag = True
    late_cost: Price | None = None
    truck_size: PositiveTonnes | None = None
    extra: Texts = Field(default_factory=lambda: NO_TEXTS)


class Shipment(Order):
    """A truck that has left the order book. It is a record for `update`, and no rule reads it.

    Attributes:
        tank: Where it loaded.
        start: When it loaded.
        loaded: The tonnes that were reported, if any were. Otherwise it went as planned.
    """

    tank: Name
    start: When
    loaded: PositiveTonnes | None = None


class Receipt(Record):
    """A fixed delivery into a tank, such as feedstock or a barge that is under way."""

    tank: Name
    volume: PositiveTonnes
    start: When
    source: Name | None = None


class Blend(Record):
    """A product that is mixed at the gantry, of which `fraction` is one of our grades."""

    name: Name
    grade: Name
    fraction: Share


class Instance(Record):
    """A plant and what is asked of it over a horizon."""

    format: Format = 1
    name: Label = ""
    start: Day
    days: Days
    grades: tuple[Grade, ...] = Field(min_length=1)
    tanks: tuple[Tank, ...]
    unit: Unit = Field(default_factory=Unit)
    units: tuple[SiteUnit, ...] = ()
    waste: Waste | None = None
    transfer_rate: PositiveTonnes | None = None
    gantry: Gantry = Field(default_factory=Gantry)
    jetty: Jetty = Field(default_factory=Jetty)
    calendar: Calendar = Field(default_factory=Calendar)
    barges: tuple[Barge, ...] = ()
    orders: tuple[Order, ...] = ()
    blends: tuple[Blend, ...] = ()
    receipts: tuple[Receipt, ...] = ()
    later_orders: LaterOrders = "required"
    as_of: When | None = None
    shipped: tuple[Shipment, ...] = Field((), max_length=limits.MAX_ORDERS)
    tables: tuple[TableMapping, ...] = Field((), max_length=2)

    @model_validator(mode="wrap")
    @classmethod
    def _consistent(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        return validate_whole(data, handler)

    def to_dict(self) -> dict[str, Any]:
        return {"format": self.format, "name": self.name} | super().to_dict()
