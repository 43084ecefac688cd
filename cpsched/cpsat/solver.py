"""Runs CP-SAT on a model, with the settings that keep its answers sound."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model_helper import FlatIntExpr

from cpsched.budget.budget import Budget
from cpsched.cpsat.terms import Expr

# Seconds on one idle core for each unit of CP-SAT's deterministic time, and for building and
# loading each variable, roughly.
_SECONDS_PER_WORK, _SECONDS_PER_VARIABLE = 3.0, 8e-5
# CP-SAT refuses an objective that could pass 2**62, and reports it as a double.
LARGEST_OBJECTIVE = 2**60
_SETTINGS: dict[str, Any] = {
    "catch_sigint_signal": False,
    # Presolve's inclusion step can cut off the optimum (or-tools issue 5293).
    "presolve_inclusion_work_limit": 0,
    "linearization_level": 2,
    # On these models, the rest of presolve costs more than it saves.
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "max_presolve_iterations": 1,
}


@dataclass(frozen=True)
class Objective:
    """The cost in ticks is at least `scale × the solver's objective + offset`.

    It is just that, unless the weights had to be rounded down to fit into 64 bits.
    """

    scale: int
    offset: int

    def ticks(self, bound: float) -> int:
        """A bound on the cost, from one on the solver's objective."""
        # The solver reports a double, which is inexact for very large objectives.
        return self.scale * math.ceil(bound - 1e-6 - abs(bound) * 1e-14) + self.offset

    def at_most(self, cp: cp_model.CpModel, ticks: int) -> int:
        """Cut off what costs more than `ticks`, and give that limit on the solver's objective."""
        limit = (ticks - self.offset) // self.scale
        cp.proto.objective.domain.clear()
        cp.proto.objective.domain.extend([-2 * LARGEST_OBJECTIVE, limit])
        return limit


def minimize(cp: cp_model.CpModel, terms: Iterable[tuple[int, Expr]]) -> Objective:
    """Minimise a sum of products, in the largest unit that keeps it whole.

    Args:
        cp: The model.
        terms: Weights in ticks, each with an expression in variables that are never negative.
    """
    offset, weights = 0, Counter[int]()
    for weight, term in terms:
        if isinstance(term, int):
            offset += weight * term
        elif weight:
            flat = FlatIntExpr(term)
            offset += weight * flat.offset
            for variable, factor in zip(flat.vars, flat.coeffs, strict=True):
                weights[variable.index] += weight * factor
    variables = cp.proto.variables
    largest = sum(abs(weight) * max(variables[i].domain) for i, weight in weights.items())
    scale = max(math.gcd(*weights.values()), largest // LARGEST_OBJECTIVE + 1)
    cp.clear_objective()  # type: ignore[no-untyped-call]
    cp.proto.objective.vars.extend(list(weights))
    cp.proto.objective.coeffs.extend([weight // scale for weight in weights.values()])
    cp.proto.objective.scaling_factor = 1
    return Objective(scale, offset)


def solve(
    cp: cp_model.CpModel,
    budget: Budget,
    *,
    seed: int = 0,
    workers: int = 1,
    listener: cp_model.CpSolverSolutionCallback | None = None,
    on_bound: Callable[[float], object] | None = None,
    until: Callable[[], bool] = lambda: False,
    per_variable: float = _SECONDS_PER_VARIABLE,
    **parameters: Any,
) -> tuple[cp_model.CpSolver, cp_model.CpSolverStatus]:
    """Solve any model within a budget.

    Args:
        cp: The model.
        budget: How long it may take.
        seed: For the solver's choices.
        workers: Threads.
        listener: Is told of each solution.
        on_bound: Gets each bound on the solver's objective.
        until: Ends the search once it holds.
        per_variable: The seconds that a repeatable budget is charged for each variable.
        **parameters: Further parameters of CP-SAT.
    """
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.max_time_in_seconds = budget.wall_left()
    if budget.repeatable:
        settings.max_deterministic_time = budget.left() / _SECONDS_PER_WORK
    settings.random_seed = seed
    settings.num_workers = workers
    for name, value in (_SETTINGS | parameters).items():
        if isinstance(value, list):
            getattr(settings, name).extend(value)
        else:
            setattr(settings, name, value)
    if on_bound:
        solver.best_bound_callback = lambda bound: (on_bound(bound), None)[1]
    with budget.watch(solver.stop_search, until):
        status = solver.solve(cp, listener)
    work = solver.deterministic_time
    budget.charge(_SECONDS_PER_WORK * work + per_variable * len(cp.proto.variables))
    if status == cp_model.MODEL_INVALID:
        reason = (cp.validate() or solver.solution_info()).partition(":")[0].partition("\n")[0]
        raise RuntimeError(f"CP-SAT refused the model: {reason}")
    return solver, status
