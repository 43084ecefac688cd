"""The rule of a store: its tanks together hold at most its capacity."""

from cpsched.search.evaluator.breaches import STORE, breach, rules_of
from cpsched.search.evaluator.fields import HUGE
from cpsched.search.evaluator.flows import noon
from cpsched.search.evaluator.state import State
from cpsched.search.native.tables import compiled

(OVERFULL,) = rules_of(STORE, 1)


@compiled
def evaluate_store(s: State, c: int) -> None:
    store, per_day = s.store_data[c], s.plant.steps_per_day
    level, penalty = store.initial_kg, 0.0
    for r in range(len(s.round_data) * store.dispatched):
        over_kg = s.store_rounds[c, r].count - store.capacity_kg
        if over_kg > 0:
            penalty += breach(s, OVERFULL, c, s.round_data[r].step, over_kg / store.hour_kg)
    for d in range(s.plant.days * (not store.dispatched)):
        day = s.store_days[c, d]
        if day.stale:
            net_kg, highest_kg = 0, -HUGE
            for t in range(d * per_day, (d + 1) * per_day):
                net_kg += s.store_steps[c, t].flow_kg
                highest_kg = max(highest_kg, net_kg if t >= s.plant.opening_step else -HUGE)
            day.net_kg, day.highest_kg, day.stale = net_kg, highest_kg, False
        over_kg = level + day.highest_kg - store.capacity_kg
        if over_kg > 0:
            penalty += breach(s, OVERFULL, c, noon(s, d), over_kg / store.hour_kg)
        level += day.net_kg
    s.stores[c].penalty, s.stores[c].stale = penalty, False
