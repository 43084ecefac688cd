"""Plays one month hour by hour. It shares no rule with the checker, which tests hold it to."""

from cpsched.risk.assumptions import Disturbances
from cpsched.risk.gantry import TruckQueue
from cpsched.risk.jetty import BargeFleet
from cpsched.risk.sampling import Sample
from cpsched.risk.tanks import Flow, TankFarm
from cpsched.risk.timetable import Timetable
from cpsched.risk.units import Units


class SimulatedMonth:
    """The plant as it follows a timetable through one sample of disturbances."""

    def __init__(self, table: Timetable, sample: Sample, coping: Disturbances) -> None:
        self.table, self.plant = table, table.plant
        self.farm = TankFarm(table.plant, table.netted)
        self.units = Units(table, self.farm, sample.broken, coping.switch_tanks)
        self.gantry = TruckQueue(table, self.farm, sample.trucks, int(coping.wait_days))
        self.jetty = BargeFleet(table, self.farm, sample.late_hours, int(coping.wait_days))
        self.has_feeds = any(mode.inputs for unit in self.plant.units for mode in unit.modes)
        self.hour = self.cargo_holding = 0
        self.flows: list[Flow] = []
        self.midnights_kg: list[list[int]] = []
        """[day, tank]"""

    def play(self) -> "SimulatedMonth":
        """Play what is left of the month."""
        self.play_until(self.plant.steps)
        self.settle(self.plant.steps)
        self.gantry.close_month()
        self.jetty.close_month()
        return self

    def play_until(self, stop: int) -> None:
        """Play the hours before `stop`. Batches that start at that moment have not started."""
        for hour in range(self.hour, stop):
            if self.flows or not hour % 24 or hour in self.table.batches:
                self.settle(hour)
            self.work(hour)
        self.hour = stop

    def settle(self, moment: int) -> None:
        """End the hour before a moment, whose flows are netted with the inputs of new batches."""
        if moment in self.table.batches:
            self.units.start_batches(self.table.batches[moment], moment)
        if self.flows:
            self.farm.cut_to_room(self.flows)
            self.flows = []
        if moment and not moment % 24:
            self.gantry.close_day(moment // 24 - 1)
            self.midnights_kg.append(self.farm.level_kg.copy())
            self.cargo_holding += self.jetty.cargo_holding()

    def work(self, hour: int) -> None:
        """Filling comes first, because it closes a tested tank and supplies a running one."""
        farm, units, gantry, jetty = self.farm, self.units, self.gantry, self.jetty
        farm.opening_kg = farm.level_kg.copy()
        tasks = self.table.work[hour]
        working = units.begin(tasks, hour) if tasks else []
        if hour in units.deliveries:
            units.deliver(hour)
        if barge_waits := jetty.next_hour <= hour:
            jetty.discharge(hour)
        if pairs := self.table.transfers.get(hour):
            self.flows = farm.open_transfers(pairs, hour)
            farm.cut_to_stock(self.flows)
        if working:
            while self.has_feeds and units.stop_starved(working, hour):
                farm.cut_to_stock(self.flows)
            units.finish(working, hour)
        if barge_waits:
            jetty.load(hour)
        if gantry.queue or hour in gantry.arrivals:
            gantry.load(hour)
