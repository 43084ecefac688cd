"""CP-SAT alone: the interval model, the months, the small proofs and a side constraint.

python -m benchmarks.cpsat
python -m benchmarks.cpsat --parts months side --scenarios low-demand-high-stock --scale 0.5
"""

import argparse
import csv
import json
import subprocess
import sys
import time

import cpsched
from benchmarks.common import (
    ROOT,
    SCENARIOS,
    instance_path,
    machine,
    markdown,
    reference,
    write_csv,
)

SMALL = ROOT / "tests" / "data" / "small"
SHORTEST_RUN = 4


def timed(path, **options):
    """In a process of its own, so that `first` includes start-up."""
    arguments = json.dumps([str(path), time.time(), None, options])
    command = [sys.executable, "-m", "benchmarks.timed_solve", arguments]
    return json.loads(subprocess.run(command, capture_output=True, check=True, cwd=ROOT).stdout)


def above(cost, other):
    return None if cost is None or other is None else f"{float(cost) / float(other) - 1:.1%}"


def six_days(scenarios, scale):
    for name in scenarios:
        path, limit = instance_path(name, 6), 20 * scale
        ours = timed(path, engine="cpsat", variant="intervals", time_limit=limit)
        auto = timed(path, time_limit=limit)
        figures = {"first": ours["first"], "cost": ours["cost"]}
        yield {"instance": name, **figures, "above auto": above(ours["cost"], auto["cost"])}


def months(scenarios, scale):
    for name in scenarios:
        path = instance_path(name)
        ours = timed(path, engine="cpsat", time_limit=60 * scale)
        figures = {key: ours[key] for key in ("status", "first", "cost")}
        yield {"instance": name, **figures, "above reference": above(ours["cost"], reference(path))}


def small(_, scale):
    for row in csv.DictReader((SMALL / "answers.csv").read_text().splitlines()):
        instance = cpsched.load_instance(SMALL / f"{row['instance']}.json")
        result = cpsched.solve(instance, engine="cpsat", time_limit=20 * scale)
        proved = result.status == row["status"]
        yield {"instance": row["instance"], "proved": proved, "seconds": round(result.seconds, 2)}


def run_hours(instance, schedule):
    waste = {tank.name for tank in instance.tanks if tank.grade == instance.waste.grade}
    return [x.hours for x in schedule.production if x.tank not in waste]


def side(scenarios, scale):
    """No run under four hours, or under as many more as it takes for the start to break that."""
    for name in scenarios:
        instance = cpsched.load_instance(instance_path(name))
        start = cpsched.solve(instance, time_limit=5)
        before = run_hours(instance, start.schedule)
        shortest = max(SHORTEST_RUN, int(min(before)) + 1)
        m = cpsched.cp_model(instance)
        for run in m.runs:
            m.model.add(run.size >= shortest).only_enforce_if(run.present)
        result = m.solve(time_limit=60 * scale, start_from=start.schedule)
        after = result.schedule and run_hours(instance, result.schedule)
        yield {
            "instance": name,
            "no run under": shortest,
            "short runs before": sum(x < shortest for x in before),
            "after": after and sum(x < shortest for x in after),
            "first": result.first_schedule_seconds and round(result.first_schedule_seconds, 1),
            "above start": above(result.cost, start.cost),
        }


PARTS = {"six-days": six_days, "months": months, "small": small, "side": side}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--scenarios", nargs="+", choices=SCENARIOS, default=SCENARIOS)
    parser.add_argument("--scale", type=float, default=1, help="of the time limits")
    args = parser.parse_args()
    print(machine())
    for part in args.parts:
        rows = list(PARTS[part](args.scenarios, args.scale))
        print(f"\n{part}\n\n{markdown(list(rows[0]), (row.values() for row in rows))}")
        if args.scale == 1 and args.scenarios == SCENARIOS:
            write_csv(f"cpsat-{part}", rows)


if __name__ == "__main__":
    main()
