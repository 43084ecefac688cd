"""Annealing of runs alone, with trucks that follow from a dispatch rule. Its results are guides.

Where trucks are many, they hold the runs in place: a move pays only once dozens have followed it.
"""

import math
from collections.abc import Callable
from random import Random

from cpsched.budget.budget import Budget
from cpsched.problem.activities import Activities
from cpsched.search.local_search import LocalSearch
from cpsched.search.queueing import queued
from cpsched.search.shared import Shared


class RoughSearch:
    """One worker's. The workers share their results in `Shared.rough`."""

    def __init__(self, shared: Shared, seed: int) -> None:
        self._shared, self._rng, self._coolings = shared, Random(seed), seed
        self._local = LocalSearch(
            shared.plant, shared.goal, shared.params, seed, shared.best.rows, dispatching=True
        )

    def find(self, budget: Budget, until: Callable[[], bool]) -> Activities:
        """Rows that are valid but for their trucks, or as near to that as the budget allows."""
        self._local.start_from(self._shared.best.rows)
        self._local.find(budget, until)
        return queued(self._shared.plant, self._local.best())

    def cool(self, budget: Budget, until: Callable[[], bool]) -> Activities | None:
        """One cooling, hot or warm in turn. Gives its result if that is the best of all so far."""
        shared, params, local = self._shared, self._shared.params, self._local
        self._coolings += 1
        hot = self._coolings % 2 or shared.rough.best is None
        spliced = None if hot or self._rng.random() < 0.5 else shared.rough.spliced(self._rng)
        rows = spliced or shared.rough.best or shared.best.rows
        local.start_from(rows)
        local.fit_steps(shared.best.rows)
        runs = len(shared.best.rows.production) + len(shared.best.rows.batches)
        heat = params.rough_heat * local.in_temperatures(abs(shared.best.price)) / max(1, runs)
        heat = min(params.hottest, max(1.0, heat))
        # Whether part loads help depends on the plant, so the way that last gave the best is kept.
        sloped = shared.sloped != (self._rng.random() < params.exploring_share)
        cold = max(params.rough_cold, heat / params.rough_range)
        part_loads = params.part_load_share * sloped
        heat = heat if hot else math.sqrt(heat * cold) * params.rough_warmth
        local.cool(budget, heat, until, lambda: None, cold, part_loads)
        if not local.valid or not shared.rough.add(local.rank[1], rows := local.best()):
            return None
        shared.sloped = sloped
        return queued(shared.plant, rows)
