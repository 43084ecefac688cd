"""What `promise` and `why_left_out` share: one more truck in a valid schedule."""

from dataclasses import replace

from cpsched.budget.budget import Budget
from cpsched.explain.decision import Decision
from cpsched.planning.changes import change_size
from cpsched.problem.plant import Plant

# A customer is waiting, so polishing gets this much work for each change, up to a limit.
_WORK_PER_CHANGE, _MOST_WORK = 0.04, 0.5


def with_firm(plant: Plant, o: int, late_cost: int | None) -> Plant:
    """The plant in which truck `o` must be picked up, even if its window outlasts the horizon."""
    orders = list(plant.orders)
    orders[o] = replace(orders[o], firm=True, late_cost=late_cost)
    return replace(plant, orders=tuple(orders))


def polish_briefly(decision: Decision, budget: Budget) -> None:
    """Take needless changes back, for as long as their number warrants."""
    if (rows := decision.rows) is not None:
        work = min(_MOST_WORK, _WORK_PER_CHANGE * change_size(decision.goal.old, rows))
        decision.polish(budget, patience=work / 2, work=work)
