"""What a schedule does to the plant, step by step, whether or not it is valid."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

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
from cpsched.problem.production import PlantUse, Portion


class WriteOff(NamedTuple):
    """A swing tank's change of grade: the tanks that go out of and into use, and the residue."""

    step: int
    old: int
    new: int
    residue_kg: int


@dataclass(frozen=True)
class Replay:
    """A schedule played out on a plant.

    Attributes:
        plant: The plant.
        rows: The rows as given.
        within: The rows cut to the horizon. A batch or vessel that starts in it is kept whole.
        level_kg: [tank, moment 0 to T], net of what batches take and give at that moment.
        filled: [tank, step].
        drawn: [tank, step].
        in_use: [tank, step]: false where a swing tank has another of its grades.
        write_offs: The changes of swing tanks, in time order.
        blended_kg: [step]: what leaves the waste tank.
        resource_load: [resource, step], in thousandths.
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
    in_use: Flags
    write_offs: tuple[WriteOff, ...]
    blended_kg: Ints
    resource_load: Ints
    units: tuple[UnitReplay, ...]
    made_kg: tuple[int, ...]
    sold_kg: tuple[int, ...]

    @property
    def changes(self) -> tuple[ProductChange, ...]:
        """Every unit's changes of product, in time order."""
        return tuple(sorted(change for unit in self.units for change in unit.changes))

    @property
    def levels_by_name(self) -> dict[str, Ints]:
        """Each tank's level at every moment, whichever grade it holds."""
        levels: dict[str, Ints] = {}
        for tank, level in zip(self.plant.tanks, self.level_kg, strict=True):
            levels[tank.name] = levels[tank.name] + level if tank.name in levels else level
        return levels


class _Ledger:
    """Each tank's change of level at every moment, and the steps in which it is used."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.step_kg = np.zeros((len(plant.tanks), plant.steps + 1), np.int64)
        self.filled = np.zeros((len(plant.tanks), plant.steps), bool)
        self.drawn = np.zeros_like(self.filled)
        self.in_use = np.ones_like(self.filled)
        self.load = np.zeros((len(plant.resources), plant.steps), np.int64)
        self.made_kg = [0] * len(plant.grades)

    def book(self, used: Flags, tank: int, start: int, steps: int, rate_kg: int) -> None:
        self.step_kg[tank, start + 1 : start + steps + 1] += rate_kg
        used[tank, start : start + steps] = True

    def take(self, uses: Iterable[PlantUse], start: int, steps: int) -> None:
        for resource, amount in uses:
            self.load[resource, start : start + steps] += amount

    def runs(self, rows: Activities) -> None:
        for start, steps, tank, rate_kg, unit, feeds in rows.production:
            grade = self.plant.tanks[tank].grade
            self.book(self.filled, tank, start, steps, rate_kg)
            self.made_kg[grade] += steps * rate_kg
            if (feeds or self.plant.resources) and (
                modes := self.plant.units[unit].modes_of(grade)
            ):
                self.take(modes[0].uses, start, steps)
                for feed, portion in self._paired(feeds, modes[0].inputs):
                    self.book(self.drawn, feed, start, steps, -portion.of(rate_kg))

    def batches(self, rows: Activities) -> None:
        for start, unit, number, size_kg, feeds, into in rows.batches:
            recipe = self.plant.units[unit].recipes[number]
            self.take(recipe.uses, start, recipe.steps)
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
        for start, supply, tank in rows.deliveries:
            self.book(self.filled, tank, start, 1, plant.supplies[supply].volume_kg)
        for start, steps, source, target in rows.transfers:
            self.book(self.drawn, source, start, steps, -(plant.transfer_kg or 0))
            self.book(self.drawn, target, start, steps, plant.transfer_kg or 0)
        for start, steps, barge, tank in rows.loads:
            self.book(self.drawn, tank, start, steps, -plant.barges[barge].rate_kg)
        for start, steps, barge, tank in rows.discharges:
            self.book(self.filled, tank, start, steps, plant.barges[barge].rate_kg)
        for start, o, tank in rows.pickups:
            order = plant.orders[o]
            rest_kg = order.volume_kg
            if order.vessel_kg:
                full = max(0, rest_kg - 1) // order.vessel_kg
                self.book(self.drawn, tank, start, full, -order.vessel_kg)
                start, rest_kg = start + full, rest_kg - full * order.vessel_kg
            self.book(self.drawn, tank, start, 1, -rest_kg)

    def blending(self, rows: Activities) -> Ints:
        """Blending is not a choice: it follows from the waste tank's level, so it comes late."""
        plant, waste = self.plant, self.plant.waste
        blended = np.zeros(plant.steps, np.int64)
        if waste is None or not (modes := plant.units[waste.unit].modes_of(waste.blend_into)):
            return blended
        arrived = self.step_kg[waste.tank].cumsum().tolist()
        left, covered = plant.tanks[waste.tank].initial_kg, 0
        for start, steps, tank, rate_kg, unit, _ in sorted(rows.production):
            if unit != waste.unit or plant.tanks[tank].grade != waste.blend_into:
                continue
            due = modes[0].blend_kg * rate_kg // modes[0].rate_kg
            for step in range(max(start, covered), start + steps):
                if left + arrived[step] >= due:
                    left -= due
                    blended[step] = due
                    self.step_kg[tank, step + 1] += due
            covered = max(covered, start + steps)
        self.step_kg[waste.tank, 1:] -= blended
        return blended

    def write_offs(self, rows: Activities) -> Iterator[WriteOff]:
        """A residue is what all other flows have left, so these come last."""
        tanks = self.plant.tanks
        current = {swing.tanks[0]: swing.tanks[0] for swing in self.plant.swings}
        for swing in self.plant.swings:
            self.in_use[list(swing.tanks[1:])] = False
        for start, new in sorted(rows.tank_changes):
            if (old := current.get(tanks[new].source)) is not None:
                residue_kg = tanks[old].initial_kg + int(self.step_kg[old, : start + 1].sum())
                self.step_kg[old, start + 1] -= residue_kg
                self.in_use[old, start:] = False
                self.in_use[new, start:] = True
                current[tanks[new].source] = new
                yield WriteOff(start, old, new, residue_kg)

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
    within, ledger = rows.between(plant.now, plant.steps), _Ledger(plant)
    ledger.runs(within)
    ledger.batches(within)
    ledger.logistics(within)
    blended = ledger.blending(within)
    write_offs = tuple(ledger.write_offs(within))
    initial = np.array([tank.initial_kg for tank in plant.tanks], np.int64).reshape(-1, 1)
    sold = [0] * len(plant.grades)
    for pickup in within.pickups:
        sold[plant.orders[pickup.order].grade] += plant.orders[pickup.order].volume_kg
    return Replay(
        plant=plant,
        rows=rows,
        within=within,
        level_kg=initial + ledger.step_kg.cumsum(axis=1),
        filled=ledger.filled,
        drawn=ledger.drawn,
        in_use=ledger.in_use,
        write_offs=write_offs,
        blended_kg=blended,
        resource_load=ledger.load,
        units=tuple(replay_unit(plant, u, within) for u in range(len(plant.units))),
        made_kg=tuple(ledger.made_kg),
        sold_kg=tuple(sold),
    )
