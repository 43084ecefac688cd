"""The rules on a whole horizon's totals, and the sum of all costs and penalties."""

from cpsched.search.evaluator.barges import evaluate_barges
from cpsched.search.evaluator.breaches import GRADE, ORDER_ONCE, PINS, breach, rules_of
from cpsched.search.evaluator.dispatch import dispatch_all
from cpsched.search.evaluator.resources import LOADING, overuse
from cpsched.search.evaluator.state import State
from cpsched.search.evaluator.stores import evaluate_store
from cpsched.search.evaluator.swings import evaluate_swing
from cpsched.search.evaluator.tanks import evaluate_tank, margin_cost
from cpsched.search.evaluator.timing import apply_edit
from cpsched.search.evaluator.unit import evaluate_unit
from cpsched.search.native.tables import compiled

HANDSHAKE, SERVICE_LEVEL = rules_of(GRADE, 2)


@compiled
def handshake(s: State, g: int) -> float:
    grade, made_kg = s.grade_data[g], s.grades[g].made_kg
    off_kg = max(grade.min_kg - made_kg, made_kg - grade.max_kg)
    return breach(s, HANDSHAKE, g, s.plant.steps - 1, off_kg / grade.hour_kg) if off_kg > 0 else 0.0


@compiled
def service_level(s: State, g: int) -> float:
    short_kg = s.grade_data[g].target_kg - s.grades[g].sold_kg
    if short_kg <= 0:
        return 0.0
    return breach(s, SERVICE_LEVEL, g, s.plant.steps - 1, short_kg / s.grade_data[g].hour_kg)


@compiled
def evaluate(s: State) -> None:
    """Bring the totals up to date with a move. While breaches are recorded, all is read again."""
    totals, whole, last_step = s.totals, s.annealing.recording, s.plant.steps - 1
    cost = penalty = untidiness = holding = reserves = truck_penalty = 0.0
    for u in range(len(s.units)):
        if s.edits[u].open:
            apply_edit(s, u)
        if s.edits[u].open or whole:
            evaluate_unit(s, u)
        s.edits[u].open = False
        cost += s.units[u].cost
        penalty += s.units[u].penalty
        untidiness += s.units[u].untidiness
    if totals.barges_stale or whole:
        evaluate_barges(s)
    differences = totals.changes
    for w in range(len(s.swings)):
        if s.swings[w].stale or whole:
            evaluate_swing(s, w)
        penalty += s.swings[w].penalty
        differences += s.swings[w].differences
        untidiness += s.swings[w].requests
    for k in range(len(s.tanks)):
        if (s.tanks[k].stale or whole) and not s.grade_data[s.tank_data[k].grade].dispatched:
            evaluate_tank(s, k)
    so_far = cost + totals.booked_cost + s.annealing.breach_price * penalty
    if len(s.round_data) and not dispatch_all(s, s.annealing.limit - so_far):
        totals.objective = 1e300
        return
    for k in range(len(s.tanks)):
        holding += s.tanks[k].cost
        reserves += s.tanks[k].reserve_cost
        penalty += s.tanks[k].penalty
    for c in range(len(s.stores)):
        if s.stores[c].stale or whole:
            evaluate_store(s, c)
        truck_penalty += s.stores[c].penalty
    for g in range(len(s.grades)):
        grade = s.grades[g]
        if grade.stale and s.grade_data[g].margin_cost:
            grade.margin_cost, grade.stale = margin_cost(s, g), False
        holding += grade.margin_cost
        penalty += handshake(s, g)
        truck_penalty += service_level(s, g)
    for r in range(len(s.overuse)):
        if s.overuse[r].amount and s.resource_data[r].rule == LOADING:
            truck_penalty += overuse(s, r)
        elif s.overuse[r].amount:
            penalty += overuse(s, r)
    if totals.unserved:
        truck_penalty += breach(s, ORDER_ONCE, 0, last_step, totals.unserved * s.params.unserved)
    if totals.pins_broken:
        amount = totals.pins_broken * s.params.hard_violation_penalty
        penalty += breach(s, PINS, 0, last_step, amount)
    untidiness += totals.transfers + totals.barge_breaks + totals.crowding
    totals.cost = cost + totals.booked_cost + holding + totals.barge_cost
    totals.price = totals.cost + reserves + differences * s.plant.change_cost
    totals.objective = totals.price + untidiness * s.annealing.tie_break
    totals.penalty = penalty + truck_penalty + totals.barge_penalty
    totals.truck_penalty, totals.holding_cost = truck_penalty, holding + reserves
    totals.differences = differences
