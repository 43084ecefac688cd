"""A unit's campaigns, as optional places on some turns of a wheel through its products.

Time is counted in the steps in which the unit can work, and amounts in steps of work. So a campaign
is a start and a size, and what it must make is a curve of totals over time.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from typing import NamedTuple

from ortools.sat.python import cp_model

from cpsched.cpsat.coarse.curves import Curves, tasks_of
from cpsched.cpsat.intervals.unit import sequence
from cpsched.cpsat.terms import Expr, total, weighted
from cpsched.problem.plant import Plant
from cpsched.problem.production import PlantUnit

# The wheel has a turn for every so many days, which may stray this many days from its own.
_TURN_DAYS, _STRAY_DAYS = 6, 9
# In days of holding: the price of work that comes too late to be of use, or that has no room; and
# of work that merely puts sales off.
_MISSED_DAYS, _DELAYED_DAYS = 100, 4
# The cost of a campaign's stock grows with its square. These are the days of work at which the
# straight lines that stand for the square meet it.
_TANGENT_DAYS = (0.25, 0.5, 1, 1.5, 2, 3, 5)
# Fewer trucks than this in a window can be left to the terminal.
_FEW_TRUCKS = 3


class Campaign(NamedTuple):
    """A place on the wheel."""

    grade: int
    reach: range
    present: Expr
    start: Expr
    size: Expr
    end: Expr


def is_lone(plant: Plant, g: int) -> bool:
    """Whether a grade has one on-site tank, which cannot be drawn while the grade is made."""
    return [plant.tanks[k].tested for k in plant.tanks_of(g, onsite=True)] == [True]


def _free_steps(plant: Plant, unit: PlantUnit) -> list[int]:
    """The steps in which a unit can work, less regular stops for cleaning."""
    steps = [t for t in range(plant.steps) if t not in unit.downtime and t not in unit.closed]
    if (rule := unit.cleaning) is None:
        return steps
    cycle = rule.after_steps + rule.steps
    return [t for n, t in enumerate(steps, rule.worked) if n % cycle < rule.after_steps]


def _wheel(unit: PlantUnit, grades: list[int]) -> list[int]:
    """From the last grade on: next is one that the most others can follow, by a short change."""
    wheel: list[int] = []

    def rank(g: int) -> tuple[int, ...]:
        terms = sequence(unit, wheel[-1] if wheel else None, g)
        exits = sum((g, x) in unit.changeovers for x in grades if x not in wheel)
        return terms is None, g != unit.last_grade, -exits, terms.steps if terms else 0

    while left := [g for g in grades if g not in wheel]:
        wheel.append(min(left, key=rank))
    return wheel


class Campaigns:
    """The model.

    Attributes:
        steps: Those in which the unit can work. Its own clock counts them.
        campaigns: In their order.
        costs: In ticks, as a sum of products.
    """

    def __init__(self, plant: Plant, u: int, curves: dict[int, Curves]) -> None:
        self._plant, self._u, self._unit = plant, u, plant.units[u]
        self.cp, self.steps = cp_model.CpModel(), _free_steps(plant, self._unit)
        self.costs: list[tuple[int, Expr]] = []
        self._passed: dict[tuple[int, int], Expr] = {}
        wheel = _wheel(self._unit, [g for g, x in curves.items() if x.most[-1] and self.steps])
        turns, horizon = plant.days // _TURN_DAYS + 1, len(self.steps)
        stray, self.campaigns = horizon * _STRAY_DAYS // plant.days, list[Campaign]()
        for turn in range(turns):
            first, stop = horizon * turn // turns - stray, horizon * (turn + 1) // turns + stray
            reach = range(max(0, first), min(horizon, stop))
            grades = wheel + wheel[:1] * (turn == turns - 1)
            self.campaigns += [self._campaign(g, reach) for g in grades]
        self._changeovers()
        for g in wheel:
            self._totals(g, curves[g])

    def _integer(self, most: int, least: int = 0) -> Expr:
        return self.cp.new_int_var(least, most, "")

    def _is_after(self, time: Expr, t: int) -> Expr:
        if (time.index, t) not in self._passed:
            on = self._passed[time.index, t] = self._integer(1)
            self.cp.add(time > t).only_enforce_if(on)
            self.cp.add(time <= t).only_enforce_if(~on)
        return self._passed[time.index, t]

    def _campaign(self, g: int, reach: range) -> Campaign:
        present, size = self._integer(1), self._integer(len(reach))
        start, end = (self._integer(reach.stop, reach.start) for _ in range(2))
        self.cp.add(end == start + size)
        self.cp.add(size >= max(1, self._plant.grades[g].min_campaign_steps) * present)
        self.cp.add(size <= len(reach) * present)
        return Campaign(g, reach, present, start, size, end)

    def _changeovers(self) -> None:
        """The product last made is handed on from place to place, and so is the waste in stock."""
        cp, waste, unit = self.cp, self._plant.waste, self._unit
        setup: dict[int | None, Expr] = {None: 1}
        free_from: Expr = 0
        level: Expr = waste and self._plant.tanks[waste.tank].initial_kg
        for x in self.campaigns:
            allowed = {old: terms for old in setup if (terms := sequence(unit, old, x.grade))}
            arcs = {old: self._integer(1) for old in allowed}
            cp.add(total(arcs.values()) == x.present)
            cp.add(x.start >= free_from + weighted((allowed[g].steps, arcs[g]) for g in arcs))
            cp.add(x.start <= free_from).only_enforce_if(
                ~x.present, self._is_after(x.start, x.reach.start)
            )
            self.costs += [(allowed[g].cost + unit.start_cost, arcs[g]) for g in arcs]
            for old in dict.fromkeys([*setup, x.grade]):
                kept = setup.get(old, 0) - arcs.get(old, 0)
                setup[old] = self._integer(1)
                cp.add(kept >= 0)
                cp.add(setup[old] == kept + (x.present if old == x.grade else 0))
            free_from = x.end
            if waste and waste.unit == self._u:
                room = self._plant.tanks[waste.tank].capacity_kg
                rate_kg = next((mode.rate_kg for mode in unit.modes_of(waste.grade)), 0)
                full = level + weighted((rate_kg * allowed[g].waste_steps, arcs[g]) for g in arcs)
                cp.add(full <= room)
                blend_kg = next((mode.blend_kg for mode in unit.modes_of(x.grade)), 0)
                unit_kg = math.gcd(blend_kg, rate_kg, self._plant.tanks[waste.tank].initial_kg) or 1
                level = unit_kg * self._integer(room // unit_kg) if blend_kg else full
                if blend_kg:
                    cp.add(level >= full - blend_kg * x.size)

    def _totals(self, g: int, curves: Curves) -> None:
        """Each campaign starts before the grade runs out, and ends before its tanks are full."""
        cp, plant, lone, day = (
            self.cp,
            self._plant,
            is_lone(self._plant, g),
            self._plant.steps_per_day,
        )
        price = round(tasks_of(plant, self._u)[g].rate_kg) * max(1, plant.grades[g].holding)
        hold = min((plant.tanks[k].hold_steps for k in plant.tanks_of(g, True)), default=0)
        share = min(0.9, max(0.1, curves.best[-1] / len(self.steps)))
        made: Expr = 0
        for x in (x for x in self.campaigns if x.grade == g):
            before, made = made, self._integer(curves.most[-1])
            cp.add(made == before + x.size)
            missed, delayed, over, peak = (
                self._integer(len(self.steps) + curves.most[-1]) for _ in range(4)
            )
            self.costs += [(_MISSED_DAYS * price, missed + over), (_DELAYED_DAYS * price, delayed)]
            for n in range(plant.days):
                # Work is of use to a day's trucks if it ends a test before the day does.
                t = bisect_left(self.steps, day * (n + 1) - (hold + 2) * (n + 1 < plant.days))
                for curve, short in ((curves.least, missed), (curves.best, delayed)):
                    if (
                        curve[n] > (curve[n - 1] if n else 0)
                        and x.reach.start - 7 * day <= t <= x.reach.stop + day
                    ):
                        late = self._is_after(x.end if lone else x.start, t)
                        cp.add(before + short >= curve[n]).only_enforce_if(late)
                        if not lone:
                            cp.add(before + short + t - x.start >= curve[n]).only_enforce_if(~late)
                if x.reach.start <= t <= x.reach.stop + day:
                    ended = ~self._is_after(x.end, t)
                    if n + 1 == plant.days or curves.best[n] < curves.best[n + 1]:
                        cp.add(peak >= made - curves.best[n]).only_enforce_if(ended, x.present)
                    if curves.most[n] < curves.most[-1] and curves.most[n] < curves.most[n + 1]:
                        # A lone tank is closed while it is filled.
                        closed = ~self._is_after(x.start, t + hold) if lone else ended
                        cp.add(made - over <= curves.most[n]).only_enforce_if(closed)
            square = self._integer(round(2 * max(_TANGENT_DAYS) * day) * 2 * len(self.steps))
            for days in _TANGENT_DAYS:
                cp.add(square >= round(2 * days * day) * peak - round((days * day) ** 2))
            self.costs.append((round(price / (2 * share * (1 - share) * day)), square))
            if lone:
                self._keep_windows(x, hold)
        short = self._integer(curves.most[-1])
        cp.add(made + short >= curves.least[-1])
        self.costs.append((_MISSED_DAYS * price, short))

    def _keep_windows(self, x: Campaign, hold: int) -> None:
        """A lone tank is open long enough in each window for the trucks that need it."""
        plant, gantry = self._plant, self._plant.gantry
        wanted = bool(plant.grades[x.grade].target_kg)
        windows = defaultdict(list)
        for order in (y for y in plant.orders if y.grade == x.grade and (y.firm or wanted)):
            windows[plant.pickup_window(order)].append(order)
        for window, orders in windows.items():
            steps = [t for t in window if gantry.open[t]]
            few = len(orders) < _FEW_TRUCKS and not any(y.onsite_only for y in orders)
            if not steps or (few and plant.tanks_of(x.grade, onsite=False)):
                continue
            need = math.ceil(len(orders) / (gantry.bays or len(orders)))
            if gantry.slots and len(orders) > max(gantry.slots):
                need += plant.steps_per_day
            need = min(len(steps), need) - 1
            first = bisect_left(self.steps, steps[need] + 1)
            last = bisect_left(self.steps, steps[-1 - need] - hold + 1)
            if first > x.reach.start and last < x.reach.stop:
                early = ~self._is_after(x.start, first - 1)
                self.cp.add(x.end <= last).only_enforce_if(x.present, early)
