"""A unit's campaigns by day: its set-up at each midnight, and its steps of each grade."""

import math
from collections import defaultdict
from typing import NamedTuple

from ortools.sat.python import cp_model

from cpsched.cpsat.terms import Expr, total, weighted
from cpsched.problem.plant import Plant
from cpsched.problem.production import FREE, PARTS, PlantChangeover, PlantUnit, Portion

# A day has at most so many changeovers, so that only a pair can form a detached cycle.
_MOST_CHANGES = 2
# A product may be followed by the next on the wheel, and by so many with the shortest changeovers.
_SUCCESSORS = 3
# The first plan turns the wheel once in so many days, or once a product a day if that is slower.
_TURN_DAYS = 7

Pair = tuple[int, int]


class Task(NamedTuple):
    """A unit's first way to make a grade: the kilograms of each grade and the cost of a step."""

    flows: dict[int, int]
    cost: int


def tasks_of(unit: PlantUnit) -> dict[int, Task]:
    """By product. A batch counts as full, and as flowing evenly."""
    ways: list[tuple[int, int, tuple[Portion, ...], tuple[Portion, ...], int, int]]
    ways = [
        (x.grade, x.rate_kg, x.inputs, (Portion(x.grade, PARTS),), 0, x.cost_per_kg)
        for x in unit.modes
    ]
    ways += [
        (x.grade, x.max_kg // x.steps, x.inputs, x.outputs, x.cost // x.steps, x.cost_per_kg)
        for x in unit.recipes
    ]
    tasks = dict[int, Task]()
    for grade, kg, inputs, outputs, cost, per_kg in ways:
        flows = {x.grade: -x.of(kg) for x in inputs} | {x.grade: x.of(kg) for x in outputs}
        if grade in unit.products:
            tasks.setdefault(grade, Task(flows, cost + kg * per_kg - unit.idle_cost))
    return tasks


def is_lone(plant: Plant, g: int) -> bool:
    """Whether a grade has one on-site tank, which cannot be drawn while the grade is made."""
    return [plant.tanks[k].tested for k in plant.tanks_of(g, onsite=True)] == [True]


def _free_steps(plant: Plant, unit: PlantUnit) -> list[int]:
    """By day, the steps in which a unit can work, less regular stops for cleaning."""
    steps = [t for t in range(plant.steps) if t not in unit.downtime and t not in unit.closed]
    if (rule := unit.cleaning) is not None:
        cycle = rule.after_steps + rule.steps
        steps = [t for n, t in enumerate(steps, rule.worked) if n % cycle < rule.after_steps]
    return [sum(t // plant.steps_per_day == d for t in steps) for d in range(plant.days)]


def _wheel(unit: PlantUnit) -> list[int]:
    """From the last grade on: next is one that the most others can follow, by a short change."""
    wheel: list[int] = []

    def rank(g: int) -> tuple[int, ...]:
        terms = unit.changeovers.get((wheel[-1], g)) if wheel else unit.opening.get(g)
        exits = sum((g, x) in unit.changeovers for x in unit.products if x not in wheel)
        return terms is None, g != unit.last_grade, -exits, terms.steps if terms else 0

    while left := [g for g in unit.products if g not in wheel]:
        wheel.append(min(left, key=rank))
    return wheel


class Campaigns:
    """One unit's part of the coarse model.

    Attributes:
        worked: By grade and day, the steps of work.
        setup: By grade and day, whether the unit is set up for it as the day begins.
        arcs: By day and pair of grades, whether it changes over. None does if all are free.
        arriving: By grade and day, whether it changes to it.
        leaving: Likewise, from it.
        costs: In ticks, as a sum of products.
    """

    def __init__(self, cp: cp_model.CpModel, plant: Plant, u: int) -> None:
        self._cp, self._plant, self.unit = cp, plant, plant.units[u]
        self._wheel, self._free = _wheel(self.unit), _free_steps(plant, self.unit)
        self.pairs, self.tasks = self._pairs(), tasks_of(self.unit)
        self.worked = {
            (g, d): cp.new_int_var(0, free, "")
            for g in self._wheel
            for d, free in enumerate(self._free)
        }
        self.setup: dict[Pair, Expr] = defaultdict(int)
        self.arriving: dict[Pair, Expr] = defaultdict(int)
        self.leaving: dict[Pair, Expr] = defaultdict(int)
        self.arcs = [{x: cp.new_bool_var("") for x in self.pairs} for _ in self._free]
        self.costs: list[tuple[int, Expr]] = [
            (self.tasks[g].cost, steps) for (g, _), steps in self.worked.items()
        ]
        for d, arcs in enumerate(self.arcs):
            changing = weighted((self.pairs[x].steps, on) for x, on in arcs.items())
            cp.add(total(self.worked[g, d] for g in self._wheel) + changing <= self._free[d])
            self.costs += [(self.pairs[x].cost + self.unit.start_cost, arcs[x]) for x in arcs]
        if self.pairs:
            self._sequence()

    def _pairs(self) -> dict[Pair, PlantChangeover]:
        wheel, listed = self._wheel, self.unit.changeovers
        if all(listed.get((a, b)) == FREE for a in wheel for b in wheel if a != b):
            return {}
        kept = set(zip(wheel, wheel[1:] + wheel[:1], strict=True))
        for old in wheel:
            own = [(old, new) for new in wheel if (old, new) in listed]
            kept.update(sorted(own, key=lambda x: (listed[x].steps, listed[x].cost))[:_SUCCESSORS])
        return {x: listed[x] for x in sorted(kept) if x in listed}

    def _sequence(self) -> None:
        cp, plant = self._cp, self._plant
        self.setup[self._wheel[0], 0] = 1
        for d, arcs in enumerate(self.arcs):
            cp.add(total(arcs.values()) <= _MOST_CHANGES)
            for a, b in (x for x in arcs if x[0] < x[1] and x[::-1] in arcs):
                cp.add(arcs[a, b] + arcs[b, a] <= 1 + self.setup[a, d] + self.setup[b, d])
            for g in self._wheel:
                coming = self.arriving[g, d] = total(arcs[x] for x in arcs if x[1] == g)
                going = self.leaving[g, d] = total(arcs[x] for x in arcs if x[0] == g)
                self.setup[g, d + 1] = cp.new_bool_var("")
                cp.add(self.setup[g, d] + coming == self.setup[g, d + 1] + going)
                cp.add(self.worked[g, d] <= self._free[d] * (self.setup[g, d] + coming))
        for (g, d), steps in self.worked.items():
            # The unit may idle while it is set up for a grade, but does not pass one by.
            least = max(1, plant.grades[g].min_campaign_steps)
            reach = math.ceil((least - 1) / plant.steps_per_day)
            if is_lone(plant, g):
                later = total(self.worked.get((g, d + n + 1), 0) for n in range(reach))
                cp.add(steps + later >= least * self.arriving[g, d])
            elif d:
                earlier = total(self.worked.get((g, d - n - 1), 0) for n in range(reach))
                cp.add(steps + earlier >= least * self.leaving[g, d])

    def first_plan(self, shares: list[float]) -> set[int]:
        """The indexes of the changeovers that turn the wheel, with days by each grade's share."""
        wheel, chosen, position = self._wheel, set[int](), 0
        spare = max(0, _TURN_DAYS - len(wheel)) / (sum(shares[g] for g in wheel) or 1)
        due = shares[wheel[0]] * spare / 2 if wheel else 0
        for arcs, free in zip(self.arcs, self._free, strict=True):
            pair = wheel[position], wheel[(position + 1) % len(wheel)]
            due -= 1
            if due <= 0 and pair in arcs and free > self.pairs[pair].steps:
                chosen.add(arcs[pair].index)
                position = (position + 1) % len(wheel)
                due = max(due, -0.5) + 1 + spare * shares[pair[1]]
        return chosen
