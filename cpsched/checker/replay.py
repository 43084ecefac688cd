"""What a schedule does to the plant, hour by hour, whether or not it is valid."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from cpsched.checker.unit_replay import (
    Flags as Flags,
    Ints as Ints,
    ProductChange,
    UnitReplay,
    replay_unit,
)
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant
from cpsched.problem.production import Portion


@dataclass(frozen=True)
class Replay:
    """A schedule played out on a plant.

    Attributes:
        plant: The plant.
        rows: The rows as given.
        within: The rows cut to the horizon. A batch that starts in it is kept whole.
        level_kg: [tank, moment 0 to T], net of what batches take and give at that moment.
        filled: [tank, hour].
        drawn: [tank, hour].
        blended_kg: [hour]: what leaves the waste tank.
        units: What each unit does.
        made_kg: [grade], with every output of a batch and without blended waste.
        sold_kg: [grade].
    """

    plant: Plant
    rows: Activities
    within: Activities
    level_kg: Ints
    filled: Flags
    drawn: Flags
    blended_kg: Ints
    units: tuple[UnitReplay, ...]
    made_kg: tuple[int, ...]
    sold_kg: tuple[int, ...]

    @property
    def making(self) -> Ints:
        """[hour]: how many runs and batches are under way, on all units together."""
        total: Ints = np.sum([unit.busy for unit in self.units], axis=0)
        return total

    @property
    def changes(self) -> tuple[ProductChange, ...]:
        """Every unit's changes of product, in time order."""
        return tuple(sorted(change for unit in self.units for change in unit.changes))


class _Ledger:
    """Each tank's change of level at every moment, and the hours in which it is used."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.step_kg = np.zeros((len(plant.tanks), plant.steps + 1), np.int64)
        self.filled = np.zeros((len(plant.tanks), plant.steps), bool)
        self.drawn = np.zeros_like(self.filled)
        self.made_kg = [0] * len(plant.grades)

    def book(self, used: Flags, tank: int, start: int, hours: int, rate_kg: int) -> None:
        self.step_kg[tank, start + 1 : start + hours + 1] += rate_kg
        used[tank, start : start + hours] = True

    def runs(self, rows: Activities) -> None:
        for start, hours, tank, rate_kg, unit, feeds in rows.production:
            grade = self.plant.tanks[tank].grade
            self.book(self.filled, tank, start, hours, rate_kg)
            self.made_kg[grade] += hours * rate_kg
            if feeds and (modes := self.plant.units[unit].modes_of(grade)):
                for feed, portion in self._paired(feeds, modes[0].inputs):
                    self.book(self.drawn, feed, start, hours, -portion.of(rate_kg))

    def batches(self, rows: Activities) -> None:
        for start, unit, number, size_kg, feeds, into in rows.batches:
            recipe = self.plant.units[unit].recipes[number]
            for tank, portion in self._paired(feeds, recipe.inputs):
                self.step_kg[tank, start] -= portion.of(size_kg)
                self.drawn[tank, start] = True
            for tank, portion in self._paired(into, recipe.outputs):
                self.book(
                    self.filled, tank, start + portion.after_steps - 1, 1, portion.of(size_kg)
                )
                self.made_kg[portion.grade] += portion.of(size_kg)

    def logistics(self, rows: Activities) -> None:
        plant = self.plant
        for receipt in plant.receipts:
            self.book(self.filled, receipt.tank, receipt.step, 1, receipt.volume_kg)
        for start, hours, source, target in rows.transfers:
            self.book(self.drawn, source, start, hours, -(plant.transfer_kg or 0))
            self.book(self.drawn, target, start, hours, plant.transfer_kg or 0)
        for start, hours, barge, tank in rows.loads:
            self.book(self.drawn, tank, start, hours, -plant.barges[barge].rate_kg)
        for start, hours, barge, tank in rows.discharges:
            self.book(self.filled, tank, start, hours, plant.barges[barge].rate_kg)
        for start, order, tank in rows.pickups:
            self.book(self.drawn, tank, start, 1, -plant.orders[order].volume_kg)

    def blending(self, rows: Activities) -> Ints:
        """Blending is not a choice: it follows from the waste tank's level, so it comes last."""
        plant, waste = self.plant, self.plant.waste
        blended = np.zeros(plant.steps, np.int64)
        if waste is None or not (modes := plant.units[waste.unit].modes_of(waste.blend_into)):
            return blended
        arrived = self.step_kg[waste.tank].cumsum().tolist()
        left, covered = plant.tanks[waste.tank].initial_kg, 0
        for start, hours, tank, rate_kg, unit, _ in sorted(rows.production):
            if unit != waste.unit or plant.tanks[tank].grade != waste.blend_into:
                continue
            due = modes[0].blend_kg * rate_kg // modes[0].rate_kg
            for hour in range(max(start, covered), start + hours):
                if left + arrived[hour] >= due:
                    left -= due
                    blended[hour] = due
                    self.step_kg[tank, hour + 1] += due
            covered = max(covered, start + hours)
        self.step_kg[waste.tank, 1:] -= blended
        return blended

    def _paired(
        self, tanks: Iterable[int], portions: Iterable[Portion]
    ) -> Iterator[tuple[int, Portion]]:
        """Each portion with the tank of its grade. One without a tank breaks `route`."""
        by_grade = {self.plant.tanks[k].grade: k for k in tanks}
        return ((by_grade[x.grade], x) for x in portions if x.grade in by_grade)


def replay(plant: Plant, rows: Activities) -> Replay:
    """Play rows out on a plant. No rule is applied.

    Args:
        plant: The plant.
        rows: Any rows, valid or not.
    """
    within, ledger = rows.between(0, plant.steps), _Ledger(plant)
    ledger.runs(within)
    ledger.batches(within)
    ledger.logistics(within)
    blended = ledger.blending(within)
    initial = np.array([tank.initial_kg for tank in plant.tanks], np.int64).reshape(-1, 1)
    sold = [0] * len(plant.grades)
    for lift in within.pickups:
        sold[plant.orders[lift.order].grade] += plant.orders[lift.order].volume_kg
    return Replay(
        plant=plant,
        rows=rows,
        within=within,
        level_kg=initial + ledger.step_kg.cumsum(axis=1),
        filled=ledger.filled,
        drawn=ledger.drawn,
        blended_kg=blended,
        units=tuple(replay_unit(plant, u, within) for u in range(len(plant.units))),
        made_kg=tuple(ledger.made_kg),
        sold_kg=tuple(sold),
    )
