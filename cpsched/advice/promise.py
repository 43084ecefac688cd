"""`promise`: can the schedule in force take one more order."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from itertools import count
from typing import Any

from cpsched.advice.answers import checked, rounded, still_short
from cpsched.advice.changes import Change, changes_between
from cpsched.advice.fitting import Fitting, in_force
from cpsched.advice.seating import Seats
from cpsched.advice.situation import Situation, budget_of
from cpsched.errors import Fault, InputError
from cpsched.problem.clock import Time, format_time
from cpsched.problem.instance import Instance, Order
from cpsched.problem.plant import plant_of
from cpsched.problem.schedule import Pickup, Schedule
from cpsched.problem.units import kg, show_tonnes, tonnes
from cpsched.solving.budget import Budget
from cpsched.solving.job import all_cores, supervise
from cpsched.solving.result import Status, number

_ALTERNATIVE_SECONDS = 3.0
_VOLUME_STEP_KG = 100


@dataclass(frozen=True)
class Offer:
    """An order, and a schedule with it that passed the checker."""

    kind: str
    """`asked`, `earliest` for the same volume later, or `largest` for less in the same window."""
    message: str
    order: Order
    pickup: Pickup
    extra_cost: Decimal
    changes: tuple[Change, ...]
    """What else must move."""
    instance: Instance = field(repr=False)
    schedule: Schedule = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "message": self.message,
            **{key: self.order.to_dict()[key] for key in ("volume", "from", "to")},
            "pickup": self.pickup.to_dict(),
            "extra_cost": float(self.extra_cost),
            "changes": [change.to_dict() for change in self.changes],
        }


@dataclass(frozen=True)
class Promise:
    """`infeasible` is a proof that no schedule with the same past takes the order."""

    status: Status
    order: Order
    offer: Offer | None
    alternatives: tuple[Offer, ...]
    reason: str | None
    seconds: float
    interrupted: bool = False
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        offer = self.offer
        return {
            "status": self.status,
            "order": self.order.to_dict(),
            "pickup": offer.pickup.to_dict() if offer else None,
            "extra_cost": number(offer.extra_cost if offer else None),
            "cost": number(offer.schedule.cost if offer else None),
            "changes": [change.to_dict() for change in (offer.changes if offer else ())],
            "reason": self.reason,
            "alternatives": [other.to_dict() for other in self.alternatives],
            "seconds": rounded(self.seconds),
            "interrupted": self.interrupted,
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }


def promise(
    instance: Instance,
    schedule: Schedule,
    *,
    grade: str,
    volume: float | Decimal,
    from_: Time | str,
    to: Time | str,
    order_id: str | None = None,
    onsite_only: bool = False,
    now: Time | str | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> Promise:
    """Fit one more firm order into a valid schedule. What lies before `now` stays."""
    budget = budget_of(time_limit, workers)
    taken = {order.id for order in instance.orders}
    if order_id is None:
        order_id = next(name for n in count(1) if (name := f"NEW-{n}") not in taken)
    given = {"id": order_id, "grade": grade, "volume": volume, "from": from_, "to": to}
    given |= {"onsite_only": True} if onsite_only else {}
    try:
        order = instance.replace(orders=(*instance.orders, given)).orders[-1]
    except InputError as error:
        places = ((" ".join(map(str, ("the new order's", *f.path[2:]))), f) for f in error.faults)
        raise InputError(Fault(place, f.cause, f.fix) for place, f in places) from None
    s, warnings = in_force(instance, schedule, now)
    desk = _Desk(instance, s, seed)
    asked = desk.fitting(order)

    def work() -> None:
        spare = min(2 * _ALTERNATIVE_SECONDS, budget.left() / 3)
        asked.search(budget.part(budget.left() - spare), seed, workers or all_cores())
        if asked.rows is None:
            desk.alternatives(order, budget)

    interrupted = supervise(work, budget)
    found = None if asked.rows is None else desk.offer("asked", order, asked)
    return Promise(
        status="feasible" if found else "infeasible" if asked.proof else "unknown",
        order=order,
        offer=found,
        alternatives=tuple(desk.found.values()),
        reason=asked.proof,
        seconds=budget.seconds(),
        interrupted=interrupted,
        warnings=tuple(warnings),
        notes=() if found or asked.proof else still_short(asked.lacks),
    )


class _Desk:
    def __init__(self, instance: Instance, s: Situation, seed: int) -> None:
        self._instance, self._s, self._seed = instance, s, seed
        self._o, self._cost = len(instance.orders), checked(instance, s.old)[1]
        self.found: dict[str, Offer] = {}

    def _with(self, order: Order) -> Instance:
        return self._instance.model_copy(update={"orders": (*self._instance.orders, order)})

    def fitting(self, order: Order) -> Fitting:
        return Fitting(replace(self._s, plant=plant_of(self._with(order))), self._o)

    def offer(self, kind: str, order: Order, fitting: Fitting) -> Offer:
        plant, rows = fitting.s.plant, fitting.rows
        assert rows is not None
        schedule, cost = checked(self._with(order), rows)
        pickup = next(row for row in schedule.pickups if row.order == order.id)
        changes = changes_between(plant, self._s.old, rows)
        others = tuple(c for c in changes if (c.kind, c.subject) != ("pickup", order.id))
        when = plant.clock.show(plant.clock.hour(pickup.start))
        message = f"{show_tonnes(kg(order.volume))} of {order.grade} on {when} from {pickup.tank}"
        extra = cost - self._cost
        return Offer(kind, message, order, pickup, extra, others, self._with(order), schedule)

    def _attempt(self, kind: str, order: Order, budget: Budget) -> bool:
        fitting = self.fitting(order)
        fitting.search(budget, self._seed, nearby=True)
        if fitting.rows is not None:
            self.found[kind] = self.offer(kind, order, fitting)
        return fitting.rows is not None

    def alternatives(self, order: Order, budget: Budget) -> None:
        """First those that move nothing, so that there are some however soon time runs out."""
        for seconds in (0.0, _ALTERNATIVE_SECONDS):
            self._earliest(order, budget.part(min(seconds, budget.left() / 2)))
            self._largest(order, budget.part(min(seconds, 0.9 * budget.left())))

    def _earliest(self, order: Order, budget: Budget) -> None:
        plant, clock = self._s.plant, self._s.plant.clock
        first = max(self._s.now, clock.end_hour(order.to))
        known = self.found.get("earliest")
        stop = 24 * (clock.hour(known.pickup.start) // 24) if known else plant.hours
        for day in range(first // 24, stop // 24):
            start: datetime = clock.moment(max(first, 24 * day))
            later = order.replace(from_=format_time(start), to=clock.day(day))
            if plant.loading_days[day] and self._attempt("earliest", later, budget.part(1.0)):
                return

    def _largest(self, order: Order, budget: Budget) -> None:
        """Start from what fits with nothing moved, and bisect upwards."""
        s = self.fitting(order).s
        seats, placed = Seats(s, s.old), s.standing.orders[self._o]
        window, high = s.plant.clip(placed.window), kg(order.volume)
        spare = (seats.spare_kg(k)[window.start : window.stop] for k in seats.tanks_for(self._o))
        # An order for a blend takes only a part of its volume from the tank.
        low = (
            max((int(x.max(initial=0)) for x in spare), default=0)
            * high
            // max(1, placed.volume_kg)
        )
        if 0 < low < high and "largest" not in self.found:
            self._attempt("largest", order.replace(volume=tonnes(low)), budget.part(0))
        while high - low > 2 * _VOLUME_STEP_KG and not budget.over():
            middle = (low + high) // (2 * _VOLUME_STEP_KG) * _VOLUME_STEP_KG
            fits = self._attempt("largest", order.replace(volume=tonnes(middle)), budget.part(1.0))
            low, high = (middle, high) if fits else (low, middle)
