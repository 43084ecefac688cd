"""Writes the examples `month` and `two-stage`: `python -m benchmarks.make_examples`."""

from datetime import timedelta
from random import Random

from benchmarks.common import ROOT
from cpsched import Instance, Order, Schedule, check, generate, save_instance
from cpsched.generator.planting import Operator
from cpsched.problem.activities import schedule_of
from cpsched.problem.plant import plant_of

CUSTOMERS = [f"Customer {letter}" for letter in "ABCDEFGHJKLM"]
HEEL_SHARE = 0.04
CLOSING_SHARE = 0.15
"""Of its capacity, a tank keeps this for next month, if the planted schedule does."""


def month() -> tuple[Instance, Schedule]:
    """A low-demand month with a real site's rules, and the schedule that it is built around."""
    random, drawn = Random(0), generate(demand="low", days=31).instance
    tanks = [
        x if x.grade == "Z" else x.replace(heel=round(HEEL_SHARE * float(x.capacity)))
        for x in drawn.tanks
    ]
    wished = drawn.replace(tanks=tanks, calendar={"loading_hours": {"from": 6, "to": 22}})
    plant = plant_of(wished)
    rows = max((Operator(plant, random).run() for _ in range(40)), key=lambda x: len(x.pickups))
    served = [wished.orders[o] for o in sorted(lift.order for lift in rows.pickups)]
    week = timedelta(days=35)
    april = [
        x.replace(id=f"SO-{5001 + n}", from_=x.from_ + week, to=x.to + week)
        for n, x in enumerate(x for x in served if x.from_ == wished.start)
    ]
    schedule = schedule_of(plant, rows)
    levels = check(wished, schedule).levels_kg
    grades = []
    for grade in wished.grades[:-1]:
        own = [x for x in rows.production if wished.tanks[x.tank].grade == grade.name]
        made = sum(x.steps * x.rate_kg for x in own) / 1000
        sold = float(sum(x.volume for x in served if x.grade == grade.name))
        limits = {"min_production": round(0.85 * made), "max_production": round(1.2 * made)}
        forecast = {"mean": round(0.85 * sold), "std": round(0.04 * sold)}
        grades.append(grade.replace(**limits, forecast=forecast))
    closing = {
        x.name: min(int(CLOSING_SHARE * float(x.capacity)), int(levels[x.name][-1]) // 2000)
        for x in tanks
    }
    instance = wished.replace(
        name="Example month",
        grades=[*grades, wished.grades[-1]],
        tanks=[x.replace(min_final=closing[x.name]) if x.heel else x for x in tanks],
        orders=_with_customers(served + april, random),
        later_orders="deferred",
    )
    return instance, schedule


def two_stage() -> tuple[Instance, Schedule | None]:
    """Two reactors that feed two lines, and the schedule that they are built around."""
    made = generate(demand="low", days=14, lines=2, batch_units=2, stages=2, grades=4, orders=160)
    orders = _with_customers(list(made.instance.orders), Random(0))
    return made.instance.replace(name="Example two-stage site", orders=orders), made.schedule


def _with_customers(orders: list[Order], random: Random) -> list[Order]:
    return [
        x.replace(extra={"Customer": random.choice(CUSTOMERS)}) if x.firm else x for x in orders
    ]


if __name__ == "__main__":
    for name, (instance, schedule) in {"month": month(), "two-stage": two_stage()}.items():
        assert schedule and check(instance, schedule).valid
        save_instance(instance, ROOT / "cpsched" / "examples" / f"{name}.json")
