"""What each grade must have made by each day, rounded up to whole hours.

An LP would make 8.03 hours and serve every truck. Eight hours then lose a whole truck, and the
ninth may no longer be there when the layout finds that out.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator

from cpsched.checker.barges import cargo_kg
from cpsched.search.flows import Flows
from cpsched.search.pools import TONNE


def require_whole_hours(f: Flows, dead: Callable[[int], float]) -> None:
    """`dead` gives the tonnes in a pool that no truck will get."""
    for g in f.plant.products:
        grade, least_kg = f.plant.grades[g], 0
        if any(grade.blends_kg):
            continue
        step_kg = math.gcd(*grade.rates_kg)
        dead_kg = round(TONNE * sum(map(dead, f.of_grade(g))))
        for day, short_kg in _lacking(f, g):
            lacking_kg = short_kg + dead_kg
            if (whole_kg := -(-lacking_kg // step_kg) * step_kg) > max(least_kg, lacking_kg):
                days, least_kg, slack = range(f.days.start, day + 1), whole_kg, f.slack()
                made = [term for p in f.of_grade(g, True) for d in days for term in f.made(p, d)]
                f.lp.row([*made, *slack], whole_kg / TONNE)
                f.missed |= {column: (g, 24 * day + 24) for column, _ in slack}


def _lacking(f: Flows, g: int) -> Iterator[tuple[int, int]]:
    """For each day on which orders fall due, by how much they exceed the opening stock so far."""
    plant, outside = f.plant, f.frame.outside
    firm_kg: Counter[int] = Counter()
    optional_kg: Counter[int] = Counter()
    for group in f.groups:
        if group.grade == g and group.window:
            volume_kg = sum(plant.orders[o].volume_kg for o in group.orders)
            (firm_kg if group.firm else optional_kg)[group.window[-1] // 24] += volume_kg
    lacking_kg = -sum(f.frame.level_kg[k] for k in plant.tanks_of(g))
    for sign, pumped in ((-1, outside.loads), (1, outside.discharges)):
        lacking_kg += sign * sum(cargo[g] for cargo in cargo_kg(plant, pumped).values())
    # The service level needs these of the orders so far, even if it gets all the later ones.
    service_kg = round(f.optional_sales(g) * TONNE) - optional_kg.total()
    for day in sorted(firm_kg.keys() | optional_kg.keys()):
        lacking_kg += firm_kg[day]
        service_kg += optional_kg[day]
        yield day, lacking_kg + max(0, service_kg) * (f.days.stop == plant.days)
