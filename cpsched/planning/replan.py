"""`replan`: a valid schedule for a changed instance, with the past kept and little else moved."""

import math
import threading
from collections.abc import Collection
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from cpsched.budget.budget import Budget
from cpsched.budget.goal import Goal
from cpsched.budget.job import all_cores
from cpsched.budget.progress import Progress
from cpsched.checker import check
from cpsched.errors import Fault, InputError
from cpsched.explain.conflict import Conflict, Requirement
from cpsched.explain.decision import PAST_CONFLICT, Decision
from cpsched.explain.prices import change_price
from cpsched.explain.repairs import Relaxation, Repairer
from cpsched.planning.answers import Repair, checked, repair_of
from cpsched.planning.arguments import budget_of, hour_of, rows_in_force, run_within
from cpsched.planning.changes import Change, change_size, changes_between
from cpsched.planning.pins import Pin, with_pins
from cpsched.planning.result import Result
from cpsched.problem import limits
from cpsched.problem.activities import Activities
from cpsched.problem.cautions import cautions
from cpsched.problem.clock import Time
from cpsched.problem.instance import Instance
from cpsched.problem.plain import plain_fields
from cpsched.problem.plant import Plant, plant_of
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import TICKS, money

# A repair gives up what is asked of the plant. To cancel the breakdown would be no advice.
_GIVEN_UP = ("defer", "late", "sequence", "minimum", "maximum", "drop")
_MOST_REPAIRS = 3
# Each step that only refines an answer gets at most this many seconds.
_REFINING_SECONDS = 5.0
# Polishing ends after this much work without a gain, for each day that is left.
_PATIENCE_PER_DAY = 0.05


@dataclass(frozen=True)
class Replanned(Result):
    """As `Result`. Here `infeasible` means that no schedule keeps the past, pins and notice.

    Attributes:
        changes: How the schedule differs from the one in force.
        change_size: Hours of work and batches added or removed, and pickups that differ. A
            dropped pickup counts three.
        change_cost: The price that the search put on each of those. It is no part of `cost`.
        conflict: With no schedule, the requirements that cannot hold together.
        repairs: With no schedule, what could be given up, each with a schedule that keeps the past.
    """

    changes: tuple[Change, ...] = ()
    change_size: int | None = None
    change_cost: Decimal = Decimal(0)
    conflict: tuple[Requirement, ...] = ()
    repairs: tuple[Repair, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The same as plain JSON values, without the schedule."""
        keys = "changes change_size change_cost conflict repairs"
        return super().to_dict() | plain_fields(self, keys)


def replan(
    instance: Instance,
    schedule: Schedule,
    *,
    now: Time | str,
    freeze_hours: int = 0,
    notice_hours: int = 0,
    pin_runs: Collection[Pin] = (),
    pin_batches: Collection[Pin] = (),
    pin_barges: Collection[str] = (),
    pin_pickups: Collection[str] = (),
    change_cost: float | Decimal | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    stop: threading.Event | None = None,
) -> Replanned:
    """Mend the schedule in force after the instance has changed.

    Args:
        instance: The plant and its orders, as they are now.
        schedule: The schedule in force. Rows that name what the instance lacks are dropped.
        now: What the schedule does before this stays.
        freeze_hours: So does what it does for this long afterwards.
        notice_hours: For this long after `now`, no truck is called in or brought forward.
        pin_runs: Runs to keep, each by a time within it, or by a unit's name and such a time.
        pin_batches: Batches to keep, named likewise.
        pin_barges: Barges whose voyages stay as they are.
        pin_pickups: Orders that keep their hour and tank.
        change_cost: Also change whatever saves more than this. By default only what must change
            does.
        time_limit: In seconds, 60 by default.
        seed: Varies the search.
        workers: Cores to use, all by default.
        stop: Set it from another thread to get the answer so far.
    """
    budget, plant = budget_of(time_limit, workers), plant_of(instance)
    _require_sense(freeze_hours, notice_hours, change_cost)
    hour = hour_of(plant, now, "now")
    old, warnings = rows_in_force(plant, schedule, hour)
    goal = Goal(
        old,
        now=min(plant.steps, hour + freeze_hours),
        notice_until=min(plant.steps, hour + notice_hours) if notice_hours else 0,
        change_cost=change_price(plant) if change_cost is None else round(change_cost * TICKS),
    )
    goal = with_pins(plant, goal, pin_runs, pin_batches, pin_barges, pin_pickups)
    job = _Replanning(instance, Decision(plant, goal, seed, workers or all_cores()))
    job.decision.screen()
    interrupted = run_within(lambda: job.run(budget, change_cost is not None), budget, stop)
    decision, cancelled = job.decision, _cancelled(plant, schedule)

    def differences(rows: Activities) -> dict[str, Any]:
        changes = sorted([*changes_between(plant, old, rows), *cancelled], key=lambda x: x.start)
        return {"changes": tuple(changes), "change_size": change_size(old, rows)}

    found: dict[str, Any] = dict.fromkeys(("schedule", "verdict", "cost", "first_schedule_seconds"))
    if (rows := decision.rows) is not None:
        new, cost = checked(instance, rows)
        first = job.first_seconds or budget.seconds()
        found |= {"schedule": new, "verdict": check(instance, new), "cost": cost}
        found |= {"first_schedule_seconds": first, **differences(rows)}
        found["history"] = (Progress(budget.seconds(), cost, None, "replan"),)
    else:
        found["notes"] = job.notes(frozen=freeze_hours > 0)
        found["conflict"] = job.members()
        found["repairs"] = tuple(
            replace(repair_of(instance, x), **differences(x.rows)) for x in job.relaxations()
        )
    return Replanned(
        status="feasible" if rows else "infeasible" if decision.proof else "unknown",
        engine="replan",
        bound=None,
        seconds=budget.seconds(),
        interrupted=interrupted,
        warnings=(*cautions(plant), *warnings),
        change_cost=money(goal.change_cost),
        **found,
    )


class _Replanning:
    """Holds what is known so far, so that there is an answer whenever time runs out."""

    def __init__(self, instance: Instance, decision: Decision) -> None:
        self._instance, self.decision = instance, decision
        self.first_seconds: float | None = None
        self._conflict: Conflict | None = None
        self._repairer: Repairer | None = None
        self._untightened: list[Relaxation] = []

    def run(self, budget: Budget, for_savings: bool) -> None:
        decision, goal = self.decision, self.decision.goal
        decision.run(budget.part(0.65 * budget.left()))
        if decision.rows is None and not decision.breaches:
            self._repair(budget)
        if decision.rows is None:
            return
        self.first_seconds = budget.seconds()
        if for_savings or decision.rows != goal.old:
            days = 2 + (decision.plant.steps - goal.now) / 24
            patience = _PATIENCE_PER_DAY * days * (4 if for_savings else 1)
            decision.polish(budget.part(0.95 * budget.left()), patience, work=6 * patience)

    def _repair(self, budget: Budget) -> None:
        decision = self.decision
        conflict = self._conflict = Conflict(self._instance, decision)
        if decision.proof:
            conflict.shrink(budget.part(min(_REFINING_SECONDS, budget.left() / 5)))
        repairer = self._repairer = Repairer(conflict, _GIVEN_UP)
        repairer.add_one(budget.part(0.95 * budget.left()))
        more = budget.part(min(_REFINING_SECONDS, budget.left() / 4))
        while len(repairer.found) < _MOST_REPAIRS and repairer.add_one(more):
            pass
        self._untightened = list(repairer.found)
        # With no proof, a repair may yet shrink to nothing, so it is worth all the time.
        seconds = _REFINING_SECONDS if decision.proof else math.inf
        repairer.tighten(budget.part(min(seconds, 0.9 * budget.left())))

    def relaxations(self) -> list[Relaxation]:
        """Each repair at its smallest, and as it first was if that gives up more but moves less."""
        old, found = self.decision.goal.old, list(self._repairer.found if self._repairer else ())
        calmer = [
            first
            for first, last in zip(self._untightened, found, strict=False)
            if first.amounts != last.amounts
            and change_size(old, first.rows) < change_size(old, last.rows)
        ]
        return [*found, *calmer][:_MOST_REPAIRS]

    def members(self) -> tuple[Requirement, ...]:
        if self._conflict and self.decision.proof:
            return self._conflict.members()
        return tuple(Requirement(*breach) for breach in self.decision.breaches)

    def notes(self, frozen: bool) -> tuple[str, ...]:
        proof = self.decision.proof
        if proof != PAST_CONFLICT:
            return (proof,) if proof else self.decision.shortfalls
        return (
            f"{proof} or the frozen hours" if frozen else proof,
            "if the past did not go as planned, record what happened with `cpsched update`",
        )


def _require_sense(freeze: int, notice: int, change_cost: float | Decimal | None) -> None:
    faults = [
        Fault(place, f"is {hours}", "give 0 or more hours")
        for place, hours in (("freeze", freeze), ("notice", notice))
        if hours < 0
    ]
    if not 0 <= (price := float(change_cost or 0)) <= limits.MAX_PRICE:
        faults.append(Fault("change_cost", f"is {price}", f"give 0 to {limits.MAX_PRICE:,}"))
    if faults:
        raise InputError(faults)


def _cancelled(plant: Plant, schedule: Schedule) -> list[Change]:
    """The pickups of orders that the instance no longer has."""
    clock, known, found = plant.clock, {order.id for order in plant.orders}, []
    for row in schedule.pickups:
        if row.order not in known and 0 <= (hour := clock.step(row.start)) < plant.steps:
            message = f"removed the pickup of {row.order}, {clock.show(hour)}: the order is gone"
            start = clock.moment(hour)
            found.append(Change("pickup", "removed", row.order, row.tank, start, 1, message))
    return found
