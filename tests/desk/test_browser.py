"""A planner's day at the desk, in headless Chromium at a laptop's size."""

import json

import openpyxl
import pytest
from selenium.webdriver import ActionChains, Keys

import cpsched
from benchmarks.make_examples import month
from cpsched.examples import path_of
from tests.browser import chromium, until
from tests.desk.page import Page, running_desk
from tests.report.support import MARKUP, example_with_markup

pytestmark = pytest.mark.desktop
VALID, BROKEN = "Keeps every rule", "Breaks rules"
EXPORT = "Order;Customer;Material;Qty;From;To\nERP-1;Acme;{};{};{day};{day}\n"


@pytest.fixture(scope="module")
def browser():
    with chromium() as driver:
        yield driver


@pytest.fixture(autouse=True)
def no_script_fails(browser):
    yield
    logs = browser.get_log("browser")
    browser.get("about:blank")
    assert [x["message"] for x in logs if x["source"] != "network"] == []


@pytest.fixture(scope="module")
def planned_month():
    return month()


@pytest.fixture
def page(browser, tmp_path, planned_month):
    """The example month with a plan, in one workbook."""
    cpsched.save_plan(*planned_month, tmp_path / "month.xlsx")
    with running_desk(tmp_path, "month.xlsx") as address:
        yield Page(browser, address)


def becomes(page, path, value):
    until(page.browser, lambda: page.plan(path) == value)


def longest(page, table):
    """A bar that is wide enough to take hold of, with room to move."""
    drawing = page.plan(".drawing")
    bars = [x for x in drawing["bars"] if x["id"].startswith(table)]
    inner = [x for x in bars if x["stop"] < drawing["hours"] - 70]
    return max(inner, key=lambda x: x["stop"] - x["start"])


def span(page, name):
    bar = page.plan(f".drawing.bars.find((bar) => bar.id === '{name}')")
    return bar["start"], bar["stop"]


@pytest.mark.parametrize("example", ["month", "two-stage"])
def test_open_import_solve_and_edit(browser, tmp_path, example):
    instance = cpsched.load_instance(path_of(example))
    sold = next(order for order in instance.orders if str(order.from_) > str(instance.start))
    export, day = tmp_path / "export.csv", str(sold.from_)[:10]
    cpsched.save_instance(instance, tmp_path / "faulty.xlsx")
    book = openpyxl.load_workbook(tmp_path / "faulty.xlsx")
    cell = next(x for x in book["tanks"][1] if str(x.value).lower().startswith("capacity"))
    cell.offset(1, 0).value = "large"
    book.save(tmp_path / "faulty.xlsx")
    with running_desk(tmp_path) as address:
        page = Page(browser, address)
        page.click("[name='file:faulty.xlsx']")
        page.reads("dialog .faults", f"row 2, column {cell.column_letter}")
        page.click(f"[name='example:{example}']")
        page.reads("#verdict", "No plan yet")
        for volume, where, words in (
            ("lots", "dialog", "column D"),
            (1, "#answer", "Read 1 order"),
        ):
            export.write_text(EXPORT.format(sold.grade, volume, day=day))
            page.drop(export)
            page.reads("dialog[open] h2", "export.csv")
            page.click("dialog[open] .primary")
            page.reads(where, words)
            page.press(Keys.ESCAPE)

        page.choose("[name=seconds]", "15 min")
        page.click("#solve")
        page.reads("#task", "from")
        page.reads("#verdict", VALID)
        first = page.plan(".cost")
        until(browser, lambda: page.plan(".cost") < first)
        page.click("#stop")
        page.reads("#answer", "The plan is ready")
        solved = page.plan(".rows")

        run = longest(page, "production")
        levels, cost = page.plan(".drawing.lanes"), page.text("#cost")
        page.grab(run["id"], 30)
        until(browser, lambda: page.text("#cost") != cost)
        assert page.plan(".rows") == solved
        page.release()
        until(browser, lambda: page.plan(".drawing.lanes") != levels)
        assert span(page, run["id"]) == pytest.approx((run["start"] + 30, run["stop"] + 30), abs=1)
        page.undo()
        becomes(page, ".rows", solved)
        page.grab(run["id"], 60, end=True)
        page.release()
        until(browser, lambda: page.plan(".rows") != solved)
        page.reads("#verdict", BROKEN)
        assert span(page, run["id"]) == (run["start"], pytest.approx(run["stop"] + 60, abs=1))
        page.wait(".vis-item.breach")
        page.undo()
        page.reads("#verdict", VALID)
        page.press("y", holding=Keys.CONTROL)
        page.reads("#verdict", BROKEN)
        page.undo()
        becomes(page, ".rows", solved)

        page.press("/", "acme", Keys.ENTER)
        page.reads("#editor", "ERP-1")
        page.press(Keys.DELETE)
        page.reads("#status", "ERP-1")
        page.click("#found li button")
        page.click("#editor .primary")
        becomes(page, ".rows.pickups.at(-1).order", "ERP-1")
        for table, kind in [("production", "Run")] + [("batches", "Batch")] * bool(instance.units):
            page.click("#add")
            page.choose("[name=kind]", kind)
            page.click("#editor .primary")
            name = f"{table}:{len(solved[table])}"
            start, stop = until(
                browser, lambda n=name: page.all(f".chosen[data-id='{n}']") and span(page, n)
            )
            page.press(Keys.RIGHT, Keys.RIGHT, holding=Keys.SHIFT)
            until(browser, lambda n=name, a=start, b=stop: span(page, n) == (a + 2, b + 2))
            page.press(Keys.DELETE)
            becomes(page, f".rows.{table}", solved[table])


def test_a_truck_is_dragged_to_another_tank_of_its_grade_only(page):
    page.press("/", "SO-0001", Keys.ENTER)
    name = page.wait(".truck.chosen").get_attribute("data-id")
    path = f".rows.pickups[{name.split(':')[1]}].tank"

    def drag_to(tank):
        top = page.bar(name).rect["y"]
        label = next(x for x in page.all(".lane-tank .label") if x.text.startswith(tank))
        down = round(label.rect["y"] + 16 - top)
        chain = ActionChains(page.browser, 40).click_and_hold(page.bar(name))
        for _ in range(6):
            chain.move_by_offset(0, down // 6)
        chain.release().perform()

    drag_to("A5")
    becomes(page, path, "A5")
    drag_to("C1")
    page.undo()
    page.wait("#undo:disabled")
    assert page.plan(path) not in ("A5", "C1")


def test_the_rest_is_mended_around_pins_from_the_keyboard(page):
    page.press(Keys.RIGHT, "p")
    page.wait(".pinned")
    kept = span(page, page.plan(".pinned")[0])
    page.press(*[Keys.RIGHT] * 3)
    page.reads("#editor", "B into B1")
    start, stop = span(page, page.wait(".chosen").get_attribute("data-id"))
    page.press(Keys.LEFT, Keys.LEFT, holding=Keys.SHIFT)
    page.reads("#verdict", BROKEN)
    until(page.browser, lambda: span(page, page.plan(".pinned")[1])[0] == start - 2)
    page.press("m")
    page.reads("#answer", "The plan is mended")
    page.reads("#verdict", VALID)
    page.wait(".changed")
    for name, (first, last) in zip(
        page.plan(".pinned"), (kept, (start - 2, stop - 2)), strict=True
    ):
        assert span(page, name)[0] <= first < last <= span(page, name)[1]


def test_an_order_is_declined_and_then_accepted(page):
    trucks = page.plan(".rows.pickups.length")
    for answer, more in (("[name=decline]", 0), ("[name=accept-0]", 1)):
        page.press("n")
        page.wait("dialog[open] [name=volume]").send_keys("20", Keys.ENTER)
        page.reads("#answer", "Yes, we can take it")
        page.wait(".truck.changed")
        page.click(answer)
        until(page.browser, lambda: not page.text("#answer"))
        assert page.plan(".rows.pickups.length") == trucks + more
    page.reads("#verdict", VALID)


def test_the_mornings_update_shows_before_and_after(page):
    page.press("u")
    page.choose("dialog [name=now-day]", "Tue 2 Mar")
    page.choose("dialog [name=now-hour]", "06:00")
    page.click("[name=down]")
    page.click("[name=level]")
    page.wait(".event [type=number]").send_keys("9000", Keys.ENTER)
    page.reads("dialog[open] .faults", "A1")
    page.wait(".event [type=number]").send_keys(Keys.BACKSPACE * 4, "540", Keys.ENTER)
    page.reads("#answer", "The plan from Tue 2 Mar 06:00")
    for mark in (".backdrop .now", ".vis-item.downtime", ".vis-item.was"):
        page.wait(mark)
    page.press("b")
    until(page.browser, lambda: not page.all(".vis-item.downtime"))
    page.click("[name=accept-0]")
    until(page.browser, lambda: page.plan(".now"))
    page.reads("#verdict", VALID)


def test_an_impossible_month_is_explained_and_repaired(browser, tmp_path):
    plant = json.loads(path_of("month").read_text(encoding="utf-8"))
    plant["orders"][0] |= {"from": "2027-03-06", "to": "2027-03-07"}
    (tmp_path / "month.json").write_text(json.dumps(plant))
    with running_desk(tmp_path, "month.json") as address:
        page = Page(browser, address)
        page.press("s")
        page.reads("#answer", "No plan is possible")
        assert "SO-0001" in page.text("#answer")
        page.click("[name=accept-0]")
        page.reads("#verdict", VALID)


def test_find_risk_print_and_save(page, tmp_path, planned_month):
    instance, schedule = planned_month
    theirs = {x.id for x in instance.orders if x.extra.get("Customer") == "Customer E"}
    page.press("/", "customer e")
    page.reads("#found", f"{len(theirs)} orders found")
    assert len(page.all(".truck.found")) == sum(x.order in theirs for x in schedule.pickups)
    page.press(Keys.ESCAPE, "7")
    page.reads("#section", "Chance of a forced stop")
    page.browser.execute_script("window.print = () => {}")
    for key, sheet, words in (("3", "operator", "changeover"), ("4", "dispatcher", "Customer E")):
        page.press(key)
        page.click(f"#{sheet} [data-print]")
        page.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
        paper = page.text("body")
        page.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
        assert paper.startswith(sheet.capitalize())
        assert words in paper
    page.press("1", Keys.RIGHT, Keys.DELETE)
    page.reads("#source", "not saved")
    page.press("s", holding=Keys.CONTROL)
    page.reads("#toast", "marked as breaking rules")
    saved = cpsched.load_schedule(tmp_path / "month.xlsx")
    assert (saved.status, len(saved.production)) == ("invalid", len(schedule.production) - 1)


def test_a_reload_and_a_second_tab_lose_nothing(page):
    browser, first = page.browser, page.browser.current_window_handle
    page.press(Keys.RIGHT, Keys.DELETE)
    page.reads("#verdict", BROKEN)
    browser.refresh()
    page.reads("#verdict", BROKEN)
    address = browser.current_url
    browser.switch_to.new_window("tab")
    Page(browser, address).undo()
    page.reads("dialog[open]", "Undo another tab's change?")
    page.click("dialog[open] .primary")
    page.reads("#verdict", VALID)
    browser.close()
    browser.switch_to.window(first)
    page.reads("#verdict", VALID)
    assert "another tab" in page.text("#toast")


def test_names_stay_text(browser, tmp_path):
    for name, record in zip(("plant", "plan"), example_with_markup(), strict=True):
        (tmp_path / f"{name}.json").write_text(json.dumps(record.to_dict()))
    with running_desk(tmp_path, "plant.json", "plan.json") as address:
        page = Page(browser, address)
        page.press("/", "img", Keys.ENTER)
        page.reads("#editor", MARKUP)
        page.press(Keys.DELETE)
        page.reads("#status", MARKUP)
        page.press("6")
        page.wait("#production-chart .main-svg")
        assert page.all("img") == []
