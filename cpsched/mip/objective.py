"""The cost, in ticks."""

from itertools import pairwise

from cpsched.mip.barges import pumping
from cpsched.mip.lines import recipe_of
from cpsched.mip.model import Terms, each, total
from cpsched.mip.network import Network
from cpsched.mip.sequencing import changes
from cpsched.mip.trucks import pickups


def holding(net: Network) -> None:
    """A.1"""
    for k, columns in net.level.items():
        for midnight in net.plant.costing_moments:
            net.model.charge({columns[midnight]: 1}, net.plant.tanks[k].holding)


def cargo_holding(net: Network) -> None:
    """What is aboard at each midnight."""
    for (_, g), columns in net.cargo.items():
        for midnight in net.plant.costing_moments:
            if min(columns) < midnight <= max(columns):
                latest = max(t for t in columns if t < midnight)
                net.model.charge({columns[latest]: 1}, net.plant.grades[g].holding)


def barges(net: Network) -> None:
    """A.2"""
    for b, hourly in pumping(net, "load").items():
        barge = net.plant.barges[b]
        net.model.charge({net.used[b]: 1}, barge.fixed_cost)
        net.model.charge(total(hourly.values()), barge.cost_per_kg * barge.rate_kg)


def changeovers(net: Network) -> None:
    """Each changeover's cost."""
    for *_, listed, columns in changes(net):
        net.model.charge(each(columns.values()), listed.cost)


def idle(net: Network) -> None:
    """Every hour in which a unit could work is charged, and each hour of work earns it back."""
    for u, unit in enumerate(net.plant.units):
        net.model.constant_cost += unit.idle_cost * (
            net.plant.steps - len(unit.downtime | unit.closed)
        )
        for t in net.hours:
            net.model.charge(each(net.busy[u, t]), -unit.idle_cost)


def margins(net: Network) -> None:
    """Each tonne short of the safety stock or ullage at a midnight."""
    plant = net.plant
    for g, grade in enumerate(plant.grades):
        if not grade.margin_cost or (plant.waste and not net.waste and g == plant.waste.grade):
            continue
        onsite = plant.tanks_of(g, onsite=True)
        room_kg = sum(plant.tanks[k].capacity_kg for k in onsite)
        for t in plant.costing_moments:
            name = f"{net.grade_label[g]}_h{t}"
            if grade.safety_stock_kg:
                stock = each(net.level[k][t] for k in plant.tanks_of(g))
                _short(net, f"stock_short_{name}", stock, grade.safety_stock_kg, grade.margin_cost)
            if grade.safety_ullage_kg:
                stock = each((net.level[k][t] for k in onsite), -1)
                least_kg = grade.safety_ullage_kg - room_kg
                _short(net, f"ullage_short_{name}", stock, least_kg, grade.margin_cost)


def _short(net: Network, name: str, terms: Terms, least_kg: int, price: int) -> None:
    short = net.model.quantity(name, lower=0)
    net.model.row(terms | {short: 1}, least=least_kg, sets=short)
    net.model.charge({short: 1}, price)


def lost_sales(net: Network) -> None:
    """Every order is charged as lost, and its pickup earns that back."""
    for order, columns in zip(net.plant.orders, pickups(net), strict=True):
        net.model.constant_cost += order.lost_cost
        net.model.charge(each(columns), -order.lost_cost)


def starts(net: Network) -> None:
    """A unit starts on a tank when it fills it, and did not in the hour before."""
    for u, k in dict.fromkeys((line.unit, line.tank) for line, _ in net.lines("make")):
        if price := (unit := net.plant.units[u]).start_cost:
            hourly = net.by_hour(c for x, c in net.lines("make") if (x.unit, x.tank) == (u, k))
            for t, (before, now) in enumerate(pairwise([{}, *hourly])):
                if now and (k, t) != (unit.filling, unit.free_from):
                    start = net.model.count(f"start{net.unit_label[u]}_{net.tank_label[k]}_h{t}", 0)
                    net.model.row({start: 1} | each(now, -1) | before, least=0, sets=start)
                    net.model.charge({start: 1}, price)


def batches(net: Network) -> None:
    """Each batch's cost."""
    for line, columns in net.lines("batch"):
        net.model.charge(each(columns.values()), recipe_of(net.plant, line).cost)


def late_orders(net: Network) -> None:
    """A pickup pays for each started day past its window."""
    for line, columns in net.lines("lift"):
        order = net.plant.orders[line.other]
        net.model.charge({x: net.plant.late_cost(order, t) for t, x in columns.items()}, 1)


def final_value(net: Network) -> None:
    """The closing stock takes its value off the cost."""
    for k, columns in net.level.items():
        net.model.charge({columns[-1]: -1}, net.plant.grades[net.plant.tanks[k].grade].final_value)
