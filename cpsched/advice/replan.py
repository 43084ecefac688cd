"""`replan`: a valid schedule for a changed instance, with the past kept and little else moved."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from cpsched.advice.answers import still_short
from cpsched.advice.changes import Change, change_size, changes_between
from cpsched.advice.concessions import Repair
from cpsched.advice.conflict import Conflict, Requirement
from cpsched.advice.fallbacks import Fallbacks
from cpsched.advice.past import past_breaches, pin_breaches
from cpsched.advice.settling import Settler, usual_price
from cpsched.advice.situation import Situation, budget_of, hour_of, rows_in_force
from cpsched.errors import Fault, InputError
from cpsched.problem import limits
from cpsched.problem.activities import Activities, Make
from cpsched.problem.cautions import cautions
from cpsched.problem.clock import Time
from cpsched.problem.faults import suggest
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import TICKS, money
from cpsched.solving.board import Board
from cpsched.solving.budget import Budget
from cpsched.solving.job import all_cores, supervise
from cpsched.solving.result import Result
from cpsched.solving.solve import conclude

_FALLBACK_SECONDS = 8.0


@dataclass(frozen=True)
class Replanned(Result):
    """As `Result`. Here `infeasible` means that no schedule keeps the past and the pins."""

    changes: tuple[Change, ...] = ()
    change_size: int | None = None
    """Hours of work added or removed, and pickups that differ; a dropped one counts three."""
    change_cost: Decimal = Decimal(0)
    """The price that the search put on each of those. It is no part of `cost`."""
    conflict: tuple[Requirement, ...] = ()
    repairs: tuple[Repair, ...] = ()
    """With no schedule: what could be given up, each with a schedule that keeps the past."""

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "changes": [change.to_dict() for change in self.changes],
            "change_size": self.change_size,
            "change_cost": float(self.change_cost),
            "conflict": [member.to_dict() for member in self.conflict],
            "repairs": [repair.to_dict() for repair in self.repairs],
        }


def replan(
    instance: Instance,
    schedule: Schedule,
    *,
    now: Time | str,
    freeze_hours: int = 0,
    pin_runs: Collection[Time | str] = (),
    pin_barges: Collection[str] = (),
    pin_pickups: Collection[str] = (),
    change_cost: float | Decimal | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> Replanned:
    """Keep what `schedule` does before `now`, and for `freeze_hours` after it.

    A run is pinned by any time within it, a barge by its name, and a pickup by its order. Without
    a `change_cost`, only what must change does; with one, so does whatever saves more than that.
    """
    budget, plant = budget_of(time_limit, workers), plant_of(instance)
    _require_sense(freeze_hours, change_cost)
    hour = hour_of(plant, now, "now")
    old, warnings = rows_in_force(plant, schedule, hour)
    s = Situation(plant, old, min(plant.hours, hour + freeze_hours))
    s = _pinned(s, pin_runs, pin_barges, pin_pickups)
    price = usual_price(s) if change_cost is None else round(float(change_cost) * TICKS)
    board = Board(plant, budget, warnings=[*cautions(plant), *warnings])
    search = _Search(instance, Settler(s, seed, workers or all_cores(), price), board)
    interrupted = False
    if not search.already_broken("the past or the frozen hours" if freeze_hours else "the past"):
        interrupted = supervise(lambda: search.run(budget, change_cost is not None), budget)
    search.post()
    result, rows = conclude(instance, board, "replan", interrupted), board.best
    cancelled = _cancelled(s, schedule)
    return Replanned(
        **vars(result),
        changes=() if rows is None else _in_order(*changes_between(plant, old, rows), *cancelled),
        change_size=None if rows is None else change_size(old, rows),
        change_cost=money(price),
        conflict=search.members(),
        repairs=()
        if rows is not None
        else tuple(
            replace(x, changes=_in_order(*x.changes, *cancelled)) for x in search.fallbacks.repairs
        ),
    )


def _in_order(*changes: Change) -> tuple[Change, ...]:
    return tuple(sorted(changes, key=lambda change: change.start))


class _Search:
    def __init__(self, instance: Instance, settler: Settler, board: Board) -> None:
        self._instance, self._settler, self._board = instance, settler, board
        self._breaches: tuple[Requirement, ...] = ()
        self._conflict: Conflict | None = None
        self._proof: str | None = None
        self.fallbacks = Fallbacks(instance, settler.mender)

    def already_broken(self, fixed: str) -> bool:
        for what, breaches in ((fixed, past_breaches), ("what is pinned", pin_breaches)):
            if found := breaches(self._settler.s):
                self._breaches = tuple(Requirement(*breach) for breach in found)
                self._proof = f"the instance conflicts with {what}"
                return True
        return False

    def run(self, budget: Budget, everywhere: bool) -> None:
        mender = self._settler.mender
        found = self._settler.settle(budget.part(0.75 * budget.left()))
        self._proof = found.proof
        if found.proof:
            self._conflict = Conflict(self._instance, self._settler.s)
        if found.rows is None:
            mender.come_near(budget.part(min(_FALLBACK_SECONDS, 0.7 * budget.left())))
        if self._settler.schedule is not None:
            self._board.first_seconds = budget.seconds()
            mender.draw_closer(budget.part(0.4 * budget.left()))
            mender.polish(budget.part(budget.left() * (0.95 if everywhere else 0.5)), everywhere)
            return
        share = 0.6 if found.proof else 0.85
        self.fallbacks.make(budget.part(min(_FALLBACK_SECONDS, share * budget.left())))
        if self._conflict:
            self._conflict.shrink(budget.part(budget.left() / 3))

    def post(self) -> None:
        board, rows = self._board, self._settler.schedule
        if rows is not None and self._settler.s.keeps_past(rows) and board.offer(rows, "replan"):
            return
        if self._proof:
            board.prove_infeasible(self._proof)
        board.notes += still_short(self._settler.lacks)

    def members(self) -> tuple[Requirement, ...]:
        return self._conflict.members() if self._conflict else self._breaches


def _require_sense(freeze_hours: int, change_cost: float | Decimal | None) -> None:
    faults = []
    if freeze_hours < 0:
        faults.append(Fault("freeze", f"is {freeze_hours}", "give 0 or more hours"))
    price = float(change_cost or 0)
    if math.isnan(price) or not 0 <= price <= limits.MAX_PRICE:
        faults.append(Fault("change_cost", f"is {price}", f"give 0 to {limits.MAX_PRICE:,}"))
    if faults:
        raise InputError(faults)


def _pinned(
    s: Situation, times: Collection[Time | str], barges: Collection[str], orders: Collection[str]
) -> Situation:
    plant, old, faults = s.plant, s.old, []
    runs: set[Make] = set()
    for time in times:
        hour = hour_of(plant, time, "pin-run")
        found = [r for r in old.production if 0 <= hour - r.start < r.hours]
        found = [r for r in found if plant.tanks[r.tank].grade in plant.products]
        runs.update(found)
        if not found:
            cause = f"the schedule makes no product on {plant.clock.show(hour)}"
            faults.append(Fault("pin-run", cause, "give a time within the run"))
    barge_of = {barge.name: v for v, barge in enumerate(plant.barges)}
    lift_of = {plant.orders[lift.order].id: lift for lift in old.pickups}
    for place, cause, names, known in (
        ("pin-barge", "the instance has no barge", barges, list(barge_of)),
        ("pin-pickup", "the schedule has no pickup of", orders, list(lift_of)),
    ):
        faults += [
            Fault(place, f"{cause} {x!r}", suggest(x, known)) for x in names if x not in known
        ]
    if faults:
        raise InputError(faults)
    kept = frozenset(barge_of[name] for name in barges)
    rows = Activities(
        production=tuple(runs),
        loads=tuple(row for row in old.loads if row.barge in kept),
        discharges=tuple(row for row in old.discharges if row.barge in kept),
        pickups=tuple({lift_of[order] for order in orders}),
    )
    return replace(s, pinned=rows.between(s.now, plant.hours).joined(), pinned_barges=kept)


def _cancelled(s: Situation, schedule: Schedule) -> list[Change]:
    """The pickups of orders that the instance no longer has."""
    clock, known = s.plant.clock, {order.id for order in s.plant.orders}
    return [
        Change(
            "pickup",
            "removed",
            row.order,
            row.tank,
            clock.moment(hour),
            1,
            f"removed the pickup of {row.order}, {clock.show(hour)}: the order is gone",
        )
        for row in schedule.pickups
        if row.order not in known and 0 <= (hour := clock.hour(row.start)) < s.plant.hours
    ]
