import subprocess
import sys
from decimal import Decimal

import pytest

from cpsched import check, load_instance, load_schedule
from tests.support import DATA, EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE, INSTANCES


def test_the_worked_example():
    verdict = check(load_instance(EXAMPLE_INSTANCE), load_schedule(EXAMPLE_SCHEDULE))
    assert verdict.cost == Decimal("1662.80")
    first_midnight = {name: levels[24] for name, levels in verdict.levels_kg.items()}
    assert first_midnight == {"A1": 30_000, "A2": 42_000, "B1": 24_000, "Z1": 19_000, "A3": 0}


def test_the_two_stage_example():
    folder = DATA / "example"
    instance = load_instance(folder / "two-stage.json")
    verdict = check(instance, load_schedule(folder / "two-stage-schedule.json"))
    assert verdict.cost == Decimal("194.70")
    assert {name: cost for name, cost in verdict.cost_by_component.items() if cost} == {
        "holding": Decimal("21.70"),
        "starts": 20,
        "batches": 100,
        "late_orders": 50,
        "final_value": 3,
    }


def test_the_works_example():
    folder = DATA / "example"
    verdict = check(
        load_instance(folder / "works.json"), load_schedule(folder / "works-schedule.json")
    )
    assert verdict.cost == 417
    assert {name: cost for name, cost in verdict.cost_by_component.items() if cost} == {
        "holding": 27,
        "production": 60,
        "resources": 80,
        "tank_changes": 50,
        "deliveries": 200,
    }
    # The swing tank's 2 t of red are written off in the half hour from 01:00.
    assert verdict.levels_kg["S1"][:4].tolist() == [12_000, 2_000, 2_000, 0]


@pytest.mark.parametrize("path", sorted((DATA / "reference").glob("*.json")), ids=lambda p: p.stem)
def test_reference_schedules_have_their_recorded_cost(path):
    schedule = load_schedule(path)
    verdict = check(load_instance(next(INSTANCES.rglob(path.name))), schedule)
    assert verdict.valid
    assert verdict.cost == schedule.cost


def test_checking_imports_no_engine():
    script = (
        "import sys; from cpsched.cli.main import main;"
        f"main(['check', {str(EXAMPLE_INSTANCE)!r}, {str(EXAMPLE_SCHEDULE)!r}]);"
        "slow = ('ortools', 'highspy', 'pandas', 'cpsched.cpsat', 'cpsched.mip', 'cpsched.search');"
        "sys.exit(', '.join(name for name in sys.modules if name.startswith(slow)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
