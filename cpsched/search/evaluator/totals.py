"""The rules on a whole horizon's totals, and the sum of all costs and penalties."""

from cpsched.search.evaluator.barges import evaluate_barges
from cpsched.search.evaluator.breaches import (
    GANTRY,
    HANDSHAKE,
    ORDER_ONCE,
    PINS,
    SERVICE_LEVEL,
    breach,
)
from cpsched.search.evaluator.state import State
from cpsched.search.evaluator.tanks import evaluate_tank, margin_cost
from cpsched.search.evaluator.timing import apply_edit
from cpsched.search.evaluator.unit import evaluate_unit
from cpsched.search.native.tables import compiled


@compiled
def handshake(s: State, g: int) -> float:
    grade, made_kg = s.grade_data[g], s.grades[g].made_kg
    off_kg = max(grade.min_kg - made_kg, made_kg - grade.max_kg)
    return breach(s, HANDSHAKE, g, s.plant.hours - 1, off_kg / grade.hour_kg) if off_kg > 0 else 0.0


@compiled
def service_level(s: State, g: int) -> float:
    short = (s.grade_data[g].target_kg - s.grades[g].sold_kg) / s.grade_data[g].hour_kg
    return breach(s, SERVICE_LEVEL, g, s.plant.hours - 1, short) if short > 0 else 0.0


@compiled
def gantry(s: State) -> float:
    """Its bays and its slots."""
    penalty = 0.0
    for d in range(s.plant.days):
        day = s.gantry_days[d]
        over = day.over_bays + max(0, day.trucks - s.plant.slots_per_day)
        if over:
            penalty += breach(s, GANTRY, 0, 24 * d + 12, over * s.params.crowded_truck)
    return penalty


@compiled
def evaluate(s: State) -> None:
    """Bring the totals up to date with a move. While breaches are recorded, all is read again."""
    totals, whole, last_hour = s.totals, s.annealing.recording, s.plant.hours - 1
    cost, penalty, runs = totals.booked_cost, 0.0, 0
    for u in range(len(s.units)):
        if s.edits[u].open:
            apply_edit(s, u)
        if s.edits[u].open or whole:
            evaluate_unit(s, u)
        s.edits[u].open = False
        cost += s.units[u].cost
        penalty += s.units[u].penalty
        runs += s.units[u].runs
    if totals.barges_stale or whole:
        evaluate_barges(s)
    holding = reserves = truck_penalty = 0.0
    for k in range(len(s.tanks)):
        if s.tanks[k].stale or whole:
            evaluate_tank(s, k)
        holding += s.tanks[k].cost
        reserves += s.tanks[k].reserve_cost
        truck_penalty += s.tanks[k].penalty
    for g in range(len(s.grades)):
        penalty += handshake(s, g)
        truck_penalty += service_level(s, g)
        if s.grade_data[g].margin_cost:
            holding += margin_cost(s, g)
    if totals.gantry_excess:
        truck_penalty += gantry(s)
    if totals.unserved:
        truck_penalty += breach(s, ORDER_ONCE, 0, last_hour, totals.unserved * s.params.unserved)
    if totals.pins_broken:
        penalty += breach(s, PINS, 0, last_hour, totals.pins_broken * s.params.wrong_turn)
    totals.cost, totals.holding_cost = cost + holding + totals.barge_cost, holding + reserves
    totals.objective = totals.cost + reserves + totals.changes * s.plant.change_cost
    totals.objective += (runs + totals.transfers) * s.annealing.tie_break
    totals.penalty = penalty + truck_penalty + totals.barge_penalty
    totals.truck_penalty = truck_penalty
