"""Cuts a window into the blocks of the model."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from cpsched.cpsat.frame import Frame
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant


def block_hours(plant: Plant) -> int:
    """Blocks as long as a test, so that a tank can be filled, tested and drawn within a day."""
    tests = [plant.tanks[k].test_hours for g in plant.products for k in plant.tanks_of(g, True)]
    return next(hours for hours in (12, 8, 6) if hours <= max(6, min(tests, default=12) + 1))


def cut(plant: Plant, frame: Frame, length: int, more: Iterable[int] = ()) -> list[range]:
    """Blocks of at most `length` hours, within which nothing opens or closes."""
    start, stop = frame.start, frame.stop
    edges = {hour for hour in range(start, stop) if hour % 24 % length == 0}
    edges.update(more)
    for closed in {plant.downtime, *(tank.outage for tank in plant.tanks)}:
        edges.update(t for t in range(start, stop) if closed and (t in closed) != (t - 1 in closed))
    for order in plant.orders:
        edges.update((order.window.start, order.window.stop))
    inner = sorted(edge for edge in edges if start < edge < stop)
    return [range(first, end) for first, end in pairwise([start, *inner, stop]) if first < end]


def cut_to_fit(
    plant: Plant, frame: Frame, length: int, rows: Activities, more: Iterable[int] = ()
) -> list[range]:
    """As `cut`, with the further edges that the model needs in order to express `rows`."""
    blocks = cut(plant, frame, length, more)
    edges = [edge for block in blocks for edge in _splits(plant, block, rows)]
    return cut(plant, frame, length, [*more, *edges])


def _splits(plant: Plant, block: range, rows: Activities) -> Iterator[int]:
    """Walk the block's rows in time, and split before each one that its part cannot hold."""
    inside = rows.between(block.start, block.stop)
    waste = plant.waste
    events: list[tuple[int, str, int, int]] = [
        *((r.start, "run", r.tank, r.rate_kg) for r in inside.production),
        *((r.start, "discharge", r.tank, r.barge) for r in inside.discharges),
        *((r.start, "load", r.tank, r.barge) for r in inside.loads),
        *((r.start, "lift", r.tank, 0) for r in inside.pickups),
    ]
    for move in inside.transfers:
        yield from (move.start, move.start + move.hours)
    seen: set[tuple[str, int, int]] = set()
    filled: set[int] = set()
    made: list[tuple[int, int]] = []
    for hour, kind, tank, other in sorted(events):
        grade = plant.tanks[tank].grade
        if waste and grade == waste.grade:
            continue
        clash = (kind, tank, other) in seen and kind != "lift"
        clash |= kind in ("load", "lift") and tank in filled
        if kind == "run" and made and made[-1] != (grade, other):
            # A grade comes once in a block, and the blended grade is not both entered and left.
            clash |= any(g == grade for g, _ in made)
            clash |= waste is not None and waste.blend_into in (grade, made[-1][0])
        if clash:
            yield hour
            seen, filled, made = set(), set(), []
        seen.add((kind, tank, other))
        if kind in ("run", "discharge"):
            filled.add(tank)
        if kind == "run":
            made.append((grade, other))
