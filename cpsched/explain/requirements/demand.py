"""What customers and the business ask for: orders, handshakes and service levels."""

import math
from collections.abc import Iterator
from itertools import groupby

from cpsched.checker.finding import between
from cpsched.explain.proofs.supply import sources_of
from cpsched.explain.requirements.edits import lowered
from cpsched.explain.requirements.loosening import (
    TONNE_KG,
    Loosening,
    SoftConstraint,
    Step,
    from_to,
    quantity,
    steps_of,
    switch,
)
from cpsched.explain.requirements.tanks import ceilings_kg
from cpsched.problem.instance import Forecast, Instance
from cpsched.problem.plant import Plant, PlantOrder
from cpsched.problem.units import plural, show_tonnes


def orders(instance: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """An order may load later, sooner or off site, be deferred, or be dropped."""
    split = [list(trucks) for _, trucks in groupby(plant.orders, lambda truck: truck.source)]
    # A conflict sheds these in turn, so it keeps the few large and early orders.
    split.sort(key=lambda x: (x[0].grade, -x[0].window.stop, x[0].volume_kg))
    return (_order(instance, plant, trucks) for trucks in split)


def _order(instance: Instance, plant: Plant, trucks: list[PlantOrder]) -> SoftConstraint:
    order, clock = trucks[0], plant.clock
    o, window = order.source, order.window
    given, path = instance.orders[o], ("orders", o)
    step = 24 if window.start % 24 == window.stop % 24 == 0 else 1

    def later(n: int) -> Step:
        stop = window.stop + n * step
        to = clock.day(stop // 24 - 1) if step == 24 else clock.moment(stop)
        shown = clock.show_day(stop // 24 - 1) if step == 24 else clock.show(stop)
        return {(*path, "to"): to}, f"let {given.id} be picked up as late as {shown}"

    def earlier(n: int) -> Step:
        start = window.start - n * step
        words = f"let {given.id} be picked up as early as {clock.show(start)}"
        return {(*path, "from_"): clock.moment(start)}, words

    ways = [Loosening("early", steps_of(window.start, step), earlier, o)]
    if order.late_cost is None:
        kind = "late" if order.firm else "window"
        ways.append(Loosening(kind, steps_of(plant.steps - window.stop, step), later, o))
    if given.onsite_only:
        words = f"let {given.id} load off site"
        ways.append(switch("offsite", {(*path, "onsite_only"): False}, words, o))
    if order.firm:
        words = f"drop {given.id} (make it not firm)"
        ways.append(switch("drop", {(*path, "firm"): False}, words, o))
    if order.firm and window.stop > plant.steps:
        words = "defer the orders that may load after the horizon (later_orders: deferred)"
        ways.append(switch("defer", {("later_orders",): "deferred"}, words))
    what = f"{show_tonnes(sum(x.volume_kg for x in trucks))} of {plant.grades[order.grade].name}"
    message = (
        f"{given.id} {'needs' if order.firm else 'can only take its'} {what}"
        + f" in {plural(len(trucks), 'truck')}" * (len(trucks) > 1)
        + " on site" * order.onsite_only
        + f" from {between(plant, window)}"
        + ", or later" * (order.late_cost is not None)
    )
    rule = "order-once" if order.firm else "order-window"
    return SoftConstraint(rule, given.id, message, tuple(ways))


def handshakes(_: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """A minimum may fall, and a maximum rise."""
    sources, ceilings = sources_of(plant), ceilings_kg(plant)
    for g in plant.products:
        grade, path = plant.grades[g], ("grades", g)
        # A continuous unit makes whole hours, so nothing lies between these steps.
        sizes = (x.made_kg if plant.units[x.unit].modes else TONNE_KG for x in sources[g])
        step = math.gcd(*sizes) or TONNE_KG
        what = f"the handshake's minimum for {grade.name}"
        way = quantity("minimum", (*path, "min_production"), grade.min_kg, 0, what, step)
        message = f"the handshake needs at least {show_tonnes(grade.min_kg)} of {grade.name} made"
        yield SoftConstraint("handshake", grade.name, message, (way,))
        if (most := grade.max_kg) is not None and most < ceilings[g]:
            what = f"the handshake's maximum for {grade.name}"
            way = quantity("maximum", (*path, "max_production"), most, ceilings[g], what, step)
            message = f"the handshake allows at most {show_tonnes(most)} of {grade.name} made"
            yield SoftConstraint("handshake", grade.name, message, (way,))


def service_levels(instance: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """A forecast may fall."""
    for g, given in enumerate(instance.grades):
        if given.forecast:
            yield _service_level(g, given.name, given.forecast, plant.grades[g].target_kg)


def _service_level(g: int, name: str, forecast: Forecast, target_kg: int) -> SoftConstraint:
    def lower(n: int) -> Step:
        change = from_to(target_kg, max(0, target_kg - n * TONNE_KG))
        words = f"lower the forecast for {name}, and its service target {change}"
        return {("grades", g, "forecast"): lowered(forecast, n * TONNE_KG)}, words

    message = f"the service level needs {show_tonnes(target_kg)} of {name} picked up"
    way = Loosening("minimum", steps_of(target_kg), lower)
    return SoftConstraint("service-level", name, message, (way,))
