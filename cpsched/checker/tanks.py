"""Rules of the tanks."""

from collections import defaultdict

import numpy as np

from cpsched.checker.finding import Finding, Findings, during, mask, spells, tally
from cpsched.checker.replay import Ints, Replay
from cpsched.problem.units import show_tonnes


def stock(r: Replay) -> Findings:
    """No level is below zero."""
    for k in range(len(r.plant.tanks)):
        yield from _excess(r, k, -r.level_kg[k], "runs short")


def ullage(r: Replay) -> Findings:
    """No level is above the tank's capacity."""
    for k, tank in enumerate(r.plant.tanks):
        yield from _excess(r, k, r.level_kg[k] - tank.capacity_kg, "overflows")


def heel(r: Replay) -> Findings:
    """A level that falls stays at or above the heel. So does what batches leave at moment 0."""
    for k, tank in enumerate(r.plant.tanks):
        if tank.heel_kg:
            falls = np.diff(r.level_kg[k], prepend=tank.initial_kg) < 0
            verb = f"is drawn below its heel of {show_tonnes(tank.heel_kg)}"
            yield from _excess(r, k, falls * (tank.heel_kg - r.level_kg[k]), verb)


def _excess(r: Replay, k: int, excess_kg: Ints, verb: str) -> Findings:
    name = r.plant.tanks[k].name
    for span in spells(excess_kg > 0):
        worst = int(excess_kg[span.start : span.stop].max())
        amount = show_tonnes(worst)
        if worst != excess_kg[span.start]:
            amount = f"up to {amount}"
        yield Finding(f"{name} {verb} by {amount} {during(r.plant, span)}", name, span, worst)


def test_hold(r: Replay) -> Findings:
    """A tank is not drawn while it is held."""
    hours = np.arange(r.plant.steps)
    for k, tank in enumerate(r.plant.tanks):
        released = np.where(r.filled[k], hours + tank.hold_steps, 0)
        free_from = np.maximum(np.maximum.accumulate(released), tank.held_until)
        for span in spells(r.drawn[k] & (hours < free_from)):
            yield Finding(
                f"{tank.name} is drawn {during(r.plant, span)}, but is held until "
                f"{r.plant.clock.show(int(free_from[span[-1]]))}",
                tank.name,
                span,
            )


def outage(r: Replay) -> Findings:
    """Nothing enters or leaves a tank in its outages."""
    for k, tank in enumerate(r.plant.tanks):
        used = r.filled[k] | r.drawn[k]
        if r.plant.waste and k == r.plant.waste.tank:
            used = used | (r.blended_kg > 0)
        for span in spells(used & mask(r.plant, tank.outage)):
            message = f"{tank.name} is used in its outage {during(r.plant, span)}"
            yield Finding(message, tank.name, span)


def final_stock(r: Replay) -> Findings:
    """A tank ends with its `min_final`."""
    for k, tank in enumerate(r.plant.tanks):
        level = int(r.level_kg[k, -1])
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


def transfer(r: Replay) -> Findings:
    """An ordered pair of tanks carries one transfer in an hour."""
    spans = defaultdict(list)
    for start, hours, source, target in r.within.transfers:
        spans[r.plant.tanks[source].name, r.plant.tanks[target].name].append(
            range(start, start + hours)
        )
    for (giver, taker), listed in spans.items():
        for span in spells(tally(r.plant, listed) > 1):
            message = f"transfers from {giver} to {taker} overlap {during(r.plant, span)}"
            yield Finding(message, giver, span)
