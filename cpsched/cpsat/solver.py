"""Runs CP-SAT on a model, with the settings that keep its answers sound."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ortools.sat.python import cp_model

from cpsched.cpsat.model import Model
from cpsched.cpsat.rows import read
from cpsched.cpsat.spans import Expr, total
from cpsched.problem.activities import Activities
from cpsched.solving.budget import Budget

# Seconds on one idle core for each unit of CP-SAT's deterministic time, roughly.
_SECONDS_PER_WORK = 3.0
# On small models, these parts of presolve cost more than they save.
QUICK: dict[str, Any] = {
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "max_presolve_iterations": 1,
}


@dataclass(frozen=True)
class Objective:
    """The cost in ticks is `scale × the solver's objective + offset`."""

    scale: int
    offset: int

    def ticks(self, bound: float) -> int:
        # The solver reports a double, which is inexact for very large objectives.
        return self.scale * math.ceil(bound - 1e-6 - abs(bound) * 1e-14) + self.offset


@dataclass(frozen=True)
class Outcome:
    solver: cp_model.CpSolver
    rows: Activities | None
    optimal: bool
    infeasible: bool


def minimize(m: Model, terms: Iterable[tuple[int, Expr]]) -> Objective:
    """Minimise a sum of products exactly, in the largest unit that keeps it whole."""
    listed = [(weight, term) for weight, term in terms if weight]
    offset = sum(weight * term for weight, term in listed if isinstance(term, int))
    varying = [(weight, term) for weight, term in listed if not isinstance(term, int)]
    scale = math.gcd(*(weight for weight, _ in varying)) or 1
    m.cp.minimize(total(weight // scale * term for weight, term in varying))
    return Objective(scale, offset)


def minimize_roughly(m: Model, terms: Iterable[tuple[float, Expr]]) -> None:
    """For searches that prove nothing: the solver rounds the weights so that they fit."""
    varying = [(float(w), term) for w, term in terms if w and not isinstance(term, int)]
    if varying:
        weights, expressions = zip(*varying, strict=True)
        m.cp.minimize(cp_model.LinearExpr.weighted_sum(expressions, weights))


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, m: Model, on_rows: Callable[[Activities], object]) -> None:
        super().__init__()
        self._m, self._on_rows = m, on_rows

    def on_solution_callback(self) -> None:
        if self._on_rows(read(self._m, self.value)):
            self.stop_search()


def run(
    m: Model,
    budget: Budget,
    *,
    seed: int = 0,
    workers: int = 1,
    on_rows: Callable[[Activities], object] | None = None,
    on_bound: Callable[[float], object] | None = None,
    until: Callable[[], bool] = lambda: False,
    **parameters: Any,
) -> Outcome:
    """Solve within `budget`, until `on_rows` returns true or `until` does."""
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.max_time_in_seconds = budget.wall_left()
    if budget.repeatable:
        settings.max_deterministic_time = budget.left() / _SECONDS_PER_WORK
    settings.random_seed = seed
    settings.num_workers = workers
    settings.catch_sigint_signal = False
    # Presolve's inclusion step can cut off the optimum (or-tools issue 5293).
    settings.presolve_inclusion_work_limit = 0
    for name, value in parameters.items():
        if isinstance(value, list):
            getattr(settings, name).extend(value)
        else:
            setattr(settings, name, value)
    if on_bound:
        solver.best_bound_callback = lambda bound: (on_bound(bound), None)[1]
    with budget.watch(solver.stop_search, until):
        status = solver.solve(m.cp, _Listener(m, on_rows) if on_rows else None)
    budget.charge(_SECONDS_PER_WORK * solver.deterministic_time + 3e-5 * len(m.cp.proto.variables))
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused the model: {m.cp.validate() or solver.solution_info()}")
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    rows = read(m, solver.value) if found else None
    return Outcome(solver, rows, status == cp_model.OPTIMAL, status == cp_model.INFEASIBLE)
