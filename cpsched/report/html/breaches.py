"""Marks each breach at its time, in the panel of what it concerns."""

from collections import defaultdict
from collections.abc import Sequence
from textwrap import wrap
from typing import NamedTuple

from cpsched.checker import Replay, Violation
from cpsched.report.html.canvas import Bar, Canvas, Panel, Spot, tinted
from cpsched.report.page import ALARM, label

_TANK_RULES = ("stock", "ullage", "test-hold", "outage", "final-stock", "transfer")
_UNIT_RULES = ("one-at-a-time", "rate", "downtime", "waste")
_GRADE_RULES = ("sequence", "changeover")
_ORDER_RULES = ("order-once", "order-window", "onsite-only", "calendar")


class Breach(NamedTuple):
    number: int
    violation: Violation
    span: range | None
    """Its hours, moved to the nearest edge if they lie outside the horizon."""


def numbered(r: Replay, violations: Sequence[Violation]) -> list[Breach]:
    """In order of time, and then those of the whole horizon."""

    def span(violation: Violation) -> range | None:
        if violation.start is None:
            return None
        first = r.plant.clock.hour(violation.start)
        edge = min(max(first, 0), r.plant.hours - 1)
        return r.plant.clip(range(first, first + (violation.hours or 1))) or range(edge, edge + 1)

    ordered = sorted(violations, key=lambda v: (v.start is None, v.start))
    return [Breach(n, violation, span(violation)) for n, violation in enumerate(ordered, 1)]


def draw_breaches(canvas: Canvas, r: Replay, breaches: Sequence[Breach]) -> None:
    offsite = {
        r.plant.orders[lift.order].id: not r.plant.tanks[lift.tank].onsite
        for lift in r.rows.pickups
    }
    marks: dict[int, dict[tuple[int, float], list[Breach]]] = defaultdict(lambda: defaultdict(list))
    bands: dict[int, list[Bar]] = defaultdict(list)
    for breach in breaches:
        if breach.span:
            panel, y = _spot(canvas, r, breach.violation, offsite)
            marks[panel.number][breach.span.start, y].append(breach)
            bands[panel.number].append(Bar(breach.span, y, _tip([breach])))
    for number, places in marks.items():
        panel = canvas.panels[number - 1]
        # A Gantt panel counts its rows downwards; the others are marked over their whole height.
        low, high = panel.axis["range"]
        thickness = 1 if low > high else high - low
        middled = [b if low > high else b._replace(y=(low + high) / 2) for b in bands[number]]
        style = {"color": tinted(ALARM, 0.25), "line": {"color": ALARM, "width": 1.5}}
        canvas.bars(panel, middled, 0.95 * thickness, "breach band", **style)
        _badges(canvas, panel, places)


def _spot(canvas: Canvas, r: Replay, violation: Violation, offsite: dict[str, bool]) -> Spot:
    rule, subject = violation.rule, violation.subject or ""
    trucks = ("trucks", "off" if offsite.get(subject) else "on")
    if rule in _UNIT_RULES:
        made = [r.plant.grades[t.grade].name for t in r.plant.tanks if t.name == subject]
        keys = [("grade", name) for name in made]
    elif rule in _GRADE_RULES:
        keys = [("grade", subject)]
    elif rule in _TANK_RULES:
        keys = [("tank", subject)]
    elif rule in _ORDER_RULES:
        keys = [trucks]
    elif rule.startswith("gantry-"):
        keys = [("gantry", rule.removeprefix("gantry-"))]
    elif rule.startswith(("barge-", "jetty-")):
        keys = [("barge", subject)]
    else:
        keys = [("tank", subject), ("barge", subject), *[trucks] * (subject in offsite)]
    return next(canvas.spots[key] for key in (*keys, ("unit", "")) if key in canvas.spots)


def _badges(canvas: Canvas, panel: Panel, places: dict[tuple[int, float], list[Breach]]) -> None:
    low, high = panel.axis["range"]
    # Where a panel has the height, neighbours take turns above and below so that both show.
    steps = [(low + high) / 2 + (high - low) * side / 4.5 for side in (1, -1)]
    canvas.add(
        panel,
        type="scatter",
        name="breach",
        mode="markers+text",
        x=[canvas.time(hour + 0.5) for hour, _ in places],
        y=[y if low > high else steps[n % 2] for n, (_, y) in enumerate(places)],
        text=[f"<b>{first.number}{'+' * bool(rest)}</b>" for first, *rest in places.values()],
        textfont={"color": "white", "size": 10},
        marker={"color": "#B34700", "size": 20, "line": {"color": "white", "width": 1}},
        meta=[breach.number for group in places.values() for breach in group],
        cliponaxis=False,
        hovertext=[_tip(group) for group in places.values()],
        hoverinfo="text",
    )


def _tip(breaches: Sequence[Breach]) -> str:
    lines = []
    for number, violation, _ in breaches[:5]:
        lines += [f"<b>{number}. {violation.rule}</b>", *map(label, wrap(violation.message, 70))]
    if len(breaches) > 5:
        lines.append(f"and {len(breaches) - 5:,} more")
    return "<br>".join(lines)
