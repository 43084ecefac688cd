"""Keeps the horizon's end from draining the tanks: a warning, and a look at the orders beyond it.

The cheapest schedule ends with empty tanks, since nothing after the end has a price.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace

from cpsched.errors import InputError
from cpsched.planning.result import Result
from cpsched.problem import limits
from cpsched.problem.instance import Instance, Order, Window
from cpsched.problem.plant import Plant, PlantOrder, plant_of
from cpsched.problem.units import show_tonnes, tonnes

# The next plan needs about this long to have made and released every grade once.
_COVER_DAYS = 7
# A tank that ends fuller than this would stop the unit at the next plan's start.
_FULLEST_SHARE = 0.8
# With no later orders to go by, ending below this share of the opening stock is a drain.
_DRAINED_SHARE = 0.25
_SHORTEST_DAYS = 7


def drain_warnings(instance: Instance, result: Result) -> list[str]:
    """A warning if the result leaves too little in the tanks for what comes after it."""
    if not result.verdict or not result.schedule or instance.days < _SHORTEST_DAYS:
        return []
    plant = plant_of(instance)
    closing_kg = [int(result.verdict.levels_kg[tank.name][-1]) for tank in plant.tanks]
    picked = {row.order for row in result.schedule.pickups}
    due_kg: Counter[int] = Counter()
    for truck in _soon_after(plant):
        due_kg[truck.grade] += truck.volume_kg * (truck.id not in picked)
    short = []
    for g, need_kg in due_kg.items():
        spare_kg = sum(max(0, closing_kg[k] - plant.tanks[k].heel_kg) for k in plant.tanks_of(g))
        if spare_kg < _DRAINED_SHARE * need_kg:
            short.append(
                f"{plant.grades[g].name} ({show_tonnes(spare_kg)} for {show_tonnes(need_kg)})"
            )
    if short:
        return [
            f"the plan ends with little for the next week's orders of {', '.join(short)}; "
            "--look-ahead keeps stock for them"
        ]
    sold = {truck.grade for truck in plant.orders if not plant.grades[truck.grade].final_value}
    tanks = [k for k, tank in enumerate(plant.tanks) if tank.grade in sold]
    opening_kg, left_kg = (
        sum(plant.tanks[k].initial_kg for k in tanks),
        sum(closing_kg[k] for k in tanks),
    )
    chosen = any(plant.tanks[k].min_final_kg for k in tanks)
    if due_kg or chosen or left_kg >= _DRAINED_SHARE * opening_kg:
        return []
    return [
        f"the plan drains the tanks from {show_tonnes(opening_kg)} to {show_tonnes(left_kg)} by "
        "its end, which leaves little for later orders; give those with --look-ahead TABLE, or "
        "set the tanks' min_final"
    ]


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
            "the instance requires orders that lie beyond its end; give them with --look-ahead "
            "TABLE instead, or set later_orders to deferred"
        )
    known = {order.id for order in instance.orders}
    orders = [*instance.orders, *(order for order in later if order.id not in known)]
    seen = plant_of(instance.replace(orders=orders))
    trucks = [x for x in _soon_after(seen) if x.window.start >= seen.steps]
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


def _soon_after(plant: Plant) -> list[PlantOrder]:
    """The trucks that can wait until after the end, and open soon after it, by deadline."""
    soon = plant.steps + 24 * _COVER_DAYS
    trucks = (x for x in plant.orders if x.window.stop > plant.steps and x.window.start < soon)
    return sorted(trucks, key=lambda truck: truck.window.stop)


def _tanks_for(plant: Plant, trucks: list[PlantOrder]) -> list[list[PlantOrder]]:
    """By tank, the trucks whose loads it keeps: the first with room, and on site if possible."""
    kept: list[list[PlantOrder]] = [[] for _ in plant.tanks]
    kept_kg = [tank.heel_kg for tank in plant.tanks]
    for truck in trucks:
        for k in sorted(plant.tanks_of(truck.grade), key=lambda k: not plant.tanks[k].onsite):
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
        for record, tank, kg in zip(instance.tanks, plant.tanks, kept_kg, strict=True)
    ]
    return instance.replace(tanks=tanks)


def _released_in_time(instance: Instance, plant: Plant, kept: list[list[PlantOrder]]) -> Instance:
    """Close each tank for the last hours in which a fill would hold it past its trucks' windows."""
    days = min(instance.days + 2 * _COVER_DAYS, limits.MAX_DAYS)
    calendar = plant_of(instance.replace(days=days, orders=()))
    tanks = []
    for record, tank, trucks in zip(instance.tanks, plant.tanks, kept, strict=True):
        closed = plant.steps
        for i, truck in enumerate(trucks if tank.tested else ()):
            hours = list(filter(calendar.is_loading_hour, calendar.clip(truck.window)))
            # It may have to queue behind the tank's other trucks that are due by then.
            if latest := hours[-1 - i :]:
                closed = min(closed, max(0, latest[0] - tank.test_steps))
        outage = Window.model_validate({"from": closed, "to": plant.steps})
        tanks.append(
            record.replace(outages=(*record.outages, outage)) if closed < plant.steps else record
        )
    return instance.replace(tanks=tanks)


def _for_the_instance(result: Result, covered: int, wanted: int) -> Result:
    """The bound was one on schedules with those closing stocks, so it is no claim on the others."""
    warnings = list(result.warnings)
    if covered < wanted:
        warnings.append(
            f"the closing stock covers the first {covered:,} of {wanted:,} later trucks"
        )
    history = tuple(replace(progress, bound=None) for progress in result.history)
    result = replace(result, bound=None, history=history, warnings=tuple(warnings))
    if result.schedule is None:
        return result
    schedule = result.schedule.replace(status="feasible", bound=None)
    return replace(result, status="feasible", schedule=schedule)
