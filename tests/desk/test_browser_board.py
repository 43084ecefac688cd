"""Editing the plan with mouse and keys, in headless Chromium at a laptop's size."""

import json

import pytest
from selenium.webdriver import ActionChains, Keys

import cpsched
from tests.browser import until
from tests.report.support import MARKUP, example_with_markup
from tests.support import DATA, ROOT

pytestmark = pytest.mark.desktop
VALID, BROKEN = "Keeps every rule", "Breaks rules"
SITE = DATA / "example/two-stage.json", DATA / "example/two-stage-schedule.json"


def rewrite(path, change):
    data = json.loads(path.read_text())
    change(data)
    path.write_text(json.dumps(data))


def test_a_run_is_dragged_and_stretched_and_esc_cancels_a_drag(page):
    rows, cost, run = page.plan(".rows"), page.text("#cost"), "production:3"
    page.grab(run, 20)
    until(page.browser, lambda: page.text("#cost") != cost)
    page.press(Keys.ESCAPE)
    until(page.browser, lambda: page.text("#cost") == cost)
    page.release()
    page.grab(run, 30)
    page.release()
    until(page.browser, lambda: page.plan(".rows") != rows)
    assert page.span(run) == pytest.approx((39, 43), abs=1)
    page.undo()
    page.wait("#undo:disabled")
    assert page.plan(".rows") == rows
    page.grab(run, 20, end=True)
    page.release()
    until(page.browser, lambda: page.plan(".rows") != rows)
    assert page.span(run) == (9, pytest.approx(33, abs=1))
    page.reads("#verdict", BROKEN)
    page.undo()
    page.reads("#verdict", VALID)
    page.press("y", holding=Keys.CONTROL)
    page.reads("#verdict", BROKEN)


@pytest.mark.parametrize("end", [False, True], ids=["middle", "edge"])
def test_a_short_run_keeps_its_length_when_dragged_in_the_month_view(visit, folder, end):
    rewrite(folder / "plant.json", lambda plant: plant.update(days=31))
    page = visit("plant.json", "plan.json")
    page.grab("production:3", 100, end=end)
    page.release()
    page.wait(".pinned")
    start, stop = page.span("production:3")
    assert (start > 90, stop - start) == (True, 4)


def test_a_truck_is_dragged_to_another_tank_of_its_grade_only(page):
    def drag_to(tank):
        top = page.bar("pickups:2").rect["y"]
        label = next(x for x in page.all(".lane-tank .label") if x.text.startswith(tank))
        down = round(label.rect["y"] + 16 - top)
        chain = ActionChains(page.browser, 40).click_and_hold(page.bar("pickups:2"))
        for _ in range(6):
            chain.move_by_offset(0, down // 6)
        chain.release().perform()

    drag_to("A1")
    page.becomes(".rows.pickups[2].tank", "A1")
    drag_to("B1")
    page.undo()
    page.wait("#undo:disabled")
    assert page.plan(".rows.pickups[2].tank") == "A3"


def test_the_rest_is_mended_around_a_run_that_was_moved_from_the_keyboard(page):
    page.press(Keys.RIGHT, Keys.RIGHT)
    page.reads("#editor", "B into B1")
    page.reads("#why", "SO-2")
    page.press(Keys.RIGHT, Keys.RIGHT, holding=Keys.SHIFT)
    until(page.browser, lambda: page.span("production:1") == (5, 8))
    page.reads("#verdict", BROKEN)
    page.press("m")
    page.reads("#answer", "The plan is mended")
    page.wait(".changed")
    assert [page.span(name) for name in page.plan(".pinned")] == [(5, 8)]
    page.reads("#verdict", VALID)


@pytest.mark.parametrize(("table", "steps"), [("batches", 3), ("production", 43)])
def test_pins_neither_wander_nor_give_way(visit, table, steps):
    page = visit(*SITE)
    page.select(f"{table}:1")
    page.press("p")
    page.wait(".pinned")
    page.select(f"{table}:0")
    start = page.span(f"{table}:0")[0]
    page.press(*[Keys.RIGHT] * min(steps, 8), holding=Keys.SHIFT)
    until(page.browser, lambda: page.span(f"{table}:0")[0] == start + min(steps, 8))
    if steps > 8:
        page.choose("#editor [name=start-day]", "Tue 2 Mar")
        page.becomes(".rows.production[0].start", "2027-03-02T11:00")
        page.choose("#editor [name=start-time]", "22:00")
        page.becomes(".rows.production[0].start", "2027-03-02T22:00")
    rows = page.plan(".rows")
    page.click("[name=mend-options]")
    page.click("dialog[open] .primary")
    page.reads("#answer", "No plan keeps all the pins")
    assert (page.plan(".rows"), page.plan(".pinned")) == (rows, [f"{table}:0", f"{table}:1"])


def test_the_form_offers_only_what_is_possible_and_a_double_click_adds_once(visit):
    page = visit(*SITE)
    page.select("production:0")
    assert page.options("#editor [name=unit]") == ["column"]
    page.select("pickups:1")
    page.press(Keys.DELETE)
    page.reads("#status", "SO-1/2")
    page.click("#add")
    page.choose("[name=kind]", "Truck or vessel")
    ActionChains(page.browser).double_click(page.wait("#editor .primary")).perform()
    page.wait(".truck.chosen")
    assert page.plan(".rows.pickups[1].start") == "2027-03-01T06:00"  # The gantry opens then.
    for table, kind in (("production", "Run"), ("batches", "Batch")):
        page.click("#add")
        page.choose("[name=kind]", kind)
        ActionChains(page.browser).double_click(page.wait("#editor .primary")).perform()
        page.wait(f".chosen[data-id='{table}:2']")
    for _ in range(3):
        page.undo()
    page.becomes(".rows.pickups.length", 1)
    assert [page.plan(f".rows.{x}.length") for x in ("production", "batches")] == [2, 2]


def test_half_hours_tank_changes_deliveries_and_vessels_are_on_the_board(visit):
    page = visit(DATA / "example/works.json", DATA / "example/works-schedule.json")
    ship = [x["order"] for x in page.plan(".rows.pickups")].index("ship")
    for name in ("tank_changes:0", "deliveries:0", f"pickups:{ship}"):
        page.select(name)
        start, stop = page.span(name)
        page.press(Keys.RIGHT, holding=Keys.SHIFT)
        until(page.browser, lambda n=name, a=start, b=stop: page.span(n) == (a + 1, b + 1))
    assert page.plan(f".rows.pickups[{ship}].start") == "2027-03-02T09:00"
    page.select("production:0")
    hours = page.plan(".rows.production[0].hours")
    page.press("+")
    page.becomes(".rows.production[0].hours", hours + 0.5)
    for table, kind in (("tank_changes", "Tank change"), ("deliveries", "Delivery")):
        count = page.plan(f".rows.{table}.length")
        page.click("#add")
        page.choose("[name=kind]", kind)
        page.click("#editor .primary")
        page.becomes(f".rows.{table}.length", count + 1)
    page.click("[name='tab:Purchases']")
    page.reads("#section", "tanker")


def test_each_of_eight_trucks_and_a_run_inside_another_can_be_selected(visit, folder):
    order = {"grade": "A", "volume": 1, "from": 0, "to": 72}
    names = [f"T-{n}" for n in range(8)]
    rewrite(folder / "plant.json", lambda x: x.update(orders=[order | {"id": n} for n in names]))
    trucks = [{"order": name, "tank": "A1", "start": 30} for name in names]
    runs = [{"tank": "A2", "start": 12, "hours": 3}, {"tank": "A1", "start": 8, "hours": 20}]
    rewrite(folder / "plan.json", lambda plan: plan.update(pickups=trucks, production=runs))
    page = visit("plant.json", "plan.json")
    for name in ("production:0", *(f"pickups:{n}" for n in range(8))):
        page.select(name)


def test_customers_are_found_and_the_sheets_print(visit, folder):
    name = "low-demand-low-stock-31d.json"
    instance = cpsched.load_instance(ROOT / "instances" / name)
    schedule = cpsched.load_schedule(DATA / "reference" / name)
    names = ["Müller", *(f"Customer {'ABCDE'[n % 5]}" for n in range(len(instance.orders) - 1))]
    orders = [x.replace(extra={"Customer": y}) for x, y in zip(instance.orders, names, strict=True)]
    cpsched.save_instance(instance.replace(orders=orders), folder / "plant.json")
    cpsched.save_schedule(schedule, folder / "plan.json")
    theirs = {x.id for x in orders if x.extra.get("Customer") == "Customer E"}
    loaded = sum(x.order in theirs for x in schedule.pickups)
    page = visit("plant.json", "plan.json")
    page.press("/", "muller")
    page.reads("#found", "1 order found")
    page.press(Keys.ESCAPE, "/", "customer e")
    page.reads("#found", f"{len(theirs)} orders found")
    assert len(page.all(".truck.found")) == loaded
    page.press(Keys.ESCAPE, "4")
    page.wait("#dispatcher [type=search]").send_keys("Customer E")
    page.reads("#dispatcher .count", f"{loaded} of")
    page.browser.execute_script("window.print = () => dispatchEvent(new Event('beforeprint'))")
    for sheet, words in (("Dispatcher", "Customer E"), ("Operator", "changeover")):
        page.click(f"[name='tab:{sheet}']")
        page.click(f"#{sheet.lower()} [data-print]")
        page.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
        paper = page.text("body")
        page.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
        assert (paper.startswith(sheet), words in paper, "rinted" in paper) == (True, True, True)


def test_names_stay_text(visit, folder):
    for name, record in zip(("plant", "plan"), example_with_markup(), strict=True):
        (folder / f"{name}.json").write_text(json.dumps(record.to_dict()))
    page = visit("plant.json", "plan.json")
    page.press("/", "img", Keys.ENTER)
    page.reads("#editor", MARKUP)
    page.press(Keys.DELETE)
    page.reads("#status", MARKUP)
    page.press("6")
    page.wait("#production-chart .main-svg")
    for key in ("unit.changeovers", "orders", "tanks.outages", "tanks"):
        page.table(key)
        assert MARKUP in page.wait("#table").get_attribute("textContent")
        assert page.all("img") == []
    page.paste(0, 1, f"{MARKUP}?")
    page.reads("#status", "fault")
    page.cell(0, 1).click()
    page.reads("#cell-help", "<img")
    page.press(Keys.F2)
    page.wait("#grid input")
    assert page.all("img") == []
