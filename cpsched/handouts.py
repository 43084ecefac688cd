"""The sheets that a planner hands out: one for the operator, and one for the dispatcher.

A sheet is a list of rows in order of time, and every row has the same keys: its columns. Values
are text, dates, date-times, numbers, or None for an empty cell.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from cpsched.checker import Replay, replay
from cpsched.checker.finding import mask, spells
from cpsched.operations import holds, stops
from cpsched.problem.activities import activities_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant, PlantOrder, plant_of
from cpsched.problem.production import Portion
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import show_tonnes, tonnes

Row = dict[str, Any]

OPERATOR_COLUMNS = (
    *("start", "end", "hours", "unit", "activity", "grade", "tonnes"),
    *("from", "into", "remark"),
)
DISPATCHER_COLUMNS = ("day", "time", "order", "grade", "tonnes", "tank", "site", "hours late")


def operator_rows(instance: Instance, schedule: Schedule) -> list[Row]:
    """What the control room does: runs, batches, stops, pumping, receipts and test releases.

    Args:
        instance: The plant.
        schedule: Its plan, valid or not.

    Returns:
        Rows with the keys `OPERATOR_COLUMNS`.
    """
    r = _replayed(instance, schedule)
    rows = [*_stops(r), *_production(r), *_pumping(r), *_tank_events(r)]
    return sorted(rows, key=lambda row: row["start"])


def dispatcher_rows(instance: Instance, schedule: Schedule) -> list[Row]:
    """The trucks, by day and hour.

    Args:
        instance: The plant and its orders.
        schedule: Its plan, valid or not.

    Returns:
        Rows with the keys `DISPATCHER_COLUMNS`, and then the orders' own further columns, such
        as the customer. A truck of a blend shows the blend, and the tonnes that the tank gives.
    """
    plant = plant_of(instance)
    names = dict.fromkeys(name for order in instance.orders for name in order.extra)
    # A user's column must not replace ours, and a spreadsheet's filter ignores case.
    extras = {x: f"{x} (order)" if x.lower() in DISPATCHER_COLUMNS else x for x in names}
    rows = []
    for hour, o, k in sorted(activities_of(plant, schedule).pickups):
        truck, tank = plant.orders[o], plant.tanks[k]
        order, grade = instance.orders[truck.source], plant.grades[truck.grade].name
        moment = plant.clock.moment(hour)
        values = (
            moment.date(),
            f"{moment:%H:%M}",
            truck.id,
            grade if order.grade == grade else f"{grade} for {order.grade}",
            tonnes(truck.volume_kg),
            tank.name,
            "on site" if tank.onsite else "off site",
            hours_late(truck, hour) or None,
        )
        row: Row = dict(zip(DISPATCHER_COLUMNS, values, strict=True))
        rows.append(row | {column: order.extra.get(name) for name, column in extras.items()})
    return rows


def hours_late(order: PlantOrder, hour: int) -> int:
    """How long after its window a truck that loads in `hour` has left; 0 if it is on time."""
    return max(0, hour + 1 - order.window.stop)


def _replayed(instance: Instance, schedule: Schedule) -> Replay:
    plant = plant_of(instance)
    return replay(plant, activities_of(plant, schedule).joined())


def _row(
    plant: Plant,
    activity: str,
    start: int,
    hours: int | None = None,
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
        None if hours is None else plant.clock.moment(start + hours),
        hours,
        None if unit is None else plant.units[unit].name or None,
        activity,
        None if grade is None else plant.grades[grade].name,
        None if amount_kg is None else tonnes(amount_kg),
        ", ".join(plant.tanks[k].name for k in sources) or None,
        ", ".join(plant.tanks[k].name for k in targets) or None,
        remark or None,
    )
    return dict(zip(OPERATOR_COLUMNS, values, strict=True))


def _stops(r: Replay) -> Iterator[Row]:
    for unit, kind, span, detail in stops(r):
        yield _row(r.plant, kind, span.start, len(span), unit=unit, remark=detail)


def _production(r: Replay) -> Iterator[Row]:
    plant = r.plant

    def amounts(portions: Iterable[Portion], size_kg: int) -> str:
        return ", ".join(
            f"{show_tonnes(x.of(size_kg))} of {plant.grades[x.grade].name}" for x in portions
        )

    for run in r.rows.production:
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
            remark=f"{show_tonnes(run.rate_kg)} an hour",
        )
    for batch in r.rows.batches:
        recipe = plant.units[batch.unit].recipes[batch.recipe]
        takes = f"takes {amounts(recipe.inputs, batch.size_kg)}; " if recipe.inputs else ""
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
            remark=f"{recipe.name}: {takes}gives {amounts(recipe.outputs, batch.size_kg)}",
        )


def _pumping(r: Replay) -> Iterator[Row]:
    plant = r.plant
    for start, hours, source, target in r.rows.transfers:
        yield _row(
            plant,
            "transfer",
            start,
            hours,
            grade=plant.tanks[source].grade,
            amount_kg=hours * (plant.transfer_kg or 0),
            sources=[source],
            targets=[target],
        )
    for loading, pumps in ((True, r.rows.loads), (False, r.rows.discharges)):
        for start, hours, b, k in pumps:
            yield _row(
                plant,
                "barge loading" if loading else "barge discharge",
                start,
                hours,
                grade=plant.tanks[k].grade,
                amount_kg=hours * plant.barges[b].rate_kg,
                sources=[k] if loading else [],
                targets=[] if loading else [k],
                remark=plant.barges[b].name,
            )


def _tank_events(r: Replay) -> Iterator[Row]:
    plant = r.plant
    for receipt in plant.receipts:
        grade, into = plant.tanks[receipt.tank].grade, [receipt.tank]
        yield _row(
            plant,
            "receipt",
            receipt.step,
            1,
            grade=grade,
            amount_kg=receipt.volume_kg,
            targets=into,
        )
    for k, tank in enumerate(plant.tanks):
        for span in spells(mask(plant, tank.outage)):
            yield _row(plant, "tank outage", span.start, len(span), grade=tank.grade, sources=[k])
        # Blending draws the waste tank without a test.
        for span in () if plant.waste and k == plant.waste.tank else holds(r, k):
            if span.stop < plant.steps:
                level_kg = int(r.level_kg[k, span.stop])
                yield _row(
                    plant,
                    "test release",
                    span.stop,
                    grade=tank.grade,
                    amount_kg=level_kg,
                    sources=[k],
                    remark=f"{tank.name} may be drawn from now",
                )
