"""`why_left_out`: for each order that is not picked up, what taking it would mean."""

import threading
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from cpsched.checker import replay
from cpsched.errors import Fault, InputError
from cpsched.explain.decision import counted
from cpsched.planning.answers import checked
from cpsched.planning.arguments import budget_of, run_within
from cpsched.planning.commitments import InForce, in_force
from cpsched.planning.rescheduler import Rescheduler
from cpsched.problem.clock import Time
from cpsched.problem.faults import suggest
from cpsched.problem.instance import Instance
from cpsched.problem.plain import plain_fields
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import plural, show_tonnes

# Every order gets this much work before any gets more.
_FIRST_WORK = 0.1


@dataclass(frozen=True)
class Omission:
    """Why one order is left out.

    Attributes:
        order: Its id.
        reason: `not-needed`, `too-dear`, `due-later`, `impossible`, which is a proof, or
            `unknown`.
        message: The same in words, with figures.
        extra_cost: Of the way found to take it, which moves little. Below zero, it saves.
    """

    order: str
    reason: str
    message: str
    extra_cost: Decimal | None = None

    def to_dict(self) -> dict[str, Any]:
        """The same as plain JSON values."""
        return plain_fields(self)


@dataclass(frozen=True)
class LeftOut:
    """The orders that a schedule leaves out.

    Attributes:
        orders: A reason for each.
        seconds: Wall time.
        interrupted: Whether Ctrl-C or `stop` ended the search.
        warnings: Rows of the schedule that were dropped.
    """

    orders: tuple[Omission, ...]
    seconds: float
    interrupted: bool = False
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The same as plain JSON values."""
        return plain_fields(self)


def why_left_out(
    instance: Instance,
    schedule: Schedule,
    *,
    orders: Collection[str] | None = None,
    now: Time | str | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    stop: threading.Event | None = None,
) -> LeftOut:
    """Judge by itself each order that a valid schedule leaves out.

    Args:
        instance: The plant and its orders.
        schedule: The schedule in force.
        orders: Only these ids. That of a split order stands for all its trucks.
        now: What lies before this stays. By default the instance's `as_of`, or else its start.
        time_limit: In seconds, for all the orders together; 60 by default.
        seed: Varies the search.
        workers: Cores to use, all by default.
        stop: Set it from another thread to get the answer so far.
    """
    budget = budget_of(time_limit, workers)
    held = in_force(instance, schedule, now)
    held.require_valid()
    instance, plant, goal = held.instance, held.plant, held.goal
    picked = {row.order for row in goal.old.pickups}
    left = {
        o: {truck.id, instance.orders[truck.source].id}
        for o, truck in enumerate(plant.orders)
        if o not in picked
    }
    known = sorted(set().union(*left.values()))
    if strays := [name for name in orders or () if name not in known]:
        cause = "is not an order that the schedule leaves out"
        raise InputError(Fault("order", f"{x!r} {cause}", suggest(x, known)) for x in strays)
    wanted = [o for o, names in left.items() if orders is None or not names.isdisjoint(orders)]
    cost, sold_kg = checked(instance, goal.old)[1], replay(plant, goal.old).sold_kg

    def judged(o: int, tried: Rescheduler | None) -> Omission:
        return _omission(held, o, tried, cost, sold_kg)

    found = {o: judged(o, None) for o in wanted}
    open_ = [o for o in wanted if plant.orders[o].window.start < plant.steps or not _waits(held, o)]

    def work() -> None:
        for thorough in (False, True):
            for i, o in enumerate(tries := list(open_)):
                budget.ensure()
                tried = Rescheduler(held, seed, workers, required=[o])
                if thorough:
                    tried.keep(budget.part(budget.left() / (len(tries) - i)))
                else:
                    with counted(budget, _FIRST_WORK) as own:
                        tried.keep(own, prove=False)
                tried.polish_briefly(budget)
                found[o] = judged(o, tried)
                if found[o].reason != "unknown":
                    open_.remove(o)

    interrupted = run_within(work, budget, stop)
    return LeftOut(tuple(found.values()), budget.seconds(), interrupted, held.warnings)


def _waits(held: InForce, o: int) -> bool:
    """Whether an order's window outlasts the plan."""
    return held.plant.orders[o].window.stop > held.plant.steps


def _omission(
    held: InForce, o: int, tried: Rescheduler | None, cost: Decimal, sold_kg: tuple[int, ...]
) -> Omission:
    plant, plan = held.plant, tried.plan() if tried else None
    order = plant.orders[o]
    grade, due = plant.grades[order.grade], plant.clock.show(order.window.stop)
    if plan is None and _waits(held, o):
        return Omission(order.id, "due-later", f"due later: by {due}, after the plan's end")
    if plan is None and tried and tried.decision.proof:
        return Omission(order.id, "impossible", f"impossible: {tried.decision.proof}")
    spare = f"not needed ({grade.name} has no service target)"
    if _waits(held, o):
        spare = f"not needed (it is due later, by {due})"
    elif held.instance.orders[order.source].firm:
        spare = "firm, but the last update found no place for it"
    elif grade.target_kg:
        over = show_tonnes(sold_kg[order.grade] - grade.target_kg)
        spare = f"not needed ({grade.name} is {over} over target)"
    if plan is None:
        message = f"{spare}; no way to take it was found, and nothing was proved"
        return Omission(order.id, "unknown", message)
    extra, moved = plan.cost - cost, plan.change_size - 1
    how = f"with {plural(moved, 'other change')}" if moved else "with nothing moved"
    if ousted := {x.order for x in held.goal.old.pickups} - {x.order for x in plan.rows.pickups}:
        how += f", in place of {', '.join(plant.orders[x].id for x in sorted(ousted))}"
    if extra > 0:
        return Omission(order.id, "too-dear", f"too dear by {extra:,.2f}, {how}", extra)
    return Omission(
        order.id, "not-needed", f"{spare}; it fits {how}, and saves {abs(extra):,.2f}", extra
    )
