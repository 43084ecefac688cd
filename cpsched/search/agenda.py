"""One day of a priced plan, in whole hours and named orders."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass
from functools import partial

from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant
from cpsched.search.flows import Flows
from cpsched.search.habit import Habit
from cpsched.search.plan import Pause
from cpsched.search.pricing import Priced

# Weights of what a day leaves undone. From `SERIOUS` up, a requirement may be at stake.
SERIOUS = 10.0
_DUE_TRUCK, _BARGE_HOUR, _UNIT_HOUR, _TRUCK = 100.0, 50.0, 10.0, 2.0


@dataclass(frozen=True)
class Agenda:
    day: int
    hours: range
    slots: float
    """How many trucks the gantry can take."""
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

    def days_left(self, plant: Plant, o: int) -> int:
        """The loading days after this one on which the order could still go, up to two."""
        last = (min(plant.orders[o].window.stop, plant.hours) - 1) // 24
        return min(2, sum(plant.loading_days[self.day + 1 : last + 1]))

    def undone(self, plant: Plant, rows: Activities, picked: Container[int]) -> float:
        """Weighs what the day's `rows` leave out. `picked` are the orders that are gone."""
        waste = plant.waste.tank if plant.waste else None
        made = sum(run.hours for run in rows.production if run.tank != waste)
        pumped = sum(row.hours for row in rows.loads + rows.discharges)
        trucks = (o for orders in self.lifts.values() for o in orders if o not in picked)
        return (
            sum((_DUE_TRUCK, SERIOUS, _TRUCK)[self.days_left(plant, o)] for o in trucks)
            + _UNIT_HOUR * max(0, sum(hours for _, _, hours in self.runs) - made)
            + _BARGE_HOUR * (sum(self.loads.values()) + sum(self.landings.values()) - pumped)
            + _TRUCK * max(0, sum(self.moves.values()) - sum(row.hours for row in rows.transfers))
        )


def agendas_of(
    flows: Flows, priced: Priced, days: range, habit: Habit | None = None
) -> list[Agenda]:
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
            flows.day[d],
            flows.slots_left(d),
            _runs(flows, priced, d),
            priced.plan.pauses[d],
            _lifts(flows, priced, d, shares[d], waiting, habit),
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
    habit: Habit | None,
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
            if habit:
                waiting[i].sort(key=partial(habit.strangeness, flows.pools[p], d))
            lifts[p].append(waiting[i].pop(0))
    return dict(lifts)
