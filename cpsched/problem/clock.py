"""The plant clock: whole hours from midnight of the first day, with no daylight saving."""

import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from cpsched.problem import limits
from cpsched.problem.numbers import to_decimal

Time = int | datetime | date
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?P<time>[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?")


def parse_time(value: object) -> Time:
    """Read a date-time, a date or an hour number; raise ValueError with the cause."""
    if isinstance(value, str):
        value = _parse_iso(value.strip())
    if isinstance(value, date):
        if not limits.MIN_YEAR <= value.year <= limits.MAX_YEAR:
            raise ValueError(f"the year {value.year} is out of range; check the date")
        if isinstance(value, datetime):
            if value.tzinfo is not None:
                raise ValueError("the plant clock has no time zone; leave the zone out")
            if value.minute or value.second or value.microsecond:
                raise ValueError(f"{value.isoformat()} is off the whole hour; round it to one")
            return datetime(value.year, value.month, value.day, value.hour)
        return value
    try:
        hour = to_decimal(value)
    except ValueError:
        raise ValueError("is not a time; write 2027-03-01T06:00, a date or an hour") from None
    if hour.copy_abs() > limits.MAX_HOURS:
        raise ValueError(f"hour {hour} is past the limit of {limits.MAX_HOURS:,}; check it")
    if hour != int(hour):
        raise ValueError(f"hour {hour} is off the whole hour; round it to one")
    return int(hour)


def _parse_iso(text: str) -> date:
    match = _ISO.fullmatch(text)
    if not match:
        raise ValueError(
            f"{text[:40]!r} is not a time; write 2027-03-01T06:00, 2027-03-01, "
            "or an hour number without quotes"
        )
    try:
        return datetime.fromisoformat(text) if match["time"] else date.fromisoformat(text)
    except ValueError as error:
        raise ValueError(f"{text!r} is not a real date or time ({error}); correct it") from None


def format_time(value: Time) -> int | str:
    """The form that a JSON file holds."""
    if isinstance(value, datetime):
        return value.isoformat(timespec="minutes")
    return value if isinstance(value, int) else value.isoformat()


@dataclass(frozen=True)
class Clock:
    """Turns times into hours from the start, and back."""

    start: date

    def step(self, time: Time) -> int:
        """The hour at which `time` begins."""
        if isinstance(time, int):
            return time
        within_day = time.hour if isinstance(time, datetime) else 0
        return 24 * (time.toordinal() - self.start.toordinal()) + within_day

    def end_step(self, time: Time) -> int:
        """The first hour after a window that ends at `time`. A date includes its whole day."""
        whole_day = not isinstance(time, int | datetime)
        return self.step(time) + (24 if whole_day else 0)

    def moment(self, hour: int) -> datetime:
        """The time at which an hour begins."""
        midnight = datetime(self.start.year, self.start.month, self.start.day)
        return midnight + timedelta(hours=int(hour))

    def day(self, index: int) -> date:
        """The date of a day of the horizon."""
        return self.start + timedelta(days=int(index))

    def show_day(self, index: int) -> str:
        """`Tue 9 Mar`, in any locale."""
        day = self.day(index)
        return f"{WEEKDAYS[day.weekday()].title()} {day.day} {_MONTHS[day.month - 1]}"

    def show(self, hour: int) -> str:
        """`Tue 9 Mar 14:00`."""
        return f"{self.show_day(hour // 24)} {hour % 24:02d}:00"
