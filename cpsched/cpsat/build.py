"""Puts the model together."""

from cpsched.cpsat import barges, objective, tanks, trucks, unit, waste
from cpsched.cpsat.blocks import cut
from cpsched.cpsat.frame import whole_horizon
from cpsched.cpsat.model import Model, Scope, common_step_kg
from cpsched.problem.plant import Plant
from cpsched.solving.budget import Budget


def exact_scope(plant: Plant) -> Scope:
    """The form that admits every valid schedule."""
    frame = whole_horizon(plant)
    return Scope(frame, cut(plant, frame, 1))


def build(plant: Plant, scope: Scope, budget: Budget) -> Model:
    """Every rule, and the cost in `Model.costs`. The caller sets the objective."""
    m = Model(plant, scope, common_step_kg(plant, scope.frame))
    m.setups.append({scope.frame.last_grade: 1})
    for b in range(len(scope.blocks)):
        budget.ensure()
        unit.add_block(m, b)
    trucks.add_pickups(m, budget.ensure)
    for part in (
        barges.add_pumping,
        tanks.transfer,
        waste.waste,
        tanks.add_levels,
        waste.blending,
        tanks.balance,
        tanks.test_hold,
        tanks.final_stock,
        unit.one_at_a_time,
        unit.handshake,
        unit.hand_over,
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
    ):
        budget.ensure()
        part(m)
    return m
