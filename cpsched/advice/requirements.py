"""What an instance asks for, piece by piece: orders, handshakes, service levels, final stocks."""

import math
from collections.abc import Iterator

from cpsched.advice.edits import lowered
from cpsched.advice.levers import TONNE_KG, Demand, Lever, Step, from_to, steps_of, switch
from cpsched.advice.site_limits import site_limits
from cpsched.checker.finding import between
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant, plant_of
from cpsched.problem.units import show_tonnes, tonnes


def requirements_of(instance: Instance) -> list[Demand]:
    plant = plant_of(instance)
    # A conflict sheds these in turn, so it keeps the few large and early orders.
    turn = sorted(
        range(len(plant.orders)),
        key=lambda o: ((x := plant.orders[o]).grade, -x.window.stop, x.volume_kg),
    )
    found = [_order(instance, plant, o) for o in turn]
    for g in range(len(plant.grades)):
        found += [*_handshake(plant, g), *_service_level(instance, plant, g)]
    for k in range(len(plant.tanks)):
        found += _final_stock(plant, k)
    return [*found, *site_limits(instance, plant)]


def _order(instance: Instance, plant: Plant, o: int) -> Demand:
    order, given, clock = plant.orders[o], instance.orders[o], plant.clock
    path, window = ("orders", o), order.window
    step = 24 if window.start % 24 == window.stop % 24 == 0 else 1

    def later(n: int) -> Step:
        stop = window.stop + n * step
        to = clock.day(stop // 24 - 1) if step == 24 else clock.moment(stop)
        shown = clock.show_day(stop // 24 - 1) if step == 24 else clock.show(stop)
        return {(*path, "to"): to}, f"let {order.id} be picked up as late as {shown}"

    def earlier(n: int) -> Step:
        start = window.start - n * step
        words = f"let {order.id} be picked up as early as {clock.show(start)}"
        return {(*path, "from_"): clock.moment(start)}, words

    levers = [
        Lever(steps_of(plant.hours - window.stop, step), later),
        Lever(steps_of(window.start, step), earlier),
    ]
    if given.onsite_only:
        levers.append(switch({(*path, "onsite_only"): False}, f"let {order.id} load off site"))
    if order.firm:
        levers.insert(0, switch({(*path, "firm"): False}, f"drop {order.id} (make it not firm)"))
    what = f"{show_tonnes(order.volume_kg)} of {plant.grades[order.grade].name}"
    return Demand(
        "order-once" if order.firm else "order-window",
        order.id,
        f"{order.id} {'needs' if order.firm else 'can only take its'} {what}"
        f"{' on site' if order.onsite_only else ''} from {between(plant, window)}",
        {
            (*path, "firm"): False,
            (*path, "onsite_only"): False,
            (*path, "from_"): min(0, window.start),
            (*path, "to"): max(plant.hours, window.stop),
        },
        tuple(lever for lever in levers if lever.most > 0),
    )


def _handshake(plant: Plant, g: int) -> Iterator[Demand]:
    if g not in plant.products:
        return
    grade = plant.grades[g]
    # Production comes in whole hours, so nothing lies between these steps.
    step, least, most = math.gcd(*grade.rates_kg), grade.min_kg, grade.max_kg
    low, high = ("grades", g, "min_production"), ("grades", g, "max_production")

    def lower(n: int) -> Step:
        new = (steps_of(least, step) - n) * step
        words = f"lower the handshake's minimum for {grade.name} {from_to(least, new)}"
        return {low: tonnes(new)}, words

    def higher(n: int) -> Step:
        new = ((most or 0) // step + n) * step
        words = f"raise the handshake's maximum for {grade.name} {from_to(most or 0, new)}"
        return {high: tonnes(new)}, words

    if least:
        message = f"the handshake needs at least {show_tonnes(least)} of {grade.name} made"
        lever = Lever(steps_of(least, step), lower)
        yield Demand("handshake", grade.name, message, {low: tonnes(0)}, (lever,))
    if most is not None and (beyond := plant.hours * max(grade.rates_kg) - most) > 0:
        message = f"the handshake allows at most {show_tonnes(most)} of {grade.name} made"
        lever = Lever(steps_of(beyond, step), higher)
        yield Demand("handshake", grade.name, message, {high: None}, (lever,))


def _service_level(instance: Instance, plant: Plant, g: int) -> Iterator[Demand]:
    grade, forecast = plant.grades[g], instance.grades[g].forecast
    if forecast is None or not grade.target_kg:
        return
    path, target = ("grades", g, "forecast"), grade.target_kg

    def lower(n: int) -> Step:
        change = from_to(target, max(0, target - n * TONNE_KG))
        words = f"lower the forecast for {grade.name}, and its service target {change}"
        return {path: lowered(forecast, n * TONNE_KG)}, words

    message = f"the service level needs {show_tonnes(target)} of {grade.name} picked up"
    lever = Lever(steps_of(target), lower)
    yield Demand("service-level", grade.name, message, {path: None}, (lever,))


def _final_stock(plant: Plant, k: int) -> Iterator[Demand]:
    tank, path = plant.tanks[k], ("tanks", k, "min_final")

    def lower(n: int) -> Step:
        new = max(0, tank.min_final_kg - n * TONNE_KG)
        words = f"lower the final stock of {tank.name} {from_to(tank.min_final_kg, new)}"
        return {path: tonnes(new)}, words

    if tank.min_final_kg:
        message = f"{tank.name} must end with at least {show_tonnes(tank.min_final_kg)}"
        lever = Lever(steps_of(tank.min_final_kg), lower)
        yield Demand("final-stock", tank.name, message, {path: tonnes(0)}, (lever,))
