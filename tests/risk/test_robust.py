"""Robust plans, the trade between cost and risk, and months that are corrected each morning."""

import json
from dataclasses import replace

import pytest

from cpsched import (
    Disturbances,
    InputError,
    Penalties,
    check,
    generate,
    load_instance,
    load_schedule,
    save_instance,
    simulate,
    solve,
    tradeoff,
    update,
)
from cpsched.examples import path_of
from cpsched.planning import replanning
from cpsched.risk.sampling import Sampler
from tests.advice.support import depot, order, plan
from tests.support import DATA, INSTANCES, run_cli

MONTH = "medium-demand-high-stock-31d.json"


@pytest.fixture(scope="module")
def month():
    return load_instance(INSTANCES / MONTH), load_schedule(DATA / "reference" / MONTH)


@pytest.fixture(scope="module")
def fortnight():
    made = generate(demand="medium", stock="high", days=12, seed=3, planted=True)
    return made.instance, solve(made.instance, work_limit=1, start_from=made.schedule).schedule


def test_a_robust_month_halves_the_expected_cost_in_months_it_was_not_tuned_on(month):
    instance, plain = month
    result = solve(instance, robust=True, work_limit=4, runs=100, seed=2)
    before = simulate(instance, plain, runs=100, seed=2)
    assert check(instance, result.schedule).cost == result.cost >= result.bound
    assert result.risk == simulate(instance, result.schedule, runs=100, seed=2)
    assert result.risk.expected_cost < before.expected_cost / 2
    assert result.risk.stop_hours < before.stop_hours / 3


def test_with_no_disturbances_the_cheapest_plan_stays():
    instance = depot(order("a", 50, 20, 40))
    result = solve(instance, robust=True, work_limit=2, runs=5, disturbances=Disturbances.none())
    assert (result.status, result.risk.expected_cost) == ("optimal", result.cost)


def test_an_impossible_instance_is_still_infeasible():
    result = solve(depot(order("a", 500, 0, 9)), robust=True, work_limit=2)
    assert (result.status, result.risk) == ("infeasible", None)


def test_each_dearer_plan_of_a_tradeoff_is_safer(fortnight):
    risks = [plan.risk for plan in tradeoff(fortnight[0], work_limit=3, runs=100).plans]
    assert len(risks) >= 3
    assert [x.planned_cost for x in risks] == sorted(x.planned_cost for x in risks)
    assert min(x.expected_cost for x in risks) < risks[0].expected_cost / 2


def test_a_robust_update_keeps_the_past_and_lowers_the_risk(month):
    instance, schedule = month
    plain = update(instance, schedule, now=54, work_limit=1)
    robust = update(instance, schedule, now=54, work_limit=2, robust=True, runs=60)
    assert robust.shipped == plain.shipped and not robust.late and not robust.concessions
    assert check(robust.instance, robust.schedule).valid
    before = simulate(plain.instance, plain.schedule, runs=60)
    assert robust.risk.expected_cost < before.expected_cost * 3 / 4


def test_replanning_repeats_exactly_on_any_number_of_cores_and_saves_stops(fortnight):
    one, two = (simulate(*fortnight, replan=True, runs=2, workers=n) for n in (1, 2))
    assert one == two and one.moved_trucks > 0
    assert one.stop_hours < simulate(*fortnight, runs=2).stop_hours


def test_a_morning_is_told_nothing_of_the_future(monkeypatch, fortnight):
    told = []

    def listening(instance, schedule, *, now, events, **options):
        told.extend((now, event) for event in events)
        return update(instance, schedule, now=now, events=events, **options | {"robust": False})

    monkeypatch.setattr(replanning, "update", listening)
    simulate(*fortnight, replan=True, runs=1, disturbances=Disturbances(breakdown_days=6))
    assert {"down", "no-show", "loaded"} <= {event.kind for _, event in told}
    assert all(event.start is None or event.start < now for now, event in told)


def test_a_morning_without_a_plan_is_searched_again_for_longer(monkeypatch):
    limits = []

    def failing_once(*arguments, work_limit, **options):
        limits.append(work_limit)
        answer = update(*arguments, work_limit=0, **options | {"robust": False})
        return replace(answer, schedule=None) if len(limits) == 1 else answer

    monkeypatch.setattr(replanning, "update", failing_once)
    week = load_instance(path_of("week")), load_schedule(path_of("week-plan"))
    simulate(*week, replan=True, runs=1, disturbances=Disturbances.none())
    assert limits[0] == limits[2] < limits[1] and len(limits) == week[0].days + 1


def test_a_calm_month_moves_no_truck():
    instance, schedule = load_instance(path_of("week")), load_schedule(path_of("week-plan"))
    risk = simulate(instance, schedule, replan=True, runs=1, disturbances=Disturbances.none())
    assert (risk.moved_trucks, risk.expected_cost) == (0, check(instance, schedule).cost)


def test_the_commands(capsys, tmp_path, fortnight):
    path = tmp_path / "i.json"
    save_instance(fortnight[0], path)
    words = ["solve", path, "--robust", "--work-limit", 1, "--runs", 20, "--stop-cost", 7000]
    code, printed, _ = run_cli(capsys, *words, "--json")
    assert (
        code == 0 and {"expected_cost", "stop_probability", "bound"} <= json.loads(printed).keys()
    )
    assert "7,000 a day of forced stop" in " ".join(run_cli(capsys, *words)[1].split())
    words = ["tradeoff", path, "--time-limit", 5, "--runs", 20, "-o", tmp_path / "out"]
    code, printed, _ = run_cli(capsys, *words)
    assert code == 0 and "run plan" in printed
    assert check(fortnight[0], load_schedule(tmp_path / "out" / "plan-1.json")).valid
    assert (tmp_path / "out" / "tradeoff.png").read_bytes().startswith(b"\x89PNG")
    assert "add --robust" in run_cli(capsys, "solve", path, "--stop-cost", 5)[2]


def test_only_auto_makes_robust_plans():
    with pytest.raises(InputError, match="needs the engine auto"):
        solve(depot(), robust=True, engine="mip")


def test_hours_left_empty_for_a_breakdown_are_not_charged_as_idle(monkeypatch):
    instance = depot(tank={"capacity": 600}, unit={"idle_cost": 100})
    # The update at 06:00 expects 12 hours more, and that is how long the breakdown lasts.
    monkeypatch.setattr(Sampler, "_breakdowns", lambda *_: frozenset(range(4, 18)))
    risk = simulate(instance, plan([(0, 48)]), replan=True, runs=1)
    assert risk.breakdown_hours > 0 and risk.cost_by_component["idle"] == 0


def test_a_robust_update_fills_hours_that_are_dear_to_leave_idle():
    margin = {"safety_stock": 10, "margin_cost": 100, "forecast": {"mean": 0, "std": 20}}
    instance = depot(grade=margin, tank={"capacity": 600}, unit={"idle_cost": 100})
    updated = update(instance, plan([(0, 24)]), now=6, robust=True, runs=0, work_limit=2)
    assert updated.verdict.cost_by_component["idle"] == 0


def test_a_robust_plan_keeps_a_day_in_hand_unless_a_shortfall_is_free():
    instance = depot(grade={"min_production": 400}, tank={"capacity": 900}).replace(days=10)

    def planned(**options):
        schedule = solve(instance, robust=True, work_limit=2, runs=0, **options).schedule
        return schedule, max(instance.clock.step(x.start) + x.hours for x in schedule.production)

    schedule, end = planned()
    assert (end, planned(penalties=Penalties(shortfall_cost=0))[1]) == (240 - 24, 240)
    now = end - 5
    updated = update(instance, schedule, now=now, down=[(now, now + 24)], work_limit=1)
    assert (updated.status, updated.concessions) == ("feasible", ())
