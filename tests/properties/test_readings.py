"""The checker, the CP-SAT model, the MIP and the evaluator, each with a schedule fixed."""

import pytest
from hypothesis import given, strategies as st

from benchmarks.mutants import all_mutants, hunt
from cpsched.checker import RULES, check
from cpsched.testing import assert_evaluator_agrees, assert_readings_agree, damaged, planted
from tests.properties.profile import KINDS, cases, shares, tally


@cases(60)
@given(planted() | planted(size="tiny") | planted(size="long"))
def test_a_planted_schedule_is_valid(case):
    assert check(case.instance, case.schedule).violations == ()


def all_four_agree(case):
    tally("Evaluator agrees", assert_evaluator_agrees(case))
    return assert_readings_agree(case)


@pytest.mark.parametrize("kind", KINDS)
def test_the_readings_agree(kind):
    any_case = planted(kind=kind) | damaged(kind=kind) | damaged(size="tiny", kind=kind)
    found = shares(f"Readings agree, {kind}", any_case, all_four_agree, 30)
    assert min(found["valid"], found["invalid"]) >= 0.1


@cases(5, long=200)
@given(planted(size="long") | damaged(size="long"))
def test_the_readings_agree_over_several_days(case):
    tally("Readings agree, over several days", all_four_agree(case))


@pytest.mark.parametrize("rule", RULES)
@cases(3, long=75)
@given(data=st.data())
def test_the_readings_agree_on_damage_to_each_rule(rule, data):
    case = data.draw(damaged(rule=rule))
    tally("Readings agree, rule by rule", all_four_agree(case))


def test_every_rule_has_a_mutant_in_every_reading():
    found = {(mutant.reading, mutant.rule) for mutant in all_mutants() if "key " not in mutant.part}
    rules = [*RULES, "blending", "cost"]
    assert found == {(reading, rule) for reading in ("checker", "cpsat", "mip") for rule in rules}


def test_every_mutant_still_has_its_function_to_replace():
    before = dict(RULES)
    for mutant in all_mutants():
        with mutant.applied:
            pass
    assert before == RULES


def test_a_dropped_rule_is_caught_in_each_reading():
    mutants = [mutant for mutant in all_mutants() if mutant.rule == "handshake"]
    mutants += [x for x in all_mutants() if (x.reading, x.part) == ("evaluator", "key heel")]
    assert len(mutants) == 4
    assert all(hunt(mutant, cases=200) for mutant in mutants)
