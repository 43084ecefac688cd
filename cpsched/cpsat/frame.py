"""A window of the horizon, and what the fixed schedule around it asks of it."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from cpsched.checker import Replay, replay
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant


@dataclass(frozen=True)
class Frame:
    """Hours `start` to `stop` are free. Lists are indexed by tank or by grade."""

    start: int
    stop: int
    level_kg: list[int]
    released: list[int]
    """The first hour in which each tank may be drawn."""
    last_grade: int | None
    last_end: int = 0
    """The hour after the last one that made a product."""
    waste_from: int = 0
    """A changeover's waste may reach back to this hour, even before `start`."""
    outside: Activities = field(default_factory=Activities)
    open_end: bool = False
    """Whether the hours after `stop` are yet to be planned."""
    end_grades: frozenset[int | None] | None = None
    """What the unit may be set up for at `stop`; None for anything."""
    free_until: int | None = None
    """Runs end by this hour, to leave room for the next changeover."""
    next_draw: dict[int, int] = field(default_factory=dict)
    later_kg: dict[int, list[int]] = field(default_factory=dict)
    """For each tank, its net change from `stop` to each later midnight."""
    end_range_kg: dict[int, tuple[int, int]] = field(default_factory=dict)
    """The levels at `stop` with which the later activities stay possible."""
    made_kg: Counter[int] = field(default_factory=Counter)
    sold_kg: Counter[int] = field(default_factory=Counter)


def whole_horizon(plant: Plant) -> Frame:
    levels = [tank.initial_kg for tank in plant.tanks]
    return Frame(0, plant.hours, levels, [t.held_until for t in plant.tanks], plant.last_grade)


def frame_around(
    plant: Plant, base: Activities, start: int, stop: int, open_end: bool = False
) -> Frame:
    """Free a window of `base`, widened so that it parts no waste from its changeover."""
    if open_end:
        base = base.between(0, stop)
    played = replay(plant, base)
    if plant.waste:
        wasting = played.filled[plant.waste.tank]
        while start > 0 and wasting[start - 1]:
            start -= 1
        while stop < plant.hours and wasting[stop - 1]:
            stop += 1
    before = base.between(0, start)
    after = Activities() if open_end else base.between(stop, plant.hours)
    outside = before + after
    released = [
        max(tank.held_until, int(fills[-1]) + 1 + tank.test_hours if len(fills) else 0)
        for tank, fills in zip(
            plant.tanks, map(np.flatnonzero, played.filled[:, :start]), strict=True
        )
    ]
    made: Counter[int] = Counter()
    sold: Counter[int] = Counter()
    for run in outside.production:
        made[plant.tanks[run.tank].grade] += run.hours * run.rate_kg
    for lift in outside.pickups:
        sold[plant.orders[lift.order].grade] += plant.orders[lift.order].volume_kg
    last_grade, last_end = last_product(plant, before)
    end_grades, free_until = _handover(plant, base.between(0, stop), after)
    closed = range(0 if open_end else len(plant.tanks))
    levels = played.level_kg
    return Frame(
        start=start,
        stop=stop,
        level_kg=levels[:, start].tolist(),
        released=released,
        last_grade=last_grade,
        last_end=last_end,
        waste_from=last_end,
        outside=outside,
        open_end=open_end,
        end_grades=end_grades,
        free_until=free_until,
        next_draw={
            k: stop + int(played.drawn[k, stop:].argmax())
            for k in closed
            if played.drawn[k, stop:].any()
        },
        later_kg={
            k: (levels[k, 24 * (stop // 24 + 1) :: 24] - levels[k, stop]).tolist() for k in closed
        },
        end_range_kg={k: _end_range(played, after, k, stop) for k in closed},
        made_kg=made,
        sold_kg=sold,
    )


def last_product(plant: Plant, rows: Activities) -> tuple[int | None, int]:
    """What the unit is set up for after `rows`, and the hour at which it last stopped."""
    runs = [run for run in rows.production if not plant.waste or run.tank != plant.waste.tank]
    if not runs:
        return plant.last_grade, 0
    last = max(runs)
    return plant.tanks[last.tank].grade, last.start + last.hours


def _handover(
    plant: Plant, until_stop: Activities, after: Activities
) -> tuple[frozenset[int | None] | None, int | None]:
    runs = [run for run in after.production if not plant.waste or run.tank != plant.waste.tank]
    if not runs:
        return None, None
    first = min(runs)
    old, new = last_product(plant, until_stop)[0], plant.tanks[first.tank].grade
    if old is None or (old, new) not in plant.changeovers:
        return frozenset({None, new}), None
    return frozenset({old}), first.start - plant.changeovers[old, new].hours


def _end_range(played: Replay, after: Activities, k: int, stop: int) -> tuple[int, int]:
    plant, later = played.plant, played.level_kg[k, stop:]
    level, waste = int(later[0]), plant.waste
    blends_later = waste and any(
        plant.tanks[run.tank].grade == waste.blend_into for run in after.production
    )
    if waste and k == waste.tank and blends_later:
        # Any other level would move the later hours in which waste is blended.
        return level, level
    return level - int(later.min()), level + plant.tanks[k].capacity_kg - int(later.max())
