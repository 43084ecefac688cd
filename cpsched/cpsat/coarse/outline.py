"""What each day should do: by the coarse model, or as in a given schedule."""

from collections import Counter
from dataclasses import dataclass, field
from random import Random

import numpy as np

from cpsched.budget.budget import Budget
from cpsched.cpsat.coarse.search import CoarseSearch
from cpsched.cpsat.coarse.shipping import Place, places_of
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant

# The share of the time for campaigns. The rest is for whole trucks.
_CAMPAIGNS_SHARE = 0.75
# Campaigns that miss a requirement get this much more. The interval model mends far more slowly.
_EXTRA_SECONDS = 0.35


@dataclass(frozen=True)
class Outline:
    """What each day should do.

    Attributes:
        worked: The steps of work, by unit, grade and day.
        pickups: By order, the tanks of which one loads it, and the day.
        landed: The steps of discharging, by barge and tank.
    """

    worked: Counter[tuple[int, int, int]] = field(default_factory=Counter)
    pickups: dict[int, tuple[Place, int]] = field(default_factory=dict)
    landed: Counter[tuple[int, int]] = field(default_factory=Counter)


class Outliner:
    """Searches campaigns with tonnes for trucks, and then chooses whole trucks for the best."""

    def __init__(self, plant: Plant, seed: int) -> None:
        self._plant, self._rng = plant, Random(seed)
        self._tonnes: CoarseSearch | None = None

    def outline(self, budget: Budget, seconds: float) -> Outline:
        """The best after `seconds` more. A first solution may take the whole `budget`."""
        whole = budget.part(seconds)
        if (tonnes := self._tonnes or self._start(budget)) is None:
            return Outline()
        self._tonnes, trucks = tonnes, CoarseSearch(self._plant, True, self._rng)
        tonnes.improve(whole.part(_CAMPAIGNS_SHARE * seconds))
        if tonnes.misses:
            tonnes.improve(budget.part(_EXTRA_SECONDS))
        if not trucks.start(tonnes.best[tonnes.flags], budget):
            return self._read(tonnes)
        trucks.improve(whole)
        return self._read(trucks)

    def _start(self, budget: Budget) -> CoarseSearch | None:
        """With turns of each unit's wheel, or else with no changeover."""
        shares = [float(grade.min_kg) for grade in self._plant.grades]
        for order in self._plant.orders:
            shares[order.grade] += order.volume_kg
        search = CoarseSearch(self._plant, False, self._rng)
        turning = [x for unit in search.m.units if unit.pairs for x in unit.first_plan(shares)]
        found = any(search.start(np.isin(search.flags, x), budget) for x in (turning, []))
        return search if found else None

    def _read(self, search: CoarseSearch) -> Outline:
        found, m, values = Outline(), search.m, search.best
        for u, unit in enumerate(m.units):
            found.worked.update({(u, *key): int(values[x.index]) for key, x in unit.worked.items()})
        found.landed.update({key: int(values[x.index]) for key, x in m.loaded.items()})
        found.pickups.update({o: (x, d) for (o, x, d), on in m.pickups.items() if values[on.index]})
        return found


def outline_of(plant: Plant, rows: Activities) -> Outline:
    """As in a schedule, which need not be valid."""
    found, day = Outline(), plant.steps_per_day
    for run in rows.by_step("production"):
        found.worked[run.unit, plant.tanks[run.tank].grade, run.start // day] += 1
    for batch in rows.batches:
        recipe = plant.units[batch.unit].recipes[batch.recipe]
        found.worked[batch.unit, recipe.grade, batch.start // day] += recipe.steps
    for start, o, k in rows.pickups:
        place = next(x for x in places_of(plant, plant.tanks[k].grade) if k in x)
        found.pickups[o] = place, start // day
    for row in rows.discharges:
        found.landed[row.barge, row.tank] += row.steps
    return found
