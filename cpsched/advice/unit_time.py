"""The unit's time from now on: what there is, and the least that changeovers take of it."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import groupby, product

from cpsched.advice.situation import Situation
from cpsched.cpsat.frame import last_product
from cpsched.problem.plant import Plant, PlantChangeover

# Up to this many grades, every order of them is tried.
_MOST_ORDERED = 9


@dataclass(frozen=True)
class TimeLeft:
    """Production and changeovers from now on take at most `running + wasted + hidden` hours."""

    last_grade: int | None
    running: int
    wasted: int
    """Hours of waste already made for the next changeover."""
    hidden: int
    """Idle hours of changeovers that have passed, or can pass while the unit is down."""

    @classmethod
    def of(cls, s: Situation) -> "TimeLeft":
        plant = s.plant
        last_grade, last_end = last_product(plant, s.past)
        longest = max((listed.idle_hours for listed in plant.changeovers.values()), default=0)
        stopped = (t < s.now or t in plant.downtime for t in range(last_end, plant.hours))
        spells = [(down, len(list(hours))) for down, hours in groupby(stopped)]
        return cls(
            last_grade,
            running=sum(hours for down, hours in spells if not down),
            wasted=sum(run.hours for run in s.past.production if run.start >= last_end),
            # A stop lies within one changeover, and none can end in the horizon's last spell.
            hidden=sum(min(hours, longest) for down, hours in spells[:-1] if down),
        )

    def changing(self, plant: Plant, grades: Collection[int]) -> float:
        """The fewest running hours that changeovers take if all of `grades` are to be made."""
        whole = _shortest_walk(plant, self.last_grade, grades, lambda listed: listed.hours)
        waste = _shortest_walk(plant, self.last_grade, grades, lambda listed: listed.waste_hours)
        return max(0, max(whole - self.hidden, waste) - self.wasted)


def _shortest_walk(
    plant: Plant,
    start: int | None,
    grades: Collection[int],
    hours: Callable[[PlantChangeover], int],
) -> float:
    """At most the length of any walk through `grades`, and infinite only if there is none."""
    products = plant.products
    far: dict[tuple[int | None, int], float] = dict.fromkeys(product(products, products), math.inf)
    far |= {pair: hours(listed) for pair, listed in plant.changeovers.items()}
    far |= {(old, g): 0 for g in products for old in (None, g)}
    if len(grades) > _MOST_ORDERED:
        ways_in = [min(far[old, g] for old in products if old != g) for g in grades if g != start]
        return sum(ways_in if start is not None else sorted(ways_in)[:-1])
    for via, old, new in product(products, repeat=3):
        far[old, new] = min(far[old, new], far[old, via] + far[via, new])
    walks: dict[tuple[frozenset[int], int | None], float] = {(frozenset(grades), start): 0}
    for _ in grades:
        longer: dict[tuple[frozenset[int], int | None], float] = {}
        for (left, last), length in walks.items():
            for g in left:
                key = left - {g}, g
                longer[key] = min(longer.get(key, math.inf), length + far[last, g])
        walks = longer
    return min(walks.values())
