"""`compare`: engines side by side, each with the same time and cores."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence

from cpsched.budget.options import ENGINES
from cpsched.checker import check
from cpsched.errors import Fault, InputError
from cpsched.files.disk import FilePath
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule
from cpsched.studies.comparison import Comparison, EngineRun, contradictions
from cpsched.studies.entrants import Entrant, entrants_of
from cpsched.studies.runner import DEFAULT_SECONDS, Runner, StudyProgress, limit_faults
from cpsched.studies.task import StudyTask, TaskResult

# What starting the processes takes from the whole limit, and what each run adds to its own.
_START_SECONDS = 2.5
_BETWEEN_SECONDS = 0.5


def compare(
    instances: Mapping[str, Instance] | Iterable[Instance],
    *,
    engines: Sequence[str] = tuple(ENGINES),
    time_each: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    cores_each: int = 1,
    cluster: str | None = None,
    folder: FilePath | None = None,
    fresh: bool = False,
    on_progress: Callable[[StudyProgress], object] | None = None,
) -> Comparison:
    """Run every engine on every instance, as many at a time as the cores allow.

    Ctrl-C ends the comparison, and the result then holds what was done.

    Args:
        instances: By name, or else they go by their own.
        engines: Each is `auto`, `cpsat`, `mip`, or `mip:VARIANT[:SOLVER]`.
        time_each: Seconds for a run. By default, an equal share of `time_limit`.
        time_limit: Seconds for the whole call: 60 if neither limit is given.
        seed: For every run.
        workers: Cores in all. By default, every one.
        cores_each: Cores for a run.
        cluster: The address of a Dask scheduler to run on.
        folder: Where runs are saved, and reused from.
        fresh: Run again what is saved.
        on_progress: Hears how far it has come.
    """
    named = dict(instances) if isinstance(instances, Mapping) else _named(list(instances))
    faults = limit_faults(
        time_each=time_each, time_limit=time_limit, workers=workers, cores_each=cores_each
    )
    entrants = entrants_of(engines.split(",") if isinstance(engines, str) else engines, faults)
    if not named:
        faults.append(Fault("instances", "is empty", "give at least one"))
    if workers and cores_each > workers:
        faults.append(Fault("cores_each", f"is more than the {workers} workers", "lower it"))
    if faults:
        raise InputError(faults)
    if time_each is None and time_limit is None:
        time_limit = DEFAULT_SECONDS
    pairs = [(name, entrant) for name in named for entrant in entrants]
    with Runner(
        seconds=time_limit,
        workers=workers,
        cluster=cluster,
        folder=folder,
        fresh=fresh,
        on_progress=on_progress,
    ) as runner:
        lanes = max(1, runner.executor.cores() // cores_each)
        seconds = time_each or _share(time_limit or 0.0, math.ceil(len(pairs) / lanes))
        data = {name: instance.to_dict() for name, instance in named.items()}
        tasks = [
            (f"{entrant.label} on {name}", _task(data[name], entrant, seed, seconds, cores_each))
            for name, entrant in pairs
        ]
        outcomes = runner.run(tasks)
    runs = tuple(
        _run(name, named[name], entrant, outcome)
        for (name, entrant), outcome in zip(pairs, outcomes, strict=True)
    )
    warnings = tuple(runner.warnings)
    return Comparison(runs, contradictions(runs), seconds, cores_each, runner.seconds(), warnings)


def _named(instances: list[Instance]) -> dict[str, Instance]:
    uses = Counter(instance.name for instance in instances)
    return {
        i.name if i.name and uses[i.name] == 1 else f"{i.name or 'instance'} ({n})": i
        for n, i in enumerate(instances, 1)
    }


def _share(limit: float, rounds: int) -> float:
    each = max(limit / 2, limit - _START_SECONDS) / rounds
    return float(f"{max(0.8 * each, each - _BETWEEN_SECONDS):.3g}")


def _task(
    data: dict[str, object], entrant: Entrant, seed: int, seconds: float, cores: int
) -> StudyTask:
    options = {**entrant.options(), "seed": seed}
    terms = f"{seconds:g} s each"
    return StudyTask(
        instance=data, options=options, terms=terms, timed=True, seconds=seconds, cores=cores
    )


def _run(name: str, instance: Instance, entrant: Entrant, outcome: TaskResult) -> EngineRun:
    schedule = None if outcome.schedule is None else Schedule.from_dict(outcome.schedule)
    valid = None if outcome.variant_cost is None else False
    if schedule is not None:
        verdict = check(instance, schedule)
        valid = verdict.valid and verdict.cost == outcome.cost
    fields = {key: value for key, value in outcome if key in EngineRun.__dataclass_fields__}
    fields |= vars(entrant) | {"schedule": schedule, "valid": valid}
    return EngineRun(instance=name, days=instance.days, **fields)
