"""On odd plants with a known schedule. The MIP, which advice never uses, judges the conflicts."""

from dataclasses import replace
from random import Random

from hypothesis import assume, given, strategies as st

from cpsched.advice.arithmetic import shortage
from cpsched.advice.day_proofs import campaign_proof, day_proof
from cpsched.advice.edits import validated
from cpsched.advice.feasible import feasible
from cpsched.advice.levers import only
from cpsched.advice.past import past_breaches
from cpsched.advice.proofs import OPENING_HOURS, deadline_proof, exact
from cpsched.advice.relaying import Relayer
from cpsched.advice.replan import replan
from cpsched.advice.requirements import requirements_of
from cpsched.advice.rolling import roll_forward
from cpsched.advice.shifting import STYLES, shifted
from cpsched.advice.situation import Situation
from cpsched.checker import check, replay
from cpsched.errors import InputError
from cpsched.problem.activities import Activities
from cpsched.problem.plant import plant_of
from cpsched.search.improve import draft_of
from cpsched.solving.board import valid_cost
from cpsched.solving.budget import Budget
from cpsched.solving.solve import solve
from cpsched.testing import damaged, planted
from tests.advice.support import ONE, down, rows_of
from tests.properties.profile import cases

HOURS = st.integers(0, 47)
RULES = ("handshake", "service-level", "final-stock", "order-once", "gantry-slots", "outage")


@cases(40)
@given(planted(), HOURS)
def test_nothing_refutes_a_schedule_that_exists(case, now):
    plant, rows = plant_of(case.instance), rows_of(case.instance, case.schedule)
    now %= plant.hours
    pinned = rows.between(now, plant.hours).pickups[:2]
    s = Situation(plant, rows, now, Activities(pickups=pinned))
    assert not past_breaches(s) and not shortage(s) and not shortage(Situation(plant))
    assert not day_proof(s, Budget(1)) and not campaign_proof(s, Budget(1), now % 2 == 1)
    assert not exact(s, Budget(600).part(0.3), 1 + now % OPENING_HOURS // 4).proof
    assert not deadline_proof(s, Budget(600).part(0.3), 1)


@cases(40)
@given(planted(), HOURS, st.randoms(use_true_random=False))
def test_nothing_refutes_a_schedule_with_no_hour_to_spare(case, now, rng):
    plant, rows = plant_of(case.instance), rows_of(case.instance, case.schedule)
    worked = {t for run in rows.production for t in range(run.start, run.start + run.hours)}
    share, made_kg = rng.choice((1.0, 1.0, 0.8)), replay(plant, rows).made_kg
    idle = frozenset(t for t in range(plant.hours) if t not in worked and rng.random() < share)
    grades = tuple(
        replace(grade, min_kg=made_kg[g] * (g in plant.products))
        for g, grade in enumerate(plant.grades)
    )
    tight = replace(
        plant, grades=grades, units=(replace(plant.units[0], downtime=plant.downtime | idle),)
    )
    assert valid_cost(tight, rows) is not None
    s = Situation(tight, rows, now % plant.hours)
    assert not shortage(s) and not day_proof(s, Budget(1))
    assert not campaign_proof(s, Budget(1), detailed=now % 2 == 1)


@cases(25)
@given(planted())
def test_lifting_requirements_keeps_a_schedule_valid(case):
    lifted = validated(only(case.instance, requirements_of(case.instance), []))
    assert check(lifted, case.schedule).valid


@cases(10, 300)
@given(st.sampled_from(RULES).flatmap(lambda rule: damaged(rule=rule, size="tiny")))
def test_conflicts_stay_infeasible_and_repairs_are_feasible(case):
    answer = feasible(case.instance, time_limit=20, repairs=2, **ONE)
    assume(answer.status == "infeasible")
    every, members = requirements_of(case.instance), {x.message for x in answer.conflict}
    alone = only(case.instance, every, [x for x in every if x.message in members])
    assert solve(validated(alone), engine="mip", time_limit=2, gap=1, **ONE).schedule is None
    assert answer.repairs and all(check(x.instance, x.schedule).valid for x in answer.repairs)


@cases(15, 300)
@given(planted(), HOURS, st.integers(0, 6))
def test_replanning_leaves_the_past_untouched(case, now, notice):
    now %= 24 * case.instance.days
    broken = down(case.instance, now + notice, now + notice + 3)
    answer = replan(broken, case.schedule, now=now, time_limit=1, **ONE)
    if check(broken, case.schedule).valid:
        assert answer.status != "infeasible"
    found = [(repair.instance, repair.schedule) for repair in answer.repairs]
    for instance, schedule in [(broken, answer.schedule)] if answer.schedule else found:
        before, after = (rows_of(broken, x).between(0, now) for x in (case.schedule, schedule))
        assert before == after and check(instance, schedule).valid


@cases(15, 300)
@given(planted(size="long"))
def test_rolling_keeps_the_rest_of_the_schedule_valid(case):
    try:
        rolled = roll_forward(case.instance, case.schedule, to=24)
    except InputError as error:
        assert all("cannot start with" in fault.cause for fault in error.faults)
        return
    # An instance cannot say for how long the unit has already stood idle.
    assert {x.rule for x in check(rolled.instance, rolled.schedule).violations} <= {"changeover"}


@cases(12, 300)
@given(planted(size="long"), HOURS, st.integers(1, 13))
def test_a_new_layout_from_any_hour_obeys_the_plant_and_keeps_the_past(case, now, hours):
    broken = down(case.instance, now, now + hours)
    s = Situation(plant_of(broken), rows_of(broken, case.schedule), now)
    assume(now < s.plant.hours and not past_breaches(s))
    relayer, budget = Relayer(s, Random(0)), Budget(600, work=3)
    draft = draft_of(s.standing, shifted(s, STYLES[0]))
    for anyway in (False, False, False, True) if draft else ():
        if rows := relayer.lay(draft, budget.part(0.7), anyway):
            assert s.keeps_past(rows) and draft_of(s.standing, rows)
