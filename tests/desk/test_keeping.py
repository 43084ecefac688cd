"""Nothing is lost: not by a restart, a second tab or desk, or a save."""

import json
import os

import openpyxl
import pytest

import cpsched
from tests.desk.conftest import add_order_in_excel, orders_in

FIRST_RUN = {"table": "production", "index": 1}  # Row 0 is waste.


def break_a_rule(tab):
    tab.do("edit", table="pickups", index=0)
    assert not tab.plan["valid"]


@pytest.mark.parametrize("files", [("plant.json", "plan.json"), ()], ids=["named", "last open"])
def test_a_restart_brings_back_edits_and_pins(start, tab, files):
    tab.do("edit", **FIRST_RUN, fields={"hours": 9})
    again = start(*files)
    assert again.plan == tab.plan
    assert (again.state["unsaved"], again.plan["pinned"]) == (True, ["production:1"])
    again.do("revert")
    assert (again.state["unsaved"], again.plan["cost"]) == (False, 1662.8)
    assert again.do("undo")["plan"] == tab.plan


@pytest.mark.parametrize("way", ["reread", "revert"])
def test_undo_and_redo_outlast_a_restart(start, tab, way):
    break_a_rule(tab)
    edited = tab.plan
    tab.do(way)
    again = start()
    assert (again.do("undo")["plan"] if way == "revert" else again.plan) == edited
    assert again.do("undo")["plan"]["cost"] == 1662.8
    assert not again.state["unsaved"]
    assert start().do("redo")["plan"] == edited


def test_opening_something_else_leaves_unsaved_work_waiting(tab):
    break_a_rule(tab)
    edited = tab.plan
    tab.do("open", kind="example", name="kondili")
    ((name, title),) = tab.get("choices")["drafts"]
    assert title == "plant.json and plan.json"
    assert tab.do("open", kind="draft", name=name)["plan"] == edited


def test_work_outlives_its_files(start, tab, folder):
    break_a_rule(tab)
    (folder / "plant.json").unlink()
    assert start().plan == tab.plan


def test_two_desks_on_one_file_keep_their_own_work(start, tab):
    break_a_rule(tab)
    second = start("plant.json", "plan.json", beside=True)
    assert second.plan["valid"]
    second.do("edit", **FIRST_RUN, fields={"hours": 9})
    second.do("save")
    assert start("plant.json", "plan.json").plan == tab.plan


def test_a_second_tab_neither_overwrites_nor_undoes_unnoticed(tab):
    second = tab.another()
    break_a_rule(tab)
    assert second.refused("edit", 409, **FIRST_RUN)["conflict"] == "stale"
    assert second.refused("undo", 409)["conflict"] == "stale"
    assert second.look()["author"] == "first"
    assert second.refused("undo", 409)["conflict"] == "unconfirmed"
    assert second.do("undo", confirmed=True)["plan"]["valid"]
    assert tab.look()["author"] == "second"


def test_a_save_keeps_the_planners_sheets_and_marks_a_broken_plan(start, book):
    tab = start(book)
    assert tab.plan["cost"] == 1662.8
    break_a_rule(tab)
    assert not tab.do("save")["unsaved"]
    assert openpyxl.load_workbook(book)["my notes"]["A1"].value == "ring the haulier"
    saved = cpsched.load_schedule(book)
    assert (saved.status, saved.cost) == ("invalid", None)
    tab.do("undo")
    tab.do("save")
    assert cpsched.check(cpsched.load_instance(book), cpsched.load_schedule(book)).valid
    assert not start(book).state["unsaved"]


@pytest.mark.parametrize("noticed", ["by itself", "reread", "restart", "save"])
def test_orders_added_in_excel_are_merged_and_no_undo_erases_them(start, book, noticed):
    tab = start(book)
    tab.type("tanks", 0, capacity=210)
    tab.do("edit", **FIRST_RUN, fields={"hours": 9})
    add_order_in_excel(book, "XL-1")
    if noticed == "restart":
        tab = start(book)
    else:
        tab.look() if noticed == "by itself" else tab.do(noticed)
    assert tab.lists()["From the file"] == ["orders, XL-1: added"]
    assert tab.plan["rows"]["production"][1]["hours"] == 9
    assert "210" in tab.table("tanks")["rows"][0]
    for step in ("undo", "undo", "redo", "save", "save"):
        tab.do(step)
        assert tab.plan["orders"][-1]["id"] == "XL-1"
    assert orders_in(book)[-1] == orders_in(book.with_name("book.previous.xlsx"))[-1] == "XL-1"
    assert cpsched.load_instance(book).tanks[0].capacity == 210


def test_a_second_save_leaves_the_version_before_alone(start, book):
    tab, before = start(book), book.read_bytes()
    break_a_rule(tab)
    tab.do("save")
    tab.do("save")
    assert book.with_name("book.previous.xlsx").read_bytes() == before


def rewrite(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_a_value_changed_on_both_sides_is_the_files_and_the_desk_says_so(tab, folder):
    tab.type("", None, gantry_bays=3, transfer_rate=25)
    rewrite(folder / "plant.json", gantry={"bays": 4, "slots_per_day": 10})
    tab.look()
    (clash,) = tab.lists()["Changed on both sides: the file's value is taken"]
    assert clash == "gantry, bays: 4 in the file, 3 on the desk"
    tab.do("save")
    saved = cpsched.load_instance(folder / "plant.json")
    assert (saved.gantry.bays, saved.transfer_rate) == (4, 25)


def test_an_order_deleted_in_the_file_leaves_the_plan(tab, folder):
    tab.do("edit", **FIRST_RUN, fields={"hours": 9})
    orders = json.loads((folder / "plant.json").read_text())["orders"]
    rewrite(folder / "plant.json", orders=orders[:2])
    tab.look()
    assert "SO-3" in tab.lists()["Notes"][0]
    assert [x["order"] for x in tab.do("undo")["plan"]["rows"]["pickups"]] == ["SO-1", "SO-2"]
    ((name, _),) = tab.get("choices")["drafts"]
    assert len(tab.do("open", kind="draft", name=name)["plan"]["rows"]["pickups"]) == 3


def test_the_files_plan_is_taken_only_if_the_desks_is_unchanged(tab, folder):
    rewrite(folder / "plan.json", transfers=[])
    assert (tab.look()["unsaved"], tab.plan["rows"]["transfers"]) == (False, [])
    break_a_rule(tab)
    rewrite(folder / "plan.json", loads=[])
    assert tab.look()["plan"]["rows"]["loads"]
    assert tab.lists()["Notes"] == ["the plan in the file has changed, and the desk's is kept"]


def test_a_file_with_faults_is_neither_taken_nor_overwritten(tab, folder):
    break_a_rule(tab)
    rewrite(folder / "plant.json", days="many")
    assert tab.look()["disk"]["faults"][0]["place"] == "days"
    assert tab.refused("save", 409)["conflict"] == "changed-on-disk"
    assert "many" in (folder / "plant.json").read_text()
    rewrite(folder / "plant.json", days=4)
    assert (tab.look()["disk"], tab.plan["drawing"]["steps"]) == (None, 96)


def test_work_that_cannot_be_merged_is_set_aside_whole(tab, folder):
    tab.type("grades", 0, min_production=55)
    edited = tab.plan
    first, *others = json.loads((folder / "plant.json").read_text())["grades"]
    rewrite(folder / "plant.json", grades=[first | {"max_production": 50}, *others])
    assert tab.look()["disk"]["unmerged"]
    assert tab.refused("save", 409)["conflict"] == "changed-on-disk"
    assert not tab.do("revert")["unsaved"]
    ((name, title),) = tab.get("choices")["drafts"]
    assert title.endswith("set aside")
    assert tab.do("open", kind="draft", name=name)["plan"] == edited
    tab.refused("save", 400)


def test_a_change_on_disk_waits_for_an_open_proposal_and_joins_the_updated_plant(start, book):
    tab = start(book)
    answered = tab.do("update", now="2027-03-02T06:00")["answered"]
    assert tab.refused("save", 409)["conflict"] == "unconfirmed"
    instance = cpsched.load_instance(book)
    order = cpsched.Order(id="XL-1", grade="A", volume=1, from_="2027-03-03", to="2027-03-03")
    cpsched.save_instance(instance.replace(orders=[*instance.orders, order]), book)
    assert tab.look()["answered"] == answered
    tab.do("accept", answered=answered)
    tab.look()
    tab.do("save")
    saved = cpsched.load_instance(book)
    assert [x.id for x in saved.orders] == ["SO-3", "XL-1"]
    assert {x.id for x in saved.shipped} == {"SO-1", "SO-2"}


def test_a_workbook_from_another_folder_is_chosen_again_and_never_read_stale(start, book):
    elsewhere = book.rename(book.parent.parent / book.name)
    tab = start()
    tab.upload(book.name, elsewhere.read_bytes())
    break_a_rule(tab)
    add_order_in_excel(elsewhere, "XL-1")
    assert "only a copy" in tab.refused("reread", 400)["faults"][0]["cause"]
    tab.upload(book.name, elsewhere.read_bytes(), "again")
    assert (tab.plan["orders"][-1]["id"], len(tab.plan["rows"]["pickups"])) == ("XL-1", 2)
    assert start().plan == tab.plan


def test_pins_are_saved_with_the_plan(start, book):
    tab = start(book)
    assert tab.do("pin", **FIRST_RUN)["unsaved"]
    tab.do("save")
    assert [row.pinned for row in cpsched.load_schedule(book).production].count(True) == 1


def test_an_upload_is_saved_in_place_only_if_it_is_the_folders_own_file(start, book):
    tab = start()
    assert tab.upload(book.name, book.read_bytes())["source"]["savable"]
    assert not tab.upload("elsewhere.xlsx", book.read_bytes())["source"]["savable"]
    tab.refused("save", 400)
    tab.do("save", name="copy.xlsx")
    assert "my notes" in openpyxl.load_workbook(book.with_name("copy.xlsx")).sheetnames


@pytest.mark.parametrize("damaged", ["*.draft", "*.parts/*"])
def test_a_damaged_draft_does_not_keep_the_desk_shut(start, tab, tmp_path, damaged):
    break_a_rule(tab)
    for path in (tmp_path / "state").glob(damaged):
        path.write_text(path.read_text().replace('"tanks"', '"tnaks"').replace('"plan"', '"p"'))
    assert start("plant.json", "plan.json").plan["valid"]
    assert list((tmp_path / "state").glob("*.unreadable"))


def test_unsaved_work_is_deleted_only_on_purpose(start, tab, tmp_path):
    break_a_rule(tab)
    tab.do("open", kind="example", name="worked")
    tab.type("", None, days=4)
    tab.do("undo")
    for path in (tmp_path / "state").iterdir():
        os.utime(path, (0, 0))
    tab = start()
    assert tab.state["redo"] is None
    ((name, _),) = tab.get("choices")["drafts"]
    tab.refused("discard", 400, name="../other")
    tab.do("discard", name=name)
    assert start("plant.json", "plan.json").plan["valid"]


def test_an_update_says_that_events_wait_on_the_workbooks_sheet(start, book):
    sheets = openpyxl.load_workbook(book)
    events = sheets["events"] if "events" in sheets else sheets.create_sheet("events")
    events.delete_rows(1, events.max_row)
    events.append(["event", "subject", "tonnes", "recorded"])
    events.append(["level", "A1", 20, "yesterday"])
    sheets.save(book)
    tab = start(book)
    tab.do("update", now="2027-03-01T06:00")
    assert not tab.lists().get("Not taken in")
    events.append(["level", "A1", 10])
    sheets.save(book)
    tab = start(book)
    tab.do("update", now="2027-03-01T06:00")
    assert "has 1 row not marked" in tab.lists()["Not taken in"][0]
