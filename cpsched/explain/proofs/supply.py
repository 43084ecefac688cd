"""Bounds that the sums share: the most that can be made of each grade, and the least that must."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cpsched.budget.goal import Goal
from cpsched.checker import replay
from cpsched.problem.plant import Plant, PlantOrder, overlap

# Demand is passed up through this many stages. Stopping sooner only weakens the bound.
_MOST_STAGES = 6


@dataclass(frozen=True)
class Producer:
    """One way to make a grade: an hour of a continuous unit, or a batch of the largest size.

    Attributes:
        unit: The unit's index.
        product: The grade of the campaign. It is another one for a by-product.
        hours: How long it occupies the unit.
        after_hours: How long it takes to give the grade.
        made_kg: What counts towards the handshake.
        filled_kg: The same with blended waste.
        inputs: By grade, what is used for each kilogram filled. A by-product uses none.
    """

    unit: int
    product: int
    hours: int
    after_hours: int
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


def changeover_hours(plant: Plant, u: int, waste_only: bool = False) -> NDArray[np.float64]:
    """[old, new]: the fewest hours on a chain of changeovers whose waste fits in its tank."""
    unit, waste = plant.units[u], plant.waste
    most = math.inf
    if waste and (modes := unit.modes_of(waste.grade)):
        most = plant.tanks[waste.tank].capacity_kg // modes[0].rate_kg
    hours = np.full((len(plant.grades),) * 2, np.inf)
    for pair, listed in unit.changeovers.items():
        if listed.waste_steps <= most:
            hours[pair] = listed.waste_steps if waste_only else listed.steps
    # Floyd and Warshall's method. Importing scipy's would double the time of a `promise`.
    np.fill_diagonal(hours, 0)
    for g in range(len(hours)):
        hours = np.minimum(hours, hours[:, [g]] + hours[g])
    return hours


class Supply:
    """A plant as it stands at the goal's `now`.

    Attributes:
        past: The replay of what has happened.
        sources: Every way to make each grade.
        last: For each unit, its last product and the hour after that product's last.
        orders: By grade. A window is cut to the hours that are still possible, late ones included.
        loading: The hours in which trucks load.
    """

    def __init__(self, plant: Plant, goal: Goal) -> None:
        self.plant, self.goal = plant, goal
        self.past = replay(plant, goal.past)
        self.sources = sources_of(plant)
        self.last = [
            (x.campaigns[-1].grade, x.campaigns[-1].stop) if x.campaigns else (x.unit.last_grade, 0)
            for x in self.past.units
        ]
        self.loading = [hour for hour in range(plant.steps) if plant.is_loading_hour(hour)]
        self.orders: dict[int, list[PlantOrder]] = defaultdict(list)
        for order in _open_orders(plant, goal):
            self.orders[order.grade].append(order)
        self.changing = [changeover_hours(plant, u) for u in range(len(plant.units))]
        self._open: dict[int, dict[int, list[int]]] = {}

    def loading_hours(self, window: range) -> list[int]:
        """Those of a window's hours in which trucks load."""
        first, stop = (bisect_left(self.loading, hour) for hour in (window.start, window.stop))
        return self.loading[first:stop]

    def usable_kg(self, g: int, onsite: bool | None = None) -> int:
        """The opening stock that lies above the heels."""
        tanks = (self.plant.tanks[k] for k in self.plant.tanks_of(g, onsite))
        return sum(max(0, tank.initial_kg - tank.heel_kg) for tank in tanks)

    def received_kg(self, g: int, onsite: bool | None = None) -> int:
        """All the receipts of a grade."""
        tanks = self.plant.tanks_of(g, onsite)
        return sum(x.volume_kg for x in self.plant.receipts if x.tank in tanks)

    def past_kg(self, g: int) -> int:
        """What the past has put into the tanks, with batches under way and blended waste."""
        blends = self.plant.waste is not None and self.plant.waste.blend_into == g
        return self.past.made_kg[g] + blends * int(self.past.blended_kg.sum())

    def open_hours(self, g: int) -> dict[int, list[int]]:
        """For each unit, the hours from now in which it could work on the grade."""
        if g not in self._open:
            self._open[g] = dict(self._open_hours(g))
        return self._open[g]

    def _open_hours(self, g: int) -> Iterator[tuple[int, list[int]]]:
        plant = self.plant
        outages = [plant.tanks[k].outage for k in plant.tanks_of(g, onsite=True)]
        for u in {source.unit for source in self.sources[g]} if outages else ():
            unit, (last, since) = plant.units[u], self.last[u]
            products = [source.product for source in self.sources[g] if source.unit == u]
            wait = 0 if last is None else self.changing[u][last, products].min()
            first = max(self.goal.now, int(min(since + wait, plant.steps)))
            # A batch needs its tank only in the hour of its output.
            closed = unit.downtime | (frozenset.intersection(*outages) if unit.modes else set())
            yield u, [hour for hour in range(first, plant.steps) if hour not in closed]

    def most_kg(self, g: int, stop: int) -> int:
        """The most that the units can put into the tanks from now until an hour."""
        total, sources = 0, self.sources[g]
        for u, hours in self.open_hours(g).items():
            own = [source for source in sources if source.unit == u]
            # The last batch need only have given its output, not have ended.
            time = bisect_left(hours, stop) + max(x.hours - x.after_hours for x in own)
            by_count = time // min(x.hours for x in own) * max(x.filled_kg for x in own)
            total += min(by_count, max(time * x.filled_kg // x.hours for x in own))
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
        return self.outgoing_kg(g) + fed_kg - self.usable_kg(g) - self.received_kg(g)

    @cached_property
    def fed_kg(self) -> dict[int, int]:
        """By grade, the least that the units use as feed over the horizon."""
        plant = self.plant
        # A batch rounds each amount by up to half a kilogram.
        rounding = plant.steps * sum(bool(unit.recipes) for unit in plant.units)
        fed: dict[int, int] = defaultdict(int)
        for _ in range(_MOST_STAGES):
            before, fed = fed, defaultdict(int)
            for g in (g for g in plant.products if self.sources[g]):
                filled = max(plant.grades[g].min_kg, self.lacking_kg(g, before[g])) - rounding
                for feed in self.sources[g][0].inputs:
                    share = min(source.inputs.get(feed, 0) for source in self.sources[g])
                    fed[feed] += max(0, math.floor(share * filled) - rounding)
        return fed


def _open_orders(plant: Plant, goal: Goal) -> Iterator[PlantOrder]:
    fixed = {lift.order: lift.start for lift in goal.past.pickups + goal.pinned.pickups}
    booked = {lift.order: lift.start for lift in goal.old.pickups}
    for o, order in enumerate(plant.orders):
        first = max(goal.now, min(goal.notice_until, booked.get(o, plant.steps)))
        hours = range(fixed[o], fixed[o] + 1) if o in fixed else range(first, plant.steps)
        window = overlap(plant.pickup_window(order), hours)
        yield replace(order, window=window, firm=order.firm or o in fixed)
