"""Where an updated plan ends. It grows when orders beyond its end come near."""

from datetime import date

from cpsched.budget.goal import Goal
from cpsched.planning.ladder import can_load
from cpsched.problem.concessions import Concession
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule

# An order comes into the plan when it opens within this many days, which leaves time to make it.
_NEAR_DAYS = 10
# The horizon then takes in every order that opens within this many, so that it seldom grows.
_AHEAD_DAYS = 21
_MOST_DAYS = 35
# An order that has no loading hour left gets this many more days.
_OVERDUE_DAYS = 7


def plan_ahead(
    instance: Instance, schedule: Schedule, end: date, days: int | None
) -> tuple[Instance, list[str]]:
    """The instance with its new length, and notes.

    Args:
        instance: Advanced to today, with the notice in its log.
        schedule: The rest of the schedule in force.
        end: The first day after the old horizon, which may have passed.
        days: The length that the planner wants.
    """
    plant, clock = plant_of(instance.model_copy(update={"concessions": ()})), instance.clock
    day, old_end = clock.per_day, clock.step(end)
    called = clock.step(instance.log.notice_until or 0) if instance.log else 0
    goal, booked = Goal(notice_until=called), {row.order for row in schedule.pickups}
    concessions = [x for x in instance.concessions if x.kind != "later-orders"]
    typed_deferred = instance.later_orders == "deferred"
    deferred = typed_deferred or len(concessions) < len(instance.concessions)
    firm = {o: x for o, x in enumerate(plant.orders) if instance.orders[x.source].firm}
    beyond = {
        o: x.window
        for o, x in firm.items()
        if x.id not in booked
        and (not can_load(plant, goal, o) or (deferred and x.window.stop > plant.steps))
    }
    if days is None:
        days = instance.days
        if any(x.start < day * _NEAR_DAYS for x in beyond.values()):
            near = [x for x in beyond.values() if x.start < day * _AHEAD_DAYS]
            # A truck that is merely overdue fits in the days that the plan has.
            closed = max(old_end, called)
            stop = max(x.stop if x.stop > closed else called + day * _OVERDUE_DAYS for x in near)
            days = max(days, min(-(-stop // day), _MOST_DAYS))
    notes = []
    if days * day > old_end:
        notes.append(f"the plan now runs to {clock.show_day(days - 1)}")
        capped = (x.name for x in instance.grades if x.max_production is not None)
        lifts = (Concession(kind="no-maximum", subject=name) for name in capped)
        if lifted := [x for x in lifts if x not in concessions]:
            names = ", ".join(str(x.subject) for x in lifted)
            notes.append(f"the old horizon's max_production is lifted for {names}")
        concessions += lifted
    outlasting = {o: x.window for o, x in firm.items() if x.window.stop > days * day}
    later = any(deferred or o in beyond or x.start >= days * day for o, x in outlasting.items())
    if later and not typed_deferred:
        concessions.append(Concession(kind="later-orders"))
    if later and not deferred:
        notes.append("orders that reach past the plan's end are deferred until they come near")
    if (days, tuple(concessions)) == (instance.days, instance.concessions):
        return instance, notes
    return instance.replace(days=days, concessions=concessions), notes
