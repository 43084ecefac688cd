"""An instance in the terms that the checker and the engines compute with.

Names become indexes, times become steps, tonnes become kilograms and money becomes ticks.
Blends are resolved to their grades, split orders to trucks, a swing tank to one tank for each of
its grades, and a single `unit` to a site of one. No rule is applied here.
"""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from statistics import NormalDist

from cpsched.errors import Fault, InputError
from cpsched.problem.about import extensions_of
from cpsched.problem.activities import Activities, known_activities
from cpsched.problem.clock import WEEKDAYS, Clock
from cpsched.problem.concessions import conceded
from cpsched.problem.instance import Instance
from cpsched.problem.production import (
    PlantChangeover as PlantChangeover,
    PlantResource,
    PlantUnit,
    resources_of,
    units_of,
)
from cpsched.problem.records.state import State
from cpsched.problem.records.storage import Forecast
from cpsched.problem.records.trade import Gantry, Order, Terminal
from cpsched.problem.schedule import Schedule
from cpsched.problem.timeline import Timeline, overlap as overlap, span_of
from cpsched.problem.units import kg, ticks, ticks_per_kg

# A hold that begins in the horizon is followed this far past its end, for the next plan's state.
_LAB_DAYS_AHEAD = 60


@dataclass(frozen=True)
class PlantGrade:
    """A grade. Prices are ticks for a kilogram, and totals are what the state leaves of them."""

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
    """A tank with one grade. `holding` is in ticks for a kilogram at a costing moment."""

    name: str
    grade: int
    onsite: bool
    capacity_kg: int
    initial_kg: int
    test_steps: int
    holding: int
    held_until: int
    outage: frozenset[int]
    """The steps of the horizon in which the tank is out, and those before the state."""
    min_final_kg: int
    """0 for a swing tank, whose `PlantSwing` has it."""
    heel_kg: int
    tested: bool
    source: int
    """Its index in the instance's tanks. A tank with its opening grade has the same index."""
    swing: int | None
    lab: tuple[int, ...] | None
    """The steps in which a test goes on, in order, if not all. They reach past the horizon."""

    @property
    def hold_steps(self) -> int:
        """A fill in step t bars draws until at least t + hold_steps: 0 for a running tank."""
        return self.test_steps + 1 if self.tested else 0

    def release(self, step: int) -> int:
        """The first step in which it may be drawn after a fill in `step`."""
        if self.lab is None or not (self.tested and self.test_steps):
            return step + self.hold_steps
        last = bisect_right(self.lab, step) + self.test_steps - 1
        return self.lab[last] + 1


@dataclass(frozen=True)
class PlantSwing:
    """A swing tank, as one tank for each of its grades. One is in use at a time."""

    name: str
    tanks: tuple[int, ...]
    """The first is in use at the start. The others are empty until a change."""
    steps: int
    cost: int
    max_residue_kg: int
    residue_cost: int
    min_final_kg: int
    """Of whichever is in use at the end."""
    free_from: int
    """No change starts before this step."""


@dataclass(frozen=True)
class PlantStore:
    """Room that tanks share."""

    name: str
    tanks: tuple[int, ...]
    capacity_kg: int


@dataclass(frozen=True)
class PlantWaste:
    """The waste grade, its tank, the product that takes it, and the unit that makes it."""

    grade: int
    tank: int
    blend_into: int
    unit: int


@dataclass(frozen=True)
class PlantLoadingPoint:
    """The gantry or the terminal. A truck holds a bay for an hour: `clock.per_hour` steps."""

    name: str
    open: tuple[bool, ...]
    """For each step, whether a truck may start."""
    bays: int | None
    slots: tuple[int, ...] | None
    """For each day, the trucks that may start."""


@dataclass(frozen=True)
class PlantBarge:
    """A candidate voyage."""

    name: str
    capacity_kg: int
    rate_kg: int
    load: range
    discharge: range
    fixed_cost: int
    """0 if it has cargo aboard."""
    cost_per_kg: int
    aboard: Mapping[int, int]
    """Kilograms by grade. With any, it is in use: it takes a slot, and a berth in `load`."""


@dataclass(frozen=True)
class PlantOrder:
    """One truck or vessel."""

    id: str
    grade: int
    volume_kg: int
    window: range
    onsite_only: bool
    firm: bool
    """Whether it must be picked up. A deferred later order need not be."""
    late_cost: int | None
    """For the whole truck and each started period past the window; None if it may not be late."""
    lost_cost: int
    """What it costs not to pick it up."""
    source: int
    """Its index in the instance's orders, which the trucks of a split order share."""
    vessel_kg: int | None = None
    """What a vessel loads in a step. None for a truck."""

    @property
    def steps(self) -> int:
        """In how many steps it draws its tank."""
        return max(1, -(-self.volume_kg // self.vessel_kg)) if self.vessel_kg else 1

    @property
    def draws(self) -> list[int]:
        """What it takes in each of them."""
        full = [self.vessel_kg or 0] * (self.steps - 1)
        return [*full, self.volume_kg - sum(full)]


@dataclass(frozen=True)
class PlantReceipt:
    """A fixed delivery, or an output of a batch in hand, that fills a tank in a step."""

    step: int
    tank: int
    volume_kg: int


@dataclass(frozen=True)
class PlantSupply:
    """Deliveries that may be called. Those in hand count towards `most`, and need not be `open`."""

    name: str
    grade: int
    volume_kg: int
    cost: int
    lead_steps: int
    most: int | None
    open: frozenset[int]
    """The steps in which one may arrive. The lead time is taken off."""


@dataclass(frozen=True)
class Plant:
    """Windows are ranges of steps, and may reach outside the horizon: see `clip`."""

    clock: Clock
    days: int
    now: int
    """The state's step. Nothing is scheduled before it."""
    costing_days: int
    costing_moments: range
    """The moments at which holding and margins are charged."""
    grades: tuple[PlantGrade, ...]
    tanks: tuple[PlantTank, ...]
    swings: tuple[PlantSwing, ...]
    stores: tuple[PlantStore, ...]
    units: tuple[PlantUnit, ...]
    resources: tuple[PlantResource, ...]
    waste: PlantWaste | None
    transfer_kg: int | None
    gantry: PlantLoadingPoint
    terminal: PlantLoadingPoint
    berths: int
    jetty_slots: int | None
    barges: tuple[PlantBarge, ...]
    orders: tuple[PlantOrder, ...]
    receipts: tuple[PlantReceipt, ...]
    """Those from the state's step to the horizon's end."""
    supplies: tuple[PlantSupply, ...]
    in_hand: Activities
    """Rows that every schedule contains."""
    extensions: tuple[str, ...]
    """The keys in use that the MIP and the hourly CP-SAT model do not have."""

    @property
    def steps_per_day(self) -> int:
        return self.clock.per_day

    @property
    def steps(self) -> int:
        """The length of the horizon."""
        return self.clock.per_day * self.days

    @property
    def products(self) -> list[int]:
        """Every grade but waste."""
        return [g for g in range(len(self.grades)) if not self.waste or g != self.waste.grade]

    @cached_property
    def tank_index(self) -> dict[tuple[str, int], int]:
        """Each tank by its name and grade."""
        return {(tank.name, tank.grade): k for k, tank in enumerate(self.tanks)}

    def tanks_of(self, grade: int, onsite: bool | None = None) -> list[int]:
        """A grade's tanks: all of them, or those on or off site."""
        return [
            k
            for k, tank in enumerate(self.tanks)
            if tank.grade == grade and onsite in (None, tank.onsite)
        ]

    def loading_point(self, tank: int) -> PlantLoadingPoint:
        """Where trucks load from a tank."""
        return self.gantry if self.tanks[tank].onsite else self.terminal

    def clip(self, window: range) -> range:
        """The part of a window that lies between the state and the horizon's end."""
        return overlap(window, range(self.now, self.steps))

    def pickup_window(self, order: PlantOrder) -> range:
        """The steps in which an order's pickup may start, late ones included."""
        end = self.steps - order.steps + 1
        stop = min(end, order.window.stop) if order.late_cost is None else end
        return self.clip(range(order.window.start, stop))

    def late_cost(self, order: PlantOrder, start: int) -> int:
        """What it costs to start an order's pickup in a step."""
        periods = (start - order.window.stop) // (self.costing_days * self.clock.per_day) + 1
        return (order.late_cost or 0) * max(0, periods)


def service_target_kg(forecast: Forecast | None) -> int:
    """The least that must be picked up to meet a forecast."""
    if forecast is None:
        return 0
    z = Fraction(NormalDist().inv_cdf(float(forecast.service_level)))
    return max(0, math.ceil(kg(forecast.mean) + z * kg(forecast.std)))


def blend_volume_kg(volume: Decimal, fraction: Decimal) -> int:
    """Our grade's part of a blend, rounded half up."""
    return math.floor(kg(volume) * Fraction(fraction) + Fraction(1, 2))


def trucks_of(order: Order) -> list[tuple[str, Decimal]]:
    """The name and volume of each truck that an order stands for."""
    if order.truck_size is None:
        return [(order.id, order.volume)]
    full, rest = divmod(order.volume, order.truck_size)
    volumes = [order.truck_size] * int(full) + ([rest] if rest else [])
    return [(f"{order.id}/{n}", volume) for n, volume in enumerate(volumes, 1)]


def plant_of(instance: Instance) -> Plant:
    """A valid instance in computing terms."""
    return conceded(_Conversion(instance).plant(), instance.concessions)


class _Conversion:
    """Each method gives the part of a `Plant` that it is named after."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.state = instance, instance.state or State()
        self.timeline, self.clock = Timeline(instance), instance.clock
        self.index = {grade.name: g for g, grade in enumerate(instance.grades)}
        self.tank_index = {tank.name: k for k, tank in enumerate(instance.tanks)}

    def plant(self) -> Plant:
        instance, state, clock, timeline = self.instance, self.state, self.clock, self.timeline
        (tanks, swings), waste, barges = self.tanks(), self.waste(), tuple(self.barges())
        slots, period = instance.jetty.slots, instance.costing_days
        if slots is not None:
            slots = max(slots - state.jetty_slots_used, sum(bool(x.aboard) for x in barges))
        first_costing = clock.per_day * (period - state.costing_days_passed % period)
        rate = instance.transfer_rate
        plant = Plant(
            clock=clock,
            days=instance.days,
            now=timeline.now,
            costing_days=period,
            costing_moments=range(first_costing, timeline.horizon.stop + 1, period * clock.per_day),
            grades=tuple(self.grades()),
            tanks=tuple(tanks),
            swings=tuple(swings),
            stores=tuple(
                PlantStore(
                    x.name,
                    tuple(k for k, y in enumerate(tanks) if y.name in x.tanks),
                    kg(x.capacity),
                )
                for x in instance.stores
            ),
            units=units_of(
                instance, timeline, waste.unit if waste else None, self.tank_index.__getitem__
            ),
            resources=tuple(resources_of(instance, timeline)),
            waste=waste,
            transfer_kg=None if rate is None else clock.flow_kg(kg(rate)),
            gantry=self.loading_point("gantry", instance.gantry, state.gantry_slots_used),
            terminal=self.loading_point("terminal", instance.terminal, state.terminal_slots_used),
            berths=instance.jetty.berths,
            jetty_slots=slots,
            barges=barges,
            orders=tuple(self.orders()),
            receipts=tuple(
                x for x in self.receipts(tanks) if timeline.now <= x.step < timeline.horizon.stop
            ),
            supplies=tuple(self.supplies()),
            in_hand=Activities(),
            extensions=extensions_of(instance),
        )
        return replace(plant, in_hand=self.in_hand(plant)) if instance.state else plant

    def in_hand(self, plant: Plant) -> Activities:
        rows, faults = known_activities(plant, Schedule.model_construct(**dict(self.state.in_hand)))
        if faults:
            raise InputError(Fault(f"state.in_hand.{x.place}", x.cause, x.fix) for x in faults)
        return rows.between(plant.now, plant.steps).joined()

    def grades(self) -> Iterator[PlantGrade]:
        done = {x.grade: (kg(x.made), kg(x.sold + x.lapsed)) for x in self.state.grades}
        for grade in self.instance.grades:
            (made, sold), most = done.get(grade.name, (0, 0)), grade.max_production
            yield PlantGrade(
                name=grade.name,
                holding=ticks_per_kg(grade.holding_cost),
                min_kg=max(0, kg(grade.min_production) - made),
                max_kg=None if most is None else max(0, kg(most) - made),
                target_kg=max(0, service_target_kg(grade.forecast) - sold),
                safety_stock_kg=kg(grade.safety_stock),
                safety_ullage_kg=kg(grade.safety_ullage),
                margin_cost=ticks_per_kg(grade.margin_cost),
                lost_sale_cost=ticks_per_kg(grade.lost_sale_cost),
                min_campaign_steps=self.clock.steps(grade.min_campaign_hours),
                final_value=ticks_per_kg(grade.final_value),
            )

    def tanks(self) -> tuple[list[PlantTank], list[PlantSwing]]:
        instance, clock, timeline = self.instance, self.clock, self.timeline
        states = {x.tank: x for x in self.state.tanks}
        tanks: list[PlantTank] = []
        further: list[PlantTank] = []
        swings: list[PlantSwing] = []
        for k, tank in enumerate(instance.tanks):
            state, swing, test = states.get(tank.name), tank.swing, clock.steps(tank.test_hours)
            names = [
                state.grade if state else tank.grade,
                tank.grade,
                *(swing.grades if swing else ()),
            ]
            grades = [self.index[name] for name in dict.fromkeys(names)]
            prices = [
                ticks_per_kg(
                    instance.grades[g].holding_cost
                    if tank.holding_cost is None
                    else tank.holding_cost
                )
                for g in grades
            ]
            changed = state.changing_until if state else None
            free_from = max(timeline.now, 0 if changed is None else clock.step(changed))
            first = PlantTank(
                name=tank.name,
                grade=grades[0],
                onsite=tank.site == "onsite",
                capacity_kg=kg(tank.capacity),
                initial_kg=kg(tank.initial),
                test_steps=test,
                holding=prices[0],
                held_until=0 if tank.held_until is None else max(0, clock.step(tank.held_until)),
                outage=timeline.within(tank.outages)
                | {*overlap(range(free_from), timeline.horizon)},
                min_final_kg=0 if swing else kg(tank.min_final),
                heel_kg=kg(tank.heel),
                tested=tank.tested,
                source=k,
                swing=len(swings) if swing else None,
                lab=None if tank.lab is None else self.lab(tank.lab, test),
            )
            tanks.append(first)
            if swing:
                at = len(instance.tanks) + len(further)
                further += [
                    replace(first, grade=g, holding=price, initial_kg=0, held_until=0)
                    for g, price in zip(grades[1:], prices[1:], strict=True)
                ]
                swings.append(
                    PlantSwing(
                        name=tank.name,
                        tanks=(k, *range(at, at + len(grades) - 1)),
                        steps=clock.steps(swing.hours),
                        cost=ticks(swing.cost),
                        max_residue_kg=kg(
                            tank.heel if swing.max_residue is None else swing.max_residue
                        ),
                        residue_cost=ticks_per_kg(swing.residue_cost),
                        min_final_kg=kg(tank.min_final),
                        free_from=free_from,
                    )
                )
        return tanks + further, swings

    def lab(self, calendar: str, test_steps: int) -> tuple[int, ...]:
        """Past the steps that are looked at, the lab counts as open, so that every test ends."""
        end = self.timeline.horizon.stop + _LAB_DAYS_AHEAD * self.clock.per_day
        return (
            *sorted(self.timeline.open(calendar, _LAB_DAYS_AHEAD)),
            *range(end, end + test_steps),
        )

    def waste(self) -> PlantWaste | None:
        instance, waste = self.instance, self.instance.waste
        if waste is None:
            return None
        tank = next(k for k, x in enumerate(instance.tanks) if x.grade == waste.grade)
        makers = (
            u for u, x in enumerate(instance.units) if x.makes and waste.unit in (None, x.name)
        )
        return PlantWaste(
            self.index[waste.grade], tank, self.index[waste.blend_into], next(makers, 0)
        )

    def loading_days(self) -> list[bool]:
        calendar, days = self.instance.calendar, map(self.clock.day, range(self.instance.days))
        holidays = set(calendar.holidays)
        return [WEEKDAYS[x.weekday()] in calendar.loading_days and x not in holidays for x in days]

    def loading_point(self, name: str, point: Gantry | Terminal, used: int) -> PlantLoadingPoint:
        clock, timeline, hours = self.clock, self.timeline, self.instance.calendar.loading_hours
        if point.open is None:
            day = [hours.from_ <= t // clock.per_hour < hours.to for t in range(clock.per_day)]
            flags = [loading and x for loading in self.loading_days() for x in day]
        else:
            flags = list(map(timeline.open(point.open).__contains__, timeline.horizon))
        flags[: timeline.now] = [False] * timeline.now
        slots = None
        if (most := point.slots_per_day) is not None:
            slots = (max(0, most - used), *[most] * (self.instance.days - 1))
        return PlantLoadingPoint(name, tuple(flags), point.bays, slots)

    def barges(self) -> Iterator[PlantBarge]:
        clock, now = self.clock, self.timeline.now
        cargo: dict[str, Counter[int]] = {barge.name: Counter() for barge in self.instance.barges}
        for x in self.state.cargo:
            cargo[x.barge][self.index[x.grade]] += kg(x.volume)
        for barge in self.instance.barges:
            stays = [span_of(clock, barge.load), span_of(clock, barge.discharge)]
            load, discharge = (
                [range(max(x.start, now), max(x.stop, now)) for x in stays] if now else stays
            )
            yield PlantBarge(
                name=barge.name,
                capacity_kg=kg(barge.capacity),
                rate_kg=clock.flow_kg(kg(barge.rate)),
                load=load,
                discharge=discharge,
                fixed_cost=0 if cargo[barge.name] else ticks(barge.fixed_cost),
                cost_per_kg=ticks_per_kg(barge.cost_per_tonne),
                aboard=dict(cargo[barge.name]),
            )

    def orders(self) -> Iterator[PlantOrder]:
        instance, clock = self.instance, self.clock
        blends = {blend.name: blend for blend in instance.blends}
        loading = {x.order: clock.step(x.start) for x in self.state.in_hand.pickups}
        for source, order in enumerate(instance.orders):
            blend, window, rate = blends.get(order.grade), span_of(clock, order), order.vessel_rate
            if order.id in loading:
                window = range(loading[order.id], loading[order.id] + 1)
            grade = self.index[blend.grade if blend else order.grade]
            deferred = (
                instance.later_orders == "deferred" and window.stop > self.timeline.horizon.stop
            )
            lost_sale = ticks_per_kg(instance.grades[grade].lost_sale_cost)
            for name, volume in trucks_of(order):
                volume_kg = blend_volume_kg(volume, blend.fraction) if blend else kg(volume)
                yield PlantOrder(
                    id=name,
                    grade=grade,
                    volume_kg=volume_kg,
                    window=window,
                    onsite_only=order.onsite_only or blend is not None or rate is not None,
                    firm=order.firm and not deferred,
                    late_cost=None
                    if order.late_cost is None
                    else ticks_per_kg(order.late_cost) * volume_kg,
                    lost_cost=0 if order.firm or deferred else lost_sale * volume_kg,
                    source=source,
                    vessel_kg=None if rate is None else clock.flow_kg(kg(rate)),
                )

    def receipts(self, tanks: list[PlantTank]) -> Iterator[PlantReceipt]:
        for receipt in self.instance.receipts:
            yield PlantReceipt(
                self.clock.step(receipt.start), self.tank_index[receipt.tank], kg(receipt.volume)
            )
        for x in (x for unit in self.state.units for x in unit.outputs):
            tank = [(y.name, y.grade) for y in tanks].index((x.tank, self.index[x.grade]))
            yield PlantReceipt(self.clock.step(x.start), tank, kg(x.volume))

    def supplies(self) -> Iterator[PlantSupply]:
        delivered = {x.supply: x.delivered for x in self.state.supplies}
        called = Counter(x.supply for x in self.state.in_hand.deliveries)
        for x in self.instance.supplies:
            lead, left = self.clock.steps(x.lead_hours), (x.most or 0) - delivered.get(x.name, 0)
            yield PlantSupply(
                name=x.name,
                grade=self.index[x.grade],
                volume_kg=kg(x.volume),
                cost=ticks(x.cost),
                lead_steps=lead,
                most=None if x.most is None else max(left, called[x.name]),
                open=frozenset(
                    t for t in self.timeline.open(x.open) if t >= self.timeline.now + lead
                ),
            )
