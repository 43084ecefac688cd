"""Tonnes sold, carried and bought each day, for a given timetable of the units."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection
from itertools import combinations_with_replacement
from statistics import fmean

from ortools.sat.python import cp_model

from cpsched.budget.goal import step_kg
from cpsched.cpsat.coarse.campaigns import is_lone
from cpsched.cpsat.coarse.curves import loading_days, tasks_of
from cpsched.cpsat.terms import Expr, total, weighted
from cpsched.problem.plant import Plant, PlantOrder

Terms = list[tuple[int, Expr]]
Orders = list[tuple[PlantOrder, set[int]]]
# A kilogram by which a requirement is missed costs as much as holding it for this many days.
_SHORTFALL_DAYS = 300
# Sales are counted in this share of a step's production, to keep their domains small.
_SALES_UNITS = 8
# Windows are compared over this many days.
_WINDOW_DAYS = 7
# Trucks are counted in these parts, since tonnes are not whole trucks.
_TRUCK = 1000


class Shipping:
    """The model. A barge's fixed cost is spread over half a cargo, so it has no Booleans.

    Args:
        plant: The plant.
        timetable: By unit, the grade that it makes in each step in which it works.
        barges: Those that may load.

    Attributes:
        sold: In kilograms, by grade, whether on site, and day.
        loaded: In steps, by barge and grade.
        costs: In ticks, as a sum of products.
    """

    def __init__(
        self, plant: Plant, timetable: list[dict[int, int]], barges: Collection[int]
    ) -> None:
        self._plant, self._day, self.cp = plant, plant.steps_per_day, cp_model.CpModel()
        self._unit = max(1, step_kg(plant) // _SALES_UNITS)
        self._price = _SHORTFALL_DAYS * max([1, *(tank.holding for tank in plant.tanks)])
        self._flows: dict[tuple[int, bool, int], Terms] = defaultdict(list)
        self._trucks: dict[tuple[bool, int], Terms] = defaultdict(list)
        self._given: dict[tuple[int, bool, int], float] = defaultdict(float)
        self._on_test: dict[tuple[int, int], float] = defaultdict(float)
        self._held: dict[int, set[int]] = defaultdict(set)
        self.sold: dict[tuple[int, bool, int], Expr] = {}
        self.loaded: dict[tuple[int, int], Expr] = {}
        self.costs: Terms = []
        self._work(timetable)
        self._barges(barges)
        self._supplies()
        for g in plant.products:
            self._sales(g)
            self._stocks(g, onsite=True)
            self._stocks(g, onsite=False)
        self._slots()

    def _integer(self, most: int, least: int = 0) -> Expr:
        return self.cp.new_int_var(least, most, "")

    def _lack(self, most: int) -> Expr:
        """How many units something is missed by."""
        self.costs.append((self._price * self._unit, amount := self._integer(most)))
        return amount

    def _units(self, orders: list[PlantOrder], rounded: Callable[[float], int]) -> int:
        return rounded(sum(x.volume_kg for x in orders) / self._unit)

    def _work(self, timetable: list[dict[int, int]]) -> None:
        plant = self._plant
        for u, grades in enumerate(timetable):
            tasks = tasks_of(plant, u)
            self._blend(u, grades)
            for step, g in grades.items():
                day, tanks = step // self._day, plant.tanks_of(g, onsite=True)
                for grade, kg in tasks[g].flows.items():
                    self._given[grade, True, day] += kg
                release = min((plant.tanks[k].release(step) for k in tanks), default=step)
                if release >= self._day * (day + 1) - 1:
                    self._on_test[g, day] += tasks[g].rate_kg
                self._held[g].update(range(step, release) if is_lone(plant, g) else ())

    def _blend(self, u: int, grades: dict[int, int]) -> None:
        unit, waste = self._plant.units[u], self._plant.waste
        if waste is None or waste.unit != u:
            return
        level, last = self._plant.tanks[waste.tank].initial_kg, unit.last_grade
        rate_kg = next((x.rate_kg for x in unit.modes_of(waste.grade)), 0)
        for step, g in sorted(grades.items()):
            if last is not None and (terms := unit.changeovers.get((last, g))):
                level += terms.waste_steps * rate_kg
            due, last = unit.modes_of(g)[0].blend_kg, g
            if level >= due:
                level -= due
                self._given[g, True, step // self._day] += due

    def _barges(self, barges: Collection[int]) -> None:
        """Cargo leaves on the day that loading begins, and can be sold once it has been tested."""
        plant = self._plant
        for b, barge in enumerate(plant.barges):
            load, discharge = plant.clip(barge.load), plant.clip(barge.discharge)
            steps = min(len(load), len(discharge), barge.capacity_kg // barge.rate_kg) * (
                b in barges
            )
            units, cargo = round(barge.rate_kg / self._unit), []
            for g in (g for g in plant.products if plant.tanks_of(g, False) and discharge):
                tested = min(
                    plant.tanks[k].release(discharge.start) for k in plant.tanks_of(g, False)
                )
                arrival = g, False, min(plant.steps - 1, tested + steps) // self._day
                self._given[arrival] += barge.aboard.get(g, 0)
                if most := min(steps, len(set(load) - self._held[g])):
                    cargo.append(count := self._integer(most))
                    self.loaded[b, g] = count
                    self._flows[arrival].append((units, count))
                    self._flows[g, True, load.start // self._day].append((-units, count))
                    price = (
                        barge.cost_per_kg
                        + plant.grades[g].holding * (tested - load.start) // self._day
                    )
                    self.costs.append(
                        (price * barge.rate_kg + 2 * barge.fixed_cost // steps, count)
                    )
            self.cp.add(total(cargo) <= steps)

    def _supplies(self) -> None:
        for x in self._plant.receipts:
            tank = self._plant.tanks[x.tank]
            self._given[tank.grade, tank.onsite, x.step // self._day] += x.volume_kg
        for offer in self._plant.supplies:
            counts = {
                day: self._integer(self._day)
                for day in sorted({t // self._day for t in offer.open})
            }
            for day, count in counts.items():
                self._flows[offer.grade, True, day].append((offer.volume_kg // self._unit, count))
                self.costs.append((offer.cost, count))
            if offer.most is not None:
                self.cp.add(total(counts.values()) <= offer.most)

    def _sales(self, g: int) -> None:
        """Tonnes by site and day. An order that could be late is planned on time, if it can be."""
        plant, sold = self._plant, {}
        found = ((x, loading_days(plant, x)) for x in plant.orders if x.grade == g)
        orders = [(x, set(days)) for x, days in found if days]
        for onsite in (x for x in (True, False) if plant.tanks_of(g, x)):
            point = plant.gantry if onsite else plant.terminal
            for day in range(plant.days):
                waiting = [x for x, days in orders if day in days and onsite >= x.onsite_only]
                if not waiting:
                    continue
                vessels = any(x.vessel_kg for x in waiting)
                steps = set(range(self._day * day, self._day * (day + 1))) - (
                    self._held[g] if onsite else set()
                )
                truck = max(1, fmean(x.volume_kg for x in waiting)) / self._unit
                loads = sum(vessels or point.open[t] for t in steps) * (point.bays or len(waiting))
                count = sold[onsite, day] = self._integer(
                    min(self._units(waiting, math.ceil), math.ceil(loads * truck))
                )
                self.sold[g, onsite, day] = self._unit * count
                self._flows[g, onsite, day].append((-1, count))
                self._trucks[onsite, day] += [] if vessels else [(int(_TRUCK / truck), count)]
                self.costs.append((-plant.grades[g].lost_sale_cost * self._unit, count))
        self._keep_windows(orders, sold)
        target = -(-plant.grades[g].target_kg // self._unit)
        self.cp.add(total(sold.values()) + self._lack(target) >= target)

    def _keep_windows(self, orders: Orders, sold: dict[tuple[bool, int], Expr]) -> None:
        """Hall's conditions: a stretch of days sells what must load in it, and no more."""
        days = sorted({day for _, found in orders for day in found})
        firm = [(x, found) for x, found in orders if x.firm]
        most = self._units([x for x, _ in firm], math.ceil)
        missed = {last: self._lack(most) for last in sorted({max(x) for _, x in firm})}
        firsts = {min(x) for _, x in firm}
        for first, last in combinations_with_replacement(days, 2):
            if last >= first + _WINDOW_DAYS and (first != days[0] or last + 1 in days):
                continue
            span = set(range(first, last + 1))
            here, there = (total(sold.get((x, day), 0) for day in span) for x in (True, False))
            near = [x for x, found in orders if found & span]
            self.cp.add(here + there <= self._units(near, math.ceil))
            self.cp.add(there <= self._units([x for x in near if not x.onsite_only], math.ceil))
            if first in firsts and last in missed:
                due = [x for x, found in firm if found <= span]
                here = here + total(missed.get(day, 0) for day in span)
                self.cp.add(here + there >= self._units(due, math.floor))
                self.cp.add(here >= self._units([x for x in due if x.onsite_only], math.floor))

    def _slots(self) -> None:
        plant = self._plant
        for (onsite, day), terms in self._trucks.items():
            point = plant.gantry if onsite else plant.terminal
            if point.slots is not None:
                self.cp.add(weighted(terms) <= _TRUCK * point.slots[day])
            if point.bays is not None:
                steps = sum(point.open[self._day * day : self._day * (day + 1)])
                hours = math.ceil(steps / plant.clock.per_hour)
                self.cp.add(weighted(terms) <= _TRUCK * point.bays * hours)

    def _stocks(self, g: int, onsite: bool) -> None:
        """One balance for the grade's tanks at a site."""
        tanks = [self._plant.tanks[k] for k in self._plant.tanks_of(g, onsite)]
        room = sum(x.capacity_kg for x in tanks) // self._unit
        least = sum(min(x.heel_kg, x.initial_kg) for x in tanks) // self._unit
        level: Expr = 0
        given, booked = float(sum(x.initial_kg for x in tanks)), 0
        for day in range(self._plant.days if tanks else 0):
            given += self._given[g, onsite, day]
            change, booked = int(given / self._unit) - booked, int(given / self._unit)
            on_test = int(self._on_test[g, day] / self._unit) * onsite
            before, level = level, self._integer(room, min(room, least + on_test))
            slack = self._lack(room + abs(change)) - self._lack(abs(change)) if change else 0
            self.cp.add(level == before + change + weighted(self._flows[g, onsite, day]) + slack)
            self.costs.append((self._unit * min(x.holding for x in tanks), level))
        wanted = sum(x.min_final_kg for x in tanks) // self._unit
        self.cp.add(level + self._lack(wanted) >= wanted)
