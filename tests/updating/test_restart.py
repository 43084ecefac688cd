"""With nothing reported, a restart at any hour must leave the plan and its levels as they were."""

import pytest
from hypothesis import assume, given, strategies as st

from cpsched import check, load_instance, load_schedule, roll_forward, update
from cpsched.problem.clock import Clock
from cpsched.testing import planted
from cpsched.updating.units import PAUSED
from tests.properties.profile import cases
from tests.support import DATA, INSTANCES


def assert_undisturbed(instance, schedule, hours):
    clock, levels = Clock(instance.start), check(instance, schedule).levels_kg
    trucks, shipped = sorted(row.order for row in schedule.pickups), []
    end = 24 * instance.days
    for hour in hours:
        days = instance.days - (hour - clock.hour(instance.start)) // 24
        answer = update(instance, schedule, now=clock.moment(hour), days=days, work_limit=0)
        instance, schedule = answer.instance, answer.schedule
        if any(PAUSED in note for note in answer.notes):
            # The one case in which a restart may cost a change: see "Limits" in docs/update.md.
            assume(False)
        assert (answer.status, answer.changes, answer.concessions) == ("feasible", (), ())
        assert not [fact for fact in answer.facts if fact.kind == "assumed"]
        origin = clock.hour(instance.start)
        for name, found in check(instance, schedule).levels_kg.items():
            assert list(found[hour - origin :]) == list(levels[name][hour : end + 1])
        shipped += [x.id for x in answer.shipped]
        coming = [x.order for x in schedule.pickups if clock.hour(x.start) >= hour]
        assert sorted(shipped + coming) == trucks


@cases(60, 1500)
@given(planted(size="long"), st.data())
def test_any_plant_at_any_hours(case, data):
    hours = st.lists(st.integers(0, 24 * case.instance.days - 1), min_size=1, max_size=3)
    assert_undisturbed(case.instance, case.schedule, sorted(data.draw(hours)))


@pytest.mark.parametrize(
    "name", ["medium-demand-medium-stock-31d", "sites/batch-1", "sites/two-stage-1"]
)
def test_a_month_in_steps(name):
    schedule = load_schedule(DATA / "reference" / f"{name.split('/')[-1]}.json")
    assert_undisturbed(load_instance(INSTANCES / f"{name}.json"), schedule, range(7, 744, 67))


@cases(60, 1500)
@given(planted(size="long"))
def test_rolling_keeps_the_rest_of_the_schedule_and_its_levels(case):
    rolled = roll_forward(case.instance, case.schedule, to=24)
    verdict, before = check(rolled.instance, rolled.schedule), check(case.instance, case.schedule)
    assert rolled.valid, verdict.violations
    for name, levels in verdict.levels_kg.items():
        assert list(levels) == list(before.levels_kg[name][24:])
