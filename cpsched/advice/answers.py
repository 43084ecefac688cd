"""The last step of every answer: the checker sees the schedule in the form that users get."""

from collections.abc import Iterable
from decimal import Decimal

from cpsched.checker import check
from cpsched.problem.activities import Activities, schedule_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of
from cpsched.problem.schedule import Schedule

_MOST_NOTES = 10


def checked(instance: Instance, rows: Activities) -> tuple[Schedule, Decimal]:
    schedule = schedule_of(plant_of(instance), rows.joined())
    verdict = check(instance, schedule)
    if verdict.cost is None:
        raise RuntimeError(f"a schedule failed its last check: {verdict.violations}")
    return schedule.replace(status="feasible", cost=verdict.cost), verdict.cost


def still_short(lacks: Iterable[str]) -> tuple[str, ...]:
    notes = [f"still short: {lack}" for lack in lacks]
    more = [f"and {len(notes) - _MOST_NOTES:,} more"] if len(notes) > _MOST_NOTES else []
    return (*notes[:_MOST_NOTES], *more)


def rounded(seconds: float | None) -> float | None:
    return None if seconds is None else round(seconds, 3)
