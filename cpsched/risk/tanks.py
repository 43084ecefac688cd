"""The tanks of a plant that follows a plan: levels, test holds, changes of grade and transfers."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from cpsched.problem.activities import (
    IndexedBatch,
    IndexedPumping,
    IndexedRun,
    IndexedTankChange,
    IndexedTransfer,
)
from cpsched.problem.plant import Plant
from cpsched.risk.happenings import TankReport

FULL, SHORT, DOWN = "full", "short", "down"
NEVER = 2**62


class Trouble(NamedTuple):
    """A cost that a tank caused: by stopping a unit, keeping a barge, or failing a truck."""

    tank: int
    day: int
    cause: str
    unit: int = 0
    stop_steps: int = 0
    demurrage_steps: int = 0
    missed_trucks: int = 0
    missed_kg: int = 0


class Miss(NamedTuple):
    """A batch, or one step of another row, that was not done."""

    table: str
    row: IndexedRun | IndexedBatch | IndexedTransfer | IndexedPumping
    step: int
    cause: str
    """`DOWN`, or else what `tank` was: `FULL` if it took nothing, `SHORT` if it gave nothing."""
    tank: int = -1


@dataclass(slots=True)
class Flow:
    """One step of a transfer."""

    row: IndexedTransfer
    source: int
    target: int
    moved_kg: int


class TankFarm:
    """A level above a tank's capacity is product that waits outside it, and enters as room comes.

    So is all that is in a swing tank's grade that is not in use, and what overfills a store. Only
    a delivery, a batch's output or one step's netted flow can leave it so. A level is below zero
    only after a truck that is known to have loaded.
    """

    def __init__(self, plant: Plant, netted: frozenset[int]) -> None:
        self.plant, self.tanks, self.netted = plant, plant.tanks, netted
        self.transfer_kg = plant.transfer_kg or 0
        self.hold_steps = [tank.hold_steps for tank in plant.tanks]
        self.level_kg = [tank.initial_kg for tank in plant.tanks]
        self.opening_kg = self.level_kg.copy()
        """The levels at the start of the step."""
        self.in_use = [k for k, tank in enumerate(plant.tanks) if k == tank.source]
        """[the instance's tank]: which of its grades it has."""
        self.open_from = [0 if k == tank.source else NEVER for k, tank in enumerate(plant.tanks)]
        """Before this step a swing tank is being changed, or has another grade."""
        self.free_from = [
            max(x.held_until, t) for x, t in zip(self.tanks, self.open_from, strict=True)
        ]
        self.filled_at = [-1] * len(plant.tanks)
        self.due_changes: dict[int, IndexedTankChange] = {}
        """By the instance's tank."""
        self.changes: list[IndexedTankChange] = []
        self.change_cost = 0
        self.gauged: list[tuple[int, int, int, int]] = []
        """Each reading's tank and moment, what it measured, and what was expected."""
        self.troubles: list[Trouble] = []
        self.misses: list[Miss] = []

    def spare_kg(self, k: int) -> int:
        """What may still leave in this step. A tank below its heel can pass on what it gets."""
        heel_kg = self.tanks[k].heel_kg
        return self.level_kg[k] - (heel_kg and min(heel_kg, self.opening_kg[k]))

    def is_released(self, k: int, step: int) -> bool:
        return self.free_from[k] <= step and step not in self.tanks[k].outage

    def is_overfull(self, k: int, step: int) -> bool:
        """Whether product waits outside it."""
        room_kg = 0 if self.open_from[k] == NEVER else self.tanks[k].capacity_kg
        return self.level_kg[k] > room_kg or self._store_is_overfull(k, self.level_kg, step)

    def deliver(self, k: int, amount_kg: int, step: int) -> None:
        """Fill a tank whether or not it has room, which starts its test anew."""
        self.level_kg[k] += amount_kg
        self.filled_at[k] = step
        tank = self.tanks[k]
        released = step + self.hold_steps[k] if tank.lab is None else tank.release(step)
        if released > self.free_from[k]:
            self.free_from[k] = released

    def fill(self, tanks: Iterable[int], amount_kg: int, step: int) -> int:
        """Fill the first tank that has room, and give its index or else -1."""
        for k in tanks:
            tank = self.tanks[k]
            needed_kg = self.opening_kg[k] if k in self.netted else self.level_kg[k] + amount_kg
            if needed_kg > tank.capacity_kg or step in tank.outage or step < self.open_from[k]:
                continue
            if not (self.plant.stores and self._store_is_overfull(k, self.opening_kg, step)):
                self.deliver(k, amount_kg, step)
                return k
        return -1

    def draw(
        self,
        tanks: Iterable[int],
        amount_kg: int,
        step: int,
        sites: tuple[bool, bool] = (True, True),
    ) -> int:
        """Draw the first tank with released stock, and give its index or else -1.

        `sites` says whether the tanks off site, and those on site, may be used.
        """
        for k in tanks:
            if self.free_from[k] <= step and self.spare_kg(k) >= amount_kg:
                tank = self.tanks[k]
                if sites[tank.onsite] and step not in tank.outage:
                    self.level_kg[k] -= amount_kg
                    return k
        return -1

    def take(self, report: TankReport, moment: int) -> None:
        """Believe a gauge, or a failed test."""
        k = self.in_use[report.source]
        if report.level_kg is not None:
            self.gauged.append((k, moment, report.level_kg, self.level_kg[k]))
            self.level_kg[k] = min(report.level_kg, self.tanks[k].capacity_kg)
        self.level_kg[k] -= min(report.written_off_kg, max(0, self.level_kg[k]))
        self.free_from[k] = max(self.free_from[k], report.held_until)

    def change_grades(self, step: int) -> None:
        """Begin the changes that are due. One waits until its tank is down to its residue."""
        for source, change in list(self.due_changes.items()):
            old, new = self.in_use[source], change.tank
            swing = self.plant.swings[self.tanks[new].swing or 0]
            if new == old:
                del self.due_changes[source]
            elif self.level_kg[old] <= swing.max_residue_kg and self.open_from[old] <= step:
                del self.due_changes[source]
                self.changes.append(change._replace(start=step))
                self.change_cost += swing.cost + swing.residue_cost * max(0, self.level_kg[old])
                self.level_kg[old], self.in_use[source] = 0, new
                self.open_from[old] = self.free_from[old] = NEVER
                self.open_from[new] = self.free_from[new] = step + swing.steps
                if self.level_kg[new]:
                    self.deliver(new, 0, step + swing.steps)

    def open_transfers(self, rows: Iterable[IndexedTransfer], step: int) -> list[Flow]:
        """Start the step's transfers together, since the flows of a step are netted."""
        flows = [Flow(row, row.source, row.target, 0) for row in rows]
        for flow in flows:
            if self.is_released(flow.source, step) and self.is_released(flow.target, step):
                self._move(flow, self.transfer_kg)
        return flows

    def cut_to_stock(self, flows: list[Flow]) -> None:
        """Cut transfers back to what is there."""
        while dry := next((f for f in flows if f.moved_kg and self.spare_kg(f.source) < 0), None):
            self._move(dry, -min(dry.moved_kg, -self.spare_kg(dry.source)))

    def close_transfers(self, flows: list[Flow]) -> None:
        """Cut transfers back to what fits, once the step's draws have made room."""

        def excess_kg(flow: Flow) -> int:
            over_kg = self.level_kg[flow.target] - self.tanks[flow.target].capacity_kg
            return min(flow.moved_kg, over_kg)

        while spilling := next((flow for flow in flows if excess_kg(flow) > 0), None):
            self._move(spilling, -excess_kg(spilling))
        for flow in flows:
            if not flow.moved_kg:
                row, step = flow.row, flow.row.start
                gave = self.is_released(row.source, step) and self.spare_kg(row.source) > 0
                cause, k = (FULL, row.target) if gave else (SHORT, row.source)
                self.misses.append(Miss("transfers", row, step, cause, k))

    def _store_is_overfull(self, k: int, level_kg: list[int], step: int) -> bool:
        """A store may open overfull, and the first step's draws then make its room."""
        return step > self.plant.now and any(
            k in x.tanks and sum(level_kg[j] for j in x.tanks) > x.capacity_kg
            for x in self.plant.stores
        )

    def _move(self, flow: Flow, amount_kg: int) -> None:
        flow.moved_kg += amount_kg
        self.level_kg[flow.source] -= amount_kg
        self.level_kg[flow.target] += amount_kg
