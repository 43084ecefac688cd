import csv
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import highspy
import pytest

from cpsched import load_instance, solve
from cpsched.budget.budget import Budget
from cpsched.budget.incumbent import Incumbent
from cpsched.cpsat.coarse.outline import Outliner
from cpsched.planning.solve import conclude
from cpsched.problem.activities import Activities, IndexedRun
from cpsched.problem.conversion import plant_of
from cpsched.problem.units import TICKS
from cpsched.search.dayplan.bound import relaxation_bound
from tests.advice.support import depot
from tests.rules.cases import SITE, plant, schedule
from tests.support import DATA, EXAMPLE_INSTANCE, INSTANCES

ANSWERS = list(csv.DictReader((DATA / "small" / "answers.csv").read_text().splitlines()))


@pytest.mark.parametrize("engine", ["cpsat", "auto"])
@pytest.mark.parametrize("answer", ANSWERS, ids=lambda row: row["instance"])
def test_small_plants_get_their_proved_answers(answer, engine):
    instance = load_instance(DATA / "small" / f"{answer['instance']}.json")
    result = solve(instance, engine=engine, workers=1, time_limit=120)
    assert result.status == answer["status"]
    assert not [warning for warning in result.warnings if "check" in warning]
    if result.status == "optimal":
        assert abs(result.cost - Decimal(answer["optimal_cost"])) <= Decimal("0.01")


@pytest.mark.parametrize("engine", ["cpsat", "auto"])
def test_the_worked_examples_optimum(engine):
    result = solve(load_instance(EXAMPLE_INSTANCE), engine=engine, workers=2)
    assert (result.status, result.cost) == ("optimal", Decimal("101.20"))


def test_cpsat_schedules_a_site_whose_tanks_must_be_filled_to_the_kilogram():
    instance = load_instance(DATA / "exact-fills.json")
    result = solve(instance, engine="cpsat", work_limit=10, time_limit=120, gap=1)
    assert result.status == "feasible"


def test_two_days_are_proved_by_the_relaxation():
    result = solve(load_instance(INSTANCES / "medium-demand-low-stock-2d.json"), workers=1)
    assert (result.status, result.cost, result.bound) == ("optimal", 1028, 1028)


@pytest.mark.parametrize(("firm", "status"), [(False, "optimal"), (True, "infeasible")])
def test_a_plant_with_no_tanks(firm, status):
    changes = {"tanks": [], "waste": None, "unit": {}, "orders.0.firm": firm}
    assert solve(plant(changes)).status == status


def test_cpsat_outlines_a_recipe_whose_product_rounds_to_nothing():
    outputs = [{"grade": "fine", "fraction": 0.0001}, {"grade": "crude", "fraction": 1}]
    recipe = {"name": "trace", "hours": 3, "max_size": 0.003, "outputs": outputs}
    instance = plant({"units": [{"name": "reactor", "recipes": [recipe]}]}, SITE)
    assert Outliner(plant_of(instance), 0).outline(Budget(60, work=5), 1).worked


def test_the_board_refuses_an_invalid_schedule():
    incumbent = Incumbent(plant_of(plant()), Budget(1))
    assert not incumbent.offer(Activities((IndexedRun(0, 9, 0, 10_000),)), "test")
    assert incumbent.status() == "unknown"


def test_a_checked_schedule_withdraws_a_false_proof():
    incumbent = Incumbent(plant_of(plant()), Budget(1))
    incumbent.raise_bound(500 * TICKS, "test")
    incumbent.offer(Activities(), "test")
    result = conclude(plant(), incumbent, "auto")
    assert (result.status, result.cost, result.bound) == ("feasible", 121, None)
    assert "withdrawn" in result.warnings[0]


@pytest.mark.parametrize("order", [("highspy", "ortools"), ("ortools", "highspy")])
def test_both_solvers_work_in_one_process(order):
    modules = {"highspy": "highspy", "ortools": "ortools.sat.python.cp_model"}
    script = (
        f"import {modules[order[0]]}, {modules[order[1]]}, cpsched;"
        f"print(cpsched.solve(cpsched.load_instance({str(EXAMPLE_INSTANCE)!r})).cost)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "101.20\n"


def test_a_fault_in_an_engine_loses_no_schedule(monkeypatch):
    monkeypatch.setattr("cpsched.search.windows.engine.run", lambda job: 1 / 0)
    result = solve(plant(), engine="cpsat", start_from=schedule([]))
    assert (result.status, result.cost) == ("feasible", 121)
    assert "ZeroDivisionError" in result.warnings[0]
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        solve(plant(), engine="cpsat")


def test_a_caller_that_has_run_highs_on_other_cores_still_gets_bounds():
    instance = load_instance(EXAMPLE_INSTANCE)

    def after_highs():
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 3)
        highs.addVariable(0, 1)
        highs.run()
        return relaxation_bound(plant_of(instance), 60), solve(instance, workers=1)

    with ThreadPoolExecutor(1) as pool:
        bound, result = pool.submit(after_highs).result()
    assert result.status == "optimal" and 0 < bound <= result.cost * TICKS


@pytest.mark.parametrize(("value", "bound"), [(0, 0), (-5, 0), (2, -400), (5, -900)])
def test_a_bound_is_never_below_the_value_of_full_tanks(value, bound):
    incumbent = Incumbent(plant_of(depot(grade={"final_value": value})), Budget(1))
    incumbent.raise_bound(-900 * TICKS, "test")
    assert incumbent.progress().bound == bound
