"""Barges, customers' vessels, and the jetty."""

from collections import defaultdict
from dataclasses import replace

from ortools.sat.python.cp_model import IntervalVar

from cpsched.cpsat.intervals.model import Model
from cpsched.cpsat.intervals.trucks import add_pickup, order_window
from cpsched.cpsat.intervals.variables import Flow, Slot, Span
from cpsched.cpsat.terms import total


def add_barges(m: Model) -> None:
    """Slots for pumping in each barge's windows. A barge is used if it has or loads any cargo."""
    plant = m.plant
    for b, barge in enumerate(plant.barges):
        loads = []
        for k, tank in enumerate(plant.tanks):
            table, window = (
                ("loads", barge.load) if tank.onsite else ("discharges", barge.discharge)
            )
            # A grade with no tank at the terminal could not be discharged, and waste has none.
            for p in m.cap.periods_in(window) if plant.tanks_of(tank.grade, onsite=False) else ():
                name, key = f"{barge.name} {table} {tank.name}", (table, b, k)
                for slot in m.add_slots(name, key, p, m.cap.per_period, tank.grade, window):
                    (m.draws if tank.onsite else m.fills)[k].append(slot)
                    m.pump(k, slot, -barge.rate_kg if tank.onsite else barge.rate_kg)
                    loads += [slot.present] * tank.onsite
        m.barges[b] = m.boolean(f"{barge.name} is used")
        m.cp.add_max_equality(m.barges[b], [int(bool(barge.aboard)), *loads])


def add_vessels(m: Model) -> None:
    """A vessel draws one on-site tank at its rate, and takes the rest in its last step."""
    for o, order in enumerate(m.plant.orders):
        if not order.vessel_kg:
            continue
        vessel, starts = add_pickup(m, o), order_window(m, order)
        tanks = m.plant.tanks_of(order.grade, onsite=True) if starts else []
        vessel.tanks = m.choose(vessel, {k: f"from {m.plant.tanks[k].name}" for k in tanks})
        for k, on in vessel.tanks.items():
            m.draws[k].append(loading := replace(vessel, present=on))
            m.book(k, loading, Flow(vessel.start, order.steps, -order.draws[-1], on, 1), starts)
        for p in m.cap.periods_in(vessel.reach) if tanks and order.steps > 1 else ():
            part = _part_in(m, vessel, order.steps - 1, m.cap.periods[p])
            for k, steps in m.split(part, vessel.tanks).items():
                m.pump(k, part, -order.vessel_kg, steps)


def _part_in(m: Model, vessel: Span, steps: int, period: range) -> Span:
    """What lies in a period of a vessel's first so many steps."""
    name, edges = f"{vessel.name} from step {period.start}", []
    for edge, time in (("start", vessel.start), ("end", vessel.start + steps)):
        edges.append(m.integer(f"{name} {edge}", period.stop, period.start))
        later = m.integer(f"{name} {edge} or later", m.plant.steps + len(period), period.start)
        m.cp.add_max_equality(later, time, period.start)
        m.cp.add_min_equality(edges[-1], later, period.stop)
    size = m.integer(f"{name} size", len(period))
    m.cp.add(size == edges[1] - edges[0]).only_enforce_if(vessel.present)
    m.cp.add(size == 0).only_enforce_if(~vessel.present)
    return Span(name, period, vessel.present, edges[0], size, edges[1])


def _pumping(m: Model, *tables: str) -> dict[int, list[Slot]]:
    found = defaultdict(list)
    for slot in (x for table in tables for x in m.table(table)):
        found[slot.key[1]].append(slot)
    return found


def stay(m: Model, b: int) -> IntervalVar:
    """A barge that loads stays at the jetty for its whole `load` window."""
    barge = m.plant.barges[b]
    window = m.plant.clip(barge.load)
    return m.cp.new_optional_fixed_size_interval_var(
        window.start, len(window), m.barges[b], f"{barge.name} stay"
    )


def jetty_berths(m: Model) -> None:
    """The berths are a cumulative resource, of which each barge or vessel takes one."""
    stays = [stay(m, b) for b, barge in enumerate(m.plant.barges) if m.plant.clip(barge.load)]
    stays += [m.interval(x) for o, x in m.pickups.items() if m.plant.orders[o].vessel_kg]
    if stays:
        m.cp.add_cumulative(stays, [1] * len(stays), m.plant.berths)


def jetty_slots(m: Model) -> None:
    """At most so many barges are used."""
    if m.plant.jetty_slots is not None:
        m.cp.add(total(m.barges.values()) <= m.plant.jetty_slots)


def barge_line(m: Model) -> None:
    """A barge is joined to one tank at a time."""
    for slots in _pumping(m, "loads", "discharges").values():
        m.cp.add_no_overlap(map(m.interval, slots))


def barge_capacity(m: Model) -> None:
    """A barge loads at most its capacity."""
    loads = _pumping(m, "loads")
    for b, barge in enumerate(m.plant.barges):
        steps = (barge.capacity_kg - sum(barge.aboard.values())) // barge.rate_kg
        m.cp.add(total(x.size for x in loads[b]) <= steps * m.barges[b])


def barge_balance(m: Model) -> None:
    """A barge discharges what it had aboard and loaded, grade by grade."""
    aboard = defaultdict(list)
    for sign, table in ((1, "loads"), (-1, "discharges")):
        for slot in m.table(table):
            aboard[slot.key[1], slot.grade].append(
                sign * m.plant.barges[slot.key[1]].rate_kg * slot.size
            )
    for b, barge in enumerate(m.plant.barges):
        for g, kg in barge.aboard.items():
            left = m.shortfall(f"cargo of {barge.name}", kg, grade=g, steps=barge.discharge)
            aboard[b, g].append(kg - left)
    for terms in aboard.values():
        m.cp.add(total(terms) == 0)
