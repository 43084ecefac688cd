"""Rules of the tanks."""

from collections import defaultdict

import numpy as np

from cpsched.checker.finding import Finding, Findings, during, mask, spells, tally
from cpsched.checker.replay import Ints, Replay
from cpsched.problem.units import show_tonnes


def stock(r: Replay) -> Findings:
    for k in range(len(r.plant.tanks)):
        yield from _excess(r, k, -r.level_kg[k, 1:], "runs short")


def ullage(r: Replay) -> Findings:
    for k, tank in enumerate(r.plant.tanks):
        yield from _excess(r, k, r.level_kg[k, 1:] - tank.capacity_kg, "overflows")


def _excess(r: Replay, k: int, excess_kg: Ints, verb: str) -> Findings:
    """`excess_kg[t]` is measured after hour t, which is at t + 1 on the clock."""
    name = r.plant.tanks[k].name
    for hours in spells(excess_kg > 0):
        worst = int(excess_kg[hours.start : hours.stop].max())
        amount = show_tonnes(worst)
        if worst != excess_kg[hours.start]:
            amount = f"up to {amount}"
        span = range(hours.start + 1, hours.stop + 1)
        yield Finding(f"{name} {verb} by {amount} {during(r.plant, span)}", name, span, worst)


def test_hold(r: Replay) -> Findings:
    hours = np.arange(r.plant.hours)
    for k, tank in enumerate(r.plant.tanks):
        released = np.where(r.filled[k], hours + tank.test_hours + 1, 0)
        free_from = np.maximum(np.maximum.accumulate(released), tank.held_until)
        for span in spells(r.drawn[k] & (hours < free_from)):
            yield Finding(
                f"{tank.name} is drawn {during(r.plant, span)}, but is held until "
                f"{r.plant.clock.show(int(free_from[span[-1]]))}",
                tank.name,
                span,
            )


def outage(r: Replay) -> Findings:
    for k, tank in enumerate(r.plant.tanks):
        used = r.filled[k] | r.drawn[k]
        if r.plant.waste and k == r.plant.waste.tank:
            used = used | (r.blended_kg > 0)
        for span in spells(used & mask(r.plant, tank.outage)):
            message = f"{tank.name} is used in its outage {during(r.plant, span)}"
            yield Finding(message, tank.name, span)


def final_stock(r: Replay) -> Findings:
    for k, tank in enumerate(r.plant.tanks):
        level = int(r.level_kg[k, -1])
        # Below zero with no minimum is the rule `stock`.
        if tank.min_final_kg and level < tank.min_final_kg:
            short = tank.min_final_kg - level
            yield Finding(
                f"{tank.name} ends with {show_tonnes(level)}, {show_tonnes(short)} below its "
                f"minimum of {show_tonnes(tank.min_final_kg)}",
                tank.name,
                range(r.plant.hours, r.plant.hours + 1),
                short,
            )


def transfer(r: Replay) -> Findings:
    spans = defaultdict(list)
    for start, hours, source, target in r.within.transfers:
        spans[r.plant.tanks[source].name, r.plant.tanks[target].name].append(
            range(start, start + hours)
        )
    for (giver, taker), listed in spans.items():
        for span in spells(tally(r.plant, listed) > 1):
            message = f"transfers from {giver} to {taker} overlap {during(r.plant, span)}"
            yield Finding(message, giver, span)
