"""Shrinks an impossible instance to a few requirements that cannot hold together."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cpsched.advice.arithmetic import shortage
from cpsched.advice.day_proofs import campaign_proof, day_proof
from cpsched.advice.levers import Demand, only
from cpsched.advice.proofs import OPENING_HOURS, deadline_proof, is_small
from cpsched.advice.requirements import requirements_of
from cpsched.advice.settling import Settler
from cpsched.advice.situation import Situation
from cpsched.problem.activities import Activities
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of
from cpsched.solving.budget import Budget

ASKED = ("order-once", "order-window", "handshake", "service-level", "final-stock")
"""The rules by which customers and the business ask, as opposed to the site's limits."""


@dataclass(frozen=True)
class Requirement:
    """One member of a conflict."""

    rule: str
    subject: str | None
    """The order, tank, grade or barge."""
    message: str

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))


class Conflict:
    """At every moment `kept` is proved impossible, with every other requirement lifted."""

    def __init__(self, instance: Instance, s: Situation, seed: int = 0, workers: int = 1) -> None:
        """`s` must already be proved impossible."""
        self._instance, self._s, self._seed, self._workers = instance, s, seed, workers
        self._every = requirements_of(instance)
        self.kept = list(self._every)
        self._needed: set[Demand] = set()
        self._witness = Activities()

    @property
    def minimal(self) -> bool:
        """Whether a checked schedule was found without each member in turn."""
        return self._needed.issuperset(self.kept)

    def members(self) -> tuple[Requirement, ...]:
        listed = sorted(self.kept, key=lambda d: (d.rule not in ASKED, d.rule, d.subject or ""))
        return tuple(Requirement(d.rule, d.subject, d.message) for d in listed)

    def sums(self) -> str | None:
        """The conflict as arithmetic, if it is that simple, in the site's true figures."""
        return shortage(self._with([*self.kept, *(d for d in self._every if d.rule not in ASKED)]))

    def _with(self, kept: Sequence[Demand]) -> Situation:
        return replace(self._s, plant=plant_of(only(self._instance, self._every, kept)))

    def shrink(self, budget: Budget) -> None:
        """Use the cheapest kind of proof that works on the whole instance."""
        proofs: list[Callable[[Situation], object]] = [
            shortage,
            lambda s: day_proof(s, budget),
        ]
        if not is_small(self._s):
            proofs.append(lambda s: deadline_proof(s, budget.part(2.0), OPENING_HOURS))
            proofs.append(lambda s: campaign_proof(s, budget.part(budget.left() / 3)))
        proof = next((proof for proof in proofs if proof(self._s)), None)

        def impossible(kept: list[Demand], chunk: list[Demand]) -> bool:
            if proof is None:
                return self._decide(kept, chunk, budget.part(budget.left() / 4))
            return bool(proof(self._with(kept)))

        self._thin(self._kinds(), impossible, budget)

    def confirm(self, budget: Budget) -> None:
        """Find a schedule without each member, or drop the member if there is provably none."""
        doubtful = [[demand] for demand in self.kept if demand not in self._needed]
        self._thin(
            reversed(doubtful),
            lambda kept, chunk: self._decide(kept, chunk, budget.part(0.6 * budget.left())),
            budget,
        )

    def _decide(self, kept: list[Demand], chunk: list[Demand], budget: Budget) -> bool:
        s = self._with(kept)
        if s.free and not is_small(s):
            s = replace(s, old=self._witness)
        found = Settler(s, self._seed, self._workers).settle(budget)
        if found.rows is not None:
            self._witness = found.rows
            self._needed.update(chunk if len(chunk) == 1 else ())
        return found.proof is not None

    def _kinds(self) -> list[list[Demand]]:
        """Orders go first, being many. Once tanks are boundless, the models shrink a lot."""
        by_rule = defaultdict(list)
        for demand in self.kept:
            by_rule[demand.rule].append(demand)
        first = [by_rule.pop(rule, []) for rule in ("order-window", "order-once", "ullage")]
        return [chunk for chunk in (*first, *reversed(by_rule.values())) if chunk]

    def _thin(
        self,
        chunks: Iterable[list[Demand]],
        impossible: Callable[[list[Demand], list[Demand]], bool],
        budget: Budget,
    ) -> None:
        """Drop each chunk that the rest can do without, and halve each that it cannot."""
        queue = deque(chunks)
        while queue and not budget.over():
            chunk = queue.popleft()
            gone = set(chunk)
            rest = [demand for demand in self.kept if demand not in gone]
            if impossible(rest, chunk):
                self.kept = rest
            elif len(chunk) > 1:
                queue += [chunk[: len(chunk) // 2], chunk[len(chunk) // 2 :]]
