"""Rules of the tanks."""

from collections import defaultdict

import numpy as np

from cpsched.checker.finding import Finding, Findings, during, mask, rule, spells, tally
from cpsched.checker.replay import Ints, Replay
from cpsched.problem.plant import PlantSwing, PlantTank
from cpsched.problem.units import show_tonnes


@rule
def stock(r: Replay) -> Findings:
    """No level is below zero."""
    for k, tank in enumerate(r.plant.tanks):
        yield from _excess(r, tank.name, -r.level_kg[k], "runs short")


@rule
def ullage(r: Replay) -> Findings:
    """No level is above the tank's capacity."""
    for k, tank in enumerate(r.plant.tanks):
        yield from _excess(r, tank.name, r.level_kg[k] - tank.capacity_kg, "overflows")


@rule
def heel(r: Replay) -> Findings:
    """A level that falls stays at or above the heel. So does what batches leave at moment 0."""
    for k, tank in enumerate(r.plant.tanks):
        if tank.heel_kg:
            falls = np.diff(r.level_kg[k], prepend=tank.initial_kg) < 0
            falls[[x.step + 1 for x in r.write_offs if x.old == k]] = False
            verb = f"is drawn below its heel of {show_tonnes(tank.heel_kg)}"
            yield from _excess(r, tank.name, falls * (tank.heel_kg - r.level_kg[k]), verb)


def _excess(r: Replay, name: str, excess_kg: Ints, verb: str) -> Findings:
    for span in spells(excess_kg > 0):
        worst = int(excess_kg[span.start : span.stop].max())
        amount = show_tonnes(worst)
        if worst != excess_kg[span.start]:
            amount = f"up to {amount}"
        yield Finding(f"{name} {verb} by {amount} {during(r.plant, span)}", name, span, worst)


@rule
def store(r: Replay) -> Findings:
    """After every step, a store's tanks together hold no more than it does."""
    for shared in r.plant.stores:
        excess_kg = r.level_kg[list(shared.tanks)].sum(axis=0) - shared.capacity_kg
        excess_kg[: r.plant.now + 1] = 0
        yield from _excess(r, shared.name, excess_kg, "overflows")


def _released(tank: PlantTank, fills: Ints) -> Ints:
    """The step from which a tank is free after a fill in each of these steps."""
    if not tank.tested:
        return fills
    if tank.lab is None or not tank.test_steps:
        return fills + 1 + tank.test_steps
    lab: Ints = np.array(tank.lab)
    return lab[np.searchsorted(lab, fills + 1) + tank.test_steps - 1] + 1


@rule
def test_hold(r: Replay) -> Findings:
    """A tank is not drawn while it is held. A change of grade ends a hold."""
    steps = np.arange(r.plant.steps)
    for k, tank in enumerate(r.plant.tanks):
        released = np.where(r.filled[k], _released(tank, steps), 0)
        parts = np.split(released, [x.step for x in r.write_offs if x.old == k])
        parts[0] = np.maximum(parts[0], tank.held_until)
        free_from = np.concatenate([np.maximum.accumulate(part) for part in parts])
        for span in spells(r.drawn[k] & (steps < free_from)):
            yield Finding(
                f"{tank.name} is drawn {during(r.plant, span)}, but is held until "
                f"{r.plant.clock.show(int(free_from[span[-1]]))}",
                tank.name,
                span,
            )


@rule
def outage(r: Replay) -> Findings:
    """Nothing enters or leaves a tank in its outages."""
    for k, tank in enumerate(r.plant.tanks):
        used = r.filled[k] | r.drawn[k]
        if r.plant.waste and k == r.plant.waste.tank:
            used = used | (r.blended_kg > 0)
        for span in spells(used & mask(r.plant, tank.outage)):
            message = f"{tank.name} is used in its outage {during(r.plant, span)}"
            yield Finding(message, tank.name, span)


@rule
def tank_change(r: Replay) -> Findings:
    """A swing tank changes to another grade when it is nearly empty, and is closed meanwhile."""
    plant = r.plant
    for start, k in r.within.tank_changes:
        if plant.tanks[k].swing is None:
            name, span = plant.tanks[k].name, range(start, start + 1)
            yield Finding(
                f"{name} changes grade {during(plant, span)}, but is no swing tank", name, span
            )
    for swing in plant.swings:
        free_from, closed = swing.free_from, np.zeros(plant.steps, bool)
        for step, old, new, residue_kg in (x for x in r.write_offs if x.new in swing.tanks):
            span, grade = range(step, step + swing.steps), plant.grades[plant.tanks[new].grade].name
            text = f"{swing.name} changes to {grade} on {plant.clock.show(step)}"
            if old == new:
                yield Finding(f"{text}, which it holds already", swing.name, span)
            if step < free_from:
                yield Finding(f"{text}, before its last change is over", swing.name, span)
            if span.stop > plant.steps:
                yield Finding(f"{text}, too late to end within the horizon", swing.name, span)
            if (over := residue_kg - swing.max_residue_kg) > 0:
                most = show_tonnes(swing.max_residue_kg)
                message = f"{text} with {show_tonnes(residue_kg)} in it; it may write off {most}"
                yield Finding(message, swing.name, span, over)
            free_from, closed[step : span.stop] = span.stop, True
        own = list(swing.tanks)
        misused = (r.filled[own] | r.drawn[own]) & (closed | ~r.in_use[own])
        for span in spells(misused.sum(axis=0) > 0):
            why = "while it changes grade" if closed[span.start] else "for a grade that it has not"
            yield Finding(f"{swing.name} is used {during(plant, span)}, {why}", swing.name, span)


@rule
def final_stock(r: Replay) -> Findings:
    """A tank ends with its `min_final`."""
    levels = r.levels_by_name
    tanks: list[PlantTank | PlantSwing] = [*r.plant.tanks, *r.plant.swings]
    for tank in tanks:
        level = int(levels[tank.name][-1])
        # Below zero with no minimum is the rule `stock`.
        if tank.min_final_kg and level < tank.min_final_kg:
            short = tank.min_final_kg - level
            yield Finding(
                f"{tank.name} ends with {show_tonnes(level)}, {show_tonnes(short)} below its "
                f"minimum of {show_tonnes(tank.min_final_kg)}",
                tank.name,
                range(r.plant.steps, r.plant.steps + 1),
                short,
            )


@rule
def transfer(r: Replay) -> Findings:
    """An ordered pair of tanks carries one transfer in a step."""
    spans = defaultdict(list)
    for start, steps, source, target in r.within.transfers:
        spans[r.plant.tanks[source].name, r.plant.tanks[target].name].append(
            range(start, start + steps)
        )
    for (giver, taker), listed in spans.items():
        for span in spells(tally(r.plant, listed) > 1):
            message = f"transfers from {giver} to {taker} overlap {during(r.plant, span)}"
            yield Finding(message, giver, span)
