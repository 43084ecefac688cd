"""A field's value as the text of a cell, and back.

Text that cannot be read is stored as it is, so that the instance's own checks say what is wrong.
"""

import re
from typing import Any

from cpsched.files.books.part import weekdays
from cpsched.problem.about import FieldSpec
from cpsched.problem.clock import MINUTES_PER_HOUR, WEEKDAYS

_NUMBER = re.compile(r"[-+]?(\d{1,15}\.?\d*|\.\d+)")
# With three digits after it, a comma may part thousands, and is not guessed at.
_DECIMAL_COMMA = re.compile(r"^([-+]?\d+),(?!\d{3}%?$)(\d+%?)$")
_TIME_OF_DAY = re.compile(r"(\d\d?):([0-5]\d)")
_FLAGS = dict.fromkeys(("yes", "y", "true", "x", "1"), True)
_FLAGS |= dict.fromkeys(("no", "n", "false", "0"), False)
_TEXTS = ("name", "label", "choice", "texts")
_TIMES = ("date", "time", "end")


def shown(value: Any, spec: FieldSpec) -> str:
    """Empty for an absent value."""
    if isinstance(value, list | tuple):
        items = [shown(item, spec) for item in value]
        return ", ".join(items) or "none" if spec.choices == WEEKDAYS else "; ".join(items)
    if isinstance(value, bool):
        return "yes" if value else "no"
    text = "" if value is None else str(value)
    return re.sub(r"(?<=\d)T(?=\d)", " ", text) if spec.kind in _TIMES else text


def parsed(text: str, spec: FieldSpec, many: bool) -> Any:
    """None for an empty cell. With `many`, the cell holds a list."""
    if not (text := text.strip()):
        return None
    if many and spec.choices == WEEKDAYS:
        return weekdays(text)
    if many:
        return [parsed(item, spec, False) for item in text.split(";") if item.strip()]
    if spec.kind in _TEXTS:
        return text
    if spec.kind == "flag":
        return _FLAGS.get(text.lower(), text)
    if spec.kind == "hour-of-day" and (time := _TIME_OF_DAY.fullmatch(text)):
        return _plain(int(time[1]) + int(time[2]) / MINUTES_PER_HOUR)
    text = _DECIMAL_COMMA.sub(r"\1.\2", text)
    if spec.kind in ("share", "ratio") and _NUMBER.fullmatch(percent := text.removesuffix("%")):
        return _plain(float(percent) / (1 if percent == text else 100))
    return _plain(float(text)) if _NUMBER.fullmatch(text) else text


def _plain(number: float) -> float | int:
    return int(number) if number.is_integer() else round(number, 12)
