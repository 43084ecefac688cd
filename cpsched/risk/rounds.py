"""The search for a robust plan, in rounds: simulate, price the reserves, and search again."""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import NamedTuple

from cpsched.budget.budget import Budget
from cpsched.budget.goal import Goal
from cpsched.budget.incumbent import valid_cost
from cpsched.budget.threads import together
from cpsched.problem.activities import Activities
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant
from cpsched.risk.assumptions import Disturbances, Penalties
from cpsched.risk.reserves import Exposure, exposure, reserves
from cpsched.risk.simulation import Simulation
from cpsched.risk.spare_time import keeping, steps_kept, steps_to_keep
from cpsched.search.driver import Search
from cpsched.search.params import SearchParams

# Tuning months are drawn from seeds of their own, so that no report reuses them.
_TUNING_SEED = 2**62
# Reserves settle in about six rounds. More rounds give more plans to choose from.
_ROUNDS, _LONGEST_ROUND_SECONDS, _SHORTEST_ROUND_SECONDS = 18, 6.0, 0.12
# Months for each plan: as many as take this share of a round, within these limits.
_SIMULATING_SHARE, _FEWEST_MONTHS, _MOST_MONTHS = 0.2, 12, 96
# What a unit's simulated day takes, in seconds or units of work.
_SECONDS_A_UNIT_DAY = 1e-4
# Reserves are priced far above a changeover, so coolings start hotter than the plain ones.
_HEAT = 2.0
# After these rounds each starts from the best plan so far, and cooler than the last. Reserves fit
# the plans that they were measured on, so a plan far from those often runs into new trouble.
_FREE_ROUNDS, _COOLING = 4, 0.8
# The shares of the spare time that are tried, and the rounds that finding a plan with all may take.
_SPARE_TIME_SHARES, _SPARE_TIME_ROUNDS = (1.0, 0.5), 3
# Of the time: making that plan cheap, before reserves are priced.
_CHEAPENING_SHARE = 0.2
# The best few plans play this many times their months, as the best of many is partly luck.
_FINALISTS, _FINAL_MONTHS = 3, 4
# Reserves are dear and favour trucks that load early, so tidiness needs more weight and time.
_TIDYING = SearchParams(tie_break=40, crowding=0.5, tidying_seconds_a_day=0.06)
# Tidying can run into trouble that no reserve prices. The best plan stays as it is if every tidy
# one costs this share more, which is well beyond the luck in being the best of many.
_MOST_FOR_TIDINESS = 0.1
# Of the tonnes asked for. A plan that serves less than the first by more is not chosen.
_SERVICE_SLACK = 0.001


@dataclass(frozen=True)
class Assumptions:
    """What goes wrong, what that costs, and how many months a report plays."""

    disturbances: Disturbances
    penalties: Penalties
    runs: int


class Candidate(NamedTuple):
    """A valid plan, with the tuning months that it has played.

    Attributes:
        price: Its cost by the rules and the goal's price on change, in ticks.
        untidy: The plant that it was found for, until it has been tidied.
    """

    rows: Activities
    price: int
    simulation: Simulation
    seen: Exposure
    untidy: Plant | None

    def value(self, weight: float) -> float:
        """Its price, and `weight` times what the mean month costs beyond the plan.

        That includes the shortfall that its free hours could not make up.
        """
        totals = self.simulation.totals
        short = totals.prices.short_kg * sum(totals.beyond_catch_up_kg)
        expected = (sum(totals.costs) + short) / len(totals.costs)
        return self.price + weight * (expected - sum(self.simulation.planned.values()))


class RobustSearch:
    """Any thread may call `best` at any time.

    Args:
        instance: The plant that is simulated, with its forecasts.
        plant: The same as the search sees it, perhaps with prices of the caller's own.
        goal: Its commitments and its price on change hold throughout.
        rows: A valid plan, which stays if nothing does better.
        assumed: The disturbances and their prices.
        seed: Varies the search and the tuning months.
        workers: Threads, each with rounds of its own.
    """

    def __init__(
        self,
        instance: Instance,
        plant: Plant,
        goal: Goal,
        rows: Activities,
        assumed: Assumptions,
        seed: int,
        workers: int,
    ) -> None:
        self._instance, self._plant, self._goal, self._assumed = instance, plant, goal, assumed
        self._simulated = plant_of(instance)
        self._first, self._seed, self._workers = rows, seed, workers
        self._candidates: list[Candidate] = []
        self._chains: dict[int, tuple[Candidate, Exposure]] = {}
        self._seeds = count(seed * 1000)
        self._months = _FEWEST_MONTHS
        self._month_seconds = (
            _SECONDS_A_UNIT_DAY * plant.days * len(plant.units) * plant.clock.per_hour
        )

    def best(self, weight: float = 1.0) -> Activities:
        """The plan with the lowest expected cost, if trouble costs `weight` times its prices."""
        return next((x.rows for x in self._ranked(weight)), self._first)

    def run(self, budget: Budget, weight: float = 1.0, rounds: int = _ROUNDS) -> None:
        """Add plans until the budget ends. A later call goes on from each worker's last plan."""
        length = max(_SHORTEST_ROUND_SECONDS, min(_LONGEST_ROUND_SECONDS, budget.left() / rounds))
        if not self._candidates:
            months = int(_SIMULATING_SHARE * length / self._month_seconds)
            self._months = max(_FEWEST_MONTHS, min(_MOST_MONTHS, months))
            first = self._measure(self._first, budget)
            self._chains[-1] = first, first.seen
        workers = 1 if budget.repeatable else self._workers
        together([partial(self._chain, n, budget, length, weight) for n in range(workers)], budget)

    def tidy(self, budget: Budget, weight: float = 1.0, plans: int = _FINALISTS) -> None:
        """Make the best plans easier to run, measure them again, and drop the others."""
        # Half-tidied plans are of no use, so with little time there are fewer.
        affordable = round(budget.left() / (_TIDYING.tidying_seconds_a_day * self._plant.days))
        chosen = [(x, x.untidy) for x in self._ranked(weight) if x.untidy]
        chosen = chosen[: max(1, min(plans, affordable))]
        # A plan is at its lowest price for the reserves of its own round, and so could not move.
        seen = self._chains.get(0, self._chains[-1])[1]
        for n, (candidate, plant) in enumerate(chosen):
            own = reserves(candidate.simulation, seen.blended(candidate.seen), weight)
            search = Search(plant, replace(self._goal, reserves=tuple(own)), params=_TIDYING)
            search.start_from(candidate.rows)
            share = budget.left() / (len(chosen) - n) - self._months * self._month_seconds
            search.tidy(budget.part(share))
            self._measure(search.best.rows, budget)
        kept = [x for x in self._candidates if not x.untidy]
        least = min(x.value(weight) for x in kept)
        better = (
            x for x, _ in chosen[:1] if x.value(weight) < least - _MOST_FOR_TIDINESS * abs(least)
        )
        self._candidates = [*kept, *(x._replace(untidy=None) for x in better)]

    def confirm(self, budget: Budget) -> None:
        """Let the plans that are left play more months."""
        finalists = self._candidates
        for _ in range((_FINAL_MONTHS - 1) * self._months if len(finalists) > 1 else 0):
            if budget.over():
                return
            for candidate in finalists:
                candidate.simulation.play()
                budget.charge(self._month_seconds)

    def _ranked(self, weight: float) -> list[Candidate]:
        found = list(self._candidates)
        least = found[0].simulation.totals.service_level - _SERVICE_SLACK if found else math.inf
        served = (x for x in found if x.simulation.totals.service_level >= least)
        return sorted(served, key=lambda x: x.value(weight))

    def _chain(self, n: int, budget: Budget, length: float, weight: float) -> None:
        # A price on change is the search's unit of temperature, and is hot enough as it is.
        heat = SearchParams().warm if self._goal.change_cost else _HEAT
        last, seen = self._chains.get(n, self._chains[-1])
        plant, rows = self._with_spare_time(last, budget, length, weight)
        own: list[Candidate] = []
        while (left := budget.left() - self._months * self._month_seconds) > length / 4:
            goal = replace(self._goal, reserves=tuple(reserves(last.simulation, seen, weight)))
            if not goal.reserves and rows is last.rows:
                return
            if len(own) >= _FREE_ROUNDS:
                rows, heat = min(own, key=lambda x: x.value(weight)).rows, heat * _COOLING
            seconds = min(left, length * (1 - _SIMULATING_SHARE))
            params = SearchParams(
                hot=heat, warm=heat, first_seconds=seconds, longest_share=1, neighbourhood_share=0
            )
            search = Search(plant, goal, next(self._seeds), params=params)
            search.start_from(rows)
            search.improve(budget.part(seconds))
            if not search.best.valid or valid_cost(self._simulated, search.best.rows) is None:
                return
            last = self._measure(search.best.rows, budget, plant)
            rows, seen = last.rows, seen.blended(last.seen)
            own.append(last)
            self._chains[n] = last, seen

    def _with_spare_time(
        self, start: Candidate, budget: Budget, length: float, weight: float
    ) -> tuple[Plant, Activities]:
        """A plant that keeps its last hours free, and a valid plan for it."""
        wanted, kept = steps_to_keep(start.simulation, weight), steps_kept(start.simulation)
        # A plan in force keeps the hours that it has: to win more would move all its runs.
        for share in () if self._goal.change_cost else _SPARE_TIME_SHARES:
            plant = keeping(self._plant, [round(share * steps) for steps in wanted])
            search = Search(plant, self._goal, next(self._seeds))
            search.find(budget.part(_SPARE_TIME_ROUNDS * share * length), start=start.rows)
            if search.best.rows == start.rows and search.best.valid:
                return plant, start.rows
            if search.best.valid:
                # The first such plan may use barges or lateness, which rounds seldom get rid of.
                search.improve(budget.part(_CHEAPENING_SHARE * budget.left()))
                return plant, search.best.rows
        return keeping(self._plant, list(map(min, wanted, kept))), start.rows

    def _measure(self, rows: Activities, budget: Budget, untidy: Plant | None = None) -> Candidate:
        simulation = Simulation(
            self._instance,
            self._simulated,
            rows,
            self._assumed.disturbances,
            self._assumed.penalties,
            _TUNING_SEED + self._seed,
            self._goal.now,
        )
        months = []
        for _ in range(self._months):
            budget.ensure()
            months.append(simulation.play())
        budget.charge(self._months * self._month_seconds)
        price = sum(simulation.planned.values())
        if self._goal.change_cost:
            price += self._goal.change_cost * self._goal.changes(self._plant, rows)
        candidate = Candidate(rows, price, simulation, exposure(simulation, months), untidy)
        self._candidates.append(candidate)
        return candidate
