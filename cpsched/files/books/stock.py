"""What a schedule's workbook shows beside the schedule itself. None of it is read back."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal

from cpsched.checker import replay
from cpsched.files.books.part import Row
from cpsched.files.sheets import Sheet
from cpsched.problem.activities import known_activities
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import kg, show_tonnes, tonnes


def remarks(days: Sequence[Row], instance: Instance) -> Iterator[str | None]:
    """`60 t of A` for each row of the day-by-day sheet."""
    plant = plant_of(instance)
    grades = {tank.name: plant.grades[tank.grade] for tank in plant.tanks}
    barges = {barge.name: barge.rate_kg for barge in plant.barges}
    orders = {order.id: order.volume_kg for order in plant.orders}
    for row in days:
        grade = grades.get(row["tank"])
        if "order" in row:
            hourly_kg = orders.get(row["order"])
        elif "barge" in row:
            hourly_kg = barges.get(row["barge"])
        elif "to_tank" in row:
            hourly_kg = plant.transfer_kg
        else:
            hourly_kg = kg(row.get("rate", Decimal(0))) or (grade.rate_kg if grade else None)
        total_kg = (hourly_kg or 0) * int(row.get("hours", 1))
        yield f"{show_tonnes(total_kg)} of {grade.name}" if grade and total_kg else None


def stock_sheet(schedule: Schedule, instance: Instance) -> Sheet:
    """For each day: the unit's hours, the trucks, and every tank's closing tonnes."""
    plant = plant_of(instance)
    played = replay(plant, known_activities(plant, schedule)[0])
    trucks = Counter(lift.start // 24 for lift in played.within.pickups)
    rows = [
        [
            plant.clock.day(day),
            int((played.making[24 * day : 24 * day + 24] > 0).sum()),
            trucks[day],
            *map(tonnes, played.level_kg[:, 24 * day + 24].tolist()),
        ]
        for day in range(plant.days)
    ]
    columns = ["day", "unit hours", "trucks", *(f"{tank.name} closing t" for tank in plant.tanks)]
    hints = dict.fromkeys(columns, "As the schedule was written; edits here are not read")
    return Sheet("stock", columns, rows, hints=hints, styles={"day": "date"})
