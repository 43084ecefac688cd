"""`generate`: one of the thesis's nine scenarios, or a site of a given size."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from random import Random
from typing import Any

from cpsched.checker import check
from cpsched.errors import Fault, InputError
from cpsched.generator import thesis_plant
from cpsched.generator.orders import TRUCK_TONNES, Wish, commitments, demand_tonnes, order_book
from cpsched.generator.planting import Operator
from cpsched.generator.sites import SiteBuilder, SiteSize
from cpsched.generator.thesis_plant import Data
from cpsched.problem import limits
from cpsched.problem.activities import activities_of, schedule_of
from cpsched.problem.clock import HOURS_PER_DAY, Clock
from cpsched.problem.conversion import plant_of
from cpsched.problem.faults import suggest
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule

BUSY = {"low": 0.65, "medium": 0.85, "high": 0.95}
FULL = {"low": 0.2, "medium": 0.4, "high": 0.6}
_CLOCK = Clock(date(2027, 3, 1))
_PLANTING_TRIES = 12
# With these, a site stays within the limits on grades and tanks.
_MOST_UNITS, _MOST_STAGES, _MOST_SITE_GRADES = 20, 4, 60


@dataclass(frozen=True)
class Generated:
    """What `generate` made.

    Attributes:
        instance: A synthetic instance.
        schedule: The checked schedule that it was built around, if it was planted.
    """

    instance: Instance = field(repr=False)
    schedule: Schedule | None = field(repr=False)

    @property
    def planted_cost(self) -> Decimal | None:
        """The cost of `schedule`, which the optimum does not exceed."""
        return self.schedule.cost if self.schedule else None

    def to_dict(self) -> dict[str, Any]:
        """The instance's name and size, as `--json` prints them."""
        instance = self.instance
        return {
            "name": instance.name,
            "days": instance.days,
            "grades": len(instance.grades) - bool(instance.waste),
            "units": len(instance.units) or 1,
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
    lines: int | None = None,
    batch_units: int = 0,
    stages: int = 1,
) -> Generated:
    """Make an instance. The same arguments always give the same one.

    It is the thesis's plant, unless `lines`, `batch_units` or `stages` asks for a site.

    Args:
        demand: `low`, `medium` or `high`: how busy the units are.
        stock: `low`, `medium` or `high`: how full the tanks start. Not for a site.
        days: The horizon's length.
        seed: Varies the draws.
        grades: The products that are sold.
        tanks: Every tank, the waste tank too. Not for a site.
        orders: Splits the same tonnes among about this many trucks.
        planted: Builds the instance around a schedule, so that it is feasible. A site always is.
        lines: A site's continuous units. By default, enough to give each stage a unit.
        batch_units: A site's batch units. They take the first stages.
        stages: How many units a product passes through, with tanks between them.
    """
    _require_sense(demand, stock, days, grades, tanks, orders)
    if lines is not None or batch_units or stages != 1:
        lines = max(0, stages - batch_units) if lines is None else lines
        wanted = SiteSize(days, lines, batch_units, stages, grades, orders, BUSY[demand])
        _require_site(wanted, stock, tanks)
        return _site(wanted, seed)
    random, kinds = Random(f"cpsched {seed}"), thesis_plant.products(grades)
    tonnes = demand_tonnes(kinds, BUSY[demand] * HOURS_PER_DAY * days, random)
    size = 1.0 if orders is None else sum(tonnes.values()) / TRUCK_TONNES / orders
    book = order_book(tonnes, days, size, random)
    data = _plant(kinds, tanks or thesis_plant.usual_tanks(grades), FULL[stock], days, size, random)
    data["name"] = f"{demand}-demand-{stock}-stock-{days}d-seed{seed}" + "-planted" * planted
    instance = _instance(data, kinds, book, tonnes)
    return _planted(instance, data, kinds, book, random) if planted else Generated(instance, None)


def _site(size: SiteSize, seed: int) -> Generated:
    builder = SiteBuilder(size, Random(f"cpsched site {seed}"))
    name = f"site-{size.lines}-lines-{size.batch_units}-batch-{size.stages}-stages-seed{seed}"
    data = builder.build()
    for order in data["orders"]:
        order |= {
            "from": _CLOCK.day(order["from"] // HOURS_PER_DAY),
            "to": _CLOCK.day(order["to"] // HOURS_PER_DAY - 1),
        }
    for receipt in data["receipts"]:
        receipt["start"] = _CLOCK.moment(receipt["start"])
    instance = Instance.from_dict({"name": name, "start": _CLOCK.day(0)} | data)
    plant = plant_of(instance)
    rows = activities_of(plant, Schedule.from_dict(builder.schedule))
    return _checked(instance, schedule_of(plant, rows.joined()))


def _plant(
    kinds: dict[str, thesis_plant.Kind],
    tanks: int,
    fill: float,
    days: int,
    size: float,
    random: Random,
) -> Data:
    def window(start: int) -> Data:
        return {"from": _CLOCK.moment(start), "to": _CLOCK.moment(start + 12)}

    return {
        "start": _CLOCK.day(0),
        "days": days,
        "tanks": thesis_plant.tanks(kinds, tanks, fill),
        "unit": {"last_grade": "A", "changeovers": thesis_plant.changeovers(list(kinds))},
        "waste": {"grade": thesis_plant.WASTE, "blend_into": "A", "blend_rate": 0.5},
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
            for number, (start, capacity) in enumerate(thesis_plant.barges(days, random), 1)
        ],
    }


def _instance(
    data: Data, kinds: dict[str, thesis_plant.Kind], book: list[Wish], made: dict[str, float]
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
    waste = {"name": thesis_plant.WASTE, "rate": 8, "holding_cost": 0.4}
    return Instance.from_dict(data | {"grades": [*grades, waste], "orders": orders})


def _planted(
    wished: Instance,
    data: Data,
    kinds: dict[str, thesis_plant.Kind],
    book: list[Wish],
    random: Random,
) -> Generated:
    """Keep the busiest of a few runs of the plant, and ask for just what it achieved."""
    plant = plant_of(wished)
    rows = max(
        (Operator(plant, random).run() for _ in range(_PLANTING_TRIES)),
        key=lambda rows: (
            sum(run.steps * run.rate_kg for run in rows.production)
            + sum(plant.orders[lift.order].volume_kg for lift in rows.pickups)
        ),
    )
    made_kg: Counter[str] = Counter()
    for run in rows.production:
        made_kg[wished.tanks[run.tank].grade] += run.steps * run.rate_kg
    served = {o: i for i, o in enumerate(sorted(lift.order for lift in rows.pickups))}
    made = {name: made_kg[name] / 1000 for name in kinds}
    instance = _instance(data, kinds, [book[o] for o in served], made)
    lifts = tuple(lift._replace(order=served[lift.order]) for lift in rows.pickups)
    return _checked(instance, schedule_of(plant_of(instance), replace(rows, pickups=lifts)))


def _checked(instance: Instance, schedule: Schedule) -> Generated:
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
    faults += _out_of_range(
        ("days", days, 1, limits.MAX_DAYS),
        ("grades", grades, 1, 75),
        ("tanks", tanks, grades + 1, limits.MAX_TANKS),
        ("orders", orders, 1, limits.MAX_ORDERS - limits.MAX_GRADES),
    )
    if faults:
        raise InputError(faults)


def _require_site(size: SiteSize, stock: str, tanks: int | None) -> None:
    faults = _out_of_range(
        ("lines", size.lines, 0, _MOST_UNITS),
        ("batch_units", size.batch_units, 0, _MOST_UNITS),
        ("stages", size.stages, 1, _MOST_STAGES),
        ("grades", size.grades, 1, _MOST_SITE_GRADES),
    )
    if size.lines + size.batch_units < size.stages:
        faults.append(Fault("stages", "each stage needs a unit", "add lines or batch units"))
    for place, given in (("stock", stock != "medium"), ("tanks", tanks is not None)):
        if given:
            faults.append(Fault(place, "a site's tanks are sized to its schedule", "leave it out"))
    if faults:
        raise InputError(faults)


def _out_of_range(*counts: tuple[str, int | None, int, int]) -> list[Fault]:
    return [
        Fault(place, f"is {count:,}", f"give {least:,} to {most:,}")
        for place, count, least, most in counts
        if count is not None and not least <= count <= most
    ]
