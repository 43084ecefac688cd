"""A user's own model, held against the checker."""

import pytest

from cpsched import Schedule, check, load_instance, load_schedule, solve
from cpsched.testing import Case, assert_engines_reach, assert_model_agrees
from tests.support import EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE

WORKED = Case(load_instance(EXAMPLE_INSTANCE), load_schedule(EXAMPLE_SCHEDULE))


def idle(instance):
    return Schedule()


def idle_if_valid(instance):
    return Schedule() if check(instance, Schedule()).valid else None


def test_a_sound_model_passes():
    def model(instance):
        return solve(instance, engine="cpsat", work_limit=2, gap=1)

    assert assert_model_agrees(model, cases=5, size="tiny", kind="basic", complete=True) == {
        "feasible": 5
    }


def test_a_disagreement_is_shrunk():
    with pytest.raises(AssertionError, match="the model's answer breaks") as caught:
        assert_model_agrees(idle, size="tiny", kind="basic")
    assert str(caught.value).count('"holding_cost"') == 1


def test_a_model_may_pass_over_cases_but_not_all():
    found = assert_model_agrees(idle_if_valid, cases=30, size="tiny")
    assert found["feasible"] and found["unknown"]
    with pytest.raises(AssertionError, match="scheduled none"):
        assert_model_agrees(lambda instance: None, cases=3, size="tiny")


@pytest.mark.parametrize(
    ("claims", "complaint"),
    [
        ({"cost": 5}, "costs 1662.80, and not 5"),
        ({"status": "infeasible"}, "says infeasible"),
        ({"bound": 1700}, "ticks above"),
        ({"pickups": []}, "breaks order-once"),
    ],
)
def test_a_function_stands_among_the_engines(claims, complaint):
    assert assert_engines_reach(WORKED, engines=[lambda _: WORKED.schedule]) == "unproved"
    with pytest.raises(AssertionError, match=complaint):
        assert_engines_reach(WORKED, engines=[lambda _: WORKED.schedule.replace(**claims)])
