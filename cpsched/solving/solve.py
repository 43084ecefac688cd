"""`solve`: from an instance to a checked result."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import import_module

from cpsched.checker import check
from cpsched.errors import Fault, InputError
from cpsched.problem.activities import Activities, known_activities, schedule_of
from cpsched.problem.cautions import cautions
from cpsched.problem.faults import suggest
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant, plant_of
from cpsched.problem.schedule import Schedule
from cpsched.search.goal import MOST_CYCLE_PLACES
from cpsched.solving.budget import Budget
from cpsched.solving.incumbent import Incumbent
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
    cycle: Sequence[str] = (),
    stop: threading.Event | None = None,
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
    """
    _require_sense(engine, variant, mip_solver, time_limit, work_limit, workers, gap)
    if time_limit is None:
        time_limit = 60 if work_limit is None else math.inf
    budget = Budget(time_limit, work_limit)
    plant = plant_of(instance)
    wheel = _wheel(plant, cycle, engine)
    incumbent = Incumbent(plant, budget, gap, warnings=cautions(plant))
    start = None
    if start_from is not None:
        start, unknown = known_activities(plant, start_from)
        incumbent.warnings += [f"start: dropped {f.place}, {f.cause}" for f in unknown]
        if not wheel and not incumbent.offer(start, "start"):
            incumbent.warnings.append(
                "the start breaks this instance's rules, so it is only a guide"
            )
    cores = 1 if budget.repeatable else workers or all_cores()
    job = Job(
        plant, budget, incumbent, seed % 2**31, cores, variant or "full", mip_solver, start, wheel
    )
    shown: tuple[Activities | None, Schedule | None] = None, None

    def tick() -> None:
        nonlocal shown
        if stop and stop.is_set():
            raise KeyboardInterrupt
        if on_progress:
            now = incumbent.snapshot()
            if now.best is not None and now.best is not shown[0]:
                shown = now.best, schedule_of(plant, now.best)
            on_progress(replace(now.progress(), schedule=shown[1]))

    interrupted = False
    try:
        interrupted = supervise(lambda: import_module(ENGINES[engine]).run(job), budget, tick)
    except EngineError as error:
        if incumbent.best is None:
            raise
        incumbent.warnings.append(f"the search ended early, on a fault in cpsched: {error}")
    return conclude(instance, incumbent, engine, interrupted)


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


def _wheel(plant: Plant, cycle: Sequence[str], engine: str) -> tuple[int, ...]:
    if isinstance(cycle, str):
        raise InputError([Fault("cycle", "is one text", 'give a list, such as ["A", "B"]')])
    made = {plant.grades[g].name: g for unit in plant.units for g in unit.products}
    faults = [
        Fault("cycle", f"no unit makes a product {name!r}", suggest(name, made))
        for name in dict.fromkeys(cycle)
        if name not in made
    ]
    if cycle and engine != "auto":
        faults.append(Fault("cycle", "only the engine auto follows a wheel", "leave `engine` out"))
    if len(cycle) > MOST_CYCLE_PLACES:
        faults.append(
            Fault("cycle", f"has {len(cycle)} places", f"give at most {MOST_CYCLE_PLACES}")
        )
    if faults:
        raise InputError(faults)
    return tuple(made[name] for name in cycle)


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
