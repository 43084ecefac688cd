"""Small changes that make an impossible instance possible, each with a checked schedule."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from cpsched.advice.arithmetic import hours_needed, shortage
from cpsched.advice.concessions import (
    Pulls,
    Repair,
    conceded,
    decisive,
    fitted,
    loosened,
    repair_of,
)
from cpsched.advice.conflict import Conflict
from cpsched.advice.levers import Demand, Lever
from cpsched.advice.proofs import Outcome, cheap_proof, is_small
from cpsched.advice.requirements import requirements_of
from cpsched.advice.settling import Settler
from cpsched.advice.situation import Situation
from cpsched.problem.activities import Activities
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of
from cpsched.solving.budget import Budget

# What a planner can most easily change comes first.
_EASIEST = ("order-once", "outage", "downtime", "handshake", "gantry-slots", "jetty-slots")
_HARDEST = ("test-hold", "changeover", "sequence", "barge-capacity", "ullage")
# A schedule would use up all the room that it is given in these.
_TOTALS = ("handshake", "service-level", "final-stock", "downtime", "ullage")
_MOST_LEVERS = 12
_MOST_FAULTS = 6
_MOST_CONCEDED = 30


class Repairer:
    def __init__(self, instance: Instance, conflict: Sequence[Demand], seed: int, workers: int):
        self._instance, self._seed, self._workers = instance, seed, workers
        self._conflict = list(conflict)
        self._levers = _in_turn(conflict)[:_MOST_LEVERS]
        self._guide = Activities()
        self.found: list[Repair] = []
        self._unsure: list[tuple[int, Lever, int, int, Activities]] = []
        # An attempt gets about twice what a first schedule takes.
        self._seconds = max(4.0, instance.days / 3)

    def add_one(self, budget: Budget) -> bool:
        """Says whether another repair was found."""
        count = len(self.found)
        if not count:
            # The first repair guides the rest, so it is sought where the unit has least to do.
            self._levers.sort(key=self._workload)
        while self._levers and len(self.found) == count and not budget.over():
            self._single(self._levers.pop(0), budget)
        if not self.found and not budget.over():
            self._several(budget)
        return len(self.found) > count

    def _workload(self, lever: Lever) -> bool:
        """Whether the unit must make as much as ever, however far the lever is pulled."""
        before, after = (hours_needed(self._situation({lever: n})) for n in (0, lever.most))
        return sum(after.values()) >= sum(before.values())

    def _situation(self, pulls: Pulls) -> Situation:
        return Situation(plant_of(loosened(self._instance, pulls)), self._guide)

    def _try(self, pulls: Pulls, budget: Budget) -> Outcome:
        return Settler(self._situation(pulls), self._seed, self._workers).settle(budget)

    def _floor(self, lever: Lever, others: Pulls, budget: Budget) -> int:
        """The fewest steps that the cheap proofs do not rule out."""

        def plain(n: int) -> bool:
            return not shortage(self._situation(others | {lever: n}))

        def balanced(n: int) -> bool:
            return not cheap_proof(self._situation(others | {lever: n}), budget)

        if not balanced(lever.most):
            return lever.most + 1
        return _least(_least(1, lever.most, plain), lever.most, balanced)

    def _single(self, lever: Lever, budget: Budget) -> None:
        floor = self._floor(lever, {}, budget)
        if floor > lever.most:
            return
        for n in self._sizes(lever, floor):
            # Without a schedule to start from, an attempt is not worth cutting short.
            seconds = self._seconds * (1 if self.found or n < lever.most else 2)
            found = self._try({lever: n}, budget.part(min(seconds, 0.7 * budget.left())))
            if found.rows is not None:
                n = fitted(self._instance, {lever: n}, found.rows)[lever]
                if self._offer({lever: n}, found.rows, n <= floor) and n > floor:
                    self._unsure.append((len(self.found) - 1, lever, floor, n, found.rows))
                return
            floor = n + 1 if found.proof else floor
            if budget.over():
                return

    def _sizes(self, lever: Lever, floor: int) -> list[int]:
        """The sizes to try in turn. A long horizon needs room, which `tighten` takes back."""
        wider = floor + max(1, floor // 4, min(lever.most // 5, 36))
        sizes = [wider, lever.most]
        if is_small(self._situation({})):
            sizes.insert(0, floor)
        elif any(lever in x.levers for x in self._conflict if x.rule.startswith("gantry")):
            sizes = [2 * floor + 2, 4 * floor + 4, lever.most]
        elif not any(lever in x.levers for x in self._conflict if x.rule in _TOTALS):
            sizes = [wider, lever.most] if self.found else [lever.most]
        return list(dict.fromkeys(min(n, lever.most) for n in sizes))

    def tighten(self, budget: Budget) -> None:
        """Bisect each repair's size, starting from the schedule that it has."""
        for turn, (i, lever, floor, size, rows) in enumerate(self._unsure):
            share, low = budget.part(budget.left() / (len(self._unsure) - turn)), floor
            while low < size and not share.over():
                n, self._guide = (low + size) // 2, rows
                found = self._try({lever: n}, share.part(self._seconds / 2))
                if found.rows is None:
                    low, floor = n + 1, n + 1 if found.proof else floor
                    self.found[i] = replace(self.found[i], smallest=size <= floor)
                    continue
                size, rows = fitted(self._instance, {lever: n}, found.rows)[lever], found.rows
                self.found[i] = (
                    repair_of(self._instance, {lever: size}, rows, size <= floor) or self.found[i]
                )

    def _several(self, budget: Budget) -> None:
        """No one change is enough. Take one from each conflict in turn, or else ask for less."""
        pulls: Pulls = {}
        conflict, part = self._conflict, budget.part(budget.left() / 2)
        while _by_ease(conflict) and len(pulls) < _MOST_FAULTS and not part.over():
            lever = decisive(_by_ease(conflict)[0])
            pulls[lever] = lever.most
            if not cheap_proof(self._situation(pulls), part):
                found = self._try(pulls, part)
                if found.rows is not None:
                    self._offer(fitted(self._instance, pulls, found.rows), found.rows, False)
                if not found.proof:
                    break
            conflict = self._next_conflict(pulls, part)
        if not self.found:
            self._ask_less(budget)

    def _next_conflict(self, pulls: Pulls, budget: Budget) -> list[Demand]:
        instance = loosened(self._instance, pulls)
        conflict = Conflict(instance, Situation(plant_of(instance)), self._seed, self._workers)
        conflict.shrink(budget.part(budget.left() / 3))
        # Levers must be those of the original instance, whose lists are still whole.
        named = {(demand.rule, demand.message) for demand in conflict.kept}
        used = {lever.pull(lever.most)[1] for lever in pulls}
        return [
            demand
            for demand in requirements_of(self._instance)
            if (demand.rule, demand.message) in named
            and not any(lever.pull(lever.most)[1] in used for lever in demand.levers)
        ]

    def _ask_less(self, budget: Budget) -> None:
        """Come as near as the plant can, and give up whatever is then still short."""
        mender = Settler(self._situation({}), self._seed).mender
        mender.shift(budget)
        mender.come_near(budget.part(min(self._seconds, budget.left() / 2)))
        pulls = conceded(self._instance, mender.best) if mender.best else None
        # To give up dozens of things is no repair: it only shows that time ran out.
        if mender.best and pulls and len(pulls) <= _MOST_CONCEDED:
            self._offer(pulls, mender.best.rows, False)

    def _offer(self, pulls: Pulls, rows: Activities, smallest: bool) -> bool:
        self._guide = rows
        repair = repair_of(self._instance, pulls, rows, smallest)
        if repair is None or any(repair.message == other.message for other in self.found):
            return False
        self.found.append(repair)
        return True


def _least(low: int, high: int, enough: Callable[[int], bool]) -> int:
    """The first number that is enough, given that `high` is. It is usually near `low`."""
    reach = 1
    while low + reach <= high and not enough(low + reach - 1):
        low, reach = low + reach, 4 * reach
    return low + bisect_left(range(low, min(high, low + reach - 1)), True, key=enough)


def _by_ease(conflict: Sequence[Demand]) -> list[Demand]:
    # Of many orders, no single one is likely to be the cause.
    crowd = sum(demand.rule == "order-once" for demand in conflict) > 3

    def difficulty(demand: Demand) -> int:
        if demand.rule in _EASIEST and not (crowd and demand.rule == "order-once"):
            return 0
        return 3 if demand.rule in _HARDEST else 1 + demand.rule.startswith("order")

    return sorted((demand for demand in reversed(conflict) if demand.levers), key=difficulty)


def _in_turn(conflict: Sequence[Demand]) -> list[Lever]:
    """One lever of each rule before a second of any, so that the repairs differ."""
    seen: Counter[str] = Counter()

    def ranked() -> Iterator[tuple[int, Lever]]:
        for demand in _by_ease(conflict):
            for lever in demand.levers:
                seen[demand.rule] += 1
                yield seen[demand.rule] + 2 * (demand.rule in _HARDEST), lever

    return [lever for _, lever in sorted(ranked(), key=lambda pair: pair[0])]
