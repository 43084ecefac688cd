"""Runs a generated plant for a horizon by rules of thumb, and never breaks a rule in doing so.

What it fails to make or deliver is then taken out of the instance.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from cpsched.problem.activities import Activities, IndexedPickup, IndexedPumping, IndexedRun
from cpsched.problem.clock import HOURS_PER_DAY
from cpsched.problem.plant import Plant
from cpsched.problem.production import Mode


class _Target(NamedTuple):
    grade: int
    start: float
    end: float
    goal_kg: float
    """The grade's total by the campaign's end."""
    returns: bool
    """Whether the first grade is to be made again later."""


def _mode(plant: Plant, grade: int) -> Mode:
    return plant.units[0].modes_of(grade)[0]


def _campaigns(plant: Plant, demand_kg: Counter[int], random: Random) -> Iterator[_Target]:
    """Rounds of the first grade and then the others, with the idle time spread evenly."""
    hours = {g: demand_kg[g] / _mode(plant, g).rate_kg for g in plant.products}
    # Blending away a round's waste takes 64 hours of the first grade.
    rounds = max(1, min(round(plant.days / random.uniform(6, 11)), int(hours[0] / 64 + 0.7)))
    stretch, clock = 0.94 * plant.steps / sum(hours.values()), 0.0
    done = dict.fromkeys(hours, 0.0)
    for i in range(1, rounds + 1):
        for g in plant.products:
            share = 1.0 if i == rounds else (i + random.uniform(-0.3, 0.3)) / rounds
            length = (share - done[g]) * hours[g]
            if g == 0 or i == rounds or length >= 12:
                end, done[g] = clock + stretch * length, share
                yield _Target(g, clock, end, share * demand_kg[g], i < rounds)
                clock = end


class Operator:
    """The plant's state, hour by hour."""

    def __init__(self, plant: Plant, random: Random) -> None:
        assert plant.waste
        self.plant, self.waste = plant, plant.waste
        self.level = [tank.initial_kg for tank in plant.tanks]
        self.inbound = [0] * len(plant.tanks)
        self.free_from = [0] * len(plant.tanks)
        self.onsite = {g: plant.tanks_of(g, onsite=True) for g in plant.products}
        self.offsite = {g: plant.tanks_of(g, onsite=False) for g in plant.products}
        demand_kg: Counter[int] = Counter()
        self.opening = defaultdict(list)
        for o, order in enumerate(plant.orders):
            demand_kg[order.grade] += order.volume_kg
            self.opening[order.window.start].append(o)
        self.mooring = {t: b for b, barge in enumerate(plant.barges) for t in barge.load}
        self.plan = deque(_campaigns(plant, demand_kg, random))
        self.random, self.appetite = random, random.uniform(0.1, 0.3)
        self.last, self.ready, self.filling = 0, 0, -1
        self.made_kg: Counter[int] = Counter()
        self.trucks_on: Counter[int] = Counter()
        self.pumped_hours: Counter[int] = Counter()
        self.waiting: list[int] = []
        self.landings: dict[int, IndexedPumping] = {}
        self.runs: list[IndexedRun] = []
        self.loads: list[IndexedPumping] = []
        self.lifts: list[IndexedPickup] = []

    def run(self) -> Activities:
        """Play the whole horizon, and give what was done."""
        for t in range(self.plant.steps):
            # Fills come first, because they hold their tanks in the same hour.
            self._make(t)
            self._discharge(t)
            self._load(t)
            self._serve(t)
        pumps = tuple(self.loads), tuple(self.landings.values())
        return Activities(tuple(self.runs), (), *pumps, tuple(self.lifts)).joined()

    def _room(self, k: int) -> int:
        return self.plant.tanks[k].capacity_kg - self.level[k] - self.inbound[k]

    def _fill(self, k: int, t: int, amount_kg: int) -> None:
        self.level[k] += amount_kg
        self.free_from[k] = t + self.plant.tanks[k].test_steps + 1

    def _fullest(self, tanks: list[int], t: int, least_kg: int) -> int | None:
        free = [
            k
            for k in tanks
            if self.free_from[k] <= t and self.level[k] - self.plant.tanks[k].heel_kg >= least_kg
        ]
        return min(free, key=self._room, default=None)

    def _finished(self, campaign: _Target, t: int) -> bool:
        mode = _mode(self.plant, campaign.grade)
        # The first grade goes on until the waste tank can take the way out and the way back.
        waste_kg = 2 * _mode(self.plant, self.waste.grade).rate_kg * (1 + campaign.returns)
        if campaign.grade == 0 == self.last and self._room(self.waste.tank) < waste_kg:
            return False
        stuck = t > campaign.end and self._tank_for(campaign.grade) is None
        return stuck or self.made_kg[campaign.grade] + mode.rate_kg / 2 > campaign.goal_kg

    def _tank_for(self, g: int) -> int | None:
        need_kg = _mode(self.plant, g).rate_kg + _mode(self.plant, g).blend_kg
        roomy = [k for k in self.onsite[g] if self._room(k) >= need_kg]
        return self.filling if self.filling in roomy else max(roomy, key=self._room, default=None)

    def _make(self, t: int) -> None:
        while self.plan and self._finished(self.plan[0], t):
            self.plan.popleft()
            self.filling = -1
        if not self.plan or t < self.plan[0].start:
            return
        g = self.plan[0].grade
        mode, k = _mode(self.plant, g), self._tank_for(g)
        if k is None or (g != self.last and not self._change(g, t)):
            return
        due_kg = mode.blend_kg
        blended_kg = due_kg if self.level[self.waste.tank] >= due_kg else 0
        self.level[self.waste.tank] -= blended_kg
        self._fill(k, t, mode.rate_kg + blended_kg)
        self.made_kg[g] += mode.rate_kg
        self.last, self.ready, self.filling = g, t + 1, k
        self.runs.append(IndexedRun(t, 1, k, mode.rate_kg))

    def _change(self, g: int, t: int) -> bool:
        """Book the changeover that lets `g` start in this hour, if there can be one."""
        listed = self.plant.units[0].changeovers.get((self.last, g))
        rate_kg, k = _mode(self.plant, self.waste.grade).rate_kg, self.waste.tank
        if listed is None or self._room(k) < listed.waste_steps * rate_kg:
            self.plan.popleft()
            return False
        if t < self.ready + listed.steps:
            return False
        if listed.waste_steps:
            self.level[k] += listed.waste_steps * rate_kg
            self.runs.append(IndexedRun(t - listed.waste_steps, listed.waste_steps, k, rate_kg))
        return True

    def _discharge(self, t: int) -> None:
        if pump := self.landings.get(t):
            self.inbound[pump.tank] -= self.plant.barges[pump.barge].rate_kg
            self._fill(pump.tank, t, self.plant.barges[pump.barge].rate_kg)

    def _load(self, t: int) -> None:
        """Ship a grade whose tanks at the terminal are much emptier than those on site."""
        if (b := self.mooring.get(t)) is None:
            return
        barge, hours = self.plant.barges[b], self.pumped_hours[b]
        allowed = 1 + (self.plant.jetty_slots or 0) * t // self.plant.steps
        if (hours + 1) * barge.rate_kg > barge.capacity_kg or (
            not hours and (t > barge.load.start or len(self.pumped_hours) >= allowed)
        ):
            return
        for g, tanks in self.offsite.items():
            source = self._fullest(self.onsite[g], t, 2 * barge.rate_kg)
            target = max(tanks, key=self._room, default=None)
            if source is None or target is None or self._room(target) < barge.rate_kg:
                continue
            if self._share(self.onsite[g]) - self._share(tanks) > (0 if hours else self.appetite):
                self.level[source] -= barge.rate_kg
                self.inbound[target] += barge.rate_kg
                self.pumped_hours[b] += 1
                self.loads.append(IndexedPumping(t, 1, b, source))
                self.landings[barge.discharge[hours]] = IndexedPumping(
                    barge.discharge[hours], 1, b, target
                )
                return

    def _share(self, tanks: list[int]) -> float:
        capacity_kg = sum(self.plant.tanks[k].capacity_kg for k in tanks)
        return 1 - sum(map(self._room, tanks)) / capacity_kg

    def _serve(self, t: int) -> None:
        """The gantry takes the most urgent trucks, and the terminal those left at the last."""
        orders, bays = self.plant.orders, self.plant.gantry.bays or 0
        if t in self.opening:
            self.waiting += self.opening[t]
            self.random.shuffle(self.waiting)
            self.waiting.sort(key=self._urgency)
        if not self.plant.gantry.open[t]:
            self.waiting = [o for o in self.waiting if t + 1 < orders[o].window.stop]
            return
        left, day, slots = [], t // HOURS_PER_DAY, self.plant.gantry.slots
        for o in self.waiting:
            order, k = orders[o], None
            if bays and (slots is None or self.trucks_on[day] < slots[day]):
                k = self._fullest(self.onsite[order.grade], t, order.volume_kg)
            if k is not None:
                bays -= 1
                self.trucks_on[day] += 1
            elif not order.onsite_only and t >= order.window.stop - 18:
                k = self._fullest(self.offsite[order.grade], t, order.volume_kg)
            if k is not None:
                self.level[k] -= order.volume_kg
                self.lifts.append(IndexedPickup(t, o, k))
            elif t + 1 < order.window.stop:
                left.append(o)
        self.waiting = left

    def _urgency(self, o: int) -> tuple[bool, int]:
        order = self.plant.orders[o]
        return not order.onsite_only and bool(self.offsite[order.grade]), order.window.stop
