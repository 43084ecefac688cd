"""What a second worker gains in a what-if study, and what the runner costs for each scenario.

    python -m benchmarks.cluster

Speed-up is measured on scenarios that are each solved to a proof: under a time limit, two workers
would always take half as long, whatever they achieved. Overhead is measured on months, whose data
are the largest, with a change that leaves the base case's schedule valid, so that solving is brief.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from benchmarks.common import ROOT, bundled, machine, markdown, write_csv
from cpsched.files.store import load_instance
from cpsched.planning.solve import solve
from cpsched.studies.scenarios import prepare
from cpsched.studies.whatif import whatif

SMALL = ROOT / "tests" / "data" / "small" / "tiny-40.json"
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
START_SECONDS = 120


@dataclass
class Cluster:
    address: str
    scheduler: subprocess.Popen
    workers: list[subprocess.Popen]


@contextmanager
def loopback_cluster(workers):
    """A real scheduler and worker processes, every one listening on 127.0.0.1 only."""
    from distributed import Client

    processes = []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:

        def start(*words):
            command = [sys.executable, "-m", "dask", *words, *LOOPBACK]
            processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            return processes[-1]

        try:
            card = Path(folder, "scheduler.json")
            scheduler = start("scheduler", "--port", "0", "--scheduler-file", str(card))
            address = _address_in(card, scheduler)
            for _ in range(workers):
                start("worker", address, "--nthreads=1", "--no-nanny", "--local-directory", folder)
            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(workers, timeout=START_SECONDS)
            yield Cluster(address, scheduler, processes[1:])
        finally:
            for process in processes:
                process.kill()
                process.wait()


def _address_in(card, scheduler):
    give_up = time.monotonic() + START_SECONDS
    while scheduler.poll() is None and time.monotonic() < give_up:
        try:
            return json.loads(card.read_text())["address"]
        except (OSError, ValueError):
            time.sleep(0.1)
    raise RuntimeError("the Dask scheduler did not start")


def price_sweep(instance, count):
    path = f"grades.{instance.grades[0].name}.holding_cost"
    return [{"name": "price", "sweep": {path: [(101 + n) / 100 for n in range(count)]}}]


def timed_study(instance, count, **options):
    with tempfile.TemporaryDirectory() as folder:
        started = time.monotonic()
        study = whatif(
            instance, price_sweep(instance, count), time_each=60, folder=folder, **options
        )
        return study, time.monotonic() - started


def plain_loop(instance, count):
    """The peer: the same solves one after another, in this process, with nothing saved."""
    base, *others = prepare(instance, price_sweep(instance, count)).instances.values()
    solve(base, engine="cpsat", workers=1)
    started = time.monotonic()
    first = solve(base, engine="cpsat", workers=1)
    results = [solve(i, engine="cpsat", workers=1, start_from=first.schedule) for i in others]
    proved = sum(result.status == "optimal" for result in (first, *results))
    return {"route": "plain loop", "workers": 1, "proved": proved} | {
        "seconds": round(time.monotonic() - started, 2)
    }


def measure(route, workers, args, /, **where):
    study, seconds = timed_study(load_instance(SMALL), args.scenarios, engine="cpsat", **where)
    proved = sum(scenario.status == "optimal" for scenario in study.scenarios)
    row = {"route": route, "workers": workers, "proved": proved, "seconds": round(seconds, 2)}
    if workers == 1 and args.months:
        month = bundled("medium-demand-medium-stock")
        study, seconds = timed_study(month, args.months, gap=1, **where)
        if not all(scenario.schedule for scenario in study.scenarios):
            sys.exit(f"{route}: a month got no schedule, so its overhead cannot be measured")
        outside = seconds - sum(scenario.seconds for scenario in study.scenarios)
        row["overhead_ms"] = round(1000 * outside / len(study.scenarios))
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=int, default=32, help="solved to a proof [32]")
    parser.add_argument("--months", type=int, default=40, help="for the overhead [40]")
    args = parser.parse_args()
    rows = [plain_loop(load_instance(SMALL), args.scenarios)]
    rows += [measure("this machine", workers, args, workers=workers) for workers in (1, 2)]
    for workers in (1, 2):
        with loopback_cluster(workers) as cluster:
            rows.append(measure("Dask", workers, args, cluster=cluster.address))
    alone = {row["route"]: row["seconds"] for row in rows if row["workers"] == 1}
    for row in rows:
        row["speed_up"] = round(alone[row["route"]] / row["seconds"], 2)
        row["against_loop"] = round(alone["plain loop"] / row["seconds"], 2)
    write_csv("cluster", rows)
    columns = ["Route", "Workers", "Proved", "Seconds", "Speed-up over one worker"]
    columns += ["Over the loop", "Overhead for each month, ms"]
    keys = ["route", "workers", "proved", "seconds", "speed_up", "against_loop", "overhead_ms"]
    print(f"A base case and {args.scenarios} scenarios. {machine()}.\n")
    print(markdown(columns, ([row.get(key, "-") for key in keys] for row in rows)))


if __name__ == "__main__":
    main()
