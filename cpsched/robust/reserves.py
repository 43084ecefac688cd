"""Turns simulated months into prices on each tank's room and stock, which the search can follow.

How far a tank strays from its plan says how much to keep free. What its trouble cost says how
much that is worth.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cpsched.demand.month import SimulatedMonth
from cpsched.demand.simulation import Simulation
from cpsched.demand.tanks import FULL, SHORT
from cpsched.search.goal import Reserve
from cpsched.search.score import hour_kg

Table = NDArray[np.float64]
_CAUSES = (FULL, SHORT)
P = dict(q=(0.5, 0.8, 0.96), sh=(0.35, 0.2, 0.1), span=4, room=0.2, stock=0.005, doubt=3.0, mem=0.5, floor=0.05)


@dataclass(frozen=True)
class Exposure:
    stray_kg: Table
    """[cause, step, tank, day]"""
    cost: Table
    """[cause, tank]"""
    lacking_kg: Table
    """[cause, tank]"""

    def blended(self, new: "Exposure") -> "Exposure":
        m = P["mem"]
        return Exposure(*(m * a + (1 - m) * b for a, b in zip(vars(self).values(), vars(new).values())))


def exposure(simulation: Simulation, months: Sequence[SimulatedMonth]) -> Exposure:
    plant, prices = simulation.table.plant, simulation.totals.prices
    planned = simulation.level_kg[:, 1:].reshape(len(plant.tanks), plant.days, 24)
    strays = np.array([x.midnights_kg for x in months], float).transpose(0, 2, 1) - planned[..., -1]
    cost, lost = np.zeros((2, len(plant.tanks))), np.zeros_like(strays)
    rate_kg = hour_kg(plant)
    for m, month in enumerate(months):
        for x in month.farm.troubles:
            cost[_CAUSES.index(x.cause), x.tank] += prices.of(x) / len(months)
            lost[m, x.tank, x.day] += x.stop_hours * rate_kg * (1 if x.cause == FULL else -1) - x.missed_kg
    strays += lost.cumsum(axis=2)
    span = P["span"]
    stray_kg = np.zeros((2, len(P["q"]), len(plant.tanks), plant.days))
    for day in range(0, plant.days, span):
        near = strays[:, :, max(0, day - 1) : day + span]
        for c, sign in enumerate((1, -1)):
            stray_kg[c, :, :, day : day + span] = np.quantile((sign * near).max(axis=2), P["q"], axis=0)[..., None]
    capacity = np.array([x.capacity_kg for x in plant.tanks])[:, None]
    kept = np.array([capacity - planned.max(axis=2), planned.min(axis=2)])
    lacking = np.einsum("cqkd,q->ck", np.maximum(0, stray_kg - kept[:, None]), P["sh"])
    return Exposure(stray_kg, cost, lacking)


def reserves(simulation: Simulation, seen: Exposure, weight: float) -> Iterator[Reserve]:
    plant, prices = simulation.table.plant, simulation.totals.prices
    rate_kg = hour_kg(plant)
    stop_kg = max(prices.stop_a_day) / 24 / rate_kg
    doubt = P["doubt"] * rate_kg
    for k, tank in enumerate(plant.tanks):
        prior = np.array([P["room"] if tank.onsite else P["stock"], P["stock"]]) * stop_kg
        price = weight * (seen.cost[:, k] + prior * doubt) / (seen.lacking_kg[:, k] + doubt)
        for day in range(0, plant.days, P["span"]):
            for q, share in enumerate(P["sh"]):
                room, stock = seen.stray_kg[:, q, k, day]
                if max(room, stock) > 0:
                    yield Reserve(k, range(day, day + P["span"]), int(max(0, stock)), round(share * price[1]), int(max(0, room)), round(share * price[0]))
