import json
import threading

import pytest

from cpsched.checker import check
from cpsched.files.store import load_instance, load_schedule, save_instance
from cpsched.planning.feasible import feasible
from tests.advice.support import ONE, WORKED, depot, order, site
from tests.support import run_cli

RUSH = depot(order("a", 60, 0, 6), order("b", 5, 24, 48))


def named(answer):
    return {(member.rule, member.subject) for member in answer.conflict}


def test_a_possible_instance_gets_a_checked_schedule():
    answer = feasible(WORKED, **ONE)
    assert answer.status == "feasible" and check(WORKED, answer.schedule).cost == answer.cost


def test_an_order_before_the_first_release():
    answer = feasible(RUSH, **ONE)
    assert named(answer) == {("order-once", "a"), ("test-hold", "T")} and answer.minimal
    assert "a needs 60 t of P by Mon 1 Mar 06:00" in answer.reason
    # Three hours of making and four of testing leave hour 7 as the first for a pickup.
    assert [(repair.message, repair.smallest) for repair in answer.repairs] == [
        ("let a be picked up as late as Mon 1 Mar 08:00", True),
        ("drop a (make it not firm)", True),
        ("shorten the test of T from 4 hours to 2 hours", True),
    ]


@pytest.mark.parametrize(
    ("instance", "cause"),
    [
        (depot(order("a", 1, 0, 24), gantry={"bays": 0}), ("gantry-bays", None)),
        (depot(grade={"min_production": 300}), ("ullage", "T")),
        (depot(grade={"forecast": {"mean": 5, "std": 0}}), ("service-level", "P")),
        (depot(grade={"max_production": 0}, tank={"min_final": 31}), ("final-stock", "T")),
        (depot(order("a", 1, 0, 5), tank={"outages": [{"from": 0, "to": 9}]}), ("outage", "T")),
    ],
)
def test_the_cause_is_named_and_repaired(instance, cause):
    answer = feasible(instance, repairs=1, **ONE)
    assert answer.status == "infeasible" and cause in named(answer) and answer.minimal
    assert check(answer.repairs[0].instance, answer.repairs[0].schedule).valid


def two_grades(*changeovers, least=0, **unit):
    """The unit is on P, and must make 10 t of Q and then 10 t of R."""
    grade = {"rate": 10, "holding_cost": 1, "min_campaign_hours": least}
    return depot(
        order("q", 10, 0, 8, grade="Q"),
        order("r", 10, 0, 8, grade="R"),
        grades=[grade | {"name": name} for name in "PQR"],
        tanks=[{"name": x, "grade": x, "capacity": 200, "test_hours": 0} for x in "PQR"],
        unit={"last_grade": "P", "changeovers": [{"from": a, "to": b} for a, b in changeovers]}
        | unit,
    )


CLEANED = {"cleaning": {"after_hours": 1, "hours": 30}}


@pytest.mark.parametrize(
    ("instance", "rule", "repair"),
    [
        (
            depot(order("a", 28, 0, 2), tank={"heel": 5}),
            "heel",
            "lower the heel of T from 5 t to 2 t",
        ),
        (
            depot(order("a", 5, 18, 24), calendar={"loading_hours": {"from": 6, "to": 16}}),
            "calendar",
            "move the end of loading from 16:00 to 19:00",
        ),
        (
            depot(order("a", 60, 0, 48), unit=CLEANED),
            "cleaning",
            "lengthen the work between cleanings of the unit from 1 hour to 2 hours",
        ),
        (
            two_grades("PQ", "QR", least=9),
            "min-campaign",
            "shorten the minimum campaign of Q from 9 hours to 6 hours",
        ),
        (two_grades("PQ", "QP"), "sequence", "allow a changeover from Q to R, taking no time"),
        (
            depot(receipts=[{"tank": "T", "volume": 180, "start": 3}]),
            "ullage",
            "raise the capacity of T from 200 t to 210 t",
        ),
        (
            depot(order("a", 12, -48, -24, truck_size=10)),
            "order-once",
            "let a be picked up as late as Mon 1 Mar",
        ),
        (
            depot(order("a", 5, 48, 72)),
            "order-once",
            "defer the orders that may load after the horizon (later_orders: deferred)",
        ),
        (
            site(order("q", 20, 0, 5, grade="Q")),
            "order-once",
            "let q be picked up as late as Mon 1 Mar 06:00",
        ),
    ],
)
def test_each_operating_rule_is_named_and_loosened(instance, rule, repair):
    answer = feasible(instance, repairs=4, **ONE)
    assert rule in {member.rule for member in answer.conflict}
    assert repair in [found.message for found in answer.repairs]


def test_an_empty_list_of_changeovers_is_named_and_filled():
    answer = feasible(two_grades(), repairs=1, **ONE)
    assert answer.reason == "R must be made after P, and the unit's list of changeovers is empty"
    assert len(answer.repairs[0].instance.unit.changeovers) == 2


def test_feed_that_runs_out_is_counted_through_two_stages():
    answer = feasible(site(order("q", 100, 0, 48, grade="Q"), feed=40), repairs=0, **ONE)
    assert "of F; its tanks start with 40 t, and no unit makes it" in answer.reason


def test_another_thread_can_stop_it():
    stop = threading.Event()
    stop.set()
    assert feasible(WORKED, stop=stop, **ONE).interrupted


def test_repairs_of_a_workbook_are_workbooks(tmp_path, capsys):
    save_instance(RUSH, tmp_path / "i.xlsx")
    run_cli(capsys, "feasible", tmp_path / "i.xlsx", "--repairs", 1, "--save-repairs", tmp_path)
    saved = [tmp_path / f"repair-1.{kind}.xlsx" for kind in ("instance", "schedule")]
    assert run_cli(capsys, "check", *saved)[0] == 0


def test_two_faults_get_one_repair_of_both():
    instance = depot(order("a", 60, 0, 2), tank={"min_final": 200}, grade={"max_production": 100})
    repair = feasible(instance, repairs=1, **ONE).repairs[0]
    assert ";" in repair.message and check(repair.instance, repair.schedule).valid


def test_no_time_proves_nothing():
    assert feasible(WORKED, time_limit=0, **ONE).status == "unknown"


def test_the_command_saves_repairs(tmp_path, capsys):
    save_instance(RUSH, tmp_path / "i.json")
    words = ["feasible", tmp_path / "i.json", "--repairs", 1, "--workers", 1]
    code, printed, _ = run_cli(capsys, *words, "--save-repairs", tmp_path / "r", "--json")
    repaired = load_instance(tmp_path / "r" / "repair-1.instance.json")
    assert code == 1 and json.loads(printed)["repairs"][0]["instance"] == repaired.to_dict()
    assert check(repaired, load_schedule(tmp_path / "r" / "repair-1.schedule.json")).valid
    assert "order-once: a needs 60 t of P" in run_cli(capsys, *words)[1]
