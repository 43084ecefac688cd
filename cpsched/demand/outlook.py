"""What `forecast` returns."""

from dataclasses import asdict, dataclass, field
from decimal import Decimal
from typing import Any

from cpsched.problem.instance import Instance


@dataclass(frozen=True)
class GradeOutlook:
    """One grade's forecast, in tonnes. A test that has too little to go on gives `None`."""

    name: str
    mean: Decimal | None
    """`None`, like `std` and `target`, for a grade that could not be forecast."""
    std: Decimal | None
    service_level: Decimal
    target: Decimal | None
    firm: Decimal
    months: int
    share_mean: float | None
    """Of a month's volume, the share that was ordered ahead."""
    share_std: float | None
    normality_p: float | None
    """Shapiro-Wilk, on the shares."""
    chi_square_p: float | None
    uniformity_p: float | None
    """Of liftings over the weeks of the month."""
    backtest_covered: int
    backtest_months: int
    orders_added: int = 0
    tonnes_added: Decimal = Decimal(0)

    def to_dict(self) -> dict[str, Any]:
        return {k: float(v) if isinstance(v, Decimal) else v for k, v in asdict(self).items()}


@dataclass(frozen=True)
class Outlook:
    instance: Instance = field(repr=False)
    """With the forecasts, and with orders that are not firm to reach their targets."""
    grades: tuple[GradeOutlook, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    """What the table's reader skipped or assumed."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "grades": [grade.to_dict() for grade in self.grades],
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }
