"""One thread of the search: it takes turns between annealing and CP-SAT's neighbourhoods."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

from cpsched.problem.activities import Activities
from cpsched.search.local_search import LocalSearch
from cpsched.search.native.loader import is_ready
from cpsched.search.score import Score
from cpsched.search.shared import Shared
from cpsched.solving.budget import Budget

if TYPE_CHECKING:
    from cpsched.search.windows import WindowSearch

ANNEALING, NEIGHBOURHOODS = "annealing", "neighbourhoods"
Until = Callable[[], bool]


class Worker:
    """Posts what it finds in `shared`.

    Attributes:
        start: Rows to go on from, in place of its own.
    """

    def __init__(self, shared: Shared, seed: int, number: int) -> None:
        self._shared, self._seed, self._number = shared, seed, number
        self._params = shared.params
        self._local: LocalSearch | None = None
        self.start: Activities | None = shared.goal.old
        self._length = shared.params.first_seconds

    def find(self, budget: Budget, until: Until = lambda: False) -> None:
        """Until some worker has a valid schedule."""
        shared = self._shared

        def done() -> bool:
            return shared.best.valid or until()

        if not is_ready(budget):
            return
        while not budget.over() and not done():
            if self.start is not None:
                self._load(self.start)
            assert self._local
            self._local.find(budget.part(self._length), done)
            if shared.best.valid:
                break
            nearest = shared.offer(self._local.best(), ANNEALING)
            self._length *= 1.5
            if self._length > 2 and not done():
                self._neighbourhoods(nearest, budget.part(self._length / 4), done)
        self._length = self._params.first_seconds

    def improve(self, budget: Budget, until: Until, longest: float | None = None) -> None:
        """Coolings that grow in length, each from the best schedule that any worker has."""
        shared, params = self._shared, self._params
        self.find(budget, until)
        if not shared.best.valid or not is_ready(budget):
            return
        while not budget.over() and not until():
            length = min(self._length, longest or math.inf)
            self._length *= 3
            if budget.left() < 3 * length:
                length = 0.9 * budget.left()
            self._load(shared.best.rows)
            self._cool(budget.part(length), params.hot, until)
            if length > 0.5 or budget.left() < length:
                self._neighbourhoods(shared.best, budget.part(length / 8), until)

    def _cool(self, budget: Budget, heat: float, until: Until) -> None:
        local = self._local
        assert local
        local.cool(budget, heat, until, lambda: self._shared.offer(local.best(), ANNEALING))

    def _load(self, rows: Activities) -> None:
        shared, self.start = self._shared, None
        if self._local is None or not self._local.can_hold(rows):
            self._local = LocalSearch(shared.plant, shared.goal, shared.params, self._seed, rows)
        self._local.start_from(rows)

    def _neighbourhoods(self, current: Score, budget: Budget, until: Until) -> None:
        while not budget.over() and not until():
            if rows := self._windows.step(current.rows, budget):
                current = self._shared.offer(rows, NEIGHBOURHOODS)
            else:
                budget.charge(1e-3)

    @cached_property
    def _windows(self) -> WindowSearch:
        # Importing CP-SAT takes longer than finding most first schedules.
        from cpsched.search.windows import WindowSearch

        return WindowSearch(self._shared.plant, self._shared.goal, self._seed)
