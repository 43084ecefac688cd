"""`whatif`: many versions of one instance, each solved from the base case's schedule."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from decimal import Decimal

from cpsched.budget.options import ENGINES
from cpsched.budget.progress import gap_of
from cpsched.errors import Fault, InputError
from cpsched.files.disk import FilePath
from cpsched.files.tables import TableOptions
from cpsched.problem.faults import suggest
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule
from cpsched.risk.assumptions import Disturbances, Penalties
from cpsched.studies.runner import (
    DEFAULT_SECONDS,
    Runner,
    StudyProgress,
    limit_faults,
    started_at as counted_from,
)
from cpsched.studies.scenarios import BASE, ScenarioSource, prepare
from cpsched.studies.sharing import result_of, results_of
from cpsched.studies.study import ScenarioResult, Study, ranked, with_expected_differences
from cpsched.studies.task import Json, StudyTask, TaskResult

# Shares of the time left: the least for the base case, and what is kept for later steps.
_BASE_SHARE = 0.15
_SHARING_SHARE = 0.03
_SIMULATION_SHARE = 0.25
_LEAST_SHARING_SECONDS = 0.5
_ROBUST_RUNS = 200
"""Fewer months than one plan gets, since a study has many."""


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
    start_from: Schedule | None = None,
    robust: bool = False,
    disturbances: Disturbances | None = None,
    penalties: Penalties | None = None,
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
        start_from: The plan in force, from which the base case starts.
        robust: Make robust plans, and compare their expected costs over the same random months:
            200, unless `simulate` gives another number.
        disturbances: What goes wrong in those months.
        penalties: What that costs.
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
    simulate = simulate or (_ROBUST_RUNS if robust else None)
    months: Json = {"runs": simulate, "seed": seed}
    for key, given in (("disturbances", disturbances), ("penalties", penalties)):
        if given:
            months[key] = {
                k: float(x) if isinstance(x, Decimal) else x for k, x in asdict(given).items()
            }
    options: Json = {"engine": engine, "gap": float(gap), "seed": seed}
    if robust:
        # The study measures every plan afterwards, so a solve need not.
        options |= months | {"robust": True, "runs": 1}
    model = StudyTask(
        instance={},
        schedule=start_from.to_dict() if start_from else None,
        options=options,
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
        if robust:
            results = _least_expected(runner, prepared.instances, outcomes, months)
        else:
            spare = max(0 if runner.stopped else runner.left() / 2, _LEAST_SHARING_SECONDS)
            results = results_of(prepared.instances, outcomes, time.monotonic() + spare)
            results = _with_risk(runner, results, months) if simulate else results
    compared = with_expected_differences(results) if robust else ranked(results)
    return Study(compared, engine, runner.seconds(), (*prepared.warnings, *runner.warnings), robust)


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
    start = base.schedule or model.schedule
    found = runner.run([task(name, schedule=start, cores=each) for name in changed], share)
    outcomes = dict(zip([BASE, *changed], [base, *found], strict=True))
    if model.options.get("robust"):
        return dict.fromkeys(instances, base) | outcomes
    # Time that quick scenarios left over goes to the open ones, if it makes a full turn.
    gap, spare = model.options["gap"], end - time.monotonic()
    still = [name for name, outcome in outcomes.items() if _open(outcome, gap)]
    turn = spare / math.ceil(max(1, len(still)) / cores)
    if model.seconds is None and still and turn > min(outcomes[n].seconds for n in still):
        each = max(1, cores // len(still)) if local else 1
        tasks = [task(name, schedule=start, cores=each) for name in still]
        found = runner.run(tasks, spare / max(spare, runner.left()), again=True)
        outcomes |= dict(zip(still, found, strict=True))
    return dict.fromkeys(instances, outcomes[BASE]) | outcomes


def _open(outcome: TaskResult, gap: float) -> bool:
    if outcome.reused or not outcome.finished or outcome.status in ("optimal", "infeasible"):
        return False
    return outcome.cost is None or (gap_of(outcome.cost, outcome.bound) or 1) > gap


def _least_expected(
    runner: Runner, instances: Mapping[str, Instance], found: Mapping[str, TaskResult], months: Json
) -> list[ScenarioResult]:
    """Each scenario's own plan, or the base case's if that is valid there and does better."""
    own = [result_of(name, instance, found[name], {}) for name, instance in instances.items()]
    lenders = {BASE: own[0].schedule} if own[0].schedule else {}
    borrowed = [
        result_of(x.name, x.instance, found[x.name].model_copy(update={"schedule": None}), lenders)
        for x in own[1:]
    ]
    best: dict[str, ScenarioResult] = {}
    for result in _with_risk(runner, own + [x for x in borrowed if x.schedule], months):
        rival = best.setdefault(result.name, result).expected_cost
        if result.expected_cost is not None and (rival is None or result.expected_cost < rival):
            best[result.name] = result
    return list(best.values())


def _with_risk(runner: Runner, results: list[ScenarioResult], months: Json) -> list[ScenarioResult]:
    """Every scenario has the same seed, so that differences come less from the dice."""
    tasks = {
        n: StudyTask(kind="simulate", instance=x.instance.to_dict(), schedule=plan, options=months)
        for n, x in enumerate(results)
        if (plan := x.schedule and x.schedule.to_dict())
    }
    outcomes = runner.run([(results[n].name, task) for n, task in tasks.items()])
    measured = list(results)
    for n, outcome in zip(tasks, outcomes, strict=True):
        measured[n] = replace(
            results[n],
            risk=outcome.risk if outcome.finished else None,
            interrupted=results[n].interrupted or outcome.interrupted,
            error=results[n].error or outcome.error,
        )
    return measured
