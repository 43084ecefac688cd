"""A planner's week on the command line, from workbooks that release 0.1 wrote."""

import json
import shutil
from datetime import datetime

import openpyxl
import pytest

from cpsched import Instance, check, load_instance, load_plan, load_schedule, save_instance, solve
from cpsched.examples import path_of
from cpsched.problem.clock import Clock
from tests.support import DATA, run_cli

WEDNESDAY, THURSDAY = "2027-03-24T08:00", "2027-03-25T06:00"
DOWN = "2027-03-24T02:00/2027-03-24T20:00"
ONE_BOOK = ("-o", "week.xlsx", "--save-instance", "week.xlsx")


@pytest.fixture
def ask(capsys, monkeypatch, tmp_path):
    shutil.copytree(DATA / "week", tmp_path, dirs_exist_ok=True)
    for name in ("open-orders", "april"):
        shutil.copy(path_of(name), tmp_path)
    monkeypatch.chdir(tmp_path)

    def answer(*words, code=0):
        found, printed, errors = run_cli(capsys, *words, "--json")
        assert found == code, errors
        return json.loads(printed)

    return answer


def updated(ask, *words, now=WEDNESDAY):
    first = ("update", "plant.xlsx", "plan.xlsx", "--now", now, "--work-limit", 5)
    answer = ask(*first, *words, *ONE_BOOK)
    assert ask("check", "week.xlsx", "week.xlsx")["valid"]
    return answer, *load_plan("week.xlsx")


def rows(path, sheet):
    header, *body = openpyxl.load_workbook(path)[sheet].values
    return [dict(zip(header, row, strict=True)) for row in body]


def level(instance, schedule, tank, time):
    hour = (datetime.fromisoformat(time).date() - instance.start).days * 24 + int(time[11:13])
    return check(instance, schedule).levels_kg[tank][hour] / 1000


def test_shipped_orders_stay_shipped(ask):
    planned = level(load_instance("plant.xlsx"), load_schedule("plan.xlsx"), "T-501", WEDNESDAY)
    answer, instance, schedule = updated(ask, "--orders", "open-orders.csv")
    assert len(answer["shipped"]) == 12
    assert level(instance, schedule, "T-501", WEDNESDAY) == planned


def test_replan_takes_no_shipped_truck_out_of_the_past(ask):
    words = ["--now", WEDNESDAY, "--orders", "open-orders.csv", "--replace-orders"]
    assert ask("replan", "plant.xlsx", "plan.xlsx", *words)["changes"] == []


def test_a_promise_keeps_the_owners_columns_and_sheet(ask):
    before = {x["id"]: (x["Customer"], x["Haulier"]) for x in rows("plant.xlsx", "orders")}
    words = ["--grade", "MEG", "--volume", 20, "--from", "2027-03-30", "--to", "2027-03-31"]
    ask("promise", "plant.xlsx", "plan.xlsx", *words, "--save-instance", "plant.xlsx")
    after = {x["id"]: (x["Customer"], x["Haulier"]) for x in rows("plant.xlsx", "orders")}
    assert after == before | {"NEW-1": (None, None)}
    assert "my notes" in openpyxl.load_workbook("plant.xlsx").sheetnames


def test_a_truck_that_did_not_come_is_booked_again(ask):
    window = "4500115@2027-03-24T12:00/2027-03-24T18:00"
    answer, _, schedule = updated(ask, "--no-show", window, "--notice", 4)
    (start,) = [x.start for x in schedule.pickups if x.order == "4500115"]
    assert datetime(2027, 3, 24, 12) <= start < datetime(2027, 3, 24, 18)
    assert "4500115" not in [x["id"] for x in answer["shipped"]] and not answer["late"]


def test_a_breakdown_cuts_the_run_and_orders_load_late_rather_than_not_at_all(ask):
    planned = level(load_instance("plant.xlsx"), load_schedule("plan.xlsx"), "T-501", WEDNESDAY)
    answer, instance, schedule = updated(ask, "--down", DOWN)
    assert level(instance, schedule, "T-501", WEDNESDAY) == planned - 6 * 5
    assert {x["order"] for x in answer["late"] if x["pickup"]} == {"4500102", "4500137"}
    assert len(answer["late"]) == 2 and "agree the later times" in answer["choices"][0]


def test_replan_offers_late_loading_first_and_saves_it_as_a_workbook(ask):
    instance = load_instance("plant.xlsx")
    stop = dict(zip(("from", "to"), DOWN.split("/"), strict=True))
    save_instance(instance.replace(unit=instance.unit.replace(downtime=[stop])), "down.xlsx")
    words = ["--now", stop["from"], "--save-repairs", "out", "--time-limit", 20]
    first = ask("replan", "down.xlsx", "plan.xlsx", *words, code=1)["repairs"][0]
    assert "late" in first["message"]
    assert ask("check", "out/repair-1.instance.xlsx", "out/repair-1.schedule.xlsx")["valid"]


def test_a_gauge_is_read_at_any_hour_and_no_truck_moves_needlessly(ask, tmp_path):
    updated(ask)
    answer = ask("update", "week.xlsx", "--now", THURSDAY, "--level", "T-101=140")
    assert level(*load_plan("week.xlsx"), "T-101", THURSDAY) == 140
    assert answer["changes"] and "pickup" not in {x["kind"] for x in answer["changes"]}
    assert load_instance(tmp_path / "week.previous.xlsx").as_of == datetime(2027, 3, 24, 8)


def test_an_overfilled_tank_is_taken_as_full_and_a_reading_in_kilograms_is_refused(ask):
    (capacity,) = (x.capacity for x in load_instance("plant.xlsx").tanks if x.name == "T-101")
    _, *plan = updated(ask, "--level", f"T-101={capacity + 2}")
    assert level(*plan, "T-101", WEDNESDAY) == capacity
    words = ("update", "week.xlsx", "--now", THURSDAY, "--level", "T-101=140000")
    assert "far above the tank's" in ask(*words, code=2)["errors"][0]


def test_the_months_end_is_noticed_and_april_can_follow(ask):
    solving = ("solve", "plant.xlsx", "--work-limit", 1, "-o", "new.xlsx")
    rolling = ("roll", "plant.xlsx", "new.xlsx", "--to", "2027-04-01", "--days", 10)
    for ahead, warned, code in ((), True, 1), (("--look-ahead", "april.csv"), False, 0):
        assert any("drains the tanks" in x for x in ask(*solving, *ahead)["warnings"]) == warned
        april = ask(*rolling, "--orders", "april.csv", "-o", "april.json")["instance"]
        assert len(april["orders"]) == 4
        ask("feasible", "april.json", "--repairs", 0, code=code)


def test_stock_kept_for_later_orders_is_released_before_their_trucks_come():
    instance = Instance.from_dict(
        {
            "format": 1,
            "start": "2027-03-01",
            "days": 2,
            "grades": [{"name": "oil", "rate": 10, "holding_cost": 1}],
            "tanks": [{"name": "T", "grade": "oil", "capacity": 50, "test_hours": 40}],
            "unit": {"last_grade": "oil"},
            "gantry": {"bays": 1, "slots_per_day": 8},
            "later_orders": "deferred",
            "orders": [{"id": "x", "grade": "oil", "volume": 10, "from": 48, "to": 72}],
        }
    )
    (run,) = solve(instance, look_ahead=True, work_limit=1).schedule.production
    assert Clock(instance.start).step(run.start) + 40 < 71
    slow = instance.replace(tanks=[instance.tanks[0].replace(test_hours=80)])
    assert "still be on test" in solve(slow, look_ahead=True, work_limit=1).warnings[0]


def test_an_update_carries_the_plan_across_the_months_end(ask):
    updated(ask)
    answer = ask("update", "week.xlsx", "--now", "2027-03-29T06:00", "--work-limit", 1)
    instance = load_instance("week.xlsx")
    still_open = [x for x in instance.orders if x.id not in {y["id"] for y in answer["shipped"]}]
    lines = [f"{x.id},c,{x.grade},{x.volume},{x.from_},{x.to}\n" for x in still_open]
    with open("april.csv", "a") as table:
        table.writelines(lines)
    words = ["--now", "2027-03-29T06:00", "--orders", "april.csv", "--work-limit", 5]
    assert ask("update", "week.xlsx", *words)["late"] == []
    assert {"4500300", "4500303"} <= {x.order for x in load_plan("week.xlsx")[1].pickups}


def test_an_empty_list_of_changeovers_is_named_and_changeovers_are_offered(ask):
    instance = load_instance("plant.xlsx")
    save_instance(instance.replace(unit=instance.unit.replace(changeovers=[])), "empty.xlsx")
    answer = ask("feasible", "empty.xlsx", "--repairs", 1, "--time-limit", 20, code=1)
    assert "changeovers is empty" in answer["reason"]
    assert answer["repairs"][0]["message"].startswith("allow a changeover")


def test_a_cancelled_order_is_said_to_be_gone(ask):
    instance = load_instance("plant.xlsx")
    save_instance(instance.replace(orders=instance.orders[:-1]), "less.json")
    (error,) = ask("check", "less.json", "plan.xlsx", code=2)["errors"]
    assert "did you mean" not in error and "cpsched update" in error


def test_the_plan_has_a_sheet_for_the_operator_and_one_for_the_dispatcher(ask):
    updated(ask)
    work = rows("week.xlsx", "operator")
    assert {"run", "changeover", "test release"} <= {x["activity"] for x in work}
    assert all(x["end"] and x["into"] for x in work if x["activity"] == "run")
    assert all(x["Customer"] and x["tank"] for x in rows("week.xlsx", "dispatcher"))
