"""Finds the optimum of a tiny plant by putting every schedule to the checker."""

import math
from collections.abc import Iterator
from itertools import permutations, product

from cpsched.problem.activities import Activities, Lift, Make, Move, Pump
from cpsched.problem.plant import Plant
from cpsched.solving.board import valid_cost

Option = tuple[str, Make | Move | Pump | Lift] | None


def schedule_count(plant: Plant) -> int:
    return math.prod(map(len, _decisions(plant)))


def cheapest(plant: Plant) -> int | None:
    """The least cost in ticks, or None if no schedule is valid."""
    costs = []
    for chosen in product(*_decisions(plant)):
        tables: dict[str, tuple[object, ...]] = {}
        for table, row in filter(None, chosen):
            tables[table] = (*tables.get(table, ()), row)
        costs.append(valid_cost(plant, Activities(**tables)))  # type: ignore[arg-type]
    return min((cost for cost in costs if cost is not None), default=None)


def _decisions(plant: Plant) -> Iterator[list[Option]]:
    """The options of each independent choice, less those that a window or an outage bars."""

    def tanks(t: int, onsite: bool) -> list[int]:
        return [k for k, x in enumerate(plant.tanks) if x.onsite == onsite and t not in x.outage]

    for t in range(plant.hours):
        if t not in plant.downtime:
            rates = {k: plant.grades[plant.tanks[k].grade].rates_kg for k in tanks(t, True)}
            yield [None, *(("production", Make(t, 1, k, r)) for k in rates for r in rates[k])]
        for source, target in permutations(tanks(t, True), 2) if plant.transfer_kg else ():
            if plant.tanks[source].grade == plant.tanks[target].grade:
                yield [None, ("transfers", Move(t, 1, source, target))]
    for b, barge in enumerate(plant.barges):
        for table, window in (("loads", barge.load), ("discharges", barge.discharge)):
            for t in plant.clip(window):
                yield [None, *((table, Pump(t, 1, b, k)) for k in tanks(t, table == "loads"))]
    for o, order in enumerate(plant.orders):
        lifts = (
            Lift(t, o, k) for t in plant.clip(order.window) for k in plant.tanks_of(order.grade)
        )
        yield [None, *(("pickups", x) for x in lifts if x.start not in plant.tanks[x.tank].outage)]
