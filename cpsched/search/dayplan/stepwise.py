"""The rules that the model can hold when each of its days is a single step.

That is for small plants with keys that the exact CP-SAT model does not have.
"""

from collections import defaultdict

from cpsched.problem.plant import Plant
from cpsched.search.dayplan.flows import Cell, Flows
from cpsched.search.dayplan.linear import INF, Terms, scaled
from cpsched.search.dayplan.pools import TONNE

# HiGHS settles most models of up to this many columns in seconds.
_MOST_COLUMNS = 20_000
# About how many columns a tank, or a unit's product or recipe, has in a step.
_COLUMNS_EACH = 6


def suits(plant: Plant) -> bool:
    """Whether the plant needs this model, and is small enough for it."""
    parts = len(plant.tanks) + sum(len(x.modes) + len(x.recipes) for x in plant.units)
    columns = plant.steps * (_COLUMNS_EACH * parts + sum(len(x.changeovers) for x in plant.units))
    loads = (len(plant.pickup_window(x)) * x.steps for x in plant.orders)
    return bool(plant.extensions) and columns + sum(loads) <= _MOST_COLUMNS


def add_step_rules(f: Flows) -> set[int]:
    """Each pool must be one tank. Gives the new columns that are whole numbers."""
    filled, drawn = _uses(f)
    _test_holds(f, filled, drawn)
    _tank_changes(f, filled, drawn)
    _min_runs(f)
    _bays_and_slots(f)
    _jetty(f)
    return {*filled.values(), *drawn.values(), *f.changes.values(), *_size_steps(f)}


def _uses(f: Flows) -> tuple[dict[Cell, int], dict[Cell, int]]:
    """By (pool, step), whether it is filled, and whether it is drawn."""
    lp, filled, drawn = f.lp, dict[Cell, int](), dict[Cell, int]()
    no_fill = {*f.moves.values(), *(x for terms in f.afloat.values() for x, _ in terms)}

    def implies(column: int, flags: dict[Cell, int], cell: Cell) -> None:
        if cell not in flags:
            flags[cell] = lp.column(1)
        lp.row([(column, 1.0), (flags[cell], -lp.upper[column])], upper=0)

    for cell, given in f.given.items():
        for column in (x for x, _ in given if x not in no_fill):
            implies(column, filled, cell)
    for receipt in f.plant.receipts:
        implies(lp.column(1, lower=1), filled, (f.pool_of[receipt.tank], receipt.step))
    for (p, d), draws in f.draws.items():
        for column, step in draws:
            # The batches that start in the first two steps share their columns of feed.
            if (d, step) != (0, 1):
                implies(column, drawn, (p, step))
    return filled, drawn


def _test_holds(f: Flows, filled: dict[Cell, int], drawn: dict[Cell, int]) -> None:
    holding = defaultdict(list)
    for p, step in sorted(filled):
        for t in range(step, min(f.plant.steps, f.pools[p].like.release(step))):
            holding[p, t].append(step)
    for (p, t), column in drawn.items():
        # A change of grade ends the holds of the fills before it, so there each has its own row.
        steps = holding[p, t]
        for own in [[x] for x in steps] if (p, t) in f.changes else [steps]:
            changes = (f.changes[p, x] for x in range(own[0] + 1, t)) if (p, t) in f.changes else ()
            terms = [*scaled(filled[p, x] for x in own), *scaled(changes, -1)]
            f.lp.row([*terms, (column, len(own))], upper=len(own))


def _tank_changes(f: Flows, filled: dict[Cell, int], drawn: dict[Cell, int]) -> None:
    """A change is to another grade, lies within the horizon, and closes its tank."""
    for swing in f.plant.swings:
        pools = [f.pool_of[k] for k in swing.tanks]
        for t in f.days:
            recent = range(max(0, t + 1 - swing.steps), t + 1)
            closing = scaled(f.changes[p, x] for p in pools for x in recent)
            f.lp.row(closing, upper=1)
            for p in pools:
                allowed = swing.free_from <= t <= f.plant.steps - swing.steps
                f.lp.row(scaled([f.changes[p, t], f.holds[p, t]]), upper=1)
                f.lp.limit(f.changes[p, t], 0, allowed)
                for use in (x[p, t] for x in (filled, drawn) if (p, t) in x):
                    f.lp.row([*closing, (use, 1.0)], upper=1)


def _min_runs(f: Flows) -> None:
    for (p, t), runs in list(f.runs.items()):
        for u, (steps, _) in runs.items():
            unit, tank = f.plant.units[u], f.pools[p].tanks[0]
            least = max(x.min_run_steps for x in unit.modes_of(f.pools[p].like.grade))
            if least > 1 and (tank, t) != (unit.filling, unit.free_from):
                run = {x: f.runs[p, x].get(u, ([], []))[0] for x in range(t - 1, t + least)}
                terms = [term for x in range(t, t + least) for term in run[x]]
                terms += [(x, -least) for x, _ in steps] + [(x, least) for x, _ in run[t - 1]]
                f.lp.row(terms, 0)


def _size_steps(f: Flows) -> list[int]:
    multiples = []
    for x in f.batches:
        if (step_kg := f.plant.units[x.unit].recipes[x.recipe].size_step_kg) > 1:
            multiples.append(f.lp.column(round(f.lp.upper[x.size] * TONNE / step_kg)))
            f.lp.row([(x.size, 1.0), (multiples[-1], -step_kg / TONNE)], 0, 0)
    return multiples


def _bays_and_slots(f: Flows) -> None:
    plant, hour, day = f.plant, f.plant.clock.per_hour, f.plant.steps_per_day
    for point in plant.gantry, plant.terminal:
        trucks: list[list[int]] = [[] for _ in f.days]
        for (p, t), column in f.trucks.items():
            trucks[t] += [column] * (plant.loading_point(f.pools[p].tanks[0]) is point)
        limits = [(t, hour, INF if point.bays is None else point.bays) for t in f.days]
        limits += [(d * day, day, most) for d, most in enumerate(point.slots or ())]
        for first, length, most in limits:
            f.lp.row(scaled(x for own in trucks[first : first + length] for x in own), upper=most)


def _jetty(f: Flows) -> None:
    """Barges and vessels fit the berths, and a barge has one line."""
    moored: dict[int, Terms] = defaultdict(list)
    for v, used in f.used.items():
        for t in f.plant.clip(f.plant.barges[v].load):
            moored[t].append((used, 1.0))
    for x in f.pickups:
        for t in range(x.starts[0], x.day + 1) if f.groups[x.group].like.vessel_kg else ():
            moored[t].append((x.column, 1.0))
    for terms in moored.values():
        f.lp.row(terms, upper=f.plant.berths)
    lines = defaultdict(list)
    for (v, _, t), column in (*f.loads.items(), *f.discharges.items()):
        lines[v, t].append(column)
    for columns in lines.values():
        f.lp.row(scaled(columns), upper=1)
