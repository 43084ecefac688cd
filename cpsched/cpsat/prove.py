"""Asks the exact model whether a goal's commitments can still be met."""

from dataclasses import dataclass, replace

from cpsched.budget.budget import Budget, OutOfTimeError
from cpsched.budget.goal import Goal
from cpsched.budget.incumbent import valid_cost
from cpsched.cpsat.hourly import answers
from cpsched.cpsat.hourly.build import build
from cpsched.cpsat.hourly.scope import exact_scope
from cpsched.cpsat.hourly.tanks import daily_counts
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant


@dataclass(frozen=True)
class ExactAnswer:
    """A valid schedule, a proof that there is none, or neither.

    Attributes:
        rows: A whole schedule that has passed the checker, at any cost.
        proof: Why there is none, in a planner's words.
    """

    rows: Activities | None = None
    proof: str | None = None


def exact_answer(plant: Plant, goal: Goal, budget: Budget, steps: int | None = None) -> ExactAnswer:
    """Solve the exact model under the goal's past, pins and notice. See size.py first.

    Args:
        plant: The plant.
        goal: What is committed. Its prices and its cycle play no part.
        budget: How long to try.
        steps: Model only this many steps from the goal's `now`, and ask nothing of the rest.
            That can give a proof, but no schedule.
    """
    if budget.over() or plant.extensions:
        return ExactAnswer()
    committed = replace(goal, change_cost=0, cycle=(), reserves=())
    scope = exact_scope(plant, committed, None if steps is None else goal.first_step(plant) + steps)
    try:
        m = build(scope, budget)
    except OutOfTimeError:
        return ExactAnswer()
    daily_counts(m)
    answer = answers.prove(m, budget)
    if answer.infeasible:
        until = f" up to {plant.clock.show(scope.hours.stop)}" if scope.open_end else ""
        return ExactAnswer(proof=f"an exact model of every hour{until} has no solution")
    if scope.open_end or answer.rows is None or valid_cost(plant, answer.rows) is None:
        return ExactAnswer()
    return ExactAnswer(answer.rows)
