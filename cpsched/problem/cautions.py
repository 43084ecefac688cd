"""Warnings about input that is legal, but that may leave no valid schedule."""

from collections.abc import Iterator

from cpsched.problem.plant import Plant
from cpsched.problem.units import show_tonnes


def cautions(plant: Plant) -> list[str]:
    return [*_closed(plant), *_orders(plant), *_grades(plant)]


def _closed(plant: Plant) -> Iterator[str]:
    for limit, text in (
        (plant.bays, "the gantry has no bays, so no truck can load on site"),
        (plant.slots_per_day, "the gantry has no slots, so no truck can load on site"),
        (plant.berths, "the jetty has no berths, so no barge can load"),
        (plant.jetty_slots, "the jetty has no slots, so no barge can load"),
    ):
        if limit == 0:
            yield text


def _orders(plant: Plant) -> Iterator[str]:
    largest = {
        (g, onsite_only): max(
            (plant.tanks[k].capacity_kg for k in plant.tanks_of(g, onsite_only or None)), default=0
        )
        for g in range(len(plant.grades))
        for onsite_only in (False, True)
    }
    for order in plant.orders:
        if not order.firm:
            continue
        window = plant.clip(order.window)
        if not window or not any(plant.loading_days[window[0] // 24 : window[-1] // 24 + 1]):
            yield f"firm order {order.id} has no loading hour in the horizon"
        if order.volume_kg > largest[order.grade, order.onsite_only]:
            volume = show_tonnes(order.volume_kg)
            yield f"firm order {order.id}, of {volume}, is larger than any tank that it can use"


def _grades(plant: Plant) -> Iterator[str]:
    needed = 0
    for g in plant.products:
        grade = plant.grades[g]
        needed += -(-grade.min_kg // max(grade.rates_kg, default=1))
        if not plant.tanks_of(g, onsite=True):
            yield f"grade {grade.name} has no on-site tank, so it cannot be made"
    running = plant.hours - len(plant.downtime)
    if needed > running:
        yield f"the handshakes need {needed:,} hours, and the unit runs for {running:,}"
