"""What a plan's workbook shows beside the schedule itself. None of it is read back."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from typing import Self

from cpsched import handouts
from cpsched.checker import replay
from cpsched.checker.verdict import judge
from cpsched.files.books.part import Page, Part, Row
from cpsched.files.sheets import Sheet
from cpsched.files.tables import Column
from cpsched.problem.activities import known_activities, schedule_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import kg, plural, show_tonnes, tonnes

BREACHES = "broken rules"
VIEWS = (BREACHES, "operator", "dispatcher", "stock")
CLOSING = " closing t"
_NOT_READ = "As the schedule was written; edits here are not read"


@dataclass(frozen=True)
class Views:
    """A plan as the checker and the people on site see it.

    Attributes:
        instance: The plant.
        schedule: The plan, less any rows with names that the plant lacks.
        faults: A row for each breach of a rule, and for each such name.
        cost: None unless it is valid.
    """

    instance: Instance
    schedule: Schedule
    faults: Sequence[Sequence[object]]
    cost: Decimal | None

    @classmethod
    def of(cls, schedule: Schedule, instance: Instance) -> Self:
        plant = plant_of(instance)
        rows, unknown = known_activities(plant, schedule)
        verdict = judge(replay(plant, rows))
        faults: list[list[object]] = [["unknown name", None, None, x.cause] for x in unknown]
        faults += [[x.rule, x.subject, x.start, x.message] for x in verdict.violations]
        known = schedule_of(plant, rows) if unknown else schedule
        return cls(instance, known, faults, None if faults else verdict.cost)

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
        """For the operator, for the dispatcher, and each day's stocks."""
        runs = handouts.operator_rows(self.instance, self.schedule)
        trucks = handouts.dispatcher_rows(self.instance, self.schedule)
        return [
            view(
                self._handout("operator", handouts.OPERATOR_COLUMNS, runs),
                ("activity", "unit", "start", "from", "into"),
            ),
            view(self._handout("dispatcher", handouts.DISPATCHER_COLUMNS, trucks), ("order",)),
            view(stock_sheet(self.schedule, self.instance), ("day",)),
        ]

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


def view(sheet: Sheet, identity: tuple[str, ...]) -> Page:
    """A sheet that is not read back, but beside whose rows a user may write."""
    columns = tuple(Column(name, "any") for name in sheet.columns)
    rows = [
        {name: cell for name, cell in zip(sheet.columns, row, strict=False) if cell is not None}
        for row in sheet.rows
    ]
    return Page(sheet, Part(sheet.name, "", (sheet.name,), columns, identity=(identity,)), rows)


def remarks(days: Sequence[Row], instance: Instance) -> Iterator[str | None]:
    """`60 t of A` for each row of the day-by-day sheet."""
    plant = plant_of(instance)
    grades = {tank.name: plant.grades[tank.grade].name for tank in plant.tanks}
    barges = {barge.name: barge.rate_kg for barge in plant.barges}
    orders = {order.id: order.volume_kg for order in plant.orders}
    own_rates = {
        (unit.name, plant.grades[mode.grade].name): mode.rate_kg
        for unit in plant.units
        for mode in reversed(unit.modes)
    }
    for row in days:
        grade = grades.get(row.get("tank", ""), "")
        if "order" in row:
            hourly_kg = orders.get(row["order"])
        elif "barge" in row:
            hourly_kg = barges.get(row["barge"])
        elif "to_tank" in row:
            hourly_kg = plant.transfer_kg
        else:
            own_kg = own_rates.get((row.get("unit", ""), grade))
            hourly_kg = kg(row.get("rate", Decimal(0))) or own_kg
        total_kg = (hourly_kg or 0) * int(row.get("hours", 1))
        yield f"{show_tonnes(total_kg)} of {grade}" if grade and total_kg else None


def stock_sheet(schedule: Schedule, instance: Instance) -> Sheet:
    """For each day: the units' hours, the trucks, and every tank's closing tonnes."""
    plant = plant_of(instance)
    played = replay(plant, known_activities(plant, schedule)[0])
    trucks = Counter(lift.start // 24 for lift in played.within.pickups)
    rows = [
        [
            plant.clock.day(day),
            sum(int((unit.busy[24 * day : 24 * day + 24] > 0).sum()) for unit in played.units),
            trucks[day],
            *map(tonnes, played.level_kg[:, 24 * day + 24].tolist()),
        ]
        for day in range(plant.days)
    ]
    columns = ["day", "unit hours", "trucks", *(tank.name + CLOSING for tank in plant.tanks)]
    hints = dict.fromkeys(columns, _NOT_READ)
    return Sheet("stock", columns, rows, hints=hints, styles={"day": "date"})
