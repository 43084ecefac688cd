"""Tests a given schedule against the interval model, with no help from the checker."""

import math

from ortools.sat.python import cp_model

from cpsched.budget.budget import Budget
from cpsched.cpsat import solver
from cpsched.cpsat.intervals.build import build
from cpsched.cpsat.intervals.cap import cap_of
from cpsched.cpsat.intervals.rows import values_of
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant


def fixed_cost(plant: Plant, rows: Activities) -> int | None:
    """The model's cost for the schedule in ticks, or None if it rejects it.

    The cap is made to fit the schedule, so a rejection always means a broken rule.
    """
    m = build(plant, cap_of(plant, 0, rows=rows))
    if (values := values_of(m, rows)) is None:
        return None
    for variable, value in values:
        m.cp.add(variable == value)
    solver.minimize(m.cp, m.costs)
    found, status = solver.solve(m.cp, Budget(math.inf))
    if status != cp_model.OPTIMAL:
        return None
    return sum(weight * found.value(term) for weight, term in m.costs if weight)
