"""A way out of schedules that pay much for late trucks.

A breach's weight grows until it is mended, but the price of lateness stays. So on a tight plant
the orders that may be late give way to all others, and no small step wins their hours back.
"""

from dataclasses import replace

from cpsched.problem.plant import Plant, PlantOrder
from cpsched.search.score import Score

# Lateness is worth a search of its own once it makes up this share of the price.
_NOTABLE_SHARE = 0.03
# An order keeps its right to be late if a day costs less than this share of the mean late day.
_CHEAP_SHARE = 0.5


def punctual(plant: Plant, best: Score) -> Plant | None:
    """The plant in which orders that are dear to delay must be on time, if `best` delays many."""
    late = []
    for start, o, _ in best.rows.pickups:
        order = plant.orders[o]
        if order.late_cost and start >= order.window.stop and _could_be_on_time(plant, order):
            late += [order.late_cost] * ((start - order.window.stop) // 24 + 1)
    if sum(late) <= _NOTABLE_SHARE * abs(best.price):
        return None
    dear = _CHEAP_SHARE * sum(late) / len(late)
    orders = (
        replace(x, late_cost=None)
        if (x.late_cost or 0) >= dear and _could_be_on_time(plant, x)
        else x
        for x in plant.orders
    )
    return replace(plant, orders=tuple(orders))


def _could_be_on_time(plant: Plant, order: PlantOrder) -> bool:
    return any(map(plant.is_loading_hour, plant.clip(order.window)))
