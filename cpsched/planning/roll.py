"""`roll_forward`: a new instance that starts at a later midnight, from where the plant then is."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from cpsched.checker import check
from cpsched.errors import Fault, InputError
from cpsched.planning.arguments import step_of
from cpsched.planning.carrying import carried_forward
from cpsched.planning.commitments import in_force, now_of
from cpsched.planning.concessions import for_totals
from cpsched.planning.given_up import given_up, late_orders
from cpsched.planning.order_book import single_trucks
from cpsched.planning.pins import schedule_with_pins
from cpsched.planning.placeholders import is_placeholder
from cpsched.planning.plan import with_calls
from cpsched.planning.times import changed, dated, with_units
from cpsched.problem.activities import known_activities
from cpsched.problem.clock import Time
from cpsched.problem.concessions import as_typed
from cpsched.problem.conversion import plant_of
from cpsched.problem.faults import suggest
from cpsched.problem.instance import Instance, Order, Tank, Unit
from cpsched.problem.plain import plain_fields
from cpsched.problem.plant import Plant, trucks_of
from cpsched.problem.production import unit_records
from cpsched.problem.records.state import State
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import plural, show_tonnes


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

    Stocks, holds, open orders, pins and whatever is under way are carried over, as `update`
    carries them.

    Args:
        instance: The instance in force. It may hold orders beyond its end.
        schedule: The schedule in force.
        to: The new start, no earlier than the last update. By default, that of `next_instance`.
        levels: Measured tonnes by tank, in place of the planned ones.
        days: The new length. By default the horizon ends where it did.
        next_instance: Its plant, horizon, handshakes and orders are used, with the state above.
    """
    plant = plant_of(instance)
    if next_instance and days is not None:
        raise InputError("the next instance has its own length; leave out `days`")
    if to is None and next_instance is None:
        raise InputError("there is no date to roll to; give one, or the next instance")
    now = step_of(plant, next_instance.start if to is None and next_instance else to or 0, "to")
    if faults := list(_wrong_date(instance, plant, now, days, next_instance)):
        raise InputError(faults)
    after = carried_forward(instance, schedule, now, days=days)
    rolled, measured = after.instance, levels or {}
    lapsed = sum(fact.kind == "lapsed" for fact in after.facts)
    carried = sum(len(trucks_of(order)) for order in rolled.orders)
    notes = [
        *after.warnings,
        f"orders: {len(after.shipped):,} picked up, {lapsed:,} lapsed, {carried:,} carried over",
        *(fact.message for fact in after.facts if fact.kind == "assumed"),
        *after.notes,
    ]
    left = plant.days - now // plant.steps_per_day
    if next_instance:
        rolled = _into(dated(next_instance, next_instance.clock), rolled, measured, notes)
    elif rolled.days != left and any(x.min_kg or x.max_kg or x.target_kg for x in plant.grades):
        notes.append(
            f"handshakes and forecasts are those of the old horizon's last {plural(left, 'day')}"
        )
    if not next_instance and any(map(is_placeholder, instance.orders)):
        rolled = _without_lapsed_demand(rolled, after.schedule, notes)
    rolled = _with_levels(rolled, measured, notes)
    held = in_force(rolled, after.schedule)
    rest = schedule_with_pins(held.plant, held.pins, held.goal.old)
    rest = rest.replace(robust=True) if schedule.robust else rest
    rolled = with_calls(rolled, rest, held.goal, [x.order for x in late_orders(rolled, rest)])
    return Rolled(rolled, rest, check(rolled, rest).valid, tuple(notes))


def _wrong_date(
    instance: Instance, plant: Plant, now: int, days: int | None, following: Instance | None
) -> Iterator[Fault]:
    shown, fact = plant.clock.show(now), now_of(plant, instance)
    if now % plant.steps_per_day:
        yield Fault("to", f"{shown} is not a midnight", "give a date, or make an update instead")
    if now < fact:
        cause = f"{shown} is before the instance's as_of, {plant.clock.show(fact)}"
        yield Fault("to", cause, "give a later date")
    if following and plant.clock.step(following.start) != now:
        yield Fault("to", f"the next instance starts on {following.start}", "leave the date out")
    if now == plant.steps and days is None and not following:
        yield Fault("to", f"the horizon ends on {shown}", "give the next instance, or the days")
    if days is not None and days < 1:
        yield Fault("days", f"is {days}", "give at least 1")


def _without_lapsed_demand(rolled: Instance, rest: Schedule, notes: list[str]) -> Instance:
    """No truck comes for a placeholder, so the sales that the past ones stood for are given up."""
    plant = plant_of(as_typed(rolled))
    rows = known_activities(plant, rest)[0].between(0, plant.steps)
    if not (missed := [x for x in for_totals(plant, rows) if x.kind == "service-level"]):
        return rolled
    others = [x for x in rolled.concessions if x.kind != "service-level"]
    rolled = changed(rolled, concessions=(*others, *missed))
    notes += given_up(rolled, ["service-level"])
    return rolled


def _into(
    following: Instance, rolled: Instance, measured: Mapping[str, object], notes: list[str]
) -> Instance:
    """The next instance, with the rolled one's state."""
    clock, state = rolled.clock, rolled.state or State()
    for grade in plant_of(changed(rolled, concessions=())).grades:
        if grade.min_kg:
            notes.append(
                f"{grade.name} is {show_tonnes(grade.min_kg)} short of the old handshake on "
                f"{clock.show(0)}; the next instance's own handshake is kept as it is"
            )
    states = {getattr(unit, "name", ""): unit for unit in unit_records(rolled)}
    units = [_carried(x, states.get(getattr(x, "name", ""))) for x in unit_records(following)]
    due = {(x.tank, x.volume, clock.step(x.start)) for x in following.receipts}
    laden = {x.barge for x in state.cargo}
    more: dict[str, Sequence[object]] = {
        "receipts": [
            x for x in rolled.receipts if (x.tank, x.volume, clock.step(x.start)) not in due
        ],
        "barges": [
            x for x in rolled.barges if x.name in laden - {y.name for y in following.barges}
        ],
        "shipped": rolled.shipped,
        "concessions": [x for x in rolled.concessions if x.kind in ("late", "unplaced", "receipt")],
    }
    return changed(
        with_units(following, units),
        tanks=_next_tanks(following, rolled, measured),
        orders=_next_orders(following, rolled, notes),
        as_of=rolled.as_of,
        log=rolled.log,
        # The next instance's totals count from its own start.
        state=changed(state, grades=(), supplies=(), jetty_slots_used=0, costing_days_passed=0),
        **{key: (*some, *getattr(following, key)) for key, some in more.items() if some},
    )


def _next_tanks(
    following: Instance, rolled: Instance, measured: Mapping[str, object]
) -> tuple[Tank, ...]:
    carried, tanks = {tank.name: tank for tank in rolled.tanks}, []
    for tank in following.tanks:
        if (state := carried.get(tank.name)) and state.grade == tank.grade:
            holds = [x for x in (tank.held_until, carried.pop(tank.name).held_until) if x]
            hold = max(holds, key=rolled.clock.step, default=None)
            tank = changed(tank, initial=state.initial, held_until=hold)
        tanks.append(tank)
    if lost := [x for x in carried.values() if x.initial and x.name not in measured]:
        cause = "t, and the next instance has no such tank of its grade"
        fix = "add it, or give its measured level"
        raise InputError(Fault(x.name, f"holds {x.initial:,f} {cause}", fix) for x in lost)
    return tuple(tanks)


def _carried(unit: Unit, state: Unit | None) -> Unit:
    if state is None:
        return unit
    unit = changed(unit, last_grade=state.last_grade)
    if stops := [x for x in state.downtime if x not in unit.downtime]:
        unit = changed(unit, downtime=(*unit.downtime, *stops))
    if unit.cleaning and state.cleaning:
        worked = min(state.cleaning.hours_since, unit.cleaning.after_hours)
        unit = changed(unit, cleaning=changed(unit.cleaning, hours_since=worked))
    return unit


def _next_orders(following: Instance, rolled: Instance, notes: list[str]) -> tuple[Order, ...]:
    clock, orders, served = rolled.clock, list[Order](), []
    # An id that comes again with a window after the old one is a new order.
    due = {x.id: clock.end_step(x.to) for x in rolled.shipped}
    for order in following.orders:
        done = [
            x for x, _ in trucks_of(order) if clock.step(order.from_) < due.get(x, -sys.maxsize)
        ]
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
