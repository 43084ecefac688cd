"""The tabs beside the plan, and the report. Each tab is a section of that report."""

import cpsched
from cpsched.desk.options import assumptions
from cpsched.desk.plan import Json, Plan
from cpsched.errors import InputError
from cpsched.report.html import sheets
from cpsched.report.html.actuals import actuals_section
from cpsched.report.html.flow_sheet import flow_sheet
from cpsched.report.html.totals import totals_section
from cpsched.report.page import styled
from cpsched.report.risk import risk_section

# As many months as `cpsched report` plays, in a time that one will wait for a tab.
_RISK_RUNS, _RISK_SECONDS = 200, 8.0
_SHEETS = {
    "orders": sheets.order_sheet,
    "operator": sheets.operator_sheet,
    "dispatcher": sheets.dispatcher_sheet,
    "purchases": sheets.purchase_sheet,
    "stocks": sheets.stock_sheet,
}
NAMES = (*_SHEETS, "totals", "risk", "actual", "plant")


def section(plan: Plan, name: str, assumed: Json) -> Json:
    """A section's HTML, with the figures that belong in it."""
    judged, figures = plan.judged, Json()
    if name == "plant":
        html = flow_sheet(plan.plant)
    elif name == "actual":
        if not (html := actuals_section(plan.instance)):
            raise InputError("Plan and actual are compared from the first morning's update on.")
    elif not plan.planned and name != "orders":
        raise InputError("There is no plan yet. Solve finds one.")
    elif name in _SHEETS:
        html = _SHEETS[name](judged)
    elif name == "totals":
        html, figures = totals_section(judged.replay, judged.verdict)
    elif risk := _risk(plan, assumed):
        html, figures = risk_section(risk, plan.instance.start)
    else:
        raise InputError("Risk is worked out for a plan that keeps the rules. Solve or mend first.")
    return {"html": html, "figures": styled(figures)}


def report(plan: Plan, assumed: Json) -> str:
    """The whole report, as one page."""
    return cpsched.build_report(plan.instance, plan.schedule, risk=_risk(plan, assumed)).html


def _risk(plan: Plan, assumed: Json) -> cpsched.Risk | None:
    if not plan.judged.verdict.valid:
        return None
    return cpsched.simulate(
        plan.instance,
        plan.schedule,
        runs=_RISK_RUNS,
        time_limit=_RISK_SECONDS,
        **assumptions(assumed),
    )
