"""Studies of sites with several units, and of the operating rules."""

from decimal import Decimal

import pytest

from cpsched.errors import InputError
from cpsched.files.store import load_instance
from cpsched.report.study_files import save_study
from cpsched.studies.compare import compare
from cpsched.studies.comparison import EngineRun
from cpsched.studies.scenarios import prepare
from cpsched.studies.scores import scores
from cpsched.studies.study import ScenarioResult, ranked
from cpsched.studies.whatif import whatif
from tests.studies.support import DEPOT, QUICK, costs
from tests.support import DATA

SITE = load_instance(DATA / "example" / "two-stage.json")


def changed(instance=SITE, **changes):
    return prepare(instance, [{"name": "x", **changes}]).instances["x"]


def test_paths_reach_units_products_recipes_and_receipts():
    new = changed(
        set={
            "units.column.makes.fine.rate": 12,
            "units.reactor.cleaning.after_hours": 9,
            "units.reactor.cleaning.hours": 1,
            "loading_hours.to": 22,
        },
        scale={
            "units.reactor.recipes.react.outputs.crude.fraction": 1.013,
            "units.column.cleaning.after_hours": 1.4,
            "grades.crude.final_value": 1.0005,
            "receipts.F1.volume": 0.5,
        },
    )
    reactor, column = new.units
    assert (column.makes[0].rate, column.cleaning.after_hours) == (12, 6)
    assert reactor.recipes[0].outputs[0].fraction == Decimal("0.7598")
    assert (reactor.cleaning.after_hours, new.calendar.loading_hours.to) == (9, 22)
    assert (new.grades[1].final_value, new.receipts[0].volume) == (Decimal("-1.0005"), 25)
    assert [unit.name for unit in changed(remove=["units.reactor"]).units] == ["column"]


def test_downtime_stops_the_whole_site_and_other_keys_need_their_unit():
    stop = {"name": "x", "add": {"downtime": {"from": "2027-03-02", "days": 2}}}
    prepared = prepare(SITE, [stop])
    assert [len(unit.downtime) for unit in prepared.instances["x"].units] == [1, 1]
    assert "reaches outside the horizon" in prepared.warnings[0]
    with pytest.raises(InputError, match=r"write units\.NAME\.idle_cost"):
        changed(set={"unit.idle_cost": 5})


def test_a_sheet_builds_a_unit_and_sets_operating_rules(tmp_path):
    path = tmp_path / "scenarios.csv"
    path.write_text(
        """scenario,action,path,value,from,to
x,add,units,spare
,add,units.spare.makes,fine
,set,units.spare.makes.fine.rate,8
,add,units.spare.makes.fine.inputs,crude
,set,units.spare.makes.fine.inputs.crude.fraction,90%
,set,units.spare.unlisted_changeovers,free
,add,receipts,extra
,set,receipts.extra.tank,F1
,set,receipts.extra.volume,5
,set,receipts.extra.start,2027-03-02 06:00
,set,tanks.P1.tested,no
,set,later_orders,deferred
,set,loading_hours,,05:00,22:00
y,set,calendar.loading_hours.to,20:00
"""
    )
    _, x, y = prepare(SITE, path).instances.values()
    made = {"grade": "fine", "rate": 8, "inputs": [{"grade": "crude", "fraction": 0.9}]}
    assert x.units[2].to_dict() == {
        "name": "spare",
        "makes": [made],
        "unlisted_changeovers": "free",
    }
    assert (x.receipts[1].volume, x.tanks[2].tested, x.later_orders) == (5, False, "deferred")
    assert x.calendar.loading_hours.to_dict() == {"from": 5, "to": 22}
    assert y.calendar.loading_hours.to == 20


def test_a_site_is_studied_and_compared(tmp_path):
    dear = {"name": "dear", "set": {"units.reactor.recipes.react.cost": 60}}
    none = {"name": "no reactor", "remove": ["units.reactor"]}
    study = whatif(SITE, [dear, none], simulate=3, **QUICK)
    base, dearer, impossible = study.scenarios
    assert study.complete and base.status == "optimal" and base.risk
    # 60 t of fine need two batches.
    assert dearer.difference == 20
    assert impossible.status == "infeasible" and impossible.conflict
    save_study(study, tmp_path)
    assert load_instance(next(tmp_path.glob("scenarios/*dear*instance*"))) == dearer.instance

    both = compare([SITE], engines=["cpsat", "mip"], time_each=60, workers=1)
    assert [(run.status, run.cost) for run in both.runs] == [("optimal", base.cost)] * 2
    assert not both.contradictions


def test_a_cost_may_be_negative():
    worth = [{"name": f"at {v}", "set": {"grades.P.final_value": v}} for v in (2, 3)]
    study = whatif(DEPOT, worth, **QUICK)
    assert costs(study) == {"base": 70, "at 2": -70, "at 3": -140}
    assert [s.rank for s in study.scenarios[1:]] == [(2, 2), (1, 1)]

    # With no bound, the second could still be the cheaper: its tank may be worth 600.
    base, found, other = study.scenarios
    unsolved = ScenarioResult(name="open", status="unknown", instance=other.instance)
    assert ranked([base, found, unsolved])[1].rank == (1, 2)

    runs = [
        EngineRun(instance="x", days=1, engine=e, cost=Decimal(c))
        for e, c in (("auto", -100), ("mip", -90))
    ]
    assert [score.mean_excess for score in scores(runs)] == [0, 0.1]
