"""What each unit should have made of each grade by each midnight, by arithmetic on the orders."""

from functools import cache
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.problem.plant import Plant, PlantOrder
from cpsched.problem.production import PARTS, Portion

Daily = NDArray[np.float64]


class Task(NamedTuple):
    """A unit's first way to make a grade, with the kilograms of each grade that a step adds."""

    rate_kg: float
    flows: dict[int, float]


class Curves(NamedTuple):
    """A unit's steps of work on one grade, in all, by the end of each day.

    Attributes:
        least: If orders load on their last two days, as the gantry could not take all on one.
        best: If they load evenly through their windows.
        most: If the tanks are full.
    """

    least: list[int]
    best: list[int]
    most: list[int]


def tasks_of(plant: Plant, u: int) -> dict[int, Task]:
    """By product. A batch counts as full, and as flowing evenly."""
    unit, tasks = plant.units[u], dict[int, Task]()
    ways: list[tuple[int, int, tuple[Portion, ...], tuple[Portion, ...]]]
    ways = [(x.grade, x.rate_kg, x.inputs, (Portion(x.grade, PARTS),)) for x in unit.modes]
    ways += [(x.grade, x.max_kg // x.steps, x.inputs, x.outputs) for x in unit.recipes]
    for grade, kg, inputs, outputs in ways:
        flows = {x.grade: -kg * x.parts / PARTS for x in inputs}
        flows |= {x.grade: kg * x.parts / PARTS for x in outputs}
        if grade in unit.products and flows[grade] > 0:
            tasks.setdefault(grade, Task(flows[grade], flows))
    return tasks


def loading_days(plant: Plant, order: PlantOrder) -> list[int]:
    """The days on which an order could load on time, or else the first on which it could at all."""
    points = [plant.gantry] if order.onsite_only else [plant.gantry, plant.terminal]
    steps = (
        t for t in plant.pickup_window(order) if order.vessel_kg or any(x.open[t] for x in points)
    )
    first = list(islice(steps, 1))
    on_time = takewhile(lambda t: t < order.window.stop, steps)
    return sorted({t // plant.steps_per_day for t in (*first, *on_time)})


def _sales(plant: Plant, g: int) -> tuple[Daily, Daily, Daily]:
    """In all by each day: what leaves on-site tanks at the least, at best, and at the most."""
    orders = [x for x in plant.orders if x.grade == g]
    firm_kg, other_kg = (sum(x.volume_kg for x in orders if x.firm == y) for y in (True, False))
    needed = min(1, max(0, plant.grades[g].target_kg - firm_kg) / max(1, other_kg))
    # By whether late or evenly, whether it must be on site, and day.
    sold = np.zeros((2, 2, plant.days))
    for order in orders:
        if days := loading_days(plant, order):
            kg, last = order.volume_kg * (order.firm or needed), days[-2:]
            sold[0, int(order.onsite_only), last] += kg / len(last)
            sold[1, int(order.onsite_only), days] += order.volume_kg / len(days)
    totals = sold.cumsum(axis=2)
    offsite_kg = sum(plant.tanks[k].initial_kg for k in plant.tanks_of(g, onsite=False))
    least, best = totals[:, 1] + (totals[:, 0] - offsite_kg).clip(0)
    # Some of the trucks that could load at the terminal will have to.
    return least, best, (best + totals[1].sum(axis=0)) / 2


def curves_of(plant: Plant) -> list[dict[int, Curves]]:
    """By unit and product. Units that make the same grade share it by their rates."""
    tasks = [tasks_of(plant, u) for u in range(len(plant.units))]
    rates = {g: sum(x[g].rate_kg for x in tasks if g in x) for g in plant.products}

    @cache
    def steps(g: int, users: tuple[int, ...] = ()) -> Daily:
        """The three curves, in steps of all the grade's units together."""
        grade, tanks = plant.grades[g], [plant.tanks[k] for k in plant.tanks_of(g, onsite=True)]
        kg = np.array(_sales(plant, g))
        for user, task in (x for listed in tasks for x in listed.items()):
            if task.flows.get(g, 0) < 0 and user not in (g, *users):
                kg -= task.flows[g] * steps(user, (*users, g))[[0, 1, 1]]
        for x in (x for x in plant.receipts if plant.tanks[x.tank] in tanks):
            kg[:, x.step // plant.steps_per_day :] -= x.volume_kg
        kg[:2] -= sum(x.initial_kg - min(x.heel_kg, x.capacity_kg) for x in tanks)
        kg[1] += grade.safety_stock_kg * bool(grade.margin_cost)
        kg[2] += sum(x.capacity_kg - x.initial_kg for x in tanks)
        kg[:2, -1] = (kg[:2, -1] + sum(x.min_final_kg for x in tanks)).clip(grade.min_kg)
        kg[2, -1] = max(kg[2, -1], grade.min_kg + rates[g])
        return np.maximum.accumulate(kg.clip(0, grade.max_kg), axis=1) / rates[g]

    def rounded(g: int) -> Curves:
        most = np.floor(steps(g)[2]).astype(int)
        least, best = np.ceil(steps(g)[:2]).astype(int).clip(0, most[-1]).tolist()
        return Curves(least, best, most.tolist())

    return [{g: rounded(g) for g in listed} for listed in tasks]
