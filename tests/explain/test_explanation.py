"""`explain`, on plants that can be worked out on paper, and on odd ones."""

import json
import threading

import pytest
from hypothesis import given

from cpsched import InputError, Schedule, check, save_instance, save_schedule
from cpsched.planning.explanation import explain_runs, explain_schedule
from tests.advice.support import ONE, SITE, SITE_PLAN, WORKED, WORKED_SCHEDULE, depot, order, plan
from tests.explain.test_properties import SMALL
from tests.properties.profile import cases
from tests.support import run_cli

WORK = {"work_limit": 3, **ONE}
TWO = depot(order("a", 40, 0, 24), order("b", 20, 24, 48))
# The 40 t must be made on Monday to pass their test in time, so they are held overnight.
OVERNIGHT = depot(order("a", 40, 30, 32), tank={"initial": 0, "test_hours": 8})


def test_the_oldest_product_leaves_first():
    first, second = explain_runs(TWO, plan([(30, 2), (5, 2)], a=11, b=40))
    assert (first.index, first.orders, first.message) == (1, ("a", "b"), "serves a and b")
    assert (second.orders, second.message) == (("b",), "serves b; 10 t stays in stock")


def test_product_is_followed_through_a_barge_and_through_a_later_stage():
    line, kettle = explain_runs(SITE, SITE_PLAN)
    assert (line.orders, kettle.orders, kettle.table) == (("q",), ("q",), "batches")
    barge = {"name": "B", "capacity": 50, "rate": 10}
    barge |= {"load": {"from": 0, "to": 24}, "discharge": {"from": 24, "to": 30}}
    tanks = [
        {"name": x, "grade": "P", "capacity": 99, "test_hours": 0, "site": x}
        for x in ("onsite", "offsite")
    ]
    rows = {
        "production": [{"tank": "onsite", "start": t} for t in (0, 2)],
        "loads": [{"barge": "B", "tank": "onsite", "start": 9}],
        "discharges": [{"barge": "B", "tank": "offsite", "start": 25}],
        "pickups": [{"order": "far", "tank": "offsite", "start": 40}],
    }
    instance = depot(order("far", 10, 0, 48), tanks=tanks, barges=[barge])
    assert [x.orders for x in explain_runs(instance, Schedule.from_dict(rows))] == [("far",), ()]


@pytest.mark.parametrize(
    ("runs", "why"),
    [
        ([(5, 3)], "a loads from T on Mon 1 Mar 12:00, and the tank would be under test"),
        ([(2, 3)], "it could start 3 hours later at the same cost; beyond that, a loads from T"),
        ([(5, 1), (6, 2)], "the unit goes on with P on Mon 1 Mar 06:00, which cannot be later: a "),
    ],
)
def test_why_a_run_is_no_later(runs, why):
    assert explain_runs(TWO, plan(runs, a=12, b=40))[0].why_not_later.startswith(why)


def test_a_run_that_would_be_cheaper_later_says_so():
    (run,) = explain_runs(depot(grade={"min_production": 10}), plan([(3, 1)]))
    assert run.why_not_later == (
        "it could start 44 hours later and save 10.00; beyond that, it would not end within the "
        "horizon"
    )


def test_a_pinned_run_is_not_tried_later():
    pinned = Schedule.from_dict({"production": [{"tank": "T", "start": 3, "pinned": True}]})
    assert explain_runs(depot(), pinned)[0].why_not_later == "it is pinned"


def test_one_row_can_be_asked_for():
    every = explain_runs(WORKED, WORKED_SCHEDULE)
    assert explain_runs(WORKED, WORKED_SCHEDULE, only=("production", every[1].index)) == every[1:2]
    with pytest.raises(InputError, match="only"):
        explain_runs(WORKED, WORKED_SCHEDULE, only=("batches", 0))


@cases(60)
@given(SMALL)
def test_every_row_of_an_odd_plant_is_explained(case):
    runs, schedule = explain_runs(case.instance, case.schedule), case.schedule
    assert len(runs) == len(schedule.production) + len(schedule.batches)
    assert all(x.why_not_later for x in runs)
    assert {o for x in runs for o in x.orders} <= {x.order for x in schedule.pickups}


def test_limits_are_ranked_by_what_a_checked_schedule_saves():
    answer = explain_schedule(OVERNIGHT, plan([(19, 4)], a=31), **WORK)
    assert [(x.rule, x.subject, x.worth) for x in answer.limits] == [
        ("order-window", "a", 40),
        ("order-window", "a", 40),
        ("test-hold", "T", 10),
    ]
    assert answer.limits[2].message == "shorten the test of T from 8 hours to 6 hours"
    for limit in answer.limits:
        assert check(limit.instance, limit.schedule).cost == answer.cost - limit.worth
        assert not check(OVERNIGHT, limit.schedule).valid


def test_a_saving_that_needs_no_loosening_is_credited_to_no_limit():
    instance = depot(order("a", 10, 0, 48), tank={"initial": 0})
    answer = explain_schedule(instance, plan([(0, 1)], a=40), **WORK)
    assert not answer.limits
    assert answer.notes == ("with nothing loosened, a schedule was found that costs 10.00 less",)


def test_a_stopped_explanation_still_says_whom_the_runs_serve():
    stop = threading.Event()
    stop.set()
    answer = explain_schedule(TWO, plan([(5, 3)], a=12, b=40), time_limit=0, stop=stop, **ONE)
    assert answer.interrupted and answer.runs[0].orders == ("a", "b")
    assert all("the time ran out" in note for note in answer.notes) and len(answer.notes) == 2


def test_the_command(tmp_path, capsys):
    files = tmp_path / "i.json", tmp_path / "s.json"
    save_instance(OVERNIGHT, files[0])
    save_schedule(plan([(19, 4)], a=31), files[1])
    code, printed, _ = run_cli(capsys, "explain", *files, "--workers", 1, "--json")
    answer = json.loads(printed)
    assert code == 0 and answer["runs"][0]["orders"] == ["a"]
    assert {"rule", "subject", "message", "worth"} <= answer["limits"][0].keys()
    assert "serves a" in run_cli(capsys, "explain", *files, "--workers", 1)[1]
    save_schedule(plan(a=31), files[1])
    code, _, errors = run_cli(capsys, "explain", *files)
    assert code == 2 and "breaks stock" in errors
