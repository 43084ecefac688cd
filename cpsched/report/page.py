"""A self-contained HTML page: styles, Plotly and figures inlined, and users' text escaped."""

import json
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

# Okabe and Ito's palette, which people with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, PINK, SKY, YELLOW = PALETTE = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#F0E442",
)
ALARM, INK, GREY, FAINT = "#D55E00", "#1B2430", "#7A828C", "#E6E9ED"
FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, Helvetica, Arial, sans-serif"
LAYOUT: Mapping[str, Any] = {
    "font": {"family": FONT, "size": 12, "color": INK},
    "colorway": PALETTE,
    "paper_bgcolor": "white",
    "plot_bgcolor": "white",
    "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "align": "left"},
    "margin": {"l": 70, "r": 20, "t": 30, "b": 40},
}

Figure = Mapping[str, Any]
"""Plotly's `data` and `layout`, as plain JSON values. `layout` needs a `height`."""


def label(text: object) -> str:
    """Text for a chart. Plotly reads tags and `%{...}` in every string, and this disarms them."""
    escaped = str(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return escaped.replace("%{", "&#37;{")


def fragment(template: str, **values: object) -> Markup:
    """Fill in a Jinja template, given as text. Every value is escaped unless it is `Markup`."""
    return Markup(_compiled(template).render(values))


def styled(figures: Mapping[str, Figure]) -> dict[str, Figure]:
    """The figures, with the fonts and colours that all of ours share."""
    return {key: {**x, "layout": {**LAYOUT, **x["layout"]}} for key, x in figures.items()}


def asset(name: str) -> str:
    """The text of a file in `assets`."""
    return (files("cpsched.report") / "assets" / name).read_text(encoding="utf-8")


def page(title: str, body: Markup, figures: Mapping[str, Figure], script: str = "") -> str:
    """The whole page. Each figure is drawn in the element of `body` that has its key as id.

    `script` is our own JavaScript, which runs once the figures are drawn.
    """
    from plotly.offline import get_plotlyjs

    data = json.dumps(styled(figures), separators=(",", ":"), allow_nan=False).replace(
        "<", "\\u003c"
    )
    return str(
        fragment(
            asset("page.html"),
            title=title,
            body=body,
            style=Markup(asset("page.css")),
            library=Markup(get_plotlyjs()),
            figures=Markup(data),
            script=Markup(script),
        )
    )


@cache
def _compiled(template: str) -> Template:
    return Environment(
        loader=PackageLoader("cpsched.report", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    ).from_string(template)
