"""Cycle-stock cuts, which make the LP feel the cost of long campaigns.

Left alone, the LP runs every grade a little on every day, and holds no stock. But an order that is
picked up before a unit next comes round to its grade must already be in stock. These are the
(l, S) inequalities of lot sizing, for orders that may move within a window.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from cpsched.search.dayplan.linear import Terms, Values, scaled, times, value_of
from cpsched.search.dayplan.model import DayModel
from cpsched.search.dayplan.pools import TONNE

# Longer cuts are dense, and seldom bind.
_LOOK_AHEAD_DAYS = 31
_VIOLATED_TONNES = 1e-2


class CycleStock:
    """Finds one grade's violated cuts."""

    def __init__(self, model: DayModel, g: int) -> None:
        f, plant = model.flows, model.plant
        self._flows, self._pools = f, [f.pools[p] for p in f.of_grade(g)]
        self._makers = [
            (unit, product)
            for unit in model.units
            for product in unit.unit.products
            if product == g
            or any(x.grade == g for r in unit.unit.recipes if r.grade == product for x in r.outputs)
        ]
        self._lifts: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for (i, _, d), column in f.lifts.items():
            if f.groups[i].like.grade == g:
                self._lifts[i][d].append(column)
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
                self._received[receipt.hour // 24] += receipt.volume_kg / TONNE
        self._heel = sum(pool.heel for pool in self._pools)
        # By day, the last day whose production can be picked up on it.
        hold = min((pool.like.hold_hours for pool in self._pools if pool.like.onsite), default=0)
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
        """For each day, the terms and the lower limit of the cut that a solution breaks most."""
        f, days, groups = self._flows, self._flows.days, list(self._lifts)
        if not self._makers:
            return
        sold = np.zeros((len(groups), len(days) + 1))
        for n, i in enumerate(groups):
            for d, columns in self._lifts[i].items():
                sold[n, d + 1] = values[columns].sum() / len(f.groups[i].orders)
        sold = sold.cumsum(axis=1)
        begun = np.sum([values[[x.begun[g, d + 1] for d in days]] for x, g in self._makers], 0)
        for first in days:
            ahead = days[first : first + _LOOK_AHEAD_DAYS]
            start = value_of(self._meetings(first, first), values) - begun[first]
            chance = np.concatenate([np.zeros(self._lag), start + begun[first : ahead.stop]])
            excess = sold[:, first + 1 : ahead.stop + 1] - sold[:, [first]] - chance[: len(ahead)]
            terms = list(self._stock[first - 1]) if first else []
            least = self._heel - (0 if first else sum(pool.opening for pool in self._pools))
            reach = first
            for n in np.flatnonzero(excess.max(axis=1) > 1e-6).tolist():
                group, last = f.groups[groups[n]], first + int(excess[n].argmax())
                lifts = self._lifts[groups[n]].items()
                terms += scaled(
                    (c for d, cs in lifts if first <= d <= last for c in cs), -group.volume
                )
                terms += times(
                    self._meetings(first, last - self._lag), group.volume * len(group.orders)
                )
                reach = max(reach, last)
            if self._final > 0 and start + begun[-1] < 1:
                terms += times(self._meetings(first, days[-1]), self._final)
                least, reach = least + self._final, days[-1]
            least -= self._received[first : reach + 1].sum()
            if value_of(terms, values) < least - _VIOLATED_TONNES:
                yield terms, least
