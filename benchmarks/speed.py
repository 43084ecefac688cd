"""Measures the speed targets, with their peers in the same run.

    python -m benchmarks.speed [--parts plants months ...] [--limit SECONDS] [--seeds 0 1 2]
                               [--rotate] [--lot-sizing FOLDER] [--public FOLDER]

Solves run one at a time, each in a fresh process. The time to a first schedule counts from the
launch of that process. The peers are the latest release, so it needs a clone, and a textbook MIP.
With `--rotate` each instance is solved once, and the instances take the seeds in turn.
"""

import argparse
import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import cycle
from pathlib import Path
from typing import Any

from benchmarks import common, questions, speed_tables, workers
from benchmarks.common import ROOT
from cpsched import generate, save_instance

RELEASE = "182df0f"
Row = dict[str, Any]
# A solve that overruns its limit by this much is stopped, and stays in the table.
_GRACE_SECONDS = 60
# From Araujo, Birgin, Kawamura and Ronconi (arXiv 2107.10738), whose plants these are.
_BEST_PUBLISHED = {"P1": 634_373, "P3": 472_957, "P5": 18_343, "P7": 407_847}
# The proved optima of published batch plants. docs/speed.md credits their sources.
_BATCH_OPTIMA = {
    "jg-12x3-1": 101,
    "jg-20x5-2": 140,
    "chu-1": 106_500,
    "cerda-8-hours": 62,
    "kondili-120h-grid09": -2218,
    "chambers-10h": -507,
    "rtn-24h": 12,
}
_BATCH_SECONDS, _SHORT_SECONDS, _MANY_TRUCKS = 30, 5, 100_000


class Bench:
    """Each of `PARTS` is a method that yields rows."""

    def __init__(self, folder: Path, args: argparse.Namespace) -> None:
        self._folder, self._args, self.seed = folder, args, args.seeds[0]
        self._lot_sizing = args.lot_sizing
        self._trees = {"now": ROOT, "release": folder / "release"}
        self._trees["release"].mkdir()
        archive = subprocess.check_output(["git", "archive", RELEASE, "cpsched"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=self._trees["release"], check=True)
        # Only `first_run` is to pay for compiling.
        for tree in ("now", "release"):
            self.solve(common.instance_path(common.SCENARIOS[0]), tree, gap=1, time_limit=300)
        subprocess.run(
            [
                sys.executable,
                "-m",
                "compileall",
                "-q",
                *(x / "cpsched" for x in self._trees.values()),
            ]
        )

    def solve(
        self,
        path: Path,
        tree: str = "now",
        target: float | None = None,
        env: dict[str, str] | None = None,
        **options: Any,
    ) -> Row:
        options = {"engine": "auto", "time_limit": self._args.limit, "seed": self.seed} | options
        task = json.dumps([str(path), time.time(), target, options])
        try:
            printed = subprocess.check_output(
                [sys.executable, "-P", str(ROOT / "benchmarks" / "timed_solve.py"), task],
                env=os.environ | {"PYTHONPATH": str(self._trees[tree])} | (env or {}),
                timeout=options["time_limit"] + _GRACE_SECONDS,
            )
            answer = json.loads(printed)
        except subprocess.SubprocessError as error:
            answer = {"status": type(error).__name__}
        row = {"instance": path.stem, "tree": tree, "engine": options["engine"]}
        row |= {"seed": self.seed, "limit": options["time_limit"]}
        row |= {"reference": common.reference(path), **answer}
        shown = (*list(row)[:3], "status", "cost", "gap", "first", "seconds")
        print(*(row.get(key) for key in shown), flush=True)
        return row

    def each(self, paths: Iterable[Path]) -> Iterator[Path]:
        seeds = self._args.seeds if self._args.rotate else [self.seed]
        for path, self.seed in zip(paths, cycle(seeds)):
            yield path

    def both(self, paths: Iterable[Path], **options: Any) -> Iterator[Row]:
        for path in self.each(paths):
            yield from (self.solve(path, tree, **options) for tree in ("now", "release"))

    def ask(self, asked: Iterable[questions.Question], *trees: str) -> Iterator[Row]:
        """Each as a whole command, with Python's start."""
        for name, words in asked:
            for tree in trees:
                started = time.monotonic()
                done = subprocess.run(
                    [sys.executable, "-P", "-m", "cpsched", *map(str, words), "--json"],
                    env=os.environ | {"PYTHONPATH": str(self._trees[tree])},
                    capture_output=True,
                )
                whole, answer = round(time.monotonic() - started, 2), json.loads(done.stdout)
                row = {"instance": name, "tree": tree, "engine": words[0], "whole": whole}
                row |= {key: answer.get(key) for key in ("status", "cost")}
                row |= {key: len(answer.get(key, ())) for key in ("changes", "repairs")}
                print(*row.values(), flush=True)
                yield row | {"reference": None}

    def promise(self) -> Iterator[Row]:
        return self.ask(questions.promises(), "now", "release")

    def replan(self) -> Iterator[Row]:
        return self.ask(questions.breakdowns(self._folder), "now")

    def plants(self) -> Iterator[Row]:
        return map(self.solve, self.each(_instances("plants/*")))

    def months(self) -> Iterator[Row]:
        return map(self.solve, self.each(map(common.instance_path, common.SCENARIOS)))

    def sites(self) -> Iterator[Row]:
        kinds = (
            x for kind in ("lines", "two-stage", "batch") for x in _instances(f"sites/{kind}*")
        )
        return self.both([*kinds, self._lines(6)])

    def release(self) -> Iterator[Row]:
        """Whether a short search has become slower or dearer."""
        paths = [*map(common.instance_path, common.SCENARIOS), *_instances("plants/*")]
        return self.both([*paths, *_instances("sites/shifts*")], time_limit=_SHORT_SECONDS)

    def batches(self) -> Iterator[Row]:
        """The MIP stops at HiGHS's default gap, so `auto` is given the same."""
        found = sorted(self._args.public.glob("*.json")) if self._args.public else []
        for path in self.each(x for x in found if x.stem not in _BEST_PUBLISHED):
            row = self.solve(path, time_limit=_BATCH_SECONDS, gap=1e-4)
            command = [sys.executable, "-m", "benchmarks.state_task", path, str(_BATCH_SECONDS)]
            peer = json.loads(subprocess.check_output(command, cwd=ROOT))
            print("  the MIP:", *peer.values())
            row |= {f"mip_{key}": value for key, value in peer.items()}
            yield row | {"reference": _BATCH_OPTIMA.get(path.stem)}

    def workers(self) -> Iterator[Row]:
        return workers.rows(self.seed)

    def trucks(self) -> Iterator[Row]:
        """How long after its limit, and after Ctrl-C, `solve` ends on a huge order book."""
        month, path = common.bundled(common.SCENARIOS[4]), self._folder / "trucks.json"
        size = round(sum(x.volume for x in month.orders) / (_MANY_TRUCKS - len(month.orders)), 3)
        orders = [x.replace(truck_size=size + Decimal("0.001"), firm=False) for x in month.orders]
        grades = [x.replace(forecast=None, min_production=0) for x in month.grades]
        save_instance(month.replace(orders=orders, grades=grades, gantry={}), path)
        for name, limit, stop in ("time limit", 10, 10), ("Ctrl-C", 60, 10):
            words = ["solve", path, "--time-limit", str(limit), "-o", self._folder / "plan.json"]
            began = time.monotonic()
            with subprocess.Popen(
                [sys.executable, "-m", "cpsched", *words],
                stdout=subprocess.DEVNULL,
                # A shell has a background job ignore Ctrl-C.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
            ) as process:
                if stop < limit:
                    time.sleep(stop)
                    process.send_signal(signal.SIGINT)
            late = round(time.monotonic() - began - stop, 2)
            yield {"instance": name, "status": f"exit {process.returncode}", "whole": late}

    def works(self) -> Iterator[Row]:
        return map(self.solve, self.each(_instances("works/*")))

    def half_hours(self) -> Iterator[Row]:
        """The nine months to a first schedule, in hours and in half hours."""
        for name in common.SCENARIOS:
            halved = self._folder / f"{name}-31d.json"
            save_instance(common.bundled(name).replace(step_minutes=30), halved)
            whole = self.solve(common.instance_path(name), gap=1)
            row = self.solve(halved, gap=1)
            yield row | {
                "in_hours": whole["search"],
                "ratio": row["search"] and row["search"] / whole["search"],
            }

    def real_plants(self) -> Iterator[Row]:
        names = _BEST_PUBLISHED if self._args.public else ()
        for path in self.each(self._args.public / f"{name}.json" for name in names):
            yield self.solve(path) | {"reference": _BEST_PUBLISHED[path.stem]}

    def kondili(self) -> Iterator[Row]:
        for path in _instances("stn/*"):
            yield from (self.solve(path, engine=x, gap=1e-4) for x in ("auto", "cpsat", "mip"))

    def lines(self) -> Iterator[Row]:
        return (self.solve(self._lines(count), gap=1) for count in (1, 2, 4, 6))

    def _lines(self, count: int) -> Path:
        made = generate(lines=count, grades=4 * count, orders=334 * count, seed=0)
        save_instance(made.instance, path := self._folder / f"{count}-lines.json")
        return path

    def six_days(self) -> Iterator[Row]:
        paths = [common.instance_path(x, 6) for x in common.SCENARIOS]
        return self.both(paths, time_limit=10)

    def two_days(self) -> Iterator[Row]:
        return self.both((common.instance_path(x, 2) for x in common.SCENARIOS), time_limit=10)

    def lot_sizing(self) -> Iterator[Row]:
        if self._lot_sizing:
            with open(self._lot_sizing / "optimal.csv", encoding="utf-8") as file:
                optima = {x["instance"]: float(x["optimal_cost"]) for x in csv.DictReader(file)}
            for name, cost in optima.items():
                for row in self.both([self._lot_sizing / f"{name}.json"], target=cost):
                    yield row | {"reference": cost}

    def long(self) -> Iterator[Row]:
        return self.both(_instances("*-310d"), gap=1, time_limit=300)

    def repeatable(self) -> Iterator[Row]:
        for _ in range(2):
            yield from self.both(map(common.instance_path, common.SCENARIOS[::4]), work_limit=8)

    def first_run(self) -> Iterator[Row]:
        """A copy with nothing compiled."""
        tree = self._trees["fresh"] = self._folder / "fresh"
        shutil.copytree(
            ROOT / "cpsched", tree / "cpsched", ignore=shutil.ignore_patterns("__pycache__")
        )
        env = {"CPSCHED_CACHE_DIR": str(self._folder / "cache")}
        month = ROOT / "cpsched" / "examples" / "month.json"
        yield self.solve(month, "fresh", env=env, time_limit=20)


PARTS = list(speed_tables.TABLES)


def _instances(pattern: str) -> list[Path]:
    return sorted((ROOT / "instances").glob(f"{pattern}.json"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--rotate", action="store_true", help="one of the seeds for each instance")
    parser.add_argument("--limit", type=float, default=60, help="for the parts that set none")
    parser.add_argument("--public", type=Path, metavar="FOLDER", help="the published plants")
    parser.add_argument("--lot-sizing", type=Path, metavar="FOLDER", help="with optimal.csv")
    parser.add_argument(
        "--parts", nargs="*", choices=PARTS, default=PARTS, help="with none, it only reports"
    )
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), args) if args.parts else None
        for part in args.parts:
            rows = []
            for bench.seed in args.seeds[:1] if args.rotate else args.seeds:
                rows += getattr(bench, part.replace("-", "_"))()
            if rows:
                for row in rows:
                    row |= speed_tables.savings(row.pop("history", []))
                common.write_csv(f"speed-{part}", rows)
    print(f"\n{common.machine()}\n\n{speed_tables.report()}")


if __name__ == "__main__":
    main()
