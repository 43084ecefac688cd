"""What the report draws, read from the page itself."""

import json

import pytest

from cpsched.files.store import load_instance
from cpsched.problem.schedule import Schedule
from cpsched.report.html.document import build_report
from tests.report.support import body, example, example_with_markup, figures, traces
from tests.support import DATA, EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE, run_cli

HOUR_MS = 3_600_000


def panel_of(html, tank):
    return next(t["yaxis"] for t in traces(html, "level") if f">{tank}<" in t["hovertemplate"])


def spans(html, name, panel):
    found = [trace for trace in traces(html, name) if trace["yaxis"] == panel]
    return [(b, x // HOUR_MS) for t in found for b, x in zip(t["base"], t["x"], strict=True)]


def test_levels_holds_and_cost_are_those_of_the_worked_example():
    html = build_report(*example()).html
    level = next(t for t in traces(html, "level") if t["yaxis"] == panel_of(html, "A3"))
    assert level["y"][24::24] == [0, 50, 10]
    assert spans(html, "test hold", panel_of(html, "B1")) == [("2027-03-01 03:00", 15)]
    assert spans(html, "test hold", panel_of(html, "A3")) == [("2027-03-02 06:00", 25)]
    assert sum(figures(html)["cost-chart"]["data"][0]["x"]) == pytest.approx(1662.8)
    assert traces(html, "breach") == []


def test_the_daily_plan_cuts_a_run_at_midnight():
    instance, _ = example()
    schedule = Schedule.from_dict({"production": [{"tank": "A2", "start": 22, "hours": 5}]})
    first, second = body(build_report(instance, schedule).html).split("<article>")[1:3]
    assert "22:00–24:00" in first
    assert "00:00–03:00" in second


def test_a_breach_is_marked_in_its_tank_at_its_hour():
    instance, schedule = example()
    tanks = [
        tank.replace(outages=[{"from": 4, "to": 9}]) if tank.name == "B1" else tank
        for tank in instance.tanks
    ]
    html = build_report(instance.replace(tanks=tanks), schedule).html
    assert spans(html, "outage", panel_of(html, "B1")) == [("2027-03-01 04:00", 5)]
    assert spans(html, "breach band", panel_of(html, "B1")) == [("2027-03-01 04:00", 2)]
    assert "Invalid: 1 breach" in body(html)


@pytest.mark.parametrize("shift", [-100, -2, 7, 100])
def test_every_breach_with_a_time_has_a_mark(shift):
    instance, schedule = example()
    data = schedule.to_dict()
    for rows in (value for value in data.values() if isinstance(value, list)):
        for n, row in enumerate(rows):
            row["start"] = shift + n
    report = build_report(instance, Schedule.from_dict(data))
    timed = sum(violation.start is not None for violation in report.verdict.violations)
    marked = sorted(n for trace in traces(report.html, "breach") for n in trace["meta"])
    assert timed
    assert marked == list(range(1, timed + 1))


def test_plant_options_are_drawn():
    instance, schedule = example()
    first = instance.grades[0].replace(safety_stock=500, safety_ullage=5, margin_cost=1)
    unit = instance.unit.replace(idle_cost=10)
    html = build_report(
        instance.replace(grades=[first, *instance.grades[1:]], unit=unit), schedule
    ).html
    assert len(traces(html, "level")) == len(instance.tanks) + 2
    assert {"Idle unit", "Safety margins"} <= set(
        figures(html)["cost-chart"]["data"][0]["hovertext"]
    )


@pytest.mark.parametrize("path", sorted((DATA / "small").glob("*.json"))[::6], ids=lambda p: p.stem)
def test_any_plant_can_be_drawn_with_nothing_planned(path):
    instance = load_instance(path)
    assert len(traces(build_report(instance, Schedule()).html, "level")) >= len(instance.tanks)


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
