"""The prices that make the search move little, and give up little."""

from collections.abc import Iterator
from dataclasses import replace

from cpsched.problem.plant import Plant, PlantOrder
from cpsched.problem.units import TICKS

# Few changes move stock by more than this many days.
_MOST_DAYS = 40
# A truck that is a day late weighs as much as this many changes.
_LATE_WEIGHT = 50
# Keeps the sum of all prices well inside 64 bits.
_MOST_PRICE = 100_000 * TICKS


def change_price(plant: Plant) -> int:
    """In ticks for one change: more than moving a truck, a step's work or a batch could save."""
    units = plant.units
    recipes = [recipe for unit in units for recipe in unit.recipes]
    loads_kg = [order.volume_kg for order in plant.orders] + [x.max_kg for x in recipes]
    loads_kg += [mode.rate_kg for unit in units for mode in unit.modes]
    loads_kg += [supply.volume_kg for supply in plant.supplies]
    daily = max((tank.holding for tank in plant.tanks), default=0)
    daily += max(grade.margin_cost for grade in plant.grades)
    per_kg = daily * min(plant.days, _MOST_DAYS)
    per_kg += max(grade.lost_sale_cost + abs(grade.final_value) for grade in plant.grades)
    per_kg += max((x.cost_per_kg + x.fixed_cost // x.rate_kg for x in plant.barges), default=0)
    fixed = max(unit.idle_cost + unit.start_cost for unit in units)
    fixed += 2 * max((x.cost for unit in units for x in unit.changeovers.values()), default=0)
    fixed += max((recipe.cost for recipe in recipes), default=0)
    fixed += max((supply.cost for supply in plant.supplies), default=0)
    fixed += max((x.cost + x.residue_cost * x.max_residue_kg for x in plant.swings), default=0)
    fixed += max(_work_prices(plant), default=0)
    return min(_MOST_PRICE, (2 * (per_kg * max(loads_kg, default=0) + fixed) // TICKS + 1) * TICKS)


def _work_prices(plant: Plant) -> Iterator[int]:
    """The most that a step of each run, or each batch, costs in materials and resources."""
    dearest = [max(resource.price) // plant.clock.per_hour for resource in plant.resources]
    for unit in plant.units:
        work = [(1, x.rate_kg * x.cost_per_kg, x.uses) for x in unit.modes]
        work += [(x.steps, x.max_kg * x.cost_per_kg, x.uses) for x in unit.recipes]
        for steps, made, uses in work:
            yield made + steps * sum(x.amount * dearest[x.resource] for x in uses)


def late_price(plant: Plant) -> int:
    """In ticks for a truck and a day, where lateness is a last resort."""
    return _LATE_WEIGHT * change_price(plant)


def with_penalties(strict: Plant, loose: Plant) -> Plant:
    """`loose`, with a price on each firm order of `strict` that is loaded late or dropped."""
    price = late_price(strict)

    def priced(before: PlantOrder, order: PlantOrder) -> PlantOrder:
        if before.firm and before.window.stop < loose.steps <= order.window.stop:
            window = range(order.window.start, before.window.stop)
            order = replace(order, window=window, late_cost=price)
        if before.firm and not order.firm:
            order = replace(order, lost_cost=price * (min(loose.days, _MOST_DAYS) + 1))
        return order

    return replace(loose, orders=tuple(map(priced, strict.orders, loose.orders)))
