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

# Short cuts are sparse and gain most, so the days that a cut spans grow by this factor each round,
# from the first figure to the last. Longer ones seldom bind.
_FIRST_SPAN_DAYS, _SPAN_GROWTH, _MOST_SPAN_DAYS = 4, 1.5, 31
_VIOLATED_TONNES = 1e-2
_ROUNDS = 30
# Rounds end once one gains less than the first share of the bound. After this share of the time,
# they end below the second share too, which is more than branching gains in as long.
_STALLED, _TIME_SHARE, _SLOW = 2e-4, 0.2, 5e-3
_ByGroup = dict[int, list[tuple[int, int]]]


def add_cuts(
    model: DayModel,
    solver: LinearSolver,
    budget: Budget,
    on_bound: Callable[[float], object] = lambda _: None,
) -> bool:
    """Cut off the solver's optimum, in rounds. Says whether it ends at an optimum again."""
    lp, cutting = model.lp, budget.part(_TIME_SHARE * budget.left())
    first, finders = len(lp.rows), [CampaignCuts(model, g) for g in model.plant.products]
    for n in range(_ROUNDS):
        before, span = solver.bound, min(_MOST_SPAN_DAYS, int(_FIRST_SPAN_DAYS * _SPAN_GROWTH**n))
        for terms, least in [cut for x in finders for cut in x.violated(solver.values, span)]:
            lp.row(terms, least)
        if not solver.solve(budget, on_bound):
            return False
        # Only the cuts that bind are worth their weight in the next round, or in the search tree.
        solver.drop_slack_rows(first)
        gain, widest = solver.bound - before, span >= min(_MOST_SPAN_DAYS, len(model.flows.days))
        if gain <= (_SLOW if cutting.over() else _STALLED) * abs(before) and (
            widest or cutting.over()
        ):
            break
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
        self._pickups: _ByGroup = defaultdict(list)
        self._onsite_pickups: _ByGroup = defaultdict(list)
        latest = 0
        for i, p, d, starts, column in f.pickups:
            if f.groups[i].like.grade == g:
                self._pickups[i].append((d, column))
                self._onsite_pickups[i] += [(d, column)] * f.pools[p].like.onsite
                latest = max(latest, (starts[-1] + f.groups[i].like.steps - 1) % f.per_day)
        # The stock at each day's end includes what is aboard barges and vessels.
        self._stock = [
            scaled(f.stock[p, d] for p in f.of_grade(g)) + f.afloat[g, d] for d in f.days
        ]
        last_days = [min(len(f.days), (x.discharge.stop - 1) // f.per_day) for x in plant.barges]
        for sign, pumped in ((1, f.loads), (-1, f.discharges)):
            for (v, p, d), column in pumped.items():
                for day in range(d, last_days[v]) if f.pools[p].like.grade == g else ():
                    self._stock[day].append((column, sign * plant.barges[v].rate_kg / TONNE))
        # By day, the part of the stock at its start that no column holds.
        self._known = np.zeros(len(f.days) + 1)
        self._known[0] = opening = sum(pool.opening for pool in self._pools)
        for barge, last in zip(plant.barges, last_days, strict=True):
            self._known[: max(0, last) + 1] += barge.aboard.get(g, 0) / TONNE
        self._received = np.zeros(len(f.days))
        for receipt in plant.receipts:
            if plant.tanks[receipt.tank].grade == g:
                self._received[receipt.step // f.per_day] += receipt.volume_kg / TONNE
        self._bought: list[Terms] = [[] for _ in f.days]
        for (s, _, d), column in f.deliveries.items():
            if plant.supplies[s].grade == g:
                self._bought[d].append((column, plant.supplies[s].volume_kg / TONNE))
        self._heel = sum(pool.heel for pool in self._pools)
        # By day, the last day whose production can be picked up on it.
        hold = min((pool.like.hold_steps for pool in self._pools if pool.like.onsite), default=0)
        self._lag = -((latest - hold) // f.per_day)
        # The closing stock is like one more order. A handshake can force it, if no unit takes the
        # grade and no change of a tank writes it off.
        final = sum(pool.final for pool in self._pools)
        swung = any(pool.like.swing is not None for pool in self._pools)
        if not swung and not any(g in unit.feed_grades for unit in plant.units):
            unsold = plant.grades[g].min_kg - sum(x.volume_kg for x in plant.orders if x.grade == g)
            final = max(final, opening + self._received.sum() + unsold / TONNE)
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

    def violated(
        self, values: Values, span: int = _MOST_SPAN_DAYS
    ) -> Iterator[tuple[Terms, float]]:
        """For each day and kind, the terms and lower limit of the worst cut within `span` days."""
        days, chances = self._flows.days, []
        if not self._makers:
            return
        begun = np.sum([values[[x.begun[g, d + 1] for d in days]] for x, g in self._makers], 0)
        for first in days:
            start = value_of(self._meetings(first, first), values) - begun[first]
            chances.append(start + begun[first:])
        for terms, least in (
            *self._stock_cuts(values, chances, span),
            *self._room_cuts(values, chances, span),
        ):
            if value_of(terms, values) < least - _VIOLATED_TONNES:
                yield terms, least

    def _sold(self, pickups: _ByGroup, values: Values) -> Values:
        """[group, day]: the share of its trucks that have loaded before the day."""
        sold = np.zeros((len(pickups), len(self._flows.days) + 1))
        for n, (i, columns) in enumerate(pickups.items()):
            for d, column in columns:
                sold[n, d + 1] += values[column] / len(self._flows.groups[i].orders)
        return sold.cumsum(axis=1)

    def _stock_cuts(
        self, values: Values, chances: list[Values], span: int
    ) -> Iterator[tuple[Terms, float]]:
        """`chances[first][n]` is the value of the meetings from `first` to `n` days later."""
        f, days, groups = self._flows, self._flows.days, list(self._pickups)
        sold = self._sold(self._pickups, values)
        for first, chance in enumerate(chances):
            ahead = days[first : first + span]
            tested = np.concatenate([np.zeros(self._lag), chance])[: len(ahead)]
            excess = sold[:, first + 1 : ahead.stop + 1] - sold[:, [first]] - tested
            terms = list(self._stock[first - 1]) if first else []
            least = self._heel - self._known[first]
            reach = first
            for n in np.flatnonzero(excess.max(axis=1) > 1e-6).tolist():
                group, last = f.groups[groups[n]], first + int(excess[n].argmax())
                pickups = (c for d, c in self._pickups[groups[n]] if first <= d <= last)
                terms += scaled(pickups, -group.volume)
                terms += times(self._meetings(first, last - self._lag), group.total)
                reach = max(reach, last)
            if self._final > 0 and chance[-1] < 1:
                terms += times(self._meetings(first, days[-1]), self._final)
                least, reach = least + self._final, days[-1]
            terms += [x for day in self._bought[first : reach + 1] for x in day]
            yield terms, least - self._received[first : reach + 1].sum()

    def _room_cuts(
        self, values: Values, chances: list[Values], span: int
    ) -> Iterator[tuple[Terms, float]]:
        f, g, pickups = self._flows, self._g, self._onsite_pickups
        pools, groups = f.of_grade(g, onsite=True), [f.groups[i] for i in pickups]
        heel = sum(f.pools[p].heel for p in pools)
        room = sum(f.pools[p].capacity for p in pools) - heel
        held = np.array([sum(values[f.stock[p, d]] for p in pools) - heel for d in f.days])
        # What is made, less all that leaves the site other than by these trucks.
        apart = {*(x.column for x in f.pickups), *f.moves.values()}
        taken = ([x for p in pools for x in f.taken[p, d] if x[0] not in apart] for d in f.days)
        kept = [f.made[g, d] + terms for d, terms in enumerate(taken)]
        daily = np.array([value_of(terms, values) for terms in kept])
        sold, tonnes = self._sold(pickups, values), np.array([x.total for x in groups])
        ends = np.array([max(columns, default=(0, 0))[0] for columns in pickups.values()], int)
        for first, chance in enumerate(chances):
            n = np.arange(min(len(chance), span))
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
            for j, (group, columns) in enumerate(zip(groups, pickups.values(), strict=True)):
                if loaded[j, best] <= met[j, best]:
                    terms += scaled((c for d, c in columns if first <= d <= last), group.volume)
                else:
                    terms += times(self._meetings(first, min(last, ends[j])), group.total)
            yield terms, least
