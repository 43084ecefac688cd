"""Rules of the production unit."""

from collections import defaultdict
from itertools import permutations

from cpsched.mip.lines import Hours, Line, without
from cpsched.mip.model import Terms, each, total
from cpsched.mip.network import Network
from cpsched.mip.resources import occupy
from cpsched.problem.plant import Plant, PlantWaste


def rate(plant: Plant, line: Line, hours: Hours) -> Hours:
    rates_kg = plant.grades[plant.tanks[line.tank].grade].rates_kg
    return hours if line.kind != "make" or line.other in rates_kg else ()


def downtime(plant: Plant, line: Line, hours: Hours) -> Hours:
    return without(hours, plant.downtime) if line.kind == "make" else hours


def one_at_a_time(net: Network) -> None:
    """A.6"""
    occupy(net, "unit_free", 1, enumerate(net.by_hour(c for _, c in net.lines("make"))))


def last_product(net: Network) -> None:
    """A.8-10, as one unit of flow that moves between grades: tighter than the printed rows."""
    plant, model = net.plant, net.model
    states: list[int | None] = [*plant.products, *([None] if plant.last_grade is None else [])]
    label = {g: "none" if g is None else f"g.{net.grade_label[g]}" for g in states}
    for g in states:
        for t in range(-1, plant.hours):
            net.last[g, t] = model.binary(f"last_{label[g]}_" + (f"h{t}" if t >= 0 else "start"))
        model.row({net.last[g, -1]: 1}, equal=int(g == plant.last_grade), sets=net.last[g, -1])
    into: dict[tuple[int | None, int], list[int]] = defaultdict(list)
    out_of: dict[tuple[int | None, int], list[int]] = defaultdict(list)
    for old, new in permutations(states, 2):
        if new is None:
            continue
        net.change[old, new] = {}
        for t in net.hours:
            if made := net.making[new, t]:
                x = net.change[old, new][t] = model.binary(f"change_{label[old]}_{label[new]}_h{t}")
                model.row({x: 1, net.last[old, t - 1]: -1} | each(made, -1), least=-1, sets=x)
                into[new, t].append(x)
                out_of[old, t].append(x)
    for g in states:
        for t in net.hours:
            now, before = net.last[g, t], net.last[g, t - 1]
            flow = {now: 1, before: -1} | each(into[g, t], -1) | each(out_of[g, t])
            model.row(flow, equal=0, hour=t, sets=now)
            if out_of[g, t]:
                model.implied(each(out_of[g, t]) | {before: -1}, most=0, hour=t)
            if g is not None and (made := net.making[g, t]):
                model.implied(each(made) | {now: -1}, most=0, hour=t)
                model.implied(each(into[g, t]) | each(made, -1), most=0, hour=t)


def sequence(net: Network) -> None:
    """A.22-24"""
    for (old, new), columns in net.change.items():
        if old is not None and (old, new) not in net.plant.changeovers:
            for t, x in columns.items():
                net.model.row({x: 1}, most=0, subject=net.plant.grades[new].name, hour=t)


def changeover(net: Network) -> None:
    """A.7: while a change is under way, the old product is the last one and is not made."""
    under_way: dict[tuple[int, int], Terms] = defaultdict(dict)
    for (old, new), listed in net.plant.changeovers.items():
        for t, x in net.change[old, new].items():
            if t < listed.hours:
                net.model.row({x: 1}, most=0, subject=net.plant.grades[new].name, hour=t)
                continue
            net.model.pause()
            for earlier in range(t - listed.hours, t):
                under_way[old, earlier][x] = 1
    for (old, t), changes in under_way.items():
        terms = changes | each(net.making[old, t]) | {net.last[old, t]: -1}
        net.model.row(terms, most=0, subject=net.plant.grades[old].name, hour=t)


def waste_due(net: Network) -> list[Terms]:
    """For each hour, the changes that make waste in it."""
    due: list[Terms] = [{} for _ in net.hours]
    for pair, listed in net.plant.changeovers.items():
        for t, x in net.change[pair].items():
            for earlier in range(max(0, t - listed.waste_hours), t):
                due[earlier][x] = 1
    return due


def waste(net: Network) -> None:
    """A.11-18"""
    if net.waste:
        name = net.plant.tanks[net.waste.tank].name
        for t, due in enumerate(waste_due(net)):
            made = each(net.making[net.waste.grade, t], -1)
            net.model.row(due | made, equal=0, subject=name, hour=t)


def handshake(net: Network) -> None:
    """A.4-5"""
    for g in net.plant.products:
        grade = net.plant.grades[g]
        if grade.min_kg or grade.max_kg is not None:
            made_kg = total(
                each(columns.values(), line.other)
                for line, columns in net.lines("make")
                if net.plant.tanks[line.tank].grade == g
            )
            net.model.row(made_kg, least=grade.min_kg, most=grade.max_kg, subject=grade.name)


def default_min_run_hours(plant: Plant, waste: PlantWaste) -> int:
    """Long enough to blend away the waste of leaving `blend_into` and of coming back."""
    away, back = (
        max(
            (c.waste_hours for pair, c in plant.changeovers.items() if pair[i] == waste.blend_into),
            default=0,
        )
        for i in (0, 1)
    )
    waste_kg = (away + back) * plant.grades[waste.grade].rate_kg
    return -(-waste_kg // plant.grades[waste.blend_into].blends_kg[0])


def minimum_run(net: Network) -> None:
    """4.35, which stands in for the waste tank in the variants that have none."""
    plant, model = net.plant, net.model
    if plant.waste is None or net.variant.waste:
        return
    g, length = plant.waste.blend_into, net.variant.min_run_hours
    if length is None:
        length = default_min_run_hours(plant, plant.waste)
    changes = net.by_hour(net.change[pair] for pair in plant.changeovers if pair[1] == g)
    starts = {
        k: {t: model.binary(f"run_{net.tank_label[k]}_h{t}") for t in net.hours if changes[t]}
        for k in plant.tanks_of(g, onsite=True)
    }
    for t, started in enumerate(net.by_hour(starts.values())):
        model.row(started | each(changes[t], -1), equal=0, hour=t)
    for k, columns in starts.items():
        filling = net.by_hour(c for line, c in net.lines("make") if line.tank == k)
        for t in net.hours:
            recent = [columns[s] for s in range(max(0, t - length + 1), t + 1) if s in columns]
            if recent:
                model.row(each(recent) | each(filling[t], -1), most=0, hour=t)
