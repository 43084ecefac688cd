"""What a plan gives up, in a planner's words."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

from cpsched.problem.activities import Activities, known_activities
from cpsched.problem.concessions import as_typed
from cpsched.problem.conversion import plant_of
from cpsched.problem.fields import ZERO
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import kg, show_tonnes

_WORDS = {
    "late": "{subject} may load late, until {until}",
    "unplaced": "{subject} has no place yet",
    "min-production": "{subject} falls {tonnes} short of its min_production",
    "max-production": "{subject} goes {tonnes} over its max_production",
    "service-level": "sales of {subject} fall {tonnes} short of its service target",
    "min-final": "{subject} ends {tonnes} below its min_final",
    "receipt": "{subject} cannot take {tonnes} that is due on {due}, which waits until {until}",
}
_REGAINED = {
    "late": "is no longer late",
    "unplaced": "has a place again",
    "min-production": "reaches its min_production again",
    "max-production": "is within its max_production again",
    "service-level": "reaches its service target again",
    "min-final": "reaches its min_final again",
    "receipt": "takes its receipts on time again",
}


@dataclass(frozen=True)
class LateOrder:
    """A truck that the plan does not load within its window.

    Attributes:
        order: Its id.
        due: When its window closes.
        pickup: When it loads, or None if it found no place in the plan.
        message: The same in a sentence.
        worse: Whether the plan before had it sooner.
    """

    order: str
    due: datetime
    pickup: datetime | None
    message: str
    worse: bool = False


def given_up(instance: Instance, kinds: Collection[str] = _WORDS) -> list[str]:
    """A sentence for each of the instance's concessions."""
    clock = instance.clock
    return [
        _WORDS[x.kind].format(
            subject=x.subject,
            tonnes=show_tonnes(kg(x.tonnes or ZERO)),
            due=clock.show(clock.step(x.due or 0)),
            until=clock.show(clock.step(x.until or 0)),
        )
        for x in instance.concessions
        if x.kind in kinds
    ]


def taken_back(before: Instance, after: Instance) -> list[str]:
    """A sentence for each truck, total or tank for which nothing is given up any more."""
    left = {(_REGAINED.get(x.kind), x.subject) for x in after.concessions}
    left |= {(_REGAINED["late"], x.subject) for x in after.concessions if x.kind == "unplaced"}
    gone = dict.fromkeys((_REGAINED.get(x.kind), x.subject) for x in before.concessions)
    return [f"{name} {words}" for words, name in gone if words and (words, name) not in left]


def late_orders(instance: Instance, schedule: Schedule) -> list[LateOrder]:
    """The trucks that load after the window that was asked for, or are firm and have no place."""
    plant = plant_of(as_typed(instance))
    rows = known_activities(plant, schedule)[0]
    return late_in(plant, rows, rows, plant.now)


def late_in(typed: Plant, rows: Activities, old: Activities, now: int) -> list[LateOrder]:
    """Those that are still to load at `now`, on a plant without concessions."""
    clock, late = typed.clock, []
    starts, before = ({x.order: x.start for x in some.pickups} for some in (rows, old))
    for o, truck in enumerate(typed.orders):
        start, due = starts.get(o), truck.window.stop
        if start is None and truck.firm:
            words = "has no place yet"
        elif start is not None and start >= max(due, now):
            words = f"loads on {clock.show(start)}, {clock.show_hours(start + 1 - due)} late"
        else:
            continue
        if worse := o in before and (start is None or start > before[o]):
            words += f"; it was to load on {clock.show(before[o])}"
        what = f"{show_tonnes(truck.volume_kg)} of {typed.grades[truck.grade].name}"
        message = f"{truck.id}, {what} due by {clock.show(due)}, {words}"
        pickup = None if start is None else clock.moment(start)
        late.append(LateOrder(truck.id, clock.moment(due), pickup, message, worse))
    return late
