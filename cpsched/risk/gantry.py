"""The trucks of a plant that follows a plan. They queue for stock and a bay, and then give up."""

from collections import defaultdict
from collections.abc import Iterable

from cpsched.risk.happenings import Truck
from cpsched.risk.tanks import SHORT, TankFarm, Trouble
from cpsched.risk.timetable import Timetable

# A tank's level is known only so well: a truck that lacks less than this share of its load, and
# of which nothing else is reported, did load.
_GAUGE_ERROR = 0.1


class TruckQueue:
    """The trucks and vessels that are to come, the trucks that wait, and what became of them."""

    def __init__(
        self, table: Timetable, farm: TankFarm, trucks: Iterable[Truck], wait_days: int | None
    ) -> None:
        plant = table.plant
        self.farm, self.openings, self.loading_days = farm, table.openings, table.loading_days
        self.per_day, self.per_hour = plant.steps_per_day, plant.clock.per_hour
        self.wait_days = wait_days
        self.points = (plant.terminal, plant.gantry)
        """Like `starts` and `slots_used`, by whether it is on site."""
        self.starts: tuple[list[int], list[int]] = ([], [])
        self.slots_used = [0, 0]
        self.arrivals: dict[int, list[Truck]] = defaultdict(list)
        self.expect(trucks, 0)
        self.queue: list[Truck] = []
        self.loaded: list[tuple[Truck, int, int]] = []
        """Each with its step and tank."""
        self.missed: list[Truck] = []
        self.was_busy = False

    def expect(self, trucks: Iterable[Truck], now: int) -> None:
        """Make these the trucks that come from `now` on."""
        for step in [step for step in self.arrivals if step >= now]:
            del self.arrivals[step]
        for truck in trucks:
            self.arrivals[truck.step].append(truck)

    def load(self, step: int) -> None:
        """Load the trucks that can be loaded, first come first served."""
        farm = self.farm
        if step in self.arrivals:
            self.queue += [x for x in self.arrivals[step] if x.vessel_kg is None]
        elif not (self.was_busy or step in self.openings or step in farm.free_from):
            return
        if self.wait_days is None:
            self._load_as_booked(step)
            return
        self.was_busy = False
        sites, waiting = (self._admits(False, step), self._admits(True, step)), []
        if not any(sites):
            return
        for truck in self.queue:
            k = farm.draw(truck.tanks, truck.volume_kg, step, sites)
            if k < 0:
                waiting.append(truck)
                continue
            self.loaded.append((truck, step, k))
            onsite = farm.tanks[k].onsite
            self.starts[onsite].append(step)
            self.slots_used[onsite] += 1
            if not self._admits(onsite, step):
                sites = (sites[0], False) if onsite else (False, sites[1])
        self.queue = waiting

    def close_day(self, day: int) -> None:
        self.slots_used = [0, 0]
        while self.queue and self._days_waited(self.queue[0], day) >= (self.wait_days or 0):
            self.miss(self.queue.pop(0))

    def close_month(self) -> None:
        """A truck that still waits will load next month, if there is stock for it."""
        farm, waiting = self.farm, []
        stock_kg = [kg - tank.heel_kg for kg, tank in zip(farm.level_kg, farm.tanks, strict=True)]
        for truck in self.queue:
            k = next((k for k in truck.tanks if stock_kg[k] >= truck.volume_kg), None)
            if k is None:
                self.miss(truck)
            else:
                stock_kg[k] -= truck.volume_kg
                waiting.append(truck)
        self.queue = waiting

    def asked(self) -> list[Truck]:
        """Every truck and vessel that comes in the month."""
        return [truck for trucks in self.arrivals.values() for truck in trucks]

    def miss(self, truck: Truck) -> None:
        """Let a truck or a vessel leave without its `volume_kg`."""
        self.missed.append(truck)
        if truck.tanks:
            place = (truck.tanks[0], truck.step // self.per_day, SHORT)
            self.farm.troubles.append(
                Trouble(*place, missed_trucks=truck.order is not None, missed_kg=truck.volume_kg)
            )

    def _admits(self, onsite: bool, step: int) -> bool:
        """Whether the gantry, or else the terminal, can start one more truck."""
        point, starts = self.points[onsite], self.starts[onsite]
        if not point.open[step] or point.bays == 0:
            return False
        if point.slots and self.slots_used[onsite] >= point.slots[step // self.per_day]:
            return False
        if point.bays and len(starts) >= point.bays and starts[-point.bays] > step - self.per_hour:
            self.was_busy = True
            return False
        return True

    def _load_as_booked(self, step: int) -> None:
        """A booking has its bay and its slot, so only its tank can fail it."""
        farm = self.farm
        for truck in sorted(self.queue, key=lambda x: not x.confirmed):
            k, least_kg = (*truck.tanks, -1)[0], (1 - _GAUGE_ERROR) * truck.volume_kg
            if k >= 0 and (
                truck.confirmed or (farm.spare_kg(k) >= least_kg and farm.is_released(k, step))
            ):
                farm.level_kg[k] -= truck.volume_kg
                self.loaded.append((truck, step, k))
            else:
                self.miss(truck)
        self.queue = []

    def _days_waited(self, truck: Truck, day: int) -> int:
        return sum(self.loading_days[truck.step // self.per_day + 1 : day + 1])
