"""The search as its callers see it: find a valid schedule for a goal, and then improve it."""

import math
from collections.abc import Callable
from functools import partial

from cpsched.budget.budget import Budget
from cpsched.budget.goal import Goal
from cpsched.budget.threads import together
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant
from cpsched.search.local_search import LocalSearch
from cpsched.search.native import loader
from cpsched.search.params import SearchParams
from cpsched.search.score import Score
from cpsched.search.shared import Shared
from cpsched.search.worker import Worker

TIDYING = "tidying"
# More threads than this only wait for Python's lock.
_MOST_WORKERS = 16
_SEED_STRIDE = 8
_MOST_SHORTFALLS = 10
_STILL_COMPILING = (
    "the time went on compiling the search, which is done once for this machine: run this again"
)


class Search:
    """Each call goes on where the last one ended. Any thread may read `best` at any time.

    Args:
        plant: The plant.
        goal: What must be kept, and what is priced besides the rules' cost.
        seed: Varies the search.
        workers: Threads. A repeatable budget uses the first alone.
        params: The tuning values.
        on_best: Hears of each better schedule, valid or not, with the stage that found it.

    Attributes:
        workers: For a caller that has other work for some of its threads.
    """

    def __init__(
        self,
        plant: Plant,
        goal: Goal = Goal(),  # noqa: B008 - frozen
        seed: int = 0,
        workers: int = 1,
        params: SearchParams = SearchParams(),  # noqa: B008 - frozen
        on_best: Callable[[Score, str], object] = lambda *_: None,
    ) -> None:
        self._shared = Shared(plant, goal, params, on_best)
        count = min(workers, _MOST_WORKERS)
        self.workers = [Worker(self._shared, seed * _SEED_STRIDE + n, n) for n in range(count)]

    @property
    def best(self) -> Score:
        """The cheapest valid schedule so far, or else the one that is nearest to valid."""
        return self._shared.best

    def shortfalls(self) -> tuple[str, ...]:
        """For a user who gets no schedule: what the nearest attempt still breaks."""
        if not loader.is_compiled():
            return (_STILL_COMPILING,)
        notes = [f"still short: {finding.message}" for _, finding in self.best.breaches]
        if len(notes) > _MOST_SHORTFALLS:
            notes[_MOST_SHORTFALLS:] = [f"and {len(notes) - _MOST_SHORTFALLS:,} more"]
        return tuple(notes)

    def start_from(self, rows: Activities) -> None:
        """Have every worker go on from these rows, which need not be valid."""
        self._shared.offer(rows, "start")
        for worker in self.workers:
            worker.start = rows

    def suggest(self, rows: Activities) -> None:
        """Rough rows, which a worker will try to make valid when it next looks up."""
        self._shared.guides.append(rows)

    def find(self, budget: Budget, start: Activities | None = None) -> None:
        """Search until `best` is valid, or the budget ends."""
        if start is not None:
            self.start_from(start)
        if not self.best.valid:
            together([partial(x.find, budget) for x in self._active(budget)], budget)

    def find_near(self, budget: Budget) -> None:
        """Look briefly for a valid schedule that is a few changes from the goal's old one."""
        self.workers[0].find_near(budget)

    def improve(self, budget: Budget, patience: float | None = None) -> None:
        """Lower the price, until the budget ends or `patience` of it has passed with no gain."""
        shared = self._shared
        best, since = shared.best, budget.now()

        def stalled() -> bool:
            nonlocal best, since
            if shared.best is not best:
                best, since = shared.best, budget.now()
            return patience is not None and budget.now() - since > patience

        longest = math.inf if patience is None else patience
        tasks = [partial(x.improve, budget, stalled, longest) for x in self._active(budget)]
        together(tasks, budget)

    def tidying_time(self, seconds: float) -> float:
        """How much of so much time in all should be left for `tidy`."""
        params, days = self._shared.params, self._shared.plant.days
        return min(params.tidying_share * seconds, params.tidying_seconds_a_day * days)

    def tidy(self, budget: Budget) -> None:
        """Make a valid `best` easier to run, at no higher price and with no more changes.

        It joins runs and barge loading, rounds batches and spreads trucks. Call it last.
        """
        shared, rows = self._shared, self.best.rows
        if self.best.valid and shared.plant.tanks and loader.is_compiled() and not budget.over():
            # A worker that is slow to stop may still be using its own.
            local = LocalSearch(shared.plant, shared.goal, shared.params, 0, rows)
            local.tidy(rows, budget.part(self.tidying_time(math.inf)))
            shared.offer(local.best(), TIDYING, tidier=True)

    def _active(self, budget: Budget) -> list[Worker]:
        return self.workers[:1] if budget.repeatable else self.workers
