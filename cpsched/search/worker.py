"""One thread of the search: it takes turns between annealing and CP-SAT's neighbourhoods."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from random import Random
from typing import TYPE_CHECKING

from cpsched.budget.budget import Budget
from cpsched.budget.goal import Goal
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant
from cpsched.search import resequencing
from cpsched.search.local_search import LocalSearch
from cpsched.search.native.loader import is_ready
from cpsched.search.restrictions import restrictions
from cpsched.search.rough import RoughSearch
from cpsched.search.score import Score
from cpsched.search.shared import Shared

if TYPE_CHECKING:
    from cpsched.search.windows import WindowSearch

ANNEALING, GUIDED, NEIGHBOURHOODS = "annealing", "guided annealing", "neighbourhoods"
BEAM, ROUGH, SPLICED = "beam search", "annealing by dispatch rule", "splicing"
Until = Callable[[], bool]
# Charged for each neighbourhood, so that a repeatable budget always advances.
_LEAST_WORK = 1e-3
# So many in a row that take less show that CP-SAT has none for this plant or schedule.
_MOST_IDLE_STEPS = 20


class Worker:
    """Posts what it finds in `shared`.

    Attributes:
        start: Rows to go on from, in place of its own.
    """

    def __init__(self, shared: Shared, seed: int, number: int) -> None:
        self._shared, self._seed, self._params = shared, seed, shared.params
        self._local: LocalSearch | None = None
        self.start: Activities | None = shared.goal.old
        self._length, self._coolings = shared.params.first_seconds, number
        self._rng = Random(seed)

    def find(self, budget: Budget, until: Until = lambda: False) -> None:
        """Until some worker has a valid schedule."""
        shared, params = self._shared, self._params

        def done() -> bool:
            return shared.best.valid or until()

        if done() or not is_ready(budget):
            return
        while not budget.over() and not done():
            local = self._load(self.start) if self._local is None or self.start else self._local
            local.find(budget.part(self._length), done)
            if shared.best.valid:
                break
            nearest = shared.offer(local.best(), ANNEALING)
            self._beam(budget, 1)
            if shared.rough_credit and not done() and shared.claim(f"rough start {self._seed}"):
                self._mend(
                    self._rough.find(budget.part(params.rough_start_seconds), done), budget, done
                )
            self._length *= params.find_growth
            if self._length > params.stuck_seconds and not done():
                part = budget.part(self._length * params.neighbourhood_share)
                if (mended := self._neighbourhoods(nearest, part, done)).rank < nearest.rank:
                    self.start = mended.rows
        if shared.best.valid:
            self._length = params.first_seconds

    def find_near(self, budget: Budget) -> None:
        """Short, cold looks. Breaches start cheap, so the least change that mends one wins."""
        shared, params, goal = self._shared, self._params, self._shared.goal
        if shared.best.valid or not is_ready(budget):
            return
        # At first every old row stays, since a needless change can be hard to take back.
        still = replace(goal, pinned=goal.old.between(goal.now, shared.plant.steps))
        local = LocalSearch(shared.plant, still, params, self._seed, goal.old)
        local.start_from(goal.old)
        local.find(budget.part(params.first_seconds / 4), lambda: False, params.near_temperature)
        if local.valid and shared.offer(local.best(), ANNEALING).valid:
            return
        local = self._load(self.start)
        for heat in (params.near_temperature, params.near_temperature * params.near_growth):
            local.find(budget.part(params.first_seconds), lambda: False, heat)
        self._shared.offer(local.best(), ANNEALING)

    def improve(self, budget: Budget, until: Until, longest: float = math.inf) -> None:
        """Coolings that grow in length, each from a guide or from the best of all workers."""
        shared, params = self._shared, self._params
        self.find(budget, until)
        if not shared.best.valid or not is_ready(budget):
            return
        whole = budget.left()
        longest = min(longest, params.longest_seconds_a_day * shared.plant.days)
        while not budget.over() and not until():
            self._beam(budget, params.beams, until)
            share = params.rough_longest_share if shared.rough_credit else params.longest_share
            most = min(longest, max(params.first_seconds, share * whole))
            length = min(self._length, most)
            self._length = length * params.cooling_growth
            if shared.rough_credit and budget.left() > params.polishing_share * most * 2:
                self._cool_roughly(budget, length, until)
                continue
            if budget.left() < 2 * length:
                length = budget.left() * (1 - params.neighbourhood_share)
            guide = self._guide(budget, length, until) if self._length > most else None
            if guide is None or not self.follow(guide, budget, length, until):
                self._cool_best(budget.part(length), until)
            if length > params.neighbourhoods_after_seconds:
                part = budget.part(length * params.neighbourhood_share)
                self._neighbourhoods(shared.best, part, until)

    def _cool_best(self, budget: Budget, until: Until) -> None:
        """Hot and warm in turn. Every other warm cooling starts from a splice."""
        shared, params = self._shared, self._params
        self._coolings += 1
        heat = params.hot if self._coolings % 2 else params.warm
        if shared.rough_credit:
            heat = params.polishing_heat
        elif self._coolings % 4 == 0 and (spliced := shared.pool.spliced(self._rng)):
            self._cool(spliced, budget, heat, SPLICED, until)
            return
        self._cool(shared.best.rows, budget, heat, ANNEALING, until)

    def _cool_roughly(self, budget: Budget, length: float, until: Until) -> None:
        """A cooling by the dispatch rule. If it gives the best guide yet, that gets real trucks."""
        shared, params = self._shared, self._params
        if budget.left() < 2 * length:
            length = budget.left() / (1 + 1.5 * params.polishing_share)
        guide = self._rough.cool(budget.part(length), until)
        if guide is None and shared.rough.best is not None:
            return
        price = math.inf
        if guide is not None:
            local = self._mend(guide, budget, until)
            local.find(
                budget.part(length / 2), until, params.near_temperature, params.mending_price
            )
            if local.valid:
                part = budget.part(params.polishing_share * length)
                local.cool(part, params.polishing_heat, until, lambda: None)
                price = shared.offer(local.best(), ROUGH).price
        best = shared.best.price
        if length > params.rough_start_seconds:
            good = price <= best + params.rough_tolerance * abs(best)
            shared.rough_credit = max(0, shared.rough_credit + (1 if good else -1))

    def _mend(self, guide: Activities, budget: Budget, until: Until) -> LocalSearch:
        """Give a guide of the dispatch rule's real trucks."""
        local = self._load(guide)
        local.mend(budget.part(self._params.rough_start_seconds), until)
        self._shared.offer(local.best(), ROUGH)
        return local

    @cached_property
    def _rough(self) -> RoughSearch:
        return RoughSearch(self._shared, self._seed)

    def _beam(self, budget: Budget, count: int, until: Until = lambda: False) -> None:
        """Each width once, where it suits and nothing is committed."""
        shared = self._shared
        if shared.goal != Goal() or not resequencing.suits(shared.plant):
            return
        for width in (self._params.first_beam * self._params.beam_growth**n for n in range(count)):
            if not until() and shared.claim(f"beam {width} {shared.best.valid}"):
                rows = resequencing.resequenced(shared.plant, shared.best.rows, width, budget)
                shared.offer(rows or shared.best.rows, BEAM)

    def _guide(self, budget: Budget, length: float, until: Until) -> Activities | None:
        """Rough rows that lie beyond the reach of small steps, if there are any."""
        shared = self._shared
        if guide := shared.take_guide():
            return guide
        for name, strict in restrictions(shared.plant, shared.goal, shared.best, self._params):
            if shared.claim(name):
                local = self._new(strict, shared.best.rows)
                local.find(budget.part(length), until)
                if local.valid:
                    local.cool(budget.part(length / 2), self._params.hot, until, lambda: None)
                return local.best()
        return None

    def follow(self, guide: Activities, budget: Budget, length: float, until: Until) -> bool:
        """Make a guide valid and refine it. Says whether that came about."""
        if not is_ready(budget):
            return False
        local, part = self._load(guide), budget.part(1.5 * length)
        local.find(budget.part(length), until)
        if local.valid:
            self._shared.offer(local.best(), GUIDED)
            self._cool(local.best(), part, self._params.warm, GUIDED, until)
        return local.valid

    def refine(self, budget: Budget, until: Until) -> None:
        """CP-SAT's neighbourhoods of the best schedule, which find the last cents."""
        self._neighbourhoods(self._shared.best, budget, until)

    def _cool(
        self, rows: Activities, budget: Budget, heat: float, stage: str, until: Until
    ) -> None:
        local = self._load(rows)
        local.cool(budget, heat, until, lambda: self._shared.offer(local.best(), stage))
        if local.valid:
            self._shared.pool.add(local.rank[1], local.best())

    def _load(self, rows: Activities | None) -> LocalSearch:
        rows, self.start = rows or Activities(), None
        if self._local is None or not self._local.can_hold(rows):
            self._local = self._new(self._shared.plant, rows)
        else:
            self._local.start_from(rows)
        return self._local

    def _new(self, plant: Plant, rows: Activities) -> LocalSearch:
        local = LocalSearch(plant, self._shared.goal, self._params, self._seed, rows)
        local.start_from(rows)
        return local

    def _neighbourhoods(self, current: Score, budget: Budget, until: Until) -> Score:
        idle = 0
        while not budget.over() and not until() and idle < _MOST_IDLE_STEPS:
            began = budget.now()
            if rows := self._windows.step(current.rows, budget):
                current = self._shared.offer(rows, NEIGHBOURHOODS)
            idle = idle + 1 if budget.now() - began < _LEAST_WORK else 0
            budget.charge(_LEAST_WORK)
        return current

    @cached_property
    def _windows(self) -> WindowSearch:
        # Importing CP-SAT takes longer than finding most first schedules.
        from cpsched.search.windows import WindowSearch

        return WindowSearch(self._shared.plant, self._shared.goal, self._seed, self._params)
