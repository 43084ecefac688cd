"""The tanks: levels as scaled integer balances, test holds and transfers."""

from bisect import bisect_left
from collections import defaultdict
from itertools import groupby, permutations

from cpsched.cpsat.model import LineVar, Model
from cpsched.cpsat.spans import Expr, Span, envelope, no_overlap, span_within, total, weighted
from cpsched.problem.plant import overlap


def outage(m: Model, k: int, hour: int) -> bool:
    return hour in m.plant.tanks[k].outage


def released(m: Model, k: int) -> int:
    """The part of the rule `test-hold` that comes from before the window."""
    return m.frame.released[k]


def drawable(m: Model, k: int, block: range) -> range:
    if outage(m, k, block.start):
        return range(0)
    return overlap(block, range(released(m, k), block.stop))


def level_range(m: Model, k: int) -> tuple[int, int]:
    """The rules `stock` and `ullage`."""
    return 0, m.steps(m.plant.tanks[k].capacity_kg)


def ullage(m: Model, k: int, level: Expr, *conditions: Expr) -> None:
    """For a peak that lies inside a block."""
    m.cp.add(level <= level_range(m, k)[1]).only_enforce_if(list(conditions))


def route(m: Model, source: int, target: int) -> bool:
    one, other = m.plant.tanks[source], m.plant.tanks[target]
    return one.onsite and other.onsite and one.grade == other.grade


def transfer(m: Model) -> None:
    if m.plant.transfer_kg is None or not m.scope.transfers:
        return
    rate = m.steps(m.plant.transfer_kg)
    for source, target in permutations(range(len(m.plant.tanks)), 2):
        for b, block in enumerate(m.blocks) if route(m, source, target) else ():
            if hours := overlap(drawable(m, source, block), drawable(m, target, block)):
                span = span_within(m.cp, hours)
                m.transfers.append(LineVar(b, source, target, span))
                m.draws[source, b].append(span)
                m.draws[target, b].append(span)
                m.outflow[source, b].append((rate, span.hours))
                m.inflow[target, b].append((rate, span.hours))


def add_levels(m: Model) -> None:
    waste = m.plant.waste
    blending = {
        r.block for r in m.runs if waste and m.plant.tanks[r.tank].grade == waste.blend_into
    }
    for k in range(len(m.plant.tanks)):
        least, most = level_range(m, k)
        levels = [m.steps(m.frame.level_kg[k])]
        for b in range(len(m.blocks)):
            moves = (
                m.inflow[k, b] or m.outflow[k, b] or (waste and k == waste.tank and b in blending)
            )
            levels.append(m.integer(most, least) if moves else levels[-1])
        m.levels.append(levels)


def balance(m: Model) -> None:
    receives = {(line.tank, line.block) for line in m.transfers}
    for k, levels in enumerate(m.levels):
        for b, block in enumerate(m.blocks):
            if not (m.inflow[k, b] or m.outflow[k, b]):
                continue
            gain, loss = weighted(m.inflow[k, b]), weighted(m.outflow[k, b])
            m.cp.add(levels[b + 1] == levels[b] + gain - loss)
            if len(block) > 1 and m.draws[k, b] and m.inflow[k, b]:
                # Only the flows of one hour are netted.
                m.cp.add(levels[b] - loss >= 0)
                if (k, b) in receives:
                    arriving = (t.span.hours for t in m.transfers if (t.tank, t.block) == (k, b))
                    ullage(m, k, levels[b] + m.steps(m.plant.transfer_kg or 0) * total(arriving))
        if k in m.frame.end_range_kg:
            least, most = m.frame.end_range_kg[k]
            m.cp.add(levels[-1] >= m.steps_up(least))
            m.cp.add(levels[-1] <= m.steps(most))


def daily_balance(m: Model) -> None:
    """Implied by `balance`: a day's net change is a few whole counts times their sizes.

    Hours of a day are interchangeable to the cost, so proofs must branch on these counts.
    """
    days = [
        list(group) for _, group in groupby(range(len(m.blocks)), lambda b: m.blocks[b].start // 24)
    ]
    for k, levels in enumerate(m.levels):
        for day in days:
            by_size = defaultdict(list)
            for b in day:
                for sign, flows in ((1, m.inflow[k, b]), (-1, m.outflow[k, b])):
                    for size, count in flows:
                        by_size[size].append(sign * count)
            nets = []
            for size, counts in by_size.items():
                most = 24 * len(counts) * max(map(len, m.lots), default=1)
                nets.append((size, m.integer(most, -most)))
                m.cp.add(nets[-1][1] == total(counts))
            m.cp.add(levels[day[-1] + 1] == levels[day[0]] + weighted(nets))


def test_hold(m: Model) -> None:
    """A fill and its test overlap no draw."""
    starts = [block.start for block in m.blocks]
    for k, tank in enumerate(m.plant.tanks):
        drawn = {
            b: envelope(m.cp, block, m.draws[k, b])
            for b, block in enumerate(m.blocks)
            if m.draws[k, b]
        }
        for b, block in enumerate(m.blocks):
            reach = range(b, bisect_left(starts, block.stop + tank.test_hours))
            for fill in m.fills[k, b]:
                _hold(m, fill, tank.test_hours, [drawn[i] for i in reach if i in drawn])
                if b in drawn and len(block) > 1:
                    m.cp.add(drawn[b].end <= fill.start).only_enforce_if(drawn[b].on, fill.on)
                if k in m.frame.next_draw:
                    in_time = fill.end + tank.test_hours <= m.frame.next_draw[k]
                    m.cp.add(in_time).only_enforce_if(fill.on)


def _hold(m: Model, fill: Span, test_hours: int, draws: list[Span]) -> None:
    hold = Span(fill.on, fill.start, fill.length + test_hours, fill.end + test_hours)
    if hold.fixed and all(draw.fixed for draw in draws):
        if barred := [~draw.on for draw in draws if hold.start <= draw.start < hold.end]:
            m.cp.add_bool_and(barred).only_enforce_if(fill.on)
    else:
        no_overlap(m.cp, [hold, *draws])


def final_stock(m: Model) -> None:
    for k, tank in enumerate(m.plant.tanks):
        if tank.min_final_kg and not m.frame.open_end:
            later = (m.frame.later_kg.get(k) or [0])[-1]
            need = m.steps_up(tank.min_final_kg - later)
            m.require("final-stock", k, m.levels[k][-1], need, m.step_kg)
