"""Measures the speed targets, with the latest release beside this tree in the same run.

    python -m benchmarks.speed [--parts plants months ...] [--limit SECONDS] [--seeds 0 1 2]
                               [--lot-sizing FOLDER] [--public FOLDER]

Solves run one at a time, each in a fresh process. The time to a first schedule counts from the
launch of that process. It needs a clone, to take the release from.
"""

import argparse
import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from benchmarks import common, questions, speed_tables
from benchmarks.common import ROOT
from cpsched import generate, save_instance

RELEASE = "182df0f"
Row = dict[str, Any]
# A solve that overruns its limit by this much is stopped, and stays in the table.
_GRACE_SECONDS = 60
# From Araujo, Birgin, Kawamura and Ronconi (arXiv 2107.10738), whose plants these are.
_BEST_PUBLISHED = {"P1": 634_373, "P3": 472_957, "P5": 18_343, "P7": 407_847}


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
        print(*(row.get(key) for key in (*list(row)[:3], "status", "cost", "first", "seconds")))
        return row

    def both(self, paths: Iterable[Path], **options: Any) -> Iterator[Row]:
        for path in paths:
            yield from (self.solve(path, tree, **options) for tree in ("now", "release"))

    def ask(self, asked: Iterable[questions.Question]) -> Iterator[Row]:
        """Each as a whole command, with Python's start."""
        for name, words in asked:
            for tree in ("now", "release"):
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
                print(*row.values())
                yield row | {"reference": None}

    def promise(self) -> Iterator[Row]:
        return self.ask(questions.promises())

    def replan(self) -> Iterator[Row]:
        return self.ask(questions.breakdowns(self._folder))

    def plants(self) -> Iterator[Row]:
        return self.both(_instances("plants/*"))

    def months(self) -> Iterator[Row]:
        return self.both(common.instance_path(x) for x in common.SCENARIOS)

    def sites(self) -> Iterator[Row]:
        return self.both(_instances("sites/*"))

    def works(self) -> Iterator[Row]:
        return (self.solve(path) for path in _instances("works/*"))

    def half_hours(self) -> Iterator[Row]:
        """The nine months to a first schedule, in hours and in half hours."""
        for name in common.SCENARIOS:
            halved = self._folder / f"{name}-31d.json"
            save_instance(common.bundled(name).replace(step_minutes=30), halved)
            whole = self.solve(common.instance_path(name), gap=1)
            row = self.solve(halved, gap=1)
            yield row | {
                "in_hours": whole["search"],
                "to_hours": row["search"] and row["search"] / whole["search"],
            }

    def real_plants(self) -> Iterator[Row]:
        for name, cost in _BEST_PUBLISHED.items() if self._args.public else ():
            yield self.solve(self._args.public / f"{name}.json") | {"reference": cost}

    def kondili(self) -> Iterator[Row]:
        for path in _instances("stn/*"):
            yield from (self.solve(path, engine=x, gap=1e-4) for x in ("auto", "cpsat", "mip"))

    def lines(self) -> Iterator[Row]:
        for lines in (1, 2, 4, 6):
            made = generate(lines=lines, grades=4 * lines, orders=334 * lines, seed=self.seed)
            save_instance(made.instance, path := self._folder / f"{lines}-lines.json")
            yield self.solve(path, gap=1)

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
        yield self.solve(ROOT / "cpsched" / "examples" / "month.json", "fresh", env=env, gap=1)


PARTS = list(speed_tables.TABLES)


def _instances(pattern: str) -> list[Path]:
    return sorted((ROOT / "instances").glob(f"{pattern}.json"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--limit", type=float, default=60, help="for the parts that set none")
    parser.add_argument("--public", type=Path, metavar="FOLDER", help="with P1.json to P7.json")
    parser.add_argument("--lot-sizing", type=Path, metavar="FOLDER", help="with optimal.csv")
    parser.add_argument(
        "--parts", nargs="*", choices=PARTS, default=PARTS, help="with none, it only reports"
    )
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), args) if args.parts else None
        for part in args.parts:
            rows = []
            for bench.seed in args.seeds:
                rows += getattr(bench, part.replace("-", "_"))()
            if rows:
                for row in rows:
                    row |= speed_tables.savings(row.pop("history", []))
                common.write_csv(f"speed-{part}", rows)
    print(f"\n{common.machine()}\n\n{speed_tables.report()}")


if __name__ == "__main__":
    main()
