"""How much of each exported line is open and how much has left, from its figures and its status."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from cpsched.errors import Fault, InputError
from cpsched.files.tables import Table, TableOptions, vocabulary
from cpsched.files.tables.columns import IGNORE
from cpsched.files.tables.dates import is_date
from cpsched.files.tables.grid import fold
from cpsched.files.tables.header import bare_title, split_unit
from cpsched.files.tables.numbers import is_number, written
from cpsched.files.tables.statuses import Said
from cpsched.files.tables.vocabulary import has_stem, is_header

Row = dict[str, Any]
PARTS = ("open_volume", "delivered_volume", "cancelled_volume", "scheduled_volume")
_NOTHING = Decimal(0)


def settle_quantity_columns(table: Table, options: TableOptions) -> None:
    """Release the columns that only look like parts of a line, and ask about any that is left."""
    headers = table.headers
    for name in {*PARTS} & headers.keys() - {*options.columns, *options.means.values()}:
        position = headers[name][0]
        cells, title = table.sample(position), fold(_name(table, position))
        if "%" in table.title(position):
            del headers[name]
        elif title in map(fold, vocabulary.qualifiers(name)):
            figures = [x for x in cells if is_number(x) and not is_date(x, serials=False)]
            if len(figures) < len(cells) or {*map(str, cells)} in ({"1"}, {"0", "1"}):
                del headers[name]
                if name == "delivered_volume" and all(map(is_date, cells)):
                    headers.setdefault("shipped_on", (position, table.title(position)))
        elif not cells and name == "open_volume" and "volume" in headers:
            del headers[name]
    if "volume" in headers and is_header(_name(table, headers["volume"][0]), "open_volume"):
        headers["open_volume"] = headers.pop("volume")
    if "scheduled_volume" in options.columns and "volume" not in headers:
        headers["volume"] = headers.pop("scheduled_volume")
    if not {"volume", "open_volume"} & headers.keys():
        fix = "add it, or name it with --column volume=HEADER"
        fault = Fault(table.grid.place(table.header_row), "has no column 'volume'", fix)
        raise InputError([fault], table.source)
    if "volume" in headers:
        _refuse_counts(table, options)


def unknown_parts(table: Table) -> Iterator[Fault]:
    """The unread columns of figures that may be what has left, or what is still to load."""
    if "open_volume" in table.headers or "delivered_volume" in table.headers:
        return
    for position in sorted({*table.unread()} - table.explained):
        name, title = _name(table, position), table.title(position)
        counted = has_stem(name, "quantity") and not has_stem(name, "whole")
        money = has_stem(name, "billing") and not (counted and has_stem(name, "part"))
        if money or (has_stem(name, "whole") and not has_stem(name, "part")):
            continue
        if not any(map(is_number, table.sample(position))):
            continue
        pairs = _beside_ordered(table, position)
        # Figures above the ordered ones are in another unit, and equal ones change nothing.
        telling = has_stem(name, "part") or has_stem(name, "stopping")
        smaller = all(x <= y for x, y in pairs) and any(x != y for x, y in pairs)
        # Under any header, figures that reach the ordered ones and never pass them are a part.
        varied = len(set(table.cells(position))) > 1 and not has_stem(name, "other")
        reaching = varied and any(x == y > 1 for x, y in pairs)
        doubtful = (
            (telling or smaller) if counted or has_stem(name, "part") else smaller and reaching
        )
        if doubtful and (figure := next((x for x, _ in pairs if x), None)):
            cause = f"holds figures, such as {figure:f}, that may change what is still to load"
            fix = f'say --means "{title}=delivered_volume", or open_volume or {IGNORE}'
            yield Fault(table.column_place(position), cause, fix)


def _beside_ordered(table: Table, position: int) -> list[tuple[Decimal, Decimal]]:
    """A column's figures as they are written, each with its row's ordered quantity."""
    pairs = zip(table.cells(position), table.cells(table.headers["volume"][0]), strict=True)
    return [
        (min(written(x).readings.values()), min(written(y).readings.values()))
        for x, y in pairs
        if is_number(x) and is_number(y)
    ]


def _refuse_counts(table: Table, options: TableOptions) -> None:
    """Beside a weight, `Open quantity` may count drums, unless the two are the same somewhere."""
    weight = table.headers["volume"][1]
    for name in sorted(table.headers.keys() & PARTS[:2]):
        position, title = table.headers[name]
        plain = has_stem(title, "weight") or split_unit(title)[1] or _told(name, options)
        if has_stem(weight, "weight") and has_stem(title, "quantity") and not plain:
            pairs = _beside_ordered(table, position)
            if any(x for x, _ in pairs) and all(x != y for x, y in pairs):
                cause = f"may count packages, where {weight!r} is a weight"
                fix = f'if both have one unit, say --means "{title}={name}", and if not, {IGNORE}'
                raise InputError([Fault(table.column_place(position), cause, fix)], table.source)


def _name(table: Table, position: int) -> str:
    return split_unit(bare_title(table.titles[position]))[0]


def subtotals(table: Table) -> Iterator[int]:
    """The records that have no date, and only sum up the lines of one order or of one product."""
    undated = [
        (r, row) for r, row in zip(table.records, table.rows, strict=True) if "from" not in row
    ]
    for key, other in (("id", "grade"), ("grade", "id")) if undated else ():
        figures = defaultdict(list)
        for row in table.rows:
            if "from" in row:
                figures[row.get(key)].append(row.get("volume", row.get("open_volume", 0)))
        for r, row in undated:
            lines = figures[row[key]] if key in row else []
            bare = table.grid.cell(r, table.headers[other][0]) == ""
            # One line of a product and its repeat may as well be an order that lost its number.
            enough = len(lines) > (key == "grade")
            if bare and enough and row.get("volume", row.get("open_volume")) == sum(lines):
                yield r


def join_schedule_lines(table: Table, said: dict[int, Said]) -> None:
    """Make an item's quantity, which is repeated on each of its schedule lines, count once."""
    headers = table.headers
    if "release" in headers or not {"line", "schedule_line"} & headers.keys():
        return
    items: dict[object, list[int]] = defaultdict(list)
    for i, row in enumerate(table.rows):
        if whole := row.get("volume", row.get("open_volume")):
            items[row.get("id"), row.get("line"), row.get("grade"), whole].append(i)
    shares_title = (
        _name(table, headers["scheduled_volume"][0]) if "scheduled_volume" in headers else ""
    )
    sure = not has_stem(shares_title, "whole") or "schedule" in fold(headers["scheduled_volume"][1])
    joined = []
    for indices in items.values():
        rows = [table.rows[i] for i in indices]
        whole = rows[0].get("volume", rows[0].get("open_volume", 0))
        shared = sum(row.get("scheduled_volume", 0) for row in rows)
        if shared == whole or (sure and 0 < shared < whole):
            _share_out(rows)
        elif len(rows) > 1 and len({row.get("open_volume") for row in rows}) > 1:
            for row in rows:
                del row["volume"]
        elif len(rows) > 1 and ("line" in rows[0] or "schedule_line" in headers):
            meanings = {said.get(table.records[i], Said("open", "")).meaning for i in indices}
            if len(meanings) > 1:
                cause = "repeats an item's quantity on lines with different statuses"
                fix = "export each line's own, or say --column scheduled_volume=HEADER"
                table.faults.append(Fault(table.place(indices[1]), cause, fix))
            _join(rows)
            for i in indices[1:]:
                said[table.records[i]] = Said("no-order", "an item's quantity counts once")
            joined.append(table.records[indices[0]])
    if joined:
        title = headers.get("volume", headers.get("open_volume", (0, "")))[1]
        table.notes.append(
            f"{table.lines(joined)}: the item may load from its first schedule line to its last; "
            f'if each line has a quantity of its own, say --column "scheduled_volume={title}"'
        )


def _share_out(rows: list[Row]) -> None:
    """Each line gets its own quantity. What the item has delivered goes to the earliest."""
    first = dict(rows[0])
    same = all(row.get(x) == first.get(x) for row in rows for x in PARTS[:2])
    gone = first.get("delivered_volume")
    all_open = all(row.get("open_volume") == row.get("scheduled_volume") for row in rows)
    if gone is None and {"volume", "open_volume"} <= first.keys() and not all_open:
        gone = first["volume"] - first["open_volume"]
    hidden = first.get("volume", 0) - sum(row.get("scheduled_volume", 0) for row in rows)
    gone = gone and max(_NOTHING, gone - max(0, hidden))
    for row in sorted(rows, key=lambda row: str(row.get("from"))):
        row["volume"] = row.get("scheduled_volume", _NOTHING)
        if same and not (all_open and not gone):
            row.pop("open_volume", None)
            if gone is not None:
                row["delivered_volume"] = min(gone, row["volume"])
                gone -= row["delivered_volume"]


def _join(rows: list[Row]) -> None:
    dated = [row for row in rows if "from" in row and "to" in row]
    if dated:
        rows[0]["from"] = min((row["from"] for row in dated), key=str)
        rows[0]["to"] = max((row["to"] for row in dated), key=str)
    if len(gone := [row.get("delivered_volume", 0) for row in rows]) > len(set(gone)) == 1:
        return
    rows[0]["delivered_volume"] = sum(gone)


def settle_row(table: Table, i: int, said: Said | None, options: TableOptions) -> Said:
    """Leave in a row `volume`, the open tonnes, and where they are known `ordered` and `gone`."""
    row, headers = table.rows[i], table.headers
    meaning, why = said or Said("open", "")
    ordered, rest, gone, struck = (row.pop(name, None) for name in ("volume", *PARTS[:3]))
    column = "volume" if ordered is not None else "open_volume"
    whole = rest if ordered is None else ordered
    if gone is None and "delivered_volume" in headers and not _filled(table, i, "delivered_volume"):
        gone = _NOTHING
    if meaning in ("no-order", "return", "quote"):
        return Said(meaning, why)
    if whole is not None and whole < 0:
        return Said("return", f"a return: {headers[column][1]} is negative")
    blank = whole == 0 or not (_filled(table, i, "volume") or _filled(table, i, "open_volume"))
    if blank and not _filled(table, i, "grade"):
        return Said("no-order", "no product and no quantity")
    live = meaning in ("open", "partly-delivered", "blocked")
    if struck and ordered is not None and live:
        left = ordered - (gone or 0)
        net = rest is not None or struck > left
        if not (net or struck == left or _told("cancelled_volume", options)):
            title = headers["cancelled_volume"][1]
            fix = f'if it does, say --means "{title}=cancelled_volume", and if not, {IGNORE}'
            cause = f"may or may not still be counted in {headers['volume'][1]!r}"
            table.faults.append(table.fault(i, "cancelled_volume", cause, f"say which: {fix}"))
        ordered -= 0 if struck > left else struck
    if gone is None and None not in (ordered, rest) and meaning not in ("cancelled", "closed"):
        gone = max(_NOTHING, ordered - rest)
    if rest is None and None not in (ordered, gone):
        rest = ordered - gone
    if ordered is None and None not in (rest, gone):
        ordered = rest + gone
    row |= {"ordered": ordered, "gone": gone, "net": rest is not None}
    if meaning == "delivered" and gone == 0 and rest:
        cause = f"is delivered by one column ({why}), but by its quantities nothing has left"
        table.faults.append(Fault(table.place(i), cause, _say_open(why)))
    if not live:
        return Said(meaning, why)
    if rest is None and "shipped_on" in row and meaning != "partly-delivered":
        return Said("delivered", f"{headers['shipped_on'][1]} is filled")
    if rest is None and ordered and meaning == "partly-delivered":
        cause = f"is partly delivered ({why}), and no column says how much is left"
        fix = f"export the open or the delivered quantity; if it is what is left, {_say_open(why)}"
        table.faults.append(table.fault(i, "volume", cause, f"say which: {fix}"))
    if rest is None and "open_volume" in headers and not _filled(table, i, "open_volume"):
        table.faults.append(table.fault(i, "open_volume", "is empty", "write 0 if nothing is left"))
    rest = ordered if rest is None else rest
    if rest is not None and rest <= 0:
        if gone:
            return Said("delivered", "all of it has left")
        return Said("closed" if ordered is None else "cancelled", "nothing to load")
    row |= {} if rest is None else {"volume": rest}
    return Said("blocked" if meaning == "blocked" else "open", why)


def _say_open(why: str) -> str:
    title, _, cell = why.partition(": ")
    return f'say --means "{title}: {cell[1:-1]}=open"'


def _told(name: str, options: TableOptions) -> bool:
    return name in options.columns or name in options.means.values()


def _filled(table: Table, i: int, name: str) -> bool:
    return name in table.headers and table.grid.cell(table.records[i], table.headers[name][0]) != ""
