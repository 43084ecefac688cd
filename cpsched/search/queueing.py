"""Spreads the trucks of the dispatch rule's rounds over the bays and slots."""

from collections import Counter
from dataclasses import replace

import numpy as np

from cpsched.checker import replay
from cpsched.problem.activities import Activities, IndexedPickup
from cpsched.problem.plant import Plant


def queued(plant: Plant, rows: Activities) -> Activities:
    """Trucks with the least choice go first. One that finds no place stays where it is."""
    point, day, hour = plant.gantry, plant.steps_per_day, plant.clock.per_hour
    if point.bays is None and point.slots is None:
        return rows
    spells, bays, slots = _spells(plant, rows), Counter[int](), Counter[int]()
    choices = {x: _choices(plant, x, spells[x.tank]) for x in rows.pickups}

    def is_free(t: int) -> bool:
        has_slot = point.slots is None or slots[t // day] < point.slots[t // day]
        taken = max(bays[x] for x in range(t, t + hour))
        return has_slot and (point.bays is None or taken < point.bays)

    placed = []
    for pickup in sorted(choices, key=lambda x: len(choices[x])):
        if plant.tanks[pickup.tank].onsite:
            pickup = pickup._replace(start=next(filter(is_free, choices[pickup]), pickup.start))
            bays.update(range(pickup.start, pickup.start + hour))
            slots[pickup.start // day] += 1
        placed.append(pickup)
    return replace(rows, pickups=tuple(placed))


def _spells(plant: Plant, rows: Activities) -> list[list[int]]:
    """[tank, step]: the number of its spell between two holds, or -1 if it cannot load."""
    filled, found = replay(plant, replace(rows, pickups=())).filled, []
    for k, tank in enumerate(plant.tanks):
        held = np.arange(plant.steps) < tank.held_until
        for t in np.flatnonzero(filled[k]).tolist():
            held[t : tank.release(t)] = True
        shut = held | ~np.array(plant.gantry.open)
        shut[list(tank.outage)] = True
        found.append(np.where(shut, -1, held.cumsum()).tolist())
    return found


def _choices(plant: Plant, pickup: IndexedPickup, spells: list[int]) -> list[int]:
    """The steps of its spell at which it is no later: on its own day, and then on those after."""
    order, day = plant.orders[pickup.order], plant.steps_per_day
    today = range(pickup.start // day * day, (pickup.start // day + 1) * day)
    stop = order.window.stop if pickup.start < order.window.stop else today.stop
    steps = plant.clip(range(max(order.window.start, today.start), stop))
    found = (t for t in steps if spells[t] == spells[pickup.start])
    return sorted(found, key=lambda t: (t // day, abs(t - pickup.start)))
