"""The tanks: a reservoir for each tank and period, test holds, outages and transfers."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import permutations

from cpsched.cpsat.intervals.cap import flows_can_cross
from cpsched.cpsat.intervals.model import Model
from cpsched.cpsat.intervals.swings import changes_before
from cpsched.cpsat.intervals.variables import Flow, Slot, Span
from cpsched.cpsat.terms import Expr, total, weighted
from cpsched.problem.plant import PlantTank


def add_transfers(m: Model) -> None:
    """Slots for each ordered pair of a grade's on-site tanks. A transfer draws both."""
    plant = m.plant
    for g in plant.products if plant.transfer_kg else ():
        for source, target in permutations(plant.tanks_of(g, onsite=True), 2):
            name = f"transfer {plant.tanks[source].name} to {plant.tanks[target].name}"
            for p in range(len(m.cap.periods)):
                for slot in m.add_slots(name, ("transfers", source, target), p, m.cap.transfers, g):
                    for k, sign in ((source, -1), (target, 1)):
                        m.draws[k].append(slot)
                        m.pump(k, slot, sign * (plant.transfer_kg or 0))


def add_receipts(m: Model) -> None:
    """Each fills its tank in its step."""
    for step, k, kg in ((x.step, x.tank, x.volume_kg) for x in m.plant.receipts):
        name, grade = f"receipt {m.plant.tanks[k].name} {step}", m.plant.tanks[k].grade
        present = ~m.shortfall(name, 1, kg, grade, range(step + 1))
        m.fills[k].append(Span(name, range(step, step + 1), present, step, present, step + 1))
        m.flows[k, m.cap.period_of(step)].append(Flow(step, 1, kg, present, 1))


def add_levels(m: Model) -> None:
    """A period ends with what it began with, and its flows."""
    for k, tank in enumerate(m.plant.tanks):
        sizes = (x.kg for p in range(len(m.cap.periods)) for x in m.flows[k, p])
        scale = m.scales[k] = math.gcd(tank.initial_kg, *sizes) or 1
        levels, most = [tank.initial_kg // scale], tank.capacity_kg // scale
        for p, period in enumerate(m.cap.periods):
            level = levels[-1] + weighted((x.kg // scale, x.count) for x in m.flows[k, p])
            name = f"level {tank.name} {m.plant.clock.show(period.stop)}"
            if tank.swing is not None:
                m.residues[k, p] = m.integer(f"residue before {name}", most)
                level -= m.residues[k, p]
            moves = m.flows[k, p] or tank.swing is not None
            levels.append(m.named(name, level, most) if moves else levels[-1])
        m.levels[k] = levels


def stock_and_ullage(m: Model) -> None:
    """A tank is a reservoir from empty, or from a heel that it starts above, to its capacity."""
    for k, tank in enumerate(m.plant.tanks):
        least = 0 if _can_be_below_heel(tank) else tank.heel_kg
        for p, period in enumerate(m.cap.periods):
            if flows := m.flows[k, p]:
                crossing = flows_can_cross(m.plant, m.cap, k, p)
                events = events_of(
                    m, f"{tank.name} period {p}", flows, period, m.scales[k], crossing
                )
                reservoir(m, k, p, events, least)


def reservoir(m: Model, k: int, p: int, events: list[tuple[Expr, Expr]], least_kg: int) -> None:
    """A tank stays within its limits through a period's events, which are in its own unit."""
    unit = m.scales[k]
    least, most = -(-least_kg // unit), m.plant.tanks[k].capacity_kg // unit
    # CP-SAT's reservoirs start empty, so the opening stock is an event before all others.
    times, changes = zip((-1, m.levels[k][p] - least), *events, strict=True)
    m.cp.add_reservoir_constraint(times, changes, 0, most - least)


def events_of(
    m: Model,
    name: str,
    flows: list[Flow],
    period: range,
    unit: int,
    crossing: bool,
    over: bool = False,
) -> list[tuple[Expr, Expr]]:
    """Flows as a reservoir's times and changes.

    While a level moves only one way, its limits matter only at the end, so a lasting flow is one
    event. Where gains and losses can cross, or the level opens `over` its limit, it has an event
    in each step.
    """
    stepwise = over or (crossing and len({x.kg > 0 for x in flows}) > 1)
    by_time, times = defaultdict(list), {}
    for flow in flows:
        for part in by_moment(m, flow, period) if stepwise and flow.lasting else [flow]:
            fixed = isinstance(part.start, int)
            key = (None, part.start + part.delay) if fixed else (part.start.index, part.delay)
            times[key] = part.start + part.delay
            by_time[key].append(part)
    events = []
    for n, (key, parts) in enumerate(by_time.items()):
        change = weighted((x.kg // unit, x.count) for x in parts)
        if len(parts) > 1:
            most, least = (sum(f(0, x.kg // unit * x.most) for x in parts) for f in (max, min))
            change = m.named(f"{name} event {n}", change, most, least)
        events.append((times[key], change))
    return events


def by_moment(m: Model, flow: Flow, period: range) -> Iterable[Flow]:
    """The same flow, as one for each moment of the period at which it may come."""
    if isinstance(flow.start, int):
        return [flow]
    key = (flow.start.index, flow.delay, id(flow.count))
    moments, first = (
        range(period.start + bool(period.start), period.stop + 1),
        flow.start + flow.delay,
    )
    most = 1 if flow.lasting else flow.most
    if key not in m.moments:
        m.moments[key] = parts = {}
        for t in moments:
            on = m.boolean(f"{flow.start.name} flows at {t}")
            m.cp.add(first <= t).only_enforce_if(on)
            m.cp.add(first + (flow.count if flow.lasting else 1) > t).only_enforce_if(on)
            parts[t] = on if most == 1 else m.integer(f"{on.name} amount", most)
            if most > 1:
                m.cp.add(parts[t] <= most * on)
        m.cp.add(total(parts.values()) == flow.count)
    return [Flow(t, 0, flow.kg, count, most) for t, count in m.moments[key].items()]


def _can_be_below_heel(tank: PlantTank) -> bool:
    return tank.heel_kg > (tank.initial_kg if tank.swing is None else 0)


def heel(m: Model) -> None:
    """A tank that is below its heel may stay there, for as long as its level does not fall."""
    for k, tank in enumerate(m.plant.tanks):
        for p, period in enumerate(m.cap.periods) if _can_be_below_heel(tank) else ():
            flows, name = m.flows[k, p], f"{tank.name} period {p}"
            if not any(x.kg < 0 for x in flows):
                continue
            # From this moment on the level is at or above the heel, and before it nothing falls.
            primed = m.integer(f"{name} reaches its heel", period.stop + 1, period.start)
            falls = m.boolean(f"{name} falls")
            m.cp.add(primed > period.stop).only_enforce_if(~falls)
            if flows_can_cross(m.plant, m.cap, k, p):
                nets = defaultdict(list)
                for part in (x for flow in flows for x in by_moment(m, flow, period)):
                    nets[part.start + part.delay].append((part.kg, part.count))
                changes = [(t, weighted(terms)) for t, terms in nets.items()]
            else:
                changes = [(x.start + x.delay, x.kg * x.count) for x in flows if x.kg < 0]
            for n, (time, change) in enumerate(changes):
                m.either(f"{name} holds {n}", [m.true], change >= 0, time >= primed)
            unit = m.scales[k]
            events = events_of(m, name, flows, period, unit, flows_can_cross(m.plant, m.cap, k, p))
            reservoir(m, k, p, [*events, (primed, (-tank.heel_kg // unit) * falls)], 0)


def test_hold(m: Model) -> None:
    """A tank is drawn before a fill, or after that fill's test. A change of grade ends a hold."""
    for k, tank in enumerate(m.plant.tanks):
        draws = defaultdict(list)
        for draw in m.draws[k]:
            for p in m.cap.periods_in(draw.reach):
                draws[p].append(draw)
            if draw.reach.start < tank.held_until:
                changed = changes_before(m, k, draw, range(len(m.cap.periods))) >= 1
                m.either(
                    f"{draw.name} released", [draw.present], changed, draw.start >= tank.held_until
                )
        for p in range(len(m.cap.periods) if tank.hold_steps else 0):
            _hold_in_sums(m, k, p)
        for fill in m.fills[k] if tank.hold_steps and draws else ():
            steps = range(fill.reach.start - 1, fill.reach.stop)
            release = m.lookup(f"{fill.name} release", fill.end - 1, steps, tank.release)
            periods = m.cap.periods_in(range(fill.reach.start, tank.release(steps[-1])))
            for draw in dict.fromkeys(x for p in periods for x in draws[p]):
                m.either(
                    f"{draw.name} clear of {fill.name}",
                    [fill.present, draw.present],
                    # Only a transfer can refill a changed tank without a new and later hold.
                    bool(m.plant.transfer_kg)
                    and changes_before(m, k, draw, periods) > changes_before(m, k, fill, periods),
                    draw.reach.start < steps[-1] and draw.end <= fill.start,
                    draw.reach.stop > tank.release(fill.reach.start) and draw.start >= release,
                )


def _hold_in_sums(m: Model, k: int, p: int) -> None:
    """What a hold means for one unit's runs and the trucks, as the linear relaxation can use it."""
    tank, period = m.plant.tanks[k], m.cap.periods[p]
    runs = [x for x in m.fills[k] if isinstance(x, Slot) and x.period == p and x.modes]
    spells = [x for x in m.slots.get(("spells", k), ()) if x.period == p]
    if not spells or len({x.unit for x in runs}) != 1:
        return
    m.cp.add(total(x.size for x in runs + spells) <= len(period))
    flows, released = m.flows[k, p], max(0, len(period) - tank.hold_steps)
    if all(any(x.start is run.start for run in runs) for x in flows if x.kg > 0):
        # A step's fill can leave in the same period only if its test ends in it.
        most = max(x.rate_kg + x.blend_kg for run in runs for x in run.modes) * released
        drawn = weighted((-x.kg, x.count) for x in flows if x.kg < 0)
        m.cp.add(drawn <= m.level_kg(k, p) + most * runs[0].present)


def outage(m: Model) -> None:
    """Nothing enters or leaves a tank in its outages."""
    for k, tank in enumerate(m.plant.tanks):
        uses = m.fills[k] + m.draws[k]
        if m.plant.waste and k == m.plant.waste.tank:
            uses += [blend for blends in m.blends.values() for _, _, blend in blends]
        for use in uses:
            m.avoid(use, tank.outage)


def store(m: Model) -> None:
    """Tanks that share their room are one more reservoir, from the end of the first step on."""
    for shared in m.plant.stores:
        unit = math.gcd(*(m.scales[k] for k in shared.tanks))
        sizes = {k: m.plant.tanks[k].capacity_kg // m.scales[k] for k in shared.tanks}
        most = sum(m.plant.tanks[k].capacity_kg for k in shared.tanks) // unit
        initial_kg = sum(m.plant.tanks[k].initial_kg for k in shared.tanks)
        over = m.shortfall(f"room in {shared.name}", most, unit)
        for p in m.cap.periods_in(range(m.plant.now, m.plant.steps)):
            name, period = f"{shared.name} period {p}", m.cap.periods[p]
            flows = [x for k in shared.tanks for x in m.flows[k, p]]
            for k in shared.tanks:
                if (s := m.plant.tanks[k].swing) is not None:
                    start = m.swings[s].changes[p].start
                    flows.append(Flow(start, 1, -m.scales[k], m.residues[k, p], sizes[k]))
            held = total(m.scales[k] // unit * m.levels[k][p] for k in shared.tanks)
            opening = max(period.start, m.plant.now) + 1, m.named(name, held - over, most, -most)
            opens_over = m.plant.now in period and initial_kg > shared.capacity_kg
            events = [opening, *events_of(m, name, flows, period, unit, True, opens_over)]
            times, changes = zip(*events, strict=True)
            m.cp.add_reservoir_constraint(times, changes, -most, shared.capacity_kg // unit)


def final_stock(m: Model) -> None:
    """Each tank ends with at least its `min_final`."""
    tanks = [(x.name, x.min_final_kg, (k,)) for k, x in enumerate(m.plant.tanks)]
    for name, least, own in tanks + [(x.name, x.min_final_kg, x.tanks) for x in m.plant.swings]:
        if least:
            short = m.shortfall(f"final stock of {name}", least, grade=m.plant.tanks[own[0]].grade)
            m.cp.add(total(m.level_kg(k, -1) for k in own) + short >= least)
