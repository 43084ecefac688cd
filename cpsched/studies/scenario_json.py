"""Reads scenarios from a JSON list, or from the same list in Python."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from cpsched.errors import Fault
from cpsched.problem.faults import suggest
from cpsched.studies.changes import ACTIONS, SWEEP, ScenarioChange, WrittenScenario

_KEYS = ("name", *ACTIONS, SWEEP, "note")
_SHAPES = {
    "set": '{"gantry.bays": 1}',
    "add": '{"unit.downtime": {"from": "2027-03-08", "days": 2}}',
    "remove": '["tanks.A5"]',
    "scale": '{"demand": 1.1}',
    SWEEP: '{"gantry.bays": [1, 2]}',
}


def drafts_of(data: Any, faults: list[Fault]) -> list[WrittenScenario]:
    data = _plain(data)
    if isinstance(data, dict) and {"grades", "tanks"} <= set(data):
        faults.append(Fault("", "is an instance, not scenarios", "the scenarios come second"))
        return []
    if isinstance(data, dict) and "name" in data:
        data = [data]
    if not isinstance(data, list):
        faults.append(Fault("", "is not a list of scenarios", 'write [{"name": ..., "set": ...}]'))
        return []
    drafts = (_draft(f"scenario {n}", item, faults) for n, item in enumerate(data, 1))
    return [draft for draft in drafts if draft]


def _plain(value: Any) -> Any:
    """Python callers may pass tuples, ranges, and records such as a `Tank`."""
    if hasattr(value, "model_dump"):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple | range) else value


def _draft(place: str, item: Any, faults: list[Fault]) -> WrittenScenario | None:
    if not isinstance(item, dict):
        faults.append(Fault(place, "is not an object", "put its keys in { }"))
        return None
    name = item.get("name")
    if isinstance(name, str) and name.strip():
        draft = WrittenScenario(name.strip(), f"{place} ({name.strip()[:40]})")
    else:
        faults.append(Fault(place, "has no name", 'add one as text, such as "name": "dear"'))
        draft = WrittenScenario(place, place)
    for key, body in item.items():
        if key not in _KEYS:
            faults.append(Fault(draft.place, f"unknown key {key!r}", suggest(key, _KEYS)))
        elif key in _SHAPES:
            try:
                pairs = list(_removals(body) if key == "remove" else _pairs(key, body))
            except TypeError:
                fix = f"write it like {_SHAPES[key]}"
                faults.append(Fault(f"{draft.place}, {key}", "has the wrong form", fix))
                continue
            draft.changes += [
                ScenarioChange(key, p, v, f"{draft.place}, {key} {p}") for p, v in pairs
            ]
    return draft


def _pairs(action: str, body: Any) -> Iterator[tuple[str, Any]]:
    if not isinstance(body, dict):
        raise TypeError
    for path, value in body.items():
        if action == "scale" and isinstance(value, dict):
            yield from ((f"{path}.{key}", factor) for key, factor in value.items())
        else:
            yield path, value


def _removals(body: Any, prefix: str = "") -> Iterator[tuple[str, None]]:
    """`["tanks.A5"]` and `{"tanks": ["A5"]}` say the same."""
    if isinstance(body, dict):
        for path, names in body.items():
            yield from _removals(names, f"{prefix}{path}.")
        return
    for name in body if isinstance(body, list) else [body]:
        if isinstance(name, bool) or not isinstance(name, str | int | Decimal):
            raise TypeError
        yield f"{prefix}{name}", None
