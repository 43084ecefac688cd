"""Adds the orders of an ERP export, a sheet or a frame to an instance."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from cpsched.errors import Fault, InputError
from cpsched.files.bulk import in_bulk
from cpsched.files.tables import Column, Table, TableOptions, TableSource, read_table
from cpsched.problem import limits
from cpsched.problem.instance import Instance, Order

_FIRST_ROWS = 2_000


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


ID_NAMES = _names(
    "order, order id, order no, order nr, order number, order ref, sales order, sales order no,"
    "sales order number, sales document, sales doc, so, so number, reference, document,"
    "auftrag, auftragsnummer, verkaufsbeleg, ordernummer, commande, pedido"
)
GRADE_NAMES = _names(
    "material, material no, material number, material code, product, product code, product name,"
    "article, sku, item code, grade name, artikel, produkt, produit, producto"
)
VOLUME_NAMES = _names(
    "quantity, qty, order quantity, order qty, ordered quantity, open quantity, open qty, weight,"
    "net weight, tonnes, tons, tonnage, kg, menge, auftragsmenge, hoeveelheid, quantité, cantidad"
)
_FROM_NAMES = _names(
    "earliest, earliest date, earliest pickup, from date, date from, start, start date,"
    "window start, window from, pickup from, load from, delivery from, valid from, not before,"
    "von, ab, frühestens, van, vanaf, du, desde"
)
_TO_NAMES = _names(
    "latest, latest date, latest pickup, to date, date to, end, end date, until, window end,"
    "window to, pickup to, load to, delivery to, valid to, due, due date, deadline, not after,"
    "bis, spätestens, tot en met, t/m, au, hasta"
)


def order_columns(grades: tuple[str, ...] | None = None) -> list[Column]:
    return [
        Column("id", "text", ID_NAMES, True, meaning="The order's number; no two are the same"),
        Column("grade", "text", GRADE_NAMES, True, choices=grades, meaning="A grade or a blend"),
        Column("volume", "tonnes", VOLUME_NAMES, True, meaning="Tonnes, taken by one truck"),
        Column("from", "time", _FROM_NAMES, True, meaning="The earliest pickup"),
        Column("to", "end", _TO_NAMES, True, meaning="The last day, or the hour it ends"),
        Column(
            "onsite_only",
            "flag",
            _names("onsite, plant only, only on site, nur ab werk"),
            meaning="yes: not from the terminal [no]",
        ),
        Column(
            "firm",
            "flag",
            _names("confirmed, is firm, firm order, fixed, fest, bestätigt, vast, ferme"),
            meaning="no: it may be left out [yes]",
        ),
    ]


@dataclass(frozen=True)
class OrderImport:
    """An instance with a table's orders in it."""

    instance: Instance
    added: int
    replaced: int
    notes: tuple[str, ...]
    """Each row or column that was skipped, and each thing that was assumed."""

    def to_dict(self) -> dict[str, Any]:
        return {"added": self.added, "replaced": self.replaced, "notes": list(self.notes)}


@in_bulk()
def add_orders(
    instance: Instance,
    table: TableSource,
    *,
    replace: bool = False,
    options: TableOptions | None = None,
) -> OrderImport:
    """Add the orders in a CSV, TSV or xlsx file, or in a pandas frame, to the instance's.

    `replace` drops the instance's own first. Raises `InputError` with every fault in the table.
    """
    names = [grade.name for grade in instance.grades] + [blend.name for blend in instance.blends]
    horizon = (instance.start, instance.start + timedelta(days=instance.days - 1))
    read = read_table(
        table,
        order_columns(tuple(names)),
        options=options,
        horizon=horizon,
        keep_faults=True,
        max_rows=limits.MAX_ORDERS,
    )
    kept = () if replace else instance.orders
    if len(read.rows) > _FIRST_ROWS:
        _refuse_early(instance, kept, read)
    try:
        merged = instance.replace(orders=[*kept, *read.rows])
    except InputError as error:
        faults = [_in_table(fault, read, len(kept)) for fault in error.faults]
        raise InputError(read.all_faults(faults), read.source) from None
    if read.faults:
        raise InputError(read.all_faults(), read.source)
    notes = (*read.notes, *_doubts(read))
    return OrderImport(merged, len(read.rows), len(instance.orders) - len(kept), notes)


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
    return table.fault(index - kept, str(fault.path[2]), cause, fix)


def _doubts(table: Table) -> Iterator[str]:
    if not table.rows:
        yield "holds no orders"
    elif "firm" in table.headers and not any("firm" in row for row in table.rows):
        yield f"the column {table.headers['firm'][1]!r} is blank, so every order is firm"
