"""Orders, the gantry and the terminal.

Trucks load in *spells*: stretches in which a tank is not filled. A spell is one draw for the test
hold and one event of the reservoir, however many trucks it has.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

from ortools.sat.python.cp_model import Domain

from cpsched.cpsat.intervals.cap import flows_can_cross
from cpsched.cpsat.intervals.model import Model
from cpsched.cpsat.intervals.variables import Flow, Pickup, Slot
from cpsched.cpsat.terms import Expr, total, weighted
from cpsched.problem.plant import PlantLoadingPoint, PlantOrder, overlap

# Where a spell is a single step, a tank has room for this many times a usual day's trucks.
_BUSY_DAY = 1.5


def order_window(m: Model, order: PlantOrder) -> range:
    """The steps in which an order may be picked up, late ones included."""
    latest = max(0, order.window.stop) + m.cap.late_steps
    return overlap(m.plant.pickup_window(order), range(latest))


def loading_steps(m: Model, k: int, steps: range) -> list[int]:
    """The steps in which the calendar lets trucks load at a tank's site."""
    return [t for t in steps if m.plant.loading_point(k).open[t]]


def add_pickup(m: Model, o: int) -> Pickup:
    """An order's optional interval, as yet with no tank."""
    order = m.plant.orders[o]
    name, window = f"pickup {order.id}", order_window(m, order) or range(1)
    start, present = m.integer(f"{name} start", window[-1], window[0]), m.boolean(name)
    m.cp.add(start == window[0]).only_enforce_if(~present)
    reach, end = range(window[0], window[-1] + order.steps), start + order.steps
    m.pickups[o] = Pickup(name, reach, present, start, order.steps * present, end, {}, {})
    return m.pickups[o]


def add_trucks(m: Model) -> None:
    """A Boolean for each spell that each truck could load in."""
    plant, spells = m.plant, _add_spells(m)
    for o, order in enumerate(plant.orders):
        if order.vessel_kg:
            continue
        pickup = add_pickup(m, o)
        name, start = pickup.name, pickup.start
        for k in plant.tanks_of(order.grade, onsite=True if order.onsite_only else None):
            chosen = {
                spell: m.boolean(f"{name} in {spell.name}")
                for p in m.cap.periods_in(order_window(m, order))
                for spell in spells[k, p]
            }
            for spell, on in chosen.items():
                m.cp.add(start >= spell.start).only_enforce_if(on)
                m.cp.add(start < spell.end).only_enforce_if(on)
                m.cp.add_implication(on, spell.present)
                m.flows[k, spell.period].append(Flow(spell.start, 1, -order.volume_kg, on, 1))
            if chosen:
                pickup.tanks[k] = m.any_of(f"{name} from {plant.tanks[k].name}", chosen.values())
                pickup.spells |= chosen
        m.cp.add_exactly_one([~pickup.present, *pickup.spells.values()])


def _add_spells(m: Model) -> dict[tuple[int, int], list[Slot]]:
    plant, spells = m.plant, defaultdict(list)
    trucks: dict[tuple[int, int], float] = defaultdict(float)
    for order in (x for x in plant.orders if not x.vessel_kg):
        periods = m.cap.periods_in(order_window(m, order))
        for p in periods:
            trucks[order.grade, p] += 1 / len(periods)
    for (g, p), expected in trucks.items():
        for k in plant.tanks_of(g):
            steps = loading_steps(m, k, m.cap.periods[p])
            usual, crossing = m.cap.per_period, flows_can_cross(plant, m.cap, k, p)
            if usual and crossing:
                usual += math.ceil(_BUSY_DAY * expected / (plant.loading_point(k).bays or math.inf))
            if steps:
                name, within = f"spell {plant.tanks[k].name}", range(steps[0], steps[-1] + 1)
                spells[k, p] = m.add_slots(name, ("spells", k), p, usual, g, within)
                m.draws[k] += spells[k, p]
            for spell in spells[k, p] if crossing else ():
                m.cp.add(spell.size <= 1)
    return spells


def calendar(m: Model) -> None:
    """Trucks load in the open steps of their site."""
    for pickup in m.pickups.values():
        for k, on in pickup.tanks.items() if pickup.spells else ():
            steps = Domain.from_values(loading_steps(m, k, pickup.reach))
            m.cp.add_linear_expression_in_domain(pickup.start, steps).only_enforce_if(on)


def order_once(m: Model) -> None:
    """A firm order is picked up. Each has one interval, so none is picked up twice."""
    for o, pickup in m.pickups.items():
        order = m.plant.orders[o]
        if order.firm:
            missed = m.shortfall(pickup.name, 1, order.volume_kg, order.grade, pickup.reach)
            m.cp.add(pickup.present + missed == 1)


def _spells_at(m: Model, point: PlantLoadingPoint) -> Iterator[tuple[Pickup, dict[Slot, Expr]]]:
    """Each truck that could load there, with the spells in which it would."""
    for pickup in m.pickups.values():
        spells = {
            x: on for x, on in pickup.spells.items() if m.plant.loading_point(x.key[1]) is point
        }
        if spells:
            yield pickup, spells


def bays(m: Model, point: PlantLoadingPoint) -> None:
    """The bays are a cumulative resource, of which each truck takes one for an hour."""
    if point.bays is None:
        return
    trucks, by_spell, hour = [], defaultdict(list), m.plant.clock.per_hour
    for pickup, spells in _spells_at(m, point):
        on = m.any_of(f"{pickup.name} takes a {point.name} bay", spells.values())
        trucks.append(m.cp.new_optional_fixed_size_interval_var(pickup.start, hour, on, on.name))
        for spell, chosen in spells.items():
            by_spell[spell].append(chosen)
    m.cp.add_cumulative(trucks, [1] * len(trucks), point.bays)
    # What follows for each spell, in the form that the linear relaxation can use.
    for spell, listed in by_spell.items():
        m.cp.add(total(listed) <= point.bays * spell.size)


def slots(m: Model, point: PlantLoadingPoint) -> None:
    """A day's slots are a cumulative resource too, on a clock that counts days."""
    if point.slots is None:
        return
    trucks, by_day = [], defaultdict(list)
    for pickup, spells in _spells_at(m, point):
        days = [(x.reach.start // m.plant.steps_per_day, on) for x, on in spells.items()]
        on = m.any_of(f"{pickup.name} takes a {point.name} slot", spells.values())
        day = m.named(f"{on.name} on day", weighted(days), m.plant.days)
        trucks.append(m.cp.new_optional_fixed_size_interval_var(day, 1, on, on.name))
        for n, chosen in days:
            by_day[n].append(chosen)
    m.cumulative(trucks, [1] * len(trucks), point.slots)
    # The same, in the form that the linear relaxation can use.
    for n, listed in by_day.items():
        m.cp.add(total(listed) <= point.slots[n])


def service_level(m: Model) -> None:
    """The volume picked up of a grade reaches its target."""
    sold = defaultdict(list)
    for o, pickup in m.pickups.items():
        sold[m.plant.orders[o].grade].append((m.plant.orders[o].volume_kg, pickup.present))
    for g, grade in enumerate(m.plant.grades):
        if grade.target_kg:
            short = m.shortfall(f"service level of {grade.name}", grade.target_kg, grade=g)
            m.cp.add(weighted(sold[g]) + short >= grade.target_kg)
