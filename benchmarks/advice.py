"""How fast `feasible` answers on the nine months, as they are and with planted faults.

python -m benchmarks.advice [--parts feasible shifts faults] [--months low ...]
"""

import argparse
import sys
from datetime import date, timedelta

from benchmarks.common import (
    SCENARIOS,
    bundled,
    machine,
    markdown,
    write_csv,
)
from cpsched.checker import check
from cpsched.planning.feasible import feasible
from cpsched.problem.instance import Instance

PARTS = ("feasible", "shifts", "faults")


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


def cases(part):
    if part == "faults":
        return [(SCENARIOS[i % len(SCENARIOS)], fault, (plant,)) for i, plant in enumerate(FAULTS)]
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
        if args.months == [""]:
            write_csv(f"advice_{part}", rows)


if __name__ == "__main__":
    main()
