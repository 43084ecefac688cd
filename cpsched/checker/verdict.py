"""Every rule by its name, and the verdict that they give together."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Any

from cpsched.checker import barges, general, supplies, tanks, trucks, unit
from cpsched.checker.cost import cost_ticks
from cpsched.checker.finding import DECLARED, Rule
from cpsched.checker.replay import Ints, Replay, replay
from cpsched.errors import Fault, InputError
from cpsched.problem.activities import known_activities
from cpsched.problem.clock import Hours
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plain import plain_fields
from cpsched.problem.plant import Plant
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import money, tonnes

_ORDER = [module.__name__ for module in (general, unit, tanks, barges, trucks, supplies)]
RULES: dict[str, Rule] = {
    function.__name__.replace("_", "-"): function
    for function in sorted(DECLARED, key=lambda function: _ORDER.index(function.__module__))
}


@dataclass(frozen=True)
class Violation:
    """One breach of a rule, however long it lasts.

    Attributes:
        rule: The rule's name.
        message: The breach in words.
        subject: The tank, order, barge, grade or unit.
        start: When it begins, if it has a time.
        hours: How long it lasts.
        tonnes: Its size, if it has one.
    """

    rule: str
    message: str
    subject: str | None = None
    start: datetime | None = None
    hours: Hours | None = None
    tonnes: Decimal | None = None

    def to_dict(self) -> dict[str, Any]:
        """As plain JSON values."""
        return plain_fields(self)


@dataclass(frozen=True)
class Verdict:
    """What the checker says of a schedule. An invalid schedule has no cost.

    Attributes:
        violations: Every breach, by rule.
        cost: The total, rounded to a cent.
        cost_by_component: Each is rounded by itself, so their sum can be a cent or two off `cost`.
        levels_kg: Each tank's level at the start of every step, and at the horizon's end.
    """

    violations: tuple[Violation, ...]
    cost: Decimal | None
    cost_by_component: Mapping[str, Decimal]
    levels_kg: Mapping[str, Ints] = field(repr=False, compare=False)

    @property
    def valid(self) -> bool:
        """Whether the schedule keeps every rule."""
        return not self.violations

    def to_dict(self) -> dict[str, Any]:
        """As plain JSON values."""
        return plain_fields(self, "valid cost cost_by_component violations")


def check(instance: Instance, schedule: Schedule) -> Verdict:
    """Hold a schedule to every rule.

    Args:
        instance: The plant and its orders.
        schedule: The schedule. Its `status`, `cost` and `bound` are ignored.

    Raises:
        InputError: The schedule uses a name that the instance lacks, or a time off its step.
    """
    plant = plant_of(instance)
    rows, faults = known_activities(plant, schedule)
    misfits = [_misfit(plant, schedule, fault) for fault in faults]
    if bad := [fault for fault, misfit in zip(faults, misfits, strict=True) if misfit is None]:
        raise InputError(bad)
    verdict = judge(replay(plant, rows))
    if not misfits:
        return verdict
    return Verdict((*filter(None, misfits), *verdict.violations), None, {}, verdict.levels_kg)


def _misfit(plant: Plant, schedule: Schedule, fault: Fault) -> Violation | None:
    """A row whose names are known but do not go together breaks a rule, and is not bad input."""
    table, place, key = fault.path
    row, recipes = (
        getattr(schedule, str(table))[place],
        {x.name for u in plant.units for x in u.recipes},
    )
    if key == "recipe" and row.recipe in recipes:
        rule, subject, text = "route", row.unit, f"has no recipe {row.recipe}, for the batch"
    elif key == "grade" and any(x.name == row.grade for x in plant.grades):
        rule, subject, text = "tank-change", row.tank, f"cannot hold {row.grade}, for the change"
    else:
        return None
    step = plant.clock.step(row.start)
    message = f"{subject} {text} on {plant.clock.show(step)}"
    return Violation(rule, message, subject, plant.clock.moment(step), plant.clock.hours(1))


def judge(r: Replay) -> Verdict:
    """The verdict on a schedule that has been played out."""
    violations = tuple(
        Violation(
            rule,
            message,
            subject,
            None if span is None else r.plant.clock.moment(span.start),
            None if span is None else r.plant.clock.hours(len(span)),
            None if amount_kg is None else tonnes(amount_kg),
        )
        for rule, findings in RULES.items()
        for message, subject, span, amount_kg in findings(r)
    )
    levels = r.levels_by_name
    if violations:
        return Verdict(violations, None, {}, levels)
    parts = cost_ticks(r)
    by_component = {name: money(part) for name, part in parts.items()}
    return Verdict((), money(sum(parts.values())), by_component, levels)
