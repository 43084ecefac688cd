"""A simulation's result, in the terminal and as a section of the report."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from cpsched.problem.clock import Clock
from cpsched.problem.units import plural
from cpsched.report.summary import COST_LABELS
from cpsched.report.terminal import amount, say, show_table
from cpsched.risk.risk import Risk

if TYPE_CHECKING:
    from markupsafe import Markup

    from cpsched.report.page import Figure

_LABELS = COST_LABELS | {
    "lost_sales": "Orders left out of the plan",
    "forced_stops": "Forced stops",
    "demurrage": "Demurrage",
    "missed_trucks": "Missed trucks",
    "unmet_demand": "Sales lost beyond the plan",
}
_TROUBLES = {"full": "no room", "short": "no released stock"}
_MOST_ROWS = 10
_SECTION = """
<section id="risk">
<h2>Risk</h2>
<p class="muted">The schedule was played through {{ months }}, with seed {{ seed }}. A month here
is as long as the plan. A unit stops when it lacks room or feed, and trucks and barges wait
for released stock.</p>
<dl class="tiles">
{% for name, value, detail in headlines %}
<div><dt>{{ name }}</dt><dd>{{ value }}</dd><span class="muted">{{ detail }}</span></div>
{% endfor %}
</dl>
<p class="muted">{{ prices }}</p>
{% for warning in warnings %}
<p class="alarm">{{ warning }}</p>
{% endfor %}
{% if troubled %}
<h3>Chance of trouble, by tank and day</h3>
<div id="risk-map"></div>
{% else %}
<p>No tank gave trouble in any month.</p>
{% endif %}
<div class="columns">
{% for title, columns, rows in tables if rows %}
<div>
<h3>{{ title }}</h3>
<table>
<tr>
{% for name in columns %}
<th{% if name[0] == ">" %} class="number"{% endif %}>{{ name.lstrip(">") }}</th>
{% endfor %}
</tr>
{% for row in rows %}
<tr>
{% for cell in row %}
<td{% if columns[loop.index0][0] == ">" %} class="number"{% endif %}>{{ cell }}</td>
{% endfor %}
</tr>
{% endfor %}
</table>
</div>
{% endfor %}
</div>
</section>
"""


class _Table(NamedTuple):
    title: str
    columns: list[str]
    rows: list[list[str]]


def show_risk(risk: Risk) -> None:
    """Print a simulation's tables and headlines."""
    for table in _tables(risk):
        show_table(*table)
    say(f"\nOver {plural(risk.runs, 'month')} as long as the plan, seed {risk.seed}", "bold")
    for name, value, detail in _headlines(risk):
        say(f"{name}: {value} ({detail})")
    say(prices_line(risk))


def show_plans(title: str, risks: Mapping[str, Risk]) -> None:
    """Print plans of one instance side by side, each under its name."""
    figures = [
        "Planned cost",
        "Expected cost",
        "Chance of a stop",
        "Hours stopped",
        "Served",
        "Cannot catch up",
    ]
    rows = [
        [
            *(name, amount(risk.planned_cost), amount(risk.expected_cost)),
            *(_share(risk.stop_probability), f"{risk.stop_hours:,.1f}", _share(risk.service_level)),
            _share(risk.beyond_catch_up_probability),
        ]
        for name, risk in risks.items()
    ]
    show_table(title, ["Plan", *(f">{name}" for name in figures)], rows)
    *_, last = risks.values()
    say(f"\nMeasured in {plural(last.runs, 'random month')} that no plan was tuned on.")
    say(prices_line(last))


def prices_line(risk: Risk) -> str:
    """The sentence that goes with every expected cost."""
    return f"Expected costs assume {risk.prices}." if risk.prices else ""


def risk_section(risk: Risk, start: date) -> tuple[Markup, dict[str, Figure]]:
    """The section, and its figures for `page`. `start` is the instance's."""
    from cpsched.report.page import fragment

    section = fragment(
        _SECTION,
        months=plural(risk.runs, "random month"),
        seed=risk.seed,
        headlines=_headlines(risk),
        prices=prices_line(risk),
        warnings=risk.warnings,
        troubled=bool(risk.at_risk),
        tables=_tables(risk),
    )
    return section, {"risk-map": _heat_map(risk, start)} if risk.at_risk else {}


def _headlines(risk: Risk) -> list[tuple[str, str, str]]:
    low, high = map(_share, risk.stop_probability_interval)
    stops = f"95% interval {low} to {high}; {risk.stop_hours:,.1f} hours in the mean month"
    costs = f"planned {amount(risk.planned_cost)}"
    if risk.expected_cost_interval:
        costs = f"95% interval {' to '.join(map(amount, risk.expected_cost_interval))}; {costs}"
    missed = f"of tonnes asked for; {risk.missed_trucks:,.1f} trucks missed in the mean month"
    headlines = [
        ("Service level", _share(risk.service_level), missed),
        ("Chance of a forced stop", _share(risk.stop_probability), stops),
        ("Expected cost", amount(risk.expected_cost), costs),
        ("Cost of a bad month", amount(risk.bad_month_cost), "one month in twenty costs more"),
    ]
    if risk.shortfall_tonnes:
        headlines += _shortfall_headlines(risk)
    if risk.moved_trucks is not None:
        moved = f"{risk.moved_trucks:,.1f}"
        headlines.append(("Trucks moved", moved, "in the mean month, by the mornings' updates"))
    return headlines


def _shortfall_headlines(risk: Risk) -> list[tuple[str, str, str]]:
    chances = {
        "the handshake": risk.handshake_miss_probability,
        "a closing stock": risk.min_final_miss_probability,
    }
    how = "if lost hours are not made up" if risk.moved_trucks is None else "despite the updates"
    headlines = [(f"Chance of missing {x}", _share(p), how) for x, p in chances.items() if p]
    if risk.moved_trucks is None:
        beyond = _share(risk.beyond_catch_up_probability)
        headlines.append(("Chance that catching up fails", beyond, "with the plan's free hours"))
    price = f" at {risk.prices.shortfall_cost.normalize():,f} a tonne" if risk.prices else ""
    short = f"{risk.shortfall_tonnes:,.1f} t in the mean month{price}; not in the expected cost"
    return [*headlines, ("Cost of the shortfall", amount(risk.shortfall_cost), short)]


def _tables(risk: Risk) -> list[_Table]:
    days = [
        [row.tank, Clock(row.day).show_day(0), _TROUBLES[row.cause], _share(row.probability)]
        for row in risk.at_risk
    ]
    ranked = sorted(risk.tanks, key=lambda t: -max(t.full_probability, t.short_probability))
    tanks = [
        [tank.name, _share(tank.full_probability), _share(tank.short_probability)]
        for tank in ranked
        if tank.full_probability or tank.short_probability
    ]
    grades = [
        [g.name, _share(g.service_level), _share(g.all_served_probability), f"{g.lost_tonnes:,.1f}"]
        for g in risk.grades
    ]
    costs = [[_LABELS[key], amount(cost)] for key, cost in risk.cost_by_component.items() if cost]
    return [
        _Table("Days most at risk", ["Tank", "Day", "Trouble", ">Chance"], days[:_MOST_ROWS]),
        _Table("Tanks most at risk", ["Tank", ">No room", ">No stock"], tanks[:_MOST_ROWS]),
        _Table("Service", ["Grade", ">Delivered", ">Months in full", ">Lost t"], grades),
        _Table("Cost of the mean month", ["Component", ">Amount"], costs),
    ]


def _share(value: float) -> str:
    """Never rounded to all or nothing."""
    if 0 < value < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < value < 1 else f"{value:.1%}"


def _heat_map(risk: Risk, start: date) -> Figure:
    from cpsched.report.page import ALARM, FAINT, label

    chances = {(row.tank, row.cause, row.day): row.probability for row in risk.at_risk}
    seen = {key[:2] for key in chances}
    rows = [(t.name, cause) for t in risk.tanks for cause in _TROUBLES if (t.name, cause) in seen]
    days = [Clock(start).day(day) for day in range(len(risk.tanks[0].mean_levels))]
    trace = {
        "type": "heatmap",
        "x": [day.isoformat() for day in days],
        "y": [label(f"{tank}: {_TROUBLES[cause]}") for tank, cause in rows],
        "z": [[chances.get((*row, day), 0) for day in days] for row in rows],
        "zmin": 0,
        "zmax": max(0.1, risk.at_risk[0].probability),
        "colorscale": [[0, FAINT], [1e-9, "#FBEBDD"], [1, ALARM]],
        "colorbar": {"tickformat": ".0%", "thickness": 12},
        "xgap": 1,
        "ygap": 1,
        "hovertemplate": "%{y}<br>%{x|%a %-d %b}: %{z:.1%} of months<extra></extra>",
    }
    layout = {
        "height": 110 + 22 * len(rows),
        "xaxis": {"type": "date", "tickformat": "%a %-d %b", "showgrid": False},
        "yaxis": {"type": "category", "autorange": "reversed", "automargin": True, "dtick": 1},
    }
    return {"data": [trace], "layout": layout}
