"""A requirement, and the ways to loosen it.

Whatever a conflict lifts keeps every valid schedule valid. That is why an order is never deleted,
and why rates, opening stocks, receipts, waste hours and barge windows are taken as given.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cached_property

from cpsched.explain.requirements.edits import Edits, edited
from cpsched.problem.instance import Instance

TONNE_KG = 1000
Step = tuple[Edits, str]


@dataclass(frozen=True, eq=False)
class Loosening:
    """One way to loosen a requirement.

    Attributes:
        kind: Loosenings of one kind are tried together. `repairs.KINDS` ranks the kinds.
        most: The number of steps after which more would change nothing.
        by: The edits for 1 to `most` steps, and the same in words.
        order: The index of the instance's order that it concerns, if any.
        trial: The steps whose worth `explain` seeks, or 0 if it should not.
    """

    kind: str
    most: int
    by: Callable[[int], Step]
    order: int | None = None
    trial: int = 0


Amounts = dict[Loosening, int]
"""The steps that are taken of each loosening."""


@dataclass(frozen=True, eq=False)
class SoftConstraint:
    """A requirement that can be loosened a little, or lifted altogether.

    Attributes:
        group: What a summary counts it among, such as `stops of line 1`.
        start: The step from which it matters, if not all along.
    """

    rule: str
    subject: str | None
    message: str
    loosenings: tuple[Loosening, ...] = field(repr=False)
    group: str = ""
    start: int | None = None

    @cached_property
    def lifted(self) -> Edits:
        """Every loosening, all the way. Deferring is left out, as it lifts other orders too."""
        steps = (x.by(x.most)[0] for x in self.loosenings if x.most > 0 and x.kind != "defer")
        return {path: value for edits in steps for path, value in edits.items()}


def only(
    instance: Instance, every: Collection[SoftConstraint], kept: Collection[SoftConstraint]
) -> Instance:
    """The instance with every constraint lifted, but for `kept`."""
    keep = set(kept)
    return edited(instance, (x.lifted for x in every if x not in keep))


def loosened(instance: Instance, amounts: Amounts) -> Instance:
    """The instance with so many steps of each loosening."""
    return edited(instance, (x.by(steps)[0] for x, steps in amounts.items() if steps))


def switch(
    kind: str, edits: Edits, words: str, order: int | None = None, trial: int = 1
) -> Loosening:
    """A loosening of one step."""
    return Loosening(kind, 1, lambda _: (edits, words), order, trial)


def steps_of(amount: int, step: int = TONNE_KG) -> int:
    """The fewest steps that cover an amount."""
    return -(-amount // step)
