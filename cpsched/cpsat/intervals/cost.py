"""The exact cost in ticks, with a function for each of its components."""

import math
from itertools import accumulate

from cpsched.cpsat.intervals.model import Model
from cpsched.cpsat.intervals.production import uses, work
from cpsched.cpsat.intervals.swings import in_use
from cpsched.cpsat.intervals.unit import arrivals
from cpsched.cpsat.intervals.variables import Slot
from cpsched.cpsat.terms import Expr, total, weighted


def _costing_periods(m: Model) -> list[int]:
    """The periods at whose start stock is charged. One past the last is the horizon's end."""
    moments = m.plant.costing_moments
    return [p for p, period in enumerate(m.cap.periods, 1) if period.stop in moments]


def holding(m: Model) -> None:
    """Each tank's level, at each moment of costing."""
    for p in _costing_periods(m):
        m.costs += [(tank.holding, m.level_kg(k, p)) for k, tank in enumerate(m.plant.tanks)]


def cargo_holding(m: Model) -> None:
    """Cargo is charged at each such moment after its loading, and paid back after discharge."""
    charged = _costing_periods(m)
    aboard = (x for barge in m.plant.barges for x in barge.aboard.items())
    m.costs += [(m.plant.grades[g].holding, kg * len(charged)) for g, kg in aboard]
    for sign, table in ((1, "loads"), (-1, "discharges")):
        for slot in m.table(table):
            price = m.plant.grades[slot.grade].holding * sum(p > slot.period for p in charged)
            m.costs.append((sign * price * m.plant.barges[slot.key[1]].rate_kg, slot.size))


def barges(m: Model) -> None:
    """Each barge used, and each tonne loaded."""
    m.costs += [(m.plant.barges[b].fixed_cost, used) for b, used in m.barges.items()]
    for slot in m.table("loads"):
        barge = m.plant.barges[slot.key[1]]
        m.costs.append((barge.cost_per_kg * barge.rate_kg, slot.size))


def changeovers(m: Model) -> None:
    """Each changeover's own cost."""
    for u in m.sequences:
        m.costs += [(x.terms.cost, x.on) for _, arcs in arrivals(m, u) for x in arcs]


def idle(m: Model) -> None:
    """Every step that a unit could work is charged, and each one worked is paid back."""
    units = m.plant.units
    m.costs += [
        (unit.idle_cost, m.plant.steps - len(unit.downtime | unit.closed)) for unit in units
    ]
    m.costs += [(-units[slot.unit].idle_cost, slot.size) for slot in work(m)]


def margins(m: Model) -> None:
    """Stock or room below a grade's margin, at each moment of costing."""
    plant = m.plant
    for g, grade in enumerate(plant.grades):
        onsite = plant.tanks_of(g, onsite=True)
        for p in _costing_periods(m) if grade.margin_cost else ():
            stock = total(m.level_kg(k, p) for k in plant.tanks_of(g))
            room = total(
                plant.tanks[k].capacity_kg * in_use(m, k, p) - m.level_kg(k, p) for k in onsite
            )
            for name, have, need in (
                ("stock", stock, grade.safety_stock_kg),
                ("room", room, grade.safety_ullage_kg),
            ):
                if need:
                    short = m.integer(f"{grade.name} safety {name} short {p}", need)
                    m.cp.add(short >= need - have)
                    m.costs.append((grade.margin_cost, short))


def lost_sales(m: Model) -> None:
    """Each order that is not picked up."""
    m.costs += [(m.plant.orders[o].lost_cost, 1 - x.present) for o, x in m.pickups.items()]


def starts(m: Model) -> None:
    """Each run that begins."""
    m.costs += [(m.plant.units[run.first.unit].start_cost, run.is_new) for run in m.runs]


def batches(m: Model) -> None:
    """Each batch's own cost."""
    for slot in m.table("batches"):
        m.costs.append((m.plant.units[slot.unit].recipes[slot.key[2]].cost, slot.present))


def late_orders(m: Model) -> None:
    """Each started period past an order's window."""
    for o, pickup in m.pickups.items():
        order = m.plant.orders[o]
        if not order.late_cost:
            continue
        period = m.plant.costing_days * m.plant.steps_per_day
        most = m.plant.late_cost(order, pickup.reach[-1]) // order.late_cost
        late = m.integer(f"{pickup.name} periods late", most)
        m.cp.add(period * late > pickup.start - order.window.stop).only_enforce_if(pickup.present)
        # The same for the spells, in the form that the linear relaxation can use.
        least = [
            (m.plant.late_cost(order, x.reach.start) // order.late_cost, on)
            for x, on in pickup.spells.items()
        ]
        m.cp.add(late >= weighted(least))
        m.costs.append((order.late_cost, late))


def final_value(m: Model) -> None:
    """What is left in the tanks takes its value off the cost."""
    for k, tank in enumerate(m.plant.tanks):
        m.costs.append((-m.plant.grades[tank.grade].final_value, m.level_kg(k, -1)))


def production(m: Model) -> None:
    """Each tonne that a run makes, and each tonne of a batch's size."""
    for slot in m.table("production"):
        m.costs += [(x.cost_per_kg * x.rate_kg, part.size) for x, part in slot.modes.items()]
    for slot in m.table("batches"):
        recipe = m.plant.units[slot.unit].recipes[slot.key[2]]
        m.costs.append((recipe.cost_per_kg * recipe.size_step_kg, slot.lots))


def resources(m: Model) -> None:
    """What work takes, at each step's price. Parts of a tick add up before they are dropped."""
    per_hour, parts = m.plant.clock.per_hour, []
    for slot in work(m):
        for r, amount in uses(m, slot):
            prices = [divmod(amount * m.plant.resources[r].price[t], per_hour) for t in slot.reach]
            m.costs.append(_summed(m, slot, [ticks for ticks, _ in prices]))
            parts.append(_summed(m, slot, [rest for _, rest in prices]))
    if any(weight for weight, _ in parts):
        whole = m.integer("whole ticks of resources", len(parts) * m.plant.steps)
        m.cp.add_linear_constraint(weighted(parts) - per_hour * whole, 0, per_hour - 1)
        m.costs.append((1, whole))


def _summed(m: Model, slot: Slot, prices: list[int]) -> tuple[int, Expr]:
    """The sum of the prices of a slot's steps, which are given for all of its reach."""
    if len(set(prices)) == 1:
        return prices[0], slot.size
    unit, first = math.gcd(*prices), slot.reach.start
    sums = dict(enumerate([0, *accumulate(x // unit for x in prices)], first))
    start, end = (
        m.lookup(f"{slot.name} price", time, range(first, slot.reach.stop + 1), sums.__getitem__)
        for time in (slot.start, slot.start + slot.size)
    )
    return unit, end - start


def tank_changes(m: Model) -> None:
    """Each change of grade, and each tonne that it writes off."""
    for tank, swing in zip(m.plant.swings, m.swings, strict=True):
        for p, change in enumerate(swing.changes):
            m.costs.append((tank.cost, change.present))
            m.costs += [(tank.residue_cost * m.scales[k], m.residues[k, p]) for k in tank.tanks]


def deliveries(m: Model) -> None:
    """Each delivery that is called."""
    m.costs += [(m.plant.supplies[x.key[1]].cost, x.present) for x in m.table("deliveries")]
