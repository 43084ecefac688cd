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
from itertools import filterfalse, groupby
from typing import NamedTuple

from cpsched.budget.budget import Budget
from cpsched.checker import replay
from cpsched.checker.cost import cost_ticks
from cpsched.planning.events import Event
from cpsched.planning.times import changed
from cpsched.planning.update import update
from cpsched.problem.activities import (
    Activities,
    IndexedDelivery,
    IndexedPickup,
    known_activities,
    schedule_of,
)
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant, trucks_of
from cpsched.problem.records.state import State
from cpsched.problem.schedule import TankChange
from cpsched.problem.units import tonnes
from cpsched.risk.assumptions import Disturbances, Penalties
from cpsched.risk.follower import Follower
from cpsched.risk.happenings import Truck
from cpsched.risk.sampling import Sampler
from cpsched.risk.timetable import Timetable, timetable_of
from cpsched.search.native import loader

MORNING_HOUR = 6
# About a third of a second for each morning's search, which a month takes 31 times.
_WORK_LIMIT = 0.3
# A planner whose plan leaves orders out would wait for a longer search before accepting it.
_SECOND_WORK_LIMIT = 3.0
_POLL_SECONDS = 0.1


class ReplannedMonth(NamedTuple):
    """A month that has been played, with the rules' cost of what it was told to do."""

    month: Follower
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
        self.draws = self.sampler.draws(self.sampler.generator(run))
        self.month = Follower(table, self.sampler.sample(run), odds.coping)
        self.booked = {row.order: row for row in rows.pickups}
        """What each customer has been told. An overdue truck comes when it will."""
        self.moved: set[int] = set()
        self.told_late: dict[int, int] = {}
        self.month.play_until(start)
        self.since, self.loaded_told = start, len(self.month.gantry.loaded)
        self.missed_told = self.failed = 0

    def play(self, budget: Budget) -> ReplannedMonth:
        """The same arguments always give the same month."""
        plant = self.plant
        mornings = range(plant.clock.steps(MORNING_HOUR), plant.steps, plant.steps_per_day)
        for now in [t for t in mornings if t > self.since]:
            budget.ensure()
            self.month.play_until(now)
            self._update(now)
        told = replace(self.rows, pickups=tuple(self.booked.values()))
        planned = cost_ticks(replay(self._with_breakdowns(), told))
        return ReplannedMonth(self.month.play(), planned, len(self.moved), self.failed)

    def _with_breakdowns(self) -> Plant:
        """A step that an update leaves empty for a breakdown is downtime, and is not idle."""
        pairs = zip(self.plant.units, self.month.units.broken, strict=True)
        units = tuple(replace(unit, downtime=unit.downtime | broken) for unit, broken in pairs)
        return replace(self.plant, units=units)

    def _update(self, now: int) -> None:
        plant, month, late = self.plant, self.month, self._known_delays(now)
        attempt = partial(
            update,
            self._with_placeholders(),
            self.schedule,
            now=plant.clock.moment(now),
            events=[*self._truck_events(now), *self._breakdowns(now), *self._late_barges(late)],
            levels={
                plant.tanks[k].name: tonnes(min(month.farm.level_kg[k], plant.tanks[k].capacity_kg))
                for k in month.farm.in_use
            },
            days=plant.days - now // plant.steps_per_day,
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
        self.loaded_told, self.missed_told = len(month.gantry.loaded), len(month.gantry.missed)
        self.told_late = late
        ahead = self._rows_ahead(now)
        self.rows = self.rows.between(0, now) + ahead
        month.table = timetable_of(plant, ahead)
        month.jetty.follow(month.table, now)
        self._tell_customers(month.table, now)

    def _rows_ahead(self, now: int) -> Activities:
        """The updated schedule in the month's own terms. What has been called still comes."""
        plant, state = self.plant, self.instance.state or State()
        # The schedule names its tanks by the grades that they have in the update's state.
        before = plant.clock.moment(now - 1)
        grades = (TankChange(tank=x.tank, grade=x.grade, start=before) for x in state.tanks)
        schedule = changed(self.schedule, tank_changes=(*grades, *self.schedule.tank_changes))
        ahead = known_activities(plant, schedule)[0].between(now, plant.steps)

        def is_called(row: IndexedDelivery) -> bool:
            return row.start < now + plant.supplies[row.supply].lead_steps

        called = filter(is_called, self.rows.between(now, plant.steps).deliveries)
        return replace(ahead, deliveries=(*called, *filterfalse(is_called, ahead.deliveries)))

    def _name_of(self, truck: Truck) -> str:
        return "" if truck.order is None else self.plant.orders[truck.order].id

    def _came(self) -> set[str]:
        loading = (x.vessel for x in self.month.jetty.stays if x.began)
        return set(map(self._name_of, [*(x for x, _, _ in self.month.gantry.loaded), *loading]))

    def _with_placeholders(self) -> Instance:
        """An order that is not firm may never come, so it stands for demand until it does."""
        came = self._came()
        orders = (
            x if x.firm else changed(x, placeholder=came.isdisjoint(dict(trucks_of(x))))
            for x in self.instance.orders
        )
        return changed(self.instance, orders=tuple(orders))

    def _truck_events(self, now: int) -> Iterator[Event]:
        plant, gantry, came = self.plant, self.month.gantry, self._came()
        known = {name for order in self.instance.orders for name, _ in trucks_of(order)}
        real = (x for x in self._with_placeholders().orders if not x.placeholder)
        absent = {name for order in real for name, _ in trucks_of(order)} - came
        for row in self.schedule.pickups:
            if plant.clock.step(row.start) < now and row.order in absent:
                yield Event(kind="no-show", subject=row.order)
        for truck, step, k in gantry.loaded[self.loaded_told :]:
            if (name := self._name_of(truck)) in known:
                start = plant.clock.moment(max(step, self.since))
                yield Event(kind="loaded", subject=name, start=start, tank=plant.tanks[k].name)
        for truck in gantry.missed[self.missed_told :]:
            if (name := self._name_of(truck)) in known - came:
                yield Event(kind="cancelled", subject=name)

    def _breakdowns(self, now: int) -> Iterator[Event]:
        """One that goes on is expected to last as long again as the mean breakdown, up to a day."""
        clock = self.plant.clock
        expected = min(clock.per_day, clock.steps(int(self.odds.breakdown_hours)))
        for unit, broken in zip(self.plant.units, self.month.units.broken, strict=True):
            for down, spell in groupby(range(self.since, now), broken.__contains__):
                steps = list(spell)
                hours = clock.hours(len(steps) + expected * (steps[-1] == now - 1))
                if down:
                    start, name = clock.moment(steps[0]), unit.name or None
                    yield Event(kind="down", subject=name, start=start, hours=hours)

    def _known_delays(self, now: int) -> dict[int, int]:
        """A barge that has not come is known to be only as late as it is so far."""
        return {
            voyage.sailing.barge: min(voyage.delay, now - voyage.first_step)
            for voyage in self.month.jetty.voyages
            if voyage.first_step < now
        }

    def _late_barges(self, delays: dict[int, int]) -> Iterator[Event]:
        known = {x.name for x in self.instance.barges}
        for b, delay in delays.items():
            name, more = self.plant.barges[b].name, delay - self.told_late.get(b, 0)
            if more > 0 and name in known:
                yield Event(kind="late", subject=name, hours=self.plant.clock.hours(more))

    def _tell_customers(self, table: Timetable, now: int) -> None:
        gantry = self.month.gantry
        came = {truck.order for truck in gantry.asked() if truck.step < now}
        wanted = {truck.order: truck for truck in table.trucks}
        coming = [x for x in gantry.asked() if x.step >= now]
        # Where demand is drawn, the month has no more of it than the first plan met.
        added = [
            x
            for o, x in wanted.items()
            if o not in self.booked and x.grade not in self.sampler.demand_kg
        ]
        shifts = [self.sampler.truck_shifts(day, now) for day in range(self.plant.days)]
        gantry.expect([self._rebooked(x, wanted, now, shifts) for x in coming + added], now)
        gantry.queue = [
            x._replace(tanks=wanted[x.order].tanks) if x.order in wanted else x
            for x in gantry.queue
        ]
        for o, truck in wanted.items():
            old = self.booked.get(o) if o is not None else None
            if o is not None and o not in came and (old is None or old.start >= now):
                self.booked[o] = IndexedPickup(truck.step, o, truck.tanks[0])
                if old and old.start != truck.step:
                    self.moved.add(o)

    def _rebooked(
        self, truck: Truck, wanted: dict[int | None, Truck], now: int, shifts: list[list[int]]
    ) -> Truck:
        """A truck that is given another day is as early or late for it as for the old one."""
        if truck.order is None or truck.order not in wanted:
            return truck
        new, old, per_day = wanted[truck.order], self.booked.get(truck.order), self.month.per_day
        if old and old.start < now:
            return truck._replace(tanks=new.tanks)
        if old and old.start // per_day == new.step // per_day:
            return truck._replace(step=max(now, truck.step + new.step - old.start), tanks=new.tanks)
        return self.sampler.arrival(new, self.draws, now, shifts)
