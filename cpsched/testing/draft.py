"""A case while it is being drawn: plain data in the keys of the files, with times as hours."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import ROUND_FLOOR, ROUND_HALF_UP, Decimal
from itertools import accumulate
from random import Random
from typing import Any

from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule

Data = dict[str, Any]
KG = Decimal("0.001")
TABLES = ("production", "transfers", "loads", "discharges", "pickups")


@dataclass(frozen=True, repr=False)
class Case:
    """An instance and a schedule for it."""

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
    runs: int = 5
    run_hours: int = 3
    pickups: int = 5
    barges: int = 3
    transfers: int = 2
    test_hours: tuple[int, ...] = (0, 0, 1, 2, 5, 12)
    shut: bool = False
    """Close nearly every hour that the schedule leaves unused, so that few schedules remain."""


@dataclass
class Draft:
    """Every row of the schedule lasts one hour."""

    random: Random
    size: Size
    data: Data = field(default_factory=dict)
    rows: dict[str, list[Data]] = field(default_factory=lambda: {table: [] for table in TABLES})

    @property
    def hours(self) -> int:
        return int(24 * self.data["days"])

    def chance(self, percent: int) -> bool:
        """Shrinks towards False."""
        return self.random.randint(0, 99) >= 100 - percent

    def number(self, choices: str) -> Decimal:
        return Decimal(self.random.choice(choices.split()))

    def some(self, items: Sequence[Any]) -> Any:
        """One of the items, or None."""
        return self.random.choice(items) if items else None

    def named(self, table: str, name: str) -> Data:
        rows: list[Data] = self.data[table]
        return next(row for row in rows if row.get("name", row.get("id")) == name)

    def grade_in(self, tank: str) -> str:
        return str(self.named("tanks", tank)["grade"])

    def products(self) -> list[Data]:
        waste = self.data.get("waste", {}).get("grade")
        return [grade for grade in self.data["grades"] if grade["name"] != waste]

    def tanks(self, site: str | None = None, grade: str | None = None) -> list[Data]:
        """The tanks of products."""
        grades = [grade] if grade else [product["name"] for product in self.products()]
        return [t for t in self.data["tanks"] if t["grade"] in grades and site in (None, t["site"])]

    def waste_tank(self) -> Data | None:
        return self.named("tanks", "slops") if "waste" in self.data else None

    def rate(self, run: Data) -> Decimal:
        return Decimal((self.named("grades", self.grade_in(run["tank"])) | run)["rate"])

    def drawn(self, order: Data) -> tuple[str, Decimal]:
        """The grade and tonnes that an order takes from a tank."""
        for blend in self.data["blends"]:
            if blend["name"] == order["grade"]:
                tonnes = order["volume"] * blend["fraction"]
                return blend["grade"], tonnes.quantize(KG, ROUND_HALF_UP)
        return order["grade"], order["volume"]

    def changes(self) -> list[tuple[str, str, int, int]]:
        """Each change of product: old, new, the new one's first hour, and the hours between."""
        found, last, since = [], self.data["unit"]["last_grade"], 0
        for run in sorted(self.rows["production"], key=lambda run: run["start"]):
            if run["tank"] != "slops":
                grade = self.grade_in(run["tank"])
                if last not in (None, grade):
                    found.append((last, grade, run["start"], run["start"] - since))
                last, since = grade, run["start"] + 1
        return found

    def case(self) -> Case:
        return Case(Instance.from_dict(self.data), Schedule.from_dict(self.rows))


class Trace:
    """What a draft's rows do to its tanks. It is written apart from the checker on purpose."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.fills: dict[str, set[int]] = defaultdict(set)
        self.draws: dict[str, set[int]] = defaultdict(set)
        self.blending: set[int] = set()
        self._flow = {tank["name"]: [Decimal(0)] * draft.hours for tank in draft.data["tanks"]}
        rows, moved = draft.rows, draft.data.get("transfer_rate", 0)
        for row in rows["production"]:
            self._book(self.fills, row["tank"], row, draft.rate(row))
        for row in rows["transfers"]:
            self._book(self.draws, row["from"], row, -moved)
            self._book(self.draws, row["to"], row, moved)
        for row in rows["loads"]:
            self._book(self.draws, row["tank"], row, -draft.named("barges", row["barge"])["rate"])
        for row in rows["discharges"]:
            self._book(self.fills, row["tank"], row, draft.named("barges", row["barge"])["rate"])
        for row in rows["pickups"]:
            _, tonnes = draft.drawn(draft.named("orders", row["order"]))
            self._book(self.draws, row["tank"], row, -tonnes)
        if slops := draft.waste_tank():
            self._blend(slops)

    def gains(self, tank: Data) -> list[Decimal]:
        """The level less the opening stock, from the start to the end."""
        return list(accumulate(self._flow[tank["name"]], initial=Decimal(0)))

    def busy(self, tank: Data) -> set[int]:
        name = tank["name"]
        return self.fills[name] | self.draws[name] | (self.blending if name == "slops" else set())

    def shortest_wait(self, tank: Data) -> int | None:
        """The fewest hours from a fill to a draw."""
        fills, draws = self.fills[tank["name"]], self.draws[tank["name"]]
        return min((draw - fill for fill in fills for draw in draws if fill <= draw), default=None)

    def _book(self, hours: dict[str, set[int]], tank: str, row: Data, tonnes: Decimal) -> None:
        if 0 <= row["start"] < self.draft.hours:
            hours[tank].add(row["start"])
            self._flow[tank][row["start"]] += tonnes

    def _blend(self, slops: Data) -> None:
        draft, waste = self.draft, self.draft.data["waste"]
        own_rate = draft.named("grades", waste["blend_into"])["rate"]
        for run in sorted(draft.rows["production"], key=lambda run: run["start"]):
            t = run["start"]
            if draft.grade_in(run["tank"]) != waste["blend_into"] or not 0 <= t < draft.hours:
                continue
            due = (waste["blend_rate"] * draft.rate(run) / own_rate).quantize(KG, ROUND_FLOOR)
            if 0 < due <= slops["initial"] + sum(self._flow["slops"][:t]):
                self._flow["slops"][t] -= due
                self._flow[run["tank"]][t] += due
                self.blending.add(t)
