"""What a planner reports to `update`, and the table that holds it."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator

from cpsched.errors import Fault, InputError
from cpsched.files.disk import FilePath, read_bytes
from cpsched.files.tables import Column, TableOptions, read_table
from cpsched.files.tables.xlsx import Workbook, is_workbook
from cpsched.problem.clock import Clock, Hours, Time
from cpsched.problem.faults import suggest
from cpsched.problem.fields import Duration, Name, Record, Tonnes, When
from cpsched.problem.instance import Instance
from cpsched.problem.plant import trucks_of

if TYPE_CHECKING:
    from cpsched.files.tables import TableSource

SHEET = "events"
# A tank can be overfilled a little. A reading or a load of more times its capacity is
# a slip of the pen.
MOST_READING = Decimal("1.25")
KINDS = {
    "no-show": "A truck or a barge did not come. For a truck, start and end give a new window",
    "loaded": "A truck loaded other tonnes, at another start, or from another tank",
    "cancelled": "An order is withdrawn",
    "down": "A unit is down from start, until end or for so many hours. No subject: every unit",
    "up": "A unit that is down, or a tank that is out, is back at start [now]",
    "outage": "A tank is out of use from start, until end or for so many hours",
    "late": "A barge, or the next delivery of a supply or to a tank, is so many hours late",
    "failed-test": "A tank is held until end or for so many hours, and tonnes are written off",
    "level": "A tank's gauge read so many tonnes at start [now]",
}
READS = {
    "no-show": {"start", "end"},
    "loaded": {"start", "tonnes", "tank"},
    "cancelled": set(),
    "down": {"start", "end", "hours"},
    "up": {"start"},
    "outage": {"start", "end", "hours"},
    "late": {"start", "hours"},
    "failed-test": {"start", "end", "hours", "tonnes"},
    "level": {"start", "tonnes"},
}
_SYNONYMS = {
    "noshow": "no-show",
    "canceled": "cancelled",
    "breakdown": "down",
    "downtime": "down",
    "back": "up",
    "repaired": "up",
    "late-barge": "late",
    "gauge": "level",
    "reading": "level",
}
COLUMNS = (
    Column("event", "text", ("kind", "type", "what"), True, meaning=", ".join(KINDS)),
    Column("subject", "text", ("name", "id"), meaning="The order, unit, barge or tank"),
    Column("start", "time", ("from", "time", "when", "at"), meaning="When it began"),
    Column("end", "end", ("to", "until"), meaning="When it ends"),
    Column("hours", "number", ("delay", "duration"), meaning="How long, or how late"),
    Column("tonnes", "tonnes", ("level", "quantity", "volume"), meaning="Loaded, gauged or lost"),
    Column("tank", "text", meaning="Where a truck loaded"),
    Column("recorded", "any", meaning="A row with anything here is passed over"),
)


def _kind(value: object) -> object:
    if not isinstance(value, str):
        return value
    word = "-".join(value.casefold().replace("_", " ").replace("-", " ").split())
    return _SYNONYMS.get(word, word)


class Event(Record):
    """Something that did not go as planned.

    Attributes:
        kind: `no-show`, `loaded`, `cancelled`, `down`, `up`, `outage`, `late`, `failed-test` or
            `level`.
        subject: The order, unit, barge, supply or tank.
        start: When it began, or when a truck loaded or a gauge was read. For a no-show, the start
            of its new window.
        end: When it ends. For a no-show, the end of its new window.
        hours: How long it lasts, or how late a barge is.
        tonnes: What a truck loaded, a gauge read or a failed test wrote off.
        tank: Where a truck loaded.
    """

    kind: Annotated[
        Literal[
            "no-show", "loaded", "cancelled", "down", "up", "outage", "late", "failed-test", "level"
        ],
        BeforeValidator(_kind),
    ]
    subject: Name | None = None
    start: When | None = None
    end: When | None = None
    hours: Duration | None = None
    tonnes: Tonnes | None = None
    tank: Name | None = None

    def first_hour(self, clock: Clock, default: int) -> int:
        """The step of `start`, or else `default`."""
        return default if self.start is None else clock.step(self.start)

    def span(self, clock: Clock, now: int, usual_hours: Hours = 0) -> range:
        """Its steps: from `start` or now, until `end` or for `hours`."""
        first = self.first_hour(clock, now)
        stop = (
            first + clock.steps(self.hours or usual_hours)
            if self.end is None
            else clock.end_step(self.end)
        )
        return range(first, stop)


@dataclass(frozen=True)
class Fact:
    """One thing that `update` took as having happened.

    Attributes:
        kind: An event's kind, or `shipped`, `added`, `changed`, `lapsed` or `assumed`.
        subject: The order, unit, barge or tank.
        message: The same in a sentence.
    """

    kind: str
    subject: str
    message: str


def events_from(rows: Iterable[Mapping[str, object]]) -> list[Event]:
    """Events from their fields. Raises `InputError` with the faults of them all."""
    events, faults = [], []
    for row in rows:
        try:
            events.append(Event.from_dict(row))
        except InputError as error:
            place = f"{row.get('kind', 'event')} {row.get('subject', '')}".strip()
            faults += [Fault(f"{place}, {x.place}", x.cause, x.fix) for x in error.faults]
    if faults:
        raise InputError(faults)
    return events


def spelling_of(options: TableOptions) -> TableOptions:
    """Those of the orders' options that hold for a second table too."""
    return TableOptions(
        encoding=options.encoding, decimal=options.decimal, date_order=options.date_order
    )


def read_events(
    instance: Instance, now: int, source: TableSource, options: TableOptions
) -> tuple[list[Event], list[str]]:
    """A table's events that are not yet recorded, and the reader's notes."""
    horizon = (instance.start, instance.start + timedelta(days=instance.days - 1))
    table = read_table(source, COLUMNS, options=options, horizon=horizon, keep_faults=True)
    events, faults, names = [], [], _Names(instance)
    faulty = {fault.path[0] for fault in table.faults if fault.path}
    for i, row in enumerate(table.rows):
        if "recorded" in row or i in faulty:
            continue
        data = {"kind" if key == "event" else key: v for key, v in row.items() if key != "unit"}
        if "subject" not in data and _kind(data["kind"]) != "loaded" and "tank" in data:
            data["subject"] = data.pop("tank")
        try:
            events.append(Event.from_dict(data))
            found = list(_faults(events[-1], names, instance.clock, now))
        except InputError as error:
            found = list(error.faults)
        faults += [
            table.fault(i, "event" if x.place == "kind" else x.place, x.cause, x.fix) for x in found
        ]
    if every := table.all_faults(faults):
        raise InputError(every, table.source)
    return events, table.notes


def has_event_sheet(path: FilePath) -> bool:
    """Whether the file is a workbook with such a sheet, and anything on it."""
    if not is_workbook(data := read_bytes(path)):
        return False
    book = Workbook(data, path)
    grids = (book.grid(name) for name in book.sheets if name.casefold().strip() == SHEET)
    return any(cell != "" for grid in grids for row in grid.rows for cell in row)


def is_table(source: object) -> bool:
    """Whether it is a path or a frame."""
    return isinstance(source, str | os.PathLike) or hasattr(source, "to_numpy")


def reported_events(
    instance: Instance, now: int, events: Any, options: TableOptions, warnings: list[str]
) -> list[Event]:
    """The events among some records, tables' paths and frames. Notes go to `warnings`."""
    found = []
    for item in [events] if is_table(events) else events:
        if is_table(item):
            own = isinstance(item, str | os.PathLike) and has_event_sheet(item)
            settled = replace(spelling_of(options), sheet=SHEET) if own else options
            some, notes = read_events(instance, now, item, settled)
            warnings += [f"events: {note}" for note in notes]
            found += some
        else:
            found += [item] if isinstance(item, Event) else events_from([item])
    return found


def events_of_options(
    no_shows: Collection[str], down: Iterable[Sequence[Time | str]], levels: Mapping[str, object]
) -> list[Event]:
    """The events that `update`'s own arguments stand for."""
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


def require_sense(instance: Instance, now: int, events: Sequence[Event]) -> None:
    """Raise `InputError` for each event that names nothing known, or lacks what its kind needs."""
    names, clock = _Names(instance), instance.clock
    faults = [
        Fault(f"{event.kind} {event.subject or ''}".strip(), f"{x.place} {x.cause}", x.fix)
        for event in events
        for x in _faults(event, names, clock, now)
    ]
    if faults:
        raise InputError(faults)


class _Names:
    def __init__(self, instance: Instance) -> None:
        orders = (*instance.orders, *instance.shipped)
        self.grade_of_truck = {name: x.grade for x in orders for name, _ in trucks_of(x)}
        self.orders = {name.rpartition("/")[0] or name for name in self.grade_of_truck}
        self.orders |= self.grade_of_truck.keys()
        self.grades_of_tank = {
            x.name: {x.grade, *(x.swing.grades if x.swing else ())} for x in instance.tanks
        }
        self.capacity = {tank.name: tank.capacity for tank in instance.tanks}
        self.grade_of_blend = {blend.name: blend.grade for blend in instance.blends}
        self.units = {unit.name for unit in instance.units}
        self.barges = {barge.name for barge in instance.barges}
        self.deliveries = {name for x in instance.receipts for name in (x.tank, x.source) if name}
        for supply in instance.supplies:
            tanks = (name for name, held in self.grades_of_tank.items() if supply.grade in held)
            self.deliveries |= {supply.name, *tanks}

    def of(self, kind: str) -> tuple[str, Collection[str]]:
        return {
            "no-show": ("truck or barge", self.grade_of_truck.keys() | self.barges),
            "loaded": ("truck", self.grade_of_truck),
            "cancelled": ("order", self.orders),
            "down": ("unit", self.units),
            "up": ("unit or tank", self.units | self.grades_of_tank.keys()),
            "late": ("barge or delivery", self.barges | self.deliveries),
        }.get(kind, ("tank", self.grades_of_tank))


def _faults(event: Event, names: _Names, clock: Clock, now: int) -> Iterator[Fault]:
    kind, subject = event.kind, event.subject
    noun, known = names.of(kind)
    if subject is None and kind != "down" and (kind != "up" or len(names.units) > 1):
        yield Fault("subject", "is missing", f"name the {noun}")
    elif subject is not None and subject not in known and (known or kind != "down"):
        split = f"{subject}/1" in known or subject in names.orders
        fix = f"name one of its trucks, such as {subject}/1" if split else suggest(subject, known)
        yield Fault("subject", f"{subject!r} is no {noun} of this plan", fix)
    for key in ("start", "end", "hours"):
        try:
            (clock.steps if key == "hours" else clock.step)(getattr(event, key) or 0)
        except InputError as error:
            cause, _, fix = str(error).partition("; ")
            yield Fault(key, cause, fix)
            return
    for key in ("start", "end", "hours", "tonnes", "tank"):
        if getattr(event, key) is not None and key not in READS[kind]:
            yield Fault(key, f"means nothing for {kind!r}", "leave it out")
    for needs, key in (("level", "tonnes"), ("late", "hours")):
        if kind == needs and getattr(event, key) is None:
            yield Fault(key, "is missing", "fill it in")
    if kind in ("down", "outage") and event.end is None and event.hours is None:
        yield Fault("end", "is missing", "give the expected end, or the hours")
    elif event.end is not None and event.hours is not None:
        yield Fault("hours", "is given as well as the end", "keep one")
    elif event.end is not None and not event.span(clock, now):
        yield Fault("end", "is not after the start", "correct one of them")
    if kind in ("loaded", "level", "failed-test") and event.first_hour(clock, now) > now:
        yield Fault("start", f"is after now, {clock.show(now)}", "report only what has happened")
    capacity = names.capacity.get(subject or "")
    if kind == "level" and capacity and (event.tonnes or 0) > capacity * MOST_READING:
        yield Fault("tonnes", f"is far above the tank's {capacity:,f} t", "read the gauge again")
    if kind == "loaded" and event.tonnes == 0:
        yield Fault("tonnes", "is zero", "report a no-show instead")
    if kind == "loaded" and event.tank and (sold := names.grade_of_truck.get(subject or "")):
        grade = names.grade_of_blend.get(sold, sold)
        tanks = [name for name, held in names.grades_of_tank.items() if grade in held]
        if event.tank not in tanks:
            yield Fault("tank", f"{event.tank!r} is no tank of {grade}", suggest(event.tank, tanks))
