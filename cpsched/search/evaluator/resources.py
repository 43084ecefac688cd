"""The rule of whatever has a capacity in each step: crews, utilities, bays, berths and slots."""

from cpsched.search.evaluator.breaches import RESOURCE, breach, rules_of
from cpsched.search.evaluator.flows import day_of
from cpsched.search.evaluator.journal import remember
from cpsched.search.evaluator.state import State
from cpsched.search.native.tables import address_of, compiled, size_of

# By who takes the resource: units, trucks, or barges and vessels.
WORK, LOADING, JETTY = rules_of(RESOURCE, 3)


@compiled
def take(s: State, r: int, first: int, end: int, amount: int) -> None:
    """Take an amount in each of some steps. A resource of -1 has no limit."""
    if r < 0 or first >= end:
        return
    remember(s, address_of(s.capacity[r, first]), (end - first) * size_of(s.capacity[r, first]))
    for t in range(first, end):
        free = s.capacity[r, t].free
        s.capacity[r, t].free = free - amount
        over = min(0, free) - min(0, free - amount)
        if over:
            day = s.overuse_days[r, day_of(s, t)]
            remember(s, address_of(day), size_of(day))
            day.amount += over
            s.overuse[r].amount += over


@compiled
def is_full(s: State, r: int, first: int, end: int) -> bool:
    """Whether one more truck or vessel would be too many in any of these steps."""
    if r >= 0:
        for t in range(first, end):
            if s.capacity[r, t].free <= 0:
                return True
    return False


@compiled
def overuse(s: State, r: int) -> float:
    resource, penalty = s.resource_data[r], 0.0
    for d in range(s.plant.days):
        amount, t = s.overuse_days[r, d].amount, d * s.plant.steps_per_day
        if amount:
            while s.annealing.recording and s.capacity[r, t].free >= 0:
                t += 1
            penalty += breach(s, resource.rule, r, t, amount * resource.breach_size)
    return penalty
