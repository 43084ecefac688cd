"""The core of both day models: what is made, stored, shipped and sold on each day.

Every valid schedule maps onto these rows at its own cost, if the groups are exact.
"""

import math
from collections import Counter, defaultdict
from itertools import permutations

from cpsched.cpsat.frame import Frame
from cpsched.problem.plant import Plant, overlap
from cpsched.problem.units import TICKS
from cpsched.search.linear import INF, Linear, scaled, times
from cpsched.search.pools import PER_TONNE, TONNE, day_hours, groups_of, pools_of

Cell = tuple[int, int]
TermList = list[tuple[int, float]]


class Flows:
    """Dictionaries of columns are keyed by (pool, day), unless they say otherwise."""

    def __init__(
        self, plant: Plant, frame: Frame, days: range, exact_until: int, penalty: float | None
    ) -> None:
        """With a `penalty` for each tonne, requirements may fall short."""
        self.plant, self.frame, self.days, self.penalty = plant, frame, days, penalty
        self.lp = Linear()
        self.hours = range(max(24 * days.start, frame.start), 24 * days.stop)
        self.day = {d: overlap(day_hours(d), self.hours) for d in days}
        """Each day's hours. The first day starts with the frame."""
        self.pools = pools_of(plant, frame, remote_apart=penalty is not None and exact_until > 0)
        self.groups = groups_of(plant, frame, self.hours, exact_until)
        self.running = {d: sum(t not in plant.downtime for t in self.day[d]) for d in days}
        self.shortfalls: list[int] = []
        self.missed: dict[int, tuple[int, int]] = {}
        """For the column of a firm order's shortfall: its grade, and the hour when it is due."""
        self.stock: dict[Cell, int] = {}
        self.balance: dict[Cell, int] = {}
        self.making: dict[Cell, list[int]] = {}
        """Hours, with one column for each rate."""
        self.blended: dict[Cell, int] = {}
        self.waste_stock: dict[int, int] = {}
        self.waste_balance: dict[int, int] = {}
        self.trucks: dict[Cell, int] = {}
        self.lifts: dict[tuple[int, int, int], int] = {}
        """By (group, pool, day)."""
        self.handshake: dict[int, int] = {}
        """Rows, by grade."""
        self.slots: dict[int, int] = {}
        """The gantry's row, by day."""
        self.other_draws: dict[Cell, list[int]] = defaultdict(list)
        self.loads: dict[tuple[int, int, int], int] = {}
        self.landings: dict[tuple[int, int, int], int] = {}
        """Hours of pumping, by (barge, pool, day)."""
        self.moves: dict[tuple[int, int, int], int] = {}
        """Hours of transfer, by (source pool, target pool, day)."""
        self.cargo: dict[Cell, int] = {}
        """Hours of pumping in all, by (barge, grade)."""
        self.used: dict[int, int] = {}
        for part in (self._stocks, self._production, self._waste, self._trucks, self._transfers):
            part()
        self._barges()
        self._margins()

    def of_grade(self, g: int, onsite: bool | None = None) -> list[int]:
        return [
            p
            for p, pool in enumerate(self.pools)
            if pool.like.grade == g and onsite in (None, pool.like.onsite)
        ]

    def hours_of(self, g: int, d: int) -> list[int]:
        return [column for p in self.of_grade(g) for column in self.making.get((p, d), ())]

    def made(self, p: int, d: int) -> TermList:
        rates = self.plant.grades[self.pools[p].like.grade].rates_kg
        return [(c, kg / TONNE) for c, kg in zip(self.making.get((p, d), ()), rates, strict=False)]

    def filled(self, p: int, d: int) -> TermList:
        return self.made(p, d) + ([(self.blended[p, d], 1.0)] if (p, d) in self.blended else [])

    def slack(self, tonnes: float = 1.0) -> TermList:
        """A priced shortfall of this many tonnes for each unit, if the model is elastic."""
        if self.penalty is None:
            return []
        self.shortfalls.append(self.lp.column(cost=self.penalty * tonnes))
        return [(self.shortfalls[-1], 1.0)]

    @property
    def _share(self) -> float:
        """How much of the horizon is over when these days are."""
        return self.days.stop / self.plant.days

    def _paced(self) -> TermList:
        """Before the horizon's end a total is only a pace, and missing it breaks nothing."""
        return (
            self.slack()
            if self._share == 1
            else [(self.lp.column(cost=(self.penalty or 0) / 3), 1)]
        )

    def _stocks(self) -> None:
        lp = self.lp
        for p, pool in enumerate(self.pools):
            for d in self.days:
                self.stock[p, d] = lp.column(pool.capacity, pool.like.holding * PER_TONNE)
                opening = 0.0 if d > self.days.start else -pool.opening
                before = [(self.stock[p, d - 1], 1.0)] if d > self.days.start else []
                self.balance[p, d] = lp.row([*before, (self.stock[p, d], -1.0)], opening, opening)
            if final := sum(self.plant.tanks[k].min_final_kg for k in pool.tanks):
                last = self.stock[p, self.days[-1]]
                lp.row([(last, 1.0), *self._paced()], final / TONNE * self._share)

    def _production(self) -> None:
        plant, lp = self.plant, self.lp
        idle = plant.idle_cost / TICKS
        lp.offset += idle * sum(self.running.values())
        for g in plant.products:
            grade, made = plant.grades[g], []
            for p in self.of_grade(g, onsite=True):
                for d in self.days:
                    hours = set(self.pools[p].open_hours(self.day[d])) - plant.downtime
                    if hours:
                        self.making[p, d] = [lp.column(len(hours), -idle) for _ in grade.rates_kg]
                        lp.add(self.balance[p, d], self.made(p, d))
                        made += self.made(p, d)
            # Production comes in whole hours.
            step, done = math.gcd(*grade.rates_kg), self.frame.made_kg[g]
            least = -((done - round(grade.min_kg * self._share)) // step) * step / TONNE
            most = INF if grade.max_kg is None else (grade.max_kg - done) // step * step / TONNE
            if grade.max_kg is not None and self._share < 1:
                ahead = grade.max_kg * (self._share + 7 / plant.days) - done
                most = min(most, max(ahead / TONNE, least, 0))
            if self.penalty is not None:
                least = min(least, most)
            self.handshake[g] = lp.row([*made, *self._paced()], least, most)

    def _waste(self) -> None:
        plant, lp = self.plant, self.lp
        if plant.waste is None:
            return
        tank, dues = plant.tanks[plant.waste.tank], plant.grades[plant.waste.blend_into].blends_kg
        for d in self.days:
            self.waste_stock[d] = lp.column(tank.capacity_kg / TONNE, tank.holding * PER_TONNE)
            terms = [(self.waste_stock[d], -1.0), *times(self.slack(10.0), -1)]
            opening = -self.frame.level_kg[plant.waste.tank] / TONNE
            if d > self.days.start:
                terms, opening = [*terms, (self.waste_stock[d - 1], 1.0)], 0.0
            self.waste_balance[d] = lp.row(terms, opening, opening)
            for p in self.of_grade(plant.waste.blend_into):
                if (p, d) in self.making:
                    blended = self.blended[p, d] = lp.column()
                    hours = zip(self.making[p, d], dues, strict=True)
                    lp.row([(blended, 1.0), *((c, -kg / TONNE) for c, kg in hours)], upper=0)
                    lp.add(self.balance[p, d], [(blended, 1.0)])
                    lp.add(self.waste_balance[d], [(blended, -1.0)])
        if tank.min_final_kg:
            lp.row([(self.waste_stock[self.days[-1]], 1), *self.slack()], tank.min_final_kg / TONNE)

    def _trucks(self) -> None:
        plant, lp = self.plant, self.lp
        by_cell = defaultdict(list)
        optional: dict[int, TermList] = defaultdict(list)
        for i, group in enumerate(self.groups):
            count, columns = len(group.orders), []
            lost = sum(not plant.orders[o].firm for o in group.orders) / count
            price = lost * plant.grades[group.grade].lost_sale_cost * PER_TONNE * group.volume
            for p in self.of_grade(group.grade, onsite=group.onsite_only or None):
                largest = self._largest_truck(p)
                for d in self._loading_days(group.window) if group.volume <= largest else ():
                    if self.pools[p].open_hours(overlap(group.window, self.day[d]), drawing=True):
                        columns.append(lp.column(count, -price))
                        self.lifts[i, p, d] = columns[-1]
                        by_cell[p, d].append(columns[-1])
                        lp.add(self.balance[p, d], [(columns[-1], -group.volume)])
            lp.offset += price * count
            missed = self.slack(max(group.volume, 1.0)) if group.firm else []
            self.missed |= {column: (group.grade, group.window.stop) for column, _ in missed}
            lp.row([*scaled(columns), *missed], count if group.firm else 0, count)
            if lost:
                optional[group.grade] += scaled(columns, group.volume * lost)
        gantry = defaultdict(list)
        for (p, d), columns in by_cell.items():
            self.trucks[p, d] = lp.column(sum(lp.upper[column] for column in columns))
            lp.row([*scaled(columns), (self.trucks[p, d], -1.0)], 0, 0)
            if self.pools[p].like.onsite:
                gantry[d].append(self.trucks[p, d])
        self.slots = {d: lp.row(scaled(c), upper=self.slots_left(d)) for d, c in gantry.items()}
        for g in range(len(plant.grades)):
            if need := self.optional_sales(g):
                lp.row([*optional[g], *self._paced()], need)

    def slots_left(self, d: int) -> float:
        """How many trucks the gantry can take in the day's hours."""
        plant, hours = self.plant, self.day[d]
        by_bays = INF if plant.bays is None else plant.bays * len(hours)
        if plant.slots_per_day is None:
            return by_bays
        earlier = self.frame.outside.between(24 * d, hours.start).pickups if len(hours) < 24 else ()
        return min(by_bays, plant.slots_per_day - sum(plant.tanks[x.tank].onsite for x in earlier))

    def _largest_truck(self, p: int) -> float:
        """A full tank, and what transfers can add to it in the same hour."""
        plant, pool = self.plant, self.pools[p]
        feeders = len(plant.tanks_of(pool.like.grade, True)) - 1 if pool.like.onsite else 0
        full_kg = max(plant.tanks[k].capacity_kg for k in pool.tanks)
        return (full_kg + feeders * (plant.transfer_kg or 0)) / TONNE + 1e-9

    def _loading_days(self, window: range) -> list[int]:
        days = range(window[0] // 24, window[-1] // 24 + 1) if window else ()
        return [d for d in days if self.plant.loading_days[d]]

    def optional_sales(self, g: int) -> float:
        """The tonnes of orders that are not firm that the service level needs in these days."""
        plant, done = self.plant, {lift.order for lift in self.frame.outside.pickups}
        need = plant.grades[g].target_kg - self.frame.sold_kg[g]
        waiting = [
            order
            for o, order in enumerate(plant.orders)
            if order.grade == g and o not in done and order.window.stop > self.hours.start
        ]
        need -= sum(order.volume_kg for order in waiting if order.firm)
        if need <= 0:
            return 0.0
        optional = [order for order in waiting if not order.firm]
        step = math.gcd(*(order.volume_kg for order in optional)) or 1
        need = -(-need // step) * step
        if self.hours.stop < plant.hours:
            # The later orders should do no more than their part.
            mine = [order for order in plant.orders if order.grade == g]
            part: float = plant.grades[g].target_kg - sum(o.volume_kg for o in mine if o.firm)
            part /= max(1, sum(o.volume_kg for o in mine if not o.firm))
            later = sum(o.volume_kg for o in optional if o.window.stop > self.hours.stop)
            return max(0.0, need - part * later) / TONNE
        return need / TONNE

    def _transfers(self) -> None:
        if self.plant.transfer_kg is None:
            return
        rate = self.plant.transfer_kg / TONNE
        for g in self.plant.products:
            for p, q in permutations(self.of_grade(g, onsite=True), 2):
                source, target = self.pools[p], self.pools[q]
                for d in self.days:
                    hours = set(source.open_hours(self.day[d], drawing=True))
                    hours &= set(target.open_hours(self.day[d], drawing=True))
                    moved = self.lp.column(len(hours) * len(source.tanks) * len(target.tanks))
                    self.moves[p, q, d] = moved
                    for pool, sign in ((p, -1), (q, 1)):
                        self.lp.add(self.balance[pool, d], [(moved, sign * rate)])
                        self.other_draws[pool, d].append(moved)

    def _barges(self) -> None:
        plant, lp, outside = self.plant, self.lp, self.frame.outside
        loaded: Counter[Cell] = Counter()
        landed: Counter[Cell] = Counter()
        for counter, rows in ((loaded, outside.loads), (landed, outside.discharges)):
            for row in rows:
                counter[row.barge, plant.tanks[row.tank].grade] += row.hours
        begun = {v for v, _ in loaded}
        grades = [g for g in plant.products if self.of_grade(g, True) and self.of_grade(g, False)]
        for v, barge in enumerate(plant.barges):
            load, discharge = overlap(barge.load, self.hours), overlap(barge.discharge, self.hours)
            if not discharge or not (load or v in begun) or not grades:
                continue
            most = min(barge.capacity_kg // barge.rate_kg, len(barge.load), len(barge.discharge))
            self.used[v] = lp.column(1, barge.fixed_cost / TICKS, lower=float(v in begun))
            for g in grades:
                cargo = self.cargo[v, g] = lp.column(
                    most, barge.cost_per_kg * barge.rate_kg / TICKS
                )
                taken = scaled(self._pumping(v, g, load, loading=True))
                given = scaled(self._pumping(v, g, discharge, loading=False))
                tonnes, aboard = barge.rate_kg / TONNE, loaded[v, g] - landed[v, g]
                lp.row([*taken, *self.slack(tonnes), (cargo, -1.0)], -loaded[v, g], -loaded[v, g])
                lp.row([*given, *self.slack(tonnes), *times(taken, -1)], aboard, aboard)
            lp.row([*scaled(self.cargo[v, g] for g in grades), (self.used[v], -most)], upper=0)
        for hour in {max(0, plant.barges[v].load.start) for v in self.used}:
            moored = [used for v, used in self.used.items() if hour in plant.barges[v].load]
            if len(moored) > plant.berths:
                lp.row(scaled(moored), upper=plant.berths)
        if plant.jetty_slots is not None and self.used:
            slots = min(plant.jetty_slots, math.ceil(plant.jetty_slots * self._share) + 1)
            lp.row(scaled(self.used.values()), upper=slots - len(begun - set(self.used)))

    def _pumping(self, v: int, g: int, window: range, loading: bool) -> list[int]:
        rate, columns = self.plant.barges[v].rate_kg / TONNE, []
        for p in self.of_grade(g, onsite=loading):
            for d in range(window[0] // 24, window[-1] // 24 + 1) if window else ():
                hours = self.pools[p].open_hours(overlap(window, self.day[d]), drawing=loading)
                # Cargo is charged from the day it loads, and refunded from the day it lands.
                aboard = self.plant.grades[g].holding * PER_TONNE * rate * (self.days.stop - d)
                columns.append(self.lp.column(len(hours), aboard if loading else -aboard))
                (self.loads if loading else self.landings)[v, p, d] = columns[-1]
                self.lp.add(self.balance[p, d], [(columns[-1], -rate if loading else rate)])
                if loading:
                    self.other_draws[p, d].append(columns[-1])
        return columns

    def _margins(self) -> None:
        for g in self.plant.products:
            grade, onsite = self.plant.grades[g], self.of_grade(g, onsite=True)
            brim = sum(self.pools[p].capacity for p in onsite) - grade.safety_ullage_kg / TONNE
            for d in self.days if grade.margin_cost else ():
                if grade.safety_stock_kg:
                    below = self.lp.column(cost=grade.margin_cost * PER_TONNE)
                    stock = scaled(self.stock[p, d] for p in self.of_grade(g))
                    self.lp.row([*stock, (below, 1.0)], grade.safety_stock_kg / TONNE)
                if grade.safety_ullage_kg:
                    above = self.lp.column(cost=grade.margin_cost * PER_TONNE)
                    self.lp.row(
                        [*scaled(self.stock[p, d] for p in onsite), (above, -1)], upper=brim
                    )
