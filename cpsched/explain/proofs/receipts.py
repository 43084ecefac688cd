"""Sums of receipts, which cannot wait: what has arrived, against the room that can be made."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache

from cpsched.explain.proofs.supply import MOST_STAGES, Supply
from cpsched.problem.units import show_tonnes


def overflows(s: Supply) -> Iterator[str]:
    """A receipt's tank must be open, and must hold all that has come and cannot have left."""
    plant = s.plant
    arrived: dict[tuple[int, ...], int] = defaultdict(int)
    gone: dict[tuple[int, ...], float] = defaultdict(float)
    for receipt in sorted(plant.receipts, key=lambda x: x.step):
        tank, when = plant.tanks[receipt.tank], plant.clock.show(receipt.step)
        arrives = f"{show_tonnes(receipt.volume_kg)} arrives in {tank.name} on {when}"
        if receipt.step in tank.outage:
            yield f"{arrives}, when it is out"
        # With a shorter hold, the receipt can be drawn on as it arrives.
        elif tank.hold_steps > 1 and receipt.volume_kg > tank.capacity_kg:
            yield f"{arrives}, and it holds {show_tonnes(tank.capacity_kg)}"
        piped = plant.transfer_kg and tank.onsite
        group = tuple(plant.tanks_of(tank.grade, onsite=True)) if piped else (receipt.tank,)
        arrived[group] += receipt.volume_kg
        total = arrived[group] + sum(plant.tanks[k].initial_kg for k in group)
        room = sum(plant.tanks[k].capacity_kg for k in group)
        if total > room + gone[group]:
            gone[group] = _most_gone_kg(s, tank.grade, receipt.step + 1)
        if total > room + gone[group]:
            holds = "the tank holds" if len(group) == 1 else "the grade's tanks on site hold"
            yield (
                f"{arrives}, which makes {show_tonnes(total)} with the opening stock and earlier "
                f"receipts; {holds} {show_tonnes(room)}, and at most "
                f"{show_tonnes(math.ceil(gone[group]))} can have left by then"
            )


def _most_gone_kg(s: Supply, grade: int, moment: int) -> float:
    """More of a grade than can have been picked up, loaded or used as feed by a moment."""
    plant = s.plant
    cargo = sum(x.capacity_kg for x in plant.barges if x.load.start < moment)
    ahead = range(plant.now, min(moment, plant.steps))
    running = [len(set(ahead) - unit.downtime - unit.closed) for unit in plant.units]

    @cache
    def gone(g: int, stages: int) -> float:
        if not stages or s.swings(g) or g not in plant.products:
            return math.inf
        # Each unit is as fast as its fastest use of the grade, and may have one more batch in hand.
        by_time, in_hand = 0.0, 0
        shares: dict[int, float] = defaultdict(float)
        for unit, steps in zip(plant.units, running, strict=True):
            rates, sizes = [0.0], [0]
            for mode in unit.modes:
                for x in (x for x in mode.inputs if x.grade == g):
                    rates.append(x.of(mode.rate_kg))
                    shares[mode.grade] = max(shares[mode.grade], rates[-1] / mode.rate_kg)
            for recipe in unit.recipes:
                for x in (x for x in recipe.inputs if x.grade == g):
                    sizes.append(x.of(recipe.max_kg))
                    rates.append(sizes[-1] / recipe.steps)
                    shares[recipe.grade] = max(
                        shares[recipe.grade], x.parts / recipe.outputs[0].parts
                    )
            by_time, in_hand = by_time + steps * max(rates), in_hand + max(sizes)
        # And it makes no more of a product than that one's tanks can take.
        by_room = sum(x * (room(h) + gone(h, stages - 1)) for h, x in shares.items() if x)
        sold = sum(x.volume_kg for x in s.orders[g] if x.window and x.window.start < moment)
        return sold + cargo + min(by_time, by_room) + in_hand + s.rounding_kg

    def room(g: int) -> int:
        tanks = (plant.tanks[k] for k in plant.tanks_of(g, onsite=True))
        return sum(tank.capacity_kg - tank.initial_kg for tank in tanks)

    return gone(grade, MOST_STAGES)
