"""`feasible`: is there any valid schedule, and if not, why not and what would help."""

import threading
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from cpsched.budget.job import all_cores
from cpsched.budget.progress import Status
from cpsched.errors import Fault, InputError
from cpsched.explain.conflict import Conflict, Requirement, summed_up
from cpsched.explain.decision import Decision
from cpsched.explain.repairs import Repairer
from cpsched.planning.answers import Repair, checked, repair_of
from cpsched.planning.arguments import budget_of, run_within
from cpsched.planning.commitments import in_force, solving_goal
from cpsched.problem.cautions import cautions
from cpsched.problem.instance import Instance
from cpsched.problem.plain import plain_fields
from cpsched.problem.schedule import Schedule

# Each step that only refines an answer gets at most this many seconds.
_REFINING_SECONDS = 8.0


@dataclass(frozen=True)
class Feasibility:
    """Whether an instance has a valid schedule.

    Attributes:
        status: `feasible`, `infeasible`, which is a proof, or `unknown`.
        seconds: Wall time.
        schedule: The first valid schedule. It has passed the checker.
        cost: That schedule's cost.
        reason: The proof, in words.
        conflict: These cannot hold together, even with every other requirement lifted.
        summary: The same, but with a line for each tank, unit or grade if it is long.
        minimal: Whether the conflict is known to end when any one of its members is lifted.
        repairs: Changes to the instance that each give a valid schedule, the easiest first.
        proof_seconds: When the proof was found.
        first_repair_seconds: When the first repair was.
        interrupted: Whether Ctrl-C or `stop` ended the search.
        warnings: Doubts about the input.
        notes: With no answer, what the nearest attempt still lacked.
    """

    status: Status
    seconds: float
    schedule: Schedule | None = field(default=None, repr=False)
    cost: Decimal | None = None
    reason: str | None = None
    conflict: tuple[Requirement, ...] = ()
    minimal: bool = False
    repairs: tuple[Repair, ...] = ()
    proof_seconds: float | None = None
    first_repair_seconds: float | None = None
    interrupted: bool = False
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    summary: tuple[Requirement, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The same as plain JSON values, without the schedule."""
        return plain_fields(self, without="schedule")


def feasible(
    instance: Instance,
    *,
    time_limit: float | None = None,
    work_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    repairs: int = 3,
    stop: threading.Event | None = None,
) -> Feasibility:
    """Stop at the first valid schedule, or prove that there is none and explain it.

    After an `update`, the past and the notice to hauliers hold here too.

    Args:
        instance: The plant and its orders.
        time_limit: In seconds, 60 by default.
        work_limit: Counted work in place of the clock, which makes the answer repeatable.
        seed: Varies the search.
        workers: Cores to use, all by default.
        repairs: How many repairs to look for.
        stop: Set it from another thread to get the answer so far.
    """
    budget, cores = budget_of(time_limit, workers, work_limit), workers or all_cores()
    if repairs < 0:
        raise InputError([Fault("repairs", f"is {repairs}", "give 0 or more")])
    held = in_force(instance, None)
    instance, plant = held.instance, held.plant
    decision = Decision(plant, solving_goal(held), seed, cores)
    conflict = Conflict(instance, decision)
    repairer = Repairer(conflict)
    times: dict[str, Any] = {}

    def work() -> None:
        decision.run(budget)
        if decision.proof is None:
            return
        times["proof_seconds"] = budget.seconds()
        conflict.shrink(budget.part(budget.left() * (0.3 if repairs else 0.7)))
        if repairs and repairer.add_one(budget.part(0.95 * budget.left())):
            times["first_repair_seconds"] = budget.seconds()
        conflict.confirm(budget.part(min(_REFINING_SECONDS, budget.left() / 4)))
        more = budget.part(min(repairs * _REFINING_SECONDS, budget.left() / 2))
        while 0 < len(repairer.found) < repairs and repairer.add_one(more):
            pass
        seconds = len(repairer.found) * _REFINING_SECONDS
        repairer.tighten(budget.part(min(seconds, 0.8 * budget.left())))

    common: dict[str, Any] = {"interrupted": run_within(work, budget, stop)}
    common["warnings"] = (*cautions(plant), *held.warnings)
    if (rows := decision.rows) is not None:
        return Feasibility("feasible", budget.seconds(), *checked(instance, rows), **common)
    if decision.proof is None:
        return Feasibility("unknown", budget.seconds(), notes=decision.shortfalls, **common)
    return Feasibility(
        "infeasible",
        reason=conflict.sums() or decision.proof,
        conflict=conflict.members(),
        summary=summed_up(conflict.members()),
        minimal=conflict.minimal,
        repairs=tuple(repair_of(instance, found) for found in repairer.found),
        seconds=budget.seconds(),
        **times,
        **common,
    )
