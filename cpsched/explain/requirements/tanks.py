"""What the tanks require: final stocks, capacities, heels, holds and outages."""

from collections.abc import Iterator

from cpsched.explain.proofs.supply import sources_of
from cpsched.explain.requirements.loosening import (
    TONNE_KG,
    SoftConstraint,
    quantity,
    stoppages,
    whole,
)
from cpsched.problem import limits
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant, PlantTank
from cpsched.problem.units import plural, show_tonnes


def ceilings_kg(plant: Plant) -> list[int]:
    """By grade, more than can ever be made or held."""
    sources, most = sources_of(plant), [0] * len(plant.grades)
    for g, own in sources.items():
        for u in {source.unit for source in own}:
            most[g] += max(plant.steps * x.filled_kg // x.hours for x in own if x.unit == u)
    for tank in plant.tanks:
        most[tank.grade] += tank.initial_kg
    for receipt in plant.receipts:
        most[plant.tanks[receipt.tank].grade] += receipt.volume_kg
    return [min(kg, limits.MAX_TONNES * TONNE_KG) for kg in most]


def final_stocks(_: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """`min_final` may fall."""
    for k, tank in enumerate(plant.tanks):
        what, least = f"the final stock of {tank.name}", tank.min_final_kg
        way = quantity("minimum", ("tanks", k, "min_final"), least, 0, what)
        message = f"{tank.name} must end with at least {show_tonnes(least)}"
        yield SoftConstraint("final-stock", tank.name, message, (way,))


def capacities(_: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """A capacity may rise."""
    ceilings = ceilings_kg(plant)
    for k, tank in enumerate(plant.tanks):
        what, has = f"the capacity of {tank.name}", tank.capacity_kg
        enough = max(has, ceilings[tank.grade])
        way = quantity("capacity", ("tanks", k, "capacity"), has, enough, what)
        message = f"{tank.name} holds at most {show_tonnes(has)}"
        yield SoftConstraint("ullage", tank.name, message, (way,))


def heels(_: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """A heel may fall."""
    for k, tank in enumerate(plant.tanks):
        way = quantity("heel", ("tanks", k, "heel"), tank.heel_kg, 0, f"the heel of {tank.name}")
        message = f"{tank.name} is never drawn below its heel of {show_tonnes(tank.heel_kg)}"
        yield SoftConstraint("heel", tank.name, message, (way,))


def holds(_: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """A test may be shorter, and a held tank released sooner."""
    for k, tank in enumerate(plant.tanks):
        if not (plant.waste and k == plant.waste.tank):
            yield from _holds(plant, k, tank)


def _holds(plant: Plant, k: int, tank: PlantTank) -> Iterator[SoftConstraint]:
    name, test, until, show = tank.name, tank.test_steps, tank.held_until, plant.clock.show

    def quicker(hours: int) -> str:
        return f"shorten the test of {name} from {test} to {plural(hours, 'hour')}"

    def sooner(hour: int) -> str:
        return f"release {name} {plural(until - hour, 'hour')} sooner, on {show(hour)}"

    if tank.tested:
        way = whole("test", ("tanks", k, "test_hours"), test, 0, quicker)
        message = f"{name} is held for {plural(test, 'hour')} after each fill"
        yield SoftConstraint("test-hold", name, message, (way,))
    way = whole("release", ("tanks", k, "held_until"), until, 0, sooner)
    yield SoftConstraint("test-hold", name, f"{name} is held until {show(until)}", (way,))


def outages(instance: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """An outage may be shorter."""
    for k, tank in enumerate(instance.tanks):
        yield from stoppages(plant, "outage", tank.name, ("tanks", k, "outages"), tank.outages)
