"""A one-tank plant whose answers can be worked out on paper."""

from cpsched.files.store import load_instance, load_schedule
from cpsched.problem.activities import activities_of
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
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


def down(instance, start, stop, u=0):
    units = list(instance.units or [instance.unit])
    units[u] = units[u].replace(downtime=[*units[u].downtime, {"from": start, "to": stop}])
    return instance.replace(units=units) if instance.units else instance.replace(unit=units[0])


def site(*orders, feed=100, **more):
    """A line makes 10 t of P an hour from 5 t of F. A kettle turns P into Q, 20 t in 4 hours."""
    line = {"grade": "P", "rate": 10, "inputs": [{"grade": "F", "fraction": 0.5}]}
    recipe = {"name": "cook", "hours": 4, "max_size": 20}
    recipe["inputs"] = [{"grade": "P", "fraction": 1}]
    recipe["outputs"] = [{"grade": "Q", "fraction": 1}]
    return Instance.from_dict(
        {
            "start": "2027-03-01",
            "days": 2,
            "grades": [{"name": name, "holding_cost": 1} for name in "FPQ"],
            "tanks": [
                {
                    "name": f"{name}1",
                    "grade": name,
                    "capacity": 400,
                    "tested": False,
                    "initial": kept,
                }
                for name, kept in (("F", feed), ("P", 0), ("Q", 0))
            ],
            "units": [{"name": "line", "makes": [line]}, {"name": "kettle", "recipes": [recipe]}],
            "orders": orders,
        }
        | more
    )


SITE = site(order("q", 20, 12, 24, grade="Q"))
SITE_PLAN = Schedule.from_dict(
    {
        "production": [{"unit": "line", "tank": "P1", "feeds": ["F1"], "start": 2, "hours": 4}],
        "batches": [
            {"unit": "kettle", "recipe": "cook", "start": 5, "size": 20}
            | {"feeds": ["P1"], "into": ["Q1"]}
        ],
        "pickups": [{"order": "q", "tank": "Q1", "start": 20}],
    }
)
