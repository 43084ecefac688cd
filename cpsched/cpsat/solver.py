"""Runs CP-SAT on a model, with the settings that keep its answers sound."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ortools.sat.python import cp_model

from cpsched.budget.budget import Budget
from cpsched.cpsat.model import Expr, Model
from cpsched.cpsat.rows import Value, read
from cpsched.problem.activities import Activities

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

    def at_most(self, m: Model, ticks: int) -> int:
        """Cut off what costs more than `ticks`, and give that limit on the solver's objective."""
        limit = (ticks - self.offset) // self.scale
        m.cp.proto.objective.domain.clear()
        m.cp.proto.objective.domain.extend([-2 * LARGEST_OBJECTIVE, limit])
        return limit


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


def minimize(m: Model, terms: Iterable[tuple[int, Expr]]) -> Objective:
    """Minimise a sum of products, in the largest unit that keeps it whole.

    Args:
        m: The model.
        terms: Weights in ticks, each with a constant or a variable that is never negative.
    """
    offset, weights = 0, Counter[int]()
    for weight, term in terms:
        if isinstance(term, int):
            offset += weight * term
        elif weight:
            weights[term.index] += weight
    variables = m.cp.proto.variables
    largest = sum(abs(weight) * max(variables[i].domain) for i, weight in weights.items())
    scale = max(math.gcd(*weights.values()), largest // LARGEST_OBJECTIVE + 1)
    m.cp.clear_objective()  # type: ignore[no-untyped-call]
    m.cp.proto.objective.vars.extend(list(weights))
    m.cp.proto.objective.coeffs.extend([weight // scale for weight in weights.values()])
    m.cp.proto.objective.scaling_factor = 1
    return Objective(scale, offset)


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, m: Model, on_rows: Callable[[Activities], object]) -> None:
        super().__init__()
        self._m, self._on_rows = m, on_rows

    def on_solution_callback(self) -> None:
        if self._on_rows(read(self._m, self.value)):
            self.stop_search()


def solve(
    cp: cp_model.CpModel,
    budget: Budget,
    *,
    seed: int = 0,
    workers: int = 1,
    listener: cp_model.CpSolverSolutionCallback | None = None,
    on_bound: Callable[[float], object] | None = None,
    until: Callable[[], bool] = lambda: False,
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
    budget.charge(_SECONDS_PER_WORK * work + _SECONDS_PER_VARIABLE * len(cp.proto.variables))
    if status == cp_model.MODEL_INVALID:
        reason = (cp.validate() or solver.solution_info()).partition(":")[0].partition("\n")[0]
        raise RuntimeError(f"CP-SAT refused the model: {reason}")
    return solver, status


def run(
    m: Model, budget: Budget, on_rows: Callable[[Activities], object] | None = None, **options: Any
) -> SolverAnswer:
    """Solve the plant's model. Its `infeasible` is no proof: see `prove`.

    Args:
        m: The model.
        budget: How long it may take.
        on_rows: Gets each schedule, and ends the search by returning true.
        **options: As for `solve`.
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
