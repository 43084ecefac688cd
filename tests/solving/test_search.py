"""Work limits keep these independent of the machine's load."""

import itertools

import pytest

from cpsched import InputError, Instance, check, load_instance, load_schedule, solve
from cpsched.budget.budget import Budget
from cpsched.budget.incumbent import Incumbent
from cpsched.budget.job import Job
from cpsched.cpsat.tidy import tidy_up
from cpsched.problem.activities import activities_of
from cpsched.problem.conversion import plant_of
from tests.rules.cases import move, plant, run, schedule
from tests.support import DATA, INSTANCES, read_json

MONTH = "low-demand-medium-stock-31d.json"


def days(first, last):
    return [{"from": f"2027-03-{first:02}", "to": f"2027-03-{last:02}"}]


def no_waste(data):
    data["tanks"] = [tank for tank in data["tanks"] if tank["grade"] != data["waste"]["grade"]]
    del data["waste"]
    for changeover in data["unit"]["changeovers"]:
        changeover["waste_hours"] = 0


def long_tests(data):
    for tank in data["tanks"]:
        tank["test_hours"] = 36


TWISTS = {
    "as it is": lambda data: None,
    "downtime": lambda data: data["unit"].update(downtime=days(17, 19)),
    "outage": lambda data: data["tanks"][1].update(outages=days(14, 21)),
    "held tank": lambda data: data["tanks"][0].update(held_until="2027-03-04T07:00"),
    "holiday": lambda data: data.update(calendar={"holidays": ["2027-03-19"]}),
    "one bay, no barges": lambda data: data.update(gantry={"bays": 1}, barges=[]),
    "long tests": long_tests,
    "no waste": no_waste,
}


@pytest.mark.parametrize("twist", TWISTS)
def test_a_month_is_scheduled(twist):
    data = read_json(INSTANCES / MONTH)
    TWISTS[twist](data)
    instance = Instance.from_dict(data)
    result = solve(instance, work_limit=60, gap=1)
    assert result.status == "feasible"
    assert check(instance, result.schedule).cost == result.cost


def test_a_month_soon_costs_about_what_its_reference_does():
    result = solve(load_instance(INSTANCES / MONTH), work_limit=3)
    assert result.bound <= result.cost < load_schedule(DATA / "reference" / MONTH).cost * 103 / 100


def test_a_work_limit_repeats_exactly():
    instance = load_instance(INSTANCES / "high-demand-low-stock-6d.json")
    one, other = (solve(instance, work_limit=2, seed=5) for _ in range(2))
    assert one.schedule is not None
    assert one.schedule == other.schedule


def test_a_valid_start_is_never_made_worse():
    start = load_schedule(DATA / "reference" / MONTH)
    result = solve(load_instance(INSTANCES / MONTH), start_from=start, time_limit=0.5)
    assert result.cost <= start.cost


def test_a_starts_unknown_rows_are_dropped_with_a_warning():
    result = solve(plant(), start_from=schedule([run("Gone", 0)]), workers=1)
    assert result.status == "optimal"
    assert "unknown tank 'Gone'" in result.warnings[0]


@pytest.mark.parametrize("path", sorted(INSTANCES.glob("plants/*.json")), ids=lambda x: x.stem)
def test_each_kind_of_plant_is_scheduled(path):
    assert solve(load_instance(path), work_limit=60, gap=1).status == "feasible"


@pytest.mark.parametrize("name", ["shifts-1", "lines-1", "two-stage-1", "batch-1"])
def test_each_kind_of_site_is_scheduled(name):
    instance = load_instance(INSTANCES / "sites" / f"{name}.json")
    assert solve(instance, work_limit=60, gap=1).status == "feasible"


@pytest.mark.parametrize("engine", ["auto", "cpsat"])
def test_kondilis_published_optimum_is_proved(engine):
    result = solve(load_instance(INSTANCES / "stn" / "kondili-10h.json"), engine=engine, gap=1e-4)
    assert (result.status, float(result.cost)) == ("optimal", pytest.approx(-2744.375, rel=1e-4))


def test_kondilis_sixteen_hours_are_proved_by_cutoffs():
    instance = load_instance(INSTANCES / "stn" / "kondili-16h-finite.json")
    result = solve(instance, engine="cpsat", gap=1e-4, work_limit=200)
    assert (result.status, float(result.cost)) == ("optimal", pytest.approx(-4870.333, rel=1e-4))
    assert result.bound <= -4870.333


def test_campaigns_follow_a_wheel():
    instance, wheel = load_instance(INSTANCES / MONTH), "ABCACD"
    result = solve(instance, cycle=list(wheel), work_limit=20, gap=1)
    grade = {tank.name: tank.grade for tank in instance.tanks}
    runs = sorted(result.schedule.production, key=lambda row: row.start)
    made = "".join(g for g, _ in itertools.groupby(grade[x.tank] for x in runs if x.tank != "Z1"))
    assert len(made) > len(wheel) and made in wheel * len(made)


def test_a_wheel_that_cannot_work_proves_nothing():
    result = solve(load_instance(INSTANCES / MONTH), cycle=["A", "B"], work_limit=0.5)
    assert result.status == "unknown"
    with pytest.raises(InputError, match="no unit makes a product 'Z'"):
        solve(load_instance(INSTANCES / MONTH), cycle=["A", "Z"])


def test_tidying_joins_runs_and_drops_idle_transfers():
    base = plant()
    needed = base.grades[0].replace(min_production=30)
    compiled = plant_of(base.replace(grades=[needed, *base.grades[1:]]))
    rows = [move("P1", "P2", 0), move("P2", "P1", 1), run("P1", 3), run("P2", 6), run("P1", 9)]
    budget = Budget(600, work=10)
    incumbent = Incumbent(compiled, budget)
    assert incumbent.offer(activities_of(compiled, schedule(rows)), "test")
    cost = incumbent.cost
    tidy_up(Job(compiled, budget, incumbent))
    assert (len(incumbent.best.production), incumbent.best.transfers) == (1, ())
    assert incumbent.cost <= cost


def test_lot_sizing_matches_enumeration():
    due = {"x": (2, 6), "y": (3, 5), "z": (5, 6)}
    price = {pair: 10 + 7 * i for i, pair in enumerate(itertools.permutations(due, 2))}
    instance = Instance.from_dict(
        {
            "start": "2027-03-01",
            "days": 7,
            "grades": [{"name": g, "rate": 1, "holding_cost": 3} for g in due],
            "tanks": [{"name": g, "grade": g, "capacity": 9, "test_hours": 0} for g in due],
            "unit": {
                "downtime": [{"from": 24 * d + 1, "to": 24 * d + 24} for d in range(7)],
                "changeovers": [{"from": a, "to": b, "cost": c} for (a, b), c in price.items()],
            },
            "calendar": {"loading_days": ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]},
            "orders": [
                {"id": f"{g}{d}", "grade": g, "volume": 1, "from": 24 * d, "to": 24 * d + 24}
                for g, dates in due.items()
                for d in dates
            ],
        }
    )
    costs = []
    for made in set(itertools.permutations("xxyyzz-")):
        waits = [
            d - day
            for g, dates in due.items()
            for d, day in zip(dates, (i for i, x in enumerate(made) if x == g), strict=True)
        ]
        changes = itertools.pairwise(x for x in made if x != "-")
        if min(waits) >= 0:
            costs.append(3 * sum(waits) + sum(price.get(pair, 0) for pair in changes))
    result = solve(instance, work_limit=20)
    assert (result.status, result.cost) == ("optimal", min(costs))
