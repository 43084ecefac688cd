"""The horizon's totals: production against handshake, sales against target, and cost."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from markupsafe import Markup

from cpsched.checker import Replay, Verdict
from cpsched.report.html.colours import grade_colour
from cpsched.report.page import FAINT, INK, Figure, asset, fragment, label
from cpsched.report.summary import cost_label, made_grades, sold_grades
from cpsched.report.terminal import amount, weight

_NAME_LENGTH = 20


class Total(NamedTuple):
    """A chart over a table of the same figures."""

    key: str
    title: str
    caption: str
    columns: Sequence[str]
    rows: list[tuple[list[str], bool]]
    """The cells, and whether they show a breach."""
    figure: Figure | None


def totals_section(r: Replay, verdict: Verdict) -> tuple[Markup, dict[str, Figure]]:
    """The section, and its figures for `page`."""
    totals = [_production(r), _sales(r), _cost(verdict)]
    figures = {f"{total.key}-chart": total.figure for total in totals if total.figure}
    return fragment(asset("totals.html"), totals=totals), figures


def _production(r: Replay) -> Total:
    grades = [(r.plant.grades[g], r.made_kg[g]) for g in made_grades(r.plant)]
    rows = [
        (
            [g.name, *map(weight, (made, g.min_kg or None, g.max_kg))],
            made < g.min_kg or (g.max_kg is not None and made > g.max_kg),
        )
        for g, made in grades
    ]
    limits = {
        "minimum": [grade.min_kg or None for grade, _ in grades],
        "maximum": [grade.max_kg for grade, _ in grades],
    }
    return Total(
        "production",
        "Production" + " against handshake" * _limited(limits),
        _caption(r, "made", "The strokes are its limits.", limits),
        ["Grade", "Made", "Minimum", "Maximum"],
        rows,
        _by_grade(r, made_grades(r.plant), "made", r.made_kg, limits),
    )


def _sales(r: Replay) -> Total:
    plant, picked, rows = r.plant, {lift.order for lift in r.within.pickups}, []
    for g in sold_grades(plant):
        grade = plant.grades[g]
        orders = [o for o, order in enumerate(plant.orders) if order.grade == g]
        lifted = f"{len(picked.intersection(orders)):,} of {len(orders):,}"
        cells = [grade.name, weight(r.sold_kg[g]), weight(grade.target_kg or None), lifted]
        rows.append((cells, r.sold_kg[g] < grade.target_kg))
    targets = {"target": [plant.grades[g].target_kg or None for g in sold_grades(plant)]}
    return Total(
        "sales",
        "Sales" + " against service target" * _limited(targets),
        _caption(r, "picked up", "The stroke is the target.", targets),
        ["Grade", "Sold", "Target", "Orders"],
        rows,
        _by_grade(r, sold_grades(plant), "sold", r.sold_kg, targets),
    )


def _caption(r: Replay, verb: str, key: str, limits: dict[str, list[int | None]]) -> str:
    return f"Tonnes {verb}{' from now on' * bool(r.plant.now)}. {key * _limited(limits)}"


def _limited(limits: dict[str, list[int | None]]) -> bool:
    return any(x is not None for limit in limits.values() for x in limit)


def _cost(verdict: Verdict) -> Total:
    if not verdict.valid:
        return Total("cost", "Cost by component", "An invalid schedule has no cost.", (), [], None)
    parts = {cost_label(key): cost for key, cost in verdict.cost_by_component.items() if cost}
    rows = [([name, amount(c)], False) for name, c in [*parts.items(), ("Total", verdict.cost)]]
    bar = _bar([float(cost) for cost in parts.values()], [*parts], "#56697D", "%{x:,.2f}")
    figure = _figure([*parts], [bar]) if parts else None
    caption = "In the currency of the instance's prices."
    return Total("cost", "Cost by component", caption, ["Component", "Amount"], rows, figure)


def _by_grade(
    r: Replay,
    grades: list[int],
    verb: str,
    values_kg: Sequence[int],
    limits: dict[str, list[int | None]],
) -> Figure:
    names = [r.plant.grades[g].name for g in grades]
    colours = [grade_colour(r.plant, g) for g in grades]
    traces = [_bar([values_kg[g] / 1000 for g in grades], names, colours, f"%{{x:,.1f}} t {verb}")]
    traces += [
        {
            "type": "scatter",
            "mode": "markers",
            "x": [None if kg is None else kg / 1000 for kg in limit],
            "y": list(range(len(names))),
            "marker": {"symbol": "line-ns", "size": 15, "line": {"color": INK, "width": 1.5}},
            "hovertemplate": f"{name} %{{x:,.1f}} t<extra></extra>",
        }
        for name, limit in limits.items()
    ]
    return _figure(names, traces)


def _bar(values: list[float], names: list[str], colour: object, tip: str) -> dict[str, Any]:
    return {
        "type": "bar",
        "orientation": "h",
        "x": values,
        "y": list(range(len(values))),
        "width": 0.55,
        "marker": {"color": colour},
        "hovertext": [label(name) for name in names],
        "hovertemplate": f"%{{hovertext}}: {tip}<extra></extra>",
    }


def _figure(names: list[str], traces: list[dict[str, Any]]) -> Figure:
    rows = max(4, len(names))
    ticks = {"tickvals": list(range(len(names))), "ticktext": [_short(name) for name in names]}
    still = {"fixedrange": True, "automargin": True, "zeroline": False}
    layout = {
        "height": 34 + 26 * rows,
        "margin": {"l": 20, "r": 16, "t": 6, "b": 28},
        "xaxis": still | {"rangemode": "tozero", "tickformat": ",~f", "gridcolor": FAINT},
        "yaxis": still
        | ticks
        | {"range": [rows - 0.5, -0.5], "showgrid": False, "ticklabelstandoff": 6},
        "showlegend": False,
    }
    return {"data": traces, "layout": layout, "config": {"displayModeBar": False}}


def _short(name: str) -> str:
    return label(name if len(name) <= _NAME_LENGTH else name[: _NAME_LENGTH - 1] + "…")
