"""A site with several units and stages, built around a schedule so that it is feasible.

The last stage runs random campaigns, and trucks take what it makes. Each earlier stage makes what
the next one is about to use. Tanks, deliveries and the gantry are then sized to fit.
"""

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import permutations
from random import Random
from typing import NamedTuple

import numpy as np

from cpsched.generator.thesis_plant import Data
from cpsched.problem.clock import HOURS_PER_DAY

_OPEN_HOURS = range(6, 20)
_CAMPAIGN_HOURS = (10, 36)
_MIN_CAMPAIGN_HOURS = 4
_CLEANING = {"after_hours": 120, "hours": 4}
_DELIVERY_EVERY_HOURS = 72
# An earlier stage makes what the next one will use within this time.
_LEAD_HOURS = 48
_TRUCK_TONNES = 24
# Tanks and handshakes leave this share free on each side of the planted schedule.
_SLACK = 0.15


class SiteSize(NamedTuple):
    """What `generate` was asked for. `busy` is the share of hours that the last stage works."""

    days: int
    lines: int
    batch_units: int
    stages: int
    grades: int
    orders: int | None
    busy: float


@dataclass
class _Unit:
    name: str
    batch: bool
    rates: dict[str, int]
    """Tonnes an hour of each grade that it makes."""
    hours: dict[str, int]
    """How long one step takes: a batch, or an hour of a run."""
    changeovers: dict[tuple[str, str], int]
    last: str
    free_from: int = 0
    worked: int = 0


@dataclass
class _Tank:
    name: str
    grade: str
    test_hours: int | None
    flow: "np.ndarray[tuple[int, ...], np.dtype[np.float64]]"
    """Tonnes gained at each moment."""
    held: set[int] = field(default_factory=set)


class SiteBuilder:
    """Draws a site and its schedule, as the keys of their files.

    Args:
        size: The counts that were asked for.
        random: The source of every draw.
    """

    def __init__(self, size: SiteSize, random: Random) -> None:
        self.size, self.random, self.hours = size, random, HOURS_PER_DAY * size.days
        self.schedule: dict[str, list[Data]] = {"production": [], "batches": [], "pickups": []}
        self.tanks: dict[str, list[_Tank]] = {}
        self.made_from: dict[str, str] = {}
        self.made: Counter[str] = Counter()
        self.units: list[Data] = []
        self.orders: list[Data] = []
        self.receipts: list[Data] = []
        self.trucks_at: Counter[int] = Counter()

    def build(self) -> Data:
        """The instance, without its name and start. `schedule` then holds its schedule."""
        size = self.size
        kinds = [True] * size.batch_units + [False] * size.lines
        numbered = [(n, batch) for n, batch in enumerate(kinds, 1)]
        products = grades = [f"P{100 + g}" for g in range(size.grades)]
        for grade in products:
            count = 2 if size.grades < 2 * len(kinds) or self.random.random() < 0.5 else 1
            self._add_tanks(grade, count, self.random.choice((4, 8, 12)))
        for stage in range(size.stages, 0, -1):
            first, stop = (n * len(kinds) // size.stages for n in (stage - 1, stage))
            inputs = self._inputs(stage, grades)
            units = self._units(numbered[first:stop], grades, last=stage == size.stages)
            (self._run_campaigns if stage == size.stages else self._supply)(units)
            grades = inputs
        for grade in grades:
            self._deliver(self.tanks[grade][0])
        self._sell(products)
        by_day = Counter(hour // HOURS_PER_DAY for hour in self.trucks_at.elements())
        return {
            "days": size.days,
            "grades": [self._grade(name, name in products) for name in self.tanks],
            "tanks": [self._tank(tank) for tanks in self.tanks.values() for tank in tanks],
            "units": sorted(self.units, key=lambda unit: int(unit["name"].split()[-1])),
            "receipts": self.receipts,
            "gantry": {
                "bays": max(self.trucks_at.values(), default=0) + 1,
                "slots_per_day": math.ceil((1 + _SLACK) * max(by_day.values(), default=1)),
            },
            "calendar": {
                "loading_days": ["mon", "tue", "wed", "thu", "fri", "sat"],
                "loading_hours": {"from": _OPEN_HOURS.start, "to": _OPEN_HOURS.stop},
            },
            "orders": self.orders,
        }

    def _add_tanks(self, grade: str, count: int, test_hours: int | None) -> None:
        known = sum(map(len, self.tanks.values()))
        self.tanks[grade] = [
            _Tank(f"TK-{known + n + 1:02}", grade, test_hours, np.zeros(self.hours + 1))
            for n in range(count)
        ]

    def _inputs(self, stage: int, grades: list[str]) -> list[str]:
        """What a stage's grades are made from. A site of one stage buys nothing."""
        if self.size.stages == 1:
            return []
        count = min(len(grades), 2 if stage == 1 else max(2, min(12, len(grades) // 2)))
        names = [f"feed {n + 1}" if stage == 1 else f"I{stage - 1}{n:02}" for n in range(count)]
        for name in names:
            self._add_tanks(name, 1, None)
        self.made_from |= {grade: names[g % count] for g, grade in enumerate(grades)}
        return names

    def _units(self, kinds: list[tuple[int, bool]], grades: list[str], last: bool) -> list[_Unit]:
        """Every grade has a unit, and about half of them have a second."""
        random, count, units = self.random, len(kinds), []
        used = -sum(self.tanks[grade][0].flow.sum() for grade in grades)
        usual = 15 if last else max(2, 1.6 * used / self.hours / count)
        for u, (number, batch) in enumerate(kinds):
            own = [
                grade
                for g, grade in enumerate(grades)
                if g % count == u
                or g == u % len(grades)
                or ((g + 1) % count == u and random.random() < 0.5)
            ]
            unit = _Unit(
                name=f"{'reactor' if batch else 'line'} {number}",
                batch=batch,
                rates={grade: round(usual * random.uniform(0.8, 1.25)) for grade in own},
                hours={grade: random.randint(4, 8) if batch else 1 for grade in own},
                changeovers={pair: random.randint(0, 4) for pair in permutations(own, 2)},
                last=own[0],
            )
            units.append(unit)
            self.units.append(self._unit(unit))
        return units

    def _run_campaigns(self, units: list[_Unit]) -> None:
        turns: Counter[str] = Counter()
        while (unit := min(units, key=lambda x: x.free_from)).free_from < self.hours:
            grade = min(unit.rates, key=lambda x: turns[x] + 1.5 * self.random.random())
            hours, began = self.random.randint(*_CAMPAIGN_HOURS), unit.free_from
            tanks = self.tanks[grade]
            self._make(unit, tanks[turns[grade] % len(tanks)], hours)
            turns[grade] += 1
            unit.free_from = max(unit.free_from, began + round(hours / self.size.busy))

    def _supply(self, units: list[_Unit]) -> None:
        while (unit := min(units, key=lambda x: x.free_from)).free_from < self.hours:
            until = unit.free_from + _LEAD_HOURS
            short = {grade: -self.tanks[grade][0].flow[:until].sum() for grade in unit.rates}
            grade = max(short, key=short.__getitem__)
            if (hours := int(short[grade] / unit.rates[grade])) < _MIN_CAMPAIGN_HOURS:
                unit.free_from += _MIN_CAMPAIGN_HOURS
            else:
                self._make(unit, self.tanks[grade][0], min(hours, _CAMPAIGN_HOURS[1]))

    def _make(self, unit: _Unit, tank: _Tank, hours: int) -> None:
        """One campaign, after the changeover or the cleaning that it needs."""
        grade = tank.grade
        step, pause = unit.hours[grade], unit.changeovers.get((unit.last, grade), 0)
        if not unit.batch and unit.worked + hours > _CLEANING["after_hours"]:
            pause, unit.worked = max(pause, _CLEANING["hours"]), 0
        start = unit.free_from + pause
        steps = min(math.ceil(hours / step), (self.hours - start) // step)
        if steps <= 0:
            unit.free_from = self.hours
            return
        stop, amount = start + steps * step, unit.rates[grade] * step
        feeds = self.tanks[self.made_from[grade]] if self.made_from else []
        row: dict[str, object] = {"unit": unit.name, "feeds": [feed.name for feed in feeds]}
        tank.flow[start + step : stop + 1 : step] += amount
        tank.held.update(range(start, stop + (tank.test_hours or 0)))
        for feed in feeds:
            feed.flow[start:stop:step] -= amount
        if unit.batch:
            row |= {"recipe": f"make {grade}", "size": amount, "into": [tank.name]}
            self.schedule["batches"] += [row | {"start": t} for t in range(start, stop, step)]
        else:
            row |= {"tank": tank.name, "start": start, "hours": steps}
            self.schedule["production"].append(row)
        self.made[grade] += steps * amount
        unit.last, unit.free_from, unit.worked = grade, stop, unit.worked + steps * step

    def _deliver(self, tank: _Tank) -> None:
        for hour in range(8, self.hours, _DELIVERY_EVERY_HOURS):
            if (tonnes := -round(tank.flow[: hour + _DELIVERY_EVERY_HOURS].sum())) > 0:
                tank.flow[hour + 1] += tonnes
                self.receipts.append({"tank": tank.name, "volume": tonnes, "start": hour})

    def _sell(self, products: list[str]) -> None:
        """Trucks take what each tank is given, evenly over the hours in which it is released."""
        random = self.random
        loading = [
            t
            for t in range(self.hours)
            if t // HOURS_PER_DAY % 7 < 6 and t % HOURS_PER_DAY in _OPEN_HOURS
        ]
        tanks = [
            (tank, free)
            for grade in products
            for tank in self.tanks[grade]
            if (free := [t for t in loading if t not in tank.held]) and tank.flow.any()
        ]
        total = sum(tank.flow.sum() for tank, _ in tanks)
        count = self.size.orders or round(total / _TRUCK_TONNES)
        trucks, reached = [], 0.0
        for tank, free in tanks:
            before, reached = reached, reached + tank.flow.sum()
            own = round(count * reached / total) - round(count * before / total)
            for n in range(own):
                at = int((n + random.random()) / own * len(free))
                hour = min(free[max(0, at - 3) : at + 4], key=self.trucks_at.__getitem__)
                volume = max(0.1, round(total / count * random.uniform(0.85, 1.15), 1))
                tank.flow[hour + 1] -= volume
                self.trucks_at[hour] += 1
                trucks.append((hour, tank, volume))
        for number, (hour, tank, volume) in enumerate(sorted(trucks, key=lambda x: x[0])):
            name, day = f"SO-{number + 1:05}", hour // HOURS_PER_DAY
            first, stop = max(0, day - random.randint(0, 1)), day + random.randint(1, 2)
            order = {"id": name, "grade": tank.grade, "volume": volume}
            self.orders.append(
                order | {"from": HOURS_PER_DAY * first, "to": min(HOURS_PER_DAY * stop, self.hours)}
            )
            self.schedule["pickups"].append({"order": name, "tank": tank.name, "start": hour})

    def _unit(self, unit: _Unit) -> Data:
        def inputs(grade: str) -> list[Data]:
            return [{"grade": self.made_from[grade], "fraction": 1}] if self.made_from else []

        row: Data = {
            "name": unit.name,
            "last_grade": unit.last,
            "changeovers": [
                {"from": old, "to": new, "idle_hours": hours, "cost": 100 + 120 * hours}
                for (old, new), hours in unit.changeovers.items()
            ],
        }
        if not unit.batch:
            makes = [{"grade": g, "rate": r, "inputs": inputs(g)} for g, r in unit.rates.items()]
            return row | {"cleaning": _CLEANING, "makes": makes}
        recipes = [
            {
                "name": f"make {grade}",
                "hours": unit.hours[grade],
                "min_size": rate * unit.hours[grade] // 2,
                "max_size": rate * unit.hours[grade],
                "cost": 80,
                "inputs": inputs(grade),
                "outputs": [{"grade": grade, "fraction": 1}],
            }
            for grade, rate in unit.rates.items()
        ]
        return row | {"recipes": recipes}

    def _grade(self, name: str, sold: bool) -> Data:
        row: Data = {"name": name, "holding_cost": round(self.random.uniform(0.2, 1.1), 2)}
        if sold and (made := self.made[name]):
            row["min_campaign_hours"] = _MIN_CAMPAIGN_HOURS
            row["min_production"] = math.floor((1 - _SLACK) * made)
            row["max_production"] = math.ceil((1 + 2 * _SLACK) * made)
        return row

    def _tank(self, tank: _Tank) -> Data:
        level = tank.flow.cumsum()
        low, high = min(0, level.min()), max(0, level.max())
        # A run draws its feed an hour later than `flow` says, which the spare room allows for.
        hourly = -tank.flow.min() if tank.test_hours is None else 0
        spare = math.ceil(max(20, _SLACK * (high - low), hourly))
        heel = spare // 4
        initial = math.ceil(heel + spare - low)
        test = {"tested": False} if tank.test_hours is None else {"test_hours": tank.test_hours}
        return {
            "name": tank.name,
            "grade": tank.grade,
            "capacity": math.ceil(initial + high + spare),
            "initial": initial,
            "heel": heel,
        } | test
