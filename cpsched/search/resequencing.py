"""Reorders a unit's hours by beam search, where changeovers cost money but no time.

Campaigns are then many and short, as in lot sizing, and moving a few at a time is a poor search.
The trucks stay, and give each hour of production a deadline. The hours are filled from the last
to the first. A state is each kind of run's hours still to be placed, and the kind that follows.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cpsched.budget.budget import Budget
from cpsched.checker import replay
from cpsched.problem.activities import Activities, IndexedPickup, IndexedRun
from cpsched.problem.plant import Plant

# Past this many working hours, a beam that is wide enough takes too long.
_MOST_HOURS = 500
# What one state and kind of run takes in one hour of the beam.
_SECONDS_A_STATE = 2e-7


def suits(plant: Plant) -> bool:
    """Whether the plant is one continuous unit with few hours and instant, priced changeovers."""
    unit, listed = plant.units[0], plant.units[0].changeovers.values()
    return (
        len(plant.units) == 1
        and not (unit.recipes or unit.closed or plant.extensions)
        and plant.steps - len(unit.downtime) <= _MOST_HOURS
        and any(x.cost for x in listed)
        and not any(x.steps for x in listed)
    )


def resequenced(plant: Plant, rows: Activities, width: int, budget: Budget) -> Activities | None:
    """`rows` with new runs. It sees only deadlines and costs, so they may break other rules.

    Args:
        plant: One that `suits`.
        rows: They need not be valid.
        width: How many states are kept after each hour.
        budget: If it ends first, there is no answer.
    """
    unit, kinds = plant.units[0], {x.tank: x._replace(steps=1) for x in rows.production}
    if not (runs := list(kinds.values())):
        return None
    if plant.gantry.bays is None and plant.terminal.bays is None:
        rows = replace(rows, pickups=tuple(_last_of_its_day(plant, x) for x in rows.pickups))
    n, due = len(runs), _hours_due(plant, rows, runs)
    grades = [plant.tanks[x.tank].grade for x in runs]
    holding = np.array([float(plant.tanks[x.tank].holding * x.rate_kg) for x in runs])
    # [kind, next kind], where the extra last column stands for "nothing follows".
    change = np.array([[*(_cost(plant, old, new) for new in grades), 0.0] for old in grades])
    others = np.where(np.eye(n, dtype=bool), np.inf, change[:, :n]).min(axis=1)
    cheapest = np.where(np.isfinite(others), others, 0.0)
    hashes = np.random.default_rng(0).integers(1, 2**62, n + 1)
    hours = [t for t in range(plant.steps) if t not in unit.downtime]
    left, following, cost = due[-1:].copy(), np.array([n]), np.zeros(1)
    trail, counted_day = [], plant.days
    for position, hour in reversed(list(enumerate(hours))):
        budget.charge(_SECONDS_A_STATE * n * len(cost))
        for day in range(counted_day, hour // plant.steps_per_day, -1):
            cost = cost + (left - due[plant.steps_per_day * day]) @ holding
        counted_day = hour // plant.steps_per_day
        parent, made = np.nonzero(np.c_[left > due[hour], left.sum(axis=1) <= position])
        if not len(parent) or budget.over():
            return None
        works = made < n
        left, cost, following = left[parent], cost[parent], following[parent]
        left[works, made[works]] -= 1
        cost[works] += change[made[works], following[works]]
        following = np.where(works, made, following)
        # Stock that waits to be placed will be held on, and takes a changeover to reach.
        waiting = left - due[hour]
        unreached = (waiting > 0) & (np.arange(n) != following[:, None])
        promise = cost + (waiting @ holding) * (1 + waiting.sum(axis=1)) / 2 + unreached @ cheapest
        order = np.argsort(promise, kind="stable")
        _, firsts = np.unique((left @ hashes[:n] + following * hashes[n])[order], return_index=True)
        kept = order[np.sort(firsts)[:width]]
        left, cost, following = left[kept], cost[kept], following[kept]
        trail.append((parent[kept], made[kept]))
    opening = np.array([*(_cost(plant, unit.last_grade, g) for g in grades), 0.0])
    state, placed = (
        int(np.lexsort((cost + opening[following], left.sum(axis=1)))[0]),
        list[IndexedRun](),
    )
    for hour, (parent, made) in zip(hours, reversed(trail), strict=True):
        if made[state] < n:
            run = runs[made[state]]
            if placed and placed[-1].tank == run.tank and sum(placed[-1][:2]) == hour:
                placed[-1] = placed[-1]._replace(steps=placed[-1].steps + 1)
            else:
                placed.append(run._replace(start=hour))
        state = parent[state]
    return replace(rows, production=tuple(placed))


def _last_of_its_day(plant: Plant, pickup: IndexedPickup) -> IndexedPickup:
    """The pickup as late as it can be at the same cost."""
    midnight = plant.steps_per_day * (pickup.start // plant.steps_per_day + 1)
    stop = min(plant.orders[pickup.order].window.stop, midnight)
    hours = (t for t in range(pickup.start, stop) if plant.loading_point(pickup.tank).open[t])
    return pickup._replace(start=max(hours, default=pickup.start))


def _hours_due(plant: Plant, rows: Activities, runs: list[IndexedRun]) -> NDArray[np.int64]:
    """[moment, kind of run]: the hours that must have been made by then."""
    unfilled_kg, columns = replay(plant, replace(rows, production=())).level_kg, []
    for run in runs:
        tank = plant.tanks[run.tank]
        short_kg = np.maximum.accumulate(np.maximum(0, -unfilled_kg[run.tank]))
        ahead = np.minimum(np.arange(plant.steps + 1) + tank.hold_steps, plant.steps)
        due = -(-short_kg[ahead] // run.rate_kg)
        due[-1] = max(due[-1], sum(x.steps for x in rows.production if x.tank == run.tank))
        columns.append(due)
    return np.array(columns).T


def _cost(plant: Plant, old: int | None, new: int) -> float:
    if old is None or old == new:
        return 0.0
    listed = plant.units[0].changeovers.get((old, new))
    return np.inf if listed is None else float(listed.cost)
