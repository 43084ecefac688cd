"""Proves bounds and infeasibility from the day model, and passes its solutions on as guides."""

import math
from collections.abc import Callable

import numpy as np

from cpsched.budget.budget import Budget
from cpsched.budget.incumbent import Incumbent
from cpsched.budget.job import supervise
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant
from cpsched.problem.units import TICKS
from cpsched.search.dayplan import stepwise
from cpsched.search.dayplan.cuts import add_cuts
from cpsched.search.dayplan.guide import guide_of
from cpsched.search.dayplan.linear import INF, LinearSolver, Values, branch, less_tolerance
from cpsched.search.dayplan.model import DayModel, days_together, is_short
from cpsched.search.dayplan.proofs import reason_of
from cpsched.search.dayplan.tree import Tree
from cpsched.search.dayplan.words import NO_CAMPAIGNS, NO_STEPS

STAGE = "day relaxation"
# With more, whole trucks add little to the bound and much to the search. They then come last, and
# only on a short horizon.
_MANY_TRUCKS = 150
_CARGO_SECONDS = 1.5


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
        guide: The last that `on_guide` heard of.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        seed: int = 0,
        on_guide: Callable[[Activities], object] | None = None,
    ) -> None:
        self._incumbent, self._seed, self._on_guide = incumbent, seed, on_guide
        plant, short = incumbent.plant, is_short(incumbent.plant)
        self._model = DayModel(plant, short, days=1 if short else days_together(plant))
        self._solver = LinearSolver(self._model.lp)
        self.guide: Activities | None = None
        self._tree: Tree | None = None
        self.bound = math.floor(self._solver.dual_bound(self._solver.duals) * TICKS)
        self._steps = [self._relax, self._choose_cargo, self._cut, self._branch, self._branch_all]
        self._refutation = NO_CAMPAIGNS
        if stepwise.suits(incumbent.plant):
            self._steps.append(self._branch_stepwise)

    @property
    def exhausted(self) -> bool:
        """Whether the day model has no more to give."""
        return not self._steps or self._incumbent.infeasible

    def prove(self, budget: Budget, lp_only: bool = False) -> None:
        """Work until the budget ends or nothing is left to gain. A later call resumes."""
        self._incumbent.raise_bound(self.bound, STAGE)
        while not (self.exhausted or budget.over() or self._incumbent.settled()):
            if self._steps[0](budget) or not budget.over():
                del self._steps[0]
            if lp_only:
                return

    def _post(self, bound: float) -> bool:
        """Says whether to stop."""
        if bound == INF:
            self._incumbent.prove_infeasible(self._refutation)
        elif bound * TICKS > self.bound + 1:
            self.bound = math.floor(bound * TICKS)
            self._incumbent.raise_bound(self.bound, STAGE)
        return self._incumbent.settled()

    def _guide(self, values: Values) -> None:
        if self._on_guide:
            self.guide = guide_of(self._model, values)
            self._on_guide(self.guide)

    def _relax(self, budget: Budget) -> bool:
        return self._conclude(self._solver.solve(budget, self._post))

    def _conclude(self, solved: bool) -> bool:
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
        solved = self._conclude(add_cuts(self._model, self._solver, budget, self._post))
        if solved and not self._model.detailed:
            self._tree = Tree(self._solver, self._model.series())
            self._rough_guide(self._solver.values)
        return solved

    def _rough_guide(self, values: Values | None) -> None:
        """Fractions of changeovers still guide well, and fractions of barges do not."""
        used = list(self._model.flows.used.values())
        if values is not None and np.allclose(values[used], values[used].round(), atol=1e-4):
            self._guide(values)

    def _branch(self, budget: Budget) -> bool:
        model, tree = self._model, self._tree
        if tree is not None:
            ended = tree.grow(budget, self._post)
            self._post(tree.bound)
            self._rough_guide(tree.values)
            return ended
        if len(model.whole_trucks()) <= _MANY_TRUCKS:
            return True
        whole = model.whole_campaigns() | model.whole_barges() | model.whole_steps()
        return self._search(whole, budget, self._guide)

    def _branch_all(self, budget: Budget) -> bool:
        m = self._model
        if not m.detailed and len(m.whole_trucks()) > _MANY_TRUCKS:
            return True
        return self._search(m.whole(), budget, self._guide)

    def _branch_stepwise(self, budget: Budget) -> bool:
        self._model, self._refutation = DayModel(self._incumbent.plant, stepwise=True), NO_STEPS
        return self._search(self._model.whole(), budget, self._guide)

    def _search(
        self,
        whole: set[int],
        budget: Budget,
        on_solution: Callable[[Values], object],
        **options: float,
    ) -> bool:
        def post(bound: float) -> bool:
            return self._post(less_tolerance(bound))

        lp = self._model.lp
        optimum = branch(lp, whole, budget, post, on_solution, random_seed=self._seed, **options)
        if optimum is not None:
            post(optimum)
        return optimum is not None
