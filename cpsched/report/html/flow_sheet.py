"""The plant as a flow sheet: grades with their tanks, and the units between them."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup
from scipy.sparse.csgraph import shortest_path

from cpsched.problem.plant import Plant
from cpsched.problem.units import plural, show_tonnes
from cpsched.report.html.colours import grade_colour
from cpsched.report.page import GREY, asset, fragment

# Sizes in pixels, and the characters that fit in a box.
_WIDTH, _COLUMN_GAP, _ROW_GAP, _LINE, _PADDING = 184, 76, 14, 15, 12
_CHARACTERS = 28
_MOST_LINES = 6


@dataclass
class _Box:
    kind: str
    name: str
    lines: list[str]
    colour: str = GREY
    x: int = 0
    y: int = 0

    @property
    def height(self) -> int:
        return _PADDING + _LINE * (1 + len(self.lines))

    @property
    def middle(self) -> int:
        return self.y + self.height // 2


def flow_sheet(plant: Plant) -> Markup:
    """A section that holds the drawing, as SVG. Material flows from left to right."""
    boxes, links = _graph(plant)
    columns = defaultdict(list)
    for box, stage in zip(boxes, _stages(boxes, links), strict=True):
        columns[stage].append(box)
    heights = {stage: sum(x.height + _ROW_GAP for x in column) for stage, column in columns.items()}
    height = max(heights.values())
    for n, stage in enumerate(sorted(columns)):
        y = (height - heights[stage] + _ROW_GAP) // 2
        for box in columns[stage]:
            box.x, box.y = 2 + n * (_WIDTH + _COLUMN_GAP), y
            y += box.height + _ROW_GAP
    return fragment(
        asset("flow_sheet.html"),
        boxes=boxes,
        pipes=[_pipe(boxes[a], boxes[b]) for a, b in links],
        box_width=_WIDTH,
        line=_LINE,
        characters=_CHARACTERS,
        width=len(columns) * (_WIDTH + _COLUMN_GAP) - _COLUMN_GAP + 4,
        height=height,
    )


def _graph(plant: Plant) -> tuple[list[_Box], list[tuple[int, int]]]:
    """A box for each grade, each unit and the trucks, and the pairs that material flows between."""
    boxes, links = [], []
    for g, grade in enumerate(plant.grades):
        tanks = [
            f"{x.name}: {show_tonnes(x.capacity_kg)}{'' if x.onsite else ', off site'}"
            for x in plant.tanks
            if x.grade == g
        ]
        boxes.append(_Box("grade", grade.name, _few(tanks), grade_colour(plant, g)))
    for n, unit in enumerate(plant.units, len(boxes)):
        lines = [
            f"{x.name}: {show_tonnes(x.max_kg)} in {plant.clock.hours(x.steps)} h"
            for x in unit.recipes
        ]
        lines += [
            f"{plant.grades[g].name}: {show_tonnes(modes[0].hourly_kg)}/h"
            for g in unit.products
            if (modes := unit.modes_of(g))
        ]
        boxes.append(_Box("unit", unit.name or "Unit", _few(lines)))
        links += [(x.grade, n) for mode in unit.modes for x in mode.inputs]
        links += [(x.grade, n) for recipe in unit.recipes for x in recipe.inputs]
        links += [(n, mode.grade) for mode in unit.modes]
        links += [(n, x.grade) for recipe in unit.recipes for x in recipe.outputs]
    for supply in plant.supplies:
        links.append((len(boxes), supply.grade))
        boxes.append(_Box("trucks", supply.name, [f"{show_tonnes(supply.volume_kg)} a delivery"]))
    if plant.orders:
        links += [(order.grade, len(boxes)) for order in plant.orders]
        boxes.append(_Box("trucks", "Customers", [plural(len(plant.orders), "load")]))
    return boxes, list(dict.fromkeys(links))


def _few(lines: list[str]) -> list[str]:
    rest = len(lines) - _MOST_LINES + 1
    return [*lines[: _MOST_LINES - 1], f"and {rest:,} more"] if rest > 1 else lines


def _stages(boxes: list[_Box], links: list[tuple[int, int]]) -> list[float]:
    """Each box comes after all that feeds it, unless that is a recycle."""
    graph = np.zeros((len(boxes), len(boxes)))
    for a, b in links:
        graph[a, b] = 1
    steps = shortest_path(graph, unweighted=True)
    depth = steps[graph.sum(axis=0) == 0].min(axis=0, initial=len(boxes))
    onward = [(a, b) for a, b in links if np.isinf(steps[b, a]) or depth[a] < depth[b]]
    stages = [0.0] * len(boxes)
    for _ in boxes:
        for a, b in onward:
            stages[b] = max(stages[b], stages[a] + 1)
    return stages


def _pipe(source: _Box, target: _Box) -> tuple[str, str, bool]:
    """The path, its colour, and whether it runs back."""
    back = target.x <= source.x
    x0, x1 = (source.x, target.x + _WIDTH) if back else (source.x + _WIDTH, target.x)
    y0, y1 = source.middle + 8 * back, target.middle + 8 * back
    bend = (-1 if back else 1) * _COLUMN_GAP // 2
    path = f"M{x0},{y0} C{x0 + bend},{y0} {x1 - bend},{y1} {x1},{y1}"
    return path, (source if source.kind == "grade" else target).colour, back
