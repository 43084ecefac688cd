"""The day model's trucks and barges."""

import math
from collections import defaultdict

from cpsched.problem.plant import overlap
from cpsched.problem.units import TICKS
from cpsched.search.dayplan.flows import Cell, Flows
from cpsched.search.dayplan.linear import INF, Terms, scaled
from cpsched.search.dayplan.pools import PER_TONNE, TONNE, Group, day_hours, days_of


def add_trucks(f: Flows, late_days: int) -> None:
    """Orders, the gantry and service levels.

    Args:
        f: The model so far.
        late_days: For this long a late truck keeps its own columns. Then it joins a backlog in
            tonnes, so that the model does not grow with orders times days.
    """
    plant, lp = f.plant, f.lp
    hours = {
        (p, d): list(filter(plant.is_loading_hour, pool.open_hours(day_hours(d), drawing=True)))
        for p, pool in enumerate(f.pools)
        for d in f.days
    }
    trucks: dict[Cell, Terms] = defaultdict(list)
    optional: dict[int, Terms] = defaultdict(list)
    backlogs: dict[tuple[int, bool, int], list[tuple[int, int, float]]] = defaultdict(list)
    for i, group in enumerate(f.groups):
        order, count, columns = group.like, len(group.orders), []
        overdue = max(0, -(-order.window.stop // 24)) + late_days
        window = overlap(plant.pickup_window(order), range(24 * overdue))
        for p in f.of_grade(order.grade, onsite=order.onsite_only or None):
            for d in days_of(window) if order.volume_kg <= _largest_truck_kg(f, p) else ():
                if free := [t for t in hours[p, d] if t in window]:
                    columns.append(lp.column(count, _price(group, free[0])))
                    f.lifts[i, p, d] = columns[-1]
                    f.flow(p, d, [(columns[-1], -group.volume)])
                    trucks[p, d].append((columns[-1], 1.0))
        if order.late_cost is not None and overdue < plant.days:
            columns.append(lp.column(count, _price(group, 24 * overdue)))
            key = order.grade, order.onsite_only, order.late_cost // max(1, order.volume_kg)
            backlogs[key].append((overdue, columns[-1], group.volume))
        lp.offset += count * order.lost_cost / TICKS
        label = "orders" if order.firm else "sales", plant.grades[order.grade].name
        lp.row(scaled(columns), count * order.firm, count, label)
        optional[order.grade] += scaled(columns, group.volume * (not order.firm))
    for (g, onsite_only, price), entries in backlogs.items():
        cells = [(p, d) for p in f.of_grade(g, onsite_only or None) for d in f.days if hours[p, d]]
        _backlog(f, entries, price * PER_TONNE, cells, trucks)
    gantry: dict[int, list[int]] = defaultdict(list)
    for (p, d), terms in trucks.items():
        f.trucks[p, d] = lp.total(terms)
        f.draw(p, d, f.trucks[p, d], hours[p, d][-1])
        gantry[d] += [f.trucks[p, d]] if f.pools[p].like.onsite else []
    by_bays = INF if plant.bays is None else plant.bays * len(plant.loading_hours)
    slots = min(by_bays, INF if plant.slots_per_day is None else plant.slots_per_day)
    for columns in gantry.values() if slots < INF else ():
        lp.row(scaled(columns), upper=slots, label=("gantry", ""))
        for column in columns:
            lp.upper[column] = min(lp.upper[column], slots)
            lp.upper_labels[column] = "gantry", ""
    _service_levels(f, optional)


def _price(group: Group, hour: int) -> float:
    """Of a pickup in this hour, against losing the order."""
    days_late = max(0, (hour - group.like.window.stop) // 24 + 1)
    return (days_late * (group.like.late_cost or 0) - group.like.lost_cost) / TICKS


def _largest_truck_kg(f: Flows, p: int) -> float:
    """A full tank, and what transfers can add in the same hour. A running tank has no limit."""
    plant, pool = f.plant, f.pools[p]
    feeders = len(plant.tanks_of(pool.like.grade, True)) - 1 if pool.like.onsite else 0
    full_kg = max(plant.tanks[k].capacity_kg for k in pool.tanks)
    return full_kg + feeders * (plant.transfer_kg or 0) if pool.like.tested else INF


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
    grades = [g for g in plant.products if f.of_grade(g, True) and f.of_grade(g, False)]
    for v, barge in enumerate(plant.barges):
        load, discharge = plant.clip(barge.load), plant.clip(barge.discharge)
        most = min(barge.capacity_kg // barge.rate_kg, len(load), len(discharge))
        if not most or not grades:
            continue
        f.used[v] = lp.column(1, barge.fixed_cost / TICKS)
        lp.upper_labels[f.used[v]] = "barges", ""
        for g in grades:
            cargo = f.cargo[v, g] = lp.column(most, barge.cost_per_kg * barge.rate_kg / TICKS)
            lp.row([*_pumping(f, v, g, load, loading=True), (cargo, -1.0)], 0, 0)
            lp.row([*_pumping(f, v, g, discharge, loading=False), (cargo, -1.0)], 0, 0)
        lp.row([*scaled(f.cargo[v, g] for g in grades), (f.used[v], -most)], upper=0)
    f.fleet += [lp.total(scaled(columns.values())) for columns in (f.used, f.cargo) if columns]
    for hour in {max(0, plant.barges[v].load.start) for v in f.used}:
        moored = [used for v, used in f.used.items() if hour in plant.barges[v].load]
        if len(moored) > plant.berths:
            lp.row(scaled(moored), upper=plant.berths, label=("barges", ""))
    if plant.jetty_slots is not None and f.used:
        lp.row(scaled(f.used.values()), upper=plant.jetty_slots, label=("barges", ""))


def _pumping(f: Flows, v: int, g: int, window: range, loading: bool) -> Terms:
    rate, columns = f.plant.barges[v].rate_kg / TONNE, []
    for p in f.of_grade(g, onsite=loading):
        for d in days_of(window):
            if hours := f.pools[p].open_hours(overlap(window, day_hours(d)), drawing=loading):
                # Cargo is charged from the day it loads, and refunded from the day it lands.
                aboard = f.plant.grades[g].holding * PER_TONNE * rate * (f.plant.days - d)
                columns.append(f.lp.column(len(hours), aboard if loading else -aboard))
                (f.loads if loading else f.discharges)[v, p, d] = columns[-1]
                f.flow(p, d, [(columns[-1], -rate if loading else rate)])
                if loading:
                    f.draw(p, d, columns[-1], hours[-1])
    return scaled(columns)
