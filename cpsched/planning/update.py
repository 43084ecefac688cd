"""`update`: take what really happened up to an hour, and mend the plan from there."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from cpsched.budget.budget import Budget
from cpsched.budget.job import all_cores
from cpsched.checker import check
from cpsched.errors import Fault, InputError
from cpsched.files.orders import add_orders
from cpsched.files.tables import TableOptions
from cpsched.planning.actuals import FAR, Actuals
from cpsched.planning.arguments import run_within
from cpsched.planning.changes import Change, change_size, changes_between
from cpsched.planning.concessions import (
    LateOrder,
    delayed_receipts,
    with_late_orders,
    with_reached_totals,
)
from cpsched.planning.event_sheet import has_event_sheet
from cpsched.planning.events import (
    SHEET,
    Event,
    Fact,
    events_from,
    read_events,
    require_sense,
    spelling_of,
)
from cpsched.planning.horizon import plan_ahead
from cpsched.planning.mending import Mending
from cpsched.planning.order_book import OrderBook, bookings_of
from cpsched.planning.restart import Restart, restart
from cpsched.planning.result import Result
from cpsched.planning.times import changed, dated
from cpsched.problem import limits
from cpsched.problem.activities import Activities, known_activities, schedule_of
from cpsched.problem.clock import Clock, Time, parse_time
from cpsched.problem.instance import Instance, Order, Shipment
from cpsched.problem.plain import plain_fields
from cpsched.problem.plant import Plant, plant_of
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import plural, show_tonnes
from cpsched.risk.assumptions import Disturbances, Penalties

if TYPE_CHECKING:
    from cpsched.files.tables import TableSource

# A later `now` than this many days past the horizon is taken for a slip of the pen.
_MOST_DAYS_PAST_END = 31
# With `robust`, the rest of the time is kept for the report's months.
_SEARCHING_SHARE = 0.8


@dataclass(frozen=True, kw_only=True)
class Updated(Result):
    """What `update` gives. `instance` and `schedule` belong together, and are the next input.

    The status is `feasible`, or `unknown` if the limit was too short. `cost` is that of the new
    instance, which leaves out the days before its start.

    Attributes:
        instance: Starts at a recent midnight, and has the plant's real state at now.
        facts: What was taken as having happened.
        shipped: The trucks that have loaded since the last update.
        changes: How the plan from now on differs from the one in force.
        change_size: Hours of work added or removed, and pickups that differ.
        late: The trucks that load after their window, or have no place.
        concessions: The totals and deliveries that had to give way.
        choices: What the planner can do about `late` and `concessions`.
    """

    instance: Instance = field(repr=False)
    facts: tuple[Fact, ...] = ()
    shipped: tuple[Shipment, ...] = field(default=(), repr=False)
    changes: tuple[Change, ...] = ()
    change_size: int | None = None
    late: tuple[LateOrder, ...] = ()
    concessions: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. It has the keys of `replan` too."""
        own = plain_fields(self, "facts shipped changes change_size late concessions choices")
        return super().to_dict() | own | {"conflict": [], "repairs": []}


def update(
    instance: Instance,
    schedule: Schedule,
    *,
    now: Time | str,
    orders: Iterable[Order] | TableSource | None = None,
    events: Iterable[Event | TableSource] | TableSource = (),
    no_shows: Collection[str] = (),
    down: Iterable[Sequence[Time | str]] = (),
    levels: Mapping[str, float | Decimal] | None = None,
    notice_hours: int = 12,
    days: int | None = None,
    options: TableOptions | None = None,
    time_limit: float | None = None,
    work_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    stop: threading.Event | None = None,
    robust: bool = False,
    runs: int = 1000,
    disturbances: Disturbances | None = None,
    penalties: Penalties | None = None,
) -> Updated:
    """Take what happened up to `now`, and change as little of the rest as will do.

    What is not reported went as planned. Where not everything fits, the horizon's totals are
    lowered and orders load late, and the result lists both.

    Args:
        instance: The instance in force, such as the last update's.
        schedule: The schedule in force.
        now: The hour up to which things have happened.
        orders: All open orders, as records, a table's path or a frame. They are merged by id. One
            that is missing is shipped or cancelled, and one that should have loaded did not come.
        events: What did not go as planned, as records, tables' paths or frames.
        no_shows: Trucks that did not come.
        down: Stops, as `(from, to)` or `(unit, from, to)`.
        levels: Gauge readings at now, in tonnes by tank.
        notice_hours: No truck is called in, or forward, within this time.
        days: The new length, from today. By default the end stays until later orders come near.
        options: Settles what the table of orders leaves open.
        time_limit: In seconds: 60 by default, or none if there is a `work_limit`.
        work_limit: Makes the run repeatable. A unit is about a second on one core.
        seed: Varies the search.
        workers: Cores. By default, all.
        stop: Setting it ends the search, as Ctrl-C does.
        robust: Also make the changes that lower the expected cost, and report that as `risk`.
            This takes about ten seconds more, if the limit allows.
        runs: With `robust`, the months of that report, or 0 for none.
        disturbances: With `robust`, what goes wrong.
        penalties: With `robust`, what trouble costs.
    """
    _require_limits(notice_hours, days, time_limit, work_limit, workers)
    usual_limit = 60 if work_limit is None else math.inf
    budget = Budget(usual_limit if time_limit is None else time_limit, work_limit)
    clock = Clock(instance.start)
    hour, end = _hour_of(instance, now), 24 * instance.days
    instance = changed(dated(instance, clock), days=max(instance.days, hour // 24 + 1))
    plant, warnings = plant_of(instance), list[str]()
    options = options or TableOptions()
    instance, listed = _open_orders(instance, orders, options, warnings)
    options = options if listed is None else spelling_of(options)
    reported = _events(instance, hour, events, options, warnings)
    reported += _from_options(no_shows, down, levels or {})
    require_sense(instance, hour, reported)
    rows = _rows_in_force(instance, plant, schedule, hour, warnings)
    book = OrderBook(instance, bookings_of(plant, rows), hour)
    others = _keep_book(book, instance, reported, listed)
    actuals = Actuals(instance, replace(rows, pickups=()), book, others)
    book.lapse()
    end, notes = plan_ahead(actuals, end, hour + notice_hours, days)
    new = restart(actuals, end)
    notice_until = new.now + notice_hours
    if new.unseen_trucks and new.plant.slots_per_day is not None:
        # The rules cannot count those trucks against today's slots, so none is added to today.
        notice_until = max(notice_until, 24 * (new.now // 24 + 1))
    owed = {x.id for x in new.plant.orders if new.instance.orders[x.source].firm}
    owed = book.absent | (owed & book.bookings.keys())
    mending = Mending(new, notice_until, owed, seed, 1 if work_limit else workers or all_cores())
    assumed = None
    if robust:
        from cpsched.planning.robust import assumptions, with_risk

        assumed = assumptions(disturbances, penalties, runs)

    def work() -> None:
        if not stands:
            mending.run(own)
        if assumed:
            mending.harden(own, assumed)

    stands = mending.stands()
    with budget.phase(budget.left() * (_SEARCHING_SHARE if assumed and runs else 1)) as own:
        interrupted = (robust or not stands) and run_within(work, own, stop)
    loaded = sorted(book.loaded().items(), key=lambda pair: pair[1].hour)
    shipped = [name for name, x in loaded if x.hour >= actuals.since]
    result = Updated(
        status="unknown",
        engine="update",
        schedule=None,
        verdict=None,
        cost=None,
        bound=None,
        seconds=budget.seconds(),
        first_schedule_seconds=mending.first_seconds,
        interrupted=interrupted,
        warnings=tuple(warnings),
        notes=(*notes, *new.notes),
        instance=new.instance,
        facts=(*(_shipped(book, x) for x in shipped), *book.facts, *actuals.facts),
        shipped=tuple(map(book.shipment, shipped)),
        changes=tuple(_cancelled(book, schedule)),
    )
    if mending.answer:
        result = _with_plan(result, new, mending)
    if assumed and not interrupted:
        result = with_risk(result, result.instance, assumed, seed, budget.wall_left())
    return replace(result, seconds=budget.seconds())


def _with_plan(result: Updated, new: Restart, mending: Mending) -> Updated:
    assert mending.answer
    instance, rows = mending.answer
    concessions = delayed_receipts(new.instance, instance) if instance is not new.instance else []
    plant = plant_of(instance) if concessions else new.plant
    instance, lowered = with_reached_totals(instance, plant, rows)
    instance, late = with_late_orders(instance, plant, rows, new.now)
    instance = instance.replace()
    schedule = schedule_of(plant, rows)
    verdict = check(instance, schedule)
    if not verdict.valid:
        raise RuntimeError(f"an updated schedule failed its last check: {verdict.violations}")
    before, after = new.rows.between(new.now, FAR), rows.between(new.now, FAR)
    changes = [*changes_between(plant, before, after), *result.changes]
    return replace(
        result,
        status="feasible",
        schedule=schedule.replace(status="feasible", cost=verdict.cost),
        verdict=verdict,
        cost=verdict.cost,
        instance=instance,
        changes=tuple(sorted(changes, key=lambda change: change.start)),
        change_size=change_size(before, after),
        late=tuple(late),
        concessions=(*lowered, *concessions),
        choices=tuple(_choices(new, mending, late, bool(lowered))),
    )


def _cancelled(book: OrderBook, old: Schedule) -> list[Change]:
    """The planned pickups that the reports alone have taken out."""
    clock = book.clock
    return [
        Change(
            kind="pickup",
            action="removed",
            subject=row.order,
            tank=row.tank,
            start=clock.moment(hour),
            hours=1,
            message=f"removed the pickup of {row.order}, {clock.show(hour)} at {row.tank}",
        )
        for row in old.pickups
        if (hour := clock.step(row.start)) >= book.now and row.order not in book.bookings
    ]


def _choices(new: Restart, mending: Mending, late: list[LateOrder], lowered: bool) -> list[str]:
    clock, choices = new.plant.clock, []
    ids = [x.order for x in late if x.pickup]
    notice_until = mending.goal.notice_until
    hurried = [x.order for x in late if new.now < clock.step(x.due) <= notice_until]
    if ids:
        choices.append(f"agree the later times with the customers of {', '.join(ids)}")
    if hurried:
        choices.append(f"call {', '.join(hurried)} in sooner, with a shorter --notice")
    if unplaced := [x.order for x in late if not x.pickup]:
        choices.append(f"plan further ahead with --days, to find a place for {', '.join(unplaced)}")
    if late:
        choices.append("cancel or cut an order that matters less, and update again")
    if lowered:
        choices.append("accept the new totals, or make the difference up after the plan's end")
    overdue = all(clock.step(x.due) <= notice_until for x in late)
    if (lowered or not overdue) and mending.proof:
        choices.append(f"remove the cause: {mending.proof}")
    elif lowered or not overdue:
        choices.append("give a longer --time-limit: a plan that gives up less is not ruled out")
    return choices


def _shipped(book: OrderBook, name: str) -> Fact:
    booking = book.bookings[name]
    where = f"{booking.tank} on {book.clock.show(booking.hour)}"
    return Fact(
        "shipped", name, f"{name} took {show_tonnes(book.drawn_kg(name, booking))} from {where}"
    )


def _keep_book(
    book: OrderBook, instance: Instance, events: list[Event], listed: Sequence[Order] | None
) -> list[Event]:
    """Apply the events about orders and the ERP's list. Gives the other events."""
    barges = {barge.name for barge in instance.barges}
    own = [
        x
        for x in events
        if x.kind in ("loaded", "cancelled") or (x.kind == "no-show" and x.subject not in barges)
    ]
    for event in own:
        book.apply(event)
    if listed is not None:
        cancelled = {x.subject for x in own if x.kind == "cancelled"}
        moved = [x.subject or "" for x in own if x.kind == "no-show" and (x.start or x.end)]
        book.merge([order for order in listed if order.id not in cancelled], moved)
    return [event for event in events if event not in own]


def _rows_in_force(
    instance: Instance, plant: Plant, schedule: Schedule, now: int, warnings: list[str]
) -> Activities:
    rows, unknown = known_activities(plant, schedule)
    logged = {x.id: x for x in instance.shipped}
    for fault in unknown:
        row = getattr(schedule, str(fault.path[0]))[int(fault.path[1])]
        if (order := getattr(row, "order", None)) in logged:
            raise InputError(
                f"the schedule still loads {order}, which the instance has as shipped; "
                "give the schedule that the same update wrote"
            )
        if plant.clock.step(row.start) < now:
            words = "it lies in the past, so put the name back if it did happen"
            warnings.append(f"dropped {fault.place}, {fault.cause}; {words}")
        elif order is None:
            warnings.append(f"dropped {fault.place}, {fault.cause}")
    if rows.between(-FAR, 0) != Activities():
        warnings.append("dropped what the schedule does before the instance's start")
    return rows.between(0, FAR).joined()


def _is_table(source: object) -> bool:
    return isinstance(source, str | os.PathLike) or hasattr(source, "to_numpy")


def _open_orders(
    instance: Instance, orders: Any, options: TableOptions, warnings: list[str]
) -> tuple[Instance, Sequence[Order] | None]:
    """The instance with any mapping that is to be kept, and the list."""
    if orders is None:
        return instance, None
    if not _is_table(orders):
        return instance, instance.replace(orders=list(orders)).orders
    imported = add_orders(instance, orders, replace=True, options=options)
    warnings += [f"orders: {note}" for note in imported.notes]
    if options.keep_mapping:
        instance = changed(instance, tables=imported.instance.tables)
    return instance, imported.instance.orders


def _events(
    instance: Instance, now: int, events: Any, options: TableOptions, warnings: list[str]
) -> list[Event]:
    found = []
    for item in [events] if _is_table(events) else events:
        if _is_table(item):
            own = isinstance(item, str | os.PathLike) and has_event_sheet(item)
            settled = replace(spelling_of(options), sheet=SHEET) if own else options
            some, notes = read_events(instance, now, item, settled)
            warnings += [f"events: {note}" for note in notes]
            found += some
        else:
            found += [item] if isinstance(item, Event) else events_from([item])
    return found


def _from_options(
    no_shows: Collection[str], down: Iterable[Sequence[Time | str]], levels: Mapping[str, object]
) -> list[Event]:
    names = [no_shows] if isinstance(no_shows, str) else no_shows
    rows: list[dict[str, object]] = [{"kind": "no-show", "subject": name} for name in names]
    for stop in down:
        if isinstance(stop, str) or len(stop) not in (2, 3):
            raise InputError(
                [Fault("down", f"holds {stop!r}", "give (from, to) or (unit, from, to)")]
            )
        unit = {"subject": stop[0]} if len(stop) == 3 else {}
        rows.append({"kind": "down", "start": stop[-2], "end": stop[-1], **unit})
    rows += [{"kind": "level", "subject": tank, "tonnes": x} for tank, x in levels.items()]
    return events_from(rows)


def _hour_of(instance: Instance, now: Time | str) -> int:
    clock = Clock(instance.start)
    try:
        hour = clock.step(parse_time(now))
    except ValueError as error:
        raise InputError([Fault("now", str(error))]) from None
    first = 0 if instance.as_of is None else max(0, clock.step(instance.as_of))
    if hour < first:
        what = "the plan's start" if instance.as_of is None else "the last update"
        raise InputError([Fault("now", f"is before {what}", f"give {clock.show(first)} or later")])
    if (past_end := hour // 24 - instance.days) > _MOST_DAYS_PAST_END:
        cause = f"is {plural(past_end, 'day')} after the plan's end"
        raise InputError([Fault("now", cause, "check the date")])
    return hour


def _require_limits(
    notice_hours: int,
    days: int | None,
    time_limit: float | None,
    work_limit: float | None,
    workers: int | None,
) -> None:
    faults = [
        Fault(place, f"is {value}", f"give {least} or more" if value < most else "give less")
        for place, value, least, most in (
            ("notice", notice_hours, 0, limits.MAX_HOURS),
            ("days", days, 1, limits.MAX_DAYS),
            ("time_limit", time_limit, 0, math.inf),
            ("work_limit", work_limit, 0, math.inf),
            ("workers", workers, 1, math.inf),
        )
        if value is not None and not least <= value <= most
    ]
    if faults:
        raise InputError(faults)
