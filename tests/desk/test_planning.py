"""What a planner does at the desk, through its requests, on the worked examples."""

import json
import re

import pytest

import cpsched
from cpsched.desk.answers import advice_in_words
from cpsched.examples import path_of
from cpsched.planning.events import KINDS
from tests.support import DATA, ROOT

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
        {"table": "pickups", "fields": {"order": "SO-1", "tank": "A1", "start": 5}},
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


@pytest.fixture
def site(start):
    return start(DATA / "example/two-stage.json", DATA / "example/two-stage-schedule.json")


def test_a_unit_that_cannot_do_the_work_is_refused_in_words(site):
    run = site.refused("edit", 400, table="production", index=0, fields={"unit": "reactor"})
    batch = site.refused("edit", 400, table="batches", index=0, fields={"unit": "column"})
    assert "reactor cannot make" in run["faults"][0]["cause"]
    assert batch["faults"][0]["cause"] == "column has no recipe react."


@pytest.mark.parametrize(("table", "to"), [("batches", 4), ("production", 47)])
def test_mend_neither_deletes_nor_cuts_a_pinned_row(site, table, to):
    site.do("pin", table=table, index=1)
    rows = site.do("edit", table=table, index=0, fields={"start": to})["plan"]["rows"]
    assert site.do("mend")["answer"]["title"] == "No plan keeps all the pins"
    assert site.plan["rows"] == rows


def test_a_pin_stays_on_its_run_when_another_passes_it(site):
    site.do("pin", table="production", index=1)
    for step in range(4, 14):
        site.do("edit", table="production", index=0, fields={"start": step})
        site.do("pin", table="production", index=0)
        assert site.plan["pinned"] == ["production:1"]


def test_solving_is_one_step_to_undo(start):
    tab = start("plant.json")
    assert not tab.plan["planned"]
    assert tab.do("solve", aim="cheapest")["answer"]["tone"] == "yes"
    assert (tab.plan["valid"], tab.plan["robust"]) == (True, False)
    assert not tab.do("undo")["plan"]["planned"]


def test_a_robust_plan_stays_so_until_the_planner_says_otherwise(start, tab, folder):
    answer = tab.do("solve")["answer"]
    assert (answer["title"], answer["figures"][0][0]) == (
        "The robust plan is ready",
        "Expected cost",
    )
    tab.do("edit", table="pickups", index=0)
    tab.do("mend")
    tab.do("save", name="robust")
    tab = start(folder / "robust.xlsx")
    assert (tab.plan["valid"], tab.plan["robust"]) == (True, True)
    assert tab.refused("solve", 409, aim="cheapest")["conflict"] == "unconfirmed"
    answered = tab.do("solve", aim="tradeoff")["answered"]
    assert tab.refused("accept", 409, answered=answered)["conflict"] == "unconfirmed"
    assert not tab.do("accept", answered=answered, confirmed=True)["plan"]["robust"]


@pytest.mark.parametrize("aim", ["cheapest", "robust"])
def test_solving_keeps_a_pin_and_shows_its_cost_on_the_way(tab, monkeypatch, aim):
    solve, seen = cpsched.solve, []

    def watched(*given, on_progress, **named):
        def watch(progress):
            on_progress(progress)
            seen.extend(tab.client.application.config["DESK"].task.costs)

        return solve(*given, on_progress=watch, **named)

    monkeypatch.setattr(cpsched, "solve", watched)
    row = tab.do("pin", table="production", index=1)["plan"]["rows"]["production"][1]
    assert tab.do("solve", aim=aim)["plan"]["cost"] < 1662.8
    assert row in tab.plan["rows"]["production"]
    assert seen


def test_mending_keeps_an_edited_run_exactly(tab):
    assert not tab.do("edit", table="production", index=1, fields={"start": 5})["plan"]["valid"]
    assert tab.do("mend")["answer"]["changes"]
    (pinned,) = (x for x in tab.plan["drawing"]["bars"] if x["id"] in tab.plan["pinned"])
    assert (tab.plan["valid"], pinned["text"], pinned["start"], pinned["stop"]) == (
        True,
        "B1",
        5,
        8,
    )


def test_half_hours_tank_changes_deliveries_and_vessels_are_edited(start):
    tab = start(DATA / "example/works.json", DATA / "example/works-schedule.json")
    assert (tab.plan["cost"], tab.plan["drawing"]["per_hour"]) == (417, 2)
    ship = [x["order"] for x in tab.plan["rows"]["pickups"]].index("ship")
    for table, index in (("tank_changes", 0), ("deliveries", 0), ("pickups", ship)):
        row = tab.plan["rows"][table][index]
        assert not tab.do("edit", table=table, index=index)["plan"]["valid"]
        assert tab.do("edit", table=table, fields=row)["plan"]["cost"] == 417
    tab.do("unpin")
    tab.do("edit", table="pickups", index=ship, fields={"start": "2027-03-02T08:00"})
    assert rules(tab.plan) == {"test-hold"}
    assert tab.refused("edit", 400, table="pickups", index=0, fields={"start": 1.25})["faults"]
    assert "tanker" in tab.get("section/purchases")["html"]


def test_a_what_if_lists_its_differences_and_leaves_the_plan_as_it_was(start, tab):
    before = tab.plan
    tab.do("what_if")
    tab.type("barges", 0, fixed_cost=400)
    assert tab.plan["what_if"]["plant"] == ["barges, barge-1, fixed cost: 1000 → 400"]
    assert ["Cost", "1,662.80", "1,062.80"] in tab.plan["what_if"]["figures"]
    assert tab.do("solve", aim="cheapest")["plan"]["what_if"]["changes"]
    assert tab.get("before") == before
    tab.refused("save", 400)
    tab = start()
    assert tab.do("end_what_if")["plan"] == before
    assert not tab.state["unsaved"]
    tab.do("undo")
    assert tab.do("end_what_if", keep=True)["plan"]["cost"] < 1062.8


def test_a_run_says_what_it_serves_and_a_limit_is_tried_as_a_what_if(tab):
    assert "SO-2" in tab.request("why", json={"table": "production", "index": 1}).json["lines"][0]
    cost = tab.do("solve", aim="cheapest")["plan"]["cost"]
    state = tab.do("limits")
    saving = float(state["answer"]["proposals"][0]["figures"][0][1])
    tab.do("accept", answered=state["answered"])
    assert tab.plan["what_if"]["plant"]
    assert tab.plan["cost"] == pytest.approx(cost - saving)


def test_an_order_that_is_left_out_says_why(tab):
    tab.type("orders", 3, id="MAY", grade="B", volume=900, from_=0, to=24, firm="no")
    assert "MAY needs 900 t" in tab.do("left_out", name="MAY")["answer"]["text"]


def test_an_update_that_gives_up_a_firm_order_says_so_for_as_long_as_it_holds(start, tab):
    events = [{"kind": "down", "start": "2027-03-01T01:00", "end": "2027-03-20"}]
    state = tab.do("update", now="2027-03-01T01:00", events=events)
    assert state["answer"]["title"] == "Not everything fits"
    tab.do("accept", answered=state["answered"])
    assert any("SO-2" in line for line in start().plan["given_up"])


def test_an_export_that_cancels_most_orders_is_not_good_news(tab):
    table = tab.upload("erp.csv", ORDERS.format("A").encode())["table"]
    answer = tab.do("update", now="2027-03-01T00:00", trust_export=True, **table)["answer"]
    assert (answer["tone"], answer["title"]) == ("open", "3 orders cancelled; the rest fits")


def test_a_no_show_gets_a_new_window_and_the_plan_goes_past_its_end(tab):
    events = [{"kind": "no-show", "subject": "SO-1", "start": "2027-03-04", "end": "2027-03-05"}]
    state = tab.do("update", now="2027-03-02T06:00", events=events, days=6)
    tab.do("accept", answered=state["answered"])
    (row,) = (x for x in tab.plan["rows"]["pickups"] if x["order"] == "SO-1")
    assert "2027-03-04" <= row["start"] < "2027-03-06"
    assert [x["id"] for x in tab.plan["shipped"]] == ["SO-2"]
    assert "Plan against actual" in tab.get("section/actual")["html"]


def test_the_mornings_form_has_every_kind_of_event():
    script = (ROOT / "cpsched/desk/assets/morning.js").read_text(encoding="utf-8")
    assert set(re.findall(r'^    "?([a-z-]+)"?: \["', script, re.M)) == set(KINDS)


def test_a_readers_question_names_a_field_and_no_flag(tab):
    text = "Order,Material,Qty,From,To\nN-1,A,5,03/03/2027,03/04/2027\n"
    table = tab.upload("erp.csv", text.replace("Qty", "Xyz").encode())["table"]
    faults = tab.refused("orders", 400, **table)["faults"]
    assert "--" not in json.dumps(faults)
    offered = {x["name"]: x for x in tab.get("options")["table"]}
    assert offered[faults[0]["options"][0]]["label"] in faults[0]["fix"]
    assert all(x["help"] for group in tab.get("options").values() for x in group)
    tab.do("orders", **table, options={"columns": {"volume": "Xyz"}, "date_order": "mdy"})
    assert tab.plan["orders"][-1]["tonnes"] == 5


def test_past_sales_give_a_forecast(start):
    tab = start(path_of("month"))
    table = tab.upload("history.csv", path_of("history").read_bytes())["table"]
    tab.do("forecast", **table)
    assert len(tab.lists()["Demand"]) == 4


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
    for edit in ({"index": 0, "fields": {"start": 9}}, {"fields": {"tank": "A1", "start": 2}}):
        refusal = tab.refused("edit", 400, table="production", **edit)
        assert "past" in refusal["faults"][0]["cause"]


def test_an_impossible_plant_gets_a_reason_and_a_repair(start, folder):
    plant = json.loads((folder / "plant.json").read_text())
    plant["orders"].append({"id": "HUGE", "grade": "B", "volume": 900, "from": 0, "to": 24})
    (folder / "plant.json").write_text(json.dumps(plant))
    tab = start("plant.json")
    answer = tab.do("solve", aim="cheapest")["answer"]
    assert answer["tone"] == "no"
    assert "HUGE" in json.dumps(answer["lists"])
    assert tab.do("accept", answered=tab.state["answered"])["plan"]["valid"]


def test_a_broken_plan_is_marked_on_its_sheets_and_has_no_risk(tab):
    assert "Service level" in tab.get("section/risk")["html"]
    assert "Chance of a forced stop" in tab.get("report")["html"]
    tab.do("edit", table="pickups", index=0)
    assert "breaks rules" in tab.get("section/dispatcher")["html"]
    assert "Invalid" in tab.get("report")["html"]
    assert tab.request("section/risk", "GET").status_code == 400


def test_without_a_plan_no_sheet_says_that_it_breaks_rules(start):
    tab = start("plant.json")
    assert "breaks rules" not in tab.get("section/orders")["html"]
    assert "no plan yet" in tab.request("section/dispatcher", "GET").json["faults"][0]["cause"]


def test_advice_names_a_field_by_its_title_and_leaves_the_users_words():
    assert advice_in_words("set min_run_hours.") == "set “Min run hours”."
    own = "kept 'start_cost' of start_cost.csv for base_oil"
    assert advice_in_words(own) == own
