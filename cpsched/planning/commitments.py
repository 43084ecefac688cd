"""What a plan in force binds every later plan to: its past, notice, pins and late trucks."""

import sys
from dataclasses import dataclass, replace
from decimal import Decimal

from cpsched.budget.goal import Goal
from cpsched.checker import judge, replay
from cpsched.errors import Fault, InputError
from cpsched.explain.prices import change_price
from cpsched.planning.arguments import step_of, steps_in
from cpsched.planning.changes import Change, dropped_pickups
from cpsched.planning.pins import NO_PINS, Pins, has_pins, pinned_barges, pinned_rows
from cpsched.problem.activities import Activities, known_activities
from cpsched.problem.clock import Time
from cpsched.problem.concessions import Concession
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.log import Log
from cpsched.problem.plant import Plant, trucks_of
from cpsched.problem.schedule import Pickup, Schedule

_PAST_UNKNOWN = Fault(
    "as_of",
    "an earlier release wrote this instance, and kept what came before that time in its schedule",
    "start from that schedule, or update the two once",
)


@dataclass(frozen=True)
class InForce:
    """An instance and the schedule in force, in the terms of a search.

    Attributes:
        instance: The instance.
        plant: Its plant, concessions included.
        goal: Stays near the schedule, and keeps what that commits to.
        pins: Every pinned row, those of the past too.
        robust: Whether the schedule was made for the expected cost.
        gone: The schedule's pickups of orders that the instance no longer has.
        warnings: Rows that were dropped, and a `now` that lay in the past.
    """

    instance: Instance
    plant: Plant
    goal: Goal
    pins: Activities
    robust: bool
    gone: tuple[Change, ...]
    warnings: tuple[str, ...]

    def require_valid(self) -> None:
        """Raise `InputError` unless the schedule keeps every rule."""
        if violations := judge(replay(self.plant, self.goal.old)).violations:
            raise InputError(
                Fault(f"the schedule breaks {x.rule}", x.message, "replan it first")
                for x in violations
            )


def now_of(plant: Plant, instance: Instance) -> int:
    """The step before which everything is fact."""
    if instance.state or instance.as_of is None:
        return plant.now
    return min(max(0, plant.clock.step(instance.as_of)), plant.steps)


def in_force(
    instance: Instance,
    schedule: Schedule | None,
    now: Time | str | None = None,
    *,
    notice_hours: float | Decimal | None = None,
    freeze_hours: float | Decimal = 0,
    pins: Pins = NO_PINS,
) -> InForce:
    """Read what an instance and its schedule commit to.

    Args:
        instance: The plant and its orders.
        schedule: The schedule in force. Without it, the instance's log gives the called trucks.
        now: What lies before this stays. It is never earlier than the last update.
        notice_hours: By default, that of the last update.
        freeze_hours: What the schedule does for this long after `now` stays too.
        pins: Rows to pin, beside those that the schedule marks.
    """
    instance = with_old_marks_read(instance, schedule)
    plant, warnings = plant_of(instance), list[str]()
    step = fact = now_of(plant, instance)
    if now is not None and (step := step_of(plant, now, "now")) < fact:
        step = fact
        warnings.append(f"the plan is as of {plant.clock.show(fact)}, so what lies before stays")
    log = instance.log or Log()
    if schedule is None and fact > plant.now:
        raise InputError([_PAST_UNKNOWN])
    if schedule is None:
        schedule = Schedule(pickups=tuple(Pickup(**dict(call)) for call in log.called))
        rows = rows_in_force(plant, schedule, step, [])
    else:
        rows = rows_in_force(plant, schedule, step, warnings)
    hours = log.notice_hours if notice_hours is None else notice_hours
    notice = steps_in(plant, hours or 0, "notice")
    until = step + notice if notice else 0
    if now is None and notice_hours is None and log.notice_until is not None:
        until = plant.clock.step(log.notice_until)
    first = min(plant.steps, step + steps_in(plant, freeze_hours, "freeze"))
    marked = pinned_rows(plant, schedule, rows, pins).between(plant.now, sys.maxsize)
    goal = Goal(
        # A pinned row is never cut, so one that passes the end shows as a clash.
        old=rows + marked.between(plant.steps, sys.maxsize),
        # A state holds its own past, and a goal with no commitment lets every proof through.
        now=first if first > plant.now else 0,
        pinned=marked.between(first, sys.maxsize).joined(),
        pinned_barges=pinned_barges(plant, rows, marked, pins),
        notice_until=min(plant.steps, until) if until > step else 0,
        latest={
            o: start
            for start, o, _ in rows.pickups
            if (order := plant.orders[o]).late_cost is not None
            and start >= max(first, order.window.stop)
        },
        change_cost=change_price(plant),
    )
    gone = tuple(dropped_pickups(plant, schedule, {x.id for x in plant.orders}, plant.now))
    return InForce(instance, plant, goal, marked, schedule.robust, gone, tuple(warnings))


def is_committed(instance: Instance, schedule: Schedule | None) -> bool:
    """Whether an update or a pin may bind a search that starts afresh."""
    pinned = schedule is not None and has_pins(schedule)
    return pinned or instance.as_of is not None or bool(instance.concessions)


def solving_goal(held: InForce) -> Goal:
    """What binds a search for the least cost. Only an update holds a late truck to its hour."""
    goal, updated = held.goal, held.instance.as_of is not None
    return replace(goal, change_cost=0, latest=goal.latest if updated else {})


def rows_in_force(plant: Plant, schedule: Schedule, now: int, warnings: list[str]) -> Activities:
    """The rows that fit the instance's names and horizon. Each other one gets a warning."""
    rows, unknown = known_activities(plant, schedule)
    if off_step := [x for x in unknown if x.path[-1] in ("start", "hours")]:
        raise InputError(off_step)
    for fault in unknown:
        table, index = str(fault.path[0]), int(fault.path[1])
        done = 0 <= plant.clock.step(getattr(schedule, table)[index].start) < now
        advice = "; it lies in the past, so put the name back if it did happen" if done else ""
        warnings.append(f"dropped {fault.place}, {fault.cause}{advice}")
    within = rows.between(plant.now, plant.steps).joined()
    if within != rows.joined():
        warnings.append("dropped what the schedule does outside the instance's horizon")
    return within


def with_old_marks_read(instance: Instance, schedule: Schedule | None) -> Instance:
    """Release 182df0f marked a firm order that had no place as not firm and free to be late."""
    if instance.state or instance.as_of is None:
        return instance
    booked = {row.order for row in schedule.pickups} if schedule else set()
    orders, concessions = list(instance.orders), list(instance.concessions)
    for i, order in enumerate(orders):
        unplaced = [name for name, _ in trucks_of(order) if name not in booked]
        if unplaced and not order.firm and order.late_cost == 0:
            orders[i] = order.replace(firm=True)
            concessions += [Concession(kind="unplaced", subject=name) for name in unplaced]
    if len(concessions) == len(instance.concessions):
        return instance
    return instance.replace(orders=orders, concessions=concessions)
