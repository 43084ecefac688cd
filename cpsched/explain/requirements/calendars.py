"""Requirements of time: downtime, outages, loading days, and the calendars that things keep to."""

from collections import defaultdict
from collections.abc import Iterator

from cpsched.checker.finding import between
from cpsched.explain.requirements.edits import GONE, Edits, names_on
from cpsched.explain.requirements.loosening import Loosening, SoftConstraint, Step, switch
from cpsched.problem.about import fields_below, records_at
from cpsched.problem.clock import HOURS_PER_DAY, WEEKDAYS
from cpsched.problem.faults import Path
from cpsched.problem.instance import Instance, Window
from cpsched.problem.limits import MAX_NAME_LENGTH
from cpsched.problem.plant import Plant, overlap
from cpsched.problem.records.calendars import Shift, WorkCalendar
from cpsched.problem.timeline import span_of
from cpsched.problem.units import plural
from cpsched.search.dayplan.words import listed

_ALWAYS = Shift.from_dict({"days": WEEKDAYS, "from": 0, "to": HOURS_PER_DAY})


def stoppages(instance: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """Each window of downtime or of an outage may end sooner, or start later."""
    for pattern, spec in fields_below(Instance):
        closes = spec.record is Window and spec.many and spec.about.rule
        for path, record in records_at(instance, pattern) if closes else ():
            for i, window in enumerate(getattr(record, spec.name)):
                place, name = (*path, spec.name, i), getattr(record, "name", None)
                yield _stoppage(plant, spec.about.rule, name, place, window)


def _stoppage(
    plant: Plant, rule: str, subject: str | None, path: Path, given: Window
) -> SoftConstraint:
    clock, who, out = plant.clock, subject or "the unit", rule == "outage"
    name = f"the outage of {who}" if out else f"{who}'s {rule}"
    window = span_of(clock, given)
    ahead = overlap(window, range(plant.now, plant.steps))

    def shorter(at_end: bool) -> Loosening:
        def by(n: int) -> Step:
            if n >= len(ahead):
                return {path: GONE}, f"cancel {name} from {between(plant, window)}"
            step = ahead.stop - n if at_end else ahead.start + n
            words = (
                f"shorten {name} by {clock.show_hours(n)}, "
                f"so that it {'ends' if at_end else 'starts'} on {clock.show(step)}"
            )
            return {(*path, "to" if at_end else "from_"): clock.moment(step)}, words

        kind = ("outage" if out else "downtime") if at_end else "later-stop"
        return Loosening(kind, len(ahead), by, trial=at_end * len(ahead))

    message = (
        f"{who} is {'out' if out else 'down'} from {between(plant, window)}, "
        f"{clock.show_hours(len(window))}"
    )
    group = f"{'outages' if out else 'stops'} of {who}"
    return SoftConstraint(
        rule, subject, message, (shorter(True), shorter(False)), group, ahead.start
    )


def loading_days(instance: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """Trucks may load on another weekday, or on a holiday."""
    calendar, clock = instance.calendar, plant.clock
    closed = [day for day in _weekdays(plant) if day not in calendar.loading_days]
    ways = tuple(
        switch("day", {("calendar", "loading_days", x): x}, f"let trucks load on {x.title()} too")
        for x in closed
    )
    message = f"trucks do not load on {' or '.join(day.title() for day in closed)}"
    yield SoftConstraint("calendar", None, message, ways)
    for holiday in dict.fromkeys(calendar.holidays):
        if 0 <= (d := (holiday - instance.start).days) < plant.days:
            copies = (i for i, x in enumerate(calendar.holidays) if x == holiday)
            edits: Edits = {("calendar", "holidays", i): GONE for i in copies}
            way = switch("day", edits, f"let trucks load on the holiday of {clock.show_day(d)}")
            message = f"{clock.show_day(d)} is a holiday"
            yield SoftConstraint("calendar", None, message, (way,), "holidays", clock.step(holiday))


def _weekdays(plant: Plant) -> list[str]:
    met = {plant.clock.day(d).weekday() for d in range(min(len(WEEKDAYS), plant.days))}
    return [WEEKDAYS[n] for n in sorted(met)]


def opening_hours(instance: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """A calendar may be open for longer, for those who keep to it by one rule."""
    users: dict[str, dict[str, list[Path]]] = defaultdict(lambda: defaultdict(list))
    for pattern, spec in fields_below(Instance):
        for path, record in (
            records_at(instance, pattern) if spec.about.refers == "calendars" else ()
        ):
            users[getattr(record, spec.name)][spec.about.rule].append((*path, spec.name))
    taken = {calendar.name for calendar in instance.calendars}
    for c, calendar in enumerate(instance.calendars):
        for rule, places in users[calendar.name].items():
            path = ("calendars", c)
            setup: dict[Path, object] = {}
            if rule and len(users[calendar.name]) > 1:
                # These users get a copy, so that the calendar's other uses and prices stay.
                name = _unused(f"{calendar.name[: MAX_NAME_LENGTH // 2]} for {rule}", taken)
                path = ("calendars", name)
                setup = {path: calendar.replace(name=name), **dict.fromkeys(places, name)}
            if rule:
                names = [(names_on(instance, x) or [f"the {x[0]}"])[-1] for x in places]
                yield _calendar(plant, rule, names, calendar, path, setup)


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "+"
    return name


def _calendar(
    plant: Plant, rule: str, users: list[str], calendar: WorkCalendar, path: Path, setup: Edits
) -> SoftConstraint:
    clock, shifts = plant.clock, calendar.weekly
    what = f"the calendar {calendar.name}, for {listed(users)},"
    lengths = [(x.to - x.from_) % HOURS_PER_DAY or HOURS_PER_DAY for x in shifts]

    def longer(hours: int) -> Step:
        edits = dict(setup)
        for i, (x, length) in enumerate(zip(shifts, lengths, strict=True)):
            to = x.from_ + min(HOURS_PER_DAY, length + hours)
            edits[(*path, "weekly", i, "to")] = to - HOURS_PER_DAY if to > HOURS_PER_DAY else to
        return edits, f"keep {what} open {plural(hours, 'hour')} longer each day"

    spare = int(HOURS_PER_DAY - min(lengths, default=HOURS_PER_DAY))
    ways = [Loosening("hours", spare, longer, trial=min(1, spare))]
    for day in _weekdays(plant) if shifts else ():
        if all(day not in x.days for x in shifts):
            edits = {**setup, (*path, "weekly", 0, "days", day): day}
            ways.append(switch("day", edits, f"open {what} on {day.title()} too"))
    for i, given in enumerate(calendar.closed):
        if plant.clip(window := span_of(clock, given)):
            words = f"do not close {what} from {between(plant, window)}"
            ways.append(switch("day", {**setup, (*path, "closed", i): GONE}, words))
    edits = {**setup, (*path, "weekly", "always"): _ALWAYS}
    ways.append(switch("always-open", edits, f"keep {what} open day and night", trial=0))
    message = f"{listed(users)} keep{'s' * (len(users) == 1)} to the calendar {calendar.name}"
    subject = users[0] if len(users) == 1 and not users[0].startswith("the ") else calendar.name
    return SoftConstraint(rule, subject, message, tuple(ways))
