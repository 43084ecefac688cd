"""Typing in the plant's tables. What has faults is kept as typed, beside the last sound plant."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from datetime import date
from typing import Any

from pydantic import BaseModel, NonNegativeInt

from cpsched.desk.cells import parsed
from cpsched.desk.plan import Json, Plan, carried_over
from cpsched.desk.tables import Table, located, tables
from cpsched.errors import InputError
from cpsched.files.books.part import Keys, Source
from cpsched.problem import limits
from cpsched.problem.about import fields_of
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule

_NEW_PLANT_DAYS = 28
# A table that is wrong all the way down says nothing new after this many faults.
MOST_FAULTS = 500


class TableEdit(BaseModel):
    """Cells to write, each as row, column and text, or rows to delete."""

    table: str
    at: list[NonNegativeInt] = []
    cells: list[tuple[NonNegativeInt, NonNegativeInt, str]] = []
    rows: list[NonNegativeInt] = []


def new_plant() -> Plan:
    """Empty tables. An instance needs a grade, so one stands behind them until they are sound."""
    empty = {"start": date.today().isoformat(), "days": _NEW_PLANT_DAYS, "grades": [], "tanks": []}
    grade = {"name": "product", "rate": 1, "holding_cost": 0}
    instance = Instance.from_dict(empty | {"grades": [grade]})
    return Plan(instance, typed={"instance": empty, "schedule": {}})


def plant_json(plan: Plan) -> Json:
    """What the tables show."""
    return plan.typed["instance"] if plan.typed else plan.instance.to_dict()


def faults_in(plan: Plan) -> list[Json]:
    """Each fault of the tables, at its cell."""
    try:
        if plan.typed:
            _sound(plan.typed["instance"])
    except InputError as error:
        return [located(plant_json(plan), fault) for fault in error.faults[:MOST_FAULTS]]
    return []


def typed_in(plan: Plan, edit: TableEdit) -> tuple[Plan, list[str]]:
    """The plan after an edit, and a note on each of its rows that no longer means anything."""
    rows = plan.schedule.to_dict()
    typed = deepcopy(plan.typed or {"instance": plan.instance.to_dict(), "schedule": rows})
    table, plant = tables().get(edit.table), typed["instance"]
    if table is None or tuple(edit.at[: len(table.owners)]) not in table.places(plant):
        raise InputError("That table is no longer there.")
    {"list": _write_list, "settings": _write_settings, "matrix": _write_matrix}[table.shape](
        typed, table, edit
    )
    if plant == plant_json(plan):
        return plan, []
    try:
        instance = _sound(plant)
    except InputError:
        return replace(plan, typed=typed), []
    schedule = plan.schedule if typed["schedule"] == rows else Schedule.from_dict(typed["schedule"])
    schedule, notes = carried_over(instance, schedule)
    return plan.followed_by(instance, schedule), notes


def _sound(plant: Json) -> Instance:
    plant_of(instance := Instance.from_dict(plant))
    return instance


def _write_settings(typed: Json, table: Table, edit: TableEdit) -> None:
    plant = typed["instance"]
    sources = list(table.columns(plant).values())
    for row, column, text in edit.cells:
        if row < len(sources) and column == 0:
            _put(plant, (*table.keys, *sources[row].keys), _value(text, sources[row]))


def _write_list(typed: Json, table: Table, edit: TableEdit) -> None:
    plant = typed["instance"]
    records, sources = table.records(plant, edit.at), list(table.columns(plant).values())
    # A block that is pasted over other columns too holds other records, not new names.
    renaming = len({column for _, column, _ in edit.cells}) == 1
    for row, column, text in edit.cells:
        if column >= len(sources) or (row >= len(records) and not text.strip()):
            continue
        if row >= limits.MAX_ORDERS:
            raise InputError(f"No table takes more than {limits.MAX_ORDERS:,} rows.")
        keys, value = sources[column].keys, _value(text, sources[column])
        records += [{} if keys else "" for _ in range(row + 1 - len(records))]
        if not keys:
            records[row] = value or ""
            continue
        if (
            renaming
            and keys in (("name",), ("id",))
            and (old := records[row].get(keys[0]))
            and value
        ):
            names = [x.get(keys[0]) for at in table.places(plant) for x in table.records(plant, at)]
            if names.count(old) == 1 and value not in names:
                _rename(typed, table.keys[-1], old, value)
        _put(records[row], keys, value)
    gone = set(edit.rows)
    _put_list(plant, table, edit.at, [x for i, x in enumerate(records) if i not in gone])


def _write_matrix(typed: Json, table: Table, edit: TableEdit) -> None:
    plant = typed["instance"]
    records, names = table.records(plant, edit.at), table.products(plant, edit.at)
    sources, grades = list(table.columns(plant).values()), {x.get("name") for x in plant["grades"]}
    if len(edit.at) <= len(table.owners) or edit.at[-1] >= len(sources):
        raise InputError("That table is no longer there.")
    listed, source = {(x["from"], x["to"]): x for x in records}, sources[edit.at[-1]]
    for row, column, text in edit.cells:
        if max(row, column) >= len(names) or (row == column and names[row] in grades):
            continue
        pair = names[row], names[column]
        if (value := _value(text, source)) is None:
            listed.pop(pair, None)
        else:
            _put(listed.setdefault(pair, {"from": pair[0], "to": pair[1]}), source.keys, value)
    _put_list(plant, table, edit.at, list(listed.values()))


def _value(text: str, source: Source) -> Any:
    return parsed(text, source.spec, source.spec.many and bool(source.keys))


def _put_list(plant: Json, table: Table, at: Sequence[int], records: list[Any]) -> None:
    needed = table.key in ("grades", "tanks")
    _put(plant, table.path(at), records if records or needed else None)


def _put(node: Any, keys: Keys, value: object) -> None:
    """None removes the key, and with it each nested record that is then empty."""
    key = keys[0]
    if isinstance(key, int):
        return _put(node[key], keys[1:], value)
    if keys[1:]:
        node[key] = node.get(key) or {}
        _put(node[key], keys[1:], value)
        value = node[key] or None
    if value is None:
        node.pop(key, None)
    else:
        node[key] = value


def _rename(typed: Json, listed: str, old: str, new: str) -> None:
    """Follow a new name wherever the plant or the plan refers to it."""
    split = any(x.get("id") == old and "truck_size" in x for x in typed["instance"].get(listed, ()))

    def renamed(name: Any) -> Any:
        if isinstance(name, list):
            return list(map(renamed, name))
        truck = split and isinstance(name, str) and name.rpartition("/")[0] == old
        return new + name[len(old) :] if name == old or truck else name

    for model, data in ((Instance, typed["instance"]), (Schedule, typed["schedule"])):
        for record, key in _references(model, data, listed):
            record[key] = renamed(record[key])


def _references(model: type[BaseModel], record: Json, listed: str) -> Iterator[tuple[Json, str]]:
    for spec in (x for x in fields_of(model) if record.get(x.key)):
        if listed in spec.about.refers.split():
            yield record, spec.key
        elif spec.record:
            for inner in record[spec.key] if spec.many else [record[spec.key]]:
                yield from _references(spec.record, inner, listed)
