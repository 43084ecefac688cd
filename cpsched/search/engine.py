"""The engine `auto`: one thread proves bounds while the others search for schedules."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial

from cpsched.cpsat import engine as cpsat
from cpsched.cpsat.tidy import tidy_up, tidying_time
from cpsched.problem.activities import Activities
from cpsched.search import sequencing
from cpsched.search.bound import Prover, Values, is_short
from cpsched.search.leads import Lead
from cpsched.search.plan import Routes
from cpsched.search.relaxation import Relaxation
from cpsched.search.searcher import Searcher, Shared
from cpsched.solving.budget import Budget, OutOfTimeError
from cpsched.solving.job import Job

# The exact model is worth a core up to this many variables.
_EXACT_VARIABLES = 40_000
# Python's own share of the work leaves more searchers than this waiting for each other.
_MOST_SEARCHERS = 6
# On a month the bound soon slows down, and its core does more good in the search.
_PROVING_SHARE = 0.4


def run(job: Job) -> None:
    if not job.plant.tanks:
        cpsat.run(job)
        return
    job.board.offer(Activities(), "doing nothing")
    budget = job.budget.part(job.budget.left() - tidying_time(job.budget))
    shared = Shared(Routes(job.plant))
    if job.workers == 1:
        _alone(job, shared, budget)
    else:
        searchers = [Searcher(job, shared, n) for n in range(min(job.workers, _MOST_SEARCHERS))]
        tasks = [partial(_prove, job, shared, searchers[0], budget)]
        tasks += [partial(searcher.improve, budget) for searcher in searchers[1:]]
        _together(tasks, job, budget)
    tidy_up(job)


def _together(tasks: Sequence[Callable[[], None]], job: Job, budget: Budget) -> None:
    failures: list[Exception] = []

    def guarded(task: Callable[[], None]) -> None:
        try:
            task()
        except OutOfTimeError:
            pass
        except Exception as error:
            failures.append(error)
            budget.stop()

    pool = ThreadPoolExecutor(len(tasks), "cpsched-search")
    futures = [pool.submit(guarded, task) for task in tasks]
    pool.shutdown(wait=False)
    # A solver that is slow to stop must not eat the time for tidying.
    while not all(future.done() for future in futures) and not budget.over():
        if job.board.settled():
            break
        wait(futures, timeout=0.02)
    if failures:
        raise failures[0]


def _prover(job: Job, shared: Shared) -> Prover:
    def lead(relaxation: Relaxation, values: Values, cost: float) -> None:
        shared.leads.append(Lead.of(relaxation, values, cost, shared.routes))

    return Prover(job.board, job.seed, lead)


def _prove(job: Job, shared: Shared, searcher: Searcher, budget: Budget) -> None:
    prover = _prover(job, shared)
    if is_short(job.plant):
        prover.cut(budget)
        prover.branch(budget)
    else:
        # A first schedule matters more than a better bound.
        prover.cut(budget, share=0)
        searcher.first(budget, attempts=2)
        prover.cut(budget)
        prover.branch(budget.part(_PROVING_SHARE * budget.left()))
    _finish(job, searcher, budget)


def _alone(job: Job, shared: Shared, budget: Budget) -> None:
    searcher, board, short = Searcher(job, shared), job.board, is_short(job.plant)
    if not short or sequencing.suits(job.plant):
        searcher.first(budget, attempts=1)
    if not board.settled():
        prover = _prover(job, shared)
        if not short and board.best is None:
            prover.cut(budget.part(budget.left() / 3), share=0)
            searcher.first(budget, attempts=3)
        prover.cut(budget.part(budget.left() / 3))
        proving = budget.part((0.4 if short else 0.15) * budget.left())
        prover.branch(proving, lambda: board.gap >= 1 and bool(shared.leads))
    _finish(job, searcher, budget)


def _finish(job: Job, searcher: Searcher, budget: Budget) -> None:
    """Once the relaxation has given its all, only the exact model can prove more."""
    searcher.follow_leads(budget)
    if not job.board.settled() and cpsat.exact_size(job) <= _EXACT_VARIABLES:
        if job.workers == 1:
            small = cpsat.exact_size(job) <= _EXACT_VARIABLES / 10
            searcher.improve(
                budget.part(min(1.0, budget.left() / 5) if small else budget.left() / 2)
            )
        if not job.board.settled() and not budget.over():
            cpsat.exact(replace(job, workers=1), budget)
    searcher.improve(budget)
