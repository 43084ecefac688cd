"""Moves on deliveries. Each says if it changed anything."""

from cpsched.search.evaluator.booking import cancel_delivery, list_delivery
from cpsched.search.evaluator.journal import remember
from cpsched.search.evaluator.state import State
from cpsched.search.moves.chance import about_hours, between, chance
from cpsched.search.moves.routing import some_tank
from cpsched.search.native.tables import address_of, compiled, size_of


@compiled
def _some_supply(s: State, g: int) -> int:
    """One of grade `g`, if there is any."""
    count = len(s.supply_data)
    first = between(s, 0, count)
    for i in range(count):
        if s.supply_data[(first + i) % count].grade == g:
            return (first + i) % count
    return first


@compiled
def _call(s: State, n: int, t: int, k: int, sooner: bool) -> bool:
    """In the nearest open step on one side of `t`, or else on the other. Any tank for -1."""
    supply, count, called = s.supply_data[n], s.totals.deliveries, 0
    near = s.openings[supply.calendar, max(0, min(t, s.plant.steps - 1))]
    t = near.last if (sooner and near.last >= 0) or near.next >= s.plant.steps else near.next
    for i in range(count):
        called += s.deliveries[i].supply == n
    if t < 0 or called >= supply.most or count == len(s.deliveries):
        return False
    delivery = s.deliveries[count]
    remember(s, address_of(delivery), size_of(delivery))
    delivery.step, delivery.supply, delivery.pinned = t, n, False
    suits = k >= 0 and s.tank_data[k].grade == supply.grade and s.tank_data[k].onsite > 0
    delivery.tank = k if suits else some_tank(s, supply.grade, t, False)
    list_delivery(s)
    return True


@compiled
def _delivery_near(s: State) -> int:
    """One that may change, by preference of the grade in focus and near it; or -1."""
    found, least = -1, 0
    for _ in range(s.totals.deliveries if s.focus.rule >= 0 else min(1, s.totals.deliveries)):
        i = between(s, 0, s.totals.deliveries)
        delivery = s.deliveries[i]
        distance = abs(delivery.step - s.focus.step)
        distance += s.plant.steps * (s.supply_data[delivery.supply].grade != s.focus.grade)
        if not delivery.pinned and (found < 0 or distance < least):
            found, least = i, distance
    return found


@compiled
def add_delivery(s: State) -> bool:
    """Shortly before the focus, or as the schedule in force has one."""
    if len(s.old_deliveries) and chance(s, 0.3):
        old = s.old_deliveries[between(s, 0, len(s.old_deliveries))]
        return not old.pinned and _call(s, old.supply, old.step, old.tank, True)
    t = s.focus.step - about_hours(s, s.params.aim_hours / 2)
    return _call(s, _some_supply(s, s.focus.grade), t, s.focus.tank, True)


@compiled
def move_delivery(s: State) -> bool:
    """To another step, tank or supply, or out of the plan."""
    i = _delivery_near(s)
    if i < 0:
        return False
    t, n, k = s.deliveries[i].step, s.deliveries[i].supply, s.deliveries[i].tank
    cancel_delivery(s, i)
    if chance(s, 0.15):
        return True
    sooner = chance(s, 0.5)
    if chance(s, 0.2):
        n, k = _some_supply(s, s.supply_data[n].grade), -1
    else:
        steps = 1 + about_hours(s, 2.0 if chance(s, 0.3) else s.params.aim_hours)
        t += -steps if sooner else steps
    return _call(s, n, t, k, sooner)
