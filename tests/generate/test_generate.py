"""Generated instances: like the bundled ones, repeatable, and feasible when planted."""

import json
from itertools import product

import pytest

from benchmarks.make_examples import EXAMPLES
from cpsched import examples, solve
from cpsched.checker import check
from cpsched.errors import InputError
from cpsched.files.store import load_instance
from cpsched.generator.scenario import BUSY, FULL, generate
from tests.support import INSTANCES, run_cli


def busy_share(instance):
    rates = {grade.name: grade.rate for grade in instance.grades}
    return float(sum(o.volume / rates[o.grade] for o in instance.orders)) / (24 * instance.days)


def share(orders, key):
    return sum(getattr(order, key) for order in orders) / len(orders)


@pytest.mark.parametrize(("demand", "stock"), list(product(BUSY, FULL)))
def test_a_month_is_like_the_bundled_one(demand, stock):
    made = generate(demand=demand, stock=stock).instance
    bundled = load_instance(INSTANCES / f"{demand}-demand-{stock}-stock-31d.json")
    for key in ("start", "tanks", "unit", "waste", "transfer_rate", "gantry", "jetty", "calendar"):
        assert getattr(made, key) == getattr(bundled, key)
    assert len(made.barges) == len(bundled.barges)
    assert len(made.orders) == pytest.approx(len(bundled.orders), rel=0.03)
    assert busy_share(made) == pytest.approx(BUSY[demand], abs=0.02)
    for key in ("firm", "onsite_only"):
        assert share(made.orders, key) == pytest.approx(share(bundled.orders, key), abs=0.12)


def test_the_seed_alone_decides(capsys, tmp_path):
    files = []
    for number, seed in enumerate((7, 7, -7)):
        files.append(tmp_path / f"{number}.json")
        assert run_cli(capsys, "generate", "--seed", seed, "--planted", "-o", files[-1])[0] == 0
    assert files[0].read_bytes() == files[1].read_bytes()
    assert load_instance(files[0]).orders != load_instance(files[2]).orders


@pytest.mark.parametrize(("demand", "stock"), [("low", "high"), ("high", "low"), ("high", "high")])
def test_a_planted_month_of_twice_the_size_is_as_busy_as_asked(demand, stock):
    made = generate(demand=demand, stock=stock, grades=8, tanks=22, planted=True)
    assert (made.to_dict()["grades"], made.to_dict()["tanks"]) == (8, 22)
    assert check(made.instance, made.schedule).cost == made.planted_cost > 0
    assert busy_share(made.instance) == pytest.approx(BUSY[demand], abs=0.05)
    assert all(grade.min_production > 0 for grade in made.instance.grades[:-1])


@pytest.mark.parametrize(
    "sizes",
    [
        {"days": 1},
        {"days": 1, "grades": 30},
        {"days": 3, "orders": 1},
        {"days": 6, "grades": 1, "tanks": 2},
        {"days": 9, "grades": 2, "tanks": 40},
        {"days": 14, "tanks": 5, "stock": "high"},
        {"days": 5, "orders": 600},
        {"days": 62, "demand": "high"},
    ],
)
def test_any_size_can_be_planted(sizes):
    made = generate(planted=True, seed=3, **sizes)
    assert check(made.instance, made.schedule).valid
    assert len(made.instance.tanks) == sizes.get("tanks", len(made.instance.tanks))


def test_more_orders_share_the_same_tonnes():
    usual, many = generate().instance, generate(orders=1000).instance
    assert len(many.orders) == pytest.approx(1000, abs=4)
    assert busy_share(many) == pytest.approx(busy_share(usual), abs=0.02)
    assert many.gantry.slots_per_day == 40


def test_the_planted_schedule_can_be_saved_and_checked(capsys, tmp_path):
    instance, schedule = tmp_path / "instance.json", tmp_path / "schedule.json"
    _, out, _ = run_cli(capsys, "generate", "-o", instance, "--save-schedule", schedule, "--json")
    code, verdict, _ = run_cli(capsys, "check", instance, schedule, "--json")
    assert (code, json.loads(verdict)["cost"]) == (0, json.loads(out)["planted_cost"])


def test_one_file_cannot_be_both(capsys, tmp_path):
    path = tmp_path / "both.json"
    assert run_cli(capsys, "generate", "-o", path, "--save-schedule", path)[0] == 2
    assert not path.exists()


def test_every_fault_is_listed_at_once():
    with pytest.raises(InputError) as error:
        generate(demand="hihg", days=0, grades=6, tanks=6)
    assert [fault.place for fault in error.value.faults] == ["demand", "days", "tanks"]


@pytest.mark.parametrize(
    "size",
    [
        {"lines": 6, "grades": 24, "orders": 2000},
        {"lines": 2, "batch_units": 2, "stages": 3, "grades": 6, "orders": 200, "days": 10},
        {"lines": 0, "batch_units": 3, "stages": 2, "grades": 3, "orders": 50, "days": 5},
    ],
)
def test_a_site_has_the_size_asked_for_and_a_valid_schedule(size):
    made = generate(seed=1, **size)
    site = made.instance
    assert check(site, made.schedule).valid
    assert sum(bool(unit.makes) for unit in site.units) == size["lines"]
    assert sum(bool(unit.recipes) for unit in site.units) == size.get("batch_units", 0)
    assert len({order.grade for order in site.orders}) == size["grades"]
    assert len(site.orders) == size["orders"]
    assert bool(site.receipts) == ("stages" in size)


def test_a_site_that_cannot_be_built_is_refused():
    with pytest.raises(InputError) as error:
        generate(lines=1, stages=3, tanks=9)
    assert [fault.place for fault in error.value.faults] == ["stages", "tanks"]


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_bundled_example_is_what_its_script_writes_and_is_feasible(name):
    instance = load_instance(examples.path_of(name))
    assert instance.to_dict() == EXAMPLES[name]().to_dict()
    assert solve(instance, work_limit=30, gap=1).status == "feasible"


def test_every_example_can_be_copied(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in examples.INSTANCES | examples.OTHERS:
        assert run_cli(capsys, "example", name)[0] == 0
    assert len(list(tmp_path.iterdir())) == len(examples.INSTANCES | examples.OTHERS)
    assert run_cli(capsys, "example", "week", "-o", "week.xlsx")[0] == 0
    assert len(load_instance("week.xlsx").orders) == 40
