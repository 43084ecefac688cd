"""Turns simulated months into prices on each tank's room and stock, which the search can follow.

How far a tank strays from its plan says how much to keep free. What its trouble cost says how
much that is worth.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.budget.goal import Reserve, step_kg
from cpsched.risk.follower import Follower
from cpsched.risk.simulation import Simulation
from cpsched.risk.tanks import FULL, SHORT

Table = NDArray[np.float64]
_CAUSES = (FULL, SHORT)
# A reserve has three steps: what a tank strays by in a usual, a bad and a rare month.
_QUANTILES = (0.5, 0.8, 0.96)
# Each step's share of the price. The rarer a need, the less it is worth to meet.
_SHARES = (0.35, 0.2, 0.1)
# Days that share one reserve, so that it still holds when a run moves by a day or two.
_SPAN_DAYS = 4
# Before any trouble is seen, a missing kilogram costs these shares of the stop that it could
# cause. A full tank on site stops a unit at once; a truck at an empty one can wait.
_ROOM_PRIOR, _STOCK_PRIOR = 0.2, 0.005
# The prior counts as much as this many hours' production that was seen to be missing.
_PRIOR_HOURS = 3.0
# The weight of earlier plans' months. Without it, trouble moves from tank to tank and back.
_MEMORY = 0.5
# A stray counts in full at once and fades slowly, since a plan that spares the tank shows none.
_STRAY_MEMORY = 0.8


class Exposure(NamedTuple):
    """What some plans met in their simulated months.

    Attributes:
        stray_kg: [cause, step, tank, day]: how far above or below its plan a level went.
        cost: [cause, tank]: the mean month's trouble, in ticks.
        lacking_kg: [cause, tank]: by how much the plan fell short of those strays.
    """

    stray_kg: Table
    cost: Table
    lacking_kg: Table

    def blended(self, new: "Exposure") -> "Exposure":
        """This, faded by a newer plan's."""
        faded_kg = _STRAY_MEMORY * self.stray_kg + (1 - _STRAY_MEMORY) * new.stray_kg
        return Exposure(
            np.maximum(faded_kg, new.stray_kg),
            _MEMORY * self.cost + (1 - _MEMORY) * new.cost,
            _MEMORY * self.lacking_kg + (1 - _MEMORY) * new.lacking_kg,
        )


def exposure(simulation: Simulation, months: Sequence[Follower]) -> Exposure:
    """Measure one plan."""
    plant, prices = simulation.table.plant, simulation.totals.prices
    planned = simulation.level_kg[:, 1:].reshape(len(plant.tanks), plant.days, -1)
    strays = np.array([x.midnights_kg for x in months], float).transpose(0, 2, 1) - planned[..., -1]
    cost, prevented = np.zeros((len(_CAUSES), len(plant.tanks))), np.zeros_like(strays)
    rate_kg = step_kg(plant)
    for m, month in enumerate(months):
        for x in month.farm.troubles:
            cost[_CAUSES.index(x.cause), x.tank] += prices.of(x) / len(months)
            stopped_kg = x.stop_steps * rate_kg * (1 if x.cause == FULL else -1)
            prevented[m, x.tank, x.day] += stopped_kg - x.missed_kg
    # A tank at its limit shows no stray, so what it prevented is added back.
    strays += prevented.cumsum(axis=2)
    stray_kg = np.zeros((len(_CAUSES), len(_QUANTILES), len(plant.tanks), plant.days))
    for day in range(0, plant.days, _SPAN_DAYS):
        near = strays[:, :, max(0, day - 1) : day + _SPAN_DAYS]
        for c, sign in enumerate((1, -1)):
            steps = np.quantile((sign * near).max(axis=2), _QUANTILES, axis=0)
            stray_kg[c, :, :, day : day + _SPAN_DAYS] = steps[..., None]
    capacity = np.array([x.capacity_kg for x in plant.tanks])[:, None]
    kept = np.array([capacity - planned.max(axis=2), planned.min(axis=2)])
    lacking = np.einsum("cqkd,q->ck", np.maximum(0, stray_kg - kept[:, None]), _SHARES)
    return Exposure(stray_kg, cost, lacking)


def reserves(simulation: Simulation, seen: Exposure, weight: float) -> Iterator[Reserve]:
    """The reserves that `seen` asks for. `weight` scales their prices; 1 is what trouble costs."""
    plant, prices = simulation.table.plant, simulation.totals.prices
    rate_kg = step_kg(plant)
    stop_a_kg, prior_kg = (
        max(prices.stop_a_day) / plant.steps_per_day / rate_kg,
        _PRIOR_HOURS * plant.clock.per_hour * rate_kg,
    )
    for k, tank in enumerate(plant.tanks):
        prior = np.array([_ROOM_PRIOR if tank.onsite else _STOCK_PRIOR, _STOCK_PRIOR]) * stop_a_kg
        price = weight * (seen.cost[:, k] + prior * prior_kg) / (seen.lacking_kg[:, k] + prior_kg)
        for day in range(0, plant.days, _SPAN_DAYS):
            for step, share in enumerate(_SHARES):
                room_kg, stock_kg = np.clip(seen.stray_kg[:, step, k, day], 0, tank.capacity_kg)
                if room_kg or stock_kg:
                    yield Reserve(
                        tank=k,
                        days=range(day, min(plant.days, day + _SPAN_DAYS)),
                        stock_kg=int(stock_kg),
                        stock_price=round(share * price[1]),
                        room_kg=int(room_kg),
                        room_price=round(share * price[0]),
                    )
