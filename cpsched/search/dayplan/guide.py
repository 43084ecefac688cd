"""Turns a solution of the day model into rough rows for the local search to start from."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from cpsched.problem.activities import (
    Activities,
    IndexedBatch,
    IndexedPickup,
    IndexedPumping,
    IndexedRun,
)
from cpsched.search.dayplan.campaigns import UnitDays
from cpsched.search.dayplan.flows import Flows
from cpsched.search.dayplan.linear import Values, value_of
from cpsched.search.dayplan.model import DayModel
from cpsched.search.dayplan.pools import TONNE, day_hours


class _Lot(NamedTuple):
    """Hours of a product, from some days of the solution, and the hour at which they suit."""

    start: float
    grade: int
    days: list[int]


def guide_of(model: DayModel, values: Values) -> Activities:
    """Runs, batches, cargoes and trucks at about the solution's hours. They need not be valid."""
    f, rows = model.flows, Activities()
    tanks = _Tanks(f, values)
    for unit in model.units:
        whole = abs(values[unit.whole] - values[unit.whole].round()).max() < 1e-4
        lots = _daily_lots(model, unit, values) if whole else _merged_lots(unit, values)
        rows += _lay_out(unit, list(lots), values, tanks)
    return rows + Activities(
        loads=tuple(_pumping(f, values, tanks, loading=True)),
        discharges=tuple(_pumping(f, values, tanks, loading=False)),
        pickups=tuple(_pickups(f, values, tanks)),
    )


class _Tanks:
    """Picks a pool's tank: one is filled until it is full, while the others are drawn on."""

    def __init__(self, f: Flows, values: Values) -> None:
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


def _daily_lots(model: DayModel, unit: UnitDays, values: Values) -> Iterator[_Lot]:
    """With whole changeovers, each day's products in the order of its walk."""
    f, last = model.flows, unit.unit.last_grade
    for d in f.days:
        arcs = [arc for arc in unit.arcs[d] for _ in range(round(values[arc.column]))]
        walk = _walk(last, [(arc.old, arc.new) for arc in arcs])
        last = walk[-1]
        # A day whose fills are not drawn on before midnight works late, and lets trucks go first.
        cells = [(unit.u, p, d) for g in walk if g is not None for p in f.of_grade(g)]
        early = any(values[model.same_day[cell]] > 0.5 for cell in cells if cell in model.same_day)
        start = 24 * d + (0 if early else values[unit.idle[d]])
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
        hours = [value_of(f.work[unit.u, g, d], values) for d in f.days]
        campaigns = defaultdict(list)
        for d in f.days:
            if hours[d] > 1e-3:
                campaigns[int(values[unit.begun[g, d + 1]] + 0.5)].append(d)
        for days in campaigns.values():
            total = sum(hours[d] for d in days)
            middle = sum(hours[d] * (24 * d + 12) for d in days) / total
            lots.append(_Lot(middle - total / 2, g, days))
    return sorted(lots)


def _lay_out(unit: UnitDays, lots: list[_Lot], values: Values, tanks: _Tanks) -> Activities:
    """Each lot in turn, no sooner than it suits and no later than lets the rest fit."""
    f, u, plant = unit.flows, unit.u, unit.flows.plant
    owed: Counter[int] = Counter()
    steps: list[tuple[float, int, int, IndexedRun | IndexedBatch]] = []
    tasks: dict[Any, list[Any]] = defaultdict(list)
    for (v, m, p, d), column in f.making.items():
        mode = plant.units[v].modes[m]
        if v == u and values[column] > 1e-3:
            feeds = _first_tanks(f, [x.grade for x in mode.inputs])
            run = IndexedRun(0, 1, tanks.filled(p, d), mode.rate_kg, u, feeds or ())
            tasks[mode.grade, d] += [] if feeds is None else [(values[column], 1, run)]
    for x in f.batches:
        if x.unit == u and values[x.number] > 1e-3:
            recipe = unit.unit.recipes[x.recipe]
            size = round(TONNE * values[x.size] / values[x.number])
            size, n = min(max(size, recipe.min_kg), recipe.max_kg), len(recipe.inputs)
            if ends := _first_tanks(f, [y.grade for y in recipe.inputs + recipe.outputs]):
                batch = IndexedBatch(0, u, x.recipe, size, ends[:n], ends[n:])
                tasks[recipe.grade, x.starts[0] // 24].append(
                    (values[x.number], recipe.steps, batch)
                )
    for lot in lots:
        for count, hours, row in (task for d in lot.days for task in tasks[lot.grade, d]):
            number = round(owed[lot.grade] / 1000 + count)
            owed[lot.grade] += round(1000 * (count - number))
            steps += [(lot.start, lot.grade, hours, row)] * number
    free = [t for t in range(plant.steps) if t not in unit.unit.downtime]
    grades = [unit.unit.last_grade, *(step[1] for step in steps)]
    listed = [
        unit.unit.changeovers.get((a or 0, b)) if a is not None else None
        for a, (_, b, _, _) in zip(grades, steps, strict=False)
    ]
    gaps = [x.steps if x else 0 for x in listed]
    left, at, rows = sum(gaps) + sum(step[2] for step in steps), 0, []
    for (start, _, hours, row), gap in zip(steps, gaps, strict=True):
        at, left = at + gap, left - gap
        while at + left < len(free) and free[at] < round(start):
            at += 1
        if at + hours <= len(free):
            rows.append(row._replace(start=free[at]))
        at, left = at + hours, left - hours
    return Activities(
        production=tuple(row for row in rows if isinstance(row, IndexedRun)),
        batches=tuple(row for row in rows if isinstance(row, IndexedBatch)),
    )


def _first_tanks(f: Flows, grades: list[int]) -> tuple[int, ...] | None:
    tanks = [f.plant.tanks_of(g, onsite=True) for g in grades]
    return tuple(found[0] for found in tanks) if all(tanks) else None


def _pumping(f: Flows, values: Values, tanks: _Tanks, loading: bool) -> Iterator[IndexedPumping]:
    """Each barge's grades one after the other, from the start of its window."""
    pumped = f.loads if loading else f.discharges
    done: Counter[int] = Counter()
    for (v, g), column in f.cargo.items():
        if hours := round(values[column]):
            cells = [key for key in pumped if key[0] == v and key[1] in f.of_grade(g)]
            _, p, d = max(cells, key=lambda key: values[pumped[key]])
            window = f.plant.clip(
                f.plant.barges[v].load if loading else f.plant.barges[v].discharge
            )
            tank = tanks.drawn(p, d) if loading else tanks.filled(p, d)
            yield IndexedPumping(window.start + done[v], hours, v, tank)
            done[v] += hours


def _pickups(f: Flows, values: Values, tanks: _Tanks) -> Iterator[IndexedPickup]:
    """Each truck at the last hour of its day."""
    gone: dict[int, float] = defaultdict(float)
    for (i, p, d), column in f.lifts.items():
        before, group = round(gone[i]), f.groups[i]
        gone[i] += values[column]
        for o in group.orders[before : round(gone[i])]:
            window = f.plant.pickup_window(group.like)
            hour = max(t for t in day_hours(d) if t in window and f.plant.is_loading_hour(t))
            yield IndexedPickup(hour, o, tanks.drawn(p, d))
