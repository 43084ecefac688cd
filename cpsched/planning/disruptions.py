"""Writes the events that are not about orders into an instance and its schedule."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TypeVar

from cpsched.errors import Fault, InputError
from cpsched.planning.events import Event, Fact
from cpsched.planning.times import changed, window_of, with_units
from cpsched.problem.clock import Clock
from cpsched.problem.instance import Instance, Receipt, Window
from cpsched.problem.production import unit_records
from cpsched.problem.schedule import Delivery, Pumping, Run, Schedule, Transfer
from cpsched.problem.timeline import span_of
from cpsched.problem.units import kg, tonnes
from cpsched.risk.happenings import TankReport

Lasting = TypeVar("Lasting", Run, Transfer, Pumping)
Due = TypeVar("Due", Receipt, Delivery)


def cut_at(clock: Clock, rows: Iterable[Lasting], step: int) -> Iterator[Lasting]:
    """The rows, with any that spans a moment cut in two there."""
    for row in rows:
        before, steps = step - clock.step(row.start), clock.steps(row.hours)
        if 0 < before < steps:
            yield changed(row, hours=clock.hours(before))
            yield changed(row, start=clock.moment(step), hours=clock.hours(steps - before))
        else:
            yield row


class Disruptions:
    """Applies events one by one. Each changes only what it says.

    Args:
        instance: With dated times.
        schedule: The schedule in force, with dated times.
        since: The step at which the instance's stocks hold.
        now: The step of the update.

    Attributes:
        instance: With the new downtime, outages, windows and delivery times.
        schedule: With late barges and deliveries moved, and without barges that did not come.
        reports: Gauge readings and failed tests, by moment.
        facts: What was applied.
    """

    def __init__(self, instance: Instance, schedule: Schedule, since: int, now: int) -> None:
        self.instance, self.schedule = instance, schedule
        self._clock, self._since, self._now = instance.clock, since, now
        self._tanks = {tank.name: k for k, tank in enumerate(instance.tanks)}
        self.reports: dict[int, list[TankReport]] = defaultdict(list)
        self.facts: list[Fact] = []

    def apply(self, event: Event) -> None:
        """Take one event."""
        name = event.subject or ""
        is_unit = event.kind == "down" or (event.kind == "up" and not self._is_tank(name))
        others = {"failed-test": self._failed_test, "late": self._late, "no-show": self._no_barge}
        if event.kind == "level":
            self._level(event)
        else:
            take = self._unit_stop if is_unit else others.get(event.kind, self._outage)
            self.facts.append(Fact(event.kind, name, take(event)))

    def _is_tank(self, name: str) -> bool:
        return name in self._tanks and all(unit.name != name for unit in self.instance.units)

    def _change_tank(self, k: int, **changes: object) -> None:
        tanks = list(self.instance.tanks)
        tanks[k] = changed(tanks[k], **changes)
        self.instance = changed(self.instance, tanks=tuple(tanks))

    def _unit_stop(self, event: Event) -> str:
        names, units = [x.name for x in self.instance.units], list(unit_records(self.instance))
        stopped = [names.index(event.subject)] if event.subject in names else range(len(units))
        for u in stopped:
            # A short stop of every unit does not end a longer one that one of them is in.
            downtime, words = self._stops(units[u].downtime, event, len(stopped) == 1, "down")
            units[u] = changed(units[u], downtime=downtime)
        self.instance = with_units(self.instance, units)
        who = "every unit" if len(stopped) > 1 else names[stopped[0]] if names else "the unit"
        return f"{who} is {words}"

    def _outage(self, event: Event) -> str:
        k = self._tanks[event.subject or ""]
        outages, words = self._stops(self.instance.tanks[k].outages, event, True, "out")
        self._change_tank(k, outages=outages)
        return f"{event.subject} is {words}"

    def _stops(
        self, windows: tuple[Window, ...], event: Event, revises: bool, state: str
    ) -> tuple[tuple[Window, ...], str]:
        """A report that begins with a stop, or in one that has begun, gives that stop's end."""
        clock, spans = self._clock, [span_of(self._clock, x) for x in windows]
        new = event.span(clock, self._now)
        if event.kind == "up":
            begun = min(new.start, self._now)
            found = [i for i, x in enumerate(spans) if x.start <= begun < x.stop] or [
                i for i, x in enumerate(spans) if x.start <= begun and x.stop >= self._since
            ][-1:]
            if not found:
                cause = f"was not {state} on {clock.show(begun)}"
                fix = f"report the whole stop as {'`down`' if state == 'down' else 'an `outage`'}"
                raise InputError([Fault(event.subject or "the unit", cause, fix)])
        else:
            within = revises and new.start <= self._now
            found = [
                i
                for i, x in enumerate(spans)
                if x.start == new.start or (within and new.start in x and x.stop >= self._since)
            ]
        words = f"{state} from {clock.show(new.start)} to {clock.show(new.stop)}"
        kept = [x for i, x in enumerate(windows) if i not in found or spans[i].start < new.stop]
        if found:
            first_new = max(spans[i].stop for i in found)
            if first_new != new.stop:
                words = f"back on {clock.show(new.stop)}, and not on {clock.show(first_new)}"
            revised = [windows[i] for i in found]
            kept = [changed(x, to=clock.moment(new.stop)) if x in revised else x for x in kept]
        else:
            first_new = new.start
            kept.append(window_of(clock, new))
        if first_new < min(self._since, new.stop):
            words += f"; work before {clock.show(self._since)} stands, so give the tanks' levels"
        return tuple(kept), words

    def _level(self, event: Event) -> None:
        clock, name = self._clock, event.subject or ""
        k, moment = self._tanks[name], event.first_hour(clock, self._now)
        if moment < self._since:
            words = f"the reading of {clock.show(moment)} is older than this plan, and is left out"
            self.facts.append(Fact("assumed", name, f"{name}: {words}"))
            return
        others = [x for x in self.reports[moment] if x.source != k or x.level_kg is None]
        self.reports[moment] = [*others, TankReport(k, kg(event.tonnes or tonnes(0)))]
        last = self.instance.tanks[k].gauged_at
        self._change_tank(k, gauged_at=clock.moment(max(moment, clock.step(last or 0))))

    def _failed_test(self, event: Event) -> str:
        k = self._tanks[event.subject or ""]
        tank = self.instance.tanks[k]
        span = event.span(self._clock, self._now, tank.test_hours)
        report = TankReport(k, None, kg(event.tonnes or tonnes(0)), span.stop)
        # Ahead of any reading of that moment, which has the last word on the level.
        self.reports[max(span.start, self._since)].insert(0, report)
        lost = f", and {event.tonnes:,f} t is written off" if event.tonnes else ""
        return f"{tank.name} failed its test: it is held until {self._clock.show(span.stop)}{lost}"

    def _late(self, event: Event) -> str:
        clock, name, instance = self._clock, event.subject, self.instance
        since = max(self._since, event.first_hour(clock, self._since))
        delay, words = clock.steps(event.hours or 0), f"{name} is"

        def put_off(rows: Iterable[Due], late: list[Receipt | Delivery]) -> tuple[Due, ...]:
            return tuple(
                changed(x, start=clock.moment(clock.step(x.start) + delay))
                if any(x is y for y in late)
                else x
                for x in rows
            )

        due: list[Receipt | Delivery] = [*instance.receipts, *self.schedule.deliveries]
        due = sorted(
            (x for x in due if clock.step(x.start) >= since), key=lambda x: clock.step(x.start)
        )
        late = [x for x in due if getattr(x, "source", None) == name]
        if any(barge.name == name for barge in instance.barges):
            self._delay_barge(name, since, delay)
        elif not late:
            late = [x for x in due if name in (x.tank, getattr(x, "supply", None))][:1]
            words = f"the next delivery {'to' if name in self._tanks else 'of'} {words}"
            if not late:
                cause = f"has no delivery from {clock.show(since)} on"
                raise InputError([Fault(f"late {name}", cause, "report the tank's level instead")])
        if instance.receipts:
            self.instance = changed(self.instance, receipts=put_off(instance.receipts, late))
        self.schedule = changed(self.schedule, deliveries=put_off(self.schedule.deliveries, late))
        return f"{words} {clock.show_hours(delay)} late"

    def _delay_barge(self, name: str | None, since: int, delay: int) -> None:
        clock, schedule = self._clock, self.schedule

        def later(window: Window) -> Window:
            span = span_of(clock, window)
            first, stop = span.start + delay * (span.start >= since), span.stop + delay
            return window_of(clock, range(first, stop)) if span.stop > since else window

        def moved(rows: Iterable[Pumping]) -> tuple[Pumping, ...]:
            return tuple(
                changed(x, start=clock.moment(clock.step(x.start) + delay))
                if x.barge == name and clock.step(x.start) >= since
                else x
                for x in cut_at(clock, rows, since)
            )

        barges = (
            changed(x, load=later(x.load), discharge=later(x.discharge)) if x.name == name else x
            for x in self.instance.barges
        )
        self.instance = changed(self.instance, barges=tuple(barges))
        self.schedule = changed(
            schedule, loads=moved(schedule.loads), discharges=moved(schedule.discharges)
        )

    def _no_barge(self, event: Event) -> str:
        name, state = event.subject or "", self.instance.state
        if state and any(x.barge == name for x in state.cargo):
            cause = "has had cargo aboard since the last update"
            raise InputError([Fault(name, cause, "report it as late instead")])
        barges = tuple(x for x in self.instance.barges if x.name != name)
        self.instance = changed(self.instance, barges=barges)
        self.schedule = without_barge(self.schedule, name)
        return f"{name} did not come, and is withdrawn"


def without_barge(schedule: Schedule, name: str) -> Schedule:
    """The schedule without a barge's rows."""
    loads = tuple(x for x in schedule.loads if x.barge != name)
    discharges = tuple(x for x in schedule.discharges if x.barge != name)
    return changed(schedule, loads=loads, discharges=discharges)
