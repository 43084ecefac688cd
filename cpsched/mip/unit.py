"""Rules on what the units make, and on their working hours."""

from cpsched.mip.lines import Hours, Line, length, within, without
from cpsched.mip.model import Terms, each, total
from cpsched.mip.network import Network
from cpsched.mip.resources import occupy
from cpsched.problem.plant import Plant


def rate(plant: Plant, line: Line, hours: Hours) -> Hours:
    """A run has one of its unit's rates."""
    modes = plant.units[line.unit].modes_of(line.product) if line.kind == "make" else []
    return () if modes and all(mode.rate_kg != line.other for mode in modes) else hours


def batch_in_hand(plant: Plant, line: Line, hours: Hours) -> Hours:
    """A unit starts nothing until the batch that it has in hand ends."""
    if line.unit < 0:
        return hours
    return within(hours, range(plant.units[line.unit].free_from, plant.steps))


def downtime(plant: Plant, line: Line, hours: Hours) -> Hours:
    """No hour of a run or a batch is in downtime."""
    if line.unit < 0:
        return hours
    offsets = range(min(length(plant, line), plant.steps))
    return without(hours, plant.units[line.unit].downtime, offsets)


def one_at_a_time(net: Network) -> None:
    """A.6: each unit is a resource that a run or a batch holds while it lasts."""
    for u, label in enumerate(net.unit_label):
        occupy(net, f"unit_free{label}", 1, ((t, each(net.busy[u, t])) for t in net.hours))


def cleaning(net: Network) -> None:
    """The hours worked add up, and drop to 0 in an hour that ends a long enough stop."""
    model = net.model
    for u, unit in enumerate(net.plant.units):
        due, label = unit.cleaning, net.unit_label[u]
        if due is None or due.worked + net.plant.steps <= due.after_steps:
            continue
        before = model.count(f"worked{label}_start")
        model.row({before: 1}, equal=min(due.worked, due.after_steps), sets=before)
        for t in net.hours[unit.free_from :]:
            worked, big_m = model.count(f"worked{label}_h{t}", 0), 0
            terms: Terms = {worked: 1, before: -1} | each(net.busy[u, t], -1)
            if due.stood + t + 1 - unit.free_from >= due.steps:
                dirty, big_m = model.binary(f"dirty{label}_h{t}"), due.after_steps
                terms[dirty] = -big_m
                for s in range(max(0, t + 1 - due.steps), t + 1):
                    model.row({dirty: 1} | each(net.busy[u, s], -1), least=0, sets=dirty)
            model.row(terms, least=-big_m, hour=t, sets=worked)
            model.row({worked: 1}, most=due.after_steps, subject=unit.name or None, hour=t)
            before = worked


def handshake(net: Network) -> None:
    """A.4-5, over all units."""
    for g in net.plant.products:
        grade = net.plant.grades[g]
        if grade.min_kg or grade.max_kg is not None:
            runs = (each(c.values(), x.other) for x, c in net.lines("make") if x.product == g)
            made_kg = total([*runs, each(net.given[g])])
            net.model.row(made_kg, least=grade.min_kg, most=grade.max_kg, subject=grade.name)
