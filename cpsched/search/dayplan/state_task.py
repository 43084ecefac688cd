"""Kondili's state-task network, step by step, for small plants that make only batches.

It leaves out the rules that only forbid or add to the cost, so it is a relaxation. Where the plant
has none of those, its solutions are schedules but for the rounding of sizes to kilograms.
"""

from collections import defaultdict
from collections.abc import Callable

from cpsched.budget.budget import Budget
from cpsched.budget.incumbent import Incumbent
from cpsched.problem.activities import Activities, IndexedBatch, IndexedPickup
from cpsched.problem.plant import Plant
from cpsched.problem.production import FREE, PARTS, PlantRecipe
from cpsched.problem.units import TICKS
from cpsched.search.dayplan.linear import (
    FINDING,
    INF,
    LinearModel,
    Terms,
    Values,
    branch,
    less_tolerance,
    scaled,
)
from cpsched.search.dayplan.pools import PER_TONNE, TONNE, is_clear

STAGE = "state-task model"
# With more batches to choose from, HiGHS spends a short limit on its root.
_MOST_STARTS = 6_000
# Of the time. With no solution by then, the core does more good in the search.
_FINDING_SHARE = 0.25


def holds(plant: Plant) -> bool:
    """Whether the model has every way in which the plant's stocks can change."""
    return (
        not (plant.extensions or plant.barges or plant.waste or plant.now)
        and plant.in_hand == Activities()
        and not any(unit.modes for unit in plant.units)
        and sorted(x.grade for x in plant.tanks if x.onsite) == list(range(len(plant.grades)))
        and len(plant.tanks) == len(plant.grades)
    )


def suits(plant: Plant) -> bool:
    """Whether it also leaves little out, and is small enough."""
    pairs = (
        unit.changeovers.get((old, new))
        for unit in plant.units
        for old in unit.products
        for new in unit.products
        if old != new
    )
    starts = sum(len(x.recipes) * (plant.steps - len(x.downtime)) for x in plant.units)
    return (
        holds(plant)
        and 0 < starts <= _MOST_STARTS
        and not any(tank.tested for tank in plant.tanks)
        and all(x == FREE for x in pairs)
    )


class StateTaskModel:
    """Of a plant for which it `holds`.

    Attributes:
        whole: The columns that are whole numbers.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant, self.lp, self.whole = plant, LinearModel(), set[int]()
        self._tank = {tank.grade: k for k, tank in enumerate(plant.tanks)}
        self._batches: dict[IndexedBatch, tuple[int, Terms]] = {}
        self._pickups: dict[IndexedPickup, int] = {}
        # By (grade, moment): the tonnes that enter, and the units whose flows are rounded.
        self._flows: dict[tuple[int, int], Terms] = defaultdict(list)
        self._rounded: dict[tuple[int, int], set[int]] = defaultdict(set)
        for u in range(len(plant.units)):
            self._unit(u)
        self._orders()
        self._levels()

    def _flag(self, cost: float) -> int:
        self.whole.add(column := self.lp.column(1, cost / TICKS))
        return column

    def _unit(self, u: int) -> None:
        unit, busy = self.plant.units[u], defaultdict(list)
        for r, recipe in enumerate(unit.recipes):
            for t in range(self.plant.steps - recipe.steps + 1):
                if is_clear(unit.downtime, t, recipe.steps):
                    on = self._batch(t, u, r, recipe)
                    for step in range(t, t + recipe.steps):
                        busy[step].append(on)
        for columns in busy.values():
            self.lp.row(scaled(columns), upper=1)

    def _batch(self, t: int, u: int, r: int, recipe: PlantRecipe) -> int:
        lp, on, fixed = self.lp, self._flag(recipe.cost), recipe.min_kg == recipe.max_kg
        size = [(on, recipe.max_kg / TONNE)]
        if not fixed:
            size = scaled([lp.column(recipe.max_kg / TONNE)])
            lp.row([*size, (on, -recipe.max_kg / TONNE)], upper=0)
            # A least size of one kilogram would only spoil the scaling.
            lp.row([*size, (on, -recipe.min_kg / TONNE * (recipe.min_kg > 1))], 0)
        for x in recipe.inputs + recipe.outputs:
            cell, sign = (x.grade, t + x.after_steps), 1 if x.after_steps else -1
            tonnes = x.of(recipe.max_kg) / TONNE if fixed else x.parts / PARTS
            self._flows[cell].append((size[0][0], sign * tonnes))
            if not fixed and x.parts % PARTS:
                self._rounded[cell].add(sign * (u + 1))
        tanks = (tuple(self._tank[x.grade] for x in y) for y in (recipe.inputs, recipe.outputs))
        self._batches[IndexedBatch(t, u, r, 0, next(tanks), next(tanks))] = on, size
        return on

    def _orders(self) -> None:
        plant = self.plant
        for o, order in enumerate(plant.orders):
            self.lp.offset += order.lost_cost / TICKS
            columns = []
            for t in (t for t in plant.pickup_window(order) if plant.gantry.open[t]):
                columns.append(self._flag(plant.late_cost(order, t) - order.lost_cost))
                self._pickups[IndexedPickup(t, o, self._tank[order.grade])] = columns[-1]
                self._flows[order.grade, t + 1].append((columns[-1], -order.volume_kg / TONNE))
            self.lp.row(scaled(columns), order.firm, 1)

    def _levels(self) -> None:
        plant, lp, given = self.plant, self.lp, defaultdict[tuple[int, int], float](float)
        for receipt in plant.receipts:
            given[receipt.tank, receipt.step + 1] += receipt.volume_kg / TONNE
        for k, tank in enumerate(plant.tanks):
            given[k, 0], before = tank.initial_kg / TONNE, list[int]()
            for t in range(plant.steps + 1):
                last, cell = t == plant.steps, (tank.grade, t)
                price = tank.holding * (t in plant.costing_moments)
                price -= last * plant.grades[tank.grade].final_value
                least = min(tank.heel_kg, tank.initial_kg)
                level = lp.column(tank.capacity_kg / TONNE, price * PER_TONNE, least / TONNE)
                # A unit starts one batch at a moment, and one gives it outputs.
                error = 0.5 * len(self._rounded[cell]) / TONNE
                terms = [*scaled(before), *self._flows[cell], (level, -1.0)]
                lp.row(terms, -given[k, t] - error, -given[k, t] + error)
                before = [level]
            lp.row(scaled(before), tank.min_final_kg / TONNE)

    def rows(self, values: Values) -> Activities:
        """A solution, with its sizes rounded."""
        batches = (
            row._replace(size_kg=round(TONNE * values[column] * weight))
            for row, (on, ((column, weight),)) in self._batches.items()
            if values[on] > 0.5
        )
        return Activities(
            batches=tuple(sorted(x for x in batches if x.size_kg)),
            pickups=tuple(sorted(x for x, on in self._pickups.items() if values[on] > 0.5)),
        )


def solve(
    incumbent: Incumbent, budget: Budget, seed: int, on_rows: Callable[[Activities], object]
) -> None:
    """Post its bounds. `on_rows` hears of each solution that is cheaper than the incumbent."""
    model, found = StateTaskModel(incumbent.plant), False
    finding = budget.now() + _FINDING_SHARE * budget.left()

    def post(bound: float) -> bool:
        if abs(bound) < INF:
            incumbent.raise_bound(int(less_tolerance(bound) * TICKS), STAGE)
        return incumbent.settled() or (not found and budget.now() > finding)

    def hear(values: Values) -> None:
        nonlocal found
        found, cost = True, model.lp.offset + values @ model.lp.cost
        if incumbent.cost is None or cost * TICKS < incumbent.cost:
            on_rows(model.rows(values))

    optimum = branch(model.lp, model.whole, budget, post, hear, random_seed=seed, **FINDING)
    if optimum == INF:
        incumbent.prove_infeasible("the batches cannot be fitted to the units, tanks and orders")
    elif optimum is not None:
        post(optimum)
