"""`advance`: from a plan and what was reported, to the instance that starts from now."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from itertools import count
from typing import NamedTuple

from cpsched.errors import Fault, InputError
from cpsched.files.order_list import OrderList
from cpsched.planning.disruptions import Disruptions, cut_at
from cpsched.planning.events import MOST_READING, Event, Fact, require_sense
from cpsched.planning.in_hand import Commitments, owed_steps
from cpsched.planning.next_state import NextState
from cpsched.planning.order_book import Booking, OrderBook, bookings_of
from cpsched.planning.order_merge import take_reports
from cpsched.planning.outturn import Outturn, loads_of
from cpsched.planning.placeholders import is_placeholder
from cpsched.planning.times import changed, dated
from cpsched.problem.activities import LASTING, TABLES, indexed_rows, known_activities, schedule_of
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance, Shipment
from cpsched.problem.plant import Plant, blend_volume_kg, trucks_of
from cpsched.problem.schedule import Pickup, Schedule, TankChange
from cpsched.problem.units import kg, show_tonnes, tonnes

# A stop, and the batch that it holds up, is followed this far past now.
_DAYS_AHEAD = 31


class Reading(NamedTuple):
    """A gauge reading, beside the tonnes that were expected."""

    tank: str
    at: datetime
    measured: Decimal
    planned: Decimal


@dataclass(frozen=True)
class Advanced:
    """A plan that has been followed up to now.

    Attributes:
        instance: Starts at today's midnight, with its state at now and the orders that are open.
        schedule: The rest of the old one. It may be invalid, and may reach past the end.
        done: What really happened since the old state.
        made: The tonnes of each product that were made in that time.
        gauged: The readings that were taken.
        facts: What was taken as having happened.
        shipped: The trucks that left in that time.
        absent: The trucks that did not come.
        notes: What is under way.
        warnings: The rows that had to be dropped.
    """

    instance: Instance
    schedule: Schedule
    done: Schedule
    made: Mapping[str, Decimal]
    gauged: tuple[Reading, ...]
    facts: tuple[Fact, ...]
    shipped: tuple[Shipment, ...]
    absent: frozenset[str]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def advance(
    instance: Instance,
    schedule: Schedule,
    now: int,
    events: Sequence[Event] = (),
    listed: OrderList | None = None,
    days: int | None = None,
) -> Advanced:
    """Follow a plan up to a step. What is not reported went as planned, unless it cannot have.

    Args:
        instance: The instance in force. Its concessions are passed on, and not read.
        schedule: The schedule in force.
        now: From the instance's start, and no earlier than its state or its `as_of`.
        events: What did not go as planned.
        listed: The ERP's orders.
        days: The new length. By default the end stays, and today is in it.

    Raises:
        InputError: An event makes no sense for this plan.
    """
    require_sense(instance, now, events)
    clock = instance.clock
    instance, events = dated(instance, clock), [dated(x, clock) for x in events]
    if instance.state or (since := clock.step(instance.as_of or 0)) <= 0:
        return _advance(instance, schedule, now, events, listed, days)
    # Earlier releases kept the recent past as rows. Those are fact, placeholders included.
    taken = {x.order for x in schedule.pickups if clock.step(x.start) < since}
    orders = (
        changed(x, placeholder=False)
        if not x.firm and any(t in taken for t, _ in trucks_of(x))
        else x
        for x in instance.orders
    )
    first = _advance(changed(instance, orders=tuple(orders)), schedule, since, (), None, None)
    # The old start stays, since `now` and the reports count from it.
    instance = changed(first.instance, start=instance.start, days=instance.days)
    last = _advance(instance, first.schedule, now, events, listed, days)
    unusual = (x for x in first.facts if x.kind != "shipped")
    return replace(last, facts=(*unusual, *last.facts), warnings=first.warnings + last.warnings)


def _advance(
    instance: Instance,
    schedule: Schedule,
    now: int,
    events: Sequence[Event],
    listed: OrderList | None,
    days: int | None,
) -> Advanced:
    today = now // instance.clock.per_day
    ahead = changed(instance, days=max(instance.days, today + _DAYS_AHEAD))
    plant, warnings = plant_of(changed(ahead, concessions=())), list[str]()
    schedule = _in_force(instance, plant, schedule, now, warnings)
    book = OrderBook(instance, bookings_of(plant, known_activities(plant, schedule)[0]), now)
    logged = loads_of(book, book.logged)
    disruptions = Disruptions(ahead, schedule, plant.now, now)
    for event in take_reports(book, events, listed):
        disruptions.apply(event)
    if faults := list(_impossible_loads(book, events)):
        raise InputError(faults)
    outturn = Outturn(ahead, disruptions, book, logged.values())
    vessels = _reopen_vessels(book, outturn.loading)
    lapsed = _lapse(book)
    rest = _rest(disruptions.schedule, book, outturn, vessels)
    coming = known_activities(outturn.plant, Schedule(tank_changes=rest.tank_changes))[0]
    state, loaded = NextState(outturn, {x.tank for x in coming.tank_changes}), book.loaded()
    kept = {"shipped": tuple(book.shipments()), "log": book.log}
    new = changed(
        state.instance(lapsed),
        days=days or max(1, instance.days - today),
        orders=tuple(x for name, x in book.orders.items() if name not in loaded),
        **{key: value for key, value in kept.items() if value != getattr(instance, key)},
    )
    commitments = Commitments(new, rest, owed_steps(outturn), vessels)
    left = sorted((x for x in loaded if x not in book.logged), key=lambda x: loaded[x].step)
    shipped = tuple(map(book.shipment, left))
    pickups = [Pickup(order=x.id, tank=x.tank, start=x.start) for x in shipped]
    made_kg, clock = outturn.follower.units.made_kg, plant.clock
    return Advanced(
        instance=commitments.instance.replace(),
        schedule=commitments.schedule,
        done=schedule_of(outturn.plant, outturn.done).replace(pickups=pickups),
        made={plant.grades[g].name: tonnes(made_kg[g]) for g in plant.products if made_kg[g]},
        gauged=tuple(
            Reading(plant.tanks[k].name, clock.moment(moment), tonnes(measured), tonnes(expected))
            for k, moment, measured, expected in outturn.follower.farm.gauged
        ),
        facts=(
            *(_shipped(book, name) for name in left),
            *(*book.facts, *disruptions.facts, *outturn.facts, *commitments.facts),
        ),
        shipped=shipped,
        absent=frozenset(book.absent),
        notes=tuple(state.notes),
        warnings=tuple(warnings),
    )


def _in_force(
    instance: Instance, plant: Plant, schedule: Schedule, now: int, warnings: list[str]
) -> Schedule:
    """The rows that the instance knows, dated, with the deliveries that are in hand."""
    known, unknown = indexed_rows(plant, schedule)
    clock, shipped = plant.clock, {x.id for x in instance.shipped}
    for fault in unknown:
        row = getattr(schedule, str(fault.path[0]))[int(fault.path[1])]
        if (order := getattr(row, "order", None)) in shipped:
            raise InputError(
                f"the schedule still loads {order}, which the instance has as shipped; "
                "give the schedule that the same update wrote"
            )
        if fault.path[2] in ("start", "hours"):
            raise InputError([fault])
        if clock.step(row.start) < now:
            words = "it lies in the past, so put the name back if it did happen"
            warnings.append(f"dropped {fault.place}, {fault.cause}; {words}")
        elif order is None:
            warnings.append(f"dropped {fault.place}, {fault.cause}")
    tables = {x: tuple(dated(getattr(schedule, x)[i], clock) for i in known[x]) for x in TABLES}
    if any(row.start < plant.now for table in TABLES for row in known[table].values()):
        warnings.append(f"dropped what the schedule does before {clock.show(plant.now)}")
    planned = {(x.supply, clock.step(x.start)) for x in tables["deliveries"]}
    called = instance.state.in_hand.deliveries if instance.state else ()
    tables["deliveries"] += tuple(
        x for x in called if (x.supply, clock.step(x.start)) not in planned
    )
    return _from(changed(schedule, **tables), plant, plant.now)


def _from(schedule: Schedule, plant: Plant, step: int) -> Schedule:
    """What a schedule does from a step on, without its claims."""
    clock, tables = plant.clock, {}
    for table in TABLES:
        rows = getattr(schedule, table)
        rows = cut_at(clock, rows, step) if table in LASTING else rows
        if later := tuple(x for x in rows if clock.step(x.start) >= step):
            tables[table] = later
    return changed(Schedule(robust=True) if schedule.robust else Schedule(), **tables)


def _rest(
    schedule: Schedule, book: OrderBook, outturn: Outturn, vessels: Mapping[str, str]
) -> Schedule:
    """With the vessels that are loading, and the changes of grade that are overdue."""
    plant, now = outturn.plant, outturn.plant.clock.moment(outturn.now)
    rest = _from(schedule, plant, outturn.now)
    pickups = [Pickup(order=name, tank=tank, start=now) for name, tank in vessels.items()]
    pickups += [
        x for x in rest.pickups if x.order in book.bookings and not book.has_loaded(x.order)
    ]
    overdue = [plant.tanks[x.tank] for x in outturn.follower.farm.due_changes.values()]
    changes = [
        TankChange(tank=x.name, grade=plant.grades[x.grade].name, start=now) for x in overdue
    ]
    if changes:
        rest = changed(rest, tank_changes=(*changes, *rest.tank_changes))
    return changed(rest, pickups=tuple(pickups))


def _impossible_loads(book: OrderBook, events: Sequence[Event]) -> Iterator[Fault]:
    """As with a gauge reading, far more than the tank holds is a slip of the pen."""
    capacity = {tank.name: tank.capacity for tank in book.instance.tanks}
    for name in (x.subject or "" for x in events if x.kind == "loaded" and x.tonnes):
        if (booking := book.bookings.get(name)) and booking.tank in capacity:
            most = max(capacity[booking.tank], book.orders[name].volume)
            if book.drawn_kg(name, booking) > kg(most) * MOST_READING:
                cause = f"tonnes is far above {booking.tank}'s {capacity[booking.tank]:,f} t"
                yield Fault(f"loaded {name}", cause, "check the figure and its unit")


def _reopen_vessels(book: OrderBook, loading: Mapping[str, tuple[int, bool]]) -> dict[str, str]:
    """What a vessel has taken is shipped as a part. Gives the tank of each that goes on."""
    # One that was loading at the last update still is, if no time has passed.
    held = book.instance.state.in_hand.pickups if book.instance.state else ()
    tanks = {
        x.order: x.tank for x in held if book.bookings.get(x.order) == Booking(book.now, x.tank)
    }
    for name, (left_kg, is_loading) in loading.items():
        order, booking = book.orders[name], book.bookings.pop(name)
        # Of a blend, more is ordered than is drawn.
        left = tonnes(max(1, kg(order.volume) * left_kg // book.drawn_kg(name, booking)))
        part = next(x for n in count(1) if (x := f"{name}/{n}") not in book.orders)
        book.orders[part] = changed(order, id=part, volume=order.volume - left)
        book.orders[name], book.bookings[part] = changed(order, volume=left), booking
        if is_loading:
            book.bookings[name], tanks[name] = Booking(book.now, booking.tank), booking.tank
    return tanks


def _lapse(book: OrderBook) -> Counter[str]:
    """Drop the orders whose time has passed. Gives the placeholders' kilograms by grade."""
    placeholders, lapsed_kg = list(filter(is_placeholder, book.orders.values())), Counter[str]()
    book.lapse()
    for order in (x for x in placeholders if x.id not in book.orders):
        blend = next((x for x in book.instance.blends if x.name == order.grade), None)
        volume_kg = blend_volume_kg(order.volume, blend.fraction) if blend else kg(order.volume)
        lapsed_kg[blend.grade if blend else order.grade] += volume_kg
    return lapsed_kg


def _shipped(book: OrderBook, name: str) -> Fact:
    booking = book.bookings[name]
    taken, when = show_tonnes(book.drawn_kg(name, booking)), book.clock.show(booking.step)
    return Fact("shipped", name, f"{name} took {taken} from {booking.tank} on {when}")
