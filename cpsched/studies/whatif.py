"""`whatif`: many versions of one instance, each solved from the base case's schedule."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace

from cpsched.budget.options import ENGINES
from cpsched.budget.progress import gap_of
from cpsched.errors import Fault, InputError
from cpsched.files.disk import FilePath
from cpsched.files.tables import TableOptions
from cpsched.problem.faults import suggest
from cpsched.problem.instance import Instance
from cpsched.studies.runner import (
    DEFAULT_SECONDS,
    Runner,
    StudyProgress,
    limit_faults,
    started_at as counted_from,
)
from cpsched.studies.scenarios import BASE, ScenarioSource, prepare
from cpsched.studies.sharing import results_of
from cpsched.studies.study import ScenarioResult, Study, ranked
from cpsched.studies.task import StudyTask, TaskResult

# Shares of the time left: the least for the base case, and what is kept for later steps.
_BASE_SHARE = 0.15
_SHARING_SHARE = 0.03
_SIMULATION_SHARE = 0.25
_LEAST_SHARING_SECONDS = 0.5


def whatif(
    instance: Instance,
    scenarios: ScenarioSource,
    *,
    engine: str = "auto",
    time_each: float | None = None,
    time_limit: float | None = None,
    gap: float = 0.0,
    seed: int = 0,
    simulate: int | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    folder: FilePath | None = None,
    fresh: bool = False,
    table_options: TableOptions | None = None,
    on_progress: Callable[[StudyProgress], object] | None = None,
) -> Study:
    """Solve the instance, and then each scenario. All are checked before any is solved.

    Ctrl-C ends the study, and the result then holds what was done.

    Args:
        instance: The base case.
        scenarios: A list of dicts, or a JSON, xlsx or CSV file.
        engine: As for `solve`.
        time_each: Seconds for a scenario. By default, a share of `time_limit`.
        time_limit: Seconds for the whole call: 60 if neither limit is given.
        gap: Each solve stops this close to its bound.
        seed: For every solve.
        simulate: Play each schedule through this many random months.
        workers: Cores. By default, all.
        cluster: The address of a Dask scheduler to run on.
        folder: Where results are saved, and reused from.
        fresh: Solve again what is saved.
        table_options: Settles what a table of scenarios leaves open.
        on_progress: Hears how far it has come.
    """
    started = time.monotonic()
    faults = limit_faults(
        time_each=time_each, time_limit=time_limit, workers=workers, simulate=simulate
    )
    if engine not in ENGINES:
        faults.append(Fault("engine", f"{engine!r} is unknown", suggest(engine, ENGINES)))
    if not 0 <= gap <= 1:
        faults.append(Fault("gap", f"{gap} is not between 0 and 1", "write 2% as 0.02"))
    if faults:
        raise InputError(faults)
    prepared = prepare(instance, scenarios, table_options)
    if time_each is None and time_limit is None:
        time_limit = DEFAULT_SECONDS
    model = StudyTask(
        instance={},
        options={"engine": engine, "gap": float(gap), "seed": seed},
        explain=True,
        terms=f"{time_each:g} s each" if time_each else f"{time_limit:g} s in all",
        seconds=time_each,
    )
    with (
        counted_from(started),
        Runner(
            seconds=time_limit,
            workers=workers,
            cluster=cluster,
            folder=folder,
            fresh=fresh,
            on_progress=on_progress,
        ) as runner,
    ):
        runner.total = len(prepared.instances)
        share = 1 - _SHARING_SHARE - (_SIMULATION_SHARE if simulate else 0)
        outcomes = _solve_all(runner, prepared.instances, model, share, cluster is None)
        spare = max(0 if runner.stopped else runner.left() / 2, _LEAST_SHARING_SECONDS)
        results = results_of(prepared.instances, outcomes, time.monotonic() + spare)
        if simulate:
            results = _with_risk(runner, results, simulate, seed)
    warnings = (*prepared.warnings, *runner.warnings)
    return Study(ranked(results), engine, runner.seconds(), warnings)


def _solve_all(
    runner: Runner, instances: Mapping[str, Instance], model: StudyTask, share: float, local: bool
) -> dict[str, TaskResult]:
    def task(name: str, **more: object) -> tuple[str, StudyTask]:
        return name, model.model_copy(update={"instance": instances[name].to_dict(), **more})

    names, cores = list(instances)[1:], max(1, runner.executor.cores())
    base_share = max(_BASE_SHARE, 1 / (1 + math.ceil(len(names) / cores)))
    # The others wait for the base case, so on one machine it has every core.
    (base,) = runner.run([task(BASE, cores=cores if local else 1)], share * base_share)
    changed = [name for name in names if instances[name] != instances[BASE]]
    each = max(1, cores // max(1, len(changed))) if local else 1
    runner.total -= len(names) - len(changed)
    end = time.monotonic() + share * runner.left()
    found = runner.run([task(n, schedule=base.schedule, cores=each) for n in changed], share)
    outcomes = dict(zip([BASE, *changed], [base, *found], strict=True))
    # Time that quick scenarios left over goes to the open ones, if it makes a full turn.
    gap, spare = model.options["gap"], end - time.monotonic()
    still = [name for name, outcome in outcomes.items() if _open(outcome, gap)]
    turn = spare / math.ceil(max(1, len(still)) / cores)
    if model.seconds is None and still and turn > min(outcomes[n].seconds for n in still):
        each = max(1, cores // len(still)) if local else 1
        tasks = [task(name, schedule=base.schedule, cores=each) for name in still]
        found = runner.run(tasks, spare / max(spare, runner.left()), again=True)
        outcomes |= dict(zip(still, found, strict=True))
    return dict.fromkeys(instances, outcomes[BASE]) | outcomes


def _open(outcome: TaskResult, gap: float) -> bool:
    if outcome.reused or not outcome.finished or outcome.status in ("optimal", "infeasible"):
        return False
    return outcome.cost is None or (gap_of(outcome.cost, outcome.bound) or 1) > gap


def _with_risk(
    runner: Runner, results: list[ScenarioResult], runs: int, seed: int
) -> list[ScenarioResult]:
    """Every scenario has the same seed, so that differences come less from the dice."""
    tasks = {
        result.name: StudyTask(
            kind="simulate",
            instance=result.instance.to_dict(),
            schedule=result.schedule.to_dict(),
            options={"runs": runs, "seed": seed},
        )
        for result in results
        if result.schedule
    }
    outcomes = dict(zip(tasks, runner.run(list(tasks.items())), strict=True))
    return [
        replace(
            result,
            risk=outcome.risk if outcome.finished else None,
            interrupted=result.interrupted or outcome.interrupted,
            error=result.error or outcome.error,
        )
        if (outcome := outcomes.get(result.name))
        else result
        for result in results
    ]
