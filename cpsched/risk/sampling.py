"""Draws the disturbances of one month: breakdowns, late barges, and the trucks that come."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant
from cpsched.problem.units import kg
from cpsched.risk.assumptions import Disturbances
from cpsched.risk.timetable import Timetable, Truck

HOURS_A_MONTH = 730
# For a grade of which the plan sells nothing, so that no truck shows the usual size.
_USUAL_TRUCK_KG = 25_000
# Beyond this many, unexpected trucks grow instead, so that a wild forecast cannot stall a run.
_MOST_EXTRA_TRUCKS = 500


class Draws(NamedTuple):
    """The random numbers of a month that do not depend on the schedule."""

    broken: list[frozenset[int]]
    """[unit]: the hours in which it is broken down."""
    late_hours: list[int]
    """[barge]"""
    surprise: list[float]
    """[grade]: its demand, in standard deviations from the forecast."""
    timing: list[float]
    """[order]: from 0 for a truck that comes as early as it can to 1 for the latest."""
    turn: list[float]
    """[order]: in a slow month the lowest stay away first."""


@dataclass(frozen=True)
class Sample:
    """What happens to one schedule in one month."""

    broken: Sequence[frozenset[int]]
    late_hours: Sequence[int]
    trucks: Sequence[Truck]


class Sampler:
    """Month `n` of a seed has the same draws under every schedule of an instance, so two
    schedules differ by their merits more than by chance. Nothing is disturbed before `now`."""

    def __init__(
        self, instance: Instance, table: Timetable, odds: Disturbances, seed: int, now: int = 0
    ) -> None:
        plant = table.plant
        self.plant, self.odds, self.seed, self.now = plant, odds, seed % 2**64, now
        self.planned = [[t for t in table.trucks if t.grade == g] for g in range(len(plant.grades))]
        # A deferred later order need not be planned, but once it is, its truck comes.
        self.firm = {o for o, x in enumerate(plant.orders) if instance.orders[x.source].firm}
        today = min(now // 24, plant.days - 1)
        self.open_days = [d for d in range(today, plant.days) if plant.loading_days[d]] or [today]
        self.demand_kg = {
            g: (kg(forecast.mean), kg(forecast.std))
            for g in plant.products
            if odds.random_demand and (forecast := instance.grades[g].forecast)
        }
        self.shifts = [
            truck_shifts(plant, day, int(odds.truck_shift_days), now) for day in range(plant.days)
        ]

    def generator(self, month: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, month])

    def draws(self, rng: np.random.Generator) -> Draws:
        plant = self.plant
        broken, late_hours = [self._breakdowns(rng) for _ in plant.units], self._lateness(rng)
        surprise = rng.standard_normal(len(plant.grades)).tolist()
        # By order, not by pickup, to keep the draws apart from the schedule.
        timing, turn = rng.random((2, len(plant.orders))).tolist()
        return Draws(broken, late_hours, surprise, timing, turn)

    def sample(self, month: int) -> Sample:
        rng = self.generator(month)
        draws = self.draws(rng)
        trucks: list[Truck] = []
        for g, planned in enumerate(self.planned):
            extra_kg = 0
            if g in self.demand_kg:
                mean, std = self.demand_kg[g]
                demand_kg = round(mean + std * draws.surprise[g])
                planned, extra_kg = self._wanted(planned, demand_kg, draws.turn)
            for hour, _, volume_kg, tanks, order in planned:
                if order is not None and hour >= self.now:
                    shifts = self.shifts[hour // 24]
                    hour = max(self.now, hour + shifts[int(draws.timing[order] * len(shifts))])
                trucks.append(Truck(hour, g, volume_kg, tanks, order))
            trucks += self._unexpected(g, extra_kg, rng)
        return Sample(draws.broken, draws.late_hours, trucks)

    def _breakdowns(self, rng: np.random.Generator) -> frozenset[int]:
        """Spells up and down follow each other, each as likely to end in any hour."""
        down = 24 * self.odds.breakdown_days / HOURS_A_MONTH
        if not down:
            return frozenset()
        mend = min(1 / self.odds.breakdown_hours, (1 - down) / down)
        fail = min(1.0, mend * down / (1 - down))
        broken: list[int] = []
        hour, is_down = self.now, bool(rng.random() < down)
        while hour < self.plant.steps:
            end = min(self.plant.steps, hour + int(rng.geometric(mend if is_down else fail)))
            if is_down:
                broken += range(hour, end)
            hour, is_down = end, not is_down
        return frozenset(broken)

    def _lateness(self, rng: np.random.Generator) -> list[int]:
        whether, share = rng.random((2, len(self.plant.barges)))
        hours = np.ceil(share * self.odds.barge_late_hours)
        ahead = [barge.load.start >= self.now or not self.now for barge in self.plant.barges]
        return [int(late) for late in hours * (whether < self.odds.barge_late_chance) * ahead]

    def _wanted(
        self, planned: list[Truck], demand_kg: int, turn: list[float]
    ) -> tuple[list[Truck], int]:
        """The planned trucks that come, and the demand that is left over after all of them."""
        spare_kg = sum(truck.volume_kg for truck in planned) - demand_kg
        if spare_kg <= 0:
            return planned, -spare_kg
        ahead = [
            (t.order, t.volume_kg) for t in planned if t.order is not None and t.hour >= self.now
        ]
        stay_away = set()
        for order, volume_kg in sorted(ahead, key=lambda row: turn[row[0]]):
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
            trucks.append(Truck(max(self.now, hour), g, volume_kg, like.tanks, None))
            extra_kg -= volume_kg
        return trucks


def truck_shifts(plant: Plant, day: int, most_days: int, now: int = 0) -> list[int]:
    """The hours by which a truck of this day can move: to a loading day of the same week."""
    monday = day - plant.clock.day(day).weekday()
    first = max(now // 24, monday, day - most_days)
    last = min(plant.days - 1, monday + 6, day + most_days)
    return [24 * (other - day) for other in range(first, last + 1) if plant.loading_days[other]]
