"""Solves an hourly model, and reads its answer."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ortools.sat.python import cp_model

from cpsched.budget.budget import Budget
from cpsched.cpsat.hourly.model import Model
from cpsched.cpsat.hourly.rows import read
from cpsched.cpsat.solver import solve
from cpsched.cpsat.terms import Value
from cpsched.problem.activities import Activities


@dataclass(frozen=True)
class SolverAnswer:
    """What one run of CP-SAT found.

    Attributes:
        rows: The best whole schedule, if there is one.
        value: The value of an expression in it.
        optimal: Whether the model has no better, to within the gap asked for.
        infeasible: Whether the model has none.
        bound: On the solver's objective. None if it has not come to one.
        work: CP-SAT's deterministic time.
    """

    rows: Activities | None
    value: Value
    optimal: bool
    infeasible: bool
    bound: float | None
    work: float


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, m: Model, on_rows: Callable[[Activities], object]) -> None:
        super().__init__()
        self._m, self._on_rows = m, on_rows

    def on_solution_callback(self) -> None:
        if self._on_rows(read(self._m, self.value)):
            self.stop_search()


def run(
    m: Model, budget: Budget, on_rows: Callable[[Activities], object] | None = None, **options: Any
) -> SolverAnswer:
    """Solve the plant's model. Its `infeasible` is no proof: see `prove`.

    Args:
        m: The model.
        budget: How long it may take.
        on_rows: Gets each schedule, and ends the search by returning true.
        **options: As for `solver.solve`.
    """
    solver, status = solve(m.cp, budget, listener=on_rows and _Listener(m, on_rows), **options)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    # A solver that is stopped before its search begins reports a bound of 0.
    bound = solver.best_objective_bound
    return SolverAnswer(
        read(m, solver.value) if found else None,
        solver.value,
        status == cp_model.OPTIMAL,
        status == cp_model.INFEASIBLE,
        bound if found or (bound and status == cp_model.UNKNOWN) else None,
        solver.deterministic_time,
    )


def prove(m: Model, budget: Budget, **options: Any) -> SolverAnswer:
    """As `run`, but an answer of `infeasible` can be trusted.

    Presolve has given false ones (or-tools issues 5274 and 5295), so each is confirmed without it.
    """
    answer = run(m, budget, **options)
    if not answer.infeasible or options.get("cp_model_presolve") is False:
        return answer
    return run(m, budget, **options, cp_model_presolve=False)
