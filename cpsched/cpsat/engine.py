"""The engine `cpsat`: CP-SAT models alone, with no local search and no LP of its own."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count, islice, takewhile

from cpsched.budget.budget import Budget
from cpsched.budget.goal import Goal
from cpsched.budget.incumbent import valid_cost
from cpsched.budget.job import Job
from cpsched.cpsat.construct import construct
from cpsched.cpsat.optimum import any_schedule, exact
from cpsched.cpsat.outline import outline
from cpsched.cpsat.size import exact_size
from cpsched.cpsat.tidy import tidy_up, tidying_time
from cpsched.problem.activities import Activities
from cpsched.search.windows import WindowSearch

# Up to this many variables the exact model does best alone. Past the second figure it would
# exhaust memory before it proved anything.
_FEW_VARIABLES, _MOST_VARIABLES = 2_000, 300_000
# Seconds for the outline and for the construction, for each day and unit, at the first attempt.
_OUTLINE_SECONDS, _CONSTRUCTION_SECONDS = 0.2, 0.3
# An attempt ends after this many neighbourhoods in a row with no gain, for each day and unit.
_PATIENCE = 3


def run(job: Job) -> None:
    """Build schedules and improve them by neighbourhoods, while the exact model proves."""
    budget = job.budget.part(job.budget.left() - tidying_time(job.budget))
    any_schedule(job, budget)
    size = exact_size(job.plant)
    if size <= _FEW_VARIABLES or not job.plant.tanks:
        exact(job, budget)
    elif job.workers == 1:
        _search_then_prove(job, budget, size)
    else:
        with ThreadPoolExecutor(1, "cpsched-search") as pool:
            searching = pool.submit(_search, job, budget, count(1))
            try:
                _search_then_prove(replace(job, workers=job.workers - 1), budget, size)
            except BaseException:
                budget.stop()
                raise
            searching.result()
    tidy_up(job)


def _search_then_prove(job: Job, budget: Budget, size: int) -> None:
    attempts = count(0, -1)
    if size <= _MOST_VARIABLES:
        _search(job, budget.part(0.7 * budget.left()), islice(attempts, 1))
        # Minimising seldom finds a first schedule where an attempt has failed.
        again = takewhile(lambda _: job.incumbent.best is None, attempts)
        _search(job, budget.part(budget.left() / 2), again)
        exact(job, budget)
    _search(job, budget, attempts)


def _search(job: Job, budget: Budget, attempts: Iterator[int]) -> None:
    """Each attempt starts from a new outline, or the best schedule, and ends when it stalls."""
    plant, incumbent = job.plant, job.incumbent
    extent = plant.days * len(plant.units)
    for made, attempt in enumerate(attempts):
        if budget.over() or incumbent.settled():
            return
        seed = (job.seed + 7919 * attempt) % 2**30
        rows = (incumbent.best or job.start) if attempt % 2 == 0 else None
        if rows is None:
            seconds = min(_OUTLINE_SECONDS * extent * (1 + made / 2), budget.left() / 3)
            days = outline(plant, budget.part(seconds), seed)
            part = budget.part(min(_CONSTRUCTION_SECONDS * extent, budget.left() / 2))
            rows = construct(plant, days, part, seed) if days else Activities()
            _offer(job, rows, "day by day")
        windows, stalled = WindowSearch(plant, Goal(), seed), 0
        while stalled < _PATIENCE * extent and not budget.over() and not incumbent.settled():
            stalled += 1
            if better := windows.step(rows, budget):
                rows, stalled = better, 0
                _offer(job, rows, "neighbourhoods")


def _offer(job: Job, rows: Activities, stage: str) -> None:
    """Elastic models give near attempts too, which are no fault of the model's."""
    if valid_cost(job.plant, rows) is not None:
        job.incumbent.offer(rows, stage)
