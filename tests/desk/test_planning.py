"""What a planner does at the desk, through its requests, on the worked examples."""

import json
import time

import pytest

from tests.support import DATA

ORDERS = "Order,Material,Qty,From,To,Customer\nN-1,{},5,2027-03-02,2027-03-03,Acme\n"


def rules(plan):
    return {breach["rule"] for breach in plan["drawing"]["breaches"]}


def truck(plan, order):
    return next(bar for bar in plan["drawing"]["bars"] if bar.get("order") == order)


def test_an_export_shows_its_fault_with_the_cell_and_then_goes_in(tab):
    table = tab.upload("erp.csv", ORDERS.format("Q").encode())["table"]
    refusal = tab.refused("orders", 400, **table)
    assert refusal["source"] == "erp.csv"
    assert "column B" in refusal["faults"][0]["place"]
    tab.do("orders", **tab.upload("erp.csv", ORDERS.format("A").encode())["table"])
    assert (tab.plan["orders"][-1]["id"], tab.plan["orders"][-1]["about"]) == ("N-1", ["Acme"])
    assert rules(tab.plan) == {"order-once"}


def test_a_preview_shows_an_edit_without_making_it(tab):
    edit = {"table": "production", "index": 0, "fields": {"hours": 40}}
    preview = tab.request("preview", json=edit).json
    assert "one-at-a-time" in rules(preview)
    assert "plan" not in tab.look()
    assert tab.do("edit", **edit)["plan"]["drawing"] == preview["drawing"]
    assert tab.do("undo")["plan"]["cost"] == 1662.8
    assert not tab.state["unsaved"]
    assert tab.do("redo")["plan"]["cost"] == preview["cost"]


@pytest.mark.parametrize(
    "edit",
    [
        {"table": "production", "index": 99, "fields": {}},
        {"table": "production", "index": 0, "fields": {"tank": "nowhere"}},
        {"table": "production", "index": 0, "fields": {"hours": 0}},
        {"table": "production", "index": 0, "fields": {"start": "soon"}},
        {"table": "batches", "fields": {"unit": "x", "recipe": "y", "start": 0, "size": 1}},
        {"table": "orders", "index": 0},
        {"table": "pickups"},
    ],
)
def test_an_edit_that_means_nothing_is_refused_and_changes_nothing(tab, edit):
    assert tab.refused("edit", 400, **edit)["faults"]
    assert tab.look()["undo"] is None


@pytest.mark.parametrize(("tank", "fields"), [("A2", {"start": 5}), ("Z1", {"start": 30})])
def test_mending_follows_a_drag_onto_another_run_and_a_drag_of_waste(tab, tank, fields):
    index = [x["tank"] for x in tab.plan["rows"]["production"]].index(tank)
    tab.do("edit", table="production", index=index, fields=fields)
    assert not tab.plan["valid"]
    assert tab.plan["pinned"] == [f"production:{index}"] * (tank != "Z1")
    tab.do("mend", seconds=60)
    assert tab.plan["valid"]


def test_new_rows_on_a_site_get_their_tanks(start):
    tab = start(DATA / "example/two-stage.json", DATA / "example/two-stage-schedule.json")
    for table, keys in (
        ("batches", "unit recipe start size"),
        ("production", "unit tank start hours"),
    ):
        row = tab.plan["rows"][table][0]
        assert not tab.do("edit", table=table, index=0)["plan"]["valid"]
        tab.do("edit", table=table, fields={key: row[key] for key in keys.split()})
        assert (tab.plan["valid"], tab.plan["cost"]) == (True, 194.7)


def test_solving_shows_a_plan_can_be_stopped_and_is_one_step_to_undo(start):
    tab = start("plant.json")
    assert not tab.plan["planned"]
    assert tab.request("solve", json={"seconds": 3600}).json["task"]
    while tab.look()["task"] and not tab.plan["planned"]:
        time.sleep(0.05)
    assert tab.plan["valid"]
    assert tab.do("stop")["answer"]["tone"] == "yes"
    assert not tab.do("undo")["plan"]["planned"]


def test_mending_keeps_an_edited_run(tab):
    rows = tab.plan["rows"]["production"]
    index = next(i for i, row in enumerate(rows) if row["tank"] == "B1")
    assert not tab.do("edit", table="production", index=index, fields={"start": 5})["plan"]["valid"]
    assert tab.do("mend")["answer"]["changes"]
    (pinned,) = (x for x in tab.plan["drawing"]["bars"] if x["id"] in tab.plan["pinned"])
    assert (tab.plan["valid"], pinned["text"]) == (True, "B1")
    assert pinned["start"] <= 5 < 8 <= pinned["stop"]


def test_an_order_is_taken_only_once_it_is_accepted(tab):
    order = {"grade": "A", "volume": 5, "from": "2027-03-02", "to": "2027-03-03", "order_id": "N"}
    answered = tab.do("promise", **order)["answered"]
    assert tab.state["answer"]["tone"] == "yes"
    assert truck(tab.request("proposal", json={"answered": answered}).json, "N")
    assert not tab.do("decline")["unsaved"]
    tab.refused("accept", 409, answered=answered)
    tab.do("accept", answered=tab.do("promise", **order)["answered"])
    assert tab.plan["valid"]
    assert 24 <= truck(tab.plan, "N")["start"] < 72
    assert tab.do("promise", **order | {"grade": "Q"})["failure"]["faults"]


def test_after_an_update_the_past_cannot_be_edited(tab):
    events = [{"kind": "level", "subject": "A2", "tonnes": 40}]
    tab.do("accept", answered=tab.do("update", now="2027-03-01T10:00", events=events)["answered"])
    assert (tab.plan["now"], tab.plan["valid"]) == (10, True)
    for fields in (None, {"start": 12}):
        refusal = tab.refused("edit", 400, table="production", index=0, fields=fields)
        assert "past" in refusal["faults"][0]["cause"]


def test_an_impossible_plant_gets_a_reason_and_a_repair(start, folder):
    plant = json.loads((folder / "plant.json").read_text())
    plant["orders"].append({"id": "HUGE", "grade": "B", "volume": 900, "from": 0, "to": 24})
    (folder / "plant.json").write_text(json.dumps(plant))
    tab = start("plant.json")
    answer = tab.do("solve")["answer"]
    assert answer["tone"] == "no"
    assert "HUGE" in json.dumps(answer["lists"])
    assert tab.do("accept", answered=tab.state["answered"])["plan"]["valid"]


def test_a_broken_plan_is_marked_on_its_sheets_and_has_no_risk(tab):
    assert "Service level" in tab.get("section/risk")["html"]
    tab.do("edit", table="pickups", index=0)
    assert "breaks rules" in tab.get("section/dispatcher")["html"]
    assert "Invalid" in tab.get("report")["html"]
    assert tab.request("section/risk", "GET").status_code == 400
