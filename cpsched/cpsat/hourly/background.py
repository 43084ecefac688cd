"""What the receipts and a scope's fixed rows do to the plant. The model adds its choices to it."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpsched.cpsat.hourly.scope import Scope
from cpsched.problem.activities import Activities, IndexedBatch, IndexedRun
from cpsched.problem.plant import Plant
from cpsched.problem.production import Mode

# Other waste moves the later hours that blend. The model follows that for this many such hours,
# and must by then leave the waste tank as it was.
_BLENDING_HOURS = 72


class FixedWork(NamedTuple):
    """A run or a batch that stays."""

    start: int
    hours: int
    grade: int


def mode_of(plant: Plant, run: IndexedRun) -> Mode:
    """The mode that a valid run works in."""
    modes = plant.units[run.unit].modes_of(plant.tanks[run.tank].grade)
    return next(mode for mode in modes if mode.rate_kg == run.rate_kg)


class Background:
    """The part of a schedule that a model does not choose.

    Attributes:
        level_kg: [tank, moment]. It lacks the freed rows, so it may leave the tank's limits.
        filled: [tank, hour].
        drawn: [tank, hour].
        receiving: [tank, hour]: whether a transfer arrives.
        work: Each unit's runs and batches in time order, waste included.
        busy: [unit, hour].
        made_kg: By grade.
        sold_kg: By grade.
        blending: The hours in which the model works the blending out.
        waste_after_kg: What the waste tank must hold after them, if later blending depends on it.
    """

    def __init__(self, scope: Scope) -> None:
        plant, rows = scope.plant, scope.fixed
        self._plant = plant
        self._step_kg = np.zeros((len(plant.tanks), plant.steps + 1), np.int64)
        self.filled = np.zeros((len(plant.tanks), plant.steps), bool)
        self.drawn, self.receiving = np.zeros_like(self.filled), np.zeros_like(self.filled)
        self.work: list[list[FixedWork]] = [[] for _ in plant.units]
        self.busy = np.zeros((len(plant.units), plant.steps), bool)
        self.made_kg: Counter[int] = Counter()
        self.sold_kg: Counter[int] = Counter()
        self.blending = range(0)
        self.waste_after_kg: int | None = None
        for run in rows.production:
            self._run(run)
        for batch in rows.batches:
            self._batch(batch)
        self._logistics(rows)
        self._blend(scope)
        for work in self.work:
            work.sort()
        initial = np.array([tank.initial_kg for tank in plant.tanks], np.int64)
        self.level_kg = initial.reshape(-1, 1) + self._step_kg.cumsum(axis=1)

    def _fill(self, k: int, start: int, hours: int, kg: int) -> None:
        self._step_kg[k, start + 1 : start + hours + 1] += kg
        self.filled[k, start : start + hours] = True

    def _draw(self, k: int, start: int, hours: int, kg: int) -> None:
        self._step_kg[k, start + 1 : start + hours + 1] -= kg
        self.drawn[k, start : start + hours] = True

    def _occupy(self, u: int, work: FixedWork) -> None:
        self.work[u].append(work)
        self.busy[u, work.start : work.start + work.hours] = True

    def _run(self, run: IndexedRun) -> None:
        grade = self._plant.tanks[run.tank].grade
        self._occupy(run.unit, FixedWork(run.start, run.steps, grade))
        self._fill(run.tank, run.start, run.steps, run.rate_kg)
        self.made_kg[grade] += run.steps * run.rate_kg
        for mode in self._plant.units[run.unit].modes_of(grade)[:1] if run.feeds else ():
            for k, portion in zip(run.feeds, mode.inputs, strict=False):
                self._draw(k, run.start, run.steps, portion.of(run.rate_kg))

    def _batch(self, batch: IndexedBatch) -> None:
        recipe = self._plant.units[batch.unit].recipes[batch.recipe]
        self._occupy(batch.unit, FixedWork(batch.start, recipe.steps, recipe.grade))
        for k, portion in zip(batch.feeds, recipe.inputs, strict=False):
            self._step_kg[k, batch.start] -= portion.of(batch.size_kg)
            self.drawn[k, batch.start] = True
        for k, portion in zip(batch.into, recipe.outputs, strict=False):
            self._fill(k, batch.start + portion.after_steps - 1, 1, portion.of(batch.size_kg))
            self.made_kg[portion.grade] += portion.of(batch.size_kg)

    def _logistics(self, rows: Activities) -> None:
        plant = self._plant
        for receipt in plant.receipts:
            self._fill(receipt.tank, receipt.step, 1, receipt.volume_kg)
        for move in rows.transfers:
            self._draw(move.source, move.start, move.steps, plant.transfer_kg or 0)
            self._draw(move.target, move.start, move.steps, -(plant.transfer_kg or 0))
            self.receiving[move.target, move.start : move.start + move.steps] = True
        for pump in rows.loads:
            self._draw(pump.tank, pump.start, pump.steps, plant.barges[pump.barge].rate_kg)
        for pump in rows.discharges:
            self._fill(pump.tank, pump.start, pump.steps, plant.barges[pump.barge].rate_kg)
        for lift in rows.pickups:
            order = plant.orders[lift.order]
            self._draw(lift.tank, lift.start, 1, order.volume_kg)
            self.sold_kg[order.grade] += order.volume_kg

    def _blend(self, scope: Scope) -> None:
        """Book the blending of the scope's whole schedule, but for the hours left to the model."""
        plant, waste = self._plant, self._plant.waste
        if waste is None:
            return
        steps = self._step_kg[waste.tank].copy()
        for run in scope.freed.production:
            if run.tank == waste.tank:
                steps[run.start + 1 : run.start + run.steps + 1] += run.rate_kg
        unblended = (plant.tanks[waste.tank].initial_kg + steps.cumsum()).tolist()
        hours = sorted(blending_hours(plant, scope.rows))
        if waste.unit in scope.units:
            later = [hour for hour, _, _ in hours if hour >= scope.hours.stop][_BLENDING_HOURS:]
            self.blending = range(scope.hours.start, later[0] if later else plant.steps)
        taken = 0
        for hour, k, due in hours:
            if self.blending and hour == self.blending.stop:
                self.waste_after_kg = unblended[hour] - taken
            if unblended[hour] - taken >= due:
                taken += due
                if hour not in self.blending:
                    self._step_kg[k, hour + 1] += due
                    self._step_kg[waste.tank, hour + 1] -= due


def blending_hours(plant: Plant, rows: Activities) -> Iterator[tuple[int, int, int]]:
    """The hour, tank and kilograms due of each hour of `rows` that takes waste along if it can."""
    waste = plant.waste
    if waste is None:
        return
    for own in plant.units[waste.unit].modes_of(waste.blend_into)[:1]:
        for run in rows.production:
            due = own.blend_kg * run.rate_kg // own.rate_kg
            if due and (run.unit, plant.tanks[run.tank].grade) == (waste.unit, own.grade):
                yield from ((t, run.tank, due) for t in range(run.start, run.start + run.steps))
