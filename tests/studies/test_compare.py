import csv
import json
from decimal import Decimal

import pytest

from benchmarks.thesis import duel
from cpsched.errors import InputError
from cpsched.studies.compare import compare
from cpsched.studies.comparison import EngineRun, contradictions
from cpsched.studies.entrants import entrants_of
from cpsched.studies.scores import scores
from tests.studies.support import DEPOT, PLANT, write_json
from tests.support import DATA, read_json, run_cli


def run(engine="cpsat", status="feasible", cost=None, bound=None, **more):
    figures = {"cost": cost and Decimal(cost), "bound": bound and Decimal(bound)}
    more = {"instance": "i", "days": 2, "valid": True if cost else None} | figures | more
    return EngineRun(engine=engine, status=status, **more)


def test_a_comparison_from_the_command_line(tmp_path, capsys):
    files = [write_json(tmp_path / "i.json", PLANT), DATA / "small" / "tiny-47.json"]
    words = ["compare", *files, "--engines", "cpsat,mip,mip:simplified", "--time-each", 60]
    words += ["--workers", 1, "--folder", tmp_path]
    outputs = [w for name in ("r.csv", "r.json", "r.svg") for w in ("-o", tmp_path / name)]
    code, printed, _ = run_cli(capsys, *words, *outputs, "--json")
    data = json.loads(printed)
    assert [
        (r["instance"], r["status"], r["cost"], r["bound"], r["valid"]) for r in data["runs"]
    ] == [
        ("depot", "optimal", 70, 70, True),
        ("depot", "optimal", 70, 70, True),
        ("depot", "feasible", 70, None, True),
        ("tiny-47", "infeasible", None, None, None),
        ("tiny-47", "infeasible", None, None, None),
        ("tiny-47", "unknown", None, None, None),
    ]
    assert code == 0 and data["complete"] and not data["contradictions"]
    assert data["runs"][5]["variant_status"] == "infeasible"
    assert all(r["variables"] and r["constraints"] for r in data["runs"])
    assert read_json(tmp_path / "r.json") == data
    with open(tmp_path / "r.csv", encoding="utf-8-sig", newline="") as file:
        assert [row["engine"] for row in csv.DictReader(file)] == ["cpsat", "mip", "mip"] * 2
    assert "<svg" in (tmp_path / "r.svg").read_text(encoding="utf-8")

    code, printed, _ = run_cli(capsys, *words)
    assert code == 0 and "6 of 6 were saved earlier" in printed

    for path in (tmp_path / "saved").iterdir():
        if read_json(path)["status"] == "optimal":
            write_json(path, read_json(path) | {"bound": "75"})
    code, printed, _ = run_cli(capsys, *words)
    assert code == 1
    assert "depot: cpsat bounds the cost at 75.00, but mip:full has a schedule at 70.00" in printed


def test_the_whole_limit_is_shared_equally():
    result = compare([DEPOT, DEPOT], engines=["cpsat"], time_limit=100, workers=1)
    assert 45 < result.time_each < 50
    assert [(r.instance, r.cost) for r in result.runs] == [("depot (1)", 70), ("depot (2)", 70)]


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (run("mip", "infeasible"), "mip says infeasible"),
        (run("mip", "unknown", bound="100.02"), "bounds the cost at 100.02"),
        (run("mip", "optimal", "110", "110"), "bounds the cost at 110.00"),
        (run("mip", "unknown", variant="full", valid=False), "the checker rejects"),
        (run("auto", warnings=("a solver's proof is withdrawn, because",)), "own schedule refutes"),
        (run("mip", "unknown", bound="100.01"), None),
        (run("mip", "infeasible", instance="another"), None),
        (run("mip", "unknown", variant="no-waste", valid=False), None),
        (run("mip", "unknown", variant="no-pumping", variant_status="infeasible"), None),
        (run("mip", "unknown", variant="simplified", variant_bound=Decimal(500)), None),
    ],
)
def test_contradictions(other, words):
    found = contradictions([run(cost="100", bound="90"), other])
    assert [words in line for line in found] == ([True] if words else [])


def test_two_solvers_must_agree_on_a_variant():
    same = {"engine": "mip", "status": "unknown", "variant": "no-waste"}
    highs = run(**same, mip_solver="highs", variant_cost=Decimal(5))
    scip = run(**same, mip_solver="scip", variant_status="infeasible")
    assert "mip:no-waste:scip says infeasible" in contradictions([highs, scip])[0]


def test_a_time_out_stays_in_the_mean_gap():
    runs = [
        run(cost="100", bound="90"),
        run(status="unknown", instance="j"),
        run(status="infeasible", instance="k"),
        run(status="unknown", instance="never started", interrupted=True),
        run("auto", cost="80"),
    ]
    score = scores(runs)[0]
    assert (score.runs, score.schedules, score.proofs, score.mean_excess) == (3, 1, 1, 0.25)
    assert score.mean_gap == pytest.approx(1.1 / 3)


def test_the_benchmark_credits_the_mip_where_it_wins():
    mips = [run("mip", "unknown"), run("mip", "optimal", "90", "90", seconds=3.0)]
    assert duel(mips, run(cost="100", bound="80")) == {"cost": 1, "bound": 1, "proof": 1}
    assert duel(mips, run("auto", "optimal", "90", "90", seconds=1.0)) == {
        "cost": 0,
        "bound": 0,
        "proof": -1,
    }


def test_engine_names():
    found = entrants_of(["CPSAT ", "mip", "mip:all", "mip:scip"], [])
    assert len(found) == 7 and [e.label for e in found[:2]] == ["cpsat", "mip:full"]
    assert found[-1].options() == {"engine": "mip", "variant": "full", "mip_solver": "scip"}
    with pytest.raises(InputError) as caught:
        compare([], engines=["cpsta", "simplified", "mip:simple", "auto:full"], time_each=0)
    assert len(caught.value.faults) == 6
    assert "did you mean 'cpsat'" in str(caught.value) and "mip:simplified" in str(caught.value)


def test_every_bad_instance_is_listed(tmp_path, capsys):
    bad = write_json(tmp_path / "bad.json", PLANT | {"days": 0})
    code, _, errors = run_cli(capsys, "compare", bad, tmp_path / "gone.json")
    assert code == 2 and "bad.json: days" in errors and "gone.json: cannot be read" in errors
