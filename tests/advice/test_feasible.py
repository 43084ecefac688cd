import json

import pytest

from cpsched.advice.feasible import feasible
from cpsched.checker import check
from cpsched.files.store import load_instance, load_schedule, save_instance
from tests.advice.support import ONE, WORKED, depot, order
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
    assert {(repair.message, repair.smallest) for repair in answer.repairs} == {
        ("let a be picked up as late as Mon 1 Mar 08:00", True),
        ("drop a (make it not firm)", True),
        ("shorten the test of T from 4 to 2 hours", True),
    }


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
