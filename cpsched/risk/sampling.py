"""Draws the disturbances of one month: breakdowns, late barges, and the trucks that come."""

import math
from typing import NamedTuple

import numpy as np

from cpsched.problem.clock import HOURS_PER_DAY
from cpsched.problem.instance import Instance
from cpsched.problem.units import kg
from cpsched.risk.assumptions import Disturbances
from cpsched.risk.happenings import Happenings, Truck
from cpsched.risk.timetable import Timetable

HOURS_A_MONTH = 730
# For a grade of which the plan sells nothing, so that no truck shows the usual size.
_USUAL_TRUCK_KG = 25_000
# Beyond this many, unexpected trucks grow instead, so that a wild forecast cannot stall a run.
_MOST_EXTRA_TRUCKS = 500


class Draws(NamedTuple):
    """The random numbers of a month that do not depend on the schedule."""

    broken: list[frozenset[int]]
    """[unit]: the steps in which it is broken down."""
    late_steps: list[int]
    """[barge]"""
    surprise: list[float]
    """[grade]: its demand, in standard deviations from the forecast."""
    timing: list[float]
    """[order]: from 0 for a truck that comes as early as it can to 1 for the latest."""
    turn: list[float]
    """[order]: in a slow month the lowest stay away first. The highest vessels are late."""


class Sampler:
    """Month `n` of a seed has the same draws under every schedule of an instance, so two
    schedules differ by their merits more than by chance. Nothing is disturbed before `now`."""

    def __init__(
        self, instance: Instance, table: Timetable, odds: Disturbances, seed: int, now: int = 0
    ) -> None:
        plant = table.plant
        self.plant, self.odds, self.seed, self.now = plant, odds, seed % 2**64, now
        self.per_day, self.loading_days = plant.steps_per_day, table.loading_days
        self.loading = {row.order for row in plant.in_hand.pickups}
        self.planned = [[t for t in table.trucks if t.grade == g] for g in range(len(plant.grades))]
        # A deferred later order need not be planned, but once it is, its truck comes.
        self.firm = {o for o, x in enumerate(plant.orders) if instance.orders[x.source].firm}
        today = min(now // self.per_day, plant.days - 1)
        self.open_days = [d for d in range(today, plant.days) if self.loading_days[d]] or [today]
        sold_kg = {x.grade: kg(x.sold) for x in instance.state.grades} if instance.state else {}
        self.demand_kg = {
            g: _demand_left(
                kg(forecast.mean), kg(forecast.std), sold_kg.get(plant.grades[g].name, 0)
            )
            for g in plant.products
            if odds.random_demand and (forecast := instance.grades[g].forecast)
        }
        self.shifts = [self.truck_shifts(day, now) for day in range(plant.days)]

    def generator(self, month: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, month])

    def draws(self, rng: np.random.Generator) -> Draws:
        plant = self.plant
        broken, late_steps = [self._breakdowns(rng) for _ in plant.units], self._lateness(rng)
        surprise = rng.standard_normal(len(plant.grades)).tolist()
        # By order, not by pickup, to keep the draws apart from the schedule.
        timing, turn = rng.random((2, len(plant.orders))).tolist()
        return Draws(broken, late_steps, surprise, timing, turn)

    def sample(self, month: int) -> Happenings:
        rng = self.generator(month)
        draws = self.draws(rng)
        trucks: list[Truck] = []
        for g, planned in enumerate(self.planned):
            extra_kg = 0
            if g in self.demand_kg:
                mean, std = self.demand_kg[g]
                demand_kg = round(mean + std * draws.surprise[g])
                planned, extra_kg = self._wanted(planned, demand_kg, draws.turn)
            trucks += [self.arrival(x, draws, self.now, self.shifts) for x in planned]
            trucks += self._unexpected(g, extra_kg, rng)
        return Happenings(draws.broken, draws.late_steps, trucks)

    def arrival(self, booked: Truck, draws: Draws, now: int, shifts: list[list[int]]) -> Truck:
        """A truck comes on another day near its booking, and a vessel is late as a barge is."""
        step, g, volume_kg, tanks, order, _, vessel_kg, _ = booked
        if order is None or step < now or order in self.loading:
            return booked
        if vessel_kg is None:
            own = shifts[step // self.per_day]
            delay = own[int(draws.timing[order] * len(own))]
        else:
            is_late = draws.turn[order] >= 1 - self.odds.barge_late_chance
            delay = is_late * math.ceil(draws.timing[order] * self._most_late_steps())
            delay = min(delay, self.plant.steps - 1 - step)
        return Truck(max(now, step + delay), g, volume_kg, tanks, order, max(0, delay), vessel_kg)

    def truck_shifts(self, day: int, now: int) -> list[int]:
        """The steps by which a truck of this day can move: to a loading day of the same week."""
        plant, most_days = self.plant, int(self.odds.truck_shift_days)
        monday = day - plant.clock.day(day).weekday()
        first = max(now // self.per_day, monday, day - most_days)
        last = min(plant.days - 1, monday + 6, day + most_days)
        days = (other for other in range(first, last + 1) if self.loading_days[other])
        return [self.per_day * (other - day) for other in days] or [0]

    def _most_late_steps(self) -> int:
        return int(self.odds.barge_late_hours) * self.plant.clock.per_hour

    def _breakdowns(self, rng: np.random.Generator) -> frozenset[int]:
        """Spells up and down follow each other, each as likely to end in any step."""
        down = HOURS_PER_DAY * self.odds.breakdown_days / HOURS_A_MONTH
        if not down:
            return frozenset()
        mend = min(1 / (self.odds.breakdown_hours * self.plant.clock.per_hour), (1 - down) / down)
        fail = min(1.0, mend * down / (1 - down))
        broken: list[int] = []
        step, is_down = self.now, bool(rng.random() < down)
        while step < self.plant.steps:
            end = min(self.plant.steps, step + int(rng.geometric(mend if is_down else fail)))
            if is_down:
                broken += range(step, end)
            step, is_down = end, not is_down
        return frozenset(broken)

    def _lateness(self, rng: np.random.Generator) -> list[int]:
        whether, share = rng.random((2, len(self.plant.barges)))
        steps = np.ceil(share * self._most_late_steps())
        ahead = [
            not x.aboard and (x.load.start > self.now or not self.now) for x in self.plant.barges
        ]
        return [int(late) for late in steps * (whether < self.odds.barge_late_chance) * ahead]

    def _wanted(
        self, planned: list[Truck], demand_kg: int, turn: list[float]
    ) -> tuple[list[Truck], int]:
        """The planned trucks that come, and the demand that is left over after all of them."""
        spare_kg = sum(truck.volume_kg for truck in planned) - demand_kg
        if spare_kg <= 0:
            return planned, -spare_kg
        ahead = [
            (t.order, t.volume_kg) for t in planned if t.order is not None and t.step >= self.now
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
                Truck(self.per_day // 2, g, _USUAL_TRUCK_KG, tuple(self.plant.tanks_of(g)), None)
            ]
            like = likes[rng.integers(len(likes))]
            day = self.open_days[rng.integers(len(self.open_days))]
            step = max(self.now, self.per_day * day + like.step % self.per_day)
            volume_kg = min(extra_kg, max(least_kg, like.volume_kg))
            trucks.append(Truck(step, g, volume_kg, like.tanks, None, 0, like.vessel_kg))
            extra_kg -= volume_kg
        return trucks


def _demand_left(mean_kg: int, std_kg: int, sold_kg: int) -> tuple[int, int]:
    """The mean and spread of what is still to come. Its variance shrinks with its mean."""
    left_kg = max(0, mean_kg - sold_kg)
    return left_kg, round(std_kg * math.sqrt(left_kg / mean_kg)) if mean_kg else std_kg
