"""The thesis's experiment: its five MIP variants, both CP-SAT models, `cpsat` and `auto`.

    python -m benchmarks.thesis                          everything that is still missing
    python -m benchmarks.thesis --engines mip:all        one sitting's engines
    python -m benchmarks.thesis --engines auto --fresh   measure an engine again
    python -m benchmarks.thesis --report                 tables and plot from the kept results

Every run has one core, and as many run side by side as there are cores. Each sitting replaces
its own rows of benchmarks/results/thesis.csv, and the tables are drawn from all of that file.
"""

import argparse
import csv
import sys
from collections import defaultdict
from decimal import Decimal

from benchmarks.common import (
    IMAGES,
    RESULTS,
    ROOT,
    SCENARIOS,
    bundled,
    machine,
    markdown,
    write_csv as write_results,
)
from cpsched.cli.common import live_line
from cpsched.errors import InputError
from cpsched.report.comparison import SCORE_COLUMNS, plot_gaps, score_row
from cpsched.studies.compare import compare
from cpsched.studies.comparison import EngineRun, by_instance, contradictions
from cpsched.studies.entrants import entrants_of
from cpsched.studies.scores import scores

EVERY_ENGINE = ["mip:all", "cpsat:all", "cpsat", "auto"]
MONTH_ENGINES = ["mip:full", "mip:simplified", "cpsat:all", "cpsat", "auto"]
SECONDS = {2: 10, 4: 10, 6: 10, 31: 60}
COLUMNS = {
    "instance": str,
    "days": int,
    "engine": str,
    "variant": str,
    "mip_solver": str,
    "status": str,
    "cost": Decimal,
    "bound": Decimal,
    "first_schedule_seconds": float,
    "seconds": float,
    "work": float,
    "variables": int,
    "constraints": int,
    "valid": lambda word: word == "True",
    "variant_status": str,
    "variant_cost": Decimal,
    "variant_bound": Decimal,
    "error": str,
}


def labels_of(engines):
    faults = []
    entrants = entrants_of(engines, faults)
    if faults:
        raise InputError(faults)
    return [entrant.label for entrant in entrants]


def read_rows(name):
    path = RESULTS / f"{name}.csv"
    if not path.exists():
        return []
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def run_of(row):
    return EngineRun(**{key: read(row[key]) for key, read in COLUMNS.items() if row[key] != ""})


def keep(name, comparison):
    """Merge a sitting's finished runs into the raw results."""
    rows = {(row["instance"], run_of(row).label): row for row in read_rows(name)}
    for run in comparison.runs:
        if not run.interrupted:
            figures = run.to_dict()
            row = {key: figures[key] for key in COLUMNS}
            row |= {"time_limit": comparison.time_each, "machine": machine()}
            rows[run.instance, run.label] = row
    ordered = sorted(rows, key=lambda key: (int(rows[key]["days"]), key))
    if ordered:
        write_results(name, [rows[key] for key in ordered])


def measure(name, args):
    """Says whether the sitting ran to its end."""
    chosen = labels_of(args.engines.split(","))
    for days in args.days:
        engines = [e for e in chosen if days < 31 or e in labels_of(MONTH_ENGINES)]
        if not engines:
            continue
        with live_line() as show:
            comparison = compare(
                [bundled(scenario, days) for scenario in SCENARIOS],
                engines=engines,
                time_each=SECONDS[days] * args.scale,
                workers=args.workers,
                cluster=args.cluster,
                folder=ROOT / "out" / name,
                fresh=args.fresh,
                on_progress=lambda now, d=days: show(f"{d} days: {now.done} of {now.total} done"),
            )
        keep(name, comparison)
        print(f"{days} days: {comparison.seconds:.0f} s", file=sys.stderr)
        if any(run.interrupted for run in comparison.runs):
            return False
    return True


def duel(mips, rival):
    """Who is better on one instance, by each measure: 1 the MIP, -1 its rival, 0 neither.

    The MIP is credited with the best of all its variants, which favours it.
    """
    never = Decimal("Infinity")

    def proof_seconds(run):
        return run.seconds if run.status in ("optimal", "infeasible") else float(never)

    def bound(run):
        return never if run.status == "infeasible" else run.bound or 0

    def lower(ours, theirs, tolerance):
        return (ours < theirs * (1 - tolerance)) - (theirs < ours * (1 - tolerance))

    costs = [never if run.cost is None else run.cost for run in (rival, *mips)]
    return {
        "cost": lower(min(costs[1:]), costs[0], Decimal("0.0001")),
        "bound": lower(bound(rival), max(map(bound, mips)), Decimal("0.0001")),
        "proof": lower(min(map(proof_seconds, mips)), proof_seconds(rival), 0.1),
    }


def duels_table(runs):
    results = defaultdict(list)
    for group in by_instance(runs).values():
        mips = [run for run in group if run.engine == "mip"]
        for rival in group:
            if mips and rival.engine != "mip":
                results[rival.days, rival.label].append(duel(mips, rival))
    rows = [
        [days, label]
        + [
            " / ".join(str(sum(d[measure] == side for d in duels)) for side in (1, 0, -1))
            for measure in ("cost", "bound", "proof")
        ]
        for (days, label), duels in results.items()
    ]
    return markdown(["Days", "Against", "Cheaper schedule", "Higher bound", "Faster proof"], rows)


def report(name):
    """Says whether the runs agree, and none failed."""
    rows = read_rows(name)
    if not rows:
        sys.exit(f"benchmarks/results/{name}.csv holds no runs yet")
    order = labels_of(EVERY_ENGINE)
    runs = [run_of(row) for row in rows]
    runs.sort(key=lambda r: (r.days, order.index(r.label) if r.label in order else len(order)))
    limits = defaultdict(set)
    for row in rows:
        limits[float(row["time_limit"])].add(int(row["days"]))
    terms = "; ".join(
        f"{seconds:g} s at {', '.join(map(str, sorted(days)))} days"
        for seconds, days in limits.items()
    )
    print(f"One core a run; {terms}. {' and '.join(sorted({row['machine'] for row in rows}))}.\n")
    print(markdown([c.removeprefix(">") for c in SCORE_COLUMNS], map(score_row, scores(runs))))
    print("\n\\* By the variant's own rules.\n")
    print("Instances that the best of the MIP's variants wins / ties / loses:\n")
    print(duels_table(runs))
    problems = [*contradictions(runs)]
    problems += [f"{run.instance}: {run.label} failed: {run.error}" for run in runs if run.error]
    print("\n" + ("\n".join(f"- {line}" for line in problems) or "No run contradicts another."))
    IMAGES.mkdir(parents=True, exist_ok=True)
    plot_gaps(runs, IMAGES / f"{name}.png", f"Nine scenarios, one core a run: {terms}")
    return not problems


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--engines", default=",".join(EVERY_ENGINE), help="[%(default)s]")
    parser.add_argument("--days", type=int, nargs="+", choices=SECONDS, default=list(SECONDS))
    parser.add_argument("--workers", type=int, help="runs side by side [all cores]")
    parser.add_argument("--cluster", metavar="ADDRESS", help="run on this Dask scheduler")
    parser.add_argument("--fresh", action="store_true", help="do not reuse saved runs")
    parser.add_argument("--report", action="store_true", help="run nothing")
    parser.add_argument(
        "--scale", type=float, default=1, help="of the limits; kept apart from the real results"
    )
    args = parser.parse_args()
    name = "thesis" if args.scale == 1 else f"thesis-x{args.scale:g}"
    try:
        finished = args.report or measure(name, args)
    except InputError as error:
        parser.error(str(error))
    if not finished:
        sys.exit("Interrupted; the same command, without --fresh, resumes.")
    sys.exit(0 if report(name) else 1)


if __name__ == "__main__":
    main()
