"""Searches campaign plans by simulated annealing."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from random import Random

from cpsched.problem.units import TICKS
from cpsched.search.moves import Mover
from cpsched.search.plan import Plan, Routes
from cpsched.search.pools import PER_TONNE, TONNE
from cpsched.search.pricing import Priced, Pricer
from cpsched.solving.budget import Budget

# After this many proposals in a row that were all priced before, the neighbourhood is exhausted.
_PATIENCE = 400


class Annealer:
    """Remembers every plan that it has priced, so it is worth keeping between searches."""

    def __init__(
        self,
        pricer: Pricer,
        routes: Routes,
        rng: Random,
        allowed: Callable[[Plan], bool] = lambda _: True,
    ) -> None:
        self.pricer, self._rng, self._allowed = pricer, rng, allowed
        self._mover = Mover(pricer.flows, routes, rng)
        self._at_least: dict[Plan, float] = {}
        self._known: dict[Plan, Priced] = {}
        plant = pricer.plant
        hours = max(pricer.flows.running.values())
        day = max(hours * g.rate_kg / TONNE * g.holding * PER_TONNE for g in plant.grades)
        change = max((listed.cost for listed in plant.changeovers.values()), default=0) / TICKS
        self.step = max(day, change / 4, plant.idle_cost / TICKS / 4, 1e-3)
        """The cost of a typical small mistake: a day's production made a day early."""

    def best_of(self, plans: Iterable[Plan], budget: Budget) -> Priced | None:
        best = None
        for plan in plans:
            budget.ensure()
            best = self.pricer.price(plan, budget, best.cost if best else math.inf) or best
        return best

    def whole(self, priced: Priced, budget: Budget) -> Priced | None:
        """The plan with whole barges."""
        if priced.plan.cargo is not None:
            return priced
        rounded = self.pricer.with_whole_barges(priced.plan, budget)
        return rounded or self.pricer.price(replace(priced.plan, cargo=()), budget)

    def mend(self, start: Priced, budget: Budget, heat: float = 1.0) -> Priced:
        """Search only until nothing falls short."""
        return self.search(start, budget, heat, lambda best: best.sound)

    def search(
        self,
        start: Priced,
        budget: Budget,
        heat: float = 1.0,
        enough: Callable[[Priced], bool] = lambda _: False,
    ) -> Priced:
        """Cool from `heat` times a small mistake, over the whole of `budget`."""
        rng, best, current = self._rng, start, start
        length, stale = budget.left(), 0
        while (left := budget.left()) > 0 and stale < _PATIENCE and not enough(best):
            temperature = heat * self.step * (0.08 / max(heat, 0.08)) ** (1 - left / length)
            # While requirements are unmet, their price sets the scale of a mistake.
            temperature += 0.01 * current.short
            cutoff = current.cost - temperature * math.log(1 - rng.random())
            plan = self._mover.neighbour(current)
            budget.charge(4e-5)
            stale += 1
            if plan == current.plan or self._at_least.get(plan, -math.inf) >= cutoff:
                continue
            if not self._allowed(plan):
                continue
            priced = self._known.get(plan)
            if priced is None:
                stale, priced = 0, self._price(plan, current, budget, cutoff)
            if priced:
                current = priced
                best = min(best, current, key=lambda p: p.cost)
        return best

    def _price(self, plan: Plan, current: Priced, budget: Budget, cutoff: float) -> Priced | None:
        rebook = 0.02 if not current.sound else 0.01 if plan.cargo else 0.002
        if plan.cargo is not None and self.pricer.flows.used and self._rng.random() < rebook:
            return self.pricer.with_whole_barges(plan, budget, cutoff)
        priced = self.pricer.price(plan, budget, cutoff)
        if len(self._at_least) > 100_000 or len(self._known) > 2_000:
            self._known.clear()
            self._at_least.clear()
        self._at_least[plan] = priced.cost if priced else cutoff
        if priced:
            self._known[plan] = priced
        return priced
