"""Reads the arguments that the questions share: limits and times."""

import math
import threading
from collections.abc import Callable
from decimal import Decimal

from cpsched.budget.budget import Budget
from cpsched.budget.job import supervise
from cpsched.errors import Fault, InputError
from cpsched.problem import limits
from cpsched.problem.clock import Time, parse_time
from cpsched.problem.plant import Plant

_USUAL_SECONDS = 60


def any_step(plant: Plant, time: Time | str, place: str) -> int:
    """A moment that the user names."""
    try:
        return plant.clock.step(parse_time(time))
    except (ValueError, InputError) as error:
        raise InputError([Fault(place, str(error))]) from None


def step_of(plant: Plant, time: Time | str, place: str) -> int:
    """A moment that the user names, which must lie in the horizon or at its end."""
    if not 0 <= (step := any_step(plant, time, place)) <= plant.steps:
        fix = f"give a time from {plant.clock.show(0)} to {plant.clock.show(plant.steps)}"
        raise InputError([Fault(place, f"{time} is outside the horizon", fix)])
    return step


def steps_in(plant: Plant, hours: float | Decimal, place: str) -> int:
    """A length of time that the user gives, rounded up to whole steps."""
    if not 0 <= float(hours) <= limits.MAX_HOURS:
        fix = f"give 0 or more hours, up to {limits.MAX_HOURS:,}"
        raise InputError([Fault(place, f"is {hours}", fix)])
    return math.ceil(Decimal(str(hours)) * plant.clock.per_hour)


def budget_of(
    time_limit: float | None, workers: int | None = None, work_limit: float | None = None
) -> Budget:
    """Start the clock: 60 s by default. Raises `InputError` for senseless limits."""
    faults = [
        Fault(place, f"is {limit}", "give a number above zero")
        for place, limit in (("time_limit", time_limit), ("work_limit", work_limit))
        if limit is not None and not limit >= 0
    ]
    if workers is not None and workers < 1:
        faults.append(Fault("workers", f"is {workers}", "give at least 1"))
    if faults:
        raise InputError(faults)
    usual = _USUAL_SECONDS if work_limit is None else math.inf
    return Budget(usual if time_limit is None else time_limit, work_limit)


def run_within(work: Callable[[], object], budget: Budget, stop: threading.Event | None) -> bool:
    """Run `work` until it or the budget ends. Says whether Ctrl-C or `stop` cut it short."""

    def asked() -> bool:
        return stop is not None and stop.is_set()

    return supervise(work, budget, lambda: budget.stop() if asked() else None) or asked()
