"""The requirements that the site sets: tanks, unit, gantry, jetty and calendar."""

from collections.abc import Iterator

from cpsched.advice.arithmetic import ceiling_kg
from cpsched.advice.edits import GONE
from cpsched.advice.levers import TONNE_KG, Demand, Lever, Step, from_to, steps_of, switch
from cpsched.checker.finding import between
from cpsched.problem.clock import WEEKDAYS
from cpsched.problem.faults import Path
from cpsched.problem.instance import Changeover, Instance, Window
from cpsched.problem.plant import Plant
from cpsched.problem.units import plural, show_tonnes, tonnes


def site_limits(instance: Instance, plant: Plant) -> Iterator[Demand]:
    for k, tank in enumerate(plant.tanks):
        path, most_kg = ("tanks", k), ceiling_kg(plant, tank.grade)
        yield from _capacity("ullage", tank.name, path, tank.capacity_kg, most_kg)
        yield from _holds(plant, k)
        for i, window in enumerate(instance.tanks[k].outages):
            yield from _stoppage(plant, "outage", tank.name, (*path, "outages", i), window)
    for i, window in enumerate(instance.unit.downtime):
        yield from _stoppage(plant, "downtime", None, ("unit", "downtime", i), window)
    for v, barge in enumerate(plant.barges):
        most_kg = barge.rate_kg * len(plant.clip(barge.load))
        yield from _capacity(
            "barge-capacity", barge.name, ("barges", v), barge.capacity_kg, most_kg
        )
    yield from _changeovers(instance, plant)
    yield from _calendar(instance, plant)
    trucks, barges = len(plant.orders), len(plant.barges)
    yield from _count("gantry-bays", "bays", plant.bays, trucks, "bay")
    yield from _count(
        "gantry-slots", "slots_per_day", plant.slots_per_day, trucks, "slot", " a day"
    )
    yield from _count("jetty-berths", "berths", plant.berths, barges, "berth")
    yield from _count("jetty-slots", "slots", plant.jetty_slots, barges, "slot")


def _count(
    rule: str, key: str, limit: int | None, enough: int, noun: str, per: str = ""
) -> Iterator[Demand]:
    if limit is None or limit >= enough:
        return
    place = rule.partition("-")[0]

    def more(n: int) -> Step:
        words = f"add {plural(n, noun)}{per} at the {place}, making {limit + n:,}"
        return {(place, key): limit + n}, words

    message = f"the {place} has {plural(limit, noun)}{per}"
    yield Demand(rule, None, message, {(place, key): enough}, (Lever(enough - limit, more),))


def _capacity(rule: str, name: str, owner: Path, has_kg: int, enough_kg: int) -> Iterator[Demand]:
    def larger(n: int) -> Step:
        new = has_kg + n * TONNE_KG
        words = f"raise the capacity of {name} {from_to(has_kg, new)}"
        return {(*owner, "capacity"): tonnes(new)}, words

    if has_kg < enough_kg:
        lever = Lever(steps_of(enough_kg - has_kg), larger)
        message = f"{name} holds at most {show_tonnes(has_kg)}"
        yield Demand(rule, name, message, larger(lever.most)[0], (lever,))


def _holds(plant: Plant, k: int) -> Iterator[Demand]:
    tank, clock = plant.tanks[k], plant.clock
    if plant.waste and k == plant.waste.tank:
        return

    def quicker(n: int) -> Step:
        left = tank.test_hours - n
        words = f"shorten the test of {tank.name} from {tank.test_hours} to {plural(left, 'hour')}"
        return {("tanks", k, "test_hours"): left}, words

    def sooner(n: int) -> Step:
        hour = tank.held_until - n
        words = f"release {tank.name} {plural(n, 'hour')} sooner, on {clock.show(hour)}"
        return {("tanks", k, "held_until"): clock.moment(hour)}, words

    for hours, pull, state in (
        (tank.test_hours, quicker, f"for {plural(tank.test_hours, 'hour')} after each fill"),
        (tank.held_until, sooner, f"until {clock.show(tank.held_until)}"),
    ):
        if hours:
            message = f"{tank.name} is held {state}"
            yield Demand("test-hold", tank.name, message, pull(hours)[0], (Lever(hours, pull),))


def _changeovers(instance: Instance, plant: Plant) -> Iterator[Demand]:
    for i, listed in enumerate(instance.unit.changeovers):

        def quicker(n: int, i: int = i, listed: Changeover = listed) -> Step:
            words = f"cut {plural(n, 'idle hour')} from the change {listed.from_} to {listed.to}"
            return {("unit", "changeovers", i, "idle_hours"): listed.idle_hours - n}, words

        if idle := listed.idle_hours:
            message = (
                f"the change from {listed.from_} to {listed.to} has {plural(idle, 'idle hour')}"
            )
            yield Demand(
                "changeover", listed.to, message, quicker(idle)[0], (Lever(idle, quicker),)
            )
    for g in plant.products:
        new = plant.grades[g].name
        barred = [
            plant.grades[old].name
            for old in plant.products
            if old != g and (old, g) not in plant.changeovers
        ]
        levers = tuple(_new_changeover(old, new) for old in barred)
        if barred:
            lifted = {path: value for lever in levers for path, value in lever.pull(1)[0].items()}
            yield Demand(
                "sequence", new, f"{new} cannot follow {' or '.join(barred)}", lifted, levers
            )


def _new_changeover(old: str, new: str) -> Lever:
    path = ("unit", "changeovers", repr((old, new)))
    added = Changeover.from_dict({"from": old, "to": new})
    return switch({path: added}, f"allow a changeover from {old} to {new}, taking no time")


def _calendar(instance: Instance, plant: Plant) -> Iterator[Demand]:
    loading, path = instance.calendar.loading_days, ("calendar", "loading_days")
    met = {WEEKDAYS[plant.clock.day(d).weekday()] for d in range(min(7, plant.days))}
    if closed := [day for day in WEEKDAYS if day in met and day not in loading]:
        levers = tuple(
            switch({(*path, day): day}, f"let trucks load on {day.title()} too") for day in closed
        )
        message = f"trucks do not load on {' or '.join(day.title() for day in closed)}"
        yield Demand("calendar", None, message, {(*path, day): day for day in closed}, levers)
    holidays = instance.calendar.holidays
    for holiday in dict.fromkeys(holidays):
        if 0 <= (d := plant.clock.hour(holiday) // 24) < plant.days:
            shown = plant.clock.show_day(d)
            lifted: dict[Path, object] = {
                ("calendar", "holidays", i): GONE for i, x in enumerate(holidays) if x == holiday
            }
            lever = switch(lifted, f"let trucks load on the holiday of {shown}")
            yield Demand("calendar", None, f"{shown} is a holiday", lifted, (lever,))


def _stoppage(
    plant: Plant, rule: str, subject: str | None, path: Path, given: Window
) -> Iterator[Demand]:
    """A spell of downtime, or an outage."""
    clock = plant.clock
    window = range(clock.hour(given.from_), clock.end_hour(given.to))
    inside = plant.clip(window)
    name = f"the outage of {subject}" if subject else "the unit's downtime"

    def shorter(n: int, at_end: bool) -> Step:
        if n >= len(inside):
            return {path: GONE}, f"cancel {name} from {between(plant, window)}"
        hour = inside.stop - n if at_end else inside.start + n
        words = (
            f"shorten {name} by {plural(n, 'hour')}, "
            f"so that it {'ends' if at_end else 'starts'} on {clock.show(hour)}"
        )
        return {(*path, "to" if at_end else "from_"): clock.moment(hour)}, words

    if inside:
        state = f"{subject} is out" if subject else "the unit is down"
        message = f"{state} from {between(plant, window)}, {plural(len(window), 'hour')}"
        levers = (
            Lever(len(inside), lambda n: shorter(n, True)),
            Lever(len(inside), lambda n: shorter(n, False)),
        )
        yield Demand(rule, subject, message, {path: GONE}, levers)
