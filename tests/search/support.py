"""Work limits keep the search's tests independent of the machine's load."""

from cpsched import load_instance, load_schedule
from cpsched.budget.budget import Budget
from cpsched.problem.activities import activities_of
from cpsched.problem.conversion import plant_of
from tests.support import DATA, INSTANCES

MONTH, SITE, WORKS = "high-demand-low-stock-31d", "two-stage-2", "blending-1"


def work(units):
    return Budget(600, work=units)


def reference(name):
    plant = plant_of(load_instance(next(INSTANCES.rglob(f"{name}.json"))))
    return plant, activities_of(plant, load_schedule(DATA / "reference" / f"{name}.json")).joined()
