"""Stricter plants, in which a search must do without something dear.

A breach's weight grows until it is mended, but a price stays. So on a tight plant a late truck or
a cargo comes in to mend some breach, and no small step takes it out again.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from cpsched.budget.goal import Goal
from cpsched.problem.plant import Plant, PlantOrder
from cpsched.search.params import SearchParams
from cpsched.search.score import Score


def restrictions(
    plant: Plant, goal: Goal, best: Score, params: SearchParams
) -> Iterator[tuple[str, Plant]]:
    """Each with a name, under which it is tried once."""
    if strict := punctual(plant, best, params):
        yield "punctual", strict
    # A cargo that is agreed, or that makes room for a reserve, is there for a reason.
    if not goal.change_cost and not goal.reserves:
        yield from less_cargo(plant, best, params)


def less_cargo(plant: Plant, best: Score, params: SearchParams) -> Iterator[tuple[str, Plant]]:
    """The plants whose largest cargo is smaller than that of `best`, and with a barge fewer."""
    cargo_kg = Counter[int]()
    for load in best.rows.loads:
        cargo_kg[load.barge] += load.steps * plant.barges[load.barge].rate_kg
    used = [(plant.barges[b], kg) for b, kg in cargo_kg.items()]
    cost = sum(x.fixed_cost + kg * x.cost_per_kg for x, kg in used)
    if cost <= params.notable_share * abs(best.price) or any(x.aboard for x in plant.barges):
        return
    less_kg = max(cargo_kg.values()) - 1
    if any(x.rate_kg <= less_kg for x in plant.barges):
        barges = tuple(replace(x, capacity_kg=min(x.capacity_kg, less_kg)) for x in plant.barges)
        name = f"{len(used)} barges of {less_kg} kg"
        yield name, replace(plant, barges=barges, jetty_slots=len(used))
    yield f"{len(used) - 1} barges", replace(plant, jetty_slots=len(used) - 1)


def punctual(plant: Plant, best: Score, params: SearchParams) -> Plant | None:
    """The plant in which orders that are dear to delay must be on time, if `best` delays many."""
    late = []
    for start, o, _ in best.rows.pickups:
        order = plant.orders[o]
        if order.late_cost and start >= order.window.stop and _could_be_on_time(plant, order):
            late += [order.late_cost] * (plant.late_cost(order, start) // order.late_cost)
    if sum(late) <= params.notable_share * abs(best.price):
        return None
    dear = params.cheap_share * sum(late) / len(late)
    orders = (
        replace(x, late_cost=None)
        if (x.late_cost or 0) >= dear and _could_be_on_time(plant, x)
        else x
        for x in plant.orders
    )
    return replace(plant, orders=tuple(orders))


def _could_be_on_time(plant: Plant, order: PlantOrder) -> bool:
    points = [plant.gantry] if order.onsite_only else [plant.gantry, plant.terminal]
    steps = plant.clip(order.window)
    return any(order.vessel_kg or x.open[t] for x in points for t in steps)
