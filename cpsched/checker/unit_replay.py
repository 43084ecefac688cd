"""What a schedule asks of one unit: its working steps, campaigns and changes of product."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant
from cpsched.problem.production import PlantChangeover, PlantUnit

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


class Work(NamedTuple):
    """A run or a batch, cut to the horizon. `subject` is the run's tank or the batch's recipe."""

    start: int
    stop: int
    grade: int
    subject: str


class PlayedCampaign(NamedTuple):
    """A unit's `steps` of one product between two others. Idle steps may lie among them."""

    grade: int
    start: int
    stop: int
    steps: int


class ProductChange(NamedTuple):
    """A product's first step after another. `since` is the step after the old one's last."""

    step: int
    old: int
    new: int
    since: int


@dataclass(frozen=True)
class UnitReplay:
    """One unit's part of a `Replay`.

    Attributes:
        unit: The unit.
        work: Its runs and batches in time order, waste runs included.
        busy: [step]: how many of them are under way.
        campaigns: Its campaigns in time order.
        changes: Its changes of product, from `last_grade` on.
    """

    unit: PlantUnit
    work: tuple[Work, ...]
    busy: Ints
    campaigns: tuple[PlayedCampaign, ...]
    changes: tuple[ProductChange, ...]

    def terms(self, change: ProductChange) -> PlantChangeover | None:
        """The changeover that allows a change. The state may have begun the first."""
        if change.step == self.campaigns[0].start:
            return self.unit.opening.get(change.new)
        return self.unit.changeovers.get((change.old, change.new))

    def hours_since_cleaning(self) -> Ints:
        """[moment 0 to T]: the steps worked since the unit was last cleaned, if it needs that."""
        cleaning = self.unit.cleaning
        if cleaning is None:
            return np.zeros(len(self.busy) + 1, np.int64)
        worked, stood = [cleaning.worked], cleaning.stood
        for step, working in enumerate((self.busy > 0).tolist()):
            stood = 0 if working else stood + (step not in self.unit.closed)
            worked.append(0 if stood >= cleaning.steps else worked[-1] + working)
        return np.array(worked, np.int64)


def replay_unit(plant: Plant, u: int, within: Activities) -> UnitReplay:
    """Play out one unit.

    Args:
        plant: The plant.
        u: The unit's index.
        within: Every unit's rows, cut to the horizon.
    """
    unit, work = plant.units[u], sorted(_work(plant, u, within))
    busy = np.zeros(plant.steps, np.int64)
    for start, stop, _, _ in work:
        busy[start:stop] += 1
    campaigns = _campaigns(work, plant.waste.grade if plant.waste else None)
    return UnitReplay(unit, tuple(work), busy, campaigns, tuple(_changes(unit, campaigns)))


def _work(plant: Plant, u: int, within: Activities) -> Iterator[Work]:
    for run in within.production:
        if run.unit == u:
            tank = plant.tanks[run.tank]
            yield Work(run.start, run.start + run.steps, tank.grade, tank.name)
    for batch in within.batches:
        if batch.unit == u:
            recipe = plant.units[u].recipes[batch.recipe]
            stop = min(batch.start + recipe.steps, plant.steps)
            yield Work(batch.start, stop, recipe.grade, recipe.name)


def _campaigns(work: list[Work], waste: int | None) -> tuple[PlayedCampaign, ...]:
    """Where two rows clash, the step counts for the earlier."""
    found: list[PlayedCampaign] = []
    for start, stop, grade, _ in work:
        first = max(start, found[-1].stop) if found else start
        if grade == waste or first >= stop:
            continue
        if found and found[-1].grade == grade:
            found[-1] = found[-1]._replace(stop=stop, steps=found[-1].steps + stop - first)
        else:
            found.append(PlayedCampaign(grade, first, stop, stop - first))
    return tuple(found)


def _changes(unit: PlantUnit, campaigns: tuple[PlayedCampaign, ...]) -> Iterator[ProductChange]:
    last, since = unit.last_grade, 0
    for grade, start, stop, _ in campaigns:
        if last is not None and grade != last:
            yield ProductChange(start, last, grade, since)
        last, since = grade, stop
