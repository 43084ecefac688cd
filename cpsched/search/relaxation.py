"""A day model that admits every valid schedule, at no more than its cost.

Each row says why it holds; docs/search.md has the whole argument. A changeover is counted on the
day of the new product's first hour.
"""

from collections import defaultdict

from cpsched.cpsat.frame import whole_horizon
from cpsched.problem.plant import Plant, PlantChangeover
from cpsched.problem.units import TICKS
from cpsched.search.flows import Flows, TermList
from cpsched.search.linear import scaled, times
from cpsched.search.pools import PER_TONNE, TONNE

_FIRST_PRODUCT = PlantChangeover(0, 0, 0)


class Relaxation:
    def __init__(self, plant: Plant, detailed: bool) -> None:
        """A `detailed` model also keeps hours, trucks and pauses whole."""
        self.plant, self.detailed = plant, detailed
        self.flows = f = Flows(
            plant, whole_horizon(plant), range(plant.days), plant.hours + 1, None
        )
        self.lp = lp = f.lp
        self.setup: dict[tuple[int | None, int], int] = {}
        """By (grade, day): the unit starts the day set up for the grade."""
        self.changes: dict[int, list[tuple[int | None, int, PlantChangeover, int]]] = {}
        self.arrivals: dict[tuple[int, int], list[int]] = defaultdict(list)
        self.begun: dict[tuple[int, int], int] = {}
        """By (grade, day): how many of its campaigns have begun before the day."""
        self.spill: dict[int, int] = {}
        """The hours before a day's first midnight of a changeover that straddles it."""
        self._idle: dict[int, int] = {}
        self.late: dict[tuple[int, int], int] = {}
        self._sequence()
        self._count_campaigns()
        self._clock()
        self._waste()
        for (p, d), columns in f.making.items():
            self._test_hold(p, d, columns)
        self._terminal_holds()
        lp.whole.update(f.used.values(), f.cargo.values())
        if detailed:
            lp.whole.update(c for columns in f.making.values() for c in columns)
            for counts in (f.trucks, f.lifts, f.loads, f.landings, f.moves):
                lp.whole.update(counts.values())

    def met(self, g: int, d: int) -> list[int]:
        """These sum to at least one on any day on which the grade is made."""
        return [self.setup[g, d], *self.arrivals[g, d]]

    def _leaving(self, g: int | None, d: int) -> list[int]:
        return [column for old, _, _, column in self.changes[d] if old == g]

    def _sequence(self) -> None:
        plant, f, lp = self.plant, self.flows, self.lp
        pairs: dict[tuple[int | None, int], PlantChangeover] = dict(plant.changeovers.items())
        states: list[int | None] = [*plant.products]
        if plant.last_grade is None:
            states.append(None)
            pairs |= {(None, g): _FIRST_PRODUCT for g in plant.products}
        for g in states:
            first = float(g == plant.last_grade)
            self.setup[g, 0] = lp.column(first, lower=first)
            self.setup |= {(g, d + 1): lp.column(1, whole=True) for d in f.days}
        for d in f.days:
            self.changes[d] = []
            for (old, new), listed in pairs.items():
                if f.hours_of(new, d):
                    cost = (listed.cost - plant.idle_cost * listed.waste_hours) / TICKS
                    most = min(f.running[d], 1 + 23 // (listed.hours + 2))
                    column = lp.column(most, cost, whole=True)
                    self.changes[d].append((old, new, listed, column))
                    self.arrivals[new, d].append(column)
            for g in states:
                coming = [] if g is None else self.arrivals[g, d]
                going = [self.setup[g, d + 1], *self._leaving(g, d)]
                lp.row([*scaled([self.setup[g, d], *coming]), *scaled(going, -1)], 0, 0)
                if g is not None and (hours := scaled(f.hours_of(g, d))):
                    # With one running hour, a grade that is made is also the day's last.
                    present = [self.setup[g, d + 1]] if f.running[d] == 1 else self.met(g, d)
                    lp.row([*hours, *scaled(present, -f.running[d])], upper=0)
                    lp.row([*hours, *scaled(coming, -1)], 0)

    def _count_campaigns(self) -> None:
        """Running totals split the search far more evenly than one day's set-up does."""
        lp = self.lp
        for g in self.plant.products:
            self.begun[g, 0] = lp.column(0)
            for d in self.flows.days:
                self.begun[g, d + 1] = lp.column(12 * (d + 1), whole=True)
                terms = scaled([self.begun[g, d], *self.arrivals[g, d]])
                lp.row([*terms, (self.begun[g, d + 1], -1.0)], 0, 0)

    def _clock(self) -> None:
        plant, f, lp = self.plant, self.flows, self.lp
        longest = max((listed.hours for listed in plant.changeovers.values()), default=0)
        self.spill = {
            d: lp.column(longest if 0 < d < plant.days else 0) for d in range(plant.days + 1)
        }
        for d in f.days:
            hours = scaled(c for g in plant.products for c in f.hours_of(g, d))
            gaps = [(column, float(listed.hours)) for _, _, listed, column in self.changes[d]]
            self._idle[d] = lp.column(24)
            across = [(self.spill[d], -1.0), (self.spill[d + 1], 1.0)]
            lp.row([*hours, *gaps, *across, (self._idle[d], 1.0)], 24, 24)
            if f.running[d] < 24:
                lp.row(hours, upper=f.running[d])
            if longest and d:
                # A changeover that straddles midnight ends today, or straddles the next one too.
                onward = [(self.spill[d + 1], -1.0)] if longest >= 24 else []
                lp.row([(self.spill[d], 1.0), *times(gaps, -1), *onward], upper=0)
                if self.detailed:
                    self._straddle(d, longest)

    def _straddle(self, d: int, longest: int) -> None:
        """Then the old grade makes nothing today, unless the unit comes back to it."""
        f, lp = self.flows, self.lp
        straddles = lp.column(1, whole=True)
        lp.row([(self.spill[d], 1.0), (straddles, -longest)], upper=0)
        for g in self.plant.products:
            terms = [*scaled(f.hours_of(g, d)), *scaled(self.arrivals[g, d], -24)]
            lp.row([*terms, (straddles, 24.0)], upper=24)

    def _waste(self) -> None:
        plant, f, lp = self.plant, self.flows, self.lp
        if plant.waste is None:
            return
        tank, target = plant.tanks[plant.waste.tank], plant.waste.blend_into
        rate = plant.grades[plant.waste.grade].rate_kg / TONNE
        most_blended = 24 * max(plant.grades[target].blends_kg) / TONNE
        idle = max((listed.idle_hours for listed in plant.changeovers.values()), default=0)
        for d in f.days:
            made = [(column, rate * listed.waste_hours) for _, _, listed, column in self.changes[d]]
            lp.add(f.waste_balance[d], made)
            # Unless the unit leaves the blended grade today, all of today's waste comes first.
            before = [(f.waste_stock[d - 1], 1.0)] if d else []
            room = (tank.capacity_kg - (0 if d else tank.initial_kg)) / TONNE
            lp.row([*before, *made, *scaled(self._leaving(target, d), -most_blended)], upper=room)
            if d and self.detailed:
                # Waste that is made before midnight is in the tank, and charged, at midnight.
                early = lp.column(cost=rate * tank.holding * PER_TONNE)
                lp.row([(early, 1.0), (self.spill[d], -1.0)], -idle)

    def _draws(self, p: int, d: int) -> list[int]:
        f = self.flows
        return [*([f.trucks[p, d]] if (p, d) in f.trucks else []), *f.other_draws.get((p, d), ())]

    def _test_hold(self, p: int, d: int, columns: list[int]) -> None:
        """What is filled in a day's last `test_hours + 1` hours is still there at midnight."""
        f, lp = self.flows, self.lp
        pool, hours = f.pools[p], scaled(columns)
        g, test = pool.like.grade, min(pool.like.test_hours, 24)
        if not self._draws(p, d) or (not test and not self.detailed) or f.running[d] + test < 24:
            return
        grade, spare = self.plant.grades[g], max(0, 23 - test)
        most = max(r + b for r, b in zip(grade.rates_kg, grade.blends_kg, strict=True)) / TONNE
        # `early` hours are those of the pool that are tested, and then drawn on, the same day.
        early = lp.column(spare)
        late = self.late[p, d] = lp.column(1, whole=self.detailed)
        lp.row([(early, 1.0), (late, -spare)], upper=0)
        lp.row([(late, 1.0), *scaled(self.met(g, d), -1)], upper=0)
        lp.row([(early, 1.0), *times(hours, -1)], upper=0)
        lp.row([(f.stock[p, d], 1.0), *times(f.filled(p, d), -1), (early, most)], 0)
        if self.detailed:
            self._after_the_others(p, d, early, late, spare)
        if pool.single:
            self._one_tank(p, d, hours, late, test)

    def _after_the_others(self, p: int, d: int, early: int, late: int, spare: int) -> None:
        """A grade that only comes last in the day starts after all the rest."""
        f, g = self.flows, self.flows.pools[p].like.grade
        others = scaled(c for h in self.plant.products if h != g for c in f.hours_of(h, d))
        gaps = [(column, float(listed.hours)) for _, _, listed, column in self.changes[d]]
        unless = scaled([self.setup[g, d], *self._leaving(g, d)], -24)
        terms = [*others, *gaps, (self.spill[d], -1.0), (early, 1.0), (late, 24.0), *unless]
        self.lp.row(terms, upper=24 + spare)

    def _one_tank(self, p: int, d: int, hours: TermList, late: int, test: int) -> None:
        """A draw needs `test` hours without a fill just before it, and an hour of its own."""
        plant, f, lp = self.plant, self.flows, self.lp
        g = f.pools[p].like.grade
        queue = [(f.trucks[p, d], 1 / plant.bays)] if plant.bays and (p, d) in f.trucks else []
        lp.row([*hours, *queue, (late, test)], upper=24)
        lp.row([*hours, (late, test + 1), *scaled(self.met(g, d), -24)], upper=0)
        if not d or (p, d - 1) not in f.making:
            return
        drawn, tail = lp.column(1, whole=self.detailed), lp.column(test)
        for column in self._draws(p, d):
            most = lp.upper[column]
            if queue and column == queue[0][0] and plant.slots_per_day is not None:
                most = min(most, plant.slots_per_day)
            lp.row([(column, 1.0), (drawn, -most)], upper=0)
        # `tail` is the time between yesterday's last fill and midnight.
        lp.row([*hours, *queue, (drawn, test), (tail, -1.0)], upper=24)
        lp.row([(tail, 1.0), *scaled(f.making[p, d - 1])], upper=24)
        if len(f.of_grade(g, onsite=True)) == 1:
            # If the unit stayed set up for the grade, it made nothing in that time.
            free = scaled([self._idle[d - 1], self.spill[d]], -1)
            lp.row([(tail, 1.0), *free, (self.setup[g, d], test)], upper=test)

    def _terminal_holds(self) -> None:
        """Cargo that cannot have passed its test by midnight is still in its tank."""
        f = self.flows
        held = defaultdict(list)
        for (v, p, landed), column in f.landings.items():
            barge = self.plant.barges[v]
            free = max(24 * landed, barge.discharge.start) + f.pools[p].like.test_hours + 1
            for d in range(landed, min(self.plant.days, free // 24)):
                held[p, d].append((column, -barge.rate_kg / TONNE))
        for (p, d), terms in held.items():
            self.lp.row([(f.stock[p, d], 1.0), *terms], 0)
