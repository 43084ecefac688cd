"""Cycle-stock cuts, which make the relaxation feel the cost of long campaigns.

Left alone, the LP runs every grade a little on every day, and holds no stock. But an order that is
picked up before the unit next comes round to its grade must already be in stock. These are the
(l, S) inequalities of lot sizing, for orders that may move within a window.
"""

import math
from collections import defaultdict
from collections.abc import Callable

import highspy
import numpy as np
from numpy.typing import NDArray

from cpsched.search.flows import TermList
from cpsched.search.linear import scaled
from cpsched.search.pools import TONNE
from cpsched.search.relaxation import Relaxation
from cpsched.solving.budget import Budget

_ROUNDS = 30
_LOOK_AHEAD_DAYS = 20
_VIOLATED_TONNES = 1e-3


def tighten(
    relaxation: Relaxation, budget: Budget, on_bound: Callable[[float], object], share: float
) -> bool:
    """Add the cuts that bind at the LP's optimum, for a `share` of the time.

    False if the LP seems infeasible.
    """
    lp, first = relaxation.lp, len(relaxation.lp.rows)
    highs = lp.highs(relaxed=True)
    cutting = budget.part(share * budget.left())
    cuts: list[TermList] = []
    reached = -math.inf
    duals: list[float] = []
    for _ in range(_ROUNDS):
        if not solve_lp(highs, budget):
            break
        solution = highs.getSolution()
        previous, reached, duals = reached, highs.getObjectiveValue(), solution.row_dual[first:]
        on_bound(reached)
        found = _violated(relaxation, np.array(solution.col_value))
        stalled = reached - previous < 1e-4 * abs(reached)
        if not found or stalled or cutting.over():
            break
        for terms in found:
            columns, weights = zip(*terms, strict=True)
            highs.addRow(0, highspy.kHighsInf, len(terms), np.array(columns), np.array(weights))
        cuts += found
    for terms, dual in zip(cuts, duals, strict=False):
        if abs(dual) > 1e-9:
            lp.row(terms, 0)
    return highs.getModelStatus() != highspy.HighsModelStatus.kInfeasible


def solve_lp(highs: highspy.Highs, budget: Budget) -> bool:
    highs.setOptionValue("time_limit", highs.getRunTime() + budget.wall_left())
    highs.run()
    budget.charge(2e-8 * highs.getNumCol() * highs.getInfo().simplex_iteration_count)
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def _violated(relaxation: Relaxation, values: NDArray[np.float64]) -> list[TermList]:
    f = relaxation.flows
    lifts: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for (i, _, d), column in f.lifts.items():
        lifts[i][d].append(column)
    sold = {i: {d: values[c].sum() for d, c in sorted(days.items())} for i, days in lifts.items()}
    found = []
    for g in relaxation.plant.products:
        groups = [i for i in lifts if f.groups[i].grade == g]
        arrivals = np.cumsum([0, *(values[relaxation.arrivals[g, d]].sum() for d in f.days)])
        for first in f.days[1:]:
            # The chance, as the LP sees it, that the grade is made from `first` to each day.
            chance = values[relaxation.setup[g, first]] + arrivals[1:] - arrivals[first]
            chosen = []
            for i in groups:
                count, gone, best, last = len(f.groups[i].orders), 0.0, 1e-6, None
                for d, trucks in sold[i].items():
                    if first <= d < first + _LOOK_AHEAD_DAYS:
                        gone += trucks
                        if gone - count * chance[d] > best:
                            best, last = gone - count * chance[d], d
                if last is not None:
                    chosen.append((i, last))
            if chosen:
                terms = _cut(relaxation, g, first, chosen, lifts)
                if sum(values[column] * weight for column, weight in terms) < -_VIOLATED_TONNES:
                    found.append(terms)
    return found


def _cut(
    relaxation: Relaxation,
    g: int,
    first: int,
    chosen: list[tuple[int, int]],
    lifts: dict[int, dict[int, list[int]]],
) -> TermList:
    """The grade's stock before day `first` covers each chosen order that is picked up by its
    last day, unless the grade can be made by then."""
    f = relaxation.flows
    weights: dict[int, float] = defaultdict(float)
    terms = scaled(f.stock[p, first - 1] for p in f.of_grade(g))
    for sign, pumped in ((1, f.loads), (-1, f.landings)):
        for (v, p, d), column in pumped.items():
            barge = relaxation.plant.barges[v]
            if d < first and f.pools[p].like.grade == g and barge.discharge.stop > 24 * first:
                terms.append((column, sign * barge.rate_kg / TONNE))
    for i, last in chosen:
        group = f.groups[i]
        volume = group.volume * len(group.orders)
        terms += scaled([relaxation.setup[g, first], relaxation.begun[g, last + 1]], volume)
        terms.append((relaxation.begun[g, first], -volume))
        terms += scaled(
            (c for d in range(first, last + 1) for c in lifts[i].get(d, ())), -group.volume
        )
    for column, weight in terms:
        weights[column] += weight
    return list(weights.items())
