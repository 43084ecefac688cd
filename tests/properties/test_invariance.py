"""What must change nothing: names, order, a loosening, and a trip through a file."""

import pytest
from hypothesis import given, strategies as st

from cpsched.checker import check
from cpsched.files.store import load_instance, load_schedule, save_instance, save_schedule
from cpsched.planning.solve import solve
from cpsched.problem.activities import activities_of
from cpsched.problem.conversion import plant_of
from cpsched.testing import assert_readings_agree, damaged, loosened, planted, renamed
from tests.properties.profile import KINDS, PROOF_SECONDS, cases, shares, tally

EACH_KIND = st.sampled_from(KINDS)
ANY_CASE = EACH_KIND.flatmap(lambda kind: planted(kind=kind) | damaged(kind=kind))


@cases(25)
@given(ANY_CASE, st.data())
def test_renaming_and_reordering_keep_the_verdict(case, data):
    other = data.draw(renamed(case))
    before, after = (check(c.instance, c.schedule) for c in (case, other))
    assert (before.valid, before.cost) == (after.valid, after.cost)
    tally("Renaming keeps the verdict", assert_readings_agree(other))


@pytest.mark.parametrize("engine", ["cpsat", "mip", "auto"])
def test_renaming_and_reordering_keep_the_optimum(engine):
    def holds(pair):
        before, after = (
            solve(c.instance, engine=engine, time_limit=PROOF_SECONDS, workers=1) for c in pair
        )
        if not {before.status, after.status} <= {"optimal", "infeasible"}:
            return "unproved"
        assert before.status == after.status
        assert float(before.cost or 0) == pytest.approx(float(after.cost or 0), 2e-4, 0.011)
        return before.status

    pairs = damaged(size="tiny").flatmap(lambda case: st.tuples(st.just(case), renamed(case)))
    found = shares("Renaming keeps the optimum", pairs, holds, 4, 700)
    assert found["unproved"] <= 0.2
    assert found["optimal"] >= 0.2


@cases(30)
@given(EACH_KIND.flatmap(lambda kind: planted(kind=kind)).flatmap(loosened))
def test_a_loosening_keeps_a_schedule_valid(case):
    assert assert_readings_agree(case) == "valid"
    tally("Loosening", "valid")


@cases(20)
@given(ANY_CASE, st.sampled_from([".json", ".xlsx"]))
def test_files_round_trip(tmp_path_factory, case, suffix):
    folder = tmp_path_factory.mktemp("round-trip")
    instance_file, schedule_file = folder / f"instance{suffix}", folder / f"schedule{suffix}"
    save_instance(case.instance, instance_file)
    save_schedule(case.schedule, schedule_file, case.instance)
    plant = plant_of(case.instance)
    assert plant_of(load_instance(instance_file)) == plant
    before, after = (activities_of(plant, s) for s in (case.schedule, load_schedule(schedule_file)))
    assert after.joined() == before.joined()
    tally("Files round-trip", suffix)
