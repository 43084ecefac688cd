"""Among schedules of equal cost, the one that a control room would rather run."""

from collections import Counter
from dataclasses import replace

from cpsched import load_instance, solve
from cpsched.budget.goal import Goal
from cpsched.problem.activities import activities_of
from cpsched.problem.conversion import plant_of
from cpsched.problem.units import TICKS
from cpsched.search.driver import Search
from tests.advice.support import depot, order, plan, rows_of, site
from tests.search.support import MONTH, reference, work
from tests.support import INSTANCES


def tidied(plant, rows, goal=None):
    search = Search(plant, goal or Goal())
    search.start_from(rows)
    before = search.best
    search.tidy(work(1))
    assert before.valid and search.best.valid and search.best.price <= before.price
    return search.best.rows


def test_runs_are_joined():
    instance = depot(grade={"min_production": 40})
    rows = rows_of(instance, plan([(26, 1), (30, 1), (35, 1), (44, 1)]))
    assert [x.steps for x in tidied(plant_of(instance), rows).production] == [4]


def test_runs_stay_apart_where_joining_them_would_cost_a_cent():
    orders = order("a", 40, 10, 12), order("b", 10, 30, 40)
    instance = depot(*orders, grade={"holding_cost": 0.001})
    rows = rows_of(instance, plan([(0, 1), (24, 1)], a=10, b=35))
    assert len(tidied(plant_of(instance), rows).production) == 2


def test_batches_become_full_where_that_costs_nothing():
    instance = site()
    plant = plant_of(instance)
    plant = replace(plant, tanks=tuple(replace(x, holding=0) for x in plant.tanks))
    made = replace(plant.grades[-1], min_kg=35_000)
    plant = replace(plant, grades=(*plant.grades[:-1], made))
    search = Search(plant)
    search.find(work(1))
    found = search.best.rows
    odd = tuple(x._replace(size_kg=x.size_kg - 123) for x in found.batches)
    sizes = [x.size_kg for x in tidied(plant, replace(found, batches=odd)).batches]
    assert odd and sizes == [20_000] * len(odd)


def test_a_barge_loads_without_a_break():
    barge = {"name": "B", "capacity": 30, "rate": 10}
    barge |= {"load": {"from": 2, "to": 12}, "discharge": {"from": 12, "to": 22}}
    tanks = [
        {"name": "T", "grade": "P", "capacity": 200, "initial": 30},
        {"name": "D", "grade": "P", "capacity": 200, "site": "offsite", "min_final": 30},
    ]
    instance = depot(tanks=tanks, barges=[barge])
    schedule = plan().replace(
        loads=[{"barge": "B", "tank": "T", "start": t} for t in (2, 6, 11)],
        discharges=[{"barge": "B", "tank": "D", "start": t} for t in (12, 15, 19)],
    )
    rows = tidied(plant_of(instance), rows_of(instance, schedule))
    assert [x.steps for x in rows.loads + rows.discharges] == [3, 3]


def test_trucks_that_were_called_stay_where_they_are():
    plant, rows = reference(MONTH)
    assert tidied(plant, rows, Goal(rows, change_cost=TICKS // 100)) == rows


def test_a_months_trucks_are_spread_over_the_loading_day():
    instance = load_instance(INSTANCES / "medium-demand-medium-stock-31d.json")
    calendar = instance.calendar.replace(loading_hours={"from": 6, "to": 21})
    instance = instance.replace(calendar=calendar)
    schedule = solve(instance, work_limit=1, gap=1).schedule
    pickups = activities_of(plant_of(instance), schedule).pickups
    thirds = Counter((x.start % 24 - 6) // 5 for x in pickups)
    assert max(thirds.values()) <= len(pickups) / 2
