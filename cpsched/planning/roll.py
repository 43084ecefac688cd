"""`roll_forward`: a new instance that starts at a later midnight, from where the plant then is."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

from cpsched.checker import check, replay
from cpsched.errors import Fault, InputError
from cpsched.planning.actuals import Actuals
from cpsched.planning.arguments import hour_of, rows_in_force
from cpsched.planning.order_book import OrderBook, bookings_of, single_trucks
from cpsched.planning.restart import past_breaches, restart
from cpsched.planning.times import changed, dated, hours_of, unit_records, with_units
from cpsched.problem.activities import Activities, known_activities, schedule_of
from cpsched.problem.clock import Clock, Time
from cpsched.problem.faults import suggest
from cpsched.problem.instance import Instance, Unit
from cpsched.problem.plain import plain_fields
from cpsched.problem.plant import Plant, plant_of, trucks_of
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import plural


@dataclass(frozen=True)
class Rolled:
    """What `roll_forward` gives.

    Attributes:
        instance: The new instance.
        schedule: The rest of the old schedule.
        valid: Whether that rest passes the checker on the new instance. If not, `replan` mends it.
        notes: What was carried over.
    """

    instance: Instance = field(repr=False)
    schedule: Schedule = field(repr=False)
    valid: bool
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return plain_fields(self, without="schedule")


def roll_forward(
    instance: Instance,
    schedule: Schedule,
    *,
    to: Time | str | None = None,
    levels: Mapping[str, float | Decimal] | None = None,
    days: int | None = None,
    next_instance: Instance | None = None,
) -> Rolled:
    """Start again at a midnight, as if the schedule had been followed until then.

    Stocks, holds, last grades, hours since cleaning and open orders are carried over. Cargo aboard
    and batches under way become receipts.

    Args:
        instance: The instance in force. It may hold orders beyond its end.
        schedule: The schedule in force.
        to: The new start. By default, that of `next_instance`.
        levels: Measured tonnes by tank, in place of the planned ones.
        days: The new length. By default the horizon ends where it did.
        next_instance: Its plant, horizon, handshakes and orders are used, with the state above.
    """
    plant = plant_of(instance)
    if next_instance and days is not None:
        raise InputError("the next instance has its own length; leave out `days`")
    if to is None and next_instance is None:
        raise InputError("there is no date to roll to; give --to, or the next instance with --next")
    now = hour_of(plant, next_instance.start if to is None and next_instance else to or 0, "to")
    old, notes = rows_in_force(plant, schedule, now)
    if faults := [*_wrong_date(plant, now, days, next_instance), *_broken_past(plant, old, now)]:
        raise InputError(faults)
    instance = dated(instance, plant.clock)
    book = OrderBook(instance, bookings_of(plant, old), now)
    book.lapse()
    actuals = Actuals(instance, replace(old, pickups=()), book)
    end = max(now + 24, plant.steps) if days is None else now + 24 * days
    rest = restart(actuals, end, rolling=True)
    notes.append(
        f"orders: {len(book.planned_draws):,} picked up, {len(book.facts):,} lapsed, "
        f"{len(rest.plant.orders):,} carried over"
    )
    notes += rest.notes
    rolled, measured = rest.instance, levels or {}
    if next_instance:
        following = dated(next_instance, Clock(next_instance.start))
        rolled = _into(following, rolled, instance, book, measured, notes)
    elif end != plant.steps and any(x.min_kg or x.max_kg or x.target_kg for x in plant.grades):
        left = plural(plant.days - now // 24, "day")
        notes.append(f"handshakes and forecasts are those of the old horizon's last {left}")
    rolled = _with_levels(rolled, measured, notes)
    new = plant_of(rolled)
    rows = known_activities(new, schedule_of(rest.plant, rest.rows))[0].between(0, new.steps)
    remaining = schedule_of(new, rows)
    return Rolled(rolled, remaining, check(rolled, remaining).valid, tuple(notes))


def _wrong_date(
    plant: Plant, now: int, days: int | None, following: Instance | None
) -> Iterator[Fault]:
    shown = plant.clock.show(now)
    if now % 24:
        yield Fault("to", f"{shown} is not a midnight", "give a date, or use `cpsched update`")
    if following and plant.clock.step(following.start) != now:
        yield Fault("to", f"the next instance starts on {following.start}", "leave out --to")
    if now == plant.steps and days is None and not following:
        yield Fault("to", f"the horizon ends on {shown}", "give --next or --days")
    if days is not None and days < 1:
        yield Fault("days", f"is {days}", "give at least 1")


def _broken_past(plant: Plant, rows: Activities, now: int) -> Iterator[Fault]:
    fix = "use `cpsched update`, which takes the past as it was"
    for rule, finding in past_breaches(replay(plant, rows), now):
        if finding.span:
            yield Fault(f"the past breaks {rule}", finding.message, fix)
    picked = {lift.order for lift in rows.pickups if lift.start < now}
    for o, order in enumerate(plant.orders):
        if order.firm and order.late_cost is None and order.window.stop <= now and o not in picked:
            yield Fault("the past breaks order-once", f"{order.id} was not picked up", fix)


def _into(
    following: Instance,
    rolled: Instance,
    old: Instance,
    book: OrderBook,
    measured: Mapping[str, object],
    notes: list[str],
) -> Instance:
    """The next instance, with the rolled one's state."""
    clock, carried = book.clock, {tank.name: tank for tank in rolled.tanks}
    tanks, faults = [], []
    for tank in following.tanks:
        if (state := carried.get(tank.name)) and state.grade == tank.grade:
            holds = [x for x in (tank.held_until, carried.pop(tank.name).held_until) if x]
            hold = max(holds, key=clock.step, default=None)
            tank = changed(tank, initial=state.initial, held_until=hold)
        tanks.append(tank)
    for name, state in carried.items():
        if state.initial and name not in measured:
            cause = (
                f"holds {state.initial:,f} t, and the next instance has no such tank of its grade"
            )
            faults.append(Fault(name, cause, "add it, or give its measured level"))
    if faults:
        raise InputError(faults)
    for grade in rolled.grades:
        if grade.min_production:
            notes.append(
                f"{grade.name} is {grade.min_production:,f} t short of the old handshake on "
                f"{clock.show(book.now)}; the next instance's own handshake is kept as it is"
            )
    states = zip(unit_records(rolled), unit_records(old), strict=True)
    by_name = {getattr(state, "name", ""): (state, before) for state, before in states}
    units = [
        _carried(unit, *pair) if (pair := by_name.get(getattr(unit, "name", ""))) else unit
        for unit in unit_records(following)
    ]
    due = {(x.tank, x.volume, clock.step(x.start)) for x in following.receipts}
    receipts = [x for x in rolled.receipts if (x.tank, x.volume, clock.step(x.start)) not in due]
    loading = {x.source for x in rolled.receipts} - {x.name for x in following.barges}
    barges = [x for x in rolled.barges if x.name in loading]
    more: dict[str, Any] = {"receipts": receipts, "barges": barges, "shipped": rolled.shipped}
    lists = {key: (*some, *getattr(following, key)) for key, some in more.items() if some}
    orders = _next_orders(following, rolled, book, notes)
    return changed(with_units(following, units), tanks=tuple(tanks), orders=orders, **lists)


def _carried(unit: Unit, state: Unit, before: Unit) -> Unit:
    unit = changed(unit, last_grade=state.last_grade)
    if busy := state.downtime[len(before.downtime) :]:
        unit = changed(unit, downtime=(*unit.downtime, *busy))
    if unit.cleaning and state.cleaning:
        worked = min(state.cleaning.hours_since, unit.cleaning.after_hours)
        unit = changed(unit, cleaning=changed(unit.cleaning, hours_since=worked))
    return unit


def _next_orders(
    following: Instance, rolled: Instance, book: OrderBook, notes: list[str]
) -> tuple[object, ...]:
    def is_served(name: str, first_hour: int) -> bool:
        # An id that comes again with a window after the old one is a new order.
        return book.has_loaded(name) and first_hour < hours_of(book.clock, book.orders[name]).stop

    orders, served = [], []
    for order in following.orders:
        done = [x for x, _ in trucks_of(order) if is_served(x, book.clock.step(order.from_))]
        orders += [x for x in single_trucks(order) if x.id not in done] if done else [order]
        served += done
    if served:
        notes.append(f"already picked up, so left out: {', '.join(sorted(served))}")
    known = {x.id for x in following.orders} | {name for x in orders for name, _ in trucks_of(x)}
    return (*(x for x in rolled.orders if x.id not in known), *orders)


def _with_levels(instance: Instance, levels: Mapping[str, object], notes: list[str]) -> Instance:
    data = instance.to_dict()
    tanks = {row["name"]: row for row in data["tanks"]}
    unknown = [x for x in levels if x not in tanks]
    if unknown:
        raise InputError(
            [Fault("levels", f"unknown tank {x!r}", suggest(x, tanks)) for x in unknown]
        )
    for name, level in levels.items():
        notes.append(f"{name}: measured {level} t, planned {tanks[name].get('initial', 0)} t")
        tanks[name]["initial"] = level
    return Instance.from_dict(data, "the new instance")
