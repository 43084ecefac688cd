"""Dates and times in their many spellings, and which of day and month comes first."""

import re
import unicodedata
from collections.abc import Collection
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from cpsched.files.tables.columns import DATE_ORDERS
from cpsched.files.tables.grid import CellError, fold, shown

Horizon = tuple[date, date]
"""The first and last day on which dates are expected."""

# English, German, Dutch, French, Spanish, Italian and Portuguese. Three letters or more that fit
# one month name it.
_MONTHS = (
    "january januar januari janvier enero gennaio janeiro",
    "february februar februari fevrier febrero febbraio fevereiro",
    "march marz maerz mrz maart mrt mars marzo marco",
    "april avril abril aprile",
    "may mai mei mayo maggio maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august augustus aout agosto",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +", re.I)
_CLOCK = re.compile(
    r"(?:T|,? +)(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?|(?= ?[ap]))"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$",
    re.I,
)
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/.]) ?(\d\d?) ?\2 ?(\d{1,4})\.?")
_SERIALS = range(30_000, 80_000)
_DAY_ZERO = datetime(1899, 12, 30)
_DAYS_TO_1904 = 1462
_CLOCK_ALONE = re.compile(r"(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d))?)? ?(?:h|uhr|uur|([ap])\.?m\.?)?")
_PLAINLY_CLOCK = re.compile(r"\d\d?(:\d\d|h\d\d| ?[ap]\.?m\b|(\.\d\d)? ?u[hu]r)", re.I)
_TIME_HEADER = re.compile(r"(?!.*(lead|transit|durat)).*(time|zeit|tijd|heure|hora|^ora)")
_NO_DATE = re.compile(
    r"^([-0./: ]+|null|none|n/a)$|\b(0001|1753|1899|1900|1970|9999)(\d{4})?\b", re.I
)
_EXAMPLE = "write one such as 2027-03-01 or 2027-03-01 06:00"


class Stamp(NamedTuple):
    """The day under each order of day, month and year that fits, and the time of day."""

    days: dict[str, date]
    clock: timedelta

    @property
    def open(self) -> bool:
        return len(set(self.days.values())) > 1


def stamp(cell: object, stated_order: str | None, from_1904: bool = False) -> Stamp:
    if isinstance(cell, datetime):
        if cell.tzinfo is not None:
            raise CellError(f"{shown(cell)} has a time zone", "give the plant's own time")
        if cell.date() == date.max:
            return _certain(date.max, timedelta())
        # A spreadsheet's 07:00 is a fraction of a day, which may fall just short of the hour.
        moment = (cell + timedelta(milliseconds=500)).replace(microsecond=0)
        return _certain(moment.date(), moment - datetime.combine(moment, time()))
    if isinstance(cell, date):
        return _certain(cell, timedelta())
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)[:80]
    text = _WEEKDAY.sub("", unicodedata.normalize("NFKC", text)).removesuffix(" Uhr")
    if re.fullmatch(r"\d{1,7}([.,]\d+)?", text):
        serial = float(text.replace(",", ".")) + _DAYS_TO_1904 * from_1904
        if int(serial) not in _SERIALS:
            raise CellError(f"{shown(cell)} is a number, not a date", _EXAMPLE)
        return stamp(_DAY_ZERO + timedelta(minutes=round(serial * 1440)), None)
    clock = _CLOCK.search(text)
    days = _days(text[: clock.start()] if clock else text, stated_order)
    if not days:
        if _days(text[: clock.start()] if clock else text, "mdy"):
            raise CellError(f"{shown(cell)} has the month first", "confirm with --date-order mdy")
        raise CellError(f"{shown(cell)} is not a date", _EXAMPLE)
    return Stamp(days, _time_of_day(cell, clock) if clock else timedelta())


def is_date(cell: object, serials: bool = True) -> bool:
    """Whether a cell can be read as a date. Without `serials`, a bare number cannot."""
    try:
        stamp(cell, None)
    except CellError:
        return False
    return serials or not re.fullmatch(r"\d{1,7}([.,]\d+)?", str(cell))


def is_no_date(cell: object) -> bool:
    """Zeros, a null, or the first or last date of a database."""
    return _NO_DATE.search(str(cell)) is not None


def written_as_midnight(cell: object) -> bool:
    """Whether a cell that was read as a bare date holds a time of 00:00."""
    if isinstance(cell, str) and (clock := _CLOCK.search(cell.removesuffix(" Uhr"))):
        return not _time_of_day(cell, clock)
    if isinstance(cell, datetime):
        return cell.time() == time()
    return isinstance(cell, int | float) and cell % 1 == 0 and int(cell) in _SERIALS


def clocks_of(cell: object) -> list[timedelta]:
    """The time of day in a cell, or both of a slot such as `08:00-12:00`."""
    if isinstance(cell, datetime) and cell.year <= 1904:
        cell = cell.time()
    if isinstance(cell, time):
        cell = datetime.combine(_DAY_ZERO, cell.replace(tzinfo=None)) - _DAY_ZERO
    if isinstance(cell, float) and 0 <= cell < 1:
        cell = timedelta(days=cell)
    if isinstance(cell, timedelta) and timedelta() <= cell <= timedelta(days=1):
        return [timedelta(seconds=round(cell.total_seconds()))]
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)[:80].lower()
    clocks = []
    for part in re.split(r" ?[-–] ?| (?:to|bis|tot|à|a) ", text, maxsplit=1):
        match = _CLOCK_ALONE.fullmatch(part)
        hour, minute, second = (int(x or 0) for x in match.groups()[:3]) if match else (25, 0, 0)
        if match and match[4] and hour <= 12:
            hour = hour % 12 + (12 if match[4] == "p" else 0)
        clocks.append(timedelta(hours=hour, minutes=minute, seconds=second))
        if minute > 59 or second > 59 or clocks[-1] > timedelta(days=1):
            raise CellError(f"{shown(cell)} is not a time of day", "write one such as 06:00")
    return clocks


def holds_clocks(cells: Collection[object], title: str = "") -> bool:
    """Whether a column holds times of day. Bare figures count only if its folded title says so."""
    plain = [
        cell
        for cell in cells
        if isinstance(cell, time | timedelta) or _PLAINLY_CLOCK.match(str(cell))
    ]
    if plain or not _TIME_HEADER.match(title):
        return 2 * len(plain) > len(cells)
    try:
        return bool([*map(clocks_of, cells)])
    except CellError:
        return False


def _certain(day: date, clock: timedelta) -> Stamp:
    return Stamp(dict.fromkeys(DATE_ORDERS, day), clock)


def _time_of_day(cell: object, match: re.Match[str]) -> timedelta:
    if match["zone"]:
        raise CellError(f"{shown(cell)} has a time zone", "give the plant's own time, without it")
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if match["half"] and hour <= 12:
        hour = hour % 12 + (12 if match["half"].lower() == "p" else 0)
    clock = timedelta(hours=hour, minutes=minute, seconds=second)
    if minute > 59 or second > 59 or clock > timedelta(days=1):
        raise CellError(f"{shown(cell)} has no real time of day", _EXAMPLE)
    return clock


def _days(text: str, stated_order: str | None) -> dict[str, date]:
    if match := _NUMERIC.fullmatch(text):
        a, mark, b, c = match.groups()
        if len(a) == 4:
            return _real(dict.fromkeys(DATE_ORDERS, (a, b, c)))
        readings = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
        # No country puts the month first between dots.
        orders = (stated_order,) if stated_order else ("dmy",) if mark == "." else DATE_ORDERS
        return _real({order: readings[order] for order in orders})
    if re.fullmatch(r"(19|20|99)\d{6}", text):
        return _real(dict.fromkeys(DATE_ORDERS, (text[:4], text[4:6], text[6:])))
    words = re.findall(
        r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\bde\b|[年月日]", " ", text)
    )
    numbers = [word for word in words if word.isdecimal()]
    if len(words) == len(numbers) == 3 and len(words[0]) == 4:
        return _real(dict.fromkeys(DATE_ORDERS, (words[0], words[1], words[2])))
    if len(words) != 3 or len(numbers) != 2:
        return {}
    month = _month(next(word for word in words if not word.isdecimal()))
    year_first = len(numbers[0]) == 4 or (stated_order == "ymd" and len(numbers[1]) < 4)
    year, day = numbers if year_first else numbers[::-1]
    return _real(dict.fromkeys(DATE_ORDERS, (year, str(month), day)))


def _month(word: str) -> int:
    start = fold(word)
    found = [m for m, names in enumerate(_MONTHS, 1) if f" {start}" in f" {names}"]
    return found[0] if len(found) == 1 and len(start) >= 3 else 0


def _real(readings: dict[str, tuple[str, str, str]]) -> dict[str, date]:
    days = {}
    for order, (year, month, day) in readings.items():
        if len(year) in (2, 4) and len(month) <= 2 and len(day) <= 2:
            with suppress(ValueError):
                days[order] = date(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    return days


def half_converted(cells: Collection[object]) -> bool:
    """What is left when a spreadsheet opens day-first text as month-first, or the reverse."""
    days = {cell.day for cell in cells if isinstance(cell, date)}
    texts = (cell for cell in cells if isinstance(cell, str))
    return 0 < max(days, default=0) <= 12 and any(re.match(r"\d\d?[-/]", text) for text in texts)


def possible_orders(stamps: Collection[Stamp], horizon: Horizon | None) -> list[str]:
    """The orders under which every date is real."""
    orders = [order for order in DATE_ORDERS if all(order in s.days for s in stamps)]
    # A two-digit year comes first so seldom that it needs the horizon's support.
    doubtful = [s for s in stamps if s.open]
    if len(orders) > 1 and "ymd" in orders and not _inside(doubtful, "ymd", horizon):
        orders.remove("ymd")
    return orders


def order_by_horizon(
    stamps: Collection[Stamp], orders: list[str], horizon: Horizon | None
) -> str | None:
    """The only order that puts every date in the horizon, or else the only one that puts any."""
    doubtful = [s for s in stamps if len({s.days[order] for order in orders}) > 1]
    counts = {order: _inside(doubtful, order, horizon) for order in orders}
    for least in (max(1, len(doubtful)), 1):
        if len(fitting := [order for order in orders if counts[order] >= least]) == 1:
            return fitting[0]
    return None


def _inside(stamps: Collection[Stamp], order: str, horizon: Horizon | None) -> int:
    return sum(horizon[0] <= s.days[order] <= horizon[1] for s in stamps) if horizon else 0


def moment_of(cell: object, found: Stamp, orders: list[str], end: bool) -> date:
    """`orders` are those still possible. None are if the column mixes them."""
    if not orders and len(found.days) < len(DATE_ORDERS):
        cause = f"{shown(cell)} is in a column that mixes day-first and month-first dates"
        raise CellError(cause, "write them one way; --date-order shows the odd ones")
    days = {order: found.days[order] for order in orders or found.days}
    if len(set(days.values())) > 1:
        readings = " or ".join(map(str, dict.fromkeys(days.values())))
        options = " or ".join(f"--date-order {order}" for order in days)
        raise CellError(f"{shown(cell)} could be {readings}", f"say which with {options}")
    day = next(iter(days.values()))
    last_minute = timedelta(days=1, minutes=-1) <= found.clock < timedelta(days=1)
    if not found.clock or (end and last_minute) or day == date.max:
        return day
    return datetime.combine(day, time()) + found.clock
