"""Plants and valid schedules for the day model's tests."""

from hypothesis import strategies as st

from cpsched import load_instance, load_schedule
from cpsched.budget.budget import Budget
from cpsched.problem.activities import activities_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of
from cpsched.testing import planted
from tests.support import DATA, INSTANCES

SIZES = st.sampled_from(["small", "long"]).flatmap(lambda size: planted(size=size))


def work(units=1000):
    """A budget that no load on the machine can end."""
    return Budget(3600, work=units)


def reference(name):
    plant = plant_of(load_instance(next(INSTANCES.rglob(f"{name}.json"))))
    return plant, activities_of(plant, load_schedule(DATA / "reference" / f"{name}.json"))


def opened(case):
    plant = plant_of(case.instance)
    return plant, activities_of(plant, case.schedule)


def two_grades(days=1, p=(), q=(), tank=(), unit=(), **keys):
    """P and Q at 10 t an hour, with a tank each and three hours between them."""
    changeovers = [{"from": a, "to": b, "idle_hours": 3} for a, b in ("PQ", "QP")]
    instance = {
        "start": "2027-03-01",
        "days": days,
        "grades": [
            {"name": name, "rate": 10, "holding_cost": 1, **dict(more)}
            for name, more in (("P", p), ("Q", q))
        ],
        "tanks": [{"name": f"{x}1", "grade": x, "capacity": 500, **dict(tank)} for x in "PQ"],
        "unit": {"last_grade": "P", "changeovers": changeovers, **dict(unit)},
    }
    return plant_of(Instance.from_dict(instance | keys))
