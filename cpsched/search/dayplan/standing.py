"""What a goal's past, pins and notice leave of a plant. The sums and the day model share this."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from cpsched.budget.goal import Goal
from cpsched.problem.plant import Plant, PlantOrder, overlap
from cpsched.problem.production import PlantUnit


def open_orders(plant: Plant, goal: Goal) -> Iterator[PlantOrder]:
    """Each order, with the starts that it has left as its window, late ones included."""
    kept = goal.past.pickups + goal.pinned.pickups + plant.in_hand.pickups
    fixed = {x.order: range(x.start, x.start + 1) for x in kept}
    for o, order in enumerate(plant.orders):
        window = (
            overlap(plant.pickup_window(order), fixed[o]) if o in fixed else goal.window(plant, o)
        )
        yield replace(order, window=window, firm=order.firm or o in fixed, late_cost=None)


def hidden_steps(unit: PlantUnit, since: int, now: int, end: int) -> int:
    """The most idle steps of changeovers that can pass in downtime, or have passed before `now`.

    A stop lies within one changeover, and none can end in the horizon's last spell.
    """
    longest = max((x.idle_steps for x in unit.changeovers.values()), default=0)
    counted = (t for t in range(since, end) if t not in unit.closed)
    spells = groupby(counted, lambda t: t < now or t in unit.downtime)
    return sum([stopped * min(len(list(steps)), longest) for stopped, steps in spells][:-1])
