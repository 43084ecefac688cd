"""What each day should do: by the coarse models, or as in a given schedule."""

import math
from collections import Counter
from dataclasses import dataclass, field
from random import Random
from typing import Any

from ortools.sat.python import cp_model

from cpsched.budget.budget import Budget
from cpsched.cpsat import solver
from cpsched.cpsat.coarse.campaigns import Campaigns
from cpsched.cpsat.coarse.curves import Curves, curves_of
from cpsched.cpsat.coarse.shipping import Shipping
from cpsched.cpsat.partial import Ints, PartialSolver, objective_of
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant

# A step of the campaigns' search has this many seconds, frees so many days on each side of a point,
# and must gain this share.
_STEP_SECONDS, _FREE_DAYS, _LEAST_GAIN = 0.1, (2, 8), 0.005
# The seconds for one timetable, for each day and unit.
_TIMETABLE_SECONDS = 0.05
# Shipping is nearly an LP. The first solution follows the LP's, and CP-SAT is slow to better it.
_ONE_DIVE: dict[str, Any] = {
    "stop_after_first_solution": True,
    "cut_level": 0,
    "add_lp_constraints_lazily": False,
    "cp_model_presolve": False,
}


@dataclass(frozen=True)
class Outline:
    """What each day should do.

    Attributes:
        worked: The steps of work, by unit, grade and day.
        sold_kg: By grade, whether on site, and day.
        loaded: The steps of loading, by barge and grade.
    """

    worked: Counter[tuple[int, int, int]] = field(default_factory=Counter)
    sold_kg: Counter[tuple[int, bool, int]] = field(default_factory=Counter)
    loaded: Counter[tuple[int, int]] = field(default_factory=Counter)


def outline(plant: Plant, budget: Budget, seconds: float, seed: int) -> Outline:
    """By the coarse models. Of the timetables found in `seconds`, it has the cheapest to ship."""
    curves, rng, part = curves_of(plant), Random(seed), budget.part(seconds)
    found: list[tuple[float, Outline]] = []
    each = min(seconds, _TIMETABLE_SECONDS * plant.days * len(plant.units))
    while not found or part.left() > each / 2:
        timetable = [
            _timetable(plant, u, x, budget.part(each / len(curves)), rng)
            for u, x in enumerate(curves)
        ]
        found.append(_shipped(plant, timetable, budget))
    return min(found, key=lambda x: x[0])[1]


def _shipped(
    plant: Plant, timetable: list[dict[int, int]], budget: Budget
) -> tuple[float, Outline]:
    """The outline of a timetable, with its cost in ticks."""
    found, barges, slots = Outline(), list(range(len(plant.barges))), plant.jetty_slots
    for u, grades in enumerate(timetable):
        found.worked.update((u, g, t // plant.steps_per_day) for t, g in grades.items())
    while True:
        m = Shipping(plant, timetable, barges)
        objective = solver.minimize(m.cp, m.costs)
        answer, status = solver.solve(m.cp, budget, **_ONE_DIVE)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return math.inf, found
        cargo = Counter[int]()
        for (b, _), steps in m.loaded.items():
            cargo[b] += answer.value(steps)
        if slots is None or len(+cargo) <= slots:
            found.sold_kg.update({key: answer.value(kg) for key, kg in m.sold.items()})
            found.loaded.update({key: answer.value(steps) for key, steps in m.loaded.items()})
            return objective.ticks(answer.objective_value), found
        barges = [b for b, _ in cargo.most_common(slots)]


def _timetable(
    plant: Plant, u: int, curves: dict[int, Curves], budget: Budget, rng: Random
) -> dict[int, int]:
    """The grade that a unit makes in each step in which it works."""
    m = Campaigns(plant, u, curves)
    solver.minimize(m.cp, m.costs)
    weights, partial = objective_of(m.cp), PartialSolver(m.cp)
    # Core-based search meets the dear requirements first, but then gets no further.
    core: dict[str, Any] = {
        "linearization_level": 0,
        "optimize_with_core": True,
        "seed": rng.randrange(2**30),
    }
    best = partial.solve(partial.least, [], budget.part(budget.left() / 6), False, **core).values
    if best is None:
        return {}
    stalled = 0
    while not budget.over() and stalled < len(m.campaigns):
        partial.at_most(math.ceil((1 - _LEAST_GAIN) * (weights @ best)) - 1)
        fixed = _outside(m, best, plant.steps_per_day, rng)
        step = partial.solve(
            best, fixed, budget.part(_STEP_SECONDS), False, seed=rng.randrange(2**30)
        )
        best, stalled = (best, stalled + 1) if step.values is None else (step.values, 0)
        if step.finished and not fixed:
            break
    return {
        t: x.grade for x in m.campaigns for t in m.steps[best[x.start.index] : best[x.end.index]]
    }


def _outside(m: Campaigns, values: Ints, day: int, rng: Random) -> list[int]:
    """The variables to fix: the presence and size of the campaigns that are far from some point."""
    middle, reach = rng.randrange(len(m.steps) + 1), day * rng.uniform(*_FREE_DAYS)
    return [
        variable.index
        for x in m.campaigns
        if max(values[x.start.index] - middle, middle - values[x.end.index]) > reach
        for variable in (x.present, x.size)
    ]


def outline_of(plant: Plant, rows: Activities) -> Outline:
    """As in a schedule, which need not be valid."""
    found, day = Outline(), plant.steps_per_day
    for run in rows.by_step("production"):
        found.worked[run.unit, plant.tanks[run.tank].grade, run.start // day] += 1
    for batch in rows.batches:
        recipe = plant.units[batch.unit].recipes[batch.recipe]
        found.worked[batch.unit, recipe.grade, batch.start // day] += recipe.steps
    for start, o, k in rows.pickups:
        order = plant.orders[o]
        found.sold_kg[order.grade, plant.tanks[k].onsite, start // day] += order.volume_kg
    for load in rows.loads:
        found.loaded[load.barge, plant.tanks[load.tank].grade] += load.steps
    return found
