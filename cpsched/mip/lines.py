"""The MIP's tasks. A line is a way for product to flow, with one binary for each open hour."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from cpsched.problem.activities import Activities, Lift, Make, Move, Pump
from cpsched.problem.plant import Plant

Kind = Literal["make", "move", "load", "discharge", "lift"]
Hours = Sequence[int]
"""In rising order."""


class Line(NamedTuple):
    kind: Kind
    tank: int
    other: int
    """By kind: the rate in kilograms, the receiving tank, the barge, or the order."""

    @property
    def tanks(self) -> tuple[int, ...]:
        return (self.tank, self.other) if self.kind == "move" else (self.tank,)

    @property
    def fills(self) -> bool:
        return self.kind in ("make", "discharge")


def all_lines(plant: Plant) -> Iterator[Line]:
    """Every conceivable line. The rules then close most of them."""
    for k, tank in enumerate(plant.tanks):
        yield from (Line("make", k, rate) for rate in plant.grades[tank.grade].rates_kg)
        yield from (Line("move", k, target) for target in range(len(plant.tanks)))
        for b in range(len(plant.barges)):
            yield from (Line("load", k, b), Line("discharge", k, b))
        yield from (Line("lift", k, o) for o in range(len(plant.orders)))


def flows_kg(plant: Plant, line: Line) -> list[tuple[int, int]]:
    """What an hour of the line adds to each tank that it touches."""
    match line.kind:
        case "make":
            return [(line.tank, line.other)]
        case "move":
            moved = plant.transfer_kg or 0
            return [(line.tank, -moved), (line.other, moved)]
        case "load":
            return [(line.tank, -plant.barges[line.other].rate_kg)]
        case "discharge":
            return [(line.tank, plant.barges[line.other].rate_kg)]
        case "lift":
            return [(line.tank, -plant.orders[line.other].volume_kg)]


def within(hours: Hours, window: range) -> Hours:
    return hours[bisect_left(hours, window.start) : bisect_left(hours, window.stop)]


def without(hours: Hours, closed: frozenset[int]) -> Hours:
    return [t for t in hours if t not in closed] if closed else hours


def spans_of(rows: Activities) -> Iterator[tuple[Line, range]]:
    for start, hours, tank, rate_kg, *_ in rows.production:
        yield Line("make", tank, rate_kg), range(start, start + hours)
    for start, hours, source, target in rows.transfers:
        yield Line("move", source, target), range(start, start + hours)
    for start, hours, barge, tank in rows.loads:
        yield Line("load", tank, barge), range(start, start + hours)
    for start, hours, barge, tank in rows.discharges:
        yield Line("discharge", tank, barge), range(start, start + hours)
    for start, order, tank in rows.pickups:
        yield Line("lift", tank, order), range(start, start + 1)


def activities_from(chosen: Iterable[tuple[Line, int]]) -> Activities:
    rows = [(*line, t) for line, t in chosen]
    return Activities(
        tuple(Make(t, 1, k, rate) for kind, k, rate, t in rows if kind == "make"),
        tuple(Move(t, 1, k, target) for kind, k, target, t in rows if kind == "move"),
        tuple(Pump(t, 1, b, k) for kind, k, b, t in rows if kind == "load"),
        tuple(Pump(t, 1, b, k) for kind, k, b, t in rows if kind == "discharge"),
        tuple(Lift(t, o, k) for kind, k, o, t in rows if kind == "lift"),
    ).joined()
