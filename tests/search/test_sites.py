"""The search on plants with shifts, swing tanks and supplies, and with many tanks to choose."""

import pytest

from cpsched import Instance, check, load_instance
from cpsched.budget.goal import Goal
from cpsched.problem.activities import Activities, schedule_of
from cpsched.problem.conversion import plant_of
from cpsched.search.driver import Search
from cpsched.search.local_search import LocalSearch
from cpsched.search.params import SearchParams
from cpsched.search.score import score
from tests.advice.support import depot, order
from tests.search.support import reference, work
from tests.support import INSTANCES


def searched(plant, finding, cooling):
    search = LocalSearch(plant, Goal(), SearchParams(), 0, Activities())
    search.start_from(Activities())
    search.find(work(finding), lambda: False)
    search.cool(work(cooling), SearchParams().hot, lambda: False, lambda: None)
    found = score(plant, Goal(), search.best())
    assert found.valid
    return found


@pytest.mark.parametrize("name", ["blending-1", "tariff-1"])
def test_a_site_is_scheduled_from_nothing_below_its_reference(name):
    plant, rows = reference(name)
    assert searched(plant, 2, 0.3).price < score(plant, Goal(), rows).price


def test_a_site_is_scheduled_in_quarter_hours():
    instance = load_instance(INSTANCES / "works" / "blending-2.json").replace(step_minutes=15)
    plant = plant_of(instance)
    assert check(instance, schedule_of(plant, searched(plant, 2, 0).rows)).valid


def test_a_swing_tank_changes_twice_for_orders_of_alternate_grades():
    grades = [{"name": x, "rate": 10, "holding_cost": 1} for x in "PQ"]
    orders = [order("a", 30, 0, 6), order("b", 20, 12, 20, grade="Q"), order("c", 10, 30, 40)]
    instance = depot(
        *orders,
        tank={"swing": {"grades": ["Q"], "hours": 2, "cost": 7}},
        grades=grades,
        unit={"unlisted_changeovers": "free"},
    )
    plant = plant_of(instance)
    schedule = schedule_of(plant, searched(plant, 1, 0.2).rows)
    assert [x.grade for x in schedule.tank_changes] == ["Q", "P"]
    assert check(instance, schedule).cost == 14


def test_the_cheaper_supply_is_bought_as_far_as_it_goes():
    supplies = [
        {"name": "cheap", "grade": "P", "volume": 20, "cost": 10, "most": 2, "lead_hours": 24},
        {"name": "dear", "grade": "P", "volume": 20, "cost": 25},
    ]
    instance = depot(order("a", 90, 40, 48), grade={"max_production": 0}, supplies=supplies)
    plant = plant_of(instance)
    bought = schedule_of(plant, searched(plant, 1, 0.2).rows).deliveries
    assert sorted(x.supply for x in bought) == ["cheap", "cheap", "dear"]


def test_each_of_many_inputs_finds_the_one_tank_that_has_stock():
    """There are 4 to the power of 20 ways to choose the tanks."""
    names = [f"in{n}" for n in range(20)]
    tanks = [
        {"name": f"{x}-{k}", "grade": x, "capacity": 50, "initial": 20 * (k == n % 4)}
        for n, x in enumerate(names)
        for k in range(4)
    ]
    recipe = {"name": "mix", "hours": 2, "min_size": 100, "max_size": 100}
    recipe["inputs"] = [{"grade": x, "fraction": 0.05} for x in names]
    recipe["outputs"] = [{"grade": "P", "fraction": 1}]
    grades = [{"name": x, "holding_cost": 0} for x in names]
    instance = Instance.from_dict(
        {
            "start": "2027-03-01",
            "days": 2,
            "grades": [*grades, {"name": "P", "holding_cost": 1, "min_production": 300}],
            "tanks": [*tanks, {"name": "T", "grade": "P", "capacity": 400}],
            "units": [{"name": "mixer", "recipes": [recipe]}],
        }
    )
    # The cooling makes enough tasks for unused ones to be swept many times.
    assert len(searched(plant_of(instance), 2, 0.2).rows.batches) == 3


def test_a_run_is_added_for_an_order_that_would_be_lost():
    """The run costs far more than the temperature, and pays only once the truck loads."""
    lost = order("a", 80, 30, 40, firm=False)
    instance = depot(lost, grade={"lost_sale_cost": 100}, unit={"start_cost": 2000})
    assert len(searched(plant_of(instance), 0, 0.02).rows.pickups) == 1


def test_the_search_goes_on_with_the_work_in_hand():
    in_hand = {"production": [{"tank": "T", "start": 8, "hours": 2}]}
    state = {"at": 8, "units": [{"filling": "T"}], "in_hand": in_hand}
    instance = depot(
        grade={"min_production": 40, "min_run_hours": 6},
        unit={"last_grade": "P", "start_cost": 500},
        state=state,
    )
    search = Search(plant_of(instance))
    search.improve(work(0.09))
    assert [x[:2] for x in search.best.rows.production] == [(8, 4)]
