"""Hours in which the unit makes nothing, given other rates and an idle cost.

`python -m benchmarks.running_unit` solves the six medium- and high-demand months, a minute each.
"""

import argparse

from benchmarks.common import REFERENCE, SCENARIOS, bundled, machine, markdown, write_csv
from benchmarks.plant_options import kept_running
from cpsched.checker import replay
from cpsched.files.store import load_schedule
from cpsched.problem.activities import activities_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of
from cpsched.problem.schedule import Schedule
from cpsched.report.terminal import amount
from cpsched.solving.solve import solve

MOST_IDLE_HOURS = 30


def idle_hours(instance: Instance, schedule: Schedule) -> int:
    """Those of changeovers included."""
    plant = plant_of(instance)
    return int((replay(plant, activities_of(plant, schedule)).making == 0).sum())


def measure(scenario: str, time_limit: float, workers: int | None) -> dict[str, object]:
    instance = kept_running(bundled(scenario))
    result = solve(instance, time_limit=time_limit, workers=workers)
    idle = idle_hours(instance, result.schedule) if result.schedule else None
    reference = load_schedule(REFERENCE / f"{scenario}-31d.json")
    return {
        "Month": scenario,
        "Status": result.status,
        "Seconds": f"{result.seconds:.1f}",
        "Cost": amount(result.cost),
        "Idle hours": "-" if idle is None else idle,
        f"At most {MOST_IDLE_HOURS}": "no" if idle is None or idle > MOST_IDLE_HOURS else "yes",
        "Idle hours of the one-rate reference": idle_hours(instance, reference),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    busy = [scenario for scenario in SCENARIOS if not scenario.startswith("low-demand")]
    rows = [measure(scenario, args.time_limit, args.workers) for scenario in busy]
    write_csv("running_unit", rows)
    print(markdown(list(rows[0]), (row.values() for row in rows)), machine(), sep="\n\n")


if __name__ == "__main__":
    main()
