"""`solve`: from an instance to a checked result."""

import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module

from cpsched.budget.budget import Budget
from cpsched.budget.incumbent import Incumbent
from cpsched.budget.job import EngineError, Job, supervise
from cpsched.budget.options import ENGINES
from cpsched.budget.progress import Progress
from cpsched.checker import check
from cpsched.errors import Fault, InputError
from cpsched.planning.closing_stock import drain_warnings, solve_ahead
from cpsched.planning.request import Request
from cpsched.planning.result import Result
from cpsched.problem.activities import Activities, known_activities, schedule_of
from cpsched.problem.cautions import cautions
from cpsched.problem.instance import Instance, Order
from cpsched.problem.plant import plant_of
from cpsched.problem.schedule import Schedule
from cpsched.risk.assumptions import Disturbances, Penalties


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
    cycle: Sequence[str] = (),
    stop: threading.Event | None = None,
    look_ahead: Iterable[Order] | bool = False,
    robust: bool = False,
    runs: int = 1000,
    disturbances: Disturbances | None = None,
    penalties: Penalties | None = None,
) -> Result:
    """Find the cheapest schedule that the limits allow.

    Ctrl-C ends the search, and the result then holds the best schedule so far.

    Args:
        instance: The plant and its orders.
        engine: `auto`, `cpsat` or `mip`.
        time_limit: In seconds: 60 by default, or none if there is a `work_limit`.
        seed: Varies the search.
        workers: Cores to use; all of them by default.
        gap: The search ends once its cost is within this share of its bound.
        start_from: A schedule to improve on. One that breaks a rule is only a guide.
        work_limit: Makes the run repeatable, on one core. A unit is about a second.
        variant: One of the thesis's variants of the MIP.
        mip_solver: `highs` or `scip`.
        on_progress: Called about ten times a second, in the caller's thread.
        cycle: The grades of a wheel that campaigns must follow. Only `auto` takes one. `bound`
            and `infeasible` still speak of every schedule, on the wheel or not.
        stop: Another thread may set this to end the search, as Ctrl-C does.
        look_ahead: End with stock for the week after the horizon: for these later orders and the
            instance's own, or with True for its own alone. There is then no bound.
        robust: Lower the expected cost under `simulate`'s disturbances, and report it as `risk`.
            `cost` and `bound` are still those of the rules.
        runs: With `robust`, the months of that report. The plan was tuned on none of them.
        disturbances: With `robust`, what goes wrong.
        penalties: With `robust`, what trouble costs.
    """
    request = Request(
        engine, seed, workers, gap, start_from, variant, mip_solver, on_progress, cycle, stop
    )
    clock = request.budget(time_limit, work_limit)
    plan = partial(search, request=request, clock=clock)
    if robust:
        from cpsched.planning.robust import assumptions, solve_robust

        if engine != "auto":
            raise InputError([Fault("robust", "needs the engine auto", "leave `engine` out")])
        assumed = assumptions(disturbances, penalties, runs)
        plan = partial(solve_robust, request=request, clock=clock, assumed=assumed)
    elif disturbances or penalties:
        raise InputError("disturbances and penalties have no effect here; add robust=True")
    if look_ahead is not False:
        return solve_ahead(instance, () if look_ahead is True else look_ahead, plan)
    result = plan(instance)
    return replace(result, warnings=(*result.warnings, *drain_warnings(instance, result)))


def search(instance: Instance, request: Request, clock: Budget, share: float = 1.0) -> Result:
    """Run an engine for a share of what `clock` has left."""
    plant = plant_of(instance)
    wheel, start = request.wheel(plant), None
    with clock.phase(share * clock.left()) as budget:
        incumbent = Incumbent(plant, budget, request.gap, warnings=cautions(plant))
        if request.start_from is not None:
            start, unknown = known_activities(plant, request.start_from)
            incumbent.warnings += [f"start: dropped {f.place}, {f.cause}" for f in unknown]
            if not wheel and not incumbent.offer(start, "start"):
                words = "the start breaks this instance's rules, so it is only a guide"
                incumbent.warnings.append(words)
        cores, variant = 1 if budget.repeatable else request.cores, request.variant or "full"
        seed, engine = request.seed % 2**31, ENGINES[request.engine]
        job = Job(plant, budget, incumbent, seed, cores, variant, request.mip_solver, start, wheel)
        shown: tuple[Activities | None, Schedule | None] = None, None

        def progress() -> Progress:
            nonlocal shown
            now = incumbent.snapshot()
            if now.best is not None and now.best is not shown[0]:
                shown = now.best, schedule_of(plant, now.best)
            return replace(now.progress(), schedule=shown[1])

        interrupted = False
        try:
            interrupted = supervise(
                lambda: import_module(engine).run(job), budget, lambda: request.tick(progress)
            )
        except EngineError as error:
            if incumbent.best is None:
                raise
            incumbent.warnings.append(f"the search ended early, on a fault in cpsched: {error}")
    return conclude(instance, incumbent, request.engine, interrupted)


def conclude(
    instance: Instance, incumbent: Incumbent, engine: str, interrupted: bool = False
) -> Result:
    """The result, with its schedule checked once more in the form that users get."""
    incumbent = incumbent.snapshot()
    final, status, warnings = incumbent.progress(), incumbent.status(), list(incumbent.warnings)
    schedule = verdict = None
    if incumbent.best is not None:
        schedule = schedule_of(incumbent.plant, incumbent.best).replace(
            status=status, cost=final.cost, bound=final.bound
        )
        verdict = check(instance, schedule)
        if verdict.cost != final.cost:
            raise RuntimeError(f"a schedule failed its last check: {verdict.violations}")
    if incumbent.contradicted():
        warnings.append("a solver's proof is withdrawn, because a checked schedule refutes it")
    return Result(
        status=status,
        engine=engine,
        schedule=schedule,
        verdict=verdict,
        cost=final.cost,
        bound=None if status == "infeasible" else final.bound,
        seconds=incumbent.budget.seconds(),
        first_schedule_seconds=incumbent.first_seconds,
        interrupted=interrupted,
        warnings=tuple(warnings),
        notes=() if schedule else tuple(incumbent.notes),
        history=tuple(incumbent.history),
        **incumbent.details,
    )
