"""A plant, the schedule in force, and the parts of it that may no longer change."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from cpsched.errors import Fault, InputError
from cpsched.problem.activities import Activities, known_activities
from cpsched.problem.clock import Time, parse_time
from cpsched.problem.plant import Plant, PlantOrder, overlap
from cpsched.problem.schedule import Schedule
from cpsched.solving.budget import Budget


@dataclass(frozen=True)
class Situation:
    plant: Plant
    old: Activities = field(default_factory=Activities)
    now: int = 0
    """Before this hour, exactly what `old` does is done."""
    pinned: Activities = field(default_factory=Activities)
    """Later rows of `old` that must stay."""
    pinned_barges: frozenset[int] = frozenset()
    """These also do nothing beyond their pinned rows."""

    @cached_property
    def past(self) -> Activities:
        return self.old.between(0, self.now).joined()

    @property
    def free(self) -> bool:
        return not self.now and not self.pinned_barges and self.pinned == Activities()

    @cached_property
    def standing(self) -> Plant:
        """The plant with the commitments written in, as far as its own terms can say them.

        Every valid schedule that honours the commitments is valid here too.
        """
        if self.free:
            return self.plant
        booked = {lift.order: lift.start for lift in self.past.pickups + self.pinned.pickups}

        def narrowed(o: int, order: PlantOrder) -> PlantOrder:
            if o in booked:
                hour = range(booked[o], booked[o] + 1)
                return replace(order, window=overlap(order.window, hour), firm=True)
            return replace(order, window=overlap(order.window, range(self.now, order.window.stop)))

        worked = {t for run in self.past.production for t in range(run.start, sum(run[:2]))}
        return replace(
            self.plant,
            orders=tuple(narrowed(o, order) for o, order in enumerate(self.plant.orders)),
            units=(
                replace(
                    self.plant.units[0],
                    downtime=self.plant.downtime | (set(range(self.now)) - worked),
                ),
            ),
        )

    def keeps_past(self, rows: Activities) -> bool:
        return rows.between(0, self.now).joined() == self.past


def rows_in_force(plant: Plant, schedule: Schedule, now: int) -> tuple[Activities, list[str]]:
    """The rows that fit the instance's names and horizon, and a warning for each other one."""
    rows, unknown = known_activities(plant, schedule)
    warnings = []
    for fault in unknown:
        table, index = str(fault.path[0]), int(fault.path[1])
        done = 0 <= plant.clock.hour(getattr(schedule, table)[index].start) < now
        advice = "; it lies in the past, so put the name back if it did happen" if done else ""
        warnings.append(f"dropped {fault.place}, {fault.cause}{advice}")
    within = rows.between(0, plant.hours).joined()
    if within != rows.joined():
        warnings.append("dropped what the schedule does outside the instance's horizon")
    return within, warnings


def hour_of(plant: Plant, time: Time | str, place: str) -> int:
    """A moment that the user names, which must lie in the horizon or at its end."""
    try:
        hour = plant.clock.hour(parse_time(time))
    except ValueError as error:
        raise InputError([Fault(place, str(error))]) from None
    if not 0 <= hour <= plant.hours:
        fix = f"give a time from {plant.clock.show(0)} to {plant.clock.show(plant.hours)}"
        raise InputError([Fault(place, f"{time} is outside the horizon", fix)])
    return hour


def budget_of(time_limit: float | None, workers: int | None = None) -> Budget:
    faults = []
    if time_limit is not None and not time_limit >= 0:
        faults.append(Fault("time_limit", f"is {time_limit}", "give a number above zero"))
    if workers is not None and workers < 1:
        faults.append(Fault("workers", f"is {workers}", "give at least 1"))
    if faults:
        raise InputError(faults)
    return Budget(60 if time_limit is None else time_limit)
