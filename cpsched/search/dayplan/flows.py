"""The day model's flows: what is made, stored, moved and sold on each day.

Every row is a sum of the rules' steps, so a valid schedule's daily totals obey it.
"""

import math
from collections import Counter, defaultdict
from itertools import permutations
from typing import NamedTuple

from cpsched.problem.plant import Plant
from cpsched.problem.production import PARTS, PlantUse
from cpsched.problem.units import TICKS
from cpsched.search.dayplan.linear import INF, LinearModel, Terms, scaled, times
from cpsched.search.dayplan.pools import (
    PER_TONNE,
    TONNE,
    batch_starts,
    day_before,
    groups_of,
    pools_of,
)

Cell = tuple[int, int]


class Batches(NamedTuple):
    """The batches of one recipe that start in some steps, with columns for number and tonnes."""

    unit: int
    recipe: int
    starts: list[int]
    number: int
    size: int


class Pickups(NamedTuple):
    """A group's pickups from a pool that start in some steps and end on one day."""

    group: int
    pool: int
    day: int
    starts: list[int]
    column: int


class Flows:
    """Stocks and production. `shipping.py` and `sharing.py` add the rest.

    Attributes:
        per_day: The steps in each of the model's `days`. One of those may stand for several real
            days, or for one step if the model is `stepwise`.
        stopped: By unit, the steps in which it cannot work.
        stock: By (pool, day), the column of tonnes at the day's end.
        making: By (unit, mode, pool, day), the column of steps.
        work: By (unit, product, day), the steps in which the unit makes it.
        tasks: By day, each mode's or recipe's unit, resources and steps.
        runs: By (pool, day) and unit, the continuous unit's steps and its tonnes.
        made: By (grade, day), the tonnes that count towards its handshake.
        given: By (pool, day), what enters it.
        taken: By (pool, day), what leaves it, as negative tonnes.
        draws: By (pool, day), the columns that take from it, each with its last step.
        last_draw: By (pool, day), the last step of a draw that lowers the day's closing stock.
        moves: By (source pool, target pool, day), the column of transfer steps.
        trucks: By (pool, day), the column of all its trucks.
        afloat: By (grade, day), what vessels that are still loading have taken by its end.
        loads: By (barge, pool, day), the column of pumping steps.
        discharges: Likewise.
        cargo: By (barge, grade), the column of loading steps in all.
        used: By barge, the column that says whether it sails.
        deliveries: By (supply, pool, day), the column of their number.
        holds: By (swing tank's pool, day), whether it is the one in use as the day begins.
        changes: Likewise, how often the tank changes to it.
        written_off: Likewise, the tonnes that changes away from it write off.
        fleet: The columns of the number of barges that sail, and of all their loading steps.
        counts: Day by day, the swing tanks' grades and visits to others, and the deliveries so far.
        fed_waste: By day, the column of steps of waste, if waste has inputs.
        backlogged: Whether some late trucks are counted in tonnes only.
    """

    def __init__(self, plant: Plant, stepwise: bool = False, days: int = 1) -> None:
        self.plant, self.lp, self.stepwise = plant, LinearModel(), stepwise
        self.per_day = 1 if stepwise else days * plant.steps_per_day
        self.days = range(plant.steps // self.per_day)
        self.pools, self.groups = pools_of(plant, apart=stepwise), groups_of(plant)
        self.pool_of = {k: p for p, pool in enumerate(self.pools) for k in pool.tanks}
        self.stopped = [unit.downtime | unit.closed for unit in plant.units]
        self.stock: dict[Cell, int] = {}
        self.making: dict[tuple[int, int, int, int], int] = {}
        self.batches: list[Batches] = []
        self.work: dict[tuple[int, int, int], Terms] = defaultdict(list)
        self.tasks: dict[int, list[tuple[int, tuple[PlantUse, ...], Terms]]] = defaultdict(list)
        self.runs: dict[Cell, dict[int, tuple[Terms, Terms]]] = defaultdict(dict)
        self.made: dict[Cell, Terms] = defaultdict(list)
        self.given: dict[Cell, Terms] = defaultdict(list)
        self.taken: dict[Cell, Terms] = defaultdict(list)
        self.draws: dict[Cell, list[tuple[int, int]]] = defaultdict(list)
        self.last_draw: dict[Cell, int] = {}
        self.moves: dict[tuple[int, int, int], int] = {}
        self.pickups: list[Pickups] = []
        self.trucks: dict[Cell, int] = {}
        self.afloat: dict[Cell, Terms] = defaultdict(list)
        self.loads: dict[tuple[int, int, int], int] = {}
        self.discharges: dict[tuple[int, int, int], int] = {}
        self.cargo: dict[Cell, int] = {}
        self.used: dict[int, int] = {}
        self.deliveries: dict[tuple[int, int, int], int] = {}
        self.holds: dict[Cell, int] = {}
        self.changes: dict[Cell, int] = {}
        self.written_off: dict[Cell, int] = {}
        self.fleet: list[int] = []
        self.counts: list[list[int]] = []
        self.fed_waste: dict[int, int] = {}
        self.backlogged = False
        self._balance: dict[Cell, int] = {}
        self._pools_of: dict[int, list[int]] = defaultdict(list)
        self._stocks()
        self._continuous()
        self._batches()
        self._totals()
        self._transfers()

    def of_grade(self, g: int, onsite: bool | None = None) -> list[int]:
        """A grade's pools, at one site or both."""
        return [p for p in self._pools_of[g] if onsite in (None, self.pools[p].like.onsite)]

    def steps_of(self, d: int) -> range:
        """The steps of a day."""
        return range(d * self.per_day, (d + 1) * self.per_day)

    def days_of(self, steps: range) -> range:
        """The days that some of the steps fall on."""
        return range(steps[0] // self.per_day, steps[-1] // self.per_day + 1) if steps else range(0)

    def is_costed(self, d: int) -> bool:
        """Whether holding and margins are charged at a day's end."""
        return (d + 1) * self.per_day in self.plant.costing_moments

    def running(self, u: int, d: int) -> int:
        """The steps of a day in which a unit can work."""
        return len(set(self.steps_of(d)) - self.stopped[u])

    def flow(self, p: int, d: int, tonnes: Terms) -> None:
        """Add to what enters a pool on a day."""
        self.lp.add(self._balance[p, d], tonnes)
        # A blend's share of a truck can round to nothing, and that is no fill.
        for column, weight in (x for x in tonnes if x[1]):
            (self.taken if weight < 0 else self.given)[p, d].append((column, weight))

    def draw(self, p: int, d: int, column: int, last_step: int) -> None:
        """Note, for the test holds, that a column draws on a pool until some step."""
        self.draws[p, d].append((column, last_step))
        self.last_draw[p, d] = max(last_step, self.last_draw.get((p, d), 0))

    def _stocks(self) -> None:
        plant, lp = self.plant, self.lp
        received: Counter[Cell] = Counter()
        for receipt in plant.receipts:
            received[self.pool_of[receipt.tank], receipt.step // self.per_day] += receipt.volume_kg
        for p, pool in enumerate(self.pools):
            grade = plant.grades[pool.like.grade]
            self._pools_of[pool.like.grade].append(p)
            for d in self.days:
                price = pool.like.holding * self.is_costed(d)
                price -= (d == self.days[-1]) * grade.final_value
                stock = self.stock[p, d] = lp.column(pool.capacity, price * PER_TONNE, pool.heel)
                lp.upper_labels[stock] = "room", grade.name
                before = [(self.stock[p, d - 1], 1.0)] if d else []
                given = received[p, d] / TONNE + (0 if d else pool.opening)
                self._balance[p, d] = lp.row([*before, (stock, -1.0)], -given, -given)
            if pool.final > pool.heel:
                lp.row([(stock, 1.0)], pool.final, label=("final", grade.name))

    def _continuous(self) -> None:
        plant, lp = self.plant, self.lp
        fed: dict[Cell, Terms] = defaultdict(list)
        for u, unit in enumerate(plant.units):
            for m, mode in enumerate(unit.modes):
                for d in self.days:
                    columns = []
                    if mode.grade in unit.products:
                        columns = self._run(u, m, d)
                    elif mode.inputs:
                        columns = [self.fed_waste.setdefault(d, lp.column(self.per_day))]
                    for x in mode.inputs:
                        fed[x.grade, d] += scaled(columns, x.of(mode.rate_kg) / TONNE)
        for (g, d), tonnes in fed.items():
            self._share(g, d, tonnes, self.steps_of(d)[-1], error=[])

    def _run(self, u: int, m: int, d: int) -> list[int]:
        """The columns of a mode's steps on a day, one for each pool."""
        plant, lp, unit, columns = self.plant, self.lp, self.plant.units[u], []
        mode = unit.modes[m]
        for p in self.of_grade(mode.grade, onsite=True):
            if not (free := set(self.pools[p].open_steps(self.steps_of(d))) - self.stopped[u]):
                continue
            price = mode.cost_per_kg * mode.rate_kg / TICKS
            column = self.making[u, m, p, d] = lp.column(len(free), price)
            columns.append(column)
            lp.upper_labels[column] = "hours", unit.label
            tonnes = [(column, mode.rate_kg / TONNE)]
            self.work[u, mode.grade, d].append((column, 1.0))
            self.made[mode.grade, d] += tonnes
            if plant.waste and mode.blend_kg:
                # Blending is no choice, but a model that may blend less only admits more.
                blended = lp.column(self.per_day * mode.blend_kg / TONNE)
                lp.row([(blended, 1.0), (column, -mode.blend_kg / TONNE)], upper=0)
                self.flow(self.pool_of[plant.waste.tank], d, [(blended, -1.0)])
                tonnes.append((blended, 1.0))
            self.flow(p, d, tonnes)
            steps, filled = self.runs[p, d].setdefault(u, ([], []))
            steps.append((column, 1.0))
            filled += tonnes
        self.tasks[d].append((u, mode.uses, scaled(columns)))
        return columns

    def _batches(self) -> None:
        plant, lp = self.plant, self.lp
        flows: dict[tuple[int, int, bool], Terms] = defaultdict(list)
        rounding: dict[tuple[int, int, bool], Terms] = defaultdict(list)
        for u, unit in enumerate(plant.units):
            for r, recipe in enumerate(unit.recipes):
                for starts in batch_starts(plant, self.stopped[u], recipe, self.per_day):
                    most = 1 + (starts[-1] - starts[0]) // recipe.steps
                    number = lp.column(most, recipe.cost / TICKS)
                    lp.upper_labels[number] = "hours", unit.label
                    size = lp.column(most * recipe.max_kg / TONNE, recipe.cost_per_kg * PER_TONNE)
                    lp.row([(size, 1.0), (number, -recipe.max_kg / TONNE)], upper=0)
                    lp.row([(size, 1.0), (number, -recipe.min_kg / TONNE)], 0)
                    self.batches.append(Batches(u, r, starts, number, size))
                    self._occupy(self.batches[-1])
                    for x in recipe.inputs + recipe.outputs:
                        d = day_before(starts[0] + x.after_steps, self.per_day)
                        key = x.grade, d, x.after_steps > 0
                        flows[key].append((size, x.parts / PARTS))
                        rounding[key].append((number, 0.5 / TONNE))
        for (g, d, output), tonnes in flows.items():
            # Each batch's amount is rounded to a kilogram. A batch may start on the very midnight.
            error = rounding[g, d, output]
            shares = self._share(g, d, tonnes, None if output else self.steps_of(d).stop, error)
            self.made[g, d] += shares if output else []

    def _occupy(self, batches: Batches) -> None:
        u, r, starts, number, _ = batches
        recipe = self.plant.units[u].recipes[r]
        day = self.per_day
        first, last = starts[0] // day, (starts[0] + recipe.steps - 1) // day
        work: dict[int, Terms] = {d: [(number, day)] for d in range(first + 1, last)}
        work[last] = [(number, recipe.steps - day * len(work))]
        if first < last:
            # At most one batch straddles a midnight. These are its steps before the first.
            before = self.lp.column(day)
            self.lp.row([(before, 1.0), (number, starts[0] % day - day)], upper=0)
            self.lp.row([(before, 1.0), (number, starts[-1] % day - day)], 0)
            work[first] = [(before, 1.0)]
            work[last].append((before, -1.0))
        for d, steps in work.items():
            self.work[u, recipe.grade, d] += steps
            self.tasks[d].append((u, recipe.uses, steps))

    def _share(self, g: int, d: int, tonnes: Terms, last_draw: int | None, error: Terms) -> Terms:
        """Share a feed, or with no `last_draw` an output, among a grade's on-site pools."""
        shares = []
        for p in self.of_grade(g, onsite=True):
            steps = range(d * self.per_day, 1 + (last_draw or self.steps_of(d)[-1]))
            if free := self.pools[p].open_steps(steps, drawing=last_draw is not None):
                shares.append(self.lp.column(self.lp.most(tonnes + error)))
                self.flow(p, d, [(shares[-1], 1.0 if last_draw is None else -1.0)])
                if last_draw is not None:
                    self.draw(p, d, shares[-1], free[-1])
        label = None if last_draw is None else ("feed", self.plant.grades[g].name)
        excess = [*scaled(shares), *times(tonnes, -1)]
        self.lp.row(excess + error, 0, INF if error else 0, label)
        if error:
            self.lp.row(excess + times(error, -1), upper=0)
        return scaled(shares)

    def _totals(self) -> None:
        plant, lp = self.plant, self.lp
        batched = {x.grade for unit in plant.units for r in unit.recipes for x in r.outputs}
        for g in plant.products:
            grade = plant.grades[g]
            # Continuous production comes in whole steps.
            rates = (mode.rate_kg for unit in plant.units for mode in unit.modes_of(g))
            step = math.gcd(*rates, int(g in batched)) or 1
            made = [term for d in self.days for term in self.made[g, d]]
            if grade.min_kg:
                lp.row(made, -(-grade.min_kg // step) * step / TONNE, INF, ("least", grade.name))
            if grade.max_kg is not None:
                lp.row(made, -INF, grade.max_kg // step * step / TONNE, ("most", grade.name))
        for u, unit in enumerate(plant.units):
            for d in self.days:
                steps = [term for g in unit.products for term in self.work[u, g, d]]
                lp.row(steps, upper=self.running(u, d), label=("hours", unit.label))

    def _transfers(self) -> None:
        rate = (self.plant.transfer_kg or 0) / TONNE
        for g in self.plant.products if rate else ():
            for p, q in permutations(self.of_grade(g, onsite=True), 2):
                source, target = self.pools[p], self.pools[q]
                for d in self.days:
                    steps = set(source.open_steps(self.steps_of(d), drawing=True))
                    if steps := steps & set(target.open_steps(self.steps_of(d), drawing=True)):
                        most = len(steps) * len(source.tanks) * len(target.tanks)
                        moved = self.moves[p, q, d] = self.lp.column(most)
                        for pool, sign in ((p, -1), (q, 1)):
                            self.flow(pool, d, [(moved, sign * rate)])
                            self.draw(pool, d, moved, max(steps))
