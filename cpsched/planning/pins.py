"""Turns the names and times by which a planner pins things into rows of the schedule in force."""

from collections.abc import Collection
from dataclasses import replace

from cpsched.budget.goal import Goal
from cpsched.errors import Fault, InputError
from cpsched.planning.arguments import hour_of
from cpsched.problem.activities import Activities, IndexedBatch, IndexedRun
from cpsched.problem.clock import Time
from cpsched.problem.faults import suggest
from cpsched.problem.plant import Plant

Pin = Time | str | tuple[str | None, Time | str]
"""A time within a run or a batch, on any unit; or a unit's name and such a time."""


def with_pins(
    plant: Plant,
    goal: Goal,
    runs: Collection[Pin],
    batches: Collection[Pin],
    barges: Collection[str],
    pickups: Collection[str],
) -> Goal:
    """The goal with its pins. Raises `InputError` for each that names nothing."""
    old, faults = goal.old, []

    def under_way(
        place: str,
        pins: Collection[Pin],
        spans: dict[IndexedRun | IndexedBatch, range],
        nothing: str,
    ) -> set[IndexedRun | IndexedBatch]:
        found = set()
        names = [unit.name for unit in plant.units if unit.name]
        for pin in pins:
            name, time = pin if isinstance(pin, tuple) else (None, pin)
            hour = hour_of(plant, time, place)
            covering = sorted((x for x in spans if hour in spans[x]), key=lambda x: x.start)
            # A row that was moved by hand may overlap another. The later start is the one meant.
            latest = {x.unit: x.start for x in covering}
            rows = {x for x in covering if x.start == latest[x.unit]}
            found |= (rows := {x for x in rows if not name or plant.units[x.unit].name == name})
            if name and name not in names:
                faults.append(Fault(place, f"there is no unit {name!r}", suggest(name, names)))
            elif not rows:
                cause = f"{name or 'the schedule'} {nothing} on {plant.clock.show(hour)}"
                faults.append(Fault(place, cause, f"give a time within the {place[4:]}"))
        return found

    products = (x for x in old.production if plant.tanks[x.tank].grade in plant.products)
    spans: dict[IndexedRun | IndexedBatch, range] = {
        x: range(x.start, x.start + x.steps) for x in products
    }
    work = under_way("pin-run", runs, spans, "makes no product")
    spans = {
        x: range(x.start, x.start + plant.units[x.unit].recipes[x.recipe].steps)
        for x in old.batches
    }
    work |= under_way("pin-batch", batches, spans, "has no batch")
    barge_of = {barge.name: v for v, barge in enumerate(plant.barges)}
    lift_of = {plant.orders[lift.order].id: lift for lift in old.pickups}
    for place, cause, given, known in (
        ("pin-barge", "the instance has no barge", barges, list(barge_of)),
        ("pin-pickup", "the schedule has no pickup of", pickups, list(lift_of)),
    ):
        faults += [
            Fault(place, f"{cause} {x!r}", suggest(x, known)) for x in given if x not in known
        ]
    if faults:
        raise InputError(faults)
    kept = frozenset(barge_of[name] for name in barges)
    rows = Activities(
        production=tuple(x for x in work if isinstance(x, IndexedRun)),
        batches=tuple(x for x in work if isinstance(x, IndexedBatch)),
        loads=tuple(row for row in old.loads if row.barge in kept),
        discharges=tuple(row for row in old.discharges if row.barge in kept),
        pickups=tuple({lift_of[order] for order in pickups}),
    )
    return replace(goal, pinned=rows.between(goal.now, plant.steps).joined(), pinned_barges=kept)
