"""The whole search of one interval model, on several threads that share their best solution."""

import threading
from collections.abc import Callable
from functools import partial
from itertools import count

from cpsched.budget.budget import Budget
from cpsched.budget.threads import together
from cpsched.cpsat.coarse.outline import Outline, Outliner, outline_of
from cpsched.cpsat.intervals.rows import crowded_periods, values_of
from cpsched.cpsat.lns.problem import Problem, Solution
from cpsched.cpsat.lns.search import Searcher
from cpsched.cpsat.lns.windows import Windows
from cpsched.problem.activities import Activities

# More threads than this only wait for Python's lock.
_MOST_WORKERS = 8
# The seconds for a first outline, for each day and unit, and their most as a share of what is left.
_OUTLINE_SECONDS, _OUTLINE_SHARE = 0.13, 0.5
# On fewer days than this, each takes less.
_OUTLINE_DAYS = 31
# Beyond so many days, a better outline gains more than neighbourhoods. So many are made, and each
# has twice the time of the last.
_SHORT_DAYS, _OUTLINES = 10, 4
# While a better outline is to come, a solution gets only so many steps of mending.
_HASTY_STEPS = 5
# A start that does not fit the cap is left open this far around each such day, further each try.
_FREE_DAYS_AROUND = (0, 1, 3)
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

    def _work(
        self,
        budget: Budget,
        seed: int,
        start: Activities | None,
        done: Callable[[], bool],
        stalls: float,
    ) -> None:
        problem, plant = self._problem, self._problem.m.plant
        searcher, outliner = Searcher(problem, seed), Outliner(plant, seed)
        seconds = _OUTLINE_SECONDS * plant.days * len(plant.units)
        seconds *= min(1, plant.days / _OUTLINE_DAYS)
        # An outline knows nothing of a user's constraints.
        outlines = _OUTLINES * (plant.days > _SHORT_DAYS and not problem.has_own and start is None)

        def built(guide: Outline, attempt: int) -> Solution | None:
            found = Windows(problem, guide, seed + 7919 * attempt).solve(budget, done)
            found = found and (searcher.complete(found.values, budget) or found)
            self._offer(found, "windows")
            return found

        for attempt in count():
            if done() or attempt >= stalls + outlines:
                return
            time, most = seconds * 2 ** min(attempt, _OUTLINES), _OUTLINE_SHARE * budget.left()
            if self.is_valid and (attempt >= outlines or time > most):
                self._improve(searcher, budget, done)
            elif not attempt and start and (found := self._load(searcher, start, budget)):
                self._mend(searcher, found, budget, done)
            elif start is not None and (attempt + seed) % 2 == 0:
                self._mend(searcher, built(outline_of(plant, start), attempt), budget, done)
            else:
                found = built(outliner.outline(budget, min(time, most)), attempt)
                self._mend(
                    searcher,
                    found,
                    budget,
                    done,
                    hasty=attempt + 1 < outlines and 3 * time < budget.left(),
                )
            if len(problem.costs) <= _WHOLE_VARIABLES and attempt >= self.is_valid and not done():
                step = searcher.whole(self.best, budget.part(_WHOLE_SECONDS * 1.5**attempt))
                found = None if step.values is None else problem.solution(step.values)
                self._offer(found, "whole model")
                self.proved |= step.finished

    def _load(self, searcher: Searcher, rows: Activities, budget: Budget) -> Solution | None:
        """The rows themselves, but for the days around those that have no room for them."""
        crowded = crowded_periods(m := self._problem.m, rows)
        for reach in _FREE_DAYS_AROUND if crowded else (0,):
            free = {p + shift for p in crowded for shift in range(-reach, reach + 1)}
            values = values_of(m, rows, free)
            if values is not None and (found := searcher.load(values, budget, whole=not free)):
                self._offer(found, "start")
                return found
        return None

    @property
    def _patience(self) -> float:
        return max(_LEAST_PATIENCE, _PATIENCE * self._problem.m.plant.days)

    def _mend(
        self,
        searcher: Searcher,
        current: Solution | None,
        budget: Budget,
        done: Callable[[], bool],
        hasty: bool = False,
    ) -> None:
        """Each thread mends its own solution, for as long as that might become the best."""
        stalled = 0
        for _ in range(_HASTY_STEPS) if hasty else count():
            if current is None or not current.missed or stalled >= self._patience or done():
                return
            if self.best and self.is_valid and self.best.cost <= current.cost:
                return
            base, current = current, searcher.step(current, budget)
            stalled = 0 if current.rank < base.rank else stalled + 1
            self._offer(current, "neighbourhoods")

    def _improve(self, searcher: Searcher, budget: Budget, done: Callable[[], bool]) -> None:
        """Neighbourhoods of the best of all threads, until they stall."""
        stalled = 0
        while (base := self.best) and stalled < self._patience and not done():
            current, other = searcher.step(base, budget), self.best
            stalled = 0 if current.rank < base.rank else stalled + 1
            if not stalled and other and other.rank < base.rank:
                self._offer(searcher.merge(base, current, other, budget), "neighbourhoods")
            self._offer(current, "neighbourhoods")
