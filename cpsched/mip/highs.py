"""Runs a matrix on HiGHS."""

from typing import Any

import highspy
import numpy as np

from cpsched.mip.matrix import Matrix, SolverCall, SolverExit

_Status = highspy.HighsModelStatus
# Every cost is bounded below, so a model that is "unbounded or infeasible" is infeasible.
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_SOUND = (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt)


def load(matrix: Matrix) -> highspy.Highs:
    """A silent HiGHS that holds the matrix."""
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    status = highs.passModel(
        len(matrix.cost),
        len(matrix.rules),
        len(matrix.value),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        matrix.cost,
        matrix.lower,
        matrix.upper,
        matrix.row_lower,
        matrix.row_upper,
        matrix.starts,
        matrix.index,
        matrix.value,
        matrix.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused the model")
    return highs  # type: ignore[no-any-return]


def solve(matrix: Matrix, search: SolverCall) -> SolverExit:
    """Search until the call's limits."""
    highs: Any = load(matrix)
    options = {
        "time_limit": search.seconds,
        "threads": search.workers,
        "random_seed": search.seed,
        "mip_rel_gap": search.gap,
        "mip_abs_gap": 1e-3,
    }
    if search.careful:
        options |= {"presolve": "off", "mip_feasibility_tolerance": 1e-8}  # type: ignore[dict-item]
    for name, value in options.items():
        highs.setOptionValue(name, value)
    if search.start is not None:
        highs.setSolution(
            len(search.start), np.arange(len(search.start), dtype=np.int32), search.start
        )

    def improved(event: Any) -> None:
        found = event.data_out
        search.on_solution(np.array(found.mip_solution), found.objective_function_value)

    def poll(event: Any) -> None:
        search.on_bound(event.data_out.mip_dual_bound)
        if search.stopped():
            event.interrupt()

    highs.cbMipImprovingSolution += improved
    highs.cbMipInterrupt += poll
    # A thread's pool of workers keeps the size of its first run, and refuses any other.
    highs.resetGlobalScheduler(True)
    try:
        highs.run()
    finally:
        highs.resetGlobalScheduler(True)
    return _exit(highs, matrix, search)


def _exit(highs: Any, matrix: Matrix, search: SolverCall) -> SolverExit:
    status, info = highs.getModelStatus(), highs.getInfo()
    iterations = max(0, info.simplex_iteration_count)
    if status in _INFEASIBLE:
        return SolverExit(True, iterations)
    if status not in _SOUND:
        return SolverExit(
            False, iterations, f"HiGHS ended with: {highs.modelStatusToString(status)}"
        )
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        search.on_solution(np.array(highs.getSolution().col_value), info.objective_function_value)
    if matrix.integer.any():
        search.on_bound(info.mip_dual_bound)
    elif status == _Status.kOptimal:
        search.on_bound(info.objective_function_value)
    return SolverExit(False, iterations)
