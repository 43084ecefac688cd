"""What trucks and barges require: the calendar, the gantry, the jetty and cargo space."""

from collections.abc import Iterator
from functools import partial

from cpsched.explain.requirements.edits import GONE, Edits
from cpsched.explain.requirements.loosening import SoftConstraint, quantity, switch, whole
from cpsched.problem.clock import WEEKDAYS
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant
from cpsched.problem.units import plural, show_tonnes


def barges(_: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """A barge's capacity may rise."""
    for v, barge in enumerate(plant.barges):
        has, what = barge.capacity_kg, f"the capacity of {barge.name}"
        enough = max(has, barge.rate_kg * len(plant.clip(barge.load)))
        way = quantity("cargo", ("barges", v, "capacity"), has, enough, what)
        message = f"{barge.name} holds at most {show_tonnes(has)}"
        yield SoftConstraint("barge-capacity", barge.name, message, (way,))


def days(instance: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """Trucks may load on another weekday, or on a holiday."""
    calendar, clock = instance.calendar, plant.clock
    met = {WEEKDAYS[clock.day(d).weekday()] for d in range(min(7, plant.days))}
    closed = [day for day in WEEKDAYS if day in met and day not in calendar.loading_days]
    ways = tuple(
        switch("day", {("calendar", "loading_days", x): x}, f"let trucks load on {x.title()} too")
        for x in closed
    )
    message = f"trucks do not load on {' or '.join(day.title() for day in closed)}"
    yield SoftConstraint("calendar", None, message, ways)
    for holiday in dict.fromkeys(calendar.holidays):
        if 0 <= (d := clock.step(holiday) // 24) < plant.days:
            copies = (i for i, x in enumerate(calendar.holidays) if x == holiday)
            edits: Edits = {("calendar", "holidays", i): GONE for i in copies}
            way = switch("day", edits, f"let trucks load on the holiday of {clock.show_day(d)}")
            yield SoftConstraint("calendar", None, f"{clock.show_day(d)} is a holiday", (way,))


def loading_hours(_: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """Loading may end later, or start sooner."""
    path, hours = ("calendar", "loading_hours"), plant.loading_hours
    ways = (
        whole("hours", (*path, "to"), hours.stop, 24, "let trucks load until {:02d}:00".format),
        whole("hours", (*path, "from_"), hours.start, 0, "let trucks load from {:02d}:00".format),
    )
    message = f"trucks load only from {hours.start:02d}:00 to {hours.stop:02d}:00"
    yield SoftConstraint("calendar", None, message, ways)


def places(_: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """The gantry and the jetty may have more bays, berths and slots."""

    def words(place: str, noun: str, per: str, has: int, new: int) -> str:
        return f"add {plural(new - has, noun)}{per} at the {place}, making {new:,}"

    for place, key, noun, per, has in (
        ("gantry", "bays", "bay", "", plant.bays),
        ("gantry", "slots_per_day", "slot", " a day", plant.slots_per_day),
        ("jetty", "berths", "berth", "", plant.berths),
        ("jetty", "slots", "slot", "", plant.jetty_slots),
    ):
        enough = len(plant.orders if place == "gantry" else plant.barges)
        if has is not None and has < enough:
            way = whole(place, (place, key), has, enough, partial(words, place, noun, per, has))
            message = f"the {place} has {plural(has, noun)}{per}"
            yield SoftConstraint(f"{place}-{noun}s", None, message, (way,))
