"""What a day plan holds back, because hours and trucks are whole and tanks split the stock.

The reserves of the later days are let go as those days come near. That pays for the rounding.
"""

from statistics import median

from cpsched.search.flows import Flows
from cpsched.search.pools import TONNE

NEAR_DAYS = 2


class Reserves:
    def __init__(self, flows: Flows, caution: float) -> None:
        """`caution` scales the reserves, and 1 suits most plants."""
        self._flows, self._caution = flows, caution
        self._volumes = {
            g: [group.volume for group in flows.groups if group.grade == g] or [0.0]
            for g in flows.plant.products
        }
        self._truck = {g: median(volumes) for g, volumes in self._volumes.items()}

    def far(self, d: int) -> float:
        """How much of the reserve day `d` holds."""
        ahead = d - self._flows.days.start - NEAR_DAYS + 1
        return self._caution * min(1.0, max(0.0, ahead / 2))

    def hours(self, d: int, changeovers: int) -> float:
        """Campaigns that share a day split it in whole hours."""
        return 0.6 * self.far(d) if changeovers and self._flows.running[d] >= 12 else 0.0

    def stranded(self, p: int) -> float:
        """A truck loads from one tank, so a pool of several cannot be drawn to zero."""
        pool = self._flows.pools[p]
        return 0.35 * self._truck[pool.like.grade] * (len(pool.tanks) - 1)

    def hold_back(self) -> None:
        f, lp = self._flows, self._flows.lp
        for p, pool in enumerate(f.pools):
            g, count = pool.like.grade, len(pool.tanks)
            hour = max(f.plant.grades[g].rates_kg) / TONNE if pool.like.onsite else 0.0
            # Where a truck is a whole number of hours, rounding loses nothing.
            uneven = any(volume % hour for volume in self._volumes[g]) if hour else True
            dead = self._dead(p)
            for d in f.days:
                low = dead + self.far(d) * self._truck[g] * (0.15 if hour else 0.25 * count)
                high = pool.capacity - self.far(d) * uneven * hour * count
                lp.lower[f.stock[p, d]] = min(uneven * low, pool.opening)
                lp.upper[f.stock[p, d]] = max(high, pool.opening)

    def _dead(self, p: int) -> float:
        """At the terminal, nothing but a barge tops up a remnant that no truck can take."""
        pool = self._flows.pools[p]
        levels = (self._flows.frame.level_kg[k] / TONNE for k in pool.tanks)
        smallest = min(self._volumes[pool.like.grade])
        return 0.0 if pool.like.onsite else sum(level for level in levels if level < smallest)
