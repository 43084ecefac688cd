"""The model of every step admits each valid schedule, and refutes what sums by day cannot."""

import pytest
from hypothesis import given

from cpsched.budget.goal import Goal
from cpsched.budget.incumbent import valid_cost
from cpsched.problem.conversion import plant_of
from cpsched.problem.units import TICKS
from cpsched.search.dayplan.linear import branch
from cpsched.search.dayplan.model import DayModel
from cpsched.search.dayplan.proofs import campaign_proof, commit, step_proof
from cpsched.testing import planted
from tests.advice.support import depot, order
from tests.dayplan.support import opened, work
from tests.properties.profile import cases


@cases(25)
@given(planted(kind="works"))
def test_a_planted_schedule_is_admitted(case):
    plant, rows = opened(case)
    model = DayModel(plant, stepwise=True)
    commit(model, Goal(old=rows, now=plant.steps))
    # None where the plant's figures lie too far apart to take HiGHS's word.
    cost = branch(model.lp, model.whole(), work())
    assert cost is None or cost <= valid_cost(plant, rows) / TICKS + 1e-3


def vessels(second):
    wanted = (order(name, 15, t, t + 1, vessel_rate=5) for name, t in (("a", 0), ("b", second)))
    return depot(*wanted)


def trucks(second):
    wanted = (order(name, 5, t, t + 0.5) for name, t in (("a", 0), ("b", second)))
    return depot(*wanted, tank={"site": "offsite"}, terminal={"bays": 1}, step_minutes=30)


def short_run(hours):
    return depot(grade={"min_production": 20, "max_production": 20, "min_run_hours": hours})


def changing(hours):
    grades = [{"name": name, "rate": 10, "holding_cost": 1} for name in "PQ"]
    wanted = order("p", 30, 3, 4), order("q", 10, 0, 12, grade="Q")
    return depot(*wanted, grades=grades, tank={"swing": {"grades": ["Q"], "hours": hours}})


def under_test(receipt):
    arrives = [{"tank": "T", "volume": 5, "start": receipt}]
    return depot(order("a", 5, 8, 9), receipts=arrives, costing_days=2)


@pytest.mark.parametrize(
    ("plant_with", "possible", "impossible"),
    [(vessels, 3, 2), (trucks, 1, 0.5), (short_run, 2, 3), (changing, 2, 3), (under_test, 3, 4)],
)
def test_one_step_makes_the_difference(plant_with, possible, impossible):
    assert step_proof(plant_of(plant_with(possible)), Goal(), work()) is None
    plant = plant_of(plant_with(impossible))
    assert step_proof(plant, Goal(), work()) and not campaign_proof(plant, Goal(), work(), True)


def test_a_truck_whose_share_of_a_blend_rounds_to_nothing_closes_no_tank():
    wanted = order("trace", 0.001, 2, 3, grade="mix"), order("next", 5, 3, 4)
    blends = [{"name": "mix", "grade": "P", "fraction": 0.3}]
    assert (
        step_proof(plant_of(depot(*wanted, blends=blends, costing_days=2)), Goal(), work()) is None
    )
