"""The checker, both CP-SAT models, the MIP and the evaluator, each with a schedule fixed."""

from unittest.mock import patch

import pytest
from hypothesis import given, strategies as st

from benchmarks.mutants import all_mutants, hunt
from cpsched.checker import RULES, check
from cpsched.testing import assert_evaluator_agrees, assert_readings_agree, damaged, planted
from cpsched.testing.damage import NOTCHES
from tests.properties.profile import KINDS, cases, shares, tally


@pytest.mark.parametrize("kind", KINDS)
@cases(20)
@given(size=st.sampled_from(("tiny", "small", "long")), data=st.data())
def test_a_planted_schedule_is_valid(kind, size, data):
    case = data.draw(planted(size=size, kind=kind))
    assert check(case.instance, case.schedule).violations == ()


def all_agree(case):
    tally("Evaluator agrees", assert_evaluator_agrees(case))
    return assert_readings_agree(case)


@pytest.mark.parametrize("kind", KINDS)
def test_the_readings_agree(kind):
    any_case = planted(kind=kind) | damaged(kind=kind) | damaged(size="tiny", kind=kind)
    found = shares(f"Readings agree, {kind}", any_case, all_agree, 30)
    assert min(found["valid"], found["invalid"]) >= 0.1


@cases(5, long=200)
@given(planted(size="long") | damaged(size="long"))
def test_the_readings_agree_over_several_days(case):
    tally("Readings agree, over several days", all_agree(case))


@pytest.mark.parametrize("rule", RULES)
@cases(3, long=75)
@given(data=st.data())
def test_the_readings_agree_on_damage_to_each_rule(rule, data):
    case = data.draw(damaged(rule=rule))
    tally("Readings agree, rule by rule", all_agree(case))


def test_every_rule_has_a_mutant_in_every_reading():
    def without(reading):
        return {*RULES, "blending", "cost"} - {
            x.rule for x in all_mutants() if x.reading == reading
        }

    works = {"shift", "min-run", "resource", "store", "tank-change", "supply"}
    works |= {"terminal-bays", "terminal-slots"}
    assert without("checker") == set()
    # These refuse by name what they lack, and the interval model has no variable to break its six.
    assert without("hourly") == without("mip") >= works
    assert without("intervals") == {
        "horizon",
        "route",
        "rate",
        "transfer",
        "barge-window",
        "onsite-only",
    }
    assert works.isdisjoint(without("evaluator"))


def test_every_mutant_still_has_its_function_to_replace():
    before = dict(RULES)
    for mutant in all_mutants():
        with mutant.applied:
            pass
    assert before == RULES


def test_a_dropped_rule_is_caught_in_each_reading():
    mutants = [mutant for mutant in all_mutants() if mutant.rule == "handshake"]
    mutants += [x for x in all_mutants() if (x.reading, x.part) == ("evaluator", "key heel")]
    assert len(mutants) == 5
    assert all(hunt(mutant, cases=200) for mutant in mutants)


@pytest.mark.parametrize("rule", ["terminal-slots", "min-run"])
@cases(5)
@given(data=st.data())
def test_a_limit_is_fitted_from_its_declaration_alone(rule, data):
    with patch.dict(NOTCHES):
        del NOTCHES[rule]
        kept, broken = data.draw(planted(kind="works")), data.draw(damaged(rule=rule))
    assert check(kept.instance, kept.schedule).valid
    assert {x.rule for x in check(broken.instance, broken.schedule).violations} == {rule}
