"""What a control room dislikes in a plan, though it costs nothing. The unit is one run too many."""

from cpsched.problem.clock import HOURS_PER_DAY
from cpsched.search.evaluator.journal import remember
from cpsched.search.evaluator.state import State
from cpsched.search.native.tables import address_of, compiled, size_of


@compiled
def _join(s: State, site: int, group: int, sign: int) -> int:
    """Count a truck in a group, and give the change in the number of pairs there."""
    trucks = s.truck_counts[site, group]
    remember(s, address_of(trucks), size_of(trucks))
    trucks.count += sign
    return sign * (trucks.count - (sign > 0))


@compiled
def count_truck(s: State, site: int, t: int, sign: int) -> None:
    """Trucks crowd each other in an hour, in a day, and at a time of day over all days."""
    days, hour, trucks = s.plant.days, t // s.plant.per_hour, len(s.trucks)
    hours = HOURS_PER_DAY * days
    # In the larger groups, a pair counts for less by the trucks that such a group usually has.
    pairs = 1.0 * _join(s, site, hour, sign)
    pairs += _join(s, site, hours + hour // HOURS_PER_DAY, sign) / (1 + trucks / days)
    pairs += _join(s, site, hours + days + hour % HOURS_PER_DAY, sign) / (
        1 + trucks / HOURS_PER_DAY
    )
    s.totals.crowding += s.params.crowding * pairs


@compiled
def unit_untidiness(s: State, u: int) -> float:
    """Switches of tank within a campaign, and batches: most those that are not full or round."""
    untidiness, grade, tank = 0.0, -1, -1
    for i in range(s.units[u].runs):
        run = s.runs[u, i]
        task = s.tasks[run.task]
        untidiness += task.grade == grade and task.tank != tank
        grade, tank = task.grade, task.tank
        if task.batch:
            faults = 1 + (run.size_kg < task.max_kg) * (1 + (run.size_kg % task.round_kg > 0))
            untidiness += s.params.batch_fault * faults * (run.steps // task.length)
    return untidiness
