"""What the report draws, read from the page itself."""

import json
import re

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from cpsched import simulate
from cpsched.checker import check
from cpsched.checker.cost import COMPONENTS
from cpsched.files.store import load_instance, load_schedule
from cpsched.handouts import dispatcher_rows
from cpsched.problem.conversion import plant_of
from cpsched.problem.schedule import Schedule
from cpsched.report.html import sheets
from cpsched.report.html.actuals import actuals_section
from cpsched.report.html.document import build_report
from cpsched.report.html.drawing import Judged, drawing
from cpsched.report.html.flow_sheet import flow_sheet
from cpsched.report.overview import show_schedule
from cpsched.report.summary import COST_LABELS
from cpsched.testing import damaged, planted
from tests.report.support import (
    body,
    drawn,
    example,
    example_with_markup,
    figures,
    lane,
    spans,
    two_stage,
    works,
)
from tests.support import DATA, EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE, run_cli

INSTANCES = DATA.parents[1] / "instances"


def levels(html, tank, hours):
    curve = lane(html, f"tank:{tank}")["curve"]
    return np.interp(hours, curve["steps"], curve["values"]).tolist()


def test_levels_holds_and_cost_are_those_of_the_worked_example():
    html = build_report(*example()).html
    assert levels(html, "A3", [24, 48, 72]) == [0, 50, 10]
    assert lane(html, "tank:B1")["held"] == [[3, 18]]
    assert lane(html, "tank:A3")["held"] == [[30, 55]]
    assert sum(figures(html)["cost-chart"]["data"][0]["x"]) == pytest.approx(1662.8)
    assert drawn(html)["breaches"] == []


def test_the_risk_section_names_every_cost_of_a_works():
    instance, schedule = works()
    html = build_report(instance, schedule, risk=simulate(instance, schedule, runs=2)).html
    assert "<td>Tank changes</td>" in html[html.index('id="risk"') :]
    assert set(COMPONENTS) <= set(COST_LABELS)


def test_a_site_has_its_units_batches_late_truck_and_cost():
    instance, schedule = two_stage()
    html = build_report(instance, schedule).html
    lanes = [x["name"] for x in drawn(html)["lanes"] if x["id"].startswith("unit:")]
    assert lanes == [unit.name for unit in instance.units]
    assert len(spans(html, "batch", f"unit:{schedule.batches[0].unit}")) == 2
    assert sum(bar.get("late", 0) for bar in drawn(html)["bars"]) == 1
    assert sum(figures(html)["cost-chart"]["data"][0]["x"]) == pytest.approx(194.7)


@pytest.mark.parametrize("name", ["shifts-1", "lines-1", "two-stage-1", "batch-1"])
def test_a_month_on_a_site_shows_the_checkers_levels_heels_and_loading_hours(name):
    instance = load_instance(INSTANCES / "sites" / f"{name}.json")
    schedule = load_schedule(DATA / "reference" / f"{name}.json")
    html, tank = build_report(instance, schedule).html, instance.tanks[-1]
    checked = check(instance, schedule).levels_kg[tank.name] / 1000
    assert levels(html, tank.name, range(len(checked))) == pytest.approx(checked.tolist())
    assert lane(html, f"tank:{tank.name}")["curve"]["floor"] == (float(tank.heel) or None)
    assert lane(html, "gantry:")["closed"][0] == [0, instance.calendar.loading_hours.from_]


def test_the_terminal_lists_each_units_campaigns_and_the_late_truck(capsys):
    instance, schedule = two_stage()
    show_schedule(instance, schedule)
    out = capsys.readouterr().out
    assert re.findall("Campaigns on (.*)", out) == [unit.name for unit in instance.units]
    assert "Late trucks" in out


def test_the_flow_sheet_runs_from_feed_to_product_and_marks_a_recycle():
    instance, _ = two_stage()
    sheet = flow_sheet(plant_of(instance))
    places = {name: int(x) for x, name in re.findall(r"translate\((\d+).*\n<title>(.*)<", sheet)}
    first, second = (unit.name for unit in instance.units)
    assert sorted(places, key=places.get) == ["feed", first, "crude", second, "fine", "Customers"]
    assert "dasharray" not in sheet
    assert "dasharray" in flow_sheet(plant_of(load_instance(INSTANCES / "stn/kondili-10h.json")))


def test_a_run_over_midnight_belongs_to_both_days_of_the_operators_sheet():
    instance, _ = example()
    schedule = Schedule.from_dict({"production": [{"tank": "A2", "start": 22, "hours": 5}]})
    page = body(build_report(instance, schedule).html)
    assert re.search(r'data-first="0" data-last="1".*Mon 1 Mar 22:00.*Tue 2 Mar 03:00', page)


def test_a_breach_is_marked_in_its_tank_at_its_hour_and_on_every_sheet():
    instance, schedule = example()
    tanks = [
        tank.replace(outages=[{"from": 4, "to": 9}]) if tank.name == "B1" else tank
        for tank in instance.tanks
    ]
    html = build_report(instance.replace(tanks=tanks), schedule).html
    assert spans(html, "outage", "tank:B1") == [(4, 9)]
    assert [(x["lane"], x["span"]) for x in drawn(html)["breaches"]] == [("tank:B1", [4, 6])]
    assert "Invalid: 1 breach" in body(html)
    assert body(html).count("This plan breaks rules") == body(html).count('class="sheet"') == 4


@pytest.mark.parametrize("shift", [-100, -2, 7, 100])
@pytest.mark.parametrize("plan", [example, two_stage])
def test_every_breach_with_a_time_has_a_place(plan, shift):
    instance, schedule = plan()
    data = schedule.to_dict()
    for rows in (value for value in data.values() if isinstance(value, list)):
        for n, row in enumerate(rows):
            row["start"] = shift + n
    report = build_report(instance, Schedule.from_dict(data))
    timed = sum(violation.start is not None for violation in report.verdict.violations)
    shown = drawn(report.html)
    marks = [x for x in shown["breaches"] if x["span"]]
    assert len(marks) == timed > 0
    assert {x["lane"] for x in marks} <= {x["id"] for x in shown["lanes"]}
    assert all(0 <= x["span"][0] < x["span"][1] <= shown["steps"] for x in marks)


def test_plant_options_are_drawn():
    instance, schedule = example()
    first = instance.grades[0].replace(safety_stock=500, safety_ullage=5, margin_cost=1)
    unit = instance.unit.replace(idle_cost=10)
    html = build_report(
        instance.replace(grades=[first, *instance.grades[1:]], unit=unit), schedule
    ).html
    assert [lane(html, f"margin:A {x}")["curve"]["floor"] for x in ("stock", "room")] == [500, 5]
    assert {"Idle unit", "Safety margins"} <= set(
        figures(html)["cost-chart"]["data"][0]["hovertext"]
    )


@pytest.mark.parametrize("path", sorted((DATA / "small").glob("*.json"))[::6], ids=lambda p: p.stem)
def test_any_plant_can_be_drawn_with_nothing_planned(path):
    instance = load_instance(path)
    lanes = {x["id"] for x in drawn(build_report(instance, Schedule()).html)["lanes"]}
    assert lanes >= {f"tank:{tank.name}" for tank in instance.tanks}


def test_names_stay_text():
    html = build_report(*example_with_markup()).html
    assert "<img src=x>" not in html
    assert "<img" not in json.dumps(figures(html))
    assert "&lt;img src=x&gt;" in body(html)


def test_the_command_adds_risk_to_a_valid_schedule_only(capsys, tmp_path):
    page, empty = tmp_path / "plan.html", tmp_path / "empty.json"
    command = ("report", EXAMPLE_INSTANCE, "-o", page)
    code, out, _ = run_cli(capsys, *command, EXAMPLE_SCHEDULE, "--runs", 5, "--json")
    assert (code, json.loads(out)["cost"]) == (0, 1662.8)
    assert "5 random months" in body(page.read_text(encoding="utf-8"))
    empty.write_text("{}")
    assert run_cli(capsys, *command, empty)[0] == 1
    assert "random months" not in body(page.read_text(encoding="utf-8"))


def test_the_page_never_replaces_its_own_input(capsys, tmp_path):
    schedule = tmp_path / "schedule.json"
    schedule.write_text("{}")
    assert run_cli(capsys, "report", EXAMPLE_INSTANCE, schedule, "-o", schedule)[0] == 2
    assert schedule.read_text() == "{}"


def test_solve_writes_the_report_and_a_workbook(capsys, tmp_path):
    page, book = tmp_path / "plan.html", tmp_path / "plan.xlsx"
    command = ("solve", EXAMPLE_INSTANCE, "--engine", "cpsat", "--workers", 1, "--gap", 0.9)
    assert run_cli(capsys, *command, "--report", page, "-o", book)[0] == 0
    assert "✓ Valid" in body(page.read_text(encoding="utf-8"))
    assert run_cli(capsys, "check", EXAMPLE_INSTANCE, book)[0] == 0


def test_a_works_shows_shifts_loads_swing_tanks_vessels_and_deliveries():
    html = build_report(*works()).html
    assert lane(html, "unit:kettle")["closed"][0] == [0, 12]
    assert lane(html, "tank:S1")["contents"] == [[0, 2, 1], [2, 96, 2]]
    assert lane(html, "tank:S1")["held"] == [[26, 65]]
    crew = lane(html, "resource:crew")["curve"]
    assert np.interp([11, 13, 18, 23], crew["steps"], crew["values"]).tolist() == [0, 1, 0, 1]
    assert spans(html, "tank-change", "tank:S1") == [(2, 5)]
    assert spans(html, "vessel", "tank:S1") == [(65, 68)]
    assert spans(html, "delivery", "tank:RAW") == [(8, 9), (10, 11)]
    assert "Purchase list" in body(html)


@settings(max_examples=40)
@given(st.sampled_from(["state", "works"]).flatmap(lambda x: planted(kind=x) | damaged(kind=x)))
def test_any_plan_has_lanes_for_its_bars_and_breaches_and_nothing_implied_before_now(case):
    judged = Judged.of(case.instance, case.schedule)
    shown = drawing(judged)
    assert {x["lane"] for x in shown["bars"] + shown["breaches"]} <= {
        x["id"] for x in shown["lanes"]
    }
    if judged.verdict.valid:
        timed = [x for x in shown["bars"] if x["kind"] not in ("in-hand", "stay", "voyage")]
        assert all(x["start"] >= shown["now"] for x in timed)
    for sheet in (sheets.operator_sheet, sheets.order_sheet, sheets.stock_sheet):
        assert ("breaks rules" in sheet(judged)) <= (not judged.verdict.valid)
    assert sheets.dispatcher_sheet(judged).count("data-order=") == len(case.schedule.pickups)


def test_the_sheets_of_a_plant_without_a_plan_raise_no_alarm():
    sheet = sheets.order_sheet(Judged.of(example()[0], Schedule()))
    assert ("breaks rules" in sheet, "to plan" in sheet) == (False, True)


def test_actuals_are_summed_by_week():
    instance, schedule = example()
    days = [("2027-02-21", 10, 10), ("2027-02-22", 100, 80), ("2027-02-28", 50, 45.5)]
    made = [{"day": day, "grade": "A", "planned": a, "tonnes": b} for day, a, b in days]
    gauged = [{"tank": "A1", "at": f"{day}T07:00", "planned": a, "tonnes": b} for day, a, b in days]
    assert "against actual" not in body(build_report(instance, schedule).html)
    section = actuals_section(instance.replace(log={"made": made, "gauged": gauged}))
    rows = [re.findall(r">([^<>]+)</td>", row) for row in section.split("<tr")]
    assert ["Mon 22 Feb", "A", "150.0", "125.5", "-24.5"] in rows
    assert ["Mon 22 Feb", "A1", "2", "50.0", "45.5", "-4.5", "-24.5"] in rows
    assert ["Mon 15 Feb", "A", "10.0", "10.0"] in rows


def test_a_truck_that_an_update_let_be_late_still_shows_as_late():
    instance, schedule = example()
    pickup = schedule.pickups[-1]
    step = instance.clock.step(pickup.start)
    orders = [
        x.replace(from_=0, to=step - 2) if x.id == pickup.order else x for x in instance.orders
    ]
    late = {"kind": "late", "subject": pickup.order, "until": step + 1}
    instance = instance.replace(orders=orders, concessions=[late])
    report = build_report(instance, schedule)
    assert report.verdict.valid
    assert [x["order"] for x in drawn(report.html)["bars"] if x.get("late")] == [pickup.order]
    assert f"{pickup.order} may load late" in body(report.html)
    assert [x["hours late"] for x in dispatcher_rows(instance, schedule) if x["hours late"]] == [3]
