"""The coarse model: what is made, sold, carried and bought on each day.

It errs on the safe side of the test holds, so that the interval model can follow it.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from itertools import combinations_with_replacement, islice, product, takewhile
from statistics import median

from ortools.sat.python import cp_model

from cpsched.budget.goal import step_kg
from cpsched.cpsat.coarse.campaigns import Campaigns, is_lone
from cpsched.cpsat.terms import Expr, total, weighted
from cpsched.problem.plant import Plant, PlantOrder

Terms = list[tuple[int, Expr]]
Place = tuple[int, ...]
Orders = list[tuple[PlantOrder, set[int]]]
# A kilogram by which a requirement is missed costs as much as holding it for this many days.
_SHORTFALL_DAYS = 300
# Sales are counted in this share of a step's production, to keep their domains small.
_SALES_UNITS = 8
# Windows are compared over this many days.
_WINDOW_DAYS = 7
# Trucks are counted in these parts, since tonnes are not whole trucks.
_TRUCK = 1000
# In trucks: what a tank keeps because trucks are whole, and what is sold beyond a service target.
_REMNANT, _SPARE_SALES = 0.4, 0.5
# To count on a remnant, and to do without spare sales, cost these shares of a shortfall.
_REMNANT_SHARE, _SPARE_SHARE = 0.1, 0.4
# Tanks that take turns to be filled keep this share of one empty.
_SPARE_ROOM = 0.4
# Waste that has no room stops the unit, so it costs this many times a shortfall.
_WASTE_SHARE = 20
# More than any tank holds.
_ANY_KG = 10**10


def places_of(plant: Plant, g: int) -> list[Place]:
    """A grade's on-site tanks together, and each of its others alone."""
    places = [tuple(plant.tanks_of(g, onsite=True)), *((k,) for k in plant.tanks_of(g, False))]
    return [x for x in places if x]


def loading_days(plant: Plant, order: PlantOrder) -> list[int]:
    """The days on which an order could load on time, or else the first on which it could at all."""
    points = [plant.gantry] if order.onsite_only else [plant.gantry, plant.terminal]
    steps = (
        t for t in plant.pickup_window(order) if order.vessel_kg or any(x.open[t] for x in points)
    )
    first = list(islice(steps, 1))
    on_time = takewhile(lambda t: t < order.window.stop, steps)
    return sorted({t // plant.steps_per_day for t in (*first, *on_time)})


class Shipping:
    """The model. Every requirement on amounts may be missed at a price.

    Args:
        plant: The plant.
        whole: Whether each truck is chosen. Otherwise any tonnes may be sold.

    Attributes:
        units: The campaigns of each.
        pickups: With `whole`, by order, tanks and day, whether it loads.
        loaded: In steps, by barge and the tank that it fills.
        flags: By day, the Booleans that are no changeovers: of barges, and of evening sales.
        amounts: By day, the steps of work and the tonnes that are sold.
        lacks: By how much each requirement is missed, with its grade.
        costs: In ticks, as a sum of products.
    """

    def __init__(self, plant: Plant, whole: bool) -> None:
        self._whole = whole
        self._plant, self._day, self.cp = plant, plant.steps_per_day, cp_model.CpModel()
        self._unit = max(1, step_kg(plant) // _SALES_UNITS)
        self._price = _SHORTFALL_DAYS * max([1, *(tank.holding for tank in plant.tanks)])
        self._flows: dict[tuple[Place, int], Terms] = defaultdict(list)
        self._trucks: dict[tuple[bool, int], Terms] = defaultdict(list)
        self._made: dict[tuple[int, int], Terms] = defaultdict(list)
        self._closing: dict[tuple[Place, int], list[Expr]] = defaultdict(list)
        self._sold: dict[int, Terms] = defaultdict(list)
        self._released: dict[tuple[int, int], Expr] = defaultdict(int)
        self.units = [Campaigns(self.cp, plant, u) for u in range(len(plant.units))]
        self.pickups: dict[tuple[int, Place, int], Expr] = {}
        self.loaded: dict[tuple[int, int], Expr] = {}
        self.flags: dict[int, list[Expr]] = defaultdict(list)
        self.amounts: dict[int, list[Expr]] = defaultdict(list)
        self.lacks: list[tuple[Expr, int]] = []
        self.costs: Terms = [x for unit in self.units for x in unit.costs]
        volumes = ([x.volume_kg for x in plant.orders if x.grade == g] for g in plant.products)
        self._truck_kg = dict(zip(plant.products, (median(x or [0]) for x in volumes), strict=True))
        self._site = [tuple(plant.tanks_of(g, onsite=True)) for g in range(len(plant.grades))]
        self._work()
        self._waste()
        self._barges()
        self._supplies()
        for g in plant.products:
            self._sales(g)
            for place in places_of(plant, g):
                self._stocks(g, place)
        self._slots()

    def _integer(self, most: int, least: int = 0) -> Expr:
        return self.cp.new_int_var(least, most, "")

    def _flag(self, day: int) -> Expr:
        self.flags[day].append(self._integer(1))
        return self.flags[day][-1]

    def _lack(self, g: int, most: int, share: float = 1.0) -> Expr:
        """How many units a grade misses something by."""
        self.costs.append((round(share * self._price * self._unit), amount := self._integer(most)))
        self.lacks += [(amount, g)] * (share >= 1)
        return amount

    def _units(self, orders: list[PlantOrder], rounded: Callable[[float], int]) -> int:
        return rounded(sum(x.volume_kg for x in orders) / self._unit)

    def _work(self) -> None:
        plant = self._plant
        for unit in self.units:
            for (g, day), steps in unit.worked.items():
                self.amounts[day].append(steps)
                for moved, kg in unit.tasks[g].flows.items():
                    self._flows[self._site[moved], day].append((kg, steps))
                    self._made[moved, day] += [(kg, steps)] * (kg > 0)
        for g in plant.products:
            grade = plant.grades[g]
            made = weighted(x for day in range(plant.days) for x in self._made[g, day])
            self.cp.add(made + self._unit * self._lack(g, grade.min_kg) >= grade.min_kg)
            if grade.max_kg is not None:
                self.cp.add(made <= grade.max_kg)

    def _waste(self) -> None:
        plant, waste = self._plant, self._plant.waste
        if waste is None or not (modes := plant.units[waste.unit].modes_of(waste.blend_into)):
            return
        unit, tank, blend_kg = self.units[waste.unit], plant.tanks[waste.tank], modes[0].blend_kg
        rate_kg = next((x.rate_kg for x in unit.unit.modes_of(waste.grade)), 0)
        level: Expr = tank.initial_kg
        for day, arcs in enumerate(unit.arcs):
            made = {x: rate_kg * unit.pairs[x].waste_steps * on for x, on in arcs.items()}
            blended, before, level = self._integer(self._day), level, self._integer(_ANY_KG)
            self.amounts[day].append(blended)
            self.cp.add(blended <= unit.worked[waste.blend_into, day])
            self.cp.add(level == before + total(made.values()) - blend_kg * blended)
            self._flows[self._site[waste.blend_into], day].append((blend_kg, blended))
            self.costs.append((tank.holding, level))
            # What leads to the blended grade is made before any of it is blended.
            room = tank.capacity_kg + self._unit * self._lack(
                waste.blend_into, _ANY_KG // self._unit, _WASTE_SHARE
            )
            self.cp.add(level <= room)
            first = before + total(made[x] for x in made if x[1] == waste.blend_into)
            self.cp.add(first <= room)
            self.cp.add(first >= blend_kg * blended)

    def _filling(self, g: int) -> list[Campaigns]:
        """The units whose campaigns close the grade's only tank."""
        return [x for x in self.units if x.pairs and g in x.tasks and is_lone(self._plant, g)]

    def _barges(self) -> None:
        """Cargo leaves on the day that loading begins, and can be sold once it has been tested."""
        plant, used = self._plant, []
        for b, barge in enumerate(plant.barges):
            load, discharge = plant.clip(barge.load), plant.clip(barge.discharge)
            steps = min(len(load), len(discharge), barge.capacity_kg // barge.rate_kg)
            day, cargo, filled = load.start // self._day, [], []
            for k in (k for k, x in enumerate(plant.tanks) if not x.onsite and discharge):
                g, tested = plant.tanks[k].grade, plant.tanks[k].release(discharge.start)
                arrival = (k,), min(plant.steps - 1, tested + steps) // self._day
                if k == plant.tanks_of(g, False)[0] and g in barge.aboard:
                    self._flows[arrival].append((barge.aboard[g], 1))
                if steps and self._site[g]:
                    cargo.append(count := self._integer(steps))
                    self.loaded[b, k] = count
                    self._flows[arrival].append((barge.rate_kg, count))
                    self._flows[self._site[g], day].append((-barge.rate_kg, count))
                    held = plant.grades[g].holding * (tested - load.start) // self._day
                    self.costs.append(((barge.cost_per_kg + held) * barge.rate_kg, count))
                    filled.append(on := self._flag(day))
                    self.cp.add(count <= steps * on)
                    for closed in range(-(-discharge.start // self._day), arrival[1]):
                        self._closing[(k,), closed].append(on)
                    for unit in self._filling(g):
                        self.cp.add(on + unit.setup[g, day] + unit.arriving[g, day] <= 1)
            if cargo:
                used.append(self._flag(day))
                for on in filled:
                    self.cp.add(on <= used[-1])
                self.cp.add(total(cargo) <= steps * used[-1])
                self.costs.append((barge.fixed_cost, used[-1]))
        if plant.jetty_slots is not None:
            self.cp.add(total(used) <= plant.jetty_slots)

    def _supplies(self) -> None:
        for x in self._plant.receipts:
            site = self._site[self._plant.tanks[x.tank].grade]
            self._flows[site if x.tank in site else (x.tank,), x.step // self._day].append(
                (x.volume_kg, 1)
            )
        for offer in self._plant.supplies:
            counts = {
                day: self._integer(self._day)
                for day in sorted({t // self._day for t in offer.open})
            }
            for day, count in counts.items():
                self._flows[self._site[offer.grade], day].append((offer.volume_kg, count))
                self.costs.append((offer.cost, count))
            if offer.most is not None:
                self.cp.add(total(counts.values()) <= offer.most)

    def _sales(self, g: int) -> None:
        """An order that could be late is planned on time, if it can be."""
        plant, sold = self._plant, defaultdict[tuple[bool, int], Expr](int)
        found = ((o, loading_days(plant, x)) for o, x in enumerate(plant.orders) if x.grade == g)
        orders, choices = {o: set(days) for o, days in found if days}, defaultdict(list)
        for place, day in product(places_of(plant, g), range(plant.days)):
            onsite, point = plant.tanks[place[0]].onsite, plant.loading_point(place[0])
            waiting = {o: plant.orders[o] for o, days in orders.items() if day in days}
            waiting = {o: x for o, x in waiting.items() if onsite >= x.onsite_only}
            if not waiting:
                continue
            most_kg = sum(x.volume_kg for x in waiting.values())
            vessels = any(x.vessel_kg for x in waiting.values())
            if self._whole:
                terms = [(x.volume_kg, self._integer(1)) for x in waiting.values()]
                for o, (_, on) in zip(waiting, terms, strict=True):
                    self.pickups[o, place, day] = on
                    self._trucks[onsite, day] += [] if waiting[o].vessel_kg else [(_TRUCK, on)]
                    choices[o].append(on)
            else:
                terms = [(self._unit, count := self._integer(-(-most_kg // self._unit)))]
                size = _TRUCK * self._unit * len(waiting) // max(1, most_kg)
                self._trucks[onsite, day] += [] if vessels else [(size, count)]
                sold[onsite, day] += count
                self.amounts[day].append(count)
            self._flows[place, day] += [(-kg, count) for kg, count in terms]
            self._sold[g] += terms
            for on in self._closing[place, day]:
                self.cp.add(weighted(terms) <= most_kg * (1 - on))
            self.costs.append((-plant.grades[g].lost_sale_cost, weighted(terms)))
            if onsite and not vessels:
                truck_kg = -(-most_kg // len(waiting))
                slots = point.slots[day] if point.slots else len(waiting)
                self._keep_open(g, day, weighted(terms), min(most_kg, slots * truck_kg), truck_kg)
        for o, listed in choices.items():
            missed = self._lack(g, 1, plant.orders[o].volume_kg * plant.orders[o].firm / self._unit)
            self.cp.add(total(listed) + missed == 1)
        if not self._whole:
            self._keep_windows(g, [(plant.orders[o], days) for o, days in orders.items()], sold)
        if target_kg := plant.grades[g].target_kg:
            spare = round(_SPARE_SALES * self._truck_kg[g] / self._unit) * (not self._whole)
            missed = self._lack(g, target_kg) + self._lack(g, spare, _SPARE_SHARE) - spare
            self.cp.add(weighted(self._sold[g]) + self._unit * missed >= target_kg)

    def _keep_open(self, g: int, day: int, sold_kg: Expr, most_kg: int, truck_kg: int) -> None:
        """A lone tank sells before a campaign that begins today, or after one that ends early."""
        plant, cp = self._plant, self.cp
        opens = [t for t in range(self._day) if plant.gantry.open[self._day * day + t]] or [0]
        a_step = truck_kg * plant.gantry.bays // plant.clock.per_hour if plant.gantry.bays else 0
        a_step = a_step or most_kg
        room = max(0, opens[-1] - plant.tanks[self._site[g][0]].hold_steps)
        for unit in self._filling(g) if day else ():
            worked, early = unit.worked[g, day], self._flag(day)
            cp.add(early <= unit.leaving[g, day])
            cp.add(early <= unit.setup[g, day])
            cp.add(sold_kg <= most_kg * (1 - unit.setup[g, day] + early))
            cp.add(sold_kg + a_step * worked <= a_step * (self._day - (self._day - room) * early))
            cp.add(sold_kg <= most_kg * (2 - unit.leaving[g, day - 1] - unit.arriving[g, day]))
            for (old, new), on in unit.arcs[day].items():
                if old == g:
                    busy = worked + unit.pairs[old, new].steps + unit.worked[new, day]
                    unless = most_kg * (1 - on + unit.setup[g, day])
                    cp.add(sold_kg + a_step * busy <= a_step * self._day + unless)
            self._released[g, day] += unit.tasks[g].flows[g] * room * early

    def _keep_windows(self, g: int, orders: Orders, sold: dict[tuple[bool, int], Expr]) -> None:
        """Hall's conditions: a stretch of days sells what must load in it, and no more."""
        days = sorted({day for _, found in orders for day in found})
        firm = [(x, found) for x, found in orders if x.firm]
        most = self._units([x for x, _ in firm], math.ceil)
        missed = {last: self._lack(g, most) for last in sorted({max(x) for _, x in firm})}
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

    def _stocks(self, g: int, place: Place) -> None:
        """One balance for a place. A day's fills are tested by the next."""
        plant, unit, tanks = self._plant, self._unit, [self._plant.tanks[k] for k in place]
        room, tested = sum(x.capacity_kg for x in tanks), all(x.tested for x in tanks)
        least = sum(min(x.heel_kg, x.initial_kg) for x in tanks)
        remnant = round(_REMNANT * self._truck_kg[g] * len(tanks) / unit)
        remnant *= len(tanks) > 1 or not self._whole
        lacking = unit * (remnant - self._lack(g, remnant, _REMNANT_SHARE))
        spare = round(_SPARE_ROOM * min(x.capacity_kg for x in tanks) / unit) * (len(tanks) > 1)
        brim = room - unit * (spare - self._lack(g, spare, _REMNANT_SHARE / 4))
        level: Expr = sum(x.initial_kg for x in tanks)
        for day in range(plant.days):
            flows, before, level = self._flows[place, day], level, self._integer(room, least)
            given = sum(kg for kg, count in flows if isinstance(count, int))
            spilt = unit * self._lack(g, given // unit + 1) if given else 0
            self.cp.add(level == before + weighted(flows) - spilt)
            self.cp.add(level >= least + lacking)
            self.cp.add(level <= (brim if day > 1 else room))
            if tanks[0].onsite and tested and (made := self._made[g, day]):
                self.cp.add(level >= least + lacking + weighted(made) - self._released[g, day])
                if not isinstance(released := self._released[g, day], int):
                    # An evening's sales come after the day's work, which needs room first.
                    self.cp.add(before + released <= room)
            price = min(x.holding for x in tanks) * (self._day * (day + 1) in plant.costing_moments)
            self.costs.append((price, level))
        wanted = sum(x.min_final_kg for x in tanks)
        self.cp.add(level + unit * self._lack(g, wanted // unit + 1) >= wanted)
        self.costs.append((-plant.grades[g].final_value, level))
