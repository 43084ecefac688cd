"""What an engine is given, and how it is run so that limits and Ctrl-C hold."""

import os
import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from cpsched.budget.budget import Budget, OutOfTimeError
from cpsched.budget.goal import Goal
from cpsched.budget.incumbent import Incumbent
from cpsched.errors import InputError
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant

# How long a solver may take to notice that it must stop, before it is left behind.
_GRACE_SECONDS = 0.7


class EngineError(RuntimeError):
    """A fault in a search, as opposed to one in its input."""


@dataclass(frozen=True)
class Job:
    """An engine is a function of a job. It posts all that it finds on `incumbent`."""

    plant: Plant
    budget: Budget
    incumbent: Incumbent
    seed: int = 0
    workers: int = 1
    variant: str = "full"
    mip_solver: str = "highs"
    start: Activities | None = None
    """The user's starting schedule. If it is valid, it is already on the incumbent."""
    goal: Goal = field(default_factory=Goal)
    """What schedules must keep. A bound is still a claim about every schedule."""


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def supervise(
    work: Callable[[], object], budget: Budget, tick: Callable[[], object] = lambda: None
) -> bool:
    """Run `work` in a thread until it ends or the budget does. Says if Ctrl-C came.

    Solvers hold the main thread's signals back, and treat time limits as advice.
    """
    failures: list[BaseException] = []
    finished = threading.Event()

    def guarded() -> None:
        try:
            work()
        except OutOfTimeError:
            pass
        except BaseException as error:
            failures.append(error)
        finally:
            finished.set()

    interrupted = False
    threading.Thread(target=guarded, name="cpsched-search").start()
    try:
        while not finished.wait(0.1) and not budget.stopped():
            tick()
    except KeyboardInterrupt:
        interrupted = True
    finally:
        budget.stop()
    try:
        finished.wait(_GRACE_SECONDS)
    except KeyboardInterrupt:
        interrupted = True
    if failures:
        if isinstance(failures[0], InputError):
            raise failures[0]
        raise EngineError(repr(failures[0])) from failures[0]
    return interrupted
