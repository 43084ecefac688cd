"""What a plan's workbook shows beside the schedule itself. None of it is read back."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Self

from cpsched import handouts
from cpsched.checker import replay
from cpsched.checker.verdict import judge
from cpsched.files.books.part import Page, Part, Row
from cpsched.files.sheets import Sheet
from cpsched.files.tables import Column
from cpsched.problem.activities import Activities, indexed_rows, known_activities, schedule_of
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import plural, show_tonnes, tonnes

BREACHES = "broken rules"
CLOSING, CLOSING_GRADE = " closing t", " closing grade"
_NOT_READ = "As the schedule was written; edits here are not read"


@dataclass(frozen=True)
class Views:
    """A plan as the checker and the people on site see it.

    Attributes:
        instance: The plant.
        plant: The same, indexed.
        rows: The plan's rows whose names the plant knows, by list and place.
        schedule: The plan, less any rows with names that the plant lacks.
        faults: A row for each breach of a rule, and for each such name.
        cost: None unless it is valid.
    """

    instance: Instance
    plant: Plant
    rows: Mapping[str, Mapping[int, Any]]
    schedule: Schedule
    faults: Sequence[Sequence[object]]
    cost: Decimal | None

    @classmethod
    def of(cls, schedule: Schedule, instance: Instance) -> Self:
        plant = plant_of(instance)
        indexed, unknown = indexed_rows(plant, schedule)
        rows = Activities(**{table: tuple(own.values()) for table, own in indexed.items()})
        verdict = judge(replay(plant, rows))
        faults: list[list[object]] = [["unknown name", None, None, x.cause] for x in unknown]
        faults += [[x.rule, x.subject, x.start, x.message] for x in verdict.violations]
        known = schedule_of(plant, rows) if unknown else schedule
        return cls(instance, plant, indexed, known, faults, None if faults else verdict.cost)

    @property
    def alert(self) -> str:
        count = plural(len(self.faults), "fault")
        return f"NOT A VALID PLAN: {count}, listed on the sheet {BREACHES}" if self.faults else ""

    @property
    def verdict(self) -> str:
        return self.alert or f"valid, at a cost of {self.cost:,}"

    def breaches(self) -> list[Page]:
        """The sheet that lists what is wrong, if anything is."""
        columns = ["rule", "subject", "start", "why this plan is not valid"]
        sheet = Sheet(BREACHES, columns, self.faults, styles={"start": "time"}, alert=self.alert)
        return [view(sheet, ("rule", "subject", "start"))] if self.faults else []

    def pages(self) -> list[Page]:
        """For the operator, the dispatcher and the buyer, and each day's stocks."""
        runs = handouts.operator_rows(self.instance, self.schedule)
        trucks = handouts.dispatcher_rows(self.instance, self.schedule)
        calls = handouts.purchase_rows(self.instance, self.schedule)
        purchases = self._handout("purchases", handouts.PURCHASE_COLUMNS, calls)
        return [
            view(
                self._handout("operator", handouts.OPERATOR_COLUMNS, runs),
                ("activity", "unit", "start", "from", "into"),
            ),
            view(
                self._handout("dispatcher", handouts.DISPATCHER_COLUMNS, trucks),
                ("order",),
                at_times=("remark",),
            ),
            view(purchases, ("supply", "arrives"))._replace(needed=bool(self.instance.supplies)),
            view(stock_sheet(self.schedule, self.instance), ("day",)),
        ]

    def remarks(self) -> dict[tuple[str, int], str]:
        """`60 t of A`, by list and place, for each row that moves a fixed amount."""
        plant = self.plant
        amounts: dict[str, Callable[[Any], int]] = {
            "production": lambda row: row.steps * row.rate_kg,
            "transfers": lambda row: row.steps * (plant.transfer_kg or 0),
            "loads": lambda row: row.steps * plant.barges[row.barge].rate_kg,
            "discharges": lambda row: row.steps * plant.barges[row.barge].rate_kg,
            "pickups": lambda row: plant.orders[row.order].volume_kg,
            "deliveries": lambda row: plant.supplies[row.supply].volume_kg,
        }
        return {
            (table, i): f"{show_tonnes(amount(row))} of {plant.grades[tank.grade].name}"
            for table, amount in amounts.items()
            for i, row in self.rows[table].items()
            for tank in [plant.tanks[row.source if table == "transfers" else row.tank]]
            if amount(row)
        }

    def _handout(self, name: str, columns: Sequence[str], rows: list[Row]) -> Sheet:
        columns = list(rows[0]) if rows else columns
        styles = {
            column: "time" if isinstance(value, datetime) else "date"
            for row in rows
            for column, value in row.items()
            if isinstance(value, date)
        }
        sheet = Sheet(name, columns, [[*row.values()] for row in rows], styles=styles)
        return replace(sheet, filtered=True, days_in=columns[0], alert=self.alert)


def view(sheet: Sheet, identity: tuple[str, ...], at_times: Sequence[str] = ()) -> Page:
    """A sheet that is not read back, but beside whose rows a user may write.

    The columns `at_times` are ours too, and are cleared while the sheet has no use for them.
    """
    columns = tuple(Column(name, "any") for name in dict.fromkeys((*sheet.columns, *at_times)))
    rows = [
        {name: cell for name, cell in zip(sheet.columns, row, strict=False) if cell is not None}
        for row in sheet.rows
    ]
    return Page(sheet, Part(sheet.name, "", columns, identity=(identity,)), rows)


def stock_sheet(schedule: Schedule, instance: Instance) -> Sheet:
    """For each day: the units' hours, the trucks, and every tank's closing tonnes and grade."""
    plant = plant_of(instance)
    played = replay(plant, known_activities(plant, schedule)[0])
    levels, length = played.levels_by_name, plant.steps_per_day
    pickups = (row for row in played.within.pickups if not plant.orders[row.order].vessel_kg)
    trucks = Counter(row.start // length for row in pickups)
    swings = {plant.tanks[swing.tanks[0]].name: swing.tanks for swing in plant.swings}

    def grade_in(tanks: Sequence[int], step: int) -> str:
        used = next(k for k in tanks if played.in_use[k, step])
        return plant.grades[plant.tanks[used].grade].name

    rows = [
        [
            plant.clock.day(day),
            plant.clock.hours(sum((x.busy[end - length : end] > 0).sum() for x in played.units)),
            trucks[day],
            *(tonnes(int(level[end])) for level in levels.values()),
            *(grade_in(tanks, end - 1) for tanks in swings.values()),
        ]
        for day, end in enumerate(range(length, plant.steps + 1, length))
    ]
    columns = ["day", "unit hours", "trucks", *(name + CLOSING for name in levels)]
    columns += [name + CLOSING_GRADE for name in swings]
    hints = dict.fromkeys(columns, _NOT_READ)
    return Sheet("stock", columns, rows, hints=hints, styles={"day": "date"})
