"""Proves bounds and infeasibility from the day model, and passes its solutions on as guides."""

import math
from collections.abc import Callable

import numpy as np

from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant
from cpsched.problem.units import TICKS
from cpsched.search.dayplan.cuts import CycleStock
from cpsched.search.dayplan.guide import guide_of
from cpsched.search.dayplan.linear import INF, LinearSolver, Values, branch
from cpsched.search.dayplan.model import DayModel, is_short
from cpsched.search.dayplan.proofs import NO_CAMPAIGNS, reason_of
from cpsched.solving.budget import Budget
from cpsched.solving.incumbent import Incumbent
from cpsched.solving.job import supervise

STAGE = "day relaxation"
# With more, whole trucks add little to the bound and much to the search, so they come last.
_MANY_TRUCKS = 150
_CARGO_SECONDS = 1.5
_CUTTING_SHARE = 0.2
_CUT_ROUNDS = 30
# A round of cuts that gains less than this share of the bound is the last.
_STALLED = 2e-4


def relaxation_bound(plant: Plant, seconds: float) -> int | None:
    """A bound in ticks on the cost of every valid schedule, or None if there is no schedule."""
    incumbent = Incumbent(plant, Budget(seconds))
    prover = Prover(incumbent)
    if supervise(lambda: prover.prove(incumbent.budget), incumbent.budget):
        raise KeyboardInterrupt
    return None if incumbent.infeasible else prover.bound


class Prover:
    """Posts ever better bounds, or infeasibility, on an incumbent.

    Args:
        incumbent: Its plant is the one to bound, and its cost ends the search for better bounds.
        seed: For HiGHS.
        on_guide: Hears of each good solution, as rough rows that need not be valid.

    Attributes:
        exhausted: Whether the day model has no more to give.
        bound: The best so far, in ticks.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        seed: int = 0,
        on_guide: Callable[[Activities], object] | None = None,
    ) -> None:
        self._incumbent, self._seed, self._on_guide = incumbent, seed, on_guide
        self._model = DayModel(incumbent.plant, is_short(incumbent.plant))
        lp = self._model.lp
        self.bound = math.floor(lp.dual_bound(np.zeros(len(lp.rows))) * TICKS)
        self._solver = LinearSolver(lp)
        self._steps = [self._relax, self._choose_cargo, self._cut, self._branch, self._branch_all]

    @property
    def exhausted(self) -> bool:
        """Whether the day model has no more to give."""
        return not self._steps or self._incumbent.infeasible

    def prove(self, budget: Budget) -> None:
        """Work until the budget ends or nothing is left to gain. A later call resumes."""
        self._incumbent.raise_bound(self.bound, STAGE)
        while not (self.exhausted or budget.over() or self._incumbent.settled()):
            if self._steps[0](budget) or not budget.over():
                del self._steps[0]

    def _post(self, bound: float) -> None:
        if math.isfinite(bound) and bound * TICKS > self.bound + 1:
            self.bound = math.floor(bound * TICKS)
            self._incumbent.raise_bound(self.bound, STAGE)

    def _guide(self, values: Values) -> None:
        if self._on_guide:
            self._on_guide(guide_of(self._model, values))

    def _relax(self, budget: Budget) -> bool:
        solved = self._solver.solve(budget, self._post)
        if self._solver.ray is not None:
            self._incumbent.prove_infeasible(reason_of(self._model.lp, self._solver.ray))
        return solved

    def _choose_cargo(self, budget: Budget) -> bool:
        """A first guide, since barges are too large a step for the local search."""
        model = self._model
        if not model.detailed and self._solver.values[list(model.whole_barges())].any():
            found: list[Values] = []
            whole = model.whole_barges()
            self._search(whole, budget.part(_CARGO_SECONDS), found.append, mip_rel_gap=0.01)
            for values in found[-1:]:
                self._guide(values)
        return True

    def _cut(self, budget: Budget) -> bool:
        lp, solver = self._model.lp, self._solver
        first, cutting = len(lp.rows), budget.part(_CUTTING_SHARE * budget.left())
        finders = [CycleStock(self._model, g) for g in self._model.plant.products]
        for _ in range(_CUT_ROUNDS):
            before = solver.bound
            for terms, least in [cut for x in finders for cut in x.violated(solver.values)]:
                lp.row(terms, least)
            if not self._relax(budget):
                return False
            if solver.bound - before < _STALLED * abs(before) or cutting.over():
                break
        # Only the cuts that bind are worth their weight in the search tree.
        kept = [r for r in range(len(lp.rows)) if r < first or abs(solver.duals[r]) > 1e-9]
        lp.rows, lp.row_lower, lp.row_upper = (
            [lp.rows[r] for r in kept],
            [lp.row_lower[r] for r in kept],
            [lp.row_upper[r] for r in kept],
        )
        if not self._model.detailed and not solver.values[list(self._model.whole_barges())].any():
            self._guide(solver.values)
        return True

    def _branch(self, budget: Budget) -> bool:
        model = self._model
        whole = model.whole_campaigns() | model.whole_barges()
        if model.detailed:
            if len(model.whole_trucks()) <= _MANY_TRUCKS:
                return True
            whole |= model.whole_hours()
        return self._search(whole, budget, self._guide)

    def _branch_all(self, budget: Budget) -> bool:
        m = self._model
        whole = m.whole_campaigns() | m.whole_barges() | m.whole_hours() | m.whole_trucks()
        return self._search(whole, budget, self._guide)

    def _search(
        self,
        whole: set[int],
        budget: Budget,
        on_solution: Callable[[Values], object],
        **options: float,
    ) -> bool:
        def post(bound: float) -> bool:
            # Less a margin for the solver's tolerances.
            self._post(bound - 2e-7 * abs(bound) - 1e-4)
            return self._incumbent.settled()

        lp = self._model.lp
        optimum = branch(lp, whole, budget, post, on_solution, random_seed=self._seed, **options)
        if optimum == INF:
            self._incumbent.prove_infeasible(NO_CAMPAIGNS)
        elif optimum is not None:
            post(optimum)
        return optimum is not None
