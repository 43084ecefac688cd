"""Plays one day's agenda hour by hour, doing everything as early as the rules allow.

This is the quick way to lay out an ordinary day. It is a heuristic: the CP-SAT model takes the
days that it cannot manage, and the checker has the last word on both.
"""

from dataclasses import dataclass, field, replace
from random import Random

from cpsched.cpsat.frame import Frame
from cpsched.problem.activities import Activities, Lift, Make, Move, Pump
from cpsched.problem.plant import Plant
from cpsched.search.agenda import Agenda
from cpsched.search.packing import TruckSizes, least_stranding, most_that_fit
from cpsched.search.plan import Pause
from cpsched.search.pools import Pool

# Small regrets, which only choose between attempts that do equally much.
_SPILL, _RUN = 0.5, 0.02


@dataclass
class Yard:
    """The state of the plant between two hours."""

    level_kg: list[int]
    released: list[int]
    last_grade: int | None
    last_end: int
    waste_from: int
    sizes: list[TruckSizes]
    picked: set[int] = field(default_factory=set)

    @classmethod
    def at(cls, plant: Plant, frame: Frame) -> "Yard":
        state = frame.level_kg, frame.released, frame.last_grade, frame.last_end, frame.waste_from
        return cls(*state, TruckSizes.by_grade(plant))

    def copy(self) -> "Yard":
        return replace(
            self, level_kg=self.level_kg[:], released=self.released[:], picked=set(self.picked)
        )


class Day:
    """One attempt at a day. With an `rng`, its free choices are made at random."""

    def __init__(
        self,
        plant: Plant,
        pools: list[Pool],
        yard: Yard,
        agenda: Agenda,
        spares: dict[int, list[int]],
        rng: Random | None,
    ) -> None:
        """`spares` are later orders, by pool, to take today if there is room."""
        self.plant, self.pools, self.yard, self._rng = plant, pools, yard.copy(), rng
        self._hours, self._agenda = agenda.hours, agenda
        self._runs = [(p, rate) for p, rate, hours in agenda.runs for _ in range(hours)][::-1]
        self._lifts = {p: self._queue(orders) for p, orders in agenda.lifts.items()}
        self._spares = {p: self._queue(orders) for p, orders in spares.items()}
        self._loads, self._landings = dict(agenda.loads), dict(agenda.landings)
        self._moves = dict(agenda.moves)
        self._slots = agenda.slots
        self._fill_order = [self._ranked(pool) for pool in pools]
        self._draw_order = [self._ranked(pool) for pool in pools]
        self._first_run = {p: self._first_run_hours(p) for p, _, _ in agenda.runs}
        self._urgent = rng is None or rng.random() < 0.5
        last_made = agenda.runs[-1][0] if agenda.runs else None
        self.resting = {p for p, pool in enumerate(pools) if not pool.single and p != last_made}
        self._thrifty = rng is None or rng.random() < 0.7
        self._patient = rng is None or rng.random() < 0.7
        self._draw_first = (agenda.pause != Pause.AFTER) ^ (rng is not None and rng.random() < 0.2)
        self._begin = self._hours.start + (rng.choice((0, 0, 0, 1, 2, 3, 5, 8, 13)) if rng else 0)
        self._carried = yard.last_grade
        self._made: list[Make] = []
        self._pumped: tuple[list[Pump], list[Pump]] = [], []
        self._moved: list[Move] = []
        self._lifted: list[Lift] = []
        self.regret = 0.0
        for hour in self._hours:
            self._play(hour)
        self.regret += agenda.undone(plant, self.rows(), self.yard.picked)

    def rows(self) -> Activities:
        loads, landings = map(tuple, self._pumped)
        return Activities(
            tuple(self._made), tuple(self._moved), loads, landings, tuple(self._lifted)
        )

    def _queue(self, orders: list[int]) -> list[int]:
        if not self.plant.loading_days[self._agenda.day]:
            return []
        waiting = [o for o in orders if o not in self.yard.picked]
        return sorted(waiting, key=lambda o: self.plant.orders[o].volume_kg)

    def _ranked(self, pool: Pool) -> list[int]:
        """Emptiest first: it has room to fill, and drawing on it gathers the stock in the rest."""
        tanks = sorted(pool.tanks, key=lambda k: self.yard.level_kg[k])
        if self._rng and len(tanks) > 1 and self._rng.random() < 0.5:
            self._rng.shuffle(tanks)
        return tanks

    def _first_run_hours(self, p: int) -> int:
        """Cut the first run short if today's trucks need that tank back after its test."""
        pool = self.pools[p]
        longest = len(self._hours) - 1 - pool.like.test_hours
        if pool.single or longest < 1:
            return 24
        if self._rng and self._rng.random() < 0.5:
            return self._rng.randint(1, longest)
        wanted = sum(self.plant.orders[o].volume_kg for o in self._lifts.get(p, ()))
        others = sum(self.yard.level_kg[k] for k in self._fill_order[p][1:])
        return max(1, longest - 2) if 1.15 * wanted > others else 24

    def _play(self, hour: int) -> None:
        drawn: set[int] = set()
        self._bays = 10**9 if self.plant.bays is None else self.plant.bays
        self._pump(hour)
        if self._runs and hour >= self._begin:
            self._make(hour)
        self._load(hour, drawn)
        self._transfer(hour)
        # The pools that the unit will fill soonest are drawn first.
        soon = dict.fromkeys(p for p, _ in reversed(self._runs)) if self._lifts else {}
        for p in soon | dict.fromkeys(self._lifts):
            if self._lifts.get(p):
                self._lift(hour, p, self._lifts[p])
        for p, orders in self._spares.items():
            if orders and not self._lifts.get(p) and self._has_spare_slot(p):
                self._lift(hour, p, orders)

    def _has_spare_slot(self, p: int) -> bool:
        booked = sum(len(o) for q, o in self._lifts.items() if self.pools[q].like.onsite)
        return not self.pools[p].like.onsite or self._slots > booked + self._bays * (booked > 0)

    def _drawable(self, k: int, hour: int) -> bool:
        return hour >= self.yard.released[k] and hour not in self.plant.tanks[k].outage

    def _fill(self, p: int, hour: int, amount_kg: int) -> int | None:
        """Put `amount_kg` into the pool's first tank with room, and stay with that tank."""
        order, yard = self._fill_order[p], self.yard
        for k in order:
            tank = self.plant.tanks[k]
            if yard.level_kg[k] + amount_kg <= tank.capacity_kg and hour not in tank.outage:
                yard.level_kg[k] += amount_kg
                yard.released[k] = max(yard.released[k], hour + tank.test_hours + 1)
                order.insert(0, order.pop(order.index(k)))
                return k
        return None

    def _make(self, hour: int) -> None:
        plant, yard, waste = self.plant, self.yard, self.plant.waste
        p, rate_kg = self._runs[-1]
        g = self.pools[p].like.grade
        wasting = self._changeover(hour, g)
        if wasting is None or hour in plant.downtime or self._waits_for_draws(hour, p):
            return
        blend_kg = waste_kg = 0
        if waste:
            waste_kg = yard.level_kg[waste.tank] + len(wasting) * plant.grades[waste.grade].rate_kg
            due_kg = plant.grades[g].blends_kg[plant.grades[g].rates_kg.index(rate_kg)]
            blend_kg = due_kg if waste_kg >= due_kg else 0
            tank = plant.tanks[waste.tank]
            if waste_kg > tank.capacity_kg or (blend_kg and hour in tank.outage):
                return
        k = self._fill(p, hour, rate_kg + blend_kg)
        if k is None:
            return
        if waste:
            yard.level_kg[waste.tank] = waste_kg - blend_kg
            if wasting:
                waste_rate = plant.grades[waste.grade].rate_kg
                self._made.append(Make(wasting.start, len(wasting), waste.tank, waste_rate))
                self.regret += _SPILL * max(0, self._hours.start - wasting.start)
        self.regret += _RUN * (not self._made or self._made[-1].tank != k or yard.last_end < hour)
        self._made.append(Make(hour, 1, k, rate_kg))
        yard.last_grade, yard.last_end = g, hour + 1
        self._runs.pop()
        self._first_run[p] -= 1
        if self._first_run[p] == 0:
            self._fill_order[p].append(self._fill_order[p].pop(0))

    def _changeover(self, hour: int, g: int) -> range | None:
        """The waste hours that starting `g` now takes, or None if it cannot start now."""
        plant, yard = self.plant, self.yard
        if yard.last_grade is None or yard.last_grade == g:
            return range(0)
        listed = plant.changeovers.get((yard.last_grade, g))
        if listed is None or hour < yard.last_end + listed.hours:
            return None
        wasting = range(hour - listed.waste_hours, hour)
        if wasting and plant.waste:
            closed = plant.tanks[plant.waste.tank].outage
            if any(t < yard.waste_from or t in plant.downtime or t in closed for t in wasting):
                return None
        return wasting

    def _waits_for_draws(self, hour: int, p: int) -> bool:
        """A pool's only tank is drawn before it is filled, unless the plan pauses after."""
        pool = self.pools[p]
        if not pool.single or (pool.like.grade == self._carried and not self._draw_first):
            return False
        k, orders = pool.tanks[0], self.plant.orders
        first = max(hour, self.yard.released[k])
        trucks = any(orders[o].volume_kg <= self.yard.level_kg[k] for o in self._lifts.get(p, ()))
        others = any(n and q == p for (_, q), n in self._loads.items()) or any(
            n and p in pair for pair, n in self._moves.items()
        )
        running = sum(t not in self.plant.downtime for t in range(first + 1, self._hours.stop))
        in_time = running >= len(self._runs) or (not self._patient and running > 0)
        return (trucks or others) and in_time

    def _pump(self, hour: int) -> None:
        busy = set()
        for (v, p), left in self._landings.items():
            barge = self.plant.barges[v]
            if left and hour in barge.discharge and v not in busy:
                k = self._fill(p, hour, barge.rate_kg)
                if k is not None:
                    busy.add(v)
                    self._landings[v, p] -= 1
                    self._pumped[1].append(Pump(hour, 1, v, k))

    def _load(self, hour: int, busy: set[int]) -> None:
        for (v, p), left in self._loads.items():
            barge = self.plant.barges[v]
            if left and hour in barge.load and v not in busy:
                k = self._source(p, hour, barge.rate_kg)
                if k is not None:
                    busy.add(v)
                    self.yard.level_kg[k] -= barge.rate_kg
                    self._loads[v, p] -= 1
                    self._pumped[0].append(Pump(hour, 1, v, k))

    def _source(self, p: int, hour: int, amount_kg: int) -> int | None:
        levels = self.yard.level_kg
        ready = (k for k in self._draw_order[p] if self._drawable(k, hour))
        return next((k for k in ready if levels[k] >= amount_kg), None)

    def _transfer(self, hour: int) -> None:
        amount_kg, levels = self.plant.transfer_kg or 0, self.yard.level_kg
        for (p, q), left in self._moves.items():
            source = self._source(p, hour, amount_kg) if left else None
            for k in self._draw_order[q] if source is not None else ():
                fits = levels[k] + amount_kg <= self.plant.tanks[k].capacity_kg
                if source is not None and fits and self._drawable(k, hour):
                    levels[source] -= amount_kg
                    levels[k] += amount_kg
                    self._moves[p, q] -= 1
                    self._moved.append(Move(hour, 1, source, k))
                    break

    def _lift(self, hour: int, p: int, queue: list[int]) -> None:
        onsite, levels = self.pools[p].like.onsite, self.yard.level_kg
        while queue and not (onsite and min(self._bays, self._slots) < 1):
            ready = [k for k in self._draw_order[p] if self._drawable(k, hour)]
            choice = self._choose(
                hour, p, queue, {k: levels[k] - self._reserved(p, k) for k in ready}
            )
            if choice is None:
                return
            o, k = choice
            queue.remove(o)
            levels[k] -= self.plant.orders[o].volume_kg
            self.yard.picked.add(o)
            self._lifted.append(Lift(hour, o, k))
            self._bays -= onsite
            self._slots -= onsite

    def _choose(
        self, hour: int, p: int, queue: list[int], levels_kg: dict[int, int]
    ) -> tuple[int, int] | None:
        orders, fullest_kg = self.plant.orders, max(levels_kg.values(), default=-1)
        ready = [o for o in queue if orders[o].volume_kg <= fullest_kg and hour in orders[o].window]
        if not ready:
            return None
        closing = min(orders[o].window.stop for o in ready)
        if closing < self._hours.stop:
            ready = [o for o in ready if orders[o].window.stop == closing]
        volumes_kg = {o: orders[o].volume_kg for o in ready}
        if p in self.resting and self._thrifty:
            sizes = self.yard.sizes[self.pools[p].like.grade]
            return least_stranding(
                sizes, levels_kg, dict(reversed(volumes_kg.items())), self._noise
            )
        k = next(k for k, level_kg in levels_kg.items() if level_kg >= volumes_kg[ready[0]])
        most_kg = most_that_fit(list(volumes_kg.values()), levels_kg[k])
        fitting = [o for o in ready if volumes_kg[o] <= most_kg]
        return max(
            fitting,
            key=lambda o: (-self._agenda.days_left(self.plant, o) * self._urgent, volumes_kg[o]),
        ), k

    def _noise(self) -> float:
        return 0.15 * self._rng.random() if self._rng else 0.0

    def stranded(self) -> float:
        """In trucks, what is left in remnants that no run is about to top up."""
        return sum(
            sizes.remnant_kg(self.yard.level_kg[k]) / sizes.small_kg
            for p in self.resting
            for sizes in [self.yard.sizes[self.pools[p].like.grade]]
            for k in self.pools[p].tanks
        )

    def _reserved(self, p: int, k: int) -> int:
        """What a tank must keep so that the pool can still pump today's whole hours."""
        for (v, q), left in self._loads.items():
            if left and q == p:
                rate_kg = self.plant.barges[v].rate_kg
                others = sum(
                    self.yard.level_kg[j] // rate_kg for j in self.pools[p].tanks if j != k
                )
                return max(0, left - others) * rate_kg
        return 0
