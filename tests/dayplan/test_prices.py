"""On plants that can be solved on paper, the bound counts each new price and freedom in full."""

import pytest

from cpsched import load_instance, load_schedule
from cpsched.budget.incumbent import Incumbent
from cpsched.problem.activities import activities_of
from cpsched.problem.conversion import plant_of
from cpsched.problem.units import TICKS
from cpsched.search.dayplan.bound import Prover
from tests.advice.support import depot, order
from tests.dayplan.support import work
from tests.dayplan.test_valid import assert_admitted
from tests.support import DATA

FREE = {"holding_cost": 0}
DAYS = {"name": "days", "weekly": [{"days": ["mon", "tue"], "from": 6, "to": 14}]}
POWER = {"name": "power", "price": 1, "periods": [{"from": 2, "to": 48, "price": 5}]}
SWING = {"grades": ["Q"], "cost": 40, "max_residue": 30, "residue_cost": 2}
BOTH = [{"name": name, "rate": 10, "holding_cost": 0} for name in "PQ"]
LORRY = {"name": "lorry", "grade": "P", "volume": 25, "cost": 100}
NO_UNIT = FREE | {"max_production": 0}
ABOARD = {
    "tanks": [{"name": "far", "grade": "P", "site": "offsite", "capacity": 50, "holding_cost": 3}],
    "barges": [
        {"name": "B", "capacity": 50, "rate": 10, "fixed_cost": 999}
        | {"load": {"from": -9, "to": 0}, "discharge": {"from": 24, "to": 48}}
    ],
    "state": {"cargo": [{"barge": "B", "grade": "P", "volume": 20}]},
}


def bound_of(instance):
    """None if there is no schedule."""
    incumbent, guides = Incumbent(plant_of(instance), work()), []
    prover = Prover(incumbent, on_guide=guides.append)
    prover.prove(incumbent.budget)
    return None if incumbent.infeasible else prover.bound / TICKS, guides


def swinging(swing):
    wanted = order("q", 10, 24, 48, grade="Q")
    return depot(wanted, grades=BOTH, tank={"swing": swing})


@pytest.mark.parametrize(
    ("instance", "cost"),
    [
        pytest.param(depot(costing_days=2), 30, id="stock is charged once in two days"),
        pytest.param(depot(costing_days=3), 0, id="days left over are free"),
        pytest.param(
            depot(order("a", 5, -30, -6, late_cost=7), grade=FREE, costing_days=2),
            35,
            id="lateness is charged by the period",
        ),
        pytest.param(
            depot(order("a", 70, 24, 48), grade=FREE | {"cost_per_tonne": 2}, step_minutes=15),
            80,
            id="tonnes made, in quarter hours",
        ),
        pytest.param(
            depot(
                order("a", 70, 24, 48),
                grade=FREE | {"uses": [{"resource": "power", "amount": 3}]},
                resources=[POWER],
            ),
            3 * (2 * 1 + 2 * 5),
            id="only two hours are cheap",
        ),
        pytest.param(
            depot(
                grade=NO_UNIT,
                unit={"shifts": "days", "idle_cost": 1},
                calendars=[DAYS],
            ),
            16,
            id="closed shifts are not idle",
        ),
        pytest.param(swinging(SWING), 40 + 60, id="a tank change and its residue"),
        pytest.param(swinging(SWING | {"max_residue": 0}), None, id="nothing may be written off"),
        pytest.param(
            depot(order("a", 60, 24, 48), grade=NO_UNIT, supplies=[LORRY]),
            200,
            id="whole deliveries",
        ),
        pytest.param(
            depot(order("a", 60, 24, 48), grade=NO_UNIT, supplies=[LORRY | {"most": 1}]),
            None,
            id="too few deliveries",
        ),
        pytest.param(
            depot(
                order("a", 55, 20, 22),
                grade=NO_UNIT,
                supplies=[LORRY | {"lead_hours": 40}],
                state={"in_hand": {"deliveries": [{"supply": "lorry", "tank": "T", "start": 3}]}},
            ),
            100,
            id="a delivery in hand needs no lead time",
        ),
        pytest.param(
            depot(order("a", 30, 22, 23, vessel_rate=10), gantry={"bays": 0}),
            10,
            id="a vessel needs no bay, and loads past midnight",
        ),
        pytest.param(
            depot(
                grade={"min_production": 30}, stores=[{"name": "S", "tanks": ["T"], "capacity": 59}]
            ),
            None,
            id="a full store",
        ),
        pytest.param(depot(**ABOARD), 20 * 1 + 20 * 3, id="cargo aboard"),
    ],
)
def test_the_bound_is_the_least_cost(instance, cost):
    assert bound_of(instance)[0] == (None if cost is None else pytest.approx(cost, abs=0.01))


def test_a_guide_changes_tanks_and_calls_deliveries():
    (change,) = bound_of(swinging(SWING))[1][-1].tank_changes
    bought = bound_of(depot(order("a", 60, 24, 48), grade=NO_UNIT, supplies=[LORRY]))[1][-1]
    assert change.tank == 1 and len(bought.deliveries) == 2


@pytest.mark.parametrize("detailed", [False, True])
def test_the_works_example_is_admitted_at_nearly_its_cost(detailed):
    plant = plant_of(load_instance(DATA / "example" / "works.json"))
    rows = activities_of(plant, load_schedule(DATA / "example" / "works-schedule.json"))
    # The model may put the batch's half hours at the cheaper crew price.
    assert assert_admitted(plant, rows, detailed) == pytest.approx(417 - 30, abs=0.01)
