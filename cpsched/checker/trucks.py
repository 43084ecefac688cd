"""Rules of the orders, the gantry and the terminal."""

from collections import Counter, defaultdict

import numpy as np

from cpsched.checker.finding import Finding, Findings, between, during, rule, spells, tally
from cpsched.checker.replay import Replay
from cpsched.problem.clock import MINUTES_PER_HOUR
from cpsched.problem.plant import PlantLoadingPoint
from cpsched.problem.units import plural, show_tonnes


@rule
def order_once(r: Replay) -> Findings:
    """A firm order is picked up once, and any other at most once."""
    starts = defaultdict(list)
    for start, o, _ in sorted(r.rows.pickups):
        starts[o].append(start)
    for o, order in enumerate(r.plant.orders):
        if len(starts[o]) > 1:
            span = range(starts[o][1], starts[o][1] + 1)
            message = (
                f"{order.id} is picked up {len(starts[o])} times, again {during(r.plant, span)}"
            )
            yield Finding(message, order.id, span, order.volume_kg)
        elif order.firm and not starts[o]:
            yield Finding(
                f"{order.id}, firm for {show_tonnes(order.volume_kg)} of "
                f"{r.plant.grades[order.grade].name} from {between(r.plant, order.window)}, "
                "is not picked up",
                order.id,
                order.window,
                order.volume_kg,
            )


@rule
def order_window(r: Replay) -> Findings:
    """A pickup lies in its window, or after it if the order has a `late_cost`."""
    for start, o, _ in r.rows.pickups:
        order = r.plant.orders[o]
        late = order.late_cost is not None and start >= order.window.stop
        if start not in order.window and not late:
            yield _pickup(r, o, start, f"outside its window of {between(r.plant, order.window)}")


@rule
def onsite_only(r: Replay) -> Findings:
    """Such an order is picked up on site."""
    for start, o, k in r.rows.pickups:
        tank = r.plant.tanks[k]
        if r.plant.orders[o].onsite_only and not tank.onsite:
            yield _pickup(r, o, start, f"off site from {tank.name}, but must load on site")


@rule
def calendar(r: Replay) -> Findings:
    """Trucks start when their loading point is open."""
    per_day = r.plant.steps_per_day
    for start, o, k in r.within.pickups:
        point = r.plant.loading_point(k)
        if not point.open[start] and not r.plant.orders[o].vessel_kg:
            midnight = start - start % per_day
            fault = "which is not a loading day"
            if spans := spells(np.array(point.open[midnight : midnight + per_day])):
                hours = (f"{_time(r, x.start)} to {_time(r, x.stop)}" for x in spans)
                fault = f"outside the loading hours of {' and '.join(hours)}"
            yield _pickup(r, o, start, fault)


def _time(r: Replay, step: int) -> str:
    return "{:02d}:{:02d}".format(*divmod(step * r.plant.clock.step_minutes, MINUTES_PER_HOUR))


def _pickup(r: Replay, o: int, start: int, fault: str) -> Finding:
    order, span = r.plant.orders[o], range(start, start + 1)
    return Finding(f"{order.id} is picked up {during(r.plant, span)}, {fault}", order.id, span)


def _trucks_at(r: Replay, point: PlantLoadingPoint) -> list[int]:
    return [
        start
        for start, o, k in r.within.pickups
        if r.plant.loading_point(k) is point and not r.plant.orders[o].vessel_kg
    ]


def _bays(r: Replay, point: PlantLoadingPoint) -> Findings:
    if point.bays is None:
        return
    hour = r.plant.clock.per_hour
    trucks = tally(r.plant, (range(start, start + hour) for start in _trucks_at(r, point)))
    for span in spells(trucks > point.bays):
        most = int(trucks[span.start : span.stop].max())
        message = f"the {point.name} has {plural(point.bays, 'bay')} for {plural(most, 'truck')}"
        yield Finding(f"{message} {during(r.plant, span)}", None, span)


def _slots(r: Replay, point: PlantLoadingPoint) -> Findings:
    if point.slots is None:
        return
    per_day = r.plant.steps_per_day
    for day, trucks in sorted(Counter(start // per_day for start in _trucks_at(r, point)).items()):
        if trucks > point.slots[day]:
            yield Finding(
                f"the {point.name} has {plural(point.slots[day], 'slot')} for "
                f"{plural(trucks, 'truck')} on {r.plant.clock.show_day(day)}",
                None,
                range(per_day * day, per_day * (day + 1)),
            )


@rule
def gantry_bays(r: Replay) -> Findings:
    """On-site trucks fit the bays, each for an hour."""
    return _bays(r, r.plant.gantry)


@rule
def gantry_slots(r: Replay) -> Findings:
    """On-site trucks in a day fit the slots."""
    return _slots(r, r.plant.gantry)


@rule
def terminal_bays(r: Replay) -> Findings:
    """Off-site trucks fit the bays, each for an hour."""
    return _bays(r, r.plant.terminal)


@rule
def terminal_slots(r: Replay) -> Findings:
    """Off-site trucks in a day fit the slots."""
    return _slots(r, r.plant.terminal)


@rule
def service_level(r: Replay) -> Findings:
    """Enough of each grade is picked up to meet its forecast."""
    for grade, sold in zip(r.plant.grades, r.sold_kg, strict=True):
        if (short := grade.target_kg - sold) > 0:
            yield Finding(
                f"{show_tonnes(sold)} of {grade.name} is picked up, {show_tonnes(short)} below "
                f"its service target of {show_tonnes(grade.target_kg)}",
                grade.name,
                None,
                short,
            )
