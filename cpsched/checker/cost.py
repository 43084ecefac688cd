"""The exact cost of a schedule, by component, in ticks."""

from bisect import bisect_right
from collections.abc import Callable

from cpsched.checker.barges import cargo_kg
from cpsched.checker.finding import mask
from cpsched.checker.replay import Replay
from cpsched.problem.plant import Plant


def cost_ticks(r: Replay) -> dict[str, int]:
    """Each component of the cost by its name. Only `final_value` can be negative."""
    return {name: component(r) for name, component in COMPONENTS.items()}


def cost_floor(plant: Plant) -> int:
    """No valid schedule costs less than one that pays nothing and ends with the tanks full."""
    return -sum(max(plant.grades[x.grade].final_value, 0) * x.capacity_kg for x in plant.tanks)


def _costed_levels(r: Replay) -> list[list[int]]:
    """[tank, costing moment], in Python's integers: a level times a price could overflow."""
    levels: list[list[int]] = r.level_kg[:, list(r.plant.costing_moments)].tolist()
    return levels


def _holding(r: Replay) -> int:
    return sum(
        t.holding * sum(row) for t, row in zip(r.plant.tanks, _costed_levels(r), strict=True)
    )


def _cargo_holding(r: Replay) -> int:
    plant, moments = r.plant, r.plant.costing_moments
    aboard = (x for barge in plant.barges for x in barge.aboard.items())
    total = len(moments) * sum(plant.grades[g].holding * cargo_kg for g, cargo_kg in aboard)
    for sign, rows in ((1, r.within.loads), (-1, r.within.discharges)):
        for start, steps, barge, tank in rows:
            later = sum(
                len(moments) - bisect_right(moments, t) for t in range(start, start + steps)
            )
            holding = plant.grades[plant.tanks[tank].grade].holding
            total += sign * later * plant.barges[barge].rate_kg * holding
    return total


def _barges(r: Replay) -> int:
    return sum(
        r.plant.barges[b].fixed_cost + r.plant.barges[b].cost_per_kg * cargo.total()
        for b, cargo in cargo_kg(r.plant, r.within.loads).items()
    )


def _changeovers(r: Replay) -> int:
    return sum(
        listed.cost
        for played in r.units
        for change in played.changes
        if (listed := played.terms(change))
    )


def _idle(r: Replay) -> int:
    return sum(
        x.unit.idle_cost
        * int(((x.busy == 0) & ~mask(r.plant, x.unit.downtime | x.unit.closed)).sum())
        for x in r.units
    )


def _margins(r: Replay) -> int:
    plant, levels, total = r.plant, _costed_levels(r), 0
    for g, grade in enumerate(plant.grades):
        if not grade.margin_cost:
            continue
        tanks, onsite = plant.tanks_of(g), plant.tanks_of(g, onsite=True)
        for n, moment in enumerate(plant.costing_moments):
            stock = sum(levels[k][n] for k in tanks)
            room = sum(
                plant.tanks[k].capacity_kg - levels[k][n] for k in onsite if r.in_use[k, moment - 1]
            )
            short = max(0, grade.safety_stock_kg - stock) + max(0, grade.safety_ullage_kg - room)
            total += grade.margin_cost * short
    return total


def _lost_sales(r: Replay) -> int:
    picked = {pickup.order for pickup in r.within.pickups}
    return sum(order.lost_cost for o, order in enumerate(r.plant.orders) if o not in picked)


def _starts(r: Replay) -> int:
    runs = r.within.production
    ends = {(run.unit, run.tank, run.start + run.steps) for run in runs}
    ends |= {
        (u, x.filling, x.free_from) for u, x in enumerate(r.plant.units) if x.filling is not None
    }
    return sum(
        r.plant.units[run.unit].start_cost
        for run in runs
        if (run.unit, run.tank, run.start) not in ends
    )


def _batches(r: Replay) -> int:
    return sum(r.plant.units[x.unit].recipes[x.recipe].cost for x in r.within.batches)


def _late_orders(r: Replay) -> int:
    total, period = 0, r.plant.costing_days * r.plant.steps_per_day
    for start, o, _ in r.within.pickups:
        order = r.plant.orders[o]
        if order.late_cost and start >= order.window.stop:
            total += order.late_cost * ((start - order.window.stop) // period + 1)
    return total


def _final_value(r: Replay) -> int:
    ends = zip(r.plant.tanks, r.level_kg[:, -1].tolist(), strict=True)
    return -sum(r.plant.grades[tank.grade].final_value * int(level) for tank, level in ends)


def _resources(r: Replay) -> int:
    """A part of a tick is dropped, which cannot change the rounded total."""
    by_hour = sum(
        amount * price
        for resource, load in zip(r.plant.resources, r.resource_load.tolist(), strict=True)
        for amount, price in zip(load, resource.price, strict=True)
    )
    return int(by_hour) // r.plant.clock.per_hour


def _production(r: Replay) -> int:
    units, tanks = r.plant.units, r.plant.tanks
    price = {(u, x.grade): x.cost_per_kg for u, unit in enumerate(units) for x in unit.modes}
    return sum(
        price.get((x.unit, tanks[x.tank].grade), 0) * x.steps * x.rate_kg
        for x in r.within.production
    ) + sum(units[x.unit].recipes[x.recipe].cost_per_kg * x.size_kg for x in r.within.batches)


def _tank_changes(r: Replay) -> int:
    return sum(
        swing.cost + swing.residue_cost * x.residue_kg
        for swing in r.plant.swings
        for x in r.write_offs
        if x.new in swing.tanks
    )


def _deliveries(r: Replay) -> int:
    return sum(r.plant.supplies[x.supply].cost for x in r.within.deliveries)


COMPONENTS: dict[str, Callable[[Replay], int]] = {
    "holding": _holding,
    "cargo_holding": _cargo_holding,
    "barges": _barges,
    "changeovers": _changeovers,
    "idle": _idle,
    "margins": _margins,
    "lost_sales": _lost_sales,
    "starts": _starts,
    "batches": _batches,
    "late_orders": _late_orders,
    "final_value": _final_value,
    "production": _production,
    "resources": _resources,
    "tank_changes": _tank_changes,
    "deliveries": _deliveries,
}
