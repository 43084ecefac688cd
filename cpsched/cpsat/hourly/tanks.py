"""The tanks: their levels, test holds and transfers."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from cpsched.cpsat.hourly.model import Model
from cpsched.cpsat.terms import Expr, total, weighted
from cpsched.problem.activities import IndexedTransfer

Ints = NDArray[np.int64]


def outage(m: Model, k: int, hour: int) -> bool:
    """Whether the tank is out."""
    return hour in m.plant.tanks[k].outage


def released(m: Model, k: int, hour: int) -> bool:
    """The part of the rule `test-hold` that comes from `held_until` and from fixed fills."""
    tank = m.plant.tanks[k]
    recent = m.background.filled[k, max(0, hour + 1 - tank.hold_steps) : hour + 1]
    return hour >= tank.held_until and not np.count_nonzero(recent)


def can_draw(m: Model, k: int, hour: int) -> bool:
    """Whether nothing fixed keeps the tank from being drawn."""
    return not outage(m, k, hour) and released(m, k, hour)


def can_fill(m: Model, k: int, hour: int) -> bool:
    """Whether nothing fixed keeps the tank from being filled."""
    coming = m.background.drawn[k, hour : hour + m.plant.tanks[k].hold_steps]
    return not outage(m, k, hour) and not np.count_nonzero(coming)


def receipts(m: Model) -> None:
    """A receipt cannot wait, so none may fall in an outage."""
    if not m.scope.elastic and any(outage(m, x.tank, x.step) for x in m.plant.receipts):
        m.cp.add(False)


def route(m: Model, source: int, target: int) -> bool:
    """Whether a transfer may join two tanks."""
    one, other = m.plant.tanks[source], m.plant.tanks[target]
    return one.onsite and other.onsite and one.grade == other.grade


def transfer(m: Model) -> Expr:
    """An ordered pair of tanks carries at most one transfer in an hour."""
    return m.boolean()


def add_transfers(m: Model) -> None:
    """A transfer draws the tanks at both of its ends."""
    if m.plant.transfer_kg is None or not m.scope.transfers:
        return
    for source, target in permutations(range(len(m.plant.tanks)), 2):
        for hour in m.scope.hours if m.scope.frees(source) and route(m, source, target) else ():
            if can_draw(m, source, hour) and can_draw(m, target, hour):
                on = m.transfers[IndexedTransfer(hour, 1, source, target)] = transfer(m)
                m.draw(source, hour, on, m.plant.transfer_kg)
                m.draw(target, hour, on, -m.plant.transfer_kg)
                m.receiving.add((target, hour))


def test_hold(m: Model) -> None:
    """A fill bars draws until its test is over."""
    for k, tank in enumerate(m.plant.tanks):
        drawn: dict[int, Expr] = {}
        for hour, fills in m.fills[k].items():
            barred = [t for t in range(hour, hour + tank.hold_steps) if t in m.draws[k]]
            for t in barred:
                if t not in drawn:
                    drawn[t] = _any_of(m, m.draws[k][t])
            if barred:
                filled = _any_of(m, [(on, 1) for on in fills])
                m.cp.add_bool_and([~drawn[t] for t in barred]).only_enforce_if(filled)


def _any_of(m: Model, counts: list[tuple[Expr, int]]) -> Expr:
    """A Boolean that is true if any of the counts is above 0."""
    if len(counts) == 1 and counts[0][1] == 1:
        return counts[0][0]
    some = m.boolean()
    for count, most in counts:
        m.cp.add(count <= most * some)
    return some


def stock(m: Model, k: int) -> int:
    """The least that a tank holds."""
    return 0


def ullage(m: Model, k: int) -> int:
    """The most that a tank holds."""
    return m.plant.tanks[k].capacity_kg


def heel(m: Model, k: int) -> int:
    """The least that a tank holds after its level has fallen."""
    return m.plant.tanks[k].heel_kg


def add_levels(m: Model) -> None:
    """Keep every tank within its limits, from the start of the scope on."""
    for k in range(len(m.plant.tanks)):
        flows = m.flows[k]
        last = m.scope.hours.stop if m.scope.open_end else m.plant.steps
        moments = sorted(t for t in flows if t <= last)
        first = min([m.scope.hours.start, *moments])
        low, high = _limits(m, k, first, moments)
        # Between two flows, what the model has added stays the same while the background moves.
        edges = [first, *moments, last + 1]
        if edges[0] < edges[1] and not m.scope.elastic:
            m.cp.add(bool(low[first : edges[1]].max() <= 0 <= high[first : edges[1]].min()))
        if not moments:
            continue
        lows = np.maximum.reduceat(low[: last + 1], moments).tolist()
        highs = np.minimum.reduceat(high[: last + 1], moments).tolist()
        if k in m.scope.soft_tanks:
            _soft_balance(m, k, moments, lows, highs)
        else:
            _balance(m, k, moments, lows, highs)
        _heel_from_below(m, k, first, moments)


def _starts_below_heel(m: Model, k: int, first: int) -> bool:
    before = m.background.level_kg[k, first - 1] if first else m.plant.tanks[k].initial_kg
    return bool(before < heel(m, k))


def _limits(m: Model, k: int, first: int, moments: list[int]) -> tuple[Ints, Ints]:
    """For each moment, the least and the most that the model may have added to the background."""
    level = m.background.level_kg[k]
    least = np.full_like(level, stock(m, k))
    if heel(m, k) and _starts_below_heel(m, k, first):
        falls = np.diff(level, prepend=m.plant.tanks[k].initial_kg) < 0
        falls[moments] = False
        least[falls] = heel(m, k)
    elif heel(m, k):
        least[:] = heel(m, k)
    high = ullage(m, k) - level
    if m.scope.open_end:
        # Batches that start at the last moment may take this much, and are not in the model.
        high[m.scope.hours.stop] += sum(
            max((x.of(r.max_kg) for r in unit.recipes for x in r.inputs), default=0)
            for unit in m.plant.units
        )
    return least - level, high


def _heel_from_below(m: Model, k: int, first: int, moments: list[int]) -> None:
    """A tank that starts below its heel may stay there, for as long as it does not fall."""
    if not heel(m, k) or not _starts_below_heel(m, k, first) or k in m.scope.soft_tanks:
        return
    level = levels_of(m, k)
    for t in moments:
        before, falls = level(t - 1) if t else m.plant.tanks[k].initial_kg, m.boolean()
        m.cp.add(level(t) >= heel(m, k)).only_enforce_if(falls)
        m.cp.add(level(t) >= before).only_enforce_if(~falls)


def _balance(m: Model, k: int, moments: list[int], lows: list[int], highs: list[int]) -> None:
    """Integer balances, in the largest step that keeps every flow of the tank whole."""
    flows = m.flows[k]
    step = math.gcd(*(kg for t in moments for kg, _ in flows[t])) or 1
    signs = [{kg > 0 for kg, _ in flows[t]} for t in moments]
    lows, highs = [-(-kg // step) for kg in lows], [kg // step for kg in highs]

    def implied(i: int) -> bool:
        """Whether the level moves one way through this moment, between tighter limits."""
        if not 0 < i < len(moments) - 1 or signs[i] != signs[i + 1] or len(signs[i]) > 1:
            return False
        lower, higher = (i - 1, i + 1) if signs[i] == {True} else (i + 1, i - 1)
        return lows[lower] >= lows[i] and highs[higher] <= highs[i]

    terms: list[Expr] = []
    for i, t in enumerate(moments):
        terms += [kg // step * count for kg, count in flows[t]]
        # Blending reads the waste tank every hour, which a long sum would make slow.
        if not implied(i) or (m.plant.waste and k == m.plant.waste.tank):
            level = m.integer(max(lows[i], highs[i]), lows[i])
            m.cp.add(level == total(terms) if lows[i] <= highs[i] else False)
            terms = [level]
        m.added[k][t] = step * total(terms)


def _soft_balance(m: Model, k: int, moments: list[int], lows: list[int], highs: list[int]) -> None:
    """The tank may leave its limits, and pays for the worst of it in the scope and after it."""
    reach = m.plant.tanks[k].capacity_kg + max(0, *lows, *(-kg for kg in highs))
    _balance(m, k, moments, [kg - reach for kg in lows], [kg + reach for kg in highs])
    inside = m.shortfall(reach), m.shortfall(reach)
    for t, low, high in zip(moments, lows, highs, strict=True):
        under, over = inside if t < moments[-1] else (m.shortfall(reach), m.shortfall(reach))
        m.cp.add(m.added[k][t] + under >= low)
        m.cp.add(m.added[k][t] - over <= high)


def levels_of(m: Model, k: int) -> Callable[[int], Expr]:
    """A tank's level in kilograms, as a function of the moment."""
    moments, added = list(m.added[k]), [0, *m.added[k].values()]
    return lambda t: int(m.background.level_kg[k, t]) + added[bisect_right(moments, t)]


def daily_counts(m: Model) -> None:
    """Name how often each size flows in a day, which the balances imply.

    Hours of a day are interchangeable to the cost, so proofs must branch on these counts.
    """
    per_day = m.plant.steps_per_day
    most = per_day * max((len(lot.orders) for lot in m.lots), default=1)
    # A batch's flow is counted in kilograms, and its count is no choice between hours.
    sized = {k for batch in m.batches for k in batch.feeds + batch.into}
    for k, flows in enumerate(m.flows):
        days: dict[int, dict[int, list[Expr]]] = defaultdict(lambda: defaultdict(list))
        for t in m.added[k] if k not in sized else ():
            for kg, count in flows[t]:
                days[(t - 1) // per_day][abs(kg)].append(count if kg > 0 else -count)
        level, background = levels_of(m, k), m.background.level_kg[k]
        for day, by_size in days.items():
            nets = [(kg, m.integer(most * len(x), -most * len(x))) for kg, x in by_size.items()]
            for (_, net), counts in zip(nets, by_size.values(), strict=True):
                m.cp.add(net == total(counts))
            start, stop = per_day * day, per_day * (day + 1)
            fixed = int(background[stop] - background[start])
            m.cp.add(level(stop) == level(start) + fixed + weighted(nets))


def final_stock(m: Model) -> None:
    """Each tank ends with at least its `min_final`."""
    for k, tank in enumerate(m.plant.tanks):
        if tank.min_final_kg and not m.scope.open_end:
            deepest = tank.capacity_kg - min(0, int(m.background.level_kg[k, -1]))
            m.require(levels_of(m, k)(m.plant.steps), tank.min_final_kg, deepest)
