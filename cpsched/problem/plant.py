"""An instance in the terms that the checker and the engines compute with.

Names become indexes, times become hours, tonnes become kilograms and money becomes ticks.
Blends are resolved to their grades, split orders to trucks, and a single `unit` to a site of one.
No rule is applied here.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from statistics import NormalDist

from cpsched.problem.clock import WEEKDAYS, Clock
from cpsched.problem.instance import Forecast, Instance, Order, Window
from cpsched.problem.production import PlantChangeover as PlantChangeover, PlantUnit, units_of
from cpsched.problem.units import kg, ticks, ticks_per_kg


@dataclass(frozen=True)
class PlantGrade:
    """A grade. Prices are ticks for a kilogram."""

    name: str
    holding: int
    min_kg: int
    max_kg: int | None
    target_kg: int
    """The least that must be picked up to reach the service level."""
    safety_stock_kg: int
    safety_ullage_kg: int
    margin_cost: int
    lost_sale_cost: int
    min_campaign_steps: int
    final_value: int


@dataclass(frozen=True)
class PlantTank:
    """A tank. `holding` is in ticks for a kilogram and day."""

    name: str
    grade: int
    onsite: bool
    capacity_kg: int
    initial_kg: int
    test_steps: int
    holding: int
    held_until: int
    outage: frozenset[int]
    """The hours of the horizon in which the tank is out."""
    min_final_kg: int
    heel_kg: int
    tested: bool

    @property
    def hold_steps(self) -> int:
        """A fill in hour t bars draws until hour t + hold_hours: 0 for a running tank."""
        return self.test_steps + 1 if self.tested else 0


@dataclass(frozen=True)
class PlantWaste:
    """The waste grade, its tank, the product that takes it, and the unit that makes it."""

    grade: int
    tank: int
    blend_into: int
    unit: int


@dataclass(frozen=True)
class PlantBarge:
    """A candidate voyage."""

    name: str
    capacity_kg: int
    rate_kg: int
    load: range
    discharge: range
    fixed_cost: int
    cost_per_kg: int


@dataclass(frozen=True)
class PlantOrder:
    """One truck."""

    id: str
    grade: int
    volume_kg: int
    window: range
    onsite_only: bool
    firm: bool
    """Whether it must be picked up. A deferred later order need not be."""
    late_cost: int | None
    """For the whole truck and each started day past the window; None if it may not be late."""
    lost_cost: int
    """What it costs not to pick it up."""
    source: int
    """Its index in the instance's orders, which the trucks of a split order share."""


@dataclass(frozen=True)
class PlantReceipt:
    """A fixed delivery that fills a tank in an hour."""

    step: int
    tank: int
    volume_kg: int


@dataclass(frozen=True)
class Plant:
    """Windows are ranges of hours, and may reach outside the horizon: see `clip`."""

    clock: Clock
    days: int
    grades: tuple[PlantGrade, ...]
    tanks: tuple[PlantTank, ...]
    units: tuple[PlantUnit, ...]
    waste: PlantWaste | None
    transfer_kg: int | None
    bays: int | None
    slots_per_day: int | None
    berths: int
    jetty_slots: int | None
    loading_days: tuple[bool, ...]
    """For each day, whether trucks load."""
    loading_hours: range
    """The hours of such a day in which they do."""
    barges: tuple[PlantBarge, ...]
    orders: tuple[PlantOrder, ...]
    receipts: tuple[PlantReceipt, ...]
    """Those within the horizon."""

    @property
    def steps(self) -> int:
        """The length of the horizon."""
        return 24 * self.days

    @property
    def products(self) -> list[int]:
        """Every grade but waste."""
        return [g for g in range(len(self.grades)) if not self.waste or g != self.waste.grade]

    def tanks_of(self, grade: int, onsite: bool | None = None) -> list[int]:
        """A grade's tanks: all of them, or those on or off site."""
        return [
            k
            for k, tank in enumerate(self.tanks)
            if tank.grade == grade and onsite in (None, tank.onsite)
        ]

    def clip(self, window: range) -> range:
        """The part of a window that lies within the horizon."""
        return overlap(window, range(self.steps))

    def is_loading_hour(self, hour: int) -> bool:
        """Whether the calendar lets trucks load in an hour of the horizon."""
        return self.loading_days[hour // 24] and hour % 24 in self.loading_hours

    def pickup_window(self, order: PlantOrder) -> range:
        """The hours of the horizon in which an order may be picked up, late ones included."""
        stop = order.window.stop if order.late_cost is None else self.steps
        return self.clip(range(order.window.start, stop))


def overlap(first: range, second: range) -> range:
    """The hours that two windows share."""
    start = max(first.start, second.start)
    return range(start, max(start, min(first.stop, second.stop)))


def service_target_kg(forecast: Forecast | None) -> int:
    """The least that must be picked up to meet a forecast."""
    if forecast is None:
        return 0
    z = Fraction(NormalDist().inv_cdf(float(forecast.service_level)))
    return max(0, math.ceil(kg(forecast.mean) + z * kg(forecast.std)))


def blend_volume_kg(volume: Decimal, fraction: Decimal) -> int:
    """Our grade's part of a blend, rounded half up."""
    return math.floor(kg(volume) * Fraction(fraction) + Fraction(1, 2))


def plant_of(instance: Instance) -> Plant:
    """A valid instance in computing terms."""
    clock, waste, calendar = Clock(instance.start), instance.waste, instance.calendar
    index = {grade.name: g for g, grade in enumerate(instance.grades)}
    tank_index = {tank.name: k for k, tank in enumerate(instance.tanks)}
    horizon, holidays = range(24 * instance.days), set(calendar.holidays)
    every_hour = list(horizon)

    def hours_in(windows: Iterable[Window]) -> frozenset[int]:
        hours: list[int] = []
        # In order, so that each hour is visited once however many windows cover it.
        for span in sorted((_span(clock, x) for x in windows), key=lambda span: span.start):
            hours += every_hour[max(span.start, hours[-1] + 1 if hours else 0) : max(0, span.stop)]
        return frozenset(hours)

    tanks = tuple(
        PlantTank(
            name=tank.name,
            grade=index[tank.grade],
            onsite=tank.site == "onsite",
            capacity_kg=kg(tank.capacity),
            initial_kg=kg(tank.initial),
            test_steps=tank.test_hours,
            holding=ticks_per_kg(
                instance.grades[index[tank.grade]].holding_cost
                if tank.holding_cost is None
                else tank.holding_cost
            ),
            held_until=0 if tank.held_until is None else max(0, clock.step(tank.held_until)),
            outage=hours_in(tank.outages),
            min_final_kg=kg(tank.min_final),
            heel_kg=kg(tank.heel),
            tested=tank.tested,
        )
        for tank in instance.tanks
    )
    plant_waste = None
    if waste:
        waste_tank = next(k for k, tank in enumerate(instance.tanks) if tank.grade == waste.grade)
        makers = (
            u for u, x in enumerate(instance.units) if x.makes and waste.unit in (None, x.name)
        )
        maker = next(makers, 0)
        plant_waste = PlantWaste(index[waste.grade], waste_tank, index[waste.blend_into], maker)
    units = units_of(instance, plant_waste.unit if plant_waste else None, hours_in)
    return Plant(
        clock=clock,
        days=instance.days,
        grades=tuple(_grades(instance)),
        tanks=tanks,
        units=units,
        waste=plant_waste,
        transfer_kg=None if instance.transfer_rate is None else kg(instance.transfer_rate),
        bays=instance.gantry.bays,
        slots_per_day=instance.gantry.slots_per_day,
        berths=instance.jetty.berths,
        jetty_slots=instance.jetty.slots,
        loading_days=tuple(
            WEEKDAYS[day.weekday()] in calendar.loading_days and day not in holidays
            for day in map(clock.day, range(instance.days))
        ),
        loading_hours=range(calendar.loading_hours.from_, calendar.loading_hours.to),
        barges=tuple(
            PlantBarge(
                name=barge.name,
                capacity_kg=kg(barge.capacity),
                rate_kg=kg(barge.rate),
                load=_span(clock, barge.load),
                discharge=_span(clock, barge.discharge),
                fixed_cost=ticks(barge.fixed_cost),
                cost_per_kg=ticks_per_kg(barge.cost_per_tonne),
            )
            for barge in instance.barges
        ),
        orders=tuple(_trucks(instance, clock, index)),
        receipts=tuple(
            PlantReceipt(clock.step(receipt.start), tank_index[receipt.tank], kg(receipt.volume))
            for receipt in instance.receipts
            if clock.step(receipt.start) in horizon
        ),
    )


def trucks_of(order: Order) -> list[tuple[str, Decimal]]:
    """The name and volume of each truck that an order stands for."""
    if order.truck_size is None:
        return [(order.id, order.volume)]
    full, rest = divmod(order.volume, order.truck_size)
    volumes = [order.truck_size] * int(full) + ([rest] if rest else [])
    return [(f"{order.id}/{n}", volume) for n, volume in enumerate(volumes, 1)]


def _span(clock: Clock, window: Window | Order) -> range:
    return range(clock.step(window.from_), clock.end_step(window.to))


def _trucks(instance: Instance, clock: Clock, index: dict[str, int]) -> Iterator[PlantOrder]:
    blends = {blend.name: blend for blend in instance.blends}
    for source, order in enumerate(instance.orders):
        blend, window = blends.get(order.grade), _span(clock, order)
        grade = index[blend.grade if blend else order.grade]
        deferred = instance.later_orders == "deferred" and window.stop > 24 * instance.days
        lost_sale = ticks_per_kg(instance.grades[grade].lost_sale_cost)
        for name, volume in trucks_of(order):
            volume_kg = blend_volume_kg(volume, blend.fraction) if blend else kg(volume)
            yield PlantOrder(
                id=name,
                grade=grade,
                volume_kg=volume_kg,
                window=window,
                onsite_only=order.onsite_only or blend is not None,
                firm=order.firm and not deferred,
                late_cost=(
                    None if order.late_cost is None else ticks_per_kg(order.late_cost) * volume_kg
                ),
                lost_cost=0 if order.firm or deferred else lost_sale * volume_kg,
                source=source,
            )


def _grades(instance: Instance) -> Iterator[PlantGrade]:
    for grade in instance.grades:
        yield PlantGrade(
            name=grade.name,
            holding=ticks_per_kg(grade.holding_cost),
            min_kg=kg(grade.min_production),
            max_kg=None if grade.max_production is None else kg(grade.max_production),
            target_kg=service_target_kg(grade.forecast),
            safety_stock_kg=kg(grade.safety_stock),
            safety_ullage_kg=kg(grade.safety_ullage),
            margin_cost=ticks_per_kg(grade.margin_cost),
            lost_sale_cost=ticks_per_kg(grade.lost_sale_cost),
            min_campaign_steps=grade.min_campaign_hours,
            final_value=ticks_per_kg(grade.final_value),
        )
