"""What the plant really did up to now, and the levels that follow.

What is not reported went as planned, unless it cannot have: a unit makes nothing while it is down,
and a tank neither gives what it does not hold nor takes what it has no room for.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from cpsched.checker import replay
from cpsched.checker.finding import between, mask, spells
from cpsched.checker.replay import Replay
from cpsched.planning.events import Event, Fact
from cpsched.planning.old_disruptions import Disruptions
from cpsched.planning.order_book import OrderBook
from cpsched.planning.times import changed, unit_records, window_of, with_units
from cpsched.problem.activities import (
    Activities,
    IndexedBatch,
    IndexedPumping,
    IndexedRun,
    IndexedTransfer,
)
from cpsched.problem.instance import Instance, Receipt
from cpsched.problem.plant import Plant, PlantReceipt, plant_of
from cpsched.problem.units import kg, plural, show_tonnes, tonnes

FAR = 10**9
"""An hour after every row."""
_TABLES = ("production", "transfers", "loads", "discharges", "batches")
# A truck that would overdraw its tank by less than this share of its load still loaded.
_GAUGE_ERROR = 0.1


class PlannedStep(NamedTuple):
    """An hour of a run, a transfer or a barge's pumping, or a whole batch."""

    table: str
    row: IndexedRun | IndexedTransfer | IndexedPumping | IndexedBatch


class _Correction(NamedTuple):
    """A change of level that no row makes. With `reading`, the level becomes `amount_kg`."""

    moment: int
    reading: bool
    amount_kg: int


def steps_of(rows: Activities) -> list[PlannedStep]:
    """Everything but the pickups, in time order."""
    steps = [PlannedStep("batches", batch) for batch in rows.batches]
    for table in _TABLES[:-1]:
        for row in getattr(rows, table):
            steps += [
                PlannedStep(table, row._replace(start=row.start + n, steps=1))
                for n in range(row.steps)
            ]
    return sorted(steps, key=lambda step: step.row.start)


def rows_of(steps: Iterable[PlannedStep]) -> Activities:
    """The rows that some steps make up."""
    tables = defaultdict(list)
    for table, row in steps:
        tables[table].append(row)
    return Activities(**{table: tuple(rows) for table, rows in tables.items()}).joined()  # type: ignore[arg-type]


def tanks_of(step: PlannedStep) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The tanks whose level a step lowers, and those whose level it raises."""
    row = step.row
    if isinstance(row, IndexedRun):
        return row.feeds, (row.tank,)
    if isinstance(row, IndexedBatch):
        return row.feeds, row.into
    if isinstance(row, IndexedTransfer):
        return (row.source,), (row.target,)
    return ((row.tank,), ()) if step.table == "loads" else ((), (row.tank,))


def outputs_of(plant: Plant, batch: IndexedBatch) -> Iterator[PlantReceipt]:
    """What a batch gives, as the receipts that have the same effect."""
    recipe = plant.units[batch.unit].recipes[batch.recipe]
    for k, portion in zip(batch.into, recipe.outputs, strict=False):
        if amount_kg := portion.of(batch.size_kg):
            yield PlantReceipt(batch.start + portion.after_steps - 1, k, amount_kg)


def receipt_of(plant: Plant, receipt: PlantReceipt, source: str | None) -> Receipt:
    """A receipt as an instance holds it."""
    tank, start = plant.tanks[receipt.tank].name, plant.clock.moment(receipt.step)
    record = Receipt.model_construct(tank=tank, volume=tonnes(receipt.volume_kg), start=start)
    return changed(record, source=source or None)


class Actuals:
    """The state of the plant at an hour.

    Args:
        instance: With dated times, and a horizon that holds `now`.
        rows: The schedule in force, without its pickups.
        book: The trucks, with every report applied.
        events: Those that are not about orders.

    Attributes:
        instance: With the events written in.
        plant: The same, without orders.
        past: What was done. A batch that a breakdown held up has no `into`: receipts stand for it.
        future: What was planned from now on.
        level_kg: [tank] at now.
        played: The past without its trucks and readings.
        held_up_kg: [grade]: the outputs of the batches that were held up.
        busy_until: [unit]: the hour at which such a batch ends.
        withdrawn: The barges that did not come.
        facts: What was reported, and what had to be assumed.
    """

    def __init__(
        self, instance: Instance, rows: Activities, book: OrderBook, events: Iterable[Event] = ()
    ) -> None:
        self.book, self.now, events = book, book.now, list(events)
        disruptions = Disruptions(instance, rows, self.now)
        for event in events:
            if event.kind != "level":
                disruptions.apply(event)
        self.instance, self.facts = disruptions.instance, disruptions.facts
        self.withdrawn = disruptions.withdrawn
        self.plant = plant_of(changed(self.instance, orders=()))
        self.index = {tank.name: k for k, tank in enumerate(self.plant.tanks)}
        self.held_up_kg: Counter[int] = Counter()
        self.busy_until: dict[int, int] = {}
        self._readings: dict[int, list[_Correction]] = defaultdict(list)
        self._keep_old_readings(instance, rows)
        self.past = steps_of(disruptions.rows.between(0, self.now))
        self.future = disruptions.rows.between(self.now, FAR)
        self._hold_up_batches()
        self._stop_work(disruptions.failed_since)
        read = self._take_readings(events)
        self._settle()
        self._tell_readings(read)

    @property
    def since(self) -> int:
        """The hour of the last update."""
        return 0 if self.instance.as_of is None else self.plant.clock.step(self.instance.as_of)

    def _assume(self, subject: str, message: str) -> None:
        self.facts.append(Fact("assumed", subject, message))

    def _keep_old_readings(self, instance: Instance, rows: Activities) -> None:
        """An earlier reading still stands when what came before it is corrected."""
        clock = self.plant.clock
        gauged = {k: clock.step(x.gauged_at) for k, x in enumerate(instance.tanks) if x.gauged_at}
        if not gauged:
            return
        played = replay(plant_of(changed(instance, orders=())), rows.between(0, self.now))
        for k, hour in gauged.items():
            name, moment = instance.tanks[k].name, min(hour, self.now)
            trucks = (x for x in self.book.planned_draws if x.tank == name and x.hour < moment)
            level_kg = int(played.level_kg[k, max(0, moment)]) - sum(x.volume_kg for x in trucks)
            self._readings[k].append(_Correction(moment, True, level_kg))

    def _hold_up_batches(self) -> None:
        """A batch that a breakdown interrupts goes on when the unit does."""
        plant, units = self.plant, list(unit_records(self.instance))
        for i, (_, batch) in enumerate(self.past):
            if not isinstance(batch, IndexedBatch):
                continue
            unit = plant.units[batch.unit]
            hours = unit.recipes[batch.recipe].steps
            held = batch.start < self.busy_until.get(batch.unit, 0) or batch.start in unit.downtime
            if held or unit.downtime.isdisjoint(range(batch.start, batch.start + hours)):
                continue
            working = [t for t in range(batch.start, plant.steps + hours) if t not in unit.downtime]
            late = [
                replace(x, step=working[x.step - batch.start]) for x in outputs_of(plant, batch)
            ]
            for x in late:
                self.held_up_kg[plant.tanks[x.tank].grade] += x.volume_kg
            receipts = [receipt_of(plant, x, unit.name) for x in late]
            end = self.busy_until[batch.unit] = working[hours - 1] + 1
            resumed = next(t for t in working if t - 1 in unit.downtime and t > batch.start)
            downtime = (*units[batch.unit].downtime, window_of(plant.clock, range(resumed, end)))
            units[batch.unit] = changed(units[batch.unit], downtime=downtime)
            self.instance = changed(self.instance, receipts=(*self.instance.receipts, *receipts))
            self.past[i] = PlannedStep("batches", batch._replace(into=()))
            began, ends = plant.clock.show(batch.start), plant.clock.show(end)
            self._assume(unit.name, f"{unit.name}'s batch of {began} goes on, and ends on {ends}")
        if self.busy_until:
            self.instance = with_units(self.instance, units)
            self.plant = plant_of(changed(self.instance, orders=()))

    def _stop_work(self, failed_since: dict[int, int]) -> None:
        plant = self.plant

        def barred(k: int, hour: int, drawn: bool) -> bool:
            held = drawn and failed_since.get(k, FAR) <= hour < plant.tanks[k].held_until
            return held or hour in plant.tanks[k].outage

        def stopped(step: PlannedStep) -> bool:
            row, (drawn, filled) = step.row, tanks_of(step)
            if (
                isinstance(row, IndexedRun | IndexedBatch)
                and row.start in plant.units[row.unit].downtime
            ):
                return True
            # A batch fills its tanks later, and its output can wait for them.
            used = drawn if isinstance(row, IndexedBatch) else (*drawn, *filled)
            return any(barred(k, row.start, k in drawn) for k in used)

        self._take_back([step for step in self.past if stopped(step)], "a unit or tank was out")
        for name, x in self.book.loaded().items():
            k, new = self.index.get(x.tank), name not in self.book.logged
            if (
                new
                and k is not None
                and barred(k, x.hour, True)
                and not self.book.is_confirmed(name)
            ):
                self.book.miss(name, f": {x.tank} could not be drawn", "assumed")

    def _take_back(self, steps: list[PlannedStep], why: str) -> None:
        gone, plant = set(steps), self.plant
        self.past = [step for step in self.past if step not in gone]
        hours = defaultdict(list)
        for step in steps:
            hours[self._describe(step)].append(step.row.start)
        for (subject, what), listed in hours.items():
            for span in spells(mask(plant, listed)):
                when = f"{plural(len(span), 'hour')}, {between(plant, span)}"
                when = plant.clock.show(span.start) if "batch" in what else when
                self._assume(subject, f"{what} did not happen ({when}): {why}")

    def _describe(self, step: PlannedStep) -> tuple[str, str]:
        row, plant = step.row, self.plant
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

    def _take_readings(self, events: list[Event]) -> list[tuple[int, _Correction]]:
        read, clock, tanks = [], self.plant.clock, list(self.instance.tanks)
        for event in (x for x in events if x.tonnes is not None):
            k, moment = self.index[event.subject or ""], event.first_hour(clock, self.now)
            amount_kg = kg(event.tonnes or tonnes(0))
            if event.kind == "failed-test":
                self._readings[k].append(_Correction(moment, False, -amount_kg))
            elif moment < 0:
                words = f"the reading of {clock.show(moment)} is older than this plan"
                self._assume(tanks[k].name, f"{tanks[k].name}: {words}, and is left out")
            else:
                others = [x for x in self._readings[k] if not x.reading or x.moment != moment]
                self._readings[k] = [*others, _Correction(moment, True, amount_kg)]
                read.append((k, self._readings[k][-1]))
                tanks[k] = changed(tanks[k], gauged_at=clock.moment(self._gauged(k)))
        self.instance = changed(self.instance, tanks=tuple(tanks))
        return read

    def _gauged(self, k: int) -> int:
        return max((x.moment for x in self._readings[k] if x.reading), default=-FAR)

    def _corrections(self) -> dict[int, list[_Correction]]:
        """The readings, and the trucks, of which the opening stock already allows for some."""
        found = defaultdict(list, {k: list(some) for k, some in self._readings.items()})
        for sign, draws in ((1, self.book.logged_draws), (-1, self.book.draws())):
            for hour, tank, volume_kg in draws:
                if tank in self.index:
                    found[self.index[tank]].append(_Correction(hour + 1, False, sign * volume_kg))
        return found

    def _level_kg(self, k: int, corrections: list[_Correction], moment: int) -> int:
        levels, offset_kg = self.played.level_kg[k], 0
        for at, reading, amount_kg in sorted(x for x in corrections if x.moment <= moment):
            if reading:
                offset_kg = amount_kg - int(levels[max(0, at)])
            else:
                offset_kg += amount_kg
        return int(levels[moment]) + offset_kg

    def _play(self) -> None:
        self._trim_discharges()
        self.played: Replay = replay(self.plant, rows_of(self.past))
        corrections = self._corrections()
        self.level_kg = [self._level_kg(k, corrections[k], self.now) for k in self.index.values()]

    def _trim_discharges(self) -> None:
        """A barge lands no more than it took on."""
        aboard: Counter[tuple[int, int]] = Counter()
        empty = []
        for step in self.past:
            if isinstance(row := step.row, IndexedPumping):
                key = row.barge, self.plant.tanks[row.tank].grade
                if step.table == "loads" or aboard[key]:
                    aboard[key] += 1 if step.table == "loads" else -1
                else:
                    empty.append(step)
        if empty:
            self._take_back(empty, "the cargo was not aboard")

    def _settle(self) -> None:
        """Bring every level within its tank, by taking back the last things that put it out."""
        self._eased: dict[str, list[PlannedStep]] = defaultdict(list)
        self._play()
        while any(self._ease(k) for k in self.index.values()):
            self._play()
        for why, steps in self._eased.items():
            self._take_back(steps, why)
        for k, tank in enumerate(self.plant.tanks):
            level_kg = min(max(0, self.level_kg[k]), tank.capacity_kg)
            if off_kg := abs(level_kg - self.level_kg[k]):
                state = "above its capacity" if level_kg else "short"
                taken = f"it is taken as {'full' if level_kg else 'empty'}, so check its gauge"
                self._assume(
                    tank.name, f"{tank.name} would be {show_tonnes(off_kg)} {state}: {taken}"
                )
            self.level_kg[k] = level_kg

    def _ease(self, k: int) -> bool:
        tank, level_kg, gauged = self.plant.tanks[k], self.level_kg[k], self._gauged(k)
        if 0 <= level_kg <= tank.capacity_kg:
            return False
        full = level_kg > 0
        if full and gauged < self.now and self._hand_over(k):
            return True
        causes = [x for x in self.past if k in tanks_of(x)[full] and x.row.start >= gauged]
        if full and self._delay_receipt(k, max([gauged, *(x.row.start for x in causes)])):
            return True
        if causes:
            self._eased[f"{tank.name} was {'full' if full else 'empty'}"].append(causes[-1])
            self.past.remove(causes[-1])
            return True
        return not full and self._miss_truck(k, gauged)

    def _hand_over(self, k: int) -> bool:
        """A batch that starts now, and takes what another has just given, has begun."""
        batches = self.future.batches
        for batch in (x for x in batches if x.start == self.now and k in x.feeds):
            unit = self.plant.units[batch.unit]
            hours = range(self.now, self.now + unit.recipes[batch.recipe].steps)
            if self.now < self.plant.steps and unit.downtime.isdisjoint(hours):
                self.past.append(PlannedStep("batches", batch))
                self.future = replace(self.future, batches=tuple(x for x in batches if x != batch))
                return True
        return False

    def _delay_receipt(self, k: int, since: int) -> bool:
        """What did not fit of the tank's last delivery is still to come."""
        tank, clock = self.plant.tanks[k], self.plant.clock
        receipts = list(self.instance.receipts)
        hours = {i: clock.step(x.start) for i, x in enumerate(receipts) if x.tank == tank.name}
        arrived = [(hour, i) for i, hour in hours.items() if max(0, since) <= hour < self.now]
        if not arrived:
            return False
        last = receipts.pop(max(arrived)[1])
        rest = min(last.volume, tonnes(self.level_kg[k] - tank.capacity_kg))
        receipts += [changed(last, volume=last.volume - rest)] if rest < last.volume else []
        receipts.append(changed(last, volume=rest, start=clock.moment(self.now)))
        self.instance = changed(self.instance, receipts=tuple(receipts))
        self.plant = plant_of(changed(self.instance, orders=()))
        self._assume(tank.name, f"{rest:,f} t for {tank.name} found no room, and is still to come")
        return True

    def _miss_truck(self, k: int, since: int) -> bool:
        book, name = self.book, self.plant.tanks[k].name
        trucks = [
            (x.hour, truck)
            for truck, x in book.loaded().items()
            if x.tank == name and x.hour >= max(since, self.since) and not book.is_confirmed(truck)
        ]
        if not trucks:
            return False
        truck = max(trucks)[1]
        if -self.level_kg[k] <= _GAUGE_ERROR * book.drawn_kg(truck, book.bookings[truck]):
            return False
        book.miss(truck, f": {name} did not hold enough", "assumed")
        return True

    def _tell_readings(self, read: list[tuple[int, _Correction]]) -> None:
        corrections = self._corrections()
        for k, x in read:
            others = [other for other in corrections[k] if other != x]
            name, expected_kg = self.plant.tanks[k].name, self._level_kg(k, others, x.moment)
            measured, planned = show_tonnes(x.amount_kg), show_tonnes(expected_kg)
            self.facts.append(
                Fact("level", name, f"{name}: measured {measured}, planned {planned}")
            )
