"""Adds the orders of an ERP export, a sheet or a frame to an instance."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace as changed
from datetime import timedelta
from typing import Any

from cpsched.errors import Fault, InputError
from cpsched.files import headers
from cpsched.files.bulk import in_bulk
from cpsched.files.exports import options_for, product_columns, read_export, with_mapping
from cpsched.files.order_lines import fill_down, name_lines, settle_line_column, unformat_numbers
from cpsched.files.order_windows import WINDOW_COLUMNS, make_windows, settle_window_columns
from cpsched.files.tables import Column, Table, TableOptions, TableSource
from cpsched.files.tables.columns import listed
from cpsched.files.tables.unread import unread_texts
from cpsched.problem import limits
from cpsched.problem.instance import Instance, Order
from cpsched.problem.plain import plain_fields

_FIRST_ROWS = 2_000
ORDER_TERMS = (
    Column(
        "onsite_only",
        "flag",
        listed("onsite, plant only, only on site, nur ab werk"),
        meaning="yes: not from the terminal [no]",
    ),
    Column(
        "firm",
        "flag",
        listed("confirmed, is firm, firm order, fixed, fest, bestätigt, vast, ferme"),
        meaning="no: it may be left out [yes]",
    ),
    Column(
        "late_cost",
        "number",
        meaning="For each tonne and started day after its window [it cannot be late]",
    ),
    Column("truck_size", "tonnes", meaning="Splits it into trucks of this many tonnes [one truck]"),
)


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
    read = _read_orders(instance, table, options)
    kept = () if replace else instance.orders
    if len(read.rows) > _FIRST_ROWS:
        _refuse_early(instance, kept, read)
    try:
        merged = instance.replace(orders=[*kept, *read.rows])
    except InputError as error:
        faults = [*dict.fromkeys(_in_table(fault, read, len(kept)) for fault in error.faults)]
        raise InputError(read.all_faults(faults), read.source) from None
    if read.faults:
        raise InputError(read.all_faults(), read.source)
    notes = (*read.notes, *_doubts(read))
    merged = with_mapping(merged, "orders", options)
    return OrderImport(merged, len(read.rows), len(instance.orders) - len(kept), notes)


def _read_orders(instance: Instance, source: TableSource, options: TableOptions | None) -> Table:
    settled = options_for(instance, "orders", options)
    grade, volume = product_columns(instance, [x.name for x in instance.grades + instance.blends])
    columns = [
        Column("id", "text", headers.ID_NAMES, True, fallbacks=headers.ID_FALLBACKS),
        grade,
        volume,
        *WINDOW_COLUMNS,
        Column("line", "text", headers.LINE_NAMES, fallbacks=headers.LINE_FALLBACKS),
        *(changed(column, densities=volume.densities) for column in ORDER_TERMS),
    ]
    filled_down = False

    def prepare(table: Table) -> None:
        nonlocal filled_down
        settle_window_columns(table, settled)
        settle_line_column(table, settled)
        filled_down = fill_down(table, "id", ("from", "to", "date"))

    horizon = (instance.start, instance.start + timedelta(days=instance.days - 1))
    table = read_export(
        instance,
        "orders",
        source,
        columns,
        options,
        prepare,
        horizon=horizon,
        max_rows=limits.MAX_ORDERS,
        keeps_unread=True,
    )
    for row, extra in zip(table.rows, unread_texts(table), strict=True):
        row |= {"extra": extra} if extra else {}
    make_windows(table, settled)
    unformat_numbers(table, instance.orders)
    name_lines(table, instance.orders, filled_down)
    return table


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
