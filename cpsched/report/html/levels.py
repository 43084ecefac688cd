"""Each tank's level against its capacity, each grade's against its margins, and the gantry."""

from collections.abc import Iterable

import numpy as np

from cpsched.checker import Replay
from cpsched.checker.finding import mask, spells, tally
from cpsched.checker.replay import Flags, Ints
from cpsched.problem.units import show_tonnes
from cpsched.report.html.canvas import (
    HOUR_MS,
    Bar,
    Canvas,
    Panel,
    Spot,
    grade_colour,
    hatched,
    short,
    tinted,
)
from cpsched.report.page import GREY, INK, label

HOLD = "rgba(27,36,48,0.16)"
_TANK_PIXELS = 44
_GANTRY_PIXELS = 44
# Past this, a line keeps only its corners, and tooltips snap to those.
_MOST_POINTS = 100_000


def draw_tanks(canvas: Canvas, r: Replay) -> None:
    plant = r.plant
    for g, grade in enumerate(plant.grades):
        for k in plant.tanks_of(g, onsite=True) + plant.tanks_of(g, onsite=False):
            _tank(canvas, r, k)
        if grade.safety_stock_kg:
            total = r.level_kg[plant.tanks_of(g)].sum(axis=0)
            _margin(canvas, r, g, "stock", "all tanks", total, grade.safety_stock_kg)
        if grade.safety_ullage_kg:
            onsite = plant.tanks_of(g, onsite=True)
            room = sum(plant.tanks[k].capacity_kg for k in onsite) - r.level_kg[onsite].sum(axis=0)
            _margin(canvas, r, g, "room", "on-site tanks", room, grade.safety_ullage_kg)


def _title(name: str, detail: str) -> str:
    return f"<b>{name}</b><br><span style='color:#59626E;font-size:11px'>{detail}</span>"


def _scale(canvas: Canvas, title: str, pixels: int, values: Iterable[float], limit: float) -> Panel:
    """A panel from zero to its limit, or as far past either as the values go."""
    low, high = min(0, *values), max(limit, *values) or 1
    ticks = sorted({0, limit or high})
    # A limit that is close to zero would print over it.
    ticks = ticks[1:] if ticks[-1] < (high - low) / 4 else ticks
    pad = (high - low) / 25
    panel = canvas.panel(
        pixels,
        title,
        range=[low - pad, high + pad],
        tickvals=ticks,
        ticktext=[f"{tick:,.10g}" for tick in ticks],
        tickfont={"size": 10, "color": "#59626E"},
        side="right",
        ticklabelstandoff=5,
    )
    canvas.rule(panel, 0, "solid", "#C9CED5")
    return panel


def _tank(canvas: Canvas, r: Replay, k: int) -> None:
    plant, tank, level = r.plant, r.plant.tanks[k], r.level_kg[k]
    capacity, name = tank.capacity_kg / 1000, label(tank.name)
    site = "on site" if tank.onsite else "off site"
    title = _title(short(tank.name), f"{short(plant.grades[tank.grade].name, 14)}, {site}")
    extremes = (int(level.min()) / 1000, int(level.max()) / 1000)
    panel = _scale(canvas, title, _TANK_PIXELS, extremes, capacity)
    canvas.spots["tank", tank.name] = Spot(panel, capacity / 2)
    canvas.rule(panel, capacity)
    if tank.min_final_kg:
        tip = f"{name} must end with {show_tonnes(tank.min_final_kg)}"
        last = Bar(range(plant.hours - 12, plant.hours), tank.min_final_kg / 1000, tip)
        canvas.bars(panel, [last], capacity / 20, "final stock", color=INK)
    for kind, flags, style in (
        ("test hold", _held(r, k), {"color": HOLD, "line": {"width": 0}}),
        ("outage", mask(plant, tank.outage), hatched(GREY, "x")),
    ):
        bars = [
            Bar(span, capacity / 2, f"<b>{name}: {kind}</b><br>{canvas.when(span)}")
            for span in spells(flags)
        ]
        canvas.bars(panel, bars, capacity, kind, **style)
    tip = f"<b>{name}</b>: %{{y:,.3~f}} of {show_tonnes(tank.capacity_kg)}"
    _line(canvas, r, panel, level, grade_colour(plant, tank.grade), tip)


def _held(r: Replay, k: int) -> Flags:
    tank, hours = r.plant.tanks[k], np.arange(r.plant.hours)
    released = np.maximum.accumulate(np.where(r.filled[k], hours + tank.test_hours + 1, 0))
    held: Flags = hours < np.maximum(released, tank.held_until)
    return held


def _margin(
    canvas: Canvas, r: Replay, g: int, what: str, where: str, series: Ints, least_kg: int
) -> None:
    name = r.plant.grades[g].name
    extremes = (int(series.min()) / 1000, int(series.max()) / 1000)
    title = _title(f"{short(name, 14)} {what}", where)
    panel = _scale(canvas, title, _TANK_PIXELS, extremes, least_kg / 1000)
    canvas.rule(panel, least_kg / 1000, "dot")
    tip = f"<b>{label(name)} {what}</b>: %{{y:,.3~f}} t; the margin is {show_tonnes(least_kg)}"
    _line(canvas, r, panel, series, grade_colour(r.plant, g), tip)


def _line(canvas: Canvas, r: Replay, panel: Panel, series: Ints, colour: str, tip: str) -> None:
    times: dict[str, object] = {"x0": canvas.time(0), "dx": HOUR_MS}
    if r.level_kg.size > _MOST_POINTS:
        corners = [0, *(np.flatnonzero(np.diff(series, 2)) + 1).tolist(), r.plant.hours]
        times, series = {"x": [canvas.time(hour) for hour in corners]}, series[corners]
    canvas.add(
        panel,
        type="scatter",
        name="level",
        mode="lines",
        y=(series / 1000).tolist(),
        line={"color": colour, "width": 1.6},
        fill="tozeroy",
        fillcolor=tinted(colour, 0.3),
        hovertemplate=tip + "<br>%{x|%a %-d %b %H:%M}<extra></extra>",
        **times,
    )


def draw_gantry(canvas: Canvas, r: Replay) -> None:
    plant = r.plant
    if not plant.orders:
        return
    onsite = (lift.start for lift in r.within.pickups if plant.tanks[lift.tank].onsite)
    hourly = tally(plant, (range(start, start + 1) for start in onsite))
    for kind, detail, hours, limit in (
        ("slots", "trucks a day", 24, plant.slots_per_day),
        ("bays", "trucks an hour", 1, plant.bays),
    ):
        counts = hourly.reshape(-1, hours).sum(axis=1)
        busy = np.flatnonzero(counts).tolist()
        pixels = _GANTRY_PIXELS if hours > 1 else _GANTRY_PIXELS * 2 // 3
        title = _title(f"Gantry {kind}", detail)
        panel = _scale(canvas, title, pixels, (0, int(counts.max())), limit or 0)
        canvas.spots["gantry", kind] = Spot(panel, int(counts.max()) / 2)
        canvas.shade_closed_days(panel)
        if limit is not None:
            canvas.rule(panel, limit)
        of_limit = "" if limit is None else f" of {limit}"
        moment = "%a %-d %b" if hours > 1 else "%a %-d %b %H:%M"
        canvas.add(
            panel,
            type="bar",
            name=f"gantry {kind}",
            x=[canvas.time(i * hours) for i in busy],
            y=counts[busy].tolist(),
            offset=HOUR_MS if hours > 1 else 0,
            width=HOUR_MS * (hours - 2 if hours > 1 else 1),
            marker={"color": "#8FA3B8" if hours > 1 else "#56697D", "line": {"width": 0}},
            hovertemplate=f"<b>%{{y}}{of_limit} {kind}</b><br>%{{x|{moment}}}<extra></extra>",
        )
