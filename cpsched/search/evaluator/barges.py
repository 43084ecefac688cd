"""The rules and costs of barges. Their windows and lines hold by the shape of `State.pumps`."""

from cpsched.search.evaluator.breaches import BARGES, breach
from cpsched.search.evaluator.state import State
from cpsched.search.native.tables import compiled


@compiled
def barge_balance(s: State, b: int) -> float:
    """The steps of cargo that are loaded and not discharged, or the reverse."""
    barge, unbalanced_kg = s.barge_data[b], 0
    for p in range(barge.loads_from, barge.discharges_to):
        if s.pumps[p].tank >= 0:
            kg = barge.rate_kg if p < barge.discharges_from else -barge.rate_kg
            s.tallies[s.tank_data[s.pumps[p].tank].grade] += kg
    for g in range(len(s.grades)):
        unbalanced_kg += abs(s.tallies[g] + s.aboard_kg[b, g])
        s.tallies[g] = 0
    return unbalanced_kg / barge.rate_kg


@compiled
def _breaks(s: State, b: int) -> int:
    """How often the barge's line is joined to a tank."""
    barge, count, tank = s.barge_data[b], 0, -1
    for p in range(barge.loads_from, barge.discharges_to):
        count += s.pumps[p].tank >= 0 and s.pumps[p].tank != tank
        tank = s.pumps[p].tank
    return count


@compiled
def evaluate_barges(s: State) -> None:
    totals = s.totals
    totals.barge_cost = totals.barge_penalty = 0.0
    totals.barge_breaks, totals.barges_stale = 0, False
    for b in range(len(s.barge_data)):
        barge, steps = s.barge_data[b], s.loaded[b].count
        if steps:
            totals.barge_cost += barge.fixed_cost + steps * barge.step_cost
        faults = barge_balance(s, b) + max(0, steps - barge.most_steps)
        if faults:
            step = min(barge.berth_from, s.plant.steps - 1)
            amount = faults * s.params.hard_violation_penalty
            totals.barge_penalty += breach(s, BARGES, 0, step, amount)
        if s.annealing.tidying:
            totals.barge_breaks += _breaks(s, b)
