"""An ERP's whole list of orders, as `update` takes it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, time
from typing import Any, cast

from cpsched.errors import Fault, InputError
from cpsched.files.bulk import in_bulk
from cpsched.files.exports import options_for, with_mapping
from cpsched.files.orders import Line, read_lines
from cpsched.files.tables import Table, TableOptions, TableSource, dates
from cpsched.files.tables.grid import CellError
from cpsched.files.tables.vocabulary import is_header
from cpsched.files.tables.words import plain_text
from cpsched.problem.instance import Instance, Order
from cpsched.problem.log import Log

_LABEL_AND_DATE = re.compile(r"(\D+?)[\s:]+(\d.*?)\)?")


@dataclass(frozen=True)
class OrderList:
    """What an export, or a program, says of every order.

    Attributes:
        lines: Open or not.
        trusted: It is taken even if it looks like the wrong file.
        source: What messages call it.
        notes: What was skipped or assumed.
        options: Those that it was read with.
        exported_at: The time that it states, in ISO form.
        saved_at: The time of its file, in ISO form.
    """

    lines: tuple[Line, ...]
    trusted: bool = True
    source: str = ""
    notes: tuple[str, ...] = ()
    options: TableOptions | None = None
    exported_at: str | None = None
    saved_at: str | None = None

    def mapping_in(self, instance: Instance) -> Instance:
        """The instance with the options stored in it, if they ask for that."""
        return with_mapping(instance, "orders", self.options)

    def doubt(self, cause: str) -> None:
        """Stop, unless the list is trusted."""
        if not self.trusted:
            fix = "check that it is today's whole export; if it is, say --trust-export"
            raise InputError([Fault("", cause, fix, ("trust_export",))], self.source)

    def require_newer(self, log: Log) -> None:
        """The time that two exports state counts before that of their files."""
        if self.exported_at and log.exported_at:
            what, new, last = "is of", self.exported_at, log.exported_at
        else:
            what, new, last = "was saved on", self.saved_at or "", log.export_saved_at or ""
        # A bare date is not older than a time on that day.
        if new < last[: len(new)]:
            times = f"it {what} {new}, and that one {what} {last}".replace("T", " ")
            self.doubt(f"is older than the last export: {times}")


@in_bulk()
def order_list(
    instance: Instance,
    orders: Iterable[Order] | TableSource | None,
    options: TableOptions | None = None,
    *,
    trusted: bool = False,
) -> OrderList | None:
    """Read a path, a frame or records. Records are a program's own list, and are trusted."""
    if orders is None:
        return None
    # The list takes the place of the orders here, which the state refers to.
    instance = instance.model_copy(update={"state": None})
    path = orders if isinstance(orders, str | os.PathLike) else None
    if path is None and not hasattr(orders, "to_numpy"):
        records = instance.replace(orders=list(cast("Iterable[Order]", orders))).orders
        return OrderList(tuple(Line(x.id, "open", x.grade, x) for x in records))
    _, table, lines = read_lines(instance, cast("TableSource", orders), options)
    date_order = options_for(instance, "orders", options).date_order
    stated = (_time(cell, date_order) for cell in _stated_times(table))
    saved = None if path is None else datetime.fromtimestamp(os.path.getmtime(path))
    listed = OrderList(
        lines=tuple(lines),
        trusted=trusted,
        source=table.source,
        notes=tuple(table.notes),
        options=options,
        exported_at=next(filter(None, stated), None),
        saved_at=saved.isoformat(timespec="seconds") if saved else None,
    )
    if all(line.meaning == "quote" for line in listed.lines):
        listed.doubt("lists no order, so every open order would be cancelled")
    listed.require_newer(instance.log or Log())
    return listed


def _stated_times(table: Table) -> Iterator[Any]:
    """The cells that follow words such as `Printed on`, in a title or as a column."""
    for row in table.grid.rows[: table.header_row]:
        cells = [cell for cell in row if cell != ""]
        for cell, following in zip(cells, [*cells[1:], ""], strict=False):
            if is_header(cell, "exported_at"):
                yield following
            elif match := _LABEL_AND_DATE.fullmatch(plain_text(cell)[:200]):
                words = match[1].split()
                if any(is_header(" ".join(words[-n:]), "exported_at") for n in (1, 2, 3)):
                    yield match[2]
    for position in table.unread():
        if is_header(table.titles[position], "exported_at"):
            yield table.grid.cell(min(table.header_row + 1, len(table.grid.rows) - 1), position)


def _time(cell: object, date_order: str | None) -> str | None:
    try:
        found = dates.stamp(cell, date_order)
    except CellError:
        return None
    # Without a sure order of day and month, the file's own time is the better evidence.
    days = {day for order, day in found.days.items() if order != "ymd" or date_order == "ymd"}
    if len(days) != 1:
        return None
    moment = datetime.combine(days.pop(), time()) + found.clock
    return moment.isoformat(timespec="seconds") if found.clock else moment.date().isoformat()
