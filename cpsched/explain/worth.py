"""What each limit costs: it is loosened a little, and the search goes on from the best schedule.

A search may gain for reasons of its own. So each schedule that uses a loosening is mended to fit
the plant as it is, and only the difference that remains is credited to the limit.
"""

import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import chain, zip_longest
from typing import NamedTuple, TypeVar

from cpsched.budget.budget import Budget
from cpsched.budget.goal import Goal
from cpsched.budget.incumbent import valid_cost
from cpsched.budget.threads import together
from cpsched.explain.repairs import fitted
from cpsched.explain.requirements import constraints_of
from cpsched.explain.requirements.loosening import Amounts, Loosening, SoftConstraint, loosened
from cpsched.problem.activities import Activities
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant
from cpsched.problem.units import TICKS_PER_CENT
from cpsched.search.driver import Search

# Of the time left: for the schedule with nothing loosened, and then for each kind as a whole.
_BASE_SHARE, _KINDS_SHARE = 0.2, 0.35
# A trial gets at least this long for each day of the horizon, and ends after so long with no gain.
_LEAST_SECONDS_A_DAY, _PATIENCE_A_DAY = 0.02, 0.05
# Of a trial's time, for the loosened plant. The rest is for mending its schedule.
_LOOSE_SHARE = 0.6
# A kind with no more loosenings than this has each tried alone. Of others, at most so many are.
_FEW, _MOST_OF_A_KIND = 2, 6

Task = TypeVar("Task")


class Trial(NamedTuple):
    """Rows that are valid only with a loosening, and their cost against the best without it."""

    constraint: SoftConstraint
    amounts: Amounts
    rows: Activities
    cost: int
    strict_cost: int


class Appraisal:
    """Any thread may read it at any time.

    Args:
        instance: The plant and its orders.
        goal: What every schedule must keep.
        rows: A valid schedule.
        seed: Varies the search.
        workers: Cores.

    Attributes:
        best: The cost in ticks and the rows of the cheapest schedule with nothing loosened.
        trials: Those that save at least a cent.
        untried: How many limits that may bind were left for want of time.
    """

    def __init__(
        self, instance: Instance, goal: Goal, rows: Activities, seed: int, workers: int
    ) -> None:
        self._instance, self._plant, self._goal = instance, plant_of(instance), goal
        self._seed, self._workers, self._lock = seed % 2**31, workers, threading.Lock()
        self._owners = {
            way: x for x in constraints_of(instance) for way in x.loosenings if way.trial
        }
        self.best = valid_cost(self._plant, rows) or 0, rows
        self.trials: list[Trial] = []
        self.untried = len(self._owners)

    def run(self, budget: Budget) -> None:
        """Loosen each kind as a whole, to see which limits a cheaper schedule uses. Try those."""
        self._mend(self.best[1], budget.part(_BASE_SHARE * budget.left()), self._workers)
        by_kind = defaultdict(list)
        for way in self._owners:
            by_kind[way.kind].append(way)
        gains: dict[str, int] = {}

        def screen(kind: str, part: Budget) -> None:
            cost, rows = self._loosen(by_kind[kind], part)
            gains[kind] = self.best[0] - cost
            by_kind[kind] = list(self._used(by_kind[kind], rows))[:_MOST_OF_A_KIND]

        many = [kind for kind, ways in by_kind.items() if len(ways) > _FEW]
        self._each(many, screen, budget.part(_KINDS_SHARE * budget.left()))
        ranked = sorted(by_kind, key=lambda kind: -gains.get(kind, 0))
        ways = [x for x in chain(*zip_longest(*(by_kind[kind] for kind in ranked))) if x]
        self.untried = len(ways)
        self._each(ways, self._try, budget)

    def _each(
        self, tasks: Sequence[Task], do: Callable[[Task, Budget], None], budget: Budget
    ) -> None:
        """Share a budget among tasks, on every core, for as long as each gets enough."""
        waiting, cores = list(reversed(tasks)), 1 if budget.repeatable else self._workers
        least = _LEAST_SECONDS_A_DAY * self._plant.days

        def work() -> None:
            while not budget.over():
                with self._lock:
                    if not waiting:
                        return
                    turns, task = -(-len(waiting) // cores), waiting.pop()
                do(task, budget.part(max(least, budget.left() / turns)))

        together([work] * cores, budget)

    def _try(self, way: Loosening, budget: Budget) -> None:
        before = self.best[0]
        cost, rows = self._loosen([way], budget.part(_LOOSE_SHARE * budget.left()))
        if cost < before and (amounts := self._used([way], rows)):
            strict = min(before, self._mend(rows, budget))
            cost = valid_cost(plant_of(loosened(self._instance, amounts)), rows) or 0
            if strict - cost >= TICKS_PER_CENT:
                self.trials.append(Trial(self._owners[way], amounts, rows, cost, strict))
        with self._lock:
            self.untried -= 1

    def _loosen(self, ways: list[Loosening], budget: Budget) -> tuple[int, Activities]:
        plant = plant_of(loosened(self._instance, {way: way.trial for way in ways}))
        return self._search(plant, self.best[1], budget, 1) or self.best

    def _used(self, ways: list[Loosening], rows: Activities) -> Amounts:
        """The loosenings that the rows need. If none, the rows serve the plant as it is."""
        amounts = fitted(self._instance, self._plant, {way: way.trial for way in ways}, rows)
        if not amounts:
            self._keep(valid_cost(self._plant, rows) or 0, rows)
        return amounts

    def _mend(self, rows: Activities, budget: Budget, workers: int = 1) -> int:
        """The cost of the best schedule that is found from these rows, with nothing loosened."""
        found = self._search(self._plant, rows, budget, workers) or self.best
        self._keep(*found)
        return found[0]

    def _keep(self, cost: int, rows: Activities) -> None:
        with self._lock:
            self.best = min(self.best, (cost, rows), key=lambda x: x[0])

    def _search(
        self, plant: Plant, rows: Activities, budget: Budget, workers: int
    ) -> tuple[int, Activities] | None:
        search = Search(plant, self._goal, self._seed, workers)
        search.find(budget, start=rows)
        search.improve(budget, patience=_PATIENCE_A_DAY * plant.days)
        cost = valid_cost(plant, search.best.rows) if search.best.valid else None
        return None if cost is None else (cost, search.best.rows)
