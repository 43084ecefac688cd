"""The interval model as an engine, and as one kind of step in a search on rows."""

import math
from collections.abc import Callable

from cpsched.budget.budget import Budget
from cpsched.budget.job import Job
from cpsched.cpsat import solver
from cpsched.cpsat.intervals.build import build
from cpsched.cpsat.intervals.cap import cap_of
from cpsched.cpsat.intervals.rows import values_of
from cpsched.cpsat.lns.driver import Search
from cpsched.cpsat.lns.problem import Problem, Solution
from cpsched.cpsat.lns.search import Searcher
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant

# The cap rises to this many slots in a period, while the model has at most so many variables, each
# time that the search has stalled so often.
_HIGHEST_CAP, _RAISED_VARIABLES, _STALLS = 4, 6_000, 2
# Seconds to build each variable, roughly.
_SECONDS_PER_VARIABLE = 3e-5
_NONE_FITS = "the interval model has no schedule within its cap, which proves nothing of the plant"


def _problem(plant: Plant, slots: int, rows: Activities | None, budget: Budget) -> Problem:
    """Transfers seldom pay and are dear to model, so the lowest cap has only those of `rows`."""
    m = build(plant, cap_of(plant, slots, int(slots > 1), rows), budget.ensure)
    budget.charge(_SECONDS_PER_VARIABLE * len(m.cp.proto.variables))
    return Problem(m, solver.minimize(m.cp, m.costs))


def search_intervals(job: Job, budget: Budget, until: Callable[[], bool]) -> Activities | None:
    """Post the schedules that are found, and no proof. Gives the best rows, valid or not."""
    plant, incumbent, nearest = job.plant, job.incumbent, None

    def post(rows: Activities, stage: str) -> None:
        if not incumbent.offer(rows, stage) and incumbent.goal.free:
            incumbent.warnings.append("the checker rejected a schedule from the CP-SAT model")

    for slots in range(1, _HIGHEST_CAP + 1):
        if budget.over() or until():
            break
        problem = _problem(plant, slots, incumbent.best, budget)
        proto, search = problem.m.cp.proto, Search(problem, post)
        incumbent.details.update(variables=len(proto.variables), constraints=len(proto.constraints))
        last = slots == _HIGHEST_CAP or len(proto.variables) > _RAISED_VARIABLES
        start = incumbent.best or job.start
        search.run(budget, job.seed, job.workers, start, until, math.inf if last else _STALLS)
        nearest = problem.rows(search.best) if search.best else nearest
        if last and search.proved and not search.is_valid:
            incumbent.note_shortfalls((_NONE_FITS,))
    return nearest


class IntervalSteps:
    """Neighbourhoods of any valid schedule. The model is rebuilt if one does not fit its cap."""

    def __init__(self, plant: Plant, seed: int) -> None:
        self._plant, self._seed = plant, seed
        self._built: tuple[Problem, Searcher] | None = None
        self._last: tuple[Activities, Solution] | None = None

    def step(self, rows: Activities, budget: Budget) -> Activities | None:
        """Rows that are no dearer, or None if the time is too short."""
        if self._built is None or values_of(self._built[0].m, rows) is None:
            problem = _problem(self._plant, 1, rows, budget)
            self._built, self._last = (problem, Searcher(problem, self._seed)), None
        problem, searcher = self._built
        if self._last is not None and self._last[0] == rows:
            current: Solution | None = self._last[1]
        else:
            current = searcher.load(values_of(problem.m, rows) or [], budget)
        if current is None:
            return None
        found = searcher.step(current, budget)
        self._last = (problem.rows(found), found) if found.rank < current.rank else (rows, found)
        return self._last[0]
