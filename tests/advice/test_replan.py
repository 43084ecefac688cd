import json

import pytest

from cpsched.errors import InputError
from cpsched.files.store import load_instance
from cpsched.planning.replan import replan
from cpsched.planning.roll import roll_forward
from tests.advice.support import ONE, WORKED, WORKED_SCHEDULE, depot, down, order, plan, rows_of
from tests.support import EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE, run_cli

PLANT = depot(
    order("a", 70, 0, 48),
    grade={"min_production": 40, "max_production": 60, "forecast": {"mean": 60, "std": 1}},
)
PLAN = plan([(10, 4)], a=30)


def test_a_valid_schedule_stays():
    assert replan(PLANT, PLAN, now=5, **ONE).changes == ()


def test_lost_hours_are_made_up():
    answer = replan(down(PLANT, 12, 16), PLAN, now=12, **ONE)
    assert (answer.changes[0].action, answer.changes[0].hours) == ("removed", 2)
    assert answer.change_size == 4 and rows_of(PLANT, answer.schedule).pickups[0].start == 30


def test_a_low_price_on_change_buys_savings():
    assert replan(PLANT, PLAN, now=0, change_cost=1, **ONE).cost == 0


@pytest.mark.parametrize(
    "fixed", [{"now": 13}, {"now": 5, "freeze_hours": 8}, {"now": 5, "pin_runs": [10]}]
)
def test_a_clash_with_what_is_fixed_says_where(fixed):
    answer = replan(down(PLANT, 12, 16), PLAN, **fixed, **ONE)
    assert answer.status == "infeasible" and answer.conflict[0].rule == "downtime"
    assert "Mon 1 Mar 12:00" in answer.conflict[0].message


def test_a_pinned_pickup_can_make_it_impossible():
    broken = down(PLANT, 12, 28)
    assert replan(broken, PLAN, now=12, **ONE).status == "feasible"
    assert replan(broken, PLAN, now=12, pin_pickups=["a"], **ONE).status == "infeasible"


def test_a_cancelled_order_is_listed():
    answer = replan(depot(), PLAN, now=12, **ONE)
    assert [(c.action, c.subject) for c in answer.changes] == [("removed", "a")]


def test_a_late_barge_keeps_its_cargo():
    late = WORKED.barges[0].replace(discharge={"from": 32, "to": 36})
    answer = replan(WORKED.replace(barges=[late]), WORKED_SCHEDULE, now=8, **ONE)
    (landing,) = rows_of(WORKED, answer.schedule).discharges
    # Each hour of the window is as cheap, and moves one truck.
    assert (landing.start in range(32, 36), landing.steps, answer.change_size) == (True, 1, 3)


def test_the_command(capsys):
    words = ["replan", EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE, "--now", "2027-03-01T02:00"]
    code, printed, _ = run_cli(capsys, *words, "--pin-barge", "barge-1", "--json")
    assert (code, json.loads(printed)["changes"]) == (0, [])
    assert run_cli(capsys, *words, "--pin-barge", "barge-2")[0] == 2


def test_rolling_carries_stock_holds_and_what_is_left():
    rolled = roll_forward(PLANT, plan([(22, 4)], a=40), to="2027-03-02")
    tank, (done,) = rolled.instance.tanks[0], rolled.instance.state.grades
    assert (tank.initial, tank.held_until.hour, rolled.instance.unit.last_grade) == (50, 4, "P")
    assert (rolled.instance.grades, done.made, rolled.valid) == (PLANT.grades, 20, True)


def test_rolling_into_the_next_instance():
    following = depot(order("b", 1, 0, 9), start="2027-03-03")
    rolled = roll_forward(PLANT, PLAN, next_instance=following).instance
    assert (rolled.tanks[0].initial, [x.id for x in rolled.orders]) == (0, ["b"])


@pytest.mark.parametrize(("to", "words"), [(50, "midnight"), (72, "next instance")])
def test_what_cannot_be_carried_is_refused(to, words):
    with pytest.raises(InputError, match=words):
        roll_forward(WORKED, WORKED_SCHEDULE, to=to)


def test_cargo_aboard_is_carried_into_the_next_instance_with_its_barge():
    following = WORKED.replace(start="2027-03-02", barges=[], orders=[])
    rolled = roll_forward(WORKED, WORKED_SCHEDULE, next_instance=following)
    assert [(x.barge, x.volume) for x in rolled.instance.state.cargo] == [("barge-1", 50)]
    assert rolled.instance.barges[0].name == "barge-1" and rolled.schedule.discharges


def test_measured_levels(tmp_path, capsys):
    (tmp_path / "dips.csv").write_text("Tank;Level\nA3;38,5\n", encoding="utf-8-sig")
    words = ["roll", EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE, "--to", 48, "-o", tmp_path / "i.json"]
    code, printed, _ = run_cli(capsys, *words, "--levels", tmp_path / "dips.csv", "--level", "A1=7")
    levels = [tank.initial for tank in load_instance(tmp_path / "i.json").tanks]
    assert (code, levels) == (0, [7, 42, 0, 19, 38.5]) and "no longer suffices" in printed


def test_a_total_under_the_levels_is_no_tank_and_no_levels_is_an_error(tmp_path, capsys):
    dips = tmp_path / "dips.csv"
    words = ["roll", EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE, "--to", 48, "-o", tmp_path / "i.json"]
    dips.write_text("tank,level\nA1,28.5\nA3,49.2\nTotal,77.7\n")
    assert run_cli(capsys, *words, "--levels", dips)[0] == 0
    assert float(load_instance(tmp_path / "i.json").tanks[0].initial) == 28.5
    dips.write_text("tank,level\n")
    code, _, errors = run_cli(capsys, *words, "--levels", dips)
    assert code == 2 and "has no levels" in errors
