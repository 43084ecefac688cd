"""Plays one month hour by hour. It shares no rule with the checker, which tests hold it to."""

from cpsched.demand.assumptions import Disturbances
from cpsched.demand.farm import FULL, Farm
from cpsched.demand.gantry import Gantry
from cpsched.demand.jetty import Jetty
from cpsched.demand.luck import Luck
from cpsched.demand.playbook import Playbook, Task


class Month:
    def __init__(self, book: Playbook, luck: Luck, coping: Disturbances) -> None:
        self.book, self.plant, self.luck = book, book.plant, luck
        self.switch_tanks = coping.switch_tanks
        self.farm = Farm(book.plant)
        self.gantry = Gantry(book, self.farm, luck.trucks, int(coping.wait_days))
        self.jetty = Jetty(book, self.farm, luck.late_hours, int(coping.wait_days))
        self.last_grade = book.plant.last_grade
        self.stop_hours = self.broken_hours = 0
        self.changeover_cost = self.cargo_holding = 0
        self.midnights_kg: list[list[int]] = []
        """[day, tank]"""

    def play(self) -> "Month":
        for hour in range(self.plant.hours):
            self.step(hour)
        self.gantry.close_month()
        self.jetty.close_month()
        return self

    def step(self, hour: int) -> None:
        """Filling comes first, because it closes a tank to this hour's draws."""
        book, gantry, jetty = self.book, self.gantry, self.jetty
        if task := book.tasks[hour]:
            self._make(task, hour)
        if barge_waits := jetty.next_hour <= hour:
            jetty.discharge(hour)
        pairs = book.transfers.get(hour)
        flows = self.farm.open_transfers(pairs, hour) if pairs else None
        if barge_waits:
            jetty.load(hour)
        if gantry.queue or hour in gantry.arrivals:
            gantry.load(hour)
        if flows:
            self.farm.close_transfers(flows)
        if hour % 24 == 23:
            gantry.close_day(hour // 24)
            self.midnights_kg.append(self.farm.level_kg.copy())
            self.cargo_holding += jetty.cargo_holding()

    def _make(self, task: Task, hour: int) -> None:
        """The unit keeps to the plan's clock, so an hour that is lost is not made up."""
        if hour in self.luck.broken:
            self.broken_hours += 1
            return
        k, grade, rate_kg, blend_kg = task
        farm, waste = self.farm, self.plant.waste
        blends = waste is not None and 0 < blend_kg <= farm.level_kg[waste.tank]
        if waste and blends and hour in farm.tanks[waste.tank].outage:
            self._stop(waste.tank, hour)
            return
        tanks = self.book.neighbours[k] if self.switch_tanks else (k,)
        if not farm.fill(tanks, rate_kg + blend_kg * blends, hour):
            self._stop(k, hour)
        elif waste and blends:
            farm.level_kg[waste.tank] -= blend_kg
            self._made(grade)
        elif not waste or grade != waste.grade:
            self._made(grade)

    def _made(self, product: int) -> None:
        if product == self.last_grade:
            return
        if self.last_grade is not None:
            changeover = self.plant.changeovers.get((self.last_grade, product))
            self.changeover_cost += changeover.cost if changeover else 0
        self.last_grade = product

    def _stop(self, tank: int, hour: int) -> None:
        self.stop_hours += 1
        self.farm.troubles.add((tank, hour // 24, FULL))
