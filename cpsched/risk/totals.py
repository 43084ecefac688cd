"""Adds played months up to a `Risk`."""

import math
import statistics
from collections import Counter
from collections.abc import Mapping
from decimal import Decimal

import numpy as np

from cpsched.problem.plant import Plant
from cpsched.problem.units import money
from cpsched.risk.assumptions import Disturbances
from cpsched.risk.costs import Prices, missed_trucks, month_costs
from cpsched.risk.follower import Follower
from cpsched.risk.risk import DayRisk, GradeService, Risk, TankRisk
from cpsched.risk.shortfall import shortfall_of
from cpsched.risk.tanks import FULL, SHORT

_Z95 = statistics.NormalDist().inv_cdf(0.975)


class RiskTotals:
    """Sums over the months played so far."""

    def __init__(self, plant: Plant, prices: Prices) -> None:
        self.plant, self.prices = plant, prices
        self.costs: list[int] = []
        self.beyond_catch_up_kg: list[int] = []
        self.parts: Counter[str] = Counter()
        self.counts: Counter[str] = Counter()
        self.asked_kg = [0] * len(plant.grades)
        self.lost_kg = [0] * len(plant.grades)
        self.months_short: Counter[int] = Counter()
        self.by_day: Counter[tuple[int, int, str]] = Counter()
        self.by_tank: Counter[tuple[int, str]] = Counter()
        self.midnights_kg = np.zeros((plant.days, len(plant.tanks)))
        self.capacities_kg = [tank.capacity_kg for tank in plant.tanks]

    @property
    def service_level(self) -> float:
        return _delivered(sum(self.asked_kg), sum(self.lost_kg))

    def add(self, month: Follower, planned: Mapping[str, int], moved_trucks: int = 0) -> None:
        """Count a month. `planned` is the checker's cost of its last plan, by component."""
        parts = month_costs(month, planned, self.prices)
        stop_steps, short = sum(month.units.stop_steps), shortfall_of(month)
        self.beyond_catch_up_kg.append(short.beyond_catch_up_kg)
        self.costs.append(sum(parts.values()))
        self.parts.update(parts)
        self.counts.update(
            stopped=int(stop_steps > 0),
            stop_steps=stop_steps,
            broken_steps=month.units.broken_steps,
            demurrage_steps=month.jetty.demurrage_steps,
            handshake_missed=int(short.handshake_kg > 0),
            min_final_missed=int(short.min_final_kg > 0),
            short_kg=short.handshake_kg + short.min_final_kg,
            missed_trucks=missed_trucks(month),
            moved_trucks=moved_trucks,
        )
        for truck in month.gantry.asked():
            self.asked_kg[truck.grade] += truck.volume_kg
        for truck in month.gantry.missed:
            self.lost_kg[truck.grade] += truck.volume_kg
        self.months_short.update({truck.grade for truck in month.gantry.missed})
        places = {(self.plant.tanks[x.tank].source, x.day, x.cause) for x in month.farm.troubles}
        self.by_day.update(places)
        self.by_tank.update({(k, cause) for k, _, cause in places})
        self.midnights_kg += np.minimum(month.midnights_kg, self.capacities_kg)

    def risk(
        self,
        planned_cost: Decimal,
        seed: int,
        disturbances: Disturbances,
        warnings: list[str],
        replanned: bool = False,
    ) -> Risk:
        runs, counts = len(self.costs), self.counts
        run_steps = runs * self.plant.clock.per_hour
        return Risk(
            runs=runs,
            seed=seed,
            service_level=self.service_level,
            stop_probability=self.counts["stopped"] / runs,
            stop_probability_interval=wilson_interval(self.counts["stopped"], runs),
            planned_cost=planned_cost,
            expected_cost=money(sum(self.costs) // runs),
            expected_cost_interval=_mean_interval(self.costs),
            bad_month_cost=money(sorted(self.costs)[math.ceil(0.95 * runs) - 1]),
            cost_by_component={name: money(part // runs) for name, part in self.parts.items()},
            stop_hours=counts["stop_steps"] / run_steps,
            breakdown_hours=counts["broken_steps"] / run_steps,
            demurrage_hours=counts["demurrage_steps"] / run_steps,
            missed_trucks=self.counts["missed_trucks"] / runs,
            grades=self._grades(runs),
            tanks=self._tanks(runs),
            at_risk=tuple(
                DayRisk(self.plant.tanks[k].name, self.plant.clock.day(day), cause, months / runs)
                for (k, day, cause), months in sorted(self.by_day.items(), key=_likeliest)
            ),
            disturbances=disturbances,
            warnings=tuple(warnings),
            prices=self.prices.assumed(),
            moved_trucks=self.counts["moved_trucks"] / runs if replanned else None,
            handshake_miss_probability=counts["handshake_missed"] / runs,
            min_final_miss_probability=counts["min_final_missed"] / runs,
            beyond_catch_up_probability=sum(map(bool, self.beyond_catch_up_kg)) / runs,
            beyond_catch_up_tonnes=round(sum(self.beyond_catch_up_kg) / runs / 1000, 3),
            shortfall_tonnes=round(counts["short_kg"] / runs / 1000, 3),
            shortfall_cost=money(self.prices.short_kg * counts["short_kg"] // runs),
        )

    def _grades(self, runs: int) -> tuple[GradeService, ...]:
        return tuple(
            GradeService(
                name=self.plant.grades[g].name,
                service_level=_delivered(self.asked_kg[g], self.lost_kg[g]),
                all_served_probability=(runs - self.months_short[g]) / runs,
                lost_tonnes=round(self.lost_kg[g] / runs / 1000, 3),
            )
            for g in self.plant.products
        )

    def _tanks(self, runs: int) -> tuple[TankRisk, ...]:
        """A swing tank's grades count together."""
        midnights_kg = np.zeros_like(self.midnights_kg)
        np.add.at(midnights_kg.T, [tank.source for tank in self.plant.tanks], self.midnights_kg.T)
        return tuple(
            TankRisk(
                name=tank.name,
                full_probability=self.by_tank[k, FULL] / runs,
                short_probability=self.by_tank[k, SHORT] / runs,
                mean_levels=tuple((np.rint(midnights_kg[:, k] / runs) / 1000).tolist()),
            )
            for k, tank in enumerate(self.plant.tanks)
            if tank.source == k
        )


def wilson_interval(hits: int, trials: int) -> tuple[float, float]:
    """The 95% interval of a chance, which stays sound near 0 and 1."""
    half = _Z95 * math.sqrt(hits * (trials - hits) / trials + _Z95**2 / 4)
    middle, scale = hits + _Z95**2 / 2, trials + _Z95**2
    low, high = (middle - half) / scale, (middle + half) / scale
    return (low if hits else 0.0), (high if hits < trials else 1.0)


def _mean_interval(costs: list[int]) -> tuple[Decimal, Decimal] | None:
    # scipy.stats takes several times as long to import.
    from scipy.special import stdtrit

    runs = len(costs)
    if runs < 2:
        return None
    mean = sum(costs) // runs
    half = round(float(stdtrit(runs - 1, 0.975)) * statistics.stdev(costs) / math.sqrt(runs))
    lowest = mean - half if min(costs) < 0 else max(0, mean - half)
    return money(lowest), money(mean + half)


def _delivered(asked_kg: int, lost_kg: int) -> float:
    return 1 - lost_kg / asked_kg if asked_kg else 1.0


def _likeliest(item: tuple[tuple[int, int, str], int]) -> tuple[int, int, int, str]:
    (tank, day, cause), months = item
    return -months, day, tank, cause
