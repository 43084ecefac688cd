"""How fast `feasible`, `promise` and `replan` answer on the nine months.

    python -m benchmarks.advice [--parts feasible shifts faults promise replan] [--months low ...]

The schedules in force are the reference ones, but for the breakdowns with a spare day.
"""

import argparse
import json
import subprocess
import sys
import time
from datetime import date, timedelta
from functools import cache
from random import Random
from statistics import median

from benchmarks.common import (
    REFERENCE,
    SCENARIOS,
    bundled,
    instance_path,
    machine,
    markdown,
    write_csv,
)
from cpsched.advice.changes import change_size
from cpsched.advice.feasible import feasible
from cpsched.advice.replan import replan
from cpsched.checker import check, replay
from cpsched.files.store import load_schedule
from cpsched.problem.activities import activities_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of
from cpsched.solving.solve import solve

PARTS = ("feasible", "shifts", "faults", "promise", "replan")


def smallest_grade(data):
    """The product with the least handshake, its on-site tank, and its first firm order."""
    grade = min((g for g in data["grades"] if "forecast" in g), key=lambda g: g["min_production"])
    tank = next(t for t in data["tanks"] if t["grade"] == grade["name"])
    order = next(o for o in data["orders"] if o["grade"] == grade["name"] and o["firm"])
    return grade, tank, order


# Each fault changes the data, and returns the rule and the subject that a conflict must name.
def rush_order(data):
    grade, tank, _ = smallest_grade(data)
    volume = tank["capacity"] - 10
    data["orders"].append(
        {"id": "RUSH", "grade": grade["name"], "volume": volume, "from": 0, "to": 6}
    )
    return "order-once", "RUSH"


def tank_outage(data):
    _, tank, order = smallest_grade(data)
    tank["outages"] = [{"from": order["from"], "to": order["to"]}]
    return "outage", tank["name"]


def long_hold(data):
    _, tank, order = smallest_grade(data)
    tank["held_until"] = date.fromisoformat(order["to"]) + timedelta(days=2)
    return "test-hold", tank["name"]


def long_downtime(data):
    data["unit"]["downtime"] = [{"from": 240, "to": 240 + 24 * 8}]
    return "downtime", None


def high_handshake(data):
    grade, _, _ = smallest_grade(data)
    grade["min_production"] = grade["max_production"] = 4 * grade["rate"] * 35
    return "handshake", grade["name"]


def high_forecast(data):
    grade, _, _ = smallest_grade(data)
    grade["forecast"]["mean"] *= 2
    return "service-level", grade["name"]


def few_slots(data):
    data["gantry"]["slots_per_day"] = 2
    return "gantry-slots", None


def no_bays(data):
    data["gantry"]["bays"] = 0
    return "gantry-bays", None


def final_stock(data):
    _, tank, _ = smallest_grade(data)
    tank["min_final"] = tank["capacity"]
    return "final-stock", tank["name"]


def closed_jetty(data):
    tank = next(t for t in data["tanks"] if t["site"] == "offsite")
    tank["min_final"], data["jetty"]["slots"] = tank["initial"] + 100, 0
    return "jetty-slots", None


def small_waste_tank(data):
    tank = next(t for t in data["tanks"] if t["grade"] == data["waste"]["grade"])
    tank["capacity"], tank["initial"] = 10, min(10, tank["initial"])
    return "ullage", tank["name"]


FAULTS = [
    *(rush_order, tank_outage, long_hold, high_handshake, final_stock, closed_jetty),
    *(long_downtime, high_forecast, few_slots, no_bays, small_waste_tank),
]


def seconds(value):
    return "-" if value is None else f"{value:.1f}"


def confirm(month, args):
    answer = feasible(bundled(month), time_limit=15, workers=args.workers)
    return {"status": answer.status, "seconds": seconds(answer.seconds)}


def shifts(month, args):
    """The same month, with trucks loading from 06:00 to 22:00 only."""
    instance = bundled(month)
    calendar = instance.calendar.replace(loading_hours={"from": 6, "to": 22})
    answer = feasible(instance.replace(calendar=calendar), workers=args.workers, repairs=0)
    return {"status": answer.status, "seconds": seconds(answer.proof_seconds or answer.seconds)}


def fault(month, args, plant):
    data = bundled(month).to_dict()
    cause = plant(data)
    answer = feasible(Instance.from_dict(data), time_limit=30, workers=args.workers, repairs=1)
    repair = next((r for r in answer.repairs if check(r.instance, r.schedule).valid), None)
    return {
        "fault": plant.__name__.replace("_", " "),
        "status": answer.status,
        "proof s": seconds(answer.proof_seconds),
        "names cause": cause in [(member.rule, member.subject) for member in answer.conflict],
        "conflict": len(answer.conflict),
        "minimal": answer.minimal,
        "repair s": seconds(answer.first_repair_seconds),
        "whole s": seconds(answer.seconds),
        "repair": repair.message if repair else "none",
    }


def ask(month, args, number):
    """A truck like one of the month's own, timed as a whole command with Python's start."""
    rng, instance = Random(f"{month} {number}"), bundled(month)
    grade = instance.grades[(number + SCENARIOS.index(month)) % (len(instance.grades) - 1)].name
    like = rng.choice([order for order in instance.orders if order.grade == grade])
    words = ["promise", instance_path(month), REFERENCE / f"{month}-31d.json", "--json"]
    words += ["--grade", grade, "--volume", like.volume, "--from", like.from_, "--to", like.to]
    words += ["--onsite-only"] * like.onsite_only + ["--time-limit", 12]
    words += ["--workers", args.workers] if args.workers else []
    started = time.monotonic()
    done = subprocess.run(
        [sys.executable, "-m", "cpsched", *map(str, words)], capture_output=True, text=True
    )
    spent, answer = time.monotonic() - started, json.loads(done.stdout)
    return {
        "order": f"{like.volume} t of {grade} by {like.to}",
        "status": answer["status"],
        "changes": len(answer["changes"]),
        "seconds": seconds(spent),
    }


@cache
def in_force(month, spare, workers):
    """The reference schedule, or one solved with the unit down for the month's last day."""
    if not spare:
        return load_schedule(REFERENCE / f"{month}-31d.json")
    instance = bundled(month)
    return solve(
        down(instance, 24 * instance.days - 24, 24), time_limit=5, workers=workers
    ).schedule


def down(instance, start, hours):
    window = {"from": start, "to": start + hours}
    return instance.replace(unit=instance.unit.replace(downtime=[window]))


def busy_hours(month, schedule):
    plant = plant_of(bundled(month))
    runs = (x for x in activities_of(plant, schedule).production if x.tank != plant.waste.tank)
    return {hour for run in runs for hour in range(run.start, run.start + run.hours)}


def breakdown_hour(month, schedule, after_days):
    busy = busy_hours(month, schedule)
    return min(t for t in busy if t >= 24 * after_days and busy.issuperset(range(t - 1, t + 12)))


def breakdown(month, args, after_days, spare):
    """The unit stops for 12 hours, from the first whole 12 hours of making after some days."""
    instance, schedule = bundled(month), in_force(month, spare, args.workers)
    if schedule is None:
        return {"spare day": spare, "status": "no schedule in force"}
    plant = plant_of(instance)
    old = activities_of(plant, schedule)
    busy, now = busy_hours(month, schedule), breakdown_hour(month, schedule, after_days)
    broken = down(instance, now, 12)
    answer = replan(broken, schedule, now=now, time_limit=30, workers=args.workers)
    changes = (c for c in replay(plant, old).changes if c.hour > now)
    changing = sum(plant.units[0].changeovers[c.old, c.new].hours for c in changes)
    row = {
        "spare day": spare,
        "down from": plant.clock.show(now),
        "idle hours left": sum(t not in busy for t in range(now, plant.hours)) - changing,
        "status": answer.status,
        "first s": seconds(answer.first_schedule_seconds),
        "whole s": seconds(answer.seconds),
        "changes": answer.change_size,
        "cost": answer.cost,
    }
    if answer.schedule is None and not answer.repairs:
        return row | {"repair": "none"}
    if answer.schedule is None:
        repair = answer.repairs[-1]
        broken = repair.instance
        assert check(broken, repair.schedule).valid
        row |= {"changes": repair.change_size, "cost": repair.cost, "repair": repair.message}
        row |= {"least given up": answer.repairs[0].message}
    # A fresh solve may rewrite the past as well, but only its later changes are counted.
    fresh = feasible(broken, time_limit=3, workers=args.workers, repairs=0)
    if fresh.schedule:
        both = (
            rows.between(now, plant.hours) for rows in (old, activities_of(plant, fresh.schedule))
        )
        row |= {"fresh changes": change_size(*both), "fresh cost": fresh.cost}
    return row


def breakdowns():
    """Each month once. Those that are meant to have room get more, and a schedule with some."""
    roomy = [month for month in SCENARIOS if not month.startswith("high")]
    early = [m for m in roomy if breakdown_hour(m, in_force(m, False, None), 0) < 24 * 7]
    groups = [(0, False, SCENARIOS), (7, False, early), (7, True, roomy), (18, True, roomy)]
    return [(m, breakdown, (days, spare)) for days, spare, months in groups for m in months]


def cases(part):
    if part == "faults":
        return [(SCENARIOS[i % len(SCENARIOS)], fault, (plant,)) for i, plant in enumerate(FAULTS)]
    if part == "promise":
        return [(month, ask, (number,)) for number in range(4) for month in SCENARIOS]
    if part == "replan":
        return breakdowns()
    return [(month, shifts if part == "shifts" else confirm, ()) for month in SCENARIOS]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--months", nargs="+", default=[""], help="parts of their names")
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    print(machine())
    feasible(bundled(SCENARIOS[0], 2))  # Compiling the search is no part of any case.
    for part in args.parts:
        rows = []
        for month, measure, more in cases(part):
            if any(word in month for word in args.months):
                rows.append({"month": month} | measure(month, args, *more))
                print(rows[-1], file=sys.stderr, flush=True)
        columns = list(dict.fromkeys(key for row in rows for key in row))
        cells = ([("-" if row.get(key) is None else row[key]) for key in columns] for row in rows)
        print(f"\n{part}\n\n{markdown(columns, cells)}")
        if part == "promise" and (times := [float(r["seconds"]) for r in rows if "seconds" in r]):
            print(f"\nMedian {median(times):.1f} s, slowest {max(times):.1f} s, of {len(times)}")
        if args.months == [""]:
            write_csv(f"advice_{part}", rows)


if __name__ == "__main__":
    main()
