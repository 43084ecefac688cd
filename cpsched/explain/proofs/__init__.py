"""Proofs that a planner can redo on paper: sums of stock, hours and loading slots.

Each one counts generously, so that what still falls short is impossible for every schedule.
"""

from itertools import chain

from cpsched.budget.goal import Goal
from cpsched.explain.proofs import hours, receipts, slots, stock
from cpsched.explain.proofs.supply import Supply
from cpsched.problem.plant import Plant


def shortage(plant: Plant, goal: Goal) -> str | None:
    """The first sum that does not come out, in words.

    Args:
        plant: The plant.
        goal: The past, the pins and the notice that every schedule must keep.
    """
    supply = Supply(plant, goal)
    by_grade = (stock.deadlines, stock.usable_tanks, stock.totals, stock.terminal)
    reasons = chain(
        hours.sequence(supply),
        *(proof(supply, g) for proof in by_grade for g in plant.products),
        receipts.overflows(supply),
        hours.running_time(supply),
        slots.trucks(supply),
    )
    return next(reasons, None)
