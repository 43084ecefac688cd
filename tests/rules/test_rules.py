from decimal import Decimal

import pytest

from cpsched import InputError, check, solve
from cpsched.checker import RULES
from cpsched.cpsat.fixed import fixed_cost
from cpsched.cpsat.intervals import fixed as intervals
from cpsched.mip.fixed import fix
from cpsched.problem.activities import activities_of
from cpsched.problem.conversion import plant_of
from cpsched.problem.units import money
from cpsched.testing import Case, assert_evaluator_agrees
from tests.rules.cases import (
    CASES,
    ONE,
    PLANT,
    SITE,
    TO_Q,
    VOYAGE,
    batch,
    lift,
    move,
    plant,
    run,
    schedule,
)

each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case.rule)


def model_cost(instance, plan):
    compiled = plant_of(instance)
    rows = activities_of(compiled, plan)
    ticks = intervals.fixed_cost(compiled, rows)
    if not compiled.extensions:
        assert fixed_cost(compiled, rows) == fix(compiled, rows)[0] == ticks
    return None if ticks is None else money(ticks)


@pytest.mark.parametrize("feeds", [("F1", "F2"), ("F2", "F1"), ("F2", "F2")])
def test_the_evaluator_keeps_the_tanks_that_feed_waste(feeds):
    makes = [{"grade": "P", "rate": 10}, {"grade": "Q", "rate": 8}]
    makes.append({"grade": "W", "rate": 2, "inputs": [{"grade": "P", "fraction": 1}]})
    tanks = [("F1", "P", 60), ("F2", "P", 20), ("Q1", "Q", 0), ("W1", "W", 0)]
    instance = plant(
        base={
            "start": "2027-03-01",
            "days": 1,
            "grades": [{"name": name, "holding_cost": 1} for name in "PQW"],
            "tanks": [{"name": x, "grade": g, "capacity": 99, "initial": t} for x, g, t in tanks],
            "units": [PLANT["unit"] | {"name": "U", "makes": makes}],
            "waste": PLANT["waste"] | {"unit": "U"},
        }
    )
    waste = [run("W1", 1 + i, unit="U", feeds=[tank]) for i, tank in enumerate(feeds)]
    plan = schedule([*waste, run("Q1", 3, unit="U")])
    assert assert_evaluator_agrees(Case(instance, plan)) == "valid"


def test_every_rule_has_a_case():
    assert {case.rule for case in CASES} == set(RULES)


@each_case
def test_just_kept(case):
    instance, plan = plant(case.changes, case.base), schedule(case.rows)
    verdict = check(instance, plan)
    assert (verdict.violations, verdict.cost) == ((), case.cost)
    assert model_cost(instance, plan) == case.cost
    assert assert_evaluator_agrees(Case(instance, plan)) == "valid"


@each_case
def test_just_broken(case):
    instance = plant(case.broken_changes or case.changes, case.base)
    plan = schedule(case.rows if case.broken_rows is None else case.broken_rows)
    verdict = check(instance, plan)
    assert {violation.rule for violation in verdict.violations} == {case.rule}
    assert verdict.cost is None
    assert model_cost(instance, plan) is None
    assert_evaluator_agrees(Case(instance, plan))


@pytest.mark.parametrize(
    ("changes", "rows", "component", "amount"),
    [
        (
            {"unit.idle_cost": 3, "unit.downtime": [{"from": 20, "to": 30}]},
            [run("P1", 0)],
            "idle",
            57,
        ),
        ({"grades.0.safety_stock": 110, "grades.0.margin_cost": 2}, ONE, "margins", 50),
        ({"grades.0.safety_ullage": 125, "grades.0.margin_cost": 2}, [], "margins", 10),
        ({"grades.0.lost_sale_cost": 4}, ONE, "lost_sales", 60),
        (
            {"grades.0.lost_sale_cost": 4, "later_orders": "deferred", "orders.0.to": 25},
            [],
            "lost_sales",
            60,
        ),
        (
            {"unit.start_cost": 3},
            [run("P1", 0), run("P1", 1), run("P2", 2), run("P2", 4)],
            "starts",
            9,
        ),
        ({"unit.start_cost": 3}, TO_Q, "starts", 6),
        ({"days": 2, "orders.0.late_cost": 2}, [lift("o1", "P1", 33)], "late_orders", 30),
        ({"days": 2, "orders.0.late_cost": 2}, [lift("o1", "P1", 34)], "late_orders", 60),
        (
            {"orders.0.late_cost": 2, "orders.0.from": -50, "orders.0.to": -44},
            ONE,
            "late_orders",
            90,
        ),
        ({"grades.0.final_value": 3, "grades.1.final_value": -1}, [], "final_value", -280),
        (
            {"days": 2, "barges.0.discharge": {"from": 24, "to": 26}},
            [VOYAGE[0], ("discharges", {"barge": "b1", "tank": "Far", "start": 24})],
            "cargo_holding",
            10,
        ),
    ],
)
def test_cost_components(changes, rows, component, amount):
    instance, plan = plant(changes), schedule(rows)
    verdict = check(instance, plan)
    assert verdict.cost_by_component[component] == amount
    assert model_cost(instance, plan) == verdict.cost


def test_blending_scales_with_the_rate_and_rounds_down():
    instance = plant({"grades.0.other_rates": [6.667]})
    levels = check(instance, schedule([run("P1", 0, 4, rate=6.667)])).levels_kg
    assert levels["W1"][:5].tolist() == [1000, 667, 334, 1, 1]


def test_the_cost_is_rounded_half_up_once():
    instance = plant({f"grades.{g}.holding_cost": 0.005 for g in range(3)})
    assert check(instance, schedule([])).cost == Decimal("0.61")


def test_a_negative_cost_is_rounded_half_up_too():
    instance = plant({"tanks.2.initial": 1, "grades.1.final_value": 102.005})
    assert str(check(instance, schedule([])).cost) == "0.00"


def test_one_batch_hands_straight_to_the_next_through_a_tank_too_small_for_it():
    onward = {"grade": "crude", "fraction": 1}, {"grade": "fine", "fraction": 1}
    recipe = {
        "name": "finish",
        "hours": 1,
        "max_size": 40,
        "inputs": onward[:1],
        "outputs": onward[1:],
    }
    changes = {
        "tanks.1.initial": 0,
        "tanks.1.capacity": 1,
        "units.2": {"name": "kettle", "recipes": [recipe]},
    }
    instance = plant(changes, SITE)
    for start, cost in ((3, 20), (4, None)):
        plan = schedule(
            [batch(0), batch(start, 15, unit="kettle", recipe="finish", feeds=["C1"], into=["P1"])]
        )
        assert check(instance, plan).cost == model_cost(instance, plan) == cost


def test_a_batch_on_a_unit_without_its_recipe_breaks_route():
    (violation,) = check(plant({}, SITE), schedule([batch(0, unit="column")])).violations
    assert (violation.rule, violation.subject) == ("route", "column")
    with pytest.raises(InputError, match="unknown recipe 'boil'"):
        check(plant({}, SITE), schedule([batch(0, recipe="boil")]))


def test_a_blend_counts_its_grades_tonnes_on_site():
    blends = [{"name": "Mix", "grade": "P", "fraction": 0.35}]
    instance = plant({"blends": blends, "orders.0.grade": "Mix", "orders.0.volume": 20.01})
    assert check(instance, schedule(ONE)).levels_kg["P1"][-1] == 60_000 - 7_004
    (violation,) = check(instance, schedule([lift("o1", "Far", 4)])).violations
    assert violation.rule == "onsite-only"


def test_a_lasting_breach_is_one_finding_with_tank_time_and_amount():
    (violation,) = check(plant({"tanks.0.capacity": 67}), schedule([run("P1", 13)])).violations
    assert violation.message == "P1 overflows by 3.5 t on Mon 1 Mar 14:00, for 11 hours"
    assert (violation.subject, violation.hours, violation.tonnes) == ("P1", 11, Decimal("3.5"))


@pytest.mark.parametrize("engine", ["auto", "cpsat"])
@pytest.mark.parametrize(("due", "status"), [(7, "optimal"), (6, "infeasible")])
def test_the_earliest_hour_of_a_new_grade(engine, due, status):
    # One idle hour and two of waste, Q in hour 3, and its test in hours 4 to 6.
    order = {"id": "q", "grade": "Q", "volume": 28, "from": 0, "to": due + 1}
    assert solve(plant({"orders": [order]}), engine=engine, workers=1).status == status


@pytest.mark.parametrize("engine", ["auto", "cpsat"])
def test_a_transfer_can_feed_a_truck_that_is_larger_than_any_tank(engine):
    changes = {f"tanks.{k}.capacity": 60 for k in (0, 1, 4)}
    instance = plant(changes | {"orders.0.volume": 65, "orders.0.firm": True})
    assert check(instance, schedule([move("P2", "P1", 4), *ONE])).valid
    assert solve(instance, engine=engine, workers=1).status == "optimal"
