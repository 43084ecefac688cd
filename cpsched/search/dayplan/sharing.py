"""What the day model's grades and units share: swing tanks, stores and resources."""

from collections import defaultdict

import numpy as np

from cpsched.problem.plant import PlantSwing
from cpsched.problem.units import TICKS
from cpsched.search.dayplan.flows import Cell, Flows
from cpsched.search.dayplan.linear import Terms, scaled, times
from cpsched.search.dayplan.pools import PER_TONNE, TONNE

# A day's steps are sorted by a resource's price into this many bands, each at its lowest price.
_MOST_BANDS = 4


def add_swings(f: Flows) -> None:
    """A swing tank has one grade at each midnight, and meets others only by a change."""
    lp, visits = f.lp, dict[Cell, int]()
    for swing in f.plant.swings:
        pools, label = [f.pool_of[k] for k in swing.tanks], ("swing", swing.name)
        for p in pools:
            f.holds[p, 0] = lp.column(p == pools[0], lower=p == pools[0])
        for d in f.days:
            # Whether it keeps a grade all day, and whether it meets one that it did not begin with.
            stays = {p: lp.column(1) for p in pools}
            for p in pools:
                visits[p, d] = lp.column(1)
                _day(f, swing, p, d, stays[p], visits[p, d])
                others = (stays[q] for q in pools if q != p)
                lp.row(scaled([f.holds[p, d], visits[p, d], *others]), upper=1, label=label)
            lp.row(scaled(f.holds[p, d + 1] for p in pools), 1, 1, label)
        for p in pools:
            f.counts.append([f.holds[p, d + 1] for d in f.days])
            f.counts.append(lp.running([visits[p, d]] for d in f.days))
        if swing.min_final_kg:
            stock = scaled(f.stock[p, f.days[-1]] for p in pools)
            lp.row(stock, swing.min_final_kg / TONNE, label=("final", swing.name))
    _pickups_meet_their_grade(f, visits)


def _day(f: Flows, swing: PlantSwing, p: int, d: int, stays: int, visits: int) -> None:
    lp, pool, label = f.lp, f.pools[p], ("swing", swing.name)
    most, residue = -(-f.per_day // swing.steps), swing.max_residue_kg / TONNE
    enters = f.changes[p, d] = lp.column(most, swing.cost / TICKS)
    before, after = f.holds[p, d], f.holds.setdefault((p, d + 1), lp.column(1))
    lp.row([(stays, 1.0), (before, -1.0)], upper=0)
    lp.row([(visits, 1.0), (enters, -1.0)], upper=0)
    lp.row([(after, 1.0), *scaled([stays, enters], -1)], upper=0)
    lp.row([(after, 1.0), *scaled([before, visits], -1)], upper=0)
    lp.row([(stays, 1.0), (after, -1.0)], upper=0)
    lp.row([(f.stock[p, d], 1.0), (after, -pool.capacity)], upper=0, label=label)
    if given := f.given[p, d]:
        lp.row([*given, *scaled([before, visits], -lp.most(given))], upper=0, label=label)
    # Unless the grade stays, what the day began with is drawn in it, or written off at once.
    left = [*scaled([f.stock[p, d - 1]] if d else []), *f.taken[p, d], (stays, -pool.capacity)]
    opening, lost = 0 if d else pool.opening, []
    if residue:
        f.written_off[p, d] = lp.column(most * residue, swing.residue_cost * PER_TONNE)
        f.flow(p, d, lost := [(f.written_off[p, d], -1.0)])
        lp.row([*lost, *scaled([before, enters], residue), (after, -residue)], 0, label=label)
        lp.row([*left, (before, -residue), (stays, residue)], upper=-opening, label=label)
    lp.row(left + lost, upper=-opening, label=label)


def _pickups_meet_their_grade(f: Flows, visits: dict[Cell, int]) -> None:
    """However little it takes, a truck needs the tank to have its grade on some day so far."""
    by_group = defaultdict(list)
    for x in f.pickups:
        if (x.pool, 0) in f.holds:
            by_group[x.group, x.pool].append(x)
    for (i, p), own in by_group.items():
        count, label = len(f.groups[i].orders), ("swing", f.pools[p].like.name)
        for n, x in enumerate(own):
            for since in dict.fromkeys((0, n)):
                first = own[since].starts[0] // f.per_day
                met = [f.holds[p, first], *(visits[p, d] for d in range(first, x.day + 1))]
                loaded = scaled(y.column for y in own[since : n + 1])
                f.lp.row([*loaded, *scaled(met, -count)], upper=0, label=label)


def add_stores(f: Flows) -> None:
    """A store's pools fit it at each midnight."""
    for store in f.plant.stores:
        pools = {f.pool_of[k] for k in store.tanks}
        for d in f.days[f.plant.now // f.per_day :]:
            stock = scaled(f.stock[p, d] for p in pools)
            f.lp.row(stock, upper=store.capacity_kg / TONNE, label=("store", store.name))


def add_resources(f: Flows) -> None:
    """Each unit's work is spread over the day's bands of price, within their capacities."""
    for r in range(len(f.plant.resources)):
        for d in f.days:
            work: dict[int, dict[int, Terms]] = defaultdict(lambda: defaultdict(list))
            for u, uses, steps in f.tasks[d]:
                if amount := sum(x.amount for x in uses if x.resource == r):
                    work[u][amount] += steps
            if work:
                _bands(f, r, d, work)


def _bands(f: Flows, r: int, d: int, work: dict[int, dict[int, Terms]]) -> None:
    """`work` is the day's steps, by unit and by the thousandths that they take."""
    lp, resource = f.lp, f.plant.resources[r]
    label, alike = ("resource", resource.name), defaultdict(list)
    for t in f.steps_of(d):
        alike[resource.price[t], resource.capacity[t]].append(t)
    keys, spread = sorted(alike), defaultdict(list)
    for band in np.array_split(range(len(keys)), min(len(keys), _MOST_BANDS)):
        steps = [t for n in band for t in alike[keys[n]]]
        price = keys[band[0]][0] / f.plant.clock.per_hour / TICKS
        load: Terms = []
        for u, amounts in work.items():
            running, own = [t for t in steps if t not in f.stopped[u]], []
            for amount in amounts:
                if most := sum(amount <= resource.capacity[t] for t in running):
                    own.append(lp.column(most, price * amount))
                    spread[u, amount].append(own[-1])
                    load.append((own[-1], amount / TONNE))
            if len(own) > 1:
                lp.row(scaled(own), upper=len(running))
        wanted = (sum(max(x) for u, x in work.items() if t not in f.stopped[u]) for t in steps)
        room = sum(min(resource.capacity[t], x) for t, x in zip(steps, wanted, strict=True))
        lp.row(load, upper=room / TONNE, label=label)
    for u, amounts in work.items():
        for amount, terms in amounts.items():
            lp.row([*scaled(spread[u, amount]), *times(terms, -1)], 0, 0, label)
