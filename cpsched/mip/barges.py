"""Rules of the barges and the jetty."""

from collections import defaultdict

from cpsched.mip.lines import Hours, Kind, Line, within
from cpsched.mip.model import Terms, total
from cpsched.mip.network import Network
from cpsched.mip.resources import occupy, use_up
from cpsched.problem.plant import Plant


def barge_window(plant: Plant, line: Line, hours: Hours) -> Hours:
    """A.35"""
    if line.kind == "load":
        return within(hours, plant.barges[line.other].load)
    return within(hours, plant.barges[line.other].discharge) if line.kind == "discharge" else hours


def pumping(net: Network, *kinds: Kind) -> dict[int, dict[int, Terms]]:
    """[barge][hour]: its tasks of these kinds, over all tanks."""
    found: dict[int, dict[int, Terms]] = defaultdict(lambda: defaultdict(dict))
    for line, columns in net.lines(*kinds):
        for t, x in columns.items():
            found[line.other][t][x] = 1
    return found


def barges_used(net: Network) -> None:
    """A barge is used if it has cargo aboard, or loads in any hour."""
    loading = pumping(net, "load")
    for b, barge in enumerate(net.plant.barges):
        if barge.aboard or b in loading:
            used = net.used[b] = net.model.binary(f"used_{net.barge_label[b]}")
            for t, loads in loading[b].items():
                net.model.row(loads | {used: -1}, most=0, hour=t, sets=used)
            if barge.aboard:
                net.model.row({used: 1}, least=1, sets=used)
            else:
                net.model.implied(total(loading[b].values()) | {used: -1}, least=0)


def cargoes(net: Network) -> None:
    """A.33-34. What is aboard at the start is loaded in hour -1."""
    pumped: dict[tuple[int, int], dict[int, Terms]] = defaultdict(lambda: defaultdict(dict))
    for b, barge in enumerate(net.plant.barges):
        for g, cargo_kg in barge.aboard.items():
            pumped[b, g][-1][net.used[b]] = cargo_kg
    for line, columns in net.lines("load", "discharge"):
        rate_kg, g = net.plant.barges[line.other].rate_kg, net.plant.tanks[line.tank].grade
        for t, x in columns.items():
            pumped[line.other, g][t][x] = rate_kg if line.kind == "load" else -rate_kg
    for (b, g), flows in pumped.items():
        before: Terms = {}
        net.cargo[b, g] = {}
        for t in sorted(flows):
            name = f"cargo_{net.barge_label[b]}_{net.grade_label[g]}_h{t + 1}"
            cargo = net.cargo[b, g][t] = net.model.quantity(name)
            net.model.row(flows[t] | before | {cargo: -1}, equal=0, hour=t, sets=cargo)
            net.model.implied({cargo: 1}, least=0, most=net.plant.barges[b].capacity_kg, hour=t)
            before = {cargo: 1}


def barge_line(net: Network) -> None:
    """A.39-40"""
    for b, hourly in pumping(net, "load", "discharge").items():
        for t, joined in hourly.items():
            net.model.row(joined, most=1, subject=net.plant.barges[b].name, hour=t)


def barge_capacity(net: Network) -> None:
    """A.36-37, in whole hours of pumping."""
    loading = pumping(net, "load")
    for b in net.used:
        barge, hourly = net.plant.barges[b], loading[b]
        room_kg = barge.capacity_kg - sum(barge.aboard.values())
        if (most := room_kg // barge.rate_kg) < sum(map(len, hourly.values())):
            terms = total([*hourly.values(), {net.used[b]: -most}])
            net.model.row(terms, most=0, subject=barge.name)


def barge_balance(net: Network) -> None:
    """A.38"""
    for (b, _), columns in net.cargo.items():
        t = max(columns)
        net.model.row({columns[t]: 1}, equal=0, subject=net.plant.barges[b].name, hour=t + 1)


def jetty_berths(net: Network) -> None:
    """4.6-4.8"""
    windows = (net.plant.clip(net.plant.barges[b].load) for b in net.used)
    moored = net.by_hour(map(dict.fromkeys, windows, net.used.values()))
    changes = [(t, terms) for t, terms in enumerate(moored) if not t or terms != moored[t - 1]]
    occupy(net, "jetty_free", net.plant.berths, changes)


def jetty_slots(net: Network) -> None:
    """A.42"""
    if net.plant.jetty_slots is not None:
        taken = [(None, {used: 1}) for used in net.used.values()]
        use_up(net, "jetty_slots_left", net.plant.jetty_slots, taken)
