"""The trucks of a simulated month. They queue for released stock and a bay, and then give up."""

import math
from collections import defaultdict
from collections.abc import Iterable

from cpsched.risk.tanks import SHORT, TankFarm, Trouble
from cpsched.risk.timetable import Timetable, Truck


class TruckQueue:
    """The trucks that are to come, those that wait, and what became of the others."""

    def __init__(
        self, table: Timetable, farm: TankFarm, trucks: Iterable[Truck], wait_days: int
    ) -> None:
        plant = table.plant
        self.farm, self.openings, self.loading_days = farm, table.openings, plant.loading_days
        self.loading_hours = plant.loading_hours
        self.bays = math.inf if plant.bays is None else plant.bays
        self.slots = math.inf if plant.slots_per_day is None else plant.slots_per_day
        self.wait_days = wait_days
        self.arrivals: dict[int, list[Truck]] = defaultdict(list)
        self.expect(trucks, 0)
        self.queue: list[Truck] = []
        self.loaded: list[tuple[Truck, int, int]] = []
        """Each with its hour and tank."""
        self.missed: list[Truck] = []
        self.slots_left = self.slots
        self.bays_were_full = False

    def expect(self, trucks: Iterable[Truck], now: int) -> None:
        """Make these the trucks that come from `now` on."""
        for hour in [hour for hour in self.arrivals if hour >= now]:
            del self.arrivals[hour]
        for truck in trucks:
            self.arrivals[truck.hour].append(truck)

    def load(self, hour: int) -> None:
        """Load the trucks that can be loaded, first come first served."""
        farm = self.farm
        if hour in self.arrivals:
            self.queue += self.arrivals[hour]
        elif not (self.bays_were_full or hour in self.openings or hour in farm.free_from):
            return
        if not self.loading_days[hour // 24] or hour % 24 not in self.loading_hours:
            return
        bays_left, waiting = self.bays, []
        for truck in self.queue:
            k = farm.draw(truck.tanks, truck.volume_kg, hour, bays_left > 0 < self.slots_left)
            if k < 0:
                waiting.append(truck)
                continue
            self.loaded.append((truck, hour, k))
            if farm.tanks[k].onsite:
                bays_left -= 1
                self.slots_left -= 1
        self.queue, self.bays_were_full = waiting, bays_left == 0

    def close_day(self, day: int) -> None:
        self.slots_left = self.slots
        while self.queue and self._days_waited(self.queue[0], day) >= self.wait_days:
            self._miss(self.queue.pop(0))

    def close_month(self) -> None:
        """A truck that still waits will load next month, if there is stock for it."""
        farm = self.farm
        stock_kg = [kg - tank.heel_kg for kg, tank in zip(farm.level_kg, farm.tanks, strict=True)]
        for truck in self.queue:
            k = next((k for k in truck.tanks if stock_kg[k] >= truck.volume_kg), None)
            if k is None:
                self._miss(truck)
            else:
                stock_kg[k] -= truck.volume_kg

    def asked(self) -> list[Truck]:
        """Every truck that comes in the month."""
        return [truck for trucks in self.arrivals.values() for truck in trucks]

    def _days_waited(self, truck: Truck, day: int) -> int:
        return sum(self.loading_days[truck.hour // 24 + 1 : day + 1])

    def _miss(self, truck: Truck) -> None:
        self.missed.append(truck)
        if truck.tanks:
            place, planned = (truck.tanks[0], truck.hour // 24, SHORT), truck.order is not None
            self.farm.troubles.append(
                Trouble(*place, missed_trucks=planned, missed_kg=truck.volume_kg)
            )
