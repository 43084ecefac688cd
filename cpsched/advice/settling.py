"""Finds a valid schedule or proves that there is none, with the cheapest means first."""

from collections.abc import Iterator

from cpsched.advice.arithmetic import shortage
from cpsched.advice.mending import Mender
from cpsched.advice.proofs import (
    OPENING_HOURS,
    Outcome,
    day_proof,
    deadline_proof,
    exact,
    is_small,
    lean,
)
from cpsched.advice.situation import Situation
from cpsched.problem.activities import Activities
from cpsched.problem.units import TICKS
from cpsched.search import engine
from cpsched.search.plan import shortfall_price
from cpsched.solving.board import Board
from cpsched.solving.budget import Budget, OutOfTimeError
from cpsched.solving.job import Job

_SHORT = "still short: "


def usual_price(s: Situation) -> int:
    """In ticks for one change: more than moving a truck or an hour's work could save."""
    loads_kg = [x.volume_kg for x in s.plant.orders] + [max(x.rates_kg) for x in s.plant.grades]
    return round(shortfall_price(s.plant) * max(1, max(loads_kg) / 1000)) * TICKS


class Settler:
    """`mender.best` holds the nearest draft at any moment, in case the search is cut short."""

    def __init__(
        self, s: Situation, seed: int = 0, workers: int = 1, price: int | None = None
    ) -> None:
        self.s, self._seed, self._workers = s, seed % 2**31, workers
        self.mender = Mender(s, usual_price(s) if price is None else price, seed)
        self.board: Board | None = None

    @property
    def schedule(self) -> Activities | None:
        if self.mender.valid is None and self.board:
            return self.board.best
        return self.mender.valid

    @property
    def lacks(self) -> tuple[str, ...]:
        notes = self.board.notes if self.board else []
        found = tuple(note.removeprefix(_SHORT) for note in notes if note.startswith(_SHORT))
        return found or self.mender.lacks

    def settle(self, budget: Budget, nearby: bool = False) -> Outcome:
        """With `nearby`, try nothing that would lay the schedule out afresh."""
        for proof in self._attempts(budget, nearby):
            if self.schedule is not None:
                return Outcome(self.schedule)
            if proof or budget.over():
                return Outcome(proof=proof, lacks=self.lacks)
        return Outcome(lacks=self.lacks)

    def _attempts(self, budget: Budget, nearby: bool) -> Iterator[str | None]:
        """Each attempt yields its proof, or leaves its schedule with the mender."""
        s, mender = self.s, self.mender
        guided = s.old != Activities() or not s.free
        mender.shift(budget)
        yield shortage(s.standing)
        if s.now == s.plant.hours:
            yield "the horizon is over, and the schedule falls short"
        small = is_small(s)
        if guided and not small:
            mender.mend(budget.part(budget.left() / 4), patience=2)
            yield None
        yield day_proof(s, budget.part(budget.left() / 2))
        if guided:
            mender.mend(
                budget.part(budget.left() / (1 if nearby else 7)), patience=3 if small else 9
            )
            yield None
        if small:
            yield self._exact(budget.part(min(4.0, budget.left() / 2)))
        if nearby:
            return
        if not small:
            yield deadline_proof(s, budget.part(min(2.0, budget.left() / 8)), OPENING_HOURS)
        if guided:
            yield from self._rounds(budget, 1 if s.free else None)
        if s.free:
            yield self._engine(budget)

    def _rounds(self, budget: Budget, most: int | None) -> Iterator[str | None]:
        s, mender, done = self.s, self.mender, 0
        while done != most:
            done += 1
            if draft := mender.lay_again(budget):
                mender.mend(budget.part(budget.left() / 3), draft, patience=6)
            yield None
            if done == 2:
                yield deadline_proof(s, budget.part(budget.left() / 10), 3 * OPENING_HOURS)
            if done == 4:
                yield day_proof(s, budget.part(budget.left() / 6), whole=True)
            if done % 3 == 0:
                mender.mend(budget.part(budget.left() / 4))
                yield None
                hours = None if is_small(s) else OPENING_HOURS * (1 + done // 3)
                yield self._exact(budget.part(budget.left() / (2 if hours is None else 6)), hours)

    def _exact(self, budget: Budget, hours: int | None = None) -> str | None:
        found = exact(self.s, budget, hours)
        self.mender.consider(found.rows)
        return found.proof

    def _engine(self, budget: Budget) -> str | None:
        # On a clock of its own, so that its threads end with it.
        plant, own = lean(self.s.plant), Budget(budget.left())
        board = self.board = Board(plant, own, gap=1.0)
        start = None if self.s.old == Activities() else self.s.old
        try:
            with budget.watch(own.stop):
                engine.run(Job(plant, own, board, self._seed, self._workers, start=start))
        except OutOfTimeError:
            pass
        finally:
            own.stop()
        self.mender.consider(board.best)
        return board.notes[0] if board.infeasible else None
