"""One thread's search: it mends what a solution misses, and then lowers its cost."""

import math
from dataclasses import dataclass
from random import Random

import numpy as np

from cpsched.budget.budget import Budget
from cpsched.cpsat.lns.neighbourhoods import NEIGHBOURHOODS, Place
from cpsched.cpsat.lns.problem import Problem, Solution
from cpsched.cpsat.partial import Ints, PartialSolver, Step
from cpsched.cpsat.terms import Expr

# The seconds for a step, and those more for each variable that presolve must look at.
_SECONDS, _SECONDS_PER_VARIABLE = 0.45, 1e-5
# Filling in what a start leaves open gets the time of this many steps.
_STEPS_TO_FILL = 3
# A neighbourhood grows by this factor if it was solved in that time, and shrinks if it was not.
_GROWTH = 1.2
# How much of a kind's record its last step makes up, and the share of steps that ignore records.
_FADING, _EXPLORING_SHARE = 0.3, 0.3


@dataclass
class _Record:
    days: float
    gain_a_second: float = 1e-2


class Searcher:
    """Has its own copy of the model, and learns which kinds and sizes of neighbourhood pay."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem, self._rng = problem, Random(seed)
        self._partial = PartialSolver(problem.cp)
        self._records = {name: _Record(x.days) for name, x in NEIGHBOURHOODS.items()}
        self._seconds = _SECONDS + _SECONDS_PER_VARIABLE * len(problem.costs)
        self._partial.minimize(problem.costs + problem.miss_price * problem.prices)

    def load(
        self, wanted: list[tuple[Expr, int]], budget: Budget, whole: bool = True
    ) -> Solution | None:
        """A solution in which some variables have these values. Unless `whole`, it is sought."""
        budget = budget if whole else budget.part(_STEPS_TO_FILL * self._seconds)
        values, fixed = self._partial.least.copy(), [x.index for x, _ in wanted]
        values[fixed] = [value for _, value in wanted]
        step = self._partial.solve(
            values, fixed, budget, hint=False, stop_after_first_solution=whole
        )
        if step.values is None:
            return None
        # The first solution may pay for slack that it does not need.
        return self.complete(step.values, budget) or self._problem.solution(step.values)

    def complete(self, values: Ints, budget: Budget) -> Solution | None:
        """The same decisions, with no more missed than they have to."""
        fixed = self._problem.fixed(np.zeros(len(self._problem.decisions.variable), bool), values)
        step = self._partial.solve(values, fixed, budget.part(self._seconds), hint=False)
        return None if step.values is None else self._problem.solution(step.values)

    def merge(
        self, base: Solution, mine: Solution, other: Solution, budget: Budget
    ) -> Solution | None:
        """What two searches have each changed in `base`, together, if that is a solution."""
        return self.complete(
            np.where(mine.values != base.values, mine.values, other.values), budget
        )

    def whole(self, current: Solution | None, budget: Budget) -> Step:
        """Solve the whole model, with nothing missed."""
        problem = self._problem
        values = (self._partial.least if current is None else current.values).copy()
        values[problem.slack_indexes] = 0
        seed = self._rng.randrange(2**30)
        return self._partial.solve(
            values,
            problem.slack_indexes,
            budget,
            hint=current is not None,
            seed=seed,
            linearization_level=2,
            cut_level=1,
        )

    def step(self, current: Solution, budget: Budget) -> Solution:
        """Solve one neighbourhood. Gives a solution that is no worse."""
        problem, rng, began = self._problem, self._rng, budget.now()
        rates = [record.gain_a_second + 1e-12 for record in self._records.values()]
        kind = rng.choices(list(self._records), None if rng.random() < _EXPLORING_SHARE else rates)[
            0
        ]
        record, horizon = self._records[kind], problem.m.plant.days
        length = min(horizon, max(1, math.floor(record.days + rng.random())))
        missed = [x for x in problem.slacks if current.values[x.variable]]
        aim = rng.choice(missed) if missed else None
        day = rng.choice(aim.days if aim and aim.days else range(horizon))
        first = max(0, min(day - rng.randrange(length), horizon - length))
        grade = aim.grade if aim and aim.grade >= 0 else rng.choice(problem.m.plant.products or [0])
        place = Place(
            problem, current.values, range(first, first + length), grade, bool(missed), rng
        )
        fixed = problem.fixed(NEIGHBOURHOODS[kind].free(place), current.values)
        # Nothing new is missed in half the steps. CP-SAT is much faster with hard requirements.
        if not missed or rng.random() < 0.5:
            met = problem.slack_indexes[current.values[problem.slack_indexes] == 0]
            fixed = np.concatenate([fixed, met])
        step = self._partial.solve(
            current.values, fixed, budget.part(self._seconds), seed=rng.randrange(2**30)
        )
        found = current if step.values is None else problem.solution(step.values)
        found = current if found.rank > current.rank else found
        gain = (
            1 - found.missed / current.missed
            if missed
            else (current.cost - found.cost) / max(1, abs(current.cost + problem.offset))
        )
        seconds = max(1e-3, budget.now() - began)
        record.gain_a_second += _FADING * (gain / seconds - record.gain_a_second)
        record.days = min(
            horizon, max(1, record.days * (_GROWTH if step.finished else 1 / _GROWTH))
        )
        return found
