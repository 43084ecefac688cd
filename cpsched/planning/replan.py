"""`replan`: a valid schedule for a changed instance, with the past kept and little else moved."""

import math
import threading
from collections.abc import Collection
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from cpsched.budget.budget import Budget
from cpsched.budget.progress import Progress
from cpsched.errors import Fault, InputError
from cpsched.explain.conflict import Conflict, Requirement
from cpsched.explain.decision import PAST_CONFLICT, Decision
from cpsched.explain.repairs import Relaxation, Repairer
from cpsched.planning.answers import Repair, repair_of
from cpsched.planning.arguments import budget_of, run_within
from cpsched.planning.changes import Change, change_size, changes_between
from cpsched.planning.clashes import broken_rules, clashing_pins
from cpsched.planning.commitments import InForce, in_force
from cpsched.planning.given_up import LateOrder
from cpsched.planning.pins import Pin, Pins, schedule_with_pins, unpinned
from cpsched.planning.rescheduler import Rescheduler, try_length
from cpsched.planning.result import Result
from cpsched.problem import limits
from cpsched.problem.cautions import cautions
from cpsched.problem.clock import Time
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plain import plain_fields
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
        change_size: Hours of work and other rows added or removed, and pickups that differ. A
            dropped pickup counts three.
        change_cost: The price that the search put on each of those. It is no part of `cost`.
        conflict: With no schedule, the pins and requirements that cannot hold together.
        repairs: With no schedule, what could be given up, each with a schedule that keeps the past.
        late: The trucks that load after their window, or have no place.
        concessions: The totals and receipts that an update gave up, and that still do not fit.
    """

    changes: tuple[Change, ...] = ()
    change_size: int | None = None
    change_cost: Decimal = Decimal(0)
    conflict: tuple[Requirement, ...] = ()
    repairs: tuple[Repair, ...] = ()
    late: tuple[LateOrder, ...] = ()
    concessions: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The same as plain JSON values, without the schedule."""
        keys = "changes change_size change_cost conflict repairs late concessions"
        return super().to_dict() | plain_fields(self, keys)


def replan(
    instance: Instance,
    schedule: Schedule,
    *,
    now: Time | str | None = None,
    freeze_hours: float | Decimal = 0,
    notice_hours: float | Decimal | None = None,
    pin_runs: Collection[Pin] = (),
    pin_batches: Collection[Pin] = (),
    pin_barges: Collection[str] = (),
    pin_pickups: Collection[str] = (),
    change_cost: float | Decimal | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    stop: threading.Event | None = None,
    work_limit: float | None = None,
    unpin: bool = False,
) -> Replanned:
    """Mend the schedule in force after the instance has changed.

    Args:
        instance: The plant and its orders, as they are now.
        schedule: The schedule in force. Rows that name what the instance lacks are dropped,
            and those that are `pinned` stay exactly.
        now: What the schedule does before this stays. By default the time of the last update, or
            else the start.
        freeze_hours: So does what it does for this long afterwards.
        notice_hours: For this long after `now`, no truck is called in or brought forward. By
            default the notice of the last update, or else none.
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
        work_limit: Makes the run repeatable. A unit is about a second on one core.
        unpin: First release the rows that the schedule has pinned.
    """
    budget = budget_of(time_limit, workers, work_limit)
    if not 0 <= (price := float(change_cost or 0)) <= limits.MAX_PRICE:
        raise InputError([Fault("change_cost", f"is {price}", f"give 0 to {limits.MAX_PRICE:,}")])
    schedule = unpinned(schedule) if unpin else schedule
    pins = Pins(pin_runs, pin_batches, pin_barges, pin_pickups)
    held = in_force(
        instance, schedule, now, notice_hours=notice_hours, freeze_hours=freeze_hours, pins=pins
    )
    if change_cost is not None:
        held = replace(held, goal=replace(held.goal, change_cost=round(change_cost * TICKS)))
    found = Rescheduler(held, seed, workers)
    decision, goal = found.decision, held.goal
    refusal = _Refusal(held, decision)

    def work() -> None:
        length = try_length(budget)
        found.keep(budget.part(0.65 * budget.left()))
        if found.rows is None:
            refusal.explain(budget)
        found.win_back(budget, length)
        if change_cost is not None or found.rows != goal.old:
            days = 2 + (held.plant.steps - goal.first_step(held.plant)) / held.plant.steps_per_day
            patience = _PATIENCE_PER_DAY * days * (1 if change_cost is None else 4)
            found.polish(budget.part(0.95 * budget.left()), patience, work=6 * patience)

    decision.screen()
    interrupted = run_within(work, budget, stop)
    fields: dict[str, Any] = dict.fromkeys(
        ("schedule", "verdict", "cost", "first_schedule_seconds")
    )
    if plan := found.plan():
        fields |= plan.fields() | {
            "instance": plan.instance_if_changed(instance),
            "first_schedule_seconds": found.first_seconds or budget.seconds(),
            "history": (Progress(budget.seconds(), plan.cost, None, "replan"),),
        }
    else:
        fields |= refusal.fields(frozen=freeze_hours > 0)
    return Replanned(
        status="feasible" if plan else "infeasible" if decision.proof else "unknown",
        engine="replan",
        bound=None,
        seconds=budget.seconds(),
        interrupted=interrupted,
        warnings=(*cautions(held.plant), *held.warnings),
        change_cost=money(goal.change_cost),
        **fields,
    )


class _Refusal:
    """Why there is no schedule, and what would help, as far as is known at any moment."""

    def __init__(self, held: InForce, decision: Decision) -> None:
        self._held, self._decision = held, decision
        self._pins: tuple[Requirement, ...] = ()
        self._conflict: Conflict | None = None
        self._repairer: Repairer | None = None
        self._untightened: list[Relaxation] = []

    def explain(self, budget: Budget) -> None:
        decision = self._decision
        if decision.proof:
            self._pins = clashing_pins(
                decision, budget.part(min(_REFINING_SECONDS, budget.left() / 5))
            )
        if decision.breaches:
            return
        conflict = self._conflict = Conflict(self._held.instance, decision)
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

    def fields(self, frozen: bool) -> dict[str, Any]:
        decision, proof = self._decision, self._decision.proof
        members = broken_rules(decision)
        if self._conflict and proof:
            members = self._conflict.members()
        notes = (proof, *(x.message for x in self._pins)) if proof else decision.shortfalls
        if proof == PAST_CONFLICT:
            notes = (
                f"{proof} or the frozen hours" if frozen else proof,
                "if the past did not go as planned, record what happened with an update",
            )
        repairs = tuple(map(self._repair, self._relaxations()))
        return {"notes": notes, "conflict": members + self._pins, "repairs": repairs}

    def _relaxations(self) -> list[Relaxation]:
        """Each repair at its smallest, and as it first was if that gives up more but moves less."""
        plant, old = self._held.plant, self._held.goal.old
        found = list(self._repairer.found if self._repairer else ())
        calmer = [
            first
            for first, last in zip(self._untightened, found, strict=False)
            if first.amounts != last.amounts
            and change_size(plant, old, first.rows) < change_size(plant, old, last.rows)
        ]
        return [*found, *calmer][:_MOST_REPAIRS]

    def _repair(self, found: Relaxation) -> Repair:
        held, repair = self._held, repair_of(self._held.instance, found)
        plant, old = plant_of(repair.instance), held.goal.old
        schedule = schedule_with_pins(plant, held.pins, found.rows)
        return replace(
            repair,
            schedule=schedule.replace(status="feasible", cost=repair.cost),
            changes=changes_between(plant, old, found.rows, held.gone),
            change_size=change_size(plant, old, found.rows),
        )
