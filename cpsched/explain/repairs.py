"""Small changes that make an impossible instance possible, each with a valid schedule.

A repair is found in three steps: loosen some requirements all the way and search; take back
what that schedule does not use; then bisect what is left, starting from the schedule.
"""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

from cpsched.budget.budget import Budget
from cpsched.budget.incumbent import valid_cost
from cpsched.explain.conflict import Conflict, drop_in_halves
from cpsched.explain.decision import Decision
from cpsched.explain.prices import with_penalties
from cpsched.explain.proofs import shortage
from cpsched.explain.requirements import sequences
from cpsched.explain.requirements.loosening import Amounts, Loosening, SoftConstraint, loosened
from cpsched.problem.activities import Activities
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant

KINDS = (
    *("receipt", "defer", "late", "sequence", "outage", "downtime", "release", "minimum"),
    *("maximum", "supply", "hours", "day", "gantry", "jetty", "resource", "swing", "offsite"),
    *("heel", "campaign", "cleaning", "other", "early", "drop", "later-stop", "window", "test"),
    *("idle", "always-open", "cargo", "capacity"),
)
"""Every kind of loosening. What a planner can most easily change comes first."""
# One conflict seldom names every place where these are needed.
_SPREADING = ("late", "sequence", "minimum", "drop")
# Of more loosenings of a kind than this, no single one is likely to be enough.
_FEW = 4


@dataclass(frozen=True)
class Relaxation:
    """Loosenings, and rows that are valid with them.

    Attributes:
        amounts: If there are none, the rows are valid as the instance stands.
        rows: They keep the goal's commitments.
        smallest: Whether one step less of the only loosening is proved not to be enough.
    """

    amounts: Amounts
    rows: Activities
    smallest: bool = False

    @property
    def message(self) -> str:
        """The loosenings in words."""
        return "; ".join(way.by(steps)[1] for way, steps in self.amounts.items())


class Repairer:
    """Looks for repairs that differ in kind.

    Args:
        conflict: Every repair must loosen one of its members. If one turns out to need no
            loosening at all, its rows go to the conflict's decision.
        kinds: The loosenings on offer. The others are used only if these are not enough.

    Attributes:
        found: The repairs so far, the easiest first.
    """

    def __init__(self, conflict: Conflict, kinds: Collection[str] = KINDS) -> None:
        self._conflict, self._instance, self._asked = conflict, conflict.instance, conflict.decision
        self._strict, self._goal = self._asked.plant, self._asked.goal
        self._kinds = [kind for kind in KINDS if kind in kinds]
        self._waiting = chain(self._receipts(), map(_all_the_way, self._candidates()))
        self._guide: Activities | None = None
        # A first schedule gets several times what it usually takes, and a mend about that long.
        self._seconds = max(6.0, self._instance.days / 4)
        self.found: list[Relaxation] = []

    def add_one(self, budget: Budget) -> bool:
        """Says whether another repair was found."""
        while not self._done(budget) and (amounts := next(self._waiting, None)) is not None:
            seconds = min(self._seconds, budget.left() / (1 if self.found else 2))
            found = self._attempt(amounts, budget.part(seconds), budget)
            if found and all(found.message != other.message for other in self.found):
                self.found.append(found)
                return True
        return False

    def tighten(self, budget: Budget) -> None:
        """Make each repair as small as the time allows."""
        for i in range(len(self.found)):
            share = budget.part(budget.left() / (len(self.found) - i))
            ways = list(self.found[i].amounts)
            for turn, way in enumerate(reversed(ways)):
                self._bisect(i, way, share.part(share.left() / min(_FEW, len(ways) - turn)))

    def _done(self, budget: Budget) -> bool:
        return budget.over() or self._asked.rows is not None

    def _receipts(self) -> Iterator[Amounts]:
        """Less of the receipt that overflows. All the way may be too far, and cause a shortage."""
        receipt = self._conflict.receipt
        for way in receipt.loosenings if receipt and "receipt" in self._kinds else ():
            count, steps = len(self.found), way.most
            while steps and len(self.found) == count:
                if not shortage(self._plant({way: steps}), self._goal):
                    yield {way: steps}
                steps = steps // 2 if steps * _FEW > way.most else 0

    def _swings(self) -> list[Loosening]:
        """For the grades of the conflict's orders. Rows that must be kept would be renumbered."""
        ways = _ways(self._conflict.kept, "drop") if self._goal.old == Activities() else []
        orders = {way.order for way in ways} if self._asked.proof else set()
        grades = dict.fromkeys(x.grade for x in self._strict.orders if x.source in orders)
        names = (self._strict.grades[g].name for g in grades)
        return [way for name in names for way in sequences.swings(self._instance, name)]

    def _candidates(self) -> Iterator[list[Loosening]]:
        """Sets of loosenings to try. It reads `found`, to move on once a kind has its repair."""
        kept, every = self._conflict.kept, self._conflict.every
        if self._goal.old == Activities() and len(_ways(kept, "drop")) > _FEW:
            # With so many orders in the conflict, the cause is more likely to lie with the site.
            self._kinds.remove("late")
            self._kinds.insert(self._kinds.index("drop"), "late")
        spare: list[list[Loosening]] = []
        for kind in self._kinds:
            own, count = _ways(kept, kind), len(self.found)
            tries = [own, _ways(every, kind)] if own and kind in _SPREADING else [own]
            if kind == "swing":
                tries = [[way] for way in self._swings()[:_FEW]]
            elif self._goal.old != Activities():
                # The price on change keeps the search from using more than it needs.
                tries = tries[-1:]
            elif len(own) <= _FEW:
                tries = [[way] for way in own] + tries
            for i, ways in enumerate(tries):
                if not ways or ways in tries[:i]:
                    continue
                if len(self.found) == count:
                    yield ways
                elif len(ways) == 1:
                    spare.append(ways)
        yield from spare
        # No one kind is enough, so there are several faults.
        asked = _ways(every, "late", "minimum")
        limits = _ways(kept, *(x for x in self._kinds if x not in _SPREADING), "sequence")
        drops = _ways(every, "drop")
        for ways in (asked, limits + asked, drops + asked, _ways(every, *reversed(KINDS))):
            if not self.found:
                yield ways

    def _decide(self, amounts: Amounts, start: Activities | None, budget: Budget) -> Decision:
        plant = with_penalties(self._strict, self._plant(amounts))
        decision = self._asked.about(plant, start)
        decision.run(budget)
        return decision

    def _attempt(self, amounts: Amounts, finding: Budget, budget: Budget) -> Relaxation | None:
        near = self._goal.old != Activities()
        if any(way.kind == "swing" for way in amounts):
            rows = self._decide(amounts, None, finding).rows
            return None if rows is None else Relaxation(amounts, rows, smallest=True)
        decision = self._decide(amounts, None if near else self._guide, finding)
        if near or sum(way.order is not None for way in amounts) > 1:
            seconds = min(self._seconds / 2, budget.left() / 2)
            decision.polish(budget.part(seconds), patience=self._strict.days / 30)
        if decision.rows is None:
            return None
        self._guide = decision.rows
        return self._fitted(amounts, decision.rows)

    def _bisect(self, i: int, way: Loosening, budget: Budget) -> None:
        def with_steps(steps: int) -> Amounts:
            return self.found[i].amounts | {way: steps}

        def plausible(steps: int) -> bool:
            return not shortage(self._plant(with_steps(steps)), self._goal)

        if self._done(budget) or way not in self.found[i].amounts:
            return
        low = int(bool(self._asked.proof) and len(self.found[i].amounts) == 1)
        # Fewer steps than `floor` are proved not to be enough. The floor itself often is.
        floor = low = steps = bisect_left(
            range(self.found[i].amounts[way]), True, low, key=plausible
        )
        while low < self.found[i].amounts.get(way, 0) and not budget.over():
            part = budget.part(min(self._seconds / 4, budget.left() / 2))
            decision = self._decide(with_steps(steps), self.found[i].rows, part)
            if self._goal.change_cost:
                decision.polish(budget.part(self._seconds / 8), patience=self._strict.days / 100)
            if decision.rows is not None:
                self.found[i] = self._fitted(with_steps(steps), decision.rows)
            else:
                low, floor = steps + 1, steps + 1 if decision.proof else floor
            steps = (low + self.found[i].amounts.get(way, 0)) // 2
        if self.found[i].amounts == {way: floor}:
            self.found[i] = replace(self.found[i], smallest=True)

    def _plant(self, amounts: Amounts) -> Plant:
        return plant_of(loosened(self._instance, amounts))

    def _fitted(self, amounts: Amounts, rows: Activities) -> Relaxation:
        needed = fitted(self._instance, self._strict, amounts, rows)
        if not needed:
            self._asked.offer(rows)
        return Relaxation(needed, rows, bool(self._asked.proof) and list(needed.values()) == [1])


def fitted(instance: Instance, strict: Plant, amounts: Amounts, rows: Activities) -> Amounts:
    """Each loosening only as far as these rows need. `strict` is the instance's own plant."""
    unmet = _unmet_orders(strict, rows)
    needed = {x: n for x, n in amounts.items() if n and (x.order is None or x.order in unmet)}

    def valid(changed: Amounts) -> bool:
        return valid_cost(plant_of(loosened(instance, needed | changed)), rows) is not None

    def drop(chunk: list[Loosening]) -> bool:
        if dropped := valid(dict.fromkeys(chunk, 0)):
            for way in chunk:
                del needed[way]
        return dropped

    def fewest(way: Loosening) -> int:
        return bisect_left(range(needed[way]), True, 1, key=lambda n: valid({way: n}))

    drop_in_halves([list(needed)], drop)
    for way in needed:
        needed[way] = fewest(way)
    return needed


def _all_the_way(ways: list[Loosening]) -> Amounts:
    return {way: way.most for way in ways}


def _ways(constraints: Iterable[SoftConstraint], *kinds: str) -> list[Loosening]:
    ways = [x for c in constraints for x in c.loosenings if x.kind in kinds and x.most > 0]
    ways.reverse()
    return sorted(ways, key=lambda way: kinds.index(way.kind))


def _unmet_orders(plant: Plant, rows: Activities) -> set[int]:
    """The instance's orders that the rows may not serve as they stand."""
    served = {
        o
        for start, o, k in rows.pickups
        if start in plant.pickup_window(plant.orders[o])
        and (plant.tanks[k].onsite or not plant.orders[o].onsite_only)
    }
    return {order.source for o, order in enumerate(plant.orders) if o not in served}
