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
    """Includes `from` and excludes `to`, except that a `to` given as a date includes that day.

    Attributes:
        from_: A date, a date-time, or an hour from the start.
        to: The same.
    """

    from_: When = Field(alias="from")
    to: When


class Forecast(Record):
    """A grade's total demand over the horizon.

    Attributes:
        mean: In tonnes.
        std: Its standard deviation.
        service_level: The chance of meeting it that pickups must reach.
    """

    mean: Tonnes
    std: Tonnes
    service_level: Probability = Decimal("0.95")


class Grade(Record):
    """A material: a product, feedstock or waste. With `units`, the units hold the rates.

    Attributes:
        name: Unique among grades and blends.
        rate: Tonnes an hour of the plant's one unit.
        holding_cost: For a tonne and day.
        min_production: The handshake's least tonnes over the horizon.
        max_production: Its most.
        forecast: Sets a least total of pickups.
        other_rates: Further rates that a run may choose.
        safety_stock: Tonnes to keep in its tanks together.
        safety_ullage: Room to keep in its on-site tanks together.
        margin_cost: For each tonne and day that either margin lacks.
        lost_sale_cost: For each tonne of an order that is not firm and is left out.
        min_campaign_hours: The least hours between two other products.
        final_value: Of a tonne that is left at the end. It may be negative.
        density: Tonnes a cubic metre, for tables that give volumes.
        aliases: What exports call it.
    """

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
    """Holds one grade, at the plant or at the terminal.

    Attributes:
        name: Unique among tanks.
        grade: What it holds.
        site: `onsite` or `offsite`.
        capacity: In tonnes.
        initial: Its opening stock.
        test_hours: How long it is closed after a fill.
        holding_cost: In place of the grade's.
        held_until: It cannot be drawn before this.
        outages: When nothing can enter or leave it.
        min_final: The least closing stock.
        heel: What a draw must leave in it.
        tested: If not, it can be filled and drawn at once.
        gauged_at: When its level was last read. `update` keeps this.
    """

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
    """An allowed change from one product to another.

    Attributes:
        from_: The old product.
        to: The new one.
        idle_hours: In which the unit makes nothing.
        waste_hours: In which it makes waste, just before the new product.
        cost: For each such change.
    """

    from_: Name = Field(alias="from")
    to: Name
    idle_hours: Count = 0
    waste_hours: Count = 0
    cost: Price = _ZERO


class Cleaning(Record):
    """A unit works at most `after_hours` hours between stops of `hours` or more.

    Attributes:
        after_hours: The most hours of work.
        hours: The least length of the stop.
        hours_since: What it has worked at the start.
    """

    after_hours: Duration
    hours: Duration
    hours_since: Count = 0


class Unit(Record):
    """The production unit of a plant that has one. It makes every grade at the grade's rates.

    Attributes:
        last_grade: What it made just before the start.
        downtime: When it cannot work.
        changeovers: The changes of product that are allowed.
        idle_cost: For each hour outside downtime in which it makes nothing.
        start_cost: Each time that it begins to fill a tank.
        cleaning: How often it must stop.
        unlisted_changeovers: `forbidden`, or `free`.
    """

    last_grade: Name | None = None
    downtime: tuple[Window, ...] = ()
    changeovers: tuple[Changeover, ...] = ()
    idle_cost: Price = _ZERO
    start_cost: Price = _ZERO
    cleaning: Cleaning | None = None
    unlisted_changeovers: Unlisted = "forbidden"


class Input(Record):
    """Tonnes of a grade that are used for each tonne of a rate, or of a batch's size.

    Attributes:
        grade: The material.
        fraction: Its tonnes for each tonne.
    """

    grade: Name
    fraction: Ratio


class Output(Input):
    """What a batch gives, `after_hours` from its start or else at its end.

    Attributes:
        after_hours: At most the recipe's hours.
    """

    after_hours: Duration | None = None


class Product(Record):
    """A grade that a continuous unit makes, its rates, and what it is made from.

    Attributes:
        grade: What is made.
        rate: Tonnes an hour.
        other_rates: Further rates that a run may choose.
        inputs: Drawn in every hour of work.
    """

    grade: Name
    rate: PositiveTonnes
    other_rates: tuple[PositiveTonnes, ...] = ()
    inputs: tuple[Input, ...] = ()


class Recipe(Record):
    """A kind of batch. Its first output is its product, for changeovers and campaigns.

    Attributes:
        name: Unique within its unit.
        hours: How long it holds the unit.
        min_size: In tonnes.
        max_size: In tonnes.
        cost: For each batch.
        inputs: Taken as the batch starts.
        outputs: At least one.
    """

    name: Name
    hours: Duration
    min_size: Tonnes = _ZERO
    max_size: PositiveTonnes
    cost: Price = _ZERO
    inputs: tuple[Input, ...] = ()
    outputs: tuple[Output, ...] = Field(min_length=1)


class SiteUnit(Unit):
    """One of a site's `units`: continuous if it `makes` grades, batch if it has `recipes`.

    Attributes:
        name: Unique among units.
        makes: The products of a continuous unit.
        recipes: Those of a batch unit.
    """

    name: Name
    makes: tuple[Product, ...] = ()
    recipes: tuple[Recipe, ...] = ()


class Waste(Record):
    """The grade that changeovers make, and the product that takes it away.

    Attributes:
        grade: It has one tank, on site.
        blend_into: The product.
        blend_rate: Tonnes an hour.
        unit: The unit that makes and blends it. By default, the first continuous one.
    """

    grade: Name
    blend_into: Name
    blend_rate: PositiveTonnes
    unit: Name | None = None


class Gantry(Record):
    """Where trucks load on site. An absent limit is no limit.

    Attributes:
        bays: Trucks in an hour.
        slots_per_day: Trucks in a day.
    """

    bays: Count | None = None
    slots_per_day: Count | None = None


class Jetty(Record):
    """Where barges load.

    Attributes:
        berths: Barges at a time.
        slots: Barges over the horizon. By default, any number.
    """

    berths: Count = 1
    slots: Count | None = None


class LoadingHours(Record):
    """Hours of the day: `from` is included and `to` is not.

    Attributes:
        from_: The first hour.
        to: Up to 24.
    """

    from_: HourOfDay = Field(default=0, alias="from")
    to: HourOfDay = 24


class Calendar(Record):
    """The days and hours in which trucks load.

    Attributes:
        loading_days: Weekdays, from `mon` to `sun`.
        holidays: Dates on which none loads.
        loading_hours: On each loading day.
    """

    loading_days: tuple[Weekday, ...] = ("mon", "tue", "wed", "thu", "fri")
    holidays: tuple[Day, ...] = ()
    loading_hours: LoadingHours = Field(default_factory=LoadingHours)


class Barge(Record):
    """A candidate voyage from the plant to the terminal.

    Attributes:
        name: Unique among barges.
        capacity: In tonnes.
        rate: Tonnes an hour, loading and discharging.
        load: Its stay at the jetty.
        discharge: Its stay at the terminal.
        fixed_cost: If it is used at all.
        cost_per_tonne: Of its cargo.
    """

    name: Name
    capacity: PositiveTonnes
    rate: PositiveTonnes
    load: Window
    discharge: Window
    fixed_cost: Price = _ZERO
    cost_per_tonne: Price = _ZERO


class Order(Record):
    """One truck of a grade or a blend, to be picked up within a window.

    Attributes:
        id: Unique among orders.
        grade: A grade or a blend.
        volume: In tonnes.
        from_: The earliest pickup.
        to: The window's end. A date includes that day, and a date-time at midnight does not.
        onsite_only: Whether it must load at the plant.
        firm: If not, it may be left out.
        late_cost: For a tonne and started day past the window. Without it, it cannot be late.
        truck_size: Splits it into trucks of this many tonnes.
        extra: The user's own columns, as text by name.
    """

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
    """A fixed delivery into a tank, such as feedstock or a barge that is under way.

    Attributes:
        tank: What it fills.
        volume: In tonnes.
        start: Its hour.
        source: A label, such as the barge's name.
    """

    tank: Name
    volume: PositiveTonnes
    start: When
    source: Name | None = None


class Blend(Record):
    """A product that is mixed at the gantry, of which `fraction` is one of our grades.

    Attributes:
        name: What orders call it.
        grade: The grade in it.
        fraction: That grade's share.
    """

    name: Name
    grade: Name
    fraction: Share


class Instance(Record):
    """A plant and what is asked of it over a horizon.

    Attributes:
        format: The file format's number.
        name: A label.
        start: The first day.
        days: The horizon's length.
        grades: Every material.
        tanks: At the plant and at the terminal.
        unit: The unit of a plant that has one.
        units: In place of `unit`, those of a site.
        waste: What changeovers make, if anything.
        transfer_rate: Tonnes an hour between on-site tanks. Without it there are no transfers.
        gantry: Its limits.
        jetty: Its limits.
        calendar: When trucks load.
        barges: The voyages on offer.
        orders: What customers ask for.
        blends: Products that are mixed at the gantry.
        receipts: Fixed deliveries.
        later_orders: With `deferred`, an order whose window reaches past the horizon may wait.
        as_of: The time of the last `update`.
        shipped: The trucks that had left by then.
        tables: How the plant's exports are read.
    """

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
