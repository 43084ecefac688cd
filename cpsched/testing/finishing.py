"""Writes a draft as the files that a user would have."""

from copy import deepcopy
from decimal import Decimal
from typing import Any

from pydantic import BaseModel

from cpsched.problem.about import fields_below
from cpsched.problem.consistency.raw import walk
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule
from cpsched.testing.draft import Case, CaseDraft, Data


def case_of(d: CaseDraft) -> Case:
    """The finished case. Any but a `site` is written with a single `unit`."""
    data, rows, swings = deepcopy((d.data, d.rows, d.swings))
    for swing in swings:
        _merge(data, rows, swing)
    if d.kind != "site":
        _single_unit(data, rows)
    if d.per_hour > 1:
        _in_hours(Instance, data, d.per_hour)
        _in_hours(Schedule, rows, d.per_hour)
    rows = {table: listed for table, listed in rows.items() if listed or table not in _OPTIONAL}
    return Case(Instance.from_dict(data), Schedule.from_dict(rows))


_OPTIONAL = ("batches", "tank_changes", "deliveries")


def _merge(data: Data, rows: Data, swing: Data) -> None:
    """The tanks of a swing become one, with limits that each of them keeps."""
    first, *later = tanks = swing.pop("tanks")
    names = {x["name"] for x in later}
    changes = [
        {"tank": first["name"], "grade": x["grade"], "start": x.pop("changed_at")} for x in later
    ]
    rows["tank_changes"] += changes
    if (in_hand := data.get("state", {}).get("in_hand")) is not None and any(in_hand.values()):
        in_hand.setdefault("tank_changes", []).extend(map(dict, changes))
    data["tanks"] = [x for x in data["tanks"] if x["name"] not in names]
    for model, root in ((Instance, data), (Schedule, rows)):
        for pattern, spec in fields_below(model):
            for _, record in walk(root, pattern) if spec.about.refers == "tanks" else ():
                _rename(record, spec.key, dict.fromkeys(names, first["name"]))
    first |= {
        "swing": swing | {"grades": sorted({x["grade"] for x in later} - {first["grade"]})},
        "capacity": max(x["capacity"] for x in tanks),
        "test_hours": min(x["test_hours"] for x in tanks),
        "tested": all(x.get("tested", True) for x in tanks),
        "heel": min(x.get("heel", 0) for x in tanks),
        "min_final": later[-1].get("min_final", 0),
        "outages": [x for x in first["outages"] if x["to"] <= changes[0]["start"] + swing["hours"]],
    }
    if "state" in data and len(later) % 2:
        # The same tank, as an update would write it after an earlier change.
        data["state"].setdefault("tanks", []).append(
            {"tank": first["name"], "grade": first["grade"]}
        )
        first["swing"]["grades"].append(first["grade"])
        first["grade"] = first["swing"]["grades"].pop(0)


def _rename(record: Any, key: str, names: dict[str, str]) -> None:
    if isinstance(value := record.get(key), list):
        record[key] = [names.get(x, x) for x in value]
        if key == "tanks":
            record[key] = sorted(set(record[key]))
    elif value in names:
        record[key] = names[value]


def _single_unit(data: Data, rows: Data) -> None:
    (unit,) = data.pop("units")
    data["unit"] = _without(unit, "name", "makes", "recipes")
    rates = {x["grade"]: _without(x, "grade", "inputs") for x in unit["makes"]}
    data["grades"] = [grade | rates[grade["name"]] for grade in data["grades"]]
    state = data.get("state", {})
    runs = (*rows["production"], *state.get("in_hand", {}).get("production", ()))
    for record in (data.get("waste", {}), *state.get("units", ()), *runs):
        record.pop("unit", None)
        record.pop("feeds", None)


def _in_hours(model: type[BaseModel], data: Data, per_hour: int) -> None:
    """A draft counts in steps, and a file in hours."""
    for pattern, spec in fields_below(model):
        whole_hours = pattern.endswith("loading_hours")
        for _, record in walk(data, pattern):
            assert isinstance(record, dict)
            if spec.kind == "hours" and spec.default and spec.key not in record:
                record[spec.key] = spec.default
            if (value := record.get(spec.key)) is None or whole_hours:
                continue
            if spec.kind in ("time", "end", "hours", "hour-of-day"):
                record[spec.key] = Decimal(value) / per_hour
            elif spec.kind == "rate":
                record[spec.key] = [x * per_hour for x in value] if spec.many else value * per_hour


def _without(record: Data, *keys: str) -> Data:
    return {key: value for key, value in record.items() if key not in keys}
