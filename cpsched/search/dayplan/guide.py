"""Turns a solution of the day model into rough rows for the local search to start from."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from cpsched.problem.activities import (
    Activities,
    IndexedBatch,
    IndexedDelivery,
    IndexedPickup,
    IndexedPumping,
    IndexedRun,
    IndexedTankChange,
)
from cpsched.problem.plant import Plant
from cpsched.problem.production import FREE
from cpsched.search.dayplan.campaigns import UnitDays
from cpsched.search.dayplan.flows import Flows
from cpsched.search.dayplan.linear import Values, value_of
from cpsched.search.dayplan.model import DayModel
from cpsched.search.dayplan.pools import TONNE


class _Lot(NamedTuple):
    """Work on a product, from some days of the solution, and the step at which they suit."""

    start: float
    grade: int
    days: list[int]


def guide_of(model: DayModel, values: Values) -> Activities:
    """Runs, batches, cargoes and trucks at about the solution's times. They need not be valid."""
    f, rows = model.flows, Activities()
    tanks = _Tanks(f, values)
    for unit in model.units:
        whole = abs(values[unit.whole] - values[unit.whole].round()).max() < 1e-4
        lots = _daily_lots(model, unit, values) if whole else _merged_lots(unit, values)
        rows += _lay_out(unit, list(lots), values, tanks)
    rows += Activities(
        loads=tuple(_pumping(f, values, tanks, loading=True)),
        discharges=tuple(_pumping(f, values, tanks, loading=False)),
        pickups=tuple(_pickups(f, values, tanks)),
        deliveries=tuple(_deliveries(f, values, tanks)),
    )
    return rows + Activities(tank_changes=tuple(_tank_changes(f.plant, rows)))


class _Tanks:
    """Picks a pool's tank: one is filled until it is full, while the others are drawn on."""

    def __init__(self, f: Flows, values: Values) -> None:
        self._flows, self._values = f, values
        self._order: dict[tuple[int, int], list[int]] = {}
        for p, pool in enumerate(f.pools):
            level = {k: f.plant.tanks[k].initial_kg / TONNE for k in pool.tanks}
            size = {k: f.plant.tanks[k].capacity_kg / TONNE for k in pool.tanks}
            order = list(pool.tanks)
            for d in f.days:
                filled = sum(value_of(tonnes, values) for _, tonnes in f.runs[p, d].values())
                change = values[f.stock[p, d]] - sum(level.values())
                filled = max(filled, change)
                drawn, others = filled - change, sum(level[k] for k in order[1:])
                if not d or level[order[0]] + filled > size[order[0]] or others < drawn:
                    order = sorted(order, key=level.__getitem__)
                self._order[p, d] = order
                level[order[0]] += filled
                for k in reversed(order):
                    taken = min(drawn, level[k])
                    level[k], drawn = level[k] - taken, drawn - taken

    def filled(self, p: int, d: int) -> int:
        return self._order[p, d][0]

    def drawn(self, p: int, d: int) -> int:
        return self._order[p, d][-1]

    def busiest(self, grades: list[int], d: int, filled: bool) -> tuple[int, ...] | None:
        """For each grade, a tank of the on-site pool that is filled, or drawn, most on a day."""
        f, found = self._flows, []
        flows, tank = (f.given, self.filled) if filled else (f.taken, self.drawn)
        for g in grades:
            if not (pools := f.of_grade(g, onsite=True)):
                return None
            found.append(
                tank(max(pools, key=lambda p: abs(value_of(flows[p, d], self._values))), d)
            )
        return tuple(found)


def _daily_lots(model: DayModel, unit: UnitDays, values: Values) -> Iterator[_Lot]:
    """With whole changeovers, each day's products in the order of its walk."""
    f, last = model.flows, unit.start
    for d in f.days:
        arcs = [arc for arc in unit.arcs[d] for _ in range(round(values[arc.column]))]
        walk = _walk(last, [(arc.old, arc.new) for arc in arcs])
        last = walk[-1]
        # A day whose fills are not drawn on before midnight works late, and lets trucks go first.
        cells = [(unit.u, p, d) for g in walk if g is not None for p in f.of_grade(g)]
        early = any(values[model.same_day[cell]] > 0.5 for cell in cells if cell in model.same_day)
        counted = [t for t in f.steps_of(d) if t not in unit.unit.closed] or [d * f.per_day]
        start = counted[0 if early else min(round(values[unit.idle[d]]), len(counted) - 1)]
        for g in dict.fromkeys([*walk, *unit.unit.products]):
            if g is not None and value_of(f.work[unit.u, g, d], values) > 1e-3:
                yield _Lot(start, g, [d])


def _walk(start: int | None, arcs: list[tuple[int | None, int]]) -> list[int | None]:
    """The grades met on a walk that uses every changeover which it can reach (Hierholzer)."""
    stack, walk = [start], []
    while stack:
        if arc := next((arc for arc in arcs if arc[0] == stack[-1]), None):
            arcs.remove(arc)
            stack.append(arc[1])
        else:
            walk.append(stack.pop())
    return walk[::-1]


def _merged_lots(unit: UnitDays, values: Values) -> list[_Lot]:
    """With fractions of changeovers, a product's days are joined until they add up to one."""
    f, lots = unit.flows, []
    for g in unit.unit.products:
        steps = [value_of(f.work[unit.u, g, d], values) for d in f.days]
        campaigns = defaultdict(list)
        for d in f.days:
            if steps[d] > 1e-3:
                campaigns[int(values[unit.begun[g, d + 1]] + 0.5)].append(d)
        for days in campaigns.values():
            total = sum(steps[d] for d in days)
            middle = sum(steps[d] * (d + 0.5) * f.per_day for d in days) / total
            lots.append(_Lot(middle - total / 2, g, days))
    return sorted(lots)


def _lay_out(unit: UnitDays, lots: list[_Lot], values: Values, tanks: _Tanks) -> Activities:
    """Each lot in turn, no sooner than it suits and no later than lets the rest fit."""
    f, u, plant = unit.flows, unit.u, unit.flows.plant
    owed: Counter[int] = Counter()
    work: list[tuple[float, int, int, IndexedRun | IndexedBatch]] = []
    tasks: dict[Any, list[Any]] = defaultdict(list)
    for (v, m, p, d), column in f.making.items():
        mode = plant.units[v].modes[m]
        if v == u and values[column] > 1e-3:
            feeds = tanks.busiest([x.grade for x in mode.inputs], d, filled=False)
            run = IndexedRun(0, 1, tanks.filled(p, d), mode.rate_kg, u, feeds or ())
            tasks[mode.grade, d] += [] if feeds is None else [(values[column], 1, run)]
    for x in f.batches:
        if x.unit == u and values[x.number] > 1e-3:
            recipe, d = unit.unit.recipes[x.recipe], x.starts[0] // f.per_day
            step = recipe.size_step_kg
            size = round(TONNE * values[x.size] / values[x.number] / step) * step
            size = min(max(size, recipe.min_kg), recipe.max_kg)
            feeds = tanks.busiest([y.grade for y in recipe.inputs], d, filled=False)
            into = tanks.busiest([y.grade for y in recipe.outputs], d, filled=True)
            if feeds is not None and into:
                batch = IndexedBatch(0, u, x.recipe, size, feeds, into)
                tasks[recipe.grade, d].append((values[x.number], recipe.steps, batch))
    for lot in lots:
        for count, steps, row in (task for d in lot.days for task in tasks[lot.grade, d]):
            number = round(owed[lot.grade] / 1000 + count)
            owed[lot.grade] += round(1000 * (count - number))
            work += [(lot.start, lot.grade, steps, row)] * number
    free = [t for t in range(plant.steps) if t not in f.stopped[u]]
    olds = [unit.start, *(x[1] for x in work)]
    gaps = [unit.pairs.get((old, x[1]), FREE).steps for old, x in zip(olds, work, strict=False)]
    left, at, rows = sum(gaps) + sum(x[2] for x in work), 0, []
    for (start, _, steps, row), gap in zip(work, gaps, strict=True):
        at, left = at + gap, left - gap
        while at + left < len(free) and free[at] < round(start):
            at += 1
        if at + steps <= len(free):
            rows.append(row._replace(start=free[at]))
        at, left = at + steps, left - steps
    return Activities(
        production=tuple(row for row in rows if isinstance(row, IndexedRun)),
        batches=tuple(row for row in rows if isinstance(row, IndexedBatch)),
    )


def _pumping(f: Flows, values: Values, tanks: _Tanks, loading: bool) -> Iterator[IndexedPumping]:
    """Each barge's grades one after the other, from the start of its window."""
    pumped = f.loads if loading else f.discharges
    done: Counter[int] = Counter()
    for (v, g), column in f.cargo.items():
        barge, cells = f.plant.barges[v], [x for x in pumped if x[0] == v and x[1] in f.of_grade(g)]
        aboard = 0 if loading else barge.aboard.get(g, 0) // barge.rate_kg
        if cells and (steps := round(values[column]) + aboard):
            _, p, d = max(cells, key=lambda key: values[pumped[key]])
            window = f.plant.clip(barge.load if loading else barge.discharge)
            tank = tanks.drawn(p, d) if loading else tanks.filled(p, d)
            yield IndexedPumping(window.start + done[v], steps, v, tank)
            done[v] += steps


def _pickups(f: Flows, values: Values, tanks: _Tanks) -> Iterator[IndexedPickup]:
    """Each at the last start of its day."""
    gone: dict[int, float] = defaultdict(float)
    for i, p, d, starts, column in f.pickups:
        before = round(gone[i])
        gone[i] += values[column]
        for o in f.groups[i].orders[before : round(gone[i])]:
            yield IndexedPickup(starts[-1], o, tanks.drawn(p, d))


def _deliveries(f: Flows, values: Values, tanks: _Tanks) -> Iterator[IndexedDelivery]:
    """Those in hand, and a whole one as soon as the solution calls a part of it."""
    yield from f.plant.in_hand.deliveries
    called: dict[int, float] = defaultdict(float)
    in_hand = Counter((s, t // f.per_day) for t, s, _ in f.plant.in_hand.deliveries)
    for (s, p, d), column in sorted(f.deliveries.items(), key=lambda item: item[0][2]):
        before = math.ceil(called[s] - 1e-3)
        called[s] += max(0.0, values[column] - in_hand[s, d])
        for t in [t for t in f.steps_of(d) if t in f.plant.supplies[s].open][:1]:
            number = math.ceil(called[s] - 1e-3) - before
            yield from [IndexedDelivery(t, s, tanks.filled(p, d))] * number


def _tank_changes(plant: Plant, rows: Activities) -> Iterator[IndexedTankChange]:
    """A swing tank changes just before it is first filled with another grade."""
    fills = [(x.start, x.tank) for x in rows.production] + [(t, k) for t, _, k in rows.deliveries]
    fills += [(x.start, k) for x in rows.batches for k in x.into]
    for swing in plant.swings:
        current, free_from = swing.tanks[0], swing.free_from
        for step, k in sorted(x for x in fills if x[1] in swing.tanks):
            start = max(free_from, step - swing.steps)
            if k != current and start + swing.steps <= plant.steps:
                yield IndexedTankChange(start, k)
                current, free_from = k, start + swing.steps
