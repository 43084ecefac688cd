"""One truck that needs two hours of production, and short ways to update its plan."""

from cpsched import update
from tests.advice.support import depot, order, plan

QUICKLY = {"work_limit": 1, "workers": 1}
ONE_TRUCK, ITS_PLAN = depot(order("a", 50, "2027-03-01", "2027-03-01")), plan([(6, 2)], a=20)


def broken_down(instance, schedule, until, **more):
    return update(instance, schedule, now=2, down=[(2, until)], **QUICKLY, **more)


def morning(last, hour, **more):
    """The next update, at an hour from the start of the last one's instance."""
    now = last.instance.clock.moment(last.instance.clock.steps(hour))
    return update(last.instance, last.schedule, now=now, **QUICKLY, **more)
