"""Chooses a neighbourhood, has CP-SAT solve it, and learns which kinds and sizes pay."""

from dataclasses import dataclass
from random import Random

from cpsched.budget.budget import Budget, OutOfTimeError
from cpsched.budget.goal import Goal
from cpsched.checker.finding import Finding
from cpsched.cpsat import solver
from cpsched.cpsat.hourly import answers
from cpsched.cpsat.hourly.build import build
from cpsched.cpsat.hourly.rows import hint
from cpsched.cpsat.hourly.scope import Scope
from cpsched.cpsat.hourly.steering import breach_terms, clutter_terms
from cpsched.cpsat.lns.engine import IntervalSteps
from cpsched.problem.activities import Activities
from cpsched.problem.clock import HOURS_PER_DAY
from cpsched.problem.plant import Plant, overlap
from cpsched.problem.units import TICKS, TICKS_PER_CENT
from cpsched.search.params import SearchParams
from cpsched.search.score import COMMITMENT, Score, score
from cpsched.search.windows.neighbourhoods import NEIGHBOURHOODS

# The model has no variables for rows that break these rules, so it cannot start from them.
_UNREADABLE = frozenset({"horizon", "route", "rate", COMMITMENT})
_LEVEL_RULES = frozenset({"stock", "ullage", "heel"})
# Fewer hours hold no choice, and more take CP-SAT longer than a step to load.
_LEAST_HOURS, _MOST_HOURS = 8, 14 * HOURS_PER_DAY
INTERVALS = "intervals"
# Past this many orders and days of tanks, the interval model takes seconds to build.
_MOST_ITEMS = 700


@dataclass
class TrackRecord:
    """What a kind of neighbourhood has done so far.

    Attributes:
        hours: Its present size.
        rate: Its recent gains for each second, as a share of the price or the severity.
        steps: How often it was tried.
        gains: How often it gave a better schedule.
    """

    hours: float
    rate: float = 1e-3
    steps: int = 0
    gains: int = 0


class WindowSearch:
    """Improves schedules one CP-SAT neighbourhood at a time, on one worker.

    Args:
        plant: The plant.
        goal: Its past, pins, notice and cycle are kept, and its prices count.
        seed: For the choice of neighbourhoods, and for CP-SAT.
        params: The tuning values.
        intervals: Whether the interval model has neighbourhoods too. It knows no goal.

    Attributes:
        records: By the names of `NEIGHBOURHOODS`, which are of the hourly model, and `INTERVALS`.
    """

    def __init__(
        self,
        plant: Plant,
        goal: Goal,
        seed: int = 0,
        params: SearchParams | None = None,
        intervals: bool = True,
    ) -> None:
        self._plant, self._goal, self._params = plant, goal, params or SearchParams()
        self._rng = Random(seed)
        self._current: Score | None = None
        self._intervals = IntervalSteps(plant, seed)
        self.records = {
            name: TrackRecord(x.hours)
            for name, x in NEIGHBOURHOODS.items()
            if x.suits(plant) and not plant.extensions
        }
        plain = goal.free and not goal.change_cost and not goal.reserves
        if intervals and plain and len(plant.orders) + plant.days * len(plant.tanks) <= _MOST_ITEMS:
            self.records[INTERVALS] = TrackRecord(plant.steps)
        self._grade_of = {x.name: g for g, x in enumerate(plant.grades)}
        self._grade_of |= {x.name: x.grade for x in plant.tanks}
        self._grade_of |= {x.id: x.grade for x in plant.orders}

    def step(self, rows: Activities, budget: Budget, kind: str | None = None) -> Activities | None:
        """Solve one neighbourhood of `rows`, and give the result if it is better.

        Valid rows give only valid rows of a lower price. For others the step aims at a breach,
        and gives rows whose breaches are fewer or smaller.

        Args:
            rows: A schedule that keeps the goal's past and pins.
            budget: The step ends when this does, if not before.
            kind: The neighbourhood, if not one that has paid lately.
        """
        began, current = budget.now(), self._score(rows, budget)
        unreadable = any(rule in _UNREADABLE for rule, _ in current.breaches)
        if unreadable or budget.over() or self._goal.now >= self._plant.steps:
            return None
        if (kind := kind or self._choose_kind(current)) is None:
            return None
        record = self.records[kind]
        try:
            if kind == INTERVALS:
                found, finished = self._intervals.step(rows, budget), True
            else:
                answer = self._solve(self._scope(current, kind), current, budget)
                found, finished = answer.rows, answer.optimal or answer.infeasible
        except OutOfTimeError:
            return None
        gain = self._gain(current, found, budget)
        params = self._params
        if finished or not budget.over():
            most = min(_MOST_HOURS, self._plant.steps)
            hours = record.hours * (params.window_growth if finished else params.window_shrinkage)
            record.hours = max(_LEAST_HOURS, min(most, hours))
        record.rate += params.record_fading * (gain / max(1e-3, budget.now() - began) - record.rate)
        record.steps += 1
        record.gains += gain > 0
        return found if gain > 0 else None

    def _score(self, rows: Activities, budget: Budget) -> Score:
        if self._current is None or self._current.rows != rows:
            budget.charge(1e-5 * self._plant.steps)
            self._current = score(self._plant, self._goal, rows)
        return self._current

    def _gain(self, current: Score, rows: Activities | None, budget: Budget) -> float:
        """By what share `rows` are better; 0 if they are not."""
        if rows is None or rows == current.rows:
            return 0
        found = self._score(rows, budget)
        if current.breaches:
            gain = 1 - found.severity_kg / current.severity_kg
        else:
            gain = (current.price - found.price) / max(TICKS, abs(current.price))
        if gain <= 0 or found.rank > current.rank:
            self._current = current
            return 0
        return gain

    def _choose_kind(self, current: Score) -> str | None:
        kinds = [kind for kind in self.records if current.valid or kind != INTERVALS]
        rates = [self.records[kind].rate + 1e-12 for kind in kinds]
        exploring = self._rng.random() < self._params.exploring_share
        return self._rng.choices(kinds, None if exploring else rates)[0] if kinds else None

    def _scope(self, current: Score, kind: str) -> Scope:
        plant, rng = self._plant, self._rng
        coming = plant.clip(range(self._goal.now, plant.steps))
        length = min(len(coming), round(self.records[kind].hours * rng.uniform(0.8, 1.2)))
        hour = rng.choice(coming)
        grade = rng.choice([x.grade for x in plant.tanks if x.grade in plant.products] or [0])
        if current.breaches:
            _, finding = rng.choice(current.breaches)
            grade = self._grade_of.get(finding.subject or "", grade)
            hour = self._hour_of(finding, coming)
        start = max(coming.start, min(hour - rng.randrange(length), coming.stop - length))
        soft = {x.subject for rule, x in current.breaches if rule in _LEVEL_RULES}
        base = Scope(
            plant,
            range(start, start + length),
            grades=range(len(plant.grades)),
            rows=current.rows,
            goal=self._goal,
            elastic=bool(current.breaches),
            soft_tanks={k for k, tank in enumerate(plant.tanks) if tank.name in soft},
        )
        return NEIGHBOURHOODS[kind].narrow(base, grade, rng)

    def _hour_of(self, finding: Finding, coming: range) -> int:
        """Where to mend a breach: mostly where it begins, and at times anywhere in it."""
        span = overlap(finding.span or coming, coming) or coming
        return span[0] if finding.span and self._rng.random() < 0.5 else self._rng.choice(span)

    def _solve(self, scope: Scope, current: Score, budget: Budget) -> answers.SolverAnswer:
        m = build(scope, budget)
        hint(m, current.rows)
        size = max(TICKS, abs(current.price))
        close = max(TICKS_PER_CENT // 2, round(self._params.close_enough * size))
        terms = [
            *m.costs,
            *clutter_terms(m, close // 4),
            *breach_terms(m, round(self._params.window_breach_share * size)),
        ]
        objective = solver.minimize(m.cp, terms)
        return answers.run(
            m,
            budget.part(self._params.window_seconds),
            seed=self._rng.randrange(2**30),
            absolute_gap_limit=(size // 20 if scope.elastic else close) / objective.scale,
        )
