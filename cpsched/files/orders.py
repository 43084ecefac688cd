"""Adds the orders of an ERP export, a sheet or a frame to an instance."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace as changed
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from cpsched.errors import Fault, InputError
from cpsched.files.bulk import in_bulk
from cpsched.files.exports import options_for, product_columns, read_export, with_mapping
from cpsched.files.order_lines import (
    fill_down,
    name_lines,
    settle_grade_column,
    settle_line_column,
    unformat_numbers,
)
from cpsched.files.order_quantities import (
    PARTS,
    join_schedule_lines,
    settle_quantity_columns,
    settle_row,
    subtotals,
    unknown_parts,
)
from cpsched.files.order_windows import WINDOW_COLUMNS, make_windows, settle_window_columns
from cpsched.files.tables import Column, Table, TableOptions, TableSource
from cpsched.files.tables.columns import known_column
from cpsched.files.tables.statuses import Said, note_skipped, row_meanings
from cpsched.files.tables.unread import unread_texts
from cpsched.files.tables.vocabulary import Meaning
from cpsched.problem import limits
from cpsched.problem.instance import Instance, Order
from cpsched.problem.log import Log
from cpsched.problem.plain import plain_fields

_FIRST_ROWS = 2_000
_TERMS = (
    known_column("onsite_only", "flag"),
    known_column("firm", "flag"),
    Column("late_cost", "number"),
    Column("truck_size", "tonnes"),
    Column("vessel_rate", "number"),
)
_ORDER_KEYS = {"id", "grade", "volume", "from", "to", "extra", *(x.name for x in _TERMS)}


@dataclass(frozen=True)
class Line:
    """What an export says of one of our orders.

    Attributes:
        id: As the plant knows it.
        meaning: `open` includes a line that is partly delivered.
        grade: If it is one of the plant's.
        order: What is still to load, of a line that is open or blocked.
        ordered: Its tonnes in all, if the export gives them.
        gone: The tonnes that have left, if the export gives them.
        net: Whether the export says that the order's volume leaves those out.
        shipped_on: When the last of them left.
    """

    id: str
    meaning: Meaning = "open"
    grade: str | None = None
    order: Order | None = None
    ordered: Decimal | None = None
    gone: Decimal | None = None
    net: bool = False
    shipped_on: date | None = None


@dataclass(frozen=True)
class OrderImport:
    """An instance with a table's orders in it.

    Attributes:
        instance: The plant with the orders.
        added: How many orders the table gave.
        replaced: How many of the instance's own were dropped.
        notes: Each row or column that was skipped, and each thing that was assumed.
    """

    instance: Instance
    added: int
    replaced: int
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return plain_fields(self, without="instance")


@in_bulk()
def add_orders(
    instance: Instance,
    table: TableSource,
    *,
    replace: bool = False,
    options: TableOptions | None = None,
) -> OrderImport:
    """Add the orders in a CSV, TSV or xlsx file, or in a pandas frame, to the instance's.

    A `to` at midnight includes that whole day, unless the window starts at a time of day. That
    holds for a midnight `Timestamp` too, which `Order` takes as the moment that the day begins.

    Args:
        instance: The plant.
        table: A path or a frame. Columns that are not read become each order's `extra`.
        replace: Drop the instance's own orders first.
        options: Settle what the table leaves open. They win over the instance's kept mapping.

    Raises:
        InputError: With every fault in the table.
    """
    loading = {x.order for x in instance.state.in_hand.pickups} if instance.state else set()
    kept = tuple(x for x in instance.orders if x.id in loading or not replace)
    left = loading | {x.id for x in instance.shipped}
    merged, read, _ = read_lines(instance, table, options, kept, left)
    merged = with_mapping(merged, "orders", options)
    replaced = len(instance.orders) - len(kept)
    return OrderImport(merged, len(read.rows), replaced, tuple(read.notes))


def read_lines(
    instance: Instance,
    source: TableSource,
    options: TableOptions | None,
    kept: tuple[Order, ...] = (),
    left: Collection[str] = (),
) -> tuple[Instance, Table, Iterator[Line]]:
    """The instance with `kept` and the open orders, the table of those, and every line.

    Rows with an id in `left` have loaded, whatever the table says.
    """
    table, meanings = _read_rows(instance, source, options)
    for i in [i for i, row in enumerate(table.rows) if row.get("id") in left]:
        meanings[i] = Said("closed", "the plant has loaded it")
    rows = list(table.rows)
    _keep_open(table, meanings)
    if len(table.rows) > _FIRST_ROWS:
        _refuse_early(instance, kept, table)
    try:
        merged = instance.replace(orders=[*kept, *table.rows])
    except InputError as error:
        faults = [*dict.fromkeys(_in_table(fault, table, len(kept)) for fault in error.faults)]
        raise InputError(table.all_faults(faults), table.source) from None
    if table.faults:
        raise InputError(table.all_faults(), table.source)
    table.notes += _doubts(table)
    orders = iter(merged.orders[len(kept) :])
    lines = (
        _line(row, meaning, next(orders) if meaning == "open" else None)
        for row, (meaning, _) in zip(rows, meanings, strict=True)
        if "id" in row and meaning != "no-order"
    )
    return merged, table, lines


def _line(row: dict[str, Any], meaning: Meaning, order: Order | None) -> Line:
    if meaning == "blocked":
        with suppress(InputError):
            order = Order.from_dict(_order_fields(row))
    facts = {key: row[key] for key in ("ordered", "gone", "net", "shipped_on") if key in row}
    return Line(row["id"], meaning, row.get("grade"), order, **facts)


def _order_fields(row: dict[str, Any]) -> dict[str, Any]:
    fields = {key: value for key, value in row.items() if key in _ORDER_KEYS}
    return fields | ({} if row.get("gone") is None else {"delivered": max(0, row["gone"])})


def _read_rows(
    instance: Instance, source: TableSource, options: TableOptions | None
) -> tuple[Table, list[Said]]:
    settled = options_for(instance, "orders", options)
    grade, volume = product_columns(instance, [x.name for x in instance.grades + instance.blends])
    weighed: dict[str, Any] = {"densities": volume.densities, "rounded": True}
    columns = [
        known_column("id", "text", required=True),
        grade,
        changed(volume, unless=PARTS[-1] if PARTS[-1] in settled.columns else PARTS[0]),
        *(known_column(name, "tonnes", **weighed) for name in PARTS),
        *WINDOW_COLUMNS,
        *(known_column(name, "text") for name in ("line", "schedule_line", "release")),
        known_column("shipped_on", "time", nulls=True),
        *(changed(column, densities=volume.densities) for column in _TERMS),
    ]
    said: dict[int, Said] = {}
    filled_down = False

    def prepare(table: Table) -> None:
        nonlocal filled_down
        settle_grade_column(table, [*(grade.choices or ()), *grade.synonyms], settled)
        settle_quantity_columns(table, settled)
        settle_window_columns(table, settled)
        settle_line_column(table, settled)
        filled_down = fill_down(table, "id", ("from", "to", "date"))

    def interpret(table: Table) -> None:
        said.update(row_meanings(table, settled))
        if faults := list(unknown_parts(table)):
            raise InputError(faults, table.source)
        table.lenient = {
            r for r, x in said.items() if x.meaning not in ("open", "partly-delivered")
        }

    horizon = (instance.start, instance.start + timedelta(days=instance.days - 1))
    table = read_export(
        instance,
        "orders",
        source,
        columns,
        options,
        prepare,
        interpret,
        horizon=horizon,
        max_rows=limits.MAX_ORDERS,
        keeps_unread=True,
    )
    for row, extra in zip(table.rows, unread_texts(table), strict=True):
        row |= {"extra": extra} if extra else {}
    make_windows(table, settled, timedelta(minutes=instance.step_minutes))
    known = _known_grades(instance)
    unformat_numbers(table, known)
    said |= dict.fromkeys(subtotals(table), Said("no-order", "a subtotal"))
    if "scheduled_volume" not in settled.columns or "scheduled_volume" in table.headers:
        join_schedule_lines(table, said)
    # Under our own headers each row is meant as an order, so a zero or a minus is a mistake.
    typed = all(table.headers.get(x, (0, ""))[1].lower() == x for x in ("id", "volume"))
    typed = typed and table.headers.keys().isdisjoint([*PARTS, "shipped_on"])
    plain = Said("open", "")
    meanings = [
        plain if typed and r not in said else settle_row(table, i, said.get(r), settled)
        for i, r in enumerate(table.records)
    ]
    for row, (meaning, _) in zip(table.rows, meanings, strict=True):
        if meaning in ("no-order", "return"):
            row.pop("id", None)
    name_lines(table, known, filled_down)
    return table, meanings


def _known_grades(instance: Instance) -> dict[str, str]:
    """By the ids of orders and of shipped trucks, with and without a truck's number."""
    orders = (*instance.shipped, *(instance.log or Log()).blocked, *instance.orders)
    return {name: x.grade for x in orders for name in (re.sub(r"/\d+$", "", x.id), x.id)}


def _keep_open(table: Table, meanings: list[Said]) -> None:
    """Leave only the open rows, as the fields of orders, and only those rows' faults."""
    pairs = list(zip(table.records, meanings, strict=True))
    note_skipped(table, ((r, why) for r, (meaning, why) in pairs if meaning != "open"))
    kept = [i for i, said in enumerate(meanings) if said.meaning == "open"]
    places: dict[object, int] = {i: place for place, i in enumerate(kept)}
    table.faults[:] = [
        changed(x, path=(places[x.path[0]], x.path[1])) if len(x.path) == 2 else x
        for x in table.faults
        if len(x.path) != 2 or x.path[0] in places
    ]
    table.records[:] = [table.records[i] for i in kept]
    table.rows = [_order_fields(table.rows[i]) for i in kept]
    table.headers.setdefault("volume", table.headers.get("open_volume", (0, "")))


def _refuse_early(instance: Instance, kept: tuple[Order, ...], table: Table) -> None:
    """Where a long table is wrong all the way down, its first rows say all there is to say."""
    faults = []
    try:
        instance.replace(orders=[*kept, *table.rows[:_FIRST_ROWS]])
    except InputError as error:
        faults = [_in_table(fault, table, len(kept)) for fault in error.faults]
    if len(faults) + len(table.faults) >= _FIRST_ROWS // 2:
        rest = Fault(table.place(_FIRST_ROWS), "from here on, faults may be left unlisted")
        raise InputError([*table.all_faults(faults)[:_FIRST_ROWS], rest], table.source)


def _in_table(fault: Fault, table: Table, kept: int) -> Fault:
    """A fault of the whole instance, at the cell that it came from."""
    if len(fault.path) < 3 or not isinstance(index := fault.path[1], int):
        return Fault(fault.place, fault.cause, fault.fix)
    cause, fix = fault.cause, fault.fix
    if repeat := re.fullmatch(r"(.*) is repeated from orders\[(\d+)\]", cause, re.S):
        if int(repeat[2]) < kept:
            cause = f"{repeat[1]} is already an order of the instance"
            fix = "rename it, or drop the instance's orders with --replace-orders"
        else:
            cause = f"{repeat[1]} is repeated from {table.place(int(repeat[2]) - kept)}"
    column = str(fault.path[2])
    if column in ("from", "to") and cause == "is missing" and "date" in table.headers:
        column = "date" if table.headers[column] == table.headers["date"] else column
    return table.fault(index - kept, column, cause, fix)


def _doubts(table: Table) -> Iterator[str]:
    if not table.rows:
        yield "holds no orders"
    elif "firm" in table.headers and not any("firm" in row for row in table.rows):
        yield f"the column {table.headers['firm'][1]!r} is blank, so every order is firm"
