"""The model's variables, which the rules of every part of the plant share."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ortools.sat.python import cp_model

from cpsched.cpsat.frame import Frame
from cpsched.cpsat.spans import Expr, Span, total
from cpsched.problem.plant import Plant, PlantChangeover

# A size in steps, and how many times it flows.
Flow = tuple[int, Expr]


@dataclass(frozen=True)
class Scope:
    """What the model may choose. The defaults narrow nothing."""

    frame: Frame
    blocks: Sequence[range]
    transfers: bool = True
    barges: Collection[int] | None = None
    orders: Collection[int] | None = None
    changeovers: Callable[[int | None, int, range], bool] | None = None
    """Whether the unit may change from one grade to another in a block."""
    named: Collection[int] = ()
    """Orders that are never counted together with their like."""
    elastic: bool = False
    """Let requirements fall short, into `Model.shortfalls`."""


class RunVar(NamedTuple):
    block: int
    tank: int
    span: Span
    hours_at: dict[int, Expr]
    """Its hours, by rate in kilograms."""


class ChangeVar(NamedTuple):
    block: int
    old: int | None
    new: int
    on: Expr
    first_hour: Expr
    listed: PlantChangeover


class LineVar(NamedTuple):
    """A transfer from `one` to `tank`, or pumping between barge `one` and `tank`."""

    block: int
    one: int
    tank: int
    span: Span


class TrucksVar(NamedTuple):
    """Trucks that load from a tank in a block, `lanes` at a time."""

    block: int
    tank: int
    span: Span
    lanes: Expr
    counts: dict[int, Expr]
    """By index into `Model.lots`."""


class Shortfall(NamedTuple):
    rule: str
    subject: int
    amount: Expr
    kg: int
    """The kilograms that one of `amount` stands for."""


@dataclass
class Model:
    """Quantities are in steps of `step_kg`. Dictionaries are keyed by (tank, block)."""

    plant: Plant
    scope: Scope
    step_kg: int
    cp: cp_model.CpModel = field(default_factory=cp_model.CpModel)
    runs: list[RunVar] = field(default_factory=list)
    changes: list[ChangeVar] = field(default_factory=list)
    setups: list[dict[int | None, Expr]] = field(default_factory=list)
    """The grade that the unit is set up for, at the start of each block and at the end."""
    transfers: list[LineVar] = field(default_factory=list)
    loads: list[LineVar] = field(default_factory=list)
    discharges: list[LineVar] = field(default_factory=list)
    barge_used: dict[int, Expr] = field(default_factory=dict)
    lots: list[list[int]] = field(default_factory=list)
    """Orders that are alike in every way, and so are counted rather than named."""
    trucks: list[TrucksVar] = field(default_factory=list)
    picked: list[Expr] = field(default_factory=list)
    """How many of each lot are picked up."""
    fills: dict[tuple[int, int], list[Span]] = field(default_factory=lambda: defaultdict(list))
    draws: dict[tuple[int, int], list[Span]] = field(default_factory=lambda: defaultdict(list))
    inflow: dict[tuple[int, int], list[Flow]] = field(default_factory=lambda: defaultdict(list))
    outflow: dict[tuple[int, int], list[Flow]] = field(default_factory=lambda: defaultdict(list))
    levels: list[list[Expr]] = field(default_factory=list)
    """[tank][edge]: at the start of each block, and at the end."""
    shortfalls: list[Shortfall] = field(default_factory=list)
    costs: list[tuple[int, Expr]] = field(default_factory=list)
    """The cost in ticks is the sum of these products."""

    @property
    def frame(self) -> Frame:
        return self.scope.frame

    @property
    def blocks(self) -> Sequence[range]:
        return self.scope.blocks

    def steps(self, kilograms: int) -> int:
        """Rounded down, which is exact for a flow and right for an upper limit."""
        return kilograms // self.step_kg

    def steps_up(self, kilograms: int) -> int:
        return -(-kilograms // self.step_kg)

    def integer(self, most: int, least: int = 0) -> Expr:
        if (least, most) == (0, 1):
            return self.cp.new_bool_var("")
        return self.cp.new_int_var(least, most, "")

    def require(self, rule: str, subject: int, have: Expr, need: int, kg: int) -> None:
        """`have` reaches `need`, or in an elastic model falls short by a recorded amount."""
        if self.scope.elastic and need > 0:
            short = self.integer(need)
            self.shortfalls.append(Shortfall(rule, subject, short, kg))
            have = total([have, short])
        self.cp.add(have >= need)


def common_step_kg(plant: Plant, frame: Frame) -> int:
    """The largest step in which every level is whole."""
    return math.gcd(
        *frame.level_kg,
        *(kg for grade in plant.grades for kg in grade.rates_kg + grade.blends_kg),
        *(barge.rate_kg for barge in plant.barges),
        *(order.volume_kg for order in plant.orders),
        plant.transfer_kg or 0,
    )
