import pytest

from cpsched import Instance, solve
from cpsched.budget.budget import Budget
from cpsched.budget.incumbent import valid_cost
from cpsched.problem.activities import Activities, IndexedPickup, IndexedRun
from cpsched.problem.conversion import plant_of
from cpsched.problem.units import money
from cpsched.search.resequencing import resequenced, suits

DUE = "ABCABCAB"


def lots(idle_hours=0):
    """One truck an hour, each of an hour's production. Changing to the next letter is cheap."""
    changeovers = [
        {"from": a, "to": b, "idle_hours": idle_hours, "cost": 10 if a + b in "ABCA" else 50}
        for a in "ABC"
        for b in "ABC"
        if a != b
    ]
    return Instance.from_dict(
        {
            "start": "2027-03-01",
            "days": 1,
            "grades": [{"name": g, "rate": 1, "holding_cost": 1} for g in "ABC"],
            "tanks": [{"name": g, "grade": g, "capacity": 9, "test_hours": 0} for g in "ABC"],
            "unit": {"changeovers": changeovers},
            "orders": [
                {"id": str(t), "grade": g, "volume": 1, "from": t + 4, "to": t + 5}
                for t, g in enumerate(DUE)
            ],
        }
    )


def test_only_instant_changeovers_suit_the_beam():
    assert suits(plant_of(lots())) and not suits(plant_of(lots(idle_hours=1)))


@pytest.mark.parametrize("width", [50, 1000])
def test_the_beam_finds_the_proved_optimum_from_one_run_for_each_truck(width):
    plant, tanks = plant_of(lots()), ["ABC".index(g) for g in DUE]
    rows = Activities(
        production=tuple(
            IndexedRun(tank=k, start=t, steps=1, rate_kg=1000) for t, k in enumerate(tanks)
        ),
        pickups=tuple(IndexedPickup(order=t, tank=k, start=t + 4) for t, k in enumerate(tanks)),
    )
    proved = solve(lots(), engine="cpsat")
    assert proved.status == "optimal" and proved.cost < money(valid_cost(plant, rows))
    assert money(valid_cost(plant, resequenced(plant, rows, width, Budget(60)))) == proved.cost
