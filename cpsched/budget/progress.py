"""How a search stands."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

from cpsched.problem.schedule import Schedule

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


def gap_of(cost: Decimal | None, bound: Decimal | None) -> float | None:
    if cost is None or bound is None:
        return None
    if not cost:
        # No share of nothing measures a bound below it.
        return 0.0 if bound >= 0 else None
    return float((cost - bound) / abs(cost))


@dataclass(frozen=True)
class Progress:
    """How a search stands at a moment.

    Attributes:
        seconds: Since it began.
        cost: Of the best schedule, if there is one.
        bound: What no valid schedule can cost less than, if anything is proved.
        stage: The part of the search that last moved either.
        schedule: The best so far, which has passed the checker. Only `on_progress` gets it.
    """

    seconds: float
    cost: Decimal | None
    bound: Decimal | None
    stage: str
    schedule: Schedule | None = field(default=None, repr=False, compare=False)

    @property
    def gap(self) -> float | None:
        """Cost less bound, as a share of the cost's size."""
        return gap_of(self.cost, self.bound)
