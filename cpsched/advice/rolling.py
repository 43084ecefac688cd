"""`roll_forward`: a new instance that starts at a later midnight, from where the plant then is."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from cpsched.advice.edits import lowered
from cpsched.advice.past import open_waste, past_breaches
from cpsched.advice.situation import Situation, hour_of, rows_in_force
from cpsched.checker import check, replay
from cpsched.checker.barges import cargo_kg
from cpsched.cpsat.frame import frame_around
from cpsched.errors import Fault, InputError
from cpsched.problem.activities import known_activities, schedule_of
from cpsched.problem.clock import Clock, Time, parse_time
from cpsched.problem.faults import suggest
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import plural, tonnes

Json = dict[str, Any]


@dataclass(frozen=True)
class Rolled:
    instance: Instance = field(repr=False)
    schedule: Schedule = field(repr=False)
    """The rest of the old schedule."""
    valid: bool
    """Whether that rest passes the checker on the new instance. If not, `replan` mends it."""
    notes: tuple[str, ...]

    def to_dict(self) -> Json:
        return {"instance": self.instance.to_dict(), "valid": self.valid, "notes": list(self.notes)}


def roll_forward(
    instance: Instance,
    schedule: Schedule,
    *,
    to: Time | str | None = None,
    levels: Mapping[str, float | Decimal] | None = None,
    days: int | None = None,
    next_instance: Instance | None = None,
) -> Rolled:
    """Start again at the midnight `to`, with measured `levels` in place of the planned ones.

    The horizon ends where it did, or after `days`. With `next_instance`, that one's plant, horizon
    and handshakes are used, and stocks, holds, the last grade and open orders are carried into it.
    """
    plant = plant_of(instance)
    if next_instance and days is not None:
        raise InputError("the next instance has its own length; leave out `days`")
    if to is None and next_instance is None:
        raise InputError("there is no date to roll to; give --to, or the next instance with --next")
    hour = hour_of(plant, next_instance.start if to is None and next_instance else to or 0, "to")
    old, notes = rows_in_force(plant, schedule, hour)
    s = Situation(plant, old, hour)
    faults = [*_wrong_date(s, days, next_instance), *_uncarried(s)]
    data = (
        _next(s, instance, next_instance, notes)
        if next_instance
        else _rest(s, instance, days, notes)
    )
    faults += _carry_state(s, instance, data, levels or {}, notes)
    if faults:
        raise InputError(faults)
    rolled = Instance.from_dict(data, "the new instance")
    rest, new = schedule_of(plant, old.between(hour, plant.hours)), plant_of(rolled)
    rest = schedule_of(new, known_activities(new, rest)[0].between(0, new.hours))
    return Rolled(rolled, rest, check(rolled, rest).valid, tuple(notes))


def _wrong_date(s: Situation, days: int | None, following: Instance | None) -> Iterator[Fault]:
    shown = s.plant.clock.show(s.now)
    if s.now % 24:
        yield Fault("to", f"{shown} is not a midnight", "give a date, or use `replan --now`")
    if following and s.plant.clock.hour(following.start) != s.now:
        yield Fault("to", f"the next instance starts on {following.start}", "leave out --to")
    if s.now == s.plant.hours and days is None and not following:
        yield Fault("to", f"the horizon ends on {shown}", "give --next or --days")


def _uncarried(s: Situation) -> Iterator[Fault]:
    plant, fix = s.plant, "correct the schedule to what happened, or the instance"
    for rule, _, message in past_breaches(s):
        yield Fault(f"the past breaks {rule}", message, fix)
    loaded, landed = cargo_kg(plant, s.past.loads), cargo_kg(plant, s.past.discharges)
    for v in list(loaded):
        if aboard := (loaded[v] - landed[v]).total():
            barge = plant.barges[v]
            before, after = barge.load.start // 24, -(-barge.discharge.stop // 24)
            yield Fault(
                barge.name,
                f"has {tonnes(aboard):,f} t aboard, and an instance cannot start with cargo",
                f"roll to {plant.clock.day(before)} or {plant.clock.day(after)}",
            )
    if open_waste(s):
        cause = "is making waste for a changeover at midnight, which an instance cannot start with"
        yield Fault("the unit", cause, "roll to another day, or use `replan --now`")


def _dated(node: Any, clock: Clock) -> Any:
    """With hour numbers turned into times, since they count from the old start."""
    if isinstance(node, list):
        return [_dated(item, clock) for item in node]
    if not isinstance(node, dict):
        return node
    return {
        key: clock.moment(value)
        if key in ("from", "to", "held_until") and isinstance(value, int)
        else _dated(value, clock)
        for key, value in node.items()
    }


def _open_orders(s: Situation, instance: Instance, notes: list[str]) -> list[Json]:
    picked = {lift.order for lift in s.past.pickups}
    waiting = [o for o in range(len(instance.orders)) if o not in picked]
    alive = [o for o in waiting if s.plant.orders[o].window.stop > s.now]
    notes.append(
        f"orders: {len(picked):,} picked up, {len(waiting) - len(alive):,} lapsed, "
        f"{len(alive):,} carried over"
    )
    return [_dated(instance.orders[o].to_dict(), s.plant.clock) for o in alive]


def _rest(s: Situation, instance: Instance, days: int | None, notes: list[str]) -> Json:
    plant, played = s.plant, replay(s.plant, s.past)
    data: Json = _dated(instance.to_dict(), plant.clock)
    left = plant.days - s.now // 24
    data |= {"start": plant.clock.day(s.now // 24), "days": left if days is None else days}
    if data["days"] != left:
        notes.append(
            f"handshakes and forecasts are those of the old horizon's last {plural(left, 'day')}"
        )
    for g in plant.products:
        grade, row, made = plant.grades[g], data["grades"][g], played.made_kg[g]
        row["min_production"] = tonnes(max(0, grade.min_kg - made))
        if grade.max_kg is not None:
            row["max_production"] = tonnes(grade.max_kg - made)
        if forecast := instance.grades[g].forecast:
            row["forecast"] = lowered(forecast, played.sold_kg[g])
    used = {row.barge for row in s.past.loads}
    if plant.jetty_slots is not None:
        data["jetty"]["slots"] = plant.jetty_slots - len(used)
    data["barges"] = [
        row
        for row, x in zip(data.get("barges", ()), plant.barges, strict=True)
        if x.load.stop > s.now
    ]
    return data | {"orders": _open_orders(s, instance, notes)}


def _next(s: Situation, instance: Instance, following: Instance, notes: list[str]) -> Json:
    data, done = following.to_dict(), {s.plant.orders[lift.order].id for lift in s.past.pickups}
    clock, listed = s.plant.clock, data.get("orders", [])
    windows = {order.id: order.window for order in s.plant.orders}
    # An id that comes again with a window after the old one is a new order.
    served = {
        x.id
        for x in following.orders
        if x.id in done and s.now + Clock(following.start).hour(x.from_) < windows[x.id].stop
    }
    if served:
        notes.append(f"already picked up, so left out: {', '.join(sorted(served))}")
    known = {row["id"] for row in listed}
    carried = [row for row in _open_orders(s, instance, notes) if row["id"] not in known]
    made = replay(s.plant, s.past).made_kg
    for g in s.plant.products:
        if (short := s.plant.grades[g].min_kg - made[g]) > 0:
            notes.append(
                f"{s.plant.grades[g].name} is {tonnes(short):,f} t short of the old handshake on "
                f"{clock.show(s.now)}; the next instance's own handshake is kept as it is"
            )
    return data | {"orders": carried + [row for row in listed if row["id"] not in served]}


def _carry_state(
    s: Situation, instance: Instance, data: Json, levels: Mapping[str, object], notes: list[str]
) -> list[Fault]:
    """Write stocks, holds and the last grade into `data`."""
    plant, rows = s.plant, {row["name"]: row for row in data["tanks"]}
    frame = frame_around(plant, s.past, s.now, plant.hours)
    clock = Clock(plant.clock.day(s.now // 24))
    faults = [
        Fault("levels", f"unknown tank {x!r}", suggest(x, rows)) for x in levels if x not in rows
    ]
    for k, tank in enumerate(plant.tanks):
        row, planned = rows.get(tank.name), tonnes(frame.level_kg[k])
        if row is None or row["grade"] != instance.tanks[k].grade:
            if planned and (row is None or tank.name not in levels):
                cause = f"holds {planned:,f} t, and the next instance has no such tank of its grade"
                faults.append(Fault(tank.name, cause, "add it, or give its measured level"))
            continue
        row["initial"] = planned
        own = row.get("held_until")
        hold = max(frame.released[k] - s.now, 0 if own is None else clock.hour(parse_time(own)))
        row.pop("held_until", None)
        if hold > 0:
            row["held_until"] = clock.moment(hold)
    for name in (name for name in levels if name in rows):
        notes.append(f"{name}: measured {levels[name]} t, planned {rows[name].get('initial', 0)} t")
        rows[name]["initial"] = levels[name]
    last = None if frame.last_grade is None else plant.grades[frame.last_grade].name
    data["unit"] = data.get("unit", {}) | {"last_grade": last}
    longest = max((listed.hours for listed in plant.changeovers.values()), default=0)
    if s.now - frame.last_end > 0 and longest and last:
        notes.append(
            f"the unit is idle, but a change from {last} must take its whole time after midnight"
        )
    return faults
