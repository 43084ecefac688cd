"""A valid schedule, laid out by the hour so that thousands of months can be played from it."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from cpsched.problem.activities import Activities, IndexedBatch, IndexedPumping, IndexedRun
from cpsched.problem.plant import Plant


class UnitHour(NamedTuple):
    """One hour of a continuous unit."""

    unit: int
    tank: int
    grade: int
    rate_kg: int
    blend_kg: int
    feeds: tuple[tuple[int, int], ...]
    """Tanks, and the kilograms that each gives."""


class Truck(NamedTuple):
    """A truck and the hour at which it comes."""

    hour: int
    grade: int
    volume_kg: int
    tanks: tuple[int, ...]
    """Where it may load, the planned tank first."""
    order: int | None
    """`None` for demand that the plan did not expect."""


class BargeHour(NamedTuple):
    """One hour of a barge's loading or discharge."""

    hour: int
    tank: int


class Sailing(NamedTuple):
    """All that a barge is planned to do."""

    barge: int
    loads: tuple[BargeHour, ...]
    discharges: tuple[BargeHour, ...]


@dataclass(frozen=True)
class Timetable:
    """What a schedule asks for in each hour."""

    plant: Plant
    work: list[list[UnitHour]]
    """[hour]"""
    batches: dict[int, list[IndexedBatch]]
    """By the hour of their start."""
    transfers: dict[int, list[tuple[int, int]]]
    """Source and target, by hour."""
    sailings: list[Sailing]
    trucks: list[Truck]
    neighbours: list[tuple[int, ...]]
    """[tank]: itself, and then the other tanks of its grade at its site."""
    netted: frozenset[int]
    openings: frozenset[int]
    """Hours known beforehand at which a waiting truck may become able to load."""
    left_out_kg: list[int]
    """[grade]: orders that the plan has paid to leave out."""


def timetable_of(plant: Plant, rows: Activities) -> Timetable:
    """Lay out rows that the checker has passed."""
    work: list[list[UnitHour]] = [[] for _ in range(plant.steps)]
    for run in sorted(rows.production, key=lambda run: run.unit):
        task = unit_hour(plant, run)
        for hour in range(run.start, run.start + run.steps):
            work[hour].append(task)
    batches, transfers = defaultdict(list), defaultdict(list)
    for batch in sorted(rows.batches):
        batches[batch.start].append(batch)
    for start, hours, source, target in rows.transfers:
        for hour in range(start, start + hours):
            transfers[hour].append((source, target))
    neighbours = neighbours_of(plant)
    abroad = [plant.tanks_of(tank.grade, not tank.onsite) for tank in plant.tanks]
    trucks = []
    for start, o, k in sorted(rows.pickups):
        order = plant.orders[o]
        tanks = neighbours[k] if order.onsite_only else (*neighbours[k], *abroad[k])
        trucks.append(Truck(start, order.grade, order.volume_kg, tanks, o))
    left_out, picked = [0] * len(plant.grades), {lift.order for lift in rows.pickups}
    for o, order in enumerate(plant.orders):
        if order.lost_cost and o not in picked:
            left_out[order.grade] += order.volume_kg
    mornings = range(plant.loading_hours.start, plant.steps, 24)
    back_in_use = (hour + 1 for tank in plant.tanks for hour in tank.outage)
    return Timetable(
        plant=plant,
        work=work,
        batches=dict(batches),
        transfers=dict(transfers),
        sailings=[
            Sailing(b, _barge_hours(rows.loads, b), _barge_hours(rows.discharges, b))
            for b in dict.fromkeys(row.barge for row in sorted(rows.loads))
        ],
        trucks=trucks,
        neighbours=neighbours,
        netted=netted_tanks(plant),
        openings=frozenset([*mornings, *transfers, *(t + 1 for t in transfers), *back_in_use]),
        left_out_kg=left_out,
    )


def unit_hour(plant: Plant, run: IndexedRun) -> UnitHour:
    """What each hour of a run does."""
    g = plant.tanks[run.tank].grade
    mode = next(x for x in plant.units[run.unit].modes_of(g) if x.rate_kg == run.rate_kg)
    feeds = tuple((k, x.of(run.rate_kg)) for k, x in zip(run.feeds, mode.inputs, strict=True))
    return UnitHour(run.unit, run.tank, g, run.rate_kg, mode.blend_kg, feeds)


def neighbours_of(plant: Plant) -> list[tuple[int, ...]]:
    """For each tank: itself, and then the other tanks of its grade at its site."""
    return [
        tuple(dict.fromkeys([k, *plant.tanks_of(tank.grade, tank.onsite)]))
        for k, tank in enumerate(plant.tanks)
    ]


def netted_tanks(plant: Plant) -> frozenset[int]:
    """The tanks whose room can come from a draw that is netted with the fill that needs it."""
    charged = {x.grade for unit in plant.units for recipe in unit.recipes for x in recipe.inputs}
    return frozenset(
        k
        for k, tank in enumerate(plant.tanks)
        if not (plant.waste and k == plant.waste.tank)
        and (not tank.tested or (not tank.test_steps and tank.grade in charged))
    )


def _barge_hours(rows: tuple[IndexedPumping, ...], barge: int) -> tuple[BargeHour, ...]:
    own = sorted(row for row in rows if row.barge == barge)
    return tuple(BargeHour(row.start + i, row.tank) for row in own for i in range(row.steps))
