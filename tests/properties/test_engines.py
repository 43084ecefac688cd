"""What the engines prove, against planted schedules, each other and brute force."""

from functools import partial

import pytest
from hypothesis import strategies as st

from cpsched.budget.options import ENGINES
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
from tests.properties.profile import KINDS, PROOF_SECONDS, SECONDS, shares
from tests.support import EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE

# One of these rules, moved by a notch, often leaves an instance with no schedule at all.
TIGHTENING = (
    "handshake",
    "service-level",
    "order-window",
    "calendar",
    "gantry-slots",
    "final-stock",
)
OTHER_MIPS = ("mip:scip", "mip:highs:reduced-auxiliary")


def provers(kind):
    """With the rules of `works`, CP-SAT has only its capped model, which proves nothing."""
    return ("auto",) if kind == "works" else ("cpsat", "mip", "auto")


each_kind = pytest.mark.parametrize("kind", KINDS)


@each_kind
def test_no_engine_misses_a_planted_schedule(kind):
    holds = partial(assert_engines_reach, seconds=SECONDS)
    found = shares(f"Planted schedule, {kind}", planted(kind=kind), holds, 4)
    assert found["feasible"] + found["unproved"] >= 0.99


@each_kind
def test_the_engines_prove_the_same_optimum(kind):
    def holds(case):
        return assert_engines_agree(case.instance, engines=provers(kind), seconds=SECONDS)

    tightened = st.sampled_from(TIGHTENING).flatmap(lambda rule: damaged(rule=rule, kind=kind))
    found = shares(f"Same optimum, {kind}", damaged(kind=kind) | tightened, holds, 4)
    assert found["unknown"] <= 0.01


def test_no_proof_on_a_real_site_is_refuted_by_brute_force():
    """Only a relaxation proves here, so it may leave a gap."""

    def holds(case):
        return assert_engines_match_brute_force(case.instance, engines=["auto"], seconds=3)

    found = shares("Brute force, works", damaged(size="tiny", kind="works"), holds, 6)
    assert found["unknown"] <= 0.2 and found["feasible"] + found["unproved"] >= 0.25


@pytest.mark.parametrize("kind", [x for x in KINDS if x != "works"])
def test_the_engines_match_brute_force(kind):
    def holds(case):
        engines = ("cpsat", "mip", "auto", *OTHER_MIPS)
        return assert_engines_match_brute_force(
            case.instance, engines=engines, seconds=PROOF_SECONDS
        )

    found = shares(f"Brute force, {kind}", damaged(size="tiny", kind=kind), holds, 6)
    assert found["feasible"] + found["infeasible"] >= 0.99
    assert found["feasible"] >= 0.25


@each_kind
def test_the_relaxation_never_bounds_above_an_optimum(kind):
    holds = partial(assert_bound_holds, seconds=SECONDS)
    either = planted(kind=kind) | damaged(kind=kind)
    assert shares(f"Relaxation, {kind}", either, holds, 5)["feasible"] >= 0.4


def test_the_relaxation_holds_over_several_days_with_long_tests():
    holds = partial(assert_bound_holds, seconds=0.5)
    found = shares("Relaxation, over several days", planted(size="long"), holds, 4, 500)
    assert found["feasible"] == 1


@pytest.mark.parametrize("engine", ["mip", "auto"])
@pytest.mark.parametrize(
    ("lie", "complaint"),
    [
        (lambda incumbent: incumbent.prove_infeasible("no"), "says infeasible"),
        (
            lambda incumbent: incumbent.raise_bound(16_628_100_000, "lie"),
            "bounds 100000 ticks above",
        ),
        (lambda incumbent: incumbent.offer(Activities(), "lie"), "gave an invalid"),
    ],
)
def test_what_solve_hides_from_users_fails_the_property(monkeypatch, engine, lie, complaint):
    monkeypatch.setattr(f"{ENGINES[engine]}.run", lambda job: lie(job.incumbent))
    case = Case(load_instance(EXAMPLE_INSTANCE), load_schedule(EXAMPLE_SCHEDULE))
    with pytest.raises(AssertionError, match=complaint):
        assert_engines_reach(case, engines=[engine], seconds=60)


def test_an_engine_that_finds_nothing_decides_no_case(monkeypatch):
    monkeypatch.setattr(f"{ENGINES['auto']}.run", lambda job: None)
    case = Case(load_instance(EXAMPLE_INSTANCE), load_schedule(EXAMPLE_SCHEDULE))
    assert assert_engines_reach(case, engines=["auto"]) == "unknown"
    assert assert_engines_agree(case.instance, engines=["auto"]) == "unknown"
