"""Answers as plain JSON values, for their `to_dict`.

pydantic's own encoder writes a `Decimal` as text and a time with seconds, and would pass over the
`to_dict` of a nested answer.
"""

from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any

from cpsched.problem.clock import format_time


def plain(value: object) -> Any:
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, datetime):
        return format_time(value)
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    return plain_fields(value) if hasattr(value, "__dataclass_fields__") else value


def plain_fields(answer: Any, keys: str = "", *, without: str = "") -> dict[str, Any]:
    """The attributes named in `keys`, or else the fields. Seconds are rounded to milliseconds."""
    names = keys.split() or [x for x in answer.__dataclass_fields__ if x not in without.split()]
    values = {name: plain(getattr(answer, name)) for name in names}
    return {k: round(v, 3) if v and k.endswith("seconds") else v for k, v in values.items()}
