"""Changes to a case that must keep a valid schedule valid."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import permutations
from random import Random
from typing import Any

from cpsched.errors import InputError
from cpsched.problem.about import FieldSpec, fields_below, records_at
from cpsched.problem.clock import WEEKDAYS
from cpsched.problem.consistency.raw import walk
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant
from cpsched.problem.production import PlantUnit
from cpsched.problem.schedule import Schedule
from cpsched.testing.draft import KG, Case, Data

# A recipe's first output is its product, and a resource's last period wins.
_ORDERED = {"outputs": 1, "periods": None}


def rename(case: Case, random: Random) -> Case:
    """Swap the names of everything around, and shuffle every list."""
    data, rows, plant = case.instance.to_dict(), case.schedule.to_dict(), plant_of(case.instance)
    if plant.waste and case.instance.units:
        data["waste"]["unit"] = plant.units[plant.waste.unit].name
    fields = [
        (record, spec)
        for model, root in ((Instance, data), (Schedule, rows))
        for pattern, spec in fields_below(model)
        for _, record in walk(root, pattern)
        if isinstance(record, dict) and record.get(spec.key) and (pattern or spec.many)
    ]
    names = sorted({record[spec.key] for record, spec in fields if spec.key in ("name", "id")})
    swapped = dict(zip(names, random.sample(names, len(names)), strict=True))

    def new(name: str) -> str:
        order, _, truck = name.rpartition("/")
        return swapped.get(name) or (f"{swapped.get(order, order)}/{truck}" if order else name)

    for record, spec in fields:
        if spec.about.refers or spec.key in ("name", "id"):
            record[spec.key] = [*map(new, record[spec.key])] if spec.many else new(record[spec.key])
        if spec.many:
            items = record[spec.key]
            kept = items[: _ORDERED.get(spec.key, 0)]
            items[len(kept) :] = random.sample(items[len(kept) :], len(items) - len(kept))
    return Case(Instance.from_dict(data), Schedule.from_dict(rows))


def loosen(case: Case, random: Random) -> Case:
    """Make one of the changes that the rules list as a loosening."""
    data = case.instance.to_dict()
    by_kind: dict[str, list[tuple[Data, Any]]] = {}
    for record, key, value in (*_declared(case.instance, data), *_others(case.instance, data)):
        by_kind.setdefault(key, []).append((record, value))
    key = random.choice(list(by_kind))
    record, value = random.choice(by_kind[key])
    record[key] = value
    try:
        return Case(Instance.from_dict(data), case.schedule)
    except InputError:  # Such as loading hours that already reach midnight.
        return case


def _declared(instance: Instance, data: Data) -> Iterator[tuple[Data, str, Any]]:
    """Each field that declares a direction, moved that way. Each is a record, a key and a value."""
    for pattern, spec in fields_below(Instance):
        given = dict(walk(data, pattern)) if spec.about.loosen else {}
        for path, record in records_at(instance, pattern) if given else ():
            if (
                isinstance(raw := given.get(path), dict)
                and (value := getattr(record, spec.name)) is not None
            ):
                yield raw, spec.key, _looser(instance, spec, value)


def _looser(instance: Instance, spec: FieldSpec, value: Any) -> Any:
    if spec.kind == "time":
        return instance.clock.moment(
            instance.clock.step(value) + (1 if spec.about.loosen == "up" else -1)
        )
    if spec.about.loosen == "down":
        return int(value) // 2
    return value + (KG if isinstance(value, Decimal) and spec.kind != "hours" else 1)


def _others(instance: Instance, data: Data) -> Iterator[tuple[Data, str, Any]]:
    plant = plant_of(instance)
    for known in plant.orders:
        order, moment = data["orders"][known.source], plant.clock.moment
        yield from ((order, "late_cost", 1), (order, "firm", False), (order, "onsite_only", False))
        if known.id not in {x["order"] for _, x in walk(data, "state.in_hand.pickups[]")}:
            yield order, "from", moment(known.window.start - 1)
            yield order, "to", moment(known.window.stop + 9)
    for tank in data["tanks"]:
        yield tank, "outages", tank.get("outages", [])[1:]
    for unit, record in zip(
        plant.units, data.get("units") or [data.setdefault("unit", {})], strict=True
    ):
        yield from _unit_loosenings(plant, unit, record)
    yield data.setdefault("calendar", {}), "loading_days", list(WEEKDAYS)
    windows = {"load": {"from": 0, "to": 9}, "discharge": {"from": 9, "to": 12}}
    spare = {"name": "one more barge", "capacity": 10, "rate": 5} | windows
    yield data, "barges", [*data.get("barges", ()), spare]


def _unit_loosenings(plant: Plant, unit: PlantUnit, data: Data) -> Iterator[tuple[Data, str, Any]]:
    yield data, "downtime", data.get("downtime", [])[1:]
    for pair in sorted(set(permutations(unit.products, 2)) - set(unit.changeovers)):
        old, new = (plant.grades[g].name for g in pair)
        yield data, "changeovers", [*data.get("changeovers", []), {"from": old, "to": new}]
