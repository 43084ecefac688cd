"""Orders and the gantry. Like orders are counted, and get their names when a solution is read."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from cpsched.cpsat.hourly import tanks
from cpsched.cpsat.hourly.model import Lot, Model, TrucksVar
from cpsched.cpsat.terms import Expr, total, weighted
from cpsched.problem.activities import IndexedPickup
from cpsched.problem.plant import PlantOrder, overlap


def add_pickups(m: Model, ensure: Callable[[], None]) -> None:
    """Count the trucks of each lot at each tank and period. Needs every fill and transfer."""
    goal = m.scope.goal
    watched = {
        *goal.pinned.pickups,
        *m.plant.in_hand.pickups,
        *(goal.old.pickups if goal.change_cost else ()),
    }
    m.lots = _lots(m, {lift.order for lift in watched})
    for k in filter(m.scope.frees, range(len(m.plant.tanks))):
        lots = {
            i: lot
            for i, lot in enumerate(m.lots)
            if route(m, order := m.plant.orders[lot.orders[0]], k) and onsite_only(m, order, k)
        }
        for hours in _periods(m, k, list(lots.values())) if lots else ():
            ensure()
            if waiting := [i for i, lot in lots.items() if hours[0] in lot.hours]:
                _add_trucks(m, k, hours, waiting)
    _add_appointments(m, sorted(watched))


def _lots(m: Model, named: set[int]) -> list[Lot]:
    goal, hours = m.scope.goal, m.scope.hours
    done = {lift.order for lift in m.scope.fixed.pickups}
    held = {lift.order for lift in (*goal.pinned.pickups, *m.plant.in_hand.pickups)}
    lots: dict[object, Lot] = {}
    for o, order in enumerate(m.plant.orders):
        if o in done or order.grade not in m.scope.grades:
            continue
        window = m.plant.clip(overlap(order_window(m, order), range(goal.now, m.plant.steps)))
        if not goal.free and o not in held:
            window = overlap(window, goal.window(m.plant, o))
        # An order that has no hour at all still binds a model that is to prove something.
        if overlap(window, hours) or (not window and not m.scope.elastic):
            key = o if o in named else (replace(order, id="", source=0), window)
            lots.setdefault(key, Lot([], window, [])).orders.append(o)
    return list(lots.values())


def _periods(m: Model, k: int, lots: list[Lot]) -> Iterator[list[int]]:
    """Split the hours in which a tank can load trucks, so that no inflow precedes one in a period.

    The level then only falls until the period's last truck, so it is exact to book them all in
    its first hour. No window or day, and no price of lateness, begins inside a period.
    """
    hold, fixed = m.plant.tanks[k].hold_steps, m.background
    edges = {edge for lot in lots for edge in (lot.hours.start, lot.hours.stop)}
    orders = (m.plant.orders[lot.orders[0]] for lot in lots)
    day = m.plant.steps_per_day
    daily = {0, *(order.window.stop % day for order in orders if order.late_cost)}
    period: list[int] = []
    stop = m.scope.hours.stop
    for hour in m.scope.hours:
        filled = hour in m.fills[k] or fixed.filled[k, hour]
        netted = (k, hour) in m.receiving or fixed.receiving[k, hour] or (filled and not hold)
        if period and (hour >= stop or netted or hour in edges or hour % day in daily):
            yield period
            period = []
        if calendar(m, hour) and tanks.can_draw(m, k, hour):
            stop = stop if period else m.scope.hours.stop
            period.append(hour)
        if netted or filled:
            stop = min(stop, hour if netted else hour + hold)
    if period:
        yield period


def _add_trucks(m: Model, k: int, hours: list[int], lots: list[int]) -> None:
    by_lot = {i: m.integer(most_pickups(m.lots[i])) for i in lots}
    for i, count in by_lot.items():
        m.lots[i].counts.append(count)
        m.flows[k][hours[0] + 1].append((-m.plant.orders[m.lots[i].orders[0]].volume_kg, count))
    most = sum(most_pickups(m.lots[i]) for i in lots)
    if m.plant.tanks[k].onsite and (limit := bays(m)) is not None:
        most = min(most, limit)
    by_hour = {hour: m.integer(most) for hour in hours}
    for hour, count in by_hour.items():
        m.draws[k][hour].append((count, most))
    m.cp.add(total(by_hour.values()) == total(by_lot.values()))
    m.trucks.append(TrucksVar(k, by_hour, by_lot))


def _add_appointments(m: Model, lifts: list[IndexedPickup]) -> None:
    lot_of = {lot.orders[0]: i for i, lot in enumerate(m.lots)}
    trucks_at = {(x.tank, hour): x for x in m.trucks for hour in x.by_hour}
    by_place, by_count = defaultdict(list), defaultdict(list)
    for lift in lifts:
        trucks, i = trucks_at.get((lift.tank, lift.start)), lot_of.get(lift.order)
        if trucks and i is not None and i in trucks.by_lot:
            kept = m.appointments[lift] = m.integer(most_pickups(m.lots[i]))
            by_place[lift.tank, lift.start].append(kept)
            by_count[i, lift.tank, min(trucks.by_hour)].append(kept)
    for (k, hour), listed in by_place.items():
        m.cp.add(total(listed) <= trucks_at[k, hour].by_hour[hour])
    for (i, k, hour), listed in by_count.items():
        m.cp.add(total(listed) <= trucks_at[k, hour].by_lot[i])


def route(m: Model, order: PlantOrder, k: int) -> bool:
    """A pickup uses a tank of the order's grade."""
    return m.plant.tanks[k].grade == order.grade


def order_window(m: Model, order: PlantOrder) -> range:
    """The hours in which an order may be picked up, late ones included."""
    return range(
        order.window.start, m.plant.steps if order.late_cost is not None else order.window.stop
    )


def onsite_only(m: Model, order: PlantOrder, k: int) -> bool:
    """Whether the order may load at the tank's site."""
    return m.plant.tanks[k].onsite or not order.onsite_only


def calendar(m: Model, hour: int) -> bool:
    """Whether trucks load in an hour."""
    return m.plant.gantry.open[hour]


def most_pickups(lot: Lot) -> int:
    """The half of the rule `order-once` that holds for every order."""
    return len(lot.orders)


def order_once(m: Model) -> None:
    """A firm order is picked up exactly once, any other at most once."""
    for lot in m.lots:
        order, picked, count = m.plant.orders[lot.orders[0]], total(lot.counts), len(lot.orders)
        later = range(max(lot.hours.start, m.scope.hours.stop), lot.hours.stop)
        if not order.firm or (m.scope.open_end and any(calendar(m, hour) for hour in later)):
            m.cp.add(picked <= most_pickups(lot))
        elif m.scope.elastic:
            missed = m.integer(count)
            m.cp.add(picked + missed == count)
            m.missed_trucks.append((order.volume_kg, missed))
        else:
            m.cp.add(picked == count)


def bays(m: Model) -> int | None:
    """The most on-site pickups in an hour."""
    return m.plant.gantry.bays


def gantry_bays(m: Model) -> None:
    """At most so many trucks load on site in an hour."""
    if (most := bays(m)) is not None:
        _limit_gantry(m, 1, [most] * m.plant.steps)


def gantry_slots(m: Model) -> None:
    """At most so many trucks load on site in a day."""
    if (slots := m.plant.gantry.slots) is not None:
        _limit_gantry(m, m.plant.steps_per_day, slots)


def _limit_gantry(m: Model, length: int, most: Sequence[int]) -> None:
    onsite = [tank.onsite for tank in m.plant.tanks]
    fixed = Counter(lift.start // length for lift in m.scope.fixed.pickups if onsite[lift.tank])
    chosen: dict[int, list[Expr]] = defaultdict(list)
    for trucks in m.trucks:
        for hour, count in trucks.by_hour.items() if onsite[trucks.tank] else ():
            chosen[hour // length].append(count)
    for n, counts in chosen.items():
        m.cp.add(total(counts) <= max(0, most[n] - fixed[n]))


def service_level(m: Model) -> None:
    """The volume picked up of a grade reaches its target."""
    sold: dict[int, list[tuple[int, Expr]]] = defaultdict(list)
    for lot in m.lots:
        order = m.plant.orders[lot.orders[0]]
        sold[order.grade] += [(order.volume_kg, count) for count in lot.counts]
    for g, grade in enumerate(m.plant.grades):
        if grade.target_kg and not m.scope.open_end:
            m.require(weighted(sold[g]) + m.background.sold_kg[g], grade.target_kg, grade.target_kg)
