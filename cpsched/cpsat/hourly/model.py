"""The model's variables, which the rules of every part of the plant share."""

from collections import defaultdict
from typing import NamedTuple

from ortools.sat.python import cp_model

from cpsched.cpsat.hourly.background import Background
from cpsched.cpsat.hourly.scope import Scope
from cpsched.cpsat.terms import Expr
from cpsched.problem.activities import (
    IndexedBatch,
    IndexedPickup,
    IndexedPumping,
    IndexedRun,
    IndexedTransfer,
)
from cpsched.problem.production import PlantChangeover

# A size in kilograms, negative out of a tank, and how many times it flows.
Flow = tuple[int, Expr]


class WorkVar(NamedTuple):
    """An hour of a run, or a batch, that a unit does if `on`. For fixed work, `on` is 1."""

    start: int
    hours: int
    grade: int
    on: Expr


class BatchVar(NamedTuple):
    """A batch's size is in kilograms, and 0 unless it is `on`."""

    on: Expr
    size: Expr


class ChangeVar(NamedTuple):
    """A changeover. `hour` is the new product's first."""

    hour: int
    old: int | None
    new: int
    on: Expr
    listed: PlantChangeover


class Lot(NamedTuple):
    """Orders that are alike in every way, so that they are counted rather than named.

    Attributes:
        orders: Indexes of the plant's orders.
        hours: When they may be picked up, in the whole horizon.
        counts: How many are, one term for each tank and period.
    """

    orders: list[int]
    hours: range
    counts: list[Expr]


class TrucksVar(NamedTuple):
    """The trucks at a tank in a period, within which their order makes no difference.

    Attributes:
        tank: The tank.
        by_hour: How many load in each hour.
        by_lot: How many there are of each of `Model.lots`.
    """

    tank: int
    by_hour: dict[int, Expr]
    by_lot: dict[int, Expr]


class Model:
    """A CP-SAT model of a scope. Runs, transfers and pumping are keyed by rows of one hour.

    Attributes:
        batches: Keyed by rows of size 0.
        work: By unit, without waste.
        intervals: By unit.
        changes: By unit.
        ordered: For each run that keeps its place in the order, its start and its end.
        appointments: Whether a truck of the goal's keeps its hour and tank.
        made: By grade.
        flows: [tank][moment].
        fills: [tank][hour]: the Booleans that fill it.
        draws: [tank][hour]: what draws it if above 0, with the most that it can be.
        receiving: The tanks and hours in which a transfer may arrive.
        added: [tank][moment]: the sum of its flows so far, at each moment that has one.
        shortfalls: The kilograms by which each requirement is missed, and the most they can be.
        missed_trucks: The volume of each firm lot, and how many of it are left out.
        costs: The cost in ticks is the sum of these products, whose variables are never negative.
    """

    def __init__(self, scope: Scope) -> None:
        self.scope, self.plant, self.background = scope, scope.plant, Background(scope)
        self.cp = cp_model.CpModel()
        self.runs: dict[IndexedRun, Expr] = {}
        self.transfers: dict[IndexedTransfer, Expr] = {}
        self.loads: dict[IndexedPumping, Expr] = {}
        self.discharges: dict[IndexedPumping, Expr] = {}
        self.batches: dict[IndexedBatch, BatchVar] = {}
        self.work: dict[int, list[WorkVar]] = defaultdict(list)
        self.intervals: dict[int, list[cp_model.IntervalVar]] = defaultdict(list)
        self.changes: dict[int, list[ChangeVar]] = defaultdict(list)
        self.ordered: dict[IndexedRun, tuple[Expr, Expr]] = {}
        self.barge_used: dict[int, Expr] = {}
        self.lots: list[Lot] = []
        self.trucks: list[TrucksVar] = []
        self.appointments: dict[IndexedPickup, Expr] = {}
        self.made: dict[int, list[Flow]] = defaultdict(list)
        tanks = self.plant.tanks
        self.flows: list[dict[int, list[Flow]]] = [defaultdict(list) for _ in tanks]
        self.fills: list[dict[int, list[Expr]]] = [defaultdict(list) for _ in tanks]
        self.draws: list[dict[int, list[tuple[Expr, int]]]] = [defaultdict(list) for _ in tanks]
        self.receiving: set[tuple[int, int]] = set()
        self.added: list[dict[int, Expr]] = [{} for _ in tanks]
        self.shortfalls: list[tuple[Expr, int]] = []
        self.missed_trucks: list[Flow] = []
        self.costs: list[tuple[int, Expr]] = []

    def boolean(self) -> Expr:
        """A new Boolean."""
        return self.cp.new_bool_var("")

    def integer(self, most: int, least: int = 0) -> Expr:
        """A new variable from `least` to `most`."""
        if (least, most) == (0, 1):
            return self.boolean()
        return self.cp.new_int_var(least, most, "")

    def fill(self, k: int, hour: int, on: Expr, flow: Flow) -> None:
        """If `on`, tank `k` is filled in the hour."""
        self.fills[k][hour].append(on)
        self.flows[k][hour + 1].append(flow)

    def draw(self, k: int, hour: int, on: Expr, kg: int) -> None:
        """If `on`, tank `k` is drawn in the hour and loses `kg`."""
        self.draws[k][hour].append((on, 1))
        self.flows[k][hour + 1].append((-kg, on))

    def shortfall(self, most_kg: int) -> Expr:
        """A new amount by which a requirement may be missed, at a price."""
        self.shortfalls.append((self.integer(most_kg), most_kg))
        return self.shortfalls[-1][0]

    def require(self, have_kg: Expr, need_kg: int, most_short_kg: int) -> None:
        """`have_kg` reaches `need_kg`, or in an elastic model falls short at a price."""
        if not self.scope.elastic:
            self.cp.add(have_kg >= need_kg)
        elif not isinstance(have_kg, int):
            self.cp.add(have_kg + self.shortfall(max(1, most_short_kg)) >= need_kg)
