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
