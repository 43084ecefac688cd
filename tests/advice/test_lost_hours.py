"""Breakdowns that leave the unit too few hours, or only just enough."""

import json

import pytest

from cpsched import check, load_instance, load_schedule, save_instance, save_schedule
from cpsched.budget.budget import Budget
from cpsched.budget.goal import Goal
from cpsched.explain.proofs import shortage
from cpsched.planning.replan import replan
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule
from cpsched.search.dayplan.proofs import campaign_proof, day_proof
from tests.advice.support import ONE, down, rows_of
from tests.support import DATA, INSTANCES, run_cli


def busy_day(*changeovers, grades="PQ", hours=(12, 9)):
    """The handshakes and one change of three hours fill the day."""
    pairs = changeovers or ("PQ", "QP")
    return Instance.from_dict(
        {
            "start": "2027-03-01",
            "days": 1,
            "grades": [
                {"name": name, "rate": 10, "holding_cost": 1, "min_production": 10 * n}
                for name, n in zip(grades, hours, strict=True)
            ],
            "tanks": [{"name": f"{name}1", "grade": name, "capacity": 500} for name in grades],
            "unit": {
                "last_grade": "P",
                "changeovers": [{"from": a, "to": b, "idle_hours": 3} for a, b in pairs],
            },
        }
    )


PLAN = Schedule.from_dict(
    {
        "production": [
            {"tank": "P1", "start": 0, "hours": 12},
            {"tank": "Q1", "start": 15, "hours": 9},
        ]
    }
)


def situation(instance, schedule, now):
    return plant_of(instance), Goal(rows_of(instance, schedule), now)


def month(name, now):
    instance = down(load_instance(INSTANCES / f"{name}-31d.json"), now, now + 12)
    return situation(instance, load_schedule(DATA / "reference" / f"{name}-31d.json"), now)


def test_the_sum_of_hours_counts_changeovers():
    assert shortage(*situation(down(busy_day(), 20, 24), PLAN, 4)) == (
        "from Mon 1 Mar 04:00, production takes at least 17 hours (8 of P, 9 of Q), "
        "changeovers at least 3, and the unit runs for 16"
    )


@pytest.mark.parametrize("now", [0, 12, 13])
def test_a_changeover_may_pass_while_the_unit_is_down(now):
    s = situation(down(busy_day(), 13, 15), PLAN, now)
    assert not shortage(*s) and not day_proof(*s, Budget(30)) and not campaign_proof(*s, Budget(30))


def test_grades_that_no_chain_of_changeovers_joins():
    forked = busy_day("PQ", "PR", grades="PQR", hours=(0, 1, 1))
    assert "Q, R must be made, and no chain" in shortage(plant_of(forked), Goal())


def test_what_must_be_given_up_comes_with_a_schedule():
    broken = down(busy_day(), 18, 20)
    answer = replan(broken, PLAN, now=18, **ONE)
    assert (answer.status, answer.schedule) == ("infeasible", None)
    (repair,) = answer.repairs
    assert repair.message == "lower the handshake's minimum for Q from 90 t to 70 t"
    assert check(repair.instance, repair.schedule).valid and repair.change_size == 2
    assert [(c.action, c.hours) for c in repair.changes] == [("removed", 2)]


def test_the_command_saves_its_repairs(tmp_path, capsys):
    save_instance(down(busy_day(), 18, 20), tmp_path / "i.json")
    save_schedule(PLAN, tmp_path / "s.json")
    words = ["replan", tmp_path / "i.json", tmp_path / "s.json", "--now", 18]
    code, printed, _ = run_cli(
        capsys, *words, "--save-repairs", tmp_path / "r", "-o", tmp_path / "o"
    )
    assert code == 1 and "to 70 t (2 changes, cost 190.00)" in printed
    saved = [tmp_path / "r" / f"repair-1.{kind}.json" for kind in ("instance", "schedule")]
    assert run_cli(capsys, "check", *saved)[0] == 0 and not (tmp_path / "o").exists()
    assert json.loads(run_cli(capsys, *words, "--json")[1])["repairs"][0]["change_size"] == 2


def test_whole_changeovers_prove_what_the_sums_cannot():
    s = month("low-demand-high-stock", 265)
    assert not shortage(*s) and not day_proof(*s, Budget(60)) and campaign_proof(*s, Budget(120))
