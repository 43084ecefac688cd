"""Finds a valid schedule or proves that there is none, with the cheapest means first."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count, islice

from cpsched.advice.arithmetic import shortage
from cpsched.advice.day_proofs import campaign_proof, day_proof, lean
from cpsched.advice.mending import Mender
from cpsched.advice.proofs import OPENING_HOURS, Outcome, deadline_proof, exact, is_small
from cpsched.advice.situation import Situation
from cpsched.problem.activities import Activities
from cpsched.problem.units import TICKS
from cpsched.search import engine
from cpsched.search.improve import Draft
from cpsched.search.plan import shortfall_price
from cpsched.solving.board import Board
from cpsched.solving.budget import Budget, OutOfTimeError
from cpsched.solving.job import Job

_SHORT = "still short: "
# Beyond this many changes, windows may well find a way that moves less.
_SMALL_CHANGE = 8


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
        yield shortage(s)
        if s.now == s.plant.hours:
            yield "the horizon is over, and the schedule falls short"
        small = is_small(s)
        # A window of a few days seldom makes up for hours that the unit has lost.
        local = guided and (nearby or small or not _lacks_hours(mender.best))
        if local:
            mender.top_up(budget.part(budget.left() / 4), _SMALL_CHANGE)
            yield None
        if local and not small:
            mender.mend(budget.part(budget.left() / 4), patience=3)
            mender.top_up(budget.part(budget.left() / 4))
            yield None
        yield day_proof(s, budget.part(budget.left() / 2))
        if local and (nearby or small):
            mender.mend(
                budget.part(budget.left() / (1 if nearby else 7)), patience=3 if small else 9
            )
            yield None
        if small:
            yield self._exact(budget.part(min(4.0, budget.left() / 2)))
        if nearby:
            return
        if guided:
            yield self._search(budget, 2 if s.free else None)
        elif not small:
            yield deadline_proof(s, budget.part(min(2.0, budget.left() / 8)), OPENING_HOURS)
        if s.free:
            yield self._engine(budget)

    def _search(self, budget: Budget, most: int | None) -> str | None:
        """Lay the rest out again and again. The dear proofs have a core, or else take turns."""
        with budget.apart() as own:
            pool = ThreadPoolExecutor(1, "cpsched-proof")
            proofs = self._proofs(own, alone=self._workers == 1)
            proving = pool.submit(_first, proofs, own) if self._workers > 1 else None
            pool.shutdown(wait=False)
            try:
                for done in islice(count(1), most):
                    proof = self._round(own, done)
                    if proof is None and proving is None and self.schedule is None:
                        proof = next(proofs, None)
                    if proof or self.schedule is not None or own.over():
                        break
            except OutOfTimeError:
                proof = None
        # HiGHS can take seconds to notice a stop, which a schedule need not wait for.
        return proving.result() if proving and not proof and self.schedule is None else proof

    def _round(self, budget: Budget, done: int) -> str | None:
        mender = self.mender
        if draft := mender.lay_again(budget):
            mender.mend(budget.part(budget.left() / 3), draft, patience=3)
        if done % 3 or self.schedule is not None:
            return None
        mender.mend(budget.part(budget.left() / 4), patience=6)
        if self.schedule is None and is_small(self.s):
            return self._exact(budget.part(budget.left() / 2))
        return None

    def _proofs(self, budget: Budget, alone: bool) -> Iterator[str | None]:
        s, share = self.s, 0.3 if alone else 0.8
        yield deadline_proof(s, budget.part(min(2.0, budget.left() / 8)), OPENING_HOURS)
        yield campaign_proof(s, budget.part(share * budget.left()))
        yield deadline_proof(s, budget.part(share * budget.left() / 3), 3 * OPENING_HOURS)
        yield campaign_proof(s, budget.part(share * budget.left() / 2), detailed=True)
        for hours in range(2 * OPENING_HOURS, s.plant.hours - s.now, OPENING_HOURS):
            yield exact(s, budget.part(share * budget.left() / 2), hours).proof

    def _exact(self, budget: Budget) -> str | None:
        found = exact(self.s, budget)
        self.mender.consider(found.rows)
        return found.proof

    def _engine(self, budget: Budget) -> str | None:
        plant, start = lean(self.s.plant), None if self.s.old == Activities() else self.s.old
        with budget.apart() as own, suppress(OutOfTimeError):
            board = self.board = Board(plant, own, gap=1.0)
            engine.run(
                Job(plant, own, board, self._seed, self._workers, start=start, thrifty=False)
            )
        self.mender.consider(board.best)
        return board.notes[0] if board.infeasible else None


def _lacks_hours(draft: Draft | None) -> bool:
    return draft is None or any(lack.rule == "handshake" for lack in draft.lacks)


def _first(proofs: Iterator[str | None], budget: Budget) -> str | None:
    """The first proof that holds, which ends the search."""
    with suppress(OutOfTimeError):
        if proof := next(filter(None, proofs), None):
            budget.stop()
            return proof
    return None
