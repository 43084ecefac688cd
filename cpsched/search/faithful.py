"""Dispatches a day with the hours and tanks of the schedule in force, where the agenda allows."""

from itertools import takewhile
from random import Random

from cpsched.problem.plant import Plant
from cpsched.search.agenda import Agenda
from cpsched.search.dispatch import Day, Yard
from cpsched.search.habit import Habit
from cpsched.search.pools import Pool


class FaithfulDay(Day):
    def __init__(
        self,
        plant: Plant,
        pools: list[Pool],
        yard: Yard,
        agenda: Agenda,
        rng: Random | None,
        habit: Habit,
    ) -> None:
        self._habit = habit
        super().__init__(plant, pools, yard, agenda, {}, rng)

    def _make(self, hour: int) -> None:
        p, filling = self._runs[-1][0], self._habit.filling
        tanks, order = self.pools[p].tanks, self._fill_order[p]
        if (usual := filling.get(hour)) in tanks:
            order.sort(key=lambda k: k != usual)
        elif self._can_wait(hour, p):
            return
        super()._make(hour)

    def _can_wait(self, hour: int, p: int) -> bool:
        """Whether the old hours that are still to come today would do for the whole run."""
        needed = sum(1 for _ in takewhile(lambda run: run[0] == p, reversed(self._runs)))
        later = [
            t
            for t in range(hour, self._hours.stop)
            if self._habit.filling.get(t) in self.pools[p].tanks and t not in self.plant.downtime
        ]
        return (
            len(later) >= needed and later[needed - 1] + len(self._runs) - needed < self._hours.stop
        )

    def _choose(
        self, hour: int, p: int, queue: list[int], levels_kg: dict[int, int]
    ) -> tuple[int, int] | None:
        strays, orders = [], self.plant.orders
        for o in queue:
            home = self._habit.homes.get(o)
            if (
                home is None
                or home.start not in self._hours
                or home.tank not in self.pools[p].tanks
            ):
                strays.append(o)
            elif orders[o].volume_kg <= levels_kg.get(home.tank, -1) and hour in orders[o].window:
                return o, home.tank
            elif hour >= home.start:
                strays.append(o)
        return super()._choose(hour, p, strays, levels_kg)
