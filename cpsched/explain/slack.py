"""Why a run or a batch is no later than it is: the checker judges it moved, with all else kept."""

from bisect import bisect_left
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from cpsched.budget.goal import Goal
from cpsched.checker import RULES, Replay, replay
from cpsched.checker.cost import cost_ticks
from cpsched.checker.finding import Finding
from cpsched.explain.tracing import Work
from cpsched.problem.activities import IndexedRun
from cpsched.problem.units import money

# Of several rules that a move breaks, these say best who is waiting for the product.
_NEEDED = ("stock", "heel", "test-hold")
# These break when it runs into its unit's next work.
_CROWDED = ("one-at-a-time", "changeover", "waste", "cleaning")
_PLAIN = {
    "horizon": "it would not end within the horizon",
    "shift": "it would run past the end of the shift",
    "downtime": "it would run into downtime",
}


class _Moved(NamedTuple):
    """What a schedule breaks with one row moved, or else what that costs more, in ticks."""

    breach: tuple[str, Finding] | None
    extra: int = 0


class Slack:
    """Answers for the rows of one valid schedule."""

    def __init__(self, played: Replay, goal: Goal) -> None:
        self._played, self._plant, self._goal = played, played.plant, goal
        self._cost = sum(cost_ticks(played).values())
        work: list[Work] = [*played.rows.production, *played.rows.batches]
        work.sort(key=lambda x: (x.unit, x.start))
        self._next = {a: b for a, b in pairwise(work) if a.unit == b.unit}
        self._before = {b: a for a, b in self._next.items()}
        self._moved = cache(self._move)

    def why_not_later(self, row: Work) -> str:
        """One sentence, without its full stop."""
        clock = self._plant.clock
        if fixed := self._fixed(row):
            return fixed
        if self._is_waste(row):
            return f"it is the waste of the change to {self._grade(self._next[row])}"
        if (first := self._moved(row, 1)).breach:
            return self._reason(row, 1)
        if money(first.extra) > 0:
            return f"{clock.show_hours(1)} later would cost {money(first.extra):,} more"

        def is_worse(steps: int) -> bool:
            moved = self._moved(row, steps)
            return moved.breach is not None or money(moved.extra) > 0

        far = 2
        while not is_worse(far):
            far *= 2
        worse = bisect_left(range(far), True, far // 2 + 1, key=is_worse)
        saving = -money(self._moved(row, worse - 1).extra)
        gain = f"and save {saving:,}" if saving else "at the same cost"
        beyond = (
            self._reason(row, worse) if self._moved(row, worse).breach else "it would cost more"
        )
        return f"it could start {clock.show_hours(worse - 1)} later {gain}; beyond that, {beyond}"

    def _fixed(self, row: Work) -> str:
        for rows, words in (
            (self._goal.past, "it has begun"),
            (self._plant.in_hand, "it is under way"),
            (self._goal.pinned, "it is pinned"),
        ):
            kept = [(x.unit, x.start, x.start + x.steps) for x in rows.production]
            kept += [(x.unit, x.start, x.start + 1) for x in rows.batches]
            if any(u == row.unit and start <= row.start < stop for u, start, stop in kept):
                return words
        return ""

    def _reason(self, row: Work, steps: int) -> str:
        """If it would run into the next work, that one's reason follows, and so on to the last."""
        last, count = row, 0
        while after := self._in_the_way(last, 1 if count else steps):
            last, count = after, count + 1
            if self._fixed(last):
                break
        if not count:
            return self._breach(row, steps)
        show, first = self._plant.clock.show, self._after(row)
        unit = self._plant.units[row.unit].label
        words = f"{unit} goes on with {self._grade(first)} on {show(first.start)}"
        if last is not first:
            words += f" and, with no time to spare, with {self._grade(last)} on {show(last.start)}"
        if root := self._fixed(last) or self._breach(last, 1):
            return f"{words}, which cannot be later: {root}"
        return words

    def _in_the_way(self, row: Work, steps: int) -> Work | None:
        breach = self._moved(row, steps).breach
        return self._after(row) if breach and breach[0] in _CROWDED and row in self._next else None

    def _after(self, row: Work) -> Work:
        """The unit's next work on a product."""
        while self._is_waste(row := self._next[row]):
            pass
        return row

    def _breach(self, row: Work, steps: int) -> str:
        if (breach := self._moved(row, steps).breach) is None:
            return ""
        plant, (rule, finding) = self._plant, breach
        if rule in _PLAIN:
            return _PLAIN[rule]
        if rule in _NEEDED and finding.span:
            # A level is short at the end of the step that draws it.
            first = finding.span.start - (rule != "test-hold")
            for start, o, k in sorted(self._played.rows.pickups):
                order, tank = plant.orders[o], plant.tanks[k].name
                if tank == finding.subject and start <= first < start + order.steps:
                    fault = "be under test" if rule == "test-hold" else "not have enough"
                    when = plant.clock.show(start)
                    return f"{order.id} loads from {tank} on {when}, and the tank would {fault}"
        return f"it would break {rule} ({finding.message})"

    def _move(self, row: Work, steps: int) -> _Moved:
        """The waste of its changeover moves with it."""
        moving, rows = {row}, self._played.rows
        while (row := self._before.get(row, row)) not in moving and self._is_waste(row):
            moving.add(row)
        runs = (x._replace(start=x.start + steps * (x in moving)) for x in rows.production)
        batches = (x._replace(start=x.start + steps * (x in moving)) for x in rows.batches)
        played = replay(self._plant, replace(rows, production=(*runs,), batches=(*batches,)))
        # Stock is only judged rightly within the horizon.
        for rule in dict.fromkeys(("horizon", *_NEEDED, *_CROWDED, *RULES)):
            if finding := next(RULES[rule](played), None):
                return _Moved((rule, finding))
        return _Moved(None, sum(cost_ticks(played).values()) - self._cost)

    def _is_waste(self, row: Work) -> bool:
        waste = self._plant.waste
        return isinstance(row, IndexedRun) and waste is not None and row.tank == waste.tank

    def _grade(self, row: Work) -> str:
        tank = row.tank if isinstance(row, IndexedRun) else row.into[0]
        return self._plant.grades[self._plant.tanks[tank].grade].name
