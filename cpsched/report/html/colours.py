"""A colour for each grade."""

from cpsched.problem.plant import Plant
from cpsched.report.page import PALETTE

_WASTE = "#3D4650"
# Okabe and Ito's, without the yellow that a thin line is lost in; then Paul Tol's muted and light.
_COLOURS = (
    *PALETTE[:5],
    *("#332288", "#999933", "#882255", "#44AA99", "#AA4499", "#117733", "#DDCC77", "#CC6677"),
    *("#77AADD", "#BBCC33", "#FFAABB", "#99DDFF"),
)


def grade_colour(plant: Plant, grade: int) -> str:
    """Its colour, as `#RRGGBB`. Colours repeat on a plant with very many grades."""
    waste = plant.waste.grade if plant.waste else len(plant.grades)
    return _WASTE if grade == waste else _COLOURS[(grade - (grade > waste)) % len(_COLOURS)]
