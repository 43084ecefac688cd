"""The barges of a simulated month. They wait for a berth, for released stock and for room."""

from collections import Counter, deque
from collections.abc import Sequence

from cpsched.problem.plant import Plant
from cpsched.risk.tanks import FULL, SHORT, TankFarm, Trouble
from cpsched.risk.timetable import Sailing, Timetable


class Voyage:
    """What a barge has aboard, and what it has still to do."""

    def __init__(self, plant: Plant, sailing: Sailing, late_hours: int) -> None:
        self.sailing, self.barge = sailing, plant.barges[sailing.barge]
        self.loads, self.discharges = deque(sailing.loads), deque(sailing.discharges)
        self.delay = late_hours
        """Hours behind the plan. A wait that ends within the window adds nothing to it."""
        self.cargo_kg: Counter[int] = Counter()
        self.loaded_kg = 0
        self.blocked_by: tuple[int, int, str] | None = None

    @property
    def next_hour(self) -> int:
        return (self.loads or self.discharges)[0].hour + self.delay

    @property
    def due(self) -> int:
        """When demurrage starts. A barge's own lateness is not the plant's to pay for."""
        return (self.barge.load if self.loads else self.barge.discharge).stop + self.delay


class BargeFleet:
    """The barges that the plan uses."""

    def __init__(
        self, table: Timetable, farm: TankFarm, late: Sequence[int], wait_days: int
    ) -> None:
        self.plant, self.neighbours, self.farm = table.plant, table.neighbours, farm
        self.wait_hours = 24 * wait_days
        self.late = late
        self.voyages: list[Voyage] = []
        self.under_way: list[Voyage] = []
        self.berthed: set[Voyage] = set()
        self.demurrage_hours = 0
        self.follow(table, 0)

    def follow(self, table: Timetable, now: int) -> None:
        """Take a timetable's sailings, but for barges that were due before `now`."""
        begun = [v for v in self.voyages if v.sailing.loads[0].hour < now]
        taken = {voyage.sailing.barge for voyage in begun}
        self.voyages = begun + [
            Voyage(self.plant, row, self.late[row.barge])
            for row in table.sailings
            if row.barge not in taken
        ]
        self.under_way = [v for v in self.voyages if v.loads or v.discharges]
        self.next_hour = now

    def discharge(self, hour: int) -> None:
        for voyage in self.under_way:
            if voyage.loads or voyage.next_hour > hour:
                continue
            k, rate_kg = voyage.discharges[0].tank, voyage.barge.rate_kg
            if self.farm.fill(self.neighbours[k], rate_kg, hour) >= 0:
                voyage.cargo_kg[self.plant.tanks[k].grade] -= rate_kg
                voyage.discharges.popleft()
                if not voyage.discharges:
                    self._charge(voyage, hour + 1 - voyage.due)
            else:
                voyage.blocked_by = (k, hour // 24, FULL)

    def load(self, hour: int) -> None:
        leaving = []
        for voyage in self.under_way:
            if not voyage.loads or voyage.next_hour > hour:
                continue
            due = voyage.due
            if len(self.berthed) < self.plant.berths:
                self.berthed.add(voyage)
            if voyage in self.berthed:
                self._pump(voyage, hour)
            if not voyage.loads or hour + 1 >= due + self.wait_hours:
                self._sail(voyage, hour + 1 - due)
                leaving.append(voyage)
        self.berthed.difference_update(leaving)
        self.under_way = [v for v in self.under_way if v.loads or v.discharges]
        self.next_hour = min((v.next_hour for v in self.under_way), default=self.plant.steps)

    def close_month(self) -> None:
        for voyage in self.under_way:
            self._charge(voyage, self.plant.steps - voyage.due)

    def cargo_holding(self) -> int:
        """One midnight's charge."""
        return sum(
            self.plant.grades[g].holding * cargo_kg
            for voyage in self.under_way
            for g, cargo_kg in voyage.cargo_kg.items()
        )

    def freight(self) -> int:
        return sum(v.barge.fixed_cost + v.barge.cost_per_kg * v.loaded_kg for v in self.voyages)

    def _pump(self, voyage: Voyage, hour: int) -> None:
        k, rate_kg = voyage.loads[0].tank, voyage.barge.rate_kg
        if self.farm.draw(self.neighbours[k], rate_kg, hour) < 0:
            voyage.blocked_by = (k, hour // 24, SHORT)
            return
        voyage.cargo_kg[self.plant.tanks[k].grade] += rate_kg
        voyage.loaded_kg += rate_kg
        voyage.loads.popleft()

    def _sail(self, voyage: Voyage, overstay: int) -> None:
        """Leave with what is aboard, and drop the discharges of what is not."""
        self._charge(voyage, overstay)
        voyage.delay += max(0, overstay)
        voyage.loads.clear()
        left_kg, kept = voyage.cargo_kg.copy(), []
        for step in voyage.discharges:
            g = self.plant.tanks[step.tank].grade
            if left_kg[g]:
                left_kg[g] -= voyage.barge.rate_kg
                kept.append(step)
        voyage.discharges = deque(kept)

    def _charge(self, voyage: Voyage, overstay: int) -> None:
        if overstay > 0:
            self.demurrage_hours += overstay
            if voyage.blocked_by:
                self.farm.troubles.append(Trouble(*voyage.blocked_by, demurrage_hours=overstay))
        voyage.blocked_by = None
