"""With no disturbances, the simulation and the checker are two readings of the same month."""

import numpy as np
import pytest
from hypothesis import given

from cpsched.checker import check
from cpsched.files.store import load_instance, load_schedule
from cpsched.planning.simulation import simulate
from cpsched.problem.activities import activities_of
from cpsched.problem.conversion import plant_of
from cpsched.risk.assumptions import Disturbances
from cpsched.risk.follower import Follower
from cpsched.risk.sampling import Sampler
from cpsched.risk.timetable import timetable_of
from cpsched.testing import planted
from tests.properties.profile import cases
from tests.risk.plants import tight_case
from tests.support import DATA, EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE, INSTANCES, ROOT

REFERENCES = [
    path for path in sorted(INSTANCES.rglob("*.json")) if (DATA / "reference" / path.name).exists()
]
ROUGH = Disturbances(barge_late_chance=0.6, barge_late_hours=9, breakdown_days=6, wait_days=1)


def played_by_the_hour(instance, schedule, disturbances, run=0):
    plant = plant_of(instance)
    table = timetable_of(plant, activities_of(plant, schedule))
    sample = Sampler(instance, table, disturbances, 0).sample(run)
    month, levels = Follower(table, sample, disturbances.coping), []
    for hour in range(plant.now, plant.steps + 1):
        month.settle(hour, table.batches.get(hour, ()))
        levels.append([month.farm.level_kg[k] for k in month.farm.in_use])
        if hour < plant.steps:
            month.work(hour)
    return month, np.array(levels).T


def assert_as_checked(instance, schedule):
    verdict = check(instance, schedule)
    assert verdict.violations == ()
    month, levels = played_by_the_hour(instance, schedule, Disturbances.none())
    assert levels.tolist() == [x[month.plant.now :].tolist() for x in verdict.levels_kg.values()]
    risk = simulate(instance, schedule, runs=1, disturbances=Disturbances.none())
    assert risk.expected_cost == risk.planned_cost == verdict.cost
    assert verdict.cost_by_component.items() <= risk.cost_by_component.items()
    assert (risk.service_level, risk.stop_probability, risk.at_risk) == (1, 0, ())
    assert risk.shortfall_tonnes == risk.beyond_catch_up_probability == 0


def test_the_worked_example_has_its_published_levels_and_cost():
    instance, schedule = load_instance(EXAMPLE_INSTANCE), load_schedule(EXAMPLE_SCHEDULE)
    risk = simulate(instance, schedule, runs=3, disturbances=Disturbances.none()).to_dict()
    assert risk["expected_cost"] == 1662.80
    assert risk["expected_cost_interval"] == [1662.80, 1662.80]
    levels = {tank["name"]: tank["mean_levels"] for tank in risk["tanks"]}
    assert (levels["B1"], levels["Z1"], levels["A3"]) == ([24, 0, 0], [19, 19, 19], [0, 50, 10])


@pytest.mark.parametrize("path", REFERENCES, ids=lambda path: path.stem)
def test_reference_schedules(path):
    assert_as_checked(load_instance(path), load_schedule(DATA / "reference" / path.name))


def test_the_two_stage_example():
    instance = load_instance(DATA / "example" / "two-stage.json")
    assert_as_checked(instance, load_schedule(DATA / "example" / "two-stage-schedule.json"))


def test_a_seed_gives_the_figures_that_it_always_has():
    name = "high-demand-low-stock-31d.json"
    case = load_instance(INSTANCES / name), load_schedule(DATA / "reference" / name)
    assert simulate(*case, runs=60, seed=3).to_dict()["expected_cost"] == 43799.82


def test_the_realistic_example():
    assert_as_checked(
        load_instance(ROOT / "cpsched" / "examples" / "realistic.json"),
        load_schedule(DATA / "reference" / "medium-demand-medium-stock-31d.json"),
    )


@pytest.mark.parametrize("seed", range(80))
def test_plants_with_no_slack(seed):
    assert_as_checked(*tight_case(seed))


@cases(80)
@given(planted() | planted(size="long") | planted(kind="state") | planted(kind="works"))
def test_odd_plants(case):
    assert_as_checked(case.instance, case.schedule)
    assert (
        0 <= simulate(case.instance, case.schedule, runs=3, disturbances=ROUGH).service_level <= 1
    )


@pytest.mark.parametrize("seed", range(40))
def test_a_rough_month_keeps_tanks_within_bounds_and_loses_no_product(seed):
    instance, schedule = tight_case(seed)
    month, levels = played_by_the_hour(instance, schedule, ROUGH, seed)
    plant, gantry = month.plant, month.gantry
    assert levels.min() >= 0
    assert (levels.max(axis=1) <= [tank.capacity_kg for tank in plant.tanks]).all()
    sound = [tasks for t, tasks in enumerate(month.table.work) if t not in month.units.broken[0]]
    rates = [task.rate_kg for tasks in sound for task in tasks]
    unserved = [*gantry.missed, *gantry.queue]
    sold = sum(t.volume_kg for t in gantry.asked()) - sum(t.volume_kg for t in unserved)
    aboard = sum(voyage.cargo_kg.total() for voyage in month.jetty.voyages)
    made = levels[:, -1].sum() - levels[:, 0].sum() + sold + aboard
    ran = len(rates) - month.units.stop_steps[0]
    assert sum(sorted(rates)[:ran]) <= made <= sum(sorted(rates, reverse=True)[:ran])
