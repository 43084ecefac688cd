"""Finds what a path such as `grades.A.holding_cost` names, by the instance's fields."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from pydantic import BaseModel

from cpsched.problem.about import FieldSpec, fields_of
from cpsched.problem.faults import Path, suggest
from cpsched.problem.instance import Changeover, Instance
from cpsched.studies.changes import ChangeError

_SHORT = {
    "downtime": "unit.downtime",
    "changeovers": "unit.changeovers",
    "cleaning": "unit.cleaning",
    "holidays": "calendar.holidays",
    "loading_hours": "calendar.loading_hours",
}


class Slot(NamedTuple):
    """A place in an instance's plain data: `holder[key]`, which may not be filled yet.

    `spec` is its field, or that of the list or the texts that it is an item of.
    """

    holder: Any
    key: str | int
    path: Path
    spec: FieldSpec

    @property
    def value(self) -> Any:
        return self.holder.get(self.key) if isinstance(self.holder, dict) else self.holder[self.key]

    @property
    def is_list(self) -> bool:
        return self.spec.many and isinstance(self.holder, dict)


@cache
def fields_by_key(model: type[BaseModel] | None) -> dict[str, FieldSpec]:
    return {spec.key: spec for spec in fields_of(model)} if model else {}


def spec_of(path: str) -> FieldSpec | None:
    """The field at a path's end, whatever records the path picks. None if it has no such field."""
    first, _, rest = path.strip().partition(".")
    if path.strip() == "outages":
        first = "tanks.*.outages"
    words = iter(f"{_SHORT.get(first, first)}.{rest}".rstrip(".").split("."))
    model: type[BaseModel] | None = Instance
    found = None
    for word in words:
        # Any other word is the rest of a name that holds a dot, or a slip.
        if found := fields_by_key(model).get(word):
            if found.record is None:
                return found
            model = found.record
            if found.many:
                next(words, None)
    return found


@cache
def naming_keys(model: type[BaseModel]) -> list[str]:
    """The keys by which a path picks a record from a list. A scenario's `add` gives the first."""
    fields = fields_by_key(model)
    if own := [key for key in fields if key in ("name", "id")]:
        return own
    names = [key for key, spec in fields.items() if spec.kind in ("name", "choice")]
    names.sort(key=lambda key: (bool(fields[key].about.refers), not fields[key].required))
    return [key for key in (*names, "from", "start") if key in fields and not fields[key].many]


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
    return [slot for step in _field(data, Instance, path, ()) for slot in _walk(*step, create)]


def _walk(slot: Slot, rest: str | None, create: bool) -> Iterator[Slot]:
    if rest is None:
        yield slot
        return
    shape = list if slot.is_list else dict if slot.spec.kind in ("record", "texts") else None
    if slot.value is None and shape:
        if not create:
            return
        slot.holder[slot.key] = shape()
    if shape is None or not isinstance(slot.value, shape):
        word = rest.partition(".")[0]
        raise ChangeError(f"{slot.key} is a single value, with no {word!r} in it", "end it there")
    if slot.is_list:
        steps = _items(slot, rest)
    elif slot.spec.record:
        steps = _field(slot.value, slot.spec.record, rest, slot.path)
    else:
        steps = [(Slot(slot.value, rest, (*slot.path, rest), slot.spec), None)]
    for step in steps:
        yield from _walk(*step, create)


_Steps = list[tuple[Slot, str | None]]
"""The places that the start of a path picks, each with what remains of the path."""


def _field(record: Any, model: type[BaseModel], rest: str, path: Path) -> _Steps:
    key, dot, tail = rest.partition(".")
    fields = fields_by_key(model)
    if key not in fields:
        raise ChangeError(f"unknown key {key!r}", suggest(key, fields))
    return [(Slot(record, key, (*path, key), fields[key]), tail if dot else None)]


def _items(slot: Slot, rest: str) -> _Steps:
    items = [Slot(slot.value, i, (*slot.path, i), slot.spec) for i in range(len(slot.value))]
    named = [_names(item.value, slot.spec.record) for item in items]
    names = [name for own in named for name in own]
    # A name may hold a dot itself, so the longest that fits wins.
    if fitting := [name for name in names if rest == name or rest.startswith(f"{name}.")]:
        name = max(fitting, key=len)
        beyond = None if rest == name else rest[len(name) + 1 :]
        return [(item, beyond) for item, own in zip(items, named, strict=True) if name in own]
    word, dot, tail = rest.partition(".")
    if word == "*":
        return [(item, tail if dot else None) for item in items]
    raise ChangeError(f"{slot.key} has no {word!r}", suggest(word, names))


def _names(item: Any, model: type[BaseModel] | None) -> list[str]:
    """What a path may call an item of a list."""
    if model is None or not isinstance(item, dict):
        return [str(item)]
    if model is Changeover:
        return [f"{item.get('from')}>{item.get('to')}"]
    return [str(item[key]) for key in naming_keys(model) if item.get(key) is not None]
