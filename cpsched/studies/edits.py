"""Makes one change to an instance's plain data. Validating the whole is left to the caller."""

import copy
from datetime import date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from cpsched.problem import limits
from cpsched.problem.about import FieldSpec
from cpsched.problem.clock import (
    HOURS_PER_DAY,
    MINUTES_PER_HOUR,
    STEP_MINUTES,
    Time,
    format_time,
    parse_time,
)
from cpsched.problem.faults import Path, suggest
from cpsched.problem.numbers import bounded
from cpsched.studies.changes import ChangeError, ScenarioChange
from cpsched.studies.paths import Slot, fields_by_key, slots_of

Data = dict[str, Any]
_MOST_FACTOR = 1000
_DECIMALS = {"count": 0, "days": 0, "price": 4, "ratio": 4, "share": 4}
"""By kind of field. Tonnes, rates and amounts have three."""


def apply(data: Data, change: ScenarioChange) -> list[Path]:
    """Returns the places that were written to, so that a fault can be traced to its change."""
    action = {"remove": _remove, "scale": _scale, "add": _add, "set": _set}[change.action]
    return [slot.path for slot in action(data, change.path.strip(), change.value)]


def _found(data: Data, path: str, create: bool = False) -> list[Slot]:
    slots = slots_of(data, path, create)
    if not slots:
        raise ChangeError("names nothing that this instance has", "check the path")
    return slots


def _set(data: Data, path: str, value: Any) -> list[Slot]:
    slots = _found(data, path, create=True)
    for slot in slots:
        slot.holder[slot.key] = _with_ends(copy.deepcopy(value), slot.spec)
    return slots


def _add(data: Data, path: str, value: Any) -> list[Slot]:
    items = value if isinstance(value, list) else [value]
    if path == "outages":
        return [slot for item in items for slot in _add_outage(data, item)]
    added = []
    for slot in _found(data, path, create=True):
        if slot.value is None and slot.is_list:
            slot.holder[slot.key] = []
        if not isinstance(slot.value, list):
            raise ChangeError("is not a list", "add to one such as tanks.NAME.outages, or use set")
        for item in items:
            added.append(
                Slot(slot.value, len(slot.value), (*slot.path, len(slot.value)), slot.spec)
            )
            slot.value.append(_with_ends(copy.deepcopy(item), slot.spec))
    return added


def _add_outage(data: Data, item: Any) -> list[Slot]:
    if not isinstance(item, dict) or "tank" not in item:
        raise ChangeError("does not say which tank", "add to tanks.NAME.outages")
    window = {key: value for key, value in item.items() if key != "tank"}
    return _add(data, f"tanks.{item['tank']}.outages", window)


def _remove(data: Data, path: str, _: Any) -> list[Slot]:
    for slot in reversed(_found(data, path)):
        if slot.is_list:
            slot.holder[slot.key] = []
        elif isinstance(slot.holder, list) or slot.key in slot.holder:
            del slot.holder[slot.key]
    return []


def _scale(data: Data, path: str, value: Any) -> list[Slot]:
    try:
        factor = bounded(value, decimals=15, most=_MOST_FACTOR)
    except ValueError as error:
        cause = str(error).partition("; ")[0]
        raise ChangeError(cause, "give a factor, such as 1.1 for a tenth more") from None
    kind, _, grade = path.partition(".")
    if kind in ("demand", "handshake"):
        slots = _totals(data, kind, grade, drop_orders=not factor)
    else:
        slots = [slot for slot in _found(data, path) if slot.value is not None]
        if not slots:
            raise ChangeError("has no value to scale", "check the path, or use set")
    for slot in slots:
        if isinstance(slot.value, bool) or not isinstance(slot.value, int | float | Decimal):
            raise ChangeError("is not a number", "scale demand, or a path such as tanks.*.capacity")
        step = _precision(slot, data)
        steps = (Decimal(str(slot.value)) * factor / step).quantize(1, ROUND_HALF_UP)
        slot.holder[slot.key] = steps * step
    return slots


def _precision(slot: Slot, data: Data) -> Decimal:
    """What a scaled value is rounded to. Times and durations stay on the plant's step."""
    if slot.spec.kind not in ("hours", "hour-of-day", "time", "end"):
        return Decimal(10) ** -_DECIMALS.get(slot.spec.kind, 3)
    minutes = data.get("step_minutes", MINUTES_PER_HOUR)
    whole = "loading_hours" in slot.path or minutes not in STEP_MINUTES
    return Decimal(1) if whole else Decimal(minutes) / MINUTES_PER_HOUR


def _totals(data: Data, kind: str, grade: str, drop_orders: bool) -> list[Slot]:
    """The figures that make up demand or the handshake, of one grade or of all."""
    known = [str(record.get("name")) for record in data["grades"]]
    if grade not in (*known, "", "*"):
        raise ChangeError(f"unknown grade {grade!r}", suggest(grade, known))
    grades = [grade] if grade in known else known
    keys = (
        ("forecast.mean", "forecast.std")
        if kind == "demand"
        else ("min_production", "max_production")
    )
    slots = [slot for g in grades for key in keys for slot in slots_of(data, f"grades.{g}.{key}")]
    if kind == "demand":
        sold = {*grades, *(b.get("name") for b in data["blends"] if b.get("grade") in grades)}
        if drop_orders:
            data["orders"] = [order for order in data["orders"] if order.get("grade") not in sold]
        volumes = slots_of(data, "orders.*.volume")
        slots += [slot for slot in volumes if slot.holder.get("grade") in sold]
    return [slot for slot in slots if slot.value is not None]


def _with_ends(value: Any, spec: FieldSpec | None) -> Any:
    """Wherever a window gives `days` or `hours` in place of `to`, work out its end."""
    if isinstance(value, list):
        return [_with_ends(item, spec) for item in value]
    if not isinstance(value, dict) or spec is None:
        return value
    fields = fields_by_key(spec.record)
    record = {key: _with_ends(item, fields.get(key)) for key, item in value.items()}
    lengths = [unit for unit in ("days", "hours") if unit in record]
    if not (lengths and "from" in record and "to" in fields and fields["to"].kind == "end"):
        return record
    if "to" in record or len(lengths) > 1:
        raise ChangeError("gives its end twice", "keep one of to, days and hours")
    unit = lengths[0]
    try:
        start = parse_time(record["from"])
        length = bounded(record.pop(unit), decimals=2, most=limits.MAX_DAYS * HOURS_PER_DAY)
    except ValueError as error:
        raise ChangeError(*f"from or {unit}: {error}".split("; ", 1)) from None
    if not length:
        raise ChangeError(f"{unit} is zero", "give a number above zero")
    return record | {"to": _after(start, length * (HOURS_PER_DAY if unit == "days" else 1))}


def _after(start: Time, hours: Decimal) -> object:
    if not isinstance(start, date):
        return start + hours
    if not isinstance(start, datetime):
        start = datetime(start.year, start.month, start.day)
    return format_time(start + timedelta(hours=float(hours)))
