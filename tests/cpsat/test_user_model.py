"""`cp_model`, `export --engine cpsat`, and the choice of a variant."""

import json
from itertools import groupby

import pytest
from ortools.sat.python.cp_model import CpModel

import cpsched
from cpsched.studies.entrants import entrants_of
from tests.support import DATA, EXAMPLE_INSTANCE, INSTANCES, run_cli

WEEK = INSTANCES / "medium-demand-medium-stock-6d.json"
WORKS = DATA / "example" / "works.json"


def two_products():
    """Changeovers are free, and holding is dear, so the cheapest plan changes every day."""
    days = range(1, 5)
    return cpsched.Instance.from_dict(
        {
            "format": 1,
            "start": "2027-03-01",
            "days": 4,
            "grades": [{"name": g, "rate": 10, "holding_cost": 1} for g in "XY"],
            "tanks": [{"name": g, "grade": g, "capacity": 100, "test_hours": 0} for g in "XY"],
            "unit": {"unlisted_changeovers": "free"},
            "orders": [
                {"id": f"{g}{day}", "grade": g, "volume": 10, "from": 24 * day - 9, "to": 24 * day}
                for g in "XY"
                for day in days
            ],
        }
    )


def changes(schedule):
    return len(list(groupby(run.tank for run in schedule.production))) - 1


def test_a_limit_binds_free_changeovers_and_mends_a_start_that_breaks_it():
    instance = two_products()
    start = cpsched.solve(instance, engine="cpsat", work_limit=5).schedule
    assert changes(start) > 2
    m = cpsched.cp_model(instance)
    m.model.add(sum(x.present for x in m.changeovers) <= 2)
    result = m.solve(work_limit=5, start_from=start)
    assert (result.status, result.bound) == ("feasible", None)
    assert changes(result.schedule) <= 2 and result.cost > start.cost


def test_a_run_is_one_interval_across_midnight():
    m = cpsched.cp_model(two_products())
    (run,) = [x for x in m.runs if x.tank == "X"][1:2]
    m.model.add(run.present == 1)
    m.model.add(run.start == 46)
    m.model.add(run.size == 5)
    rows = m.solve(work_limit=3).schedule.production
    assert [x.hours for x in rows if (x.start.day, x.start.hour) == (2, 22)] == [5]


def test_a_model_with_no_solution_proves_nothing_of_the_plant():
    m = cpsched.cp_model(two_products())
    m.model.add(sum(x.present for x in m.runs) == 0)
    result = m.solve(work_limit=20)
    assert (result.status, result.variant_status) == ("unknown", "infeasible")


def test_a_users_objective_decides():
    m = cpsched.cp_model(two_products())
    m.model.minimize(sum(x.present for x in m.runs))
    assert len(m.solve(work_limit=5).schedule.production) == 2


@pytest.mark.parametrize("path", [WEEK, WORKS], ids=lambda x: x.stem)
def test_the_interval_model_finds_a_schedule_and_no_bound(path):
    instance = cpsched.load_instance(path)
    result = cpsched.solve(instance, engine="cpsat", variant="intervals", work_limit=1.5)
    assert (result.status, result.bound) == ("feasible", None)
    assert not [warning for warning in result.warnings if "checker" in warning]


def test_the_hourly_model_refuses_what_it_lacks():
    with pytest.raises(cpsched.InputError, match="step_minutes"):
        cpsched.solve(cpsched.load_instance(WORKS), engine="cpsat", variant="hourly")
    with pytest.raises(cpsched.InputError, match="no intervals"):
        list(cpsched.cp_model(two_products(), "hourly").runs)


def test_the_export_reads_back_with_its_constructs(capsys, tmp_path):
    path = tmp_path / "model.pbtxt"
    code, out, _ = run_cli(capsys, "export", WEEK, "--engine", "cpsat", "-o", path, "--json")
    proto = CpModel().proto
    assert code == 0 and proto.parse_text_format(path.read_text())
    assert len(proto.variables) == json.loads(out)["variables"]
    assert all(x.name for x in proto.variables if len(set(x.domain)) > 1)
    for kind in ("interval", "no_overlap", "cumulative", "reservoir"):
        assert any(getattr(x, f"has_{kind}")() for x in proto.constraints)


def test_a_variant_needs_its_own_engine(capsys, tmp_path):
    command = ("export", EXAMPLE_INSTANCE, "--variant", "hourly", "-o", tmp_path / "model.lp")
    code, _, err = run_cli(capsys, *command)
    assert code == 2 and "choose the engine cpsat" in err
    labels = [x.label for x in entrants_of(["cpsat:all", "cpsat"], [])]
    assert labels == ["cpsat:intervals", "cpsat:hourly", "cpsat"]


def test_a_start_is_kept_but_for_the_day_on_which_it_does_not_fit_the_cap():
    instance = two_products()
    runs = [("X", 0, 1), ("Y", 1, 1), ("X", 2, 1), ("Y", 24, 3), ("X", 50, 2)]
    start = cpsched.Schedule.from_dict(
        {
            "format": 1,
            "production": [{"tank": k, "start": t, "hours": n} for k, t, n in runs],
            "pickups": [
                {"order": f"{g}{day}", "tank": g, "start": 24 * day - 2 - n}
                for n, g in enumerate("XY")
                for day in range(1, 5)
            ],
        }
    )
    assert cpsched.check(instance, start).valid
    m = cpsched.cp_model(instance)
    m.model.clear_objective()
    result = m.solve(work_limit=2, start_from=start)
    assert "does not fit the cap on 1 day, from 2027-03-01" in result.warnings[-1]
    assert result.history[0].stage == "start"
    assert ("X", 3, 2, 2) in [
        (x.tank, x.start.day, x.start.hour, x.hours) for x in result.schedule.production
    ]
