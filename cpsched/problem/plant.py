"""An instance in the terms that the checker and the engines compute with.

Names become indexes, times become steps, tonnes become kilograms and money becomes ticks.
Blends are resolved to their grades, split orders to trucks, a swing tank to one tank for each of
its grades, and a single `unit` to a site of one. No rule is applied here.
"""

import math
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from statistics import NormalDist

from cpsched.problem.activities import Activities
from cpsched.problem.clock import Clock
from cpsched.problem.production import (
    PlantChangeover as PlantChangeover,
    PlantResource,
    PlantUnit,
)
from cpsched.problem.records.storage import Forecast
from cpsched.problem.records.trade import Order
from cpsched.problem.timeline import overlap as overlap
from cpsched.problem.units import kg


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
