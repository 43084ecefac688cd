"""Every rule by its name, and the verdict that they give together."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Any

from cpsched.checker import barges, general, tanks, trucks, unit
from cpsched.checker.cost import cost_ticks
from cpsched.checker.finding import Findings
from cpsched.checker.replay import Ints, Replay, replay
from cpsched.errors import InputError
from cpsched.problem.activities import known_activities
from cpsched.problem.instance import Instance
from cpsched.problem.plain import plain_fields
from cpsched.problem.plant import Plant, plant_of
from cpsched.problem.schedule import Batch, Schedule
from cpsched.problem.units import money, tonnes

RULES: dict[str, Callable[[Replay], Findings]] = {
    "horizon": general.horizon,
    "route": general.route,
    "one-at-a-time": unit.one_at_a_time,
    "rate": unit.rate,
    "batch-size": unit.batch_size,
    "downtime": unit.downtime,
    "sequence": unit.sequence,
    "changeover": unit.changeover,
    "min-campaign": unit.min_campaign,
    "cleaning": unit.cleaning,
    "waste": unit.waste,
    "handshake": unit.handshake,
    "stock": tanks.stock,
    "ullage": tanks.ullage,
    "heel": tanks.heel,
    "test-hold": tanks.test_hold,
    "outage": tanks.outage,
    "final-stock": tanks.final_stock,
    "transfer": tanks.transfer,
    "barge-window": barges.barge_window,
    "barge-line": barges.barge_line,
    "barge-capacity": barges.barge_capacity,
    "barge-balance": barges.barge_balance,
    "jetty-berths": barges.jetty_berths,
    "jetty-slots": barges.jetty_slots,
    "order-once": trucks.order_once,
    "order-window": trucks.order_window,
    "onsite-only": trucks.onsite_only,
    "calendar": trucks.calendar,
    "gantry-bays": trucks.gantry_bays,
    "gantry-slots": trucks.gantry_slots,
    "service-level": trucks.service_level,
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
    hours: int | None = None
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
        levels_kg: Each tank's level at the start of every hour, and at the horizon's end.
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
        InputError: The schedule uses a name that the instance lacks.
    """
    plant = plant_of(instance)
    recipes = {unit.name: {recipe.name for recipe in unit.recipes} for unit in plant.units}
    anywhere = set().union(*recipes.values())
    # A batch on a unit that lacks its recipe has known names, but no row in the plant's terms.
    misplaced = {
        i: row
        for i, row in enumerate(schedule.batches)
        if row.recipe in anywhere and row.recipe not in recipes.get(row.unit, anywhere)
    }
    rows, faults = known_activities(plant, schedule)
    if faults := [x for x in faults if x.path[2:] != ("recipe",) or x.path[1] not in misplaced]:
        raise InputError(faults)
    verdict = judge(replay(plant, rows))
    if not misplaced:
        return verdict
    routes = tuple(_misplaced(plant, row) for row in misplaced.values())
    return Verdict(routes + verdict.violations, None, {}, verdict.levels_kg)


def _misplaced(plant: Plant, row: Batch) -> Violation:
    hour = plant.clock.step(row.start)
    message = f"{row.unit} has no recipe {row.recipe}, for the batch on {plant.clock.show(hour)}"
    return Violation("route", message, row.unit, plant.clock.moment(hour), 1)


def judge(r: Replay) -> Verdict:
    """The verdict on a schedule that has been played out."""
    violations = tuple(
        Violation(
            rule,
            message,
            subject,
            None if span is None else r.plant.clock.moment(span.start),
            None if span is None else len(span),
            None if amount_kg is None else tonnes(amount_kg),
        )
        for rule, findings in RULES.items()
        for message, subject, span, amount_kg in findings(r)
    )
    levels = {tank.name: r.level_kg[k] for k, tank in enumerate(r.plant.tanks)}
    if violations:
        return Verdict(violations, None, {}, levels)
    parts = cost_ticks(r)
    by_component = {name: money(part) for name, part in parts.items()}
    return Verdict((), money(sum(parts.values())), by_component, levels)
