"""With nothing reported, a restart at any hour must leave the plan and its levels as they were."""

import pytest
from hypothesis import assume, given, strategies as st

from cpsched import Instance, Schedule, check, load_instance, load_schedule, roll_forward, update
from cpsched.planning.barges import REORDERED
from cpsched.planning.units import PAUSED
from cpsched.problem.clock import Clock
from cpsched.testing import planted
from tests.properties.profile import cases
from tests.support import DATA, INSTANCES


def assert_undisturbed(instance, schedule, hours):
    clock, levels = Clock(instance.start), check(instance, schedule).levels_kg
    trucks, shipped = sorted(row.order for row in schedule.pickups), []
    end = 24 * instance.days
    for hour in hours:
        days = instance.days - (hour - clock.step(instance.start)) // 24
        answer = update(instance, schedule, now=clock.moment(hour), days=days, work_limit=0)
        instance, schedule = answer.instance, answer.schedule
        if any(PAUSED in note or REORDERED in note for note in answer.notes):
            # The cases in which a restart may cost a change: see "Limits" in docs/update.md.
            assume(False)
        assert (answer.status, answer.changes, answer.concessions) == ("feasible", (), ())
        assert not [fact for fact in answer.facts if fact.kind == "assumed"]
        origin = clock.step(instance.start)
        for name, found in check(instance, schedule).levels_kg.items():
            assert list(found[hour - origin :]) == list(levels[name][hour : end + 1])
        shipped += [x.id for x in answer.shipped]
        coming = [x.order for x in schedule.pickups if clock.step(x.start) >= hour]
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
    assert_rolls(case.instance, case.schedule)


def assert_rolls(instance, schedule):
    rolled = roll_forward(instance, schedule, to=24)
    if any(REORDERED in note for note in rolled.notes):
        assume(False)
    verdict, before = check(rolled.instance, rolled.schedule), check(instance, schedule)
    assert rolled.valid, verdict.violations
    for name, levels in verdict.levels_kg.items():
        assert list(levels) == list(before.levels_kg[name][24:])
    return rolled


def test_short_pauses_put_off_the_cleaning_after_a_batch_under_way():
    recipe = {"name": "r", "hours": 6, "max_size": 1, "outputs": [{"grade": "P", "fraction": 1}]}
    unit = {"name": "U", "recipes": [recipe], "cleaning": {"after_hours": 18, "hours": 3}}
    plant = {
        "grades": [{"name": "P", "holding_cost": 1}],
        "tanks": [{"name": "T", "grade": "P", "capacity": 9}],
    }
    instance = Instance.from_dict({"start": "2027-03-01", "days": 2, "units": [unit], **plant})
    batch = {"unit": "U", "recipe": "r", "size": 1, "into": ["T"]}
    schedule = Schedule.from_dict({"batches": [batch | {"start": t} for t in (22, 29, 36)]})
    rolled, clock = assert_rolls(instance, schedule), Clock(instance.start)
    stops = [(clock.step(x.from_), clock.step(x.to)) for x in rolled.instance.units[0].downtime]
    assert stops == [(24, 28), (28, 29), (35, 36), (42, 45)]


def two_grades_by_barge(loads, discharges):
    """The first load is before midnight, and the others after it."""
    sites = {"": {"initial": 50}, "2": {"site": "offsite"}}
    barge = {"name": "b", "capacity": 30, "rate": 10, "load": {"from": 23, "to": 27}}
    instance = {
        "start": "2027-03-01",
        "days": 2,
        "grades": [{"name": x, "rate": 1, "holding_cost": 1} for x in "PQ"],
        "tanks": [
            {"name": g + end, "grade": g, "capacity": 50, **more}
            for g in "PQ"
            for end, more in sites.items()
        ],
        "barges": [barge | {"discharge": {"from": 30, "to": 34}}],
    }
    schedule = {
        "loads": [{"barge": "b", "tank": g, "start": t} for t, g in enumerate(loads, 23)],
        "discharges": [
            {"barge": "b", "tank": f"{g}2", "start": t} for t, g in enumerate(discharges, 30)
        ],
    }
    return Instance.from_dict(instance), Schedule.from_dict(schedule)


@pytest.mark.parametrize("discharges", ["PQQ", "QQP"])
def test_cargo_aboard_lands_in_its_planned_hour(discharges):
    assert_rolls(*two_grades_by_barge("PQQ", discharges))
    assert_undisturbed(*two_grades_by_barge("PQQ", discharges), [24, 25])


def test_cargo_aboard_that_was_to_land_between_later_loads_goes_first():
    rolled = roll_forward(*two_grades_by_barge("PQQ", "QPQ"), to=24)
    assert rolled.valid and f"b {REORDERED}" in rolled.notes
    assert [(x.tank, x.start.hour) for x in rolled.instance.receipts] == [("P2", 6)]
