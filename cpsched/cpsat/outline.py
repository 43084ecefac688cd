"""A rough CP-SAT model in whole days, which outlines a schedule for the hourly one to follow.

It pools each grade's tanks, knows no barges, transfers or cleaning, and proves nothing.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from ortools.sat.python import cp_model

from cpsched.budget.budget import Budget
from cpsched.cpsat.solver import solve
from cpsched.cpsat.terms import Expr, total, weighted
from cpsched.problem.plant import Plant, overlap
from cpsched.problem.production import PlantUnit
from cpsched.problem.units import TICKS

# A kilogram by which a requirement is missed costs as much as holding it for this many days.
_SHORTFALL_DAYS = 300
_CLOSE_ENOUGH = 0.004


@dataclass
class DayOutline:
    """What a day should do.

    Attributes:
        made_kg: By grade.
        changes: Each changeover's unit, old grade and new grade.
        orders: Those that are picked up.
    """

    made_kg: Counter[int] = field(default_factory=Counter)
    changes: set[tuple[int, int | None, int]] = field(default_factory=set)
    orders: set[int] = field(default_factory=set)


class _Task(NamedTuple):
    """An hour of a run, or a full batch. Flows are grades and kilograms, negative for inputs."""

    grade: int
    hours: int
    flows: list[tuple[int, int]]
    blend_kg: int = 0
    cost: int = 0


def _tasks(unit: PlantUnit) -> list[_Task]:
    tasks = [
        _Task(
            x.grade,
            1,
            [(x.grade, x.rate_kg), *((p.grade, -p.of(x.rate_kg)) for p in x.inputs)],
            x.blend_kg,
        )
        for x in unit.modes
        if x.grade in unit.products
    ]
    for recipe in unit.recipes:
        signed = [*((p, 1) for p in recipe.outputs), *((p, -1) for p in recipe.inputs)]
        flows = [(p.grade, sign * p.of(recipe.max_kg)) for p, sign in signed]
        tasks.append(_Task(recipe.grade, recipe.steps, flows, cost=recipe.cost))
    return tasks


class _Days:
    """The model. Stocks are keyed by grade, whether they are on site, and day."""

    def __init__(self, plant: Plant) -> None:
        self.plant, self.cp = plant, cp_model.CpModel()
        self.flows: dict[tuple[int, bool, int], list[tuple[int, Expr]]] = defaultdict(list)
        self.made: dict[tuple[int, int], list[tuple[int, Expr]]] = defaultdict(list)
        self.hours: dict[tuple[int, int], list[Expr]] = defaultdict(list)
        self.changes: dict[tuple[int, int, int | None, int], Expr] = {}
        self.pickups: dict[tuple[int, bool, int], Expr] = {}
        self.blends_first: list[Expr] = []
        self.costs: list[tuple[int, Expr]] = []
        self.price = _SHORTFALL_DAYS * max(1, *(tank.holding for tank in plant.tanks))

    def require(self, have: Expr, need: int, most_kg: int) -> None:
        short = self.cp.new_int_var(0, most_kg, "")
        self.cp.add(have + short >= need)
        self.costs.append((self.price, short))

    def unit_day(self, u: int, day: int, setup: dict[int | None, Expr]) -> dict[int | None, Expr]:
        """A path of changeovers from the grade set up at first. Gives the one set up at last."""
        unit, cp = self.plant.units[u], self.cp
        free = sum(hour not in unit.downtime for hour in range(24 * day, 24 * day + 24))
        node = {g: n for n, g in enumerate(dict.fromkeys([*setup, *unit.products]), 1)}
        last, unmet = ({g: cp.new_bool_var("") for g in node} for _ in range(2))
        arcs = [(0, node[g], on) for g, on in setup.items()]
        arcs += [arc for g, n in node.items() for arc in ((n, 0, last[g]), (n, n, unmet[g]))]
        busy: list[tuple[int, Expr]] = []
        arriving = defaultdict(list)
        for old in node:
            for new in unit.products:
                listed = None if old is None else unit.changeovers.get((old, new))
                if listed or old is None:
                    on = self.changes[day, u, old, new] = cp.new_bool_var("")
                    arcs.append((node[old], node[new], on))
                    arriving[new].append(on)
                if listed:
                    busy.append((listed.steps, on))
                    self.costs.append((listed.cost + unit.start_cost, on))
                if listed and listed.waste_steps and self.plant.waste:
                    kg = listed.waste_steps * unit.modes_of(self.plant.waste.grade)[0].rate_kg
                    self.flows[self.plant.waste.grade, True, day].append((kg, on))
        cp.add_circuit(arcs)
        if self.plant.waste and u == self.plant.waste.unit:
            self.blends_first.append(setup.get(self.plant.waste.blend_into, 0))
        worked = defaultdict(list)
        for task in _tasks(unit):
            count = cp.new_int_var(0, free // task.hours, "")
            worked[task.grade].append((task.hours, count))
            self._book(task, count, day)
            self.costs.append((task.cost - task.hours * unit.idle_cost, count))
        for g, hours in worked.items():
            least = min(12, max(1, self.plant.grades[g].min_campaign_steps))
            cp.add(weighted(hours) >= least * total(arriving[g]))
            cp.add(weighted(hours) <= free * (1 - unmet[g]))
            busy += hours
        cp.add(weighted(busy) <= free)
        return last

    def _book(self, task: _Task, count: Expr, day: int) -> None:
        self.hours[task.grade, day].append(count)
        for g, kg in task.flows:
            self.flows[g, True, day].append((kg, count))
            if kg > 0:
                self.made[g, day].append((kg, count))
        if task.blend_kg and self.plant.waste:
            blends = self.cp.new_int_var(0, 24, "")
            self.cp.add(blends <= count)
            self.flows[task.grade, True, day].append((task.blend_kg, blends))
            self.flows[self.plant.waste.grade, True, day].append((-task.blend_kg, blends))

    def trucks(self) -> None:
        """Each order loads on one day, on site or off it."""
        plant = self.plant
        sold: dict[int, list[tuple[int, Expr]]] = defaultdict(list)
        gantry: dict[int, list[Expr]] = defaultdict(list)
        for o, order in enumerate(plant.orders):
            window, choices = plant.pickup_window(order), []
            # A late truck waits a week at most, to keep the model small.
            window = overlap(window, range(max(0, order.window.stop) + 7 * 24))
            for day in sorted({hour // 24 for hour in window if plant.is_loading_hour(hour)}):
                late = max(0, day - (order.window.stop - 1) // 24) * (order.late_cost or 0)
                for onsite in (True,) if order.onsite_only else (True, False):
                    if plant.tanks_of(order.grade, onsite):
                        on = self.pickups[o, onsite, day] = self.cp.new_bool_var("")
                        choices.append(on)
                        gantry[day] += [on] * onsite
                        self.flows[order.grade, onsite, day].append((-order.volume_kg, on))
                        missing = order.lost_cost + order.firm * self.price * order.volume_kg
                        self.costs.append((late - missing, on))
            self.cp.add_at_most_one(choices)
            sold[order.grade] += [(order.volume_kg, on) for on in choices]
        by_bays = None if plant.bays is None else plant.bays * len(plant.loading_hours)
        for most in (x for x in (by_bays, plant.slots_per_day) if x is not None):
            for listed in gantry.values():
                self.cp.add(total(listed) <= most)
        for g, grade in enumerate(plant.grades):
            self.require(weighted(sold[g]), grade.target_kg, grade.target_kg)

    def stocks(self, g: int, onsite: bool) -> None:
        """One balance for the grade's tanks at a site."""
        plant, cp = self.plant, self.cp
        tanks = [plant.tanks[k] for k in plant.tanks_of(g, onsite)]
        if not tanks:
            return
        room, hold = sum(x.capacity_kg for x in tanks), min(x.hold_steps for x in tanks)
        least = sum(min(x.heel_kg, x.initial_kg) for x in tanks)
        received = Counter[int]()
        for receipt in (x for x in plant.receipts if plant.tanks[x.tank] in tanks):
            received[receipt.step // 24] += receipt.volume_kg
        level: Expr = sum(x.initial_kg for x in tanks)
        for day in range(plant.days):
            flows, before = self.flows[g, onsite, day], level
            level = cp.new_int_var(least, 2 * room + received.total(), "")
            cp.add(level == before + received[day] + weighted(flows))
            self.require(-level, -room, room + received.total())
            self.costs.append((min(x.holding for x in tanks), level))
            if plant.waste and g == plant.waste.grade:
                # Unless the day begins with blending, its waste comes before any leaves.
                arrived = weighted(flow for flow in flows if flow[0] > 0)
                cp.add(before + arrived <= room * (1 + self.blends_first[day]))
                cp.add(level <= room)
            if onsite and hold and g in plant.products and self.hours[g, day]:
                self._test_hold(g, day, before - least, hold, alone=len(tanks) == 1)
        self.require(level, sum(x.min_final_kg for x in tanks), room)
        self.costs.append((-plant.grades[g].final_value, level))

    def _test_hold(self, g: int, day: int, stock: Expr, hold: int, alone: bool) -> None:
        """Only what is made early in a day can leave on it, and a lone tank must pause for that."""
        drawn = [(-kg, count) for kg, count in self.flows[g, True, day] if kg < 0]
        fastest = max((kg for kg, _ in self.made[g, day]), default=0)
        self.cp.add(weighted(drawn) <= stock + fastest * max(0, 24 - hold))
        if alone and day and drawn:
            some = self.cp.new_bool_var("")
            self.cp.add(weighted(drawn) == 0).only_enforce_if(~some)
            two_days = total(self.hours[g, day - 1] + self.hours[g, day])
            self.cp.add(two_days <= 48 * len(self.hours[g, day]) - min(24, hold + 1) * some)

    def handshake(self, g: int) -> None:
        grade = self.plant.grades[g]
        made = weighted(x for day in range(self.plant.days) for x in self.made[g, day])
        self.require(made, grade.min_kg, grade.min_kg)
        if grade.max_kg is not None:
            self.cp.add(made <= grade.max_kg)


def outline(plant: Plant, budget: Budget, seed: int) -> list[DayOutline] | None:
    """An outline of each day, or None if none is found in time."""
    model = _Days(plant)
    for u, unit in enumerate(plant.units):
        setup: dict[int | None, Expr] = {unit.last_grade: 1}
        for day in range(plant.days):
            budget.ensure()
            setup = model.unit_day(u, day, setup)
    model.trucks()
    for g in range(len(plant.grades)):
        model.stocks(g, onsite=True)
        model.stocks(g, onsite=False)
        model.handshake(g)
    weights, terms = zip(*model.costs, strict=True)
    firm = sum(model.price * x.volume_kg + x.lost_cost for x in plant.orders if x.firm)
    cost = cp_model.LinearExpr.weighted_sum(terms, [weight / TICKS for weight in weights])
    model.cp.minimize(cost + firm / TICKS)
    solver, status = solve(model.cp, budget, seed=seed, relative_gap_limit=_CLOSE_ENOUGH)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    days = [DayOutline() for _ in range(plant.days)]
    for (g, day), flows in model.made.items():
        days[day].made_kg[g] = solver.value(weighted(flows))
    for (day, u, old, new), on in model.changes.items():
        if solver.value(on):
            days[day].changes.add((u, old, new))
    for (o, _, day), on in model.pickups.items():
        if solver.value(on):
            days[day].orders.add(o)
    return days
