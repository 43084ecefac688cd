"""Months with the plant options. `python -m benchmarks.plant_options` writes the example."""

from decimal import Decimal

from benchmarks.common import ROOT, bundled
from cpsched.files.store import save_instance
from cpsched.problem.instance import Instance

REALISTIC = ROOT / "cpsched" / "examples" / "realistic.json"
RATE_SHARES = (Decimal("0.6"), Decimal("0.8"), Decimal("1.3"))
IDLE_COST = 4000
MARGIN_COST = 20
LOST_SALE_COST = 60


def kept_running(instance: Instance) -> Instance:
    """With rates of 60, 80, 100 and 130%, and a price on an idle unit."""
    waste = instance.waste.grade if instance.waste else None
    grades = [
        grade
        if grade.name == waste
        else grade.replace(other_rates=[grade.rate * share for share in RATE_SHARES])
        for grade in instance.grades
    ]
    return instance.replace(grades=grades, unit=instance.unit.replace(idle_cost=IDLE_COST))


def with_margins(instance: Instance, share: Decimal) -> Instance:
    """Each grade keeps `share` of its on-site capacity free, and as much in stock."""
    grades = []
    for grade in instance.grades:
        tanks = [t for t in instance.tanks if t.grade == grade.name and t.site == "onsite"]
        margin = round(share * sum(tank.capacity for tank in tanks))
        changes = {"safety_stock": margin, "safety_ullage": margin, "margin_cost": MARGIN_COST}
        grades.append(grade.replace(**changes) if grade.forecast else grade)
    return instance.replace(grades=grades)


def realistic() -> Instance:
    instance = with_margins(kept_running(bundled("medium-demand-medium-stock")), Decimal("0.2"))
    grades = [
        g.replace(lost_sale_cost=LOST_SALE_COST) if g.forecast else g for g in instance.grades
    ]
    return instance.replace(name="realistic", grades=grades)


if __name__ == "__main__":
    save_instance(realistic(), REALISTIC)
    print(f"Wrote {REALISTIC.relative_to(ROOT)}")
