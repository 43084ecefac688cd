"""Expands a scenario with sweeps into one scenario for each combination of their values."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import product
from typing import Any

from cpsched.errors import Fault
from cpsched.problem.clock import HOURS_PER_DAY, MINUTES_PER_HOUR, format_time, parse_time
from cpsched.problem.faults import suggest
from cpsched.problem.instance import Instance
from cpsched.problem.numbers import to_decimal
from cpsched.studies.changes import SWEEP, ChangeError, ScenarioChange, WrittenScenario

MAX_SCENARIOS = 10_000
EACH_DAY = "each day"
_PLACEHOLDER = re.compile(r"\{([^{}]+)\}")
_TOO_MANY = f"is past the limit of {MAX_SCENARIOS:,} scenarios"


def is_path(key: str) -> bool:
    """A sweep over a path sets it. Any other sweep is a variable, to be used as `{key}`."""
    return "." in key or key in Instance.model_fields


def expand(
    draft: WrittenScenario, instance: Instance, faults: list[Fault]
) -> list[WrittenScenario]:
    sweeps = {change.path: change for change in draft.changes if change.action == SWEEP}
    if not sweeps:
        return [draft]
    others = [change for change in draft.changes if change.action != SWEEP]
    used = {key for change in others for key in _placeholders([change.path, change.value])}
    used.update(_placeholders([*sweeps]))
    axes, earlier = {}, len(faults)
    for key, sweep in sweeps.items():
        try:
            axes[key] = _values(sweep.value, instance)
            if not is_path(key) and key not in used:
                raise ChangeError("is never used", f"write {{{key}}} in a change, or sweep a path")
        except ChangeError as error:
            faults.append(Fault(sweep.place, error.cause, error.fix))
    for key in sorted({*used, *_placeholders(draft.name)} - set(sweeps)):
        faults.append(Fault(draft.place, f"{{{key}}} is not swept", suggest(key, sweeps)))
    if math.prod(map(len, axes.values())) > MAX_SCENARIOS:
        faults.append(Fault(draft.place, _TOO_MANY, "sweep fewer values"))
    if len(faults) > earlier:
        return []
    points = (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))
    return [_at(draft, point) for point in points]


def _at(draft: WrittenScenario, point: Mapping[str, Any]) -> WrittenScenario:
    changes = []
    for change in draft.changes:
        path = _fill_text(change.path, point)
        if change.action != SWEEP:
            changes.append(replace(change, path=path, value=_fill(change.value, point)))
        elif is_path(change.path):
            changes.append(ScenarioChange("set", path, point[change.path], change.place))
    named = set(_placeholders(draft.name))
    rest = ", ".join(f"{key}={_shown(value)}" for key, value in point.items() if key not in named)
    name = _fill_text(draft.name, point) + (f" ({rest})" if rest else "")
    return WrittenScenario(name, draft.place, changes)


def _values(given: Any, instance: Instance) -> list[Any]:
    if isinstance(given, str) and given.strip().lower() == EACH_DAY:
        return [format_time(instance.start + timedelta(days=d)) for d in range(instance.days)]
    if isinstance(given, list) and given:
        return given
    if isinstance(given, dict) and {"from", "to"} <= set(given) <= {"from", "to", "step"}:
        try:
            return _range(given["from"], given["to"], to_decimal(given.get("step", 1)))
        except (ValueError, ArithmeticError) as error:
            if isinstance(error, ChangeError):
                raise
            cause = str(error) if isinstance(error, ValueError) else "is out of range; check it"
            raise ChangeError(*cause.split("; ", 1)) from None
    raise ChangeError("has no values", f"give a list, from and to with a step, or {EACH_DAY!r}")


def _range(first: Any, last: Any, step: Decimal) -> list[Any]:
    """Both ends are included. Dates step by days, and times of day by hours."""
    if not isinstance(first, str | date):
        start = to_decimal(first)
        return [start + n * step for n in range(_count(to_decimal(last) - start, step))]
    begin, end = parse_time(first), parse_time(last)
    if not (isinstance(begin, date) and isinstance(end, date)) or type(begin) is not type(end):
        raise ChangeError("from and to are not of one kind", "give two numbers, dates or times")
    timed = isinstance(begin, datetime)
    minutes = step * MINUTES_PER_HOUR * (1 if timed else HOURS_PER_DAY)
    if (minutes if timed else step) % 1:
        raise ChangeError(f"the step {step} is not a whole number", "round it")
    count = _count(Decimal((end - begin) // timedelta(minutes=1)), minutes)
    return [format_time(begin + timedelta(minutes=int(n * minutes))) for n in range(count)]


def _count(length: Decimal, step: Decimal) -> int:
    if step <= 0 or length < 0:
        raise ChangeError("is an empty range", "put from before to, with a step above zero")
    if length / step >= MAX_SCENARIOS:
        raise ChangeError(_TOO_MANY, "take a longer step")
    return int(length // step) + 1


def _placeholders(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield from _PLACEHOLDER.findall(value)
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _placeholders(item)


def _fill(value: Any, point: Mapping[str, Any]) -> Any:
    """A text that is just a placeholder becomes the value itself, so a number stays one."""
    if isinstance(value, str):
        whole = _PLACEHOLDER.fullmatch(value)
        return point[whole[1]] if whole else _fill_text(value, point)
    if isinstance(value, dict):
        return {key: _fill(item, point) for key, item in value.items()}
    return [_fill(item, point) for item in value] if isinstance(value, list) else value


def _fill_text(text: str, point: Mapping[str, Any]) -> str:
    return _PLACEHOLDER.sub(lambda match: _shown(point[match[1]]), text)


def _shown(value: Any) -> str:
    if isinstance(value, Decimal | float):
        return f"{float(value):.15g}"
    if isinstance(value, date):
        return str(format_time(value))
    if isinstance(value, list | dict):
        return " ".join(map(_shown, value.values() if isinstance(value, dict) else value)) or "none"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)
