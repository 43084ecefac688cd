"""Plants and valid schedules for the day model's tests."""

from hypothesis import strategies as st

from cpsched import load_instance, load_schedule
from cpsched.budget.budget import Budget
from cpsched.problem.activities import activities_of
from cpsched.problem.conversion import plant_of
from cpsched.testing import planted
from tests.support import DATA, INSTANCES

SIZES = st.tuples(
    st.sampled_from(["small", "long"]), st.sampled_from([None, None, "state", "works"])
).flatmap(lambda drawn: planted(size=drawn[0], kind=drawn[1]))


def work(units=1000):
    """A budget that no load on the machine can end."""
    return Budget(3600, work=units)


def reference(name):
    plant = plant_of(load_instance(next(INSTANCES.rglob(f"{name}.json"))))
    return plant, activities_of(plant, load_schedule(DATA / "reference" / f"{name}.json"))


def opened(case):
    plant = plant_of(case.instance)
    return plant, activities_of(plant, case.schedule)
