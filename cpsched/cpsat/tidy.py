"""Leaves few transfers and long, unbroken runs, at no extra cost.

Transfers and tank switches are free, so solvers scatter them.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from cpsched.cpsat import solver
from cpsched.cpsat.blocks import block_hours, cut_to_fit
from cpsched.cpsat.build import build
from cpsched.cpsat.frame import frame_around
from cpsched.cpsat.model import Model, Scope
from cpsched.cpsat.rows import amounts, hint, hours_of
from cpsched.cpsat.spans import Expr, total
from cpsched.problem.activities import Activities, Make
from cpsched.problem.plant import Plant
from cpsched.solving.board import valid_cost
from cpsched.solving.budget import Budget
from cpsched.solving.job import Job

_TRANSFER_WEIGHT = 3


def tidying_time(budget: Budget) -> float:
    return min(4.0, 0.05 * budget.left())


def clutter(rows: Activities) -> int:
    pumping = len(rows.loads) + len(rows.discharges)
    return len(rows.production) + pumping + _TRANSFER_WEIGHT * len(rows.transfers)


def tidy_up(job: Job) -> None:
    """Tidy the board's best schedule."""
    plant, board = job.plant, job.board
    rows, cost = board.best, board.cost
    if rows is None or cost is None:
        return
    # A search that was over in a moment should not spend long on looks.
    budget = job.budget.part(min(4.0, 0.25 + 0.1 * job.budget.now(), 0.9 * job.budget.left()))

    def better(candidate: Activities | None) -> bool:
        nonlocal rows, cost
        assert rows is not None and cost is not None
        if candidate is None or clutter(candidate) >= clutter(rows):
            return False
        budget.charge(4e-6 * plant.hours)
        price = valid_cost(plant, candidate)
        if price is None or price > cost:
            return False
        rows, cost = candidate, price
        return board.offer(rows, "tidying")

    quick = budget.part(budget.left() / 2)
    for _ in range(2):
        since = 0
        while not quick.over() and since < plant.hours:
            edit = next(
                (e for e in _edits(plant, rows, since) if quick.over() or better(e[1])), None
            )
            since = edit[0] if edit else plant.hours
    starts = sorted(range(0, plant.hours, 24), key=lambda t: -_excess(plant, rows, t, t + 48))
    for start in starts:
        if not budget.over() and _excess(plant, rows, start, start + 48) > 2:
            better(_window(plant, rows, start, budget.part(0.3)))


def _excess(plant: Plant, rows: Activities, start: int, stop: int) -> int:
    """Clutter beyond one run for each grade and changeover."""
    inside = rows.between(start, stop)
    grades = [plant.tanks[run.tank].grade for run in inside.production]
    return clutter(inside) - 1 - sum(old != new for old, new in pairwise(grades))


def _edits(plant: Plant, rows: Activities, since: int) -> Iterator[tuple[int, Activities]]:
    """Simple changes that would remove a row, each with the hour at which it applies."""
    for move in rows.transfers:
        back = [m for m in rows.transfers if (m.target, m.source) == (move.source, move.target)]
        for gone in [move, *back[:3]]:
            kept = tuple(m for m in rows.transfers if m not in (move, gone))
            yield since, replace(rows, transfers=kept)
    runs = rows.production
    for i, (one, other) in enumerate(pairwise(runs)):
        same = plant.tanks[one.tank].grade == plant.tanks[other.tank].grade
        if other.start < since or not same:
            continue
        for pair in _joinings(one, other):
            yield one.start, replace(rows, production=(*runs[:i], *pair, *runs[i + 2 :])).joined()


def _joinings(one: Make, other: Make) -> Iterator[tuple[Make, Make]]:
    early = other._replace(start=one.start + one.hours)
    late = one._replace(start=other.start - one.hours)
    for first, second in dict.fromkeys([(one, early), (late, other)]):
        for tank in dict.fromkeys((one.tank, other.tank)):
            yield first._replace(tank=tank), second._replace(tank=tank)
    # Swapping the two may join each to its other neighbour.
    yield other._replace(start=one.start), one._replace(start=other.start + other.hours - one.hours)


def _window(plant: Plant, rows: Activities, start: int, budget: Budget) -> Activities | None:
    """Keep every grade's midnight stocks, which keeps the cost, and minimise the rows."""
    frame = frame_around(plant, rows, start, min(plant.hours, start + 48))
    inside = rows.between(frame.start, frame.stop)
    changes = {plant.tanks[run.tank].grade for run in inside.production}
    scope = Scope(
        frame,
        cut_to_fit(plant, frame, block_hours(plant), rows),
        transfers=bool(inside.transfers),
        barges=(),
        orders={lift.order for lift in inside.pickups},
        changeovers=lambda _, new, __: new in changes,
    )
    m = build(plant, scope, budget)
    _keep_days(m, rows)
    terms = [(_TRANSFER_WEIGHT, line.span.on) for line in m.transfers]
    terms += [(1, run.span.on) for run in m.runs]
    terms += [(1, line.span.on) for line in m.loads + m.discharges]
    solver.minimize(m, terms + [(-1, joined) for joined in _joins(m)])
    hint(m, rows)
    return solver.run(m, budget, linearization_level=2, **solver.QUICK).rows


def _keep_days(m: Model, rows: Activities) -> None:
    done = hours_of(m, rows)
    chosen: dict[tuple[object, ...], list[Expr]] = defaultdict(list)
    wanted: Counter[tuple[object, ...]] = Counter()
    for key, amount in amounts(m).items():
        if key.table != "transfers":
            day = (
                key.table,
                m.blocks[key.block].start // 24,
                m.plant.tanks[key.tank].grade,
                key.other,
            )
            chosen[day].append(amount)
            wanted[day] += len(done.get(key, ()))
    for day_key, listed in chosen.items():
        m.cp.add(total(listed) == wanted[day_key])


def _joins(m: Model) -> Iterator[Expr]:
    """A literal for each run that can go straight on from the block before."""
    spans = {(run.tank, run.block): run.span for run in m.runs}
    for (k, b), span in spans.items():
        if before := spans.get((k, b - 1)):
            joined = m.cp.new_bool_var("")
            m.cp.add_bool_and(before.on, span.on).only_enforce_if(joined)
            m.cp.add(before.end == span.start).only_enforce_if(joined)
            yield joined
