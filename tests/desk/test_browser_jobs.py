"""A planner's jobs from end to end, with only the browser."""

import pytest
from selenium.webdriver import Keys

import cpsched
from tests.browser import until

pytestmark = pytest.mark.desktop
VALID = "Keeps every rule"
HEAD = "Order;Customer;Material;Qty;From;To\n"


def morning(page, day, export=None):
    """Opens the update's form, for 06:00 on a day of March."""
    if export:
        page.drop(export)
        assert page.value("dialog[open] [name=use]") == "update"
        page.click("dialog[open] .primary")
    else:
        page.click("#update")
    page.put("dialog[open] [name=now-day]", f"2027-03-{day:02}")
    page.choose("dialog[open] [name=now-time]", "06:00")


def printed_banner(page):
    page.click("[name='tab:Operator']")
    page.wait("#section [data-print]")
    page.browser.execute_script("document.querySelector('.sheet').classList.add('printed')")
    page.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        return page.wait("#banner").text
    finally:
        page.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})


def accept(page):
    page.click("[name=accept-0]")
    until(page.browser, lambda: not page.text("#answer"))


def test_a_new_plant_gets_its_robust_plan_and_runs_for_three_mornings(visit, folder):
    page = visit()
    page.click("[name=new]")
    page.table_is_current("")
    # A table that has just been opened takes typing without a click.
    page.press("North", Keys.ENTER)
    page.type(1, 0, "2027-03-01")
    page.type(2, 0, 6)
    page.table("grades")
    page.wait("#grid:focus-within")
    page.press(Keys.TAB.join(("red", "10", "lots")), Keys.ENTER)
    page.wait(".fault[data-cell='0:2']")
    page.reads("#status", "'lots' is text")
    page.wait("#solve:disabled")
    page.type(0, 2, 0.5)
    page.type(1, 0, "blue", 8, 0.5)
    page.table("tanks")
    page.paste(0, 0, "R1\tred\t\t200\t60\nB1\tblue\t\t200\t\nX\tblue\t\t1\t\n")
    page.table_is_current("tanks")
    page.cell(2, 0).click()
    page.click("[name=delete-rows]")
    page.becomes(".tanks.length", 2)
    page.table("unit.changeovers")
    page.type(0, 1, 2)
    page.type(1, 0, 3)
    page.table("orders")
    days, grades = {"1": 1, "2": 2, "3": 4, "4": 5}, {"2": "blue", "4": "blue"}
    for row, (name, day) in enumerate(days.items()):
        page.type(row, 0, name, grades.get(name, "red"), 20, *[f"2027-03-0{day}"] * 2)
    page.becomes(".orders.length", 4)
    page.solve("robust")
    page.reads("#answer", "The robust plan is ready")
    page.reads("#cost", "Robust plan")
    page.select("production:0")
    page.reads("#why", "Why it is here")

    for day in (2, 3, 4):
        days[f"N-{day}"] = 5
        lines = [
            f"{name};Müller;{grades.get(name, 'red')};20;2027-03-0{due};2027-03-0{due}\n"
            for name, due in days.items()
            if due >= day
        ]
        (folder / "erp.csv").write_text(HEAD + "".join(lines), encoding="utf-8")
        morning(page, day, folder / "erp.csv")
        page.click("dialog[open] .primary")
        page.reads("#answer", f"{day} Mar 06:00")
        accept(page)
    page.reads("#verdict", VALID)
    page.reads("#cost", "Robust plan")
    page.press("/", "1")
    page.reads("#found", "shipped on Mon 1 Mar")
    page.click("[name='tab:Actual']")
    page.wait("#section table")
    page.press("s", holding=Keys.CONTROL)
    page.click("dialog[open] .primary")
    page.reads("#toast", "Saved North.xlsx")
    instance, schedule = cpsched.load_plan(folder / "North.xlsx")
    assert cpsched.check(instance, schedule).valid
    assert {x.id for x in (*instance.orders, *instance.shipped)} == set(days)
    assert [x.idle_hours for x in instance.unit.changeovers] == [2, 3]


def test_a_search_shows_its_cost_and_can_be_stopped(page, monkeypatch):
    solve = cpsched.solve

    def until_stopped(*given, stop, **named):
        result = solve(*given, **named)
        stop.wait(120)
        return result

    monkeypatch.setattr(cpsched, "solve", until_stopped)
    page.select("production:1")
    page.press("p")
    page.wait(".pinned")
    page.solve("cheapest")
    page.reads("#task", "Cost ")
    page.click("#stop")
    page.reads("#answer", "It costs")
    assert [page.span(name) for name in page.plan(".pinned")] == [(3, 6)]


def test_the_cheapest_replaces_a_robust_plan_only_after_a_question(page):
    page.solve("robust")
    page.reads("#cost", "Robust plan")
    page.solve("tradeoff")
    page.reads("#answer", "the one to run")
    page.click("[name=decline]")
    page.solve("cheapest")
    page.reads("dialog[open] h2", "Give up the robust plan?")
    assert page.plan(".robust")
    page.click("dialog[open] .primary")
    page.reads("#cost", "Not robust")


def test_a_what_if_and_a_limit_stand_beside_the_plan(page):
    page.press("w")
    page.wait("#banner [name=keep]")
    page.table("barges")
    page.type(0, 1, 75)
    page.reads("#status", "barge-1, capacity")
    page.solve("cheapest")
    page.reads("#answer", "It costs")
    page.click("[name=differences]")
    page.wait(".vis-item.was")
    page.reads("#status", "1,662.80")
    assert "what-if" in printed_banner(page)
    page.click("[name=go-back]")
    page.becomes(".cost", 1662.8)
    page.click("#limits")
    page.reads("#answer", "Saves")
    page.click("[name=accept-0]")
    page.click("#banner [name=keep]")
    page.becomes(".what_if", None)
    assert page.plan(".cost") < 1662.8


def test_an_order_is_declined_and_then_accepted(page):
    for answer, trucks in (("[name=decline]", 3), ("[name=accept-0]", 4)):
        page.press("n")
        page.wait("dialog[open] [name=volume]").send_keys("5", Keys.ENTER)
        page.reads("#answer", "Yes, we can take it")
        page.wait(".truck.changed")
        page.click(answer)
        until(page.browser, lambda: not page.text("#answer"))
        assert page.plan(".rows.pickups.length") == trucks
    page.reads("#verdict", VALID)


def test_an_update_keeps_its_form_and_is_not_saved_unaccepted(page, folder):
    morning(page, 2)
    page.wait("dialog[open] [name=days]").send_keys("6")
    page.click("[name=no-show]")
    page.wait(".event [name=subject]").send_keys("SO-1")
    page.put(".event [name=start-day]", "2027-03-04")
    page.put(".event [name=end-day]", "2027-03-05")
    page.click("[name=level]")
    page.wait(".event [name=tonnes]").send_keys("9000", Keys.ENTER)
    page.reads("dialog[open] .faults", "A1")
    page.wait(".event [name=tonnes]").send_keys(Keys.BACKSPACE * 4, "12", Keys.ENTER)
    page.reads("#answer", "The plan from Tue 2 Mar 06:00")
    page.wait(".backdrop .now")
    page.reads("#source", "Tue 2 Mar 06:00")
    # The header describes the plan on the sheet, and not the proposal.
    page.click("[name='tab:Dispatcher']")
    page.reads("#source", "Mon 1 Mar")
    page.browser.refresh()
    page.click("#update")
    assert [page.value(f".event [name={x}]") for x in ("end-day", "tonnes")] == ["2027-03-05", "12"]
    page.press(Keys.ESCAPE)
    page.press("s", holding=Keys.CONTROL)
    page.reads("dialog[open]", "A proposal is still open")
    page.click("dialog[open] .primary")
    page.reads("#toast", "Saved")
    (truck,) = (x for x in cpsched.load_schedule(folder / "plan.json").pickups if x.order == "SO-1")
    assert truck.start.day in (4, 5)
    page.click("#update")
    page.wait("dialog[open]")
    assert page.all(".event") == []


def test_an_exports_options_reach_the_update_and_a_mass_cancellation_is_said(page, folder):
    page.table("orders")
    page.paste(3, 0, "".join(f"X-{n}\tA\t1\t2027-03-03\t2027-03-03\n" for n in range(5)))
    page.becomes(".orders.length", 8)
    (folder / "erp.csv").write_text(HEAD + "N-1;Acme;A;5000;2027-03-03;2027-03-03\n")
    page.drop(folder / "erp.csv")
    page.click("dialog[open] summary")
    page.choose("dialog[open] [name=unit]", "kilograms")
    page.choose("dialog[open] [name=use]", "all open orders: go to the morning's update")
    page.click("dialog[open] .primary")
    page.put("dialog[open] [name=now-day]", "2027-03-01")
    page.choose("dialog[open] [name=now-time]", "00:00")
    page.click("dialog[open] .primary")
    until(page.browser, lambda: page.text("dialog[open] .faults"))
    assert "--" not in page.text("dialog[open] .faults")
    page.click("[name=trust_export]")
    page.click("dialog[open] .primary")
    page.reads("#answer h2", "8 orders cancelled")
    accept(page)
    assert [(x["id"], x["tonnes"]) for x in page.plan(".orders")] == [("N-1", 5)]


def test_a_firm_order_with_no_place_stays_in_the_header(page):
    morning(page, 1)
    page.choose("dialog[open] [name=now-time]", "01:00")
    page.click("[name=down]")
    page.put(".event [name=end-day]", "2027-03-20")
    page.click("dialog[open] .primary")
    page.reads("#answer h2", "Not everything fits")
    accept(page)
    page.reads("#verdict", "Given up")
    page.reads("#status", "SO-2")


def test_an_impossible_order_is_explained_and_repaired(page, folder):
    for volume, where, words in (("lots", "dialog", "column D"), (900, "#answer", "Read 1 order")):
        (folder / "erp.csv").write_text(HEAD + f"HUGE;Acme;B;{volume};2027-03-01;2027-03-01\n")
        page.drop(folder / "erp.csv")
        page.reads("dialog[open] h2", "erp.csv")
        page.choose("dialog[open] [name=use]", "new orders: add them")
        page.click("dialog[open] .primary")
        page.reads(where, words)
        page.press(Keys.ESCAPE)
    page.solve("robust")
    page.reads("#answer", "No plan is possible")
    assert "HUGE" in page.text("#answer")
    page.click("[name=accept-0]")
    page.reads("#answer", "Solve again")
    page.reads("#verdict", VALID)
