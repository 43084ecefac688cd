"""The plant clock: steps from midnight of the first day, with no daylight saving."""

import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal

from cpsched.errors import InputError
from cpsched.problem import limits
from cpsched.problem.numbers import to_decimal, to_json

HOURS_PER_DAY = 24
MINUTES_PER_HOUR = 60
STEP_MINUTES = (6, 12, 15, 30, 60)
"""Each is a whole number of hundredths of an hour, so hours are exact as decimals."""

Hours = int | Decimal
"""A whole number of hours is always an `int`."""
Time = int | Decimal | datetime | date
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
            if value.second or value.microsecond:
                raise ValueError(f"{value.isoformat()} is off the whole hour or step; round it")
            return datetime(value.year, value.month, value.day, value.hour, value.minute)
        return value
    try:
        hour = to_decimal(value)
    except ValueError:
        raise ValueError("is not a time; write 2027-03-01T06:00, a date or an hour") from None
    if hour.copy_abs() > limits.MAX_HOURS:
        raise ValueError(f"hour {hour} is past the limit of {limits.MAX_HOURS:,}; check it")
    if abs(hour - round(hour, 2)) > Decimal("1e-9"):
        raise ValueError(f"hour {hour} is off the whole hour or step; round it")
    return as_hours(round(hour, 2))


def as_hours(number: Decimal) -> Hours:
    """An `int` if it is whole."""
    return int(number) if number == int(number) else number.normalize()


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


def format_time(value: Time) -> int | float | str:
    """The form that a JSON file holds."""
    if isinstance(value, datetime):
        return value.isoformat(timespec="minutes")
    if isinstance(value, Decimal):
        return to_json(value)
    return value if isinstance(value, int) else value.isoformat()


@dataclass(frozen=True)
class Clock:
    """Turns times into steps from the start, and back. `Instance.clock` gives an instance's.

    A time or a duration that is off the step raises `InputError`.
    """

    start: date
    step_minutes: int = MINUTES_PER_HOUR

    @property
    def per_hour(self) -> int:
        """The steps in an hour."""
        return MINUTES_PER_HOUR // self.step_minutes

    @property
    def per_day(self) -> int:
        """The steps in a day."""
        return HOURS_PER_DAY * self.per_hour

    def steps(self, hours: Hours) -> int:
        """A duration in steps."""
        steps = hours * self.per_hour
        if steps != int(steps):
            raise self._off_step(str(hours))
        return int(steps)

    def hours(self, steps: int) -> Hours:
        """A duration in hours."""
        whole, rest = divmod(int(steps), self.per_hour)
        return (Decimal(int(steps)) / self.per_hour).normalize() if rest else whole

    def flow_kg(self, hourly_kg: int) -> int:
        """What a rate moves in a step, rounded half up."""
        return (2 * hourly_kg + self.per_hour) // (2 * self.per_hour)

    def step(self, time: Time) -> int:
        """The step at which `time` begins."""
        if not isinstance(time, date):
            return self.steps(time)
        midnight = self.per_day * (time.toordinal() - self.start.toordinal())
        if not isinstance(time, datetime):
            return midnight
        if time.minute % self.step_minutes:
            raise self._off_step(str(format_time(time)))
        return midnight + time.hour * self.per_hour + time.minute // self.step_minutes

    def end_step(self, time: Time) -> int:
        """The first step after a window that ends at `time`. A date includes its whole day."""
        whole_day = isinstance(time, date) and not isinstance(time, datetime)
        return self.step(time) + (self.per_day if whole_day else 0)

    def moment(self, step: int) -> datetime:
        """The time at which a step begins."""
        midnight = datetime(self.start.year, self.start.month, self.start.day)
        return midnight + timedelta(minutes=int(step) * self.step_minutes)

    def day(self, index: int) -> date:
        """The date of a day of the horizon."""
        return self.start + timedelta(days=int(index))

    def show_day(self, index: int) -> str:
        """`Tue 9 Mar`, in any locale."""
        day = self.day(index)
        return f"{WEEKDAYS[day.weekday()].title()} {day.day} {_MONTHS[day.month - 1]}"

    def show(self, step: int) -> str:
        """`Tue 9 Mar 14:00`."""
        day, rest = divmod(int(step), self.per_day)
        hour, minute = divmod(rest * self.step_minutes, MINUTES_PER_HOUR)
        return f"{self.show_day(day)} {hour:02d}:{minute:02d}"

    def show_hours(self, steps: int) -> str:
        """`1 hour`, `2.5 hours`."""
        return "1 hour" if steps == self.per_hour else f"{self.hours(steps):,} hours"

    def _off_step(self, value: str) -> InputError:
        if self.per_hour == 1:
            return InputError(f"{value} is off the whole hour; round it, or set step_minutes")
        return InputError(f"{value} is off the step of {self.step_minutes} minutes; round it")
