"""What the workers of one search share."""

import threading
from collections import deque
from collections.abc import Callable

from cpsched.budget.goal import Goal
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant
from cpsched.search.evaluator.dispatch_tables import suits_dispatch
from cpsched.search.params import SearchParams
from cpsched.search.pool import Pool
from cpsched.search.score import Score, score


class Shared:
    """The question, and the best answer so far.

    Attributes:
        best: At first, the goal's old schedule.
        guides: Rough rows that wait for a worker. Only the latest are kept.
        pool: The best results of coolings.
        rough: The same for the dispatch rule, at its own prices.
        rough_credit: How many more of those may fail to lead to a good schedule.
        sloped: Whether the best of them came from a cooling that counted part loads.
    """

    def __init__(
        self,
        plant: Plant,
        goal: Goal,
        params: SearchParams,
        on_best: Callable[[Score, str], object],
    ) -> None:
        self.plant, self.goal, self.params, self._on_best = plant, goal, params, on_best
        self.best = score(plant, goal, goal.old)
        self.guides: deque[Activities] = deque(maxlen=1)
        self.pool, self.rough = Pool(plant, params.pool_size), Pool(plant, params.pool_size)
        self.rough_credit = params.rough_tries * suits_dispatch(plant, goal)
        self.sloped = True
        self._lock = threading.Lock()
        self._claimed: set[str] = set()

    def claim(self, job: str) -> bool:
        """Whether the caller is the first to ask for a job that is done once."""
        with self._lock:
            fresh = job not in self._claimed
            self._claimed.add(job)
        return fresh

    def take_guide(self) -> Activities | None:
        """The latest guide, which no other worker then gets."""
        with self._lock:
            return self.guides.pop() if self.guides else None

    def offer(self, rows: Activities, stage: str, tidier: bool = False) -> Score:
        """Check and price the rows, and keep them if they are the best, or tidier and as good."""
        found = score(self.plant, self.goal, rows)
        with self._lock:
            if found.rank < self.best.rank or (tidier and found.rank == self.best.rank):
                self.best = found
                self._on_best(found, stage)
        return found
