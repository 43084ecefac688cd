"""Where what has happened, or is pinned, already breaks the plant's rules."""

from collections.abc import Iterator

from cpsched.budget.goal import Goal
from cpsched.checker import RULES, Replay, replay
from cpsched.checker.barges import cargo_kg, carried_kg
from cpsched.checker.finding import Finding
from cpsched.problem.plant import Plant
from cpsched.problem.units import show_tonnes

# Later steps can still meet these.
_OPEN = ("handshake", "service-level", "final-stock", "barge-balance", "in-hand")
# These judge a row whatever happens around it.
_OWN = (
    *("horizon", "route", "one-at-a-time", "rate", "batch-size", "downtime", "shift", "outage"),
    *("resource", "supply", "terminal-bays", "terminal-slots"),
    *("barge-window", "barge-capacity", "jetty-berths", "jetty-slots"),
    *("order-window", "onsite-only", "calendar", "gantry-bays", "gantry-slots"),
)

Breach = tuple[str, str | None, str]
"""A rule, its subject and a message."""


def past_breaches(plant: Plant, goal: Goal) -> list[Breach]:
    """What the steps before `goal.now` break, whatever follows them."""
    played = replay(plant, goal.past)
    found = [
        (rule, finding.subject, finding.message)
        for rule, findings in RULES.items()
        if rule not in _OPEN
        for finding in findings(played)
        if _is_final(plant, goal, rule, finding)
    ]
    return [*found, *_cargo(played, goal), *_open_changeover(played, goal)]


def pin_breaches(plant: Plant, goal: Goal) -> list[Breach]:
    """What the pinned rows break by themselves."""
    played = replay(plant, goal.past + goal.pinned)
    return [(rule, x.subject, x.message) for rule in _OWN for x in RULES[rule](played)]


def open_waste(plant: Plant, goal: Goal) -> range:
    """The steps of waste at the very end of the past, whose changeover has yet to end."""
    start = goal.now
    for run in reversed(goal.past.production):
        if plant.waste and run.tank == plant.waste.tank and run.start + run.steps == start:
            start = run.start
    return range(start, goal.now)


def _is_final(plant: Plant, goal: Goal, rule: str, finding: Finding) -> bool:
    if rule == "order-once":
        # A truck that has not come is no fault of the past: a repair can give it a later time.
        return sum(plant.orders[x.order].id == finding.subject for x in goal.past.pickups) > 1
    if rule == "min-run" and finding.span:
        return finding.span.stop < goal.now
    if rule in ("ullage", "store") and finding.span:
        # Receipts and outputs that are still to come may find room, even now if a batch starts.
        return finding.span.start + any(unit.recipes for unit in plant.units) <= goal.now
    return not (rule == "waste" and finding.span and finding.span == open_waste(plant, goal))


def _cargo(past: Replay, goal: Goal) -> Iterator[Breach]:
    plant = past.plant
    loaded, landed = carried_kg(past), cargo_kg(plant, goal.past.discharges)
    for v in sorted({*loaded, *landed}):
        barge, aboard, excess = plant.barges[v], loaded[v] - landed[v], landed[v] - loaded[v]
        left = plant.clip(range(max(goal.now, barge.discharge.start), barge.discharge.stop))
        if excess:
            message = f"has discharged {show_tonnes(excess.total())} that it never loaded"
            yield "barge-balance", barge.name, f"{barge.name} {message}"
        elif aboard.total() > len(left) * barge.rate_kg:
            message = f"has {show_tonnes(aboard.total())} aboard, and too few hours to discharge it"
            yield "barge-balance", barge.name, f"{barge.name} {message}"


def _open_changeover(past: Replay, goal: Goal) -> Iterator[Breach]:
    plant = past.plant
    if plant.waste is None or not (wasting := open_waste(plant, goal)):
        return
    unit, campaigns = plant.units[plant.waste.unit], past.units[plant.waste.unit].campaigns
    last, since = (campaigns[-1].grade, campaigns[-1].stop) if campaigns else (None, 0)
    onward = [x for (old, _), x in unit.changeovers.items() if old == last]
    for listed in onward if campaigns else unit.opening.values():
        first = wasting.start + listed.waste_steps
        in_time = goal.now <= first < plant.steps and first - since >= listed.steps
        if in_time and unit.downtime.isdisjoint(range(goal.now, first + 1)):
            return
    yield (
        "waste",
        plant.tanks[plant.waste.tank].name,
        f"waste is made from {plant.clock.show(wasting.start)}, but no product can start when it "
        "ends; replan from the start of that changeover",
    )
