"""An exported order's window, from one date or two, with or without times of day."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any

from cpsched.errors import Fault, InputError
from cpsched.files.tables import Column, Table, TableOptions
from cpsched.files.tables.columns import known_column
from cpsched.files.tables.dates import holds_clocks, is_date, written_as_midnight
from cpsched.files.tables.grid import fold
from cpsched.files.tables.vocabulary import has_stem, header_groups, is_header

_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)
_DATES = ("loading_date", "due_date", "delivery_date", "requested_date", "any_date")
WINDOW_COLUMNS = (
    known_column("from", "time", "from_time", required=True, unless="date"),
    known_column("to", "end", "to_time", required=True, unless="date"),
    Column(
        "date",
        "time",
        fallbacks=tuple(x for name in _DATES for x in header_groups(name)),
        reworded=True,
    ),
    Column(
        "from_time", "clock", fallbacks=((), *header_groups("from_time"), *header_groups("slot"))
    ),
    Column("to_time", "clock", fallbacks=((), *header_groups("to_time"))),
)
_NOTES = {
    "rounded": "slots that are off the plant's steps became the whole steps inside them, or else "
    "the step of their start",
    "midnight": "a window that starts at a time of day and ends at 00:00 ends at that midnight",
    "hour": "one time of day was taken as the hour to load in; --days-early 0 gives the whole day",
    "due": "a due time was taken as the end of a window on that day",
    "timestamp": "a midnight Timestamp as `to` includes that whole day here, where `Order` would "
    "end the window as the day begins; write '2027-03-04 24:00' for an exact midnight",
}


def settle_window_columns(table: Table, options: TableOptions) -> None:
    """Decide which columns hold the dates, and which the times of day."""
    for edge in ("from", "to"):
        if edge in table.headers and "date" in table.headers:
            position = table.headers[edge][0]
            if f"{edge}_time" not in table.headers and holds_clocks(table.sample(position)):
                del table.headers[edge]
                table.use(f"{edge}_time", position)
    for name in {"from_time", "to_time"} & table.headers.keys() - options.columns.keys():
        # `Delivery time` may be a lead time, and `Slot` a number.
        position = table.headers[name][0]
        vague = is_header(table.titles[position], "slot")
        if vague and not holds_clocks(table.sample(position)):
            del table.headers[name]
    edges = [edge for edge in ("from", "to") if edge in table.headers]
    if len(edges) == 2:
        table.headers.pop("date", None)
    elif edges and "date" not in options.columns and _is_among(table, "any_date"):
        absent = "to" if edges == ["from"] else "from"
        fix = f"add it, or name it with --column {absent}=HEADER"
        fault = Fault(table.grid.place(table.header_row), f"has no column {absent!r}", fix)
        raise InputError([fault], table.source)
    elif "date" not in options.columns and _is_among(table, "any_date"):
        _refuse_likelier_date(table, options)
    for dated, name in (("from", "from_time"), ("to", "to_time"), ("date", "from_time")):
        if dated in table.headers:
            name = "to_time" if dated == "date" and edges == ["from"] else name
            _adopt_times(table, table.headers[dated][0] + 1, name)


def _refuse_likelier_date(table: Table, options: TableOptions) -> None:
    """Beside a date of delivery, a bare `Date` is mostly the day on which the order was taken."""
    told = {*map(fold, options.means)}
    for position in table.unread():
        title, cells = table.title(position), table.sample(position)
        dated = cells and all(is_date(x, serials=False) for x in cells)
        if dated and has_stem(title, "timing") and fold(title) not in told:
            bare = table.headers["date"][1]
            cause = f"may be the day on which an order loads, and so may {bare!r}"
            fix = f'choose with --column "date={title}" or --column "date={bare}"'
            raise InputError([Fault(table.column_place(position), cause, fix)], table.source)


def _is_among(table: Table, kind: str) -> bool:
    return "date" in table.headers and is_header(table.headers["date"][1], kind)


def _adopt_times(table: Table, position: int, name: str) -> None:
    """Times of day just after a date belong to it, whatever their header."""
    if name in table.headers or position not in table.unread(untitled=True):
        return
    if holds_clocks(table.sample(position), fold(table.title(position))):
        table.use(name, position)
        table.notes.append(f"joined {table.column_place(position)} to the date before it")


def make_windows(table: Table, options: TableOptions, step: timedelta) -> None:
    """Leave each row with a `from` and a `to` on whole steps, and say what was assumed."""
    noted: dict[str, list[int]] = {}
    edges: list[str] = [edge for edge in ("from", "to") if edge in table.headers]
    due = _is_among(table, "due_date")
    for i, row in enumerate(table.rows):
        for note in _window(table, i, row, options, edges, due, step):
            noted.setdefault(note, []).append(table.records[i])
    if "date" in table.headers:
        title, absent = table.headers["date"][1], {"from", "to"} - {*edges}
        if edges:
            table.notes.append(f"took {title!r} as each window's {min(absent)!r}")
        elif options.days_early is None and options.days_late is None:
            table.notes.append(
                f"each order loads on its {title!r}; --days-early and --days-late widen that"
            )
        table.headers.update(dict.fromkeys(absent, table.headers["date"]))
    table.notes += [f"{table.lines(rows)}: {_NOTES[note]}" for note, rows in noted.items()]


def _window(
    table: Table,
    i: int,
    row: dict[str, Any],
    options: TableOptions,
    edges: list[str],
    due: bool,
    step: timedelta,
) -> Iterator[str]:
    """Sets the row's window, and yields the keys of the notes that it needs."""
    day = row.pop("date", None)
    starts, ends = row.pop("from_time", []), row.pop("to_time", [])
    ends = ends or starts[1:]
    first, last = (row.get(edge) if edge in edges else day for edge in ("from", "to"))
    if first is None or last is None:
        row |= {edge: value for edge, value in (("from", first), ("to", last)) if value}
        return
    if not edges and (options.days_early is not None or options.days_late is not None):
        early, late = (_DAY * (days or 0) for days in (options.days_early, options.days_late))
        if _day_of(first) - date.min > _DAY * 366 and date.max - _day_of(first) > _DAY * 366:
            row["from"], row["to"] = _day_of(first) - early, _day_of(first) + late
            return
    if date.max in (_day_of(first), _day_of(last)):
        row["from"], row["to"] = first, last
        return
    start = _moment(first, starts)
    timed = start.time() != time()
    if not edges and timed and not ends:
        last = start
        start = datetime.combine(start, time()) if due else start
        yield "due" if due else "hour"
    elif any(ends) or (ends and timed):
        last = _moment(last, ends)
        # A slot such as 22:00 to 02:00 runs into the next day.
        last += _DAY if last < start and (not edges or not any(ends)) else timedelta()
    elif not isinstance(last, datetime) and "to" in edges and _at_midnight(table, i, timed):
        if timed and last > start.date():
            last = datetime.combine(last, time())
            yield "midnight"
        elif table.source == "frame":
            yield "timestamp"
    if isinstance(last, datetime) and last.minute == 59:
        last = _floor(last, _HOUR) + _HOUR
    if isinstance(last, datetime) and start == last and timed:
        last = _floor(start, step) + _HOUR
    end = last if isinstance(last, datetime) else datetime.combine(last, time()) + _DAY
    begun = _floor(start, step)
    if start < end and (start != begun or end != _floor(end, step)):
        inside = _floor(start + step - timedelta.resolution, step), _floor(end, step)
        start, stop = inside if inside[0] < inside[1] else (begun, begun + step)
        last = stop if isinstance(last, datetime) else last
        yield "rounded"
    row["from"], row["to"] = start if start.time() != time() else start.date(), last


def _at_midnight(table: Table, i: int, timed: bool) -> bool:
    """Whether the row's `to` was written with a time of 00:00, and not as a bare date."""
    if not timed and table.source != "frame":
        return False
    r, position = table.records[i], table.headers["to"][0]
    cell = table.grid.cell(r, position)
    if type(cell) is date:
        return table.grid.shows_time(r, position)
    return written_as_midnight(cell) if timed else isinstance(cell, datetime)


def _day_of(moment: date) -> date:
    return date(moment.year, moment.month, moment.day)


def _moment(day: date, clocks: list[timedelta]) -> datetime:
    if isinstance(day, datetime) and not any(clocks[:1]):
        return day
    return datetime.combine(day, time()) + (clocks[0] if clocks else timedelta())


def _floor(moment: datetime, step: timedelta) -> datetime:
    return moment - (moment - datetime.min) % step
