"""A batch's size, and what it takes and gives."""

import math
from collections import defaultdict

from cpsched.mip.lines import Kind, Line, recipe_of, sides_of
from cpsched.mip.model import each
from cpsched.mip.network import Network
from cpsched.problem.production import PARTS, Portion


def batch_flows(net: Network) -> None:
    """A size for each batch, and its inputs and outputs as flows at their moments."""
    ports: dict[tuple[Kind, int, int, int, int], dict[int, int]] = defaultdict(dict)
    for line, columns in net.lines("take", "give"):
        grade = net.plant.tanks[line.tank].grade
        for t, x in columns.items():
            ports[line.kind, line.unit, line.other, grade, t][line.tank] = x
    for line, columns in net.lines("batch"):
        for t in columns:
            name = f"{net.line_label(line)}_h{t}"
            net.size[line, t] = net.model.whole_kg(f"size_{name}")
            for kind, portion in sides_of(recipe_of(net.plant, line)):
                label = f"{kind}_{net.grade_label[portion.grade]}_{name}"
                amount = _amount(net, line, t, portion, label)
                if kind == "give":
                    net.given[portion.grade].append(amount)
                tanks = ports[kind, line.unit, line.other, portion.grade, t]
                most_kg = portion.of(recipe_of(net.plant, line).max_kg)
                for k, share in _shares(net, amount, most_kg, tanks, label).items():
                    flow = net.flows[k, t + portion.after_steps]
                    flow[share] = 1 if kind == "give" else -1


def _amount(net: Network, line: Line, t: int, portion: Portion, name: str) -> int:
    """The column that is p/q of the size, rounded half up: q amount - p size is in (-q/2, q/2]."""
    size, on = net.size[line, t], net.tasks[line][t]
    if portion.parts == PARTS:
        return size
    divisor = math.gcd(portion.parts, PARTS)
    p, q = portion.parts // divisor, PARTS // divisor
    amount = net.model.whole_kg(name)
    net.model.row({amount: q, size: -p, on: (q - 1) // 2}, least=0, hour=t, sets=amount)
    net.model.implied({amount: q, size: -p, on: -(q // 2)}, most=0, hour=t)
    return amount


def _shares(
    net: Network, amount: int, most_kg: int, tanks: dict[int, int], name: str
) -> dict[int, int]:
    """[tank]: a column that is the amount if the tank's binary is set, and 0 if not."""
    if len(tanks) < 2:
        return dict.fromkeys(tanks, amount)
    shares = {}
    for k, chosen in tanks.items():
        share = shares[k] = net.model.quantity(f"{name}_{net.tank_label[k]}", lower=0)
        net.model.row({share: 1, amount: -1, chosen: -most_kg}, least=-most_kg, sets=share)
        net.model.implied({share: 1, chosen: -most_kg}, most=0)
    net.model.implied(each(shares.values()) | {amount: -1}, equal=0)
    return shares


def batch_size(net: Network) -> None:
    """A batch's size is within its recipe's limits, and 0 if it does not run."""
    for (line, t), size in net.size.items():
        recipe, on = recipe_of(net.plant, line), net.tasks[line][t]
        name = net.plant.units[line.unit].name
        net.model.row({size: 1, on: -recipe.max_kg}, most=0, subject=name, hour=t)
        net.model.row({size: 1, on: -recipe.min_kg}, least=0, subject=name, hour=t)
