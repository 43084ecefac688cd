"""Writes breakdowns, outages, failed tests and late barges into an instance and its rows."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from cpsched.planning.events import Event, Fact
from cpsched.planning.times import changed, hours_of, unit_records, window_of, with_units
from cpsched.problem.activities import Activities, IndexedPumping
from cpsched.problem.clock import Clock
from cpsched.problem.instance import Instance, Receipt, Window
from cpsched.problem.units import plural


class Disruptions:
    """Applies the events that are not about orders. Levels are left to `Actuals`.

    Args:
        instance: With dated times.
        rows: The schedule in force.
        now: The hour of the update.

    Attributes:
        instance: With the new downtime, outages, holds, windows and delivery times.
        rows: With the late barges moved, and without those that did not come.
        withdrawn: The barges that did not come.
        failed_since: For each tank that failed a test, the hour from which it was not drawn.
        facts: What was applied.
    """

    def __init__(self, instance: Instance, rows: Activities, now: int) -> None:
        self.instance, self.rows, self._now = instance, rows, now
        self._clock = clock = Clock(instance.start)
        self._since = 0 if instance.as_of is None else clock.step(instance.as_of)
        self.withdrawn: set[int] = set()
        self.failed_since: dict[int, int] = {}
        self.facts: list[Fact] = []

    def apply(self, event: Event) -> None:
        """Take one event."""
        steps = {"down": self._down, "outage": self._outage, "failed-test": self._failed_test}
        steps |= {"late": self._late, "no-show": self._no_barge}
        self.facts.append(Fact(event.kind, event.subject or "", steps[event.kind](event)))

    def _with(self, windows: tuple[Window, ...], span: range) -> tuple[Window, ...]:
        """A second report of a stop with the same start corrects its end."""
        others = (x for x in windows if self._clock.step(x.from_) != span.start)
        return (*others, window_of(self._clock, span))

    def _words(self, span: range) -> str:
        words = f"from {self._clock.show(span.start)} to {self._clock.show(span.stop)}"
        if span.start < 0:
            words += f"; work before {self._clock.show(0)} stands, so give the tanks' levels"
        return words

    def _change_tank(self, k: int, **changes: object) -> None:
        tanks = list(self.instance.tanks)
        tanks[k] = changed(tanks[k], **changes)
        self.instance = changed(self.instance, tanks=tuple(tanks))

    def _tank(self, event: Event) -> int:
        return [tank.name for tank in self.instance.tanks].index(event.subject or "")

    def _move_receipts(self, hours: dict[int, int]) -> None:
        receipts = (
            changed(x, start=self._clock.moment(hours[i])) if i in hours else x
            for i, x in enumerate(self.instance.receipts)
        )
        if hours:
            self.instance = changed(self.instance, receipts=tuple(receipts))

    def _due(self, since: int) -> Iterator[tuple[int, int, Receipt]]:
        for i, receipt in enumerate(self.instance.receipts):
            if (hour := self._clock.step(receipt.start)) >= since:
                yield hour, i, receipt

    def _down(self, event: Event) -> str:
        span, names = event.span(self._clock, self._now), [x.name for x in self.instance.units]
        stopped = [event.subject] if event.subject in names else names
        units = (
            changed(unit, downtime=self._with(unit.downtime, span))
            if not names or names[u] in stopped
            else unit
            for u, unit in enumerate(unit_records(self.instance))
        )
        self.instance = with_units(self.instance, units)
        batches = self._due(span.start)
        self._move_receipts({i: max(t, span.stop) for t, i, x in batches if x.source in stopped})
        who = stopped[0] if len(stopped) == 1 else "every unit" if names else "the unit"
        return f"{who} is down {self._words(span)}"

    def _outage(self, event: Event) -> str:
        span, k = event.span(self._clock, self._now), self._tank(event)
        self._change_tank(k, outages=self._with(self.instance.tanks[k].outages, span))
        due = self._due(span.start)
        self._move_receipts({i: max(t, span.stop) for t, i, x in due if x.tank == event.subject})
        return f"{event.subject} is out {self._words(span)}"

    def _failed_test(self, event: Event) -> str:
        k = self._tank(event)
        tank = self.instance.tanks[k]
        span = event.span(self._clock, self._now, tank.test_hours)
        until = max(span.stop, 0 if tank.held_until is None else self._clock.step(tank.held_until))
        self._change_tank(k, held_until=self._clock.moment(until))
        self.failed_since[k] = min(span.start, self.failed_since.get(k, span.start))
        lost = f", and {event.tonnes:,f} t is written off" if event.tonnes else ""
        return f"{tank.name} failed its test: it is held until {self._clock.show(until)}{lost}"

    def _late(self, event: Event) -> str:
        clock, name, delay = self._clock, event.subject, event.hours or 0
        since = event.first_hour(clock, self._since)
        due = [(t, i) for t, i, x in self._due(since) if x.source == name]
        due = due or sorted((t, i) for t, i, x in self._due(since) if x.tank == name)[:1]
        self._move_receipts({i: hour + delay for hour, i in due})

        def later(window: Window) -> Window:
            hours = hours_of(clock, window)
            first, stop = hours.start >= since, hours.stop > since
            return window_of(clock, range(hours.start + delay * first, hours.stop + delay * stop))

        def moved(pumps: Iterable[IndexedPumping], b: int) -> tuple[IndexedPumping, ...]:
            hourly = (x._replace(start=x.start + n, steps=1) for x in pumps for n in range(x.steps))
            return tuple(
                x._replace(start=x.start + delay) if x.barge == b and x.start >= since else x
                for x in hourly
            )

        barges, rows = list(self.instance.barges), self.rows
        for b in (b for b, barge in enumerate(barges) if barge.name == name):
            windows = {"load": later(barges[b].load), "discharge": later(barges[b].discharge)}
            barges[b] = changed(barges[b], **windows)
            self.instance = changed(self.instance, barges=tuple(barges))
            pumps = {"loads": moved(rows.loads, b), "discharges": moved(rows.discharges, b)}
            self.rows = replace(rows, loads=pumps["loads"], discharges=pumps["discharges"]).joined()
        delivery = any(tank.name == name for tank in self.instance.tanks)
        return f"{'the next delivery to ' * delivery}{name} is {plural(delay, 'hour')} late"

    def _no_barge(self, event: Event) -> str:
        b = [barge.name for barge in self.instance.barges].index(event.subject or "")
        self.withdrawn.add(b)
        loads = tuple(x for x in self.rows.loads if x.barge != b)
        discharges = tuple(x for x in self.rows.discharges if x.barge != b)
        self.rows = replace(self.rows, loads=loads, discharges=discharges)
        return f"{event.subject} did not come, and is withdrawn"
