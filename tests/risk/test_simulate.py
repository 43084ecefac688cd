"""The random months, the result and the command."""

import json
import re
from statistics import fmean, stdev

import pytest
from scipy.stats import binomtest

from cpsched.errors import InputError
from cpsched.files.store import load_instance, load_schedule
from cpsched.planning.simulation import simulate
from cpsched.problem.activities import activities_of
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule
from cpsched.report.page import page
from cpsched.report.risk import risk_section
from cpsched.risk.assumptions import Disturbances, Penalties
from cpsched.risk.sampling import Sampler
from cpsched.risk.timetable import timetable_of
from cpsched.risk.totals import wilson_interval
from tests.support import DATA, EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE, INSTANCES, read_json, run_cli

FILES = [folder / "high-demand-low-stock-31d.json" for folder in (INSTANCES, DATA / "reference")]


@pytest.fixture(scope="module")
def case():
    return load_instance(FILES[0]), load_schedule(FILES[1])


@pytest.fixture(scope="module")
def sampled(case):
    instance, schedule = case
    plant = plant_of(instance)
    table = timetable_of(plant, activities_of(plant, schedule))
    sampler = Sampler(instance, table, Disturbances(), 0)
    return table, [sampler.sample(month) for month in range(1000)]


def test_demand_follows_the_forecast(case, sampled):
    forecast = case[0].grades[0].forecast
    totals = [
        sum(t.volume_kg for t in sample.trucks if t.grade == 0) / 1000 for sample in sampled[1]
    ]
    assert fmean(totals) == pytest.approx(float(forecast.mean), rel=0.005)
    assert stdev(totals) == pytest.approx(float(forecast.std), rel=0.08)


def test_firm_trucks_always_come_and_stay_within_their_week(sampled):
    table, samples = sampled
    planned = {truck.order: truck.step // 24 for truck in table.trucks}
    firm = {o for o, order in enumerate(table.plant.orders) if order.firm}
    shifts = set()
    for sample in samples[:50]:
        days = {truck.order: truck.step // 24 for truck in sample.trucks if truck.order is not None}
        assert firm <= days.keys()
        assert all(day // 7 == planned[o] // 7 and day % 7 < 5 for o, day in days.items())
        shifts |= {day - planned[o] for o, day in days.items()}
    assert shifts == {-2, -1, 0, 1, 2}


def test_breakdowns_average_a_day_and_a_quarter_of_barges_are_late(sampled):
    assert fmean(len(sample.broken[0]) for sample in sampled[1]) == pytest.approx(24.5, abs=2.5)
    late = [hours for sample in sampled[1] for hours in sample.late_steps]
    assert fmean(hours > 0 for hours in late) == pytest.approx(0.25, abs=0.02)
    assert max(late) == 24


def test_a_seed_repeats(case):
    first, again, other = (simulate(*case, runs=20, seed=seed) for seed in (-5, -5, 6))
    assert first == again
    assert first.expected_cost != other.expected_cost


def coin_toss(name="T"):
    """Half of the time the one truck stays away, and then the unit stops for two hours."""
    grade = {"name": name, "rate": 10, "holding_cost": 0, "forecast": {"mean": 10, "std": 1}}
    instance = {
        "start": "2027-03-01",
        "days": 3,
        "grades": [grade],
        "tanks": [{"name": name, "grade": name, "capacity": 20, "initial": 20}],
        "unit": {"idle_cost": 100},
        "orders": [{"id": "a", "grade": name, "volume": 20, "from": 0, "to": 9, "firm": False}],
    }
    schedule = {
        "pickups": [{"order": "a", "tank": name, "start": 3}],
        "production": [{"tank": name, "start": 50, "hours": 2}],
    }
    return Instance.from_dict(instance), Schedule.from_dict(schedule)


def test_chances_and_costs_match_a_case_that_is_known():
    only_demand = Disturbances(truck_shift_days=0, breakdown_days=0)
    risk = simulate(*coin_toss(), runs=900, disturbances=only_demand)
    low, high = risk.stop_probability_interval
    assert low < 0.5 < high
    assert float(risk.expected_cost) == pytest.approx(7000 + 200 * risk.stop_probability, abs=0.01)
    low, high = risk.expected_cost_interval
    assert float(high - low) == pytest.approx(2 * 1.96 * 100 / 30, rel=0.01)
    assert (risk.planned_cost, risk.bad_month_cost, risk.service_level) == (7000, 7200, 1)
    assert risk.to_dict()["at_risk"] == [
        {"tank": "T", "day": "2027-03-03", "cause": "full", "probability": risk.stop_probability}
    ]


@pytest.mark.parametrize(("hits", "trials"), [(0, 10), (3, 10), (1000, 1000)])
def test_the_interval_of_a_chance_is_wilsons(hits, trials):
    expected = binomtest(hits, trials).proportion_ci(method="wilson")
    assert wilson_interval(hits, trials) == pytest.approx(tuple(expected))


def test_a_time_limit_keeps_the_months_so_far(case):
    risk = simulate(*case, runs=10**9, time_limit=0)
    assert (risk.runs, risk.expected_cost_interval) == (1, None)
    assert risk.warnings == ("time ran out after 1 of 1,000,000,000 months",)


def test_ctrl_c_keeps_the_months_so_far(case):
    def press(_):
        raise KeyboardInterrupt

    risk = simulate(*case, runs=10**9, on_progress=press)
    assert risk.warnings == (f"interrupted after {risk.runs:,} of 1,000,000,000 months",)


def test_nonsense_is_refused_all_at_once(case):
    with pytest.raises(InputError) as error:
        Disturbances(barge_late_chance=25, breakdown_days=float("nan"), breakdown_hours=0)
    assert len(error.value.faults) == 3
    with pytest.raises(InputError, match="demurrage_cost: -1 is negative"):
        Penalties(demurrage_cost=-1)
    with pytest.raises(InputError, match="runs"):
        simulate(*case, runs=0)
    with pytest.raises(InputError, match="order-once"):
        simulate(case[0], Schedule())


def test_the_command_gives_json(capsys):
    code, out, _ = run_cli(capsys, "simulate", *FILES, "--runs", 30, "--json")
    risk = json.loads(out)
    assert (code, risk["runs"]) == (0, 30)
    assert 0 < risk["service_level"] < 1
    assert 0 < risk["stop_probability"] < 1
    assert risk["expected_cost"] == pytest.approx(sum(risk["cost_by_component"].values()), abs=0.1)


def test_a_disturbance_can_be_tried_alone(capsys):
    calm = ("simulate", *FILES, "--runs", 10, "--json", "--no-disturbances")
    risk = json.loads(run_cli(capsys, *calm)[1])
    assert risk["expected_cost"] == read_json(FILES[1])["cost"]
    risk = json.loads(run_cli(capsys, *calm, "--breakdown-days", 5, "--missed-truck-cost", 1)[1])
    assert risk["cost_by_component"]["missed_trucks"] == risk["missed_trucks"] > 0


def test_the_command_names_the_tanks_at_risk(capsys):
    code, out, _ = run_cli(capsys, "simulate", *FILES, "--runs", 30)
    assert code == 0
    assert re.search(r"A3 +Tue 30 Mar +no room", out)
    assert "Chance of a forced stop" in out


def test_an_invalid_schedule_is_a_no(capsys, tmp_path):
    path = tmp_path / "schedule.json"
    path.write_text(json.dumps(read_json(EXAMPLE_SCHEDULE) | {"pickups": []}))
    code, out, _ = run_cli(capsys, "simulate", EXAMPLE_INSTANCE, path, "--json")
    assert (code, json.loads(out)["valid"]) == (1, False)


def test_the_report_section_keeps_names_as_text():
    instance, schedule = coin_toss("<img src=x>")
    section, figures = risk_section(simulate(instance, schedule, runs=20), instance.start)
    assert "&lt;img src=x&gt;" in section
    assert "<img src=x>" not in page("", section, figures) + json.dumps(figures)
    assert figures["risk-map"]["data"][0]["z"][0][2] > 0
