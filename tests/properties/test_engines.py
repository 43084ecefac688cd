"""What the engines prove, against planted schedules, each other and brute force."""

import pytest
from hypothesis import given, strategies as st

from cpsched.files.store import load_instance, load_schedule
from cpsched.problem.activities import Activities
from cpsched.testing import (
    Case,
    assert_bound_holds,
    assert_engines_agree,
    assert_engines_match_brute_force,
    assert_engines_reach,
    damaged,
    planted,
)
from tests.properties.profile import SECONDS, cases, tally
from tests.support import EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE

# One of these rules, moved by a notch, often leaves an instance with no schedule at all.
TIGHTENED = st.sampled_from(
    ["handshake", "service-level", "order-window", "calendar", "gantry-slots", "final-stock"]
).flatmap(lambda rule: damaged(rule=rule))
OTHER_MIPS = ("mip:scip", "mip:highs:reduced-auxiliary")


@cases(12)
@given(planted())
def test_no_engine_misses_a_planted_schedule(case):
    tally("Planted schedule", assert_engines_reach(case, seconds=SECONDS))


@cases(12)
@given(damaged() | TIGHTENED)
def test_the_engines_prove_the_same_optimum(case):
    tally("Same optimum", assert_engines_agree(case.instance, seconds=SECONDS))


@cases(20)
@given(damaged(size="tiny"))
def test_the_engines_match_brute_force(case):
    engines = ("cpsat", "mip", "auto", *OTHER_MIPS)
    kind = assert_engines_match_brute_force(case.instance, engines=engines, seconds=SECONDS)
    tally("Brute force", kind)


@cases(12)
@given(planted() | damaged())
def test_the_relaxation_never_bounds_above_an_optimum(case):
    tally("Relaxation", assert_bound_holds(case, seconds=SECONDS))


@cases(4, long=500)
@given(planted(size="long"))
def test_the_relaxation_holds_over_several_days_with_long_tests(case):
    tally("Relaxation, over several days", assert_bound_holds(case, seconds=0.5))


@pytest.mark.parametrize(
    ("lie", "complaint"),
    [
        (lambda board: board.prove_infeasible("no"), "says infeasible"),
        (lambda board: board.raise_bound(16_628_100_000, "lie"), "bounds 100000 ticks above"),
        (lambda board: board.offer(Activities(), "lie"), "gave an invalid"),
    ],
)
def test_what_the_board_hides_from_users_fails_the_property(monkeypatch, lie, complaint):
    monkeypatch.setattr("cpsched.mip.engine.run", lambda job: lie(job.board))
    case = Case(load_instance(EXAMPLE_INSTANCE), load_schedule(EXAMPLE_SCHEDULE))
    with pytest.raises(AssertionError, match=complaint):
        assert_engines_reach(case, engines=["mip"], seconds=60)
