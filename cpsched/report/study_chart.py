"""A study's chart, for the page and as a picture: each scenario's cost, with a bar to its bound."""

from typing import Any

from cpsched.files.disk import FilePath
from cpsched.report.page import ALARM, BLUE, FAINT, GREEN, GREY, INK, Figure, label
from cpsched.report.pictures import new_figure, save_figure, tidy
from cpsched.report.study import status_of
from cpsched.report.terminal import amount
from cpsched.studies.study import ScenarioResult, Study, floor_of

_AXIS = "Cost. A dot is the schedule found; its bar reaches to the bound, below which none exists."
_ROBUST_AXIS = "Expected cost of the robust plan."
_MOST_NAMES = 120
_LONGEST_NAME = 48


def _colour(study: Study, scenario: ScenarioResult, cheapest: ScenarioResult | None) -> str:
    return INK if scenario is study.base else GREEN if scenario is cheapest else BLUE


def _short(name: str) -> str:
    """The end stays, because that is where a sweep's names differ."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"


def _word(scenario: ScenarioResult) -> tuple[str, str]:
    """What stands in place of a dot, and its colour."""
    if scenario.status == "infeasible":
        return "impossible", ALARM
    return status_of(scenario).replace("unknown", "no answer"), GREY


def _bars(study: Study) -> dict[int, tuple[float, float]]:
    """By row, for each scenario with a cost: its bound and that cost. An estimate has no bound."""
    return {
        y: (float(cost if study.robust else floor_of(s)), float(cost))
        for y, s in enumerate(study.scenarios)
        if (cost := study.figure(s)) is not None
    }


def _ticks(study: Study) -> range:
    count = len(study.scenarios)
    return range(0, count, -(-count // _MOST_NAMES))


def page_figure(study: Study) -> Figure:
    cheapest, rows = study.cheapest, list(enumerate(study.scenarios))
    bars = _bars(study)
    priced = [(y, s, bars[y][1]) for y, s in rows if y in bars]
    dots = {
        "type": "scatter",
        "mode": "markers",
        "x": [cost for _, _, cost in priced],
        "y": [y for y, _, _ in priced],
        "marker": {"size": 10, "color": [_colour(study, s, cheapest) for _, s, _ in priced]},
        "error_x": {
            "symmetric": False,
            "array": [0] * len(priced),
            "arrayminus": [cost - bound for bound, cost in bars.values()],
            "color": GREY,
        },
        "hoverinfo": "text",
        "hovertext": [
            f"{label(s.name)}<br>cost {amount(s.cost)}<br>"
            + (
                f"expected {amount(s.expected_cost)}"
                if study.robust
                else f"bound {amount(s.bound)}"
            )
            for _, s, _ in priced
        ],
    }
    word: dict[str, Any] = {"xref": "paper", "x": 0.01, "xanchor": "left", "showarrow": False}
    word["bgcolor"] = "white"
    layout: dict[str, Any] = {
        "height": 110 + 22 * len(_ticks(study)),
        "xaxis": {
            "title": {"text": _ROBUST_AXIS if study.robust else _AXIS},
            "tickformat": ",",
            "gridcolor": FAINT,
        },
        "yaxis": {
            "tickvals": list(_ticks(study)),
            "ticktext": [label(_short(study.scenarios[y].name)) for y in _ticks(study)],
            "range": [len(rows) - 0.5, -0.5],
            "automargin": True,
            "zeroline": False,
            "gridcolor": FAINT,
        },
        "annotations": [
            word | {"y": y, "text": _word(s)[0], "font": {"color": _word(s)[1]}}
            for y, s in rows
            if y not in bars
        ],
    }
    if 0 in bars:
        x, line = bars[0][1], {"color": INK, "width": 1, "dash": "dot"}
        ends = {"x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1}
        layout["shapes"] = [{"type": "line", "line": line, **ends}]
    return {"data": [dots], "layout": layout}


def plot_study(study: Study, path: FilePath) -> None:
    ticks, bars, cheapest = _ticks(study), _bars(study), study.cheapest
    figure = new_figure(9, 1.3 + 0.21 * len(ticks))
    axes = figure.subplots()
    for y, s in enumerate(study.scenarios):
        if y not in bars:
            word, colour = _word(s)
            at = axes.get_yaxis_transform()
            text = axes.text(0.01, y, word, color=colour, va="center", transform=at)
            text.set(fontsize="small", bbox={"color": "white", "pad": 1})
        else:
            colour = _colour(study, s, cheapest)
            axes.plot(bars[y], [y, y], color=colour, alpha=0.3, lw=4)
            axes.plot(bars[y][1], y, "o", color=colour)
    if 0 in bars:
        axes.axvline(bars[0][1], color=INK, linestyle=":", linewidth=1)
    names = [_short(study.scenarios[y].name) for y in ticks]
    axes.set_yticks(ticks, names, fontsize="small", parse_math=False)
    axes.set_ylim(len(study.scenarios) - 0.5, -0.5)
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.set_xlabel(_ROBUST_AXIS if study.robust else _AXIS, fontsize="small")
    if cheapest:
        axes.set_title(f"Cheapest found: {_short(cheapest.name)}", parse_math=False)
    tidy(axes)
    save_figure(figure, path)
