"""The units of a plant that follows a plan. They keep to its clock: lost work is not made up."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import count, filterfalse, islice
from typing import NamedTuple

from cpsched.problem.activities import IndexedBatch, IndexedRun
from cpsched.risk.tanks import DOWN, FULL, SHORT, Miss, TankFarm, Trouble
from cpsched.risk.timetable import Timetable, UnitStep

Working = tuple[UnitStep, int, int]
"""A step of work that has begun, with the tank that it fills and the waste that it blends."""


class Arrival(NamedTuple):
    """Product that comes whether or not its tank has room. Only an outage makes it wait."""

    due: int
    tank: int
    volume_kg: int
    unit: int | None = None
    """The unit whose batch gives it."""


def working_steps(start: int, steps: int, is_stopped: Callable[[int], bool]) -> list[int]:
    """The steps of a batch that pauses while its unit is stopped."""
    return list(islice(filterfalse(is_stopped, count(start)), steps))


class Units:
    """Production, batches, and what arrives in the tanks."""

    def __init__(
        self, table: Timetable, farm: TankFarm, broken: Sequence[frozenset[int]], switch_tanks: bool
    ) -> None:
        self.plant, self.farm, self.broken = table.plant, farm, broken
        units = self.plant.units
        self.targets = table.neighbours if switch_tanks else [x[:1] for x in table.neighbours]
        self.arrivals: dict[int, list[Arrival]] = defaultdict(list)
        """By the step in which they land."""
        self.begun: list[tuple[IndexedBatch, int]] = []
        """Each batch with the moment at which its work ends."""
        self.free_from = [0] * len(units)
        for receipt in self.plant.receipts:
            self.expect(Arrival(receipt.step, receipt.tank, receipt.volume_kg))
        self.last_grade = [unit.last_grade for unit in units]
        self.last_fill = [(unit.free_from - 1, unit.filling) for unit in units]
        """[unit]: a step and a tank."""
        self.made_kg = [0] * len(self.plant.grades)
        """A batch counts from its start."""
        self.stop_steps = [0] * len(units)
        self.broken_steps = self.changeover_cost = self.start_cost = self.batch_cost = 0

    def expect(self, arrival: Arrival) -> None:
        """An output that has to wait keeps its unit."""
        outage = self.farm.tanks[arrival.tank].outage
        (step,) = working_steps(arrival.due, 1, outage.__contains__)
        self.arrivals[step].append(arrival)
        if arrival.unit is not None:
            self.free_from[arrival.unit] = max(self.free_from[arrival.unit], step + 1)

    def hold(self, batch: IndexedBatch, until: int) -> None:
        """Give a unit a batch whose inputs are taken."""
        self.begun.append((batch, until))
        self.free_from[batch.unit] = max(self.free_from[batch.unit], until)

    def begin(self, tasks: Iterable[UnitStep], step: int) -> list[Working]:
        """Start the step's work. Feed may be overdrawn, as another flow can still bring it."""
        farm, waste, working = self.farm, self.plant.waste, []
        for task in tasks:
            u, planned, _, rate_kg, blend_kg, feeds, run = task
            if step in self.broken[u]:
                self.broken_steps += 1
                farm.misses.append(Miss("production", run, step, DOWN))
                continue
            if waste is None or blend_kg > farm.opening_kg[waste.tank]:
                blend_kg = 0
            if waste and blend_kg and step in farm.tanks[waste.tank].outage:
                self._stop(run, waste.tank, step, FULL)
            elif feeds and (held := [k for k, _ in feeds if not farm.is_released(k, step)]):
                self._stop(run, held[0], step, SHORT)
            elif (k := farm.fill(self.targets[planned], rate_kg + blend_kg, step)) < 0:
                self._stop(run, planned, step, FULL)
            else:
                working.append((task, k, blend_kg))
                if feeds or blend_kg:
                    self._take(task, blend_kg, 1)
        return working

    def land(self, step: int) -> None:
        for arrival in self.arrivals.pop(step):
            self.farm.deliver(arrival.tank, arrival.volume_kg, step)

    def stop_starved(self, working: list[Working], step: int) -> bool:
        """Take back one step of work that lacks its feed, and say whether there was one."""
        for row in working:
            task, tank, blend_kg = row
            for k, _ in task.feeds:
                if self.farm.spare_kg(k) < 0:
                    working.remove(row)
                    self._take(task, blend_kg, -1)
                    self.farm.level_kg[tank] -= task.rate_kg + blend_kg
                    self._stop(task.run, k, step, SHORT)
                    return True
        return False

    def finish(self, working: list[Working], step: int) -> None:
        """Count the work that was done."""
        waste = self.plant.waste
        for task, k, _ in working:
            u = task.unit
            self.made_kg[task.grade] += task.rate_kg
            if self.last_fill[u] != (step - 1, k):
                self.start_cost += self.plant.units[u].start_cost
            if task.grade != self.last_grade[u] and not (waste and k == waste.tank):
                self._change_to(u, task.grade)
            self.last_fill[u] = (step, k)

    def start_batches(self, batches: Iterable[IndexedBatch], step: int) -> None:
        """A batch needs a free unit, all its inputs, and nothing waiting outside its tanks."""
        farm, charged = self.farm, []
        for batch in batches:
            recipe = self.plant.units[batch.unit].recipes[batch.recipe]
            amounts_kg = (x.of(batch.size_kg) for x in recipe.inputs)
            inputs = list(zip(batch.feeds, amounts_kg, strict=True))
            short = [k for k, x in inputs if not farm.is_released(k, step) or farm.spare_kg(k) < x]
            if step in self.broken[batch.unit] or step < self.free_from[batch.unit]:
                self.broken_steps += recipe.steps
                farm.misses.append(Miss("batches", batch, step, DOWN))
            elif short:
                self._stop(batch, short[0], step, SHORT, recipe.steps)
            else:
                charged.append((batch, recipe, inputs))
                for k, amount_kg in inputs:
                    farm.level_kg[k] -= amount_kg
        # Only now is the room known, since one batch's inputs make it for another.
        for batch, recipe, inputs in charged:
            if full := [k for k in batch.into if farm.is_overfull(k, step)]:
                self._stop(batch, full[0], step, FULL, recipe.steps)
                for k, amount_kg in inputs:
                    farm.level_kg[k] += amount_kg
            else:
                self._run(batch)

    def _run(self, batch: IndexedBatch) -> None:
        """A batch that a breakdown interrupts goes on when its unit does."""
        unit, broken = self.plant.units[batch.unit], self.broken[batch.unit]
        recipe = unit.recipes[batch.recipe]
        steps: Sequence[int] = range(batch.start, batch.start + recipe.steps)
        if not broken.isdisjoint(steps):
            stopped = broken | unit.downtime | unit.closed
            steps = working_steps(batch.start, recipe.steps, stopped.__contains__)
        self.batch_cost += recipe.cost
        self._change_to(batch.unit, recipe.grade)
        self.hold(batch, steps[-1] + 1)
        for k, x in zip(batch.into, recipe.outputs, strict=True):
            self.made_kg[x.grade] += x.of(batch.size_kg)
            self.expect(Arrival(steps[x.after_steps - 1], k, x.of(batch.size_kg), batch.unit))

    def _take(self, task: UnitStep, blend_kg: int, sign: int) -> None:
        level_kg = self.farm.level_kg
        for k, amount_kg in task.feeds:
            level_kg[k] -= sign * amount_kg
        if self.plant.waste:
            level_kg[self.plant.waste.tank] -= sign * blend_kg

    def _change_to(self, u: int, product: int) -> None:
        last, self.last_grade[u] = self.last_grade[u], product
        if last is not None and (listed := self.plant.units[u].changeovers.get((last, product))):
            self.changeover_cost += listed.cost

    def _stop(
        self, row: IndexedRun | IndexedBatch, tank: int, step: int, cause: str, steps: int = 1
    ) -> None:
        table = "production" if isinstance(row, IndexedRun) else "batches"
        self.stop_steps[row.unit] += steps
        day = step // self.plant.steps_per_day
        self.farm.troubles.append(Trouble(tank, day, cause, row.unit, steps))
        self.farm.misses.append(Miss(table, row, step, cause, tank))
