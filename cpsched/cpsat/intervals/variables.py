"""The groups of variables that the rules share. Times are steps, and amounts kilograms."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ortools.sat.python.cp_model import IntervalVar

from cpsched.cpsat.intervals.cap import Key
from cpsched.cpsat.terms import Expr
from cpsched.problem.production import Mode, PlantChangeover


@dataclass(eq=False)
class Span:
    """Steps that something takes if it is `present`. Otherwise its size is 0.

    Attributes:
        reach: The steps that it can take.
    """

    name: str
    reach: range
    present: Expr
    start: Expr
    size: Expr
    end: Expr


@dataclass(eq=False)
class Slot(Span):
    """Room for one row of a schedule, which starts in `period`.

    Attributes:
        picks: For each rate or tank that the row names beyond its key, a Boolean by value.
        lots: A batch's size, in its recipe's size steps.
        modes: The part of a run's slot that works at each rate: all of it, or none.
    """

    key: Key
    period: int
    grade: int
    unit: int = -1
    picks: list[dict[int, Expr]] = field(default_factory=list)
    lots: Expr = None
    modes: dict[Mode, Span] = field(default_factory=dict)


@dataclass(eq=False)
class Run(Span):
    """An unbroken stretch in which a unit fills one tank. It begins in the slot `first`.

    Attributes:
        is_new: Whether it is present, and does not go on with what the unit had in hand.
    """

    interval: IntervalVar
    first: Slot
    tank: int
    is_new: Expr


@dataclass(eq=False)
class Pickup(Span):
    """An order's truck or vessel.

    Attributes:
        tanks: Whether it loads from each.
        spells: Whether a truck loads in each.
    """

    tanks: dict[int, Expr]
    spells: dict[Slot, Expr]


class Arc(NamedTuple):
    """If `on`, the slot `after` is a unit's next work, and `terms` apply to the change.

    Attributes:
        before: The work that it follows, or None if that lies in an earlier period.
        old: That work's product, or None if the unit has made none.
        is_first: Whether the unit has done nothing since the plan began.
    """

    on: Expr
    before: Slot | None
    old: int | None
    is_first: bool
    after: Slot
    terms: PlantChangeover

    @property
    def changes(self) -> bool:
        """Whether it is a change of product."""
        return self.old not in (None, self.after.grade)


class Sequence(NamedTuple):
    """The order of a unit's work on products in one period.

    Attributes:
        arcs: By the slot that they lead to.
        last: Whether each slot is the period's last, and under None whether it has no work.
    """

    arcs: dict[Slot, list[Arc]]
    last: dict[Slot | None, Expr]


class Swing(NamedTuple):
    """A swing tank's changes of grade, of which each period has at most one.

    Attributes:
        changes: By period.
        holds: For each of its tanks, whether it is in use as each period begins, and at the end.
        follows: For each fill and draw, whether it comes after the change of each period it spans.
    """

    changes: list[Span]
    holds: dict[int, list[Expr]]
    follows: dict[Span, dict[int, Expr]]


class Flow(NamedTuple):
    """A change of a tank's level by `kg` times `count`, which is at most `most`.

    It comes at the moment `start + delay`. A `lasting` one takes `count` steps from there.
    """

    start: Expr
    delay: int
    kg: int
    count: Expr
    most: int
    lasting: bool = False


class Shortfall(NamedTuple):
    """An amount by which a requirement is missed. It is 0, unless a search lets it reach `most`.

    Attributes:
        kg: What one of it stands for.
        grade: Whose requirement it is, or -1.
        steps: When it can be mended.
    """

    amount: Expr
    most: int
    kg: int
    grade: int
    steps: range
