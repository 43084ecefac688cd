"""On odd plants and sites with a known schedule. The MIP, which advice never uses, is a judge."""

from collections import Counter
from dataclasses import replace

from hypothesis import assume, given, strategies as st

from cpsched import check, feasible, replan, solve
from cpsched.budget.budget import Budget
from cpsched.budget.goal import Goal
from cpsched.budget.incumbent import valid_cost
from cpsched.checker import replay
from cpsched.cpsat.prove import exact_answer
from cpsched.explain.proofs import shortage
from cpsched.explain.proofs.past import past_breaches, pin_breaches
from cpsched.explain.repairs import KINDS
from cpsched.explain.requirements import constraints_of
from cpsched.explain.requirements.edits import validated
from cpsched.explain.requirements.loosening import loosened, only
from cpsched.problem.activities import Activities
from cpsched.problem.plant import plant_of
from cpsched.search.dayplan.proofs import campaign_proof, day_proof
from cpsched.testing import damaged, planted
from tests.advice.support import ONE, down, rows_of
from tests.properties.profile import cases

HOURS = st.integers(0, 47)
RULES = (
    *("handshake", "service-level", "final-stock", "order-once", "gantry-slots", "outage"),
    *("heel", "cleaning", "min-campaign", "calendar", "sequence"),
)


def committed(plant, rows, now):
    """A goal that the rows keep: a past, two pinned trucks and a pinned batch, and notice."""
    now %= plant.steps
    rest = rows.between(now, plant.steps)
    pinned = Activities(pickups=rest.pickups[:2], batches=rest.batches[:1])
    return Goal(rows, now, pinned, notice_until=now + now % 5)


def with_nothing_to_spare(plant, rows):
    """Every idle hour is downtime, all that is made is asked for, and every truck is firm."""
    played, picked = replay(plant, rows), {lift.order for lift in rows.pickups}
    tight = replace(
        plant,
        grades=tuple(
            replace(x, min_kg=played.made_kg[g], max_kg=played.made_kg[g])
            if g in plant.products
            else x
            for g, x in enumerate(plant.grades)
        ),
        tanks=tuple(
            replace(x, min_final_kg=int(played.level_kg[k, -1])) for k, x in enumerate(plant.tanks)
        ),
        units=tuple(
            replace(x.unit, downtime=frozenset(t for t in range(plant.steps) if not x.busy[t]))
            for x in played.units
        ),
        orders=tuple(replace(x, firm=o in picked) for o, x in enumerate(plant.orders)),
    )
    assert valid_cost(tight, rows) is not None
    return tight


@cases(150)
@given(planted() | planted(size="long"), HOURS)
def test_no_sum_refutes_a_schedule_that_exists(case, now):
    plant, rows = plant_of(case.instance), rows_of(case.instance, case.schedule)
    goal = committed(plant, rows, now)
    assert not past_breaches(plant, goal) and not pin_breaches(plant, goal)
    for each in (plant, with_nothing_to_spare(plant, rows)):
        assert not shortage(each, goal) and not shortage(each, Goal())


@cases(20)
@given(planted(), HOURS)
def test_no_model_refutes_a_schedule_that_exists(case, now):
    plant, rows = plant_of(case.instance), rows_of(case.instance, case.schedule)
    goal, tight = committed(plant, rows, now), with_nothing_to_spare(plant, rows)
    assert not day_proof(tight, goal, Budget(1))
    assert not campaign_proof(tight, goal, Budget(1), detailed=now % 2 == 1)
    assert not exact_answer(plant, goal, Budget(600).part(0.3), 1 + now // 4).proof


@cases(40)
@given(planted(), st.randoms(use_true_random=False))
def test_loosening_keeps_a_schedule_valid(case, rng):
    every = constraints_of(case.instance)
    ways = [way for x in every for way in x.loosenings if way.most > 0]
    assert {way.kind for way in ways} <= set(KINDS)
    chosen = [rng.choice([way for way in x.loosenings if way.most > 0]) for x in every]
    some = loosened(case.instance, {way: rng.randint(1, min(3, way.most)) for way in chosen})
    for instance in (some, only(case.instance, every, [])):
        assert check(validated(instance), case.schedule).valid


def test_conflicts_stay_infeasible_and_repairs_are_feasible():
    seen = Counter()

    @cases(25, 300)
    @given(st.sampled_from(RULES).flatmap(lambda rule: damaged(rule=rule, size="tiny")))
    def holds(case):
        answer = feasible(case.instance, time_limit=20, repairs=2, **ONE)
        seen[answer.status] += 1
        if answer.status != "infeasible":
            return
        every, members = constraints_of(case.instance), {x.message for x in answer.conflict}
        alone = only(case.instance, every, [x for x in every if x.message in members])
        assert solve(validated(alone), engine="mip", time_limit=2, gap=1, **ONE).schedule is None
        assert answer.repairs and all(check(x.instance, x.schedule).valid for x in answer.repairs)

    holds()
    assert seen["unknown"] <= 0.1 * seen.total() and seen["infeasible"] >= 0.15 * seen.total()


def test_replanning_leaves_the_past_untouched():
    seen = Counter()

    @cases(15, 300)
    @given(planted(), st.data())
    def holds(case, data):
        plant, old = plant_of(case.instance), rows_of(case.instance, case.schedule)
        assume(old.production or old.batches)
        lost = data.draw(st.sampled_from(old.production + old.batches))
        now = max(0, lost.start - data.draw(st.integers(0, 6)))
        broken = down(case.instance, lost.start, lost.start + 2, lost.unit)
        answer = replan(broken, case.schedule, now=now, notice_hours=3, time_limit=6, **ONE)
        found = [(x.instance, x.schedule) for x in answer.repairs]
        found += [(broken, answer.schedule)] if answer.schedule else []
        seen.update([answer.status, "cases", *["scheduled"] * bool(found)])
        booked = {lift.order: lift.start for lift in old.pickups}
        for instance, schedule in found:
            new = rows_of(broken, schedule)
            assert new.between(0, now) == old.between(0, now) and check(instance, schedule).valid
            assert all(t >= min(now + 3, booked.get(o, plant.steps)) for t, o, _ in new.pickups)

    holds()
    assert seen["unknown"] <= 0.15 * seen["cases"] and seen["scheduled"] >= 0.6 * seen["cases"]
