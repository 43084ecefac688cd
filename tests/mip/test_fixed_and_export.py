"""A schedule held to the MIP's rows, and the MIP as a file."""

import json
from decimal import Decimal

import highspy
import pytest

from cpsched.files.store import load_instance, load_schedule
from cpsched.mip.export import export_mip
from cpsched.mip.fixed import check_against_mip
from cpsched.problem.instance import Instance
from tests.support import DATA, EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE, INSTANCES, read_json, run_cli


def optimum_of(path):
    highs = highspy.Highs()
    highs.silent()
    # The first run fixes this thread's number of cores, and later tests of the day LP need one.
    highs.setOptionValue("threads", 1)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs.getObjectiveValue(), highs.getLp()


@pytest.mark.parametrize("name", ["high-demand-low-stock-6d", "low-demand-low-stock-31d"])
def test_a_reference_schedule_holds_every_row_at_its_cost(name):
    schedule = load_schedule(DATA / "reference" / f"{name}.json")
    assert (
        check_against_mip(load_instance(INSTANCES / f"{name}.json"), schedule).cost == schedule.cost
    )


def test_the_two_stage_example_holds_every_row_at_its_cost():
    instance = load_instance(DATA / "example" / "two-stage.json")
    schedule = load_schedule(DATA / "example" / "two-stage-schedule.json")
    assert check_against_mip(instance, schedule).cost == Decimal("194.70")


def test_kondilis_plant_is_exported_with_its_published_optimum(tmp_path):
    instance = load_instance(INSTANCES / "stn" / "kondili-10h.json")
    cost, model = optimum_of(export_mip(instance, tmp_path / "model.lp").path)
    assert cost == pytest.approx(-2744.375, rel=1e-4)
    assert "size_batch_heater_heating_h0" in model.col_names_


def test_the_worked_example(capsys):
    code, out, _ = run_cli(capsys, "check", EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE, "--against-mip")
    assert code == 0
    assert "every row holds, at cost 1,662.80" in out


def test_failing_rows_are_named_by_rule(capsys, tmp_path):
    rows = read_json(EXAMPLE_SCHEDULE)
    dropped = rows["pickups"].pop()
    rows["production"].append({"tank": "A1", "start": 72, "hours": 1_000_000})
    path = tmp_path / "schedule.json"
    path.write_text(json.dumps(rows))
    code, out, _ = run_cli(capsys, "check", EXAMPLE_INSTANCE, path, "--against-mip", "--json")
    mip = json.loads(out)["mip"]
    assert (code, mip["valid"], mip["cost"]) == (1, False, None)
    failed = {(failure["rule"], failure["subject"]) for failure in mip["failures"]}
    assert failed >= {("horizon", "A1"), ("order-once", dropped["order"])}
    _, out, _ = run_cli(capsys, "check", EXAMPLE_INSTANCE, path, "--against-mip")
    assert "there is no variable make_A1_" in out


@pytest.mark.parametrize("suffix", ["mps", "lp", "MPS"])
def test_an_exported_model_has_the_known_optimum(capsys, tmp_path, suffix):
    path = tmp_path / f"model.{suffix}"
    code, out, _ = run_cli(capsys, "export", DATA / "small" / "tiny-85.json", "-o", path, "--json")
    cost, model = optimum_of(path.rename(path.with_suffix(path.suffix.lower())))
    assert (code, cost) == (0, pytest.approx(59.53, abs=0.01))
    assert json.loads(out)["variables"] == model.num_col_
    assert "order_once_1" in model.row_names_


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_awkward_names_large_numbers_and_the_constant_cost_survive(tmp_path, suffix):
    names = ["a b", "a_b", "a.b.1", "Öl: +1", "none", "x" * 200]
    initial = Decimal("1234567.891")
    instance = Instance.from_dict(
        {
            "start": "2027-03-01",
            "days": 1,
            "grades": [{"name": n, "rate": 9, "holding_cost": 1} for n in names],
            "tanks": [{"name": n, "grade": n, "capacity": 2e6, "initial": initial} for n in names],
            "unit": {"idle_cost": 2},
        }
    )
    written = export_mip(instance, tmp_path / f"model.{suffix}")
    cost, model = optimum_of(written.path)
    assert cost == pytest.approx(float(6 * initial + 48), abs=1e-4)
    assert len(set(model.col_names_)) == written.variables
    assert "constant" in model.col_names_


def test_the_minimum_run_can_be_chosen(tmp_path):
    instance, path = load_instance(EXAMPLE_INSTANCE), tmp_path / "model.lp"
    short, long = (export_mip(instance, path, variant="no-waste", min_run_hours=m) for m in (1, 9))
    assert short.nonzeros < long.nonzeros


@pytest.mark.parametrize(
    ("name", "more", "fix"),
    [("model.txt", [], ".mps or .lp"), ("model.lp", ["--min-run-hours", 3], "no-waste")],
)
def test_a_bad_export_is_refused_and_damages_nothing(capsys, tmp_path, name, more, fix):
    path = tmp_path / name
    path.write_text("mine")
    code, _, err = run_cli(capsys, "export", EXAMPLE_INSTANCE, "-o", path, *more)
    assert (code, path.read_text()) == (2, "mine")
    assert fix in err
