"""`promise`: can the schedule in force take one more order."""

import threading
from bisect import bisect_left
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import count
from typing import Any

from cpsched.budget.budget import Budget
from cpsched.budget.goal import Goal
from cpsched.budget.job import all_cores
from cpsched.budget.progress import Status
from cpsched.errors import Fault, InputError
from cpsched.explain.decision import Decision, counted
from cpsched.explain.prices import late_price
from cpsched.planning.answers import checked
from cpsched.planning.arguments import budget_of, in_force, run_within
from cpsched.planning.changes import Change, changes_between
from cpsched.planning.fitting import polish_briefly, with_firm
from cpsched.problem.activities import Activities
from cpsched.problem.clock import Time
from cpsched.problem.instance import Instance, Order
from cpsched.problem.plain import plain, plain_fields
from cpsched.problem.plant import plant_of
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
    """

    kind: str
    message: str
    order: Order
    pickup: Pickup
    extra_cost: Decimal
    changes: tuple[Change, ...]
    instance: Instance = field(repr=False)
    schedule: Schedule = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The same as plain JSON values, without the instance and the schedule."""
        order = {key: self.order.to_dict()[key] for key in ("volume", "from", "to")}
        return plain_fields(self, without="order instance schedule") | order


@dataclass(frozen=True)
class Promise:
    """Whether an order can be taken.

    Attributes:
        status: `infeasible` is a proof that no schedule with the same past takes the order.
        order: The order that was asked for.
        offer: How to take it, if the status is `feasible`.
        alternatives: Otherwise, the earliest date and the largest volume that were found.
        reason: The proof, in words.
        seconds: Wall time.
        interrupted: Whether Ctrl-C or `stop` ended the search.
        warnings: Rows of the schedule that were dropped.
        notes: With no answer, what the nearest attempt still lacked.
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
        now: What lies before this stays. By default the instance's `as_of`, or else its start.
        time_limit: In seconds, 60 by default.
        seed: Varies the search.
        workers: Cores to use, all by default.
        stop: Set it from another thread to get the answer so far.
    """
    budget = Budget(max(_LEAST_SECONDS, budget_of(time_limit, workers).end))
    taken = {order.id for order in (*instance.orders, *instance.shipped)}
    if order_id is None:
        order_id = next(name for n in count(1) if (name := f"NEW-{n}") not in taken)
    given = {"id": order_id, "grade": grade, "volume": volume, "from": from_, "to": to}
    given |= {"onsite_only": True} if onsite_only else {}
    try:
        order = instance.replace(orders=(*instance.orders, given)).orders[-1]
    except InputError as error:
        places = ((" ".join(map(str, ("the new order's", *f.path[2:]))), f) for f in error.faults)
        raise InputError(Fault(place, f.cause, f.fix) for place, f in places) from None
    _, goal, warnings = in_force(instance, schedule, now)
    offers = _Offers(instance, goal, seed, workers or all_cores())
    asked = offers.decision(order)

    def work() -> None:
        asked.find_near(budget.part(budget.left() / 2))
        asked.run(budget.part(budget.left() - min(_ALTERNATIVE_SECONDS, budget.left() / 4)))
        polish_briefly(asked, budget)
        if asked.rows is None:
            offers.earliest(order, budget.part(budget.left() / 2))
            offers.largest(order, budget)

    interrupted = run_within(work, budget, stop)
    found = None if asked.rows is None else offers.offer("asked", order, asked.rows)
    return Promise(
        status="feasible" if found else "infeasible" if asked.proof else "unknown",
        order=order,
        offer=found,
        alternatives=tuple(offers.alternatives.values()),
        reason=None if found else asked.proof,
        seconds=budget.seconds(),
        interrupted=interrupted,
        warnings=tuple(warnings),
        notes=asked.shortfalls,
    )


class _Offers:
    def __init__(self, instance: Instance, goal: Goal, seed: int, workers: int) -> None:
        self._instance, self._goal, self._seed, self._workers = instance, goal, seed, workers
        self._plant, self._cost = plant_of(instance), checked(instance, goal.old)[1]
        self.alternatives: dict[str, Offer] = {}

    def _with(self, order: Order) -> Instance:
        return self._instance.model_copy(update={"orders": (*self._instance.orders, order)})

    def decision(self, order: Order, late_cost: int | None = None) -> Decision:
        plant = with_firm(plant_of(self._with(order)), len(self._plant.orders), late_cost)
        return Decision(plant, self._goal, self._seed, self._workers)

    def offer(self, kind: str, order: Order, rows: Activities) -> Offer:
        instance = self._with(order)
        plant, (schedule, cost) = plant_of(instance), checked(instance, rows)
        pickup = next(row for row in schedule.pickups if row.order == order.id)
        changes = changes_between(plant, self._goal.old, rows)
        others = tuple(c for c in changes if (c.kind, c.subject) != ("pickup", order.id))
        when = plant.clock.show(plant.clock.step(pickup.start))
        message = f"{show_tonnes(kg(order.volume))} of {order.grade} on {when} from {pickup.tank}"
        return Offer(kind, message, order, pickup, cost - self._cost, others, instance, schedule)

    def earliest(self, order: Order, budget: Budget) -> None:
        """The order moves to the day after its window, with a high price on each day beyond."""
        clock = self._plant.clock
        first = max(self._goal.now, clock.end_step(order.to))
        later = order.replace(from_=clock.moment(first), to=clock.day(first // 24))
        decision = self.decision(later, late_price(self._plant))
        with counted(budget, _DATE_WORK) as own:
            decision.find(own)
        polish_briefly(decision, budget)
        if (rows := decision.rows) is not None:
            hour = next(x.start for x in rows.pickups if x.order == len(self._plant.orders))
            start = clock.moment(max(first, hour - hour % 24))
            later = order.replace(from_=start, to=start.date())
            self.alternatives["earliest"] = self.offer("earliest", later, rows)

    def largest(self, order: Order, budget: Budget) -> None:
        """Bisect, from the most that arithmetic allows."""

        def smaller(steps: int) -> Order:
            return order.replace(volume=tonnes(steps * _VOLUME_STEP_KG))

        def refuted(steps: int) -> bool:
            return self.decision(smaller(steps)).screen()

        high = bisect_left(range(-(-kg(order.volume) // _VOLUME_STEP_KG)), True, 1, key=refuted)
        low, steps, best = 0, high - 1, None
        while high - low > 1 and not budget.over():
            decision = self.decision(smaller(steps))
            with counted(budget, _VOLUME_WORK) as own:
                decision.find(own)
            if decision.rows is None:
                high = steps
            else:
                low, best = steps, decision
                self.alternatives["largest"] = self.offer("largest", smaller(low), decision.rows)
            steps = (low + high) // 2
        if best:
            polish_briefly(best, budget)
        if best and best.rows:
            self.alternatives["largest"] = self.offer("largest", smaller(low), best.rows)
