"""Best-first branching, which always splits the node that holds the bound down.

HiGHS spends most of a month's nodes on dives for solutions, which the local search has already.
"""

import heapq
import math
from collections.abc import Callable
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from cpsched.budget.budget import Budget
from cpsched.search.dayplan.linear import INF, LinearSolver, Values

# Columns that are tried at the root, where a choice matters most, and the share left at each level.
_TRIALS, _TRIALS_DECAY = 12, 0.6
# What splitting a column gained counts for its neighbours in time too, over about so many days.
_LIKE_DAYS = 1.5
# An untried column is assumed to gain this many times the mean, with the weight of so many trials.
_OPTIMISM, _PRIOR_TRIALS = 2.0, 0.3
# A gain counts up to this share of the bound, or one hopeless side would hide a useless other.
_MOST_GAIN, _LEAST_GAIN = 0.03, 1e-3
# A value this near to a whole number counts as one, as in HiGHS.
_FRACTION = 1e-6


class _Node(NamedTuple):
    """`limits` are the column, lower and upper bound of each split above it."""

    bound: float
    number: int
    limits: tuple[tuple[int, float, float], ...]
    values: Values | None
    basis: Any


class Tree:
    """Its bounds rest on checked dual values and rays, and not on the solver's word.

    Args:
        solver: Holds the model at its optimum.
        series: Columns that must be whole numbers. Those of one list differ only in their day.
    """

    def __init__(self, solver: LinearSolver, series: list[list[int]]) -> None:
        self._solver, self._numbers = solver, count(1)
        self._columns = np.array([c for columns in series for c in columns], int)
        self._series = np.array([n for n, columns in enumerate(series) for _ in columns])
        # [down or up, column]: the gains for a whole step that trials saw, and how many they were.
        self._gains, self._trials = np.zeros((2, 2, len(self._columns)))
        self._open = [_Node(solver.bound, 0, (), solver.values, solver.highs.getBasis())]

    @property
    def bound(self) -> float:
        """`INF` if there is no solution."""
        return self._open[0].bound if self._open else INF

    @property
    def values(self) -> Values | None:
        """The solution that gives the bound."""
        return self._open[0].values if self._open else None

    def grow(self, budget: Budget, on_bound: Callable[[float], bool] = lambda _: False) -> bool:
        """Split until the budget ends or `on_bound` says so. Says if nothing is left to split."""
        while self._open and not budget.over() and not on_bound(self.bound):
            children = self._split(self._open[0], budget)
            if children is None:
                return not budget.over()
            heapq.heappop(self._open)
            for child in children:
                if child.bound < INF:
                    heapq.heappush(self._open, child)
        return not self._open

    def _split(self, node: _Node, budget: Budget) -> list[_Node] | None:
        """Tries the most promising columns, and takes the one whose two sides gain most."""
        if node.values is None:
            return None
        down = node.values[self._columns] % 1
        steps, untried = np.array([down, 1 - down]), np.minimum(down, 1 - down) > _FRACTION
        best, best_score = None, 0.0
        for _ in range(max(1, int(_TRIALS * _TRIALS_DECAY ** len(node.limits)))):
            if not untried.any():
                break
            prior = _PRIOR_TRIALS * _OPTIMISM * (self._gains.sum() + 1) / (self._trials.sum() + 1)
            expected = steps * (self._gains + prior) / (self._trials + _PRIOR_TRIALS)
            j = int((expected.prod(axis=0) * untried).argmax())
            column, untried[j] = int(self._columns[j]), False
            floor = math.floor(node.values[column])
            sides = (column, -INF, floor), (column, floor + 1, INF)
            children = [self._solve(node, side, budget) for side in sides]
            if budget.over():
                break
            most = max(1.0, _MOST_GAIN * abs(node.bound))
            gains = np.clip([x.bound - node.bound for x in children], _LEAST_GAIN, most)
            like = np.exp(-abs(np.arange(len(down)) - j) / _LIKE_DAYS)
            like *= self._series == self._series[j]
            self._gains += np.outer(gains / steps[:, j], like)
            self._trials += like
            if gains.prod() > best_score:
                best, best_score = children, gains.prod()
        return best

    def _solve(self, parent: _Node, side: tuple[int, float, float], budget: Budget) -> _Node:
        solver, limits = self._solver, (*parent.limits, side)
        with solver.narrowed(limits):
            solver.highs.setBasis(parent.basis)
            values = solver.values if solver.solve(budget) else None
            bound = INF if solver.ray is not None else max(parent.bound, solver.bound)
            return _Node(bound, next(self._numbers), limits, values, solver.highs.getBasis())
