"""What `forecast` returns."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from cpsched.problem.instance import Instance
from cpsched.problem.plain import plain_fields


@dataclass(frozen=True)
class GradeOutlook:
    """One grade's forecast, in tonnes. A test that has too little to go on gives `None`.

    Attributes:
        name: The grade.
        mean: Of its demand. `None`, like `std` and `target`, if it could not be forecast.
        std: The standard deviation.
        service_level: The chance of meeting demand that is aimed for.
        target: The pickups that reach it.
        firm: Its firm orders.
        months: How many of the history were used.
        share_mean: Of a month's volume, the share that was ordered ahead.
        share_std: That share's standard deviation.
        normality_p: Shapiro-Wilk, on the shares.
        chi_square_p: A second test of their normality.
        uniformity_p: Of liftings over the weeks of the month.
        backtest_covered: The past months whose demand the target would have met.
        backtest_months: Those that were tried.
        orders_added: Orders that are not firm, to reach the target.
        tonnes_added: Their volume.
    """

    name: str
    mean: Decimal | None
    std: Decimal | None
    service_level: Decimal
    target: Decimal | None
    firm: Decimal
    months: int
    share_mean: float | None
    share_std: float | None
    normality_p: float | None
    chi_square_p: float | None
    uniformity_p: float | None
    backtest_covered: int
    backtest_months: int
    orders_added: int = 0
    tonnes_added: Decimal = Decimal(0)

    def to_dict(self) -> dict[str, Any]:
        """As plain JSON values."""
        return plain_fields(self)


@dataclass(frozen=True)
class Outlook:
    """What `forecast` gives.

    Attributes:
        instance: With the forecasts, and with orders that are not firm to reach their targets.
        grades: The figures of each.
        warnings: Where the method's assumptions do not hold.
        notes: What the table's reader skipped or assumed.
    """

    instance: Instance = field(repr=False)
    grades: tuple[GradeOutlook, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """As plain JSON values."""
        return plain_fields(self, without="instance")
