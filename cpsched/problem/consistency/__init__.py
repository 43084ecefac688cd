"""Checks between the fields of an instance.

They read the raw data, so that one run lists them together with the faults of single fields.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import InitErrorDetails, PydanticCustomError

from cpsched.problem.about import fields_below
from cpsched.problem.consistency import works
from cpsched.problem.consistency.names import names
from cpsched.problem.consistency.ranges import ranges
from cpsched.problem.consistency.sizes import list_sizes, magnitude, truck_count
from cpsched.problem.consistency.steps import steps
from cpsched.problem.consistency.units import units, waste
from cpsched.problem.faults import Path

Model = TypeVar("Model", bound=BaseModel)

_CHECKS = (units, waste, ranges, works.periods, works.sizes, works.swings, works.state, magnitude)
_OPTIONAL = (
    "gantry",
    "jetty",
    "calendar",
    "barges",
    "orders",
    "blends",
    "units",
    "receipts",
    *("terminal", "calendars", "resources", "stores", "supplies"),
)


def validate_whole(model: type[Model], data: Any, handler: Callable[[Any], Model]) -> Model:
    """Validate an instance's fields, and the ties between them.

    Args:
        model: The instance's class.
        data: The keys of an instance.
        handler: Pydantic's validation of the single fields.
    """
    if not isinstance(data, Mapping):
        return handler(data)
    data = {
        key: tuple(value) if isinstance(value, Iterator) else value
        for key, value in data.items()
        if value is not None or key not in _OPTIONAL
    }
    fields = fields_below(model)
    # Sizes come first and alone, since every other check takes time in step with them.
    if too_large := list(list_sizes(data, fields)) or list(truck_count(data)):
        raise _error([], too_large)
    found = [*names(data, fields), *steps(data, fields)]
    found += [fault for check in _CHECKS for fault in check(data)]
    try:
        instance = handler(data)
    except ValidationError as error:
        raise _error(error.errors(), found) from None
    if found:
        raise _error([], found)
    return instance


def _error(earlier: list[Any], found: list[tuple[Path, str]]) -> ValidationError:
    rows = [(item["type"], item["loc"], item["msg"]) for item in earlier]
    rows += [("inconsistent", path, text) for path, text in found]
    details = [
        InitErrorDetails(type=PydanticCustomError(kind, "{t}", {"t": text}), loc=path, input=None)
        for kind, path, text in rows
    ]
    return ValidationError.from_exception_data("Instance", details)
