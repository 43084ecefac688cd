"""Plays an old schedule on a changed plant, and delays or skips what has become impossible.

The unit's hours keep their order, so totals and blending stay as they were, and a delay dies out
in the idle time that follows. The result is a draft: it may lack orders or tonnes.
"""

from bisect import bisect_left
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, replace

from cpsched.advice.changes import hours_worked
from cpsched.advice.situation import Situation
from cpsched.checker import replay
from cpsched.cpsat.frame import frame_around, last_product
from cpsched.problem.activities import Activities, Lift, Make, Move, Pump

# The unit gives up an hour of work whose tank has been blocked for this long.
_PATIENCE_HOURS = 30


@dataclass(frozen=True)
class Style:
    push: bool
    """Make up lost hours, rather than skip them."""
    by_clock: bool = False
    """Fill the tank that the old schedule fills at this hour, if the grade is the same."""
    trucks_first: bool = False
    """Never start a test hold that would shut out a truck or a barge."""


STYLES = (Style(False), *(Style(True, a, b) for a in (False, True) for b in (False, True)))


def shifted(s: Situation, style: Style) -> Activities:
    return _Play(s, style).rows()


def without_open_waste(s: Situation) -> Activities:
    """The past, less the waste of a changeover that is still under way."""
    end = last_product(s.plant, s.past)[1]
    return replace(s.past, production=tuple(r for r in s.past.production if r.start < end))


class _Play:
    def __init__(self, s: Situation, style: Style) -> None:
        self.s, self.style, self.plant = s, style, s.standing
        plant, self.past = self.plant, without_open_waste(s)
        frame = frame_around(plant, self.past, s.now, plant.hours)
        self.level, self.released = frame.level_kg, frame.released
        self.last, self.last_end = frame.last_grade, frame.last_end
        self.made = list(replay(plant, self.past).made_kg)
        self.runs: list[Make] = []
        self.moves: list[Move] = []
        self.pumps: dict[str, list[Pump]] = {"loads": [], "discharges": []}
        self.lifts: list[Lift] = []
        self.drawn_at: dict[int, int] = {}
        self.gantry = Counter(
            x.start // 24 for x in self.past.pickups if plant.tanks[x.tank].onsite
        )
        self.loaded: Counter[int] = Counter()
        self.aboard: Counter[tuple[int, int]] = Counter()
        for table, v, k, _ in hours_worked(self.past):
            if table in self.pumps:
                self._stow(table, v, k)
        self._read(s.old.between(s.now, plant.hours))

    def _read(self, future: Activities) -> None:
        plant = self.plant
        self.queue: deque[Make] = deque()
        self.transfers = defaultdict(list)
        self.pumping: dict[tuple[str, int], deque[tuple[int, int]]] = defaultdict(deque)
        self.draws = defaultdict(list)
        for table, other, k, hour in sorted(hours_worked(future), key=lambda h: (h[3], h)):
            tank = plant.tanks[k]
            if table == "transfers":
                self.transfers[hour].append(Move(hour, 1, other, k))
            elif table != "production":
                if tank.onsite == (table == "loads") and tank.grade in plant.products:
                    self.pumping[table, other].append((hour, k))
            elif tank.onsite and tank.grade in plant.products:
                rates = plant.grades[tank.grade].rates_kg
                self.queue.append(Make(hour, 1, k, other if other in rates else rates[0]))
            if table == "loads":
                self.draws[k].append(hour)
        for lift in future.pickups:
            insert_at = bisect_left(self.draws[lift.tank], lift.start)
            self.draws[lift.tank].insert(insert_at, lift.start)
        self.by_hour = {run.start: run.tank for run in self.queue}
        self.trucks = deque(sorted(future.pickups))
        self.picked = {lift.order for lift in self.past.pickups}
        self.waiting: list[Lift] = []
        self.blocked = 0

    def rows(self) -> Activities:
        for hour in range(self.s.now, self.plant.hours):
            self._transfer(hour)
            self._pump(hour)
            self._lift(hour)
            self._make(hour)
        loads, discharges = (tuple(rows) for rows in self.pumps.values())
        played = Activities(
            tuple(self.runs), tuple(self.moves), loads, discharges, tuple(self.lifts)
        )
        return self.past + played

    def _can_draw(self, k: int, hour: int, amount_kg: int) -> bool:
        closed = hour < self.released[k] or hour in self.plant.tanks[k].outage
        return not closed and 0 <= self.level[k] - amount_kg <= self.plant.tanks[k].capacity_kg

    def _draw(self, k: int, hour: int, amount_kg: int) -> None:
        self.level[k] -= amount_kg
        self.drawn_at[k] = hour

    def _can_fill(self, k: int, hour: int, amount_kg: int) -> bool:
        tank = self.plant.tanks[k]
        closed = self.drawn_at.get(k) == hour or hour in tank.outage
        return not closed and self.level[k] + amount_kg <= tank.capacity_kg

    def _fill(self, k: int, hour: int, amount_kg: int) -> None:
        self.level[k] += amount_kg
        self.released[k] = max(self.released[k], hour + 1 + self.plant.tanks[k].test_hours)

    def _transfer(self, hour: int) -> None:
        rate = self.plant.transfer_kg
        for move in self.transfers[hour]:
            flows = ((move.source, rate or 0), (move.target, -(rate or 0)))
            if rate and all(self._can_draw(k, hour, amount) for k, amount in flows):
                for k, amount in flows:
                    self._draw(k, hour, amount)
                self.moves.append(move)

    def _pump(self, hour: int) -> None:
        for (table, v), queue in self.pumping.items():
            barge = self.plant.barges[v]
            window = barge.load if table == "loads" else barge.discharge
            if not queue or hour not in window or hour < queue[0][0] < window.stop:
                continue
            k, rate = queue[0][1], barge.rate_kg
            if table == "loads" and self._can_load(v) and self._can_draw(k, hour, rate):
                self._draw(k, hour, rate)
            elif table == "discharges" and not self.aboard[v, self.plant.tanks[k].grade]:
                queue.popleft()
                continue
            elif table == "discharges" and self._can_fill(k, hour, rate):
                self._fill(k, hour, rate)
            else:
                continue
            queue.popleft()
            self._stow(table, v, k)
            self.pumps[table].append(Pump(hour, 1, v, k))

    def _stow(self, table: str, v: int, k: int) -> None:
        self.aboard[v, self.plant.tanks[k].grade] += 1 if table == "loads" else -1
        if table == "loads":
            self.loaded[v] += 1

    def _can_load(self, v: int) -> bool:
        plant, barge = self.plant, self.plant.barges[v]
        others = [plant.barges[w].load for w in self.loaded if w != v]
        moored = sum(x.start < barge.load.stop and barge.load.start < x.stop for x in others)
        hours = min(barge.capacity_kg // barge.rate_kg, len(plant.clip(barge.discharge)))
        slot = plant.jetty_slots is None or len(others) < plant.jetty_slots
        return slot and moored < plant.berths and self.loaded[v] < hours

    def _lift(self, hour: int) -> None:
        plant, punctual, bays = self.plant, [], 0
        while self.trucks and self.trucks[0].start <= hour:
            punctual.append(self.trucks.popleft())
        due, self.waiting = punctual + self.waiting, []
        for lift in due:
            order, tank = plant.orders[lift.order], plant.tanks[lift.tank]
            wrong = tank.grade != order.grade or (order.onsite_only and not tank.onsite)
            if wrong or hour >= order.window.stop or lift.order in self.picked:
                continue
            full = bays == plant.bays or self.gantry[hour // 24] == plant.slots_per_day
            shut = hour not in order.window or not plant.loading_days[hour // 24]
            if (
                shut
                or (full and tank.onsite)
                or not self._can_draw(lift.tank, hour, order.volume_kg)
            ):
                self.waiting.append(lift)
                continue
            self._draw(lift.tank, hour, order.volume_kg)
            bays += tank.onsite
            self.gantry[hour // 24] += tank.onsite
            self.picked.add(lift.order)
            self.lifts.append(lift._replace(start=hour))

    def _make(self, hour: int) -> None:
        plant, queue = self.plant, self.queue
        while queue and self._given_up(queue[0], hour):
            queue.popleft()
        if not queue or hour < queue[0].start or hour in plant.downtime:
            return
        run, waste = queue[0], plant.waste
        g = plant.tanks[run.tank].grade
        wasting = self._changeover(g, hour)
        if wasting is None:
            return
        waste_kg = len(wasting) * plant.grades[waste.grade].rate_kg if waste else 0
        due_kg = plant.grades[g].blends_kg[plant.grades[g].rates_kg.index(run.rate_kg)]
        if waste and self.level[waste.tank] + waste_kg < due_kg:
            due_kg = 0
        k = self._tank(run, hour, run.rate_kg + due_kg)
        if k is None or (waste and due_kg and hour in plant.tanks[waste.tank].outage):
            self.blocked += 1
            return
        if waste:
            self.level[waste.tank] += waste_kg - due_kg
            self.runs += [Make(t, 1, waste.tank, waste_kg // len(wasting)) for t in wasting]
        self._fill(k, hour, run.rate_kg + due_kg)
        self.runs.append(Make(hour, 1, k, run.rate_kg))
        self.made[g] += run.rate_kg
        self.last, self.last_end, self.blocked = g, hour + 1, 0
        queue.popleft()

    def _given_up(self, run: Make, hour: int) -> bool:
        plant, g = self.plant, self.plant.tanks[run.tank].grade
        if run.start < hour and (not self.style.push or self.blocked > _PATIENCE_HOURS):
            return True
        if (most := plant.grades[g].max_kg) is not None and self.made[g] + run.rate_kg > most:
            return True
        if self.last is None or self.last == g:
            return False
        listed, waste = plant.changeovers.get((self.last, g)), plant.waste
        if listed is None or waste is None:
            return listed is None
        waste_kg = listed.waste_hours * plant.grades[waste.grade].rate_kg
        return self.level[waste.tank] + waste_kg > plant.tanks[waste.tank].capacity_kg

    def _changeover(self, g: int, hour: int) -> range | None:
        """The hours of waste if the grade starts now, or None if it cannot start yet."""
        if self.last is None or self.last == g:
            return range(0)
        plant, listed = self.plant, self.plant.changeovers[self.last, g]
        wasting = range(hour - listed.waste_hours, hour)
        out = plant.tanks[plant.waste.tank].outage if plant.waste else frozenset()
        stopped = any(t in plant.downtime or t in out for t in wasting)
        return None if stopped or hour - self.last_end < listed.hours else wasting

    def _tank(self, run: Make, hour: int, amount_kg: int) -> int | None:
        tanks = self.plant.tanks_of(self.plant.tanks[run.tank].grade, onsite=True)
        first = self.by_hour.get(hour, run.tank) if self.style.by_clock else run.tank
        for k in (first, run.tank, *tanks):
            draws = self.draws[k]
            until = hour + 1 + self.plant.tanks[k].test_hours
            in_the_way = bisect_left(draws, hour) < bisect_left(draws, until)
            if self.style.trucks_first and in_the_way:
                continue
            if k in tanks and self._can_fill(k, hour, amount_kg):
                return k
        return None
