"""Nothing is lost: not by a restart, a second tab or desk, or a save."""

import openpyxl
import pytest

import cpsched

FIRST_RUN = {"table": "production", "index": 1}  # Row 0 is waste.


def break_a_rule(tab):
    tab.do("edit", table="pickups", index=0)
    assert not tab.plan["valid"]


@pytest.fixture
def book(tab, folder):
    """A workbook with plant, plan and a sheet of the planner's own."""
    tab.do("save", name="book")
    book = openpyxl.load_workbook(folder / "book.xlsx")
    book.create_sheet("my notes")["A1"] = "ring the haulier"
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


@pytest.mark.parametrize("files", [("plant.json", "plan.json"), ()], ids=["named", "last open"])
def test_a_restart_brings_back_edits_and_pins(start, tab, files):
    tab.do("edit", **FIRST_RUN, fields={"hours": 9})
    again = start(*files)
    assert again.plan == tab.plan
    assert (again.state["unsaved"], again.plan["pinned"]) == (True, ["production:1"])
    again.do("reread")
    assert (again.state["unsaved"], again.plan["cost"]) == (False, 1662.8)
    assert again.do("undo")["plan"] == tab.plan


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
    assert second.refused("undo", 409)["conflict"] == "other-tab"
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


@pytest.mark.parametrize("restart", [False, True])
def test_a_workbook_that_changed_on_disk_is_not_overwritten(start, book, restart):
    tab = start(book)
    break_a_rule(tab)
    theirs = openpyxl.load_workbook(book)
    theirs["my notes"]["A2"] = "done"
    theirs.save(book)
    before = book.read_bytes()
    tab = start(book) if restart else tab
    assert tab.refused("save", 409)["conflict"] == "changed-on-disk"
    tab.refused("save", 400, name=book.name)
    assert tab.do("save", name="mine")["source"]["title"] == "mine.xlsx"
    assert book.read_bytes() == before
    assert openpyxl.load_workbook(book.with_name("mine.xlsx"))["my notes"]["A2"].value == "done"


def test_pins_on_a_saved_plan_do_not_hide_later_changes_to_the_workbook(start, book):
    tab = start(book)
    tab.do("pin", **FIRST_RUN)
    instance = cpsched.load_instance(book).replace(name="changed in a spreadsheet")
    cpsched.save_plan(instance, cpsched.load_schedule(book), book)
    assert start().get("choices")["drafts"] == []
    tab = start(book)
    assert (tab.plan["name"], tab.plan["pinned"]) == (instance.name, ["production:1"])
    assert not tab.state["unsaved"]


def test_an_upload_is_saved_in_place_only_if_it_is_the_folders_own_file(start, book):
    tab = start()
    assert tab.upload(book.name, book.read_bytes())["source"]["savable"]
    assert not tab.upload("elsewhere.xlsx", book.read_bytes())["source"]["savable"]
    tab.refused("save", 400)
    tab.do("save", name="copy.xlsx")
    assert "my notes" in openpyxl.load_workbook(book.with_name("copy.xlsx")).sheetnames


def test_a_damaged_draft_does_not_keep_the_desk_shut(start, tab, tmp_path):
    break_a_rule(tab)
    (draft,) = (tmp_path / "state").glob("*.draft")
    draft.write_text(draft.read_text().replace('"tanks"', '"tnaks"'))
    assert start("plant.json", "plan.json").plan["valid"]
    assert draft.with_suffix(".unreadable").exists()
