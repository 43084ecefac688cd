"""Reads the arguments that the questions share: limits, times and the schedule in force."""

import threading
from collections.abc import Callable

from cpsched.budget.budget import Budget
from cpsched.budget.goal import Goal
from cpsched.budget.job import supervise
from cpsched.checker import judge, replay
from cpsched.errors import Fault, InputError
from cpsched.explain.prices import change_price
from cpsched.problem.activities import Activities, known_activities
from cpsched.problem.clock import Time, parse_time
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant, plant_of
from cpsched.problem.schedule import Schedule


def in_force(
    instance: Instance, schedule: Schedule, now: Time | str | None
) -> tuple[Plant, Goal, list[str]]:
    """The goal of staying near a schedule, and warnings. Raises `InputError` unless it is valid."""
    plant = plant_of(instance)
    if now is not None:
        hour = hour_of(plant, now, "now")
    else:
        hour = min(max(0, plant.clock.step(instance.as_of or 0)), plant.steps)
    rows, warnings = rows_in_force(plant, schedule, hour)
    if violations := judge(replay(plant, rows)).violations:
        fix = "mend it with `cpsched replan` first"
        raise InputError(Fault(f"the schedule breaks {v.rule}", v.message, fix) for v in violations)
    return plant, Goal(rows, hour, change_cost=change_price(plant)), warnings


def rows_in_force(plant: Plant, schedule: Schedule, now: int) -> tuple[Activities, list[str]]:
    """The rows that fit the instance's names and horizon, and a warning for each other one."""
    rows, unknown = known_activities(plant, schedule)
    warnings = []
    for fault in unknown:
        table, index = str(fault.path[0]), int(fault.path[1])
        done = 0 <= plant.clock.step(getattr(schedule, table)[index].start) < now
        advice = "; it lies in the past, so put the name back if it did happen" if done else ""
        warnings.append(f"dropped {fault.place}, {fault.cause}{advice}")
    within = rows.between(0, plant.steps).joined()
    if within != rows.joined():
        warnings.append("dropped what the schedule does outside the instance's horizon")
    return within, warnings


def hour_of(plant: Plant, time: Time | str, place: str) -> int:
    """A moment that the user names, which must lie in the horizon or at its end."""
    try:
        hour = plant.clock.step(parse_time(time))
    except ValueError as error:
        raise InputError([Fault(place, str(error))]) from None
    if not 0 <= hour <= plant.steps:
        fix = f"give a time from {plant.clock.show(0)} to {plant.clock.show(plant.steps)}"
        raise InputError([Fault(place, f"{time} is outside the horizon", fix)])
    return hour


def budget_of(time_limit: float | None, workers: int | None = None) -> Budget:
    """The budget for a time limit, 60 s by default. Raises `InputError` for senseless limits."""
    faults = []
    if time_limit is not None and not time_limit >= 0:
        faults.append(Fault("time_limit", f"is {time_limit}", "give a number above zero"))
    if workers is not None and workers < 1:
        faults.append(Fault("workers", f"is {workers}", "give at least 1"))
    if faults:
        raise InputError(faults)
    return Budget(60 if time_limit is None else time_limit)


def run_within(work: Callable[[], object], budget: Budget, stop: threading.Event | None) -> bool:
    """Run `work` until it or the budget ends. Says whether Ctrl-C or `stop` cut it short."""

    def asked() -> bool:
        return stop is not None and stop.is_set()

    return supervise(work, budget, lambda: budget.stop() if asked() else None) or asked()
