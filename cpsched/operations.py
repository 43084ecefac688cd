"""What a schedule implies but does not list: stops, holds, blending and swing tanks' contents.

Nothing here judges a schedule, so each function also takes one that breaks rules.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from cpsched.checker import Replay
from cpsched.checker.finding import mask, spells
from cpsched.checker.replay import Ints
from cpsched.problem.activities import IndexedRun, IndexedTankChange
from cpsched.problem.clock import Hours
from cpsched.problem.concessions import as_typed
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant, PlantOrder


def as_asked(instance: Instance, r: Replay) -> Replay:
    """With the windows and totals that the user typed, so that what was given up shows."""
    if not instance.concessions:
        return r
    typed = plant_of(as_typed(instance))
    return replace(r, plant=replace(r.plant, orders=typed.orders, grades=typed.grades))


class Stop(NamedTuple):
    """Steps in which a unit makes no product, and why."""

    unit: int
    kind: str
    """`changeover`, `cleaning` or `downtime`."""
    span: range
    detail: str = ""


def stops(r: Replay) -> Iterator[Stop]:
    """Every unit's downtime, changeovers and cleaning. One that a closed shift parts is two."""
    plant = r.plant
    for u, played in enumerate(r.units):
        unit, cleaning = played.unit, played.unit.cleaning
        for span in spells(mask(plant, (t for t in unit.downtime if t >= plant.now))):
            yield Stop(u, "downtime", span)
        for change in played.changes:
            (step, old, new, since), listed = change, played.terms(change)
            # It stands just before the new product, where its waste must be made.
            between = [t for t in range(since, step) if t not in unit.closed]
            taken = between[-listed.steps :] if listed and listed.steps else []
            detail = f"{plant.grades[old].name} to {plant.grades[new].name}"
            parts = spells(mask(plant, taken))
            for n, span in enumerate(parts, 1):
                part = f", part {n} of {len(parts)}" * (len(parts) > 1)
                yield Stop(u, "changeover", span, detail + part)
        # The rules count every stop that is long enough, so the plan may rely on each.
        for idle in spells(played.busy == 0) if cleaning else ():
            assert cleaning
            standing = [t for t in idle if t not in unit.closed]
            opening = idle.start <= unit.free_from
            needed = cleaning.steps - cleaning.stood * opening
            if len(standing) >= needed and (cleaning.worked or not opening):
                taken = standing[:needed]
                yield from (Stop(u, "cleaning", span) for span in spells(mask(plant, taken)))


def holds(r: Replay, tank: int) -> list[range]:
    """The stretches in which a tank may not be drawn. The last may end past the horizon."""
    held = r.plant.tanks[tank]
    changes = [x.start for x in r.within.tank_changes if r.plant.tanks[x.tank].name == held.name]
    wanted = [range(r.plant.now, held.held_until)]
    wanted += [
        range(x.start, held.release(x.stop - 1)) for x in spells(r.filled[tank]) if held.tested
    ]
    spans: list[range] = []
    for span in filter(None, wanted):
        # A change of grade ends a hold.
        start, stop = span.start, min([span.stop, *(t for t in changes if t >= span.start)])
        if spans and start < spans[-1].stop:
            earlier = spans.pop()
            start, stop = earlier.start, max(stop, earlier.stop)
        spans.append(range(start, stop))
    return [span for span in spans if span]


def outages(plant: Plant, tank: int) -> list[range]:
    """The stretches from now on in which a tank is out."""
    return spells(mask(plant, (t for t in plant.tanks[tank].outage if t >= plant.now)))


def blended_kg(r: Replay, run: IndexedRun) -> Ints:
    """The waste that a run takes along in each of its steps within the horizon."""
    waste, span = r.plant.waste, r.plant.clip(range(run.start, run.start + run.steps))
    blends = waste and (run.unit, r.plant.tanks[run.tank].grade) == (waste.unit, waste.blend_into)
    return r.blended_kg[span.start : span.stop] * bool(blends)


def contents(r: Replay, source: int) -> list[tuple[range, int]]:
    """For one of the instance's tanks, the stretches of the horizon and the plant's tank in use."""
    changes = sorted(x for x in r.within.tank_changes if r.plant.tanks[x.tank].source == source)
    edges = [0, *(x.start for x in changes), r.plant.steps]
    tanks = [source, *(x.tank for x in changes)]
    return [(range(a, b), k) for a, b, k in zip(edges, edges[1:], tanks, strict=False)]


def change_of(r: Replay, change: IndexedTankChange) -> tuple[range, str, int]:
    """A tank change's steps, its grades in words, and the residue that it writes off."""
    plant, tank = r.plant, r.plant.tanks[change.tank]
    steps = 1 if tank.swing is None else plant.swings[tank.swing].steps
    done = (x for x in r.write_offs if (x.step, x.new) == change)
    _, old, _, residue_kg = next(done, (change.start, tank.source, change.tank, 0))
    words = f"{plant.grades[plant.tanks[old].grade].name} to {plant.grades[tank.grade].name}"
    return range(change.start, change.start + steps), words, max(0, int(residue_kg))


def stay(plant: Plant, order: PlantOrder, start: int) -> range:
    """The steps for which a pickup holds its bay or its berth."""
    return range(start, start + (order.steps if order.vessel_kg else plant.clock.per_hour))


def hours_late(plant: Plant, order: PlantOrder, start: int) -> Hours:
    """How far past its window a pickup's first step ends; 0 if it is on time."""
    return plant.clock.hours(max(0, start + 1 - order.window.stop))
