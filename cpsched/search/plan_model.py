"""The elastic day LP, and the bounds that a campaign plan puts on it.

The rows on test holds are estimates of what hours can achieve: this model proves nothing.
"""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.cpsat.frame import Frame
from cpsched.problem.plant import Plant, PlantChangeover
from cpsched.problem.units import TICKS
from cpsched.search.dues import require_whole_hours
from cpsched.search.flows import Flows, TermList
from cpsched.search.linear import scaled, times
from cpsched.search.plan import Pause, Plan, shortfall_price
from cpsched.search.pools import PER_TONNE, TONNE
from cpsched.search.reserves import Reserves
from cpsched.search.stance import Stance

# (bound, index, value), where bound picks one of column lower, upper and row lower, upper.
Setting = tuple[int, int, float]
LOWER, UPPER, ROW_LOWER, ROW_UPPER = range(4)
_NONE: frozenset[int] = frozenset()
_NO_CHANGE = PlantChangeover(0, 0, 0)
# Trucks that wait for the day's own production need the last hours of the day.
_EVENING_HOURS = 3


class _PauseRows(NamedTuple):
    inside: int
    """The day's hours, when the pause comes after its run."""
    across: list[int]
    """The same when it comes before, and may have begun yesterday."""
    brim: int
    sailings: list[tuple[int, int]]
    """For each barge a row, and the hour of the day by which it must be loaded."""


class PlanModel:
    def __init__(
        self, plant: Plant, frame: Frame, days: range, exact_until: int, stance: Stance
    ) -> None:
        self.plant, self.frame, self.days = plant, frame, days
        self.flows = f = Flows(plant, frame, days, exact_until, 3 * shortfall_price(plant))
        self._spill = {d: f.lp.column(0) for d in days}
        self._tail = {d: f.lp.column(24) for d in days}
        self._busy: dict[int, TermList] = {}
        self._clock: dict[int, int] = {}
        self._least: dict[tuple[int, int], int] = {}
        self._released: dict[tuple[int, int], int] = {}
        self._single: dict[tuple[int, int], _PauseRows] = {}
        self.reserves = Reserves(f, stance.caution)
        self._borrowed = {d: self.reserves.dip(0, 20) for d in days}
        self._margin = [self.reserves.stranded(p) for p in range(len(f.pools))]
        self._long_tests = {
            pool.like.grade: (pool.like.test_hours + 3) // 24
            for pool in f.pools
            if pool.like.onsite and pool.single and pool.like.test_hours > 20
        }
        self._add_unit()
        self._add_holds()
        self._add_pauses()
        self._add_barges()
        require_whole_hours(f, self.reserves.dead)
        for column in f.moves.values():
            # A transfer is free, but it needs both tanks out of their tests at once.
            f.lp.cost[column] = (f.penalty or 0.0) / 30
        for priced in (f.stock, f.used, f.cargo, f.loads, f.landings):
            for column in priced.values():
                f.lp.cost[column] *= stance.thrift
        if stance.habit:
            stance.habit.charge(f)
        self.reserves.hold_back()
        lp = f.lp
        for column in f.waste_stock.values():
            # Blending is not a choice: it happens as early as it can.
            lp.cost[column] = 0.01 + max(lp.cost[column], self._holding())
        self.base = np.array(lp.lower + lp.upper + lp.row_lower + lp.row_upper)
        columns, rows = len(lp.cost), len(lp.rows)
        self.offsets = (0, columns, 2 * columns, 2 * columns + rows)
        self._days: dict[
            tuple[object, ...], tuple[NDArray[np.int64], NDArray[np.float64], float]
        ] = {}

    def _holding(self) -> float:
        waste = self.plant.waste
        return self.plant.grades[waste.blend_into].holding * PER_TONNE if waste else 0.0

    def _add_unit(self) -> None:
        f, lp = self.flows, self.flows.lp
        for d in self.days:
            hours = [c for g in self.plant.products for c in f.hours_of(g, d)]
            onward = [self._spill[d + 1]] if d + 1 in self.days else []
            terms = self._busy[d] = [
                *scaled([*hours, *onward, self._tail[d]]),
                (self._spill[d], -1.0),
            ]
            self._clock[d] = lp.row([*terms, (self._borrowed[d], -1.0)])
            for g in self.plant.products:
                if len(columns := f.hours_of(g, d)) != 1:
                    self._least[g, d] = lp.row(scaled(columns))

    def _add_holds(self) -> None:
        f, lp = self.flows, self.flows.lp
        for p, d in f.trucks:
            pool, terms = f.pools[p], [(f.stock[p, d], 1.0)]
            test = pool.like.test_hours
            for back in range(min(test // 24, d - self.days.start) + 1):
                held = min(1.0, (test + 1 - 24 * back) / 24) if back else 1.0
                terms += times(f.filled(p, d - back), -held)
            for (v, q, landed), column in f.landings.items():
                barge = self.plant.barges[v]
                ready = max(24 * landed, barge.discharge.start) + test
                if (
                    q == p
                    and landed <= d
                    and ready + barge.capacity_kg / barge.rate_kg > 24 * d + 23
                ):
                    terms.append((column, -barge.rate_kg / TONNE))
            if margin := self._margin[p]:
                terms.append((self.reserves.dip(margin, 8), 1.0))
            if len(terms) > 1:
                self._released[p, d] = lp.row(terms, margin)

    def _add_pauses(self) -> None:
        """A tank that stands alone is drawn only after a test's time without filling."""
        f, lp, bays = self.flows, self.flows.lp, self.plant.bays
        loading = defaultdict(list)
        for (v, p, d), column in f.loads.items():
            loading[p, d].append((column, self.plant.barges[v].load.stop - f.day[d].start))
        for p, d in sorted((f.trucks.keys() | loading.keys()) & f.making.keys()):
            pool, making, length = f.pools[p], scaled(f.making[p, d]), len(f.day[d])
            if not pool.single:
                continue
            queue = [(f.trucks[p, d], 1 / bays)] if bays and (p, d) in f.trucks else []
            if len(f.of_grade(pool.like.grade, onsite=True)) > 1:
                # It takes turns with other tanks, so yesterday's run shortens today's.
                waiting = scaled(f.making.get((p, d - 1), ()), min(pool.like.test_hours, 24) / 24)
                lp.row([*making, *queue, *waiting], upper=length)
                continue
            rest = [(self._tail[d - 1], -1.0)] if d > self.days.start else []
            before = [(f.stock[p, d - 1], 1.0)] if d > self.days.start else []
            loads = scaled(column for column, _ in loading[p, d])
            self._single[p, d] = _PauseRows(
                inside=lp.row([*making, *queue], upper=length),
                across=[
                    lp.row([*self._busy[d], *draws, *rest])
                    for draws in ([queue, loads] if loads else [queue])
                ],
                brim=lp.row(before + f.filled(p, d)),
                sailings=[(lp.row([(c, 1.0), *rest]), hour) for c, hour in loading[p, d]],
            )

    def _add_barges(self) -> None:
        """A barge loads early in its day, from stock that was released by then."""
        f = self.flows
        for (v, p, d), column in f.loads.items():
            barge, pool = self.plant.barges[v], f.pools[p]
            if d > self.days.start and not pool.single:
                waits = max(0, pool.like.test_hours + 6 - min(24, barge.load.stop - 24 * d))
                held = times(f.filled(p, d - 1), -min(1.0, waits / 24))
                f.lp.row([(f.stock[p, d - 1], 1.0), *held, (column, -barge.rate_kg / TONNE)], 0)

    def _day(
        self, d: int, grades: tuple[int | None, ...], pause: Pause, held: frozenset[int]
    ) -> tuple[list[Setting], float]:
        """The bounds and fixed cost of a day that starts set up for `grades[0]`."""
        plant, f = self.plant, self.flows
        changes = [
            _NO_CHANGE if old is None or new is None else plant.changeovers[old, new]
            for old, new in pairwise(grades)
        ]
        if changes and pause == Pause.ENDED:
            grades = (None, *grades[1:])
        wasting = sum(change.waste_hours for change in changes)
        gaps = sum(change.hours for change in changes)
        spill = changes[0].hours if changes and pause == Pause.ENDED else 0
        if d == self.days.start:
            start = f.day[d].start
            spill = min(spill, start - self.frame.last_end)
            if spill and start - 1 in plant.downtime:
                spill = min(spill, changes[0].idle_hours)
        available = min(f.running[d] - wasting, len(f.day[d]) - gaps)
        reserve = self.reserves.hours(d) if changes else 0.0
        settings: list[Setting] = [
            (ROW_UPPER, self._clock[d], available - reserve),
            (UPPER, self._borrowed[d], reserve),
            (UPPER, self._spill[d], spill),
        ]
        for g in plant.products:
            columns, arrivals = f.hours_of(g, d), grades[1:].count(g)
            if g not in grades:
                settings += [(UPPER, column, 0) for column in columns]
            elif arrivals and len(columns) == 1:
                settings.append((LOWER, columns[0], arrivals))
            elif arrivals:
                settings.append((ROW_LOWER, self._least[g, d], arrivals))
        for p, pool in enumerate(f.pools):
            if pool.like.onsite:
                settings += self._tank_day(p, d, grades, pause, pool.like.grade in held, gaps)
        if plant.waste and wasting:
            rate = plant.grades[plant.waste.grade].rate_kg / TONNE
            row = f.waste_balance[d]
            level = f.lp.row_lower[row] - rate * wasting
            settings += [(ROW_LOWER, row, level), (ROW_UPPER, row, level)]
            if plant.waste.blend_into in grades[1:] and d > self.days.start:
                first = changes[: grades.index(plant.waste.blend_into, 1)]
                if grades[0] != plant.waste.blend_into:
                    room = f.lp.upper[f.waste_stock[d]] - rate * sum(c.waste_hours for c in first)
                    settings.append((UPPER, f.waste_stock[d - 1], room))
        return settings, (sum(c.cost for c in changes) - plant.idle_cost * wasting) / TICKS

    def _tank_day(
        self, p: int, d: int, grades: tuple[int | None, ...], pause: Pause, held: bool, gaps: int
    ) -> list[Setting]:
        f = self.flows
        pool = f.pools[p]
        settings: list[Setting] = []
        test, g, length = pool.like.test_hours, pool.like.grade, len(f.day[d])
        carried, alone = grades[0] == g, pool.single and len(f.of_grade(g, onsite=True)) == 1
        # A hold that fits into the day's downtime needs no pause.
        pausing = alone and carried and f.running[d] + test >= length
        if alone and (held or (carried and pause != Pause.BEFORE) or (g in grades and not carried)):
            settings += [(UPPER, column, 0) for column in f.other_draws.get((p, d), ())]
        if alone and (held or (pausing and pause == Pause.NEVER)):
            return settings + ([(UPPER, f.trucks[p, d], 0)] if (p, d) in f.trucks else [])
        same_day = g in grades if f.running[d] + test < length else carried
        if pausing and (rows := self._single.get((p, d))):
            same_day = pause == Pause.AFTER
            if not same_day:
                waited = f.day[d].start - (pool.released - test) if d == self.days.start else 0
                waiting = max(0, min(test, length - 1) - waited)
                settings += [(ROW_UPPER, row, length - gaps - waiting) for row in rows.across]
                settings += [(ROW_UPPER, row, max(0, by - waiting)) for row, by in rows.sailings]
            elif (p, d) in f.trucks:
                opening = pool.opening if d == self.days.start else 0.0
                settings.append((ROW_UPPER, rows.inside, max(0, length - test)))
                settings.append((ROW_UPPER, rows.brim, pool.capacity - opening))
        if same_day and (p, d) in self._released:
            hours = max(0, length - test - (1 if pool.single else _EVENING_HOURS))
            tonnes = hours * min(self.plant.grades[g].rates_kg) / TONNE
            settings.append((ROW_LOWER, self._released[p, d], self._margin[p] - tonnes))
        return settings

    def bounds(self, plan: Plan) -> tuple[NDArray[np.float64], float]:
        """Every bound of the LP under a plan, in the order of `offsets`, and its fixed cost."""
        arrivals = defaultdict(list)
        for day, grade in plan.campaigns:
            arrivals[day].append(grade)
        bounds, fixed, last = self.base.copy(), 0.0, self.frame.last_grade
        # For tests that outlast a day: the last day on which each grade's tank is still closed.
        closed: dict[int, int] = {}
        for d in self.days:
            grades = (last, *arrivals.get(d, ()))
            held = frozenset(g for g, until in closed.items() if until >= d) if closed else _NONE
            key = (d, grades, plan.pauses[d], held)
            if key not in self._days:
                settings, cost = self._day(d, grades, plan.pauses[d], held)
                places = [self.offsets[bound] + index for bound, index, _ in settings]
                self._days[key] = np.array(places), np.array([s[2] for s in settings]), cost
            where, values, cost = self._days[key]
            bounds[where] = values
            fixed, last = fixed + cost, grades[-1]
            for g, days in self._long_tests.items():
                if g in grades[1:] or (g == grades[0] and plan.pauses[d] != Pause.BEFORE):
                    closed[g] = d + days
        if plan.cargo is not None:
            hours = {(v, g): count for v, g, count in plan.cargo}
            upper = self.offsets[UPPER]
            for cell, column in self.flows.cargo.items():
                bounds[column] = bounds[upper + column] = hours.get(cell, 0)
            for v, column in self.flows.used.items():
                if any(cell[0] == v for cell in hours):
                    bounds[column] = 1
        return bounds, fixed
