"""`why_left_out`: for each order that is not firm and not picked up, what taking it would mean."""

import threading
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from cpsched.budget.job import all_cores
from cpsched.checker import replay
from cpsched.errors import Fault, InputError
from cpsched.explain.decision import Decision, counted
from cpsched.planning.answers import checked
from cpsched.planning.arguments import budget_of, in_force, run_within
from cpsched.planning.changes import change_size
from cpsched.planning.fitting import polish_briefly, with_firm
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
        reason: `not-needed`, `too-dear`, `impossible`, which is a proof, or `unknown`.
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
    plant, goal, warnings = in_force(instance, schedule, now)
    picked = {lift.order for lift in goal.old.pickups}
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

    def judged(o: int, decision: Decision) -> Omission:
        return _omission(instance, decision, o, cost, sold_kg)

    found = {o: judged(o, Decision(plant, goal)) for o in wanted}

    def work() -> None:
        for thorough in (False, True):
            open_ = [o for o in wanted if found[o].reason == "unknown"]
            for i, o in enumerate(open_):
                budget.ensure()
                firm = with_firm(plant, o, plant.orders[o].late_cost)
                decision = Decision(firm, goal, seed, workers or all_cores())
                if thorough:
                    decision.run(budget.part(budget.left() / (len(open_) - i)))
                else:
                    decision.find_near(budget)
                    with counted(budget, _FIRST_WORK) as own:
                        decision.find(own)
                polish_briefly(decision, budget)
                found[o] = judged(o, decision)

    interrupted = run_within(work, budget, stop)
    return LeftOut(tuple(found.values()), budget.seconds(), interrupted, tuple(warnings))


def _omission(
    instance: Instance, decision: Decision, o: int, cost: Decimal, sold_kg: tuple[int, ...]
) -> Omission:
    plant, old, rows = decision.plant, decision.goal.old, decision.rows
    order = plant.orders[o]
    grade = plant.grades[order.grade]
    if rows is None and decision.proof:
        return Omission(order.id, "impossible", f"impossible: {decision.proof}")
    spare = f"{grade.name} has no service target"
    if grade.target_kg:
        spare = f"{grade.name} is {show_tonnes(sold_kg[order.grade] - grade.target_kg)} over target"
    if instance.later_orders == "deferred" and order.window.stop > plant.steps:
        spare = "it can wait until after the horizon"
    if rows is None:
        message = f"not needed ({spare}); no way to take it was found, and nothing was proved"
        return Omission(order.id, "unknown", message)
    extra, moved = checked(instance, rows)[1] - cost, change_size(old, rows) - 1
    how = f"with {plural(moved, 'other change')}" if moved else "with nothing moved"
    if ousted := {x.order for x in old.pickups} - {x.order for x in rows.pickups}:
        how += f", in place of {', '.join(plant.orders[x].id for x in sorted(ousted))}"
    if extra > 0:
        return Omission(order.id, "too-dear", f"too dear by {extra:,.2f}, {how}", extra)
    message = f"not needed ({spare}); it fits {how}, and saves {abs(extra):,.2f}"
    return Omission(order.id, "not-needed", message, extra)
