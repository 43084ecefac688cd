"""Barges and the jetty."""

from collections import defaultdict
from collections.abc import Iterable

from cpsched.cpsat import tanks
from cpsched.cpsat.model import LineVar, Model
from cpsched.cpsat.spans import Expr, no_overlap, span_within, total
from cpsched.problem.activities import Pump
from cpsched.problem.plant import overlap


def add_pumping(m: Model) -> None:
    plant, window = m.plant, range(m.frame.start, m.frame.stop)
    begun = {row.barge for row in m.frame.outside.loads + m.frame.outside.discharges}
    for v, barge in enumerate(plant.barges):
        if m.scope.barges is not None and v not in m.scope.barges and v not in begun:
            continue
        if not overlap(window, range(barge.load.start, barge.discharge.stop)) and v not in begun:
            continue
        m.barge_used[v] = m.cp.new_bool_var("")
        rate = m.steps(barge.rate_kg)
        for b, block in enumerate(m.blocks):
            loading = barge_window(barge.load, block)
            landing = barge_window(barge.discharge, block)
            for k in range(len(plant.tanks)) if loading or landing else ():
                hours = overlap(loading, tanks.drawable(m, k, block))
                if hours and route(m, k, loading=True):
                    span = span_within(m.cp, hours)
                    m.loads.append(LineVar(b, v, k, span))
                    m.draws[k, b].append(span)
                    m.outflow[k, b].append((rate, span.hours))
                if landing and route(m, k, loading=False) and not tanks.outage(m, k, block.start):
                    span = span_within(m.cp, landing)
                    m.discharges.append(LineVar(b, v, k, span))
                    m.fills[k, b].append(span)
                    m.inflow[k, b].append((rate, span.hours))
    # A barge is used if, and only if, it loads.
    loaded = {row.barge for row in m.frame.outside.loads}
    for v, lines in _by_barge(m, m.loads).items():
        used = m.barge_used[v]
        m.cp.add_bool_or([~used, v in loaded, *(line.span.on for line in lines)])
        m.cp.add(used >= int(v in loaded))
        for line in lines:
            m.cp.add_implication(line.span.on, used)


def route(m: Model, k: int, loading: bool) -> bool:
    tank = m.plant.tanks[k]
    # A grade with no tank at the terminal could not be discharged, and waste has none.
    return tank.onsite == loading and bool(m.plant.tanks_of(tank.grade, onsite=not loading))


def barge_window(window: range, block: range) -> range:
    return overlap(window, block)


def barge_line(m: Model) -> None:
    for lines in _by_barge(m, m.loads + m.discharges).values():
        no_overlap(m.cp, [line.span for line in lines])


def barge_capacity(m: Model) -> None:
    for v, hours in hours_by_grade(m, m.loads, m.frame.outside.loads).items():
        barge = m.plant.barges[v]
        m.cp.add(total(hours.values()) <= barge.capacity_kg // barge.rate_kg * m.barge_used[v])


def barge_balance(m: Model) -> None:
    loaded = hours_by_grade(m, m.loads, m.frame.outside.loads)
    landed = hours_by_grade(m, m.discharges, m.frame.outside.discharges)
    for v in m.barge_used:
        barge = m.plant.barges[v]
        aboard = [loaded[v].get(g, 0) - landed[v].get(g, 0) for g in {**loaded[v], **landed[v]}]
        for hours in aboard:
            m.cp.add(hours >= 0)
        later = overlap(barge.discharge, range(m.frame.stop, m.plant.hours))
        spare = len(later) if m.frame.open_end else 0
        most = len(m.plant.clip(barge.load))
        m.require("barge-balance", v, most - total(aboard), most - spare, barge.rate_kg)


def jetty_berths(m: Model) -> None:
    stays = [
        m.cp.new_optional_fixed_size_interval_var(load.start, len(load), used, "")
        for v, used in m.barge_used.items()
        if (load := m.plant.clip(m.plant.barges[v].load))
    ]
    if len(stays) > m.plant.berths:
        m.cp.add_cumulative(stays, [1] * len(stays), m.plant.berths)


def jetty_slots(m: Model) -> None:
    if m.plant.jetty_slots is not None:
        m.cp.add(total(m.barge_used.values()) <= m.plant.jetty_slots)


def hours_by_grade(
    m: Model, lines: list[LineVar], outside: Iterable[Pump]
) -> dict[int, dict[int, Expr]]:
    """Hours of pumping, inside the window and outside it, by barge and then grade."""
    terms: dict[int, dict[int, list[Expr]]] = {v: defaultdict(list) for v in m.barge_used}
    for line in lines:
        terms[line.one][m.plant.tanks[line.tank].grade].append(line.span.hours)
    for row in outside:
        terms[row.barge][m.plant.tanks[row.tank].grade].append(row.hours)
    return {v: {g: total(hours) for g, hours in found.items()} for v, found in terms.items()}


def _by_barge(m: Model, lines: list[LineVar]) -> dict[int, list[LineVar]]:
    found: dict[int, list[LineVar]] = {v: [] for v in m.barge_used}
    for line in lines:
        found[line.one].append(line)
    return found
