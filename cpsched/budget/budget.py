"""How long a search may go on: by the wall clock, or by counted work in repeatable mode."""

import copy
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class OutOfTimeError(Exception):
    """Abandons a model that is still being built when the budget ends."""


class Budget:
    """A deadline that threads share. `part` gives a nearer one on the same clock.

    With `work`, the clock advances only through `charge`, so the load of the machine changes
    nothing. A unit of work is about a second on one idle core.
    """

    def __init__(self, seconds: float, work: float | None = None) -> None:
        self.repeatable = work is not None
        self.end = seconds if work is None else work
        self._started = time.monotonic()
        self._wall_end = seconds
        self._work = [0.0]
        self._stopped = threading.Event()

    def seconds(self) -> float:
        """Wall time since the start."""
        return time.monotonic() - self._started

    def now(self) -> float:
        return self._work[0] if self.repeatable else self.seconds()

    def charge(self, work: float) -> None:
        self._work[0] += work

    def left(self) -> float:
        return 0.0 if self.stopped() else max(0.0, self.end - self.now())

    def wall_left(self) -> float:
        """The seconds to give a solver whose own work limit, if any, should end it first."""
        return max(0.0, self._wall_end - self.seconds()) if self.repeatable else self.left()

    def over(self) -> bool:
        return self.left() <= 0

    def ensure(self) -> None:
        if self.stopped():
            raise OutOfTimeError

    def stop(self) -> None:
        """End this budget and every part of it."""
        self._stopped.set()

    def stopped(self) -> bool:
        """Whether the whole search must end, as opposed to this part of it."""
        return self._stopped.is_set() or self.seconds() >= self._wall_end

    def part(self, length: float) -> "Budget":
        part = copy.copy(self)
        part.end = min(self.end, self.now() + length)
        return part

    @contextmanager
    def phase(self, length: float) -> Iterator["Budget"]:
        """A part on the same clock whose stop ends nothing else, for one search after another."""
        own = self.part(length)
        own._stopped = threading.Event()
        if not self.repeatable:
            own._wall_end = own.end
        try:
            yield own
        finally:
            own.stop()

    @contextmanager
    def apart(self) -> Iterator["Budget"]:
        """What is left, on a clock of its own that stops with the block and stops nothing else."""
        own = Budget(self.left())
        try:
            with self.watch(own.stop):
                yield own
        finally:
            own.stop()

    @contextmanager
    def watch(
        self, interrupt: Callable[[], object], until: Callable[[], bool] = lambda: False
    ) -> Iterator[None]:
        """While the block runs, call `interrupt` once the search must end or `until` holds."""
        done = threading.Event()

        def poll() -> None:
            while not done.wait(0.05):
                if self.stopped() or (not self.repeatable and until()):
                    interrupt()

        threading.Thread(target=poll, daemon=True).start()
        try:
            yield
        finally:
            done.set()
