"""Picks the best of several random attempts at dispatching a day."""

import math
from random import Random

from cpsched.problem.plant import Plant
from cpsched.search.agenda import Agenda
from cpsched.search.dispatch import Day, Yard
from cpsched.search.faithful import FaithfulDay
from cpsched.search.habit import Habit
from cpsched.search.pools import Pool
from cpsched.solving.budget import Budget

_LEAST_TRIES = 5
_CHANGE = 0.6


def best_day(
    plant: Plant,
    pools: list[Pool],
    yard: Yard,
    agendas: list[Agenda],
    rng: Random,
    budget: Budget,
    tries: int,
    habit: Habit | None = None,
) -> Day:
    """The attempt at the first agenda that leaves least undone on it and on the next."""
    today, tomorrow = agendas[0], agendas[1] if len(agendas) > 1 else None
    spares = tomorrow.lifts if tomorrow else {}
    best, least, clean = None, math.inf, False
    for attempt in range(tries):
        budget.ensure()
        budget.charge(4e-4)
        chance = rng if attempt else None
        if habit and (attempt < 2 or attempt % 2):
            day: Day = FaithfulDay(plant, pools, yard, today, chance, habit)
        else:
            day = Day(plant, pools, yard, today, {} if habit and attempt % 4 else spares, chance)
        regret = day.regret + 3 * day.stranded() - 0.5 * len(day.yard.picked)
        if habit:
            regret += _CHANGE * habit.strayed(day.rows())
        seen = 0.0
        if tomorrow and regret < least:
            choices = (None, rng)
            following = (Day(plant, pools, day.yard, tomorrow, {}, c).regret for c in choices)
            seen = math.inf
            for value in following:
                seen = min(seen, value)
                if seen < 1:
                    break
            regret += 0.9 * seen
        if regret < least:
            best, least = day, regret
            clean = day.regret + seen < 1
        if clean and attempt >= (_LEAST_TRIES if habit or (day.resting and today.lifts) else 0):
            break
    assert best is not None
    return best
