"""The lanes of the timeline, with the curve behind each: levels, margins and loads."""

from collections.abc import Iterable, Iterator
from typing import NotRequired, TypedDict

import numpy as np

from cpsched.checker import Replay
from cpsched.checker.finding import mask, spells, tally
from cpsched.checker.replay import Ints
from cpsched.operations import contents, holds, stay
from cpsched.problem.plant import Plant, PlantLoadingPoint
from cpsched.problem.production import UNLIMITED

Spans = list[tuple[int, int]]


class Curve(TypedDict):
    """A line through `steps` and `values`, drawn from zero to `limit` or as far as it goes."""

    steps: list[int]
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
    grades: NotRequired[list[int]]
    """Those that it is shown for, if not all."""
    takes: NotRequired[list[str]]
    """The `sort` of each bar that may be dragged here."""
    curve: NotRequired[Curve]
    capacity: NotRequired[Curve]
    """A limit that changes with time."""
    held: NotRequired[Spans]
    closed: NotRequired[Spans]
    """When a unit has no shift, or no truck may load."""
    contents: NotRequired[list[tuple[int, int, int]]]
    """From when to when a swing tank holds which grade."""


def lanes(r: Replay) -> list[Lane]:
    """Units, transfers and barges; resources and loading points; tanks by grade; and stores."""
    plant, levels = r.plant, list(r.levels_by_name.values())
    found = list(_units(plant))
    if r.rows.transfers:
        found.append(Lane(id="transfers:", name="Transfers", detail=""))
    found += [
        Lane(id=f"barges:{n}", name="" if n else "Barges", detail="")
        for n in sorted(set(barge_lanes(r).values()) or [0] * bool(plant.barges))
    ]
    found += [_resource(r, n) for n in range(len(plant.resources))]
    if plant.orders:
        found.append(_loading_point(r, plant.gantry))
    if plant.orders and (plant.terminal.bays, plant.terminal.slots) != (None, None):
        found.append(_loading_point(r, plant.terminal))
    for g in range(len(plant.grades)):
        tanks = [k for onsite in (True, False) for k in plant.tanks_of(g, onsite)]
        found += [_tank(r, k, levels[k]) for k in tanks if k < len(levels)]
        found += _margins(r, g)
    for store in plant.stores:
        curve = _level(r.level_kg[list(store.tanks)].sum(axis=0), store.capacity_kg, 0, 0)
        found.append(Lane(id=f"store:{store.name}", name=store.name, detail="store", curve=curve))
    return found


def barge_lanes(r: Replay) -> dict[int, int]:
    """For each barge that is used, a lane that is free for its whole voyage."""
    barges, ends, found = r.plant.barges, dict[int, int](), {}
    used = {pump.barge for pump in r.rows.loads + r.rows.discharges}
    used |= {b for b, barge in enumerate(barges) if barge.aboard}
    for b in sorted(used, key=lambda b: (barges[b].load.start, b)):
        found[b] = next((n for n, end in ends.items() if end <= barges[b].load.start), len(ends))
        ends[found[b]] = barges[b].discharge.stop
    return found


def _units(plant: Plant) -> Iterator[Lane]:
    for unit in plant.units:
        takes = [f"run:{mode.grade}" for mode in unit.modes]
        takes += [f"batch:{recipe.name}" for recipe in unit.recipes]
        closed = _spans(spells(mask(plant, (t for t in unit.closed if t >= unit.free_from))))
        name = unit.name or "Unit"
        yield Lane(id=f"unit:{unit.name}", name=name, detail="", takes=takes, closed=closed)


def _spans(spans: Iterable[range]) -> Spans:
    return [(span.start, span.stop) for span in spans]


def _shut(plant: Plant, point: PlantLoadingPoint) -> Spans:
    return _spans(filter(None, map(plant.clip, spells(~np.array(point.open)))))


def _tank(r: Replay, k: int, level_kg: Ints) -> Lane:
    plant, tank = r.plant, r.plant.tanks[k]
    swing = None if tank.swing is None else plant.swings[tank.swing]
    own = swing.tanks if swing else (k,)
    grades = [plant.tanks[x].grade for x in own]
    sorts = ["truck", *["onsite"] * tank.onsite, *["swing"] * bool(swing)]
    trucks = any(order.grade in grades and not order.vessel_kg for order in plant.orders)
    detail = "swing tank" if swing else plant.grades[tank.grade].name
    lane = Lane(
        id=f"tank:{tank.name}",
        name=tank.name,
        detail=detail + ", off site" * (not tank.onsite),
        grades=grades,
        takes=[f"{sort}:{g}" for sort in sorts for g in grades],
        curve=_level(level_kg, tank.capacity_kg, tank.heel_kg, (swing or tank).min_final_kg),
        held=sorted(_spans(span for x in own for span in holds(r, x))),
        closed=_shut(plant, plant.loading_point(k)) if trucks else [],
    )
    if swing:
        lane["contents"] = [(x.start, x.stop, plant.tanks[n].grade) for x, n in contents(r, k) if x]
    return lane


def _margins(r: Replay, g: int) -> Iterator[Lane]:
    plant, grade = r.plant, r.plant.grades[g]
    onsite = plant.tanks_of(g, onsite=True)

    def lane(what: str, where: str, series_kg: Ints, least_kg: int) -> Lane:
        name, curve = f"{grade.name} {what}", _level(series_kg, 0, least_kg, 0)
        return Lane(id=f"margin:{name}", name=name, detail=where, grades=[g], curve=curve)

    if grade.safety_stock_kg:
        stock = r.level_kg[plant.tanks_of(g)].sum(axis=0)
        yield lane("stock", "all tanks", stock, grade.safety_stock_kg)
    if grade.safety_ullage_kg:
        capacities = np.array([plant.tanks[k].capacity_kg for k in onsite], np.int64)
        room = capacities @ r.in_use[onsite]
        room = np.append(room[:1], room) - r.level_kg[onsite].sum(axis=0)
        yield lane("room", "on-site tanks", room, grade.safety_ullage_kg)


def _level(series_kg: Ints, limit_kg: int, floor_kg: int, final_kg: int) -> Curve:
    corners = [0, *(np.flatnonzero(np.diff(series_kg, 2)) + 1).tolist(), len(series_kg) - 1]
    return Curve(
        steps=corners,
        values=(series_kg[corners] / 1000).tolist(),
        limit=limit_kg / 1000 or None,
        floor=floor_kg / 1000 or None,
        final=final_kg / 1000 or None,
        measure="t",
    )


def _loading_point(r: Replay, point: PlantLoadingPoint) -> Lane:
    """Trucks a day against slots, or where only bays are limited, trucks at once against those."""
    plant = r.plant
    stays = [
        stay(plant, plant.orders[o], start)
        for start, o, k in r.within.pickups
        if plant.loading_point(k) is point and not plant.orders[o].vessel_kg
    ]
    if point.slots is None and point.bays is not None:
        detail, curve = "trucks at once", _stairs(tally(plant, stays).tolist(), 1, "trucks")
        curve["limit"] = point.bays
    else:
        counts = tally(plant, (x[:1] for x in stays)).reshape(plant.days, -1).sum(axis=1)
        detail, curve = "trucks a day", _stairs(counts.tolist(), plant.steps_per_day, "trucks")
        curve["limit"] = max(point.slots) if point.slots else None
    key = "gantry:" if point is plant.gantry else f"gantry:{point.name}"
    return Lane(
        id=key, name=point.name.title(), detail=detail, curve=curve, closed=_shut(plant, point)
    )


def _resource(r: Replay, n: int) -> Lane:
    resource = r.plant.resources[n]
    curve = _stairs((r.resource_load[n] / 1000).tolist(), 1, "in use")
    lane = Lane(id=f"resource:{resource.name}", name=resource.name, detail="load", curve=curve)
    if limited := [x for x in resource.capacity if x < UNLIMITED]:
        # Where it has no limit, the line runs along the top.
        top = max(*limited, int(r.resource_load[n].max()))
        lane["detail"] = f"load, of at most {max(limited) / 1000:,g}"
        lane["capacity"] = _stairs((min(x, top) / 1000 for x in resource.capacity), 1, "")
    return lane


def _stairs(counts: Iterable[float], width: int, measure: str) -> Curve:
    steps: list[int] = []
    values: list[float] = []
    for n, count in enumerate(counts):
        if values and values[-1] == count:
            steps[-1] += width
        else:
            steps += [n * width, (n + 1) * width]
            values += [count, count]
    return Curve(steps=steps, values=values, limit=None, floor=None, final=None, measure=measure)
