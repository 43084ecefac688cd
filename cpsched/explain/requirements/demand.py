"""What customers ask for and suppliers bring: orders, service levels and receipts."""

from collections.abc import Callable, Iterator
from itertools import groupby

from cpsched.checker.finding import between
from cpsched.explain.requirements.edits import GONE
from cpsched.explain.requirements.loosening import (
    TONNE_KG,
    Loosening,
    SoftConstraint,
    Step,
    steps_of,
    switch,
)
from cpsched.problem.instance import Forecast, Instance
from cpsched.problem.plant import Plant, PlantOrder, service_target_kg
from cpsched.problem.timeline import span_of
from cpsched.problem.units import kg, plural, show_tonnes, tonnes


def orders(instance: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """An order may load later, sooner or off site, be deferred, or be dropped."""
    split = [list(trucks) for _, trucks in groupby(plant.orders, lambda truck: truck.source)]
    # A conflict sheds these in turn, so it keeps the few large and early orders.
    split.sort(key=lambda x: (x[0].grade, -x[0].window.stop, x[0].volume_kg))
    loading = {plant.orders[x.order].source for x in plant.in_hand.pickups}
    return (_order(instance, plant, x) for x in split if x[0].source not in loading)


def _order(instance: Instance, plant: Plant, trucks: list[PlantOrder]) -> SoftConstraint:
    order, clock = trucks[0], plant.clock
    o, given = order.source, instance.orders[order.source]
    path, window = ("orders", o), span_of(clock, given)
    day = plant.steps_per_day
    step = day if window.start % day == window.stop % day == 0 else 1

    def later(n: int) -> Step:
        stop = window.stop + n * step
        to = clock.day(stop // day - 1) if step == day else clock.moment(stop)
        shown = clock.show_day(stop // day - 1) if step == day else clock.show(stop)
        return {(*path, "to"): to}, f"let {given.id} be picked up as late as {shown}"

    def earlier(n: int) -> Step:
        start = window.start - n * step
        words = f"let {given.id} be picked up as early as {clock.show(start)}"
        return {(*path, "from_"): clock.moment(start)}, words

    def moved(kind: str, room: int, by: Callable[[int], Step]) -> Loosening:
        most = steps_of(room, step)
        return Loosening(kind, most, by, o, trial=min(most, day // step))

    ways = [moved("early", window.start - plant.now, earlier)]
    if given.late_cost is None:
        ways.append(moved("late" if order.firm else "window", plant.steps - window.stop, later))
    if given.onsite_only:
        words = f"let {given.id} load off site"
        ways.append(switch("offsite", {(*path, "onsite_only"): False}, words, o))
    if order.firm:
        words = f"drop {given.id} (make it not firm)"
        ways.append(switch("drop", {(*path, "firm"): False}, words, o, trial=0))
    if order.firm and window.stop > plant.steps:
        words = "defer the orders that may load after the horizon (later_orders: deferred)"
        ways.append(switch("defer", {("later_orders",): "deferred"}, words, trial=0))
    what = f"{show_tonnes(sum(x.volume_kg for x in trucks))} of {plant.grades[order.grade].name}"
    message = (
        f"{given.id} {'needs' if order.firm else 'can only take its'} {what}"
        + f" in {plural(len(trucks), 'truck')}" * (len(trucks) > 1)
        + " on site" * order.onsite_only
        + f" from {between(plant, window)}"
        + ", or later" * (order.late_cost is not None)
    )
    rule = "order-once" if order.firm else "order-window"
    group = (
        f"{'firm orders' if order.firm else 'other orders'} for {plant.grades[order.grade].name}"
    )
    return SoftConstraint(rule, given.id, message, tuple(ways), group, max(0, window.start))


def service_levels(instance: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """A forecast may fall."""
    for g, given in enumerate(instance.grades):
        if given.forecast and plant.grades[g].target_kg:
            yield _service_level(g, given.name, given.forecast)


def _service_level(g: int, name: str, forecast: Forecast) -> SoftConstraint:
    target_kg = service_target_kg(forecast)

    def lower(n: int) -> Step:
        change = f"from {show_tonnes(target_kg)} to {show_tonnes(max(0, target_kg - n * TONNE_KG))}"
        words = f"lower the forecast for {name}, and its service target {change}"
        return {("grades", g, "forecast"): _lowered(forecast, n * TONNE_KG)}, words

    message = f"the service level needs {show_tonnes(target_kg)} of {name} picked up"
    way = Loosening("minimum", steps_of(target_kg), lower, trial=steps_of(target_kg // 10))
    return SoftConstraint("service-level", name, message, (way,), "service levels")


def _lowered(forecast: Forecast, by_kg: int) -> Forecast | None:
    """The forecast whose service target is lower by so much."""
    left_kg = service_target_kg(forecast) - by_kg
    if left_kg <= 0:
        return None
    if tonnes(by_kg) <= forecast.mean:
        return forecast.replace(mean=forecast.mean - tonnes(by_kg))
    return forecast.replace(mean=tonnes(left_kg), std=0)


def receipt(instance: Instance, i: int) -> SoftConstraint:
    """A receipt may come later, or be smaller. Either can cause a shortage, so none is lifted."""
    given, clock = instance.receipts[i], instance.clock
    start, volume_kg, path = clock.step(given.start), kg(given.volume), ("receipts", i)
    name = f"the receipt of {show_tonnes(volume_kg)} in {given.tank} on {clock.show(start)}"

    def later(days: int) -> Step:
        step = start + days * clock.per_day
        return {(*path, "start"): clock.moment(step)}, f"put off {name} to {clock.show(step)}"

    def smaller(n: int) -> Step:
        if (left_kg := volume_kg - n * TONNE_KG) <= 0:
            return {path: GONE}, f"cancel {name}"
        return {(*path, "volume"): tonnes(left_kg)}, f"cut {name} to {show_tonnes(left_kg)}"

    ways = (
        Loosening("receipt", instance.days - start // clock.per_day, later),
        Loosening("receipt", steps_of(volume_kg), smaller),
    )
    message = f"{show_tonnes(volume_kg)} arrives in {given.tank} on {clock.show(start)}"
    return SoftConstraint("ullage", given.tank, message, ways, start=start)
