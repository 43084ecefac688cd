"""Tests a given schedule against the CP-SAT model, with no help from the checker."""

import math

from cpsched.budget.budget import Budget
from cpsched.budget.goal import Goal
from cpsched.cpsat.hourly.answers import run
from cpsched.cpsat.hourly.build import build
from cpsched.cpsat.hourly.rows import fix
from cpsched.cpsat.hourly.scope import exact_scope
from cpsched.cpsat.solver import minimize
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant


def horizon(plant: Plant, rows: Activities) -> bool:
    """The model has no variables outside the horizon, or for swing tanks and supplies."""
    return (
        not (rows.tank_changes or rows.deliveries) and rows.between(plant.now, plant.steps) == rows
    )


def fixed_cost(plant: Plant, rows: Activities) -> int | None:
    """The exact model's cost for the schedule, in ticks, or None if the model rejects it."""
    if not horizon(plant, rows):
        return None
    budget = Budget(math.inf)
    m = build(exact_scope(plant, Goal(pinned=rows)), budget)
    fix(m, rows)
    minimize(m.cp, m.costs)
    answer = run(m, budget)
    if answer.rows is None:
        return None
    return sum(weight * answer.value(term) for weight, term in m.costs if weight)
