"""`diff`: how one schedule differs from another."""

import sys
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from cpsched.checker import judge, replay
from cpsched.planning.changes import Change, change_size, changes_between, dropped_pickups
from cpsched.problem.activities import activities_of, known_activities
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plain import plain_fields
from cpsched.problem.schedule import Schedule


@dataclass(frozen=True)
class Diff:
    """The differences between two schedules.

    Attributes:
        changes: In time order. A row that has moved is one change.
        change_size: Hours of work and other rows added or removed, and pickups that differ. A
            dropped pickup counts three.
        old_cost: Of the old schedule, if it is valid on the instance.
        new_cost: Likewise.
        warnings: Rows of the old schedule that name what the instance lacks.
    """

    changes: tuple[Change, ...]
    change_size: int
    old_cost: Decimal | None
    new_cost: Decimal | None
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return plain_fields(self)


def diff(instance: Instance, old: Schedule, new: Schedule) -> Diff:
    """Compare two schedules, which need not be valid.

    Args:
        instance: The instance of `new`. If it has been updated, what came before is left out.
        old: The earlier schedule. A pickup of an order that is gone counts as removed.
        new: The later one.
    """
    plant = plant_of(instance)
    before, unknown = known_activities(plant, old)
    both = before, activities_of(plant, new)
    before, after = (rows.between(plant.now, sys.maxsize).joined() for rows in both)
    known = {x.id for x in plant.orders} | {x.id for x in instance.shipped}
    gone = list(dropped_pickups(plant, old, known, plant.now))
    warnings = [f"left out {x.place}, {x.cause}" for x in unknown if x.path[-1] != "order"]
    old_cost, new_cost = (judge(replay(plant, rows)).cost for rows in (before, after))
    return Diff(
        changes=changes_between(plant, before, after, gone),
        change_size=change_size(plant, before, after),
        old_cost=None if gone or warnings else old_cost,
        new_cost=new_cost,
        warnings=tuple(warnings),
    )
