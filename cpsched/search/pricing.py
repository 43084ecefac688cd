"""Prices campaign plans, and rounds what the day LP leaves fractional.

A plan changes only bounds, so the simplex method restarts from the last plan's basis.
"""

import math
from dataclasses import dataclass, replace

import highspy
import numpy as np
from numpy.typing import NDArray

from cpsched.cpsat.frame import Frame
from cpsched.problem.plant import Plant
from cpsched.search.linear import INF
from cpsched.search.plan import Plan
from cpsched.search.plan_model import LOWER, ROW_LOWER, ROW_UPPER, UPPER, PlanModel
from cpsched.search.stance import Stance
from cpsched.solving.budget import Budget

# A plan whose shortfalls cost less than this has none.
MET = 1e-4


@dataclass(frozen=True)
class Priced:
    plan: Plan
    cost: float
    """With the price of its shortfalls."""
    short: float
    """The part of `cost` that is shortfalls."""
    values: NDArray[np.float64]

    @property
    def sound(self) -> bool:
        return self.short <= MET


class Pricer:
    def __init__(
        self, plant: Plant, frame: Frame, days: range, stance: Stance, exact_until: int = 0
    ) -> None:
        """Orders that open before `exact_until` keep their own volumes."""
        self.plant, self.frame, self.days = plant, frame, days
        self._model = PlanModel(plant, frame, days, exact_until, stance)
        self.flows = self._model.flows
        lp = self.flows.lp
        self._now = self._model.base
        self._prices = np.array(lp.cost)[self.flows.shortfalls]
        self._highs = lp.highs(simplex_dual_edge_weight_strategy=2, simplex_scale_strategy=0)

    def price(self, plan: Plan, budget: Budget, cutoff: float = INF) -> Priced | None:
        """None if the plan is impossible, or dearer than `cutoff`."""
        bounds, fixed = self._model.bounds(plan)
        return self._solve(plan, bounds, fixed, budget, cutoff)

    def _solve(
        self, plan: Plan, bounds: NDArray[np.float64], fixed: float, budget: Budget, cutoff: float
    ) -> Priced | None:
        highs, edges = self._highs, self._model.offsets[1:]
        lower, upper, row_lower, row_upper = np.split(bounds, edges)
        budget.charge(2e-7 * len(bounds))
        if (lower > upper).any():
            return None
        moved = np.split(bounds != self._now, edges)
        self._now = bounds
        columns = np.flatnonzero(moved[LOWER] | moved[UPPER]).astype(np.int32)
        rows = np.flatnonzero(moved[ROW_LOWER] | moved[ROW_UPPER]).astype(np.int32)
        highs.changeColsBounds(len(columns), columns, lower[columns], upper[columns])
        for row in rows.tolist():
            highs.changeRowBounds(row, row_lower[row], row_upper[row])
        highs.setOptionValue("objective_bound", cutoff - fixed)
        highs.run()
        # Presolve pays for the first solve only; later ones start from its basis.
        highs.setOptionValue("presolve", "off")
        budget.charge(1e-8 * len(bounds) * highs.getInfo().simplex_iteration_count)
        cost = highs.getObjectiveValue() + fixed
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal or cost > cutoff:
            return None
        values = np.array(highs.getSolution().col_value)
        return Priced(plan, cost, float(values[self.flows.shortfalls] @ self._prices), values)

    def true_cost(self, priced: Priced) -> float:
        """Without the prices of shortfalls and of dips into reserves."""
        dips = sum(
            priced.values[column] * price for column, price in self._model.reserves.dips.items()
        )
        return priced.cost - priced.short - float(dips)

    def with_whole_barges(self, plan: Plan, budget: Budget, cutoff: float = INF) -> Priced | None:
        """Choose the plan's barges afresh, by rounding the LP's one choice at a time."""
        f, upper = self.flows, self._model.offsets[UPPER]
        bounds, fixed = self._model.bounds(replace(plan, cargo=None))
        priced = self._solve(plan, bounds, fixed, budget, cutoff)
        for columns in (f.used.values(), f.cargo.values()):
            while priced:
                values = priced.values
                loose = [c for c in columns if abs(values[c] - round(values[c])) > 1e-5]
                if not loose:
                    break
                column = max(loose, key=lambda c: values[c])
                options = []
                for side, whole in ((0, math.ceil), (upper, math.floor)):
                    trial = bounds.copy()
                    trial[side + column] = whole(values[column])
                    if found := self._solve(plan, trial, fixed, budget, cutoff):
                        options.append((found, trial))
                    # Giving up one barge just moves the fraction on to the next.
                    if options and column in f.used.values():
                        break
                if not options:
                    return None
                priced, bounds = min(options, key=lambda option: option[0].cost)
        if priced is None:
            return None
        hours = ((v, g, round(priced.values[column])) for (v, g), column in f.cargo.items())
        return self.price(replace(plan, cargo=tuple(h for h in hours if h[2])), budget, cutoff)

    def with_whole_days(self, priced: Priced, days: range, budget: Budget) -> Priced:
        """Round the hours and truck counts of `days`, each the way that the rest can best bear."""
        f = self.flows
        columns = []
        for d in days:
            columns += [
                c
                for pumped in (f.loads, f.landings, f.moves)
                for k, c in pumped.items()
                if k[2] == d
            ]
            columns += [c for (_, day), hours in f.making.items() if day == d for c in hours]
            columns += [c for (_, day), c in f.trucks.items() if day == d]
        today = [(f.groups[i], c) for (i, _, day), c in f.lifts.items() if day == days.start]
        rounded = self._dive(priced, columns + [c for _, c in today], budget)
        if rounded.short <= priced.short + MET:
            return rounded
        # Whole counts can squeeze out an order that is due, so try again from the orders.
        today.sort(key=lambda pair: (not pair[0].firm, pair[0].window.stop))
        other = self._dive(priced, [c for _, c in today] + columns, budget)
        return other if other.short < rounded.short - MET else rounded

    def _dive(self, priced: Priced, columns: list[int], budget: Budget) -> Priced:
        """Make the first of `columns` that is fractional whole, again and again."""
        f, upper = self.flows, self._model.offsets[UPPER]
        bounds, fixed = self._model.bounds(priced.plan)
        tolerated = (f.penalty or 0.0) / 60
        for _ in range(20 + 4 * len(f.pools)):
            values = priced.values
            loose = np.flatnonzero(np.abs(values[columns] - values[columns].round()) > 1e-4)
            if not len(loose):
                break
            column, best = columns[loose[0]], None
            sides = [(0, math.ceil(values[column])), (upper, math.floor(values[column]))]
            for side, whole in sorted(sides, key=lambda side: abs(side[1] - values[column])):
                trial = bounds.copy()
                trial[side + column] = whole
                found = self._solve(
                    priced.plan, trial, fixed, budget, best[0].cost if best else INF
                )
                best = (found, trial) if found else best
                if found and found.cost <= priced.cost + tolerated:
                    break
            if best is None:
                break
            priced, bounds = best
        return priced
