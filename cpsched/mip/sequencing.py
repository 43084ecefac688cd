"""The order of each unit's products: changeovers, their waste, and campaigns."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations

from cpsched.mip.model import Terms, each
from cpsched.mip.network import Network
from cpsched.problem.plant import Plant, PlantWaste
from cpsched.problem.production import FREE, PlantChangeover, PlantUnit


def last_product(net: Network) -> None:
    """A.8-10, as one unit of flow that moves between grades: tighter than the printed rows."""
    for u in range(len(net.plant.units)):
        if _order_matters(net.plant, u):
            _follow_products(net, u)


def _order_matters(plant: Plant, u: int) -> bool:
    unit = plant.units[u]
    olds = {*unit.products, unit.last_grade} - {None}
    allowed_free = {pair for pair, listed in unit.changeovers.items() if listed == FREE}
    return (
        any(old != new and (old, new) not in allowed_free for old in olds for new in unit.products)
        or any(plant.grades[g].min_campaign_steps > 1 for g in unit.products)
        or unit.campaign_owed > 0
        or (plant.waste is not None and plant.waste.unit == u)
    )


def _start(unit: PlantUnit) -> int | None:
    """The product that the unit opens on. None also where the state alters its first change."""
    last = unit.last_grade
    altered = any(
        unit.changeovers[last or 0, g] != x
        for g, x in unit.opening.items()
        if last not in (None, g)
    )
    return None if altered or unit.campaign_owed else last


def _terms(unit: PlantUnit, old: int | None, new: int) -> PlantChangeover | None:
    return unit.opening.get(new) if old is None else unit.changeovers.get((old, new))


def _follow_products(net: Network, u: int) -> None:
    unit, model, of_unit = net.plant.units[u], net.model, net.unit_label[u]
    states = list(dict.fromkeys((*unit.products, _start(unit))))
    label = {g: "none" if g is None else f"g.{net.grade_label[g]}" for g in states}
    for g in states:
        for t in range(-1, net.plant.steps):
            when = f"h{t}" if t >= 0 else "start"
            net.last[u, g, t] = model.binary(f"last{of_unit}_{label[g]}_{when}")
        opening = net.last[u, g, -1]
        model.row({opening: 1}, equal=int(g == _start(unit)), sets=opening)
    out_of: dict[tuple[int | None, int], list[int]] = defaultdict(list)
    for old, new in permutations(states, 2):
        if new is None or new not in unit.products:
            continue
        columns = net.change[u, old, new] = {}
        for t in net.hours:
            if made := net.making[u, new, t]:
                x = columns[t] = model.binary(f"change{of_unit}_{label[old]}_{label[new]}_h{t}")
                model.row({x: 1, net.last[u, old, t - 1]: -1} | each(made, -1), least=-1, sets=x)
                net.begins[u, new, t].append(x)
                out_of[old, t].append(x)
    for g in states:
        for t in net.hours:
            now, before = net.last[u, g, t], net.last[u, g, t - 1]
            into = [] if g is None else net.begins[u, g, t]
            flow = {now: 1, before: -1} | each(into, -1) | each(out_of[g, t])
            model.row(flow, equal=0, hour=t, sets=now)
            if out_of[g, t]:
                model.implied(each(out_of[g, t]) | {before: -1}, most=0, hour=t)
            if g is not None and (made := net.making[u, g, t]):
                model.implied(each(made) | {now: -1}, most=0, hour=t)
                model.implied(each(into) | each(made, -1), most=0, hour=t)


def changes(net: Network) -> Iterator[tuple[int, int | None, int, PlantChangeover, dict[int, int]]]:
    """Each allowed change: its unit, its old and new product, its terms, and its columns."""
    for (u, old, new), columns in net.change.items():
        if listed := _terms(net.plant.units[u], old, new):
            yield u, old, new, listed, columns


def _subject(net: Network, u: int, g: int | None) -> str | None:
    return net.plant.units[u].name or (None if g is None else net.plant.grades[g].name)


def sequence(net: Network) -> None:
    """A.22-24"""
    for (u, old, new), columns in net.change.items():
        if _terms(net.plant.units[u], old, new) is None:
            for t, x in columns.items():
                net.model.row({x: 1}, most=0, subject=_subject(net, u, new), hour=t)


def changeover(net: Network) -> None:
    """A.7: while a change is under way, the old product is the last one and is not made."""
    under_way: dict[tuple[int, int | None, int], Terms] = defaultdict(dict)
    for u, old, new, listed, columns in changes(net):
        for t, x in columns.items():
            if listed.steps and t < net.plant.units[u].free_from + listed.steps:
                net.model.row({x: 1}, most=0, subject=_subject(net, u, new), hour=t)
                continue
            net.model.pause()
            for earlier in range(t - listed.steps, t):
                under_way[u, old, earlier][x] = 1
    for (u, old, t), started in under_way.items():
        terms = (
            started | each([] if old is None else net.making[u, old, t]) | {net.last[u, old, t]: -1}
        )
        net.model.row(terms, most=0, subject=_subject(net, u, old), hour=t)


def min_campaign(net: Network) -> None:
    """A campaign starts owing its minimum of hours, and owes none once another product follows."""
    for u, unit in enumerate(net.plant.units):
        for g in unit.products:
            opens = net.change.get((u, None, g), {}) if unit.last_grade is not None else {}
            for t, x in opens.items() if g != unit.last_grade and unit.campaign_owed else ():
                net.model.row({x: 1}, most=0, subject=_subject(net, u, unit.last_grade), hour=t)
            least = min(net.plant.grades[g].min_campaign_steps, net.plant.steps)
            before: Terms = {}
            for t in net.hours if least > 1 else ():
                owed = net.model.count(f"owed{net.unit_label[u]}_{net.grade_label[g]}_h{t}", 0)
                step = each(net.making[u, g, t]) | each(net.begins[u, g, t], -least)
                if g == unit.last_grade and t in opens:
                    step[opens[t]] = -min(unit.campaign_owed, least)
                net.model.row({owed: 1} | before | step, least=0, hour=t, sets=owed)
                terms = {owed: 1, net.last[u, g, t]: 1 - least}
                net.model.row(terms, most=0, subject=_subject(net, u, g), hour=t)
                before = {owed: -1}


def waste_due(net: Network) -> list[Terms]:
    """For each hour, the changes that make waste in it."""
    due: list[Terms] = [{} for _ in net.hours]
    for *_, listed, columns in changes(net):
        for t, x in columns.items():
            for earlier in range(max(0, t - listed.waste_steps), t):
                due[earlier][x] = 1
    return due


def waste(net: Network) -> None:
    """A.11-18"""
    if net.waste:
        name = net.plant.tanks[net.waste.tank].name
        for t, due in enumerate(waste_due(net)):
            made = each(net.making[net.waste.unit, net.waste.grade, t], -1)
            net.model.row(due | made, equal=0, subject=name, hour=t)


def default_min_run_hours(plant: Plant, waste: PlantWaste) -> int:
    """Long enough to blend away the waste of leaving `blend_into` and of coming back."""
    unit = plant.units[waste.unit]
    away, back = (
        max(
            (c.waste_steps for pair, c in unit.changeovers.items() if pair[i] == waste.blend_into),
            default=0,
        )
        for i in (0, 1)
    )
    waste_kg = (away + back) * unit.modes_of(waste.grade)[0].rate_kg
    blends = unit.modes_of(waste.blend_into)
    return -(-waste_kg // blends[0].blend_kg) if blends else 0


def minimum_run(net: Network) -> None:
    """4.35, which stands in for the waste tank in the variants that have none."""
    plant, model = net.plant, net.model
    if plant.waste is None or net.variant.waste:
        return
    u, g, length = plant.waste.unit, plant.waste.blend_into, net.variant.min_run_hours
    if length is None:
        length = default_min_run_hours(plant, plant.waste)
    # A first product is no change, unless the unit made another before the start.
    first_too = plant.units[u].last_grade not in (None, g)
    changed = net.by_hour(
        c
        for v, old, new, _, c in changes(net)
        if (v, new) == (u, g) and (old is not None or first_too)
    )
    starts = {
        k: {t: model.binary(f"run_{net.tank_label[k]}_h{t}") for t in net.hours if changed[t]}
        for k in plant.tanks_of(g, onsite=True)
    }
    for t, started in enumerate(net.by_hour(starts.values())):
        model.row(started | each(changed[t], -1), equal=0, hour=t)
    for k, columns in starts.items():
        filling = net.by_hour(c for x, c in net.lines("make") if (x.unit, x.tank) == (u, k))
        for t in net.hours:
            recent = [columns[s] for s in range(max(0, t - length + 1), t + 1) if s in columns]
            if recent:
                model.row(each(recent) | each(filling[t], -1), most=0, hour=t)
