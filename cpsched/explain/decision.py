"""A valid schedule near a goal, or a proof that there is none, or else the nearest attempt."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING

from cpsched.budget.budget import Budget, OutOfTimeError
from cpsched.budget.goal import Goal
from cpsched.budget.incumbent import valid_cost
from cpsched.cpsat.size import exact_size, wait_for_search
from cpsched.explain.proofs import shortage
from cpsched.explain.proofs.past import Breach, past_breaches, pin_breaches
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant

if TYPE_CHECKING:
    from cpsched.search.driver import Search

# Most mends end within this many seconds, before a solver could be imported.
_HEAD_START = 0.3
# On one core, the day LP holds the search up for no longer. A later proof solves it again.
_FIRST_LP_SECONDS = 1.0
# The longest that the proofs wait for a try near the old schedule, as when the search compiles.
_NEAR_SECONDS = 1.0
# The exact model of the whole horizon is worth a try up to this many variables.
_SMALL = 15_000
# On a larger plant it takes so many hours at a time, and leaves the rest free.
_OPENING_HOURS = 48
# Such a model gets a second for this many of its hours. If it has no solution, that shows soon.
_HOURS_A_SECOND = 24
# A slow proof gets most of the time left: if it runs out, the harder ones after it would too.
_SLOW_PROOF_SHARE = 0.85

PAST_CONFLICT = "the instance conflicts with the past"

Proof = Callable[[Plant, Budget], str | None]


@contextmanager
def counted(budget: Budget, work: float = math.inf) -> Iterator[Budget]:
    """A part of a budget that is measured in work, so that load does not change a short step."""
    if budget.repeatable:
        yield budget.part(work)
        return
    own = Budget(budget.left(), min(work, budget.left()))
    with budget.watch(own.stop):
        yield own


class Decision:
    """Runs the search and the proofs on one question. Any thread may read it at any time.

    Args:
        plant: The plant.
        goal: What to stay near, and what must be kept.
        seed: Varies the search.
        workers: Cores. With two or more, the proofs get one.
        start: Rows to start from, in place of `goal.old`. They must keep the goal's commitments.

    Attributes:
        proof: Why no valid schedule keeps the goal's commitments, in words.
        breaches: What the past or the pins break by themselves, if that is the proof.
    """

    def __init__(
        self,
        plant: Plant,
        goal: Goal,
        seed: int = 0,
        workers: int = 1,
        start: Activities | None = None,
    ) -> None:
        self.plant, self.goal = plant, goal
        self.proof: str | None = None
        self.breaches: list[Breach] = []
        self.seed, self.workers, self._start = seed % 2**31, workers, start
        self._search: Search | None = None
        self._given: Activities | None = None  # Valid rows that are not the search's.
        self._proved_by: Proof | None = None

    @property
    def rows(self) -> Activities | None:
        """A schedule that has passed the checker."""
        best = self._search.best if self._search else None
        return best.rows if best and best.valid else self._given

    @property
    def decided(self) -> bool:
        """Whether there is a schedule or a proof."""
        return self.rows is not None or self.proof is not None

    @property
    def shortfalls(self) -> tuple[str, ...]:
        """With no answer, what the nearest attempt still breaks."""
        return self._search.shortfalls() if self._search and not self.decided else ()

    def offer(self, rows: Activities) -> bool:
        """Take rows from elsewhere if they are valid and keep the goal's commitments. Says so."""
        valid = self.goal.kept_by(self.plant, rows) and valid_cost(self.plant, rows) is not None
        if valid:
            self._given = rows
        return valid

    def screen(self) -> bool:
        """Try what takes milliseconds: the rows as they are, and arithmetic. Says if decided."""
        plant, goal = self.plant, self.goal
        if self.decided or self.offer(goal.old if self._start is None else self._start):
            return True
        if goal.now and (breaches := past_breaches(plant, goal)):
            self.breaches, self.proof = breaches, PAST_CONFLICT
        elif goal.pinned != Activities() and (breaches := pin_breaches(plant, goal)):
            self.breaches, self.proof = breaches, "the instance conflicts with what is pinned"
        elif plant.in_hand != Activities() and (
            breaches := pin_breaches(plant, Goal(pinned=plant.in_hand))
        ):
            self.breaches, self.proof = breaches, "the instance conflicts with the work in hand"
        else:
            self.proof = shortage(plant, goal)
        if not self.decided and goal.now == plant.steps:
            self.proof = "the horizon is over, and the schedule falls short"
        return self.decided

    def find(self, budget: Budget) -> bool:
        """Search, with no proof but arithmetic. Says whether there is a schedule."""
        if not self.screen():
            self._find(budget)
        return self.rows is not None

    def find_near(self, budget: Budget) -> None:
        """A first try, where the old schedule lacks as little as one truck."""
        if not self.screen():
            with counted(budget.part(_NEAR_SECONDS)) as own:
                self._started().find_near(own)

    def run(self, budget: Budget) -> None:
        """Search and prove until one of them succeeds or the budget ends."""
        if self.screen() or budget.over():
            return
        head_start = wait_for_search(self.plant, _HEAD_START)
        if self.workers > 1 and not budget.repeatable:
            self._side_by_side(budget, head_start)
            return
        self._find(budget.part(min(head_start, budget.left() / 4)))
        for n, (quick, proof) in enumerate(() if self.decided else self._proofs()):
            if not quick:
                self._find(budget.part(budget.left() / 4))
            if self.decided or budget.over():
                return
            seconds = budget.left() / (2 if quick else 4)
            self._prove(proof, budget.part(seconds if n else min(seconds, _FIRST_LP_SECONDS)))
        self._find(budget)

    def polish(self, budget: Budget, patience: float, work: float = math.inf) -> None:
        """Lower the cost and the goal's prices, until `patience` units of `work` gain nothing."""
        if self.rows is None or budget.over():
            return
        with counted(budget, work) as own:
            search = self._started()
            if not search.best.valid:
                search.find(own, start=self._given)
            if search.best.valid:
                search.improve(own, patience=patience)

    def about(self, plant: Plant, start: Activities | None) -> Decision:
        """The same question about another plant."""
        return Decision(plant, self.goal, self.seed, self.workers, start)

    def proves(self, plant: Plant, budget: Budget) -> bool:
        """Whether arithmetic, or the kind of proof that settled this, refutes another plant."""
        proof = self._proved_by
        return bool(shortage(plant, self.goal) or (proof and proof(plant, budget)))

    def _prove(self, proof: Proof, budget: Budget) -> None:
        if reason := proof(self.plant, budget):
            self._proved_by, self.proof = proof, reason

    def _started(self) -> Search:
        if self._search is None:
            from cpsched.search.driver import Search

            cores = max(1, self.workers - 1)
            self._search = Search(self.plant, self.goal, seed=self.seed, workers=cores)
        return self._search

    def _find(self, budget: Budget) -> None:
        if not self.decided and not budget.over():
            start = self._start if self._search is None else None
            self._started().find(budget, start=start)

    def _side_by_side(self, budget: Budget, head_start: float) -> None:
        searched = threading.Event()

        def prove(own: Budget) -> None:
            with suppress(OutOfTimeError):
                for quick, proof in () if searched.wait(head_start) else self._proofs():
                    if self.decided or own.over():
                        break
                    self._prove(proof, own.part(own.left() * (0.5 if quick else _SLOW_PROOF_SHARE)))
                    if self.decided:
                        own.stop()

        pool = ThreadPoolExecutor(1, "cpsched-proof")
        try:
            with budget.apart() as own, suppress(OutOfTimeError):
                proving = pool.submit(prove, own)
                self._find(own)
        finally:
            searched.set()
            # HiGHS can take seconds to notice a stop, which an answer need not wait for.
            pool.shutdown(wait=False)
        if proving.done():
            proving.result()

    def _proofs(self) -> Iterator[tuple[bool, Proof]]:
        """The cheapest first, each with whether it is quick enough to go before the search."""
        from cpsched.search.dayplan import stepwise
        from cpsched.search.dayplan.proofs import campaign_proof, day_proof, step_proof

        goal = self.goal
        yield True, lambda plant, budget: day_proof(plant, goal, budget)
        if stepwise.suits(self.plant):
            yield True, lambda plant, budget: step_proof(plant, goal, budget)
        ahead = range(goal.first_step(self.plant), self.plant.steps)
        small = exact_size(self.plant, ahead) <= _SMALL
        yield small, partial(self._exact, None if small else _OPENING_HOURS)
        yield False, lambda plant, budget: campaign_proof(plant, goal, budget)
        yield False, lambda plant, budget: campaign_proof(plant, goal, budget, detailed=True)
        yield False, partial(self._exact, None if small else 3 * _OPENING_HOURS)

    def _exact(self, hours: int | None, plant: Plant, budget: Budget) -> str | None:
        from cpsched.cpsat.prove import exact_answer

        part = budget if hours is None else budget.part(hours / _HOURS_A_SECOND)
        answer = exact_answer(plant, self.goal, part, hours and plant.clock.steps(hours))
        if answer.rows is not None and plant is self.plant:
            self.offer(answer.rows)
        return answer.proof
