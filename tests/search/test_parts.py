"""Each part of the search by itself. Work limits keep these independent of the machine's load."""

from dataclasses import replace
from functools import partial

import pytest

from cpsched.budget.goal import Goal, Reserve
from cpsched.budget.threads import together
from cpsched.problem.activities import Activities
from cpsched.problem.conversion import plant_of
from cpsched.search.driver import Search
from cpsched.search.params import SearchParams
from cpsched.search.restrictions import less_cargo, punctual, restrictions
from cpsched.search.score import COMMITMENT, score
from cpsched.search.windows import WindowSearch
from cpsched.search.windows.neighbourhoods import NEIGHBOURHOODS
from tests.advice.support import depot, down, order, plan, rows_of
from tests.search.support import MONTH, SITE, reference, work


@pytest.mark.parametrize("name", [MONTH, SITE])
def test_cooling_lowers_a_references_cost(name):
    plant, rows = reference(name)
    search = Search(plant)
    search.start_from(rows)
    before = search.best.price
    search.improve(work(1.5))
    assert search.best.valid and search.best.price < before


def test_the_past_pins_and_notice_are_kept_while_the_rest_improves():
    plant, rows = reference(MONTH)
    goal = Goal(rows, now=100, pinned=rows.between(300, 340), notice_until=130)
    search = Search(plant, goal)
    search.improve(work(0.5))
    found = search.best.rows
    assert search.best.valid and search.best.price < score(plant, goal, rows).price
    assert found.between(0, 100).joined() == goal.past
    assert set(goal.pinned.pickups) <= set(found.pickups)


def test_a_changed_past_is_a_breach():
    instance = depot()
    plant, goal = plant_of(instance), Goal(rows_of(instance, plan([(1, 2)])), now=5)
    breaches = score(plant, goal, Activities()).breaches
    assert [(rule, x.message) for rule, x in breaches] == [(COMMITMENT, "the past is changed")]


def test_a_run_through_a_long_stop_is_further_from_valid_than_a_few_missing_tonnes():
    """Or else a planner is told that the unchanged plan is the nearest attempt."""
    instance = down(depot(grade={"min_production": 365}, tank={"capacity": 500}), 0, 12)
    plant = plant_of(instance)
    search = Search(plant, Goal(rows_of(instance, plan([(0, 37)]))))
    search.find(work(0.3))
    assert search.shortfalls() == (
        "still short: 360 t of P is made, 5 t below its minimum of 365 t",
    )


def test_a_reserve_is_made_up_when_it_is_worth_more_than_holding():
    plant = plant_of(depot())
    kept = Reserve(0, range(1, 2), stock_kg=70_000, stock_price=50_000)
    search = Search(plant, Goal(reserves=(kept,)))
    search.improve(work(0.2))
    assert sum(run.steps for run in search.best.rows.production) == 4


def test_a_guide_is_made_valid_and_used():
    plant, rows = reference(MONTH)
    stages = []
    params = SearchParams(hot=1e-9, warm=1e-9, cold=1e-9, first_seconds=1e-4, longest_share=1e-4)
    good = Search(plant)
    good.start_from(rows)
    good.improve(work(1))
    search = Search(plant, params=params, on_best=lambda _, stage: stages.append(stage))
    search.start_from(rows)
    search.suggest(good.best.rows)
    search.improve(work(0.01))
    assert "guided annealing" in stages and search.best.price <= good.best.price


def test_only_orders_that_are_dear_to_delay_are_made_punctual():
    late = [order("dear", 10, 0, 4, late_cost=50), order("cheap", 10, 0, 4, late_cost=0.1)]
    instance = depot(*late, order("overdue", 10, -9, -1, late_cost=50))
    plant = plant_of(instance)
    delayed = score(plant, Goal(), rows_of(instance, plan(dear=9, cheap=9, overdue=0)))
    strict = punctual(plant, delayed, SearchParams())
    assert [x.late_cost is None for x in strict.orders] == [True, False, False]
    on_time = score(plant, Goal(), rows_of(instance, plan(dear=1, cheap=9, overdue=0)))
    assert punctual(plant, on_time, SearchParams()) is None


def test_each_plant_with_less_cargo_shuts_out_the_schedule_that_it_was_made_from():
    plant, rows = reference(MONTH)
    best = score(plant, Goal(), rows)
    stricter = [x for _, x in less_cargo(plant, best, SearchParams())]
    broken = [{rule for rule, _ in score(x, Goal(), rows).breaches} for x in stricter]
    assert best.valid and broken == [{"barge-capacity"}, {"jetty-slots"}]
    assert not list(restrictions(plant, Goal(rows, change_cost=1), best, SearchParams()))
    assert not list(less_cargo(plant, replace(best, rows=replace(rows, loads=())), SearchParams()))


@pytest.mark.parametrize("kind", NEIGHBOURHOODS)
def test_each_neighbourhood_improves_a_reference(kind):
    plant, rows = reference("batch-1" if kind == "batch sizes" else "shifts-1")
    windows, budget, better = WindowSearch(plant, Goal()), work(30), None
    while not better and not budget.over():
        better = windows.step(rows, budget, kind)
    found = score(plant, Goal(), better)
    assert found.valid and found.price < score(plant, Goal(), rows).price


def test_neighbourhoods_put_a_dropped_truck_back():
    plant, rows = reference("low-demand-high-stock-6d")
    rows = replace(rows, pickups=rows.pickups[1:])
    windows, budget = WindowSearch(plant, Goal()), work(10)
    assert not score(plant, Goal(), rows).valid
    while not score(plant, Goal(), rows).valid and not budget.over():
        rows = windows.step(rows, budget) or rows
    assert score(plant, Goal(), rows).valid


def test_more_workers_than_cores_share_one_best_schedule():
    plant, _ = reference(SITE)
    search = Search(plant, workers=16)
    together([partial(x.improve, work(0.3), lambda: False) for x in search.workers], work(1))
    assert len(search.workers) == 16 and search.best.valid
    assert search.best.price == score(plant, Goal(), search.best.rows).price
