"""Builds a first solution about a week at a time, as near to an outline as the model allows."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from enum import IntEnum
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from cpsched.budget.budget import Budget
from cpsched.cpsat.coarse.outline import Outline
from cpsched.cpsat.intervals.production import work
from cpsched.cpsat.lns.problem import Kind, Problem, Solution
from cpsched.cpsat.partial import Ints, PartialSolver
from cpsched.cpsat.terms import Expr, total
from cpsched.problem.plant import Plant

# CP-SAT solves a window of about this many variables in a second or two, if its work is set.
_WINDOW_VARIABLES, _MOST_DAYS = 3500, 7
# A window that cannot be done as outlined is done in parts of this many days.
_PART_DAYS = 2
# The seconds for an attempt, for each of its days.
_SECONDS_A_DAY = 0.3
# As shares of the price of what is missed: of work, sales and cargo off the outline.
_WORK_SHARE, _SALES_SHARE, _CARGO_SHARE = 0.5, 0.5, 0.1
# The same for a truck that loads on another day, or at another place.
_STRAY_SHARE = 0.002


class _Set(IntEnum):
    """What an attempt requires, each with all before it. CP-SAT is much slower at a price."""

    NOTHING = 0
    WORK = 1
    """Each day's steps of each grade are the outline's."""
    ALL = 2
    """So are the trucks and the cargo."""


class _Deviation(NamedTuple):
    variable: int
    price: int
    day: int


class Windows:
    """Each window frees the day before it too, where a changeover may begin."""

    def __init__(self, problem: Problem, outline: Outline, seed: int) -> None:
        self._problem, self._outline, self._seed = problem, outline, seed
        self._plant, self._cp = problem.m.plant, problem.cp.clone()
        self._windows = _windows(self._plant, len(problem.costs))
        self._work: list[_Deviation] = []
        self._backlogs: list[_Deviation] = []
        self._sales: list[_Deviation] = []
        self._strays: list[_Deviation] = []
        self._cargo: list[_Deviation] = []
        self._compare_work()
        self._compare_cargo()
        self._compare_sales()
        self._partial = PartialSolver(self._cp)
        self._values: Ints | None = None

    def _excess(self, size: int, most: int, *excesses: Expr) -> int:
        """The index of a variable that counts, in units of `size`, the greatest of these."""
        off = self._cp.new_int_var(0, most // size + 1, "")
        for excess in excesses:
            self._cp.add(size * off >= excess)
        return int(off.index)

    def _compare_work(self) -> None:
        """How far each day's work is from the outline's, and how far all work up to it."""
        plant, worked = self._plant, defaultdict(list)
        for slot in (x for x in work(self._problem.m) if x.grade in plant.products):
            worked[slot.unit, slot.grade, slot.reach.start // plant.steps_per_day].append(slot.size)
        ahead: dict[tuple[int, int], Expr] = defaultdict(int)
        most = 2 * plant.steps
        price = round(_WORK_SHARE * self._problem.miss_price * self._problem.parts_a_step)
        for (u, g, day), sizes in sorted(worked.items()):
            off, before = total(sizes) - self._outline.worked[u, g, day], ahead[u, g]
            ahead[u, g] = self._cp.new_int_var(-most, most, "")
            self._cp.add(ahead[u, g] == before + off)
            self._work.append(_Deviation(self._excess(1, most, off, -off), 0, day))
            backlog = self._excess(1, most, ahead[u, g], -ahead[u, g])
            self._backlogs.append(_Deviation(backlog, price // _PART_DAYS, day))

    def _compare_cargo(self) -> None:
        plant, landed = self._plant, defaultdict(list)
        for slot in self._problem.m.table("discharges"):
            landed[slot.key[1], slot.key[2]].append(slot.size)
        for (b, k), sizes in landed.items():
            off, barge = total(sizes) - self._outline.landed[b, k], plant.barges[b]
            price = round(
                _CARGO_SHARE * self._problem.miss_price * barge.rate_kg / self._problem.part_kg
            )
            day = max(0, barge.load.start) // plant.steps_per_day
            self._cargo.append(_Deviation(self._excess(1, 2 * plant.steps, off, -off), price, day))

    def _compare_sales(self) -> None:
        """The outline knows which trucks later days need, and which stock they can spare."""
        plant, problem = self._plant, self._problem
        for o, pickup in problem.m.pickups.items():
            price = problem.miss_price * plant.orders[o].volume_kg / problem.part_kg
            place, day = self._outline.pickups.get(o, ((), -1))
            if place and pickup.spells:
                left_out = self._excess(1, 1, 1 - pickup.present)
                self._sales.append(_Deviation(left_out, round(_SALES_SHARE * price), day))
            price *= _STRAY_SHARE if place else _SALES_SHARE / 2
            for spell, on in pickup.spells.items():
                own = spell.reach.start // plant.steps_per_day
                if own != day or spell.key[1] not in place:
                    self._strays.append(_Deviation(on.index, round(price), own))

    def solve(self, budget: Budget, until: Callable[[], bool]) -> Solution | None:
        """A solution that may miss requirements. None if the budget ends before there is any."""
        for window in takewhile(lambda _: not until(), self._windows):
            if self._attempt(window, window, budget, _Set.ALL):
                continue
            for first in window[::_PART_DAYS]:
                days = range(first, min(window.stop, first + _PART_DAYS))
                # Other tanks on the days before may be all that it takes.
                wider = range(max(0, first - _PART_DAYS), days.stop)
                for part, required in (wider, _Set.ALL), *((days, x) for x in reversed(_Set)):
                    if self._attempt(part, window, budget, required):
                        break
        return None if self._values is None else self._problem.solution(self._values)

    def _weights(self, days: range, window: range) -> Ints:
        problem, weights = self._problem, np.zeros(len(self._partial.least), np.int64)
        weights[: len(problem.costs)] = problem.costs
        for x in problem.slacks:
            # A total over the horizon would draw all of its work into the first days.
            due = x.days.stop <= (days.stop if len(x.days) == self._plant.days else window.stop)
            weights[x.variable] = problem.miss_price * x.price * (due or x.grade < 0)
        for index, price, day in self._backlogs + self._cargo + self._strays:
            weights[index] += price * (days.start - 1 <= day < days.stop)
        for index, price, day in self._sales:
            weights[index] = price * (day < days.stop)
        return weights

    def _zeros(self, days: range, required: _Set) -> Iterator[int]:
        if required >= _Set.WORK:
            yield from (x.variable for x in self._work if x.day in days)
        if required == _Set.ALL:
            yield from (
                x.variable for x in self._sales + self._cargo + self._strays if x.day in days
            )

    def _attempt(self, days: range, window: range, budget: Budget, required: _Set) -> bool:
        """Solve some days of a window. Says whether that came about."""
        problem, d, plant = self._problem, self._problem.decisions, self._plant
        values = (self._partial.least if self._values is None else self._values).copy()
        kept = (d.kind == Kind.TRUCK) | ((d.kind == Kind.WORK) & np.isin(d.grade, plant.products))
        kept &= (d.first < days.start) & (values[d.variable] == 0)
        free = (d.last >= days.start - 1) & (d.first < days.stop) & ~kept
        zeros = np.array(list(self._zeros(days, required)), np.int64)
        # The day before is free to make room, but not to do less.
        done = (x for x in self._work + self._sales + self._cargo if x.day < days.start)
        before = np.array([x.variable for x in done if required], np.int64)
        fixed = np.concatenate([problem.fixed(free, values), zeros, before])
        values[zeros] = 0
        self._partial.minimize(self._weights(days, window))
        step = self._partial.solve(
            values,
            fixed,
            budget.part(_SECONDS_A_DAY * max(_PART_DAYS, len(days))),
            hint=required == _Set.NOTHING,
            seed=self._seed,
            stop_after_first_solution=required == _Set.ALL,
        )
        self._values = self._values if step.values is None else step.values
        return step.values is not None


def _windows(plant: Plant, variables: int) -> list[range]:
    """Stretches of days that end where few orders' windows are open."""
    longest, day = (
        max(1, min(_MOST_DAYS, _WINDOW_VARIABLES * plant.days // variables)),
        plant.steps_per_day,
    )
    spans = (plant.clip(order.window) for order in plant.orders)
    cut = Counter(n for x in spans for n in range(x.start // day + 1, -(-x.stop // day)))
    windows, first = [], 0
    while first < plant.days:
        stops = range(min(plant.days, first + longest), first + longest // 2, -1) or [plant.days]
        windows.append(range(first, first := min(stops, key=cut.__getitem__)))
    return windows
