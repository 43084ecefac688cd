"""Puts the report together."""

from dataclasses import dataclass, field
from typing import Any

from markupsafe import Markup

from cpsched.checker import Replay, Verdict, judge, replay
from cpsched.demand.risk import Risk
from cpsched.files.disk import FilePath, write_bytes
from cpsched.problem.activities import activities_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of
from cpsched.problem.schedule import Schedule
from cpsched.report.html.breaches import draw_breaches, numbered
from cpsched.report.html.canvas import Canvas, grade_colour
from cpsched.report.html.daily import daily_plan
from cpsched.report.html.gantt import draw_gantt
from cpsched.report.html.levels import draw_gantry, draw_tanks
from cpsched.report.html.totals import totals
from cpsched.report.page import asset, fragment, page
from cpsched.report.risk import risk_section
from cpsched.report.summary import voyages
from cpsched.report.terminal import amount, weight


@dataclass(frozen=True)
class Report:
    """A page that needs nothing else to be shown, and the checker's verdict that it carries."""

    html: str = field(repr=False)
    verdict: Verdict

    def save(self, path: FilePath) -> None:
        """Write the page, whole or not at all."""
        write_bytes(path, self.html.encode())

    def to_dict(self) -> dict[str, Any]:
        return self.verdict.to_dict()


def build_report(instance: Instance, schedule: Schedule, *, risk: Risk | None = None) -> Report:
    """Draw a schedule, valid or not, with the result of `simulate` if that is given.

    Raises `InputError` for a name that the instance lacks.
    """
    plant = plant_of(instance)
    played = replay(plant, activities_of(plant, schedule))
    verdict = judge(played)
    breaches, sums, canvas = (
        numbered(played, verdict.violations),
        totals(played, verdict),
        Canvas(plant),
    )
    draw_gantt(canvas, played)
    draw_gantry(canvas, played)
    draw_tanks(canvas, played)
    draw_breaches(canvas, played, breaches)
    figures = {"ruler": canvas.ruler(), "timeline": canvas.figure()}
    figures |= {f"{total.key}-chart": total.figure for total in sums if total.figure}
    risk_part = Markup()
    if risk:
        risk_part, risk_figures = risk_section(risk, instance.start)
        figures |= risk_figures
    title = instance.name or "Schedule"
    body = fragment(
        asset("report.html"),
        title=title,
        style=Markup(asset("report.css")),
        plant=plant,
        last_day=plant.clock.day(plant.days - 1),
        headlines=_headlines(played, verdict),
        legend=[(grade.name, grade_colour(plant, g)) for g, grade in enumerate(plant.grades)],
        breaches=breaches,
        totals=sums,
        left_out=_left_out(played),
        risk=risk_part,
        days=daily_plan(played, breaches),
    )
    return Report(page(title, body, figures, asset("report.js")), verdict)


def _headlines(r: Replay, verdict: Verdict) -> list[tuple[str, str]]:
    plant = r.plant
    lifted = len({lift.order for lift in r.within.pickups})
    return [
        ("Cost", amount(verdict.cost) if verdict.valid else "–"),
        ("Made", f"{weight(sum(r.made_kg[g] for g in plant.products))} t"),
        ("Sold", f"{weight(sum(r.sold_kg))} t"),
        ("Orders picked up", f"{lifted:,} of {len(plant.orders):,}"),
        ("Unit running", f"{int((r.making > 0).sum()):,} of {plant.hours:,} h"),
        ("Changeovers", f"{len(r.changes):,}"),
        ("Barges", f"{len(voyages(r)):,}"),
    ]


def _left_out(r: Replay) -> list[list[str]]:
    plant, picked = r.plant, {lift.order for lift in r.within.pickups}
    return [
        [
            order.id,
            plant.grades[order.grade].name,
            "firm" if order.firm else "not firm",
            f"{plant.clock.show(order.window.start)} to {plant.clock.show(order.window.stop)}",
            weight(order.volume_kg),
        ]
        for o, order in enumerate(plant.orders)
        if o not in picked
    ]
