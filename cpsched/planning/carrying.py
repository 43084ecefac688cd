"""The first step of `update` and `roll`: advance the plant, with its concessions and its log."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from cpsched.files.order_list import OrderList
from cpsched.planning.advance import Advanced, advance
from cpsched.planning.commitments import now_of, with_old_marks_read
from cpsched.planning.events import Event
from cpsched.planning.placeholders import is_placeholder
from cpsched.problem.activities import Activities, known_activities
from cpsched.problem.concessions import Concession
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance, Receipt
from cpsched.problem.log import MOST_ENTRIES, Log, Reading, Tally
from cpsched.problem.plant import Plant, blend_volume_kg, trucks_of
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import kg, tonnes

# The log covers a quarter, as the list of shipped trucks does.
_LOGGED_DAYS = 92

_Kilograms = Counter[tuple[date, str]]
"""By day and grade."""


def carried_forward(
    instance: Instance,
    schedule: Schedule,
    now: int,
    events: Sequence[Event] = (),
    listed: OrderList | None = None,
    days: int | None = None,
) -> Advanced:
    """As `advance`, with the concessions that still apply, and with what happened in the log."""
    instance, waiting = _with_receipts_settled(with_old_marks_read(instance, schedule), now)
    after = advance(instance, schedule, now, events, listed, days)
    trucks = {name for order in after.instance.orders for name, _ in trucks_of(order)}
    concessions = [
        x
        for x in (*after.instance.concessions, *waiting)
        if x.kind not in ("late", "unplaced") or x.subject in trucks
    ]
    changes: dict[str, object] = {"log": _log(instance, schedule, now, after)}
    if tuple(concessions) != after.instance.concessions:
        changes["concessions"] = tuple(concessions)
    rest = after.schedule.replace(robust=True) if schedule.robust else after.schedule
    return replace(after, instance=after.instance.model_copy(update=changes), schedule=rest)


def _with_receipts_settled(instance: Instance, now: int) -> tuple[Instance, list[Concession]]:
    """A receipt that was put off past its time can no longer be on time. Gives the others."""
    clock, put_off = instance.clock, [x for x in instance.concessions if x.kind == "receipt"]
    passed = {(x.subject, due) for x in put_off if (due := clock.step(x.due or 0)) < now}
    instance = _with_outputs_as_receipts(instance, passed)
    receipts, waiting = list(instance.receipts), []
    for x in put_off:
        if (due := clock.step(x.due or 0)) >= now:
            waiting.append(x)
            continue
        left = x.tonnes or 0
        for receipt in [y for y in receipts if (y.tank, clock.step(y.start)) == (x.subject, due)]:
            if part := min(left, receipt.volume):
                receipts.remove(receipt)
                receipts += (
                    [receipt.replace(volume=rest)] if (rest := receipt.volume - part) else []
                )
                receipts.append(receipt.replace(volume=part, start=x.until or receipt.start))
                left -= part
    if not put_off:
        return instance, []
    others = [x for x in instance.concessions if x.kind != "receipt"]
    return instance.replace(receipts=receipts, concessions=others), waiting


def _with_outputs_as_receipts(instance: Instance, due: set[tuple[str | None, int]]) -> Instance:
    """The plan has gone on without these outputs of batches in hand, so they hold no unit."""
    if not instance.state or not due:
        return instance
    # A swing tank takes no receipts, so its output lands as soon as there is room.
    plain = {tank.name for tank in instance.tanks if not tank.swing}
    receipts, units = list(instance.receipts), []
    for unit in instance.state.units:
        late = [
            x
            for x in unit.outputs
            if x.tank in plain and (x.tank, instance.clock.step(x.start)) in due
        ]
        receipts += [
            Receipt(tank=x.tank, volume=x.volume, start=x.start, source=unit.unit) for x in late
        ]
        units.append(
            unit.replace(outputs=[x for x in unit.outputs if x not in late]) if late else unit
        )
    return instance.replace(receipts=receipts, state=instance.state.replace(units=units))


def _log(instance: Instance, schedule: Schedule, now: int, after: Advanced) -> Log:
    plant, log = plant_of(instance), after.instance.log or Log()
    since, first = now_of(plant, instance), after.instance.start - timedelta(days=_LOGGED_DAYS)
    planned, done = (known_activities(plant, x)[0] for x in (schedule, after.done))
    # A batch that takes straight from the flow before it has begun at its first moment.
    begun = Activities(batches=tuple(x for x in done.batches if x.start >= now))
    planned = planned.between(since, now) + begun
    to_load = _Kilograms()
    for start, o, _ in planned.pickups:
        if not is_placeholder(instance.orders[(order := plant.orders[o]).source]):
            to_load[_key(plant, start, order.grade)] += order.volume_kg
    made = _made(plant, done) + _Kilograms({(x.day, x.grade): kg(x.tonnes) for x in log.made})
    gauged = [
        Reading(tank=tank, at=at, planned=max(Decimal(0), expected), tonnes=read)
        for tank, at, read, expected in after.gauged
    ]
    recent = (x for x in log.gauged if plant.clock.step(x.at) >= plant.clock.step(first))
    lists = {
        "made": _tallies(log.made, _made(plant, planned), made, first),
        # A later report can correct a truck, so these are counted afresh.
        "loaded": _tallies(log.loaded, to_load, _shipped(after.instance), first),
        "gauged": {(x.tank, x.at): x for x in (*recent, *gauged)}.values(),
    }
    listed = {name: tuple(entries)[-MOST_ENTRIES:] for name, entries in lists.items()}
    return log.replace(**{name: x for name, x in listed.items() if x or getattr(log, name)})


def _key(plant: Plant, step: int, grade: int) -> tuple[date, str]:
    return plant.clock.day(step // plant.steps_per_day), plant.grades[grade].name


def _made(plant: Plant, rows: Activities) -> _Kilograms:
    """A batch counts on the day on which it starts."""
    made, products = _Kilograms(), set(plant.products)
    for row in rows.by_step("production"):
        if (grade := plant.tanks[row.tank].grade) in products:
            made[_key(plant, row.start, grade)] += row.rate_kg
    for batch in rows.batches:
        for output in plant.units[batch.unit].recipes[batch.recipe].outputs:
            made[_key(plant, batch.start, output.grade)] += output.of(batch.size_kg)
    return made


def _shipped(instance: Instance) -> _Kilograms:
    shipped, clock, blends = _Kilograms(), instance.clock, {x.name: x for x in instance.blends}
    for truck in instance.shipped:
        day, volume = clock.moment(clock.step(truck.start)).date(), truck.loaded or truck.volume
        if blend := blends.get(truck.grade):
            shipped[day, blend.grade] += blend_volume_kg(volume, blend.fraction)
        else:
            shipped[day, truck.grade] += kg(volume)
    return shipped


def _tallies(
    old: Sequence[Tally], planned: _Kilograms, real: _Kilograms, first: date
) -> Iterator[Tally]:
    planned = planned + _Kilograms({(x.day, x.grade): kg(x.planned) for x in old})
    for key in sorted(x for x in planned.keys() | real.keys() if x[0] >= first):
        yield Tally(
            day=key[0], grade=key[1], planned=tonnes(planned[key]), tonnes=tonnes(real[key])
        )
