"""Changes to a case that must keep a valid schedule valid."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import permutations
from random import Random
from typing import Any

from cpsched.problem.clock import WEEKDAYS
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant, plant_of
from cpsched.problem.production import PlantUnit
from cpsched.problem.schedule import Schedule
from cpsched.testing.draft import KG, Case, Data

_NAME_KEYS = {"name", "id", "grade", "last_grade", "blend_into", "tank", "barge", "order"}
_NAME_KEYS |= {"unit", "recipe", "feeds", "into"}


def rename(case: Case, random: Random) -> Case:
    """Swap the names of everything around, and shuffle every list."""
    instance = case.instance
    tables = instance.grades, instance.tanks, instance.barges, instance.blends, instance.units
    names = sorted({row.name for rows in tables for row in rows} | {o.id for o in instance.orders})
    swapped = dict(zip(names, random.sample(names, len(names)), strict=True))

    def rewrite(value: Any, key: str = "", table: str = "") -> Any:
        if isinstance(value, dict):
            return {inner: rewrite(item, inner, key) for inner, item in value.items()}
        if isinstance(value, list):
            # A recipe's first output is its product, so that one stays first.
            kept, rest = (value[:1], value[1:]) if key == "outputs" else ([], value)
            return [rewrite(item, key) for item in kept + random.sample(rest, len(rest))]
        named = key in _NAME_KEYS or (
            key in ("from", "to") and table in ("changeovers", "transfers")
        )
        if key == "order" and value not in swapped:
            order, _, truck = value.rpartition("/")
            return f"{swapped.get(order, order)}/{truck}"
        return swapped.get(value, value) if named else value

    data, plant = instance.to_dict(), plant_of(instance)
    if plant.waste and instance.units:
        data["waste"]["unit"] = plant.units[plant.waste.unit].name
    data, rows = rewrite(data), rewrite(case.schedule.to_dict())
    return Case(Instance.from_dict(data), Schedule.from_dict(rows))


def loosen(case: Case, random: Random) -> Case:
    """Make one of the changes that the rules list as a loosening."""
    data = case.instance.to_dict()
    by_kind: dict[str, list[tuple[Data, Any]]] = {}
    for record, key, value in _loosenings(case.instance, data):
        by_kind.setdefault(key, []).append((record, value))
    key = random.choice(list(by_kind))
    record, value = random.choice(by_kind[key])
    record[key] = value
    return Case(Instance.from_dict(data), case.schedule)


def _loosenings(instance: Instance, data: Data) -> Iterator[tuple[Data, str, Any]]:
    """Each is a record, one of its keys, and the looser value."""
    plant = plant_of(instance)
    for known in plant.orders:
        order = data["orders"][known.source]
        yield order, "late_cost", 1
        yield from ((order, "firm", False), (order, "onsite_only", False))
        yield from ((order, "from", known.window.start - 1), (order, "to", known.window.stop + 9))
    for grade in data["grades"]:
        yield from ((grade, "min_production", 0), (grade, "max_production", None))
        yield grade, "min_campaign_hours", grade.get("min_campaign_hours", 0) // 2
        if grade.get("forecast"):
            yield grade["forecast"], "mean", int(grade["forecast"]["mean"])
    for tank, held in zip(data["tanks"], plant.tanks, strict=True):
        yield from ((tank, "min_final", 0), (tank, "capacity", _kilogram_more(tank["capacity"])))
        yield tank, "heel", int(tank.get("heel", 0)) // 2
        yield tank, "test_hours", held.test_steps // 2
        yield from (
            (tank, "held_until", held.held_until - 1),
            (tank, "outages", _shorter(held.outage)),
        )
    for barge in data.get("barges", ()):
        yield barge, "capacity", _kilogram_more(barge["capacity"])
    for unit, record in zip(
        plant.units, data.get("units") or [data.setdefault("unit", {})], strict=True
    ):
        yield from _unit_loosenings(plant, unit, record)
    gantry, jetty = (data.setdefault(key, {}) for key in ("gantry", "jetty"))
    for record, key in ((gantry, "bays"), (gantry, "slots_per_day"), (jetty, "slots")):
        if record.get(key) is not None:
            yield record, key, record[key] + 1
    yield jetty, "berths", plant.berths + 1
    yield data.setdefault("calendar", {}), "loading_days", list(WEEKDAYS)
    yield data["calendar"], "loading_hours", {"from": plant.loading_hours.start}
    windows = {"load": {"from": 0, "to": 9}, "discharge": {"from": 9, "to": 12}}
    spare = {"name": "one more barge", "capacity": 10, "rate": 5} | windows
    yield data, "barges", [*data.get("barges", ()), spare]


def _unit_loosenings(plant: Plant, unit: PlantUnit, data: Data) -> Iterator[tuple[Data, str, Any]]:
    yield data, "downtime", _shorter(unit.downtime)
    listed = data.get("changeovers", [])
    yield from ((change, "idle_hours", change.get("idle_hours", 0) // 2) for change in listed)
    for pair in sorted(set(permutations(unit.products, 2)) - set(unit.changeovers)):
        old, new = (plant.grades[g].name for g in pair)
        yield data, "changeovers", [*listed, {"from": old, "to": new}]
    if unit.cleaning:
        yield data["cleaning"], "after_hours", unit.cleaning.after_steps + 1


def _kilogram_more(tonnes: float) -> Decimal:
    return Decimal(repr(tonnes)) + KG


def _shorter(hours: frozenset[int]) -> list[Data]:
    return [{"from": t, "to": t + 1} for t in sorted(hours)[1:]]
