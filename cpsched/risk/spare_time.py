"""The hours that a robust plan keeps free at the horizon's end, to catch up after a breakdown.

The cheapest plan makes everything at the last moment, so its idle hours have passed before they
are needed. Free hours at the end serve a breakdown on any day.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from cpsched.problem.clock import HOURS_PER_DAY
from cpsched.problem.plant import Plant
from cpsched.problem.production import PlantUnit
from cpsched.risk.simulation import Simulation

_DAYS_A_MONTH = 31
# The chance that a month loses more than its mean time to breakdowns, and so needs the last hour.
_CHANCE_OF_NEED = 0.4


def steps_to_keep(simulation: Simulation, weight: float) -> list[int]:
    """[unit]: a month's mean breakdown time, where a shortfall would cost more than the stock.

    A unit keeps no more than its plan leaves free, so it is idle no longer than before.
    """
    table, prices = simulation.table, simulation.totals.prices
    plant, kept = table.plant, []
    months = (plant.steps - plant.now) / plant.steps_per_day / _DAYS_A_MONTH
    hours = HOURS_PER_DAY * simulation.disturbances.breakdown_days * max(1, months)
    closing = {x.grade for x in plant.tanks if x.min_final_kg}
    closing |= {plant.tanks[k].grade for x in plant.swings if x.min_final_kg for k in x.tanks}
    for u, unit in enumerate(plant.units):
        made_kg, busy = _work(simulation, u)
        rate_kg = made_kg.total() / max(1, busy)
        # A breakdown in a changeover spoils its waste too.
        waste = max((x.waste_steps for x in unit.changeovers.values()), default=0)
        steps = round(hours * plant.clock.per_hour) + waste if hours else 0
        spare_kg = {g: simulation.made_kg[g] - plant.grades[g].min_kg for g in made_kg}
        is_tight = any(
            g in closing or (plant.grades[g].min_kg and spare_kg[g] < steps * rate_kg)
            for g in made_kg
        )
        gain = weight * prices.short_kg * rate_kg * _CHANCE_OF_NEED * min(1, months)
        holding = sum(plant.grades[g].holding * kg for g, kg in made_kg.items())
        pays = gain > holding / plant.steps_per_day / plant.costing_days
        kept.append(min(steps, len(table.free_steps[u])) if is_tight and pays else 0)
    return kept


def steps_kept(simulation: Simulation) -> list[int]:
    """[unit]: the steps that its plan leaves free at the end."""
    plant = simulation.table.plant
    return [
        len(list(takewhile(set(free).__contains__, _open_backwards(plant, unit))))
        for unit, free in zip(plant.units, simulation.table.free_steps, strict=True)
    ]


def keeping(plant: Plant, steps: Sequence[int]) -> Plant:
    """The plant in which no unit works in so many of its last open steps."""
    units = (
        replace(unit, downtime=unit.downtime | {*_open_backwards(plant, unit)[:kept]})
        for unit, kept in zip(plant.units, steps, strict=True)
    )
    return replace(plant, units=tuple(units)) if any(steps) else plant


def _open_backwards(plant: Plant, unit: PlantUnit) -> list[int]:
    return sorted(set(range(plant.steps)) - unit.closed - unit.downtime, reverse=True)


def _work(simulation: Simulation, u: int) -> tuple[Counter[int], int]:
    """What a unit makes of each grade, and in how many steps."""
    plant, made_kg, busy = simulation.table.plant, Counter[int](), 0
    for run in (x for x in simulation.rows.production if x.unit == u):
        made_kg[plant.tanks[run.tank].grade] += run.steps * run.rate_kg
        busy += run.steps
    for batch in (x for x in simulation.rows.batches if x.unit == u):
        recipe = plant.units[u].recipes[batch.recipe]
        made_kg.update({x.grade: x.of(batch.size_kg) for x in recipe.outputs})
        busy += recipe.steps
    return made_kg, busy
