"""One piece of a study, and what comes back. Both are plain JSON on the way and on disk."""

import hashlib
import json
from decimal import Decimal
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from cpsched import __version__
from cpsched.budget.progress import Status

Json = dict[str, Any]
RISKS = (
    *("service_level", "stop_probability", "expected_cost"),
    *("handshake_miss_probability", "shortfall_cost"),
)
"""The simulator's figures that a study shows."""


class StudyTask(BaseModel):
    """A solve or a simulation."""

    model_config = ConfigDict(frozen=True)

    kind: Literal["solve", "simulate"] = "solve"
    instance: Json
    options: Json
    """Keyword arguments of `solve` or `simulate`, with disturbances and penalties as dicts."""
    schedule: Json | None = None
    """Where a solve starts, or what a simulation plays."""
    explain: bool = False
    """Whether to look for the conflict, should the instance be infeasible."""
    terms: str = ""
    """The limit as the user gave it. An unproved answer is reused on the same terms only."""
    timed: bool = False
    """Whether speed is what is measured, so that even a proof is tied to its terms."""
    seconds: float | None = None
    """None: a share of the study's remaining time."""
    cores: int = 1
    release: str = __version__

    def key(self) -> str:
        """Equal for tasks that ask the same question. A start only guides, so it is left out."""
        question = [
            self.release,
            self.kind,
            self.instance,
            self.options,
            self.schedule if self.kind == "simulate" else None,
            [self.terms, self.cores] if self.timed else None,
        ]
        return hashlib.sha256(json.dumps(question, sort_keys=True).encode()).hexdigest()[:32]


class TaskResult(BaseModel):
    """The answer to a task. Most fields are those of `Result`."""

    model_config = ConfigDict(frozen=True)

    format: Literal[1] = 1
    status: Status = "unknown"
    schedule: Json | None = None
    cost: Decimal | None = None
    bound: Decimal | None = None
    seconds: float = 0.0
    first_schedule_seconds: float | None = None
    work: float | None = None
    variables: int | None = None
    constraints: int | None = None
    variant_status: Status | None = None
    variant_cost: Decimal | None = None
    variant_bound: Decimal | None = None
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    conflict: tuple[Json, ...] = ()
    risk: dict[str, float | None] | None = None
    terms: str = ""
    interrupted: bool = False
    """Stopped before its time was up, or never started."""
    error: str | None = None
    reused: bool = False

    @property
    def finished(self) -> bool:
        return not self.interrupted and self.error is None

    def answers(self, task: StudyTask) -> bool:
        """Whether doing the task again would be a waste."""
        explained = bool(self.conflict) or not task.explain
        # A robust plan is not judged by the cost that `optimal` is about.
        optimal = self.status == "optimal" and not task.options.get("robust")
        proved = optimal or (self.status == "infeasible" and explained)
        return self.finished and (proved or self.terms == task.terms)

    def after(self, earlier: "TaskResult") -> "TaskResult":
        """This outcome, with whatever an earlier turn at the same task knew better."""
        if self.status == "unknown" and earlier.status != "unknown":
            best = earlier.model_copy(update={"error": self.error, "terms": self.terms})
        else:
            best = self
        bounds = [bound for bound in (self.bound, earlier.bound) if bound is not None]
        bound = max(bounds) if bounds and best.status != "infeasible" else None
        interrupted = self.interrupted and not earlier.finished
        seconds = self.seconds + earlier.seconds
        return best.model_copy(
            update={"bound": bound, "interrupted": interrupted, "seconds": seconds}
        )


NOT_RUN = TaskResult(interrupted=True)
