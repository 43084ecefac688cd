"""The engine `cpsat`: CP-SAT models alone, with no local search and no LP of its own."""

from dataclasses import replace
from functools import partial

from cpsched.budget.budget import Budget
from cpsched.budget.goal import Goal
from cpsched.budget.job import Job
from cpsched.budget.threads import together
from cpsched.cpsat.hourly.build import require_basic
from cpsched.cpsat.lns.engine import search_intervals
from cpsched.cpsat.optimum import any_schedule, exact
from cpsched.cpsat.size import exact_size
from cpsched.cpsat.tidy import tidy_up, tidying_time
from cpsched.problem.activities import Activities
from cpsched.search.windows.search import WindowSearch

# Up to the first figure the hourly model does best alone. Past the second, its bound comes too
# slowly to be worth a core.
_FEW_VARIABLES, _MANY_VARIABLES = 2_000, 30_000
# Of the time that is left: for the interval model to find a schedule before the hourly one helps,
# and for neighbourhoods before a proof is tried.
_FINDING_SHARE, _SEARCHING_SHARE = 0.45, 0.4
# Where no proof is tried, the interval model goes on for this share.
_OUTLINING_SHARE = 0.85
# The proof begins sooner, after so many neighbourhoods in a row with no gain.
_PATIENCE = 15
# Charged for a step that gave nothing, so that a repeatable budget always advances.
_LEAST_WORK = 1e-3


def run(job: Job) -> None:
    """The interval model finds schedules and the hourly one proves, unless only one is chosen."""
    if job.variant == "hourly":
        require_basic(job.plant)
    elif job.variant == "intervals" or job.plant.extensions:
        search_intervals(job, job.budget, job.incumbent.settled)
        return
    budget = job.budget.part(job.budget.left() - tidying_time(job.budget))
    any_schedule(job, budget)
    size = exact_size(job.plant)
    if size <= _FEW_VARIABLES or not job.plant.tanks:
        exact(job, budget)
    else:
        nearest = job.start
        if job.variant != "hourly":
            large = size > _MANY_VARIABLES
            part = budget.part((_OUTLINING_SHARE if large else _FINDING_SHARE) * budget.left())
            until = job.incumbent.settled if large else partial(_has_answer, job)
            nearest = search_intervals(job, part, until) or nearest
        threads = [
            partial(_thread, job, budget, nearest or Activities(), n, size <= _MANY_VARIABLES)
            for n in range(job.workers)
        ]
        together(threads, budget)
    tidy_up(job)


def _has_answer(job: Job) -> bool:
    return job.incumbent.best is not None or job.incumbent.infeasible


def _thread(job: Job, budget: Budget, rows: Activities, n: int, provable: bool) -> None:
    """Neighbourhoods of the best schedule, or of `rows` until there is one. One thread proves."""
    incumbent, proving = job.incumbent, provable and n == 0
    windows = WindowSearch(
        job.plant, Goal(), (job.seed + n) % 2**30, intervals=job.variant != "hourly"
    )
    part = budget.part(budget.left() * (_SEARCHING_SHARE if proving else 1))
    cost, stalled = incumbent.cost, 0
    while not (part.over() or incumbent.settled() or (proving and stalled > _PATIENCE)):
        stalled, cost = (stalled + 1) * (cost == incumbent.cost), incumbent.cost
        if better := windows.step(incumbent.best or rows, part):
            incumbent.offer(rows := better, "neighbourhoods")
        else:
            budget.charge(_LEAST_WORK)
    if proving:
        exact(replace(job, workers=1), budget)
