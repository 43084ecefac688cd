"""Whether robust plans can be issued: the nine months, with loading from 06:00 to 21:00.

    python -m benchmarks.robust_targets [--parts plans breakdowns replanned] [--cases NAME ...]
        [--time-limit 60] [--months 20] [--release FOLDER]

`plans` solves each case with `--robust`, and with `--release` has the cpsched in that folder do
the same. `breakdowns` stops the unit for a day on days 9, 17 and 23, and updates the plan.
`replanned` plays the same months with and without a correction each morning. The later parts take
the plans that `plans` left in out/robust-targets, or solve them. Each task has one core.
"""

import argparse
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import geometric_mean

import cpsched
from benchmarks import common
from cpsched.budget.job import all_cores

SITE = "lines-1"
PLANS = common.ROOT / "out" / "robust-targets"
LOADING = {"from": 6, "to": 21}
FIRST_THIRD_ENDS = 11
BREAKDOWN_DAYS, MORNING = (9, 17, 23), 6
UNSEEN_SEED = 4242


def instance_of(case):
    if case == SITE:
        return cpsched.load_instance(common.ROOT / "instances" / "sites" / f"{SITE}.json")
    month = common.bundled(case)
    return month.replace(calendar=month.calendar.replace(loading_hours=LOADING))


def plan_of(case, args, fresh=False):
    path = PLANS / f"{case}.json"
    if fresh or not path.exists():
        result = cpsched.solve(
            instance_of(case), robust=True, time_limit=args.time_limit, workers=1
        )
        cpsched.save_schedule(result.schedule, path)
    return cpsched.load_schedule(path)


def released_plan(case, args):
    source, path = PLANS / f"{case}-instance.json", PLANS / f"{case}-released.json"
    cpsched.save_instance(instance_of(case), source)
    command = [sys.executable, "-P", "-m", "cpsched", "solve", source, "--robust", "-o", path]
    command += ["--time-limit", str(args.time_limit), "--workers", "1"]
    environment = os.environ | {"PYTHONPATH": args.release}
    subprocess.run(command, env=environment, check=True, capture_output=True)
    return cpsched.load_schedule(path)


def plans(case, args):
    instance, schedule = instance_of(case), plan_of(case, args, fresh=True)
    simulate = partial(cpsched.simulate, instance, seed=UNSEEN_SEED, runs=args.runs)
    risk, early = simulate(schedule), [x.start.hour < FIRST_THIRD_ENDS for x in schedule.pickups]
    row = {"case": case, "first_third": round(sum(early) / len(early), 3)}
    row |= {
        "cannot_catch_up": risk.beyond_catch_up_probability,
        "expected": float(risk.expected_cost),
    }
    if args.release:
        row["released"] = float(simulate(released_plan(case, args)).expected_cost)
    return [row]


def breakdowns(case, args):
    instance, schedule, rows = instance_of(case), plan_of(case, args), []
    for day in BREAKDOWN_DAYS:
        now = 24 * (day - 1) + MORNING
        limits = {"time_limit": args.time_limit, "workers": 1, "robust": False}
        answer = cpsched.update(instance, schedule, now=now, down=[(now, now + 24)], **limits)
        given_up = [*answer.concessions, *(f"{x.order} is late" for x in answer.late)]
        absorbed = answer.status == "feasible" and not given_up
        rows.append(
            {"case": case, "day": day, "absorbed": absorbed, "given_up": "; ".join(given_up)}
        )
    return rows


def replanned(case, args):
    plan, row = (instance_of(case), plan_of(case, args)), {"case": case}
    for name, replan in (("never", False), ("daily", True)):
        risk = cpsched.simulate(*plan, runs=args.months, seed=UNSEEN_SEED, replan=replan, workers=1)
        row |= {name: float(risk.expected_cost), f"{name}_shortfall": float(risk.shortfall_cost)}
    return [row | {"moved_trucks": risk.moved_trucks, "warnings": "; ".join(risk.warnings)}]


def verdicts(part, rows):
    if part == "plans":
        worst = max(x["first_third"] for x in rows)
        yield f"trucks in the first third, at most half: {worst:.0%} at worst"
        if ratios := [x["expected"] / x["released"] for x in rows if "released" in x]:
            found = f"{geometric_mean(ratios):.3f}, at worst {max(ratios):.3f}"
            yield f"expected cost against the release, at most 1.05: {found}"
    elif part == "breakdowns":
        yield f"absorbed, at least 90%: {sum(x['absorbed'] for x in rows)} of {len(rows)}"
    else:
        for words, weight in (("by the expected cost", 0), ("with the shortfall's price", 1)):
            dearer = [
                x["case"]
                for x in rows
                if x["daily"] - x["never"] >= weight * (x["never_shortfall"] - x["daily_shortfall"])
            ]
            found = f"{len(rows) - len(dearer)} of {len(rows)}; not in {dearer}"
            yield f"corrections are cheaper {words} in {found}"


def main():
    parts = {
        "plans": (plans, common.SCENARIOS),
        "breakdowns": (breakdowns, [x for x in common.SCENARIOS if not x.startswith("high")]),
        "replanned": (replanned, [SITE, *common.SCENARIOS]),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--cases", nargs="+", choices=parts["replanned"][1])
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--runs", type=int, default=1000, help="months for an expected cost")
    parser.add_argument("--months", type=int, default=20, help="replanned, for each case")
    parser.add_argument("--release", metavar="FOLDER", help="holds the package of another release")
    args = parser.parse_args()
    PLANS.mkdir(parents=True, exist_ok=True)
    for part in args.parts:
        measure, cases = parts[part]
        with ProcessPoolExecutor(all_cores()) as pool:
            chosen = [x for x in cases if x in (args.cases or cases)]
            rows = [row for some in pool.map(partial(measure, args=args), chosen) for row in some]
        if rows:
            common.write_csv(f"robust-targets-{part}", rows)
            table = common.markdown(list(rows[0]), (row.values() for row in rows))
            print(table, *verdicts(part, rows), sep="\n", end="\n\n", flush=True)
    print(common.machine())


if __name__ == "__main__":
    main()
