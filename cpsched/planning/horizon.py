"""Where an updated plan ends. It grows when orders beyond its end come near."""

from cpsched.planning.actuals import Actuals
from cpsched.planning.times import changed, hours_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of, trucks_of

# An order comes into the plan when it opens within this many days, which leaves time to make it.
_NEAR_DAYS = 10
# The horizon then takes in every order that opens within this many, so that it seldom grows.
_AHEAD_DAYS = 21
_MOST_DAYS = 35
# An order that has no loading hour left gets this many more days.
_OVERDUE_DAYS = 7


def plan_ahead(
    actuals: Actuals, end: int, notice_until: int, days: int | None
) -> tuple[int, list[str]]:
    """Choose the new end, and adapt `actuals.instance` to it.

    Args:
        actuals: The plant's state.
        end: The old horizon's end. Like the other hours, it counts from the old start.
        notice_until: The first hour in which a truck can be called in.
        days: The length that the planner wants, from today.

    Returns:
        The new end, and notes.
    """
    instance, book, clock = actuals.instance, actuals.book, actuals.plant.clock
    today = actuals.now // 24
    windows = [
        hours_of(clock, order)
        for order in book.orders.values()
        if (order.firm or order.late_cost == 0)
        and any(name not in book.bookings for name, _ in trucks_of(order))
    ]
    # Only the calendar is read, so the orders are left out.
    calendar = plant_of(changed(instance, days=max(1, end // 24, today + (days or 0)), orders=()))

    def fits(window: range, stop: int) -> bool:
        hours = range(max(window.start, notice_until), min(stop, calendar.steps))
        return any(map(calendar.is_loading_hour, hours))

    deferred = instance.later_orders == "deferred"
    beyond = [x for x in windows if not fits(x, end) or (deferred and x.stop > end)]
    new_end = max(end, 24 * (today + 1))
    if days is not None:
        new_end = 24 * (today + days)
    elif any(x.start < 24 * (today + _NEAR_DAYS) for x in beyond):
        near = [x for x in beyond if x.start < 24 * (today + _AHEAD_DAYS)]
        closed = max(end, notice_until)
        stop = max(x.stop if x.stop > closed else closed + 24 * _OVERDUE_DAYS for x in near)
        new_end = max(new_end, 24 * min(-(-stop // 24), today + _MOST_DAYS))
    notes = []
    if new_end > end:
        notes.append(f"the plan now runs to {clock.show_day(new_end // 24 - 1)}")
        instance, lifted = _without_maxima(instance)
        if lifted:
            notes.append(f"the old horizon's max_production is lifted for {', '.join(lifted)}")
    later = [x for x in windows if x.stop > new_end and (x.start >= new_end or x in beyond)]
    if later and not deferred:
        instance = changed(instance, later_orders="deferred")
        notes.append("orders that reach past the plan's end are deferred until they come near")
    actuals.instance = instance
    return new_end, notes


def _without_maxima(instance: Instance) -> tuple[Instance, list[str]]:
    names = [x.name for x in instance.grades if x.max_production is not None]
    grades = tuple(changed(x, max_production=None) for x in instance.grades)
    return changed(instance, grades=grades), names
