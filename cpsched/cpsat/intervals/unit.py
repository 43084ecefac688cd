"""The order of each unit's work, and the rules that look back along it."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import accumulate

from cpsched.cpsat.intervals.model import Model
from cpsched.cpsat.intervals.production import work
from cpsched.cpsat.intervals.variables import Arc, Sequence, Slot
from cpsched.cpsat.terms import Expr, total, weighted
from cpsched.problem.production import FREE, PlantChangeover, PlantUnit


def add_sequences(m: Model) -> None:
    """For each unit and period, a circuit from the product last made through the slots in use.

    Every unit has one, so its arcs are its changeovers even where they are free.
    """
    slots = defaultdict(list)
    for slot in work(m):
        if slot.grade in m.plant.units[slot.unit].products:
            slots[slot.unit, slot.period].append(slot)
    for u, unit in enumerate(m.plant.units):
        m.open_before[u] = [0, *accumulate(t not in unit.closed for t in range(m.plant.steps))]
        last_made: dict[int | None, Expr] = {None: m.true}
        for p in range(len(m.cap.periods)):
            last_made = _circuit(m, u, p, slots[u, p], last_made)
        m.stops |= carried(
            m, u, "last stop", 0, m.plant.steps, lambda x, _: open_steps(m, x, x.end)
        )


def sequence(unit: PlantUnit, old: int | None, new: int) -> PlantChangeover | None:
    """The terms on which one product follows another, or is the first. None if it may not."""
    if old is None:
        return unit.opening.get(new)
    return FREE if old == new else unit.changeovers.get((old, new))


def _circuit(
    m: Model, u: int, p: int, slots: list[Slot], last_made: dict[int | None, Expr]
) -> dict[int | None, Expr]:
    """Gives whether each grade is the last one made after this period, or None that none is."""
    unit, found = m.plant.units[u], Sequence({slot: [] for slot in slots}, {})
    name = f"{unit.label} {m.plant.clock.show(m.cap.periods[p].start)}"
    node = {x: n for n, x in enumerate([*last_made, *slots], 1)}
    circuit = [(node[x], node[x], ~x.present) for x in slots]
    circuit += [
        x for g, on in last_made.items() for x in ((0, node[g], on), (node[g], node[g], ~on))
    ]
    leaving = defaultdict(list)
    for origin, n in node.items():
        before, old = (origin, origin.grade) if isinstance(origin, Slot) else (None, origin)
        label = before.name if before else f"{name} after grade {old}"
        for after in slots:
            in_order = not before or before.key != after.key or node[after] == n + 1
            if in_order and (terms := sequence(unit, old, after.grade)):
                on = m.boolean(f"{label} then {after.name}")
                grade = unit.last_grade if old is None else old
                found.arcs[after].append(Arc(on, before, grade, old is None, after, terms))
                circuit.append((n, node[after], on))
        leaving[old].append(m.boolean(f"{label} is last"))
        circuit.append((n, 0, leaving[old][-1]))
        if before:
            found.last[before] = leaving[old][-1]
    m.cp.add_circuit(circuit)
    found.last[None] = m.named(f"{name} idle", 1 - total(found.last.values()), 1)
    m.sequences[u].append(found)
    return {g: m.any_of(f"{name} ends with grade {g}", x) for g, x in leaving.items()}


def arrivals(m: Model, u: int) -> Iterator[tuple[Slot, list[Arc]]]:
    """Each of a unit's slots for a product, with the arcs that lead to it."""
    return (item for period in m.sequences[u] for item in period.arcs.items())


def carried(
    m: Model, u: int, name: str, first: int, most: int, after: Callable[[Slot, Expr], Expr]
) -> dict[Slot, Expr]:
    """A number that is handed on along a unit's work, as it stands before each slot.

    Args:
        m: The model.
        u: The unit.
        name: What the number is.
        first: Its value at the start.
        most: Its greatest value. It is never below both 0 and `first`.
        after: Its value after a slot, from the slot and its value before.
    """
    found: dict[Slot, Expr] = {}
    least, most, opening = min(0, first), max(most, first), first
    for p, period in enumerate(m.sequences[u]):
        found |= {x: m.integer(f"{x.name} {name}", most, least) for x in period.arcs}
        value = {None: opening} | {x: after(x, found[x]) for x in period.arcs}
        for slot, arcs in period.arcs.items():
            m.cp.add(found[slot] == least).only_enforce_if(~slot.present)
            for arc in arcs:
                m.cp.add(found[slot] == value[arc.before]).only_enforce_if(arc.on)
        opening = m.integer(f"{m.plant.units[u].label} {name} after period {p}", most, least)
        for last, on in period.last.items():
            m.cp.add(opening == value[last]).only_enforce_if(on)
    return found


def open_steps(m: Model, slot: Slot, time: Expr) -> Expr:
    """How many of the unit's steps before a slot's start or end are open."""
    times = range(slot.reach.start, slot.reach.stop + 1)
    return m.lookup(f"{slot.name} open steps", time, times, m.open_before[slot.unit].__getitem__)


def one_at_a_time(m: Model) -> None:
    """A unit's runs, waste changeovers and batches do not overlap."""
    intervals = defaultdict(list)
    for run in m.runs:
        intervals[run.first.unit].append(run.interval)
    for slot in m.table("batches"):
        intervals[slot.unit].append(m.interval(slot))
    for listed in intervals.values():
        m.cp.add_no_overlap(listed)


def changeover(m: Model) -> None:
    """A changeover's steps lie between the two products."""
    for u in m.sequences:
        for slot, arcs in arrivals(m, u):
            steps = weighted((x.terms.steps, x.on) for x in arcs)
            start = open_steps(m, slot, slot.start)
            m.cp.add(start >= m.stops[slot] + steps).only_enforce_if(slot.present)
    # What follows for each period's runs, in the form that the linear relaxation can use.
    busy = defaultdict(list)
    for slot in m.table("production"):
        busy[slot.unit, slot.period].append(slot.size)
    for (u, p), sizes in busy.items():
        arcs = [x for listed in m.sequences[u][p].arcs.values() for x in listed if x.before]
        idle = weighted((x.terms.idle_steps, x.on) for x in arcs)
        m.cp.add(total(sizes) + idle <= len(m.cap.periods[p]))


def min_campaign(m: Model) -> None:
    """A new product sets the steps that are owed, work pays them off, and the next must wait."""
    longest = max((grade.min_campaign_steps for grade in m.plant.grades), default=0)

    def owed_after(slot: Slot, owed: Expr) -> Expr:
        arcs = m.sequences[slot.unit][slot.period].arcs[slot]
        new = total(x.on for x in arcs if x.old != slot.grade)
        due = m.plant.grades[slot.grade].min_campaign_steps * new
        left = m.integer(f"{slot.name} leaves owed", longest)
        m.cp.add_max_equality(left, 0, owed + due - slot.size)
        return left

    for u, unit in enumerate(m.plant.units):
        first = unit.campaign_owed
        if first or any(m.plant.grades[g].min_campaign_steps for g in unit.products):
            owed = carried(m, u, "campaign steps owed", first, longest, owed_after)
            for slot, arcs in arrivals(m, u):
                m.cp.add(owed[slot] <= longest * (1 - total(x.on for x in arcs if x.changes)))


def cleaning(m: Model) -> None:
    """The steps worked since the last long enough stop, waste included, never pass their limit."""

    def worked_after(slot: Slot, worked: Expr) -> Expr:
        rule = m.plant.units[slot.unit].cleaning
        assert rule
        arcs = m.sequences[slot.unit][slot.period].arcs[slot]
        waste = weighted((x.terms.waste_steps, x.on) for x in arcs)
        stood = open_steps(m, slot, slot.start) - waste - m.stops[slot]
        stood += rule.stood * total(x.on for x in arcs if x.is_first)
        cleaned = m.boolean(f"{slot.name} follows a cleaning")
        m.cp.add(stood >= rule.steps).only_enforce_if(cleaned)
        m.cp.add(stood < rule.steps).only_enforce_if(~cleaned)
        result = m.integer(f"{slot.name} leaves worked", rule.after_steps)
        m.cp.add(result == waste + slot.size).only_enforce_if(cleaned)
        m.cp.add(result == worked + waste + slot.size).only_enforce_if(~cleaned)
        return result

    for u, unit in enumerate(m.plant.units):
        if rule := unit.cleaning:
            carried(m, u, "steps worked", rule.worked, rule.after_steps, worked_after)
