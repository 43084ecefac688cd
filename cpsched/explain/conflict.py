"""Shrinks an impossible instance to a few requirements that cannot hold together."""

from bisect import bisect_left
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, TypeVar

from cpsched.budget.budget import Budget
from cpsched.explain.decision import Decision
from cpsched.explain.proofs import shortage
from cpsched.explain.requirements import constraints_of, demand
from cpsched.explain.requirements.loosening import SoftConstraint, only
from cpsched.problem.activities import Activities
from cpsched.problem.clock import Clock
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plain import plain_fields
from cpsched.problem.plant import Plant
from cpsched.problem.units import kg

# The rules by which customers and the business ask, as opposed to the site's limits.
_ASKED = ("order-once", "order-window", "handshake", "service-level", "final-stock")

_ROOM = ("ullage", "store", "outage")
# A conflict with more members is summed up, and so is a group with more than a few.
_READABLE, _FEW = 12, 2
_MOST_NAMES = 8

Item = TypeVar("Item")


@dataclass(frozen=True)
class Requirement:
    """One member of a conflict.

    Attributes:
        rule: The rule's name, such as `test-hold`.
        subject: The order, tank, grade, unit or barge, if there is one.
        message: The requirement in words.
        group: What a summary counts it among, such as `stops of line 1`.
        start: When it begins, if it has a time.
    """

    rule: str
    subject: str | None
    message: str
    group: str = field(default="", repr=False)
    start: datetime | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The same as plain JSON values."""
        return plain_fields(self)


def summed_up(conflict: Sequence[Requirement]) -> tuple[Requirement, ...]:
    """A short conflict as it is, or a long one with a line for each tank, unit or grade."""
    if len(conflict) <= _READABLE:
        return tuple(conflict)
    groups = defaultdict(list)
    for x in conflict:
        groups[x.rule, x.group or x.message].append(x)
    return tuple(x for own in groups.values() for x in (own if len(own) <= _FEW else [_sum(own)]))


def _sum(group: list[Requirement]) -> Requirement:
    names = list(dict.fromkeys(x.subject for x in group if x.subject))
    starts = sorted(x.start for x in group if x.start)
    message = f"{len(group):,} {group[0].group}"
    if starts:
        days = dict.fromkeys(Clock(x.date()).show_day(0) for x in (starts[0], starts[-1]))
        message += f", {'on' if len(days) == 1 else 'from'} {' to '.join(days)}"
    elif len(names) == len(group):
        message += f": {', '.join(names[:_MOST_NAMES])}{' and others' * (len(names) > _MOST_NAMES)}"
    subject = names[0] if len(names) == 1 else None
    return Requirement(group[0].rule, subject, message, group[0].group, min(starts, default=None))


def drop_in_halves(chunks: Iterable[list[Item]], drop: Callable[[list[Item]], bool | None]) -> None:
    """Offer each chunk to `drop`, and then the halves of each that it refuses. None ends it."""
    queue = deque(chunk for chunk in chunks if chunk)
    while queue and (dropped := drop(chunk := queue.popleft())) is not None:
        if not dropped and len(chunk) > 1:
            queue += [chunk[: len(chunk) // 2], chunk[len(chunk) // 2 :]]


def _unasked(plant: Plant) -> Plant:
    """With nothing that must be made, kept or sold, so that fewer receipts cause no shortage."""
    return replace(
        plant,
        orders=tuple(replace(x, firm=False) for x in plant.orders),
        grades=tuple(replace(x, min_kg=0, target_kg=0) for x in plant.grades),
        tanks=tuple(replace(x, min_final_kg=0) for x in plant.tanks),
        swings=tuple(replace(x, min_final_kg=0) for x in plant.swings),
    )


class Conflict:
    """If the instance is impossible, so is `kept` at every moment, with all the rest lifted.

    Attributes:
        instance: The instance.
        decision: The question of whether it has a schedule, with its goal.
        every: All the instance's soft constraints.
        kept: Those that are still under suspicion.
        receipt: The first receipt that there is no room for, if that is the cause.
    """

    def __init__(self, instance: Instance, decision: Decision) -> None:
        self.instance, self.decision = instance, decision
        self.every = constraints_of(instance)
        self.kept = list(self.every)
        self.receipt: SoftConstraint | None = None
        self._needed: set[SoftConstraint] = set()
        self._witness: Activities | None = None

    @property
    def minimal(self) -> bool:
        """Whether a checked schedule was found without each member in turn."""
        return self._needed.issuperset(self.kept)

    def members(self) -> tuple[Requirement, ...]:
        """What is asked for comes before the site's limits."""
        listed = sorted(self.kept, key=lambda x: (x.rule not in _ASKED, x.rule, x.subject or ""))
        clock = self.instance.clock
        return tuple(
            Requirement(
                x.rule,
                x.subject,
                x.message,
                x.group,
                None if x.start is None else clock.moment(x.start),
            )
            for x in ([self.receipt] if self.receipt else []) + listed
        )

    def sums(self) -> str | None:
        """The conflict as arithmetic, if it is that simple, in the site's true figures."""
        limits = (x for x in self.every if x.rule not in _ASKED)
        return shortage(self._plant([*self.kept, *limits]), self.decision.goal)

    def shrink(self, budget: Budget) -> None:
        """Drop what the kind of proof that settled the whole instance can do without."""

        def impossible(plant: Plant, _: object = None) -> bool:
            return not budget.over() and self.decision.proves(plant, budget.part(budget.left() / 4))

        self._name_receipt(_unasked(self.decision.plant), impossible)
        self._drop_later(impossible)
        by_rule = defaultdict(list)
        for constraint in self.kept:
            by_rule[constraint.rule].append(constraint)
        # Orders go first, being many.
        first = [by_rule.pop(rule, []) for rule in ("order-window", "order-once", "ullage")]
        self._thin([*first, *reversed(by_rule.values())], impossible, budget)
        if self.receipt is None and any(x.rule in _ROOM for x in self.kept):
            self._name_receipt(self._plant(self.kept), impossible)

    def _name_receipt(self, plant: Plant, impossible: Callable[[Plant], bool]) -> None:
        """Find the receipt with which those so far become too much."""
        given, clock, tanks = self.instance.receipts, plant.clock, plant.tanks
        index = {(clock.step(x.start), x.tank, kg(x.volume)): i for i, x in enumerate(given)}
        keyed = [(x, index.get((x.step, tanks[x.tank].name, x.volume_kg))) for x in plant.receipts]
        # The others are what batches in hand will give.
        fixed = [x for x, i in keyed if i is None]
        own = sorted(((x.step, i, x) for x, i in keyed if i is not None), key=lambda x: x[:2])

        def too_much(count: int) -> bool:
            return impossible(replace(plant, receipts=(*fixed, *(x[2] for x in own[:count]))))

        if own and too_much(len(own)) and not too_much(0):
            count = bisect_left(range(len(own)), True, 1, key=too_much)
            self.receipt = demand.receipt(self.instance, own[count - 1][1])

    def _drop_later(self, impossible: Callable[[Plant], bool]) -> None:
        """Most conflicts are settled by some day, and one bisection drops all that comes after."""
        starts = sorted({x.start for x in self.kept if x.start is not None})

        def is_enough(count: int) -> bool:
            rest = [x for x in self.kept if x.start is None or x.start < starts[count]]
            if enough := impossible(self._plant(rest)):
                self.kept = rest
            return enough

        if len(self.kept) > _READABLE:
            bisect_left(range(len(starts)), True, key=is_enough)

    def confirm(self, budget: Budget) -> None:
        """Find a schedule without each member, or drop the member if there is provably none."""

        def impossible(plant: Plant, chunk: list[SoftConstraint]) -> bool:
            decision = self.decision.about(plant, self._witness)
            decision.run(budget.part(budget.left() / 2))
            if decision.rows is not None:
                self._witness = decision.rows
                self._needed.update(chunk)
            return decision.rows is None and decision.proof is not None

        self._thin([[x] for x in reversed(self.kept)], impossible, budget)

    def _plant(self, kept: Sequence[SoftConstraint]) -> Plant:
        return plant_of(only(self.instance, self.every, kept))

    def _thin(
        self,
        chunks: list[list[SoftConstraint]],
        impossible: Callable[[Plant, list[SoftConstraint]], bool],
        budget: Budget,
    ) -> None:
        def drop(chunk: list[SoftConstraint]) -> bool | None:
            if budget.over():
                return None
            gone = set(chunk)
            rest = [x for x in self.kept if x not in gone]
            if dropped := impossible(self._plant(rest), chunk):
                self.kept = rest
            return dropped

        drop_in_halves(chunks, drop)
