"""Robust plans against plain ones and against a fixed wheel.

    python -m benchmarks.robust [--parts plans replanned] [--months 20]

`plans` solves each case three ways, and plays each plan through 1,000 months of a seed that no
search has seen. Solves run side by side on one core each. `replanned` takes the robust plans that
`plans` left in out/robust, or solves them, and corrects them every morning.
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from statistics import geometric_mean

import pandas as pd

import cpsched
from benchmarks import common
from cpsched.budget.job import all_cores
from cpsched.examples import path_of

CASES = {name: common.instance_path(name) for name in common.SCENARIOS} | {
    "realistic": path_of("realistic"),
    "lines-1": common.ROOT / "instances" / "sites" / "lines-1.json",
}
# The wheel that the thesis's planners ran. It fits every case but the site.
WAYS = {"plain": {}, "robust": {"robust": True}, "wheel": {"cycle": list("ABCACD")}}
PLANS = common.ROOT / "out" / "robust"
UNSEEN_SEED = 4242
FIGURES = ("planned_cost", "expected_cost", "stop_probability", "stop_hours", "service_level")


def plan(case, way, seconds):
    instance = cpsched.load_instance(CASES[case])
    result = cpsched.solve(instance, time_limit=seconds, workers=1, **WAYS[way])
    row = {"case": case, "way": way, "status": result.status}
    if result.schedule:
        cpsched.save_schedule(result.schedule, PLANS / f"{case}-{way}.json")
        risk = cpsched.simulate(instance, result.schedule, seed=UNSEEN_SEED).to_dict()
        row |= {key: risk[key] for key in FIGURES}
    print(row, flush=True)
    return row


def replanned(case, months):
    instance = cpsched.load_instance(CASES[case])
    schedule, began = cpsched.load_schedule(PLANS / f"{case}-robust.json"), time.monotonic()
    risk = cpsched.simulate(instance, schedule, runs=months, seed=UNSEEN_SEED, replan=True)
    row = {"case": case, "seconds": round(time.monotonic() - began)}
    row |= {key: risk.to_dict()[key] for key in ("runs", *FIGURES, "moved_trucks")}
    print(row, flush=True)
    return row


def report():
    rows = pd.read_csv(common.RESULTS / "robust-plans.csv")
    plain, robust, wheel = (rows[rows.way == way].set_index("case").reindex(CASES) for way in WAYS)
    mended = pd.read_csv(common.RESULTS / "robust-replanned.csv").set_index("case").reindex(CASES)

    def cells(key, form, *frames):
        shown = [x[key].map(lambda v: "-" if pd.isna(v) else format(v, form)) for x in frames]
        return [" / ".join(parts) for parts in zip(*shown, strict=True)]

    three = plain, robust, wheel
    plans = {
        "Planned, thousands": cells("planned_cost", ".0f", *(_thousands(x) for x in three)),
        "Expected, thousands": cells("expected_cost", ".0f", *(_thousands(x) for x in three)),
        "Hours stopped": cells("stop_hours", ".1f", *three),
        "Months with a stop": cells("stop_probability", ".0%", *three),
        "Service": cells("service_level", ".1%", plain, robust),
    }
    mornings = {
        "Months": cells("runs", ".0f", mended),
        "With a stop": cells("stop_probability", ".0%", mended),
        "Expected, thousands": cells("expected_cost", ".0f", _thousands(mended)),
        "Service": cells("service_level", ".1%", mended),
        "Trucks moved": cells("moved_trucks", ".0f", mended),
        "Seconds": cells("seconds", ".0f", mended),
    }
    for table in (plans, mornings):
        lines = zip(CASES, *table.values(), strict=True)
        print(common.markdown(["Case", *table], lines), end="\n\n")
    _summary(*(x.loc[common.SCENARIOS] for x in (*three, mended)))


def _thousands(rows):
    return rows[["planned_cost", "expected_cost"]] / 1000


def _summary(plain, robust, wheel, mended):
    ratio = robust.expected_cost / plain.expected_cost
    better = (robust.expected_cost < wheel.expected_cost) & (robust.stop_hours < wheel.stop_hours)
    saving = (1 - plain.planned_cost / wheel.planned_cost).dropna()
    lost_service = 100 * (plain.service_level - robust.service_level).max()
    print(
        "Over the nine months:",
        f"expected cost against plain: {geometric_mean(ratio):.2f}, at worst {ratio.max():.2f}",
        f"hours stopped against plain: {robust.stop_hours.sum() / plain.stop_hours.sum():.3f}",
        f"service, most points below plain: {lost_service:.2f}",
        f"cheaper and less stopped than the wheel: {better.sum()} of {len(saving)} with a wheel",
        f"a free order saves on the wheel's planned cost: {saving.mean():.1%}, "
        f"from {saving.min():.1%} to {saving.max():.1%}",
        f"replanned, median chance of a stop: {mended.stop_probability.median():.0%}",
        common.machine(),
        sep="\n",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ["plans", "replanned"]
    parser.add_argument("--parts", nargs="*", choices=parts, default=parts)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--months", type=int, default=20, help="replanned, for each case")
    args = parser.parse_args()
    PLANS.mkdir(parents=True, exist_ok=True)
    if "plans" in args.parts:
        tasks = [(x, way, args.time_limit) for x in CASES for way in WAYS]
        tasks.remove(("lines-1", "wheel", args.time_limit))
        with ProcessPoolExecutor(all_cores()) as pool:
            common.write_csv("robust-plans", list(pool.map(plan, *zip(*tasks, strict=True))))
    if "replanned" in args.parts:
        rows = []
        for case in CASES:
            if not (PLANS / f"{case}-robust.json").exists():
                plan(case, "robust", args.time_limit)
            rows.append(replanned(case, args.months))
            common.write_csv("robust-replanned", rows)
    report()


if __name__ == "__main__":
    main()
