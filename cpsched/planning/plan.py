"""The last step of rescheduling: rows become a checked schedule, with what it gives up."""

from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from cpsched.budget.goal import Goal
from cpsched.checker import Verdict, check
from cpsched.planning.changes import Change, change_size, changes_between
from cpsched.planning.commitments import InForce
from cpsched.planning.concessions import for_totals, for_trucks
from cpsched.planning.given_up import LateOrder, given_up, late_in
from cpsched.planning.pins import schedule_with_pins
from cpsched.problem.activities import Activities
from cpsched.problem.concessions import TOTALS, Concession, as_typed, conceded
from cpsched.problem.instance import Instance
from cpsched.problem.log import Call
from cpsched.problem.plant import Plant
from cpsched.problem.schedule import Schedule


@dataclass(frozen=True)
class Plan:
    """A schedule that has passed the checker on an instance with just the concessions it needs."""

    instance: Instance
    schedule: Schedule
    verdict: Verdict
    cost: Decimal
    rows: Activities
    changes: tuple[Change, ...]
    change_size: int
    late: tuple[LateOrder, ...]
    concessions: tuple[str, ...]

    def instance_if_changed(self, given: Instance) -> Instance | None:
        """The instance, if it gives up other things than `given` does."""
        return None if set(self.instance.concessions) == set(given.concessions) else self.instance

    def fields(self) -> dict[str, Any]:
        """Those that `Replanned` and `Updated` share."""
        names = "schedule", "verdict", "cost", "changes", "change_size", "late", "concessions"
        return {name: getattr(self, name) for name in names}


def plan_of(
    held: InForce, typed: Plant, rows: Activities, receipts: tuple[Concession, ...]
) -> Plan:
    """Rows that are valid on the plant as typed, but for receipts, totals and trucks."""
    instance, goal, plant = held.instance, held.goal, conceded(typed, receipts)
    needed = (*receipts, *for_totals(plant, rows), *for_trucks(plant, rows))
    needed = as_typed(instance).concessions + needed
    if set(needed) != set(instance.concessions):
        instance = instance.replace(concessions=needed)
    schedule = schedule_with_pins(plant, held.pins, rows)
    verdict = check(instance, schedule)
    if verdict.cost is None:
        raise RuntimeError(f"a schedule failed its last check: {verdict.violations}")
    robust = {"robust": True} if held.robust else {}
    late = late_in(plant, rows, goal.old, goal.first_step(plant))
    return Plan(
        instance=with_calls(instance, schedule, goal, [x.order for x in late]),
        schedule=schedule.replace(status="feasible", cost=verdict.cost, **robust),
        verdict=verdict,
        cost=verdict.cost,
        rows=rows,
        changes=changes_between(plant, goal.old, rows, held.gone),
        change_size=change_size(plant, goal.old, rows),
        late=tuple(late),
        concessions=tuple(given_up(instance, (*TOTALS, "receipt"))),
    )


def with_calls(
    instance: Instance, schedule: Schedule, goal: Goal, late: Collection[str]
) -> Instance:
    """The instance with the pickups that bind a later search which is not given the schedule."""
    if instance.log is None:
        return instance
    called = tuple(
        Call(order=row.order, tank=row.tank, start=row.start)
        for row in schedule.pickups
        if row.order in late or instance.clock.step(row.start) < goal.notice_until
    )
    if called == instance.log.called:
        return instance
    return instance.model_copy(update={"log": instance.log.replace(called=called)})
