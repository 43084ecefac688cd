"""The barges and vessels of a plant that follows a plan. They wait for a berth, stock and room."""

from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass

from cpsched.problem.plant import Plant
from cpsched.risk.gantry import TruckQueue
from cpsched.risk.happenings import Truck
from cpsched.risk.tanks import FULL, SHORT, Miss, TankFarm, Trouble
from cpsched.risk.timetable import Sailing, Timetable


class Voyage:
    """What a barge has aboard, and what it has still to do."""

    def __init__(self, plant: Plant, sailing: Sailing, late_steps: int) -> None:
        self.sailing, self.barge = sailing, plant.barges[sailing.barge]
        self.loads, self.discharges = deque(sailing.loads), deque(sailing.discharges)
        self.first_step = sailing.loads[0].start if sailing.loads and not self.barge.aboard else -1
        self.delay = late_steps
        """Steps behind the plan. A wait that ends within the window adds nothing to it."""
        self.cargo_kg: Counter[int] = Counter(self.barge.aboard)
        self.loaded_kg = 0
        self.blocked_by: tuple[int, int, str] | None = None

    @property
    def next_step(self) -> int:
        return (self.loads or self.discharges)[0].start + self.delay

    @property
    def due(self) -> int:
        """When demurrage starts. A barge's own lateness is not the plant's to pay for."""
        return (self.barge.load if self.loads else self.barge.discharge).stop + self.delay


@dataclass(eq=False)
class VesselStay:
    """A customer's vessel that has come, and is not yet full."""

    vessel: Truck
    left_kg: int
    began: tuple[int, int] | None = None
    """The step and the tank of its first draw."""

    @property
    def due(self) -> int:
        """When it is full, if it never waits."""
        return self.vessel.step - (-self.vessel.volume_kg // (self.vessel.vessel_kg or 1))


class Jetty:
    """The barges that the plan uses, and the vessels that have come."""

    def __init__(
        self,
        table: Timetable,
        farm: TankFarm,
        trucks: TruckQueue,
        late: Sequence[int],
        wait_days: int | None,
    ) -> None:
        self.plant, self.farm, self.trucks, self.late = table.plant, farm, trucks, late
        self.waits = wait_days is not None
        self.wait_steps = (wait_days or 0) * self.plant.steps_per_day
        self.neighbours = table.neighbours if self.waits else [x[:1] for x in table.neighbours]
        self.voyages: list[Voyage] = []
        self.under_way: list[Voyage] = []
        self.stays: list[VesselStay] = []
        self.berthed: set[Voyage | VesselStay] = set()
        self.demurrage_steps = 0
        self.follow(table, -1)

    def follow(self, table: Timetable, now: int) -> None:
        """Take a timetable's sailings, but for barges that were due before `now`."""
        begun = [v for v in self.voyages if v.first_step < now]
        taken = {voyage.sailing.barge for voyage in begun}
        self.voyages = begun + [
            Voyage(self.plant, row, self.late[row.barge])
            for row in table.sailings
            if row.barge not in taken
        ]
        self.under_way = [v for v in self.voyages if v.loads or v.discharges]
        self.next_step = now

    def discharge(self, step: int) -> None:
        farm = self.farm
        for voyage in self.under_way:
            if voyage.loads or voyage.next_step > step:
                continue
            row, rate_kg = voyage.discharges[0], voyage.barge.rate_kg
            g = self.plant.tanks[row.tank].grade
            if voyage.cargo_kg[g] < rate_kg:
                farm.misses.append(Miss("discharges", row, step, SHORT))
            elif farm.fill(self.neighbours[row.tank], rate_kg, step) >= 0:
                voyage.cargo_kg[g] -= rate_kg
            elif self.waits:
                voyage.blocked_by = (row.tank, step // self.plant.steps_per_day, FULL)
                continue
            else:
                farm.misses.append(Miss("discharges", row, step, FULL, row.tank))
            voyage.discharges.popleft()
            if not voyage.discharges:
                self._charge(voyage, step + 1 - voyage.due)

    def load(self, step: int) -> None:
        """Load the barges and then the vessels. A berth is free from the step after its last."""
        leaving: list[Voyage | VesselStay] = []
        for voyage in self.under_way:
            if not voyage.loads or voyage.next_step > step:
                continue
            due = voyage.due
            if self._berth(voyage):
                self._pump(voyage, step)
            if not voyage.loads or (self.waits and step + 1 >= due + self.wait_steps):
                self._sail(voyage, step + 1 - due)
                leaving.append(voyage)
        for stay in self.stays.copy():
            pumped = self._berth(stay) and self._pump_vessel(stay, step)
            patient = step + 1 < stay.due + self.wait_steps if self.waits else pumped
            if not stay.left_kg or not patient:
                self._cast_off(stay, step + 1)
                leaving.append(stay)
        self.berthed.difference_update(leaving)
        self.under_way = [v for v in self.under_way if v.loads or v.discharges]
        coming = min((v.next_step for v in self.under_way), default=self.plant.steps)
        self.next_step = step + 1 if self.stays else coming

    def admit(self, step: int) -> None:
        """Take the vessels that come in a step."""
        for vessel in self.trucks.arrivals[step]:
            if vessel.vessel_kg is not None:
                self.stays.append(VesselStay(vessel, vessel.volume_kg))
                self.next_step = step

    def close_month(self) -> None:
        """A vessel that is still there will be filled next month, if there is stock for it."""
        for voyage in self.under_way:
            self._charge(voyage, self.plant.steps - voyage.due)
        for stay in self.stays:
            self._charge_vessel(stay, self.plant.steps)
            if stay.began:
                self.trucks.loaded.append((stay.vessel, *stay.began))
            self.trucks.queue.append(stay.vessel._replace(volume_kg=stay.left_kg))

    def cargo_holding(self) -> int:
        """The charge at one costing moment."""
        return sum(
            self.plant.grades[g].holding * cargo_kg
            for voyage in self.under_way
            for g, cargo_kg in voyage.cargo_kg.items()
        )

    def freight(self) -> int:
        return sum(v.barge.fixed_cost + v.barge.cost_per_kg * v.loaded_kg for v in self.voyages)

    def _berth(self, ship: Voyage | VesselStay) -> bool:
        if len(self.berthed) < self.plant.berths or not self.waits:
            self.berthed.add(ship)
        return ship in self.berthed

    def _pump(self, voyage: Voyage, step: int) -> None:
        row, rate_kg = voyage.loads[0], voyage.barge.rate_kg
        if self.farm.draw(self.neighbours[row.tank], rate_kg, step) >= 0:
            voyage.cargo_kg[self.plant.tanks[row.tank].grade] += rate_kg
            voyage.loaded_kg += rate_kg
        elif self.waits:
            voyage.blocked_by = (row.tank, step // self.plant.steps_per_day, SHORT)
            return
        else:
            self.farm.misses.append(Miss("loads", row, step, SHORT, row.tank))
        voyage.loads.popleft()

    def _sail(self, voyage: Voyage, overstay: int) -> None:
        """Leave with what is aboard, and drop the discharges of what is not."""
        self._charge(voyage, overstay)
        voyage.delay += max(0, overstay) if self.waits else 0
        voyage.loads.clear()
        left_kg, kept = voyage.cargo_kg.copy(), []
        for row in voyage.discharges:
            g = self.plant.tanks[row.tank].grade
            if left_kg[g] > 0:
                left_kg[g] -= voyage.barge.rate_kg
                kept.append(row)
            else:
                self.farm.misses.append(Miss("discharges", row, row.start, SHORT))
        voyage.discharges = deque(kept)

    def _charge(self, voyage: Voyage, overstay: int) -> None:
        if overstay > 0:
            self.demurrage_steps += overstay
            if voyage.blocked_by:
                self.farm.troubles.append(Trouble(*voyage.blocked_by, demurrage_steps=overstay))
        voyage.blocked_by = None

    def _pump_vessel(self, stay: VesselStay, step: int) -> bool:
        amount_kg = min(stay.left_kg, stay.vessel.vessel_kg or 0)
        if (k := self.farm.draw(stay.vessel.tanks, amount_kg, step)) >= 0:
            stay.left_kg -= amount_kg
            stay.began = stay.began or (step, k)
        return k >= 0

    def _cast_off(self, stay: VesselStay, moment: int) -> None:
        self.stays.remove(stay)
        self._charge_vessel(stay, moment)
        if stay.began:
            loaded = stay.vessel._replace(volume_kg=stay.vessel.volume_kg - stay.left_kg)
            self.trucks.loaded.append((loaded, *stay.began))
        if stay.left_kg:
            self.trucks.miss(stay.vessel._replace(volume_kg=stay.left_kg))

    def _charge_vessel(self, stay: VesselStay, moment: int) -> None:
        if (overstay := moment - stay.due) > 0:
            self.demurrage_steps += overstay
            place = (stay.vessel.tanks[0], stay.vessel.step // self.plant.steps_per_day, SHORT)
            self.farm.troubles.append(Trouble(*place, demurrage_steps=overstay))
