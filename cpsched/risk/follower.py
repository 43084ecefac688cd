"""Follows a plan step by step through what really happens, for `update` and the simulator.

It shares no rule with the checker, and tests hold the two to the same levels and costs.
"""

from collections.abc import Sequence

from cpsched.problem.activities import LASTING, Activities, IndexedBatch, IndexedPickup
from cpsched.risk.gantry import TruckQueue
from cpsched.risk.happenings import Coping, Happenings
from cpsched.risk.jetty import Jetty
from cpsched.risk.tanks import Flow, TankFarm
from cpsched.risk.timetable import Timetable
from cpsched.risk.units import Arrival, Units


class Follower:
    """The plant as it follows a timetable from its state."""

    def __init__(self, table: Timetable, happenings: Happenings, coping: Coping) -> None:
        self.table, self.plant, self.reports = table, table.plant, dict(happenings.reports)
        self.farm = farm = TankFarm(table.plant, table.netted)
        self.units = Units(table, farm, happenings.broken, coping.switch_tanks)
        self.gantry = TruckQueue(table, farm, happenings.trucks, coping.wait_days)
        self.jetty = Jetty(table, farm, self.gantry, happenings.late_steps, coping.wait_days)
        self.has_feeds = any(mode.inputs for unit in self.plant.units for mode in unit.modes)
        self.has_vessels = table.has_vessels or any(x.vessel_kg for x in happenings.trucks)
        self.per_day, self.step = self.plant.steps_per_day, self.plant.now
        self.cargo_holding = 0
        self.flows: list[Flow] = []
        self.midnights_kg: list[list[int]] = []
        """[day, tank]"""
        self.midnights_in_use: list[list[int]] = []
        """[day]: the tanks that are in use as it ends."""
        self.begun_early: list[IndexedBatch] = []

    def play(self) -> "Follower":
        """Play what is left of the horizon."""
        self.play_until(self.plant.steps)
        self.settle(self.plant.steps, ())
        self.jetty.close_month()
        self.gantry.close_month()
        return self

    def play_until(self, stop: int) -> None:
        """Play the steps before `stop`. The last of them is not yet settled."""
        batches, per_day, reports = self.table.batches, self.per_day, self.reports
        for step in range(self.step, stop):
            if self.flows or not step % per_day or step in batches or step in reports:
                self.settle(step, [x for x in batches.get(step, ()) if x not in self.begun_early])
            self.work(step)
        self.step = stop

    def pause(self) -> None:
        """Settle the moment that play has reached, so that its levels can open a new plan.

        Of the batches that start then, only those begin whose inputs the levels are netted with.
        """
        farm, moment, needed = self.farm, self.step, []
        self._take_reports(moment)
        batches = self.table.batches.get(moment, ()) if moment > self.plant.now else ()
        left_kg = farm.level_kg.copy()
        for batch in batches:
            recipe = self.plant.units[batch.unit].recipes[batch.recipe]
            for k, portion in zip(batch.feeds, recipe.inputs, strict=True):
                left_kg[k] -= portion.of(batch.size_kg)
        for batch in batches:
            if any(
                farm.level_kg[k] > farm.tanks[k].capacity_kg
                or 0 <= left_kg[k] < farm.tanks[k].heel_kg
                for k in batch.feeds
            ):
                needed.append(batch)
        self.settle(moment, needed)
        self.begun_early = needed

    def settle(self, moment: int, batches: Sequence[IndexedBatch]) -> None:
        """End the step before a moment, whose flows are netted with the inputs of new batches."""
        if moment in self.reports:
            self._take_reports(moment)
        if batches:
            self.units.start_batches(batches, moment)
        if self.flows:
            self._close_transfers()
        if moment == self.per_day * (self.plant.now // self.per_day + len(self.midnights_kg) + 1):
            self.gantry.close_day(moment // self.per_day - 1)
            self.midnights_kg.append(self.farm.level_kg.copy())
            self.midnights_in_use.append(self.farm.in_use.copy())
            if moment in self.plant.costing_moments:
                self.cargo_holding += self.jetty.cargo_holding()

    def work(self, step: int) -> None:
        """Filling comes first, because it closes a tested tank and supplies a running one."""
        table, farm, units, gantry, jetty = (
            self.table,
            self.farm,
            self.units,
            self.gantry,
            self.jetty,
        )
        farm.opening_kg = farm.level_kg.copy()
        if farm.due_changes or step in table.tank_changes:
            farm.due_changes |= {
                farm.tanks[x.tank].source: x for x in table.tank_changes.get(step, ())
            }
            farm.change_grades(step)
        tasks = table.work[step]
        working = units.begin(tasks, step) if tasks else []
        if step in table.deliveries:
            for row in table.deliveries[step]:
                units.expect(Arrival(step, row.tank, self.plant.supplies[row.supply].volume_kg))
        if step in units.arrivals:
            units.land(step)
        if self.has_vessels and step in gantry.arrivals:
            jetty.admit(step)
        if ship_waits := jetty.next_step <= step:
            jetty.discharge(step)
        if step in table.transfers:
            self.flows = farm.open_transfers(table.transfers[step], step)
            farm.cut_to_stock(self.flows)
        if working:
            while self.has_feeds and units.stop_starved(working, step):
                farm.cut_to_stock(self.flows)
            units.finish(working, step)
        if ship_waits:
            jetty.load(step)
        if gantry.queue or step in gantry.arrivals:
            gantry.load(step)

    def done(self, rows: Activities) -> Activities:
        """What it has done so far of the timetable's rows, if nothing waits or changes tanks."""
        planned = rows.between(self.plant.now, self.step)
        missed = {(x.table, x.step, x.row[2:]) for x in self.farm.misses if x.table in LASTING}
        lasting = {
            table: tuple(
                x
                for x in planned.by_step(table).elements()
                if (table, x.start, x[2:]) not in missed
            )
            for table in LASTING
        }
        left = {truck.order for truck in self.gantry.missed}
        return Activities(
            **lasting,
            pickups=tuple(
                IndexedPickup(step, truck.order, k)
                for truck, step, k in self.gantry.loaded
                if truck.order is not None and truck.order not in left
            ),
            batches=tuple(x for x, _ in self.units.begun if x in rows.batches),
            tank_changes=tuple(self.farm.changes),
            deliveries=planned.deliveries,
        ).joined()

    def _take_reports(self, moment: int) -> None:
        for report in self.reports.pop(moment, ()):
            if report.level_kg is not None:
                self._close_transfers()
            self.farm.take(report, moment)

    def _close_transfers(self) -> None:
        self.farm.close_transfers(self.flows)
        self.flows = []
