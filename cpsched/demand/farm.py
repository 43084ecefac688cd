"""The tanks of a simulated month: their levels, their test holds, and transfers between them."""

from collections.abc import Iterable
from dataclasses import dataclass

from cpsched.problem.plant import Plant

FULL, SHORT = "full", "short"


@dataclass(slots=True)
class Flow:
    source: int
    target: int
    moved_kg: int


class Farm:
    def __init__(self, plant: Plant) -> None:
        self.tanks = plant.tanks
        self.transfer_kg = plant.transfer_kg or 0
        self.level_kg = [tank.initial_kg for tank in plant.tanks]
        self.free_from = [tank.held_until for tank in plant.tanks]
        self.troubles: set[tuple[int, int, str]] = set()
        """The tank, day and cause of everything that cost money."""

    def fill(self, tanks: Iterable[int], amount_kg: int, hour: int) -> bool:
        """Fill the first tank that has room, which starts its test anew."""
        for k in tanks:
            tank = self.tanks[k]
            if self.level_kg[k] + amount_kg <= tank.capacity_kg and hour not in tank.outage:
                self.level_kg[k] += amount_kg
                released = hour + tank.test_hours + 1
                if released > self.free_from[k]:
                    self.free_from[k] = released
                return True
        return False

    def draw(self, tanks: Iterable[int], amount_kg: int, hour: int, onsite: bool = True) -> int:
        """Draw the first tank with released stock, and give its index or else -1.

        Without `onsite`, only the terminal's tanks are open.
        """
        for k in tanks:
            if self.free_from[k] <= hour and self.level_kg[k] >= amount_kg:
                tank = self.tanks[k]
                if hour not in tank.outage and (onsite or not tank.onsite):
                    self.level_kg[k] -= amount_kg
                    return k
        return -1

    def open_transfers(self, pairs: Iterable[tuple[int, int]], hour: int) -> list[Flow]:
        """Start the hour's transfers together, since the flows of an hour are netted.

        A tank may stand above its capacity until `close_transfers`, as this hour's trucks and
        barges can still make room.
        """
        flows = [
            Flow(source, target, 0)
            for source, target in pairs
            if max(self.free_from[source], self.free_from[target]) <= hour
        ]
        for flow in flows:
            self._move(flow, self.transfer_kg)
        while dry := next((f for f in flows if f.moved_kg and self.level_kg[f.source] < 0), None):
            self._move(dry, -min(dry.moved_kg, -self.level_kg[dry.source]))
        return flows

    def close_transfers(self, flows: list[Flow]) -> None:
        """Cut transfers back to what fits."""

        def excess_kg(flow: Flow) -> int:
            over_kg = self.level_kg[flow.target] - self.tanks[flow.target].capacity_kg
            return min(flow.moved_kg, over_kg)

        while spilling := next((flow for flow in flows if excess_kg(flow) > 0), None):
            self._move(spilling, -excess_kg(spilling))

    def _move(self, flow: Flow, amount_kg: int) -> None:
        flow.moved_kg += amount_kg
        self.level_kg[flow.source] -= amount_kg
        self.level_kg[flow.target] += amount_kg
