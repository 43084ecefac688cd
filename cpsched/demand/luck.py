"""Draws what chance does to one month: breakdowns, late barges, and the trucks that come."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cpsched.demand.assumptions import Disturbances
from cpsched.demand.playbook import Playbook, Truck
from cpsched.problem.instance import Forecast
from cpsched.problem.plant import Plant
from cpsched.problem.units import kg

HOURS_A_MONTH = 730
# For a grade of which the plan sells nothing, so that no truck shows the usual size.
_USUAL_TRUCK_KG = 25_000
# Beyond this many, unexpected trucks grow instead, so that a wild forecast cannot stall a run.
_MOST_EXTRA_TRUCKS = 500


@dataclass(frozen=True)
class Luck:
    broken: frozenset[int]
    """The hours in which the unit is broken down."""
    late_hours: Sequence[int]
    """[barge]"""
    trucks: Sequence[Truck]


class Dice:
    """Month `n` of a seed has the same luck under every schedule of an instance, as far as they
    share orders, so two schedules differ by their merits more than by chance."""

    def __init__(
        self, book: Playbook, forecasts: Sequence[Forecast | None], odds: Disturbances, seed: int
    ) -> None:
        plant = book.plant
        self.book, self.plant, self.odds, self.seed = book, plant, odds, seed % 2**64
        self.demand_kg = {
            g: (kg(forecast.mean), kg(forecast.std))
            for g in plant.products
            if odds.random_demand and (forecast := forecasts[g])
        }
        self.planned = [[t for t in book.trucks if t.grade == g] for g in range(len(plant.grades))]
        self.firm = {o for o, order in enumerate(plant.orders) if order.firm}
        self.open_days = [day for day, loads in enumerate(plant.loading_days) if loads] or [0]
        self.shifts = [_shifts(plant, day, int(odds.truck_shift_days)) for day in range(plant.days)]

    def throw(self, month: int) -> Luck:
        rng = np.random.default_rng([self.seed, month])
        broken, late_hours = self._breakdowns(rng), self._lateness(rng)
        surprise = rng.standard_normal(len(self.plant.grades)).tolist()
        # By order, not by pickup, to keep the draws apart from the schedule.
        timing, turn = rng.random((2, len(self.plant.orders))).tolist()
        trucks: list[Truck] = []
        for g, planned in enumerate(self.planned):
            extra_kg = 0
            if g in self.demand_kg:
                mean, std = self.demand_kg[g]
                planned, extra_kg = self._wanted(planned, round(mean + std * surprise[g]), turn)
            for hour, _, volume_kg, tanks, order in planned:
                shifts = self.shifts[hour // 24]
                shift = shifts[int(timing[order] * len(shifts))] if order is not None else 0
                trucks.append(Truck(hour + shift, g, volume_kg, tanks, order))
            trucks += self._unexpected(g, extra_kg, rng)
        return Luck(broken, late_hours, trucks)

    def _breakdowns(self, rng: np.random.Generator) -> frozenset[int]:
        """Spells up and down follow each other, each as likely to end in any hour."""
        down = 24 * self.odds.breakdown_days / HOURS_A_MONTH
        if not down:
            return frozenset()
        mend = min(1 / self.odds.breakdown_hours, (1 - down) / down)
        fail = min(1.0, mend * down / (1 - down))
        broken: list[int] = []
        hour, is_down = 0, bool(rng.random() < down)
        while hour < self.plant.hours:
            end = min(self.plant.hours, hour + int(rng.geometric(mend if is_down else fail)))
            if is_down:
                broken += range(hour, end)
            hour, is_down = end, not is_down
        return frozenset(broken)

    def _lateness(self, rng: np.random.Generator) -> list[int]:
        whether, share = rng.random((2, len(self.plant.barges)))
        hours = np.ceil(share * self.odds.barge_late_hours)
        return [int(late) for late in hours * (whether < self.odds.barge_late_chance)]

    def _wanted(
        self, planned: list[Truck], demand_kg: int, turn: list[float]
    ) -> tuple[list[Truck], int]:
        """The planned trucks that come, and the demand that is left over after all of them."""
        spare_kg = sum(truck.volume_kg for truck in planned) - demand_kg
        if spare_kg <= 0:
            return planned, -spare_kg
        soft = [(t.order, t.volume_kg) for t in planned if t.order is not None]
        stay_away = set()
        for order, volume_kg in sorted(soft, key=lambda row: turn[row[0]]):
            if order not in self.firm and volume_kg < 2 * spare_kg:
                stay_away.add(order)
                spare_kg -= volume_kg
        return [truck for truck in planned if truck.order not in stay_away], 0

    def _unexpected(self, g: int, extra_kg: int, rng: np.random.Generator) -> list[Truck]:
        """Trucks like the planned ones, on any loading day."""
        trucks: list[Truck] = []
        least_kg = math.ceil(extra_kg / _MOST_EXTRA_TRUCKS)
        while extra_kg > 0:
            likes = self.planned[g] or [
                Truck(12, g, _USUAL_TRUCK_KG, tuple(self.plant.tanks_of(g)), None)
            ]
            like = likes[rng.integers(len(likes))]
            hour = 24 * self.open_days[rng.integers(len(self.open_days))] + like.hour % 24
            volume_kg = min(extra_kg, max(least_kg, like.volume_kg))
            trucks.append(Truck(hour, g, volume_kg, like.tanks, None))
            extra_kg -= volume_kg
        return trucks


def _shifts(plant: Plant, day: int, most_days: int) -> list[int]:
    """The hours by which a truck of this day can move: to a loading day of the same week."""
    monday = day - plant.clock.day(day).weekday()
    first = max(0, monday, day - most_days)
    last = min(plant.days - 1, monday + 6, day + most_days)
    return [24 * (other - day) for other in range(first, last + 1) if plant.loading_days[other]]
