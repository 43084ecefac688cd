"""Rules of the orders and the gantry."""

from cpsched.mip.lines import Hours, Line, within
from cpsched.mip.model import Terms, each
from cpsched.mip.network import Network
from cpsched.mip.resources import occupy, use_up
from cpsched.problem.plant import Plant


def order_window(plant: Plant, line: Line, hours: Hours) -> Hours:
    """A.48-49"""
    if line.kind != "lift":
        return hours
    return within(hours, plant.pickup_window(plant.orders[line.other]))


def onsite_only(plant: Plant, line: Line, hours: Hours) -> Hours:
    """A.50"""
    barred = line.kind == "lift" and plant.orders[line.other].onsite_only
    return () if barred and not plant.tanks[line.tank].onsite else hours


def calendar(plant: Plant, line: Line, hours: Hours) -> Hours:
    """A.52"""
    return (
        [t for t in hours if plant.loading_point(line.tank).open[t]]
        if line.kind == "lift"
        else hours
    )


def pickups(net: Network) -> list[list[int]]:
    """For each order, the tasks that pick it up."""
    found: list[list[int]] = [[] for _ in net.plant.orders]
    for line, columns in net.lines("lift"):
        found[line.other] += columns.values()
    return found


def order_once(net: Network) -> None:
    """A.45"""
    for order, columns in zip(net.plant.orders, pickups(net), strict=True):
        net.model.row(each(columns), least=1 if order.firm else None, most=1, subject=order.id)


def _at_gantry(net: Network) -> list[tuple[int, Terms]]:
    onsite = (c for line, c in net.lines("lift") if net.plant.tanks[line.tank].onsite)
    return list(enumerate(net.by_hour(onsite)))


def gantry_bays(net: Network) -> None:
    """A.51"""
    if net.plant.gantry.bays is not None:
        occupy(net, "bays_left", net.plant.gantry.bays, _at_gantry(net))


def gantry_slots(net: Network) -> None:
    """A.41"""
    trucks, day = _at_gantry(net), net.plant.steps_per_day
    for d, slots in enumerate(net.plant.gantry.slots or ()):
        use_up(net, "gantry_slots_left", slots, trucks[d * day : (d + 1) * day], d * day)


def service_level(net: Network) -> None:
    """A.46-47"""
    sold_kg: list[Terms] = [{} for _ in net.plant.grades]
    for order, columns in zip(net.plant.orders, pickups(net), strict=True):
        if order.volume_kg:
            sold_kg[order.grade] |= each(columns, order.volume_kg)
    for grade, terms in zip(net.plant.grades, sold_kg, strict=True):
        if grade.target_kg:
            net.model.row(terms, least=grade.target_kg, subject=grade.name)
