"""Barges and the jetty."""

from collections import defaultdict
from collections.abc import Iterable

from cpsched.cpsat.hourly import tanks
from cpsched.cpsat.hourly.model import Model
from cpsched.cpsat.terms import Expr, total
from cpsched.problem.activities import IndexedPumping
from cpsched.problem.plant import overlap


def add_pumping(m: Model) -> None:
    """A Boolean for each hour, barge and tank. A barge is used if, and only if, it loads."""
    plant, scope = m.plant, m.scope
    coming = range(scope.goal.now, scope.hours.stop if scope.open_end else plant.steps)
    m.barge_used = {row.barge: 1 for row in scope.fixed.loads}
    m.barge_used |= {b: 1 for b, barge in enumerate(plant.barges) if barge.aboard}
    fixed = scope.fixed.loads + scope.fixed.discharges
    taken = {(x.barge, hour) for x in fixed for hour in range(x.start, x.start + x.steps)}
    for b in scope.barges:
        barge, loads = plant.barges[b], []
        for k in filter(scope.frees, range(len(plant.tanks))):
            for hour in barge_window(barge.load, coming) if route(m, k, loading=True) else ():
                if (b, hour) not in taken and tanks.can_draw(m, k, hour):
                    loads.append(m.boolean())
                    m.loads[IndexedPumping(hour, 1, b, k)] = loads[-1]
                    m.draw(k, hour, loads[-1], barge.rate_kg)
            for hour in barge_window(barge.discharge, coming) if route(m, k, loading=False) else ():
                if (b, hour) not in taken and tanks.can_fill(m, k, hour):
                    on = m.discharges[IndexedPumping(hour, 1, b, k)] = m.boolean()
                    m.fill(k, hour, on, (barge.rate_kg, on))
        if loads and b not in m.barge_used:
            m.barge_used[b] = m.boolean()
            m.cp.add_max_equality(m.barge_used[b], loads)


def route(m: Model, k: int, loading: bool) -> bool:
    """Whether a barge may load from a tank, or discharge into it."""
    tank = m.plant.tanks[k]
    aboard = not loading and any(tank.grade in barge.aboard for barge in m.plant.barges)
    # A grade with no tank at the terminal could not be discharged, and waste has none.
    return tank.onsite == loading and bool(aboard or m.plant.tanks_of(tank.grade, not loading))


def barge_window(window: range, hours: range) -> range:
    """The hours in which a barge may pump."""
    return overlap(window, hours)


def barge_line(m: Model) -> None:
    """A barge is joined to at most one tank in an hour."""
    lines = defaultdict(list)
    for row, on in (*m.loads.items(), *m.discharges.items()):
        lines[row.barge, row.start].append(on)
    for literals in lines.values():
        m.cp.add_at_most_one(literals)


def barge_capacity(m: Model) -> None:
    """A barge loads at most its capacity."""
    loaded = _hours(m, m.loads, m.scope.fixed.loads)
    for b in (b for b in m.scope.barges if b in m.barge_used):
        barge = m.plant.barges[b]
        room = (barge.capacity_kg - sum(barge.aboard.values())) // barge.rate_kg
        m.cp.add(total(loaded[b].values()) <= room * m.barge_used[b])


def barge_balance(m: Model) -> None:
    """A barge discharges what it loaded, grade by grade, or has the hours left to do so."""
    loaded = _hours(m, m.loads, m.scope.fixed.loads)
    landed = _hours(m, m.discharges, m.scope.fixed.discharges)
    for b in m.scope.barges:
        barge, aboard = m.plant.barges[b], []
        for g in (g for g in {**barge.aboard, **loaded[b], **landed[b]} if g in m.scope.grades):
            hours, rest_kg = divmod(barge.aboard.get(g, 0), barge.rate_kg)
            aboard.append(-1 if rest_kg else hours + loaded[b].get(g, 0) - landed[b].get(g, 0))
        for hours in aboard:
            m.cp.add(hours >= 0)
        later = overlap(m.plant.barges[b].discharge, range(m.scope.hours.stop, m.plant.steps))
        m.cp.add(total(aboard) <= (len(later) if m.scope.open_end else 0))


def jetty_berths(m: Model) -> None:
    """A barge that loads takes a berth for its whole window."""
    stays = [
        m.cp.new_optional_fixed_size_interval_var(load.start, len(load), used, "")
        for b, used in m.barge_used.items()
        if (load := m.plant.clip(m.plant.barges[b].load))
    ]
    if m.scope.barges and len(stays) > m.plant.berths:
        m.cp.add_cumulative(stays, [1] * len(stays), m.plant.berths)


def jetty_slots(m: Model) -> None:
    """At most so many barges are used."""
    if m.scope.barges and m.plant.jetty_slots is not None:
        m.cp.add(total(m.barge_used.values()) <= m.plant.jetty_slots)


def _hours(
    m: Model, chosen: dict[IndexedPumping, Expr], fixed: Iterable[IndexedPumping]
) -> dict[int, dict[int, Expr]]:
    """The hours of pumping of the scope's barges, by barge and then grade."""
    terms = defaultdict(list)
    for row, hours in (*chosen.items(), *((x, x.steps) for x in fixed)):
        if row.barge in m.scope.barges:
            terms[row.barge, m.plant.tanks[row.tank].grade].append(hours)
    found: dict[int, dict[int, Expr]] = defaultdict(dict)
    for (b, g), listed in terms.items():
        found[b][g] = total(listed)
    return found
