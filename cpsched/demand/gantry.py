"""The trucks of a simulated month. They queue for released stock and a bay, and then give up."""

import math
from collections import defaultdict
from collections.abc import Iterable

from cpsched.demand.farm import SHORT, Farm
from cpsched.demand.playbook import Playbook, Truck


class Gantry:
    def __init__(self, book: Playbook, farm: Farm, trucks: Iterable[Truck], wait_days: int) -> None:
        plant = book.plant
        self.farm, self.openings, self.loading_days = farm, book.openings, plant.loading_days
        self.bays = math.inf if plant.bays is None else plant.bays
        self.slots = math.inf if plant.slots_per_day is None else plant.slots_per_day
        self.wait_days = wait_days
        self.arrivals: dict[int, list[Truck]] = defaultdict(list)
        for truck in trucks:
            self.arrivals[truck.hour].append(truck)
        self.queue: list[Truck] = []
        self.missed: list[Truck] = []
        self.slots_left = self.slots
        self.bays_were_full = False

    def load(self, hour: int) -> None:
        """Load the trucks that can be loaded, first come first served."""
        farm = self.farm
        if hour in self.arrivals:
            self.queue += self.arrivals[hour]
        elif not (self.bays_were_full or hour in self.openings or hour in farm.free_from):
            return
        if not self.loading_days[hour // 24]:
            return
        bays_left, waiting = self.bays, []
        for truck in self.queue:
            k = farm.draw(truck.tanks, truck.volume_kg, hour, bays_left > 0 < self.slots_left)
            if k < 0:
                waiting.append(truck)
            elif farm.tanks[k].onsite:
                bays_left -= 1
                self.slots_left -= 1
        self.queue, self.bays_were_full = waiting, bays_left == 0

    def close_day(self, day: int) -> None:
        self.slots_left = self.slots
        while self.queue and self._days_waited(self.queue[0], day) >= self.wait_days:
            self._miss(self.queue.pop(0))

    def close_month(self) -> None:
        """A truck that still waits will load next month, if there is stock for it."""
        stock_kg = list(self.farm.level_kg)
        for truck in self.queue:
            k = next((k for k in truck.tanks if stock_kg[k] >= truck.volume_kg), None)
            if k is None:
                self._miss(truck)
            else:
                stock_kg[k] -= truck.volume_kg

    def _days_waited(self, truck: Truck, day: int) -> int:
        return sum(self.loading_days[truck.hour // 24 + 1 : day + 1])

    def _miss(self, truck: Truck) -> None:
        self.missed.append(truck)
        if truck.tanks:
            self.farm.troubles.add((truck.tanks[0], truck.hour // 24, SHORT))
