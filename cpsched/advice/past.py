"""Where what has happened, or is pinned, already breaks the instance's rules."""

from collections.abc import Iterator

from cpsched.advice.situation import Situation
from cpsched.checker import RULES, replay
from cpsched.checker.barges import cargo_kg
from cpsched.checker.finding import Finding
from cpsched.cpsat.frame import last_product
from cpsched.problem.units import show_tonnes

# Later hours can still meet these.
_OPEN = ("handshake", "service-level", "final-stock", "barge-balance")
# These judge a row whatever happens around it.
_OWN = (
    "route",
    "rate",
    "downtime",
    "outage",
    "barge-window",
    "barge-capacity",
    "jetty-berths",
    "jetty-slots",
    "order-window",
    "onsite-only",
    "calendar",
    "gantry-bays",
    "gantry-slots",
)

Breach = tuple[str, str | None, str]
"""A rule, its subject and a message."""


def past_breaches(s: Situation) -> list[Breach]:
    played = replay(s.plant, s.past)
    found = [
        (rule, finding.subject, finding.message)
        for rule, findings in RULES.items()
        if rule not in _OPEN
        for finding in findings(played)
        if _is_final(s, rule, finding)
    ]
    for grade, made_kg in zip(s.plant.grades, played.made_kg, strict=True):
        if grade.max_kg is not None and made_kg > grade.max_kg and _is_product(s, grade.name):
            message = f"{show_tonnes(made_kg)} of {grade.name} is made, above the handshake's "
            found.append(("handshake", grade.name, message + show_tonnes(grade.max_kg)))
    return [*found, *_cargo(s), *_open_changeover(s)]


def pin_breaches(s: Situation) -> list[Breach]:
    played = replay(s.plant, s.past + s.pinned)
    return [(rule, x.subject, x.message) for rule in _OWN for x in RULES[rule](played)]


def open_waste(s: Situation) -> range:
    """The hours of waste at the very end of the past, whose changeover has yet to end."""
    waste = s.plant.waste
    runs = (run for run in s.past.production if waste and run.tank == waste.tank)
    return next((range(r.start, s.now) for r in runs if r.start + r.hours == s.now), range(0))


def _is_product(s: Situation, name: str) -> bool:
    return any(s.plant.grades[g].name == name for g in s.plant.products)


def _is_final(s: Situation, rule: str, finding: Finding) -> bool:
    span = finding.span
    if rule == "order-once" and span is not None:
        return min(span.stop, s.plant.hours) <= s.now and s.now > 0
    return not (rule == "waste" and span and span == open_waste(s))


def _cargo(s: Situation) -> Iterator[Breach]:
    plant = s.plant
    loaded, landed = cargo_kg(plant, s.past.loads), cargo_kg(plant, s.past.discharges)
    for v in sorted({*loaded, *landed}):
        barge, aboard, excess = plant.barges[v], loaded[v] - landed[v], landed[v] - loaded[v]
        hours_left = len(plant.clip(range(max(s.now, barge.discharge.start), barge.discharge.stop)))
        if excess:
            message = f"has discharged {show_tonnes(excess.total())} that it never loaded"
            yield "barge-balance", barge.name, f"{barge.name} {message}"
        elif aboard.total() > hours_left * barge.rate_kg:
            message = f"has {show_tonnes(aboard.total())} aboard, and too few hours to discharge it"
            yield "barge-balance", barge.name, f"{barge.name} {message}"


def _open_changeover(s: Situation) -> Iterator[Breach]:
    plant, wasting = s.plant, open_waste(s)
    if not wasting or plant.waste is None:
        return
    last, last_end = last_product(plant, s.past)
    for (old, _), listed in plant.changeovers.items():
        first = wasting.start + listed.waste_hours
        in_time = s.now <= first < plant.hours and first - last_end >= listed.hours
        if old == last and in_time and plant.downtime.isdisjoint(range(s.now, first + 1)):
            return
    yield (
        "waste",
        plant.tanks[plant.waste.tank].name,
        f"waste is made from {plant.clock.show(wasting.start)}, but no product can start when it "
        "ends; replan from the start of that changeover",
    )
