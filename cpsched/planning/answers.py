"""The last step of every answer: the checker sees the schedule in the form that users get."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from cpsched.checker import check
from cpsched.explain.repairs import Relaxation
from cpsched.explain.requirements.edits import validated
from cpsched.explain.requirements.loosening import loosened
from cpsched.planning.changes import Change
from cpsched.problem.activities import Activities, schedule_of
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plain import plain_fields
from cpsched.problem.schedule import Schedule


@dataclass(frozen=True)
class Repair:
    """A loosened instance, and a schedule that passed the checker on it.

    Attributes:
        message: What is loosened, in words.
        instance: The whole instance with that change.
        schedule: A valid schedule for it.
        cost: That schedule's cost.
        smallest: Whether one step less of this change is proved not to be enough.
        changes: How the schedule differs from the one in force, if there is one.
        change_size: The same as a number.
    """

    message: str
    instance: Instance = field(repr=False)
    schedule: Schedule = field(repr=False)
    cost: Decimal
    smallest: bool
    changes: tuple[Change, ...] = field(default=(), repr=False)
    change_size: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """The same as plain JSON values."""
        return plain_fields(self)


def repair_of(instance: Instance, found: Relaxation) -> Repair:
    """A relaxation as users get it."""
    repaired = validated(loosened(instance, found.amounts))
    return Repair(found.message, repaired, *checked(repaired, found.rows), found.smallest)


def checked(instance: Instance, rows: Activities) -> tuple[Schedule, Decimal]:
    """Rows that must be valid, as a schedule with its cost."""
    schedule = schedule_of(plant_of(instance), rows.joined())
    verdict = check(instance, schedule)
    if verdict.cost is None:
        raise RuntimeError(f"a schedule failed its last check: {verdict.violations}")
    return schedule.replace(status="feasible", cost=verdict.cost), verdict.cost
