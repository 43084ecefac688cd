"""Loosens an instance exactly as far as a given schedule needs."""

from bisect import bisect_left
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from cpsched.advice.answers import checked
from cpsched.advice.changes import Change
from cpsched.advice.conflict import ASKED
from cpsched.advice.edits import edited, validated
from cpsched.advice.levers import Demand, Lever
from cpsched.advice.requirements import requirements_of
from cpsched.errors import InputError
from cpsched.problem.activities import Activities
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of
from cpsched.problem.schedule import Schedule
from cpsched.search.improve import Draft
from cpsched.solving.board import valid_cost

Pulls = dict[Lever, int]


@dataclass(frozen=True)
class Repair:
    """A loosened instance, and a schedule that passed the checker on it."""

    message: str
    instance: Instance = field(repr=False)
    schedule: Schedule = field(repr=False)
    cost: Decimal
    smallest: bool
    """Whether one step less of this change is proved not to be enough."""
    changes: tuple[Change, ...] = field(default=(), repr=False)
    """From the schedule in force, if there is one."""
    change_size: int | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            "message": self.message,
            "smallest": self.smallest,
            "cost": float(self.cost),
            "changes": [change.to_dict() for change in self.changes],
            "change_size": self.change_size,
            "instance": self.instance.to_dict(),
            "schedule": self.schedule.to_dict(),
        }


def loosened(instance: Instance, pulls: Pulls) -> Instance:
    return edited(instance, (lever.pull(n)[0] for lever, n in pulls.items() if n))


def decisive(demand: Demand) -> Lever:
    """To move an order might only move the trouble, so it is dropped."""
    drops = (x for x in demand.levers if any(path[-1] == "firm" for path in x.pull(1)[0]))
    return next(drops, demand.levers[0])


def conceded(instance: Instance, draft: Draft) -> Pulls | None:
    """Give up what the draft lacks. None if that is not enough to make it valid."""
    short = {(lack.rule, lack.subject) for lack in draft.lacks}
    demands = (x for x in requirements_of(instance) if x.rule in ASKED and x.levers)
    levers = [decisive(x) for x in demands if (x.rule, x.subject) in short]
    pulls = {lever: lever.most for lever in levers}
    if any(rule not in ASKED for rule, _ in short) or not _passes(instance, pulls, draft.rows):
        return None
    return fitted(instance, pulls, draft.rows)


def _passes(instance: Instance, pulls: Pulls, rows: Activities) -> bool:
    return valid_cost(plant_of(loosened(instance, pulls)), rows) is not None


def fitted(instance: Instance, pulls: Pulls, rows: Activities) -> Pulls:
    """Each lever pulled only as far as this schedule needs."""
    pulls = dict(pulls)
    for lever, size in pulls.items():

        def passes(n: int, lever: Lever = lever) -> bool:
            return _passes(instance, pulls | {lever: n}, rows)

        pulls[lever] = bisect_left(range(size), True, key=passes)
    return pulls


def repair_of(instance: Instance, pulls: Pulls, rows: Activities, smallest: bool) -> Repair | None:
    """None if the loosened instance would be bad input."""
    try:
        repaired = validated(loosened(instance, pulls))
    except InputError:
        return None
    schedule, cost = checked(repaired, rows)
    words = "; ".join(lever.pull(n)[1] for lever, n in pulls.items() if n)
    return Repair(words, repaired, schedule, cost, smallest)
