"""The whole search of one interval model, on several threads that share their best solution."""

import threading
from collections.abc import Callable
from functools import partial
from itertools import count

from cpsched.budget.budget import Budget
from cpsched.budget.threads import together
from cpsched.cpsat.coarse.outline import outline, outline_of
from cpsched.cpsat.intervals.rows import values_of
from cpsched.cpsat.lns.problem import Problem, Solution
from cpsched.cpsat.lns.search import Searcher
from cpsched.cpsat.lns.windows import Windows
from cpsched.problem.activities import Activities

# More threads than this only wait for Python's lock.
_MOST_WORKERS = 8
# The seconds for an outline's campaigns, for each day and unit, and their most as a share of all.
_OUTLINE_SECONDS, _OUTLINE_SHARE = 0.13, 0.15
# On fewer days than this, each takes less.
_OUTLINE_DAYS = 31
# A search has stalled after this many steps with no gain, for each day, and this many at least.
_PATIENCE, _LEAST_PATIENCE = 0.7, 6
# A model of up to this many variables is also solved whole, at first for this many seconds.
_WHOLE_VARIABLES, _WHOLE_SECONDS = 6000, 1.0


class Search:
    """Tells `post` of each better solution that misses nothing, with the stage that found it.

    Attributes:
        best: So far. It may miss requirements.
        proved: Whether the model has none better, or with no `best` that misses nothing, none.
    """

    def __init__(self, problem: Problem, post: Callable[[Activities, str], object]) -> None:
        self._problem, self._post, self._lock = problem, post, threading.Lock()
        self.best: Solution | None = None
        self.proved = False

    @property
    def is_valid(self) -> bool:
        """Whether there is a solution that misses nothing."""
        return self.best is not None and not self.best.missed

    def run(
        self,
        budget: Budget,
        seed: int,
        workers: int,
        start: Activities | None = None,
        until: Callable[[], bool] = lambda: False,
        stalls: float = float("inf"),
    ) -> None:
        """Until it is solved, the budget ends, `until` holds, or it has had its `stalls`."""
        seeds = range(seed * _MOST_WORKERS, seed * _MOST_WORKERS + min(workers, _MOST_WORKERS))

        def done() -> bool:
            return self.proved or budget.over() or until()

        together(
            [partial(self._work, budget, x % 2**30, start, done, stalls) for x in seeds], budget
        )

    def _offer(self, found: Solution | None, stage: str) -> None:
        with self._lock:
            if found is None or (self.best is not None and found.rank > self.best.rank):
                return
            better, self.best = self.best is None or found.rank < self.best.rank, found
            if better and not found.missed:
                self._post(self._problem.rows(found), stage)

    def _first(
        self,
        searcher: Searcher,
        budget: Budget,
        seed: int,
        start: Activities | None,
        done: Callable[[], bool],
    ) -> Solution | None:
        """The start itself if the model has room for it, or else one built by windows."""
        m = self._problem.m
        values = None if start is None else values_of(m, start)
        if values is not None and (found := searcher.load(values, budget)):
            return found
        if start is None:
            extent = m.plant.days * len(m.plant.units)
            seconds = min(
                _OUTLINE_SECONDS * extent * min(1, m.plant.days / _OUTLINE_DAYS),
                _OUTLINE_SHARE * budget.left(),
            )
            guide = outline(m.plant, budget, seconds, seed)
        else:
            guide = outline_of(m.plant, start)
        return Windows(self._problem, guide, seed).solve(budget, lambda: done() or self.is_valid)

    def _work(
        self,
        budget: Budget,
        seed: int,
        start: Activities | None,
        done: Callable[[], bool],
        stalls: float,
    ) -> None:
        searcher, problem = Searcher(self._problem, seed), self._problem
        patience = max(_LEAST_PATIENCE, _PATIENCE * problem.m.plant.days)
        for attempt in count():
            if done() or attempt >= stalls:
                return
            # Until one has a valid solution, each thread mends its own, and restarts if it stalls.
            current = self.best
            if not self.is_valid:
                current = self._first(
                    searcher, budget, seed + 7919 * attempt, None if attempt % 2 else start, done
                )
                self._offer(current, "windows")
            stalled = 0
            while current is not None and stalled < patience and not done():
                base = self.best if self.best and self.is_valid else current
                current = searcher.step(base, budget)
                stalled = 0 if current.rank < base.rank else stalled + 1
                other = self.best
                if (
                    not stalled
                    and other
                    and other is not base
                    and not (base.missed or other.missed)
                    and other.rank < base.rank
                ):
                    self._offer(searcher.merge(base, current, other, budget), "neighbourhoods")
                self._offer(current, "neighbourhoods")
            if len(problem.costs) <= _WHOLE_VARIABLES and not done():
                step = searcher.whole(self.best, budget.part(_WHOLE_SECONDS * 1.5**attempt))
                self._offer(
                    None if step.values is None else problem.solution(step.values), "whole model"
                )
                self.proved |= step.finished
