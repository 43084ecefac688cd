"""The rounds in which the dispatch rule loads trucks, and what it knows of each order."""

from bisect import bisect_left
from itertools import groupby
from statistics import fmean
from typing import Any

import numpy as np

from cpsched.budget.goal import Goal
from cpsched.problem.plant import Plant
from cpsched.problem.units import TICKS
from cpsched.search.evaluator.fields import HUGE, row, table
from cpsched.search.evaluator.state import DispatchData, HoldWindow, RoundData
from cpsched.search.native.tables import dtype_of

# Where tanks are tested, one may be open only briefly, so rounds are at most this far apart.
_ROUND_HOURS = 11
# A tank that is open for this many more hours has time for all of a round's trucks.
QUEUE_HOURS = 3
# An order is urgent if being late costs this many times as much as for its grade's others.
_DEAR = 1.01


def suits_dispatch(plant: Plant, goal: Goal) -> bool:
    """Whether nothing is committed, and what is sold leaves its own tanks by truck alone.

    One unit with daily costs has so few runs that annealing with real trucks does better.
    """
    sold = {order.grade for order in plant.orders}
    tanks = {k for k, tank in enumerate(plant.tanks) if tank.grade in sold}
    return (
        bool(tanks)
        and (len(plant.units) > 1 or plant.costing_days > 1)
        and not plant.barges
        and goal == Goal(cycle=goal.cycle)
        and any(plant.gantry.open[plant.now :])
        and all(plant.tanks_of(g) for g in sold)
        and not any(order.vessel_kg for order in plant.orders)
        and not any(plant.tanks[k].swing is not None for k in tanks)
        and not any(unit.feed_grades & sold for unit in plant.units)
        and all(tanks >= {*x.tanks} or tanks.isdisjoint(x.tanks) for x in plant.stores)
    )


def _round_steps(plant: Plant) -> list[int]:
    """The last loading step of each costing period and window, and more where tanks are tested."""
    period, steps = plant.costing_days * plant.steps_per_day, set[int]()
    tested = any(tank.tested for tank in plant.tanks)
    loading = [t for t in range(plant.now, plant.steps) if plant.gantry.open[t]]
    for _, own in groupby(loading, lambda t: t // period):
        listed = list(own)
        count = 2 + (listed[-1] - listed[0] - 1) // (_ROUND_HOURS * plant.clock.per_hour)
        steps |= {listed[round(x)] for x in np.linspace(len(listed) - 1, 0, count if tested else 1)}
    lasts = {bisect_left(loading, stop) - 1 for stop in {x.window.stop for x in plant.orders}}
    return sorted(steps | {loading[n] for n in lasts if n >= 0})


def dispatch_tables(
    plant: Plant, arrays: dict[str, Any], orders: list[int] | None
) -> dict[str, Any]:
    """`orders` are the plant's, in the order of the tables. With None the tables are empty."""
    # In a last round nothing loads, and the closing levels are read.
    steps = np.array([] if orders is None else [*_round_steps(plant), plant.steps - 1], np.int64)
    periods = steps // (plant.costing_days * plant.steps_per_day)
    ends = np.searchsorted(periods[:-1], periods, side="right") - 1
    rounds = (row(RoundData, step=t, period_end=r) for t, r in zip(steps, ends, strict=True))
    # A round's trucks load from its step on, or up to it if the gantry then shuts.
    queue = QUEUE_HOURS * plant.clock.per_hour
    before = queue * ~np.array([*plant.gantry.open, False])[steps + 1]
    holds = np.zeros((len(plant.tanks), len(steps)), dtype_of(HoldWindow))
    for k, tank in enumerate(plant.tanks):
        holds["first"][k] = np.searchsorted(arrays["releases"][k], steps, side="right")
        holds["end"][k] = np.where(tank.tested, steps + 1, 0)
        holds["near_first"][k] = np.searchsorted(arrays["releases"][k], steps - before, "right")
        holds["near_end"][k] = np.where(tank.tested, steps + 1 + queue - before, 0)
        holds["shut"][k] = (arrays["loads"][k, steps] == 0) | (steps < tank.held_until)
    holds["shut"][:, -1:] = True
    data = table(DispatchData, _orders(plant, arrays["order_data"], orders or [], steps[:-1]))
    grades = arrays["order_data"]["grade"][: len(data)]
    urgent_kg = np.zeros((len(plant.grades), len(steps)), np.int64)
    volumes = arrays["order_data"]["volume_kg"][: len(data)] * data["urgent"]
    np.add.at(urgent_kg, (grades, np.maximum(0, data["last_round"])), volumes)
    for tank in plant.tanks:
        urgent_kg[tank.grade, -1:] += max(0, tank.min_final_kg - tank.heel_kg)
    return {
        "round_data": table(RoundData, rounds),
        "round_at": np.searchsorted(steps, np.arange(plant.steps)),
        "hold_windows": holds,
        "dispatch_data": data,
        "arrivals": np.lexsort((data["first_round"], grades)),
        "least_costs": _least_costs(plant, arrays, data, steps),
        "urgent_kg": urgent_kg.cumsum(axis=1),
    }


def _least_costs(plant: Plant, arrays: dict[str, Any], data: Any, steps: Any) -> Any:
    tanks, costings = arrays["tank_data"], arrays["step_data"]["costings"]
    orders, worth = arrays["order_data"][: len(data)], arrays["grade_data"]["final_value"]
    least, holding = np.zeros((2, len(plant.grades)))
    opening = tanks["initial_kg"] * (tanks["holding"] * costings[0] - worth[tanks["grade"]])
    np.add.at(least, tanks["grade"], opening)
    np.maximum.at(holding, tanks["grade"], tanks["holding"])
    first = steps[np.minimum(data["first_round"], len(steps) - 1)]
    saved = holding[orders["grade"]] * costings[first] - worth[orders["grade"]]
    gains = np.maximum(0, orders["lost_cost"] + orders["volume_kg"] * saved)
    np.add.at(least, orders["grade"], -gains * (data["first_round"] < len(steps) - 1))
    return least


def _orders(plant: Plant, data: Any, orders: list[int], steps: Any) -> list[tuple[Any, ...]]:
    listed, found = [plant.orders[o] for o in orders], []
    for g, own in groupby(zip(listed, data, strict=False), lambda pair: pair[0].grade):
        pairs = list(own)
        usual = fmean([x.late_cost / x.volume_kg for x, _ in pairs if x.late_cost] or [0])
        for order, known in pairs:
            last = int(np.searchsorted(steps, order.window.stop)) - 1
            first = int(np.searchsorted(steps, known["first_step"]))
            late = (order.late_cost or 0) / order.volume_kg
            possible = known["first_step"] <= known["last_step"]
            strict = order.firm and order.late_cost is None
            worth = late if order.late_cost is not None else order.lost_cost / order.volume_kg
            found.append(
                row(
                    DispatchData,
                    first_round=first if possible else HUGE,
                    last_round=last,
                    may_be_late=order.late_cost is not None,
                    urgent=possible and (strict or worth > _DEAR * usual > 0),
                    credit_per_kg=(worth + plant.grades[g].holding) / TICKS,
                )
            )
    return found
