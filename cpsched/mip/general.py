"""Rules on every kind of task. Each returns the hours that it leaves open."""

from cpsched.mip.lines import Hours, Line, within
from cpsched.problem.plant import Plant


def horizon(plant: Plant, line: Line, hours: Hours) -> Hours:
    return within(hours, range(plant.hours))


def route(plant: Plant, line: Line, hours: Hours) -> Hours:
    """A.3"""
    tank = plant.tanks[line.tank]
    match line.kind:
        case "make":
            piped = tank.onsite
        case "move":
            twins = plant.tanks_of(tank.grade, onsite=True) if plant.transfer_kg else []
            piped = line.tank != line.other and {line.tank, line.other} <= set(twins)
        case "load":
            piped = tank.onsite and not (plant.waste and tank.grade == plant.waste.grade)
        case "discharge":
            piped = not tank.onsite
        case "lift":
            piped = tank.grade == plant.orders[line.other].grade
    return hours if piped else ()
