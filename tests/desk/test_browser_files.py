"""Opening, merging and saving, in headless Chromium."""

import openpyxl
import pytest
from selenium.webdriver import ActionChains, Keys

import cpsched
from tests.browser import until
from tests.desk.conftest import add_order_in_excel, orders_in
from tests.desk.page import Page

pytestmark = pytest.mark.desktop
VALID, BROKEN = "Keeps every rule", "Breaks rules"


def delete_a_run(page):
    page.press(Keys.RIGHT, Keys.DELETE)
    page.reads("#verdict", BROKEN)


def save(page):
    page.press("s", holding=Keys.CONTROL)


def test_orders_added_in_excel_outlast_undo_and_two_saves(visit, book):
    page = visit(book)
    delete_a_run(page)
    add_order_in_excel(book, "XL-1")
    page.reads("#answer", "XL-1: added")
    page.click("#open")
    page.click("[name=reread]")
    page.reads("#answer", "has not changed")
    page.undo()
    page.becomes(".rows.production.length", 4)
    page.press("y", holding=Keys.CONTROL)
    page.reads("#source", "Not saved")
    before = book.read_bytes()
    ActionChains(page.browser).double_click(page.wait("#save")).perform()
    page.reads("#toast", "marked as breaking rules")
    page.press("1")
    page.undo()
    page.reads("#source", "Not saved")
    assert orders_in(book)[-1] == "XL-1"
    assert book.with_name("book.previous.xlsx").read_bytes() == before


def test_undo_brings_work_back_after_a_restart_and_each_button_names_its_file(visit, book):
    faulty = openpyxl.load_workbook(book)
    cell = next(x for x in faulty["tanks"][1] if str(x.value).lower().startswith("capacity"))
    cell.offset(1, 0).value = "large"
    faulty.save(book.with_name("faulty.xlsx"))
    page = visit(book)
    delete_a_run(page)
    page.click("#open")
    page.click("[name='file:faulty.xlsx']")
    page.reads("dialog .faults", f"row 2, column {cell.column_letter}")
    assert page.text("[name=reread]") == "Read book.xlsx again"
    page.click("[name=revert]")
    page.reads("#verdict", VALID)
    page = visit()
    page.undo()
    page.reads("#verdict", BROKEN)


def test_a_workbook_from_another_folder_is_chosen_again(visit, book):
    elsewhere = book.rename(book.parent.parent / book.name)
    page = visit()
    page.drop(elsewhere)
    page.reads("#verdict", VALID)
    add_order_in_excel(elsewhere, "XL-1")
    page.click("#open")
    page.reads("dialog[open]", "cannot see later changes")
    page.wait("[name=again-file]").send_keys(str(elsewhere))
    page.reads("#answer", "XL-1: added")


def test_a_second_tab_neither_undoes_unasked_nor_is_saved_under_the_firsts_name(page, folder):
    browser, first = page.browser, page.browser.current_window_handle
    delete_a_run(page)
    browser.refresh()
    page.reads("#verdict", BROKEN)
    page.click("#save-as")
    page.wait("dialog[open] [name=file]")
    browser.switch_to.new_window("tab")
    Page(browser, page.address).undo()
    page.reads("dialog[open]", "Undo another tab's change?")
    page.click("dialog[open] .primary")
    page.reads("#verdict", VALID)
    page.click("#open")
    page.click("[name='example:kondili']")
    page.reads("#verdict", "No plan yet")
    page.click("[name='tab:Dispatcher']")
    page.reads("#section", "There is no plan yet")
    browser.close()
    browser.switch_to.window(first)
    browser.execute_script("document.querySelector('dialog[open] .primary')?.click()")
    page.reads("#source", "kondili")
    assert (page.all("dialog[open]"), list(folder.glob("*.xlsx"))) == ([], [])


def test_ctrl_s_saves_what_was_just_typed_or_says_that_it_did_not(page, folder):
    page.select("production:3")
    page.wait("#editor [name=hours]").send_keys(Keys.BACKSPACE, "0")
    save(page)
    page.reads("#toast", "Not saved")
    page.wait("#editor [name=hours]").send_keys(Keys.BACKSPACE, "5")
    save(page)
    page.reads("#toast", "Saved")
    assert cpsched.load_schedule(folder / "plan.json").production[3].hours == 5
    page.table("tanks")
    page.cell(0, 3).click()
    page.press("222")
    save(page)
    until(
        page.browser, lambda: cpsched.load_instance(folder / "plant.json").tanks[0].capacity > 200
    )
    assert cpsched.load_instance(folder / "plant.json").tanks[0].capacity == 222


def test_the_report_is_downloaded_with_its_risk(page, tmp_path):
    place = {"behavior": "allow", "downloadPath": str(tmp_path)}
    page.browser.execute_cdp_cmd("Browser.setDownloadBehavior", place)
    page.click("#report")
    until(page.browser, (tmp_path / "plant.html").exists)
    assert "Chance of a forced stop" in (tmp_path / "plant.html").read_text(encoding="utf-8")
    page.click("[name='tab:Risk']")
    page.reads("#section", "Chance of a forced stop")
