"""The whole `simulate` command on each reference month: `python -m benchmarks.simulation_speed`.

Each runs twice, in separate processes, to show that a seed repeats.
"""

import argparse
import json
import os
import subprocess
import sys
import time

from benchmarks.common import REFERENCE, SCENARIOS, instance_path, machine, markdown, write_csv


def timed(scenario: str, runs: int) -> tuple[float, str]:
    files = [instance_path(scenario), REFERENCE / f"{scenario}-31d.json"]
    command = [sys.executable, "-m", "cpsched", "simulate", *files, "--runs", str(runs), "--json"]
    started = time.monotonic()
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return time.monotonic() - started, output


def measure(scenario: str, runs: int) -> dict[str, object]:
    before = os.times()
    (first, output), (second, again) = timed(scenario, runs), timed(scenario, runs)
    after = os.times()
    cpu = (
        after.children_user + after.children_system - before.children_user - before.children_system
    )
    risk = json.loads(output)
    return {
        "Month": scenario,
        "Runs": risk["runs"],
        "Seconds, slower of two": f"{max(first, second):.1f}",
        "CPU seconds, mean": f"{cpu / 2:.1f}",
        "Same output": "yes" if output == again else "NO",
        "Planned cost": f"{risk['planned_cost']:,.0f}",
        "Expected cost": f"{risk['expected_cost']:,.0f}",
        "Forced stop": f"{risk['stop_probability']:.1%}",
        "Service level": f"{risk['service_level']:.2%}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    runs = parser.parse_args().runs
    rows = [measure(scenario, runs) for scenario in SCENARIOS]
    write_csv("simulation_speed", rows)
    print(markdown(list(rows[0]), (row.values() for row in rows)), machine(), sep="\n\n")


if __name__ == "__main__":
    main()
