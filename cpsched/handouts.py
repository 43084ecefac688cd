"""The sheets that a planner hands out: for the operator, the dispatcher and the buyer.

A sheet is a list of rows in order of time, and every row has the same keys: its columns. Values
are text, dates, date-times, numbers, or None for an empty cell.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, repeat
from typing import Any

from cpsched.checker import Replay, replay
from cpsched.checker.finding import mask, spells
from cpsched.operations import blended_kg, change_of, holds, hours_late, outages, stay, stops
from cpsched.problem.activities import activities_of
from cpsched.problem.concessions import as_typed
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance, Order
from cpsched.problem.plant import Plant, blend_volume_kg
from cpsched.problem.production import Portion, unit_states
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import kg, show_tonnes, tonnes

Row = dict[str, Any]

OPERATOR_COLUMNS = (
    *("start", "end", "hours", "unit", "activity", "grade", "tonnes"),
    *("from", "into", "remark"),
)
DISPATCHER_COLUMNS = ("day", "time", "order", "grade", "tonnes", "tank", "site", "hours late")
SHIPPED = "shipped"
PURCHASE_COLUMNS = ("call by", "supply", "grade", "tonnes", "arrives", "tank", "cost", "state")


def operator_rows(instance: Instance, schedule: Schedule) -> list[Row]:
    """What the control room does: runs, batches, stops, blending, pumping and releases.

    Args:
        instance: The plant.
        schedule: Its plan, valid or not.

    Returns:
        Rows with the keys `OPERATOR_COLUMNS`.
    """
    r = _replayed(instance, schedule)
    rows = [*_in_hand(instance, r.plant), *_stops(r), *_production(r), *_pumping(r)]
    rows += [*_arrivals(instance, r), *_tank_events(r)]
    # A release comes before the work that waits for it.
    return sorted(rows, key=lambda row: (row["start"], row["end"] is not None))


def dispatcher_rows(instance: Instance, schedule: Schedule, *, shipped: bool = False) -> list[Row]:
    """The trucks and vessels, by day and hour.

    Args:
        instance: The plant and its orders.
        schedule: Its plan, valid or not.
        shipped: Begin with those that have left.

    Returns:
        Rows with the keys `DISPATCHER_COLUMNS`; then `remark`, if any row is a vessel, is not
        firm or has left; and then the orders' own further columns, such as the
        customer. A truck of a blend shows the blend, and the tonnes that the tank gives.
    """
    plant = plant_of(as_typed(instance))
    blends = {blend.name: blend for blend in instance.blends}
    offsite = {tank.name for tank in plant.tanks if not tank.onsite}
    found: list[tuple[Row, str, Order]] = []

    def add(
        order: Order, name: str, step: int, tank: str, volume_kg: int, late: object, remark: str
    ) -> None:
        moment, blend = plant.clock.moment(step), blends.get(order.grade)
        grade = f"{blend.grade} for {order.grade}" if blend else order.grade
        site = "jetty" if order.vessel_rate else "off site" if tank in offsite else "on site"
        values = (
            moment.date(),
            f"{moment:%H:%M}",
            name,
            grade,
            tonnes(volume_kg),
            tank,
            site,
            late,
        )
        found.append((dict(zip(DISPATCHER_COLUMNS, values, strict=True)), remark, order))

    for x in instance.shipped if shipped else ():
        volume, blend = x.loaded or x.volume, blends.get(x.grade)
        volume_kg = blend_volume_kg(volume, blend.fraction) if blend else kg(volume)
        add(x, x.id, plant.clock.step(x.start), x.tank, volume_kg, None, SHIPPED)
    for start, o, k in sorted(activities_of(plant, schedule).pickups):
        truck = plant.orders[o]
        order, late = instance.orders[truck.source], hours_late(plant, truck, start) or None
        remarks = []
        if truck.vessel_kg:
            remarks.append(f"vessel, until {plant.clock.show(stay(plant, truck, start).stop)}")
        if order.placeholder or not order.firm:
            remarks.append("forecast, not yet ordered" if order.placeholder else "not firm")
        remark = "; ".join(remarks)
        add(order, truck.id, start, plant.tanks[k].name, truck.volume_kg, late, remark)
    remarked = any(remark for _, remark, _ in found)
    ours = (*DISPATCHER_COLUMNS, *["remark"] * remarked)
    orders = (*instance.orders, *(order for _, _, order in found))
    # A user's column must not replace ours, and a spreadsheet's filter ignores case.
    extras = {
        x: f"{x} (order)" if x.lower() in ours else x for order in orders for x in order.extra
    }
    return [
        row
        | ({"remark": remark or None} if remarked else {})
        | {column: order.extra.get(name) for name, column in extras.items()}
        for row, remark, order in found
    ]


def purchase_rows(instance: Instance, schedule: Schedule) -> list[Row]:
    """The deliveries, in the order in which they must be called.

    Args:
        instance: The plant and its supplies.
        schedule: Its plan, valid or not.

    Returns:
        Rows with the keys `PURCHASE_COLUMNS`. `call by` is the arrival less the lead time.
    """
    plant, rows = plant_of(instance), []
    if not schedule.deliveries:
        return []
    called = list(plant.in_hand.deliveries)
    for delivery in sorted(activities_of(plant, schedule).deliveries):
        supply, clock = plant.supplies[delivery.supply], plant.clock
        if is_called := delivery in called:
            called.remove(delivery)
        values = (
            clock.moment(delivery.start - supply.lead_steps),
            supply.name,
            plant.grades[supply.grade].name,
            tonnes(supply.volume_kg),
            clock.moment(delivery.start),
            plant.tanks[delivery.tank].name,
            instance.supplies[delivery.supply].cost,
            "called" if is_called else "to call",
        )
        rows.append(dict(zip(PURCHASE_COLUMNS, values, strict=True)))
    return sorted(rows, key=lambda row: row["call by"])


def _replayed(instance: Instance, schedule: Schedule) -> Replay:
    plant = plant_of(instance)
    return replay(plant, activities_of(plant, schedule).joined())


def _row(
    plant: Plant,
    activity: str,
    start: int,
    steps: int | None = None,
    *,
    unit: int | None = None,
    grade: int | None = None,
    amount_kg: int | None = None,
    sources: Iterable[int] = (),
    targets: Iterable[int] = (),
    remark: str = "",
) -> Row:
    values = (
        plant.clock.moment(start),
        None if steps is None else plant.clock.moment(start + steps),
        None if steps is None else plant.clock.hours(steps),
        None if unit is None else plant.units[unit].name or None,
        activity,
        None if grade is None else plant.grades[grade].name,
        None if amount_kg is None else tonnes(amount_kg),
        ", ".join(plant.tanks[k].name for k in sources) or None,
        ", ".join(plant.tanks[k].name for k in targets) or None,
        remark or None,
    )
    return dict(zip(OPERATOR_COLUMNS, values, strict=True))


def _in_hand(instance: Instance, plant: Plant) -> Iterator[Row]:
    for u, state in enumerate(unit_states(instance)):
        if (batch := state.batch) is not None:
            start, stop = plant.clock.step(batch.start), plant.clock.step(batch.until)
            recipe = next(x for x in plant.units[u].recipes if x.name == batch.recipe)
            remark = f"{recipe.name}: under way"
            row = _row(
                plant,
                "batch",
                start,
                stop - start,
                unit=u,
                grade=recipe.grade,
                amount_kg=kg(batch.size),
                remark=remark,
            )
            yield row | {"into": ", ".join(x.tank for x in state.outputs) or None}


def _stops(r: Replay) -> Iterator[Row]:
    """Downtime is left out: the control room does nothing in it, and set it itself."""
    plant, listed = r.plant, list(stops(r))
    for unit, kind, span, detail in listed:
        if kind != "downtime":
            yield _row(plant, kind, span.start, len(span), unit=unit, remark=detail)
    # A batch unit stands between batches as a matter of course. A continuous one must be told to.
    for u, played in enumerate(r.units if r.rows.production else ()):
        if not played.unit.recipes:
            stopped = played.unit.closed.union(*(x.span for x in listed if x.unit == u))
            for span in spells((played.busy == 0) & ~mask(plant, stopped)):
                yield _row(plant, "standing", span.start, len(span), unit=u)


def _production(r: Replay) -> Iterator[Row]:
    plant = r.plant

    def amounts(portions: Iterable[Portion], size_kg: int, tanks: Sequence[int]) -> str:
        """With several tanks, each amount names its own."""
        names = [f" ({plant.tanks[k].name})" for k in tanks if len(tanks) > 1]
        return ", ".join(
            f"{show_tonnes(x.of(size_kg))} of {plant.grades[x.grade].name}{name}"
            for x, name in zip(portions, chain(names, repeat("")), strict=False)
        )

    for run in r.rows.production:
        hourly_kg = run.rate_kg * plant.clock.per_hour
        modes = plant.units[run.unit].modes_of(plant.tanks[run.tank].grade)
        feeds = amounts(modes[0].inputs, hourly_kg, run.feeds) if modes else ""
        yield _row(
            plant,
            "waste" if plant.waste and run.tank == plant.waste.tank else "run",
            run.start,
            run.steps,
            unit=run.unit,
            grade=plant.tanks[run.tank].grade,
            amount_kg=run.steps * run.rate_kg,
            sources=run.feeds,
            targets=[run.tank],
            remark=f"{show_tonnes(hourly_kg)} an hour" + f", from {feeds}" * bool(feeds),
        )
        blended = blended_kg(r, run)
        for span in spells(blended > 0):
            assert plant.waste
            yield _row(
                plant,
                "blending",
                max(run.start, plant.now) + span.start,
                len(span),
                unit=run.unit,
                grade=plant.waste.grade,
                amount_kg=int(blended[span.start : span.stop].sum()),
                sources=[plant.waste.tank],
                targets=[run.tank],
                remark=f"{show_tonnes(int(blended[span.start]) * plant.clock.per_hour)} an hour",
            )
    for batch in r.rows.batches:
        recipe = plant.units[batch.unit].recipes[batch.recipe]
        takes = amounts(recipe.inputs, batch.size_kg, batch.feeds)
        gives = amounts(recipe.outputs, batch.size_kg, batch.into)
        # A recipe that is named for its only product would repeat the row's grade and tonnes.
        if gives == f"{show_tonnes(batch.size_kg)} of {recipe.name}":
            remark = f"takes {takes}" * bool(takes)
        else:
            remark = f"{recipe.name}: " + f"takes {takes}; " * bool(takes) + f"gives {gives}"
        yield _row(
            plant,
            "batch",
            batch.start,
            recipe.steps,
            unit=batch.unit,
            grade=recipe.grade,
            amount_kg=batch.size_kg,
            sources=batch.feeds,
            targets=batch.into,
            remark=remark,
        )


def _pumping(r: Replay) -> Iterator[Row]:
    plant = r.plant
    for start, steps, source, target in r.rows.transfers:
        yield _row(
            plant,
            "transfer",
            start,
            steps,
            grade=plant.tanks[source].grade,
            amount_kg=steps * (plant.transfer_kg or 0),
            sources=[source],
            targets=[target],
        )
    for loading, pumps in ((True, r.rows.loads), (False, r.rows.discharges)):
        for start, steps, b, k in pumps:
            yield _row(
                plant,
                "barge loading" if loading else "barge discharge",
                start,
                steps,
                grade=plant.tanks[k].grade,
                amount_kg=steps * plant.barges[b].rate_kg,
                sources=[k] if loading else [],
                targets=[] if loading else [k],
                remark=plant.barges[b].name,
            )


def _arrivals(instance: Instance, r: Replay) -> Iterator[Row]:
    plant, step = r.plant, r.plant.clock.step
    pending = {(step(x.start), x.tank) for unit in unit_states(instance) for x in unit.outputs}
    arrivals = []
    for x in plant.receipts:
        kind = "batch output" if (x.step, plant.tanks[x.tank].name) in pending else "receipt"
        arrivals.append((kind, x.step, x.tank, x.volume_kg, ""))
    for start, s, k in r.rows.deliveries:
        arrivals.append(("delivery", start, k, plant.supplies[s].volume_kg, plant.supplies[s].name))
    for kind, start, k, volume_kg, name in arrivals:
        grade = plant.tanks[k].grade
        yield _row(
            plant, kind, start, 1, grade=grade, amount_kg=volume_kg, targets=[k], remark=name
        )
    for start, o, k in r.rows.pickups:
        if (order := plant.orders[o]).vessel_kg:
            yield _row(
                plant,
                "vessel loading",
                start,
                order.steps,
                grade=order.grade,
                amount_kg=order.volume_kg,
                sources=[k],
                remark=f"order {order.id}",
            )


def _tank_events(r: Replay) -> Iterator[Row]:
    plant = r.plant
    changed = {(x.start, plant.tanks[x.tank].name) for x in r.rows.tank_changes}
    for change in r.rows.tank_changes:
        span, words, residue_kg = change_of(r, change)
        remark = words + f"; write off {show_tonnes(residue_kg)}" * bool(residue_kg)
        grade = plant.tanks[change.tank].grade
        yield _row(
            plant,
            "tank change",
            span.start,
            len(span),
            grade=grade,
            targets=[change.tank],
            remark=remark,
        )
    for k, tank in enumerate(plant.tanks):
        for span in outages(plant, k) if k == tank.source else ():
            yield _row(plant, "tank outage", span.start, len(span), sources=[k])
        # Blending draws the waste tank without a test.
        held = [] if plant.waste and k == plant.waste.tank else holds(r, k)
        shut = [x.start for x in (*held, *outages(plant, k))]
        shut += [start for start, name in changed if name == tank.name]
        for span in held:
            # A hold that a change of grade ends releases nothing.
            if span.stop < plant.steps and (span.stop, tank.name) not in changed:
                level_kg = int(r.level_kg[k, span.stop])
                ends = [t for t in shut if t > span.stop]
                until = f" until {plant.clock.show(min(ends))}" if ends else ""
                yield _row(
                    plant,
                    "test release",
                    span.stop,
                    grade=tank.grade,
                    amount_kg=level_kg,
                    sources=[k],
                    remark=f"{tank.name} may be drawn from now{until}",
                )
