"""Solves a model again and again, each time with most of its variables fixed."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from ortools.sat.python import cp_model

from cpsched.budget.budget import Budget
from cpsched.cpsat import solver

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
# A real objective is rounded to this many parts.
_OBJECTIVE_PARTS = 10_000
# The model is built already, and presolve drops a fixed variable quickly.
_SECONDS_PER_VARIABLE = 6e-6
# A solve has a fraction of a second. Cuts and inprocessing would take most of it.
_SETTINGS: dict[str, Any] = {
    "linearization_level": 1,
    "cut_level": 0,
    "use_sat_inprocessing": False,
}


class Step(NamedTuple):
    """What one solve gave.

    Attributes:
        values: Of all variables, or None if it found no solution.
        finished: Whether it has shown that there is none better.
    """

    values: Ints | None
    finished: bool


def objective_of(cp: cp_model.CpModel) -> Ints:
    """What a model minimises, as a weight for each variable."""
    weights, proto = np.zeros(len(cp.proto.variables), np.int64), cp.proto
    if proto.has_floating_point_objective():
        real = proto.floating_point_objective
        scale = -_OBJECTIVE_PARTS if real.maximize else _OBJECTIVE_PARTS
        terms = zip(real.vars, (round(scale * x) for x in real.coeffs), strict=True)
    else:
        terms = zip(proto.objective.vars, proto.objective.coeffs, strict=True)
    for ref, weight in terms:
        weights[max(ref, ~ref)] += weight if ref >= 0 else -weight
    return weights


class PartialSolver:
    """Works on a copy of the model, so each thread needs its own.

    Attributes:
        cp: The copy.
        least: Each variable's lower limit when it is free.
        most: Its upper limit.
    """

    def __init__(self, cp: cp_model.CpModel) -> None:
        self.cp = cp.clone()
        self.cp.remove_all_names()
        self._domains = [variable.domain for variable in self.cp.proto.variables]
        limits = np.array([(x[0], x[len(x) - 1]) for x in self._domains], np.int64).reshape(-1, 2)
        self.least, self.most = limits[:, 0].copy(), limits[:, 1].copy()
        self._set = limits
        self._plain = np.array([len(x) == 2 for x in self._domains], bool)

    def minimize(self, weights: Ints) -> None:
        """Set the objective, from a weight for each variable."""
        self.cp.clear_objective()  # type: ignore[no-untyped-call]
        (used,) = weights.nonzero()
        self.cp.proto.objective.vars.extend(used.tolist())
        self.cp.proto.objective.coeffs.extend(weights[used].tolist())

    def at_most(self, cost: int) -> None:
        """Admit only solutions whose objective is no more than this, until it is set anew."""
        self.cp.proto.objective.domain.clear()
        self.cp.proto.objective.domain.extend([-2 * solver.LARGEST_OBJECTIVE, cost])

    def solve(
        self,
        values: Ints,
        fixed: Sequence[int] | Ints,
        budget: Budget,
        hint: bool = True,
        **options: Any,
    ) -> Step:
        """Keep the `fixed` variables at their `values`, and start the others from theirs."""
        wanted = np.stack([self.least, self.most], axis=1)
        wanted[fixed] = values[fixed].reshape(-1, 1)
        for i in np.flatnonzero((wanted != self._set).any(axis=1) & self._plain).tolist():
            self._domains[i][0], self._domains[i][1] = wanted[i].tolist()
        self._set = wanted
        self.cp.clear_hints()  # type: ignore[no-untyped-call]
        if hint:
            self.cp.proto.solution_hint.vars.extend(range(len(values)))
            self.cp.proto.solution_hint.values.extend(values.clip(*wanted.T).tolist())
        found, status = solver.solve(
            self.cp, budget, per_variable=_SECONDS_PER_VARIABLE, **(_SETTINGS | options)
        )
        solved = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
        return Step(
            np.array(list(found.response_proto.solution), np.int64) if solved else None,
            status in (cp_model.OPTIMAL, cp_model.INFEASIBLE),
        )
