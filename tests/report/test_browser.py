"""The report in headless Chromium, at a laptop's width."""

import json
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

from cpsched.demand.simulation import simulate
from cpsched.files.store import load_instance, load_schedule
from cpsched.report.html.document import build_report
from tests.files.support import MONTH, MONTH_SCHEDULE
from tests.report.support import MARKUP, example_with_markup

pytestmark = pytest.mark.desktop
RANGE = "return document.getElementById(arguments[0]).layout.xaxis.range"


@pytest.fixture(scope="module")
def browser():
    # With both paths given, Selenium does not look for a download.
    driver_path, chromium = shutil.which("chromedriver"), shutil.which("chromium")
    assert driver_path and chromium, "run `make test-desktop`, which installs Chromium"
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in ("headless=new", "no-sandbox", "disable-dev-shm-usage", "window-size=1366,900"):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver_path)) as driver:
        driver.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": "America/New_York"})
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


def until(browser, condition):
    return WebDriverWait(browser, 120).until(lambda _: condition())


def select(browser, selector):
    return browser.find_elements("css selector", selector)


def tooltip(browser, element):
    def hover():
        webdriver.ActionChains(browser).move_to_element(element).move_by_offset(1, 0).perform()
        return browser.execute_script("return document.querySelector('.hovertext')?.textContent")

    return until(browser, hover)


def test_a_month_draws_zooms_and_explains(browser, show):
    instance, schedule = load_instance(MONTH), load_schedule(MONTH_SCHEDULE)
    show(build_report(instance, schedule, risk=simulate(instance, schedule, runs=5)))
    assert len(select(browser, "#timeline .js-fill")) == len(instance.tanks)
    assert browser.execute_script("return document.body.scrollWidth <= innerWidth")
    select(browser, "[data-length='168']")[0].click()
    for _ in range(2):
        select(browser, "[data-step='1']")[0].click()
    third_week = ["2027-03-15 00:00:00", "2027-03-22 00:00:00"]
    until(browser, lambda: browser.execute_script(RANGE, "ruler") == third_week)
    panel = select(browser, "#timeline .nsewdrag")[0]
    webdriver.ActionChains(browser).drag_and_drop_by_offset(panel, 200, 0).perform()
    until(browser, lambda: browser.execute_script(RANGE, "ruler")[0].startswith("2027-03-18"))
    assert browser.execute_script(RANGE, "ruler") == browser.execute_script(RANGE, "timeline")


def test_a_breach_can_be_brought_into_view(browser, show):
    instance, schedule = load_instance(MONTH), load_schedule(MONTH_SCHEDULE)
    last = instance.tanks[-1]
    instance = instance.replace(tanks=[*instance.tanks[:-1], last.replace(min_final=last.capacity)])
    show(build_report(instance, schedule))
    select(browser, "[data-breach]")[0].click()
    until(browser, lambda: browser.execute_script("return scrollY > 300"))
    assert browser.execute_script(RANGE, "timeline")[1] == "2027-04-01 00:00:00"
    assert "final-stock" in tooltip(browser, select(browser, "#timeline .textpoint")[0])


def test_names_are_shown_as_they_were_typed(browser, show):
    show(build_report(*example_with_markup()))
    assert browser.title == f"{MARKUP}0"
    assert select(browser, "img") == []
    assert MARKUP in tooltip(browser, select(browser, "#timeline .js-fill")[0])


def test_the_daily_plan_prints_alone(browser, show):
    show(build_report(load_instance(MONTH), load_schedule(MONTH_SCHEDULE)))
    browser.execute_script("window.print = () => {}; document.getElementById('print').click()")
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    shown = [s.get_attribute("id") for s in select(browser, "section") if s.is_displayed()]
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert shown == ["daily"]
    assert len(select(browser, "#daily article")) == 31
