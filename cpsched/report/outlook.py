"""What a planner reads in the terminal after `forecast`."""

from decimal import Decimal

from cpsched.demand.outlook import GradeOutlook, Outlook
from cpsched.problem.units import kg
from cpsched.report.terminal import show_table, weight


def show_outlook(outlook: Outlook) -> None:
    show_table(
        "History",
        [
            "Grade",
            ">Months",
            ">Ordered ahead",
            ">Shapiro-Wilk p",
            ">Chi-square p",
            ">Even weeks p",
            ">Months covered",
        ],
        map(_history_row, outlook.grades),
    )
    show_table(
        "Forecast",
        ["Grade", ">Firm t", ">Mean t", ">Std t", ">Service", ">Target t", ">Orders added"],
        map(_forecast_row, outlook.grades),
    )


def _history_row(grade: GradeOutlook) -> list[object]:
    tests = (grade.normality_p, grade.chi_square_p, grade.uniformity_p)
    return [
        grade.name,
        grade.months,
        "-" if grade.share_mean is None else f"{grade.share_mean:.1%} ± {grade.share_std:.1%}",
        *("-" if p is None else f"{p:.3f}" for p in tests),
        f"{grade.backtest_covered} of {grade.backtest_months}" if grade.backtest_months else "-",
    ]


def _forecast_row(grade: GradeOutlook) -> list[object]:
    return [
        grade.name,
        *map(_weight, (grade.firm, grade.mean, grade.std)),
        f"{grade.service_level.scaleb(2):f}%",
        _weight(grade.target),
        grade.orders_added,
    ]


def _weight(quantity: Decimal | None) -> str:
    return weight(None if quantity is None else kg(quantity))
