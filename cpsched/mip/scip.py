"""Runs a matrix on the SCIP that OR-Tools bundles."""

import ctypes
import threading
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

import numpy as np
import ortools
from ortools.math_opt import model_pb2
from ortools.math_opt.python import mathopt
from ortools.util.python.solve_interrupter import SolveInterrupter

from cpsched.mip.matrix import Floats, Matrix, SolverCall, SolverExit

_Reason = mathopt.TerminationReason
_INFEASIBLE = (_Reason.INFEASIBLE, _Reason.INFEASIBLE_OR_UNBOUNDED)
_SOUND = (_Reason.OPTIMAL, _Reason.FEASIBLE, _Reason.NO_SOLUTION_FOUND)


def solve(matrix: Matrix, search: SolverCall) -> SolverExit:
    """Search until the call's limits."""
    _mute_errors()
    model = mathopt.Model.from_model_proto(_proto(matrix))
    hints = []
    if search.start is not None:
        values = dict(zip(model.variables(), search.start.tolist(), strict=True))
        hints.append(mathopt.SolutionHint(variable_values=values))

    def report(solution: dict[mathopt.Variable, float]) -> None:
        dense: Floats = np.zeros(len(matrix.cost))
        dense[[variable.id for variable in solution]] = list(solution.values())
        search.on_solution(dense, float(dense @ matrix.cost))

    def found(data: mathopt.CallbackData) -> mathopt.CallbackResult:
        if data.solution is not None:
            report(data.solution)
        return mathopt.CallbackResult()

    interrupter, done = SolveInterrupter(), threading.Event()

    def poll() -> None:
        while not done.wait(0.05):
            if search.stopped():
                interrupter.interrupt()

    threading.Thread(target=poll, daemon=True).start()
    try:
        result = mathopt.solve(
            model,
            mathopt.SolverType.GSCIP,
            params=_parameters(search),
            model_params=mathopt.ModelSolveParameters(solution_hints=hints),
            callback_reg=mathopt.CallbackRegistration(events={mathopt.Event.MIP_SOLUTION}),
            cb=found,
            interrupter=interrupter,
        )
    finally:
        done.set()
    reason, iterations = result.termination.reason, result.solve_stats.simplex_iterations
    if reason in _INFEASIBLE:
        return SolverExit(True, iterations)
    if reason not in _SOUND:
        return SolverExit(False, iterations, f"SCIP ended with: {result.termination.detail}")
    if result.has_primal_feasible_solution():
        report(result.variable_values())
    search.on_bound(result.termination.objective_bounds.dual_bound)
    return SolverExit(False, iterations)


def _mute_errors() -> None:
    """OR-Tools 9.15 makes SCIP print an error for every callback, which then works all the same.

    A real failure still comes back as the reason for stopping.
    """
    for library in (Path(ortools.__file__).parent / ".libs").glob("libscip*"):
        with suppress(OSError, AttributeError):
            ctypes.CDLL(str(library)).SCIPmessageSetErrorPrinting(None, None)


def _parameters(search: SolverCall) -> mathopt.SolveParameters:
    parameters = mathopt.SolveParameters(
        time_limit=timedelta(seconds=min(search.seconds, 1e9)),
        random_seed=search.seed,
        relative_gap_tolerance=search.gap,
        absolute_gap_tolerance=1e-3,
        presolve=mathopt.Emphasis.OFF if search.careful else None,
    )
    parameters.gscip.bool_params["misc/catchctrlc"] = False
    # SCIP's tolerance is relative, so its default would lose a kilogram in a thousand tonnes.
    parameters.gscip.real_params["numerics/feastol"] = 1e-9 if search.careful else 1e-7
    return parameters


def _proto(matrix: Matrix) -> model_pb2.ModelProto:
    proto = model_pb2.ModelProto()
    proto.variables.ids.extend(range(len(matrix.cost)))
    proto.variables.lower_bounds.extend(matrix.lower.tolist())
    proto.variables.upper_bounds.extend(matrix.upper.tolist())
    proto.variables.integers.extend(matrix.integer.tolist())
    priced = np.flatnonzero(matrix.cost)
    proto.objective.linear_coefficients.ids.extend(priced.tolist())
    proto.objective.linear_coefficients.values.extend(matrix.cost[priced].tolist())
    proto.linear_constraints.ids.extend(range(len(matrix.rules)))
    proto.linear_constraints.lower_bounds.extend(matrix.row_lower.tolist())
    proto.linear_constraints.upper_bounds.extend(matrix.row_upper.tolist())
    rows = np.repeat(np.arange(len(matrix.rules)), np.diff(matrix.starts))
    order = np.lexsort((matrix.index, rows))
    proto.linear_constraint_matrix.row_ids.extend(rows[order].tolist())
    proto.linear_constraint_matrix.column_ids.extend(matrix.index[order].tolist())
    proto.linear_constraint_matrix.coefficients.extend(matrix.value[order].tolist())
    return proto
