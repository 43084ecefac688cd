"""By how much a played month misses its handshakes and closing stocks."""

from bisect import bisect_right
from collections import Counter
from typing import NamedTuple

from cpsched.problem.activities import IndexedBatch, IndexedRun
from cpsched.risk.follower import Follower


class Shortfall(NamedTuple):
    """Kilograms over all grades and tanks."""

    handshake_kg: int
    min_final_kg: int
    beyond_catch_up_kg: int
    """What would still lack if lost work were made up in the units' later free steps."""


def shortfall_of(month: Follower) -> Shortfall:
    """Of a month that has been played to its end."""
    plant, farm = month.plant, month.farm
    unmade_kg = +Counter(
        {g: plant.grades[g].min_kg - month.units.made_kg[g] for g in plant.products}
    )
    least_kg = {k: tank.min_final_kg for k, tank in enumerate(plant.tanks)}
    least_kg |= {farm.in_use[x.tanks[0]]: x.min_final_kg for x in plant.swings}
    unstocked_kg: Counter[int] = Counter()
    for k, kg in least_kg.items():
        unstocked_kg[plant.tanks[k].grade] += max(0, kg - farm.level_kg[k])
    # A tonne that is made up counts for both.
    lacking_kg = unmade_kg | unstocked_kg
    if lacking_kg:
        _catch_up(month, lacking_kg)
    return Shortfall(unmade_kg.total(), unstocked_kg.total(), (+lacking_kg).total())


def _catch_up(month: Follower, lacking_kg: Counter[int]) -> None:
    """The latest losses go first, since they have the fewest free steps after them.

    It is the best case: it assumes room and feed, and no further changeover.
    """
    plant, used = month.plant, [0] * len(month.plant.units)
    free = [
        [step for step in steps if step not in broken]
        for steps, broken in zip(month.table.free_steps, month.units.broken, strict=True)
    ]
    for miss in reversed(month.farm.misses):
        if isinstance(row := miss.row, IndexedRun):
            steps, gives = 1, [(plant.tanks[row.tank].grade, row.rate_kg)]
        elif isinstance(row, IndexedBatch):
            recipe = plant.units[row.unit].recipes[row.recipe]
            steps, gives = recipe.steps, [(x.grade, x.of(row.size_kg)) for x in recipe.outputs]
        else:
            continue
        later = len(free[row.unit]) - bisect_right(free[row.unit], miss.step)
        if used[row.unit] + steps <= later and any(lacking_kg[g] > 0 for g, _ in gives):
            used[row.unit] += steps
            lacking_kg.subtract(dict(gives))
