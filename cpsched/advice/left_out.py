"""`why_left_out`: for each order that is not firm and not picked up, what taking it would mean."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from cpsched.advice.answers import checked, rounded
from cpsched.advice.changes import change_size
from cpsched.advice.fitting import Fitting, in_force
from cpsched.advice.situation import Situation, budget_of
from cpsched.checker import replay
from cpsched.errors import Fault, InputError
from cpsched.problem.clock import Time
from cpsched.problem.faults import suggest
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import plural, show_tonnes
from cpsched.solving.job import all_cores, supervise
from cpsched.solving.result import number


@dataclass(frozen=True)
class Omission:
    order: str
    reason: str
    """`not-needed`, `too-dear`, `impossible` (proved), or `unknown`."""
    message: str
    extra_cost: Decimal | None = None
    """Of the way found to take it, which moves as little as it can. Below zero, it saves."""

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"extra_cost": number(self.extra_cost)}


@dataclass(frozen=True)
class LeftOut:
    orders: tuple[Omission, ...]
    seconds: float
    interrupted: bool = False
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "orders": [omission.to_dict() for omission in self.orders],
            "seconds": rounded(self.seconds),
            "interrupted": self.interrupted,
            "warnings": list(self.warnings),
        }


def why_left_out(
    instance: Instance,
    schedule: Schedule,
    *,
    orders: Collection[str] | None = None,
    now: Time | str | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> LeftOut:
    """Judge each order that a valid schedule leaves out by itself, or only `orders`."""
    budget = budget_of(time_limit, workers)
    s, warnings = in_force(instance, schedule, now)
    picked = {lift.order for lift in s.old.pickups}
    left = {order.id: o for o, order in enumerate(s.plant.orders) if o not in picked}
    if strays := [name for name in orders or () if name not in left]:
        cause = "is not an order that the schedule leaves out"
        raise InputError(Fault("order", f"{x!r} {cause}", suggest(x, left)) for x in strays)
    wanted = [o for name, o in left.items() if orders is None or name in orders]
    cost, sold_kg = checked(instance, s.old)[1], replay(s.plant, s.old).sold_kg
    found = {o: _omission(instance, Fitting(s, o), cost, sold_kg) for o in wanted}

    def work() -> None:
        hard = wanted
        # Every order gets the cheap means before any gets the dear ones.
        for share, nearby in ((0.0, True), (1.0, True), (1.0, False)):
            for i, o in enumerate(hard):
                budget.ensure()
                fitting, part = Fitting(_firm(s, o), o), share * budget.left() / (len(hard) - i)
                fitting.search(budget.part(part), seed, workers or all_cores(), nearby)
                found[o] = _omission(instance, fitting, cost, sold_kg)
            hard = [o for o in hard if found[o].reason == "unknown"]

    interrupted = supervise(work, budget)
    return LeftOut(tuple(found.values()), budget.seconds(), interrupted, tuple(warnings))


def _firm(s: Situation, o: int) -> Situation:
    orders = list(s.plant.orders)
    orders[o] = replace(orders[o], firm=True)
    return replace(s, plant=replace(s.plant, orders=tuple(orders)))


def _omission(
    instance: Instance, fit: Fitting, cost: Decimal, sold_kg: tuple[int, ...]
) -> Omission:
    order = fit.s.plant.orders[fit.o]
    grade = fit.s.plant.grades[order.grade]
    if fit.proof:
        return Omission(order.id, "impossible", f"impossible: {fit.proof}")
    spare = f"{grade.name} has no service target"
    if grade.target_kg:
        spare = f"{grade.name} is {show_tonnes(sold_kg[order.grade] - grade.target_kg)} over target"
    if fit.rows is None:
        message = f"not needed ({spare}); no way to take it was found, and nothing was proved"
        return Omission(order.id, "unknown", message)
    extra, moved = checked(instance, fit.rows)[1] - cost, change_size(fit.s.old, fit.rows) - 1
    how = f"with {plural(moved, 'other change')}" if moved else "with nothing moved"
    ousted = {x.order for x in fit.s.old.pickups} - {x.order for x in fit.rows.pickups}
    if ousted:
        how += f", in place of {', '.join(fit.s.plant.orders[o].id for o in sorted(ousted))}"
    if extra > 0:
        return Omission(order.id, "too-dear", f"too dear by {extra:,.2f}, {how}", extra)
    message = (
        f"not needed for the service level ({spare}); it fits {how}, and saves {abs(extra):,.2f}"
    )
    return Omission(order.id, "not-needed", message, extra)
