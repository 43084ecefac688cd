"""What can go wrong in a simulated month, and what it costs."""

from dataclasses import dataclass
from decimal import Decimal

from cpsched.demand.options import number_faults
from cpsched.errors import InputError
from cpsched.problem import limits
from cpsched.problem.clock import HOURS_PER_DAY
from cpsched.risk.happenings import Coping

STOP_PER_DAY = 100_000
LOST_SALE_PER_TONNE = 60


@dataclass(frozen=True, kw_only=True)
class Disturbances:
    """How a month departs from its plan, and how the plant copes.

    Attributes:
        random_demand: Draw each grade's total from its forecast. Otherwise the planned trucks come.
        truck_shift_days: A truck comes up to this many days early or late, within its week.
        barge_late_chance: That a barge or a vessel is late.
        barge_late_hours: The most by which it is late.
        breakdown_days: The mean time that a unit is broken in a month.
        breakdown_hours: The mean length of one breakdown.
        wait_days: How long a truck, a vessel or a loading barge waits before it leaves.
        switch_tanks: Let a unit go on into another tank of the grade when its own is full.
    """

    random_demand: bool = True
    truck_shift_days: int = 2
    barge_late_chance: float = 0.25
    barge_late_hours: int = HOURS_PER_DAY
    breakdown_days: float = 1.0
    breakdown_hours: int = 12
    wait_days: int = 2
    switch_tanks: bool = False

    def __post_init__(self) -> None:
        faults = [
            *number_faults("truck_shift_days", self.truck_shift_days, most=6, decimals=0),
            *number_faults("barge_late_chance", self.barge_late_chance, most=1),
            *number_faults(
                "barge_late_hours", self.barge_late_hours, most=limits.MAX_HOURS, decimals=0
            ),
            *number_faults("breakdown_days", self.breakdown_days, most=30),
            *number_faults(
                "breakdown_hours",
                self.breakdown_hours,
                most=limits.MAX_HOURS,
                decimals=0,
                positive=True,
            ),
            *number_faults("wait_days", self.wait_days, most=limits.MAX_DAYS, decimals=0),
        ]
        if faults:
            raise InputError(faults)

    @property
    def coping(self) -> Coping:
        """What the plant does where it cannot follow the plan."""
        return Coping(int(self.wait_days), self.switch_tanks)

    @classmethod
    def none(cls) -> "Disturbances":
        """A month that goes to plan."""
        return cls(random_demand=False, truck_shift_days=0, barge_late_chance=0, breakdown_days=0)


@dataclass(frozen=True, kw_only=True)
class Penalties:
    """Prices of what goes beyond the plan. `None` takes the instance's own, if it has one.

    Attributes:
        stop_cost: A day of forced stop: 24 times the unit's `idle_cost`, or else 100,000.
        demurrage_cost: A day by which a barge is kept past its window, or a vessel waits.
        missed_truck_cost: A planned truck that leaves empty.
        lost_sale_cost: A tonne: the grade's `lost_sale_cost`, or else 60.
        shortfall_cost: A tonne by which a month misses a handshake or a `min_final`. It is shown
            apart from the expected cost. With 0, a robust plan keeps no hours in hand.
    """

    stop_cost: float | Decimal | None = None
    demurrage_cost: float | Decimal = 10_000
    missed_truck_cost: float | Decimal = 2_000
    lost_sale_cost: float | Decimal | None = None
    shortfall_cost: float | Decimal = 60

    def __post_init__(self) -> None:
        faults = [
            fault
            for name, price in vars(self).items()
            if price is not None or name not in ("stop_cost", "lost_sale_cost")
            for fault in number_faults(name, price, most=limits.MAX_PRICE, decimals=4)
        ]
        if faults:
            raise InputError(faults)
