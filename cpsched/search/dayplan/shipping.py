"""The day model's trucks, vessels, barges and deliveries."""

import math
from bisect import bisect
from collections import defaultdict
from itertools import groupby

from cpsched.problem.plant import PlantLoadingPoint, PlantOrder, overlap
from cpsched.problem.units import TICKS
from cpsched.search.dayplan.flows import Cell, Flows, Pickups
from cpsched.search.dayplan.linear import INF, Terms, scaled, times
from cpsched.search.dayplan.pools import PER_TONNE, TONNE, is_clear


def add_orders(f: Flows, late_days: int) -> None:
    """Orders, the gantry, the terminal and service levels.

    Args:
        f: The model so far.
        late_days: For this long a late truck keeps its own columns. Then it joins a backlog in
            tonnes, so that the model does not grow with orders times days.
    """
    plant, lp = f.plant, f.lp
    loading = {
        (p, d): [t for t in pool.open_steps(f.steps_of(d), drawing=True) if is_open[t]]
        for p, pool in enumerate(f.pools)
        for is_open in [plant.loading_point(pool.tanks[0]).open]
        for d in f.days
    }
    trucks: dict[Cell, Terms] = defaultdict(list)
    optional: dict[int, Terms] = defaultdict(list)
    backlogs: dict[tuple[int, bool, int], list[tuple[int, int, float]]] = defaultdict(list)
    for i, group in enumerate(f.groups):
        order, count, columns = group.like, len(group.orders), []
        overdue = max(0, -(-order.window.stop // f.per_day)) + late_days
        window = overlap(plant.pickup_window(order), range(f.per_day * overdue))
        for p in f.of_grade(order.grade, onsite=order.onsite_only or None):
            if order.volume_kg > _most_kg(f, p, order):
                continue
            if order.vessel_kg:
                columns += _vessels(f, i, p)
                continue
            for d in f.days_of(window):
                if free := [t for t in loading[p, d] if t in window]:
                    columns.append(_pickups(f, i, p, d, free))
                    trucks[p, d].append((columns[-1], 1.0))
        if order.late_cost is not None and overdue < len(f.days) and not order.vessel_kg:
            columns.append(lp.column(count, _overdue_price(f, order, overdue)))
            key = order.grade, order.onsite_only, order.late_cost // max(1, order.volume_kg)
            backlogs[key].append((overdue, columns[-1], group.volume))
        lp.offset += count * order.lost_cost / TICKS
        label = "orders" if order.firm else "sales", plant.grades[order.grade].name
        lp.row(scaled(columns), count * order.firm, count, label)
        optional[order.grade] += scaled(columns, group.volume * (not order.firm))
    for (g, onsite_only, price), entries in backlogs.items():
        pools = f.of_grade(g, onsite_only or None)
        cells = [(p, d) for p in pools for d in f.days if loading[p, d]]
        _backlog(f, entries, price * PER_TONNE / _period(f), cells, trucks)
    queues: dict[tuple[bool, int], list[int]] = defaultdict(list)
    for (p, d), terms in trucks.items():
        f.trucks[p, d] = lp.total(terms)
        f.draw(p, d, f.trucks[p, d], loading[p, d][-1])
        queues[f.pools[p].like.onsite, d].append(f.trucks[p, d])
    for (onsite, d), columns in queues.items():
        _slots(f, plant.gantry if onsite else plant.terminal, d, columns)
    _service_levels(f, optional)


def _pickups(f: Flows, i: int, p: int, d: int, starts: list[int]) -> int:
    """Their column, at the price of the first start against losing the order."""
    group = f.groups[i]
    price = f.plant.late_cost(group.like, starts[0]) - group.like.lost_cost
    column = f.lp.column(len(group.orders), price / TICKS)
    f.pickups.append(Pickups(i, p, d, starts, column))
    f.flow(p, d, [(column, -group.volume)])
    return column


def _vessels(f: Flows, i: int, p: int) -> list[int]:
    """A vessel counts on the day of its last step, and what it took before is given back then."""
    lp, day, order, pool = f.lp, f.per_day, f.groups[i].like, f.pools[p]
    rate, columns = (order.vessel_kg or 0) / TONNE, []
    starts = pool.open_steps(f.plant.pickup_window(order), drawing=True) if f.plant.berths else []
    free = (t for t in starts if is_clear(pool.like.outage, t, order.steps))
    for (first, last), own in groupby(free, lambda t: (t // day, (t + order.steps - 1) // day)):
        starts = list(own)
        columns.append(count := _pickups(f, i, p, last, starts))
        f.draw(p, last, count, starts[-1] + order.steps - 1)
        for d in range(first, last):
            most, least = ((f.steps_of(d).stop - t) * rate for t in (starts[0], starts[-1]))
            taken = lp.column(most * lp.upper[count])
            lp.row([(taken, 1.0), (count, -most)], upper=0)
            lp.row([(taken, 1.0), (count, -least)], 0)
            f.flow(p, d, [(taken, -1.0)])
            f.flow(p, d + 1, [(taken, 1.0)])
            f.draw(p, d, count, f.steps_of(d)[-1])
            f.afloat[order.grade, d].append((taken, 1.0))
    return columns


def _period(f: Flows) -> int:
    """How many of the model's days a costing period has."""
    return f.plant.costing_days * f.plant.steps_per_day // f.per_day


def _overdue_price(f: Flows, order: PlantOrder, d: int) -> float:
    """On joining the backlog on a day. With its even charge for each midnight, it is never more
    than the rule's, which rises once a costing period."""
    period, step = _period(f), (order.late_cost or 0) / _period(f)
    late = min(f.plant.late_cost(order, (d + n) * f.per_day) - n * step for n in range(period))
    return (late - order.lost_cost) / TICKS


def _most_kg(f: Flows, p: int, order: PlantOrder) -> float:
    """A full tank, and what transfers can add meanwhile. A running tank has no limit."""
    plant, pool = f.plant, f.pools[p]
    feeders = len(plant.tanks_of(pool.like.grade, True)) - 1 if pool.like.onsite else 0
    full_kg = max(plant.tanks[k].capacity_kg for k in pool.tanks)
    return full_kg + feeders * order.steps * (plant.transfer_kg or 0) if pool.like.tested else INF


def _slots(f: Flows, point: PlantLoadingPoint, d: int, trucks: list[int]) -> None:
    """A day's trucks fit its slots, and the hours of its bays."""
    turns, free_from = 0, 0
    for t in f.steps_of(d):
        if point.open[t] and t >= free_from:
            turns, free_from = turns + 1, t + f.plant.clock.per_hour
    by_bays = INF if point.bays is None else point.bays * turns
    days = {t // f.plant.steps_per_day for t in f.steps_of(d)}
    by_slots = INF if point.slots is None else sum(point.slots[day] for day in days)
    if (most := min(by_bays, by_slots)) < INF:
        f.lp.row(scaled(trucks), upper=most, label=("slots", point.name))
        for column in trucks:
            f.lp.upper[column] = min(f.lp.upper[column], most)
            f.lp.upper_labels[column] = "slots", point.name


def _backlog(
    f: Flows,
    entries: list[tuple[int, int, float]],
    price: float,
    cells: list[Cell],
    trucks: dict[Cell, Terms],
) -> None:
    """Tonnes that enter as (day, column, volume), pay for each midnight, and leave by the end."""
    lp, f.backlogged = f.lp, True
    most = lp.most([(column, volume) for _, column, volume in entries])
    largest = max(1.0, *(volume for _, _, volume in entries))
    rows = [lp.row([], 0, 0) for _ in f.days]
    for d, column, volume in entries:
        lp.add(rows[d], [(column, volume)])
    for d in f.days[:-1]:
        waiting = lp.column(most, price)
        lp.add(rows[d], [(waiting, -1.0)])
        lp.add(rows[d + 1], [(waiting, 1.0)])
    for p, d in cells:
        shipped = lp.column(most)
        lp.add(rows[d], [(shipped, -1.0)])
        f.flow(p, d, [(shipped, -1.0)])
        trucks[p, d].append((shipped, 1 / largest))


def _service_levels(f: Flows, optional: dict[int, Terms]) -> None:
    for g, grade in enumerate(f.plant.grades):
        orders = [x for x in f.plant.orders if x.grade == g]
        if (need := grade.target_kg - sum(x.volume_kg for x in orders if x.firm)) > 0:
            step = math.gcd(*(x.volume_kg for x in orders if not x.firm)) or 1
            f.lp.row(optional[g], -(-need // step) * step / TONNE, label=("service", grade.name))


def add_barges(f: Flows) -> None:
    """Cargoes and the jetty."""
    plant, lp = f.plant, f.lp
    landing = [g for g in plant.products if f.of_grade(g, onsite=False)]
    for v, barge in enumerate(plant.barges):
        grades = [g for g in landing if f.of_grade(g, onsite=True) or g in barge.aboard]
        load, discharge = plant.clip(barge.load), plant.clip(barge.discharge)
        room_kg = max(0, barge.capacity_kg - sum(barge.aboard.values()))
        most = min(room_kg // barge.rate_kg, len(load), len(discharge))
        if not (most or barge.aboard) or not grades:
            continue
        f.used[v] = lp.column(1, barge.fixed_cost / TICKS, lower=bool(barge.aboard))
        lp.upper_labels[f.used[v]] = "barges", ""
        for g in grades:
            cargo = f.cargo[v, g] = lp.column(most, barge.cost_per_kg * barge.rate_kg / TICKS)
            lp.row([*_pumping(f, v, g, load, loading=True), (cargo, -1.0)], 0, 0)
            aboard_kg = barge.aboard.get(g, 0)
            lp.offset += aboard_kg * plant.grades[g].holding * len(plant.costing_moments) / TICKS
            steps, label = aboard_kg / barge.rate_kg, ("aboard", barge.name) if aboard_kg else None
            landed = _pumping(f, v, g, discharge, loading=False)
            lp.row([*landed, (cargo, -1.0)], steps, steps, label)
        lp.row([*scaled(f.cargo[v, g] for g in grades), (f.used[v], -most)], upper=0)
    f.fleet += [lp.total(scaled(columns.values())) for columns in (f.used, f.cargo) if columns]
    for step in {max(0, plant.barges[v].load.start) for v in f.used}:
        moored = [used for v, used in f.used.items() if step in plant.barges[v].load]
        if len(moored) > plant.berths:
            lp.row(scaled(moored), upper=plant.berths, label=("barges", ""))
    if plant.jetty_slots is not None and f.used:
        lp.row(scaled(f.used.values()), upper=plant.jetty_slots, label=("barges", ""))


def _pumping(f: Flows, v: int, g: int, window: range, loading: bool) -> Terms:
    rate, columns = f.plant.barges[v].rate_kg / TONNE, []
    for p in f.of_grade(g, onsite=loading):
        for d in f.days_of(window):
            if steps := f.pools[p].open_steps(overlap(window, f.steps_of(d)), drawing=loading):
                # Cargo is charged from the day it loads, and refunded from the day it lands.
                moments = len(f.plant.costing_moments) - bisect(f.plant.costing_moments, steps[0])
                aboard = f.plant.grades[g].holding * PER_TONNE * rate * moments
                columns.append(f.lp.column(len(steps), aboard if loading else -aboard))
                (f.loads if loading else f.discharges)[v, p, d] = columns[-1]
                f.flow(p, d, [(columns[-1], -rate if loading else rate)])
                if loading:
                    f.draw(p, d, columns[-1], steps[-1])
    return scaled(columns)


def add_deliveries(f: Flows) -> None:
    """Supplies. They come after every draw, since those set how many a day can take in."""
    lp = f.lp
    for s, supply in enumerate(f.plant.supplies):
        volume, daily = supply.volume_kg / TONNE, [list[int]() for _ in f.days]
        called = {x.start for x in f.plant.in_hand.deliveries if x.supply == s}
        for p in f.of_grade(supply.grade, onsite=True):
            pool = f.pools[p]
            for d in f.days:
                if any(t in supply.open or t in called for t in pool.open_steps(f.steps_of(d))):
                    room = pool.capacity * _emptyings(f, p) + lp.most(times(f.taken[p, d], -1))
                    column = lp.column(math.ceil(room / volume), supply.cost / TICKS)
                    f.deliveries[s, p, d] = column
                    f.flow(p, d, [(column, volume)])
                    daily[d].append(column)
        f.counts.append(lp.running(daily))
        if supply.most is not None:
            lp.row([(f.counts[-1][-1], 1.0)], upper=supply.most, label=("supply", supply.name))


def _emptyings(f: Flows, p: int) -> int:
    """The tankfuls that a pool can take in a day, besides what is drawn or blended from it."""
    return 1 if f.pools[p].like.swing is None else 1 + f.per_day
