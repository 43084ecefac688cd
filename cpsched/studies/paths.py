"""Finds what a path such as `grades.A.holding_cost` names, in an instance's plain data."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from cpsched.problem.faults import Path, suggest
from cpsched.studies.changes import ChangeError

_SHORT = {
    "downtime": "unit.downtime",
    "changeovers": "unit.changeovers",
    "holidays": "calendar.holidays",
}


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
    return list(_walk(data, _SHORT.get(first, first) + dot + rest, (), create))


def names_of(items: list[Any]) -> list[str]:
    """A record goes by its name or id, a changeover by `A>B`, and a window by its start."""

    def name(item: Any) -> str:
        if not isinstance(item, dict):
            return str(item)
        label = item.get("name", item.get("id"))
        return str(item.get("from") if label is None else label)

    return [name(item) for item in items]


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
        if word not in node and (beyond is not None or not path):
            raise ChangeError(f"unknown key {word!r}", suggest(word, node))
        return [(word, beyond)]
    if not isinstance(node, list):
        raise ChangeError(f"{path[-1]} is a single value, with no {word!r} in it", "end it there")
    names = names_of(node)
    if path[-1] == "changeovers":
        names = [f"{c.get('from')}>{c.get('to')}" if isinstance(c, dict) else "" for c in node]
    # A name may hold a dot itself, so the longest that fits wins.
    fitting = [name for name in names if rest == name or rest.startswith(f"{name}.")]
    if fitting:
        name = max(fitting, key=len)
        beyond = None if rest == name else rest[len(name) + 1 :]
        return [(i, beyond) for i, other in enumerate(names) if other == name]
    if word == "*":
        return [(i, beyond) for i in range(len(node))]
    raise ChangeError(f"{path[-1]} has no {word!r}", suggest(word, names))
