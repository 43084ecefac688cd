"""Windows and calendars as sets of steps."""

from collections.abc import Iterable

from cpsched.problem.clock import WEEKDAYS, Clock
from cpsched.problem.instance import Instance
from cpsched.problem.records.calendars import Window, WorkCalendar
from cpsched.problem.records.trade import Order


def overlap(first: range, second: range) -> range:
    """The steps that two windows share."""
    start = max(first.start, second.start)
    return range(start, max(start, min(first.stop, second.stop)))


def span_of(clock: Clock, window: Window | Order) -> range:
    """A window's steps, within the horizon or not."""
    return range(clock.step(window.from_), clock.end_step(window.to))


def covered(spans: Iterable[range], within: range) -> frozenset[int]:
    """The steps of `within` that some span covers."""
    steps: list[int] = []
    # In order, so that each step is visited once however many spans cover it.
    for span in sorted(spans, key=lambda span: span.start):
        steps += overlap(span, range(steps[-1] + 1 if steps else within.start, within.stop))
    return frozenset(steps)


def open_steps(clock: Clock, calendar: WorkCalendar, within: range) -> frozenset[int]:
    """The steps of `within` in which a calendar is open."""
    spans = [span_of(clock, window) for window in calendar.open]
    # A shift of the day before may run past midnight.
    for day in range(within.start // clock.per_day - 1, within.stop // clock.per_day + 1):
        midnight, weekday = day * clock.per_day, WEEKDAYS[clock.day(day).weekday()]
        for shift in calendar.weekly:
            if weekday in shift.days:
                first, end = clock.steps(shift.from_), clock.steps(shift.to)
                spans.append(
                    range(midnight + first, midnight + end + clock.per_day * (end <= first))
                )
    return covered(spans, within) - covered((span_of(clock, x) for x in calendar.closed), within)


class Timeline:
    """An instance's horizon, and its windows and calendars as steps of it."""

    def __init__(self, instance: Instance) -> None:
        self.clock = instance.clock
        self.horizon = range(instance.days * self.clock.per_day)
        self.now = self.clock.step(instance.state.at) if instance.state else 0
        self.past = frozenset(range(self.now))
        self._calendars = {calendar.name: calendar for calendar in instance.calendars}
        self._open: dict[tuple[str | None, int], frozenset[int]] = {}

    def within(self, windows: Iterable[Window]) -> frozenset[int]:
        """The steps that some windows cover."""
        return covered((span_of(self.clock, x) for x in windows), self.horizon)

    def open(self, name: str | None, further_days: int = 0) -> frozenset[int]:
        """A calendar's open steps, perhaps past the horizon. With no calendar, all are open."""
        if (name, further_days) not in self._open:
            steps = range(self.horizon.stop + further_days * self.clock.per_day)
            self._open[name, further_days] = (
                frozenset(steps)
                if name is None
                else open_steps(self.clock, self._calendars[name], steps)
            )
        return self._open[name, further_days]
