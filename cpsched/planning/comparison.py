"""The cost of two plans over the days that both cover."""

from dataclasses import dataclass
from decimal import Decimal

from cpsched.checker import replay
from cpsched.checker.cost import cost_ticks
from cpsched.problem.activities import known_activities
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import money, tonnes


@dataclass(frozen=True)
class CostComparison:
    """A plan before and after an update, over the same days.

    Attributes:
        days: From today, as far as both plans reach.
        before: What those days would have cost, had all gone as planned.
        after: What they cost now.
        made: The tonnes more that are now made in them. A plan that makes less holds less stock,
            and so can cost less.
    """

    days: int
    before: Decimal
    after: Decimal
    made: Decimal


def compared(
    old: tuple[Instance, Schedule], new: tuple[Instance, Schedule], days: int
) -> CostComparison:
    """The first days of two plans that start together."""
    costs, made_kg = [], []
    for instance, schedule in (old, new):
        plant = plant_of(instance.model_copy(update={"days": days}))
        played = replay(plant, known_activities(plant, schedule)[0].between(0, plant.steps))
        costs.append(money(sum(cost_ticks(played).values())))
        made_kg.append(sum(played.made_kg[g] for g in plant.products))
    return CostComparison(days, costs[0], costs[1], tonnes(made_kg[1] - made_kg[0]))
