"""The differences between versions of a plant, and their three-way merge, on plain JSON."""

import json
from collections import Counter
from collections.abc import Hashable, Iterator
from typing import Any

_Place = tuple[str, ...]
# The keys by which a record of a list is known again, best first.
_IDENTITIES = (("id",), ("name",), ("from", "to"), ("grade",), ("order",), ("resource",))


def merged(base: Any, ours: Any, theirs: Any, clashes: list[str], at: _Place = ()) -> Any:
    """`ours`, with each change from `base` to `theirs`. None stands for an absent value.

    Where both have changed one value, theirs is taken, and a line is added to `clashes`.
    """
    if theirs in (base, ours):
        return ours
    if ours == base:
        return theirs
    if keyed := _keyed(base, ours, theirs):
        old, own, new = keyed
        values = {
            key: merged(old.get(key), own.get(key), new.get(key), clashes, (*at, _name(key)))
            for key in own | new
        }
        kept = {key: value for key, value in values.items() if value is not None}
        return kept if isinstance(ours or theirs, dict) else list(kept.values())
    clashes.append(f"{_place(at)}: {_show(theirs)} in the file, {_show(ours)} on the desk")
    return theirs


def differences(old: Any, new: Any, at: _Place = ()) -> Iterator[str]:
    """A line for each value or record that was changed, added or removed."""
    if old == new:
        return
    if keyed := _keyed(old, new):
        before, after = keyed
        for key in before | after:
            yield from differences(before.get(key), after.get(key), (*at, _name(key)))
    elif isinstance(old or new, dict) or _show(old or new) == at[-1]:
        yield f"{_place(at)}: {'added' if old is None else 'removed'}"
    else:
        yield f"{_place(at)}: {_show(old)} → {_show(new)}"


def _keyed(*versions: Any) -> list[dict[Hashable, Any]] | None:
    """The parts of each version by what they are known by, or None if they have no parts."""
    if all(isinstance(x, dict) for x in versions):
        return list(versions)
    if not all(isinstance(x, list | None) for x in versions):
        return None
    lists = [x or [] for x in versions]
    records = [item for listed in lists for item in listed]
    for keys in _IDENTITIES:
        if all(isinstance(x, dict) and x.keys() >= set(keys) for x in records):
            found = [{tuple(str(x[key]) for key in keys): x for x in listed} for listed in lists]
            if list(map(len, found)) == list(map(len, lists)):
                return [dict(x.items()) for x in found]
    return [dict(_by_value(listed)) for listed in lists]


def _by_value(items: list[Any]) -> Iterator[tuple[Hashable, Any]]:
    """Equal items, such as two receipts of the same size and time, are told apart by a count."""
    seen = Counter[str]()
    for item in items:
        text = json.dumps(item, sort_keys=True)
        seen[text] += 1
        yield (_show(item), text, seen[text]), item


def _name(key: Hashable) -> str:
    if not isinstance(key, tuple):
        return str(key).replace("_", " ")
    return str(key[0]) if isinstance(key[-1], int) else " to ".join(key)


def _place(at: _Place) -> str:
    return ", ".join(at)


def _show(value: Any) -> str:
    if isinstance(value, dict | list):
        return " ".join(map(_show, value.values() if isinstance(value, dict) else value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "nothing" if value is None else str(value)
