"""Finds a valid schedule near the one in force, giving up as little as it can.

The search is asked for everything first. If that fails it gives up, in this order, the horizon's
totals, the hours of deliveries that find no room, the orders' windows and the orders themselves.
It then tries to win the totals back.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING

from cpsched.budget.budget import Budget
from cpsched.budget.goal import Goal
from cpsched.explain.decision import Decision
from cpsched.explain.prices import change_price
from cpsched.planning.concessions import (
    is_waiting,
    with_later_receipts,
    with_prices,
    with_reached_totals,
    without_totals,
)
from cpsched.planning.restart import TOTALS, Restart
from cpsched.problem.activities import Activities
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant, plant_of

if TYPE_CHECKING:
    from cpsched.risk.rounds import Assumptions

# One try gets this share of the limit, so that a longer limit means fewer late orders.
_TRY_SHARE = 1 / 20
# It gets at least these seconds, unless that is more than the next share of the limit.
_TRY_SECONDS, _MOST_TRY_SHARE = 2.0, 0.25
# Taking needless changes back ends after this share of a try without a gain.
_PATIENCE_SHARE = 0.15
# The usual price on a change outweighs any saving. A robust update may pay this share of it.
_ROBUST_CHANGE_SHARE = 0.1
# A change that is dearer than this share of an idle hour leaves the unit standing, so the price
# then falls, but to no less than the second share: below that, trucks move for little gain.
_IDLE_SHARE, _LEAST_CHANGE_SHARE = 0.25, 0.02
_ROBUST_SECONDS, _ROBUST_ROUNDS = 10.0, 5


class Mending:
    """The search for one update. Another thread may read `answer` at any time.

    Args:
        restart: The restarted instance and the schedule in force.
        notice_until: The first hour in which a truck may be called in.
        owed: The trucks that must load even if the rules would let them go.
        seed: Varies the search.
        workers: Cores.

    Attributes:
        goal: What the search stays near.
        answer: The instance, with deliveries put off where they must be, and rows that are valid
            but for totals and lateness. None until there are any.
        proof: Why not everything fits, if arithmetic shows it.
        first_seconds: When the first answer was there.
    """

    def __init__(
        self, restart: Restart, notice_until: int, owed: Collection[str], seed: int, workers: int
    ) -> None:
        self._restart, self._seed, self._workers = restart, seed % 2**31, workers
        self._instance, self._plant = restart.instance, restart.plant
        self._owed = {o for o, order in enumerate(self._plant.orders) if order.id in owed}
        self.goal = Goal(
            old=restart.rows,
            now=restart.now,
            notice_until=notice_until,
            change_cost=change_price(self._plant),
        )
        self._nearest = restart.rows
        self.answer: tuple[Instance, Activities] | None = None
        self.proof: str | None = None
        self.first_seconds: float | None = None

    def stands(self) -> bool:
        """Whether the schedule in force needs no change. It is then the answer."""
        decision = Decision(self._priced(), self.goal)
        decision.screen()
        self.proof = decision.proof
        if decision.rows is not None:
            self.answer, self.first_seconds = (self._instance, decision.rows), 0.0
        return decision.rows is not None and not self._unplaced(decision.rows)

    def run(self, budget: Budget) -> None:
        """Search until there is an answer with no needless change, or the budget ends."""
        whole = min(budget.left(), 3600)
        step = min(_MOST_TRY_SHARE * whole, max(_TRY_SECONDS, _TRY_SHARE * whole))
        allow = ""
        if not self.answer and not (self.proof is None and self._try(self._priced(), budget, step)):
            allow = self._concede(budget, step)
        if self.answer is None:
            return
        if allow or self._unplaced(self.answer[1]):
            self._improve(allow, budget.part(min(2 * step, budget.left() / 2)), step / 2)
        if with_reached_totals(self._instance, self._plant, self.answer[1])[1] and allow:
            self._win_back_totals(budget, step / 2)
        self._improve(allow, budget.part(step), _PATIENCE_SHARE * step)

    def harden(self, budget: Budget, assumed: "Assumptions") -> None:
        """Make the answer robust, with no truck later than it is and no total lower."""
        from cpsched.risk.rounds import RobustSearch

        if self.answer is None:
            return
        instance, rows = self.answer
        reached = with_reached_totals(instance, plant_of(instance), rows)[0]
        plant = self._no_later(rows, plant_of(reached))
        goal = replace(self.goal, change_cost=_robust_change_price(plant, self.goal.change_cost))
        search = RobustSearch(reached, plant, goal, rows, assumed, self._seed, self._workers)
        try:
            part = budget.part(_ROBUST_SECONDS)
            search.run(part, rounds=_ROBUST_ROUNDS)
        finally:
            self.answer = instance, search.best()

    def _priced(self, allow: str = "", plant: Plant | None = None) -> Plant:
        return with_prices(plant or self._plant, self.goal, self._owed, allow)

    def _unplaced(self, rows: Activities) -> bool:
        booked = {lift.order for lift in rows.pickups}
        return any(is_waiting(x) and o not in booked for o, x in enumerate(self._plant.orders))

    def _concede(self, budget: Budget, step: float) -> str:
        """Give more and more up until there is an answer. Says what was allowed."""
        has_totals = without_totals(self._plant) != self._plant
        for allow in ("totals", "late", "dropped"):
            delayed = self._delay_receipts(self._nearest)
            if allow == "totals" and not has_totals and not delayed:
                continue
            plant = without_totals(self._priced("" if allow == "totals" else allow))
            hopeless = allow != "dropped" and self._is_refuted(plant)
            # If the last try fails the whole plan is lost, so it gets much longer.
            length = budget.left() / 2 if allow == "dropped" else min(step / 2, budget.left() / 3)
            if not hopeless and self._try(plant, budget, length):
                return allow
        # Doing nothing more is always valid, and the search then adds to it.
        self._delay_receipts(self._restart.least)
        self._nearest = self._restart.least
        self._try(without_totals(self._priced("dropped")), budget, budget.left() / 2)
        return "dropped"

    def _is_refuted(self, plant: Plant) -> bool:
        decision = Decision(plant, self.goal)
        return decision.screen() and decision.proof is not None

    def _delay_receipts(self, rows: Activities) -> bool:
        before = self._instance
        self._instance = with_later_receipts(self._restart.instance, rows, self.goal.now)
        self._plant = plant_of(self._instance)
        return self._instance is not before

    def _try(self, plant: Plant, budget: Budget, length: float) -> bool:
        """An attempt that only misses totals is an answer too."""
        from cpsched.search.driver import Search

        search = Search(plant, self.goal, seed=self._seed, workers=self._workers)
        search.find(budget.part(length), start=self._nearest)
        self._nearest = search.best.rows
        if any(rule not in TOTALS for rule, _ in search.best.breaches):
            return False
        self.answer = self._instance, search.best.rows
        self.first_seconds = self.first_seconds or budget.seconds()
        return True

    def _win_back_totals(self, budget: Budget, length: float) -> None:
        """With no order later than it is in the answer."""
        assert self.answer
        self._nearest = rows = self.answer[1]
        self._try(self._no_later(rows, self._plant), budget, length)

    def _no_later(self, rows: Activities, plant: Plant) -> Plant:
        """The plant in which no order loads on a later day of lateness than in the rows."""
        hours = {lift.order: lift.start for lift in rows.pickups}
        plant = self._priced(plant=plant)
        orders = (
            replace(x, firm=False, late_cost=None, lost_cost=self._plant.orders[o].lost_cost)
            if o not in hours
            else replace(
                x, late_cost=None, window=range(x.window.start, _day_end(x.window, hours[o]))
            )
            for o, x in enumerate(plant.orders)
        )
        return replace(plant, orders=tuple(orders))

    def _improve(self, allow: str, budget: Budget, patience: float) -> None:
        from cpsched.search.driver import Search

        assert self.answer
        rows = self.answer[1]
        reached = plant_of(with_reached_totals(self._instance, self._plant, rows)[0])
        if allow in ("late", "dropped"):
            # An order that gets its place back may need more than the handshake's maximum.
            grades = tuple(replace(x, max_kg=None) for x in reached.grades)
            reached = replace(reached, grades=grades)
        plant = self._priced("" if allow == "totals" else allow, reached)
        search = Search(plant, self.goal, seed=self._seed, workers=self._workers)
        search.find(budget, start=rows)
        if search.best.valid:
            search.improve(budget, patience=patience)
            self.answer = self._instance, search.best.rows


def _robust_change_price(plant: Plant, usual: int) -> int:
    idle = [_IDLE_SHARE * unit.idle_cost for unit in plant.units if unit.idle_cost]
    return round(max(_LEAST_CHANGE_SHARE * usual, min([_ROBUST_CHANGE_SHARE * usual, *idle])))


def _day_end(window: range, hour: int) -> int:
    """The end of the window, or of the day of lateness that holds the hour."""
    return window.stop + 24 * max(0, (hour - window.stop) // 24 + 1)
