"""Blending (A.19-21), which the waste tank's level decides."""

from collections import defaultdict

from cpsched.mip.model import each
from cpsched.mip.network import Network


def blend_columns(net: Network) -> None:
    """Whether waste is blended at each rate and hour, and into which tank."""
    if not net.waste:
        return
    plant, model = net.plant, net.model
    for (t, rate_kg), makes in _makes(net).items():
        amount_kg = _amount_kg(net, rate_kg)
        if not 0 < amount_kg <= _most_waste_kg(net, t):
            continue
        blend = net.blends[t, rate_kg] = model.binary(f"blend_{rate_kg}kg_h{t}")
        net.flows[net.waste.tank, t + 1][blend] = -amount_kg
        shares = []
        for k, make in makes.items():
            share = blend
            if len(makes) > 1:
                share = model.binary(f"blend_into_{net.tank_label[k]}_{rate_kg}kg_h{t}")
                model.row({share: 1, blend: -1, make: -1}, least=-1, hour=t, sets=share)
                shares.append(share)
            model.implied({share: 1, make: -1}, most=0, subject=plant.tanks[k].name, hour=t)
            net.flows[k, t + 1][share] = amount_kg
        if shares:
            model.implied(each(shares) | {blend: -1}, equal=0, hour=t)


def blending(net: Network) -> None:
    """Making without blending needs a level a kilogram or more below the hour's amount.

    `stock` covers the converse, unless a receipt fills the waste tank in that hour.
    """
    if not net.waste:
        return
    makes = _makes(net)
    receipts = {x.step for x in net.plant.receipts if x.tank == net.waste.tank}
    for (t, rate_kg), blend in net.blends.items():
        most_kg = _most_waste_kg(net, t)
        big_m = most_kg - _amount_kg(net, rate_kg) + 1
        terms = {net.level[net.waste.tank][t]: 1, blend: -big_m}
        terms |= each(makes[t, rate_kg].values(), big_m)
        net.model.row(terms, most=most_kg, hour=t, sets=blend)
        if t in receipts:
            level = net.level[net.waste.tank][t]
            net.model.implied({level: 1, blend: -_amount_kg(net, rate_kg)}, least=0, hour=t)


def _makes(net: Network) -> dict[tuple[int, int], dict[int, int]]:
    """[hour, rate][tank]: the tasks that make `blend_into`."""
    makes: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)
    for line, columns in net.lines("make"):
        if net.waste and (line.unit, line.product) == (net.waste.unit, net.waste.blend_into):
            for t, column in columns.items():
                makes[t, line.other][line.tank] = column
    return makes


def _amount_kg(net: Network, rate_kg: int) -> int:
    assert net.waste
    modes = net.plant.units[net.waste.unit].modes_of(net.waste.blend_into)
    return modes[0].blend_kg * rate_kg // modes[0].rate_kg if modes else 0


def _most_waste_kg(net: Network, t: int) -> int:
    """The most that the waste tank can hold at the start of an hour."""
    assert net.waste
    tank = net.plant.tanks[net.waste.tank]
    made_kg = t * net.plant.units[net.waste.unit].modes_of(net.waste.grade)[0].rate_kg
    received_kg = sum(x.volume_kg for x in net.plant.receipts if x.tank == net.waste.tank)
    return min(tank.capacity_kg, tank.initial_kg + made_kg + received_kg)
