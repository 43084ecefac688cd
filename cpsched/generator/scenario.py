"""`generate`: one of the thesis's nine scenarios, as an instance."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from random import Random
from typing import Any

from cpsched.checker import check
from cpsched.errors import Fault, InputError
from cpsched.generator import site
from cpsched.generator.orders import TRUCK_TONNES, Wish, commitments, demand_tonnes, order_book
from cpsched.generator.planting import Operator
from cpsched.generator.site import Data
from cpsched.problem import limits
from cpsched.problem.activities import schedule_of
from cpsched.problem.clock import Clock
from cpsched.problem.faults import suggest
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of
from cpsched.problem.schedule import Schedule

BUSY = {"low": 0.65, "medium": 0.85, "high": 0.95}
FULL = {"low": 0.2, "medium": 0.4, "high": 0.6}
_CLOCK = Clock(date(2027, 3, 1))
_PLANTING_TRIES = 12


@dataclass(frozen=True)
class Generated:
    """A synthetic instance and, if one was planted, a checked schedule for it."""

    instance: Instance = field(repr=False)
    schedule: Schedule | None = field(repr=False)

    @property
    def planted_cost(self) -> Decimal | None:
        return self.schedule.cost if self.schedule else None

    def to_dict(self) -> dict[str, Any]:
        instance = self.instance
        return {
            "name": instance.name,
            "days": instance.days,
            "grades": len(instance.grades) - 1,
            "tanks": len(instance.tanks),
            "barges": len(instance.barges),
            "orders": len(instance.orders),
            "planted_cost": None if self.planted_cost is None else float(self.planted_cost),
        }


def generate(
    *,
    demand: str = "medium",
    stock: str = "medium",
    days: int = 31,
    seed: int = 0,
    grades: int = 4,
    tanks: int | None = None,
    orders: int | None = None,
    planted: bool = False,
) -> Generated:
    """Make an instance. The same arguments always give the same one.

    `grades` counts products, and `tanks` every tank, the waste tank too. `orders` splits the same
    tonnes among about that many trucks. Only a `planted` instance is known to be feasible.
    """
    _require_sense(demand, stock, days, grades, tanks, orders)
    random, kinds = Random(f"cpsched {seed}"), site.products(grades)
    tonnes = demand_tonnes(kinds, BUSY[demand] * 24 * days, random)
    size = 1.0 if orders is None else sum(tonnes.values()) / TRUCK_TONNES / orders
    book = order_book(tonnes, days, size, random)
    data = _plant(kinds, tanks or site.usual_tanks(grades), FULL[stock], days, size, random)
    data["name"] = f"{demand}-demand-{stock}-stock-{days}d-seed{seed}" + "-planted" * planted
    instance = _instance(data, kinds, book, tonnes)
    return _planted(instance, data, kinds, book, random) if planted else Generated(instance, None)


def _plant(
    kinds: dict[str, site.Kind], tanks: int, fill: float, days: int, size: float, random: Random
) -> Data:
    def window(start: int) -> Data:
        return {"from": _CLOCK.moment(start), "to": _CLOCK.moment(start + 12)}

    return {
        "start": _CLOCK.day(0),
        "days": days,
        "tanks": site.tanks(kinds, tanks, fill),
        "unit": {"last_grade": "A", "changeovers": site.changeovers(list(kinds))},
        "waste": {"grade": site.WASTE, "blend_into": "A", "blend_rate": 0.5},
        "transfer_rate": 50,
        "gantry": {"bays": math.ceil(2 / size), "slots_per_day": math.ceil(10 / size)},
        "jetty": {"berths": 1, "slots": max(4, round(4 * days / 31))},
        "barges": [
            {
                "name": f"barge-{number}",
                "capacity": capacity,
                "rate": 100,
                "load": window(start),
                "discharge": window(start + 36),
                "fixed_cost": 1000,
                "cost_per_tonne": 10,
            }
            for number, (start, capacity) in enumerate(site.barges(days, random), 1)
        ],
    }


def _instance(
    data: Data, kinds: dict[str, site.Kind], book: list[Wish], made: dict[str, float]
) -> Instance:
    sold = dict.fromkeys(kinds, 0.0)
    for wish in book:
        sold[wish.grade] += wish.volume
    grades = [
        {"name": name, "rate": kind.rate, "holding_cost": 0.4}
        | commitments(made[name], sold[name], kind.rate, data["days"])
        for name, kind in kinds.items()
    ]
    orders = [
        {
            "id": f"{'SO' if wish.firm else 'FC'}-{number:04}",
            "grade": wish.grade,
            "volume": wish.volume,
            "from": _CLOCK.day(wish.first_day),
            "to": _CLOCK.day(wish.last_day),
            "onsite_only": wish.onsite_only,
            "firm": wish.firm,
        }
        for number, wish in enumerate(book, 1)
    ]
    waste = {"name": site.WASTE, "rate": 8, "holding_cost": 0.4}
    return Instance.from_dict(data | {"grades": [*grades, waste], "orders": orders})


def _planted(
    wished: Instance, data: Data, kinds: dict[str, site.Kind], book: list[Wish], random: Random
) -> Generated:
    """Keep the busiest of a few runs of the plant, and ask for just what it achieved."""
    plant = plant_of(wished)
    rows = max(
        (Operator(plant, random).run() for _ in range(_PLANTING_TRIES)),
        key=lambda rows: (
            sum(run.hours * run.rate_kg for run in rows.production)
            + sum(plant.orders[lift.order].volume_kg for lift in rows.pickups)
        ),
    )
    made_kg: Counter[str] = Counter()
    for run in rows.production:
        made_kg[wished.tanks[run.tank].grade] += run.hours * run.rate_kg
    served = {o: i for i, o in enumerate(sorted(lift.order for lift in rows.pickups))}
    made = {name: made_kg[name] / 1000 for name in kinds}
    instance = _instance(data, kinds, [book[o] for o in served], made)
    lifts = tuple(lift._replace(order=served[lift.order]) for lift in rows.pickups)
    schedule = schedule_of(plant_of(instance), replace(rows, pickups=lifts))
    verdict = check(instance, schedule)
    if not verdict.valid:
        raise RuntimeError(f"the planted schedule failed its check: {verdict.violations[0]}")
    return Generated(instance, schedule.replace(status="feasible", cost=verdict.cost))


def _require_sense(
    demand: str, stock: str, days: int, grades: int, tanks: int | None, orders: int | None
) -> None:
    faults = [
        Fault(place, f"{value!r} is unknown", suggest(value, BUSY))
        for place, value in (("demand", demand), ("stock", stock))
        if value not in BUSY
    ]
    for place, count, least, most in (
        ("days", days, 1, limits.MAX_DAYS),
        ("grades", grades, 1, 75),
        ("tanks", tanks, grades + 1, limits.MAX_TANKS),
        ("orders", orders, 1, limits.MAX_ORDERS - limits.MAX_GRADES),
    ):
        if count is not None and not least <= count <= most:
            faults.append(Fault(place, f"is {count:,}", f"give {least:,} to {most:,}"))
    if faults:
        raise InputError(faults)
