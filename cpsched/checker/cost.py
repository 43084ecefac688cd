"""The exact cost of a schedule, by component, in ticks."""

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


def _midnights(r: Replay) -> list[list[int]]:
    """[tank, day], in Python's integers: a level times a price could overflow 64 bits."""
    levels: list[list[int]] = r.level_kg[:, 24::24].tolist()
    return levels


def _holding(r: Replay) -> int:
    return sum(t.holding * sum(row) for t, row in zip(r.plant.tanks, _midnights(r), strict=True))


def _cargo_holding(r: Replay) -> int:
    plant, total = r.plant, 0
    for sign, rows in ((1, r.within.loads), (-1, r.within.discharges)):
        for start, hours, barge, tank in rows:
            midnights = sum(plant.days - hour // 24 for hour in range(start, start + hours))
            holding = plant.grades[plant.tanks[tank].grade].holding
            total += sign * midnights * plant.barges[barge].rate_kg * holding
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
        if (listed := played.unit.changeovers.get((change.old, change.new)))
    )


def _idle(r: Replay) -> int:
    return sum(
        x.unit.idle_cost * int(((x.busy == 0) & ~mask(r.plant, x.unit.downtime)).sum())
        for x in r.units
    )


def _margins(r: Replay) -> int:
    plant, midnights, total = r.plant, _midnights(r), 0
    for g, grade in enumerate(plant.grades):
        if not grade.margin_cost:
            continue
        tanks, onsite = plant.tanks_of(g), plant.tanks_of(g, onsite=True)
        for day in range(plant.days):
            stock = sum(midnights[k][day] for k in tanks)
            room = sum(plant.tanks[k].capacity_kg - midnights[k][day] for k in onsite)
            short = max(0, grade.safety_stock_kg - stock) + max(0, grade.safety_ullage_kg - room)
            total += grade.margin_cost * short
    return total


def _lost_sales(r: Replay) -> int:
    picked = {lift.order for lift in r.within.pickups}
    return sum(order.lost_cost for o, order in enumerate(r.plant.orders) if o not in picked)


def _starts(r: Replay) -> int:
    runs = r.within.production
    ends = {(run.unit, run.tank, run.start + run.steps) for run in runs}
    return sum(
        r.plant.units[run.unit].start_cost
        for run in runs
        if (run.unit, run.tank, run.start) not in ends
    )


def _batches(r: Replay) -> int:
    return sum(r.plant.units[x.unit].recipes[x.recipe].cost for x in r.within.batches)


def _late_orders(r: Replay) -> int:
    total = 0
    for start, o, _ in r.within.pickups:
        order = r.plant.orders[o]
        if order.late_cost and start >= order.window.stop:
            total += order.late_cost * ((start - order.window.stop) // 24 + 1)
    return total


def _final_value(r: Replay) -> int:
    ends = zip(r.plant.tanks, r.level_kg[:, -1].tolist(), strict=True)
    return -sum(r.plant.grades[tank.grade].final_value * int(level) for tank, level in ends)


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
}
