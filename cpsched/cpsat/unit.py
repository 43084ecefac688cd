"""The production unit: runs, and the changeovers between them."""

from collections import defaultdict

from ortools.sat.python import cp_model

from cpsched.cpsat import tanks
from cpsched.cpsat.model import ChangeVar, Model, RunVar
from cpsched.cpsat.spans import Expr, Span, no_overlap, span_within, total
from cpsched.problem.plant import PlantChangeover, overlap

_FIRST_PRODUCT = PlantChangeover(0, 0, 0)


def add_block(m: Model, b: int) -> None:
    """The unit walks from its set-up through changeovers, meeting each grade at most once."""
    block, setup = m.blocks[b], m.setups[-1]
    hours = overlap(
        block, range(m.frame.stop if m.frame.free_until is None else m.frame.free_until)
    )
    usable = {
        g: found
        for g in m.plant.products
        if hours
        and not downtime(m, block.start)
        and (found := [k for k in m.plant.tanks_of(g) if _can_fill(m, k, block)])
    }
    pairs = _possible_changes(m, block, hours, list(setup), list(usable))
    reached = {*setup, *(new for _, new in pairs)}
    runs = {g: _runs(m, b, g, found, hours) for g, found in usable.items() if g in reached}
    first = {g: _first_hour(m, hours, runs[g]) for g in {new: None for _, new in pairs}}
    arriving: dict[int | None, list[Expr]] = defaultdict(list)
    leaving: dict[int | None, list[Expr]] = defaultdict(list)
    for (old, new), (listed, starts) in pairs.items():
        on = m.cp.new_bool_var("")
        m.changes.append(ChangeVar(b, old, new, on, first[new], listed))
        arriving[new].append(on)
        leaving[old].append(on)
        if len(starts) < len(hours):
            allowed = cp_model.Domain.from_values(starts)
            m.cp.add_linear_expression_in_domain(first[new], allowed).only_enforce_if(on)
        for run in runs.get(old, ()) if len(block) > 1 and old is not None else ():
            m.cp.add(run.span.end <= first[new]).only_enforce_if(on, run.span.on)
    after: dict[int | None, Expr] = {}
    for g in dict.fromkeys([*setup, *arriving]):
        met = total([setup.get(g, 0), *arriving[g]])
        after[g] = setup.get(g, 0)
        if arriving[g] or leaving[g]:
            after[g] = m.cp.new_bool_var("")
            m.cp.add(after[g] + total(leaving[g]) == met)
            m.cp.add(met <= 1)
        spans = [run.span for run in runs.get(g, ())] if g is not None else []
        if len(block) == 1:
            m.cp.add(total(leaving[g]) <= setup.get(g, 0))
            met = after[g]
        for span in spans:
            m.cp.add(span.on <= met)
        if len(spans) > 1:
            m.cp.add(total(span.hours for span in spans) <= len(hours) * met)
        if g is not None and arriving[g]:
            _starts_at(m, total(arriving[g]), first[g], spans)
    m.setups.append(after)


def _can_fill(m: Model, k: int, block: range) -> bool:
    return route(m, k) and not tanks.outage(m, k, block.start)


def _possible_changes(
    m: Model, block: range, hours: range, setups: list[int | None], makeable: list[int]
) -> dict[tuple[int | None, int], tuple[PlantChangeover, list[int]]]:
    """Each changeover that can end in the block, with the hours at which the product can start."""
    found = {}
    origins = list(setups)
    for old in origins:
        for new in makeable:
            listed = None if old == new else sequence(m, old, new)
            if listed is None or (m.scope.changeovers and not m.scope.changeovers(old, new, block)):
                continue
            if starts := [hour for hour in hours if _has_room(m, listed, hour)]:
                found[old, new] = listed, starts
                if len(block) > 1 and new not in origins:
                    origins.append(new)
    return found


def _has_room(m: Model, listed: PlantChangeover, first_hour: int) -> bool:
    if first_hour - changeover_hours(listed) < m.frame.last_end:
        return False
    waste = m.plant.waste
    return waste is None or not any(
        hour < m.frame.waste_from or downtime(m, hour) or tanks.outage(m, waste.tank, hour)
        for hour in range(first_hour - listed.waste_hours, first_hour)
    )


def _runs(m: Model, b: int, g: int, usable: list[int], hours: range) -> list[RunVar]:
    rates = m.plant.grades[g].rates_kg
    chosen = [m.cp.new_bool_var("") for _ in rates] if len(rates) > 1 and len(hours) > 1 else []
    if chosen:
        m.cp.add_exactly_one(chosen)
    runs = []
    for k in usable:
        span = span_within(m.cp, hours)
        hours_at = {rates[0]: span.hours}
        if len(rates) > 1:
            hours_at = rate(m, span, rates, len(hours), chosen)
        runs.append(RunVar(b, k, span, hours_at))
        m.fills[k, b].append(span)
        m.inflow[k, b] += [(m.steps(rate_kg), count) for rate_kg, count in hours_at.items()]
    m.runs += runs
    return runs


def _first_hour(m: Model, hours: range, runs: list[RunVar]) -> Expr:
    if len(runs) == 1 or len(hours) == 1:
        return runs[0].span.start
    return m.integer(hours.stop - 1, hours.start)


def _starts_at(m: Model, arrives: Expr, first_hour: Expr, spans: list[Span]) -> None:
    """After a changeover, the grade's earliest run starts at `first_hour`."""
    if len(spans) == 1 or isinstance(first_hour, int):
        m.cp.add(arrives <= total(span.on for span in spans))
        return
    leads = [m.cp.new_bool_var("") for _ in spans]
    m.cp.add(total(leads) == arrives)
    for lead, span in zip(leads, spans, strict=True):
        m.cp.add_implication(lead, span.on)
        m.cp.add(span.start == first_hour).only_enforce_if(lead)
        m.cp.add(span.start >= first_hour).only_enforce_if(span.on)


def route(m: Model, k: int) -> bool:
    return m.plant.tanks[k].onsite


def downtime(m: Model, hour: int) -> bool:
    return hour in m.plant.downtime


def sequence(m: Model, old: int | None, new: int) -> PlantChangeover | None:
    return _FIRST_PRODUCT if old is None else m.plant.changeovers.get((old, new))


def changeover_hours(listed: PlantChangeover) -> int:
    """The rule `changeover`: how long the unit is taken just before the new product."""
    return listed.hours


def rate(
    m: Model, span: Span, rates: tuple[int, ...], most: int, chosen: list[Expr]
) -> dict[int, Expr]:
    hours_at = {rate_kg: m.integer(most) for rate_kg in rates}
    m.cp.add(total(hours_at.values()) == span.hours)
    for count, on in zip(hours_at.values(), chosen, strict=False):
        m.cp.add(count <= most * on)
    return hours_at


def one_at_a_time(m: Model) -> None:
    """Runs and changeovers share the unit."""
    spans = [run.span for run in m.runs]
    busy = defaultdict(list)
    for run in m.runs:
        busy[run.block].append(run.span.hours)
    for change in m.changes:
        if length := changeover_hours(change.listed):
            spans.append(Span(change.on, change.first_hour - length, length, change.first_hour))
            busy[change.block].append(length * change.on)
    no_overlap(m.cp, spans)
    if all(span.fixed for span in spans):
        return
    # Implied, but the linear relaxation does not see it.
    so_far: Expr = 0
    for b, block in enumerate(m.blocks):
        m.cp.add(total(run.span.hours for run in m.runs if run.block == b) <= len(block))
        if busy[b]:
            used = m.integer(block.stop - m.frame.last_end)
            m.cp.add(used == so_far + total(busy[b]))
            so_far = used


def handshake(m: Model) -> None:
    made: dict[int, list[Expr]] = defaultdict(list)
    for run in m.runs:
        g = m.plant.tanks[run.tank].grade
        made[g] += [m.steps(rate_kg) * hours for rate_kg, hours in run.hours_at.items()]
    for g in m.plant.products:
        grade, outside = m.plant.grades[g], m.frame.made_kg[g]
        if not m.frame.open_end:
            m.require("handshake", g, total(made[g]), m.steps_up(grade.min_kg - outside), m.step_kg)
        if grade.max_kg is not None:
            m.cp.add(total(made[g]) <= m.steps(grade.max_kg - outside))


def hand_over(m: Model) -> None:
    """Leave the unit set up as the fixed schedule after the window expects."""
    if m.frame.end_grades is not None:
        m.cp.add(total(m.setups[-1].get(g, 0) for g in m.frame.end_grades) == 1)
