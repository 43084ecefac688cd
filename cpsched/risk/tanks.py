"""The tanks of a simulated month: their levels, their test holds, and transfers between them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from cpsched.problem.plant import Plant

FULL, SHORT = "full", "short"


class Trouble(NamedTuple):
    """A cost that a tank caused: by stopping a unit, keeping a barge, or failing a truck."""

    tank: int
    day: int
    cause: str
    unit: int = 0
    stop_hours: int = 0
    demurrage_hours: int = 0
    missed_trucks: int = 0
    missed_kg: int = 0


@dataclass(slots=True)
class Flow:
    """One hour of a transfer."""

    source: int
    target: int
    moved_kg: int


class TankFarm:
    """A level above a tank's capacity is product that waits outside it, and enters as room comes.

    Only a receipt, a batch's output or one hour's flow into a netted tank can leave it so.
    """

    def __init__(self, plant: Plant, netted: frozenset[int]) -> None:
        self.tanks, self.netted = plant.tanks, netted
        self.transfer_kg = plant.transfer_kg or 0
        self.hold_hours = [tank.hold_steps for tank in plant.tanks]
        self.level_kg = [tank.initial_kg for tank in plant.tanks]
        self.opening_kg = self.level_kg.copy()
        """The levels at the start of the hour."""
        self.free_from = [tank.held_until for tank in plant.tanks]
        self.troubles: list[Trouble] = []

    def spare_kg(self, k: int) -> int:
        """What may still leave in this hour. A tank below its heel can pass on what it gets."""
        heel_kg = self.tanks[k].heel_kg
        return self.level_kg[k] - (heel_kg and min(heel_kg, self.opening_kg[k]))

    def is_released(self, k: int, hour: int) -> bool:
        return self.free_from[k] <= hour and hour not in self.tanks[k].outage

    def deliver(self, k: int, amount_kg: int, hour: int) -> None:
        """Fill a tank whether or not it has room, which starts its test anew."""
        self.level_kg[k] += amount_kg
        released = hour + self.hold_hours[k]
        if released > self.free_from[k]:
            self.free_from[k] = released

    def fill(self, tanks: Iterable[int], amount_kg: int, hour: int) -> int:
        """Fill the first tank that has room, and give its index or else -1."""
        for k in tanks:
            tank = self.tanks[k]
            needed_kg = self.opening_kg[k] if k in self.netted else self.level_kg[k] + amount_kg
            if needed_kg <= tank.capacity_kg and hour not in tank.outage:
                self.deliver(k, amount_kg, hour)
                return k
        return -1

    def draw(self, tanks: Iterable[int], amount_kg: int, hour: int, onsite: bool = True) -> int:
        """Draw the first tank with released stock, and give its index or else -1.

        Without `onsite`, only the terminal's tanks are open.
        """
        for k in tanks:
            if self.free_from[k] <= hour and self.spare_kg(k) >= amount_kg:
                tank = self.tanks[k]
                if hour not in tank.outage and (onsite or not tank.onsite):
                    self.level_kg[k] -= amount_kg
                    return k
        return -1

    def open_transfers(self, pairs: Iterable[tuple[int, int]], hour: int) -> list[Flow]:
        """Start the hour's transfers together, since the flows of an hour are netted."""
        flows = [
            Flow(source, target, 0)
            for source, target in pairs
            if max(self.free_from[source], self.free_from[target]) <= hour
        ]
        for flow in flows:
            self._move(flow, self.transfer_kg)
        return flows

    def cut_to_stock(self, flows: list[Flow]) -> None:
        """Cut transfers back to what is there."""
        while dry := next((f for f in flows if f.moved_kg and self.spare_kg(f.source) < 0), None):
            self._move(dry, -min(dry.moved_kg, -self.spare_kg(dry.source)))

    def cut_to_room(self, flows: list[Flow]) -> None:
        """Cut transfers back to what fits, once the hour's draws have made room."""

        def excess_kg(flow: Flow) -> int:
            over_kg = self.level_kg[flow.target] - self.tanks[flow.target].capacity_kg
            return min(flow.moved_kg, over_kg)

        while spilling := next((flow for flow in flows if excess_kg(flow) > 0), None):
            self._move(spilling, -excess_kg(spilling))

    def _move(self, flow: Flow, amount_kg: int) -> None:
        flow.moved_kg += amount_kg
        self.level_kg[flow.source] -= amount_kg
        self.level_kg[flow.target] += amount_kg
