"""The rules and costs of barges. Their windows and lines hold by the shape of `State.pumps`."""

from cpsched.search.evaluator.breaches import BARGES, breach
from cpsched.search.evaluator.state import State
from cpsched.search.native.tables import compiled


@compiled
def barge_balance(s: State, b: int) -> int:
    """The hours of cargo that are loaded and not discharged, or the reverse."""
    barge, unbalanced = s.barge_data[b], 0
    for p in range(barge.loads_from, barge.discharges_to):
        if s.pumps[p].tank >= 0:
            s.tallies[s.tank_data[s.pumps[p].tank].grade] += 1 if p < barge.discharges_from else -1
    for g in range(len(s.grades)):
        unbalanced += abs(s.tallies[g])
        s.tallies[g] = 0
    return unbalanced


@compiled
def loaded_hours(s: State, b: int) -> int:
    hours = 0
    for p in range(s.barge_data[b].loads_from, s.barge_data[b].discharges_from):
        hours += s.pumps[p].tank >= 0
    return hours


@compiled
def jetty_berths(s: State, b: int) -> int:
    """How many barges too many are at the jetty when this one comes."""
    hour, moored = s.barge_data[b].berth_from, 0
    for other in range(len(s.barge_data)):
        if s.barge_data[other].berth_from <= hour < s.barge_data[other].berth_to:
            moored += loaded_hours(s, other) > 0
    return max(0, moored - s.plant.berths)


@compiled
def evaluate_barges(s: State) -> None:
    cost, penalty, used = 0.0, 0.0, 0
    for b in range(len(s.barge_data)):
        barge, hours = s.barge_data[b], loaded_hours(s, b)
        faults = barge_balance(s, b) + max(0, hours - barge.most_hours)
        if hours:
            used += 1
            cost += barge.fixed_cost + hours * barge.hour_cost
            faults += jetty_berths(s, b) + (used > s.plant.jetty_slots)
        if faults:
            hour = min(barge.berth_from, s.plant.hours - 1)
            penalty += breach(s, BARGES, 0, hour, faults * s.params.wrong_turn)
    totals = s.totals
    totals.barge_cost, totals.barge_penalty, totals.barges_stale = cost, penalty, False
