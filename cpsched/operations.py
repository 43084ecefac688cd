"""What a schedule implies but does not list: when units stop, and when tanks are held.

Nothing here judges a schedule, so each function also takes one that breaks rules.
"""

from collections.abc import Iterator
from typing import NamedTuple

from cpsched.checker import Replay
from cpsched.checker.finding import mask, spells


class Stop(NamedTuple):
    """Hours in which a unit makes no product, and why."""

    unit: int
    kind: str
    """`changeover`, `cleaning` or `downtime`."""
    span: range
    detail: str = ""


def stops(r: Replay) -> Iterator[Stop]:
    """Every unit's downtime, changeovers and cleaning."""
    for u, played in enumerate(r.units):
        unit, cleaning = played.unit, played.unit.cleaning
        for span in spells(mask(r.plant, unit.downtime)):
            yield Stop(u, "downtime", span)
        for hour, old, new, since in played.changes:
            listed = unit.changeovers.get((old, new))
            if listed and (listed.steps or listed.cost):
                # It stands just before the new product, where its waste must be made.
                span = range(max(since, hour - listed.steps), hour)
                detail = f"{r.plant.grades[old].name} to {r.plant.grades[new].name}"
                yield Stop(u, "changeover", span, detail)
        # The rules count every stop that is long enough, so the plan may rely on each.
        for idle in spells(played.busy == 0):
            if cleaning and len(idle) >= cleaning.steps and (idle.start or cleaning.worked):
                yield Stop(u, "cleaning", idle[: cleaning.steps])


def holds(r: Replay, tank: int) -> list[range]:
    """The stretches in which a tank may not be drawn. The last may end past the horizon."""
    held = r.plant.tanks[tank]
    spans = [range(held.held_until)] if held.held_until > 0 else []
    for fill in spells(r.filled[tank]) if held.tested else ():
        start, stop = fill.start, fill.stop - 1 + held.hold_steps
        if spans and start < spans[-1].stop:
            earlier = spans.pop()
            start, stop = earlier.start, max(stop, earlier.stop)
        spans.append(range(start, stop))
    return spans
