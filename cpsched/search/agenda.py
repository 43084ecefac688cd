"""One day of a priced plan, in whole hours and named orders."""

from collections import defaultdict
from dataclasses import dataclass

from cpsched.search.flows import Flows
from cpsched.search.plan import Pause
from cpsched.search.pricing import Priced


@dataclass(frozen=True)
class Agenda:
    day: int
    runs: list[tuple[int, int, int]]
    """(pool, rate in kilograms, hours), in the order of the day's campaigns."""
    pause: Pause
    lifts: dict[int, list[int]]
    """Orders, by pool."""
    loads: dict[tuple[int, int], int]
    landings: dict[tuple[int, int], int]
    """Hours, by (barge, pool)."""
    moves: dict[tuple[int, int], int]
    """Hours, by (source pool, target pool)."""


def agendas_of(flows: Flows, priced: Priced, days: range) -> list[Agenda]:
    waiting = [list(group.orders) for group in flows.groups]
    shares = defaultdict(list)
    for (i, p, d), column in flows.lifts.items():
        if d in days and priced.values[column] > 1e-3:
            shares[d].append((priced.values[column], i, p))

    def hours(columns: dict[tuple[int, int, int], int], d: int) -> dict[tuple[int, int], int]:
        found = {(a, b): round(priced.values[c]) for (a, b, day), c in columns.items() if day == d}
        return {key: count for key, count in found.items() if count}

    return [
        Agenda(
            d,
            _runs(flows, priced, d),
            priced.plan.pauses[d],
            _lifts(flows, priced, d, shares[d], waiting),
            hours(flows.loads, d),
            hours(flows.landings, d),
            hours(flows.moves, d),
        )
        for d in days
    ]


def _runs(flows: Flows, priced: Priced, d: int) -> list[tuple[int, int, int]]:
    campaigns = priced.plan.campaigns
    carried = [flows.frame.last_grade, *(c.grade for c in campaigns if c.day < d)][-1]
    grades = [carried, *(c.grade for c in campaigns if c.day == d)]
    if priced.plan.pauses[d] == Pause.ENDED:
        grades[0] = None if len(grades) > 1 else carried
    hours = {
        g: [
            (p, rate_kg)
            for p in flows.of_grade(g)
            for column, rate_kg in zip(
                flows.making.get((p, d), ()), flows.plant.grades[g].rates_kg, strict=False
            )
            for _ in range(round(priced.values[column]))
        ]
        for g in grades
        if g is not None
    }
    runs = []
    for position, g in enumerate(grades):
        if g is not None:
            # A grade that comes back later in the day keeps an hour for each return.
            count = max(0, len(hours[g]) - grades[position + 1 :].count(g))
            now, hours[g] = hours[g][:count], hours[g][count:]
            runs += [(*key, now.count(key)) for key in dict.fromkeys(now)]
    return runs


def _lifts(
    flows: Flows,
    priced: Priced,
    d: int,
    shares: list[tuple[float, int, int]],
    waiting: list[list[int]],
) -> dict[int, list[int]]:
    """Fill each pool's truck count from the largest shares, with what is due today first."""
    room = {p: round(priced.values[c]) for (p, day), c in flows.trucks.items() if day == d}
    trucks = sorted(
        (
            flows.groups[i].window.stop > 24 * d + 24 or not flows.groups[i].firm,
            -min(1.0, round(share - n, 1)),
            flows.groups[i].volume,
            i,
            p,
        )
        for share, i, p in shares
        for n in range(int(share + 0.999))
    )
    lifts = defaultdict(list)
    for *_, i, p in trucks:
        if room[p] > 0 and waiting[i]:
            room[p] -= 1
            lifts[p].append(waiting[i].pop(0))
    return dict(lifts)
