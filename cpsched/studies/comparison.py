"""What `compare` answers, and the contradictions that its runs can hold."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import product
from typing import Any

from cpsched.budget.options import CPSAT_VARIANTS
from cpsched.budget.progress import Status, gap_of
from cpsched.problem.plain import plain_fields
from cpsched.problem.schedule import Schedule
from cpsched.studies.entrants import Entrant

# Costs and bounds are each rounded to a cent.
_CENT = Decimal("0.01")


@dataclass(frozen=True, kw_only=True)
class EngineRun:
    """One engine on one instance.

    Attributes:
        instance: Its name.
        days: Its horizon.
        engine: `auto`, `cpsat` or `mip`.
        variant: Of the MIP or of CP-SAT.
        mip_solver: The MIP's.
        status: By the plant's full rules, as in `Result`.
        cost: Of the checked schedule.
        bound: What no valid schedule can cost less than.
        first_schedule_seconds: Wall time to the first valid schedule.
        seconds: Wall time in all.
        work: The solver's own deterministic measure of effort.
        variables: Of the model, if the engine has a single one.
        constraints: Of that model.
        valid: The checker's verdict on the engine's answer, or None if it gave none.
        variant_status: The variant's answer by its own rules.
        variant_cost: By those rules.
        variant_bound: By those rules.
        interrupted: Stopped before its time was up, or never started.
        error: Why it failed, if it did.
        reused: Whether it was saved earlier.
        warnings: The solve's.
        schedule: The best that passed the checker.
    """

    instance: str
    days: int
    engine: str
    variant: str | None = None
    mip_solver: str | None = None
    status: Status = "unknown"
    cost: Decimal | None = None
    bound: Decimal | None = None
    first_schedule_seconds: float | None = None
    seconds: float = 0.0
    work: float | None = None
    variables: int | None = None
    constraints: int | None = None
    valid: bool | None = None
    variant_status: Status | None = None
    variant_cost: Decimal | None = None
    variant_bound: Decimal | None = None
    interrupted: bool = False
    error: str | None = None
    reused: bool = False
    warnings: tuple[str, ...] = ()
    schedule: Schedule | None = field(default=None, repr=False)

    @property
    def label(self) -> str:
        return Entrant(self.engine, self.variant, self.mip_solver).label

    @property
    def gap(self) -> float | None:
        return gap_of(self.cost, self.bound)

    def to_dict(self) -> dict[str, Any]:
        """As plain JSON values, in the order of the saved table's columns."""
        keys = [x for x in vars(self) if x != "schedule"]
        keys.insert(keys.index("bound") + 1, "gap")
        return plain_fields(self, " ".join(keys)) | {"work": self.work and round(self.work, 3)}


@dataclass(frozen=True)
class Comparison:
    """Every engine on every instance. A contradiction is a fault in a model or a solver.

    Attributes:
        runs: One for each instance and engine.
        contradictions: Where one run refutes another, in words.
        time_each: The limit of a run, in seconds.
        cores_each: The cores of a run.
        seconds: Wall time in all.
        warnings: What may make the figures unfair.
    """

    runs: tuple[EngineRun, ...]
    contradictions: tuple[str, ...]
    time_each: float
    cores_each: int
    seconds: float
    warnings: tuple[str, ...] = ()

    @property
    def complete(self) -> bool:
        return not any(run.interrupted or run.error for run in self.runs)

    def to_dict(self) -> dict[str, Any]:
        """As plain JSON values."""
        return {"format": 1} | plain_fields(self) | {"complete": self.complete}


def by_instance(runs: Iterable[EngineRun]) -> dict[str, list[EngineRun]]:
    groups = defaultdict(list)
    for run in runs:
        groups[run.instance].append(run)
    return dict(groups)


def contradictions(runs: Iterable[EngineRun]) -> tuple[str, ...]:
    found = []
    for name, group in by_instance(runs).items():
        lines = [line for run in group for line in _alone(run)]
        lines += [line for pair in product(group, repeat=2) for line in _between(*pair)]
        found += [f"{name}: {line}" for line in lines]
    return tuple(dict.fromkeys(found))


def _alone(run: EngineRun) -> Iterator[str]:
    # A simplified variant may break the plant's rules; nothing else may.
    exact = run.variant in (None, "full", "reduced-auxiliary", "no-pumping", *CPSAT_VARIANTS)
    if run.valid is False and (exact or run.cost is not None):
        yield f"the checker rejects the answer of {run.label}, or its cost"
    if any("proof is withdrawn" in warning for warning in run.warnings):
        yield f"{run.label} made a proof that its own schedule refutes"


def _between(prover: EngineRun, finder: EngineRun) -> Iterator[str]:
    claims = [(prover.status, prover.bound, finder.cost if finder.valid else None)]
    if prover.variant and prover.variant == finder.variant and prover is not finder:
        claims.append(
            (prover.variant_status or "unknown", prover.variant_bound, finder.variant_cost)
        )
    for status, bound, cost in claims:
        if cost is None:
            continue
        found = f"{finder.label} has a schedule at {cost:,.2f}"
        if status == "infeasible":
            yield f"{prover.label} says infeasible, but {found}"
        elif bound is not None and bound > cost + _CENT:
            yield f"{prover.label} bounds the cost at {bound:,.2f}, but {found}"
