"""Proofs that a planner can redo on paper: sums of stock, hours and gantry slots.

Each one counts generously, so that what still falls short is impossible for every schedule.
"""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import accumulate, chain

from cpsched.advice.situation import Situation
from cpsched.advice.unit_time import TimeLeft
from cpsched.checker.finding import between
from cpsched.problem.plant import Plant, PlantOrder, overlap
from cpsched.problem.units import plural, show_tonnes


def shortage(s: Situation) -> str | None:
    """The first sum that does not come out, in words."""
    plant, by_grade = s.standing, _orders_by_grade(s.standing)
    proofs = [
        proof(plant, g, by_grade[g])
        for proof in (_stock_by_deadline, _no_tank, _totals, _terminal)
        for g in plant.products
    ]
    return next(chain(*proofs, _unit_hours(s), _gantry(plant)), None)


def _orders_by_grade(plant: Plant) -> dict[int, list[PlantOrder]]:
    by_grade = defaultdict(list)
    for order in plant.orders:
        by_grade[order.grade].append(order)
    return by_grade


def ceiling_kg(plant: Plant, g: int) -> int:
    """No tank of the grade can ever hold more than this."""
    return _opening_kg(plant, g) + plant.hours * _hourly_kg(plant, g)


def _opening_kg(plant: Plant, g: int, onsite: bool | None = None) -> int:
    return sum(plant.tanks[k].initial_kg for k in plant.tanks_of(g, onsite))


def _hourly_kg(plant: Plant, g: int) -> int:
    grade = plant.grades[g]
    return max(map(sum, zip(grade.rates_kg, grade.blends_kg, strict=True)))


def _reachable(plant: Plant) -> list[int]:
    """The grades that the unit can come to, by changeovers whose waste fits in its tank."""
    if plant.last_grade is None:
        return plant.products
    waste, found = plant.waste, [plant.last_grade]
    most = plant.tanks[waste.tank].capacity_kg // plant.grades[waste.grade].rate_kg if waste else 0
    for old in found:
        for new in plant.products:
            listed = plant.changeovers.get((old, new))
            if listed and listed.waste_hours <= most and new not in found:
                found.append(new)
    return found


def _making_hours(plant: Plant, g: int) -> list[int]:
    """Every hour in which the unit could make the grade."""
    tanks, first = plant.tanks_of(g, onsite=True), 0
    if plant.last_grade not in (None, g):
        ways_in = (listed.hours for (_, new), listed in plant.changeovers.items() if new == g)
        first = min(ways_in, default=plant.hours)
    if not tanks or g not in _reachable(plant):
        return []
    closed = plant.downtime | frozenset.intersection(*(plant.tanks[k].outage for k in tanks))
    return [hour for hour in range(first, plant.hours) if hour not in closed]


def _supply_kg(plant: Plant, g: int, hours: int) -> int:
    """The most that so many hours put into the tanks, blended waste included."""
    grade, most = plant.grades[g], hours * _hourly_kg(plant, g)
    if grade.max_kg is None:
        return most
    return min(most, grade.max_kg + grade.max_kg * grade.blends_kg[0] // grade.rate_kg)


def _last_hour(plant: Plant, order: PlantOrder) -> int | None:
    window = plant.clip(order.window)
    return next((hour for hour in reversed(window) if plant.loading_days[hour // 24]), None)


def _stock_by_deadline(plant: Plant, g: int, orders: list[PlantOrder]) -> Iterator[str]:
    hours, name = _making_hours(plant, g), plant.grades[g].name
    test = min((plant.tanks[k].test_hours for k in plant.tanks_of(g, True)), default=0)
    firm = [(last, x) for x in orders if x.firm and (last := _last_hour(plant, x)) is not None]
    firm.sort(key=lambda pair: pair[0])
    for onsite, where in ((None, ""), (True, " on site")):
        due = [(last, x) for last, x in firm if x.onsite_only or not onsite]
        opening, needed = _opening_kg(plant, g, onsite), 0
        for i, (last, order) in enumerate(due):
            needed += order.volume_kg
            made = _supply_kg(plant, g, bisect_left(hours, last - test))
            if needed <= opening + made or (i + 1 < len(due) and due[i + 1][0] == last):
                continue
            who = f"{i + 1:,} firm orders need" if i else f"{order.id} needs"
            more = f"at most {show_tonnes(made)} more can be made and released by then"
            if hours and hours[0] + test >= last:
                more = f"new product is not released before {plant.clock.show(hours[0] + test + 1)}"
            yield (
                f"{who} {show_tonnes(needed)} of {name}{where} by {plant.clock.show(last + 1)}; "
                f"its tanks{where} start with {show_tonnes(opening)}, and {more}"
            )


def _no_tank(plant: Plant, g: int, orders: list[PlantOrder]) -> Iterator[str]:
    fed_kg = max(0, len(plant.tanks_of(g, True)) - 1) * (plant.transfer_kg or 0)
    every = [plant.tanks[k] for k in plant.tanks_of(g)]
    for order in (order for order in orders if order.firm):
        tanks = [tank for tank in every if tank.onsite or not order.onsite_only]
        # Transfers can top a tank up in the very hour of the pickup.
        large = [t for t in tanks if order.volume_kg <= t.capacity_kg + t.onsite * fed_kg]
        if _last_hour(plant, order) is None:
            yield f"{order.id} has no loading hour left in its window"
        elif not large:
            yield (
                f"{order.id} needs {show_tonnes(order.volume_kg)} in one truck, and no tank that "
                f"it can use holds more than "
                f"{show_tonnes(max((tank.capacity_kg for tank in tanks), default=0))}"
            )
        elif not any(
            plant.loading_days[hour // 24] and hour >= tank.held_until and hour not in tank.outage
            for tank in large
            for hour in plant.clip(order.window)
        ):
            yield (
                f"every tank that {order.id} can use ({', '.join(tank.name for tank in large)}) "
                f"is out or held in all its loading hours from {between(plant, order.window)}"
            )


def _outgoing_kg(plant: Plant, g: int, orders: list[PlantOrder]) -> int:
    """The least that is picked up, or left in the tanks at the end."""
    sold = max(plant.grades[g].target_kg, sum(x.volume_kg for x in orders if x.firm))
    return sold + sum(plant.tanks[k].min_final_kg for k in plant.tanks_of(g))


def _totals(plant: Plant, g: int, orders: list[PlantOrder]) -> Iterator[str]:
    grade, opening = plant.grades[g], _opening_kg(plant, g)
    offered = sum(x.volume_kg for x in orders if _last_hour(plant, x) is not None)
    if grade.target_kg > offered:
        yield (
            f"the service level needs {show_tonnes(grade.target_kg)} of {grade.name}, and all the "
            f"orders that can load come to {show_tonnes(offered)}"
        )
    hours, step = len(_making_hours(plant, g)), math.gcd(*grade.rates_kg)
    if grade.min_kg > hours * max(grade.rates_kg):
        yield (
            f"the handshake needs {show_tonnes(grade.min_kg)} of {grade.name}, and the "
            f"{plural(hours, 'hour')} in which it can be made give "
            f"{show_tonnes(hours * max(grade.rates_kg))}"
        )
    if grade.max_kg is not None and grade.max_kg // step * step < grade.min_kg:
        yield (
            f"{grade.name} is made in steps of {show_tonnes(step)}, and none falls between "
            f"{show_tonnes(grade.min_kg)} and {show_tonnes(grade.max_kg)}"
        )
    if (outgoing := _outgoing_kg(plant, g, orders)) > opening + _supply_kg(plant, g, hours):
        yield (
            f"sales and final stocks need {show_tonnes(outgoing)} of {grade.name}; its tanks start "
            f"with {show_tonnes(opening)}, and at most "
            f"{show_tonnes(_supply_kg(plant, g, hours))} can be made"
        )
    room = sum(plant.tanks[k].capacity_kg for k in plant.tanks_of(g)) - opening
    if grade.min_kg > room + offered:
        yield (
            f"the handshake needs {show_tonnes(grade.min_kg)} of {grade.name}; its tanks have "
            f"room for {show_tonnes(room)}, and all its orders take {show_tonnes(offered)}"
        )


def _terminal(plant: Plant, g: int, _: list[PlantOrder]) -> Iterator[str]:
    tanks = [plant.tanks[k] for k in plant.tanks_of(g, onsite=False)]
    needed = sum(max(0, tank.min_final_kg - tank.initial_kg) for tank in tanks)
    cargoes = sorted((barge.capacity_kg for barge in plant.barges), reverse=True)
    if needed > (most := sum(cargoes[: plant.jetty_slots if plant.berths else 0])):
        yield (
            f"final stocks need {show_tonnes(needed)} more of {plant.grades[g].name} off site, "
            f"and the barges that the jetty can take bring at most {show_tonnes(most)}"
        )


def hours_needed(s: Situation) -> dict[int, int]:
    """The least that is still to be made of each grade that needs any."""
    plant, by_grade, needs = s.standing, _orders_by_grade(s.standing), {}
    for g in plant.products:
        grade = plant.grades[g]
        runs = [run for run in s.past.production if plant.tanks[run.tank].grade == g]
        unmade = grade.min_kg - sum(run.hours * run.rate_kg for run in runs)
        lacking = _outgoing_kg(plant, g, by_grade[g]) - _opening_kg(plant, g)
        to_sell = -(-lacking // _hourly_kg(plant, g)) - sum(run.hours for run in runs)
        if (hours := max(-(-unmade // max(grade.rates_kg)), to_sell)) > 0:
            needs[g] = hours
    return needs


def _unit_hours(s: Situation) -> Iterator[str]:
    plant, left, needs = s.standing, TimeLeft.of(s), hours_needed(s)
    making, changing = sum(needs.values()), left.changing(plant, needs)
    if changing == math.inf:
        names = ", ".join(plant.grades[g].name for g in needs)
        yield f"{names} must be made, and no chain of listed changeovers meets them all"
    elif making + changing > left.running:
        shares = ", ".join(f"{hours:,} of {plant.grades[g].name}" for g, hours in needs.items())
        since = f"from {plant.clock.show(s.now)}, " if s.now else ""
        changes = f", changeovers at least {changing:,.0f}" if changing else ""
        yield (
            f"{since}production takes at least {plural(making, 'hour')} ({shares}){changes}, "
            f"and the unit runs for {left.running:,}"
        )


def _gantry(plant: Plant) -> Iterator[str]:
    if plant.bays is None and plant.slots_per_day is None:
        return
    shipped = {tank.grade for tank in plant.tanks if not tank.onsite}
    trucks = Counter(
        plant.clip(x.window)
        for x in plant.orders
        if x.firm and (x.onsite_only or x.grade not in shipped)
    )
    many = trucks.total()

    def room(day: int, hours: range) -> int:
        open_hours = len(overlap(hours, range(24 * day, 24 * day + 24))) * plant.loading_days[day]
        by_bays = open_hours * (many if plant.bays is None else plant.bays)
        return min(by_bays, many if plant.slots_per_day is None else plant.slots_per_day)

    before = [0, *accumulate(room(day, range(plant.hours)) for day in range(plant.days))]
    windows = sorted(filter(None, trucks), key=lambda window: window.stop)
    for start in sorted({window.start for window in windows}):
        count = 0
        for window in (window for window in windows if window.start >= start):
            count += trucks[window]
            hours = range(start, window.stop)
            first, last = start // 24, window[-1] // 24
            most = sum(room(day, hours) for day in {first, last})
            most += max(0, before[last] - before[first + 1])
            if count > most:
                yield (
                    f"{plural(count, 'truck')} must load on site from {between(plant, hours)}, "
                    f"and the gantry can take {most:,}"
                )
