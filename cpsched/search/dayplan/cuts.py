"""Cuts that make the LP feel campaigns. Left alone, it runs every grade a little on every day.

Stock cuts: an order that is picked up before a unit next comes round to its grade must already be
in stock. These are the (l, S) inequalities of lot sizing, for orders that may move within a window.
Room cuts: once a unit has come round, it makes no more than its tanks hold and trucks take away.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from cpsched.budget.budget import Budget
from cpsched.search.dayplan.linear import LinearSolver, Terms, Values, scaled, times, value_of
from cpsched.search.dayplan.model import DayModel
from cpsched.search.dayplan.pools import TONNE

# Longer cuts are dense, and seldom bind.
_LOOK_AHEAD_DAYS = 31
_VIOLATED_TONNES = 1e-2
# Rounds end after this many, after this share of the time, or once one gains less than this share.
_ROUNDS, _TIME_SHARE, _STALLED = 30, 0.2, 2e-4
_Lifts = dict[int, list[tuple[int, int]]]


def add_cuts(
    model: DayModel,
    solver: LinearSolver,
    budget: Budget,
    on_bound: Callable[[float], object] = lambda _: None,
) -> bool:
    """Cut off the solver's optimum, in rounds. Says whether it ends at an optimum again."""
    lp, cutting = model.lp, budget.part(_TIME_SHARE * budget.left())
    first, finders = len(lp.rows), [CampaignCuts(model, g) for g in model.plant.products]
    for _ in range(_ROUNDS):
        before = solver.bound
        for terms, least in [cut for x in finders for cut in x.violated(solver.values)]:
            lp.row(terms, least)
        if not solver.solve(budget, on_bound):
            return False
        if solver.bound - before <= _STALLED * abs(before) or cutting.over():
            break
    # Only the cuts that bind are worth their weight in the search tree.
    solver.drop_slack_rows(first)
    return solver.solve(budget, on_bound)


class CampaignCuts:
    """Finds one grade's violated cuts."""

    def __init__(self, model: DayModel, g: int) -> None:
        f, plant = model.flows, model.plant
        self._flows, self._g, self._pools = f, g, [f.pools[p] for p in f.of_grade(g)]
        self._makers = [
            (unit, product)
            for unit in model.units
            for product in unit.unit.products
            if product == g
            or any(x.grade == g for r in unit.unit.recipes if r.grade == product for x in r.outputs)
        ]
        # By group, the day and the column of its trucks: of all, and of those on site.
        self._lifts: _Lifts = defaultdict(list)
        self._onsite_lifts: _Lifts = defaultdict(list)
        for (i, p, d), column in f.lifts.items():
            if f.groups[i].like.grade == g:
                self._lifts[i].append((d, column))
                self._onsite_lifts[i] += [(d, column)] * f.pools[p].like.onsite
        self._stock = [scaled(f.stock[p, d] for p in f.of_grade(g)) for d in f.days]
        for sign, pumped in ((1, f.loads), (-1, f.discharges)):
            for (v, p, d), column in pumped.items():
                barge = plant.barges[v]
                for day in range(d, min(plant.days, (barge.discharge.stop - 1) // 24)):
                    if f.pools[p].like.grade == g:
                        self._stock[day].append((column, sign * barge.rate_kg / TONNE))
        self._received = np.zeros(plant.days)
        for receipt in plant.receipts:
            if plant.tanks[receipt.tank].grade == g:
                self._received[receipt.step // 24] += receipt.volume_kg / TONNE
        self._heel = sum(pool.heel for pool in self._pools)
        # By day, the last day whose production can be picked up on it.
        hold = min((pool.like.hold_steps for pool in self._pools if pool.like.onsite), default=0)
        self._lag = -((plant.loading_hours.stop - 1 - hold) // 24)
        # The closing stock is like one more order. A handshake can force it, if no unit takes it.
        final = sum(pool.final for pool in self._pools)
        if not any(
            x.grade == g for u in plant.units for t in u.modes + u.recipes for x in t.inputs
        ):
            unsold = plant.grades[g].min_kg - sum(x.volume_kg for x in plant.orders if x.grade == g)
            supply = sum(pool.opening for pool in self._pools) + self._received.sum()
            final = max(final, supply + unsold / TONNE)
        self._final = final - self._heel

    def _meetings(self, first: int, last: int) -> Terms:
        """At least one if the grade is made on any day from `first` to `last`."""
        return [
            term
            for unit, g in (self._makers if first <= last else ())
            for term in (
                (unit.setup[g, first], 1.0),
                (unit.begun[g, last + 1], 1.0),
                (unit.begun[g, first], -1.0),
            )
        ]

    def violated(self, values: Values) -> Iterator[tuple[Terms, float]]:
        """For each day and kind, the terms and lower limit of the cut that is broken most."""
        days, chances = self._flows.days, []
        if not self._makers:
            return
        begun = np.sum([values[[x.begun[g, d + 1] for d in days]] for x, g in self._makers], 0)
        for first in days:
            start = value_of(self._meetings(first, first), values) - begun[first]
            chances.append(start + begun[first:])
        for terms, least in (*self._stock_cuts(values, chances), *self._room_cuts(values, chances)):
            if value_of(terms, values) < least - _VIOLATED_TONNES:
                yield terms, least

    def _sold(self, lifts: _Lifts, values: Values) -> Values:
        """[group, day]: the share of its trucks that have loaded before the day."""
        sold = np.zeros((len(lifts), len(self._flows.days) + 1))
        for n, (i, columns) in enumerate(lifts.items()):
            for d, column in columns:
                sold[n, d + 1] += values[column] / len(self._flows.groups[i].orders)
        return sold.cumsum(axis=1)

    def _stock_cuts(self, values: Values, chances: list[Values]) -> Iterator[tuple[Terms, float]]:
        """`chances[first][n]` is the value of the meetings from `first` to `n` days later."""
        f, days, groups = self._flows, self._flows.days, list(self._lifts)
        sold = self._sold(self._lifts, values)
        for first, chance in enumerate(chances):
            ahead = days[first : first + _LOOK_AHEAD_DAYS]
            tested = np.concatenate([np.zeros(self._lag), chance])[: len(ahead)]
            excess = sold[:, first + 1 : ahead.stop + 1] - sold[:, [first]] - tested
            terms = list(self._stock[first - 1]) if first else []
            least = self._heel - (0 if first else sum(pool.opening for pool in self._pools))
            reach = first
            for n in np.flatnonzero(excess.max(axis=1) > 1e-6).tolist():
                group, last = f.groups[groups[n]], first + int(excess[n].argmax())
                lifts = (c for d, c in self._lifts[groups[n]] if first <= d <= last)
                terms += scaled(lifts, -group.volume)
                terms += times(self._meetings(first, last - self._lag), group.total)
                reach = max(reach, last)
            if self._final > 0 and chance[-1] < 1:
                terms += times(self._meetings(first, days[-1]), self._final)
                least, reach = least + self._final, days[-1]
            yield terms, least - self._received[first : reach + 1].sum()

    def _room_cuts(self, values: Values, chances: list[Values]) -> Iterator[tuple[Terms, float]]:
        f, g, lifts = self._flows, self._g, self._onsite_lifts
        pools, groups = f.of_grade(g, onsite=True), [f.groups[i] for i in lifts]
        heel = sum(f.pools[p].heel for p in pools)
        room = sum(f.pools[p].capacity for p in pools) - heel
        held = np.array([sum(values[f.stock[p, d]] for p in pools) - heel for d in f.days])
        # What is made, less all that leaves the site other than by these trucks.
        apart = {*f.lifts.values(), *f.moves.values()}
        taken = ([x for p in pools for x in f.taken[p, d] if x[0] not in apart] for d in f.days)
        kept = [f.made[g, d] + terms for d, terms in enumerate(taken)]
        daily = np.array([value_of(terms, values) for terms in kept])
        sold, tonnes = self._sold(lifts, values), np.array([x.total for x in groups])
        ends = np.array([max(columns, default=(0, 0))[0] for columns in lifts.values()], int)
        for first, chance in enumerate(chances):
            n = np.arange(min(len(chance), _LOOK_AHEAD_DAYS))
            # Tanks and groups count as they are, or in full once the grade is met, if that is less.
            loaded = sold[:, first + 1 + n] - sold[:, [first]]
            met = chance[np.clip(ends[:, None] - first, 0, n)]
            stored = np.minimum(held[first + n], room * chance[n])
            excess = daily[first + n].cumsum() - stored - tonnes @ np.minimum(loaded, met)
            best = int(excess.argmax())
            if excess[best] < _VIOLATED_TONNES:
                continue
            last = first + best
            terms, least = times(self._meetings(first, last), room), 0.0
            if held[last] <= stored[best]:
                terms, least = scaled(f.stock[p, last] for p in pools), heel
            terms += times([x for day in kept[first : last + 1] for x in day], -1)
            for j, (group, columns) in enumerate(zip(groups, lifts.values(), strict=True)):
                if loaded[j, best] <= met[j, best]:
                    terms += scaled((c for d, c in columns if first <= d <= last), group.volume)
                else:
                    terms += times(self._meetings(first, min(last, ends[j])), group.total)
            yield terms, least
