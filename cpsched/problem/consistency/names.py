"""Names are given once, and every name that is used is known."""

from collections.abc import Collection, Iterable
from itertools import chain

from cpsched.problem.consistency import raw
from cpsched.problem.consistency.raw import Found, Raw, text, walk, walk_units
from cpsched.problem.faults import Path, describe, suggest

Seen = dict[str, Path]
# Looking for a like name is slow, and nobody reads more hints than this.
_MOST_HINTS = 100
_PORTIONS = ("makes[].inputs", "recipes[].inputs", "recipes[].outputs")


def names(data: Raw) -> Found:
    """Repeated and unknown names, and the waste grade where only a product can stand."""
    seen: dict[str, Seen] = {}
    for table in ("grades", "tanks", "barges", "orders", "blends", "units"):
        # An order names a grade or a blend, so those two share their names.
        seen[table] = dict(seen["grades"]) if table == "blends" else {}
        key = "id" if table == "orders" else "name"
        yield from _once(walk(data, f"{table}[]"), key, seen[table], "rename one")
    yield from _within_units(data)
    yield from _aliases(data, dict(seen["blends"]))
    yield from _truck_names(data, seen["orders"])
    yield from _references(data, seen)


def _once(records: Iterable[tuple[Path, Raw]], key: str, seen: Seen, fix: str) -> Found:
    for path, record in records:
        if (name := text(record, key)) in seen:
            yield (*path, key), f"{name!r} is repeated from {describe(seen[name], None)}; {fix}"
        elif name is not None:
            seen[name] = path


def _within_units(data: Raw) -> Found:
    for path, unit in walk_units(data):
        yield from _once(walk(unit, "recipes[]", *path), "name", {}, "rename one")
        fix = "keep one, and put further rates in `other_rates`"
        yield from _once(walk(unit, "makes[]", *path), "grade", {}, fix)
        for owner, _, key in (pattern.partition(".") for pattern in _PORTIONS):
            for place, record in walk(unit, owner, *path):
                yield from _once(walk(record, f"{key}[]", *place), "grade", {}, "add them up")
        pairs = set()
        for place, record in walk(unit, "changeovers[]", *path):
            old, new = text(record, "from"), text(record, "to")
            if old is not None and old == new:
                yield place, f"goes from {old!r} to itself; remove it, as that takes no changeover"
            elif old and new and (old, new) in pairs:
                yield place, f"the changeover from {old!r} to {new!r} is repeated; keep one"
            pairs.add((old, new))


def _aliases(data: Raw, taken: Seen) -> Found:
    for path, grade in walk(data, "grades[]"):
        for i, alias in enumerate(map(raw.as_name, raw.items(grade, "aliases"))):
            if alias is not None and taken.setdefault(alias, path) != path:
                other = describe(taken[alias], data)
                yield (*path, "aliases", i), f"{alias!r} already names {other}; remove one"


def _truck_names(data: Raw, orders: Seen) -> Found:
    """Only an order that is not split keeps its id, so only such an id can be a truck's too."""
    records = raw.items(data, "orders")

    def split(name: str) -> Raw | None:
        order = raw.record(records[int(orders[name][1])]) if name in orders else {}
        return order if order.get("truck_size") is not None else None

    for name, path in orders.items():
        stem, _, tail = name.rpartition("/")
        numbered = tail.isascii() and tail.isdigit() and tail[0] != "0" and len(tail) < 10
        whole = split(stem) if numbered and not split(name) else None
        if whole and int(tail) <= raw.trucks(whole):
            yield (*path, "id"), f"{name!r} is also a truck of the order {stem!r}; rename one"


def _references(data: Raw, seen: dict[str, Seen]) -> Found:
    waste_grade = text(raw.record(data.get("waste")), "grade")
    hints: dict[tuple[str, str], str] = {}

    def known(
        records: Iterable[tuple[Path, Raw]],
        keys: str,
        among: Collection[str] = seen["grades"],
        kind: str = "grade",
        product: bool = True,
    ) -> Found:
        for path, record in records:
            for key in keys.split():
                if (name := text(record, key)) is not None and name not in among:
                    if (kind, name) not in hints and len(hints) < _MOST_HINTS:
                        hints[kind, name] = suggest(name, among)
                    hint = hints.get((kind, name), "check its spelling")
                    yield (*path, key), f"unknown {kind} {name!r}; {hint}"
                elif product and name is not None and name == waste_grade:
                    yield (*path, key), f"{name!r} is the waste grade; name a product"

    holders = chain(walk(data, "waste"), walk(data, "tanks[]"), walk(data, "units[].makes[]"))
    yield from known(holders, "grade", product=False)
    yield from known(walk(data, "waste"), "blend_into")
    yield from known(walk(data, "waste"), "unit", seen["units"], "unit", product=False)
    yield from known(walk_units(data), "last_grade")
    yield from known(walk(data, "blends[]"), "grade")
    yield from known(walk(data, "orders[]"), "grade", seen["blends"])
    yield from known(walk_units(data, "changeovers[]"), "from to")
    for pattern in _PORTIONS:
        yield from known(walk(data, f"units[].{pattern}[]"), "grade")
    yield from known(walk(data, "receipts[]"), "tank", seen["tanks"], "tank", product=False)
