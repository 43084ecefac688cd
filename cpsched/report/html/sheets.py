"""Tables that filter and print: the operator's, the dispatcher's, the orders and the stocks."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from markupsafe import Markup

from cpsched.checker.finding import between
from cpsched.handouts import Row, dispatcher_rows, hours_late, operator_rows
from cpsched.problem.clock import Clock
from cpsched.problem.units import tonnes
from cpsched.report.html.drawing import Judged
from cpsched.report.page import asset, fragment


class _Line(NamedTuple):
    cells: list[str]
    days: tuple[int, int]
    """The first and last day that it touches, counted from the start."""
    order: str = ""


def operator_sheet(judged: Judged) -> Markup:
    """Runs, stops, pumping and test releases. A day's filter keeps what is still under way."""
    rows, clock = operator_rows(judged.instance, judged.schedule), judged.replay.plant.clock

    def line(row: Row, cells: list[str]) -> _Line:
        first = clock.step(row["start"])
        return _Line(cells, (first // 24, (first + max(1, row["hours"] or 1) - 1) // 24))

    return _sheet(judged, "operator", "Operator's sheet", rows, line, ("unit", "activity", "grade"))


def dispatcher_sheet(judged: Judged) -> Markup:
    """Trucks by day and hour."""
    rows, clock = dispatcher_rows(judged.instance, judged.schedule), judged.replay.plant.clock

    def line(row: Row, cells: list[str]) -> _Line:
        day = clock.step(row["day"]) // 24
        return _Line(cells, (day, day), row["order"])

    return _sheet(judged, "dispatcher", "Dispatcher's sheet", rows, line, ("grade", "tank", "site"))


def order_sheet(judged: Judged) -> Markup:
    """Every truck that is ordered, and whether it is planned."""
    plant, rows = judged.replay.plant, []
    lifts = {lift.order: lift for lift in judged.replay.rows.pickups}
    for o, order in enumerate(plant.orders):
        lift, given = lifts.get(o), judged.instance.orders[order.source]
        if lift:
            state = "late" if hours_late(order, lift.start) else "planned"
        else:
            state = "missing" if order.firm else "deferred" if given.firm else "left out"
        row: Row = {"order": order.id, "grade": given.grade, "tonnes": tonnes(order.volume_kg)}
        row |= {"window": between(plant, order.window), "state": state}
        row |= {"pickup": plant.clock.moment(lift.start) if lift else None}
        rows.append(row | {f"{x} (order)" if x in row else x: v for x, v in given.extra.items()})
    windows = {order.id: order.window for order in plant.orders}

    def line(row: Row, cells: list[str]) -> _Line:
        window = windows[row["order"]]
        return _Line(cells, (window.start // 24, (window.stop - 1) // 24), row["order"])

    return _sheet(judged, "orders", "Orders", rows, line, ("state", "grade"))


def stock_sheet(judged: Judged) -> Markup:
    """Each tank's tonnes at the end of each day."""
    r, clock = judged.replay, judged.replay.plant.clock
    rows: list[Row] = [
        {"": clock.day(day)}
        | {x.name: tonnes(r.level_kg[k, 24 * day + 24]) for k, x in enumerate(r.plant.tanks)}
        for day in range(r.plant.days)
    ]

    def line(row: Row, cells: list[str]) -> _Line:
        day = clock.step(row[""]) // 24
        return _Line(cells, (day, day))

    return _sheet(judged, "stocks", "Stock at the end of each day, in tonnes", rows, line, ())


def _sheet(
    judged: Judged,
    key: str,
    title: str,
    rows: Sequence[Row],
    line: Callable[[Row, list[str]], _Line],
    filters: Sequence[str],
) -> Markup:
    """A column that is empty throughout is left out, and so is a filter with one choice."""
    plant = judged.replay.plant
    named = dict.fromkeys(name for row in rows for name in row)
    columns = [name for name in named if any(row.get(name) is not None for row in rows)]
    choices = {x: sorted({row[x] for row in rows if row[x]}) for x in filters if x in columns}
    return fragment(
        asset("sheet.html"),
        key=key,
        title=title,
        name=judged.instance.name,
        broken=len(judged.verdict.violations),
        columns=columns,
        numeric=[any(isinstance(row.get(x), int | Decimal) for row in rows) for x in columns],
        filters=[(x, columns.index(x), found) for x, found in choices.items() if len(found) > 1],
        days=[plant.clock.show_day(day) for day in range(plant.days)],
        lines=[line(row, [_text(row.get(name)) for name in columns]) for row in rows],
    )


def _text(value: Any) -> str:
    if isinstance(value, datetime):
        return Clock(value.date()).show(value.hour)
    if isinstance(value, date):
        return Clock(value).show_day(0)
    if isinstance(value, Decimal):
        return f"{value:,f}"
    return "" if value is None else str(value)
