"""Holds the day model to rows that are past, pinned or in hand."""

from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any

from cpsched.problem.activities import Activities
from cpsched.search.dayplan.flows import Flows
from cpsched.search.dayplan.linear import INF
from cpsched.search.dayplan.pools import TONNE


def contain(f: Flows, rows: Activities, now: int = 0, whole_barges: Collection[int] = ()) -> None:
    """Each day does at least what the rows do, and no more than its steps from `now` allow.

    Args:
        f: The model's flows.
        rows: Those before `now` are all that is done then.
        now: A step.
        whole_barges: These do nothing beyond the rows.
    """
    plant, lp, pool = f.plant, f.lp, f.pool_of
    mode = {
        (u, x.grade, x.rate_kg): m for u, y in enumerate(plant.units) for m, x in enumerate(y.modes)
    }

    def daily(keyed: Iterable[tuple[Any, tuple[object, ...]]]) -> Counter[Any]:
        steps = ((key, x.start + n) for x, key in keyed for n in range(getattr(x, "steps", 1)))
        return Counter((*key, t // f.per_day) for key, t in steps)

    def left(d: int) -> int:
        return max(0, f.steps_of(d).stop - now)

    made = daily(
        (x, (x.unit, mode.get((x.unit, plant.tanks[x.tank].grade, x.rate_kg)), pool[x.tank]))
        for x in rows.production
    )
    for key, column in f.making.items():
        lp.limit(column, made[key], left(key[-1]))
    for columns, pumped in ((f.loads, rows.loads), (f.discharges, rows.discharges)):
        done = daily((x, (x.barge, pool[x.tank])) for x in pumped)
        for (v, p, d), column in columns.items():
            lp.limit(column, done[v, p, d], 0 if v in whole_barges else left(d))
    counts: list[tuple[dict[Any, int], Counter[Any]]] = [
        (f.moves, daily((x, (pool[x.source], pool[x.target])) for x in rows.transfers)),
        (f.deliveries, daily((x, (x.supply, pool[x.tank])) for x in rows.deliveries)),
        (f.changes, daily((x, (pool[x.tank],)) for x in rows.tank_changes)),
    ]
    for several, done in counts:
        for cell, column in several.items():
            lp.limit(column, done[cell], INF if left(cell[-1]) else 0)
    group = {o: i for i, each in enumerate(f.groups) for o in each.orders}
    loaded = Counter((group[o], pool[k], start) for start, o, k in rows.pickups)
    for x in f.pickups:
        count = sum(loaded[x.group, x.pool, t] for t in x.starts) if loaded else 0
        lp.limit(x.column, count, INF if x.starts[-1] >= now else 0)
    for batches in f.batches:
        kept = (x for x in rows.batches if (x.unit, x.recipe) == (batches.unit, batches.recipe))
        sizes = [x.size_kg for x in kept if x.start in batches.starts]
        more = INF if batches.starts[-1] >= now else 0
        lp.limit(batches.number, len(sizes), more)
        lp.limit(batches.size, sum(sizes) / TONNE, more)
