"""An instance in the terms that the checker and the engines compute with.

Names become indexes, times become hours, tonnes become kilograms and money becomes ticks.
Blends are resolved to their grades. No rule is applied here.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from statistics import NormalDist

from cpsched.problem.clock import WEEKDAYS, Clock
from cpsched.problem.instance import Forecast, Instance, Order, Window
from cpsched.problem.units import kg, ticks, ticks_per_kg


@dataclass(frozen=True)
class PlantGrade:
    name: str
    rates_kg: tuple[int, ...]
    """The grade's own rate first, then its other rates."""
    blends_kg: tuple[int, ...]
    """Waste taken along in an hour at each rate; zeros unless waste is blended into it."""
    holding: int
    min_kg: int
    max_kg: int | None
    target_kg: int
    """The least that must be picked up to reach the service level."""
    safety_stock_kg: int
    safety_ullage_kg: int
    margin_cost: int
    lost_sale_cost: int

    @property
    def rate_kg(self) -> int:
        return self.rates_kg[0]


@dataclass(frozen=True)
class PlantTank:
    name: str
    grade: int
    onsite: bool
    capacity_kg: int
    initial_kg: int
    test_hours: int
    holding: int
    held_until: int
    outage: frozenset[int]
    """The hours of the horizon in which the tank is out."""
    min_final_kg: int


@dataclass(frozen=True)
class PlantChangeover:
    idle_hours: int
    waste_hours: int
    cost: int

    @property
    def hours(self) -> int:
        return self.idle_hours + self.waste_hours


@dataclass(frozen=True)
class PlantWaste:
    grade: int
    tank: int
    blend_into: int


@dataclass(frozen=True)
class PlantBarge:
    name: str
    capacity_kg: int
    rate_kg: int
    load: range
    discharge: range
    fixed_cost: int
    cost_per_kg: int


@dataclass(frozen=True)
class PlantOrder:
    id: str
    grade: int
    volume_kg: int
    window: range
    onsite_only: bool
    firm: bool


@dataclass(frozen=True)
class Plant:
    """Windows are ranges of hours, and may reach outside the horizon: see `clip`."""

    clock: Clock
    days: int
    grades: tuple[PlantGrade, ...]
    tanks: tuple[PlantTank, ...]
    last_grade: int | None
    downtime: frozenset[int]
    changeovers: dict[tuple[int, int], PlantChangeover]
    idle_cost: int
    waste: PlantWaste | None
    transfer_kg: int | None
    bays: int | None
    slots_per_day: int | None
    berths: int
    jetty_slots: int | None
    loading_days: tuple[bool, ...]
    """For each day, whether trucks load."""
    barges: tuple[PlantBarge, ...]
    orders: tuple[PlantOrder, ...]

    @property
    def hours(self) -> int:
        return 24 * self.days

    @property
    def products(self) -> list[int]:
        """Every grade but waste."""
        return [g for g in range(len(self.grades)) if not self.waste or g != self.waste.grade]

    def tanks_of(self, grade: int, onsite: bool | None = None) -> list[int]:
        return [
            k
            for k, tank in enumerate(self.tanks)
            if tank.grade == grade and onsite in (None, tank.onsite)
        ]

    def clip(self, window: range) -> range:
        """The part of a window that lies within the horizon."""
        return overlap(window, range(self.hours))


def overlap(first: range, second: range) -> range:
    start = max(first.start, second.start)
    return range(start, max(start, min(first.stop, second.stop)))


def service_target_kg(forecast: Forecast | None) -> int:
    if forecast is None:
        return 0
    z = Fraction(NormalDist().inv_cdf(float(forecast.service_level)))
    return max(0, math.ceil(kg(forecast.mean) + z * kg(forecast.std)))


def blend_volume_kg(volume: Decimal, fraction: Decimal) -> int:
    return math.floor(kg(volume) * Fraction(fraction) + Fraction(1, 2))


def plant_of(instance: Instance) -> Plant:
    clock, waste, unit = Clock(instance.start), instance.waste, instance.unit
    index = {grade.name: g for g, grade in enumerate(instance.grades)}
    holidays = set(instance.calendar.holidays)

    def span(window: Window | Order) -> range:
        return range(clock.hour(window.from_), clock.end_hour(window.to))

    def hours_in(windows: Iterable[Window]) -> frozenset[int]:
        horizon = range(24 * instance.days)
        return frozenset(hour for window in windows for hour in overlap(span(window), horizon))

    tanks = tuple(
        PlantTank(
            name=tank.name,
            grade=index[tank.grade],
            onsite=tank.site == "onsite",
            capacity_kg=kg(tank.capacity),
            initial_kg=kg(tank.initial),
            test_hours=tank.test_hours,
            holding=ticks_per_kg(
                instance.grades[index[tank.grade]].holding_cost
                if tank.holding_cost is None
                else tank.holding_cost
            ),
            held_until=0 if tank.held_until is None else max(0, clock.hour(tank.held_until)),
            outage=hours_in(tank.outages),
            min_final_kg=kg(tank.min_final),
        )
        for tank in instance.tanks
    )
    blends = {blend.name: blend for blend in instance.blends}
    orders = []
    for order in instance.orders:
        blend = blends.get(order.grade)
        orders.append(
            PlantOrder(
                id=order.id,
                grade=index[blend.grade if blend else order.grade],
                volume_kg=(
                    blend_volume_kg(order.volume, blend.fraction) if blend else kg(order.volume)
                ),
                window=span(order),
                onsite_only=order.onsite_only or blend is not None,
                firm=order.firm,
            )
        )
    plant_waste = None
    if waste:
        waste_tank = next(k for k, tank in enumerate(instance.tanks) if tank.grade == waste.grade)
        plant_waste = PlantWaste(index[waste.grade], waste_tank, index[waste.blend_into])
    return Plant(
        clock=clock,
        days=instance.days,
        grades=_grades(instance),
        tanks=tanks,
        last_grade=None if unit.last_grade is None else index[unit.last_grade],
        downtime=hours_in(unit.downtime),
        changeovers={
            (index[c.from_], index[c.to]): PlantChangeover(
                c.idle_hours, c.waste_hours, ticks(c.cost)
            )
            for c in unit.changeovers
        },
        idle_cost=ticks(unit.idle_cost),
        waste=plant_waste,
        transfer_kg=None if instance.transfer_rate is None else kg(instance.transfer_rate),
        bays=instance.gantry.bays,
        slots_per_day=instance.gantry.slots_per_day,
        berths=instance.jetty.berths,
        jetty_slots=instance.jetty.slots,
        loading_days=tuple(
            WEEKDAYS[day.weekday()] in instance.calendar.loading_days and day not in holidays
            for day in map(clock.day, range(instance.days))
        ),
        barges=tuple(
            PlantBarge(
                name=barge.name,
                capacity_kg=kg(barge.capacity),
                rate_kg=kg(barge.rate),
                load=span(barge.load),
                discharge=span(barge.discharge),
                fixed_cost=ticks(barge.fixed_cost),
                cost_per_kg=ticks_per_kg(barge.cost_per_tonne),
            )
            for barge in instance.barges
        ),
        orders=tuple(orders),
    )


def _grades(instance: Instance) -> tuple[PlantGrade, ...]:
    grades, waste = [], instance.waste
    for grade in instance.grades:
        rates = tuple(dict.fromkeys(map(kg, (grade.rate, *grade.other_rates))))
        blend_kg = kg(waste.blend_rate) if waste and waste.blend_into == grade.name else 0
        grades.append(
            PlantGrade(
                name=grade.name,
                rates_kg=rates,
                blends_kg=tuple(blend_kg * rate // rates[0] for rate in rates),
                holding=ticks_per_kg(grade.holding_cost),
                min_kg=kg(grade.min_production),
                max_kg=None if grade.max_production is None else kg(grade.max_production),
                target_kg=service_target_kg(grade.forecast),
                safety_stock_kg=kg(grade.safety_stock),
                safety_ullage_kg=kg(grade.safety_ullage),
                margin_cost=ticks_per_kg(grade.margin_cost),
                lost_sale_cost=ticks_per_kg(grade.lost_sale_cost),
            )
        )
    return tuple(grades)
