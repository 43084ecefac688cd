"""The Gantt chart: the unit, transfers, barges and trucks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from cpsched.checker import Replay
from cpsched.checker.finding import mask, spells
from cpsched.problem.activities import Lift, Make, Move, Pump
from cpsched.problem.units import plural, show_tonnes
from cpsched.report.html.canvas import (
    SYMBOLS,
    Bar,
    Canvas,
    Panel,
    Spot,
    grade_colour,
    hatched,
    short,
)
from cpsched.report.page import FAINT, GREY, INK, label

_ROW_PIXELS = 21
_EDGE = {"color": "white", "width": 0.5}
_MOST_LISTED = 8


def draw_gantt(canvas: Canvas, r: Replay) -> None:
    _unit(canvas, r)
    _transfers(canvas, r)
    _barges(canvas, r)
    _trucks(canvas, r)


def _rows(
    canvas: Canvas, names: Sequence[str], pixels: int = _ROW_PIXELS, title: str = ""
) -> Panel:
    panel = canvas.panel(
        pixels * len(names),
        title,
        gap=6,
        range=[len(names) - 0.5, -0.5],
        tickvals=list(range(len(names))),
        ticktext=list(names),
        ticklabelstandoff=6,
    )
    canvas.rule(panel, len(names) - 0.5, "solid", "#C9CED5")
    return panel


def _span(row: Make | Move | Pump) -> range:
    return range(row.start, row.start + row.hours)


def _lanes(spans: Sequence[range]) -> list[int]:
    """For each span, a lane that is free for the whole of it."""
    ends: list[int] = []
    lanes = [0] * len(spans)
    for i in sorted(range(len(spans)), key=lambda i: spans[i].start):
        lanes[i] = next((n for n, end in enumerate(ends) if end <= spans[i].start), len(ends))
        ends[lanes[i] : lanes[i] + 1] = [spans[i].stop]
    return lanes


def _unit(canvas: Canvas, r: Replay) -> None:
    plant, products = r.plant, r.plant.products
    last = len(products)
    names = [*(short(plant.grades[g].name, 14) for g in products), "changeover"]
    panel = _rows(canvas, names, title="<b>Unit</b>")
    canvas.spots["unit", ""] = Spot(panel, last)
    down = [
        Bar(span, last / 2, f"<b>Downtime</b><br>{canvas.when(span)}")
        for span in spells(mask(plant, plant.downtime))
    ]
    canvas.bars(panel, down, last + 1, "downtime", **hatched(GREY, "x"))
    canvas.bars(panel, _changeovers(canvas, r, last), 0.8, "changeover", **hatched(GREY))
    runs = r.within.joined().production
    for g, grade in enumerate(plant.grades):
        row = products.index(g) if g in products else last
        canvas.spots["grade", grade.name] = Spot(panel, row)
        bars = [
            Bar(_span(run), row, _run_tip(canvas, r, run), short(plant.tanks[run.tank].name))
            for run in runs
            if plant.tanks[run.tank].grade == g
        ]
        edge = _EDGE if g in products else {}
        canvas.bars(panel, bars, 0.8, "run", color=grade_colour(plant, g), line=edge)


def _run_tip(canvas: Canvas, r: Replay, run: Make) -> str:
    tank = r.plant.tanks[run.tank]
    grade = r.plant.grades[tank.grade]
    kind = "" if tank.grade in r.plant.products else "Waste: "
    tip = (
        f"<b>{kind}{label(grade.name)} into {label(tank.name)}</b><br>{canvas.when(_span(run))}<br>"
        f"{show_tonnes(run.hours * run.rate_kg)} at {show_tonnes(run.rate_kg)} an hour"
    )
    blended = int(r.blended_kg[run.start : run.start + run.hours].sum())
    return f"{tip}, with {show_tonnes(blended)} of waste" if blended else tip


def _changeovers(canvas: Canvas, r: Replay, row: int) -> Iterator[Bar]:
    for hour, old, new, since in r.changes:
        if listed := r.plant.changeovers.get((old, new)):
            names = f"{label(r.plant.grades[old].name)} to {label(r.plant.grades[new].name)}"
            span = range(max(since, hour - listed.hours), hour)
            parts = f"{listed.idle_hours} h idle, {listed.waste_hours} h of waste"
            yield Bar(span, row, f"<b>Changeover {names}</b><br>{canvas.when(span)}<br>{parts}")


def _transfers(canvas: Canvas, r: Replay) -> None:
    plant, moves = r.plant, r.within.joined().transfers
    if not moves:
        return
    lanes = _lanes([_span(move) for move in moves])
    panel = _rows(canvas, [""] * (max(lanes) + 1), 16, "<b>Transfers</b>")
    bars = defaultdict(list)
    for move, lane in zip(moves, lanes, strict=True):
        route = f"{label(plant.tanks[move.source].name)} to {label(plant.tanks[move.target].name)}"
        amount = show_tonnes(move.hours * (plant.transfer_kg or 0))
        tip = f"<b>Transfer {route}</b><br>{canvas.when(_span(move))}<br>{amount}"
        bars[plant.tanks[move.source].grade].append(Bar(_span(move), lane, tip))
    for g, rows in bars.items():
        canvas.bars(panel, rows, 0.8, "transfer", color=grade_colour(plant, g))


def _barges(canvas: Canvas, r: Replay) -> None:
    plant, rows = r.plant, r.within.joined()
    used = sorted({pump.barge for pump in rows.loads + rows.discharges})
    if not used:
        return
    trips = [range(plant.barges[b].load.start, plant.barges[b].discharge.stop) for b in used]
    lanes = dict(zip(used, _lanes(trips), strict=True))
    panel = _rows(canvas, [""] * (max(lanes.values()) + 1), 26, "<b>Barges</b>")
    stays, sailing = [], []
    for b, lane in lanes.items():
        barge = plant.barges[b]
        name, between = label(barge.name), range(barge.load.stop, barge.discharge.start)
        canvas.spots["barge", barge.name] = Spot(panel, lane)
        for place, window in (("jetty", barge.load), ("terminal", barge.discharge)):
            stays.append(
                Bar(window, lane, f"<b>{name} at the {place}</b><br>{canvas.when(window)}")
            )
        tip = f"<b>{name} under way</b><br>{canvas.when(between)}"
        sailing.append(Bar(between, lane, tip, short(barge.name)))
    canvas.bars(panel, sailing, 0.7, "voyage", color=FAINT)
    canvas.bars(panel, stays, 0.8, "stay", color="white", line={"color": GREY, "width": 1})
    bars = defaultdict(list)
    for verb, pumps in (("loads from", rows.loads), ("discharges into", rows.discharges)):
        for pump in pumps:
            barge, tank = plant.barges[pump.barge], plant.tanks[pump.tank]
            tip = (
                f"<b>{label(barge.name)} {verb} {label(tank.name)}</b><br>"
                f"{canvas.when(_span(pump))}<br>{show_tonnes(pump.hours * barge.rate_kg)} of "
                f"{label(plant.grades[tank.grade].name)}"
            )
            bars[tank.grade].append(Bar(_span(pump), lanes[pump.barge], tip))
    for g, listed in bars.items():
        canvas.bars(panel, listed, 0.8, "pumping", color=grade_colour(plant, g))


def _trucks(canvas: Canvas, r: Replay) -> None:
    plant = r.plant
    if not plant.orders:
        return
    sites = ["on site", "off site"] if any(not t.onsite for t in plant.tanks) else ["on site"]
    grades = sorted({order.grade for order in plant.orders})
    panel = _rows(canvas, sites, min(80, max(24, 9 * len(grades) + 4)), "<b>Trucks</b>")
    canvas.rule(panel, 0.5, "solid", FAINT)
    canvas.shade_closed_days(panel)
    for row in (0, 1):
        canvas.spots["trucks", ("on", "off")[row]] = Spot(panel, row)
    for n, g in enumerate(grades):
        together = defaultdict(list)
        for lift in r.within.pickups:
            if plant.orders[lift.order].grade == g:
                together[lift.start, not plant.tanks[lift.tank].onsite].append(lift)
        canvas.add(
            panel,
            type="scatter",
            name="truck",
            mode="markers",
            x=[canvas.time(hour + 0.5) for hour, _ in together],
            y=[row + 0.9 * ((n + 0.5) / len(grades) - 0.5) for _, row in together],
            marker={
                "color": grade_colour(plant, g),
                "symbol": SYMBOLS[plant.products.index(g) % len(SYMBOLS)],
                "size": 7,
                "line": {"color": INK, "width": 0.4},
            },
            hovertext=[_truck_tip(r, lifts) for lifts in together.values()],
            hoverinfo="text",
        )


def _truck_tip(r: Replay, lifts: list[Lift]) -> str:
    plant = r.plant
    grade = label(plant.grades[plant.orders[lifts[0].order].grade].name)
    lines = [f"<b>{plural(len(lifts), 'truck')} of {grade}</b>, {plant.clock.show(lifts[0].start)}"]
    for lift in lifts[:_MOST_LISTED]:
        order, tank = plant.orders[lift.order], plant.tanks[lift.tank]
        lines.append(f"{label(order.id)}: {show_tonnes(order.volume_kg)} from {label(tank.name)}")
    if len(lifts) > _MOST_LISTED:
        lines.append(f"and {len(lifts) - _MOST_LISTED:,} more")
    return "<br>".join(lines)
