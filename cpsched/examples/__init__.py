"""The bundled examples. All are synthetic, except for Kondili's plant."""

from pathlib import Path

INSTANCES = {
    "month": "a month of one unit, with barges, loading hours, heels and customers",
    "week": "ten days of a small glycol plant",
    "two-stage": "two weeks of a site whose reactors feed its lines",
    "blending": "two weeks of a lubricants plant, with shifts, a crew, swing tanks and a vessel",
    "kondili": "the batch plant of Kondili, Pantelides and Sargent (1993), "
    "with J. C. Kantor's sizes and prices",
    "realistic": "the thesis's month with several rates, margins and an idle cost",
    "worked": "three days, small enough to check by hand",
}
OTHERS = {
    "week-plan": "the schedule in force for week",
    "open-orders": "the ERP's open orders on the Wednesday of week",
    "april": "the orders that follow week",
    "history": "past shipments, for forecast",
    "scenarios": "what-ifs for month",
    "maintenance": "a sweep of tank outages for month",
}


def path_of(name: str) -> Path:
    """The file of an example.

    Args:
        name: A key of `INSTANCES` or `OTHERS`.
    """
    return next(Path(__file__).parent.glob(f"{name}.*"))


def instances() -> dict[str, Path]:
    """The files of the examples that are instances, by name."""
    return {name: path_of(name) for name in INSTANCES}
