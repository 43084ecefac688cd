"""Puts the model together: its variables, each rule by its name, and each part of the cost."""

from collections.abc import Callable

from cpsched.cpsat.intervals import (
    barges,
    cost,
    production,
    state,
    supplies,
    swings,
    tanks,
    trucks,
    unit,
    waste,
)
from cpsched.cpsat.intervals.cap import Cap
from cpsched.cpsat.intervals.model import Model
from cpsched.problem.plant import Plant

Part = Callable[[Model], None]

# There are variables only for what `horizon`, `route`, `rate`, `sequence`, `transfer`,
# `barge-window`, `order-window` and `onsite-only` allow, so those rules need no constraint.
VARIABLES: tuple[Part, ...] = (
    production.add_runs,
    production.add_batches,
    unit.add_sequences,
    waste.add_blends,
    barges.add_barges,
    barges.add_vessels,
    trucks.add_trucks,
    supplies.add_deliveries,
    tanks.add_transfers,
    tanks.add_receipts,
    swings.add_changes,
    tanks.add_levels,
    state.add_matches,
)
RULES: dict[str, Part] = {
    "in-hand": state.in_hand,
    "one-at-a-time": unit.one_at_a_time,
    "changeover": unit.changeover,
    "min-campaign": unit.min_campaign,
    "cleaning": unit.cleaning,
    "waste": waste.waste,
    "blending": waste.blending,
    "downtime": production.downtime,
    "shift": production.shift,
    "min-run": production.min_run,
    "resource": production.resource,
    "batch-size": production.batch_size,
    "handshake": production.handshake,
    "stock and ullage": tanks.stock_and_ullage,
    "heel": tanks.heel,
    "test-hold": tanks.test_hold,
    "outage": tanks.outage,
    "store": tanks.store,
    "tank-change": swings.tank_change,
    "supply": supplies.supply,
    "final-stock": tanks.final_stock,
    "barge-line": barges.barge_line,
    "barge-capacity": barges.barge_capacity,
    "barge-balance": barges.barge_balance,
    "jetty-berths": barges.jetty_berths,
    "jetty-slots": barges.jetty_slots,
    "order-once": trucks.order_once,
    "calendar": trucks.calendar,
    "gantry-bays": lambda m: trucks.bays(m, m.plant.gantry),
    "gantry-slots": lambda m: trucks.slots(m, m.plant.gantry),
    "terminal-bays": lambda m: trucks.bays(m, m.plant.terminal),
    "terminal-slots": lambda m: trucks.slots(m, m.plant.terminal),
    "service-level": trucks.service_level,
}
COSTS: dict[str, Part] = {
    part.__name__: part
    for part in (
        cost.holding,
        cost.cargo_holding,
        cost.barges,
        cost.changeovers,
        cost.idle,
        cost.margins,
        cost.lost_sales,
        cost.starts,
        cost.batches,
        cost.late_orders,
        cost.final_value,
        cost.production,
        cost.resources,
        cost.tank_changes,
        cost.deliveries,
    )
}


def build(plant: Plant, cap: Cap, ensure: Callable[[], None] = lambda: None) -> Model:
    """The model, with its cost in `Model.costs`. `ensure` may raise to give up on a large one."""
    m = Model(plant, cap)
    for part in (*VARIABLES, *RULES.values(), *COSTS.values()):
        ensure()
        part(m)
    return m
