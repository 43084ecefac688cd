"""Puts the report together."""

from dataclasses import dataclass, field
from typing import Any

from markupsafe import Markup

from cpsched.checker import Verdict
from cpsched.files.disk import FilePath, write_bytes
from cpsched.planning.given_up import given_up
from cpsched.problem.concessions import TOTALS
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule
from cpsched.report.html import sheets
from cpsched.report.html.actuals import actuals_section
from cpsched.report.html.drawing import Judged, drawing
from cpsched.report.html.flow_sheet import flow_sheet
from cpsched.report.html.totals import totals_section
from cpsched.report.page import asset, fragment, page
from cpsched.report.risk import risk_section
from cpsched.report.summary import headlines, horizon
from cpsched.risk.risk import Risk

_SCRIPTS = ("vis-timeline/vis-timeline-graph2d.min.js", "timeline.js", "sheets.js")


@dataclass(frozen=True)
class Report:
    """A page that needs nothing else to be shown, and the checker's verdict that it carries.

    Attributes:
        html: The whole page.
        verdict: Whether the schedule is valid, and its cost.
    """

    html: str = field(repr=False)
    verdict: Verdict

    def save(self, path: FilePath) -> None:
        """Write the page, whole or not at all.

        Args:
            path: The file to write.
        """
        write_bytes(path, self.html.encode())

    def to_dict(self) -> dict[str, Any]:
        """The verdict, as plain JSON values."""
        return self.verdict.to_dict()


def build_report(instance: Instance, schedule: Schedule, *, risk: Risk | None = None) -> Report:
    """Draw a schedule as one page.

    Args:
        instance: The plant and its orders.
        schedule: Its plan, valid or not.
        risk: The result of `simulate`, for a section on risk.

    Raises:
        InputError: The schedule has a name that the instance lacks.
    """
    judged = Judged.of(instance, schedule)
    plant, drawn, title = judged.replay.plant, drawing(judged), instance.name or "Schedule"
    totals, figures = totals_section(judged.replay, judged.verdict)
    risk_part, risk_figures = risk_section(risk, instance.start) if risk else (Markup(), {})
    sections = [
        ("totals", "Totals", totals),
        ("actuals", "Actuals", actuals_section(instance)),
        ("risk", "Risk", risk_part),
        ("flow-sheet", "Plant", flow_sheet(plant)),
        ("operator", "Operator", sheets.operator_sheet(judged)),
        ("dispatcher", "Dispatcher", sheets.dispatcher_sheet(judged)),
        ("purchases", "Purchases", sheets.purchase_sheet(judged)),
        ("orders", "Orders", sheets.order_sheet(judged)),
        ("stocks", "Stocks", sheets.stock_sheet(judged)),
    ]
    body = fragment(
        asset("report.html"),
        title=title,
        style=Markup(asset("report.css")),
        horizon=horizon(plant),
        headlines=headlines(judged.replay, judged.verdict),
        breaches=drawn["breaches"],
        given_up=given_up(instance, (*TOTALS, "late", "unplaced", "receipt")),
        sections=[section for section in sections if section[-1]],
        drawing=drawn,
        scripts=[Markup(asset(name)) for name in _SCRIPTS],
    )
    return Report(page(title, body, figures | risk_figures, asset("report.js")), judged.verdict)
