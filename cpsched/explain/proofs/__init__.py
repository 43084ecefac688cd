"""Proofs that a planner can redo on paper: sums of stock, hours and gantry slots.

Each one counts generously, so that what still falls short is impossible for every schedule.
"""

from itertools import chain

from cpsched.budget.goal import Goal
from cpsched.explain.proofs import gantry, hours, stock
from cpsched.explain.proofs.supply import Supply
from cpsched.problem.plant import Plant
from cpsched.search.dayplan.ported import is_ported


def shortage(plant: Plant, goal: Goal) -> str | None:
    """The first sum that does not come out, in words.

    Args:
        plant: The plant.
        goal: The past, the pins and the notice that every schedule must keep.
    """
    if not is_ported(plant):
        return None
    supply = Supply(plant, goal)
    by_grade = (stock.deadlines, stock.usable_tanks, stock.totals, stock.terminal)
    reasons = chain(
        hours.sequence(supply),
        *(proof(supply, g) for proof in by_grade for g in plant.products),
        stock.receipts(plant),
        hours.running_time(supply),
        gantry.slots(supply),
    )
    return next(reasons, None)
