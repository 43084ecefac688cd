"""Measures the engine `auto` against its speed targets, with the MIP in the same run.

Every solve has a fresh process, with the imports done before the clock starts. `auto` has the
whole machine. HiGHS searches on one core, so MIP runs go side by side, one to a core.
"""

import argparse
import csv
import multiprocessing
import resource
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks import common, speed_tables
from cpsched import Instance, Progress, generate, load_instance, solve
from cpsched.solving.job import all_cores
from cpsched.solving.options import ENGINES

Row = dict[str, Any]


class Task(NamedTuple):
    instance: Instance
    seconds: float
    seed: int = 0
    engine: str = "auto"
    gap: float = 0.0
    reference: float | None = None
    optimum: bool = False
    """The reference is a published optimum, so the run ends on reaching it."""


def measure(task: Task) -> Row:
    import_module(ENGINES[task.engine])

    def watch(progress: Progress) -> None:
        if task.optimum and progress.cost is not None and progress.cost == task.reference:
            raise KeyboardInterrupt

    result = solve(
        task.instance,
        engine=task.engine,
        time_limit=task.seconds,
        seed=task.seed,
        gap=task.gap,
        workers=1 if task.engine == "mip" else None,
        on_progress=watch,
    )
    answer = result.to_dict()
    history = [
        (round(p.seconds, 2), p.cost and float(p.cost), p.bound and float(p.bound), p.stage)
        for p in result.history
    ]
    return {
        "instance": task.instance.name,
        "seed": task.seed,
        "limit": task.seconds,
        "reference": task.reference,
        **{key: answer[key] for key in ("engine", "status", "cost", "bound", "gap", "seconds")},
        "first": answer["first_schedule_seconds"],
        "megabytes": round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024),
        "history": history,
    }


def run(tasks: Iterable[Task], side_by_side: int = 1) -> Iterator[Row]:
    with multiprocessing.get_context("spawn").Pool(side_by_side, maxtasksperchild=1) as pool:
        for row in pool.imap(measure, tasks):
            print(
                *(row[key] for key in ("instance", "engine", "cost", "bound", "first")), flush=True
            )
            yield row


def bundled(days: int, seconds: float, seeds: Iterable[int], engine: str = "auto") -> list[Task]:
    return [
        Task(
            common.bundled(name, days),
            seconds,
            seed,
            engine,
            0.0,
            common.reference_cost(name, days),
        )
        for seed in seeds
        for name in common.SCENARIOS
    ]


def against_mip(days: int, seconds: float, seeds: range) -> Iterator[Row]:
    yield from run(bundled(days, seconds, seeds))
    yield from run(bundled(days, seconds, seeds[:1], "mip"), all_cores())


def lot_sizing(folder: Path | None, seeds: range) -> Iterator[Row]:
    if folder:
        optima = list(csv.DictReader((folder / "optimal.csv").read_text().splitlines()))
        yield from run(
            Task(instance, 60, seed, reference=float(row["optimal_cost"]), optimum=True)
            for row in optima
            for instance in [load_instance(folder / f"{row['instance']}.json")]
            for seed in seeds
        )


def parts(args: argparse.Namespace) -> dict[str, Callable[[], Iterator[Row]]]:
    seeds, scenario = range(args.seeds), "low-demand-medium-stock"
    levels = [(demand, stock) for demand in common.LEVELS for stock in common.LEVELS]

    def planted(seed: int, demand: str, stock: str, **size: int) -> Task:
        made = generate(demand=demand, stock=stock, days=31, seed=100 + seed, planted=True, **size)
        return Task(made.instance, 60, seed, gap=1)

    return {
        "months": lambda: run(bundled(31, 60, seeds)),
        "six-days": lambda: against_mip(6, 10, seeds),
        "two-days": lambda: against_mip(2, 120, seeds),
        "lot-sizing": lambda: lot_sizing(args.lot_sizing, seeds),
        "long": lambda: run(
            Task(common.bundled(scenario, days), 300, seed, gap=1)
            for seed in seeds
            for days in (31, 310)
        ),
        "unseen": lambda: run(planted(seed, *pair) for seed in seeds for pair in levels),
        "doubled": lambda: run(
            planted(seed, *pair, grades=8, tanks=22) for seed in seeds for pair in levels[::4]
        ),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="[3]")
    parser.add_argument("--lot-sizing", type=Path, metavar="FOLDER", help="with optimal.csv")
    parser.add_argument("--parts", nargs="*", help="measure only these; with none, only report")
    args = parser.parse_args()
    known = parts(args)
    for name in known if args.parts is None else args.parts:
        if rows := list(known[name]()):
            histories = [{"instance": r["instance"], "points": r.pop("history")} for r in rows]
            if name == "months":
                speed_tables.plot(histories[: len(common.SCENARIOS)])
                common.write_csv("speed-stages", speed_tables.stages(histories))
            common.write_csv(f"speed-{name}", rows)
    print(f"\n{common.machine()}\n\n{speed_tables.report()}")


if __name__ == "__main__":
    main()
