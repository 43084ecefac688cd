"""Asks the exact model whether a goal's commitments can still be met."""

import math
from dataclasses import dataclass, replace

from cpsched.cpsat import solver
from cpsched.cpsat.build import build
from cpsched.cpsat.scope import exact_scope
from cpsched.cpsat.tanks import daily_counts
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant, overlap
from cpsched.search.goal import Goal
from cpsched.solving.budget import Budget, OutOfTimeError
from cpsched.solving.incumbent import valid_cost


@dataclass(frozen=True)
class ExactAnswer:
    """A valid schedule, a proof that there is none, or neither.

    Attributes:
        rows: A whole schedule that has passed the checker, at any cost.
        proof: Why there is none, in a planner's words.
    """

    rows: Activities | None = None
    proof: str | None = None


def exact_answer(plant: Plant, goal: Goal, budget: Budget, hours: int | None = None) -> ExactAnswer:
    """Solve the exact model under the goal's past, pins and notice. See `exact_size` first.

    Args:
        plant: The plant.
        goal: What is committed. Its prices and its cycle play no part.
        budget: How long to try.
        hours: Model only this many hours from the goal's `now`, and ask nothing of the rest.
            That can give a proof, but no schedule.
    """
    if budget.over():
        return ExactAnswer()
    committed = replace(goal, change_cost=0, cycle=(), reserves=())
    scope = exact_scope(plant, committed, None if hours is None else goal.now + hours)
    try:
        m = build(scope, budget)
    except OutOfTimeError:
        return ExactAnswer()
    daily_counts(m)
    answer = solver.prove(m, budget)
    if answer.infeasible:
        until = f" up to {plant.clock.show(scope.hours.stop)}" if scope.open_end else ""
        return ExactAnswer(proof=f"an exact model of every hour{until} has no solution")
    if scope.open_end or answer.rows is None or valid_cost(plant, answer.rows) is None:
        return ExactAnswer()
    return ExactAnswer(answer.rows)


def exact_size(plant: Plant, hours: range | None = None) -> int:
    """About how many variables the exact model has, of the whole horizon or of some `hours`."""
    hours = plant.clip(range(plant.hours) if hours is None else hours)
    onsite = [len(plant.tanks_of(g, onsite=True)) for g in range(len(plant.grades))]
    every = [len(plant.tanks_of(g)) for g in range(len(plant.grades))]
    pairs = [n * (n - 1) if plant.transfer_kg else 0 for n in onsite]
    size = len(hours) * (3 * len(plant.tanks) + sum(pairs))
    for order in plant.orders:
        # Trucks are counted by the hour where transfers can arrive, and else by longer periods.
        choices = len(overlap(plant.pickup_window(order), hours)) * every[order.grade]
        size += choices if pairs[order.grade] else choices // 3
    for unit in plant.units:
        grades = [[x.grade, *(p.grade for p in x.inputs)] for x in unit.modes]
        ways = sum(math.prod(onsite[g] for g in listed) for listed in grades)
        for flows in (x.inputs + x.outputs for x in unit.recipes):
            ways += (2 + len(flows)) * math.prod(onsite[x.grade] for x in flows)
        running = sum(hour not in unit.downtime for hour in hours)
        size += running * (ways + len(unit.changeovers))
    return size
