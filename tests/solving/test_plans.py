"""The day LP that prices plans, and the changes that the search makes to them."""

from random import Random

import pytest
from cpsched.cpsat.frame import whole_horizon
from cpsched.search.packing import unreachable_kg
from cpsched.search.plan import Campaign, Pause, Plan, Routes
from cpsched.search.pricing import Pricer
from cpsched.search.regrouping import regrouped
from cpsched.search.stance import Stance

from cpsched import Instance
from cpsched.problem.plant import plant_of
from cpsched.solving.budget import Budget


def pricer_of(days, grades, tanks, **more):
    """From a Friday, with no reserves."""
    grades = [{"rate": 10, "holding_cost": 1} | grade for grade in grades]
    data = {"start": "2027-03-05", "days": days, "grades": grades, "tanks": tanks} | more
    plant = plant_of(Instance.from_dict(data))
    return Pricer(plant, whole_horizon(plant), range(days), Stance(0.0))


@pytest.mark.parametrize(("hours", "sound"), [(58, True), (59, False)])
def test_a_barge_at_the_weekend_stops_the_filling_of_a_lone_tank(hours, sound):
    """Of 72 hours, the test takes 12 and the loading two."""
    windows = {"load": {"from": 30, "to": 42}, "discharge": {"from": 50, "to": 60}}
    pricer = pricer_of(
        3,
        [{"name": "P", "min_production": 10 * hours}],
        [
            {"name": "T", "grade": "P", "capacity": 900},
            {"name": "U", "grade": "P", "capacity": 900, "site": "offsite"},
        ],
        unit={"last_grade": "P"},
        barges=[{"name": "b", "capacity": 200, "rate": 100} | windows],
    )
    plan = Plan((), (Pause.NEVER, Pause.BEFORE, Pause.NEVER), ((0, 0, 2),))
    assert pricer.price(plan, Budget(60)).sound == sound


def test_a_plan_makes_whole_hours_for_what_is_due():
    order = {"id": "o", "grade": "P", "volume": 20.3, "from": 72, "to": 96}
    pricer = pricer_of(
        4, [{"name": "P"}], [{"name": "T", "grade": "P", "capacity": 90}], orders=[order]
    )
    priced = pricer.price(Plan((Campaign(0, 0),), (Pause.BEFORE,) * 4), Budget(60))
    assert sum(priced.values[c] for (c,) in pricer.flows.making.values()) == pytest.approx(3)


def test_campaigns_are_joined_until_they_fit_the_hours():
    changeovers = [{"from": a, "to": b, "idle_hours": 4} for a, b in ("PQ", "QP")]
    pricer = pricer_of(
        4,
        [{"name": name, "min_production": 460} for name in "PQ"],
        [{"name": f"{name}1", "grade": name, "capacity": 900} for name in "PQ"],
        unit={"last_grade": "P", "changeovers": changeovers},
    )
    known = Plan((Campaign(1, 1), Campaign(2, 0), Campaign(3, 1)), (Pause.NEVER,) * 4)
    budget = Budget(600, work=10)
    assert not pricer.price(known, budget).sound
    found = regrouped(pricer, Routes(pricer.plant), known, Random(0), budget)
    assert found.sound and [campaign.grade for campaign in found.plan.campaigns] == [1]


@pytest.mark.parametrize(("level_kg", "left_kg"), [(12_000, 0), (11_000, 4_000), (4_000, 4_000)])
def test_what_no_choice_of_trucks_can_take(level_kg, left_kg):
    assert unreachable_kg([5_000, 7_000, 13_000], level_kg) == left_kg
