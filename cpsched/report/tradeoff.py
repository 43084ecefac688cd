"""Plans from the cheapest to the safest, as a table and a plot."""

from __future__ import annotations

from textwrap import fill
from typing import TYPE_CHECKING

from cpsched.files.disk import FilePath
from cpsched.report.pictures import COLOURS, new_figure, save_figure, tidy
from cpsched.report.risk import prices_line, show_plans
from cpsched.report.terminal import say

if TYPE_CHECKING:
    from cpsched.planning.robust import Tradeoff


def show_tradeoff(found: Tradeoff) -> None:
    """Print the plans, and which to run."""
    risks = {str(n): plan.risk for n, plan in enumerate(found.plans, 1) if plan.risk}
    show_plans("From the cheapest plan to the safest", risks)
    best = min(risks, key=lambda name: risks[name].cost_after_catch_up)
    say(f"At these prices, run plan {best}.", "bold")


def save_tradeoff_plot(found: Tradeoff, path: FilePath) -> None:
    """Draw the planned cost against the expected cost, and against the chance of a stop."""
    risks = [plan.risk for plan in found.plans if plan.risk]
    planned = [float(risk.planned_cost) for risk in risks]
    panels = (
        ("Expected cost", "{x:,.0f}", [float(risk.expected_cost) for risk in risks]),
        ("Chance of a forced stop", "{x:.0%}", [risk.stop_probability for risk in risks]),
    )
    figure = new_figure(9, 3.8)
    for n, (title, style, values) in enumerate(panels):
        axes = figure.add_subplot(1, 2, n + 1, title=title, xlabel="Planned cost")
        axes.plot(planned, values, "o-", color=COLOURS[n], clip_on=False)
        for number, point in enumerate(zip(planned, values, strict=True), 1):
            axes.annotate(str(number), point, xytext=(5, 5), textcoords="offset points")
        axes.set_ylim(min(0, *values), 1.1 if n else 1.15 * max(1, *values))
        axes.locator_params("x", nbins=5)
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.yaxis.set_major_formatter(style)
        tidy(axes)
    figure.supxlabel(fill(prices_line(risks[0]), 150), fontsize="small")
    save_figure(figure, path)
