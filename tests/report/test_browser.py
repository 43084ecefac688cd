"""The report in headless Chromium, at a laptop's width."""

import json

import pytest
from selenium import webdriver
from selenium.webdriver.support.select import Select

from cpsched.files.store import load_instance, load_schedule
from cpsched.planning.simulation import simulate
from cpsched.report.html.document import build_report
from tests.browser import chromium, select, until
from tests.files.support import MONTH, MONTH_SCHEDULE
from tests.report.support import MARKUP, crowded, example_with_markup

pytestmark = pytest.mark.desktop
WINDOWS = "return plan.parts.map((x) => x.timeline.getWindow().start.toISOString())"


@pytest.fixture(scope="module")
def browser():
    with chromium() as driver:
        yield driver


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report, and holds it to a silent console and to no request but for itself."""
    path = tmp_path / "plan.html"

    def open_page(report):
        report.save(path)
        browser.get_log("performance")
        browser.get(path.as_uri())
        until(browser, lambda: browser.execute_script("return document.body.dataset.ready"))

    yield open_page
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    urls = {
        event["params"]["request"]["url"]
        for event in events
        if event["method"] == "Network.requestWillBeSent"
        and event["params"]["documentURL"] == path.as_uri()
    }
    assert {url for url in urls if not url.startswith("data:")} == {path.as_uri()}


def tooltip(browser, element):
    until(browser, element.is_displayed)
    webdriver.ActionChains(browser).move_to_element(element).move_by_offset(1, 0).perform()
    return until(browser, lambda: select(browser, ".tip")[0].text)


def test_a_month_draws_zooms_and_pans(browser, show):
    instance, schedule = load_instance(MONTH), load_schedule(MONTH_SCHEDULE)
    show(build_report(instance, schedule, risk=simulate(instance, schedule, runs=5)))
    until(browser, lambda: len(select(browser, ".vis-item.truck")) == len(schedule.pickups))
    assert len(select(browser, ".lane-tank .level")) == len(instance.tanks)
    assert browser.execute_script("return document.body.scrollWidth <= innerWidth")
    for label in ("Week", "Later", "Later"):
        select(browser, f"[aria-label={label}]")[0].click()
    assert browser.execute_script(WINDOWS) == ["2027-03-15T00:00:00.000Z"] * 2
    lanes = select(browser, ".vis-center")[1]
    drag = webdriver.ActionChains(browser).click_and_hold(lanes).move_by_offset(-20, 0)
    drag.move_by_offset(-200, 0).release().perform()
    until(browser, lambda: browser.execute_script(WINDOWS)[0].startswith("2027-03-16"))
    assert len(set(browser.execute_script(WINDOWS))) == 1


def test_a_breach_can_be_brought_into_view(browser, show):
    instance, schedule = load_instance(MONTH), load_schedule(MONTH_SCHEDULE)
    last = instance.tanks[-1]
    instance = instance.replace(tanks=[*instance.tanks[:-1], last.replace(min_final=last.capacity)])
    show(build_report(instance, schedule))
    select(browser, "[data-breach]")[0].click()
    assert browser.execute_script(WINDOWS)[0] == "2027-03-25T00:00:00.000Z"
    badge = until(browser, lambda: select(browser, ".vis-item.breach"))[0]
    assert "final-stock" in tooltip(browser, badge)


def test_names_are_shown_as_they_were_typed(browser, show):
    show(build_report(*example_with_markup()))
    assert browser.title == f"{MARKUP}0"
    trucks = until(browser, lambda: select(browser, ".vis-item.truck"))
    assert MARKUP in tooltip(browser, trucks[0])
    assert select(browser, "img") == []


def test_a_filtered_sheet_prints_alone(browser, show):
    schedule = load_schedule(MONTH_SCHEDULE)
    show(build_report(load_instance(MONTH), schedule))
    Select(select(browser, "#dispatcher [data-day]")[0]).select_by_visible_text("Tue 2 Mar")
    browser.execute_script("window.print = () => {}")
    select(browser, "#dispatcher [data-print]")[0].click()
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    shown = [s.get_attribute("id") for s in select(browser, "section") if s.is_displayed()]
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert shown == ["dispatcher"]
    due = sum(str(pickup.start).startswith("2027-03-02") for pickup in schedule.pickups)
    assert len(select(browser, "#dispatcher tbody tr:not([hidden])")) == due > 0


REACHABLE = """
return [...document.querySelectorAll(arguments[0])].filter((bar) => {
  const { left, top, width, height } = bar.getBoundingClientRect();
  return bar.contains(document.elementFromPoint(left + width / 2, top + height / 2));
}).length"""
LABELS = """
return [...document.querySelectorAll(".vis-item.run")].map((bar) => {
  const [box, text] = [bar, bar.querySelector("span")].map((x) => x.getBoundingClientRect());
  return text.top >= box.bottom - 1 ? "hidden" : text.right <= box.right ? "whole" : "cut";
}).sort()"""
CUT_NAMES = """
return [...document.querySelectorAll(".label b")].filter((x) => x.scrollWidth > x.clientWidth)"""


def test_crowded_bars_can_all_be_reached_and_no_label_is_cut(browser, show):
    show(build_report(*crowded()))
    browser.execute_script("document.getElementById('chart').scrollIntoView()")
    until(browser, lambda: browser.execute_script(REACHABLE, ".vis-item.truck") == 8, 10)
    assert browser.execute_script(REACHABLE, ".vis-item.run") == 2
    assert browser.execute_script(LABELS) == ["hidden", "whole"]
    assert browser.execute_script(CUT_NAMES) == []


def test_the_filter_finds_phrases_plain_letters_and_what_has_shipped(browser, show):
    show(build_report(*crowded()))
    (field,) = select(browser, "#dispatcher [type=search]")
    found = {"": [*"01234567"], "Customer E": ["0"], "muller": ["1"], "customer ea, A1": ["2"]}
    for typed, orders in (found | {"so-go": ["SO-gone"]}).items():
        field.clear()
        field.send_keys(typed)
        rows = select(browser, "#dispatcher tbody tr:not([hidden])")
        assert [row.get_attribute("data-order") for row in rows] == orders
    browser.execute_script("dispatchEvent(new Event('beforeprint'))")
    stamp = select(browser, "#dispatcher thead .stamp")[0].get_attribute("textContent")
    assert stamp.startswith("Printed ")
    assert stamp in select(browser, "html")[0].get_dom_attribute("style")
