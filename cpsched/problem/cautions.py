"""Warnings about input that is legal, but that may leave no valid schedule."""

from collections import Counter
from collections.abc import Iterator
from itertools import accumulate

from cpsched.problem.plant import Plant
from cpsched.problem.production import PlantUnit
from cpsched.problem.units import show_tonnes


def cautions(plant: Plant) -> list[str]:
    """One sentence for each such doubt."""
    return [*_closed(plant), *_orders(plant), *_receipts(plant), *_grades(plant), *_units(plant)]


def _closed(plant: Plant) -> Iterator[str]:
    for limit, text in (
        *(
            (limit, f"the {point.name} has no {what}, so no truck can load {where}")
            for point, where in ((plant.gantry, "on site"), (plant.terminal, "off site"))
            for limit, what in ((point.bays, "bays"), (point.slots and point.slots[-1], "slots"))
        ),
        (plant.berths, "the jetty has no berths, so no barge can load"),
        (plant.jetty_slots, "the jetty has no slots, so no barge can load"),
    ):
        if limit == 0:
            yield text


def _orders(plant: Plant) -> Iterator[str]:
    largest = {
        (g, onsite_only): max(
            (plant.tanks[k].capacity_kg for k in plant.tanks_of(g, onsite_only or None)), default=0
        )
        for g in range(len(plant.grades))
        for onsite_only in (False, True)
    }
    open_before = list(accumulate(map(max, plant.gantry.open, plant.terminal.open), initial=0))
    for order in plant.orders:
        if not order.firm:
            continue
        window = plant.pickup_window(order)
        if not window or (
            open_before[window.start] == open_before[window.stop] and not order.vessel_kg
        ):
            yield f"firm order {order.id} has no loading hour in the horizon"
        if max(order.draws) > largest[order.grade, order.onsite_only]:
            volume = show_tonnes(order.volume_kg)
            yield f"firm order {order.id}, of {volume}, is larger than any tank that it can use"


def _receipts(plant: Plant) -> Iterator[str]:
    for receipt in plant.receipts:
        tank = plant.tanks[receipt.tank]
        if receipt.step in tank.outage:
            yield f"a receipt fills {tank.name} in its outage, on {plant.clock.show(receipt.step)}"
        if receipt.volume_kg > tank.capacity_kg:
            yield f"a receipt of {show_tonnes(receipt.volume_kg)} is larger than {tank.name}"


def _outputs(unit: PlantUnit) -> set[int]:
    return {*unit.products, *(x.grade for recipe in unit.recipes for x in recipe.outputs)}


def _grades(plant: Plant) -> Iterator[str]:
    made = {g for unit in plant.units for g in _outputs(unit)}
    for g in plant.products:
        grade = plant.grades[g]
        if g in made and not plant.tanks_of(g, onsite=True):
            yield f"grade {grade.name} has no on-site tank, so it cannot be made"
        if g not in made and grade.min_kg:
            yield f"grade {grade.name} has a min_production, but no unit makes it"


def _units(plant: Plant) -> Iterator[str]:
    makers = Counter(g for unit in plant.units for g in _outputs(unit))
    for unit in plant.units:
        needed = sum(
            -(-plant.grades[g].min_kg // max(mode.rate_kg for mode in unit.modes_of(g)))
            for g in unit.products
            if unit.modes and makers[g] == 1
        )
        if needed > (running := plant.steps - len(unit.downtime | unit.closed)):
            need, has = plant.clock.hours(needed), plant.clock.hours(running)
            yield f"the handshakes need {need:,} hours, and {unit.label} runs for {has:,}"
        if len(unit.closed) == plant.steps and unit.free_from < plant.steps:
            yield f"the shifts of {unit.label} have no open hour in the horizon"
        for recipe in unit.recipes:
            if unit.cleaning and recipe.steps > unit.cleaning.after_steps:
                yield f"{unit.name} cannot run {recipe.name}: it needs cleaning before a batch ends"
