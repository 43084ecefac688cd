"""The day model admits every valid schedule, at no more than its cost."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from cpsched.budget.goal import Goal
from cpsched.budget.incumbent import Incumbent, valid_cost
from cpsched.problem.activities import Activities, activities_of
from cpsched.problem.conversion import plant_of
from cpsched.problem.units import TICKS
from cpsched.search.dayplan.bound import Prover
from cpsched.search.dayplan.cuts import CampaignCuts
from cpsched.search.dayplan.linear import LinearSolver, branch
from cpsched.search.dayplan.model import DayModel
from cpsched.search.dayplan.proofs import campaign_proof, commit, day_proof
from cpsched.testing import planted
from tests.dayplan.support import SIZES, opened, reference, work
from tests.properties.profile import cases
from tests.support import DATA

REFERENCES = [path.stem for path in sorted((DATA / "reference").glob("*.json"))]


def assert_admitted(plant, rows, detailed, days=1):
    """With the schedule's daily totals fixed, every row and cut holds."""
    model = DayModel(plant, detailed, days=days)
    finders = [CampaignCuts(model, g) for g in plant.products]
    commit(model, Goal(old=rows, now=plant.steps))
    solver = LinearSolver(model.lp)
    assert solver.solve(work())
    assert not [cut for finder in finders for cut in finder.violated(solver.values)]
    cost = branch(model.lp, model.whole_steps(), work()) if detailed else None
    assert (solver.bound if cost is None else cost) <= valid_cost(plant, rows) / TICKS + 1e-4
    return solver.bound


@cases(80)
@given(SIZES, st.booleans())
def test_a_planted_schedule_is_admitted(case, detailed):
    assert_admitted(*opened(case), detailed)


@cases(40)
@given(planted(size="long", kind=None) | planted(size="long", kind="works"), st.data())
def test_a_planted_schedule_is_admitted_by_costing_period(case, data):
    days = case.instance.days
    period = data.draw(st.sampled_from([n for n in range(days, 0, -1) if days % n == 0]))
    plant = plant_of(case.instance.replace(costing_days=period))
    assert_admitted(plant, activities_of(plant, case.schedule), False, period)


@pytest.mark.parametrize("name", [x for x in REFERENCES if not x.endswith(("-2", "2d", "4d"))])
def test_a_reference_is_admitted_at_nearly_its_cost(name):
    plant, rows = reference(name)
    cost = assert_admitted(plant, rows, detailed=name.endswith("6d"))
    assert cost >= 0.9 * valid_cost(plant, rows) / TICKS


@cases(40)
@given(SIZES)
def test_the_bound_is_at_most_a_planted_cost(case):
    plant, rows = opened(case)
    incumbent, guides = Incumbent(plant, work(1)), []
    prover = Prover(incumbent, on_guide=guides.append)
    prover.prove(incumbent.budget)
    assert not incumbent.infeasible and prover.bound <= valid_cost(plant, rows)
    for guide in guides:
        assert guide.between(0, plant.steps).joined() == guide


@cases(60)
@given(SIZES, st.floats(0, 1), st.floats(0, 1), st.booleans())
def test_no_proof_refutes_a_valid_schedule(case, past, pins, detailed):
    plant, rows = opened(case)
    now, later = (int(x) for x in np.sort([past, pins]) * plant.steps)
    pinned = rows.between(later, plant.steps)
    barges = frozenset(range(len(plant.barges))) if later == now else frozenset()
    for goal in Goal(rows, now, pinned, barges, notice_until=later), Goal(Activities()):
        assert day_proof(plant, goal, work()) is None
        assert campaign_proof(plant, goal, work(1), detailed) is None
