"""`feasible`: is there any valid schedule, and if not, why not and what would help."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from cpsched.advice.answers import checked, rounded, still_short
from cpsched.advice.concessions import Repair
from cpsched.advice.conflict import Conflict, Requirement
from cpsched.advice.proofs import Outcome
from cpsched.advice.repairs import Repairer
from cpsched.advice.settling import Settler
from cpsched.advice.situation import Situation, budget_of
from cpsched.errors import Fault, InputError
from cpsched.problem.cautions import cautions
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of
from cpsched.problem.schedule import Schedule
from cpsched.solving.budget import Budget
from cpsched.solving.job import all_cores, supervise
from cpsched.solving.result import Status, number


@dataclass(frozen=True)
class Feasibility:
    """`schedule` has passed the checker, and `infeasible` is a proof."""

    status: Status
    seconds: float
    schedule: Schedule | None = field(default=None, repr=False)
    cost: Decimal | None = None
    reason: str | None = None
    """The proof, in words."""
    conflict: tuple[Requirement, ...] = ()
    """These cannot hold together, even with every other requirement lifted."""
    minimal: bool = False
    """Whether the conflict is known to end when any one of its members is lifted."""
    repairs: tuple[Repair, ...] = ()
    proof_seconds: float | None = None
    first_repair_seconds: float | None = None
    interrupted: bool = False
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """With no answer, what the nearest attempt still lacked."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "cost": number(self.cost),
            "reason": self.reason,
            "conflict": [member.to_dict() for member in self.conflict],
            "minimal": self.minimal,
            "repairs": [repair.to_dict() for repair in self.repairs],
            "seconds": rounded(self.seconds),
            "proof_seconds": rounded(self.proof_seconds),
            "first_repair_seconds": rounded(self.first_repair_seconds),
            "interrupted": self.interrupted,
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }


def feasible(
    instance: Instance,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    repairs: int = 3,
) -> Feasibility:
    """Stop at the first valid schedule, or prove that there is none and explain it.

    `time_limit` is in seconds, 60 by default. Up to `repairs` repairs are looked for.
    """
    budget = budget_of(time_limit, workers)
    if repairs < 0:
        raise InputError([Fault("repairs", f"is {repairs}", "give 0 or more")])
    inquiry = _Inquiry(instance, seed, workers or all_cores())
    interrupted = supervise(lambda: inquiry.run(budget, repairs), budget)
    return inquiry.answer(budget, interrupted)


class _Inquiry:
    """Holds what is known so far, so that it can answer whenever time runs out."""

    def __init__(self, instance: Instance, seed: int, workers: int) -> None:
        self._instance, self._seed, self._workers = instance, seed, workers
        self._s = Situation(plant_of(instance))
        self._settler = Settler(self._s, seed, workers)
        self._outcome = Outcome()
        self._conflict: Conflict | None = None
        self._repairer: Repairer | None = None
        self._proved: float | None = None
        self._repaired: float | None = None

    def run(self, budget: Budget, wanted: int) -> None:
        self._outcome = self._settler.settle(budget)
        if self._outcome.proof is None:
            return
        self._proved = budget.seconds()
        conflict = self._conflict = Conflict(self._instance, self._s, self._seed, self._workers)
        conflict.shrink(budget.part(budget.left() * (0.4 if wanted else 0.7)))
        repairer = Repairer(self._instance, conflict.kept, self._seed, self._workers)
        self._repairer = repairer
        if wanted and repairer.add_one(budget.part(0.95 * budget.left())):
            self._repaired = budget.seconds()
        # The rest refines an answer that is already there, so it never takes all the time.
        conflict.confirm(budget.part(budget.left() / 5))
        more = budget.part(budget.left() / 3)
        while 0 < len(repairer.found) < wanted and repairer.add_one(more):
            pass
        repairer.tighten(budget.part(min(15.0, budget.left() / 2)))

    def answer(self, budget: Budget, interrupted: bool) -> Feasibility:
        common: dict[str, Any] = {
            "interrupted": interrupted,
            "warnings": tuple(cautions(self._s.plant)),
        }
        rows, proof = self._settler.schedule, self._outcome.proof
        if rows is not None:
            schedule, cost = checked(self._instance, rows)
            return Feasibility("feasible", budget.seconds(), schedule, cost, **common)
        if proof is None:
            notes = still_short(self._settler.lacks)
            return Feasibility("unknown", budget.seconds(), notes=notes, **common)
        conflict = self._conflict or Conflict(self._instance, self._s)
        return Feasibility(
            "infeasible",
            reason=conflict.sums() or proof,
            conflict=conflict.members(),
            minimal=conflict.minimal,
            repairs=tuple(self._repairer.found) if self._repairer else (),
            proof_seconds=self._proved,
            first_repair_seconds=self._repaired,
            seconds=budget.seconds(),
            **common,
        )
