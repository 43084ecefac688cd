"""What a day plan holds back, because hours and trucks are whole and tanks split the stock.

Later days keep reserves, which are let go as those days come near: that pays for the rounding.
A plan may dip into any reserve, at a price far below that of a shortfall.
"""

from collections import defaultdict
from statistics import median

from cpsched.search.flows import Flows, TermList
from cpsched.search.packing import TruckSizes, unreachable_kg
from cpsched.search.pools import TONNE

NEAR_DAYS = 2


class Reserves:
    def __init__(self, flows: Flows, caution: float) -> None:
        """`caution` scales the reserves, and 1 suits most plants."""
        self._flows, self._caution = flows, caution
        self._sizes = TruckSizes.by_grade(flows.plant)
        self._volumes = {
            g: [group.volume for group in flows.groups if group.grade == g] or [0.0]
            for g in flows.plant.products
        }
        self._truck = {g: median(volumes) for g, volumes in self._volumes.items()}
        self._price = (flows.penalty or 0.0) / 120
        self.dips: dict[int, float] = {}
        """The price of each column that dips into a reserve."""

    def _far(self, d: int) -> float:
        """How much of the reserve day `d` holds."""
        ahead = d - self._flows.days.start - NEAR_DAYS + 1
        return self._caution * min(1.0, max(0.0, ahead / 2))

    def dip(self, most: float, dearer: float = 1.0, cost: float = 0.0) -> int:
        column = self._flows.lp.column(most, cost + dearer * self._price)
        self.dips[column] = dearer * self._price
        return column

    def hours(self, d: int) -> float:
        """On a day with a changeover, campaigns split the time in whole hours."""
        return 0.6 * self._far(d) if self._flows.running[d] >= 12 else 0.0

    def stranded(self, p: int) -> float:
        """A truck loads from one tank, so a pool of several cannot be drawn to zero."""
        pool = self._flows.pools[p]
        usual = 0.35 * self._truck[pool.like.grade] * (len(pool.tanks) - 1)
        resting = pool.like.onsite and self._flows.frame.last_grade != pool.like.grade
        return max(usual, 1.5 * self._remnants(p)) if resting and not pool.single else usual

    def dead(self, p: int) -> float:
        """At the terminal, nothing but a barge tops up a remnant."""
        f, pool = self._flows, self._flows.pools[p]
        if pool.like.onsite:
            return 0.0
        if f.days.stop < f.plant.days or not pool.single:
            return self._remnants(p)
        groups = (x for x in f.groups if x.grade == pool.like.grade and not x.onsite_only)
        volumes_kg = [f.plant.orders[o].volume_kg for group in groups for o in group.orders]
        level_kg = f.frame.level_kg[pool.tanks[0]]
        # Where the orders cannot empty the tank, what is left is a surplus that binds nothing.
        left_kg = unreachable_kg(volumes_kg, level_kg) * (sum(volumes_kg) > level_kg)
        return max(self._remnants(p), left_kg / TONNE)

    def hold_back(self) -> None:
        """Call this last: it copies the stocks' places in every row."""
        f, lp = self._flows, self._flows.lp
        for d, row in f.slots.items():
            spare = min(lp.row_upper[row], 0.07 * self._far(d))
            if spare:
                lp.row_upper[row] -= spare
                lp.add(row, [(self.dip(spare, 100), -1.0)])
        for g, row in f.handshake.items():
            rates = f.plant.grades[g].rates_kg
            # With several rates, whole hours rarely add up to the very edge of the handshake.
            edge = min(max(rates) / TONNE / 2, (lp.row_upper[row] - lp.row_lower[row]) / 3)
            if len(rates) > 1 and edge > 0:
                lp.row_lower[row] += edge
                lp.row_upper[row] -= edge
                lp.add(row, [(self.dip(edge, 10), 1.0), (self.dip(edge, 10), -1.0)])
        self._hold_stocks()

    def _hold_stocks(self) -> None:
        f, lp = self._flows, self._flows.lp
        stocks, places = set(f.stock.values()), defaultdict[int, TermList](list)
        for row, entries in enumerate(lp.rows):
            for column in stocks.intersection(entries):
                places[column].append((row, entries[column]))
        for p, pool in enumerate(f.pools):
            dead = self.dead(p)
            floor, sliver, brim = self._amounts(p)
            for d in f.days:
                column, quarter = f.stock[p, d], (pool.capacity - dead) / 4
                low = min(self._far(d) * floor, quarter)
                high = min(self._far(d) * brim + sliver, quarter)
                lp.lower[column], lp.upper[column] = dead + low, pool.capacity - high
                for sign, most, dearer in ((-1, low, 1), (1, high, 2)):
                    if most:
                        dip = self.dip(most, dearer, sign * lp.cost[column])
                        for row, weight in places[column]:
                            lp.rows[row][dip] = sign * weight

    def _amounts(self, p: int) -> tuple[float, float, float]:
        """The stock to keep; the room that is always lost; and the room to keep."""
        pool = self._flows.pools[p]
        g, count = pool.like.grade, len(pool.tanks)
        if not pool.like.onsite:
            return (0.1 + 0.25 * count) * self._truck[g], 0.0, 0.0
        hour = max(self._flows.plant.grades[g].rates_kg) / TONNE
        if pool.single and not any(volume % hour for volume in self._volumes[g]):
            # Where every truck is a whole number of hours, rounding loses nothing.
            return 0.0, 0.0, 0.0
        if pool.single:
            return 0.3 * self._truck[g], 0.0, hour
        # Near the brim each tank keeps a sliver, and one must be free while others are drawn.
        return 0.2 * count * self._truck[g], 0.8 * count * hour, 4 * hour

    def _remnants(self, p: int) -> float:
        pool = self._flows.pools[p]
        sizes, levels_kg = self._sizes[pool.like.grade], self._flows.frame.level_kg
        if pool.single:
            return pool.opening * (pool.opening < min(self._volumes[pool.like.grade]))
        return sum(sizes.remnant_kg(levels_kg[k]) for k in pool.tanks) / TONNE
