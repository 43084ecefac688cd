"""Numbers with either decimal mark, thousands marks, signs and units."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from cpsched.files.tables.grid import CellError, shown

_SHAPE = re.compile(
    r"(?P<open>\()?[€$£]? ?(?P<sign>[-+])?(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.,])?)"
    r"(?P<power>[eE][-+]?\d{1,3})? ?(?P<minus>-)? ?[€$£]?(?P<unit>%|m3|[^\W\d_]+\.?)?(?(open)\))",
    re.A,
)


def _form(point: str, group: str) -> re.Pattern[str]:
    western = rf"[1-9]\d{{0,2}}(?P<mark>[{group}' ])\d{{3}}(?:(?P=mark)\d{{3}})*"
    indian = rf"[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"(?P<whole>\d*|{western}|{indian})(?:[{point}](?P<part>\d*))?")


_FORMS = {"point": _form(".", ","), "comma": _form(",", ".")}


class Written(NamedTuple):
    """A number as it was typed: its value under each decimal mark that fits, and its unit."""

    readings: dict[str, Decimal]
    unit: str


def written(cell: object) -> Written:
    if isinstance(cell, int | float | Decimal) and not isinstance(cell, bool):
        # A spreadsheet keeps 15 digits; any more are the noise of its formulas.
        number = Decimal(f"{cell:.15g}") if isinstance(cell, float) else Decimal(cell)
        if number.is_finite():
            return Written(dict.fromkeys(_FORMS, number), "")
    elif isinstance(cell, str) and len(cell) < 60:
        text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
        if (match := _SHAPE.fullmatch(text)) and (readings := _readings(match)):
            return Written(readings, match["unit"] or "")
    raise CellError(f"{shown(cell)} is not a number", "write one such as 24.5")


def is_number(cell: object) -> bool:
    try:
        return bool(written(cell))
    except CellError:
        return False


def _readings(match: re.Match[str]) -> dict[str, Decimal]:
    sign = "-" if match["open"] or match["minus"] or match["sign"] == "-" else ""
    readings = {}
    for mark, form in _FORMS.items():
        # A number with an exponent has no thousands marks.
        if (parts := form.fullmatch(match["digits"])) and not (match["power"] and _grouped(parts)):
            whole = re.sub(r"\D", "", parts["whole"])
            readings[mark] = Decimal(f"{sign}0{whole}.{parts['part'] or ''}{match['power'] or ''}")
    return readings


def _grouped(parts: re.Match[str]) -> bool:
    return re.search(r"\D", parts["whole"]) is not None


def decimal_mark(numbers: Iterable[Written]) -> str | None:
    """The mark that a column shows, if it shows exactly one."""
    marks = {mark for number in numbers if len(number.readings) == 1 for mark in number.readings}
    return marks.pop() if len(marks) == 1 else None


def value_of(cell: object, number: Written, mark: str | None) -> Decimal:
    if mark is not None:
        if mark not in number.readings:
            cause = f"{shown(cell)} is not a number with a decimal {mark}"
            raise CellError(cause, "correct it, or change --decimal")
        return number.readings[mark]
    values = sorted(set(number.readings.values()))
    if len(values) > 1:
        cause = f"{shown(cell)} could be {values[0].normalize():f} or {values[1]:f}"
        raise CellError(cause, "say which with --decimal point or --decimal comma")
    return values[0]
