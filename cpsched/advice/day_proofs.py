"""Proofs from the day relaxation, with what is past or pinned written into it."""

from collections import Counter
from dataclasses import replace
from typing import Any

import highspy

from cpsched.advice.arithmetic import ceiling_kg
from cpsched.advice.changes import hours_worked
from cpsched.advice.situation import Situation
from cpsched.advice.unit_time import TimeLeft
from cpsched.checker import replay
from cpsched.problem.plant import Plant
from cpsched.search.bound import BRANCHING
from cpsched.search.flows import Flows
from cpsched.search.linear import Linear, scaled
from cpsched.search.pools import TONNE
from cpsched.search.relaxation import Relaxation
from cpsched.solving.budget import Budget


def lean(plant: Plant, open_end: bool = False) -> Plant:
    """Close the optional orders that cannot help: no target needs them, and no tank the room."""
    firm_kg: Counter[int] = Counter()
    for order in plant.orders:
        firm_kg[order.grade] += order.firm * order.volume_kg
    idle = {
        g
        for g in plant.products
        if (open_end or plant.grades[g].target_kg <= firm_kg[g])
        and all(plant.tanks[k].capacity_kg >= ceiling_kg(plant, g) for k in plant.tanks_of(g))
    }
    orders = (
        replace(x, window=range(0)) if x.grade in idle and not x.firm else x for x in plant.orders
    )
    return replace(plant, orders=tuple(orders))


def day_proof(s: Situation, budget: Budget) -> str | None:
    """The relaxation as an LP."""
    if budget.over():
        return None
    lp = _committed(s, detailed=False).lp
    lp.whole.clear()
    if not _has_no_solution(lp, budget):
        return None
    return "a day-by-day balance of hours, stocks and trucks, which every schedule obeys, fails"


def campaign_proof(s: Situation, budget: Budget, detailed: bool = False) -> str | None:
    """With whole changeovers. If `detailed`, with whole barges, hours, pauses and trucks too."""
    if budget.over():
        return None
    relaxation = _committed(s, detailed)
    lp, flows = relaxation.lp, relaxation.flows
    if not detailed:
        lp.whole -= {*flows.used.values(), *flows.cargo.values()}
    _fit_waste(relaxation)
    # Any solution would end the search. This aim only steers it to where hours run out.
    for changes in relaxation.changes.values():
        for _, _, listed, column in changes:
            lp.cost[column] = listed.hours
    settings = BRANCHING | {"mip_max_improving_sols": 1, "mip_allow_cut_separation_at_nodes": False}
    if not _has_no_solution(lp, budget, **settings):
        return None
    return "no order of campaigns fits the unit's hours and keeps each day's stocks and trucks"


def _fit_waste(relaxation: Relaxation) -> None:
    """Nothing is blended away until the waste of the change to the blended grade is in its tank."""
    plant, f, lp = relaxation.plant, relaxation.flows, relaxation.lp
    if plant.waste is None:
        return
    g, rate = plant.waste.blend_into, plant.grades[plant.waste.grade].rate_kg / TONNE
    ways_in = (listed.waste_hours for (_, new), listed in plant.changeovers.items() if new == g)
    least = rate * min(ways_in, default=0)
    for d in f.days[1:] if least else ():
        enters, stock = lp.column(1, whole=True), f.waste_stock[d - 1]
        ready = [relaxation.setup[x, d] for x in (g, None) if (x, d) in relaxation.setup]
        lp.row([*scaled(f.hours_of(g, d)), *scaled([*ready, enters], -24)], upper=0)
        lp.row([(stock, 1.0), (enters, least)], upper=lp.upper[stock])


def _has_no_solution(lp: Linear, budget: Budget, **settings: Any) -> bool:
    if not lp.fit_for_proof():
        return False
    # Presolve has been wrong about infeasibility, so it has no part in a proof.
    highs = lp.highs(time_limit=budget.wall_left(), presolve="off", **settings)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(budget.over()))
    highs.run()
    return highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible


def _committed(s: Situation, detailed: bool) -> Relaxation:
    relaxation = Relaxation(lean(s.standing), detailed)
    if not s.free:
        _keep_work(s, relaxation.flows)
    _count_hours(s, relaxation)
    relaxation.lp.cost = [0.0] * len(relaxation.lp.cost)
    return relaxation


def _count_hours(s: Situation, relaxation: Relaxation) -> None:
    """By each midnight, the runs and changeovers from now on fit into the unit's running hours.

    The relaxation's own clock would let changeovers pass in the past, or in any downtime.
    """
    plant, f, lp, left = s.plant, relaxation.flows, relaxation.lp, TimeLeft.of(s)
    changed = Counter((c.old, c.new, c.hour // 24) for c in replay(plant, s.past).changes)
    made = Counter(
        hour // 24
        for table, _, k, hour in hours_worked(s.past)
        if table == "production" and plant.tanks[k].grade in plant.products
    )
    spare = lp.column(left.wasted + left.hidden)
    for d, changes in relaxation.changes.items():
        used, done = scaled(c for g in plant.products for c in f.hours_of(g, d)), made[d]
        for old, new, listed, column in changes:
            if old is not None:
                lp.lower[column] = changed[old, new, d]
                if 24 * d + 24 <= s.now:
                    lp.upper[column] = lp.lower[column]
                used.append((column, listed.hours))
                done += listed.hours * changed[old, new, d]
        if s.now < 24 * d + 24:
            running = sum(t >= s.now and t not in plant.downtime for t in f.day[d])
            before, spare = spare, lp.column()
            lp.row([*used, (spare, 1.0), (before, -1.0)], upper=running + done)
            lp.row([(relaxation.spill[d + 1], 1.0), (spare, -1.0)], upper=0)


def _keep_work(s: Situation, f: Flows) -> None:
    """Each day does at least what is committed, and a day that is over does no more."""
    plant, lp, rows = s.plant, f.lp, s.past + s.pinned
    pool = {k: p for p, each in enumerate(f.pools) for k in each.tanks}
    group = {o: i for i, each in enumerate(f.groups) for o in each.orders}
    columns: dict[tuple[str, int, int, int], int] = {}
    for (p, d), listed in f.making.items():
        rates = plant.grades[f.pools[p].like.grade].rates_kg
        columns |= {("production", r, p, d): c for r, c in zip(rates, listed, strict=True)}
    for table, found in (
        ("transfers", f.moves),
        ("loads", f.loads),
        ("discharges", f.landings),
        ("pickups", f.lifts),
    ):
        columns |= {(table, *key): column for key, column in found.items()}
    done = Counter(("pickups", group[o], pool[k], hour // 24) for hour, o, k in rows.pickups)
    for table, other, k, hour in hours_worked(rows):
        if k in pool:
            done[table, pool[other] if table == "transfers" else other, pool[k], hour // 24] += 1
    for key, column in columns.items():
        lp.lower[column] = done[key]
        hours_left = max(0, 24 * key[3] + 24 - s.now)
        if not hours_left or key[0] in ("production", "loads", "discharges"):
            lp.upper[column] = min(lp.upper[column], done[key] + hours_left)
