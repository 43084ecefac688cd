"""The one search behind `promise`, `replan`, `update`, `why` and `solve` on a plan in force.

It goes down a `Ladder` until it has a schedule, and then climbs back as far as it can. `keep`
stays on the first two rungs, and `concede` uses them all.
"""

from collections import Counter
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from cpsched.budget.budget import Budget, OutOfTimeError
from cpsched.budget.goal import Goal
from cpsched.budget.job import all_cores
from cpsched.explain.decision import Decision, counted
from cpsched.planning.changes import change_size, without
from cpsched.planning.commitments import InForce
from cpsched.planning.ladder import Ladder, Leeway
from cpsched.planning.plan import Plan, plan_of
from cpsched.problem.activities import Activities
from cpsched.problem.concessions import TOTALS, Concession
from cpsched.problem.fields import ZERO
from cpsched.problem.plant import Plant
from cpsched.problem.units import kg

if TYPE_CHECKING:
    from cpsched.search.driver import Search

_TOTAL_RULES = ("handshake", "service-level", "final-stock")
_TOTAL_KINDS = (("min-production", "max-production"), ("min-final",), ("service-level",))
# One try gets this share of the limit, so that a longer limit means fewer late orders.
_TRY_SHARE = 1 / 20
# It gets at least these seconds, unless that is more than the next share of the limit.
_TRY_SECONDS, _MOST_TRY_SHARE = 2.0, 0.25
_LONGEST_LIMIT = 3600
# One total falls back only if others gain so many times as much, or plans would churn each morning.
_LEAST_GAIN = 4
# Where a customer is waiting, polishing gets this much work for each change, up to a limit.
_WORK_PER_CHANGE, _MOST_WORK = 0.04, 0.5


class _Answer(NamedTuple):
    rows: Activities
    receipts: tuple[Concession, ...]


def try_length(budget: Budget) -> float:
    """What one rung gets of a whole budget."""
    whole = min(budget.left(), _LONGEST_LIMIT)
    return min(_MOST_TRY_SHARE * whole, max(_TRY_SECONDS, _TRY_SHARE * whole))


class Rescheduler:
    """Finds a valid schedule near the one in force. Any thread may read it at any time.

    Args:
        held: The instance and the schedule in force.
        seed: Varies the search.
        workers: Cores, all by default.
        required: Trucks that must load, even if the rules would let them go.
        promised: The same, but these may be given up as a firm order may.
        for_cost: The expected cost is the aim, more than few changes.

    Attributes:
        workers: The cores in use.
        decision: The question on the second rung, whose proof holds for the instance.
        clash: After `concede`, a proof that the pins leave no schedule even on the last rung.
        shortfalls: What the last attempt on a rung still broke.
        first_seconds: When there first was a schedule.
    """

    def __init__(
        self,
        held: InForce,
        seed: int = 0,
        workers: int | None = None,
        required: Collection[int] = (),
        promised: Collection[int] = (),
        for_cost: bool = False,
    ) -> None:
        self._held, self._seed, self.workers = held, seed % 2**31, workers or all_cores()
        self._ladder = Ladder(held, required, promised, for_cost)
        self.decision = self._decision(self._ladder.second)
        self._answer: _Answer | None = None
        self._nearest = held.goal.old
        self.clash: Decision | None = None
        self.shortfalls: tuple[str, ...] = ()
        self.first_seconds: float | None = None

    @property
    def rows(self) -> Activities | None:
        """The best schedule so far."""
        return answer.rows if (answer := self._best()) else None

    def plan(self) -> Plan | None:
        """That schedule as users get it, with the instance on which it has passed the checker."""
        answer = self._best()
        return plan_of(self._held, self._ladder.typed, *answer) if answer else None

    def stands(self) -> bool:
        """Whether the schedule in force is valid and gives nothing up, so no search is needed."""
        self.decision.screen()
        rows, granted = self.decision.rows, self._ladder.first.concessions
        return rows is not None and not granted and not self._is_short_of_trucks(rows)

    def cause(self) -> str | None:
        """Why not everything fits, if arithmetic shows it. Overdue trucks need no explaining."""
        ladder = self._ladder
        plant, goal = ladder.question(ladder.with_overdue(Leeway((), {}, frozenset())))
        # A price of its own lets an order be late, but the planner still wants to know why it is.
        orders = (
            replace(x, late_cost=None)
            if typed.late_cost is not None and x.window.stop > goal.notice_until
            else x
            for x, typed in zip(plant.orders, ladder.typed.orders, strict=True)
        )
        decision = Decision(replace(plant, orders=tuple(orders)), goal)
        decision.screen()
        return decision.proof

    def keep(self, budget: Budget, prove: bool = True) -> None:
        """Search within the instance's rules, until there is a schedule, a proof or no time."""
        decision, first = self.decision, self._ladder.first
        if not decision.screen() and first != self._ladder.second:
            self._try(first, budget.part(try_length(budget)))
        if self._answer is None:
            if self._lacks_one_truck():
                decision.find_near(budget.part(budget.left() / 2))
            (decision.run if prove else decision.find)(budget)
        if self.rows is not None:
            self.first_seconds = self.first_seconds or budget.seconds()

    def concede(self, budget: Budget) -> None:
        """Give more and more up, until there is a schedule."""
        if self.rows is not None:
            return
        ladder, goal, length = self._ladder, self._held.goal, try_length(budget)
        in_hand = ladder.typed.in_hand
        least = goal.past + in_hand + without(goal.pinned, in_hand)
        loosest = ladder.rung(5, least)
        pinned = self._decision(loosest) if goal.pinned != Activities() else None
        if pinned and pinned.screen() and pinned.breaches:
            self.clash = pinned
            return
        tried = None
        # Doing nothing more is nearly always valid, and the search then adds to it.
        for number, start in ((1, None), (2, None), (3, None), (4, None), (5, None), (5, least)):
            self._nearest = start or self._nearest
            leeway = ladder.rung(number, self._nearest)
            if tried == (tried := ladder.question(leeway)) and not start:
                continue
            # Leaving orders out is far worse than loading them late, so the last rungs get longer.
            part = min(length if number == 1 else length / 2, budget.left() / 4)
            if self._try(leeway, budget.part(budget.left() / 2 if number > 3 else part), True):
                if number > 3:
                    self._improve(
                        leeway, budget.part(min(2 * length, budget.left() / 2)), length / 2
                    )
                return
        if pinned:
            pinned.run(budget)
            if pinned.rows is not None:
                self._take(loosest, pinned.rows, budget)
            self.clash = pinned if pinned.proof else None

    def win_back(self, budget: Budget, length: float, conceding: bool = False) -> None:
        """Take back what fits again: trucks, then totals, then receipts.

        Unless `conceding`, the schedule stays valid on the instance that was given, so receipts
        keep their hours and no total falls back for the sake of another, or of a truck.
        """
        if self.rows is None:
            return
        while self._is_short_of_trucks(self.rows) and self._regain_trucks(
            budget, length, conceding
        ):
            # Only an order without a place is worth the rest of the time.
            if budget.over() or not self._lateness(self.rows)[0]:
                break
        # Each kind alone, so that a hopeless sales target does not take the handshake with it.
        for again in (False, True):
            if again and not (conceding and self._raise_totals(budget.part(length))):
                break
            for kinds in _TOTAL_KINDS:
                self._regain_totals(kinds, budget, length / 2, conceding)
        if conceding and (before := self._best()) and before.receipts:
            leeway = self._ladder.no_worse(*before)
            leeway = replace(leeway, concessions=leeway.concessions[len(before.receipts) :])
            if (rows := self._find(leeway, budget.part(length / 2), before.rows)) is not None:
                self._take(leeway, rows, budget)

    def polish(self, budget: Budget, patience: float, work: float, tidy: bool = True) -> None:
        """Take needless changes back, until `patience` units of `work` gain nothing."""
        if (answer := self._best()) and not budget.over():
            with counted(budget, work) as own:
                search = self._improve(self._ladder.no_worse(*answer), own, patience)
            if tidy and search.best.valid:
                search.tidy(budget)
                self._answer = answer._replace(rows=search.best.rows)

    def polish_briefly(self, budget: Budget) -> None:
        """Polish for as long as the number of changes warrants."""
        if (rows := self.rows) is None:
            return
        ladder = self._ladder
        work = min(
            _MOST_WORK, _WORK_PER_CHANGE * change_size(ladder.typed, self._held.goal.old, rows)
        )
        if ladder.first == ladder.second and not ladder.first.concessions:
            # The search that found the schedule is set up already.
            self.decision.polish(budget, work / 2, work)
        else:
            self.polish(budget, work / 2, work, tidy=False)

    def refine(self, search: Callable[[Plan, Plant, Goal], Activities]) -> None:
        """Let another search improve the schedule, with no truck later and no total lower."""
        if (plan := self.plan()) and (answer := self._best()):
            question = self._ladder.question(self._ladder.no_worse(*answer))
            self._answer = answer._replace(rows=search(plan, *question))

    def _best(self) -> _Answer | None:
        if self._answer is None and (rows := self.decision.rows) is not None:
            return _Answer(rows, self._ladder.second.receipts)
        return self._answer

    def _regain_trucks(self, budget: Budget, length: float, past_maxima: bool) -> bool:
        """Says whether a truck got a place, or is less late."""
        before = self._best()
        assert before
        leeway = self._ladder.no_worse(*before)
        if past_maxima:
            lifted = (
                Concession(kind="no-maximum", subject=x.name) for x in self._ladder.typed.grades
            )
            leeway = replace(leeway, concessions=(*leeway.concessions, *lifted))
        found = self._improve(leeway, budget.part(min(length, budget.left() / 2)), length / 4).best
        if not (gained := found.valid and self._lateness(found.rows) < self._lateness(before.rows)):
            self._answer = before
        return gained

    def _regain_totals(
        self, kinds: Collection[str], budget: Budget, length: float, trade: bool
    ) -> None:
        """Come nearer to some totals. With `trade`, one may fall back if others gain far more."""
        before = self._best()
        assert before
        leeway = self._ladder.no_worse(*before)

        def nearer(wanted: Collection[Concession], share: Decimal, by: int = 0) -> Leeway:
            concessions = (
                x.replace(tonnes=round(max(ZERO, x.tonnes * share - by), 3))
                if x.tonnes and x in wanted
                else x
                for x in leeway.concessions
            )
            return replace(leeway, concessions=tuple(concessions))

        def is_hopeless(x: Concession) -> bool:
            decision = self._decision(nearer([x], Decimal(1), by=1))
            return decision.screen() and decision.proof is not None

        wanted = [x for x in leeway.concessions if x.kind in kinds and not is_hopeless(x)]
        for share in (ZERO, Decimal("0.5")) if wanted else ():
            rows = self._find(nearer(wanted, share), budget.part(length), before.rows, True)
            if rows is not None:
                missed, left = (
                    _missed(leeway),
                    _missed(self._ladder.no_worse(rows, before.receipts)),
                )
                gain, loss = (missed - left).total(), (left - missed).total()
                if gain > _LEAST_GAIN * loss and (trade or not loss):
                    self._take(leeway, rows, budget)
                    return

    def _raise_totals(self, budget: Budget) -> bool:
        """Where a total that was newly given up cannot be met, come as near as valid steps can."""
        from cpsched.search.driver import Search

        before, ladder = self._best(), self._ladder
        assert before
        leeway = ladder.no_worse(*before)
        if not (wanted := _missed(leeway) - _missed(ladder.first)) or budget.over():
            return False
        search = Search(*ladder.rewarding(leeway, wanted), self._seed, self.workers)
        with suppress(OutOfTimeError):
            search.start_from(before.rows)
            search.improve(budget, patience=budget.left() / 3)
        left = _missed(ladder.no_worse(search.best.rows, before.receipts))
        if gained := search.best.valid and left.total() < _missed(leeway).total():
            self._take(leeway, search.best.rows, budget)
        return gained

    def _lateness(self, rows: Activities) -> tuple[int, int]:
        """The owed trucks that are left out, and the steps by which the others are late."""
        starts, orders = {o: t for t, o, _ in rows.pickups}, self._ladder.typed.orders
        late = sum(max(0, t + 1 - orders[o].window.stop) for o, t in starts.items())
        return len(self._ladder.owed.difference(starts)), late

    def _is_short_of_trucks(self, rows: Activities) -> bool:
        """Whether a truck is left out, or is late and was not planned to be so by a `solve`."""
        goal, orders, log = self._held.goal, self._ladder.typed.orders, self._held.instance.log
        called = {call.order for call in log.called} if log else set()
        return bool(self._lateness(rows)[0]) or any(
            start >= max(goal.now, orders[o].window.stop)
            and (orders[o].id in called or start > goal.latest.get(o, -1))
            for start, o, _ in rows.pickups
        )

    def _lacks_one_truck(self) -> bool:
        booked = {row.order for row in self._held.goal.old.pickups}
        return len(self._ladder.owed - self._ladder.first.optional - booked) == 1

    def _decision(self, leeway: Leeway) -> Decision:
        return Decision(*self._ladder.question(leeway), self._seed, self.workers)

    def _search(self, leeway: Leeway) -> "Search":
        from cpsched.search.driver import Search

        return Search(*self._ladder.question(leeway), self._seed, self.workers)

    def _try(self, leeway: Leeway, budget: Budget, but_totals: bool = False) -> bool:
        """Search on one rung, unless the schedule in force or arithmetic settles it."""
        decision = self._decision(leeway)
        rows = (
            decision.rows
            if decision.screen()
            else self._find(leeway, budget, self._nearest, but_totals)
        )
        if rows is not None:
            self._take(leeway, rows, budget)
        return rows is not None

    def _find(
        self, leeway: Leeway, budget: Budget, start: Activities, but_totals: bool = False
    ) -> Activities | None:
        """With `but_totals`, an attempt that only misses totals will do."""
        search = self._search(leeway)
        with suppress(OutOfTimeError):
            if start is self._held.goal.old and self._lacks_one_truck() and not budget.over():
                search.find_near(budget.part(budget.left() / 2))
            search.find(budget, start=None if search.best.valid else start)
        best = search.best
        self._nearest, self.shortfalls = best.rows, search.shortfalls()
        valid = all(but_totals and rule in _TOTAL_RULES for rule, _ in best.breaches)
        return best.rows if valid else None

    def _improve(self, leeway: Leeway, budget: Budget, patience: float) -> "Search":
        search = self._search(leeway)
        with suppress(OutOfTimeError):
            search.find(budget, start=self.rows)
            if search.best.valid:
                search.improve(budget, patience=patience)
        if search.best.valid:
            self._take(leeway, search.best.rows, budget)
        return search

    def _take(self, leeway: Leeway, rows: Activities, budget: Budget) -> None:
        self._answer = _Answer(rows, leeway.receipts)
        self.first_seconds = self.first_seconds or budget.seconds()


def _missed(leeway: Leeway) -> Counter[tuple[str, str | None]]:
    """The kilograms by which it lets each total be missed."""
    totals = (x for x in leeway.concessions if x.kind in TOTALS)
    return Counter({(x.kind, x.subject): kg(x.tonnes or ZERO) for x in totals})
