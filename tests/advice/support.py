"""A one-tank plant whose answers can be worked out on paper."""

from cpsched.files.store import load_instance, load_schedule
from cpsched.problem.activities import activities_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of
from cpsched.problem.schedule import Schedule
from tests.support import EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE

WORKED, WORKED_SCHEDULE = load_instance(EXAMPLE_INSTANCE), load_schedule(EXAMPLE_SCHEDULE)
ONE = {"workers": 1}


def order(name, volume, start, stop, **more):
    return {"id": name, "grade": "P", "volume": volume, "from": start, "to": stop} | more


def depot(*orders, grade=None, tank=None, **more):
    """Two days from a Monday. The tank starts with 30 t, and its test takes 4 hours."""
    base = {"name": "T", "grade": "P", "capacity": 200, "initial": 30, "test_hours": 4}
    return Instance.from_dict(
        {
            "start": "2027-03-01",
            "days": 2,
            "grades": [{"name": "P", "rate": 10, "holding_cost": 1} | (grade or {})],
            "tanks": [base | (tank or {})],
            "orders": orders,
        }
        | more
    )


def plan(runs=(), **pickups):
    return Schedule.from_dict(
        {
            "production": [{"tank": "T", "start": start, "hours": n} for start, n in runs],
            "pickups": [{"order": o, "tank": "T", "start": t} for o, t in pickups.items()],
        }
    )


def rows_of(instance, schedule):
    return activities_of(plant_of(instance), schedule).joined()


def down(instance, start, stop):
    windows = [*instance.unit.downtime, {"from": start, "to": stop}]
    return instance.replace(unit=instance.unit.replace(downtime=windows))
