"""What a goal keeps, on a one-tank plant whose answers can be worked out on paper."""

from dataclasses import replace

from cpsched.budget.goal import Goal
from cpsched.budget.incumbent import Incumbent
from cpsched.problem.activities import IndexedDelivery
from cpsched.problem.conversion import plant_of
from cpsched.search.driver import Search
from tests.advice.support import depot, order, plan, rows_of
from tests.search.support import work


def solved(plant, goal):
    search = Search(plant, goal)
    search.improve(work(0.09))
    assert search.best.valid
    return search.best.rows


def test_a_pinned_run_does_not_grow_though_that_would_save_a_start():
    instance = depot(grade={"min_production": 60}, unit={"start_cost": 100})
    plant, old = plant_of(instance), rows_of(instance, plan([(40, 3)]))
    goal = Goal(old, pinned=old)
    assert [x.steps for x in solved(plant, Goal(old)).production] == [6]
    runs = solved(plant, goal).production
    assert len(runs) == 2 and old.production[0] in runs
    for grown in ((39, 4), (40, 4)):
        assert list(goal.broken(plant, rows_of(instance, plan([grown])))) == [
            "something that is pinned is moved"
        ]


def test_a_run_between_two_pins_grows_into_neither():
    instance = depot(grade={"min_production": 50}, unit={"start_cost": 100})
    old = rows_of(instance, plan([(40, 2), (43, 2)]))
    assert set(old.production) < set(solved(plant_of(instance), Goal(old, pinned=old)).production)


def test_an_order_comes_no_later_than_its_latest_step():
    instance = depot(order("late", 40, 0, 2, late_cost=0.01), unit={"start_cost": 1})
    plant, old = plant_of(instance), rows_of(instance, plan([(0, 1)], late=9))
    plant = replace(plant, tanks=(replace(plant.tanks[0], holding=0),))
    goal = Goal(old, latest={0: 5})
    assert goal.window(plant, 0) == range(6) and not goal.kept_by(plant, old)
    assert solved(plant, goal).pickups[0].start == 5


def test_a_delivery_within_its_lead_time_stays_and_a_later_one_is_called_off():
    supply = {"name": "tanker", "grade": "P", "volume": 20, "cost": 50, "lead_hours": 10}
    instance = depot(supplies=[supply])
    called, later = IndexedDelivery(14, 0, 0), IndexedDelivery(15, 0, 0)
    old = replace(rows_of(instance, plan()), deliveries=(called, later))
    assert solved(plant_of(instance), Goal(old, now=5)).deliveries == (called,)


def test_an_incumbent_refuses_a_valid_schedule_that_breaks_its_goal():
    instance = depot()
    plant, old = plant_of(instance), rows_of(instance, plan([(4, 2)]))
    incumbent = Incumbent(plant, work(1), goal=Goal(old, pinned=old))
    assert not incumbent.offer(rows_of(instance, plan()), "test")
    assert incumbent.offer(old, "test") and incumbent.best == old
