"""Improves a solution of the coarse model, with a few of its Booleans free at a time."""

import math
from collections.abc import Iterable
from random import Random
from typing import Any

import numpy as np

from cpsched.budget.budget import Budget
from cpsched.cpsat import solver
from cpsched.cpsat.coarse.shipping import Shipping
from cpsched.cpsat.partial import Flags, Ints, PartialSolver, Step, objective_of
from cpsched.problem.plant import Plant

# A step's seconds, which double with whole trucks, and the share of the cost that it must gain.
_STEP_SECONDS, _LEAST_GAIN = 0.15, 0.002
# The seconds for a first solution that misses nothing, and the share of steps that ask a grade to.
_STRICT_SECONDS, _STRICT_SHARE = 1.0, 0.4
# A step frees so many days at first. They grow by a factor if they were searched to the end.
_FREE_DAYS, _GROWTH = 4.0, 1.1
# Of the steps with tonnes, this share lets so many changeovers move by a day.
_SHIFTING_SHARE, _SHIFTED = 0.25, 4
# Of those with whole trucks, this share frees one grade's trucks, on one of these numbers of days.
_GRADE_SHARE, _GRADE_DAYS = 0.6, (10, 10, 1000)
# Amounts are free within one of these numbers of days. Rounding them all anew would hide a gain.
_REACHES = (1, 1, 4, 4, 9, 1000)
# The search has stalled after so many steps with no gain, for each day.
_PATIENCE = 2
# Once its Booleans are set the model is nearly an LP, and the first solution follows the LP's.
_ONE_DIVE: dict[str, Any] = {"stop_after_first_solution": True, "add_lp_constraints_lazily": False}


def _columns(rows: Iterable[tuple[int, ...]], width: int) -> Ints:
    return np.array(list(rows), np.int64).reshape(-1, width).T


class CoarseSearch:
    """With `whole` trucks, or with tonnes. Both have the same `flags`, in the same order.

    Attributes:
        m: The model.
        flags: The indexes of the Booleans that are not of trucks.
        best: The value of each variable.
    """

    def __init__(self, plant: Plant, whole: bool, rng: Random) -> None:
        self._plant, self._rng, self._days = plant, rng, _FREE_DAYS
        self.m = m = Shipping(plant, whole)
        solver.minimize(m.cp, m.costs)
        # Each Boolean with its day, and for a changeover a number for its unit and pair.
        flags = [(x.index, day, -1) for day, own in m.flags.items() for x in own]
        for u, unit in enumerate(m.units):
            for day, arcs in enumerate(unit.arcs):
                flags += [(x.index, day, n * len(m.units) + u) for n, x in enumerate(arcs.values())]
        self.flags, self._day, self._kind = _columns(sorted(flags, key=lambda x: x[1]), 3)
        trucks = ((x.index, day, plant.orders[o].grade) for (o, _, day), x in m.pickups.items())
        self._trucks, self._truck_day, self._grade = _columns(trucks, 3)
        amounts = ((x.index, day) for day, own in m.amounts.items() for x in own)
        self._amounts, self._amount_day = _columns(amounts, 2)
        self._lacks, self._lack_grade = _columns(((x.index, g) for x, g in m.lacks), 2)
        self._weights, self._partial = objective_of(m.cp), PartialSolver(m.cp)
        self.best = self._partial.least.copy()

    @property
    def misses(self) -> bool:
        """Whether `best` misses any requirement."""
        return bool(self.best[self._lacks].any())

    def start(self, flags: Flags | Ints, budget: Budget) -> bool:
        """With these values of the `flags`. Says whether there is such a solution."""
        self.best[self.flags] = flags
        # Where nothing need be missed, CP-SAT gets there far sooner if nothing may be.
        strict = np.concatenate([self.flags, self._lacks]), budget.part(_STRICT_SECONDS)
        return any(self._solve(*x).values is not None for x in (strict, (self.flags, budget)))

    def _solve(self, fixed: Ints, budget: Budget, values: Ints | None = None) -> Step:
        seed, values = self._rng.randrange(2**30), self.best if values is None else values
        step = self._partial.solve(values, fixed, budget, False, seed=seed, **_ONE_DIVE)
        self.best = self.best if step.values is None else step.values
        return step

    def improve(self, budget: Budget) -> None:
        """Until the budget ends, or the search stalls. What is met stays met."""
        rng, stalled, whole = self._rng, 0, bool(len(self._trucks))
        booleans = np.concatenate([self.flags, self._trucks])
        days = np.concatenate([self._day, self._truck_day])
        while not budget.over() and stalled < _PATIENCE * self._plant.days and len(booleans):
            cost, reach = int(self._weights @ self.best), rng.choice(_REACHES)
            self._partial.at_most(cost - 1 - int(_LEAST_GAIN * abs(cost)))
            window = rng.random() > (_GRADE_SHARE if whole else _SHIFTING_SHARE)
            free = self._window() if window else self._one_grade() if whole else self._shifted()
            far = self._amount_day < days[free].min(initial=self._plant.days) - reach
            far |= self._amount_day > days[free].max(initial=0) + reach
            values, missed = self.best.copy(), self.best[self._lacks] > 0
            if missed.any() and rng.random() < _STRICT_SHARE:
                grade, far = rng.choice(self._lack_grade[missed].tolist()), far & False
                values[self._lacks[self._lack_grade == grade]] = 0
            met = self._lacks[values[self._lacks] == 0]
            fixed = np.concatenate([booleans[~free], self._amounts[far], met])
            step = self._solve(fixed, budget.part(_STEP_SECONDS * (1 + whole)), values)
            stalled = stalled + 1 if step.values is None else 0
            if stalled and window:
                self._days = max(2.0, self._days * (_GROWTH if step.finished else 1 / _GROWTH))
                self._days = min(self._days, 2.0 * self._plant.days)

    def _some_days(self, length: float) -> tuple[Flags, Flags]:
        """The flags and the trucks of about so many days."""
        whole = math.floor(length + self._rng.random())
        first = self._rng.randrange(self._plant.days) - whole // 2
        flags, trucks = ((x >= first) & (x < first + whole) for x in (self._day, self._truck_day))
        return flags, trucks

    def _window(self) -> Flags:
        """Some days of one unit, with their barges and trucks."""
        (flags, trucks), units = self._some_days(self._days), len(self.m.units)
        flags &= (self._kind < 0) | (self._kind % units == self._rng.randrange(units))
        return np.concatenate([flags, trucks])

    def _one_grade(self) -> Flags:
        """Some days of a grade's trucks. If a grade misses a requirement, it is such a one."""
        missing = self._lack_grade[self.best[self._lacks] > 0]
        grade = self._rng.choice((missing if len(missing) else self._grade).tolist())
        flags, trucks = self._some_days(self._rng.choice(_GRADE_DAYS))
        return np.concatenate([flags & (self._kind < 0), trucks & (self._grade == grade)])

    def _shifted(self) -> Flags:
        """Some changeovers in a row, each with the same one a day before and after."""
        (used,) = (self.best[self.flags] * (self._kind >= 0)).nonzero()
        first = self._rng.randrange(max(1, len(used) - _SHIFTED + 1))
        free = np.zeros(len(self.flags), bool)
        for n in used[first : first + _SHIFTED]:
            free |= (abs(self._day - self._day[n]) <= 1) & np.isin(self._kind, (-1, self._kind[n]))
        return free
