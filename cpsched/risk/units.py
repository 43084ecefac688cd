"""The units of a simulated month. They keep to the plan's clock: lost work is not made up."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from cpsched.problem.activities import IndexedBatch
from cpsched.risk.tanks import FULL, SHORT, TankFarm, Trouble
from cpsched.risk.timetable import Timetable, UnitHour

Working = tuple[UnitHour, int, int]
"""An hour of work that has begun, with the tank that it fills and the waste that it blends."""


class Units:
    """Production, batches and receipts."""

    def __init__(
        self, table: Timetable, farm: TankFarm, broken: Sequence[frozenset[int]], switch_tanks: bool
    ) -> None:
        self.plant, self.farm, self.broken = table.plant, farm, broken
        units = self.plant.units
        self.targets = table.neighbours if switch_tanks else [x[:1] for x in table.neighbours]
        self.deliveries: dict[int, list[tuple[int, int]]] = defaultdict(list)
        """Tanks and kilograms, by hour: receipts, and the outputs of batches under way."""
        for receipt in self.plant.receipts:
            self.deliveries[receipt.step].append((receipt.tank, receipt.volume_kg))
        self.last_grade = [unit.last_grade for unit in units]
        self.last_fill = [(-1, -1)] * len(units)
        """[unit]: an hour and a tank."""
        self.stop_hours = [0] * len(units)
        self.broken_hours = self.changeover_cost = self.start_cost = self.batch_cost = 0

    def begin(self, tasks: Iterable[UnitHour], hour: int) -> list[Working]:
        """Start the hour's work. Feed may be overdrawn, as another flow can still bring it."""
        farm, waste, working = self.farm, self.plant.waste, []
        for task in tasks:
            u, planned, _, rate_kg, blend_kg, feeds = task
            if hour in self.broken[u]:
                self.broken_hours += 1
                continue
            if waste is None or blend_kg > farm.opening_kg[waste.tank]:
                blend_kg = 0
            if waste and blend_kg and hour in farm.tanks[waste.tank].outage:
                self._stop(u, waste.tank, hour, FULL)
            elif feeds and (held := [k for k, _ in feeds if not farm.is_released(k, hour)]):
                self._stop(u, held[0], hour, SHORT)
            elif (k := farm.fill(self.targets[planned], rate_kg + blend_kg, hour)) < 0:
                self._stop(u, planned, hour, FULL)
            else:
                working.append((task, k, blend_kg))
                if feeds or blend_kg:
                    self._take(task, blend_kg, 1)
        return working

    def deliver(self, hour: int) -> None:
        for k, amount_kg in self.deliveries[hour]:
            self.farm.deliver(k, amount_kg, hour)

    def stop_starved(self, working: list[Working], hour: int) -> bool:
        """Take back one hour of work that lacks its feed, and say whether there was one."""
        for row in working:
            task, tank, blend_kg = row
            for k, _ in task.feeds:
                if self.farm.spare_kg(k) < 0:
                    working.remove(row)
                    self._take(task, blend_kg, -1)
                    self.farm.level_kg[tank] -= task.rate_kg + blend_kg
                    self._stop(task.unit, k, hour, SHORT)
                    return True
        return False

    def finish(self, working: list[Working], hour: int) -> None:
        """Charge for the work that was done."""
        waste = self.plant.waste
        for task, k, _ in working:
            u = task.unit
            if self.last_fill[u] != (hour - 1, k):
                self.start_cost += self.plant.units[u].start_cost
                if not waste or k != waste.tank:
                    self._change_to(u, task.grade)
            self.last_fill[u] = (hour, k)

    def start_batches(self, batches: Iterable[IndexedBatch], hour: int) -> None:
        """A batch needs a sound unit, all its inputs, and nothing waiting outside its tanks."""
        farm, charged = self.farm, []
        for batch in batches:
            recipe = self.plant.units[batch.unit].recipes[batch.recipe]
            amounts_kg = (x.of(batch.size_kg) for x in recipe.inputs)
            inputs = list(zip(batch.feeds, amounts_kg, strict=True))
            short = [k for k, x in inputs if not farm.is_released(k, hour) or farm.spare_kg(k) < x]
            if hour in self.broken[batch.unit]:
                self.broken_hours += recipe.steps
            elif short:
                self._stop(batch.unit, short[0], hour, SHORT, recipe.steps)
            else:
                charged.append((batch, recipe, inputs))
                for k, amount_kg in inputs:
                    farm.level_kg[k] -= amount_kg
        # Only now is the room known, since one batch's inputs make it for another.
        for batch, recipe, inputs in charged:
            if full := [k for k in batch.into if farm.level_kg[k] > farm.tanks[k].capacity_kg]:
                self._stop(batch.unit, full[0], hour, FULL, recipe.steps)
                for k, amount_kg in inputs:
                    farm.level_kg[k] += amount_kg
                continue
            self.batch_cost += recipe.cost
            self._change_to(batch.unit, recipe.grade)
            for k, x in zip(batch.into, recipe.outputs, strict=True):
                self.deliveries[hour + x.after_steps - 1].append((k, x.of(batch.size_kg)))

    def _take(self, task: UnitHour, blend_kg: int, sign: int) -> None:
        level_kg = self.farm.level_kg
        for k, amount_kg in task.feeds:
            level_kg[k] -= sign * amount_kg
        if self.plant.waste:
            level_kg[self.plant.waste.tank] -= sign * blend_kg

    def _change_to(self, u: int, product: int) -> None:
        last, self.last_grade[u] = self.last_grade[u], product
        if last is not None and (listed := self.plant.units[u].changeovers.get((last, product))):
            self.changeover_cost += listed.cost

    def _stop(self, u: int, tank: int, hour: int, cause: str, hours: int = 1) -> None:
        self.stop_hours[u] += hours
        self.farm.troubles.append(Trouble(tank, hour // 24, cause, u, hours))
