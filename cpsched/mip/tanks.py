"""Rules of the tanks."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator

from cpsched.mip.lines import Hours, Line, delay, flows_kg, within, without
from cpsched.mip.model import Terms, each
from cpsched.mip.network import Network
from cpsched.problem.plant import Plant


def outage(plant: Plant, line: Line, hours: Hours) -> Hours:
    """No task fills or draws a tank that is out."""
    for k in line.tanks:
        hours = without(hours, plant.tanks[k].outage, [delay(plant, line)])
    return hours


def held_until(plant: Plant, line: Line, hours: Hours) -> Hours:
    """The part of `test-hold` that no decision changes: the opening hold, and receipts'."""
    for k in () if line.fills else line.tanks:
        tank = plant.tanks[k]
        hours = within(hours, range(tank.held_until, plant.steps))
        if arrivals := sorted(x.step for x in plant.receipts if x.tank == k):
            hours = [
                t
                for t in hours
                if bisect_right(arrivals, t) == bisect_right(arrivals, t - tank.hold_steps)
            ]
    return hours


def levels(net: Network) -> None:
    """A.25-29. The opening stock is a delivery at moment 0."""
    model = net.model
    for line, columns in net.tasks.items():
        model.pause()
        for k, amount_kg in flows_kg(net.plant, line):
            for t, x in columns.items():
                net.flows[k, t + 1][x] = net.flows[k, t + 1].get(x, 0) + amount_kg
    delivered_kg = Counter({(k, 0): net.plant.tanks[k].initial_kg for k in net.tanks})
    for receipt in net.plant.receipts:
        delivered_kg[receipt.tank, receipt.step + 1] += receipt.volume_kg
    for k in net.tanks:
        found, name = net.level.setdefault(k, []), net.plant.tanks[k].name
        for t in range(net.plant.steps + 1):
            if found and not (net.flows[k, t] or delivered_kg[k, t]):
                found.append(found[-1])
                continue
            level = model.quantity(f"level_{net.tank_label[k]}_h{t}")
            terms = net.flows[k, t] | each(found[-1:]) | {level: -1}
            model.row(terms, equal=-delivered_kg[k, t], subject=name, hour=t, sets=level)
            found.append(level)


def _new_levels(net: Network) -> Iterator[tuple[int, int, int]]:
    for k, columns in net.level.items():
        yield from ((k, t, x) for t, x in enumerate(columns) if not t or x != columns[t - 1])


def stock(net: Network) -> None:
    """A.30"""
    for k, t, level in _new_levels(net):
        net.model.row({level: 1}, least=0, subject=net.plant.tanks[k].name, hour=t)


def ullage(net: Network) -> None:
    """A.31"""
    for k, t, level in _new_levels(net):
        tank = net.plant.tanks[k]
        net.model.row({level: 1}, most=tank.capacity_kg, subject=tank.name, hour=t)


def heel(net: Network) -> None:
    """A tank that opens with its heel keeps it. Any other may fall only to the heel or above."""
    for k, t, level in _new_levels(net):
        tank = net.plant.tanks[k]
        if not tank.heel_kg or min(net.flows[k, t].values(), default=0) >= 0:
            continue
        if tank.initial_kg >= tank.heel_kg or not t:
            least_kg = min(tank.heel_kg, tank.initial_kg)
            net.model.row({level: 1}, least=least_kg, subject=tank.name, hour=t)
        else:
            falls = net.model.binary(f"falls_{net.tank_label[k]}_h{t}")
            terms = {level: 1, net.level[k][t - 1]: -1, falls: tank.capacity_kg}
            net.model.row(terms, least=0, hour=t, sets=falls)
            net.model.row({level: 1, falls: -tank.heel_kg}, least=0, subject=tank.name, hour=t)


def final_stock(net: Network) -> None:
    """A tank ends with its `min_final`."""
    for k, columns in net.level.items():
        tank = net.plant.tanks[k]
        if tank.min_final_kg:
            terms, end = {columns[-1]: 1}, net.plant.steps
            net.model.row(terms, least=tank.min_final_kg, subject=tank.name, hour=end)


def unchosen_flows(net: Network) -> None:
    """The part of `outage` that concerns receipts and blending."""
    for receipt in net.plant.receipts:
        if receipt.step in (tank := net.plant.tanks[receipt.tank]).outage:
            net.model.row({}, least=1, subject=tank.name, hour=receipt.step)
    for (t, _), blend in net.blends.items():
        if net.waste and t in (tank := net.plant.tanks[net.waste.tank]).outage:
            net.model.row({blend: 1}, most=0, subject=tank.name, hour=t)


def transfer(net: Network) -> None:
    """An ordered pair of tanks carries one transfer in an hour."""
    for line, columns in net.lines("move"):
        for t, x in columns.items():
            net.model.row({x: 1}, most=1, subject=net.plant.tanks[line.tank].name, hour=t)


def test_hold(net: Network) -> None:
    """A.43-44: a tank that is drawn in an hour was filled in none of its test's hours."""
    for k in net.tanks:
        tank, fills = net.plant.tanks[k], _exclusive(net, k, fills=True)
        for t, draws in enumerate(_exclusive(net, k, fills=False)):
            recent = [g for s in range(max(0, t + 1 - tank.hold_steps), t + 1) for g in fills[s]]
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
            group = "lift" if line.kind == "lift" else (line.unit if line.unit >= 0 else line)
            late = delay(net.plant, line)
            groups[group].append({t + late: x for t, x in columns.items() if t + late in net.hours})
    bays = net.plant.gantry.bays if net.plant.tanks[k].onsite else None
    hourly: list[list[tuple[Terms, int]]] = [[] for _ in net.hours]
    for key, members in groups.items():
        for t, terms in enumerate(net.by_hour(members)):
            if terms:
                most = min(len(terms), bays or len(terms)) if key == "lift" else 1
                hourly[t].append((terms, most))
    return hourly
