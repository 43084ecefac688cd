"""The MIP's tasks. A line is a way for product to flow, with one binary for each open hour."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from cpsched.problem.activities import (
    Activities,
    IndexedBatch,
    IndexedPickup,
    IndexedPumping,
    IndexedRun,
    IndexedTransfer,
)
from cpsched.problem.plant import Plant
from cpsched.problem.production import PlantRecipe, Portion

Kind = Literal["make", "feed", "batch", "take", "give", "move", "load", "discharge", "lift"]
Hours = Sequence[int]
"""In rising order."""


class Line(NamedTuple):
    """A run is a `make` with a `feed` for each input. A `batch` has `take` and `give` lines.

    Attributes:
        kind: What flows. A batch's lines are all indexed by the hour in which it starts.
        tank: The tank, or -1 for a `batch`.
        other: By kind: the rate in kilograms, the recipe, the receiving tank, the barge, or the
            order.
        unit: The unit of a run or a batch, or else -1.
        product: The grade that a `make` or a `feed` makes, or else -1.
    """

    kind: Kind
    tank: int
    other: int
    unit: int = -1
    product: int = -1

    @property
    def tanks(self) -> tuple[int, ...]:
        """The tanks that it fills or draws."""
        if self.kind == "batch":
            return ()
        return (self.tank, self.other) if self.kind == "move" else (self.tank,)

    @property
    def fills(self) -> bool:
        """Whether it fills its tank, and does not draw it."""
        return self.kind in ("make", "give", "discharge")

    @property
    def batched(self) -> bool:
        """Whether it is part of a batch."""
        return self.kind in ("batch", "take", "give")


def all_lines(plant: Plant) -> Iterator[Line]:
    """Every conceivable line. The rules then close most of them."""
    for u, unit in enumerate(plant.units):
        for mode in unit.modes:
            sides: dict[Kind, list[int]] = {"make": [mode.grade]}
            sides["feed"] = [portion.grade for portion in mode.inputs]
            for kind, grades in sides.items():
                tanks = (k for g in grades for k in plant.tanks_of(g))
                yield from (Line(kind, k, mode.rate_kg, u, mode.grade) for k in tanks)
        for r, recipe in enumerate(unit.recipes):
            yield Line("batch", -1, r, u)
            for kind, portion in sides_of(recipe):
                yield from (Line(kind, k, r, u) for k in plant.tanks_of(portion.grade))
    for k in range(len(plant.tanks)):
        yield from (Line("move", k, target) for target in range(len(plant.tanks)))
        for b in range(len(plant.barges)):
            yield from (Line("load", k, b), Line("discharge", k, b))
        yield from (Line("lift", k, o) for o in range(len(plant.orders)))


def sides_of(recipe: PlantRecipe) -> Iterator[tuple[Kind, Portion]]:
    """A recipe's inputs and outputs, each with the kind of its lines."""
    yield from (("take", portion) for portion in recipe.inputs)
    yield from (("give", portion) for portion in recipe.outputs)


def recipe_of(plant: Plant, line: Line) -> PlantRecipe:
    """The recipe of a batch's line."""
    return plant.units[line.unit].recipes[line.other]


def inputs_of(plant: Plant, line: Line) -> tuple[Portion, ...]:
    """The inputs of a run's line."""
    modes = plant.units[line.unit].modes_of(line.product)
    return modes[0].inputs if modes else ()


def portion_of(plant: Plant, line: Line) -> Portion | None:
    """The input or output that a `feed`, `take` or `give` carries, if its tank suits one."""
    if line.kind == "feed":
        portions = inputs_of(plant, line)
    else:
        recipe = recipe_of(plant, line)
        portions = recipe.outputs if line.kind == "give" else recipe.inputs
    return next((x for x in portions if x.grade == plant.tanks[line.tank].grade), None)


def length(plant: Plant, line: Line) -> int:
    """How many hours a task of the line lasts."""
    return recipe_of(plant, line).steps if line.batched else 1


def delay(plant: Plant, line: Line) -> int:
    """The hours from a task's start to the one in which it fills or draws its tank."""
    portion = portion_of(plant, line) if line.kind == "give" else None
    return portion.after_steps - 1 if portion else 0


def flows_kg(plant: Plant, line: Line) -> list[tuple[int, int]]:
    """What an hour of the line adds to each tank. A batch's flows follow its size instead."""
    match line.kind:
        case "make":
            return [(line.tank, line.other)]
        case "feed":
            portion = portion_of(plant, line)
            return [(line.tank, -portion.of(line.other))] if portion else []
        case "move":
            moved = plant.transfer_kg or 0
            return [(line.tank, -moved), (line.other, moved)]
        case "load":
            return [(line.tank, -plant.barges[line.other].rate_kg)]
        case "discharge":
            return [(line.tank, plant.barges[line.other].rate_kg)]
        case "lift":
            return [(line.tank, -plant.orders[line.other].volume_kg)]
    return []


def within(hours: Hours, window: range) -> Hours:
    """The hours that lie in a window."""
    return hours[bisect_left(hours, window.start) : bisect_left(hours, window.stop)]


def without(hours: Hours, closed: frozenset[int], offsets: Sequence[int] = (0,)) -> Hours:
    """The hours that are not closed, at any of the offsets from them."""
    for offset in offsets if closed else ():
        hours = [t for t in hours if t + offset not in closed]
    return hours


def spans_of(plant: Plant, rows: Activities) -> Iterator[tuple[Line, range]]:
    """The tasks of a schedule."""
    for start, hours, tank, rate_kg, unit, feeds in rows.production:
        run = Line("make", tank, rate_kg, unit, plant.tanks[tank].grade)
        for line in (run, *(run._replace(kind="feed", tank=k) for k in feeds)):
            yield line, range(start, start + hours)
    for start, unit, recipe, _, feeds, into in rows.batches:
        hour = range(start, start + 1)
        yield Line("batch", -1, recipe, unit), hour
        yield from ((Line("take", k, recipe, unit), hour) for k in feeds)
        yield from ((Line("give", k, recipe, unit), hour) for k in into)
    for start, hours, source, target in rows.transfers:
        yield Line("move", source, target), range(start, start + hours)
    for start, hours, barge, tank in rows.loads:
        yield Line("load", tank, barge), range(start, start + hours)
    for start, hours, barge, tank in rows.discharges:
        yield Line("discharge", tank, barge), range(start, start + hours)
    for start, order, tank in rows.pickups:
        yield Line("lift", tank, order), range(start, start + 1)


def activities_from(
    chosen: Iterable[tuple[Line, int]], sizes_kg: Mapping[tuple[Line, int], int]
) -> Activities:
    """The schedule of some tasks.

    Args:
        chosen: Each line with an hour, in the order of `all_lines`, which is that of the inputs
            and outputs.
        sizes_kg: The size of each chosen batch.
    """
    tasks: dict[Kind, list[tuple[Line, int]]] = defaultdict(list)
    tanks: dict[tuple[Kind, int, int], tuple[int, ...]] = defaultdict(tuple)
    for line, t in chosen:
        tasks[line.kind].append((line, t))
        tanks[line.kind, line.unit, t] += line.tanks
    return Activities(
        tuple(
            IndexedRun(t, 1, x.tank, x.other, x.unit, tanks["feed", x.unit, t])
            for x, t in tasks["make"]
        ),
        tuple(IndexedTransfer(t, 1, x.tank, x.other) for x, t in tasks["move"]),
        tuple(IndexedPumping(t, 1, x.other, x.tank) for x, t in tasks["load"]),
        tuple(IndexedPumping(t, 1, x.other, x.tank) for x, t in tasks["discharge"]),
        tuple(IndexedPickup(t, x.other, x.tank) for x, t in tasks["lift"]),
        tuple(
            IndexedBatch(
                t,
                x.unit,
                x.other,
                sizes_kg[x, t],
                tanks["take", x.unit, t],
                tanks["give", x.unit, t],
            )
            for x, t in tasks["batch"]
        ),
    ).joined()
