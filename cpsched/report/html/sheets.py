"""Tables that filter and print: the hand-outs, the orders and the stocks."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from markupsafe import Markup

from cpsched.handouts import SHIPPED, Row, dispatcher_rows, operator_rows, purchase_rows
from cpsched.operations import contents, hours_late
from cpsched.problem.clock import Clock
from cpsched.problem.instance import Order
from cpsched.problem.log import Log
from cpsched.problem.schedule import Schedule
from cpsched.problem.timeline import span_of
from cpsched.problem.units import tonnes
from cpsched.report.html.drawing import Judged
from cpsched.report.page import asset, fragment
from cpsched.report.summary import window_text

# Columns that are kept on one line, unless they are so long that a printed page would overflow.
_NAMES = ("unit", "activity", "grade", "order", "tank", "site", "from", "into")
_LONGEST_NAME = 16


class _Line(NamedTuple):
    """A row, and the steps that the filter by day takes it to touch."""

    row: Row
    span: range
    order: str = ""
    past: bool = False


def operator_sheet(judged: Judged) -> Markup:
    """Runs, stops, pumping and test releases. A day's filter keeps what is still under way."""
    step = judged.instance.clock.step
    lines = [
        _Line(row, range(step(row["start"]), step(row["end"] or row["start"])))
        for row in operator_rows(judged.instance, judged.schedule)
    ]
    return _sheet(judged, "operator", "Operator's sheet", lines, ("unit", "activity", "grade"))


def dispatcher_sheet(judged: Judged) -> Markup:
    """Trucks by day and hour. Those that have left show when a filter finds them."""
    lines = [
        _Line(row, _at(judged, row["day"]), row["order"], row.get("remark") == SHIPPED)
        for row in dispatcher_rows(judged.instance, judged.schedule, shipped=True)
    ]
    return _sheet(judged, "dispatcher", "Dispatcher's sheet", lines, ("grade", "tank", "site"))


def purchase_sheet(judged: Judged) -> Markup:
    """Deliveries by the day on which to call them. Empty for a plant without supplies."""
    rows = purchase_rows(judged.instance, judged.schedule)
    lines = [_Line(row, _at(judged, row["call by"])) for row in rows]
    sheet = _sheet(judged, "purchases", "Purchase list", lines, ("supply", "state"))
    return sheet if judged.instance.supplies else Markup()


def order_sheet(judged: Judged) -> Markup:
    """Every truck that is ordered, and whether it is planned, blocked or shipped."""
    instance, plant, clock = judged.instance, judged.replay.plant, judged.instance.clock
    starts = {pickup.order: pickup.start for pickup in judged.replay.rows.pickups}

    def line(given: Order, name: str, volume: Decimal, state: str, start: int | None) -> _Line:
        window = span_of(clock, given)
        row: Row = {"order": name, "grade": given.grade, "tonnes": volume}
        row |= {"window": window_text(plant, window), "state": state}
        row |= {"pickup": None if start is None else clock.moment(start)}
        row |= {f"{x} (order)" if x.lower() in row else x: text for x, text in given.extra.items()}
        return _Line(row, window, name, state == SHIPPED)

    lines = []
    for o, order in enumerate(plant.orders):
        start, given = starts.get(o), instance.orders[order.source]
        if start is not None:
            state = "late" if hours_late(plant, order, start) else "planned"
        elif order.firm:
            state = "no place" if _is_planned(judged.schedule) else "to plan"
        else:
            state = "deferred" if given.firm else "left out"
        state = f"forecast, {state}" if given.placeholder else state
        lines.append(line(given, order.id, tonnes(order.volume_kg), state, start))
    lines += [line(x, x.id, x.volume, "blocked", None) for x in (instance.log or Log()).blocked]
    for x in instance.shipped:
        lines.append(line(x, x.id, x.loaded or x.volume, SHIPPED, clock.step(x.start)))
    return _sheet(judged, "orders", "Orders", lines, ("state", "grade"))


def stock_sheet(judged: Judged) -> Markup:
    """Each tank's tonnes at the end of each day, and a swing tank's grade."""
    r, plant = judged.replay, judged.replay.plant
    ends = range(plant.steps_per_day, plant.steps + 1, plant.steps_per_day)
    lines = [_Line({"": plant.clock.day(day)}, range(end - 1, end)) for day, end in enumerate(ends)]
    for k, level_kg in enumerate(r.levels_by_name.values()):
        tank, held = plant.tanks[k], contents(r, k)
        for row, last, _, _ in lines:
            row[tank.name] = round(tonnes(level_kg[last.stop]), 1)
            if tank.swing is not None:
                grade = next(plant.tanks[n].grade for span, n in held if last.start in span)
                row[f"{tank.name} holds"] = plant.grades[grade].name
    return _sheet(judged, "stocks", "Stock at the end of each day, in tonnes", lines, ())


def _at(judged: Judged, time: date) -> range:
    step = judged.instance.clock.step(time)
    return range(step, step + 1)


def _is_planned(schedule: Schedule) -> bool:
    return any(value for key, value in schedule if key != "format")


def _sheet(
    judged: Judged, key: str, title: str, lines: Sequence[_Line], filters: Sequence[str]
) -> Markup:
    """A column that is empty throughout is left out, and so is a filter with one choice."""
    plant, rows = judged.replay.plant, [line.row for line in lines]
    named = dict.fromkeys(name for row in rows for name in row)
    values = {name: [row[name] for row in rows if row.get(name) is not None] for name in named}
    columns = [name for name in named if values[name]]
    choices = {x: sorted(set(values[x])) for x in filters if x in columns}
    places = {name: _decimals(values[name]) for name in columns}

    def shown(line: _Line) -> tuple[list[str], tuple[object, ...]]:
        edges = (line.span.start, max(line.span.start, line.span.stop - 1))
        first, last = (step // plant.steps_per_day for step in edges)
        cells = [_text(line.row.get(name), places[name]) for name in columns]
        return cells, (first, last, line.order, line.past)

    return fragment(
        asset("sheet.html"),
        key=key,
        title=title,
        name=judged.instance.name,
        broken=len(judged.verdict.violations) * _is_planned(judged.schedule),
        columns=columns,
        kinds=[_kind(name, values[name]) for name in columns],
        filters=[(x, columns.index(x), found) for x, found in choices.items() if len(found) > 1],
        days=[plant.clock.show_day(day) for day in range(plant.days)],
        lines=[*map(shown, lines)],
    )


def _kind(column: str, values: list[Any]) -> str:
    if isinstance(values[0], int | Decimal):
        return "number"
    if isinstance(values[0], date):
        return "time"
    return "name" * (column in _NAMES and max(map(len, values)) <= _LONGEST_NAME)


def _decimals(values: list[Any]) -> int:
    """The same for a whole column, so that its figures line up."""
    exponents = (x.normalize().as_tuple().exponent for x in values if isinstance(x, Decimal))
    return max([0, *(-int(x) for x in exponents)])


def _text(value: Any, decimals: int) -> str:
    if isinstance(value, date):
        day = Clock(date(value.year, value.month, value.day)).show_day(0)
        return f"{day} {value:%H:%M}" if isinstance(value, datetime) else day
    if isinstance(value, int | Decimal):
        return f"{value:,.{decimals}f}"
    return "" if value is None else str(value)
