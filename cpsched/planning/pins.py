"""Rows that a planner has fixed: finding them, and marking them in a schedule."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from cpsched.errors import Fault, InputError
from cpsched.planning.arguments import step_of
from cpsched.planning.changes import described, without
from cpsched.planning.times import changed
from cpsched.problem.activities import TABLES, Activities, indexed_rows, schedule_of
from cpsched.problem.clock import Time
from cpsched.problem.faults import suggest
from cpsched.problem.plant import Plant
from cpsched.problem.schedule import Schedule

Pin = Time | str | tuple[str | None, Time | str]
"""A time within a run or a batch, on any unit; or a unit's name and such a time."""
Row = tuple[str, Any]
"""A table of `Activities`, and one of its rows."""


@dataclass(frozen=True)
class Pins:
    """Rows to pin, as a planner names them."""

    runs: Collection[Pin] = ()
    batches: Collection[Pin] = ()
    barges: Collection[str] = ()
    pickups: Collection[str] = ()


NO_PINS = Pins()


def has_pins(schedule: Schedule) -> bool:
    """Whether any row is marked."""
    return any(row.pinned for table in TABLES for row in getattr(schedule, table))


def pinned_rows(plant: Plant, schedule: Schedule, rows: Activities, pins: Pins) -> Activities:
    """The rows that the schedule marks or `pins` names. Raises `InputError` for a stray name."""
    faults: list[Fault] = []
    runs = [x for x in rows.production if plant.tanks[x.tank].grade in plant.products]
    found = [
        *_under_way(plant, "production", runs, pins.runs, faults),
        *_under_way(plant, "batches", rows.batches, pins.batches, faults),
    ]
    booked = {plant.orders[row.order].id: row for row in rows.pickups}
    barges = [barge.name for barge in plant.barges]
    for place, cause, given, known in (
        ("pin-barge", "the instance has no barge", pins.barges, barges),
        ("pin-pickup", "the schedule has no pickup of", pins.pickups, list(booked)),
    ):
        faults += [
            Fault(place, f"{cause} {x!r}", suggest(x, known)) for x in given if x not in known
        ]
    if faults:
        raise InputError(faults)
    found += [("pickups", booked[order]) for order in pins.pickups]
    for table in ("loads", "discharges"):
        found += [(table, x) for x in getattr(rows, table) if barges[x.barge] in pins.barges]
    named = rows_of(set(found))
    if not has_pins(schedule):
        return named
    indexed = indexed_rows(plant, schedule)[0]
    marked = [
        (x, row) for x in TABLES for i, row in indexed[x].items() if getattr(schedule, x)[i].pinned
    ]
    return without(rows_of(marked), named) + named


def pinned_barges(plant: Plant, rows: Activities, pinned: Activities, pins: Pins) -> frozenset[int]:
    """A barge whose whole voyage is pinned does nothing more."""
    loose = without(rows, pinned) if pinned.loads or pinned.discharges else Activities()
    held, free = ({x.barge for x in some.loads + some.discharges} for some in (pinned, loose))
    named = {b for b, barge in enumerate(plant.barges) if barge.name in pins.barges}
    return frozenset(held - free | named)


def schedule_with_pins(plant: Plant, pinned: Activities, rows: Activities) -> Schedule:
    """The rows, which contain the pinned ones, as a schedule in which those are marked."""
    if pinned == Activities():
        return schedule_of(plant, rows.joined())
    loose, fixed = schedule_of(plant, without(rows, pinned)), schedule_of(plant, pinned)
    tables = {
        table: sorted(
            [*getattr(loose, table), *(row.replace(pinned=True) for row in marked)],
            key=lambda row: row.start,
        )
        for table in TABLES
        if (marked := getattr(fixed, table))
    }
    return loose.replace(**tables)


def unpinned(schedule: Schedule) -> Schedule:
    """The schedule with no row marked."""
    tables = {x: rows for x in TABLES if (rows := getattr(schedule, x))}
    return schedule.replace(
        **{x: [changed(row, pinned=False) for row in rows] for x, rows in tables.items()}
    )


def _under_way(
    plant: Plant, table: str, rows: Iterable[Any], pins: Collection[Pin], faults: list[Fault]
) -> Iterator[Row]:
    noun, nothing = ("batch", "has no batch") if table == "batches" else ("run", "makes no product")
    place, names = f"pin-{noun}", [unit.name for unit in plant.units if unit.name]
    spans = {row: described(plant, table, row).span for row in sorted(rows)} if pins else {}
    for pin in pins:
        name, time = pin if isinstance(pin, tuple) else (None, pin)
        step = step_of(plant, time, place)
        # A row that was moved by hand may overlap another. The later start is the one meant.
        latest = {row.unit: row for row, span in spans.items() if step in span}
        found = [row for u, row in latest.items() if not name or plant.units[u].name == name]
        if name and name not in names:
            faults.append(Fault(place, f"there is no unit {name!r}", suggest(name, names)))
        elif not found:
            cause = f"{name or 'the schedule'} {nothing} on {plant.clock.show(step)}"
            faults.append(Fault(place, cause, f"give a time within the {noun}"))
        yield from ((table, row) for row in found)


def rows_of(rows: Collection[Row]) -> Activities:
    """Single rows, sorted into their tables."""
    return Activities(
        **{x: tuple(row for table, row in rows if table == x) for x in TABLES}
    ).joined()
