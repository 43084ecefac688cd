"""An interval model made ready for a search: what can be fixed, and what can be missed."""

from collections.abc import Iterator
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntVar
from ortools.sat.python.cp_model_helper import FlatIntExpr

from cpsched.budget.goal import step_kg
from cpsched.cpsat.intervals.model import Model
from cpsched.cpsat.intervals.rows import read
from cpsched.cpsat.intervals.variables import Shortfall
from cpsched.cpsat.partial import Flags, Ints, objective_of
from cpsched.cpsat.solver import Objective
from cpsched.cpsat.terms import Expr
from cpsched.problem.activities import Activities

# A shortfall is priced in this share of a step's production.
_SHORTFALL_PARTS = 4
# It costs as much as holding it for this many days, or an hour of it the dearest single choice.
_SHORTFALL_DAYS = 1000
# Beyond this, the limit of a linear constraint stands for none.
_ANY = 2**62
_CLAUSES = ("bool_or", "bool_and", "at_most_one", "exactly_one")


class Kind(IntEnum):
    """What a decision is about."""

    WORK = 0
    """Whether a run's or a batch's slot is used."""
    TIMING = 1
    """Its start, size, rate and tanks."""
    SPELL = 2
    TRUCK = 3
    """Whether an order loads in a spell."""
    BARGE = 4
    OTHER = 5


class Decisions(NamedTuple):
    """The variables from which all others follow. Each field has an entry for each of them.

    Attributes:
        first: The first day that it bears on.
        last: The last one.
        owner: The unit, order or barge, or -1.
    """

    variable: Ints
    kind: Ints
    first: Ints
    last: Ints
    grade: Ints
    owner: Ints


class Solution(NamedTuple):
    """Values for all variables, ranked by how much they miss and then by the objective."""

    missed: int
    cost: int
    values: Ints

    @property
    def rank(self) -> tuple[int, int]:
        """Lower is better."""
        return self.missed, self.cost


class Slack(NamedTuple):
    """A variable by which a requirement may be missed, with its limit, price and subject."""

    variable: int
    most: int
    price: int
    grade: int
    days: range


class Problem:
    """A copy of a model whose requirements, a user's own included, may be missed at a price.

    Args:
        m: The model, with its objective.
        objective: How that relates to ticks.
        own: How many of its constraints are the plant's. Any later ones are a user's.

    Attributes:
        cp: The copy.
        has_own: Whether a user has added constraints.
        costs: The objective, as a weight for each variable.
        offset: The constant that it lacks.
        least: Each variable's lower limit. A decision has that value if nothing is done.
        prices: The same for what is missed, counted in parts of `part_kg`.
        miss_price: What the objective should be charged for each such part.
    """

    def __init__(self, m: Model, objective: Objective, own: int | None = None) -> None:
        self.m, self.cp, plant = m, m.cp.clone(), m.plant
        self.decisions = Decisions(*np.array(list(_decisions(m)), np.int64).reshape(-1, 6).T)
        self._starts = np.array(
            [m.pickups[o].start.index for o in range(len(plant.orders))], np.int64
        )
        self.part_kg = max(1, step_kg(plant) * plant.clock.per_hour // _SHORTFALL_PARTS)
        self.parts_a_step = step_kg(plant) / self.part_kg
        self.slacks = [self._slack(x, self.part_kg) for x in m.shortfalls]
        for n in range(
            len(m.cp.proto.constraints) if own is None else own, len(m.cp.proto.constraints)
        ):
            self.slacks += self._soften(self.cp.proto.constraints[n])
        self.has_own = own is not None and own < len(m.cp.proto.constraints)
        self.costs = objective_of(self.cp)
        self.offset = objective.offset // objective.scale
        self.least = np.array([x.domain[0] for x in self.cp.proto.variables], np.int64)
        self.prices = np.zeros_like(self.costs)
        self.slack_indexes = np.array([x.variable for x in self.slacks], np.int64)
        self.prices[self.slack_indexes] = [x.price for x in self.slacks]
        holding = (
            max([0, *(tank.holding for tank in plant.tanks)]) * self.part_kg // objective.scale
        )
        largest = int(np.abs(self.costs).max())
        self.miss_price = max(1, _SHORTFALL_DAYS * holding, largest // _SHORTFALL_PARTS)

    def _slack(self, x: Shortfall, part: int) -> Slack:
        day = self.m.plant.steps_per_day
        days = range(x.steps.start // day, (x.steps.stop - 1) // day + 1)
        self.cp.proto.variables[x.amount.index].domain[1] = x.most
        index, most, price = x.amount.index, x.most, x.kg // part
        if not price:
            # Counted in whole parts, so that the last kilogram is worth a search's while.
            parts = self.cp.new_int_var(0, most := -(-x.most * x.kg // part), "")
            self.cp.add(x.kg * self.cp.get_int_var_from_proto_index(index) <= part * parts)
            index, price = parts.index, 1
        return Slack(index, most, price, x.grade, days)

    def _soften(self, constraint: Any) -> list[Slack]:
        """A linear constraint is missed by an amount, and any other as a whole."""
        if constraint.has_linear():
            refs, found = list(constraint.linear.vars), []
            weights = [abs(x) for x in constraint.linear.coeffs if x]
            limits = [max(map(abs, self.cp.proto.variables[max(x, ~x)].domain)) for x in refs]
            size, edges = min(weights, default=1), list(constraint.linear.domain)
            reach = sum(abs(w) * x for w, x in zip(constraint.linear.coeffs, limits, strict=True))
            most = (reach + max([0, *(abs(x) for x in edges if abs(x) < _ANY)])) // size + 1
            for sign in {1 if n == 0 else -1 for n, x in enumerate(edges) if abs(x) < _ANY}:
                found.append(slack := self.cp.new_int_var(0, most, ""))
                constraint.linear.vars.append(slack.index)
                constraint.linear.coeffs.append(sign * size)
        elif constraint.has_interval():
            return []
        else:
            clauses = (
                getattr(constraint, x) for x in _CLAUSES if getattr(constraint, f"has_{x}")()
            )
            refs, most = [ref for x in clauses for ref in x.literals], 1
            found = [self.cp.new_bool_var("")]
            constraint.enforcement_literal.append(~found[0].index)
        days = self._days_of([*refs, *constraint.enforcement_literal])
        return [Slack(x.index, most, _SHORTFALL_PARTS, -1, days) for x in found]

    def _days_of(self, refs: list[int]) -> range:
        """The days that some variables are about, as far as the model's own are among them."""
        days = [self._day_of[i] for i in (max(x, ~x) for x in refs) if i in self._day_of]
        return range(min(days), max(days) + 1) if days else range(self.m.plant.days)

    @cached_property
    def _day_of(self) -> dict[int, int]:
        days = dict(
            zip(self.decisions.variable.tolist(), self.decisions.first.tolist(), strict=True)
        )
        return days | {
            x.index: days[run.first.present.index]
            for run in self.m.runs
            for x in (run.present, run.size)
        }

    def solution(self, values: Ints) -> Solution:
        """With its measures."""
        values = values[: len(self.costs)]
        return Solution(int(self.prices @ values), int(self.costs @ values), values)

    def rows(self, solution: Solution) -> Activities:
        """Its schedule."""

        def value(x: Expr) -> int:
            flat = FlatIntExpr(x)
            terms = zip(flat.vars, flat.coeffs, strict=True)
            return flat.offset + sum(int(solution.values[y.index]) * weight for y, weight in terms)

        return read(self.m, value)

    def fixed(self, free: Flags, values: Ints) -> Ints:
        """The indexes of the decisions that are not `free`, and of the starts of their trucks."""
        d = self.decisions
        kept = ~free & (d.kind == Kind.TRUCK) & (values[d.variable] > 0)
        return np.concatenate([d.variable[~free], self._starts[d.owner[kept]]])


def _decisions(m: Model) -> Iterator[tuple[int, ...]]:
    day = m.plant.steps_per_day

    def tagged(
        kind: Kind, steps: range, grade: int, owner: int, *variables: Expr
    ) -> Iterator[tuple[int, ...]]:
        first, last = steps.start // day, (steps.stop - 1) // day
        indexes = dict.fromkeys(x.index for x in variables if isinstance(x, IntVar))
        return ((index, kind, first, last, grade, owner) for index in indexes)

    for (table, *key), slots in m.slots.items():
        for x in slots:
            steps, picks = m.cap.periods[x.period], (on for pick in x.picks for on in pick.values())
            rest = [x.start, x.size, x.lots, *(on for on in picks if on is not x.present)]
            if table in ("production", "batches"):
                yield from tagged(Kind.WORK, steps, x.grade, x.unit, x.present)
                yield from tagged(
                    Kind.TIMING, steps, x.grade, x.unit, *(y for y in rest if y is not x.present)
                )
            elif table in ("loads", "discharges"):
                barge = m.plant.barges[key[0]]
                voyage = range(barge.load.start, barge.discharge.stop)
                yield from tagged(Kind.BARGE, voyage, x.grade, key[0], x.present, *rest)
            else:
                kind = Kind.SPELL if table == "spells" else Kind.OTHER
                yield from tagged(kind, steps, x.grade, -1, x.present, *rest)
    for o, pickup in m.pickups.items():
        order = m.plant.orders[o]
        for spell, on in pickup.spells.items():
            yield from tagged(Kind.TRUCK, spell.reach, order.grade, o, on)
        if order.vessel_kg:
            yield from tagged(
                Kind.OTHER, pickup.reach, order.grade, o, pickup.start, *pickup.tanks.values()
            )
