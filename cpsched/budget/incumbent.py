"""The best checked schedule and the best proof so far, which every thread of a search shares."""

import math
import threading
from dataclasses import dataclass, field, replace
from typing import Any

from cpsched.budget.budget import Budget
from cpsched.budget.goal import Goal
from cpsched.budget.progress import Progress, Status
from cpsched.checker import RULES, replay
from cpsched.checker.cost import cost_floor, cost_ticks
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant
from cpsched.problem.units import TICKS_PER_CENT, money

OPTIMAL_GAP = 1e-4


def valid_cost(plant: Plant, rows: Activities) -> int | None:
    """The cost in ticks, or None if the checker finds any breach."""
    played = replay(plant, rows)
    if any(next(rule(played), None) for rule in RULES.values()):
        return None
    return sum(cost_ticks(played).values())


@dataclass
class Incumbent:
    """Costs and bounds are in ticks."""

    plant: Plant
    budget: Budget
    gap: float = 0.0
    """The search may end once it is this close to its bound."""
    goal: Goal = field(default_factory=Goal, kw_only=True)
    """A schedule that breaks one of its commitments is refused. Its prices do not count."""
    best: Activities | None = None
    cost: int | None = None
    bound: int | None = None
    infeasible: bool = False
    first_seconds: float | None = None
    history: list[Progress] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    """Further fields of `Result`, such as `work` and `variant_status`."""
    activity: str = ""
    """Shown in place of the last stage, while the search waits for something."""
    _optimal_at: float = math.inf
    _lock: threading.RLock = field(default_factory=threading.RLock)

    def offer(self, rows: Activities, stage: str) -> bool:
        """Keep a schedule that is valid and no dearer than the best. Says if it is valid."""
        cost = valid_cost(self.plant, rows)
        if cost is None or not self.goal.kept_by(self.plant, rows):
            return False
        with self._lock:
            if self.cost is None or cost <= self.cost:
                improved = cost != self.cost
                self.best, self.cost = rows.joined(), cost
                if self.first_seconds is None:
                    self.first_seconds = self.budget.seconds()
                if improved:
                    self._record(stage)
        return True

    def raise_bound(self, bound: int, stage: str) -> None:
        """Post a proof that no valid schedule costs less than `bound`."""
        # A solver's early bounds can lie far below the floor.
        bound = max(bound, cost_floor(self.plant))
        with self._lock:
            if self.bound is None or bound > self.bound:
                self.bound = bound
                self._record(stage)

    def prove_infeasible(self, reason: str) -> None:
        with self._lock:
            self.infeasible = True
            self.notes = [reason]

    def note_shortfalls(self, notes: tuple[str, ...]) -> None:
        """Say what the nearest attempt lacks, in case no schedule is found."""
        with self._lock:
            if not self.infeasible:
                self.notes = list(notes)

    def within(self, gap: float) -> bool:
        """Judged on the rounded figures, which are the ones that users see."""
        if self.cost is None or self.bound is None:
            return False
        cost, bound = (int(money(value) * 100) for value in (self.cost, self.bound))
        return cost - bound <= max(1, gap * abs(cost))

    def settled(self) -> bool:
        """Whether more searching is pointless."""
        if self.cost is None:
            return self.infeasible
        # Once optimal, spend as long again on the last cents.
        lingered = self.budget.now() > 2 * self._optimal_at + 1
        return self.gap >= 1 or self.within(self.gap) or lingered

    def contradicted(self) -> bool:
        """A checked schedule refutes a solver's proof."""
        if self.cost is None:
            return False
        too_high = self.bound is not None and self.bound > self.cost + TICKS_PER_CENT
        return self.infeasible or too_high

    def status(self) -> Status:
        if self.cost is None:
            return "infeasible" if self.infeasible else "unknown"
        return "optimal" if self.within(OPTIMAL_GAP) and not self.contradicted() else "feasible"

    def progress(self, stage: str = "") -> Progress:
        with self._lock:
            cost = None if self.cost is None else money(self.cost)
            bound = None if self.bound is None or self.contradicted() else money(self.bound)
            if cost is not None and bound is not None:
                bound = min(bound, cost)
            stage = stage or self.activity or (self.history[-1].stage if self.history else "")
        return Progress(self.budget.seconds(), cost, bound, stage)

    def snapshot(self) -> "Incumbent":
        """A copy that a solver which is slow to stop can no longer change."""
        with self._lock:
            return replace(self, history=list(self.history), details=dict(self.details))

    def _record(self, stage: str) -> None:
        if self.within(OPTIMAL_GAP):
            self._optimal_at = min(self._optimal_at, self.budget.now())
        self.history.append(self.progress(stage))
