"""Waste: changeovers make it, and blending takes it away."""

from collections import defaultdict

from cpsched.cpsat.intervals.model import Model
from cpsched.cpsat.intervals.unit import arrivals
from cpsched.cpsat.intervals.variables import Span
from cpsched.cpsat.terms import Expr, total, weighted


def waste(m: Model) -> None:
    """Each waste changeover is an interval of its steps that ends as the new product starts."""
    if m.plant.waste is None:
        return
    u, z = m.plant.waste.unit, m.plant.waste.tank
    changeovers = defaultdict(list)
    due: dict[int, list[tuple[int, Expr]]] = defaultdict(list)
    for run in m.runs:
        if (run.first.unit, run.tank) == (u, z):
            changeovers[run.first.period].append(run)
    longest = 0
    for slot, arcs in arrivals(m, u):
        arcs = [x for x in arcs if x.terms.waste_steps]
        if not arcs:
            continue
        steps, most = (
            [(x.terms.waste_steps, x.on) for x in arcs],
            max(x.terms.waste_steps for x in arcs),
        )
        longest, matches = max(longest, most), []
        due[slot.period] += steps
        for p in m.cap.periods_in(range(slot.reach.start - most, slot.reach.stop)):
            for run in changeovers[p]:
                matches.append(on := m.boolean(f"{run.name} leads to {slot.name}"))
                m.cp.add(run.end == slot.start).only_enforce_if(on)
                m.cp.add(run.size == weighted(steps)).only_enforce_if(on)
        m.cp.add(total(matches) == total(x.on for x in arcs))
    # No other waste is made: what a period makes beyond its own is for a later product.
    ahead: Expr = 0
    for p in range(len(m.cap.periods)):
        surplus = total(x.first.size for x in changeovers[p]) - weighted(due[p])
        ahead = m.named(f"waste steps ahead of period {p + 1}", ahead + surplus, longest)
    m.cp.add(ahead == 0)


def add_blends(m: Model) -> None:
    """A run takes waste along in its first steps, since the waste tank only falls meanwhile."""
    for slot in m.table("production"):
        for mode, part in slot.modes.items():
            if mode.blend_kg and m.plant.waste:
                name, z = f"{slot.name} blending at {mode.rate_kg} kg", m.plant.waste.tank
                present, steps = m.boolean(name), m.integer(f"{name} size", len(slot.reach))
                m.cp.add(steps <= part.size)
                m.cp.add(steps >= present)
                m.cp.add(steps <= len(slot.reach) * present)
                blend = Span(name, slot.reach, present, slot.start, steps, slot.start + steps)
                m.blends[slot.period].append((mode.blend_kg, part, blend))
                m.pump(slot.key[2], blend, mode.blend_kg)
                m.pump(z, blend, -mode.blend_kg)


def blending(m: Model) -> None:
    """A run stops blending only when the waste tank holds less than one step's worth.

    That is a reservoir in which such a run claims, for half a step, all the room above that level.
    """
    if m.plant.waste is None:
        return
    z = m.plant.waste.tank
    room = m.plant.tanks[z].capacity_kg
    for p, blends in m.blends.items():
        events = [(-1, m.level_kg(z, p))]
        events += [(2 * x.start, x.kg * x.count) for x in m.flows[z, p] if x.lasting]
        for kg, part, blend in blends:
            dry = m.boolean(f"{blend.name} runs dry")
            m.cp.add(blend.size == part.size).only_enforce_if(~dry)
            m.cp.add(blend.size < part.size).only_enforce_if(dry)
            claim = max(0, room - kg + 1) * dry
            events += [(2 * blend.start, claim), (2 * blend.start + 1, -claim)]
        times, changes = zip(*events, strict=True)
        m.cp.add_reservoir_constraint(times, changes, 0, room)
