"""A campaign plan: the choices that the day LP cannot make for itself."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from cpsched.problem.plant import Plant
from cpsched.problem.units import TICKS
from cpsched.search.pools import PER_TONNE, TONNE


class Campaign(NamedTuple):
    day: int
    """The day of its first hour."""
    grade: int


class Pause(IntEnum):
    """When trucks reach a grade's only tank, on a day that starts inside its campaign.

    `ENDED` is for any grade: its campaign is over by midnight, and the changeover under way.
    """

    NEVER = 0
    BEFORE = 1
    AFTER = 2
    ENDED = 3


@dataclass(frozen=True)
class Plan:
    campaigns: tuple[Campaign, ...]
    pauses: tuple[Pause, ...]
    """For each day of the horizon."""
    cargo: tuple[tuple[int, int, int], ...] | None = None
    """(barge, grade, hours of pumping). None lets the LP use fractions of barges."""


def shortfall_price(plant: Plant) -> float:
    """For each tonne: more than breaking a requirement could save, but not by so much that
    a search cannot cross from one feasible plan to another."""
    grades = [plant.grades[g] for g in plant.products]
    hour = min((min(grade.rates_kg) for grade in grades), default=TONNE) / TONNE
    daily = max((tank.holding for tank in plant.tanks), default=0)
    daily += max((grade.margin_cost for grade in grades), default=0)
    shipping = max((b.cost_per_kg + b.fixed_cost / b.rate_kg for b in plant.barges), default=0)
    lost = max((grade.lost_sale_cost for grade in grades), default=0)
    change = max((listed.cost for listed in plant.changeovers.values()), default=0)
    per_tonne = (daily * min(plant.days, 40) + shipping + lost) * PER_TONNE
    return max(1.0, 3 * (per_tonne + (2 * change + plant.idle_cost) / TICKS / hour))


class Routes:
    """The shortest chain of listed changeovers from one grade to another."""

    def __init__(self, plant: Plant) -> None:
        self.makeable = [
            g
            for g in plant.products
            if plant.tanks_of(g, onsite=True)
            and (plant.grades[g].max_kg is None or _one_hour_fits(plant, g))
        ]
        self._chains: dict[tuple[int | None, int], list[int]] = {}
        for start in plant.products:
            found: dict[int, list[int]] = {start: []}
            for old in (queue := [start]):
                for new in self.makeable:
                    if new not in found and (old, new) in plant.changeovers:
                        found[new] = [*found[old], new]
                        queue.append(new)
            self._chains |= {(start, new): chain for new, chain in found.items()}
        self._chains |= {(None, g): [g] for g in self.makeable}

    def chain(self, old: int | None, new: int) -> list[int] | None:
        return self._chains.get((old, new))

    def legal(self, last: int | None, campaigns: Iterable[Campaign]) -> tuple[Campaign, ...]:
        """Join repeats, bridge unlisted changes, and drop what cannot be reached."""
        kept: list[Campaign] = []
        for day, grade in campaigns:
            for step in self.chain(last, grade) or ():
                kept.append(Campaign(day, step))
                last = step
        return tuple(kept)


def _one_hour_fits(plant: Plant, g: int) -> bool:
    return min(plant.grades[g].rates_kg) <= (plant.grades[g].max_kg or 0)
