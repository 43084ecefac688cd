"""What the plant really did up to now: the plan in force, followed through what was reported."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from cpsched.checker.finding import between, mask, spells
from cpsched.planning.disruptions import Disruptions
from cpsched.planning.events import Fact
from cpsched.planning.order_book import Booking, OrderBook
from cpsched.planning.times import changed
from cpsched.problem.activities import (
    Activities,
    IndexedBatch,
    IndexedRun,
    IndexedTransfer,
    known_activities,
)
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant
from cpsched.problem.production import unit_records, unit_states
from cpsched.problem.records.state import InHand
from cpsched.problem.timeline import covered, open_steps, span_of
from cpsched.problem.units import kg, show_tonnes
from cpsched.risk.follower import Follower
from cpsched.risk.happenings import Coping, Happenings, TankReport, Truck
from cpsched.risk.tanks import DOWN, FULL, Miss
from cpsched.risk.timetable import has_route, timetable_of
from cpsched.risk.units import Arrival, working_steps


class Load(NamedTuple):
    """What a truck or a vessel took."""

    step: int
    tank: str
    grade: int
    volume_kg: int
    is_vessel: bool


def loads_of(book: OrderBook, bookings: Mapping[str, Booking]) -> dict[str, Load]:
    """What some bookings take, by truck."""
    instance = book.instance
    grades = {grade.name: g for g, grade in enumerate(instance.grades)}
    grades |= {blend.name: grades[blend.grade] for blend in instance.blends}
    return {
        name: Load(
            x.step, x.tank, grades[order.grade], book.drawn_kg(name, x), bool(order.vessel_rate)
        )
        for name, x in bookings.items()
        if (order := book.orders[name]).grade in grades
    }


def followable(plant: Plant, rows: Activities) -> Activities:
    """Without the work that a unit cannot do with the tanks that it names."""
    runs = tuple(x for x in rows.production if has_route(plant, x))
    return replace(
        rows, production=runs, batches=tuple(x for x in rows.batches if has_route(plant, x))
    )


def as_booked(
    plant: Plant,
    rows: Activities,
    trucks: Sequence[Truck] | None = None,
    reports: Mapping[int, Sequence[TankReport]] | None = None,
) -> Follower:
    """A plant that does each thing in its planned step or not at all, and stands in downtime."""
    table = timetable_of(plant, rows)
    if trucks is None:
        trucks = [x._replace(tanks=x.tanks[:1]) for x in table.trucks]
    down, on_time = [x.downtime for x in plant.units], [0] * len(plant.barges)
    return Follower(table, Happenings(down, on_time, trucks, reports or {}), Coping())


class Outturn:
    """What is not reported went as planned, unless it cannot have.

    Args:
        before: The instance in force, with dated times and a horizon that reaches well past now.
        disruptions: The same with the events written in.
        book: The orders, with every report applied. Trucks that cannot have loaded are missed.
        logged: What the trucks that had left already took, as it was known before the reports.

    Attributes:
        instance: With the events written in.
        plant: The same without orders and without batches in hand, which the follower has.
        follower: The plant at now.
        done: What was done, without the pickups.
        loads: What trucks and vessels took, counted negative where a report takes it back.
        loading: The kilograms left of each vessel that has begun, and whether it is still loading.
        facts: What was measured, and what had to be assumed.
    """

    def __init__(
        self, before: Instance, disruptions: Disruptions, book: OrderBook, logged: Iterable[Load]
    ) -> None:
        self.instance = instance = disruptions.instance
        self.now, self._book, self._before = book.now, book, before
        self.facts: list[Fact] = []
        if state := instance.state:
            units = tuple(changed(x, batch=None, outputs=()) for x in state.units)
            instance = changed(instance, state=changed(state, units=units, in_hand=InHand()))
        self.plant = plant = plant_of(changed(instance, orders=(), concessions=()))
        rows = known_activities(plant, changed(disruptions.schedule, pickups=()))[0]
        rows = followable(plant, rows)
        loads, self.loads = loads_of(book, book.loaded()), Counter[Load]()
        self.loads.subtract(logged)
        self._trucks: dict[str, Truck] = {}
        for name, load in loads.items():
            if load.step < plant.now:
                self.loads[load] += 1
            else:
                self._trucks[name] = self._truck(name, load)
        trucks = list(self._trucks.values())
        self.follower = as_booked(plant, rows, trucks=trucks, reports=disruptions.reports)
        self._correct_opening_stocks()
        self._hand_over_batches()
        self.follower.play_until(self.now)
        self.follower.pause()
        self.done = replace(self.follower.done(rows), pickups=())
        self.loading: dict[str, tuple[int, bool]] = {}
        self._settle_trucks(loads)
        self._tell()

    def assume(self, subject: str, message: str) -> None:
        self.facts.append(Fact("assumed", subject, message))

    def _tank(self, load: Load) -> int | None:
        return self.plant.tank_index.get((load.tank, load.grade))

    def _truck(self, name: str, load: Load) -> Truck:
        book, k = self._book, self._tank(load)
        rate, confirmed = book.orders[name].vessel_rate, book.is_confirmed(name)
        vessel_kg = None if rate is None or confirmed else self.plant.clock.flow_kg(kg(rate))
        tanks = self.plant.tanks_of(load.grade)[:1] if k is None else [k]
        number = len(self._trucks)
        return Truck(
            load.step, load.grade, load.volume_kg, (*tanks,), number, 0, vessel_kg, confirmed
        )

    def _correct_opening_stocks(self) -> None:
        """A report on a truck from before the last update counts, unless a gauge was read since."""
        farm, clock = self.follower.farm, self.plant.clock
        for load, count in self.loads.items():
            if count and (k := self._tank(load)) is not None and k in farm.in_use:
                gauged = self._before.tanks[k].gauged_at
                if gauged is None or clock.step(gauged) <= load.step:
                    farm.level_kg[k] -= count * load.volume_kg
        for k, tank in enumerate(self.plant.tanks):
            if (over_kg := farm.level_kg[k] - tank.capacity_kg) > 0:
                farm.level_kg[k] = tank.capacity_kg
                words = "above its capacity: it is taken as full, so check its gauge"
                self.assume(tank.name, f"{tank.name} would be {show_tonnes(over_kg)} {words}")

    def _hand_over_batches(self) -> None:
        """Give the follower the batches in hand. A change in a stop changes when they end."""
        plant, clock, units = self.plant, self.plant.clock, self.follower.units
        grades = {grade.name: g for g, grade in enumerate(plant.grades)}
        outages = [[x.outages for x in some.tanks] for some in (self._before, self.instance)]
        pairs = zip(unit_records(self._before), unit_records(self.instance), strict=True)
        for u, (state, (old, new)) in enumerate(
            zip(unit_states(self.instance), pairs, strict=True)
        ):
            due: dict[int, int] = {}
            if state.batch:
                r = [x.name for x in plant.units[u].recipes].index(state.batch.recipe)
                recipe = plant.units[u].recipes[r]
                start, until = clock.step(state.batch.start), clock.step(state.batch.until)
                if old.downtime != new.downtime or outages[0] != outages[1]:
                    steps = working_steps(start, recipe.steps, self._stopped(u, start).__contains__)
                    due = {x.grade: steps[x.after_steps - 1] for x in recipe.outputs}
                    until = steps[-1] + 1
                units.hold(IndexedBatch(start, u, r, kg(state.batch.size), (), ()), until)
            for x in state.outputs:
                g = grades[x.grade]
                step = max(plant.now, due.get(g, clock.step(x.start)))
                units.expect(Arrival(step, plant.tank_index[x.tank, g], kg(x.volume), u))

    def _stopped(self, u: int, first: int) -> frozenset[int]:
        """The steps from `first` in which a unit cannot work. They may precede the horizon."""
        clock, unit = self.plant.clock, unit_records(self.instance)[u]
        steps = range(first, self.plant.steps)
        stopped = covered((span_of(clock, x) for x in unit.downtime), steps)
        for calendar in (x for x in self.instance.calendars if x.name == unit.shifts):
            stopped |= frozenset(steps) - open_steps(clock, calendar, steps)
        return stopped

    def _settle_trucks(self, loads: Mapping[str, Load]) -> None:
        gantry, stays = self.follower.gantry, self.follower.jetty.stays
        left_kg = {x.order: x.volume_kg for x in gantry.missed}
        at_berth = {x.vessel.order: x.left_kg for x in stays}
        for name, truck in self._trucks.items():
            load, rest_kg = loads[name], (left_kg | at_berth).get(truck.order, 0)
            if rest_kg and rest_kg == load.volume_kg:
                self._book.miss(name, f": {load.tank} had too little released stock", "assumed")
                continue
            self.loads[load._replace(volume_kg=load.volume_kg - rest_kg)] += 1
            if rest_kg:
                self.loading[name] = rest_kg, truck.order in at_berth
            if rest_kg and truck.order not in at_berth:
                words = f"{show_tonnes(rest_kg)} short, as {load.tank} had no more released stock"
                self.assume(name, f"{name} stopped loading {words}")

    def _tell(self) -> None:
        plant, farm = self.plant, self.follower.farm
        steps = defaultdict(list)
        for miss in (x for x in farm.misses if x.step < self.now):
            steps[*self._describe(miss), self._why(miss)].append(miss.step)
        for (subject, what, why), listed in steps.items():
            for span in spells(mask(plant, listed)):
                when = f"{plant.clock.show_hours(len(span))}, {between(plant, span)}"
                when = plant.clock.show(span.start) if " batch of " in what else when
                self.assume(subject, f"{what} did not happen ({when}): {why}")
        for batch, until in self.follower.units.begun:
            unit = plant.units[batch.unit]
            if batch.into and until > batch.start + unit.recipes[batch.recipe].steps:
                began, ends = plant.clock.show(batch.start), plant.clock.show(until)
                self.assume(
                    unit.name, f"{unit.name}'s batch of {began} goes on, and ends on {ends}"
                )
        for k, _, measured_kg, expected_kg in farm.gauged:
            name = plant.tanks[k].name
            words = f"measured {show_tonnes(measured_kg)}, planned {show_tonnes(expected_kg)}"
            full = "; it is taken as full" * (measured_kg > plant.tanks[k].capacity_kg)
            self.facts.append(Fact("level", name, f"{name}: {words}{full}"))

    def _describe(self, miss: Miss) -> tuple[str, str]:
        row, plant = miss.row, self.plant
        if isinstance(row, IndexedBatch):
            unit = plant.units[row.unit]
            return unit.name, f"{unit.name}'s batch of {unit.recipes[row.recipe].name}"
        if isinstance(row, IndexedTransfer):
            giver, taker = plant.tanks[row.source].name, plant.tanks[row.target].name
            return taker, f"the transfer from {giver} to {taker}"
        tank = plant.tanks[row.tank]
        if isinstance(row, IndexedRun):
            return tank.name, f"making {plant.grades[tank.grade].name} into {tank.name}"
        barge = plant.barges[row.barge].name
        return barge, f"pumping between {tank.name} and {barge}"

    def _why(self, miss: Miss) -> str:
        if miss.cause == DOWN and isinstance(miss.row, IndexedRun | IndexedBatch):
            unit = self.plant.units[miss.row.unit]
            return f"{unit.label} was {'down' if miss.step in unit.downtime else 'not yet free'}"
        if miss.tank < 0:
            return "the cargo was not aboard"
        tank = self.plant.tanks[miss.tank]
        if miss.step in tank.outage:
            return f"{tank.name} was out"
        return f"{tank.name} had {'no room' if miss.cause == FULL else 'too little released stock'}"
