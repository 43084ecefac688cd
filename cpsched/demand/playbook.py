"""A valid schedule, laid out so that thousands of months can be played from it quickly."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from cpsched.problem.activities import Activities, Pump
from cpsched.problem.plant import Plant


class Task(NamedTuple):
    """One hour of the unit."""

    tank: int
    grade: int
    rate_kg: int
    blend_kg: int


class Truck(NamedTuple):
    hour: int
    grade: int
    volume_kg: int
    tanks: tuple[int, ...]
    """Where it may load, the planned tank first."""
    order: int | None
    """`None` for demand that the plan did not expect."""


class Step(NamedTuple):
    """One hour of a barge."""

    hour: int
    tank: int


class Sailing(NamedTuple):
    barge: int
    loads: tuple[Step, ...]
    discharges: tuple[Step, ...]


@dataclass(frozen=True)
class Playbook:
    plant: Plant
    tasks: list[Task | None]
    """[hour]"""
    transfers: dict[int, list[tuple[int, int]]]
    """Source and target, by hour."""
    sailings: list[Sailing]
    trucks: list[Truck]
    neighbours: list[tuple[int, ...]]
    """[tank]: itself, and then the other tanks of its grade at its site."""
    openings: frozenset[int]
    """Hours known beforehand at which a waiting truck's luck may turn."""
    idle_hours: int
    left_out_kg: list[int]
    """[grade]: orders that the plan chose not to serve."""


def playbook_of(plant: Plant, rows: Activities) -> Playbook:
    tasks = _tasks(plant, rows)
    transfers = defaultdict(list)
    for start, hours, source, target in rows.transfers:
        for hour in range(start, start + hours):
            transfers[hour].append((source, target))
    neighbours = [
        tuple(dict.fromkeys([k, *plant.tanks_of(tank.grade, tank.onsite)]))
        for k, tank in enumerate(plant.tanks)
    ]
    trucks = []
    for start, o, k in sorted(rows.pickups):
        order, tank = plant.orders[o], plant.tanks[k]
        elsewhere = [] if order.onsite_only else plant.tanks_of(tank.grade, not tank.onsite)
        trucks.append(Truck(start, order.grade, order.volume_kg, (*neighbours[k], *elsewhere), o))
    left_out, picked = [0] * len(plant.grades), {lift.order for lift in rows.pickups}
    for o, order in enumerate(plant.orders):
        if o not in picked:
            left_out[order.grade] += order.volume_kg
    back_in_use = (hour + 1 for tank in plant.tanks for hour in tank.outage)
    return Playbook(
        plant=plant,
        tasks=tasks,
        transfers=dict(transfers),
        sailings=[
            Sailing(b, _steps(rows.loads, b), _steps(rows.discharges, b))
            for b in dict.fromkeys(row.barge for row in sorted(rows.loads))
        ],
        trucks=trucks,
        neighbours=neighbours,
        openings=frozenset(
            [*range(0, plant.hours, 24), *transfers, *(t + 1 for t in transfers), *back_in_use]
        ),
        idle_hours=sum(not task and t not in plant.downtime for t, task in enumerate(tasks)),
        left_out_kg=left_out,
    )


def _tasks(plant: Plant, rows: Activities) -> list[Task | None]:
    tasks: list[Task | None] = [None] * plant.hours
    for start, hours, k, rate_kg, *_ in rows.production:
        g = plant.tanks[k].grade
        grade = plant.grades[g]
        task = Task(k, g, rate_kg, grade.blends_kg[grade.rates_kg.index(rate_kg)])
        tasks[start : start + hours] = [task] * hours
    return tasks


def _steps(rows: tuple[Pump, ...], barge: int) -> tuple[Step, ...]:
    own = sorted(row for row in rows if row.barge == barge)
    return tuple(Step(row.start + i, row.tank) for row in own for i in range(row.hours))
