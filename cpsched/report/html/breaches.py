"""Places each breach at its time, in the lane of what it concerns."""

from collections.abc import Sequence
from typing import TypedDict

from cpsched.checker import Replay, Violation
from cpsched.report.html.lanes import barge_lanes

# Their subject may be a tank or a grade, but what must change is the unit's work.
_UNIT_RULES = (
    *("one-at-a-time", "rate", "batch-size", "downtime", "sequence", "changeover"),
    *("min-campaign", "cleaning", "waste"),
)
_ORDER_RULES = ("order-once", "order-window", "onsite-only", "calendar")


class BreachMark(TypedDict):
    """A broken rule. One of the whole horizon has no `span`."""

    number: int
    rule: str
    message: str
    lane: str
    span: tuple[int, int] | None
    """Its hours, moved to the nearest edge if they lie outside the horizon."""


def breaches(r: Replay, violations: Sequence[Violation]) -> list[BreachMark]:
    """Numbered in order of time, and then those of the whole horizon."""
    plant = r.plant
    units = {unit.name: f"unit:{unit.name}" for unit in plant.units}
    tanks = {tank.name: f"tank:{tank.name}" for tank in plant.tanks}
    barges = {plant.barges[b].name: f"barges:{n}" for b, n in barge_lanes(r).items()}
    trucks = {plant.orders[o].id: tanks[plant.tanks[k].name] for _, o, k in r.rows.pickups}
    first_unit = units[plant.units[plant.waste.unit if plant.waste else 0].name]

    def lane(rule: str, subject: str) -> str:
        if rule in _UNIT_RULES:
            return units.get(subject, first_unit)
        if rule.startswith(("barge-", "jetty-")):
            return barges.get(subject, "barges:0")
        if rule in _ORDER_RULES or rule.startswith("gantry-"):
            return trucks.get(subject, "gantry:")
        return next(
            (x[subject] for x in (tanks, units, barges, trucks) if subject in x), first_unit
        )

    def span(violation: Violation) -> tuple[int, int] | None:
        if violation.start is None:
            return None
        first = plant.clock.step(violation.start)
        edge = min(max(first, 0), plant.steps - 1)
        hours = plant.clip(range(first, first + (violation.hours or 1)))
        return (hours.start, hours.stop) if hours else (edge, edge + 1)

    return [
        BreachMark(
            number=n,
            rule=x.rule,
            message=x.message,
            lane=lane(x.rule, x.subject or ""),
            span=span(x),
        )
        for n, x in enumerate(sorted(violations, key=lambda x: (x.start is None, x.start)), 1)
    ]
