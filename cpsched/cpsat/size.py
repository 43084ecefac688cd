"""Sizes up the exact model without importing OR-Tools, which takes longer than many a proof."""

import math
import sys

from cpsched.problem.plant import Plant, overlap

# Up to this many variables, the exact model mostly finds a schedule or a proof within a second.
QUICK_VARIABLES = 4_000


def wait_for_search(plant: Plant, seconds: float) -> float:
    """How long the search goes before the solvers: `seconds`, or less where they are quick."""
    return seconds * min(1, exact_size(plant) / QUICK_VARIABLES)


def exact_size(plant: Plant, hours: range | None = None) -> int:
    """About how many variables the exact model has, of the whole horizon or of some `hours`.

    A plant with keys that the model lacks is too large for any limit.
    """
    if plant.extensions:
        return sys.maxsize
    hours = plant.clip(range(plant.steps) if hours is None else hours)
    onsite = [len(plant.tanks_of(g, onsite=True)) for g in range(len(plant.grades))]
    every = [len(plant.tanks_of(g)) for g in range(len(plant.grades))]
    pairs = [n * (n - 1) if plant.transfer_kg else 0 for n in onsite]
    size = len(hours) * (3 * len(plant.tanks) + sum(pairs))
    for order in plant.orders:
        # Trucks are counted by the hour where transfers can arrive, and else by longer periods.
        choices = len(overlap(plant.pickup_window(order), hours)) * every[order.grade]
        size += choices if pairs[order.grade] else choices // 3
    for unit in plant.units:
        grades = [[x.grade, *(p.grade for p in x.inputs)] for x in unit.modes]
        ways = sum(math.prod(onsite[g] for g in listed) for listed in grades)
        for flows in (x.inputs + x.outputs for x in unit.recipes):
            ways += (2 + len(flows)) * math.prod(onsite[x.grade] for x in flows)
        running = sum(hour not in unit.downtime for hour in hours)
        size += running * (ways + len(unit.changeovers))
    return size
