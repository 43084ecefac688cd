"""`solve`: from an instance to a checked result."""

import math
from collections.abc import Callable
from importlib import import_module

from cpsched.checker import check
from cpsched.errors import Fault, InputError
from cpsched.problem.activities import known_activities, schedule_of
from cpsched.problem.cautions import cautions
from cpsched.problem.faults import suggest
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of
from cpsched.problem.schedule import Schedule
from cpsched.solving.board import Board
from cpsched.solving.budget import Budget
from cpsched.solving.job import EngineError, Job, all_cores, supervise
from cpsched.solving.options import ENGINES, MIP_SOLVERS, VARIANTS
from cpsched.solving.result import Progress, Result


def solve(
    instance: Instance,
    *,
    engine: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    gap: float = 0.0,
    start_from: Schedule | None = None,
    work_limit: float | None = None,
    variant: str | None = None,
    mip_solver: str = "highs",
    on_progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Find the cheapest schedule that the limits allow.

    `time_limit` is in seconds: 60 by default, or none if there is a `work_limit`, which makes
    the run repeatable. The search ends early once it is within `gap` of its bound. Ctrl-C ends
    it too, and the result then holds the best schedule so far.
    """
    _require_sense(engine, variant, mip_solver, time_limit, work_limit, workers, gap)
    if time_limit is None:
        time_limit = 60 if work_limit is None else math.inf
    budget = Budget(time_limit, work_limit)
    plant = plant_of(instance)
    board = Board(plant, budget, gap, warnings=cautions(plant))
    start = None
    if start_from is not None:
        start, unknown = known_activities(plant, start_from)
        board.warnings += [f"start: dropped {f.place}, {f.cause}" for f in unknown]
        if not board.offer(start, "start"):
            board.warnings.append("the start breaks this instance's rules, so it is only a guide")
    cores = 1 if budget.repeatable else workers or all_cores()
    job = Job(plant, budget, board, seed % 2**31, cores, variant or "full", mip_solver, start)
    interrupted = False
    try:
        interrupted = supervise(
            lambda: import_module(ENGINES[engine]).run(job),
            budget,
            lambda: on_progress and on_progress(board.progress()),
        )
    except EngineError as error:
        if board.best is None:
            raise
        board.warnings.append(f"the search ended early, on a fault in cpsched: {error}")
    return conclude(instance, board, engine, interrupted)


def conclude(instance: Instance, board: Board, engine: str, interrupted: bool = False) -> Result:
    """Turn a board into a result, checking the schedule once more in the form that users get."""
    board = board.snapshot()
    final, status, warnings = board.progress(), board.status(), list(board.warnings)
    schedule = verdict = None
    if board.best is not None:
        schedule = schedule_of(board.plant, board.best).replace(
            status=status, cost=final.cost, bound=final.bound
        )
        verdict = check(instance, schedule)
        if verdict.cost != final.cost:
            raise RuntimeError(f"a schedule failed its last check: {verdict.violations}")
    if board.contradicted():
        warnings.append("a solver's proof is withdrawn, because a checked schedule refutes it")
    return Result(
        status=status,
        engine=engine,
        schedule=schedule,
        verdict=verdict,
        cost=final.cost,
        bound=None if status == "infeasible" else final.bound,
        seconds=board.budget.seconds(),
        first_schedule_seconds=board.first_seconds,
        interrupted=interrupted,
        warnings=tuple(warnings),
        notes=() if schedule else tuple(board.notes),
        history=tuple(board.history),
        **board.details,
    )


def _require_sense(
    engine: str,
    variant: str | None,
    mip_solver: str,
    time_limit: float | None,
    work_limit: float | None,
    workers: int | None,
    gap: float,
) -> None:
    faults = [
        Fault(place, f"{value!r} is unknown", suggest(value, known))
        for place, value, known in (
            ("engine", engine, ENGINES),
            ("variant", variant or "full", VARIANTS),
            ("mip_solver", mip_solver, MIP_SOLVERS),
        )
        if value not in known
    ]
    if variant and engine != "mip":
        faults.append(Fault("variant", "only the MIP has variants", "choose the engine mip"))
    if work_limit is not None and engine == "mip":
        faults.append(Fault("work_limit", "the MIP has no repeatable mode", "use a time limit"))
    for place, limit in (("time_limit", time_limit), ("work_limit", work_limit)):
        if limit is not None and not limit >= 0:
            faults.append(Fault(place, f"is {limit}", "give a number above zero"))
    if workers is not None and workers < 1:
        faults.append(Fault("workers", f"is {workers}", "give at least 1"))
    if not 0 <= gap <= 1:
        faults.append(Fault("gap", f"{gap} is not between 0 and 1", "write 2% as 0.02"))
    if faults:
        raise InputError(faults)
