"""A few good schedules that differ, and new starts that are spliced from two of them."""

import threading
from dataclasses import replace
from random import Random

from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant


class Pool:
    """Keeps the `size` cheapest. Any thread may use it."""

    def __init__(self, plant: Plant, size: int) -> None:
        self._plant, self._size, self._lock = plant, size, threading.Lock()
        self._kept: dict[float, Activities] = {}

    @property
    def best(self) -> Activities | None:
        with self._lock:
            return next(iter(self._kept.values()), None)

    def add(self, price: float, rows: Activities) -> bool:
        """Says whether they are the best. Rows of the same price count as the same."""
        with self._lock:
            best = price < next(iter(self._kept), float("inf"))
            listed = sorted((self._kept | {price: rows}).items(), key=lambda item: item[0])
            self._kept = dict(listed[: self._size])
        return best

    def spliced(self, rng: Random) -> Activities | None:
        """The best up to a midnight and another from then on, or the other way round.

        The stocks seldom meet there, so the result is only a start. Barges are the best's.
        """
        with self._lock:
            listed, plant = list(self._kept.values()), self._plant
        if len(listed) < 2 or plant.days < 2:
            return None
        early, late = rng.sample([listed[0], rng.choice(listed[1:])], 2)
        cut = plant.steps_per_day * rng.randint(1 + plant.days // 4, max(1, 3 * plant.days // 4))
        rows = early.between(0, cut) + late.between(cut, plant.steps)
        return replace(rows, loads=listed[0].loads, discharges=listed[0].discharges)
