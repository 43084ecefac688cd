"""Finds the optimum of a tiny plant by putting every schedule to the checker."""

import math
from collections.abc import Iterator
from itertools import islice, permutations, product

from cpsched.budget.incumbent import valid_cost
from cpsched.problem.activities import (
    Activities,
    IndexedBatch,
    IndexedDelivery,
    IndexedPickup,
    IndexedPumping,
    IndexedRun,
    IndexedTankChange,
    IndexedTransfer,
)
from cpsched.problem.plant import Plant

Option = tuple[str, tuple[object, ...]] | None
MOST_SCHEDULES = 1_500


def schedule_count(plant: Plant) -> int:
    """How many schedules `cheapest` tries. Past `MOST_SCHEDULES` it is an underestimate."""
    return math.prod(map(len, _decisions(plant)))


def cheapest(plant: Plant) -> int | None:
    """The least cost in ticks, or None if no schedule is valid."""
    if schedule_count(plant) > MOST_SCHEDULES:
        raise ValueError(f"the plant has over {MOST_SCHEDULES:,} schedules")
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

    for t in range(plant.now, plant.steps):
        for u, unit in enumerate(plant.units):
            if t not in unit.downtime and t not in unit.closed:
                yield [None, *islice(_work(plant, u, t), MOST_SCHEDULES)]
        for source, target in permutations(tanks(t, True), 2) if plant.transfer_kg else ():
            if plant.tanks[source].grade == plant.tanks[target].grade:
                yield [None, ("transfers", IndexedTransfer(t, 1, source, target))]
        for swing in plant.swings:
            yield [None, *(("tank_changes", IndexedTankChange(t, k)) for k in swing.tanks)]
        for s, supply in enumerate(plant.supplies):
            called = {x.start for x in plant.in_hand.deliveries if x.supply == s}
            into = [k for k in tanks(t, True) if plant.tanks[k].grade == supply.grade]
            room_kg = sum(plant.tanks[k].capacity_kg for k in into)
            # Without a limit, those that fill the tanks twice over stand for any number.
            most = 2 * room_kg // supply.volume_kg + 1 if supply.most is None else supply.most
            for _ in range(min(most, MOST_SCHEDULES) if t in supply.open | called else 0):
                yield [None, *(("deliveries", IndexedDelivery(t, s, k)) for k in into)]
    for b, barge in enumerate(plant.barges):
        for table, window in (("loads", barge.load), ("discharges", barge.discharge)):
            for t in plant.clip(window):
                yield [
                    None,
                    *((table, IndexedPumping(t, 1, b, k)) for k in tanks(t, table == "loads")),
                ]
    for o, order in enumerate(plant.orders):
        lifts = (
            IndexedPickup(t, o, k)
            for t in plant.pickup_window(order)
            for k in plant.tanks_of(order.grade)
        )
        yield [None, *(("pickups", x) for x in lifts if x.start not in plant.tanks[x.tank].outage)]


def _work(plant: Plant, u: int, t: int) -> Iterator[Option]:
    """Every run and batch, of every size, that a unit could start in an hour."""

    def tanks(grade: int, hour: int) -> list[int]:
        return [k for k in plant.tanks_of(grade, True) if hour not in plant.tanks[k].outage]

    unit = plant.units[u]
    for mode in unit.modes:
        for k, *feeds in product(tanks(mode.grade, t), *(tanks(x.grade, t) for x in mode.inputs)):
            yield "production", IndexedRun(t, 1, k, mode.rate_kg, u, tuple(feeds))
    for r, recipe in enumerate(unit.recipes):
        hours = range(t, t + recipe.steps)
        if hours.stop <= plant.steps and unit.downtime.isdisjoint(hours):
            sources = product(*(tanks(x.grade, t) for x in recipe.inputs))
            targets = product(*(tanks(x.grade, t + x.after_steps - 1) for x in recipe.outputs))
            for taken, given in product(sources, targets):
                for size in range(recipe.min_kg, recipe.max_kg + 1, recipe.size_step_kg):
                    yield "batches", IndexedBatch(t, u, r, size, taken, given)
