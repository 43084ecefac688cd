"""A schedule laid out by the step, so that it can be followed thousands of times."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from cpsched.problem.activities import (
    Activities,
    IndexedBatch,
    IndexedDelivery,
    IndexedPumping,
    IndexedRun,
    IndexedTankChange,
    IndexedTransfer,
)
from cpsched.problem.plant import Plant
from cpsched.risk.happenings import Truck

Row = TypeVar("Row", IndexedBatch, IndexedTransfer, IndexedTankChange, IndexedDelivery)


class UnitStep(NamedTuple):
    """One step of a continuous unit."""

    unit: int
    tank: int
    grade: int
    rate_kg: int
    blend_kg: int
    feeds: tuple[tuple[int, int], ...]
    """Tanks, and the kilograms that each gives."""
    run: IndexedRun


class Sailing(NamedTuple):
    """All that a barge is planned to do, in rows of one step."""

    barge: int
    loads: tuple[IndexedPumping, ...]
    discharges: tuple[IndexedPumping, ...]


@dataclass(frozen=True)
class Timetable:
    """What a schedule asks for. The dictionaries are by step."""

    plant: Plant
    work: list[list[UnitStep]]
    batches: dict[int, list[IndexedBatch]]
    transfers: dict[int, list[IndexedTransfer]]
    tank_changes: dict[int, list[IndexedTankChange]]
    deliveries: dict[int, list[IndexedDelivery]]
    sailings: list[Sailing]
    trucks: list[Truck]
    neighbours: list[tuple[int, ...]]
    """[tank]: itself, and then the other tanks of its grade at its site."""
    netted: frozenset[int]
    has_vessels: bool
    loading_days: list[bool]
    openings: frozenset[int]
    """Steps known beforehand at which a waiting truck may become able to load."""
    left_out_kg: list[int]
    """[grade]: orders that the plan has paid to leave out."""
    free_steps: list[list[int]]
    """[unit]: the steps in which it could work, and neither does nor changes over."""


def timetable_of(plant: Plant, rows: Activities) -> Timetable:
    """Lay out a plan. Every run and batch must have a route."""
    rows = rows.between(plant.now, plant.steps)
    work: list[list[UnitStep]] = [[] for _ in range(plant.steps)]
    for run in sorted(rows.production, key=lambda run: run.unit):
        task = _unit_step(plant, run)
        for step in range(run.start, run.start + run.steps):
            work[step].append(task)
    transfers = _by_step(rows.by_step("transfers"))
    loads, discharges = (sorted(rows.by_step(table)) for table in ("loads", "discharges"))
    laden = [b for b, barge in enumerate(plant.barges) if barge.aboard]
    neighbours = [
        tuple(dict.fromkeys([k, *plant.tanks_of(tank.grade, tank.onsite)]))
        for k, tank in enumerate(plant.tanks)
    ]
    abroad = [plant.tanks_of(tank.grade, not tank.onsite) for tank in plant.tanks]
    trucks = []
    for start, o, k in sorted(rows.pickups):
        order = plant.orders[o]
        tanks = neighbours[k] if order.onsite_only else (*neighbours[k], *abroad[k])
        trucks.append(Truck(start, order.grade, order.volume_kg, tanks, o, 0, order.vessel_kg))
    left_out, picked = [0] * len(plant.grades), {row.order for row in rows.pickups}
    for o, order in enumerate(plant.orders):
        if order.lost_cost and o not in picked:
            left_out[order.grade] += order.volume_kg
    points, midnights = (plant.gantry, plant.terminal), range(0, plant.steps, plant.steps_per_day)
    opens = (t for x in points for t in range(1, plant.steps) if x.open[t] > x.open[t - 1])
    back_in_use = (step + 1 for tank in plant.tanks for step in tank.outage)
    after_transfers = (step + 1 for step in transfers)
    return Timetable(
        plant=plant,
        work=work,
        batches=_by_step(sorted(rows.batches)),
        transfers=transfers,
        tank_changes=_by_step(rows.tank_changes),
        deliveries=_by_step(rows.deliveries),
        sailings=[
            Sailing(b, *(tuple(x for x in some if x.barge == b) for some in (loads, discharges)))
            for b in dict.fromkeys([*laden, *(row.barge for row in loads)])
        ],
        trucks=trucks,
        neighbours=neighbours,
        has_vessels=any(order.vessel_kg for order in plant.orders),
        netted=_netted_tanks(plant),
        loading_days=[
            any(any(x.open[t : t + plant.steps_per_day]) for x in points) for t in midnights
        ],
        openings=frozenset([*midnights, *opens, *transfers, *after_transfers, *back_in_use]),
        left_out_kg=left_out,
        free_steps=[_free_steps(plant, u, rows) for u in range(len(plant.units))],
    )


def has_route(plant: Plant, row: IndexedRun | IndexedBatch) -> bool:
    """Whether its unit can do it with the tanks that it names."""
    unit = plant.units[row.unit]
    if isinstance(row, IndexedBatch):
        recipe = unit.recipes[row.recipe]
        pairs = [(row.feeds, recipe.inputs), (row.into, recipe.outputs)]
    else:
        pairs = [(row.feeds, x.inputs) for x in unit.modes_of(plant.tanks[row.tank].grade)[:1]]
    return bool(pairs) and all(
        [plant.tanks[k].grade for k in tanks] == [x.grade for x in portions]
        for tanks, portions in pairs
    )


def _by_step(rows: Iterable[Row]) -> dict[int, list[Row]]:
    found = defaultdict(list)
    for row in rows:
        found[row.start].append(row)
    return dict(found)


def _unit_step(plant: Plant, run: IndexedRun) -> UnitStep:
    g = plant.tanks[run.tank].grade
    own = plant.units[run.unit].modes_of(g)[0]
    blend_kg = own.blend_kg * run.rate_kg // own.rate_kg
    feeds = tuple((k, x.of(run.rate_kg)) for k, x in zip(run.feeds, own.inputs, strict=True))
    return UnitStep(run.unit, run.tank, g, run.rate_kg, blend_kg, feeds, run)


def _free_steps(plant: Plant, u: int, rows: Activities) -> list[int]:
    unit = plant.units[u]
    work = [(x.start, x.steps, plant.tanks[x.tank].grade) for x in rows.production if x.unit == u]
    for batch in (x for x in rows.batches if x.unit == u):
        recipe = unit.recipes[batch.recipe]
        work.append((batch.start, recipe.steps, recipe.grade))
    taken, last = set(unit.closed | unit.downtime), unit.last_grade
    for start, steps, g in sorted(work):
        change = None if last is None else unit.changeovers.get((last, g))
        taken.update(range(start - (change.steps if change else 0), start + steps))
        last = g if g in unit.products else last
    return [step for step in range(plant.steps) if step not in taken]


def _netted_tanks(plant: Plant) -> frozenset[int]:
    """The tanks whose room can come from a draw that is netted with the fill that needs it."""
    charged = {x.grade for unit in plant.units for recipe in unit.recipes for x in recipe.inputs}
    return frozenset(
        k
        for k, tank in enumerate(plant.tanks)
        if not (plant.waste and k == plant.waste.tank)
        and (not tank.tested or (not tank.test_steps and tank.grade in charged))
    )
