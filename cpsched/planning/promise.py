"""`promise`: can the schedule in force take one more order."""

import threading
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import count
from typing import Any

from cpsched.budget.budget import Budget
from cpsched.budget.progress import Status
from cpsched.errors import Fault, InputError
from cpsched.explain.decision import counted
from cpsched.planning.answers import checked
from cpsched.planning.arguments import budget_of, run_within
from cpsched.planning.changes import Change
from cpsched.planning.clashes import clashing_pins
from cpsched.planning.commitments import InForce, in_force
from cpsched.planning.given_up import LateOrder
from cpsched.planning.order_book import number_of, require_new_number
from cpsched.planning.placeholders import use_up_placeholders
from cpsched.planning.rescheduler import Rescheduler
from cpsched.problem.activities import Activities
from cpsched.problem.clock import Time
from cpsched.problem.instance import Instance, Order
from cpsched.problem.plain import plain, plain_fields
from cpsched.problem.schedule import Pickup, Schedule
from cpsched.problem.units import kg, show_tonnes, tonnes

# However short the limit, an order that fits easily gets its answer.
_LEAST_SECONDS = 1.0
# Kept back for the alternatives, in case the order itself is not decided.
_ALTERNATIVE_SECONDS = 4.0
# The work for a later date, and for each volume that is tried.
_DATE_WORK, _VOLUME_WORK = 1.0, 0.1
_VOLUME_STEP_KG = 100


@dataclass(frozen=True)
class Offer:
    """An order, and a schedule with it that passed the checker.

    Attributes:
        kind: `asked`, `earliest` for the same volume later, or `largest` for less in the window.
        message: The pickup in words.
        order: The order as it can be taken.
        pickup: Its hour and tank.
        extra_cost: Over the schedule in force. It is negative if the sale saves holding cost.
        changes: What else must move.
        instance: The instance with the order.
        schedule: The new schedule.
        late: The other trucks that it makes late, or later.
    """

    kind: str
    message: str
    order: Order
    pickup: Pickup
    extra_cost: Decimal
    changes: tuple[Change, ...]
    instance: Instance = field(repr=False)
    schedule: Schedule = field(repr=False)
    late: tuple[LateOrder, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The same as plain JSON values, without the instance and the schedule."""
        order = {key: self.order.to_dict()[key] for key in ("volume", "from", "to")}
        return plain_fields(self, without="order instance schedule") | order


@dataclass(frozen=True)
class Promise:
    """Whether an order can be taken.

    Attributes:
        status: `infeasible` is a proof that no schedule takes the order and keeps the past, the
            pins and the notice.
        order: The order that was asked for.
        offer: How to take it, if the status is `feasible`.
        alternatives: Otherwise, the earliest date and the largest volume that were found.
        reason: The proof, in words.
        seconds: Wall time.
        interrupted: Whether Ctrl-C or `stop` ended the search.
        warnings: Rows of the schedule that were dropped.
        notes: The pins that stand in the way, or what the nearest attempt still lacked.
    """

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
        """The same as plain JSON values."""
        offer = self.offer
        return plain_fields(self, without="offer") | {
            "pickup": plain(offer and offer.pickup),
            "extra_cost": plain(offer and offer.extra_cost),
            "cost": plain(offer and offer.schedule.cost),
            "changes": plain(offer.changes if offer else ()),
            "late": plain(offer.late if offer else ()),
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
    stop: threading.Event | None = None,
    work_limit: float | None = None,
) -> Promise:
    """Fit one more firm order into a valid schedule, moving as little as possible.

    Args:
        instance: The plant and its orders.
        schedule: The schedule in force.
        grade: A grade or a blend.
        volume: Tonnes, in one truck.
        from_: The start of the order's window.
        to: Its end. A date includes that day.
        order_id: The new order's name, by default the first free one of `NEW-1`, `NEW-2`...
        onsite_only: Whether the truck must load at the plant.
        now: What lies before this stays, and the last update's notice counts from it. By default
            the time of that update, or else the start.
        time_limit: In seconds, 60 by default.
        seed: Varies the search.
        workers: Cores to use, all by default.
        stop: Set it from another thread to get the answer so far.
        work_limit: Makes the run repeatable. A unit is about a second on one core.
    """
    if time_limit is not None and time_limit >= 0:
        time_limit = max(_LEAST_SECONDS, time_limit)
    budget = budget_of(time_limit, workers, work_limit)
    given = {"id": order_id, "grade": grade, "volume": volume, "from": from_, "to": to}
    order = _new_order(instance, given | ({"onsite_only": True} if onsite_only else {}))
    held = in_force(instance, schedule, now)
    held.require_valid()

    def asking(order: Order) -> Rescheduler:
        base = use_up_placeholders(held.instance, order)
        taken = in_force(base.model_copy(update={"orders": (*base.orders, order)}), schedule, now)
        return Rescheduler(taken, seed, workers, required=[len(taken.plant.orders) - 1])

    offers, asked, pins = _Offers(held, asking), asking(order), list[str]()

    def work() -> None:
        asked.keep(budget.part(budget.left() - min(_ALTERNATIVE_SECONDS, budget.left() / 4)))
        asked.polish_briefly(budget)
        if asked.rows is not None:
            return
        if asked.decision.proof:
            part = budget.part(min(_ALTERNATIVE_SECONDS, budget.left() / 4))
            pins.extend(x.message for x in clashing_pins(asked.decision, part))
        offers.earliest(order, budget.part(budget.left() / 2))
        offers.largest(order, budget)

    interrupted = run_within(work, budget, stop)
    found, proof = offers.offer("asked", order, asked), asked.decision.proof
    return Promise(
        status="feasible" if found else "infeasible" if proof else "unknown",
        order=order,
        offer=found,
        alternatives=tuple(offers.alternatives.values()),
        reason=None if found else proof,
        seconds=budget.seconds(),
        interrupted=interrupted,
        warnings=held.warnings,
        notes=() if found else (*pins, *asked.decision.shortfalls),
    )


def _new_order(instance: Instance, given: dict[str, Any]) -> Order:
    if given["id"] is None:
        blocked = instance.log.blocked if instance.log else ()
        taken = {number_of(x.id) for x in (*instance.orders, *instance.shipped, *blocked)}
        given["id"] = next(name for n in count(1) if (name := f"NEW-{n}") not in taken)
    try:
        order = instance.replace(orders=(*instance.orders, given)).orders[-1]
    except InputError as error:
        places = ((" ".join(map(str, ("the new order's", *f.path[2:]))), f) for f in error.faults)
        raise InputError(Fault(place, f.cause, f.fix) for place, f in places) from None
    require_new_number(instance, order.id)
    return order


class _Offers:
    def __init__(self, held: InForce, asking: Callable[[Order], Rescheduler]) -> None:
        self._held, self._asking, self._clock = held, asking, held.plant.clock
        self._cost = checked(held.instance, held.goal.old)[1]
        self.alternatives: dict[str, Offer] = {}

    def offer(self, kind: str, order: Order, found: Rescheduler) -> Offer | None:
        if (plan := found.plan()) is None:
            return None
        pickup = next(row for row in plan.schedule.pickups if row.order == order.id)
        others = tuple(x for x in plan.changes if (x.kind, x.subject) != ("pickup", order.id))
        when = self._clock.show(self._clock.step(pickup.start))
        message = f"{show_tonnes(kg(order.volume))} of {order.grade} on {when} from {pickup.tank}"
        late, extra = tuple(x for x in plan.late if x.worse), plan.cost - self._cost
        return Offer(
            kind, message, order, pickup, extra, others, plan.instance, plan.schedule, late
        )

    def earliest(self, order: Order, budget: Budget) -> None:
        """The order moves to the day after its window, with a high price on each day beyond."""
        clock, day = self._clock, self._clock.per_day
        first = max(self._held.goal.first_step(self._held.plant), clock.end_step(order.to))
        later = order.replace(from_=clock.moment(first), to=clock.day(first // day), late_cost=0)
        found = self._briefly(later, budget, _DATE_WORK)
        found.polish_briefly(budget)
        if (rows := found.rows) is not None:
            step = _last_truck(rows)
            start = clock.moment(max(first, step - step % day))
            later = order.replace(from_=start, to=start.date())
            (settled := self._asking(later)).decision.offer(rows)
            self._keep("earliest", later, settled)

    def largest(self, order: Order, budget: Budget) -> None:
        """Bisect, from the most that arithmetic allows."""

        def smaller(steps: int) -> Order:
            return order.replace(volume=tonnes(steps * _VOLUME_STEP_KG))

        def refuted(steps: int) -> bool:
            return self._asking(smaller(steps)).decision.screen()

        high = bisect_left(range(-(-kg(order.volume) // _VOLUME_STEP_KG)), True, 1, key=refuted)
        low, steps, best = 0, high - 1, None
        while high - low > 1 and not budget.over():
            if (found := self._briefly(smaller(steps), budget, _VOLUME_WORK)).rows is None:
                high = steps
            else:
                low, best = steps, found
                self._keep("largest", smaller(low), best)
            steps = (low + high) // 2
        if best:
            best.polish_briefly(budget)
            self._keep("largest", smaller(low), best)

    def _briefly(self, order: Order, budget: Budget, work: float) -> Rescheduler:
        found = self._asking(order)
        with counted(budget, work) as own:
            found.keep(own, prove=False)
        return found

    def _keep(self, kind: str, order: Order, found: Rescheduler) -> None:
        if offer := self.offer(kind, order, found):
            self.alternatives[kind] = offer


def _last_truck(rows: Activities) -> int:
    """When the instance's last order loads."""
    return max(rows.pickups, key=lambda row: row.order).start
