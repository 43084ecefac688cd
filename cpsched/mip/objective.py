"""The cost, in ticks."""

from cpsched.mip.barges import pumping
from cpsched.mip.model import Terms, each, total
from cpsched.mip.network import Network
from cpsched.mip.trucks import pickups


def holding(net: Network) -> None:
    """A.1"""
    for k, columns in net.level.items():
        for level in columns[24::24]:
            net.model.charge({level: 1}, net.plant.tanks[k].holding)


def cargo_holding(net: Network) -> None:
    for (_, g), columns in net.cargo.items():
        for midnight in range(24, net.plant.hours + 1, 24):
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
    for pair, listed in net.plant.changeovers.items():
        net.model.charge(each(net.change[pair].values()), listed.cost)


def idle(net: Network) -> None:
    plant = net.plant
    net.model.constant_cost += plant.idle_cost * (plant.hours - len(plant.downtime))
    for _, columns in net.lines("make"):
        net.model.charge(each(columns.values()), -plant.idle_cost)


def margins(net: Network) -> None:
    plant = net.plant
    for g, grade in enumerate(plant.grades):
        if not grade.margin_cost or (plant.waste and not net.waste and g == plant.waste.grade):
            continue
        onsite = plant.tanks_of(g, onsite=True)
        room_kg = sum(plant.tanks[k].capacity_kg for k in onsite)
        for t in range(24, plant.hours + 1, 24):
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
    for order, columns in zip(net.plant.orders, pickups(net), strict=True):
        price = net.plant.grades[order.grade].lost_sale_cost * order.volume_kg
        if price and not order.firm:
            net.model.constant_cost += price
            net.model.charge(each(columns), -price)
