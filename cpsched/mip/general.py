"""Rules on every kind of task."""

from collections import defaultdict

from cpsched.mip.lines import (
    Hours,
    Line,
    inputs_of,
    length,
    portion_of,
    recipe_of,
    sides_of,
    spans_of,
    within,
)
from cpsched.mip.model import Terms
from cpsched.mip.network import Network
from cpsched.problem.plant import Plant


def horizon(plant: Plant, line: Line, hours: Hours) -> Hours:
    """A task lies between the state and the horizon's end."""
    return within(hours, range(plant.now, plant.steps + 1 - length(plant, line)))


def route(plant: Plant, line: Line, hours: Hours) -> Hours:
    """A.3"""
    if line.kind == "batch":
        return hours
    tank = plant.tanks[line.tank]
    match line.kind:
        case "make":
            piped = tank.onsite and bool(plant.units[line.unit].modes_of(tank.grade))
        case "feed" | "take" | "give":
            piped = tank.onsite and portion_of(plant, line) is not None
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


def in_hand(net: Network) -> None:
    """The tasks that the state has in hand are done, as far as the variant has their tanks."""
    for line, span in spans_of(net.plant, net.plant.in_hand):
        for t in span if line.tank in net.tanks else ():
            x = net.tasks.get(line, {}).get(t)
            name = net.plant.tanks[line.tank].name
            net.model.row({} if x is None else {x: 1}, least=1, subject=name, hour=t)


def one_tank_each(net: Network) -> None:
    """The part of `route` that gives a run or a batch one tank for each input and output."""
    plant = net.plant
    # A line whose `tank` is a grade stands for the lines of all that grade's tanks.
    rows: dict[tuple[Line, int], Terms] = defaultdict(dict)
    for line, columns in net.lines("make", "batch", "feed", "take", "give"):
        if line.kind == "make":
            sign, keys = (
                -1,
                [line._replace(kind="feed", tank=x.grade) for x in inputs_of(plant, line)],
            )
        elif line.kind == "batch":
            sides = sides_of(recipe_of(plant, line))
            sign, keys = -1, [line._replace(kind=kind, tank=x.grade) for kind, x in sides]
        else:
            sign, keys = 1, [line._replace(tank=plant.tanks[line.tank].grade)]
        for key in keys:
            for t, x in columns.items():
                rows[key, t][x] = sign
    for (key, t), terms in rows.items():
        net.model.row(terms, equal=0, subject=plant.units[key.unit].name or None, hour=t)
