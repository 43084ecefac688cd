"""The lanes of the timeline, with the curve behind each: levels, margins and the gantry's load."""

from collections.abc import Iterable, Iterator
from typing import NotRequired, TypedDict

import numpy as np

from cpsched.checker import Replay
from cpsched.checker.finding import tally
from cpsched.checker.replay import Ints
from cpsched.operations import holds
from cpsched.problem.plant import Plant


class Curve(TypedDict):
    """A line through `hours` and `values`, drawn from zero to `limit` or as far as it goes."""

    hours: list[int]
    values: list[float]
    limit: float | None
    floor: float | None
    """A heel or a safety margin."""
    final: float | None
    """The least that it may end with."""
    measure: str


class Lane(TypedDict):
    """One row of the timeline. Its `id` is a kind and a name, such as `tank:A1`."""

    id: str
    name: str
    detail: str
    grade: NotRequired[int]
    takes: NotRequired[list[str]]
    """The `sort` of each bar that may be dragged here."""
    curve: NotRequired[Curve]
    held: NotRequired[list[tuple[int, int]]]


def lanes(r: Replay) -> list[Lane]:
    """Units, transfers and barges, then the gantry, and then tanks by grade."""
    plant = r.plant
    found = list(_units(plant))
    if r.rows.transfers:
        found.append(Lane(id="transfers:", name="Transfers", detail=""))
    found += [
        Lane(id=f"barges:{n}", name="" if n else "Barges", detail="")
        for n in sorted(set(barge_lanes(r).values()) or [0] * bool(plant.barges))
    ]
    if plant.orders:
        found.append(_gantry(r))
    for g in range(len(plant.grades)):
        found += [_tank(r, k) for onsite in (True, False) for k in plant.tanks_of(g, onsite)]
        found += _margins(r, g)
    return found


def barge_lanes(r: Replay) -> dict[int, int]:
    """For each barge that is used, a lane that is free for its whole voyage."""
    barges, ends, found = r.plant.barges, dict[int, int](), {}
    used = {pump.barge for pump in r.rows.loads + r.rows.discharges}
    for b in sorted(used, key=lambda b: (barges[b].load.start, b)):
        found[b] = next((n for n, end in ends.items() if end <= barges[b].load.start), len(ends))
        ends[found[b]] = barges[b].discharge.stop
    return found


def _units(plant: Plant) -> Iterator[Lane]:
    for unit in plant.units:
        takes = [f"run:{mode.grade}" for mode in unit.modes]
        takes += [f"batch:{recipe.name}" for recipe in unit.recipes]
        yield Lane(id=f"unit:{unit.name}", name=unit.name or "Unit", detail="", takes=takes)


def _tank(r: Replay, k: int) -> Lane:
    tank = r.plant.tanks[k]
    return Lane(
        id=f"tank:{tank.name}",
        name=tank.name,
        detail=r.plant.grades[tank.grade].name + ("" if tank.onsite else ", off site"),
        grade=tank.grade,
        takes=[f"truck:{tank.grade}"],
        curve=_level(r.level_kg[k], tank.capacity_kg, tank.heel_kg, tank.min_final_kg),
        held=[(span.start, span.stop) for span in holds(r, k)],
    )


def _margins(r: Replay, g: int) -> Iterator[Lane]:
    plant, grade = r.plant, r.plant.grades[g]
    onsite = plant.tanks_of(g, onsite=True)

    def lane(what: str, where: str, series_kg: Ints, least_kg: int) -> Lane:
        name, curve = f"{grade.name} {what}", _level(series_kg, 0, least_kg, 0)
        return Lane(id=f"margin:{name}", name=name, detail=where, grade=g, curve=curve)

    if grade.safety_stock_kg:
        stock = r.level_kg[plant.tanks_of(g)].sum(axis=0)
        yield lane("stock", "all tanks", stock, grade.safety_stock_kg)
    if grade.safety_ullage_kg:
        room = sum(plant.tanks[k].capacity_kg for k in onsite) - r.level_kg[onsite].sum(axis=0)
        yield lane("room", "on-site tanks", room, grade.safety_ullage_kg)


def _level(series_kg: Ints, limit_kg: int, floor_kg: int, final_kg: int) -> Curve:
    corners = [0, *(np.flatnonzero(np.diff(series_kg, 2)) + 1).tolist(), len(series_kg) - 1]
    return Curve(
        hours=corners,
        values=(series_kg[corners] / 1000).tolist(),
        limit=limit_kg / 1000 or None,
        floor=floor_kg / 1000 or None,
        final=final_kg / 1000 or None,
        measure="t",
    )


def _gantry(r: Replay) -> Lane:
    """Trucks a day against slots, or where only bays are limited, trucks an hour against those."""
    plant = r.plant
    starts = (lift.start for lift in r.within.pickups if plant.tanks[lift.tank].onsite)
    hourly = plant.slots_per_day is None and plant.bays is not None
    step, limit = (1, plant.bays) if hourly else (24, plant.slots_per_day)
    counts = tally(plant, (range(x, x + 1) for x in starts)).reshape(-1, step).sum(axis=1)
    hours, values = _steps(counts.tolist(), step)
    curve = Curve(hours=hours, values=values, limit=limit, floor=None, final=None, measure="trucks")
    detail = "trucks an hour" if hourly else "trucks a day"
    return Lane(id="gantry:", name="Gantry", detail=detail, curve=curve)


def _steps(counts: Iterable[int], step: int) -> tuple[list[int], list[float]]:
    hours: list[int] = []
    values: list[float] = []
    for n, count in enumerate(counts):
        if values and values[-1] == count:
            hours[-1] += step
        else:
            hours += [n * step, (n + 1) * step]
            values += [count, count]
    return hours, values
