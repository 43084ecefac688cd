"""The one search behind `promise`, `replan`, `update`, `why` and `solve` on a plan in force.

It goes down a ladder of `Leeway` until it has a schedule, and then climbs back as far as it can:

| rung | gives up |
|---|---|
| 1 | what the instance has given up already |
| 2 | also what its rules allow: a late truck may get later, and a deferred one may wait |
| 3 | the horizon's totals, and the hours of receipts that find no room |
| 4 | the orders' windows |
| 5 | the orders |

`keep` stays on the first two, and `concede` uses them all. No rung gives up the past, the pins or
the notice.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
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
from cpsched.planning.concessions import for_receipts, for_totals
from cpsched.planning.leeway import Leeway
from cpsched.planning.plan import Plan, plan_of
from cpsched.problem.activities import Activities
from cpsched.problem.concessions import OF_THE_HORIZON, Concession, as_typed, conceded
from cpsched.problem.fields import ZERO
from cpsched.problem.plant import Plant, plant_of
from cpsched.problem.units import kg, tonnes

if TYPE_CHECKING:
    from cpsched.search.driver import Search

_TOTAL_RULES = ("handshake", "service-level", "final-stock")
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

    Attributes:
        workers: The cores in use.
        decision: The question on the second rung, whose proof holds for the instance.
        clash: After `concede`, a proof that the pins leave no schedule even on the last rung.
        shortfalls: What the nearest attempt on a rung still broke.
        first_seconds: When there first was a schedule.
    """

    def __init__(
        self,
        held: InForce,
        seed: int = 0,
        workers: int | None = None,
        required: Collection[int] = (),
        promised: Collection[int] = (),
    ) -> None:
        instance, plant = held.instance, held.plant
        self._held, self._seed, self.workers = held, seed % 2**31, workers or all_cores()
        self._granted = tuple(x for x in instance.concessions if x.kind not in OF_THE_HORIZON)
        self._receipts = tuple(x for x in self._granted if x.kind == "receipt")
        self._typed = plant_of(as_typed(instance)) if self._granted else plant
        booked = {row.order for row in held.goal.old.pickups}
        firm = {o for o, x in enumerate(self._typed.orders) if x.firm}
        deferred = {o for o in booked if instance.orders[plant.orders[o].source].firm}
        late = {o for o in booked if plant.orders[o].window != self._typed.orders[o].window}
        self._required = frozenset(required)
        self._owed = self._required.union(firm, deferred, late, promised)
        self._unplaced = frozenset(o for o in firm if not plant.orders[o].firm) - self._required
        optional = frozenset(o for o in self._owed if not plant.orders[o].firm) - self._required
        self._rungs = [Leeway(self._granted, held.goal.latest, self._unplaced - booked)]
        if (second := Leeway(self._granted, {}, optional)) != self._rungs[0]:
            self._rungs.append(second)
        self.decision = self._decision(second)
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
        return plan_of(self._held, self._typed, *answer) if answer else None

    def stands(self) -> bool:
        """Whether the schedule in force is valid and gives nothing up, so no search is needed."""
        self.decision.screen()
        return self.decision.rows is not None and not self._granted and not self._short_of_trucks()

    def cause(self) -> str | None:
        """Why not everything fits, if arithmetic shows it. Overdue trucks need no explaining."""
        plant, goal = self._question(self._with_overdue(Leeway((), {}, frozenset())))
        # A price of its own lets an order be late, but the planner still wants to know why it is.
        orders = (
            x
            if self._typed.orders[o].late_cost is None or x.window.stop <= goal.notice_until
            else replace(x, late_cost=None)
            for o, x in enumerate(plant.orders)
        )
        decision = Decision(replace(plant, orders=tuple(orders)), goal)
        decision.screen()
        return decision.proof

    def keep(self, budget: Budget, prove: bool = True) -> None:
        """Search within the instance's rules, until there is a schedule, a proof or no time."""
        decision = self.decision
        if not decision.screen() and self._rungs[1:]:
            self._try(self._rungs[0], budget.part(try_length(budget)))
        if self._answer is None:
            if self._lacks_one_truck():
                decision.find_near(budget.part(budget.left() / 2))
            (decision.run if prove else decision.find)(budget)
        if self.rows is not None:
            self.first_seconds = self.first_seconds or budget.seconds()

    def concede(self, budget: Budget) -> None:
        """Give more and more up, until there is a schedule."""
        length, pinned = try_length(budget), self._held.goal.pinned != Activities()
        loosest = self._decision(self._loosest(self._receipts))
        if self.rows is None and pinned and loosest.screen() and loosest.breaches:
            self.clash = loosest
        for rung, leeway in () if self.rows or self.clash else self._ladder():
            # Leaving orders out is far worse than loading them late, so the last rungs get longer.
            part = min(length if rung == 1 else length / 2, budget.left() / 4)
            if self._try(leeway, budget.part(budget.left() / 2 if rung > 3 else part), True):
                if rung > 3:
                    part = min(2 * length, budget.left() / 2)
                    self._improve(leeway, budget.part(part), length / 2)
                return
        if self.rows is None and pinned and not self.clash:
            loosest.run(budget)
            if loosest.rows is not None:
                self._take(self._loosest(self._receipts), loosest.rows, budget)
            self.clash = loosest if loosest.proof else None

    def win_back(self, budget: Budget, length: float, conceding: bool = False) -> None:
        """Take back what fits again: trucks, then totals.

        Unless `conceding`, the schedule stays valid on the instance that was given, so receipts
        keep their hours and no maximum is passed for the sake of a truck.
        """
        while self._short_of_trucks():
            leeway = self._no_worse()
            if conceding:
                lifted = (Concession(kind="no-maximum", subject=x.name) for x in self._typed.grades)
                leeway = replace(leeway, concessions=(*leeway.concessions, *lifted))
            before, part = self._best(), budget.part(min(length, budget.left() / 2))
            self._improve(leeway, part, length / 4)
            if before and self._lateness(self.rows) >= self._lateness(before.rows):
                self._answer = before
                break
            # Only an order without a place is worth the rest of the time.
            if budget.over() or not self._lateness(self.rows)[0]:
                break
        # Each kind alone, so that a hopeless sales target does not take the handshake with it.
        for kinds in (("min-production", "max-production"), ("min-final",), ("service-level",)):
            self._regain(kinds, budget, length / 2, conceding)
        if conceding and (before := self._best()) and before.receipts:
            leeway = self._no_worse()
            leeway = replace(leeway, concessions=leeway.concessions[len(before.receipts) :])
            if (rows := self._find(leeway, budget.part(length / 2), before.rows)) is not None:
                self._take(leeway, rows, budget)

    def polish(self, budget: Budget, patience: float, work: float) -> None:
        """Take needless changes back, until `patience` units of `work` gain nothing."""
        if self._answer is None and not self._rungs[1:] and not self._granted:
            self.decision.polish(budget, patience, work)
        elif self.rows is not None and not budget.over():
            with counted(budget, work) as own:
                self._improve(self._no_worse(), own, patience)

    def polish_briefly(self, budget: Budget) -> None:
        """Polish for as long as the number of changes warrants."""
        if (rows := self.rows) is not None:
            size = change_size(self._typed, self._held.goal.old, rows)
            work = min(_MOST_WORK, _WORK_PER_CHANGE * size)
            self.polish(budget, work / 2, work)

    def refine(self, search: Callable[[Plan, Plant, Goal], Activities]) -> None:
        """Let another search improve the schedule, with no truck later and no total lower."""
        if (plan := self.plan()) and (answer := self._best()):
            self._answer = answer._replace(rows=search(plan, *self._question(self._no_worse())))

    def _best(self) -> _Answer | None:
        if self._answer is None and (rows := self.decision.rows) is not None:
            return _Answer(rows, self._receipts)
        return self._answer

    def _question(self, leeway: Leeway) -> tuple[Plant, Goal]:
        latest = {o: step for o, step in leeway.latest.items() if step < self._typed.steps}
        return leeway.plant(self._typed, self._owed), replace(self._held.goal, latest=latest)

    def _decision(self, leeway: Leeway) -> Decision:
        return Decision(*self._question(leeway), self._seed, self.workers)

    def _ladder(self) -> Iterator[tuple[int, Leeway]]:
        """Each rung is worked out from the nearest attempt on the one before."""
        for rung, leeway in enumerate(self._rungs, 1):
            yield rung, (leeway := self._with_reachable_sales(self._with_overdue(leeway)))
        trucks = tuple(x for x in self._granted if x.kind in ("late", "unplaced"))
        third = replace(leeway, concessions=trucks + self._put_off(), totals=False)
        if self._question(third)[0] != self._question(leeway)[0]:
            yield 3, third
        loosest = self._loosest(self._put_off())
        yield 4, replace(loosest, optional=leeway.optional)
        yield 5, self._loosest(self._put_off())
        # Doing nothing more is nearly always valid, and the search then adds to it.
        goal, plant = self._held.goal, self._typed
        self._nearest = goal.past + plant.in_hand + without(goal.pinned, plant.in_hand)
        yield 5, self._loosest(self._put_off())

    def _loosest(self, receipts: tuple[Concession, ...]) -> Leeway:
        latest = dict.fromkeys(self._owed, self._typed.steps)
        return Leeway(receipts, latest, self._owed - self._required, totals=False)

    def _put_off(self) -> tuple[Concession, ...]:
        return tuple(for_receipts(self._typed, self._nearest))

    def _with_overdue(self, leeway: Leeway) -> Leeway:
        """A truck that has no loading hour left may be late on every rung."""
        plant, goal = self._question(leeway)
        overdue = {o: plant.steps for o in self._owed if not can_load(plant, goal, o)}
        if not overdue:
            return leeway
        leeway = replace(leeway, latest={**leeway.latest, **overdue})
        plant, goal = self._question(leeway)
        hopeless = {o for o in overdue if not can_load(plant, goal, o)}
        return replace(leeway, optional=leeway.optional | hopeless)

    def _with_reachable_sales(self, leeway: Leeway) -> Leeway:
        """No search can sell more than the open orders take, as when placeholders have lapsed."""
        (plant, goal), concessions = self._question(leeway), list(leeway.concessions)
        for g, grade in enumerate(plant.grades):
            own = (o for o, x in enumerate(plant.orders) if grade.target_kg and x.grade == g)
            most_kg = sum(plant.orders[o].volume_kg for o in own if can_load(plant, goal, o))
            if most_kg < grade.target_kg:
                short = tonnes(self._typed.grades[g].target_kg - most_kg)
                # Of two concessions on one subject, the later counts.
                concessions.append(
                    Concession(kind="service-level", subject=grade.name, tonnes=short)
                )
        return replace(leeway, concessions=tuple(concessions))

    def _no_worse(self) -> Leeway:
        """No truck is later than in the best schedule, and no total further off."""
        answer, typed = self._best(), self._typed
        assert answer
        starts = {row.order: row.start for row in answer.rows.pickups}
        latest = {o: t for o, t in starts.items() if t >= typed.orders[o].window.stop}
        left_out = self._owed.difference(starts)
        latest |= {o: typed.steps for o in left_out if typed.orders[o].firm}
        totals = for_totals(conceded(typed, answer.receipts), answer.rows)
        return Leeway((*answer.receipts, *totals), latest, left_out)

    def _regain(self, kinds: Collection[str], budget: Budget, length: float, trade: bool) -> None:
        """Come nearer to some totals. With `trade`, one may fall back if the others gain far more."""
        if (before := self._best()) is None or not self._missed(before):
            return
        leeway, missed = self._no_worse(), self._missed(before)

        def nearer(wanted: Collection[Concession], share: Decimal, by: int = 0) -> Leeway:
            concessions = (
                x.replace(tonnes=round(max(ZERO, x.tonnes * share - by), 3))
                if x.tonnes and x in wanted
                else x
                for x in leeway.concessions
            )
            return replace(leeway, concessions=tuple(concessions))

        def hopeless(x: Concession) -> bool:
            decision = self._decision(nearer([x], Decimal(1), by=1))
            return decision.screen() and decision.proof is not None

        wanted = [x for x in leeway.concessions if x.kind in kinds and not hopeless(x)]
        for share in (ZERO, Decimal("0.5")) if wanted else ():
            rows = self._find(nearer(wanted, share), budget.part(length), before.rows, True)
            left = missed if rows is None else self._missed(before._replace(rows=rows))
            gain, loss = (missed - left).total(), (left - missed).total()
            if rows is not None and gain > _LEAST_GAIN * loss and (trade or not loss):
                self._take(leeway, rows, budget)
                return

    def _missed(self, answer: _Answer) -> Counter[tuple[str, str | None]]:
        """In kilograms, by kind of total and subject."""
        totals = for_totals(conceded(self._typed, answer.receipts), answer.rows)
        return Counter({(x.kind, x.subject): kg(x.tonnes or ZERO) for x in totals})

    def _lateness(self, rows: Activities | None) -> tuple[int, int]:
        """The owed trucks that are left out, and the steps by which the others are late."""
        starts, orders = {o: t for t, o, _ in rows.pickups} if rows else {}, self._typed.orders
        late = sum(max(0, t + 1 - orders[o].window.stop) for o, t in starts.items())
        return len(self._owed.difference(starts)), late

    def _short_of_trucks(self) -> bool:
        """Whether a truck is left out, or is late and was not planned to be so by a `solve`."""
        if (rows := self.rows) is None:
            return False
        goal, orders, log = self._held.goal, self._typed.orders, self._held.instance.log
        called = {call.order for call in log.called} if log else set()
        return bool(self._lateness(rows)[0]) or any(
            start >= max(goal.now, orders[o].window.stop)
            and (orders[o].id in called or start > goal.latest.get(o, -1))
            for start, o, _ in rows.pickups
        )

    def _lacks_one_truck(self) -> bool:
        booked = {row.order for row in self._held.goal.old.pickups}
        return len(self._owed - self._unplaced - booked) == 1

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

    def _take(self, leeway: Leeway, rows: Activities, budget: Budget) -> None:
        self._answer = _Answer(rows, tuple(x for x in leeway.concessions if x.kind == "receipt"))
        self.first_seconds = self.first_seconds or budget.seconds()

    def _search(self, leeway: Leeway) -> "Search":
        from cpsched.search.driver import Search

        return Search(*self._question(leeway), self._seed, self.workers)

    def _improve(self, leeway: Leeway, budget: Budget, patience: float) -> None:
        answer, search = self._best(), self._search(leeway)
        assert answer
        with suppress(OutOfTimeError):
            search.find(budget, start=answer.rows)
            if search.best.valid:
                search.improve(budget, patience=patience)
        if search.best.valid:
            self._answer = answer._replace(rows=search.best.rows)


def can_load(plant: Plant, goal: Goal, o: int) -> bool:
    """Whether the calendar and the notice leave an order a step in which to load."""
    order = plant.orders[o]
    if any(row.order == o for row in goal.pinned.pickups + plant.in_hand.pickups):
        return True
    tanks = plant.tanks_of(order.grade, True if order.onsite_only else None)
    points = {x.name: x for x in map(plant.loading_point, tanks)}.values()
    return any(order.vessel_kg or x.open[step] for x in points for step in goal.window(plant, o))
