"""The state-task model is a relaxation of any batch plant, and exact for a plain one."""

import pytest
from hypothesis import given, strategies as st

from cpsched import Instance, load_instance, solve
from cpsched.budget.incumbent import Incumbent
from cpsched.problem.conversion import plant_of
from cpsched.problem.units import TICKS
from cpsched.search.dayplan import state_task
from tests.dayplan.support import work
from tests.properties.profile import cases
from tests.support import INSTANCES


@st.composite
def networks(draw):
    """Two units turn a feed into an intermediate, and that into a product, within ten hours."""

    def number(least, most):
        return draw(st.integers(least, most))

    def unit(name, source, target):
        size, hours = number(1, 6), number(1, 3)
        fraction = draw(st.sampled_from([1, 0.5, 0.3333]))
        recipe = {
            "name": name,
            "hours": hours,
            "min_size": draw(st.sampled_from([0, 0.5, size])),
            "max_size": size,
            "cost": number(0, 4),
            "inputs": [{"grade": source, "fraction": 1}],
            "outputs": [{"grade": target, "fraction": fraction, "after_hours": number(1, hours)}],
        }
        return {"name": name, "recipes": [recipe], "downtime": [{"from": 10, "to": 24}]}

    tested, names = number(0, 3) == 0, ["feed", "crude", "fine"]
    tanks = [{"name": x, "grade": x, "capacity": 20, "initial": 0, "tested": False} for x in names]
    tanks[0]["initial"], tanks[1]["capacity"] = number(1, 12), number(1, 4)
    tanks[2] |= {"tested": tested, "test_hours": 2 * tested}
    due = number(2, 9)
    order = {"id": "a", "grade": "fine", "volume": number(1, 3), "from": due - 1, "to": due}
    grades = [{"name": x, "holding_cost": number(0, 2), "final_value": number(0, 5)} for x in names]
    return Instance.model_validate(
        {
            "format": 1,
            "name": "network",
            "start": "2027-03-01",
            "days": 1,
            "grades": grades,
            "tanks": tanks,
            "units": [unit("first", "feed", "crude"), unit("second", "crude", "fine")],
            "receipts": [{"tank": "feed", "volume": 2, "start": number(0, 5)}],
            "orders": [order | draw(st.sampled_from([{}, {"firm": False}, {"late_cost": 3}]))],
        }
    )


@cases(25)
@given(networks())
def test_it_agrees_with_the_exact_model(instance):
    plant, exact = plant_of(instance), solve(instance, engine="cpsat", work_limit=20, gap=1e-4)
    incumbent = Incumbent(plant, work())
    state_task.solve(incumbent, incumbent.budget, 0, lambda _: None)
    assert state_task.holds(plant) and exact.status in ("optimal", "infeasible")
    if exact.status == "optimal":
        assert not incumbent.infeasible and incumbent.bound / TICKS <= float(exact.cost) + 0.005
    if state_task.suits(plant) and exact.status == "optimal":
        assert incumbent.bound / TICKS == pytest.approx(float(exact.cost), abs=0.2)


def test_a_plant_with_flows_that_it_lacks_is_left_to_others():
    for name in ("sites/two-stage-1", "sites/batch-1", "works/blending-1"):
        assert not state_task.holds(plant_of(load_instance(INSTANCES / f"{name}.json")))
    assert state_task.suits(plant_of(load_instance(INSTANCES / "stn/kondili-10h.json")))
