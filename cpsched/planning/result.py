"""What a search answers."""

from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from cpsched.budget.progress import Progress, Status, gap_of
from cpsched.checker import Verdict
from cpsched.errors import InputError, WrongType
from cpsched.problem.instance import Instance
from cpsched.problem.plain import plain, plain_fields
from cpsched.problem.schedule import Schedule

if TYPE_CHECKING:
    from pandas import DataFrame

    from cpsched.risk.risk import Risk


@dataclass(frozen=True)
class Result:
    """What a search answers.

    Attributes:
        status: `optimal`, `feasible`, `infeasible` or `unknown`. The first and third are proofs.
        engine: The one that searched.
        schedule: The best that was found. It has passed the checker.
        verdict: The checker's, with the cost by component and the hourly levels.
        cost: Of the schedule.
        bound: What no valid schedule can cost less than.
        seconds: Wall time in all.
        first_schedule_seconds: Wall time to the first valid schedule.
        interrupted: Whether Ctrl-C or `stop` ended the search.
        warnings: What is odd about the input or the plan.
        notes: Why there is no schedule: the proof, or what the nearest attempt still lacked.
        history: Each step by which the cost or the bound moved.
        work: The solver's own deterministic measure of effort, where it has one.
        variables: Of the model, if the engine has a single one.
        constraints: Of that model.
        variant: The MIP's.
        variant_status: The variant's verdict on its own rules, which may differ from the plant's.
        variant_cost: By those rules.
        variant_bound: By those rules.
        risk: With `robust`, the schedule in simulated months that it was not tuned on.
        instance: If concessions were taken back, the instance without them. The schedule is valid
            on the one that was given too.
    """

    status: Status
    engine: str
    schedule: Schedule | None = field(repr=False)
    verdict: Verdict | None = field(repr=False)
    cost: Decimal | None
    bound: Decimal | None
    seconds: float
    first_schedule_seconds: float | None
    interrupted: bool = False
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    history: tuple[Progress, ...] = field(default=(), repr=False)
    work: float | None = None
    variables: int | None = None
    constraints: int | None = None
    variant: str | None = None
    variant_status: Status | None = None
    variant_cost: Decimal | None = None
    variant_bound: Decimal | None = None
    risk: "Risk | None" = field(default=None, repr=False, kw_only=True)
    instance: Instance | None = field(default=None, repr=False, kw_only=True)

    @property
    def gap(self) -> float | None:
        """Cost less bound, as a share of the cost's size."""
        return gap_of(self.cost, self.bound)

    def to_frames(self, instance: Instance) -> dict[str, "DataFrame"]:
        """The schedule as pandas frames, in tonnes.

        Args:
            instance: The one that the schedule is for.

        Returns:
            `operations` (runs, batches, stops and pumping) and `trucks`, each with `start`, `end`,
            `grade` and `tonnes`; `levels`, of each tank at each hour; and `stock`, day by day.
        """
        from cpsched.files.frames import plan_frames

        if not isinstance(instance, Instance):
            raise WrongType(f"`instance` must be an Instance, not {type(instance).__name__}")
        if self.schedule is None:
            raise InputError(f"there is no schedule, as the status is {self.status}")
        return plan_frames(instance, self.schedule)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        data = plain_fields(self, "status engine cost bound gap seconds first_schedule_seconds")
        data["cost_by_component"] = plain(self.verdict.cost_by_component if self.verdict else {})
        data |= plain_fields(self, "interrupted warnings notes")
        if self.risk:
            risk = self.risk.to_dict()
            data |= {key: risk[key] for key in ("expected_cost", "stop_probability")}
            data["risk"] = risk
        if self.variant:
            data |= plain_fields(self, "variant variant_status variant_cost variant_bound")
        return data


def without_bound(result: Result) -> Result:
    """For a search of fewer schedules than the rules allow, whose bound is no claim on all."""
    history = tuple(replace(progress, bound=None) for progress in result.history)
    result = replace(result, bound=None, history=history)
    if result.schedule is None:
        return result
    schedule = result.schedule.replace(status="feasible", bound=None)
    return replace(result, status="feasible", schedule=schedule)
