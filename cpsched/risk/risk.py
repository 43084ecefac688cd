"""What `simulate` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Annotated, Any

from pydantic import PlainSerializer, TypeAdapter

from cpsched.risk.assumptions import Disturbances

Amount = Annotated[Decimal, PlainSerializer(float)]
"""Exact in Python, and a number in JSON."""


@dataclass(frozen=True)
class GradeService:
    """How well one grade's customers were served.

    Attributes:
        name: The grade.
        service_level: The share of the tonnes asked for that was delivered.
        all_served_probability: The share of months in which every truck was loaded.
        lost_tonnes: In the mean month.
    """

    name: str
    service_level: float
    all_served_probability: float
    lost_tonnes: float


@dataclass(frozen=True)
class TankRisk:
    """How often one tank caused a cost.

    Attributes:
        name: The tank.
        full_probability: The share of months in which it stopped a unit or kept a barge, for lack
            of room.
        short_probability: The share in which it stopped a unit, kept a barge or sent a truck away
            empty, for lack of released stock.
        mean_levels: Tonnes at the end of each day.
    """

    name: str
    full_probability: float
    short_probability: float
    mean_levels: tuple[float, ...]


@dataclass(frozen=True)
class DayRisk:
    """How often one tank caused a cost on one day.

    Attributes:
        tank: The tank.
        day: The day.
        cause: `full` or `short`.
        probability: The share of months.
    """

    tank: str
    day: date
    cause: str
    probability: float


@dataclass(frozen=True)
class AssumedPrices:
    """The prices behind an expected cost.

    Attributes:
        stop_cost: A day of forced stop, by unit.
        demurrage_cost: A day by which a barge is kept past its window.
        missed_truck_cost: A planned truck that leaves empty.
        lost_sale_cost: A tonne that is not delivered, by grade.
        shortfall_cost: A tonne by which a handshake or a `min_final` is missed.
    """

    stop_cost: Mapping[str, Amount]
    demurrage_cost: Amount
    missed_truck_cost: Amount
    lost_sale_cost: Mapping[str, Amount]
    shortfall_cost: Amount = Decimal(0)

    def __str__(self) -> str:
        def span(*prices: Decimal) -> str:
            ends = (min(prices, default=Decimal(0)), max(prices, default=Decimal(0)))
            return " to ".join(dict.fromkeys(f"{end.normalize():,f}" for end in ends))

        return (
            f"{span(*self.stop_cost.values())} a day of forced stop, "
            f"{span(self.demurrage_cost)} a day of demurrage, "
            f"{span(self.missed_truck_cost)} a missed truck and "
            f"{span(*self.lost_sale_cost.values())} a tonne of lost sales"
        )


@dataclass(frozen=True)
class Risk:
    """A schedule over many random months. Hours and trucks are those of the mean month.

    Attributes:
        runs: The months that were played; fewer than were asked for if time ran out.
        seed: Picks the months.
        service_level: The share of the tonnes asked for that was delivered.
        stop_probability: The share of months in which a tank stopped a unit.
        stop_probability_interval: Its 95% confidence interval.
        planned_cost: The schedule's cost by the rules.
        expected_cost: The mean month's cost.
        expected_cost_interval: Its 95% confidence interval; `None` after a single run.
        bad_month_cost: One month in twenty costs more.
        cost_by_component: The parts of the expected cost.
        stop_hours: Hours of planned production that a tank prevented.
        breakdown_hours: Hours of planned production that breakdowns took.
        demurrage_hours: Hours that barges were kept past their windows, and vessels waited.
        missed_trucks: Planned trucks that left empty.
        grades: Service, grade by grade.
        tanks: Trouble, tank by tank.
        at_risk: Every tank and day that saw trouble, the likeliest first.
        disturbances: What was assumed to go wrong.
        warnings: What limits the figures.
        prices: What trouble was assumed to cost.
        moved_trucks: With `replan`, the trucks that were asked to come at another time.
        handshake_miss_probability: The share of months in which a grade's `min_production` was
            not made.
        min_final_miss_probability: The share in which a tank ended below its `min_final`.
        beyond_catch_up_probability: The share in which either would still be missed if lost work
            were made up in the units' free hours.
        beyond_catch_up_tonnes: By how much the mean month would then miss them.
        shortfall_tonnes: By how much it missed them as it was played.
        shortfall_cost: The price of that, which is no part of `expected_cost`.
    """

    runs: int
    seed: int
    service_level: float
    stop_probability: float
    stop_probability_interval: tuple[float, float]
    planned_cost: Amount
    expected_cost: Amount
    expected_cost_interval: tuple[Amount, Amount] | None
    bad_month_cost: Amount
    cost_by_component: Mapping[str, Amount]
    stop_hours: float
    breakdown_hours: float
    demurrage_hours: float
    missed_trucks: float
    grades: tuple[GradeService, ...]
    tanks: tuple[TankRisk, ...]
    at_risk: tuple[DayRisk, ...]
    disturbances: Disturbances
    warnings: tuple[str, ...]
    prices: AssumedPrices | None = None
    moved_trucks: float | None = None
    handshake_miss_probability: float = 0.0
    min_final_miss_probability: float = 0.0
    beyond_catch_up_probability: float = 0.0
    beyond_catch_up_tonnes: float = 0.0
    shortfall_tonnes: float = 0.0
    shortfall_cost: Amount = Decimal(0)

    @property
    def cost_after_catch_up(self) -> Decimal:
        """The expected cost, and the price of the shortfall that free hours could not make up."""
        price = self.prices.shortfall_cost if self.prices else 0
        return self.expected_cost + round(price * Decimal(self.beyond_catch_up_tonnes), 2)

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        data: dict[str, Any] = TypeAdapter(Risk).dump_python(self, mode="json", warnings=False)
        return data
