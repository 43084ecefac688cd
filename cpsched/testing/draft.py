"""A case while it is being drawn: plain data in the keys of the files, with times as steps and
rates by the step."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from decimal import ROUND_HALF_UP, Decimal
from random import Random
from typing import Any, Literal, NamedTuple

from cpsched.problem.clock import HOURS_PER_DAY, MINUTES_PER_HOUR, WEEKDAYS
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule

Data = dict[str, Any]
Layout = Literal["basic", "operating", "site"]
KG = Decimal("0.001")
WASTE, WASTE_TANK = "W", "slops"
TABLES = (
    "production",
    "transfers",
    "loads",
    "discharges",
    "pickups",
    "batches",
    "tank_changes",
    "deliveries",
)


@dataclass(frozen=True, repr=False)
class Case:
    """An instance and a schedule for it.

    Attributes:
        instance: The plant.
        schedule: It need not be valid.
    """

    instance: Instance
    schedule: Schedule

    def __repr__(self) -> str:
        """As JSON, so that a failing case can be pasted into two files."""
        instance, schedule = (json.dumps(part.to_dict()) for part in (self.instance, self.schedule))
        return f"Case(\ninstance={instance},\nschedule={schedule})"


@dataclass(frozen=True)
class Size:
    """The most of each thing that a case has."""

    days: tuple[int, ...] = (1, 1, 2)
    grades: int = 3
    units: int = 3
    runs: int = 5
    run_hours: int = 3
    pickups: int = 5
    barges: int = 3
    transfers: int = 2
    test_hours: tuple[int, ...] = (0, 0, 1, 2, 5, 12)
    shut: bool = False
    """Close nearly every hour that the schedule leaves unused, so that few schedules remain."""


class WorkHour(NamedTuple):
    """An hour in which a unit makes a grade."""

    hour: int
    grade: str


@dataclass
class CaseDraft:
    """Every plant is drawn with `units`, and every run lasts one step.

    Attributes:
        random: The source of every choice.
        size: The most of each thing.
        kind: `basic` and `operating` have one unit, and `basic` has no operating rule.
        works: Whether it has calendars, resources, swing tanks, vessels and the like.
        data: The keys of the instance.
        rows: The keys of the schedule.
        swings: Each has `tanks`, which are drawn apart and written as one swing tank.
        slipped: Whether a row has been damaged. No update would put such rows in hand.
    """

    random: Random
    size: Size
    kind: Layout
    works: bool = False
    data: Data = field(default_factory=dict)
    rows: dict[str, list[Data]] = field(default_factory=lambda: {table: [] for table in TABLES})
    swings: list[Data] = field(default_factory=list)
    slipped: bool = False

    @property
    def per_hour(self) -> int:
        """The steps in an hour."""
        return int(MINUTES_PER_HOUR // self.data.get("step_minutes", MINUTES_PER_HOUR))

    @property
    def per_day(self) -> int:
        """The steps in a day."""
        return HOURS_PER_DAY * self.per_hour

    @property
    def steps(self) -> int:
        """The length of the horizon."""
        return int(self.per_day * self.data["days"])

    @property
    def now(self) -> int:
        """The state's step."""
        return int(self.data.get("state", {}).get("at", 0))

    def extended(self, percent: int) -> bool:
        """Whether to use one of the rules of `works` here."""
        return self.works and self.chance(percent)

    def state_of(self, unit: Data) -> Data:
        """The unit's entry in the state, if there is one."""
        states: list[Data] = self.data.get("state", {}).get("units", [])
        return next((x for x in states if x["unit"] == unit["name"]), {})

    def free_from(self, unit: Data) -> int:
        """The first step in which the unit may work."""
        return int(self.state_of(unit).get("batch", {}).get("until", self.now))

    def open_between(self, calendar: str | None, start: int, stop: int) -> int:
        """The open steps from `start` up to `stop`."""
        if calendar is None:
            return stop - start
        record = self.named("calendars", calendar)

        def is_open(t: int) -> bool:
            if any(x["from"] <= t < x["to"] for x in record["closed"]):
                return False
            for shift in record["weekly"]:
                day, since = divmod(t - shift["from"], self.per_day)
                length = shift["to"] - shift["from"]
                weekday = WEEKDAYS[(self.data["start"] + timedelta(day)).weekday()]
                if weekday in shift["days"] and since < length + self.per_day * (length <= 0):
                    return True
            return any(x["from"] <= t < x["to"] for x in record["open"])

        return sum(map(is_open, range(start, stop)))

    def chance(self, percent: int) -> bool:
        """Shrinks towards False."""
        return self.random.randint(0, 99) >= 100 - percent

    def operating(self, percent: int) -> bool:
        """Whether to use an operating rule here."""
        return self.kind != "basic" and self.chance(percent)

    def number(self, choices: str) -> Decimal:
        """One of the numbers in the text."""
        return Decimal(self.random.choice(choices.split()))

    def some(self, items: Sequence[Any]) -> Any:
        """One of the items, or None."""
        return self.random.choice(items) if items else None

    def named(self, table: str, name: str) -> Data:
        """A record by its name. A truck's name finds its order."""
        rows: list[Data] = self.data[table]
        return next(row for row in rows if row.get("name", row.get("id")) == name.split("/")[0])

    def grade_in(self, tank: str) -> str:
        """The grade that a tank holds."""
        return str(self.named("tanks", tank)["grade"])

    def products(self) -> list[Data]:
        """Every grade but waste."""
        waste = self.data.get("waste", {}).get("grade")
        return [grade for grade in self.data["grades"] if grade["name"] != waste]

    def tanks(self, site: str | None = None, grade: str | None = None) -> list[Data]:
        """The tanks of products."""
        grades = [grade] if grade else [product["name"] for product in self.products()]
        return [t for t in self.data["tanks"] if t["grade"] in grades and site in (None, t["site"])]

    def making(self, unit: str, grade: str) -> Data:
        """The unit's entry in `makes`, or one with no rate if it lists none."""
        listed = (x for x in self.named("units", unit)["makes"] if x["grade"] == grade)
        return next(listed, {"rate": 0, "inputs": []})

    def rate(self, run: Data) -> Decimal:
        """The tonnes that a run makes in its hour."""
        return Decimal((self.making(run["unit"], self.grade_in(run["tank"])) | run)["rate"])

    def recipe(self, batch: Data) -> Data:
        """The recipe of a batch."""
        recipes: list[Data] = self.named("units", batch["unit"])["recipes"]
        return next(recipe for recipe in recipes if recipe["name"] == batch["recipe"])

    def drawn(self, truck: str) -> tuple[str, Decimal]:
        """The grade and tonnes that a truck takes from a tank."""
        order = self.named("orders", truck)
        volume = order["volume"]
        if size := order.get("truck_size"):
            volume = min(size, volume - size * (int(truck.split("/")[1]) - 1))
        for blend in self.data["blends"]:
            if blend["name"] == order["grade"]:
                return blend["grade"], share(volume, blend)
        return order["grade"], volume

    def draws(self, truck: str) -> list[Decimal]:
        """What a truck or a vessel takes in each of its steps."""
        tonnes, rate = self.drawn(truck)[1], self.named("orders", truck).get("vessel_rate")
        full = int(max(0, tonnes - KG) // rate) if rate else 0
        return [*[rate or tonnes] * full, tonnes - full * (rate or 0)]

    def work(self, unit: Data) -> list[WorkHour]:
        """The unit's working hours in time order, waste included."""
        runs, batches = (
            [row for row in self.rows[table] if row["unit"] == unit["name"]]
            for table in ("production", "batches")
        )
        hours = [WorkHour(run["start"], self.grade_in(run["tank"])) for run in runs]
        for batch in batches:
            start, recipe = batch["start"], self.recipe(batch)
            grade = recipe["outputs"][0]["grade"]
            hours += [WorkHour(start + i, grade) for i in range(recipe["hours"])]
        return sorted(hours)

    def changes(self, unit: Data) -> list[tuple[str, str, int]]:
        """Each change of product: old, new, and the open steps between."""
        found, last, since = [], unit["last_grade"], self.free_from(unit)
        before = self.state_of(unit).get("idle_hours", 0)
        for hour, grade in self.work(unit):
            if grade != WASTE:
                if last not in (None, grade):
                    found.append(
                        (last, grade, before + self.open_between(unit.get("shifts"), since, hour))
                    )
                last, since, before = grade, hour + 1, 0
        return found


def share(tonnes: Decimal, part: Data) -> Decimal:
    """A blend's, an input's or an output's `fraction` of some tonnes, to the kilogram."""
    return Decimal(tonnes * part["fraction"]).quantize(KG, ROUND_HALF_UP)
