"""Places each breach at its time, in the lane of what it concerns."""

from collections.abc import Sequence
from typing import TypedDict

from cpsched.checker import Replay, Violation
from cpsched.checker.verdict import RULES
from cpsched.report.html.lanes import barge_lanes


class BreachMark(TypedDict):
    """A broken rule. One of the whole horizon has no `span`."""

    number: int
    rule: str
    message: str
    lane: str
    span: tuple[int, int] | None
    """Its steps, moved to the nearest edge if they lie outside the horizon."""


def breaches(r: Replay, violations: Sequence[Violation], lanes: Sequence[str]) -> list[BreachMark]:
    """Numbered in order of time, and then those of the whole horizon."""
    plant = r.plant
    barges = {plant.barges[b].name: f"barges:{n}" for b, n in barge_lanes(r).items()}
    trucks = {plant.orders[o].id: f"tank:{plant.tanks[k].name}" for _, o, k in r.rows.pickups}
    first_unit = f"unit:{plant.units[plant.waste.unit if plant.waste else 0].name}"

    def lane(rule: str, subject: str) -> str:
        """The checker's module for a rule says what it is about, where a name could be several."""
        terminal = "gantry:terminal" if rule.startswith("terminal") else None
        homes: dict[str, list[str | None]] = {
            "unit": [f"unit:{subject}", f"resource:{subject}", first_unit],
            "barges": [barges.get(subject), trucks.get(subject), "barges:0", "gantry:"],
            "trucks": [trucks.get(subject), terminal, "gantry:"],
        }
        likely = homes.get(RULES[rule].__module__.rpartition(".")[2], [])
        named = [f"{kind}:{subject}" for kind in ("tank", "unit", "resource", "store")]
        others = [barges.get(subject), trucks.get(subject), first_unit]
        return next(x for x in (*likely, *named, *others) if x and x in lanes)

    def span(violation: Violation) -> tuple[int, int] | None:
        if violation.start is None:
            return None
        first = plant.clock.step(violation.start)
        edge = min(max(first, 0), plant.steps - 1)
        steps = plant.clip(range(first, first + max(1, plant.clock.steps(violation.hours or 0))))
        return (steps.start, steps.stop) if steps else (edge, edge + 1)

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
