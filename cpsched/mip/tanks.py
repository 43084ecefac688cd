"""Rules of the tanks."""

from collections import defaultdict
from collections.abc import Iterator

from cpsched.mip.lines import Hours, Line, flows_kg, within, without
from cpsched.mip.model import Terms
from cpsched.mip.network import Network
from cpsched.problem.plant import Plant


def outage(plant: Plant, line: Line, hours: Hours) -> Hours:
    for k in line.tanks:
        hours = without(hours, plant.tanks[k].outage)
    return hours


def held_until(plant: Plant, line: Line, hours: Hours) -> Hours:
    """The part of `test-hold` that no decision changes."""
    free_from = 0 if line.fills else max(plant.tanks[k].held_until for k in line.tanks)
    return within(hours, range(free_from, plant.hours)) if free_from else hours


def levels(net: Network) -> None:
    """A.25-29"""
    model = net.model
    inflow: dict[tuple[int, int], Terms] = defaultdict(dict)
    for line, columns in net.tasks.items():
        model.pause()
        for k, amount_kg in flows_kg(net.plant, line):
            for t, x in columns.items():
                inflow[k, t][x] = inflow[k, t].get(x, 0) + amount_kg
    for k in net.tanks:
        tank, level = net.plant.tanks[k], model.quantity(f"level_{net.tank_label[k]}_h0")
        model.row({level: 1}, equal=tank.initial_kg, sets=level)
        net.level[k] = [level]
        for t in net.hours:
            if flow := inflow[k, t] | net.blend_flows[k, t]:
                before, level = level, model.quantity(f"level_{net.tank_label[k]}_h{t + 1}")
                terms = flow | {before: 1, level: -1}
                model.row(terms, equal=0, subject=tank.name, hour=t, sets=level)
            net.level[k].append(level)


def _new_levels(net: Network) -> Iterator[tuple[int, int, int]]:
    for k, columns in net.level.items():
        yield from ((k, t, columns[t + 1]) for t in net.hours if columns[t + 1] != columns[t])


def stock(net: Network) -> None:
    """A.30"""
    for k, t, level in _new_levels(net):
        net.model.row({level: 1}, least=0, subject=net.plant.tanks[k].name, hour=t + 1)


def ullage(net: Network) -> None:
    """A.31"""
    for k, t, level in _new_levels(net):
        tank = net.plant.tanks[k]
        net.model.row({level: 1}, most=tank.capacity_kg, subject=tank.name, hour=t + 1)


def final_stock(net: Network) -> None:
    for k, columns in net.level.items():
        tank = net.plant.tanks[k]
        if tank.min_final_kg:
            terms, end = {columns[-1]: 1}, net.plant.hours
            net.model.row(terms, least=tank.min_final_kg, subject=tank.name, hour=end)


def waste_outage(net: Network) -> None:
    """The part of `outage` that concerns blending."""
    for (t, _), blend in net.blends.items():
        if net.waste and t in (tank := net.plant.tanks[net.waste.tank]).outage:
            net.model.row({blend: 1}, most=0, subject=tank.name, hour=t)


def transfer(net: Network) -> None:
    for line, columns in net.lines("move"):
        for t, x in columns.items():
            net.model.row({x: 1}, most=1, subject=net.plant.tanks[line.tank].name, hour=t)


def test_hold(net: Network) -> None:
    """A.43-44: a tank that is drawn in an hour was filled in none of its test's hours."""
    for k in net.tanks:
        tank, fills = net.plant.tanks[k], _exclusive(net, k, fills=True)
        for t, draws in enumerate(_exclusive(net, k, fills=False)):
            recent = [g for s in range(max(0, t - tank.test_hours), t + 1) for g in fills[s]]
            if not (draws and recent):
                continue
            drawn = net.model.binary(f"drawn_{net.tank_label[k]}_h{t}")
            for terms, most in draws:
                net.model.row(terms | {drawn: -most}, most=0, hour=t, sets=drawn)
            filled = {x: 1 for terms, _ in recent for x in terms}
            big_m = len(recent)
            net.model.row(filled | {drawn: big_m}, most=big_m, subject=tank.name, hour=t)


def _exclusive(net: Network, k: int, fills: bool) -> list[list[tuple[Terms, int]]]:
    """For each hour, the fills or draws of a tank in groups, with the most of each at once."""
    groups: dict[object, list[dict[int, int]]] = defaultdict(list)
    for line, columns in net.tasks.items():
        if line.fills == fills and k in line.tanks:
            groups[line.kind if line.kind in ("make", "lift") else line].append(columns)
    bays = net.plant.bays if net.plant.tanks[k].onsite else None
    hourly: list[list[tuple[Terms, int]]] = [[] for _ in net.hours]
    for key, members in groups.items():
        for t, terms in enumerate(net.by_hour(members)):
            if terms:
                most = min(len(terms), bays or len(terms)) if key == "lift" else 1
                hourly[t].append((terms, most))
    return hourly
