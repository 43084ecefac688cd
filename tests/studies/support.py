"""A plant small enough to solve at once, with costs that can be worked out on paper."""

import json

import psutil

from cpsched.problem.instance import Instance

# Nothing can be made, so the cost is that of the stock left at midnight: 100 - 30 = 70 t.
PLANT = {
    "name": "depot",
    "start": "2027-03-01",
    "days": 1,
    "grades": [{"name": "P", "rate": 10, "holding_cost": 1, "max_production": 0}],
    "tanks": [{"name": "T.1", "grade": "P", "capacity": 200, "initial": 100}],
    "orders": [{"id": "007", "grade": "P", "volume": 30, "from": 8, "to": 12}],
}
DEPOT = Instance.from_dict(PLANT)
QUICK = {"engine": "cpsat", "time_each": 60, "workers": 1}


def priced(*prices):
    return [{"name": f"at {p}", "set": {"grades.P.holding_cost": p}} for p in prices]


def costs(study):
    return {scenario.name: scenario.cost for scenario in study.scenarios}


def write_json(path, data):
    path.write_text(json.dumps(data), encoding="utf-8")
    return path


def solvers_under(pid=None):
    """The solver processes that this test, or a process of its own, has started."""
    found = []
    for child in psutil.Process(pid).children():
        try:
            if "cpsched.studies.child" in child.cmdline():
                found.append(child)
        except psutil.Error:
            continue
    return found
