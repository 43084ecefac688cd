"""`simulate --replan`: a month in which `update` corrects the plan each morning.

The customers are those of the same month uncorrected, so the two differ by the updates alone.
"""

import math
import multiprocessing
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

from cpsched.budget.budget import Budget
from cpsched.checker import replay
from cpsched.checker.cost import cost_ticks
from cpsched.planning.events import Event
from cpsched.planning.update import update
from cpsched.problem.activities import Activities, IndexedPickup, known_activities, schedule_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant, plant_of, trucks_of
from cpsched.problem.units import tonnes
from cpsched.risk.assumptions import Disturbances, Penalties
from cpsched.risk.month import SimulatedMonth
from cpsched.risk.sampling import Sampler, truck_shifts
from cpsched.risk.timetable import Timetable, Truck, timetable_of
from cpsched.search.native import loader

MORNING = 6
# About a third of a second for each morning's search, which a month takes 31 times.
_WORK_LIMIT = 0.3
# A planner whose plan leaves orders out would wait for a longer search before accepting it.
_SECOND_WORK_LIMIT = 3.0
_POLL_SECONDS = 0.1


class ReplannedMonth(NamedTuple):
    """A month that has been played, with the rules' cost of what it was told to do."""

    month: SimulatedMonth
    planned: dict[str, int]
    moved_trucks: int
    failed_updates: int


def replanned_months(
    month: Callable[[int], "Replanner"], runs: int, workers: int, budget: Budget
) -> Iterator[ReplannedMonth]:
    """Play months in order until the budget ends, in several processes if there are cores."""
    # A daemon, such as a Dask worker, may start no processes.
    if min(workers, runs) == 1 or multiprocessing.current_process().daemon:
        yield from (month(run).play(budget) for run in range(runs))
        return
    from loky import ProcessPoolExecutor

    # Compiled once here, so that the processes load it and do not each compile it.
    if not loader.is_ready(budget):
        return
    pool = ProcessPoolExecutor(min(workers, runs), initializer=_ignore_ctrl_c)
    try:
        for future in [pool.submit(_play, month, run) for run in range(runs)]:
            while not wait([future], _POLL_SECONDS).done:
                budget.ensure()
            yield future.result()
    finally:
        pool.shutdown(kill_workers=True)


def _ignore_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _play(month: Callable[[int], "Replanner"], run: int) -> ReplannedMonth:
    return month(run).play(Budget(math.inf))


class Replanner:
    """Stands between the plant and `update`, and tells it only what has been seen."""

    def __init__(
        self,
        instance: Instance,
        rows: Activities,
        odds: Disturbances,
        prices: Penalties,
        seed: int,
        start: int,
        run: int,
    ) -> None:
        self.plant = plant = plant_of(instance)
        self.instance, self.schedule = instance, schedule_of(plant, rows)
        self.odds, self.prices, self.rows = odds, prices, rows
        table = timetable_of(plant, rows)
        self.sampler = Sampler(instance, table, odds, seed, start)
        self.timing = self.sampler.draws(self.sampler.generator(run)).timing
        self.month = SimulatedMonth(table, self.sampler.sample(run), odds)
        self.booked = {lift.order: lift for lift in rows.pickups}
        """What each customer has been told. An overdue truck comes when it will."""
        self.moved: set[int] = set()
        self.told_late: dict[int, int] = {}
        self.month.play_until(start)
        self.since, self.loaded_told = start, len(self.month.gantry.loaded)
        self.missed_told = self.failed = 0

    def play(self, budget: Budget) -> ReplannedMonth:
        """The same arguments always give the same month."""
        for now in [t for t in range(MORNING, self.plant.steps, 24) if t > self.since]:
            budget.ensure()
            self.month.play_until(now)
            self._update(now)
        told = replace(self.rows, pickups=tuple(self.booked.values()))
        planned = cost_ticks(replay(self._with_breakdowns(), told))
        return ReplannedMonth(self.month.play(), planned, len(self.moved), self.failed)

    def _with_breakdowns(self) -> Plant:
        """An hour that an update leaves empty for a breakdown is downtime, and is not idle."""
        pairs = zip(self.plant.units, self.month.units.broken, strict=True)
        units = tuple(replace(unit, downtime=unit.downtime | broken) for unit, broken in pairs)
        return replace(self.plant, units=units)

    def _update(self, now: int) -> None:
        plant, gantry, late = self.plant, self.month.gantry, self._known_delays(now)
        levels = zip(plant.tanks, self.month.farm.level_kg, strict=True)
        attempt = partial(
            update,
            self.instance,
            self.schedule,
            now=plant.clock.moment(now),
            events=[*self._truck_events(now), *self._breakdowns(now), *self._late_barges(late)],
            levels={tank.name: tonnes(min(kg, tank.capacity_kg)) for tank, kg in levels},
            days=plant.days - now // 24,
            robust=True,
            runs=0,
            disturbances=self.odds,
            penalties=self.prices,
        )
        updated = attempt(work_limit=_WORK_LIMIT)
        if updated.schedule is None or any(x.pickup is None for x in updated.late):
            updated = attempt(work_limit=_SECOND_WORK_LIMIT)
        if updated.schedule is None:
            self.failed += 1
            return
        self.instance, self.schedule, self.since = updated.instance, updated.schedule, now
        self.loaded_told, self.missed_told = len(gantry.loaded), len(gantry.missed)
        self.told_late = late
        ahead = known_activities(plant, self.schedule)[0].between(now, plant.steps)
        self.rows = self.rows.between(0, now) + ahead
        self.month.table = timetable_of(plant, ahead)
        self.month.jetty.follow(self.month.table, now)
        self._tell_customers(self.month.table, now)

    def _truck_events(self, now: int) -> Iterator[Event]:
        plant, gantry = self.plant, self.month.gantry
        known = {name for order in self.instance.orders for name, _ in trucks_of(order)}
        planned = {
            (row.order, plant.clock.step(row.start), row.tank) for row in self.schedule.pickups
        }
        loaded = {plant.orders[x.order].id for x, _, _ in gantry.loaded if x.order is not None}
        for name, hour, _ in sorted(planned):
            if hour < now and name not in loaded:
                yield Event(kind="no-show", subject=name)
        for truck, hour, k in gantry.loaded[self.loaded_told :]:
            name, tank = "" if truck.order is None else plant.orders[truck.order].id, plant.tanks[k]
            if name in known and (name, hour, tank.name) not in planned:
                start = plant.clock.moment(hour)
                yield Event(kind="loaded", subject=name, start=start, tank=tank.name)
        for truck in gantry.missed[self.missed_told :]:
            if truck.order is not None and (name := plant.orders[truck.order].id) in known:
                yield Event(kind="cancelled", subject=name)

    def _breakdowns(self, now: int) -> Iterator[Event]:
        """One that goes on is expected to last as long again as the mean breakdown, up to a day."""
        for unit, broken in zip(self.plant.units, self.month.units.broken, strict=True):
            for down, spell in groupby(range(self.since, now), broken.__contains__):
                hours = list(spell)
                more = min(24, int(self.odds.breakdown_hours)) if hours[-1] == now - 1 else 0
                if down:
                    start, name = self.plant.clock.moment(hours[0]), unit.name or None
                    yield Event(kind="down", subject=name, start=start, hours=len(hours) + more)

    def _known_delays(self, now: int) -> dict[int, int]:
        """A barge that has not come is known to be only as late as it is so far."""
        return {
            voyage.sailing.barge: min(voyage.delay, now - voyage.sailing.loads[0].hour)
            for voyage in self.month.jetty.voyages
            if voyage.sailing.loads[0].hour < now
        }

    def _late_barges(self, delays: dict[int, int]) -> Iterator[Event]:
        known = {x.name for x in self.instance.barges} | {x.source for x in self.instance.receipts}
        for b, delay in delays.items():
            name, more = self.plant.barges[b].name, delay - self.told_late.get(b, 0)
            if more > 0 and name in known:
                yield Event(kind="late", subject=name, hours=more)

    def _tell_customers(self, table: Timetable, now: int) -> None:
        gantry = self.month.gantry
        came = {truck.order for truck in gantry.asked() if truck.hour < now}
        wanted = {truck.order: truck for truck in table.trucks}
        coming = [x for x in gantry.asked() if x.hour >= now]
        # Where demand is drawn, the month has no more of it than the first plan met.
        added = [
            x
            for o, x in wanted.items()
            if o not in self.booked and x.grade not in self.sampler.demand_kg
        ]
        gantry.expect([self._rebooked(x, wanted, now) for x in coming + added], now)
        gantry.queue = [
            x._replace(tanks=wanted[x.order].tanks) if x.order in wanted else x
            for x in gantry.queue
        ]
        for o, truck in wanted.items():
            old = self.booked.get(o) if o is not None else None
            if o is not None and o not in came and (old is None or old.start >= now):
                self.booked[o] = IndexedPickup(truck.hour, o, truck.tanks[0])
                if old and old.start != truck.hour:
                    self.moved.add(o)

    def _rebooked(self, truck: Truck, wanted: dict[int | None, Truck], now: int) -> Truck:
        """A truck that is given another day is as early or late for it as for the old one."""
        if truck.order is None or truck.order not in wanted:
            return truck
        new, old = wanted[truck.order], self.booked.get(truck.order)
        if old and old.start < now:
            return new._replace(hour=truck.hour)
        if old and old.start // 24 == new.hour // 24:
            return new._replace(hour=max(now, truck.hour + new.hour - old.start))
        shifts = truck_shifts(self.plant, new.hour // 24, int(self.odds.truck_shift_days), now)
        shift = shifts[int(self.timing[truck.order] * len(shifts))]
        return new._replace(hour=max(now, new.hour + shift))
