"""Tests a given schedule against the CP-SAT model, with no help from the checker."""

import math
from dataclasses import replace

from cpsched.cpsat.build import build, exact_scope
from cpsched.cpsat.rows import fix
from cpsched.cpsat.solver import minimize, run
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant
from cpsched.solving.budget import Budget


def horizon(plant: Plant, rows: Activities) -> bool:
    """The model has no variables outside the horizon."""
    return rows.between(0, plant.hours) == rows


def fixed_cost(plant: Plant, rows: Activities) -> int | None:
    """The exact model's cost for the schedule, in ticks, or None if the model rejects it."""
    if not horizon(plant, rows):
        return None
    budget = Budget(math.inf)
    scope = exact_scope(plant)
    m = build(plant, replace(scope, named=range(len(plant.orders))), budget)
    fix(m, rows, plant.hours)
    minimize(m, m.costs)
    outcome = run(m, budget)
    if outcome.rows is None:
        return None
    return sum(weight * outcome.solver.value(term) for weight, term in m.costs)
