"""Finds what a path such as `grades.A.holding_cost` names, in an instance's plain data."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from cpsched.problem.faults import Path, suggest
from cpsched.studies.changes import ChangeError

_SHORT = {
    "downtime": "unit.downtime",
    "changeovers": "unit.changeovers",
    "cleaning": "unit.cleaning",
    "holidays": "calendar.holidays",
    "loading_hours": "calendar.loading_hours",
}
# The keys by which a path picks a record from each list. Any other list goes by `name`.
NAMED_BY = {
    "orders": ("id",),
    "shipped": ("id",),
    "receipts": ("source", "tank", "start"),
    **dict.fromkeys(("makes", "inputs", "outputs"), ("grade",)),
    **dict.fromkeys(("outages", "downtime"), ("from",)),
}
# Records within a record, which `set` begins where they are absent.
_PARTS = ("forecast", "cleaning", "load", "discharge", "loading_hours", "extra")


class Slot(NamedTuple):
    """A place in the data: `holder[key]`, which may not be filled yet."""

    holder: Any
    key: str | int
    path: Path

    @property
    def value(self) -> Any:
        return self.holder.get(self.key) if isinstance(self.holder, dict) else self.holder[self.key]


def slots_of(data: dict[str, Any], path: str, create: bool = False) -> list[Slot]:
    """`*` is every record of a list. With `create`, an absent part such as a forecast is begun."""
    first, dot, rest = path.strip().partition(".")
    path = _SHORT.get(first, first) + dot + rest
    if data.get("units") and path.partition(".")[0] == "unit":
        # A stop of the whole site is one thing; a change to every unit must be asked for with `*`.
        if first != "downtime":
            fix = f"write units.NAME{path.removeprefix('unit')}, with * as the name for all"
            raise ChangeError("does not say which unit", fix)
        path = f"units.*.downtime{dot}{rest}"
    return list(_walk(data, path, (), create))


def _names(item: Any, kind: str) -> list[str]:
    """What a path may call an item of the list `kind`."""
    if not isinstance(item, dict):
        return [str(item)]
    if kind == "changeovers":
        return [f"{item.get('from')}>{item.get('to')}"]
    return [str(item[key]) for key in NAMED_BY.get(kind, ("name",)) if item.get(key) is not None]


def _walk(node: Any, rest: str, path: Path, create: bool) -> Iterator[Slot]:
    for key, beyond in _steps(node, rest, path):
        slot = Slot(node, key, (*path, key))
        if beyond is None:
            yield slot
        elif slot.value is not None:
            yield from _walk(slot.value, beyond, slot.path, create)
        elif create:
            node[key] = {}
            yield from _walk(node[key], beyond, slot.path, create)


def _steps(node: Any, rest: str, path: Path) -> list[tuple[str | int, str | None]]:
    """The keys that the start of `rest` picks, each with what remains of it."""
    word, dot, tail = rest.partition(".")
    beyond = tail if dot else None
    if isinstance(node, dict):
        # A record that a scenario adds lacks its optional keys; validation judges those.
        if word not in node and (not path or (beyond is not None and word not in _PARTS)):
            raise ChangeError(f"unknown key {word!r}", suggest(word, node))
        return [(word, beyond)]
    if not isinstance(node, list):
        raise ChangeError(f"{path[-1]} is a single value, with no {word!r} in it", "end it there")
    named = [_names(item, str(path[-1])) for item in node]
    names = [name for own in named for name in own]
    # A name may hold a dot itself, so the longest that fits wins.
    fitting = [name for name in names if rest == name or rest.startswith(f"{name}.")]
    if fitting:
        name = max(fitting, key=len)
        beyond = None if rest == name else rest[len(name) + 1 :]
        return [(i, beyond) for i, own in enumerate(named) if name in own]
    if word == "*":
        return [(i, beyond) for i in range(len(node))]
    raise ChangeError(f"{path[-1]} has no {word!r}", suggest(word, names))
