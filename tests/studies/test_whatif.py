import csv
import json
import math
import sys
from decimal import Decimal

import pytest
from python_calamine import CalamineWorkbook

from cpsched.checker import check
from cpsched.files.store import load_instance, load_schedule
from cpsched.report.study import conclusion
from cpsched.report.study_files import save_study
from cpsched.studies.scenarios import prepare
from cpsched.studies.sharing import results_of
from cpsched.studies.study import ScenarioResult, Study, ranked
from cpsched.studies.task import TaskResult
from cpsched.studies.whatif import whatif
from tests.studies.support import DEPOT, PLANT, QUICK, costs, priced, write_json
from tests.support import EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE, read_json, run_cli

NASTY = "=1+1 </script><b>$x^$ ../up"


def test_a_study_from_the_command_line(tmp_path, capsys):
    scenarios = [
        *priced(2),
        {"name": NASTY, "scale": {"demand": 2}},
        {"name": "shut", "add": {"tanks.T.1.outages": {"from": "2027-03-01", "days": 1}}},
    ]
    files = [write_json(tmp_path / "i.json", PLANT), write_json(tmp_path / "s.json", scenarios)]
    out = tmp_path / "study"
    words = ["whatif", *files, "--time-each", 60, "--workers", 1, "--simulate", 5, "-o", out]
    code, printed, _ = run_cli(capsys, *words, "--json", "-o", tmp_path / "chart.png")
    data = json.loads(printed)
    assert [(s["status"], s["cost"], s["difference"], s["rank"]) for s in data["scenarios"]] == [
        ("optimal", 70, None, None),
        ("optimal", 140, 70, [2, 2]),
        ("optimal", 40, -30, [1, 1]),
        ("infeasible", None, None, None),
    ]
    assert (code, data["cheapest"], data["cheapest_proved"]) == (0, NASTY, True)
    assert {item["subject"] for item in data["scenarios"][3]["conflict"]} == {"007", "T.1"}
    assert 0 < data["scenarios"][1]["risk"]["service_level"] <= 1

    with open(out / "results.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert rows[2]["name"] == f"'{NASTY}" and "007" in rows[3]["conflict"]
    for row in rows[:3]:
        instance = load_instance(out / row["schedule"].replace(".schedule.", ".instance."))
        assert check(instance, load_schedule(out / row["schedule"])).cost == Decimal(row["cost"])
    sheet = CalamineWorkbook.from_path(out / "results.xlsx").get_sheet_by_name(
        "Scenarios", load_merged_cells=False
    )
    assert sheet.to_python()[3][:3] == [NASTY, "optimal", 40]
    page = (out / "results.html").read_text(encoding="utf-8")
    assert NASTY not in page and "&lt;/script&gt;&lt;b&gt;" in page
    assert (tmp_path / "chart.png").read_bytes().startswith(b"\x89PNG")

    code, printed, _ = run_cli(capsys, *words)
    assert code == 0 and "4 of 4 were saved earlier" in printed
    assert "shut is impossible" in printed and "No other scenario can cost less" in printed


def test_nothing_is_solved_if_any_scenario_is_bad(tmp_path, capsys):
    scenarios = [*priced(2), {"name": "typo", "set": {"grades.Q.rate": 1}}]
    files = [write_json(tmp_path / "i.json", PLANT), write_json(tmp_path / "s.json", scenarios)]
    code, _, errors = run_cli(capsys, "whatif", *files, "--folder", tmp_path / "out")
    assert code == 2 and "s.json: scenario 2 (typo), set grades.Q.rate" in errors
    assert not list((tmp_path / "out").rglob("*.json"))
    code, _, errors = run_cli(capsys, "whatif", *files, "--folder", tmp_path, "-o", files[1])
    assert code == 2 and "is also an input" in errors


def test_only_what_is_missing_changed_or_damaged_is_solved_again(tmp_path):
    whatif(DEPOT, priced(2, 3, 4, 5), folder=tmp_path, **QUICK)
    saved = {read_json(path)["cost"]: path for path in (tmp_path / "saved").iterdir()}
    saved["280.00"].write_text("{cut off")
    write_json(saved["350.00"], read_json(saved["350.00"]) | {"cost": "1.00", "bound": "1.00"})
    scenarios = [priced(2)[0] | {"name": "renamed"}, priced(9)[0] | {"name": "at 3"}, *priced(4, 5)]
    study = whatif(DEPOT, scenarios, folder=tmp_path, **QUICK)
    assert costs(study) == {"base": 70, "renamed": 140, "at 3": 630, "at 4": 280, "at 5": 350}
    assert [s.reused for s in study.scenarios] == [True, True, False, False, False]


def test_an_interrupted_study_resumes(tmp_path):
    def interrupt(progress):
        if progress.done >= 2:
            raise KeyboardInterrupt

    first = whatif(DEPOT, priced(2, 3, 4, 5), folder=tmp_path, on_progress=interrupt, **QUICK)
    assert not first.complete and first.scenarios[-1].interrupted
    second = whatif(DEPOT, priced(2, 3, 4, 5), folder=tmp_path, **QUICK)
    assert second.complete and list(costs(second).values()) == [70, 140, 210, 280, 350]
    assert [s.reused for s in second.scenarios[:2]] == [True, True]
    assert not second.scenarios[-1].reused


def _figures(**spans):
    return ranked(
        [
            ScenarioResult(
                name=name,
                status=status,
                bound=None if bound is None else Decimal(bound),
                cost=None if cost is None else Decimal(cost),
                instance=DEPOT,
            )
            for name, (status, bound, cost) in spans.items()
        ]
    )


def test_scenarios_whose_gaps_overlap_share_their_ranks():
    results = _figures(
        base=("feasible", 90, 100),
        a=("feasible", 95, 105),
        b=("feasible", 100, 110),
        c=("optimal", 120, 120),
        d=("optimal", 120, 120),
        e=("infeasible", None, None),
    )
    assert [s.rank for s in results] == [None, (1, 2), (1, 2), (3, 3), (3, 3), None]
    assert (results[1].difference, results[1].difference_range) == (5, (-5, 15))
    assert "not proved: 1 other scenario" in conclusion(Study(results, "auto", 0))


@pytest.mark.parametrize(("bound", "rank"), [(None, (1, 2)), (79, (1, 2)), (80, (1, 1))])
def test_a_scenario_with_no_answer_may_still_be_the_cheapest(bound, rank):
    results = _figures(base=("optimal", 9, 9), a=("optimal", 80, 80), b=("unknown", bound, None))
    assert results[1].rank == rank


def test_a_cheaper_schedule_is_borrowed_only_where_it_is_valid():
    spare = {"id": "x", "grade": "P", "volume": 20, "from": 0, "to": 6, "firm": False}
    base = prepare(DEPOT, [{"name": "b", "add": {"orders": spare}}]).instances["b"]
    scenarios = [
        {"name": "lucky", "set": {"gantry.bays": 1}},
        {"name": "barred", "add": {"tanks.T.1.outages": {"from": 0, "to": 6}}},
        {"name": "refuted", "set": {"gantry.bays": 2}},
    ]
    firm = {"order": "007", "tank": "T.1", "start": 8}
    poor = TaskResult(status="feasible", cost=70, bound=50, schedule={"pickups": [firm]})
    both = {"pickups": [firm, {"order": "x", "tank": "T.1", "start": 1}]}
    outcomes = {
        "base": poor,
        "lucky": TaskResult(status="feasible", cost=50, schedule=both),
        "barred": poor,
        "refuted": TaskResult(status="infeasible"),
    }
    results = results_of(prepare(base, scenarios).instances, outcomes, math.inf)
    assert [(s.status, s.cost, s.schedule_from) for s in results] == [
        ("optimal", 50, "lucky"),
        ("feasible", 50, None),
        ("feasible", 70, None),
        ("feasible", 50, "lucky"),
    ]
    assert "withdrawn" in results[3].warnings[0]


def test_a_looser_plant_is_never_dearer_than_the_base_case_even_with_no_time_left():
    spare = {"id": "x", "grade": "P", "volume": 20, "from": 0, "to": 6, "firm": False}
    base = prepare(DEPOT, [{"name": "b", "add": {"orders": spare}}]).instances["b"]
    instances = prepare(base, [{"name": "bigger", "scale": {"tanks.*.capacity": 2}}]).instances
    poor = [{"order": "007", "tank": "T.1", "start": 8}]
    good = [*poor, {"order": "x", "tank": "T.1", "start": 1}]
    outcomes = {
        "base": TaskResult(status="feasible", cost=50, schedule={"pickups": good}),
        "bigger": TaskResult(status="feasible", cost=70, schedule={"pickups": poor}),
    }
    bigger = results_of(instances, outcomes, deadline=0)[1]
    assert (bigger.cost, bigger.schedule_from) == (50, "base")


def test_robust_plans_are_compared_by_their_expected_costs(tmp_path, capsys):
    scenarios = [*priced(2), {"name": "größer 大", "scale": {"tanks.*.capacity": 2}}]
    files = [write_json(tmp_path / "i.json", PLANT), write_json(tmp_path / "s.json", scenarios)]
    words = ["whatif", *files, "--robust", "--runs", 20, "--time-each", 60, "--workers", 1]
    words += ["--no-disturbances", "-o", tmp_path / "study", "-o", tmp_path / "chart.svg"]
    code, printed, _ = run_cli(capsys, *words, "--json")
    data = json.loads(printed)
    figures = [(s["risk"]["expected_cost"], s["difference"], s["rank"]) for s in data["scenarios"]]
    assert figures == [(70, None, None), (140, 70, None), (70, 0, None)]
    assert (code, data["robust"], data["cheapest_proved"]) == (0, True, False)
    assert "Lowest expected cost: größer 大, at 70.00" in run_cli(capsys, *words)[1]


def test_a_name_that_the_locale_cannot_spell_still_gets_its_files(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "getfilesystemencoding", lambda: "ascii")
    names = ("base", "größer", "大", "小")
    results = [ScenarioResult(name=name, status="unknown", instance=DEPOT) for name in names]
    save_study(Study(tuple(results), "auto", 0), tmp_path)
    stems = {path.name.partition(".")[0] for path in (tmp_path / "scenarios").iterdir()}
    assert stems == {"base", "grosser", "scenario", "scenario-2"}


def test_barges_and_changeovers_are_counted():
    outcome = TaskResult(status="feasible", cost=1662.8, schedule=read_json(EXAMPLE_SCHEDULE))
    (result,) = results_of({"base": load_instance(EXAMPLE_INSTANCE)}, {"base": outcome}, 0)
    # The unit was on A, makes B, and goes back to A.
    assert (result.barges, result.changeovers) == (1, 2)
