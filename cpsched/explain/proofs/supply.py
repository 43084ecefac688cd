"""Bounds that the sums share: the most that can be made of each grade, and the least that must."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cpsched.budget.goal import Goal
from cpsched.checker import replay
from cpsched.problem.plant import Plant, PlantOrder
from cpsched.search.dayplan.standing import open_orders

# Demand is passed up through this many stages. Stopping sooner only weakens the bound.
MOST_STAGES = 6
OPENING = -1
# More deliveries than any plant could use.
_UNLIMITED = 10**18


@dataclass(frozen=True)
class Producer:
    """One way to make a grade: a step of a continuous unit, or a batch of the largest size.

    Attributes:
        unit: The unit's index.
        product: The grade of the campaign. It is another one for a by-product.
        steps: How long it occupies the unit.
        after_steps: How long it takes to give the grade.
        made_kg: What counts towards the handshake.
        filled_kg: The same with blended waste.
        inputs: By grade, what is used for each kilogram filled. A by-product uses none.
    """

    unit: int
    product: int
    steps: int
    after_steps: int
    made_kg: int
    filled_kg: int
    inputs: dict[int, Fraction]


def sources_of(plant: Plant) -> dict[int, list[Producer]]:
    """Every way to make each grade."""
    found: dict[int, list[Producer]] = defaultdict(list)
    for u, unit in enumerate(plant.units):
        for mode in unit.modes:
            filled = mode.rate_kg + mode.blend_kg
            used = {x.grade: Fraction(x.of(mode.rate_kg), filled) for x in mode.inputs}
            found[mode.grade].append(Producer(u, mode.grade, 1, 1, mode.rate_kg, filled, used))
        for recipe in unit.recipes:
            for out in recipe.outputs:
                inputs = recipe.inputs if out.grade == recipe.grade else ()
                used = {x.grade: Fraction(x.parts, out.parts) for x in inputs}
                kg = max(1, out.of(recipe.max_kg))
                found[out.grade].append(
                    Producer(u, recipe.grade, recipe.steps, out.after_steps, kg, kg, used)
                )
    return found


def changeover_steps(plant: Plant, u: int, waste_only: bool = False) -> NDArray[np.float64]:
    """[old, new]: the fewest steps on a chain of changeovers whose waste fits in its tank.

    One more row, `OPENING`, is for the unit as it stands at the start.
    """
    unit, waste = plant.units[u], plant.waste
    most = math.inf
    if waste and (modes := unit.modes_of(waste.grade)):
        most = plant.tanks[waste.tank].capacity_kg // modes[0].rate_kg
    steps = np.full((len(plant.grades) + 1,) * 2, np.inf)
    opening = {(OPENING, g): listed for g, listed in unit.opening.items()}
    for pair, listed in (unit.changeovers | opening).items():
        if listed.waste_steps <= most:
            steps[pair] = listed.waste_steps if waste_only else listed.steps
    # Floyd and Warshall's method. Importing scipy's would double the time of a `promise`.
    np.fill_diagonal(steps, 0)
    for g in range(len(steps)):
        steps = np.minimum(steps, steps[:, [g]] + steps[g])
    return steps


class Supply:
    """A plant as it stands at the goal's `now`.

    Attributes:
        now: The first step that is not past.
        past: The replay of what has happened.
        sources: Every way to make each grade.
        last: For each unit, its last product or `OPENING`, and the step after that product's last.
        orders: By grade. A window is cut to the starts that are still possible, late ones included.
    """

    def __init__(self, plant: Plant, goal: Goal) -> None:
        self.plant, self.goal, self.now = plant, goal, goal.first_step(plant)
        self.past = replay(plant, goal.past)
        self.sources = sources_of(plant)
        self.last = [
            (x.campaigns[-1].grade, x.campaigns[-1].stop) if x.campaigns else (OPENING, 0)
            for x in self.past.units
        ]
        self.orders: dict[int, list[PlantOrder]] = defaultdict(list)
        for order in open_orders(plant, goal):
            self.orders[order.grade].append(order)
        self.changing = [changeover_steps(plant, u) for u in range(len(plant.units))]
        gantry, terminal = np.array(plant.gantry.open), np.array(plant.terminal.open)
        self._loading = [np.flatnonzero(x).tolist() for x in (gantry, gantry | terminal)]
        self._shipped = {tank.grade for tank in plant.tanks if not tank.onsite}
        self._first_deliveries = [min(x.open, default=math.inf) for x in plant.supplies]
        self._open: dict[int, dict[int, list[int]]] = {}

    def may_load_offsite(self, order: PlantOrder) -> bool:
        """Whether the terminal may serve an order."""
        return order.grade in self._shipped and not order.onsite_only

    def starts(self, order: PlantOrder) -> Sequence[int]:
        """The steps of an order's window in which it can start to load."""
        if order.vessel_kg:
            return order.window
        loading: list[int] = self._loading[self.may_load_offsite(order)]
        first, stop = (bisect_left(loading, t) for t in (order.window.start, order.window.stop))
        return loading[first:stop]

    def swings(self, g: int) -> bool:
        """Whether a change of a tank's grade may write some of this one off."""
        return any(self.plant.tanks[k].swing is not None for k in self.plant.tanks_of(g))

    def usable_kg(self, g: int, onsite: bool | None = None) -> int:
        """The opening stock that lies above the heels, and cargo on its way to the terminal."""
        tanks = (self.plant.tanks[k] for k in self.plant.tanks_of(g, onsite))
        aboard = 0 if onsite else sum(barge.aboard.get(g, 0) for barge in self.plant.barges)
        return aboard + sum(max(0, tank.initial_kg - tank.heel_kg) for tank in tanks)

    def received_kg(self, g: int, onsite: bool | None = None) -> int:
        """All the receipts of a grade."""
        tanks = self.plant.tanks_of(g, onsite)
        return sum(x.volume_kg for x in self.plant.receipts if x.tank in tanks)

    def bought_kg(self, g: int, stop: int) -> int:
        """The most that supplies can bring before a step."""
        total = 0
        for s, supply in enumerate(self.plant.supplies):
            if supply.grade == g:
                called = sum(x.start < stop for x in self.plant.in_hand.deliveries if x.supply == s)
                most = _UNLIMITED if supply.most is None else supply.most
                total += supply.volume_kg * (most if self._first_deliveries[s] < stop else called)
        return total

    def past_kg(self, g: int) -> int:
        """What the past has put into the tanks, with batches under way and blended waste."""
        blends = self.plant.waste is not None and self.plant.waste.blend_into == g
        return self.past.made_kg[g] + blends * int(self.past.blended_kg.sum())

    def open_steps(self, g: int) -> dict[int, list[int]]:
        """For each unit, the steps from now in which it could work on the grade."""
        if g not in self._open:
            self._open[g] = dict(self._open_steps(g))
        return self._open[g]

    def _open_steps(self, g: int) -> Iterator[tuple[int, list[int]]]:
        plant = self.plant
        outages = [plant.tanks[k].outage for k in plant.tanks_of(g, onsite=True)]
        for u in {source.unit for source in self.sources[g]} if outages else ():
            unit, (last, since) = plant.units[u], self.last[u]
            products = [source.product for source in self.sources[g] if source.unit == u]
            wait = int(min(self.changing[u][last, products].min(), plant.steps))
            counted = [t for t in range(since, plant.steps) if t not in unit.closed]
            # A batch needs its tank only in the step of its output.
            closed = unit.downtime | (frozenset.intersection(*outages) if unit.modes else set())
            yield u, [t for t in counted[wait:] if t >= self.now and t not in closed]

    def most_kg(self, g: int, stop: int) -> int:
        """The most that the units can put into the tanks from now until a step."""
        total, sources = 0, self.sources[g]
        for u, steps in self.open_steps(g).items():
            own = [source for source in sources if source.unit == u]
            # The last batch need only have given its output, not have ended.
            time = bisect_left(steps, stop) + max(x.steps - x.after_steps for x in own)
            by_count = time // min(x.steps for x in own) * max(x.filled_kg for x in own)
            total += min(by_count, max(time * x.filled_kg // x.steps for x in own))
        if (limit := self.plant.grades[g].max_kg) is None:
            return total
        left = max(0, limit - self.past.made_kg[g])
        return min(total, max((left * x.filled_kg // x.made_kg for x in sources), default=0))

    def outgoing_kg(self, g: int) -> int:
        """The least that is picked up, or left above the heels at the end."""
        firm = sum(x.volume_kg for x in self.orders[g] if x.firm)
        tanks = (self.plant.tanks[k] for k in self.plant.tanks_of(g))
        kept = sum(max(0, x.min_final_kg - min(x.heel_kg, x.initial_kg)) for x in tanks)
        return max(self.plant.grades[g].target_kg, firm) + kept

    def lacking_kg(self, g: int, fed_kg: int) -> int:
        """The least that the units must fill over the horizon, if `fed_kg` goes on as feed."""
        coming = self.received_kg(g) + self.bought_kg(g, self.plant.steps)
        return self.outgoing_kg(g) + fed_kg - self.usable_kg(g) - coming

    @cached_property
    def rounding_kg(self) -> int:
        """More than all batches can gain or lose of a grade, as each rounds to a kilogram."""
        return self.plant.steps * sum(bool(unit.recipes) for unit in self.plant.units)

    @cached_property
    def fed_kg(self) -> dict[int, int]:
        """By grade, the least that the units use as feed over the horizon."""
        plant, rounding = self.plant, self.rounding_kg
        fed: dict[int, int] = defaultdict(int)
        for _ in range(MOST_STAGES):
            before, fed = fed, defaultdict(int)
            for g in (g for g in plant.products if self.sources[g]):
                filled = max(plant.grades[g].min_kg, self.lacking_kg(g, before[g])) - rounding
                for feed in self.sources[g][0].inputs:
                    share = min(source.inputs.get(feed, 0) for source in self.sources[g])
                    fed[feed] += max(0, math.floor(share * filled) - rounding)
        return fed
