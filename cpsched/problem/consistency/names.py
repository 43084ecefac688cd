"""Names are given once, and every name that is used is known."""

from collections.abc import Iterable, Iterator

from cpsched.problem.about import FieldSpec
from cpsched.problem.consistency import raw
from cpsched.problem.consistency.raw import Fields, Found, Raw, text, walk, walk_units
from cpsched.problem.faults import Path, describe, suggest

Seen = dict[str, Path]
# Looking for a like name is slow, and nobody reads more hints than this.
_MOST_HINTS = 100
_PORTIONS = ("makes[].inputs", "recipes[].inputs", "recipes[].outputs")
# These record what was, and may name what has since gone.
_HISTORY = ("shipped", "log", "concessions")
_MAY_NAME_WASTE = ("waste.grade", "tanks[].grade", "units[].makes[].grade", "state.grades[].grade")
_STATE_KEYS = {"units": "unit", "tanks": "tank", "grades": "grade", "supplies": "supply"}


def names(data: Raw, fields: Fields) -> Found:
    """Repeated and unknown names, and the waste grade where only a product can stand."""
    seen: dict[str, Seen] = {}
    for pattern, spec in fields:
        table = pattern.removesuffix("[]")
        if spec.key in ("name", "id") and table.isalpha() and table not in _HISTORY:
            # An order names a grade or a blend, so those two share their names.
            seen[table] = dict(seen["grades"]) if table == "blends" else {}
            yield from _once(walk(data, pattern), spec.key, seen[table], "rename one")
        elif spec.key == "resource":
            for path, owner in walk(data, pattern.rpartition(".")[0]):
                yield from _once(walk(owner, "uses[]", *path), "resource", {}, "add them up")
    for table, key in _STATE_KEYS.items():
        yield from _once(walk(data, f"state.{table}[]"), key, {}, "keep one")
    yield from _within_units(data)
    yield from _aliases(data, dict(seen["blends"]))
    yield from _truck_names(data, seen["orders"])
    seen["families"] = {}
    for path, grade in walk(data, "grades[]"):
        if (family := text(grade, "family")) in seen["grades"]:
            yield (*path, "family"), f"{family!r} is a grade's name; give the family another"
        elif family is not None:
            seen["families"][family] = path
    yield from _references(data, fields, seen)


def _once(records: Iterable[tuple[Path, Raw]], key: str, seen: Seen, fix: str) -> Found:
    for path, record in records:
        if (name := text(record, key)) in seen:
            yield (*path, key), f"{name!r} is repeated from {describe(seen[name], None)}; {fix}"
        elif name is not None:
            seen[name] = path


def _within_units(data: Raw) -> Found:
    families = {text(grade, "family") for _, grade in walk(data, "grades[]")}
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
            if old == new and old not in {None, *families}:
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


def _named(data: Raw, pattern: str, spec: FieldSpec) -> Iterator[tuple[Path, str | None]]:
    for path, record in walk(data, pattern):
        if spec.many:
            listed = map(raw.as_name, raw.items(record, spec.key))
            yield from (((*path, spec.key, i), name) for i, name in enumerate(listed))
        else:
            yield (*path, spec.key), text(record, spec.key)


def _references(data: Raw, fields: Fields, seen: dict[str, Seen]) -> Found:
    waste_grade = text(raw.record(data.get("waste")), "grade")
    hints: dict[tuple[str, str], str] = {}
    for pattern, spec in fields:
        tables = spec.about.refers.split()
        if not tables or tables[0] not in seen or pattern.startswith(_HISTORY):
            continue
        among = dict.fromkeys(name for table in tables for name in seen[table])
        kind = {"supplies": "supply"}.get(tables[0], tables[0][:-1])
        product = kind == "grade" and f"{pattern}.{spec.key}" not in _MAY_NAME_WASTE
        for path, name in _named(data, pattern, spec):
            if name is not None and name not in among:
                if (kind, name) not in hints and len(hints) < _MOST_HINTS:
                    hints[kind, name] = suggest(name, among)
                hint = hints.get((kind, name), "check its spelling")
                yield path, f"unknown {kind} {name!r}; {hint}"
            elif product and name is not None and name == waste_grade:
                yield path, f"{name!r} is the waste grade; name a product"
