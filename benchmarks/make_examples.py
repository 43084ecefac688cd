"""Writes the examples `month`, `two-stage` and `blending`: `python -m benchmarks.make_examples`."""

from datetime import date, timedelta
from random import Random

from benchmarks.common import ROOT
from cpsched import Instance, Order, check, generate, save_instance
from cpsched.generator.planting import Operator
from cpsched.problem.activities import schedule_of
from cpsched.problem.conversion import plant_of

CUSTOMERS = [f"Customer {letter}" for letter in "ABCDEFGHJKLM"]
HEEL_SHARE = 0.04
CLOSING_SHARE = 0.15
"""Of its capacity, a tank keeps this for next month, if the planted schedule does."""


MIN_RUN_HOURS = 4
START_COST = 60
IDLE_COST = 400
"""The simulator prices a forced stop by it too, so it is what an hour of output is worth."""
CHANGEOVER_COST = 100
"""For each of its hours."""


def month() -> Instance:
    """A low-demand month with a real site's rules and prices."""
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
        grades.append(grade.replace(**limits, forecast=forecast, min_run_hours=MIN_RUN_HOURS))
    closing = {
        x.name: min(int(CLOSING_SHARE * float(x.capacity)), int(levels[x.name][-1]) // 2000)
        for x in tanks
    }
    changeovers = [
        x.replace(cost=CHANGEOVER_COST * (x.idle_hours + x.waste_hours))
        for x in wished.unit.changeovers
    ]
    return wished.replace(
        name="Example month",
        grades=[*grades, wished.grades[-1]],
        tanks=[x.replace(min_final=closing[x.name]) if x.heel else x for x in tanks],
        orders=_with_customers(served + april, random),
        later_orders="deferred",
        unit=wished.unit.replace(
            changeovers=changeovers, start_cost=START_COST, idle_cost=IDLE_COST
        ),
        terminal={"bays": 2},
    )


def two_stage() -> Instance:
    """Two reactors that feed two lines."""
    made = generate(demand="low", days=14, lines=2, batch_units=2, stages=2, grades=4, orders=160)
    orders = _with_customers(list(made.instance.orders), Random(0))
    units = [
        x.replace(makes=[y.replace(min_run_hours=2) for y in x.makes], start_cost=START_COST)
        if x.makes
        else x
        for x in made.instance.units
    ]
    return made.instance.replace(name="Example two-stage site", orders=orders, units=units)


# Each grade has its family, its share of light base oil, and its trucks in a week.
OILS = {
    "HYD 32": ("hydraulic", 0.8, 5),
    "HYD 46": ("hydraulic", 0.6, 8),
    "HYD 68": ("hydraulic", 0.35, 3),
    "ENG 10W-40": ("engine", 0.55, 8),
    "ENG 15W-40": ("engine", 0.4, 6),
    "ENG 5W-30": ("engine", 0.75, 2),
    "GEAR 220": ("gear", 0.15, 2),
    "GEAR 320": ("gear", 0.05, 2),
}
ADDITIVE_SHARE = 0.1


def blending() -> Instance:
    """Two weeks of the lubricants plant that docs/blending.md describes."""
    random, weekdays = Random(0), ["mon", "tue", "wed", "thu", "fri"]
    hours = {"shifts": (6, 22), "lab": (7, 19), "loading": (6, 18), "deliveries": (7, 15)}
    calendars = [
        {"name": name, "weekly": [{"days": weekdays, "from": first, "to": end}]}
        for name, (first, end) in hours.items()
    ]
    saturday = {"days": ["sat"], "from": 6, "to": 14}
    calendars[0]["weekly"].append(saturday)
    raw = {"light base": (500, 320), "heavy base": (500, 300), "additive": (90, 55)}
    tanks = [
        {
            "name": f"R{n}",
            "grade": grade,
            "capacity": size,
            "initial": stock,
            "heel": size // 50,
            "tested": False,
        }
        for n, (grade, (size, stock)) in enumerate(raw.items(), 1)
    ]
    held = {"test_hours": 2, "lab": "lab"}
    for n, grade in enumerate(("HYD 32", "HYD 46", "ENG 10W-40", "ENG 15W-40"), 1):
        sizes = {"capacity": 200, "initial": 110, "heel": 4, "min_final": 40}
        tanks.append({"name": f"F{n}", "grade": grade} | sizes | held)
    small = ["HYD 68", "ENG 5W-30", "GEAR 220", "GEAR 320"]
    for n, grade in enumerate(small[:3], 1):
        others = [x for x in (*small, "HYD 46") if x != grade]
        swing = {"grades": others, "hours": 3, "cost": 250, "max_residue": 3, "residue_cost": 400}
        tanks.append(
            {"name": f"S{n}", "grade": grade, "capacity": 100, "initial": 49, "swing": swing} | held
        )
    orders = []
    for week in range(2):
        for grade, (_, _, trucks) in OILS.items():
            for _ in range(trucks):
                day = date(2027, 3, 1) + timedelta(
                    7 * week + random.randint(2 * (grade in small), 4)
                )
                volume = 24 if grade in small else round(random.uniform(21, 26), 1)
                window = {
                    "from": day - timedelta(min(2, day.weekday())),
                    "to": day,
                    "late_cost": 25,
                }
                orders.append({"grade": grade, "volume": volume} | window)
    orders.append(
        {
            "grade": "HYD 46",
            "volume": 150,
            "from": "2027-03-10",
            "to": "2027-03-12",
            "vessel_rate": 50,
            "late_cost": 25,
        }
    )
    orders.sort(key=lambda x: str(x["to"]))
    return Instance(
        name="Example blending plant",
        start="2027-03-01",
        days=14,
        step_minutes=30,
        calendars=[*calendars, {"name": "overtime", "weekly": [saturday]}],
        grades=[
            *({"name": name, "holding_cost": 0.3} for name in raw),
            *({"name": name, "holding_cost": 0.6, "family": x[0]} for name, x in OILS.items()),
        ],
        tanks=tanks,
        stores=[{"name": "bund", "tanks": ["S1", "S2", "S3"], "capacity": 250}],
        resources=[
            {"name": "operators", "capacity": 2, "periods": [{"calendar": "overtime", "price": 80}]}
        ],
        units=[
            _blender("blender 1", 50, "HYD 46", ("hydraulic", "engine")),
            _blender("blender 2", 50, "ENG 10W-40", ("hydraulic", "engine")),
            _blender("blender 3", 25, "GEAR 220", ("hydraulic", "engine", "gear")),
        ],
        gantry={"bays": 2, "slots_per_day": 14, "open": "loading"},
        supplies=[
            {
                "name": f"{grade} {carrier}",
                "grade": grade,
                "volume": volume,
                "cost": cost,
                "lead_hours": 48,
                "open": "deliveries",
            }
            for grade, carrier, volume, cost in (
                ("light base", "barge", 250, 600),
                ("heavy base", "barge", 250, 600),
                ("additive", "tanker", 24, 150),
            )
        ],
        orders=_with_customers(
            [Order(id=f"SO-{7001 + n}", **x) for n, x in enumerate(orders)], random
        ),
    )


def _blender(name: str, size: int, last_grade: str, families: tuple[str, ...]) -> dict:
    def flush(old: str, new: str) -> dict:
        hours = 0.5 if old == new else 2.5 if new == "hydraulic" else 1.5
        return {"from": old, "to": new, "idle_hours": hours, "cost": 80 * hours}

    def recipe(grade: str, light: float) -> dict:
        shares = {
            "light base": light,
            "heavy base": round(1 - ADDITIVE_SHARE - light, 2),
            "additive": ADDITIVE_SHARE,
        }
        return {
            "name": grade,
            "hours": 3.5 if size > 25 else 2.5,
            "min_size": 2 * size // 5,
            "max_size": size,
            "size_step": 5,
            "cost": 90,
            "uses": [{"resource": "operators", "amount": 1}],
            "inputs": [{"grade": x, "fraction": share} for x, share in shares.items()],
            "outputs": [{"grade": grade, "fraction": 1}],
        }

    return {
        "name": name,
        "last_grade": last_grade,
        "shifts": "shifts",
        "changeovers": [flush(old, new) for old in families for new in families],
        "recipes": [
            recipe(x, light) for x, (family, light, _) in OILS.items() if family in families
        ],
    }


def _with_customers(orders: list[Order], random: Random) -> list[Order]:
    return [
        x.replace(extra={"Customer": random.choice(CUSTOMERS)})
        if x.firm
        else x.replace(placeholder=True)
        for x in orders
    ]


EXAMPLES = {"month": month, "two-stage": two_stage, "blending": blending}

if __name__ == "__main__":
    for name, build in EXAMPLES.items():
        save_instance(build(), ROOT / "cpsched" / "examples" / f"{name}.json")
