"""Puts the model together."""

from cpsched.budget.budget import Budget
from cpsched.cpsat.hourly import barges, goal, objective, production, tanks, trucks, unit, waste
from cpsched.cpsat.hourly.model import Model
from cpsched.cpsat.hourly.scope import Scope
from cpsched.errors import Fault, InputError
from cpsched.problem.plant import Plant


def require_basic(plant: Plant) -> None:
    """Raises `InputError` for a plant that uses keys which this model lacks."""
    if plant.extensions:
        cause = f"the hourly CP-SAT model does not have {', '.join(plant.extensions)}"
        raise InputError([Fault("variant", cause, "choose the variant intervals")])


def build(scope: Scope, budget: Budget) -> Model:
    """Every rule, and the cost in `Model.costs`. The caller sets the objective.

    Args:
        scope: What the model may choose.
        budget: `OutOfTimeError` is raised if the whole search ends meanwhile.
    """
    require_basic(scope.plant)
    m = Model(scope)
    for u in scope.units:
        budget.ensure()
        production.add_runs(m, u)
        production.add_batches(m, u)
        line = unit.Timeline(m, u)
        for rule in (unit.add_changes, waste.waste, unit.min_campaign, unit.cleaning):
            budget.ensure()
            rule(m, u, line)
        unit.one_at_a_time(m, u)
    barges.add_pumping(m)
    tanks.add_transfers(m)
    trucks.add_pickups(m, budget.ensure)
    blends = waste.add_blends(m)
    tanks.add_levels(m)
    waste.blending(m, blends)
    for part in (
        tanks.test_hold,
        tanks.receipts,
        tanks.final_stock,
        production.handshake,
        barges.barge_line,
        barges.barge_capacity,
        barges.barge_balance,
        barges.jetty_berths,
        barges.jetty_slots,
        trucks.order_once,
        trucks.gantry_bays,
        trucks.gantry_slots,
        trucks.service_level,
        objective.add_costs,
        goal.in_hand,
        goal.pins,
        goal.changes,
        goal.reserves,
    ):
        budget.ensure()
        part(m)
    return m
