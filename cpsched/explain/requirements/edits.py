"""Changes to an instance, as data: a path to a value, and its new value."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from cpsched.problem.faults import Path
from cpsched.problem.instance import Instance

Edits = Mapping[Path, object]
GONE = object()
"""Removes an item from its list. A key that a list lacks adds one."""


class Unless(NamedTuple):
    """A value for a path, unless another edit gives it one."""

    value: object


def edited(instance: Instance, edits: Iterable[Edits]) -> Instance:
    """A copy with the edits made. It is not validated, since a search makes hundreds."""
    merged: dict[Path, object] = {}
    for path, value in (edit for some in edits for edit in some.items()):
        merged[path] = merged.get(path, value.value) if isinstance(value, Unless) else value
    result: Instance = _apply(instance, merged)
    return result


def validated(instance: Instance) -> Instance:
    """The same instance, read afresh. Raises `InputError` if the edits made it bad input."""
    return Instance.from_dict(instance.to_dict())


def _apply(node: Any, edits: Edits) -> Any:
    node = edits.get((), node)
    below: dict[Any, dict[Path, object]] = defaultdict(dict)
    for path, value in edits.items():
        if path:
            below[path[0]][path[1:]] = value
    if node is GONE or not below:
        return node
    if isinstance(node, tuple):
        items = dict(enumerate(node))
        items |= {key: _apply(items.get(key), some) for key, some in below.items()}
        return tuple(item for item in items.values() if item is not GONE)
    return node.model_copy(
        update={key: _apply(getattr(node, key), some) for key, some in below.items()}
    )


def names_on(instance: Instance, path: Path) -> list[str]:
    """The names of the records that a path leads through."""
    node: Any = instance
    names = []
    for key in path:
        node = node[key] if isinstance(key, int) else getattr(node, key)
        names += [node.name] if hasattr(node, "name") else []
    return names
