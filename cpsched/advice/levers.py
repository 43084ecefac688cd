"""A requirement, and the ways to loosen it.

Every loosening keeps every valid schedule valid. That is why an order is never deleted, and why
rates, opening stocks, waste hours and barge windows are never touched.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from cpsched.advice.edits import Edits, edited
from cpsched.problem.instance import Instance
from cpsched.problem.units import show_tonnes

TONNE_KG = 1000
Step = tuple[Edits, str]


@dataclass(frozen=True, eq=False)
class Lever:
    """One way to loosen a requirement, by 1 to `most` steps."""

    most: int
    pull: Callable[[int], Step]
    """The edits for so many steps, and the same in words."""


@dataclass(frozen=True, eq=False)
class Demand:
    """A requirement, with the means to lift it altogether or to loosen it a little."""

    rule: str
    subject: str | None
    message: str
    lifted: Edits = field(repr=False)
    levers: tuple[Lever, ...] = field(repr=False)


def only(instance: Instance, every: Collection[Demand], kept: Collection[Demand]) -> Instance:
    """The instance with every requirement lifted, but for `kept`."""
    keep = set(kept)
    return edited(instance, (demand.lifted for demand in every if demand not in keep))


def switch(edits: Edits, words: str) -> Lever:
    return Lever(1, lambda _: (edits, words))


def steps_of(kilograms: int, step_kg: int = TONNE_KG) -> int:
    return -(-kilograms // step_kg)


def from_to(old_kg: int, new_kg: int) -> str:
    return f"from {show_tonnes(old_kg)} to {show_tonnes(new_kg)}"
