"""Waste: changeovers make it, and blending takes it away.

Waste is booked in the block where its changeover ends. Nothing is blended in between, so the
waste tank's limits come out the same; only a midnight inside a changeover needs `made_early`.
"""

from collections import defaultdict

from cpsched.cpsat import tanks
from cpsched.cpsat.model import ChangeVar, Model, RunVar
from cpsched.cpsat.spans import Expr, total, weighted


def waste(m: Model) -> None:
    if m.plant.waste:
        rate = m.steps(m.plant.grades[m.plant.waste.grade].rate_kg)
        for change in m.changes:
            if hours := change.listed.waste_hours:
                m.inflow[m.plant.waste.tank, change.block].append((rate * hours, change.on))


def made_early(m: Model) -> dict[int, list[Expr]]:
    """For each midnight, the waste that is already in the tank but not yet booked."""
    early: dict[int, list[Expr]] = defaultdict(list)
    if m.plant.waste is None:
        return early
    rate = m.steps(m.plant.grades[m.plant.waste.grade].rate_kg)
    for change in m.changes:
        start = m.blocks[change.block].start
        for midnight in range(start - start % 24, start - change.listed.waste_hours, -24):
            if midnight > m.frame.start:
                early[midnight].append(rate * _hours_before(m, change, midnight))
    return early


def _hours_before(m: Model, change: ChangeVar, midnight: int) -> Expr:
    most = change.listed.waste_hours
    ahead = midnight - change.first_hour + most
    if isinstance(ahead, int):
        return max(0, ahead) * change.on
    clipped, hours = m.integer(most), m.integer(most)
    m.cp.add_max_equality(clipped, [0, ahead])
    m.cp.add(hours == clipped).only_enforce_if(change.on)
    m.cp.add(hours <= most * change.on)
    return hours


def blending(m: Model) -> None:
    """Each hour of the blended grade takes waste along, until the waste tank runs dry."""
    if m.plant.waste is None:
        return
    z, target = m.plant.waste.tank, m.plant.waste.blend_into
    runs, changes = defaultdict(list), defaultdict(list)
    for run in m.runs:
        if m.plant.tanks[run.tank].grade == target:
            runs[run.block].append(run)
    for change in m.changes:
        changes[change.block].append(change)
    for b, listed in runs.items():
        before, after = m.levels[z][b], m.levels[z][b + 1]
        left = after
        if len(m.blocks[b]) > 1 and m.inflow[z, b]:
            left = m.integer(m.steps(m.plant.tanks[z].capacity_kg))
        _blend_block(m, b, listed, left, closed=tanks.outage(m, z, m.blocks[b].start))
        if left is not after:
            # The block's waste comes all after its blending, or all before it.
            arrives = total(c.on for c in changes[b] if c.new == target)
            m.cp.add(arrives + total(c.on for c in changes[b] if c.old == target) <= 1)
            first = m.cp.new_bool_var("")
            m.cp.add(first == m.setups[b].get(target, 0))
            m.cp.add(left == before - weighted(m.outflow[z, b])).only_enforce_if(first)
            m.cp.add(left == after).only_enforce_if(~first)
            tanks.ullage(m, z, before + weighted(m.inflow[z, b]), ~first)
        elif m.inflow[z, b]:
            tanks.ullage(m, z, before + weighted(m.inflow[z, b]))


def _blend_block(m: Model, b: int, runs: list[RunVar], left: Expr, closed: bool) -> None:
    assert m.plant.waste
    block, grade = m.blocks[b], m.plant.grades[m.plant.waste.blend_into]
    ordered = len(block) > 1 and len(runs) > 1
    dry_from = m.integer(block.stop, block.start) if ordered else None
    for run in runs:
        blended = []
        for rate_kg, due_kg in zip(grade.rates_kg, grade.blends_kg, strict=True):
            hours, due = run.hours_at[rate_kg], m.steps(due_kg)
            if not due:
                blended.append(hours)
                continue
            count = 0 if closed else m.integer(len(block))
            dry = m.cp.new_bool_var("")
            m.cp.add(hours - count >= dry)
            m.cp.add(hours - count <= len(block) * dry)
            m.cp.add(left < due).only_enforce_if(dry)
            m.inflow[run.tank, b].append((due, count))
            m.outflow[m.plant.waste.tank, b].append((due, count))
            blended.append(count)
            if dry_from is not None:
                m.cp.add(run.span.start + count >= dry_from).only_enforce_if(dry)
        if dry_from is not None:
            some = m.cp.new_bool_var("")
            m.cp.add(total(blended) >= some)
            m.cp.add(total(blended) <= len(block) * some)
            m.cp.add(run.span.start + total(blended) <= dry_from).only_enforce_if(some)
