"""Keeps the trucks that have left when a list of open orders replaces an instance's own."""

from cpsched.planning.arguments import step_of
from cpsched.problem.clock import Time
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import trucks_of
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import plural


def with_shipped(
    before: Instance, after: Instance, schedule: Schedule, now: Time | str
) -> tuple[Instance, list[str]]:
    """`after`, with each truck of `before` that the schedule loads before `now`; and notes."""
    plant = plant_of(after)
    step = step_of(plant, now, "now")
    gone = {row.order for row in schedule.pickups if plant.clock.step(row.start) < step}
    listed = {truck.id for truck in plant.orders}
    shipped = [
        order.replace(id=name, volume=volume, truck_size=None) if order.truck_size else order
        for order in before.orders
        for name, volume in trucks_of(order)
        if name in gone and name not in listed
    ]
    notes = (
        [f"kept {plural(len(shipped), 'truck')} that the schedule has loaded"] if shipped else []
    )
    if doubtful := sorted(gone & listed):
        notes.append(
            f"still listed, but counted as loaded, as the schedule says: {', '.join(doubtful)}; "
            "record a truck that did not come with an update"
        )
    return after.replace(orders=(*shipped, *after.orders)), notes
