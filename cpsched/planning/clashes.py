"""Names the pins that leave no schedule."""

from collections.abc import Collection
from dataclasses import replace

from cpsched.budget.budget import Budget
from cpsched.budget.goal import Goal
from cpsched.explain.conflict import Requirement, drop_in_halves
from cpsched.explain.decision import Decision
from cpsched.explain.proofs.past import pin_breaches
from cpsched.planning.changes import described, without
from cpsched.planning.pins import Row, rows_of
from cpsched.problem.activities import TABLES


def broken_rules(decision: Decision) -> tuple[Requirement, ...]:
    """What the past or the pins break by themselves."""
    return tuple(Requirement(*breach) for breach in decision.breaches)


def clashing_pins(decision: Decision, budget: Budget) -> tuple[Requirement, ...]:
    """For a decision that ended in a proof, the pins that it cannot do without."""
    plant, goal = decision.plant, decision.goal
    kept = [(table, row) for table in TABLES for row in getattr(goal.pinned, table)]

    def only(pins: Collection[Row]) -> Goal:
        rest = without(goal.pinned, pinned := rows_of(pins))
        freed = {x.barge for x in rest.loads + rest.discharges}
        return replace(goal, pinned=pinned, pinned_barges=goal.pinned_barges - freed)

    def drop(chunk: list[Row]) -> bool | None:
        nonlocal kept
        if budget.stopped():
            return None
        rest = [x for x in kept if x not in chunk]
        trial = Decision(plant, only(rest), decision.seed, decision.workers)
        if not trial.screen() and not decision.breaches:
            trial.run(budget.part(budget.left() / 3))
        if trial.proof:
            kept = rest
        return trial.proof is not None

    if kept and not drop(kept):
        if alone := [x for x in kept if decision.breaches and pin_breaches(plant, only([x]))]:
            kept = alone
        elif len(kept) > 1:
            drop_in_halves([kept[: len(kept) // 2], kept[len(kept) // 2 :]], drop)
    return tuple(
        Requirement("pin", x.subject, f"the {x.what} is pinned: {x.place(plant)}")
        for x in (described(plant, *pin) for pin in kept)
    )
