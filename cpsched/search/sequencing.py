"""A plan for plants whose changeovers cost money but no time, by dynamic programming.

There, campaigns are many and short, and moving one at a time is a poor search. The hours are
filled from the last to the first, keeping only the most promising states (a beam). A state is the
hours of each grade still to be placed, and the grade that comes next.
"""

import numpy as np

from cpsched.problem.plant import Plant
from cpsched.search.flows import Flows
from cpsched.search.plan import Campaign, Pause, Plan, Routes
from cpsched.search.starts import hours_due
from cpsched.solving.budget import Budget

_MOST_HOURS = 500


def suits(plant: Plant) -> bool:
    listed = plant.changeovers.values()
    few_hours = plant.hours - len(plant.downtime) <= _MOST_HOURS
    return few_hours and any(c.cost for c in listed) and not any(c.hours for c in listed)


def sequenced(flows: Flows, routes: Routes, width: int, budget: Budget) -> Plan | None:
    """Tanks and trucks are left to the pricing: this sees only due dates and costs."""
    plant, wanted = flows.plant, hours_due(flows, routes)
    grades, n = list(wanted), len(wanted)
    if not n:
        return None
    due = np.ceil(np.array([[0, *wanted[g]] for g in grades]).T - 1e-9).astype(np.int64)
    holding = np.array([float(plant.grades[g].holding * plant.grades[g].rate_kg) for g in grades])
    # [grade, next grade], where the extra last column stands for "nothing follows".
    change = np.array([[*(_cost(plant, old, new) for new in grades), 0.0] for old in grades])
    others = np.where(np.eye(n, dtype=bool), np.inf, change[:, :n]).min(axis=1)
    cheapest = np.where(np.isfinite(others), others, 0.0)
    mix = np.random.default_rng(0).integers(1, 2**62, n + 1)
    slots = [d for d in flows.days for _ in range(flows.running[d])]
    left, following, cost = due[-1:].copy(), np.array([n]), np.zeros(1)
    trail, counted = [], len(flows.days)
    for position in reversed(range(len(slots))):
        budget.ensure()
        budget.charge(2e-7 * n * len(cost))
        day = slots[position] - flows.days.start
        for midnight in range(counted - 1, day, -1):
            cost = cost + (left - due[midnight]) @ holding
        counted = day + 1
        parent, made = np.nonzero(np.c_[left > due[day], left.sum(axis=1) <= position])
        if not len(parent):
            return None
        works = made < n
        left, cost, following = left[parent], cost[parent], following[parent]
        left[works, made[works]] -= 1
        cost[works] += change[made[works], following[works]]
        following = np.where(works, made, following)
        # Stock that is waiting to be placed will be held on, and takes a changeover to reach.
        waiting = left - due[day]
        unreached = (waiting > 0) & (np.arange(n) != following[:, None])
        promise = cost + (waiting @ holding) * (1 + waiting.sum(axis=1)) / 2 + unreached @ cheapest
        order = np.argsort(promise, kind="stable")
        _, firsts = np.unique((left @ mix[:n] + following * mix[n])[order], return_index=True)
        kept = order[np.sort(firsts)[:width]]
        left, cost, following = left[kept], cost[kept], following[kept]
        trail.append((parent[kept], made[kept]))
    opening = np.array([*(_cost(plant, flows.frame.last_grade, g) for g in grades), 0.0])
    state = int(np.lexsort((cost + opening[following], left.sum(axis=1)))[0])
    campaigns = []
    for day, (parent, made) in zip(slots, reversed(trail), strict=True):
        if made[state] < n:
            campaigns.append(Campaign(day, grades[made[state]]))
        state = parent[state]
    return Plan(routes.legal(flows.frame.last_grade, campaigns), (Pause.NEVER,) * plant.days, ())


def _cost(plant: Plant, old: int | None, new: int) -> float:
    if old is None or old == new:
        return 0.0
    listed = plant.changeovers.get((old, new))
    return np.inf if listed is None else float(listed.cost)
