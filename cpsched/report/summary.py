"""A schedule in a planner's terms: campaigns, voyages and totals."""

from collections import Counter
from dataclasses import dataclass
from itertools import groupby

from cpsched.checker import Replay
from cpsched.checker.barges import cargo_kg

COST_LABELS = {
    "holding": "Stock in tanks",
    "cargo_holding": "Stock aboard barges",
    "barges": "Barges",
    "changeovers": "Changeovers",
    "idle": "Idle unit",
    "margins": "Safety margins",
    "lost_sales": "Lost sales",
    "starts": "Starts",
    "batches": "Batches",
    "late_orders": "Late orders",
    "final_value": "Final stock value",
}


@dataclass(frozen=True)
class Campaign:
    """Runs of one product with no other product between them."""

    grade: int
    start: int
    end: int
    hours: int
    made_kg: int
    tanks: tuple[int, ...]


def campaigns(r: Replay) -> list[Campaign]:
    plant = r.plant
    waste_tank = plant.waste.tank if plant.waste else None
    runs = sorted(run for run in r.within.production if run.tank != waste_tank)
    found = []
    for grade, group in groupby(runs, lambda run: plant.tanks[run.tank].grade):
        rows = list(group)
        found.append(
            Campaign(
                grade,
                rows[0].start,
                max(run.start + run.hours for run in rows),
                sum(run.hours for run in rows),
                sum(run.hours * run.rate_kg for run in rows),
                tuple(dict.fromkeys(run.tank for run in rows)),
            )
        )
    return found


def voyages(r: Replay) -> dict[int, Counter[int]]:
    """Each barge that is used, in order of loading, with its cargo in kilograms by grade."""
    return dict(cargo_kg(r.plant, sorted(r.within.loads)))
