"""The exact cost of a schedule, by component, in ticks."""

from cpsched.checker.barges import cargo_kg
from cpsched.checker.finding import mask
from cpsched.checker.replay import Replay


def cost_ticks(r: Replay) -> dict[str, int]:
    plant = r.plant
    # Python's integers from here on: an invalid schedule's levels could overflow 64 bits.
    midnights: list[list[int]] = r.level_kg[:, 24::24].tolist()
    picked = {lift.order for lift in r.within.pickups}
    idle_hours = int(((r.making == 0) & ~mask(plant, plant.downtime)).sum())
    return {
        "holding": sum(t.holding * sum(row) for t, row in zip(plant.tanks, midnights, strict=True)),
        "cargo_holding": _cargo_holding(r),
        "barges": sum(
            plant.barges[b].fixed_cost + plant.barges[b].cost_per_kg * cargo.total()
            for b, cargo in cargo_kg(plant, r.within.loads).items()
        ),
        "changeovers": sum(
            listed.cost
            for change in r.changes
            if (listed := plant.changeovers.get((change.old, change.new)))
        ),
        "idle": plant.idle_cost * idle_hours,
        "margins": _margins(r, midnights),
        "lost_sales": sum(
            plant.grades[order.grade].lost_sale_cost * order.volume_kg
            for o, order in enumerate(plant.orders)
            if not order.firm and o not in picked
        ),
    }


def _cargo_holding(r: Replay) -> int:
    plant, total = r.plant, 0
    for sign, rows in ((1, r.within.loads), (-1, r.within.discharges)):
        for start, hours, barge, tank in rows:
            midnights = sum(plant.days - hour // 24 for hour in range(start, start + hours))
            holding = plant.grades[plant.tanks[tank].grade].holding
            total += sign * midnights * plant.barges[barge].rate_kg * holding
    return total


def _margins(r: Replay, midnights: list[list[int]]) -> int:
    plant, total = r.plant, 0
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
