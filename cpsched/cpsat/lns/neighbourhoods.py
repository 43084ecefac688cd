"""The kinds of neighbourhood. Each says which decisions are free around some days and a grade."""

from collections.abc import Callable
from functools import cached_property
from random import Random
from typing import NamedTuple

import numpy as np

from cpsched.cpsat.lns.problem import Kind, Problem
from cpsched.cpsat.partial import Flags, Ints

# An unused barge seldom pays.
_NEW_BARGE_CHANCE = 0.15


class Place:
    """Where a neighbourhood lies. Each property is a flag for each decision."""

    def __init__(
        self, problem: Problem, values: Ints, days: range, grade: int, missing: bool, rng: Random
    ) -> None:
        d = self._d = problem.decisions
        self._on, self._plant, self._days, self._rng = (
            values[d.variable] > 0,
            problem.m.plant,
            days,
            rng,
        )
        self.trucks: Flags = d.kind == Kind.TRUCK
        self.work: Flags = d.kind == Kind.WORK
        self.timing: Flags = d.kind == Kind.TIMING
        self.grade: Flags = d.grade == grade
        self.chosen: Flags = self.trucks & self._on
        barges = d.kind == Kind.BARGE
        loading = d.owner[barges & (values[d.variable] > problem.least[d.variable])]
        new = rng.random() < (0.5 if missing else _NEW_BARGE_CHANCE)
        self._allowed = ~barges | np.isin(d.owner, loading) | new
        self.inside = self._within(days)

    def _within(self, days: range) -> Flags:
        found: Flags = (self._d.last >= days.start) & (self._d.first < days.stop) & self._allowed
        return found

    @cached_property
    def elsewhere(self) -> Flags:
        """As many days at another time."""
        first = self._rng.randrange(self._plant.days - len(self._days) + 1)
        return self._within(range(first, first + len(self._days)))

    @cached_property
    def same_day(self) -> Flags:
        """All but the choices that would move a truck to another day."""
        d, day = self._d, np.full(len(self._plant.orders) + 1, -1)
        day[d.owner[self.chosen]] = d.first[self.chosen]
        own = day[np.where(self.trucks, d.owner, -1)]
        found: Flags = (own < 0) | (own == d.first)
        return found

    @cached_property
    def same_campaigns(self) -> Flags:
        """All but the slots that are more than a day from work of their unit on their grade."""
        d, plant, used = self._d, self._plant, self.work & self._on
        near = np.zeros((len(plant.units), len(plant.grades), plant.days + 2), bool)
        for shift in range(3):
            near[d.owner[used], d.grade[used], d.first[used] + shift] = True
        found = np.ones(len(d.variable), bool)
        found[self.work] = near[d.owner[self.work], d.grade[self.work], d.first[self.work] + 1]
        return found

    @cached_property
    def one_unit(self) -> Flags:
        """All but the work of the units other than one that can make the grade."""
        units = np.unique(self._d.owner[self.work & self.grade]).tolist() or [-1]
        found: Flags = ~(self.work | self.timing) | (self._d.owner == self._rng.choice(units))
        return found


class Neighbourhood(NamedTuple):
    """What is free, and on how many days at first."""

    free: Callable[[Place], Flags]
    days: float


NEIGHBOURHOODS = {
    "everything": Neighbourhood(lambda x: x.inside, 2.5),
    "a unit": Neighbourhood(lambda x: x.inside & x.one_unit & x.same_day, 3.5),
    "campaigns": Neighbourhood(lambda x: x.inside & x.same_campaigns & x.same_day, 5),
    "campaigns, twice": Neighbourhood(
        lambda x: (x.inside | x.elsewhere) & x.same_campaigns & x.same_day, 3
    ),
    "a grade": Neighbourhood(
        lambda x: x.inside & x.same_campaigns & (x.grade | x.chosen | ~x.trucks), 6
    ),
    "timing": Neighbourhood(lambda x: x.inside & ~x.work & (x.chosen | ~x.trucks), 14),
    "trucks": Neighbourhood(lambda x: x.inside & ~x.work & ~x.timing, 6),
}
