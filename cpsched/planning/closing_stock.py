"""Keeps the horizon's end from draining the tanks: a look at the orders beyond it.

The cheapest schedule ends with empty tanks, since nothing after the end has a price.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from dataclasses import replace

from cpsched.errors import InputError
from cpsched.planning.result import Result, without_bound
from cpsched.planning.times import window_of
from cpsched.problem import limits
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance, Order
from cpsched.problem.plant import Plant, PlantOrder
from cpsched.problem.units import tonnes

# The next plan needs about this long to have made and released every grade once.
_COVER_DAYS = 7
# A tank that ends fuller than this would stop the unit at the next plan's start.
_FULLEST_SHARE = 0.8


def solve_ahead(
    instance: Instance, later: Iterable[Order], solve: Callable[[Instance], Result]
) -> Result:
    """Solve with closing stocks that cover the first orders after the horizon.

    Args:
        instance: The instance. Its own deferred orders are in view too.
        later: Further orders. Those that open within the horizon are passed over.
        solve: Solves an instance in the time that is left.
    """
    own = plant_of(instance)
    if any(truck.firm and truck.window.start >= own.steps for truck in own.orders):
        raise InputError(
            "the instance requires orders that lie beyond its end; give them as orders to look "
            "ahead to instead, or set later_orders to deferred"
        )
    known = {order.id for order in instance.orders}
    orders = [*instance.orders, *(order for order in later if order.id not in known)]
    seen = plant_of(instance.replace(orders=orders))
    trucks = [x for x in soon_after(seen) if x.window.start >= seen.steps]
    if not trucks:
        result = solve(instance)
        words = f"no order opens within {_COVER_DAYS} days of the end, so none is looked ahead to"
        return replace(result, warnings=(*result.warnings, words))
    for count in dict.fromkeys((len(trucks), (len(trucks) + 1) // 2, (len(trucks) + 3) // 4)):
        kept = _tanks_for(seen, trucks[:count])
        covered = _with_cover(instance, seen, kept)
        released = _released_in_time(covered, seen, kept)
        result = solve(released)
        if result.status == "infeasible" and released != covered:
            result = solve(covered)
            words = "some of the closing stock may still be on test when its truck comes"
            result = replace(result, warnings=(*result.warnings, words))
        if result.status != "infeasible":
            return _for_the_instance(result, count, len(trucks))
    result = solve(instance)
    words = "no schedule can end with stock for the later orders"
    return replace(result, warnings=(*result.warnings, words)) if result.schedule else result


def soon_after(plant: Plant) -> list[PlantOrder]:
    """The trucks that can wait until after the end, and open soon after it, by deadline."""
    soon = plant.steps + plant.steps_per_day * _COVER_DAYS
    trucks = (x for x in plant.orders if x.window.stop > plant.steps and x.window.start < soon)
    return sorted(trucks, key=lambda truck: truck.window.stop)


def _tanks_for(plant: Plant, trucks: list[PlantOrder]) -> list[list[PlantOrder]]:
    """By tank, the trucks whose loads it keeps: the first with room, and on site if possible."""
    kept: list[list[PlantOrder]] = [[] for _ in plant.tanks]
    kept_kg = [tank.heel_kg for tank in plant.tanks]
    for truck in trucks:
        # What a swing tank holds at the end is open, so it keeps nothing.
        fixed = (k for k in plant.tanks_of(truck.grade) if plant.tanks[k].swing is None)
        for k in sorted(fixed, key=lambda k: not plant.tanks[k].onsite):
            tank = plant.tanks[k]
            room_kg = max(_FULLEST_SHARE * tank.capacity_kg, tank.heel_kg + truck.volume_kg)
            fits = kept_kg[k] + truck.volume_kg <= min(room_kg, tank.capacity_kg)
            if fits and (tank.onsite or not truck.onsite_only):
                kept_kg[k] += truck.volume_kg
                kept[k].append(truck)
                break
    return kept


def _with_cover(instance: Instance, plant: Plant, kept: list[list[PlantOrder]]) -> Instance:
    kept_kg = [
        tank.heel_kg + sum(x.volume_kg for x in trucks)
        for tank, trucks in zip(plant.tanks, kept, strict=True)
    ]
    tanks = [
        record.replace(min_final=tonnes(kg))
        if kg > max(tank.heel_kg, tank.min_final_kg)
        else record
        for record, tank, kg in zip(instance.tanks, plant.tanks, kept_kg, strict=False)
    ]
    return instance.replace(tanks=tanks)


def _released_in_time(instance: Instance, plant: Plant, kept: list[list[PlantOrder]]) -> Instance:
    """Close each tank for the last hours in which a fill would hold it past its trucks' windows."""
    days = min(instance.days + 2 * _COVER_DAYS, limits.MAX_DAYS)
    calendar = plant_of(instance.replace(days=days, orders=()))
    tanks = []
    for k, record in enumerate(instance.tanks):
        tank, closed, is_open = calendar.tanks[k], plant.steps, calendar.loading_point(k).open
        for i, truck in enumerate(kept[k] if tank.tested else ()):
            steps = [t for t in calendar.clip(truck.window) if truck.vessel_kg or is_open[t]]
            # It may have to queue behind the tank's other trucks that are due by then.
            if latest := steps[-1 - i * plant.clock.per_hour :]:
                closed = min(closed, bisect_right(range(plant.steps), latest[0], key=tank.release))
        outage = window_of(plant.clock, range(closed, plant.steps + 1))
        tanks.append(
            record.replace(outages=(*record.outages, outage)) if closed < plant.steps else record
        )
    return instance.replace(tanks=tanks)


def _for_the_instance(result: Result, covered: int, wanted: int) -> Result:
    if covered < wanted:
        words = f"the closing stock covers the first {covered:,} of {wanted:,} later trucks"
        result = replace(result, warnings=(*result.warnings, words))
    return without_bound(result)
