"""Panels stacked over one time axis, as a Plotly figure."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cpsched.checker.finding import spells
from cpsched.problem.plant import Plant
from cpsched.report.page import FAINT, GREY, INK, PALETTE, Figure, label

HOUR_MS = 3_600_000
WASTE = "#3D4650"
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "pentagon", "star")
_MARGINS = {"l": 150, "r": 56}
_NAME_LENGTH = 20


@dataclass(frozen=True)
class Panel:
    number: int
    pixels: int
    gap: int
    axis: dict[str, Any]

    @property
    def ref(self) -> str:
        return f"y{self.number}" if self.number > 1 else "y"


class Spot(NamedTuple):
    """A height in a panel, at which a breach can be marked."""

    panel: Panel
    y: float


class Bar(NamedTuple):
    span: range
    y: float
    tip: str
    """Markup for Plotly: users' names must have been through `label`."""
    text: str = ""


def grade_colour(plant: Plant, grade: int) -> str:
    products = plant.products
    return PALETTE[products.index(grade) % len(PALETTE)] if grade in products else WASTE


def tinted(colour: str, opacity: float) -> str:
    return f"rgba({','.join(map(str, bytes.fromhex(colour[1:])))},{opacity})"


def hatched(colour: str, shape: str = "/") -> dict[str, Any]:
    return {
        "color": "white",
        "pattern": {"shape": shape, "fgcolor": colour, "size": 5, "solidity": 0.4},
        "line": {"color": colour, "width": 1},
    }


def short(name: str, length: int = _NAME_LENGTH) -> str:
    return label(name if len(name) <= length else name[: length - 1] + "…")


class Canvas:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.panels: list[Panel] = []
        self.traces: list[dict[str, Any]] = []
        self.shapes: list[dict[str, Any]] = []
        self.annotations: list[dict[str, Any]] = []
        self.spots: dict[tuple[str, str], Spot] = {}
        """By kind and name, such as `("tank", "A1")`."""

    def time(self, hour: float) -> str:
        whole = self.plant.clock.moment(int(hour))
        return whole.replace(minute=int(60 * (hour % 1))).isoformat(" ", "minutes")

    def when(self, span: range) -> str:
        clock = self.plant.clock
        return f"{clock.show(span.start)} to {clock.show(span.stop)} ({len(span):,} h)"

    def panel(self, pixels: int, title: str = "", gap: int = 12, **axis: object) -> Panel:
        fixed = {"fixedrange": True, "showgrid": False, "zeroline": False, "anchor": "x"}
        panel = Panel(len(self.panels) + 1, pixels, gap, fixed | axis)
        self.panels.append(panel)
        if title:
            place = {"xref": "paper", "x": 0, "yref": f"{panel.ref} domain", "y": 0.5}
            self.annotations.append(
                place
                | {"text": title, "showarrow": False, "align": "left"}
                | {"xanchor": "left", "xshift": -_MARGINS["l"]}
            )
        return panel

    def add(self, panel: Panel, **trace: object) -> None:
        self.traces.append({"yaxis": panel.ref, **trace})

    def bars(
        self, panel: Panel, bars: Iterable[Bar], thickness: float, name: str, **marker: object
    ) -> None:
        if rows := [bar._replace(span=cut) for bar in bars if (cut := self.plant.clip(bar.span))]:
            self.add(
                panel,
                type="bar",
                name=name,
                orientation="h",
                base=[self.time(bar.span.start) for bar in rows],
                x=[len(bar.span) * HOUR_MS for bar in rows],
                y=[bar.y for bar in rows],
                width=thickness,
                marker=marker,
                text=[bar.text for bar in rows],
                textposition="inside",
                insidetextanchor="middle",
                textangle=0,
                textfont={"size": 10},
                hovertext=[bar.tip for bar in rows],
                hoverinfo="text",
            )

    def rule(self, panel: Panel, y: float, dash: str = "dash", colour: str = INK) -> None:
        place = {"xref": "paper", "x0": 0, "x1": 1, "yref": panel.ref, "y0": y, "y1": y}
        line = {"color": colour, "width": 1, "dash": dash}
        self.shapes.append({"type": "line", "line": line, "layer": "between", **place})

    def figure(self) -> Figure:
        height = sum(panel.pixels + panel.gap for panel in self.panels)
        layout: dict[str, Any] = {}
        top = height
        for panel in self.panels:
            top -= panel.gap + panel.pixels
            domain = [top / height, (top + panel.pixels) / height]
            layout["yaxis" + panel.ref[1:]] = panel.axis | {"domain": domain}
        spikes = {"showspikes": True, "spikemode": "across", "spikesnap": "cursor"}
        spikes |= {"spikethickness": -1, "spikecolor": GREY, "spikedash": "solid"}
        layout |= {
            "height": height + 8,
            "margin": _MARGINS | {"t": 0, "b": 8, "autoexpand": False},
            "xaxis": self._time_axis() | spikes | {"showticklabels": False, "gridcolor": FAINT},
            "shapes": self.shapes,
            "annotations": self.annotations,
            "barmode": "overlay",
            "hovermode": "closest",
            "hoverdistance": 30,
            "showlegend": False,
        }
        config = {"displayModeBar": False, "doubleClick": "reset"}
        return {"data": self.traces, "layout": layout, "config": config}

    def ruler(self) -> Figure:
        """The time axis alone, which stays in view while the panels scroll under it."""
        axis = {"side": "top", "showgrid": False, "fixedrange": True, "ticks": "outside"}
        layout = {
            "height": 42,
            "margin": _MARGINS | {"t": 38, "b": 0, "autoexpand": False},
            "xaxis": self._time_axis() | axis | {"ticklen": 3, "tickfont": {"size": 11}},
            "yaxis": {"visible": False},
        }
        return {"data": [], "layout": layout, "config": {"staticPlot": True}}

    def _time_axis(self) -> dict[str, Any]:
        ends = [self.time(0), self.time(self.plant.hours)]
        return {"type": "date", "tickangle": 0, "range": ends}

    def shade_closed_days(self, panel: Panel) -> None:
        closed = spells(~np.array(self.plant.loading_days))
        style = {"type": "rect", "layer": "below", "fillcolor": "#F6EFDF", "line": {"width": 0}}
        self.shapes += [
            style
            | {"yref": f"{panel.ref} domain", "y0": 0, "y1": 1}
            | {"x0": self.time(24 * days.start), "x1": self.time(24 * days.stop)}
            for days in closed
        ]
