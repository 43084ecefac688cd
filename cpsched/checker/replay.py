"""What a schedule does to the plant, hour by hour, whether or not it is valid."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


class Change(NamedTuple):
    """A product's first hour after another. `since` is the hour after the old one's last."""

    hour: int
    old: int
    new: int
    since: int


@dataclass(frozen=True)
class Replay:
    plant: Plant
    rows: Activities
    """The rows as given."""
    within: Activities
    """The rows cut to the horizon."""
    level_kg: Ints
    """[tank, 0 to T]: the level at the start of each hour, and at the end."""
    filled: Flags
    """[tank, hour]"""
    drawn: Flags
    """[tank, hour]"""
    blended_kg: Ints
    """[hour]: what leaves the waste tank."""
    making: Ints
    """[hour]: how many runs the unit is asked to make at once."""
    changes: tuple[Change, ...]
    made_kg: tuple[int, ...]
    """[grade], without blended waste."""
    sold_kg: tuple[int, ...]
    """[grade]"""


def replay(plant: Plant, rows: Activities) -> Replay:
    within = rows.between(0, plant.hours)
    shape = (len(plant.tanks), plant.hours)
    flow = np.zeros(shape, np.int64)
    filled, drawn = np.zeros(shape, bool), np.zeros(shape, bool)
    making = np.zeros(plant.hours, np.int64)
    made, sold = [0] * len(plant.grades), [0] * len(plant.grades)

    def book(touched: Flags, tank: int, start: int, hours: int, rate_kg: int) -> None:
        flow[tank, start : start + hours] += rate_kg
        touched[tank, start : start + hours] = True

    for start, hours, tank, rate_kg, *_ in within.production:
        book(filled, tank, start, hours, rate_kg)
        making[start : start + hours] += 1
        made[plant.tanks[tank].grade] += hours * rate_kg
    for start, hours, source, target in within.transfers:
        book(drawn, source, start, hours, -(plant.transfer_kg or 0))
        book(drawn, target, start, hours, plant.transfer_kg or 0)
    for start, hours, barge, tank in within.loads:
        book(drawn, tank, start, hours, -plant.barges[barge].rate_kg)
    for start, hours, barge, tank in within.discharges:
        book(filled, tank, start, hours, plant.barges[barge].rate_kg)
    for start, order, tank in within.pickups:
        book(drawn, tank, start, 1, -plant.orders[order].volume_kg)
        sold[plant.orders[order].grade] += plant.orders[order].volume_kg

    products = _product_hours(plant, within)
    blended = _blend(plant, products, flow)
    initial = np.array([tank.initial_kg for tank in plant.tanks], np.int64).reshape(-1, 1)
    level = np.hstack([initial, initial + flow.cumsum(axis=1)])
    changes = tuple(_changes(plant, products))
    return Replay(
        plant,
        rows,
        within,
        level,
        filled,
        drawn,
        blended,
        making,
        changes,
        tuple(made),
        tuple(sold),
    )


def _product_hours(plant: Plant, within: Activities) -> dict[int, tuple[int, int]]:
    """The tank and rate of each hour that makes a product; the earlier run where two clash."""
    hours: dict[int, tuple[int, int]] = {}
    covered = 0
    for start, length, tank, rate_kg, *_ in sorted(within.production):
        if plant.waste is None or tank != plant.waste.tank:
            hours.update(dict.fromkeys(range(max(start, covered), start + length), (tank, rate_kg)))
            covered = max(covered, start + length)
    return hours


def _blend(plant: Plant, products: dict[int, tuple[int, int]], flow: Ints) -> Ints:
    """Add blending to `flow`. It is not a choice: it follows from the waste tank's level."""
    blended = np.zeros(plant.hours, np.int64)
    if plant.waste is None:
        return blended
    grade, waste_tank = plant.grades[plant.waste.blend_into], plant.waste.tank
    arrived = [0, *flow[waste_tank].cumsum().tolist()]
    left = plant.tanks[waste_tank].initial_kg
    for hour, (tank, rate_kg) in products.items():
        due = grade.blends_kg[0] * rate_kg // grade.rate_kg
        if plant.tanks[tank].grade == plant.waste.blend_into and left + arrived[hour] >= due:
            left -= due
            blended[hour] = due
            flow[tank, hour] += due
    flow[waste_tank] -= blended
    return blended


def _changes(plant: Plant, products: dict[int, tuple[int, int]]) -> Iterator[Change]:
    last, since = plant.last_grade, 0
    for grade, group in groupby(products, lambda hour: plant.tanks[products[hour][0]].grade):
        hours = list(group)
        if last is not None and grade != last:
            yield Change(hours[0], last, grade, since)
        last, since = grade, hours[-1] + 1
