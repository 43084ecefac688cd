"""On odd plants and sites with a known schedule. The MIP, which no proof uses, is a judge."""

from collections import Counter
from dataclasses import replace

from hypothesis import given, strategies as st

from cpsched import check, feasible, solve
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
from cpsched.problem.conversion import plant_of
from cpsched.search.dayplan.proofs import campaign_proof, day_proof
from cpsched.testing import damaged, planted
from tests.advice.support import ONE, rows_of
from tests.dayplan.support import work
from tests.properties.profile import cases

STEPS = st.integers(0, 47)
KINDS_OF_PLANT = st.sampled_from([None, "state", "works"])
SMALL = KINDS_OF_PLANT.flatmap(lambda kind: planted(kind=kind))
LONG = KINDS_OF_PLANT.flatmap(lambda kind: planted(kind=kind, size="long"))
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
    """Every idle step is downtime, all that is made is asked for, and every truck is firm."""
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
            replace(x, min_final_kg=int(played.level_kg[k, -1]) * (x.swing is None))
            for k, x in enumerate(plant.tanks)
        ),
        swings=tuple(
            replace(x, min_final_kg=int(played.levels_by_name[x.name][-1])) for x in plant.swings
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
@given(SMALL | LONG, STEPS)
def test_no_sum_refutes_a_schedule_that_exists(case, now):
    plant, rows = plant_of(case.instance), rows_of(case.instance, case.schedule)
    goal = committed(plant, rows, now)
    assert not past_breaches(plant, goal) and not pin_breaches(plant, goal)
    for each in (plant, with_nothing_to_spare(plant, rows)):
        assert not shortage(each, goal) and not shortage(each, Goal())


@cases(20)
@given(SMALL, STEPS)
def test_no_model_refutes_a_schedule_that_exists(case, now):
    plant, rows = plant_of(case.instance), rows_of(case.instance, case.schedule)
    goal, tight = committed(plant, rows, now), with_nothing_to_spare(plant, rows)
    assert not day_proof(tight, goal, work(1))
    assert not campaign_proof(tight, goal, work(1), detailed=now % 2 == 1)
    assert not exact_answer(plant, goal, work(0.3), 1 + now // 4).proof


@cases(60)
@given(SMALL, st.randoms(use_true_random=False))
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
        answer = feasible(case.instance, work_limit=20, repairs=2, **ONE)
        seen[answer.status] += 1
        if answer.status != "infeasible":
            return
        every, members = constraints_of(case.instance), {x.message for x in answer.conflict}
        alone = only(case.instance, every, [x for x in every if x.message in members])
        judged = solve(validated(alone), engine="mip", time_limit=600, gap=1, **ONE)
        assert judged.status == "infeasible"
        assert answer.repairs and all(check(x.instance, x.schedule).valid for x in answer.repairs)

    holds()
    assert seen["unknown"] <= 0.1 * seen.total() and seen["infeasible"] >= 0.15 * seen.total()
