"""What `simulate` returns."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from cpsched.demand.assumptions import Disturbances


@dataclass(frozen=True)
class GradeService:
    name: str
    service_level: float
    """The share of the tonnes asked for that was delivered."""
    all_served_probability: float
    """The share of months in which every truck was loaded."""
    lost_tonnes: float
    """In the mean month."""


@dataclass(frozen=True)
class TankRisk:
    name: str
    full_probability: float
    """The share of months in which it stopped the unit or kept a barge, for lack of room."""
    short_probability: float
    """The share of months in which a truck left it empty-handed, or a barge was kept for stock."""
    mean_levels: tuple[float, ...]
    """Tonnes at the end of each day."""


@dataclass(frozen=True)
class DayRisk:
    tank: str
    day: date
    cause: str
    """`full` or `short`."""
    probability: float


@dataclass(frozen=True)
class Risk:
    """A schedule over many random months. Intervals are at 95% confidence."""

    runs: int
    """The months that were played; fewer than were asked for if time ran out."""
    seed: int
    service_level: float
    """The share of the tonnes asked for that was delivered."""
    stop_probability: float
    """The share of months in which a full tank stopped the unit."""
    stop_probability_interval: tuple[float, float]
    planned_cost: Decimal
    expected_cost: Decimal
    expected_cost_interval: tuple[Decimal, Decimal] | None
    """`None` after a single run."""
    bad_month_cost: Decimal
    """One month in twenty costs more."""
    cost_by_component: Mapping[str, Decimal]
    stop_hours: float
    """In the mean month, as are the next three."""
    breakdown_hours: float
    """Hours of planned production that breakdowns took."""
    demurrage_hours: float
    missed_trucks: float
    grades: tuple[GradeService, ...]
    tanks: tuple[TankRisk, ...]
    at_risk: tuple[DayRisk, ...]
    """Every tank and day that saw trouble, the likeliest first."""
    disturbances: Disturbances
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {key: _plain(value) for key, value in asdict(self).items()}


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, date):
        return value.isoformat()
    return float(value) if isinstance(value, Decimal) else value
