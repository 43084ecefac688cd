"""Waste: changeovers make it, and blending takes it away."""

from collections import defaultdict
from collections.abc import Iterator

from cpsched.cpsat.hourly import production, tanks
from cpsched.cpsat.hourly.background import blending_hours, mode_of
from cpsched.cpsat.hourly.model import Model
from cpsched.cpsat.hourly.unit import Timeline
from cpsched.cpsat.terms import Expr, total

# An hour that may take waste along: the hour, the kilograms due, whether it is worked, and
# whether it blends.
Blend = tuple[int, int, Expr, Expr]


def waste(m: Model, u: int, line: Timeline) -> None:
    """Waste is made in just the hours that the changeovers ask for."""
    if m.plant.waste is None or u != m.plant.waste.unit:
        return
    due = defaultdict(list)
    for change in m.changes[u]:
        for hour in range(change.hour - change.listed.waste_steps, change.hour):
            due[hour].append(change.on)
    fixed = {
        hour
        for x in m.background.work[u]
        if x.grade == m.plant.waste.grade and line.last_end <= x.start < line.until
        for hour in range(x.start, x.start + x.hours)
    }
    # With an open end, the last hours may make waste for a changeover that ends after them.
    longest = max((x.waste_steps for x in m.plant.units[u].changeovers.values()), default=0)
    last = range(m.scope.hours.stop - longest * m.scope.open_end, m.scope.hours.stop)
    for hour in sorted({*due, *fixed, *last}):
        made = production.add_waste_hour(m, u, hour) if hour in m.scope.hours else hour in fixed
        m.cp.add(made >= total(due[hour]) if hour in last else made == total(due[hour]))


def add_blends(m: Model) -> list[Blend]:
    """The flows of blending. `blending` says when they run, once the levels are known."""
    if m.plant.waste is None:
        return []
    z, blends = m.plant.waste.tank, []
    for hour, k, due, on in _blending_hours(m):
        blended = 0 if tanks.outage(m, z, hour) else m.boolean()
        m.flows[z][hour + 1].append((-due, blended))
        m.flows[k][hour + 1].append((due, blended))
        blends.append((hour, due, on, blended))
    return blends


def _blending_hours(m: Model) -> Iterator[tuple[int, int, int, Expr]]:
    hours = m.background.blending
    fixed = m.scope.fixed.between(hours.start, hours.stop)
    yield from ((*found, 1) for found in blending_hours(m.plant, fixed))
    for run, on in m.runs.items():
        if due := mode_of(m.plant, run).blend_kg:
            yield run.start, run.tank, due, on


def blending(m: Model, blends: list[Blend]) -> None:
    """An hour of the blended grade takes waste along if, and only if, the tank starts with it."""
    if m.plant.waste is None:
        return
    z = m.plant.waste.tank
    level = tanks.levels_of(m, z)
    for hour, due, on, blended in blends:
        dry = m.boolean()
        m.cp.add(blended + dry == on)
        m.cp.add(level(hour) < due).only_enforce_if(dry)
        # In any other hour, the rule `stock` says this.
        if m.background.filled[z, hour]:
            m.cp.add(level(hour) >= due * blended)
    if m.background.waste_after_kg is not None:
        m.cp.add(level(m.background.blending.stop) == m.background.waste_after_kg)
