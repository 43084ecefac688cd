"""Writes an instance's times as dates, so that its start can move."""

from collections.abc import Iterable
from decimal import Decimal
from functools import cache
from typing import TypeVar

from cpsched.problem.about import fields_of
from cpsched.problem.clock import Clock
from cpsched.problem.fields import Record
from cpsched.problem.instance import Instance, SiteUnit, Unit, Window

R = TypeVar("R", bound=Record)


def dated(record: R, clock: Clock) -> R:
    """The record with every hour number in it turned into a date and time."""
    changes: dict[str, object] = {}
    times = _times_of(type(record))
    for key in record.model_fields_set:
        value = getattr(record, key)
        if key in times and isinstance(value, int | Decimal):
            changes[key] = clock.moment(clock.step(value))
        elif isinstance(value, Record):
            changes[key] = dated(value, clock)
        elif isinstance(value, tuple) and value and isinstance(value[0], Record):
            changes[key] = tuple(dated(item, clock) for item in value)
    return changed(record, **changes) if changes else record


@cache
def _times_of(model: type[Record]) -> frozenset[str]:
    return frozenset(x.name for x in fields_of(model) if x.kind in ("time", "end"))


def changed(record: R, **changes: object) -> R:
    """A copy that is not validated, for steps whose last result is. None unsets a key."""
    copy = record.model_copy(update=changes)
    copy.model_fields_set.difference_update(k for k, value in changes.items() if value is None)
    return copy


def window_of(clock: Clock, steps: range) -> Window:
    """The window of some steps."""
    return Window.from_dict({"from": clock.moment(steps.start), "to": clock.moment(steps.stop)})


def with_units(instance: Instance, units: Iterable[Unit]) -> Instance:
    """The instance with other `unit_records`."""
    listed = tuple(units)
    if isinstance(listed[0], SiteUnit):
        return changed(instance, units=listed)
    return changed(instance, unit=listed[0])
